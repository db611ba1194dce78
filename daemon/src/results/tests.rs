//! From a test's id to its sheet and results.

use lempung_reporter::{Language, Locale, Status, Units};
use serde_json::{Value as Json, json};

use crate::model::{Sample, TestId};
use crate::services::catalog::Catalog;
use crate::testing::{LOGGED_RIG, TestLab, borrower, specific_gravity, water_content};

fn lent_gravity(lab: &TestLab, id: TestId) -> Option<f64> {
    lab.evaluate(id).results["results"]["specimen"]["specific_gravity"].as_f64()
}

fn with_sample(sheets: [Json; 2]) -> (TestLab, [TestId; 2]) {
    let lab = TestLab::new("");
    lab.add_sample();
    let ids = sheets.map(|sheet| lab.create(json!({"sample": 1, "sheet": sheet})));
    (lab, ids)
}

#[test]
fn a_stage_takes_the_readings_of_its_own_time_and_each_changes_the_fingerprint() {
    let lab = TestLab::new(LOGGED_RIG);
    lab.read("oed-1", 7.0);
    lab.wait(3600);
    let stages = json!([{"phase": "load", "set": {"pressure": "50 kPa"}, "begin": "at-once"}]);
    let sheet = json!({"test": "consolidation", "dial": "rises", "specimen": {"height": "20 mm"}});
    let id = lab.create(json!({"sheet": sheet, "runs": [{"rig": "oed-1", "stages": stages}]}));
    let mut fingerprints = std::collections::BTreeSet::new();
    for (seconds, dial) in [(0, 1.0), (60, 1.1), (180, 1.2)] {
        lab.wait(seconds);
        lab.read("oed-1", dial);
        fingerprints.insert(lab.evaluate(id).fingerprint);
    }
    lab.act(id, json!({"action": "complete", "run": 0, "stage": 0}));
    lab.wait(60);
    lab.read("oed-1", 9.0);
    let evaluation = lab.evaluate(id);
    let table = &lempung_sheet::to_json(&evaluation.sheet)["specimen"]["readings"];
    let column = |heading: &str| -> Vec<f64> {
        let index = table["columns"].as_array().unwrap().iter().position(|each| each == heading).unwrap();
        table["rows"].as_array().unwrap().iter().map(|row| row[index].as_f64().unwrap()).collect()
    };
    assert_eq!((column("time (min)"), column("dial (mm)")), (vec![0.0, 1.0, 4.0], vec![1.0, 1.1, 1.2]));
    assert!(fingerprints.len() == 3 && fingerprints.contains(&evaluation.fingerprint));
}

#[test]
fn the_newest_finished_test_lends_and_an_aborted_one_does_not() {
    let (lab, [_, borrower]) = with_sample([specific_gravity(), borrower()]);
    let denser = specific_gravity().to_string().replace("167", "168");
    let newer = lab.create(json!({"sample": 1, "sheet": serde_json::from_str::<Json>(&denser).unwrap()}));
    assert_eq!(lent_gravity(&lab, borrower), Some(3.0));
    lab.act(newer, json!({"action": "abort", "reason": "Wrong sample"}));
    assert_eq!(lent_gravity(&lab, borrower), Some(2.7));
}

#[test]
fn an_issued_test_shows_and_lends_what_was_stored() {
    let (lab, [lender, borrower]) = with_sample([specific_gravity(), borrower()]);
    lab.issue_by_earlier_method(lender, &[("2.7", "2.5"), ("2,70", "2,50")]);
    let evaluation = lab.evaluate(lender);
    assert_eq!(evaluation.results["results"]["specific_gravity"], 2.5);
    let view = evaluation.view(&lab.setup.get().reporter, Locale::new(Language::En, Units::Si)).unwrap();
    assert!(view.headlines[0].value.starts_with("2,50"), "{:?}", view.headlines);
    assert_eq!(lent_gravity(&lab, borrower), Some(2.5));
}

#[test]
fn a_report_that_todays_method_reproduces_is_worded_for_its_reader() {
    let (lab, [id, _]) = with_sample([water_content(), borrower()]);
    lab.issue(id, "");
    let view = lab.evaluate(id).view(&lab.setup.get().reporter, Locale::new(Language::En, Units::Si)).unwrap();
    assert!(view.headlines[0].value.starts_with("25.0"), "{:?}", view.headlines);
}

#[test]
fn a_correction_makes_a_draft_of_an_issued_test_and_an_upgrade_does_not() {
    let corrections: [fn(&TestLab); 3] = [
        |lab| drop(lab.act(TestId(2), json!({"action": "note", "text": "Ring dented"}))),
        |lab| drop(lab.act(TestId(1), json!({"action": "abort", "reason": "Wrong sample"}))),
        |lab| {
            let renamed = Sample { project: 1, code: "UDS-2".to_owned(), ..Sample::default() };
            Catalog::new(lab.store.clone()).save(Some(1), renamed, "manager").unwrap();
        },
    ];
    for correct in corrections {
        let (lab, [_, borrower]) = with_sample([specific_gravity(), borrower()]);
        // The lender was never issued, and its method then gave another value.
        let issued = lab.issue_by_earlier_method(borrower, &[("2.7", "2.5")]);
        assert_eq!(lab.evaluate(borrower).issued(), Some(&issued));
        assert_eq!(lent_gravity(&lab, borrower), Some(2.5));
        correct(&lab);
        assert_eq!(lab.evaluate(borrower).status(), Status::Draft);
    }
}
