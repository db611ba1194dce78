//! Jobs, done one round at a time.

use lempung_journal::Change;
use lempung_reporter::Status;
use serde_json::json;

use super::upgrade::tests_left;
use crate::model::{ALWAYS, Check, Difference, ReportEvent, TestId};
use crate::store::{Job, Records, key, report_name, subject};
use crate::testing::{TestLab, borrower, manager, specific_gravity, water_content};

fn stored_result(lab: &TestLab, id: TestId, pointer: &str) -> Option<f64> {
    lab.archive().outcome(id).unwrap()?.analysis["results"].pointer(pointer)?.as_f64()
}

/// Leaves a draft as an earlier Lempung would have, with this water content and a check of it.
fn check_by_earlier_method(lab: &TestLab, id: TestId, percent: f64) -> String {
    let (mut outcome, mut change) = (lab.archive().outcome(id).unwrap().unwrap(), Change::default());
    outcome.analysis["results"]["water_content_percent"] = json!(percent);
    outcome.analysis["method_revision"] = json!(0);
    let (by, signed, fingerprint) = ("manager".to_owned(), "Manajer".to_owned(), outcome.fingerprint.clone());
    let check = Check { by, signed, fingerprint, software: "0.0.1".to_owned(), method_revision: 0 };
    change.event(subject::reports(id), outcome.computed, &ReportEvent::Checked(check)).unwrap();
    change.event(subject::results(id), lab.store.clock().now(), &outcome).unwrap();
    change.remove_note(key::UPGRADE.to_owned());
    lab.store.commit(&change).unwrap();
    outcome.fingerprint
}

#[test]
fn a_job_outlasts_a_restart_and_stores_its_results_once() {
    let lab = TestLab::new("");
    let id = lab.create(json!({"sheet": water_content()}));
    let lab = lab.restart("");
    lab.compute();
    assert_eq!(stored_result(&lab, id, "/water_content_percent"), Some(25.0));
    assert!(lab.archive().journal.document(&report_name(id)).unwrap().unwrap().bytes.starts_with(b"%PDF"));
    lab.store.commit_and_recompute(id, Change::default()).unwrap();
    lab.compute();
    assert_eq!(lab.archive().recorded(&subject::results(id), ALWAYS).unwrap().len(), 1);
    assert!(lab.archive().notes::<Job>(key::JOBS, 1).unwrap().is_empty());
}

#[test]
fn a_job_that_has_taken_the_daemon_with_it_three_times_is_set_aside_until_its_test_changes() {
    let lab = TestLab::new("");
    lab.compute();
    let [twice, thrice] = [2, 3].map(|crashes| {
        let id = lab.create(json!({"sheet": water_content()}));
        (0..crashes).for_each(|_| std::mem::forget(lab.computing().begin_attempt(id)));
        id
    });
    lab.compute();
    let lab = lab.restart("");
    lab.computing().queue_mended().unwrap();
    lab.compute();
    assert_eq!([twice, thrice].map(|id| stored_result(&lab, id, "/water_content_percent")), [Some(25.0), None]);
    assert_eq!(Vec::from_iter(lab.alerts.open().into_iter().map(|alert| alert.subject)), ["test 2"]);

    lab.act(thrice, json!({"action": "note", "text": "Seen"}));
    lab.compute();
    assert_eq!((stored_result(&lab, thrice, "/water_content_percent"), lab.alerts.open()), (Some(25.0), vec![]));
}

#[test]
fn a_lenders_results_have_its_borrowers_worked_out_again() {
    let lab = TestLab::new("");
    lab.add_sample();
    let id = lab.create(json!({"sample": 1, "sheet": borrower()}));
    lab.compute();
    assert_eq!(stored_result(&lab, id, "/specimen/specific_gravity"), None);
    lab.create(json!({"sample": 1, "sheet": specific_gravity()}));
    lab.compute();
    assert_eq!(stored_result(&lab, id, "/specimen/specific_gravity"), Some(2.7));
}

#[test]
fn an_upgrade_redoes_drafts_one_at_a_time_and_a_check_holds_only_if_its_results_do() {
    let lab = TestLab::new("");
    let [same, changed] = [(); 2].map(|()| lab.create(json!({"sheet": water_content()})));
    lab.compute();
    check_by_earlier_method(&lab, same, 25.0);
    let fingerprint = check_by_earlier_method(&lab, changed, 20.0);
    let lab = lab.restart("");
    lab.computing().work().unwrap();
    assert_eq!(lab.archive().notes::<Job>(key::JOBS, usize::MAX).unwrap().len(), 1);
    assert_eq!(tests_left(&lab.archive()).unwrap(), 2);
    let refusal = lab.issuer().issue(changed, &fingerprint, "", &manager()).unwrap_err();
    assert!(refusal.to_string().contains("has changed"), "{refusal}");

    lab.compute();
    assert_eq!(tests_left(&lab.archive()).unwrap(), 0);
    assert_eq!(stored_result(&lab, changed, "/water_content_percent"), Some(25.0));
    assert_eq!([same, changed].map(|id| lab.evaluate(id).status()), [Status::Checked, Status::Draft]);
}

#[test]
fn an_issued_report_is_listed_only_if_a_figure_that_it_prints_would_differ() {
    let lab = TestLab::new("");
    let changes: [&[_]; 3] = [
        &[("Kadar air", "Kandungan air")],
        &[("percent\":25.0", "percent\":25.001")],
        &[("percent\":25.0", "percent\":20.0"), ("25,0", "20,0")],
    ];
    let [.., wrong] =
        changes.map(|changes| lab.issue_by_earlier_method(lab.create(json!({"sheet": water_content()})), changes));
    lab.compute();
    let listed = lab.archive().outdated_reports(None, 10).unwrap();
    assert_eq!(listed.iter().map(|each| each.report).collect::<Vec<_>>(), [wrong.id]);
    let path = "water_content_percent".to_owned();
    assert_eq!(listed[0].differences[0], Difference { path, issued: json!(20.0), now: json!(25.0) });
    assert_eq!(stored_result(&lab, wrong.test, "/water_content_percent"), Some(20.0));
}
