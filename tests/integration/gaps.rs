//! A hole in the record is told, each with its own ends.

use lempung_daemon::Clock;
use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::broker::start_broker;
use crate::live_tests::{consolidation, dial, dial_rig};
use crate::peers::{SEQUENCED, node_rig, numbered, send};
use crate::support::{Lab, at, output_of, wait_until};
use crate::wire::Line;

const TEST: &str = "/api/v1/tests/1";

/// The clock times that each finding of a gap names.
fn told(api: &Api) -> Vec<String> {
    let test = wait_until(api, TEST, |test| test["report"].is_object());
    let findings = test["analysis"]["findings"].as_array().unwrap().iter();
    let times = |finding: &Json| {
        let words = finding["message"].as_str().unwrap().split([' ', '.', ',']);
        words.filter(|word| word.contains(':')).collect::<Vec<_>>().join(" ")
    };
    findings.filter(|finding| finding["code"] == "recording-gap").map(times).collect()
}

/// Each exported gap's length in seconds, and its cause.
fn exported(lab: &Lab) -> Vec<String> {
    let csv = output_of(lab.command("export").arg("gaps"));
    let cells = csv.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>());
    cells.map(|cells| format!("{} {}", cells[2], cells[6])).collect()
}

/// One step of two hours, with readings at these seconds. The operator ends it.
fn run_step(configuration: &str, seconds: impl Iterator<Item = u32>, read: impl Fn(f64)) -> (Vec<String>, Vec<String>) {
    let (lab, clock) = (Lab::new(&format!("time_zone = \"UTC\"\n{configuration}")), Clock::controlled(at(0.0)));
    let daemon = lab.start_on(&clock);
    let api = &daemon.api;
    api.wait_until_connected().unwrap();
    api.post("/api/v1/tests", &consolidation("oed-1", 1, "at-once")).unwrap();
    for (count, second) in (1..).zip(seconds) {
        clock.set(at(second.into()));
        read(dial(second));
        api.wait_until_stored(count).unwrap();
    }
    clock.set(at(7200.0));
    api.post(&format!("{TEST}/actions"), &json!({"action": "complete", "run": 0, "stage": 0})).unwrap();
    (told(api), exported(&lab))
}

#[test]
fn silence_early_in_the_middle_and_late_in_a_step_is_told_on_serial_and_mqtt() {
    let minutes = || [0..=0, 20..=40, 70..=90].into_iter().flatten().map(|minute| minute * 60);
    let (line, broker) = (Line::open().unwrap(), start_broker().unwrap());
    let serial = run_step(&dial_rig(&line), minutes(), |mm| line.send(&format!("01A{mm:+09.3}\r")).unwrap());
    let mqtt = run_step(&node_rig(broker, ""), minutes(), |mm| send(broker, &[format!("{{\"dial\":{mm}}}")]));
    for (told, exported) in [serial, mqtt] {
        assert_eq!(told, ["00:00:00 00:20:00", "00:40:00 01:10:00", "01:30:00 02:00:00"]);
        assert_eq!(exported, ["1200 silent", "1800 silent"]);
    }
}

#[test]
fn two_short_gaps_in_a_step_are_not_told_as_one_long_one() {
    let line = Line::open().unwrap();
    let seconds = [0..=20, 59..=80, 124..=140].into_iter().flatten();
    let (told, exported) = run_step(&dial_rig(&line), seconds, |mm| line.send(&format!("01A{mm:+09.3}\r")).unwrap());
    assert_eq!(told[..2], ["00:00:20 00:00:59", "00:01:20 00:02:04"]);
    assert_eq!(exported, ["39 silent", "44 silent"]);
}

#[test]
fn an_export_names_a_skipped_sequence() {
    let broker = start_broker().unwrap();
    let lab = Lab::new(&node_rig(broker, SEQUENCED));
    let daemon = lab.start_connected();
    send(broker, &[numbered(0..2), numbered(9..10)].concat());
    daemon.api.wait_until_stored(3).unwrap();
    assert!(matches!(exported(&lab).as_slice(), [only] if only.ends_with(" skipped")), "{:?}", exported(&lab));
}
