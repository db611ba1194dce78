//! Corrections, and requests that are stale or sent twice.

use serde_json::{Value as Json, json};

use crate::model::{Asker, Attempt, Issued, Objection, Refusal, Sample, Terms, Test, TestId};
use crate::results::reassemble;
use crate::services::catalog::Catalog;
use crate::store::catalog;
use crate::testing::{LOGGED_RIG, TestLab, borrower, manager, specific_gravity};

const TEST: TestId = TestId(1);
const BY_EYE: &str = r#"rig = [{ id = "oed-1", kind = "oedometer", channel.dial = { unit = "mm" } }]"#;

/// The time so many minutes after the laboratory opens.
fn minute(minutes: u32) -> String {
    format!("2026-01-05T00:{minutes:02}:00Z")
}

/// Its first load goes on at once.
fn started(configuration: &str) -> TestLab {
    let stages = json!([
        {"phase": "load", "set": {"pressure": "25 kPa"}, "begin": "at-once"},
        {"phase": "load", "set": {"pressure": "50 kPa"}},
    ]);
    let sheet = json!({"test": "consolidation", "dial": "rises", "specimen": {"height": "20 mm"}});
    let lab = TestLab::new(configuration);
    lab.create(json!({"sheet": sheet, "runs": [{"rig": "oed-1", "stages": stages}]}));
    lab
}

fn read(stage: usize, elapsed: Option<&str>, dial: f64) -> Json {
    json!({"action": "read", "run": 0, "stage": stage, "elapsed": elapsed, "values": {"dial": dial}})
}

fn correct(minutes: u32, dial: f64) -> Json {
    json!({"action": "correct", "run": 0, "stage": 0, "at": minute(minutes), "values": {"dial": dial}, "reason": "Misread"})
}

fn ask(lab: &TestLab, action: Json, terms: Terms) -> Result<Test, Refusal> {
    lab.engine().act(TEST, serde_json::from_value(action).unwrap(), Asker { profile: manager(), terms })
}

/// The sheet's rows as step, minutes and dial.
fn rows(lab: &TestLab) -> Vec<[f64; 3]> {
    let table = &lempung_sheet::to_json(&lab.evaluate(TEST).sheet)["specimen"]["readings"];
    let place = |heading| table["columns"].as_array().unwrap().iter().position(|each| each == heading).unwrap();
    let places = ["step", "time (min)", "dial (mm)"].map(place);
    table["rows"].as_array().unwrap().iter().map(|row| places.map(|place| row[place].as_f64().unwrap())).collect()
}

fn shown(lab: &TestLab) -> Option<f64> {
    let series = lab.setup.get().channel("oed-1", "dial").unwrap().series;
    lab.board.lock().shown(series).map(|reading| reading.raw)
}

fn with_three_typed() -> TestLab {
    let lab = started(BY_EYE);
    lab.wait(600);
    for (elapsed, dial) in [("0 min", 5.0), ("1 min", 5.457), ("4 min", 5.5)] {
        lab.act(TEST, read(0, Some(elapsed), dial));
    }
    lab
}

#[test]
fn a_correction_keeps_its_time_and_one_that_is_taken_back_restores_the_fingerprint() {
    let lab = with_three_typed();
    lab.act(TEST, json!({"action": "begin", "run": 0, "stage": 1}));
    let before = (lab.evaluate(TEST).fingerprint, rows(&lab));
    let version = lab.act(TEST, correct(1, 5.457)).version;
    assert_eq!(lab.act(TEST, correct(1, 5.367)).version, version + 1);
    assert_eq!(rows(&lab)[..3], [[1.0, 0.0, 5.0], [1.0, 1.0, 5.367], [1.0, 4.0, 5.5]]);
    assert_eq!(shown(&lab), Some(5.5));
    assert_ne!(lab.evaluate(TEST).fingerprint, before.0);
    lab.act(TEST, correct(1, 5.457));
    assert_eq!((lab.evaluate(TEST).fingerprint, rows(&lab)), before);
}

#[test]
fn the_readings_of_a_step_that_is_undone_go_with_it() {
    let lab = with_three_typed();
    let (before, begin) = (rows(&lab), json!({"action": "begin", "run": 0, "stage": 1}));
    lab.act(TEST, begin.clone());
    for dial in [5.6, 5.7] {
        lab.wait(60);
        lab.act(TEST, read(1, None, dial));
    }
    lab.act(TEST, json!({"action": "cancel", "run": 0, "stage": 1, "reason": "Wrong rig"}));
    assert_eq!((rows(&lab), shown(&lab)), (before, Some(5.5)));
    lab.wait(60);
    assert_eq!(lab.act(TEST, begin).runs[0].corrections.typed.0.len(), 3);
    assert!(rows(&lab).iter().all(|[.., dial]| *dial <= 5.5));
}

#[test]
fn a_bundle_of_the_first_release_keeps_the_undone_readings_that_its_fingerprint_has() {
    let lab = with_three_typed();
    lab.act(TEST, json!({"action": "begin", "run": 0, "stage": 1}));
    lab.wait(60);
    lab.act(TEST, read(1, None, 5.7));
    lab.act(TEST, json!({"action": "cancel", "run": 0, "stage": 1, "reason": "Wrong rig"}));
    let base = lab.act(TEST, json!({"action": "abort", "reason": "Enough"})).sheet;
    let issued = lab.issue(TEST, "");
    for (software, count) in [(crate::SOFTWARE, 3), ("0.1.0", 4)] {
        let issued = Issued { software: software.to_owned(), ..issued.clone() };
        let (_, assembled) = reassemble(&lab.archive(), &issued, lempung_sheet::from_json(&base).unwrap()).unwrap();
        assert_eq!(
            lempung_sheet::to_json(&assembled.sheet)["specimen"]["readings"]["rows"].as_array().unwrap().len(),
            count
        );
    }
}

#[test]
fn a_struck_out_reading_is_not_the_rigs_value_even_after_a_restart() {
    let lab = with_three_typed();
    lab.act(TEST, json!({"action": "strike", "run": 0, "at": minute(4), "reason": "Misread"}));
    assert_eq!(shown(&lab), Some(5.457));
    let lab = lab.restart(BY_EYE);
    lab.engine();
    assert_eq!(shown(&lab), Some(5.457));
}

#[test]
fn a_logged_reading_is_struck_out_and_restored_and_a_typed_one_stands_beside_it() {
    let lab = started(LOGGED_RIG);
    for dial in [1.0, 1.1, 9.0] {
        lab.read("oed-1", dial);
        lab.wait(60);
    }
    let before = lab.evaluate(TEST).fingerprint;
    let act = |name, at| json!({"action": name, "run": 0, "channel": "dial", "at": minute(at), "reason": "A knock"});
    let version = lab.act(TEST, act("strike", 2)).version;
    assert_eq!(lab.act(TEST, act("strike", 2)).version, version);
    assert_eq!((rows(&lab), shown(&lab)), (vec![[1.0, 0.0, 1.0], [1.0, 1.0, 1.1]], Some(1.1)));
    assert!(
        matches!(ask(&lab, act("strike", 3), Terms::default()), Err(Refusal::Invalid { field, .. }) if field == "at")
    );
    lab.act(TEST, act("restore", 2));
    assert_eq!((lab.evaluate(TEST).fingerprint, shown(&lab)), (before, Some(9.0)));

    lab.act(TEST, read(0, None, 1.2));
    assert_eq!((rows(&lab).pop(), shown(&lab)), (Some([1.0, 3.0, 1.2]), Some(1.2)));
    // The silence alert goes by what the instrument has sent.
    assert!(lab.board.lock().latest.values().all(|latest| latest.reading.raw == 9.0));
    lab.wait(60);
    lab.read("oed-1", 1.3);
    assert_eq!(shown(&lab), Some(1.3));
}

#[test]
fn a_typed_reading_begins_the_load_that_a_silent_dial_cannot_show() {
    let lab = started(LOGGED_RIG);
    lab.read("oed-1", 1.0);
    lab.wait(1200);
    assert!(lab.act(TEST, json!({"action": "begin", "run": 0, "stage": 1})).runs[0].tapped.is_some());
    lab.wait(30);
    lab.act(TEST, read(1, None, 1.4));
    assert_eq!(rows(&lab).pop(), Some([2.0, 0.5, 1.4]));
}

#[test]
fn a_start_is_moved_unless_that_would_take_a_typed_reading_from_its_step() {
    let lab = with_three_typed();
    lab.act(TEST, json!({"action": "begin", "run": 0, "stage": 1}));
    lab.wait(60);
    lab.act(TEST, read(1, None, 5.7));
    let redate =
        |stage, at| json!({"action": "redate", "run": 0, "stage": stage, "at": minute(at), "reason": "Tapped late"});
    let test = lab.act(TEST, redate(1, 8));
    assert_eq!(test.runs[0].stages[0].completed.unwrap().at.to_string(), minute(8));
    assert_eq!(rows(&lab).pop(), Some([2.0, 3.0, 5.7]));
    for (stage, at) in [(1, 3), (1, 12), (0, 1)] {
        assert!(ask(&lab, redate(stage, at), Terms::default()).is_err(), "{stage} {at}");
    }
}

#[test]
fn a_stale_amendment_keeps_the_other_change_or_is_refused_with_both_values() {
    let lab = started(BY_EYE);
    let sheet = |specimen| json!({"test": "consolidation", "dial": "rises", "specimen": specimen});
    let amend = |specimen| json!({"action": "amend", "sheet": sheet(specimen), "reason": "Measured"});
    let stale = Terms { base: Some(amend(json!({"height": "2 cm"}))), ..Terms::default() };
    lab.act(TEST, amend(json!({"height": "19.5 mm"})));
    let saved = ask(&lab, amend(json!({"height": "2 cm", "dry_mass": "80 g"})), stale.clone()).unwrap();
    assert_eq!(saved.sheet["specimen"], json!({"height": "19.5 mm", "dry_mass": "80 g"}));

    let rival = amend(json!({"height": "19 mm"}));
    let Err(Refusal::Unconfirmed(objection)) = ask(&lab, rival.clone(), stale.clone()) else { panic!("it was saved") };
    let conflict = json!({"field": "sheet/specimen/height", "stored": "19.5 mm", "yours": "19 mm"});
    assert_eq!(json!(objection)["conflicts"], json!([conflict]));
    let saved = ask(&lab, rival, Terms { confirmed: Some(vec![objection.token()]), ..stale }).unwrap();
    assert_eq!(saved.sheet["specimen"], json!({"height": "19 mm", "dry_mass": "80 g"}));
    // With no base, the sheet is replaced whole.
    assert_eq!(lab.act(TEST, amend(json!({"height": "20 mm"}))).sheet["specimen"], json!({"height": "20 mm"}));
}

#[test]
fn a_request_that_is_sent_again_under_its_key_is_carried_out_once_even_after_a_restart() {
    let terms = |content: &str| Terms {
        attempt: Some(Attempt { key: "k".into(), content: content.into() }),
        ..Terms::default()
    };
    let lab = started(BY_EYE);
    lab.wait(60);
    ask(&lab, read(0, None, 5.0), terms("5.0")).unwrap();
    let lab = lab.restart(BY_EYE);
    lab.wait(5);
    assert_eq!(ask(&lab, read(0, None, 5.0), terms("5.0")).unwrap().runs[0].corrections.typed.0.len(), 1);
    let refusal = ask(&lab, read(0, None, 5.1), terms("5.1")).unwrap_err();
    assert_eq!(refusal, Refusal::Unconfirmed(Objection::SavedAlready { id: 1 }));
}

#[test]
fn a_moved_test_lends_to_its_new_sample_and_the_record_remembers_the_old_one() {
    let lab = TestLab::new("");
    lab.add_sample();
    let other = Sample { project: 1, code: "UDS-2".into(), ..Sample::default() };
    Catalog::new(lab.store.clone()).save(None, other, "manager").unwrap();
    let mut lender = specific_gravity();
    lender["sample"] = json!({"id": "UDS-1", "tester": "Teknisi"});
    lab.create(json!({"sheet": lender, "sample": 1}));
    let [old, new] = [1, 2].map(|sample| lab.create(json!({"sheet": borrower(), "sample": sample})));
    let issued = lab.issue(old, "");
    let moved = lab.act(TEST, json!({"action": "move", "sample": 2, "reason": "Labels swapped"}));
    assert_eq!(moved.sheet["sample"], json!({"tester": "Teknisi"}));
    lab.compute();
    let has_borrowed = |id| lempung_sheet::to_json(&lab.evaluate(id).sheet).get("origin").is_some();
    assert_eq!([old, new].map(has_borrowed), [false, true]);
    assert_ne!(lab.archive().outcome(old).unwrap().unwrap().fingerprint, issued.fingerprint());
    assert_eq!(catalog::tests_of_sample(&lab.archive(), 1).unwrap(), [old]);
    assert_eq!(lab.evaluator.redo(&lab.archive(), &issued).unwrap().fingerprint, issued.fingerprint());
}
