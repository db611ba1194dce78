use serde_json::{Value as Json, json};

use super::*;

/// Cells as a spreadsheet copies them, into a page whose columns are in these units.
fn paste(text: &str, options: Json) -> Result<Pasted, SheetError> {
    let headings = ["pressure (kPa)", "time (min)", "dial (1e-2 mm)"].map(str::to_owned);
    read_pasted(kind_named("consolidation").unwrap(), "specimen/readings", text, &headings, &options)
}

#[test]
fn pasted_headings_and_units_come_before_the_pages() {
    for text in [
        "98,0665\t0,5\t120\r\n",
        "Pembacaan (mm)\tWaktu (detik)\tTekanan (kg/cm²)\r\n1,2\t30\t1\r\n",
        "Tekanan\tWaktu\tPembacaan (div)\r\nkg/cm2\t\t\r\n1\t0,5\t120\r\n",
        "kg/cm2\ts\tmm\r\n1\t30\t1,2\r\n",
        "\"Waktu\n(menit)\"\t1 kg/cm2\r\n0,5\t120\r\n",
    ] {
        let table = paste(text, Json::Null).unwrap_or_else(|error| panic!("{text}: {error}")).table;
        [("pressure", 98.0665), ("time", 0.5), ("dial", 1.2)].iter().for_each(|(k, v)| assert_column(&table, k, &[*v]));
    }
    let headings = ["opening (mm)", "retained (g)"].map(str::to_owned);
    let sieves =
        read_pasted(kind_named("grading").unwrap(), "sieves", "Ayakan (mm)\t% lolos\n2\t90", &headings, &Json::Null);
    assert_eq!(sieves.unwrap().json, json!({"columns": ["opening (mm)", "passing (%)"], "rows": [[2, 90]]}));
}

#[test]
fn one_column_can_be_pasted_and_extra_ones_are_named() {
    assert_column(&paste("12,5\r\n25\r\n", Json::Null).unwrap().table, "pressure", &[12.5, 25.0]);
    assert_column(&paste("Waktu (jam)\n0,5\n", Json::Null).unwrap().table, "time", &[30.0]);
    let told = paste("25\t0\t100\t7\n", Json::Null).unwrap().account.to_string();
    assert!(told.contains("have no headings") && told.contains("D1 (7)"), "{told}");
}

#[test]
fn what_is_in_doubt_is_refused_until_the_options_settle_it() {
    assert_refused(paste("1.600\t0\t100", Json::Null), &["row 1, column 1", "1.600 or 1600"]);
    assert_column(&paste("1.600\t0\t100", json!({"decimal": "comma"})).unwrap().table, "pressure", &[1600.0]);
    assert_refused(paste("a\tb\n1\t2", Json::Null), &["no row has headings"]);
    assert_refused(
        read_pasted(kind_named("cbr").unwrap(), "specimen/0/height", "1", &[], &Json::Null),
        &["not a table"],
    );
}
