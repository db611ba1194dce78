//! What the overview and a test's page say of a rig at work.

use jiff::SignedDuration;
use lempung_daemon::Clock;
use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::live_tests::{consolidation, dial, dial_rig};
use crate::support::{Lab, at, page, wait_until};
use crate::wire::Line;

const RIG: &str = "/api/v1/rigs/oed-1";
pub const BY_EYE: &str =
    "[lab]\nlanguage = \"en\"\n[[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = { unit = \"mm\" }\n";

fn act(api: &Api, test: u32, action: Json) {
    api.post(&format!("/api/v1/tests/{test}/actions"), &action).unwrap();
}

/// The state of the only card, which the count of that state must agree with.
fn shown_state(api: &Api) -> String {
    let overview = page(api, "/");
    let state = overview.split("data-state=\"").nth(1).unwrap().split('"').next().unwrap();
    assert!(overview.contains(&format!("data-part=\"count/{state}\">1<")), "{overview}");
    state.to_owned()
}

#[test]
fn a_reading_that_is_due_by_eye_needs_attention_until_it_is_typed() {
    let (lab, clock) = (Lab::new(BY_EYE), Clock::controlled(at(0.0)));
    let daemon = lab.start_on(&clock);
    let (api, mut test) = (&daemon.api, consolidation("oed-1", 1, "at-once"));
    test["runs"][0]["schedule"] = json!(["1 min", "4 min"]);
    api.post("/api/v1/tests", &test).unwrap();
    wait_until(api, RIG, |rig| rig["run"]["reading"] == json!({"elapsed": "1 min", "at": at(60.0)}));
    assert_eq!(shown_state(api), "running");
    clock.set(at(100.0));
    assert_eq!([shown_state(api).as_str(), api.get(RIG).unwrap()["state"].as_str().unwrap()], ["attention"; 2]);
    assert!(page(api, "/").contains("the reading at 1 min has been due since"));
    act(api, 1, json!({"action": "read", "run": 0, "stage": 0, "elapsed": "1 min", "values": {"dial": 1.0}}));
    wait_until(api, RIG, |rig| rig["state"] == "running");
    assert!(page(api, "/").contains("Read 4 min at"));
}

#[test]
fn a_free_rig_shows_the_test_that_waits_for_it_also_after_a_restart() {
    let lab = Lab::new(BY_EYE);
    let mut later = consolidation("oed-1", 1, "at-once");
    later["runs"][0]["later"] = json!(true);
    let daemon = lab.start();
    assert_eq!(shown_state(&daemon.api), "idle");
    daemon.api.post("/api/v1/tests", &later).unwrap();
    assert_eq!(shown_state(&daemon.api), "waiting");
    daemon.stop();

    let daemon = lab.start();
    let api = &daemon.api;
    let waiting = || {
        let rig = api.get(RIG).unwrap();
        rig["waiting"].as_array().unwrap().iter().map(|run| run["test"]["id"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert!(page(api, "/").contains("Mount Test 1") && api.get(RIG).unwrap()["state"] == "idle");
    api.post("/api/v1/tests", &later).unwrap();
    assert_eq!(waiting(), [1, 2]);
    act(api, 1, json!({"action": "mount", "run": 0}));
    wait_until(api, RIG, |rig| rig["state"] == "running");
    assert!(waiting() == [2] && page(api, "/").contains("Next: Test 2"));
    // More has happened than is followed event by event.
    (0..60).for_each(|number| act(api, 1, json!({"action": "note", "text": number.to_string()})));
    act(api, 2, json!({"action": "abort", "reason": "Not wanted"}));
    assert!(waiting().is_empty());
}

#[test]
fn a_silent_rig_needs_attention_although_its_alert_has_been_seen() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&(dial_rig(&line) + "silent_after = \"1 s\"\n"));
    let daemon = lab.start_connected();
    let api = &daemon.api;
    api.post("/api/v1/tests", &consolidation("oed-1", 1, "at-once")).unwrap();
    let alert = wait_until(api, RIG, |rig| rig["alerts"][0]["kind"] == "rig-silent")["alerts"][0]["id"].take();
    api.post(&format!("/api/v1/alerts/{alert}/acknowledgement"), &json!({})).unwrap();
    assert_eq!(shown_state(api), "attention");
}

#[test]
fn a_forecast_goes_when_its_time_has_passed_and_each_step_keeps_its_cv() {
    let (line, clock) = (Line::open().unwrap(), Clock::controlled(at(0.0)));
    let lab = Lab::new(&(dial_rig(&line) + "[lab]\nlanguage = \"en\"\n"));
    let daemon = lab.start_on(&clock);
    let api = &daemon.api;
    api.wait_until_connected().unwrap();
    api.post("/api/v1/tests", &consolidation("oed-1", 2, "at-once")).unwrap();
    let read = |seconds: u32| {
        let stored = api.get("/healthz").unwrap()["readings_stored"].as_u64().unwrap();
        clock.set(at(0.0) + SignedDuration::from_secs(seconds.into()));
        line.send(&format!("01A{:+09.3}\r", dial(seconds))).unwrap();
        api.wait_until_stored(stored + 1).unwrap();
    };
    let (early, late) = ([0, 6, 15, 30, 60, 120, 240, 360, 480, 600, 720, 900], [1800, 2700, 3600, 5400, 7200]);
    early.into_iter().for_each(read);
    wait_until(api, RIG, |rig| rig["run"]["forecast"].is_object());
    assert!(page(api, "/tests/1").contains("is forecast to end"));
    // By Terzaghi's theory, 95 % is reached at a time factor of 1.129, which here is 1355 s.
    clock.set(at(1700.0));
    assert!(
        api.get(RIG).unwrap()["run"]["forecast"].is_null() && !page(api, "/tests/1").contains("is forecast to end")
    );

    late.into_iter().chain(early.into_iter().chain(late).skip(1).map(|seconds| seconds + 7200)).for_each(read);
    let steps =
        wait_until(api, "/api/v1/tests/1", |test| test["report"].is_object())["analysis"]["results"]["steps"].take();
    let shown = page(api, "/tests/1");
    for step in [&steps[0], &steps[1]] {
        let cv = step["root_time"]["cv_m2_per_year"].as_f64().unwrap();
        assert!(shown.contains(&format!(">{cv:.2}</td>")), "no {cv} in {shown}");
    }
}
