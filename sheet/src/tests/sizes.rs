//! What is more than any test holds is refused, and what is just within the limits is read.

use serde_json::json;

use super::*;

fn tins(count: usize) -> String {
    format!("tin (g),wet (g),dry (g)\n{}", "20,270,220\n".repeat(count))
}

#[test]
fn a_file_has_at_most_a_thousand_trials_but_a_stored_sheet_of_more_opens() {
    assert_eq!(trials("water-content", "readings", "", tins(1000)).unwrap().row_count(), 1000);
    assert_refused(trials("water-content", "readings", "", tins(1001)), &["readings", "more than 1000 rows of trials"]);
    let stored = from_json(&json!({"test": "water-content", "readings": tins(1001)})).unwrap();
    assert_eq!(row_count(&stored), 1001);
    assert_eq!(check_size(&stored).unwrap_err().key_path(), "readings");
}

#[test]
fn a_loggers_table_is_limited_by_its_steps_and_not_by_its_rows() {
    let log = |steps: usize, each: usize| {
        let row = |row: usize| format!("{},{},{row}\n", row / each + 1, row % each);
        format!("step,time (min),dial (mm)\n{}", String::from_iter((0..each * steps).map(row)))
    };
    assert_eq!(oedometer(log(200, 15)).unwrap().row_count(), 3000);
    assert_refused(oedometer(log(201, 2)), &["specimen.readings", "more than 200 steps"]);
    assert_eq!(oedometer(log(1000, 1)).unwrap().row_count(), 1000);
    assert_refused(oedometer(log(1001, 1)), &["more than 1000 steps of one reading"]);
}

#[test]
fn every_table_that_a_rig_fills_may_be_long() {
    for kind in lempung_soil::kind::KINDS {
        for phase in kind.phases {
            let mut long = Table::default();
            long.insert(phase.lead, (0..2000).map(|_| Some(1.0)).collect());
            let (mut specimen, mut one, mut several) = <(Record, Record, Record)>::default();
            specimen.insert(phase.table, Value::Table(long));
            one.insert("specimen", Value::Group(specimen.clone()));
            several.insert("specimen", Value::Groups(vec![specimen.clone()]));
            let sheets = [one, several, specimen].map(|root| Sheet { kind, root });
            check_size(sheets.iter().find(|sheet| row_count(sheet) == 2000).unwrap()).unwrap();
        }
    }
}

#[test]
fn lists_and_text_are_limited() {
    let specimens = |count| toml(&format!("test = 'cbr'\n{}", "[[specimen]]\nid = 'a'\n".repeat(count)));
    specimens(100).unwrap();
    assert_refused(specimens(101), &["more than 100 specimens"]);
    assert_refused(toml(&format!("test = 'cbr'\nnotes = '{}'", "x".repeat(1_000_001))), &["notes", "characters"]);
}

#[test]
fn a_document_that_would_swell_in_memory_is_refused_before_it_is_parsed() {
    // None of them is closed, so parsing would have given another error.
    for (name, opening, repeated, count, what) in [
        ("a.json", "{\"x\":[", "{\"a\":0},", 50_001, "keys"),
        ("a.json", "{\"x\":[", "[],", 400_001, "lists"),
        ("a.json", "{\"x\":\"", "0\\n", 400_001, "lines"),
        ("a.json", "{\"x\":[", "0,", 2_000_001, "values"),
        ("a.toml", "x = [", "{},", 100_001, "keys"),
        ("a.toml", "", "a.b.c.d.e=\n", 20_001, "keys"),
        ("a.toml", "x = [", "\n", 1_000_001, "words and signs"),
    ] {
        let text = format!("{opening}{}", repeated.repeat(count));
        assert_refused(upload(&[(name, text.as_bytes())]), &[name, what, "which is the limit"]);
    }
    let quoted = json!({"test": "cbr", "notes": "\"{:".repeat(100_001)}).to_string();
    upload(&[("a.json", quoted.as_bytes())]).unwrap();
}

#[test]
fn a_workbook_whose_cells_share_a_long_text_is_refused() {
    let (mut book, text) = (Workbook::new(), "x".repeat(32_000));
    book.add_worksheet().write_column(0, 0, std::iter::repeat_n(&text, 1100)).unwrap();
    assert_refused(upload(&[("a.xlsx", &book.save_to_buffer().unwrap())]), &["a.xlsx", "text that its cells repeat"]);
}
