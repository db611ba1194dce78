//! The engine, given its readings and requests one by one.

use serde_json::{Value as Json, json};

use super::Engine;
use crate::model::{AlertKind, Cause, Refusal, Status, Test, TestId};
use crate::store::{Job, key};
use crate::testing::{LOGGED_RIG, TestLab, manager};

const TEST: TestId = TestId(1);

fn two_loads() -> Json {
    let stages = json!([
        {"phase": "load", "set": {"pressure": "50 kPa"}, "begin": "at-once"},
        {"phase": "load", "set": {"pressure": "100 kPa"}},
    ]);
    let sheet = json!({"test": "consolidation", "dial": "rises", "specimen": {"height": "20 mm"}});
    json!({"sheet": sheet, "runs": [{"rig": "oed-1", "until": {"elapsed": "1 h"}, "stages": stages}]})
}

fn create(engine: &mut Engine) -> Result<Test, Refusal> {
    engine.create(serde_json::from_value(two_loads()).unwrap(), manager())
}

fn completion(lab: &TestLab) -> Option<(String, Cause)> {
    let completed = lab.archive().test(TEST).unwrap().unwrap().runs[0].stages[0].completed?;
    Some((completed.at.strftime("%R").to_string(), completed.cause))
}

#[test]
fn a_step_ends_when_its_time_is_up_and_the_next_load_is_then_due() {
    let lab = TestLab::new(LOGGED_RIG);
    let mut engine = lab.engine();
    create(&mut engine).unwrap();
    for (seconds, expected) in [(3599, None), (2, Some(("01:00".to_owned(), Cause::Elapsed)))] {
        lab.wait(seconds);
        engine.take(&[lab.read("oed-1", 1.0)]);
        assert_eq!(completion(&lab), expected);
    }
    engine.tick();
    assert!(lab.alerts.is_open(AlertKind::NextLoadDue, "oed-1"));
    assert_eq!(lab.board.lock().runs["oed-1"].test.id, TEST);
}

#[test]
fn readings_that_the_engine_never_saw_are_replayed_after_a_restart() {
    let lab = TestLab::new(LOGGED_RIG);
    create(&mut lab.engine()).unwrap();
    lab.wait(4000);
    lab.read("oed-1", 1.0);
    assert_eq!(completion(&lab), None);
    let lab = lab.restart(LOGGED_RIG);
    lab.engine().tick();
    // It is the first reading after its time that completes a step.
    assert_eq!(completion(&lab), Some(("01:06".to_owned(), Cause::Elapsed)));
}

#[test]
fn a_rig_runs_one_test_at_a_time_and_an_abort_frees_it() {
    let lab = TestLab::new(LOGGED_RIG);
    let mut engine = lab.engine();
    create(&mut engine).unwrap();
    assert_eq!(create(&mut engine).unwrap_err(), Refusal::Conflict("oed-1 is running test 1".to_owned()));
    let abort = serde_json::from_value(json!({"action": "abort", "reason": "Ring cracked"})).unwrap();
    assert_eq!(engine.act(TEST, abort, manager()).unwrap().status(), Status::Aborted);
    assert!(lab.board.lock().runs.is_empty());
    assert_eq!(create(&mut engine).unwrap().id, TestId(2));
}

#[test]
fn each_event_is_committed_with_a_job_and_a_repeated_request_records_nothing() {
    let lab = TestLab::new(LOGGED_RIG);
    lab.create(two_loads());
    let jobs = || lab.archive().notes::<Job>(key::JOBS, usize::MAX).unwrap().len();
    let (before, complete) = (jobs(), json!({"action": "complete", "run": 0, "stage": 0}));
    let version = lab.act(TEST, complete.clone()).version;
    assert_eq!((lab.act(TEST, complete).version, jobs()), (version, before + 1));
}
