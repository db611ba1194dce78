use std::collections::BTreeMap;
use std::path::Path;

use lempung_soil::quantity::Length;
use serde_json::{Value as Json, json};

use super::*;
use crate::ags_group::dictionary::Digits;
use crate::ags_group::row::formatted;

fn export(sheets: &[Sheet]) -> Export {
    let settings = Settings::default();
    let mut file = File::new(&settings);
    for (number, sheet) in (1..).zip(sheets) {
        file.add(&Test { number, name: format!("test {number}"), sheet, report: None });
    }
    file.finish(None, jiff::civil::date(2026, 8, 17))
}

/// The cells of a heading in its own group. No text in these tests holds the separator.
fn column(export: &Export, heading: &str) -> Vec<String> {
    let start = format!("\"GROUP\",\"{}\"", heading.split('_').next().unwrap());
    let group = export.text.split("\r\n\r\n").find(|group| group.starts_with(&start)).unwrap();
    let fields = |line: &str| line.strip_suffix('"').unwrap().split("\",\"").map(str::to_owned).collect::<Vec<_>>();
    let lines: Vec<_> = group.lines().map(fields).collect();
    let index = lines[1].iter().position(|name| name == heading).unwrap_or_else(|| panic!("no {heading}: {group}"));
    lines[4..].iter().map(|line| line[index].clone()).collect()
}

fn sheet(json: Json) -> Sheet {
    lempung_sheet::from_json(&json).unwrap()
}

fn example(name: &str) -> Sheet {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples").join(name);
    lempung_sheet::read_file(&folder.join("sheet.toml")).unwrap()
}

fn of_sample(sample: Json) -> Sheet {
    let mut json = lempung_sheet::to_json(&example("swell-b-sni-annex"));
    json["sample"] = sample;
    sheet(json)
}

#[test]
fn figures_are_counted_after_rounding() {
    let cases = [(9.96, "10"), (0.0996, "0.10"), (1250.0, "1300"), (-0.00123, "-0.0012"), (0.0, "0.0"), (4.0, "4.0")];
    for (value, text) in cases {
        assert_eq!(formatted(value, Digits::Figures(2)), text);
    }
    assert_eq!([9.96e-5, 6.25e-7].map(|value| formatted(value, Digits::Scientific(1))), ["1.0E-4", "6.3E-7"]);
}

#[test]
fn a_depth_is_read_only_where_it_is_plain() {
    let metres = |text| sample::depths(text).map(|(top, base)| (top.to_m(), base.map(Length::to_m)));
    assert_eq!(metres("8,0 m"), Some((8.0, None)));
    assert_eq!(metres("150 cm"), Some((1.5, None)));
    for range in ["1,50 - 2,00 m", "1.5–2 m", "1.5 m to 2 m", "1,5 s/d 2 m", "150-200 cm"] {
        assert_eq!(metres(range), Some((1.5, Some(2.0))), "{range}");
    }
    for unclear in ["5.50", "-2 m", "2 - 1 m", "permukaan", "1 - 2", "m"] {
        assert_eq!(metres(unclear), None, "{unclear}");
    }
}

#[test]
fn samples_keep_their_ids_and_get_no_depth_that_was_not_stated() {
    let export = export(&[
        of_sample(json!({"id": "UDS-01", "borehole": "BH.1", "depth": "2 m"})),
        of_sample(json!({"id": "UDS-01", "borehole": "BH.1", "depth": "2,00 m"})),
        of_sample(json!({"id": "UDS-01", "borehole": "BH.2", "depth": "3 - 3,5 m"})),
        of_sample(json!({"id": "007 a/b", "depth": "dekat permukaan"})),
    ]);
    assert_eq!(column(&export, "SAMP_REF"), ["UDS-01", "UDS-01", "007 a/b"]);
    assert_eq!(column(&export, "SAMP_ID"), ["", "", "007 a/b"]);
    assert_eq!(column(&export, "SAMP_TOP"), ["2.00", "3.00", ""]);
    assert_eq!(column(&export, "SAMP_REM")[2], "The depth was stated as: dekat permukaan");
    assert_eq!(column(&export, "CONG_TYPE").len(), 4);
}

#[test]
fn a_test_that_is_left_out_is_named_with_the_reason() {
    let sheets =
        [of_sample(json!({"id": "UDS–1"})), sheet(json!({"test": "cbr"})), sheet(json!({"test": "free-swell"}))];
    let export = export(&sheets);
    assert_eq!(export.exported, 0);
    for (omission, reason) in export.omissions.iter().zip(["only ASCII", "no results", "not mapped"]) {
        assert!(omission.contains(reason), "{omission}");
    }
    assert!(["test 1", "test 2", "test 3"].iter().all(|name| column(&export, "TRAN_REM")[0].contains(name)));
}

#[test]
fn text_is_ascii_on_one_line_with_its_quotes_doubled() {
    let export = export(&[of_sample(json!({"description": "Lempung “café”\nφ′ ± 2×10⁻³ 1½ 土"}))]);
    assert_eq!(column(&export, "SAMP_DESC"), [r#"Lempung ""cafe"" phi' +/- 2x10^-3 1 1/2 ?"#]);
    assert!(export.text.is_ascii() && !export.text.replace("\r\n", "").contains(['\r', '\n']));
}

#[test]
fn quantities_take_the_dictionarys_units() {
    use lempung_soil::quantity::{Diffusivity, Pressure, StrainRate};
    let row = Row::of("TRET")
        .number("TRET_STRR", Some(StrainRate::percent_per_min(0.05)))
        .number("TRET_E50", Some(Pressure::kpa(12_340.0)));
    assert_eq!(row.line.cells, BTreeMap::from([("TRET_E50", "12.34".into()), ("TRET_STRR", "3.0".into())]));
    // 1e-7 m²/s is 3.156 m² a year.
    assert_eq!(Row::of("CONS").number("CONS_CVRT", Some(Diffusivity::m2_per_s(1e-7))).line.cells["CONS_CVRT"], "3.2");
    assert!(Row::of("CBRT").number("CBRT_SWEL", Some(lempung_soil::quantity::Percent::new(1.0))).fault.is_some());
}

#[test]
fn a_simulated_test_says_so() {
    let export = export(&[example("consolidation-simulated")]);
    assert!(export.text.contains("\"SIMULATED; Draft\""));
    let (before, after) = (column(&export, "CONS_IVR"), column(&export, "CONS_INCE"));
    assert_eq!(before[1..], after[..after.len() - 1]);
}

/// The void ratio goes from 0.763 to 0.870 on flooding, and was 0.899 at first: 0.107 / 1.899 is 5.6 %.
#[test]
fn swell_is_a_share_of_the_original_height() {
    assert_eq!(column(&export(&[example("swell-b-sni-annex")]), "CONG_SATH"), ["5.6"]);
}

/// 87 % passes 0.075 mm and 85 % passes 0.052 mm, so about 86 % passes the format's 0.063 mm.
#[test]
fn a_grading_is_split_at_the_formats_sizes_and_never_extrapolated() {
    let export = export(&[example("grading-hydrometer-simulated"), example("grading-grobogan")]);
    let share = |heading| column(&export, heading)[0].parse::<f64>().unwrap();
    assert!((85.5..86.5).contains(&share("GRAG_FINE")));
    let total: f64 = ["GRAG_VCRE", "GRAG_GRAV", "GRAG_SAND", "GRAG_SILT", "GRAG_CLAY"].map(share).iter().sum();
    assert!((total - 100.0).abs() < 0.25);
    assert_eq!(column(&export, "GRAG_FINE")[1], "", "its finest sieve is 0.075 mm");
}

#[test]
fn an_issued_test_is_exported_from_what_was_stored() {
    let (settings, sheet) = (Settings::default(), example("water-content-bojonegoro"));
    let findings = json!([{"code": "withdrawn-since", "severity": "error", "message": "The oven was too hot."}]);
    let stored = json!({"results": {"water_content_percent": 12.34}, "findings": findings, "automatic_results": {}});
    let mut file = File::new(&settings);
    file.add_reported(&Test { number: 1, name: String::new(), sheet: &sheet, report: Some("7") }, &stored);
    let export = file.finish(None, jiff::civil::date(2026, 8, 17));
    assert_eq!(column(&export, "LNMC_MC"), ["12.3"]);
    let remarks = &column(&export, "LNMC_REM")[0];
    assert!(remarks.contains("set by hand") && remarks.ends_with("The oven was too hot."), "{remarks}");
    assert!(export.text.contains("Issued in report 7; has errors"));
}

fn mixture(name: &str, variables: &[(&str, &str)]) -> Sheet {
    let mut json = lempung_sheet::to_json(&example(name));
    json["variable"] = variables.iter().map(|(name, value)| json!({"name": name, "value": value})).collect();
    sheet(json)
}

#[test]
fn only_a_share_of_a_stabiliser_is_one_and_every_variable_is_a_remark() {
    let of = |variables| mixture("water-content-bojonegoro", variables);
    let export = export(&[
        of(&[("Kadar kapur", "6 %"), ("Pemeraman", "7 hari")]),
        of(&[("Cement", "4%"), ("Fly ash", "10,0 %")]),
        of(&[("Saturation", "80 %"), ("Ash content", "9 %"), ("Lime", "2 kg"), ("Sediment", "5 %")]),
        mixture("swell-b-sni-annex", &[("Lime", "3 %")]),
    ]);
    assert_eq!(column(&export, "LNMC_STAB"), ["6.0", "14", ""]);
    assert_eq!(column(&export, "LNMC_STYP"), ["Kadar kapur", "Cement + Fly ash", ""]);
    assert!(column(&export, "LNMC_REM")[0].contains("Kadar kapur: 6 %. Pemeraman: 7 hari."));
    assert!(column(&export, "CONG_REM")[0].contains("Lime: 3 %."));
}

#[test]
fn a_samples_type_is_part_of_its_key_and_is_defined() {
    let typed = |kind: Option<&str>| {
        let mut sample = json!({"id": "1", "borehole": "BH.1", "depth": "2 m"});
        kind.into_iter().for_each(|kind| sample["sample_type"] = json!(kind));
        of_sample(sample)
    };
    let export = export(&[None, Some("tw"), Some("UDS"), Some("TW")].map(typed));
    assert_eq!(column(&export, "SAMP_TYPE"), ["TW", "UDS"]);
    assert!(export.text.contains(r#""SAMP_TYPE","TW","Thin walled push in sample""#));
    assert!(export.text.contains(r#""SAMP_TYPE","UDS","Sample type as stated"#));
}

#[test]
fn organic_content_is_a_determinand_whose_unit_is_defined() {
    let export = export(&[example("organic-content-simulated")]);
    assert_eq!(["GCHM_CODE", "GCHM_RESL", "GCHM_UNIT"].map(|name| column(&export, name)), [["OGM"], ["93.7"], ["%"]]);
    assert!(column(&export, "UNIT_UNIT").contains(&"%".to_owned()));
    assert!(column(&export, "GCHM_REM")[0].contains("Ash content: 6."), "{}", export.text);
}
