use serde_json::{Value as Json, json};

use super::*;

/// Lines of cells between bars become lines of quoted cells.
fn file(lines: &str) -> Vec<u8> {
    let quoted = |line: &str| format!("\"{}\"\r\n", line.trim().replace('|', "\",\""));
    let head = "GROUP|PROJ
        HEADING|PROJ_ID|PROJ_NAME|PROJ_CLNT
        UNIT|||
        DATA|P7|Tanggul, tahap 2|Dinas
        GROUP|LOCA
        HEADING|LOCA_ID
        DATA|BH-1
        DATA|S-9
        GROUP|SAMP
        HEADING|LOCA_ID|SAMP_TOP|SAMP_REF|SAMP_TYPE|SAMP_BASE
        UNIT||m|||m
        DATA|BH-1|2.00|1|U|2.50
        DATA|BH-1|4.00|2|B|
        DATA|BH-1|4.00|2|D|\n";
    let lines = lines.replace("KEYS", "LOCA_ID|SAMP_TOP|SAMP_REF|SAMP_TYPE|SPEC_REF").replace("UNITS", "UNIT||m|||");
    (head.to_owned() + &lines.replace("U1", "DATA|BH-1|2.00|1|U")).lines().map(quoted).collect::<String>().into_bytes()
}

fn imported(lines: &str) -> Investigation {
    read("a.ags", &file(lines)).unwrap()
}

fn results(test: &Test) -> Json {
    lempung_soil::analysis::to_json(&lempung_soil::analyze(&test.sheet).results)
}

fn omissions(found: &Investigation) -> String {
    found.omissions.iter().map(|omission| format!("{}: {}\n", omission.name, omission.reason)).collect()
}

#[test]
fn samples_keep_their_names_and_are_told_apart() {
    let found = imported("");
    assert_eq!((found.project.name.as_str(), found.project.customer.as_str()), ("Tanggul, tahap 2", "Dinas"));
    let names: Vec<_> = found.samples.iter().map(|sample| (sample.code.as_str(), sample.depth.as_str())).collect();
    assert_eq!(names, [("1", "2.00 - 2.50 m"), ("B 2", "4.00 m"), ("D 2", "4.00 m")]);
    assert!(omissions(&found).contains("LOCA S-9"));
}

#[test]
fn units_come_from_the_unit_line_and_single_points_of_a_set_are_joined() {
    // τ = 0.010 + 0.5 σ in MPa.
    let found = imported(
        "GROUP|SHBG
        HEADING|KEYS|SHBG_PHI
        UNITS|deg
        U1|1|26.5
        U1|2|26.5
        U1|3|26.5
        GROUP|SHBT
        HEADING|KEYS|SHBT_NORM|SHBT_PEAK
        UNITS|MPa|MPa
        U1|1|0.050|0.035
        U1|2|0.100|0.060
        U1|3|0.200|0.110",
    );
    let [test] = found.tests.as_slice() else { panic!("{found:?}") };
    for (key, wanted) in [("cohesion_kpa", 10.0), ("friction_angle_deg", 0.5_f64.atan().to_degrees())] {
        assert!((results(test)[key].as_f64().unwrap() - wanted).abs() < 1e-6, "{key}");
    }
    assert!(crate::to_json(&test.sheet)["notes"].as_str().unwrap().contains("SHBG_PHI: 26.5 deg"));
}

#[test]
fn increments_are_put_in_order_and_take_the_finer_void_ratio() {
    let found = imported(
        "GROUP|CONG
        HEADING|KEYS|CONG_HIGT|CONG_PDEN|CONG_IVR
        UNITS|cm|Mg/m3|
        U1|1|2.000|#2.70|1.200
        GROUP|CONS
        HEADING|KEYS|CONS_INCN|CONS_IVR|CONS_INCF|CONS_INCE
        UNITS|||kPa|
        U1|1|10|1.096|200|0.98
        U1|1|1|1.200|50|1.17
        U1|1|2|1.174|100|1.10",
    );
    let specimen = crate::to_json(&found.tests[0].sheet)["specimen"].take();
    assert_eq!((&specimen["height"], &specimen["specific_gravity"]), (&json!("20 mm"), &json!(2.7)));
    assert_eq!(specimen["readings"]["rows"], json!([[1, 50, 1.174], [2, 100, 1.096], [3, 200, 0.98]]));
}

#[test]
fn a_grading_curve_may_be_in_micrometres_and_have_an_empty_row() {
    let found = imported(
        "GROUP|GRAG
        HEADING|KEYS
        U1|1
        GROUP|GRAT
        HEADING|KEYS|GRAT_SIZE|GRAT_PERP
        UNITS|um|%
        U1|1|75|40
        U1|1||
        U1|1|4750|90",
    );
    let results = results(&found.tests[0]);
    assert_eq!(["gravel_percent", "fines_percent"].map(|key| results[key].as_f64()), [Some(10.0), Some(40.0)]);
}

#[test]
fn whatever_is_not_imported_is_named_with_its_reason() {
    let found = imported(
        "GROUP|LLPL
        HEADING|KEYS|LLPL_LL|LLPL_PL
        UNITS|%|%
        U1|1|31|NP
        U1|2|>90|30
        DATA|BH-7|1.00|1|U|1|50|20
        GROUP|LNMC
        HEADING|KEYS|LNMC_MC
        UNITS|
        U1|1|40
        GROUP|GRAG
        HEADING|KEYS
        U1|1
        GROUP|GRAT
        HEADING|KEYS|GRAT_SIZE|GRAT_PERP
        UNITS|mm|%
        U1|1|2.00
        GROUP|TRIT
        HEADING|KEYS
        U1|1
        GROUP|ISPT
        HEADING|LOCA_ID",
    );
    assert_eq!(found.tests.iter().map(|test| results(test)["non_plastic"].take()).collect::<Vec<_>>(), [true]);
    let said = omissions(&found);
    for part in [
        "LLPL BH-1 2.00 1 U 2: line 19, LLPL_LL: \">90\" is not a number",
        "LLPL BH-7 1.00 1 U 1: its sample is not in",
        "no unit for LNMC_MC",
        "GRAG, GRAT: line 31 has 7 cells under 8 headings",
        "TRIT (1 row): the group has the state at failure",
        "ISPT (0 rows)",
    ] {
        assert!(said.contains(part), "{part} in {said}");
    }
}

#[test]
fn a_file_that_is_not_ags4_is_refused_and_none_causes_a_panic() {
    let refusal = |bytes: &[u8]| read("a.ags", bytes).unwrap_err().to_string();
    assert!(is_ags(b"\"**PROJ\"\r\n") && refusal(b"\"**PROJ\"\r\n").contains("AGS3"));
    assert!(refusal(b"\"GROUP\",\"SAMP\"\r\n").contains("PROJ"));
    assert!(refusal(&file("GROUP|SAMP")).contains("twice"));
    assert!(is_ags(&[b"\xef\xbb\xbf", file("").as_slice()].concat()) && !is_ags(b"group,time\n1,2"));
    let whole = file("GROUP|LNMC\nHEADING|KEYS|LNMC_MC\nUNITS|%\nU1|1|40");
    for length in 0..whole.len() {
        read("a.ags", &whole[..length]).ok();
    }
}
