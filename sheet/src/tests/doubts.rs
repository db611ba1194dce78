//! Files that could be misread. Each is read rightly or refused, and the advice of a refusal is followed to its end.

use serde_json::json;

use super::*;

/// The readings of a sheet with `keys`, from rows that are separated by `|`.
fn read(kind: &str, keys: &str, part: &str, rows: &str) -> Result<Table, SheetError> {
    let sheet = format!("test = '{kind}'\n{keys}\n[specimen]\nreadings = 'r.csv{part}'");
    let sheet = upload(&[("sheet.toml", sheet.as_bytes()), ("r.csv", rows.replace('|', "\n").as_bytes())])?;
    Ok(table(&sheet, 0, "readings").clone())
}

#[test]
fn zeros_after_the_last_reading_are_left_out() {
    let shear = "displacement (mm),load (kN)|0,0|1,2|2,0|3,2.5|4,2.2|5,0|6,0|0,0";
    assert_column(&read("direct-shear", "", "", shear).unwrap(), "load", &[0.0, 2.0, 2.5, 2.2]);
    assert_eq!(read("direct-shear", "zeros = 'readings'", "", shear).unwrap().row_count(), 8);
    let wide = "time (min),25 kPa (mm),50 kPa (mm),100 kPa (mm)|0,1,1.3,0|1,1.2,0,0|2,1.3,1.6,0|4,0,1.7,0";
    assert_column(&read("consolidation", "", "", wide).unwrap(), "dial", &[1.0, 1.2, 1.3, 1.3, 1.6, 1.7]);
    let peaks = "normal stress (kPa),peak stress (kPa),residual stress (kPa)\n50,40,0\n100,70,55\n200,0,0\n0,0,0";
    assert_column(&trials("direct-shear", "readings", "", peaks).unwrap(), "residual stress", &[f64::NAN, 55.0]);
    let tins = "tin (g),wet (g),dry (g),water content (%)\n10,40,30,50\n0,0,0,#DIV/0!";
    assert_eq!(trials("water-content", "readings", "", tins).unwrap().row_count(), 1);
}

#[test]
fn a_gauge_that_really_reads_zero_is_believed() {
    for rows in [
        "1,0,0.3|1,1,0.15|1,2,0.05|1,4,0|1,8,0",
        "1,0,0|1,1,0.1|1,2,0.4|2,0,0|2,1,0.1|2,2,0.5|3,0,0|3,1,0.2|3,2,0.6",
        "1,0,0|1,1,4.9|1,2,5|1,2,0|1,4,0.1",
    ] {
        let table = read("consolidation", "", "", &format!("step,time (min),dial (mm)|{rows}")).unwrap();
        assert_eq!(table.row_count(), rows.split('|').count(), "{rows}");
    }
}

#[test]
fn a_zero_before_a_running_gauge_is_asked_about() {
    let each = "step,time (min),dial (mm)|1,0,0|1,1,0.1|1,9,0.5|2,0,0|2,1,0.6|2,9,1";
    let first = "step,dial (mm)|1,0|1,8|1,8.1|2,8.3|3,8.6";
    let frame = "penetration (mm),load (kN)|0,0|12,1|12.5,2|13,3|13.5,4|14,5";
    for (kind, rows, place, dropped) in
        [("consolidation", each, "row 5", 1), ("consolidation", first, "row 2", 1), ("cbr", frame, "row 2", 1)]
    {
        assert_refused(read(kind, "", "", rows), &[place, "`zeros`", "\"readings\" or \"gaps\""]);
        let count = |keys| read(kind, keys, "", rows).unwrap().row_count();
        assert_eq!(count("zeros = 'readings'"), rows.split('|').count() - 1);
        assert_eq!(count("zeros = 'gaps'"), count("zeros = 'readings'") - dropped);
    }
}

#[test]
fn a_list_of_rows_is_taken_as_it_stands() {
    let rows = json!([[0, 0], [1, 2], [2, 3], [0, 0], [1, 2], [2, 3], [3, 0], [4, 0]]);
    let stored = json!({"test": "cbr", "specimen": [{"readings": {"columns": ["penetration (mm)", "load (kN)"], "rows": rows}}]});
    assert_eq!(to_json(&from_json(&stored).unwrap()), stored);
}

#[test]
fn rows_that_slip_are_refused_and_rows_that_only_end_early_are_not() {
    let slipped = "pressure (kPa),time (min),dial (mm),change (mm)|25,0,1,0|1,1.2,0.2|2,1.3,0.3";
    assert_refused(read("consolidation", "", "", slipped), &["row 3", "3 cells where others have 4"]);
    let labelled = "mould,penetration (mm),load (kN),stress|A,0,0,0|1,2,3";
    assert_refused(read("cbr", "", "", labelled), &["row 3", "first cell or its last"]);
    let early = "pressure (kPa),time (min),dial (mm),change (mm)|25,0,1|25,1,1.2|25,2,1.3,0.3";
    assert_column(&read("consolidation", "", "", early).unwrap(), "dial", &[1.0, 1.2, 1.3]);
}

#[test]
fn two_tests_in_one_table_are_refused_until_one_is_picked() {
    let curve = |label: &str, rows: [&str; 4]| rows.map(|row| format!("{label}{row}\n")).concat();
    let (light, heavy) = (["10,1.5", "14,1.6", "18,1.65", "22,1.55"], ["8,1.7", "12,1.8", "16,1.78", "20,1.66"]);
    let numbered = |rows: [&str; 4]| (1..).zip(rows).map(|(point, row)| format!("{point},{row}\n")).collect::<String>();
    for (first, rows, sign) in [
        ("Energi,", curve("standar,", light) + &curve("berat,", heavy), "\"berat\" and \"standar\""),
        ("Titik,", numbered(light) + &numbered(heavy), "numbering starts again"),
        ("", curve("", light) + &curve("", heavy), "rise twice"),
    ] {
        let read = |part| {
            trials("compaction", "readings", part, format!("{first}water content (%),dry density (t/m3)\n{rows}"))
        };
        assert_refused(read(""), &[sign, "#2:5 or #6:9", "#2:9 if they are one"]);
        assert_column(&read("#6:9").unwrap(), "water content", &[8.0, 12.0, 16.0, 20.0]);
        assert_eq!(read("#2:9").unwrap().row_count(), 8);
    }
    let headings = "penetration (mm),load (kN)";
    for (between, second) in
        [(String::new(), "5:7"), (format!("{headings}|"), "6:8"), (format!("Cetakan B|{headings}|"), "6:9")]
    {
        let rows = format!("{headings}|0,0|1,2|2,3|{between}0,0|1,4|2,6");
        assert_refused(read("cbr", "", "", &rows), &[&format!("#2:4 or #{second}")]);
        assert_column(&read("cbr", "", &format!("#{second}"), &rows).unwrap(), "load", &[0.0, 4.0, 6.0]);
    }
    let sieves = "opening (mm),passing (%)\n2,90\n1,60\n0.5,20\n2,80\n1,50\n0.5,10";
    assert_refused(trials("grading", "sieves", "", sieves), &["sieves come again"]);
    let samples = "Contoh,water content (%)\nA,20\n,21\nB,40\n,41";
    assert_refused(trials("water-content", "readings", "", samples), &["#2:3 or #4:5"]);
}

#[test]
fn specimens_side_by_side_are_refused_until_one_is_picked() {
    for (rows, advice, second) in [
        ("displacement (mm),load (kN),displacement (mm),load (kN)|1,2,1,3", "#A:B or #C:D", "#C:D"),
        ("displacement (mm),load (kN),|,I,II|1,2,3", "#A:B or #A:A,C:C", "#A:A,C:C"),
    ] {
        assert_refused(read("direct-shear", "", "", rows), &[advice]);
        assert_column(&read("direct-shear", "", second, rows).unwrap(), "load", &[3.0]);
    }
    let merged = "displacement (mm),load (kN),,remark|1,2,3,|2,3,4,";
    assert_refused(read("direct-shear", "", "", merged), &["column 3", "may stand over", "#A:B,D:D"]);
    assert_column(&read("direct-shear", "", "#A:B,D:D", merged).unwrap(), "load", &[2.0, 3.0]);
}

#[test]
fn an_unknown_heading_is_named_with_the_nearest_known_ones() {
    let rows = "Lamanya (menit),Pembacaan jarum (mm)|0,1";
    assert_refused(read("consolidation", "", "", rows), &["no row has headings", "Pembacaan jarum"]);
    let rows = format!("step,{}", rows.replace('|', "|1,"));
    assert_refused(
        read("consolidation", "", "", &rows),
        &["column 2 \"Lamanya (menit)\"", "not known", "\"time (min)\""],
    );
    let named = |columns: &str| read("consolidation", &format!("[columns]\n{columns}"), "", &rows);
    assert_refused(named("Lamanya = 'skip'"), &["column 3", "nearest known headings are \"pembacaan"]);
    assert_column(&named("Lamanya = 'time'\n'Pembacaan jarum' = 'pembacaan'").unwrap(), "dial", &[1.0]);
    let sieves = "Saringan (mm),Sisa (gram)\n2,10";
    assert_refused(trials("grading", "sieves", "", sieves), &["\"Sisa (gram)\"", "no column \"retained (g)\""]);
}

#[test]
fn totals_averages_and_notes_below_a_table_are_no_trials() {
    for below in ["Rata-rata,,,,37.5", ",,,,37.5", "\nBatas plastis,,,,38", "\n,Suhu oven,110"] {
        let text = format!("No,tin (g),wet (g),dry (g),water content (%)\n1,10,40,30,50\n2,10,35,30,25\n{below}");
        let table = trials("water-content", "readings", "", workbook(&[("A", &text)]));
        assert_column(&table.unwrap_or_else(|error| panic!("{below}: {error}")), "water content", &[50.0, 25.0]);
    }
}
