//! Checking, issuing and revising.

use lempung_reporter::Status;
use serde_json::json;

use crate::model::{Issued, Refusal, TestId};
use crate::results::evidence;
use crate::services::summaries::project_ags;
use crate::testing::{LOGGED_RIG, TestLab, manager, water_content};

/// A report that says 20 % where today's method gives 25 %.
fn outdated() -> (TestLab, Issued) {
    let lab = TestLab::new("");
    lab.add_sample();
    let id = lab.create(json!({"sample": 1, "sheet": water_content()}));
    let issued = lab.issue_by_earlier_method(id, &[("percent\":25.0", "percent\":20.0"), ("25,0", "20,0")]);
    lab.compute();
    (lab, issued)
}

fn listed(lab: &TestLab) -> usize {
    lab.archive().outdated_reports(None, 10).unwrap().len()
}

fn ags(lab: &TestLab) -> String {
    project_ags(&lab.setup.get().config, 1, lab.store.clock().now()).unwrap().text
}

#[test]
fn serials_count_up_and_start_again_each_year() {
    let lab = TestLab::new("time_zone = \"UTC\"");
    let numbers = [0, 0, 366].map(|days| {
        lab.wait(days * 86_400);
        lab.issue(lab.create(json!({"sheet": water_content()})), "").number().to_owned()
    });
    assert_eq!(numbers, ["LHU/LAB/2026/0001", "LHU/LAB/2026/0002", "LHU/LAB/2027/0001"]);
}

#[test]
fn only_an_ended_test_that_was_checked_as_it_stands_is_issued() {
    let lab = TestLab::new(LOGGED_RIG);
    let stages = json!([{"phase": "load", "set": {"pressure": "50 kPa"}}]);
    let sheet = json!({"test": "consolidation", "dial": "rises", "specimen": {"height": "20 mm"}});
    let running = lab.create(json!({"sheet": sheet, "runs": [{"rig": "oed-1", "stages": stages}]}));
    let ended = lab.create(json!({"sheet": water_content()}));
    lab.compute();
    let refusal = |id, fingerprint: &str| lab.issuer().issue(id, fingerprint, "", &manager()).unwrap_err().to_string();
    assert_eq!(refusal(TestId(9), ""), "there is no test 9");
    assert!(refusal(running, &lab.evaluate(running).fingerprint).contains("has not ended"));
    assert!(refusal(ended, &lab.evaluate(ended).fingerprint).contains("checked first"));
    assert!(refusal(ended, "another").contains("has changed"));
}

#[test]
fn an_outdated_report_stands_everywhere_until_its_revision_is_issued() {
    let (lab, old) = outdated();
    let pdf = lab.archive().issued_file(&old, evidence::PDF).unwrap();
    assert!(ags(&lab).contains("\"20") && ags(&lab).contains(old.number()), "{}", ags(&lab));

    lab.issuer().open_revision(old.test, old.fingerprint(), &manager()).unwrap();
    lab.compute();
    let draft = lab.evaluate(old.test);
    assert_eq!((draft.status(), &draft.results["results"]["water_content_percent"]), (Status::Draft, &json!(25.0)));
    assert!(!ags(&lab).contains(old.number()) && listed(&lab) == 1);

    let new = lab.issue(old.test, "The method was corrected");
    lab.compute();
    assert_eq!(new.imprint.revision.as_ref().unwrap().replaces, old.number());
    assert_eq!((new.method_revision, listed(&lab)), (draft.test.kind.revision, 0));
    assert!(lab.archive().issued_file(&old, evidence::PDF).unwrap() == pdf);
    let refusal = lab.issuer().open_revision(new.test, new.fingerprint(), &manager());
    assert!(matches!(refusal, Err(Refusal::Conflict(reason)) if reason.contains("correct the test")));
}

#[test]
fn a_kept_report_needs_a_reason_and_stays_off_the_list() {
    let (lab, old) = outdated();
    assert!(matches!(lab.issuer().keep(old.test, " ", &manager()), Err(Refusal::Invalid { .. })));
    lab.issuer().keep(old.test, "The design does not rest on it", &manager()).unwrap();
    lab.compute();
    assert_eq!((listed(&lab), lab.evaluate(old.test).status()), (0, Status::Issued));
}

#[test]
fn checking_a_report_of_an_earlier_version_again_reissues_it() {
    let lab = TestLab::new("");
    let old = lab.issue_by_earlier_method(lab.create(json!({"sheet": water_content()})), &[]);
    lab.compute();
    lab.issuer().check(old.test, old.fingerprint(), &manager()).unwrap();
    assert_eq!(lab.issue(old.test, "Reissued").imprint.revision.unwrap().number, 1);
}
