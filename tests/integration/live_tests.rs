//! Tests that run on rigs, from the API to their results.

use jiff::SignedDuration;
use lempung_daemon::Clock;
use lempung_soil::primary::degree_of_consolidation;
use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::broker::start_broker;
use crate::support::{Lab, Running, at, finding_codes, text_of_pdf, wait_until};
use crate::wire::{Line, Node};

const TESTS: &str = "/api/v1/tests";
const TEST: &str = "/api/v1/tests/1";
const STEP_SECONDS: u32 = 7200;
/// The time at which Terzaghi's time factor is 1.
const TIME_SCALE_SECONDS: f64 = 1200.0;

/// A dial under three load steps of 0.4 mm each.
pub fn dial(seconds: u32) -> f64 {
    let since_each_load = (0..3).filter_map(|step| seconds.checked_sub(step * STEP_SECONDS)).map(f64::from);
    let settled: f64 = since_each_load.map(|elapsed| 0.4 * degree_of_consolidation(elapsed / TIME_SCALE_SECONDS)).sum();
    ((1.0 + settled) * 1000.0).round() / 1000.0
}

pub fn consolidation(rig: &str, steps: usize, begin: &str) -> Json {
    let stages: Vec<_> = ["50 kPa", "100 kPa", "200 kPa"][..steps]
        .iter()
        .map(|pressure| json!({"phase": "load", "set": {"pressure": pressure}, "begin": begin}))
        .collect();
    json!({
        "sheet": {"test": "consolidation", "dial": "rises", "specimen": {"height": "20 mm", "void_ratio": 1.0}},
        "runs": [{"rig": rig, "until": {"elapsed": "2 h"}, "stages": stages}],
    })
}

pub fn dial_rig(line: &Line) -> String {
    format!(
        "[[source]]\nid = \"dials\"\nserial = {:?}\nformat = \"mitutoyo\"\n\
         [[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = {{ source = \"dials\", field = \"1\", unit = \"mm\" }}\n",
        line.path
    )
}

/// A Mitutoyo gauge that is read as a controlled clock advances.
struct Gauge<'a> {
    line: &'a Line,
    clock: &'a Clock,
}

impl Gauge<'_> {
    fn read(&self, api: &Api, after_seconds: i64, mm: f64) {
        let stored = api.get("/healthz").unwrap()["readings_stored"].as_u64().unwrap();
        self.clock.set(self.clock.now() + SignedDuration::from_secs(after_seconds));
        self.line.send(&format!("01A{mm:+09.3}\r")).unwrap();
        api.wait_until_stored(stored + 1).unwrap();
    }

    /// Reads the first load step each minute, for the minutes given.
    fn read_minutes(&self, api: &Api, minutes: std::ops::RangeInclusive<u32>) {
        minutes.for_each(|minute| self.read(api, if minute == 0 { 0 } else { 60 }, dial(minute * 60)));
    }
}

fn act(api: &Api, action: Json) -> Json {
    api.post(&format!("{TEST}/actions"), &action).unwrap()
}

pub fn finished(api: &Api, path: &str) -> Json {
    wait_until(api, path, |test| test["report"].is_object())["analysis"].clone()
}

fn assert_t50_follows_theory(analysis: &Json, step: usize) {
    let t50 = analysis["results"]["steps"][step]["log_time"]["t50_min"].as_f64().unwrap();
    let theory = 0.197 * TIME_SCALE_SECONDS / 60.0;
    assert!((t50 / theory - 1.0).abs() < 0.05, "t50 is {t50} min, not {theory}");
}

/// Runs one test over serial and one over MQTT, and gives their analyses.
fn run_both(is_killed: bool) -> [Json; 2] {
    let (line, broker) = (Line::open().unwrap(), start_broker().unwrap());
    let timed = "time = \"time\"\ntime_unit = \"s\"";
    let lab = Lab::new(&format!(
        "[mqtt]\nurl = \"mqtt://127.0.0.1:{broker}\"\n\
         [[source]]\nid = \"logger\"\nserial = {:?}\nformat = \"delimited\"\ncolumns = [\"time\", \"dial\"]\n{timed}\n\
         [[source]]\nid = \"node\"\ntopic = \"lab/oed-2\"\nformat = \"json\"\nsequence = \"seq\"\n{timed}\n\
         [[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = {{ source = \"logger\", field = \"dial\", unit = \"mm\" }}\n\
         [[rig]]\nid = \"oed-2\"\nkind = \"oedometer\"\nchannel.dial = {{ source = \"node\", field = \"dial\", unit = \"mm\" }}\n",
        line.path
    ));
    let node = Node::connect(broker, "node");
    let each_20_s =
        |ticks: std::ops::Range<u32>| ticks.map(|tick| (tick, at(f64::from(tick * 20)).as_second(), dial(tick * 20)));
    let write = |ticks| each_20_s(ticks).for_each(|(_, time, mm)| line.send(&format!("{time},{mm}\n")).unwrap());
    let publish = |ticks| {
        for (seq, time, mm) in each_20_s(ticks) {
            node.publish("lab/oed-2", &json!({"seq": seq, "time": time, "dial": mm}).to_string()).unwrap();
        }
    };

    let mut daemon = lab.start_connected();
    for rig in ["oed-1", "oed-2"] {
        let mut test = consolidation(rig, 3, "at-once");
        test["at"] = json!(at(0.0));
        daemon.api.post(TESTS, &test).unwrap();
    }
    write(0..380);
    publish(0..380);
    daemon.api.wait_until_stored(760).unwrap();
    let first_step =
        wait_until(&daemon.api, TEST, |test| test["analysis"]["results"]["steps"][0]["log_time"].is_object());
    assert_eq!(first_step["status"], "running");
    if is_killed {
        drop(daemon);
        // The broker keeps these for us; a serial line keeps nothing, so that logger waits.
        publish(380..450);
        daemon = lab.start_connected();
    } else {
        publish(380..450);
    }
    write(380..1081);
    publish(450..1081);
    let analyses = [1, 2].map(|id| finished(&daemon.api, &format!("{TESTS}/{id}")));
    assert_eq!([lab.export("oed-1").len(), lab.export("oed-2").len()], [1081, 1081]);
    analyses
}

#[test]
fn a_kill_in_the_middle_of_a_load_step_changes_no_result() {
    let (uninterrupted, killed) = (run_both(false), run_both(true));
    assert_eq!(killed, uninterrupted);
    assert_eq!(killed[0], killed[1]);
    (0..3).for_each(|step| assert_t50_follows_theory(&killed[0], step));
}

#[test]
fn elapsed_time_survives_a_host_that_boots_with_an_old_time() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&dial_rig(&line));
    let clock = Clock::controlled(at(0.0));
    let daemon = lab.start_on(&clock);
    daemon.api.wait_until_connected().unwrap();
    daemon.api.post(TESTS, &consolidation("oed-1", 1, "at-once")).unwrap();
    Gauge { line: &line, clock: &clock }.read_minutes(&daemon.api, 0..=40);
    drop(daemon);

    // The power is off for half an hour. The host comes back at the time it went down, and finds out five minutes later.
    let clock = Clock::controlled(clock.now());
    let (daemon, gauge) = (lab.start_on(&clock), Gauge { line: &line, clock: &clock });
    daemon.api.wait_until_connected().unwrap();
    gauge.read_minutes(&daemon.api, 71..=75);
    clock.step(SignedDuration::from_mins(30));
    crate::wire::wait_for("the step", || Ok((clock.now() == at(75.0 * 60.0)).then_some(()))).unwrap();
    gauge.read_minutes(&daemon.api, 76..=120);

    let analysis = finished(&daemon.api, TEST);
    let times: Vec<jiff::Timestamp> = lab.export("oed-1").iter().map(|row| row["time"].parse().unwrap()).collect();
    assert_eq!(times, (0..=40).chain(71..=120).map(|minute| at(f64::from(minute) * 60.0)).collect::<Vec<_>>());
    for code in ["recording-gap", "port-reopened", "clock-stepped"] {
        assert!(finding_codes(&analysis).contains(&code), "{code}: {analysis}");
    }
}

#[test]
fn elapsed_time_survives_a_clock_that_steps_either_way_during_a_load_step() {
    for hours in [-7, 500_000] {
        let line = Line::open().unwrap();
        let lab = Lab::new(&dial_rig(&line));
        let clock = Clock::controlled(at(0.0));
        let (daemon, gauge) = (lab.start_on(&clock), Gauge { line: &line, clock: &clock });
        daemon.api.wait_until_connected().unwrap();
        daemon.api.post(TESTS, &consolidation("oed-1", 1, "at-once")).unwrap();
        gauge.read_minutes(&daemon.api, 0..=3);
        clock.step(SignedDuration::from_hours(hours));
        crate::wire::wait_for("the step", || Ok((clock.now() != at(180.0)).then_some(()))).unwrap();
        gauge.read_minutes(&daemon.api, 4..=120);
        finished(&daemon.api, TEST);
        let sheet = daemon.api.get(&format!("{TEST}/sheet")).unwrap();
        let readings = &sheet["specimen"]["readings"];
        let time = readings["columns"].as_array().unwrap().iter().position(|heading| heading == "time (min)").unwrap();
        let minutes = readings["rows"].as_array().unwrap().iter().map(|row| row[time].as_f64().unwrap().round() as u32);
        assert_eq!(minutes.collect::<Vec<_>>(), (0..=120).collect::<Vec<_>>());
    }
}

#[test]
fn a_corrected_calibration_recomputes_results_and_leaves_raw_data_alone() {
    let line = Line::open().unwrap();
    let calibrated = |slope: f64, until: &str| {
        let entry = format!(
            "channel = \"dial\"\ncertificate = \"=K-1\"\nvalid_from = 2025-01-01\nvalid_until = {until}\nslope = {slope}"
        );
        format!("{}[[rig.calibration]]\n{entry}", dial_rig(&line))
            .replace("unit = \"mm\"", "unit = \"mm\", range = [0, 25]")
    };
    let lab = Lab::new(&calibrated(1.0, "2025-12-31"));
    let clock = Clock::controlled(at(0.0));
    let (daemon, gauge) = (lab.start_on(&clock), Gauge { line: &line, clock: &clock });
    daemon.api.wait_until_connected().unwrap();
    daemon.api.post(TESTS, &consolidation("oed-1", 1, "at-once")).unwrap();
    for (after_seconds, mm) in [(0, 1.0), (3600, 999.0), (3600, 2.0)] {
        gauge.read(&daemon.api, after_seconds, mm);
    }
    // 1 mm of a 20 mm specimen that is half voids.
    let first = finished(&daemon.api, TEST);
    assert_eq!(first["results"]["steps"][0]["void_ratio"], 0.9);
    assert!(
        ["calibration-expired", "reading-out-of-range"].iter().all(|code| finding_codes(&first).contains(code)),
        "{first}"
    );

    lab.configure(&calibrated(2.0, "2026-12-31"));
    let second = wait_until(&daemon.api, TEST, |test| test["analysis"]["results"]["steps"][0]["void_ratio"] == 0.8);
    assert!(!finding_codes(&second["analysis"]).contains(&"calibration-expired"));
    assert!(text_of_pdf(&daemon.api.bytes(&format!("{TEST}/report")).unwrap()).contains("=K-1"));
    let last = lab.export("oed-1").pop().unwrap();
    assert_eq!([&last["raw"], &last["value"], &last["calibration"]], ["2", "4", "'=K-1"]);
}

#[test]
fn a_double_tap_advances_once_and_a_mistaken_one_can_be_taken_back() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&dial_rig(&line));
    let clock = Clock::controlled(at(0.0));
    let (daemon, gauge) = (lab.start_on(&clock), Gauge { line: &line, clock: &clock });
    let api = &daemon.api;
    api.wait_until_connected().unwrap();
    api.post(TESTS, &consolidation("oed-1", 3, "operator")).unwrap();
    let begun = || {
        let stages = api.get(TEST).unwrap()["runs"][0]["stages"].as_array().unwrap().clone();
        stages
            .iter()
            .filter_map(|stage| Some(stage["began"]["at"].as_str()?.parse().unwrap()))
            .collect::<Vec<jiff::Timestamp>>()
    };
    for mm in [1.0, 1.0, 1.0, 1.2, 1.25, 1.28] {
        gauge.read(api, 30, mm);
    }
    for _ in 0..2 {
        act(api, json!({"action": "begin", "run": 0, "stage": 0}));
    }
    assert_eq!(begun(), [at(90.0)]);

    act(api, json!({"action": "begin", "run": 0, "stage": 1, "at": at(100.0)}));
    for _ in 0..2 {
        act(api, json!({"action": "cancel", "run": 0, "stage": 1, "reason": "Wrong rig"}));
    }
    assert_eq!(begun(), [at(90.0)]);
    assert!(api.get(TEST).unwrap()["runs"][0]["stages"][0]["completed"].is_null());

    assert_eq!(act(api, json!({"action": "abort", "reason": "The ring leaks"}))["status"], "aborted");
    assert!(finding_codes(&finished(api, TEST)).contains(&"test-aborted"));
    api.post(TESTS, &consolidation("oed-1", 1, "operator")).unwrap();
}

#[test]
fn one_specimens_readings_cannot_be_taken_for_anothers() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&dial_rig(&line));
    let clock = Clock::controlled(at(0.0));
    let daemon = lab.start_on(&clock);
    let complete = json!({"action": "complete", "run": 0, "stage": 0});
    for (id, seconds) in [(1, 600.0), (2, 1200.0)] {
        daemon.api.post(TESTS, &consolidation("oed-1", 1, "at-once")).unwrap();
        clock.set(at(seconds));
        daemon.api.post(&format!("{TESTS}/{id}/actions"), &complete).unwrap();
    }
    let reopen = json!({"action": "reopen", "run": 0, "stage": 0, "reason": "Too soon"});
    assert!(daemon.api.post(&format!("{TEST}/actions"), &reopen).unwrap_err().to_string().contains("another specimen"));
    let mut backdated = consolidation("oed-1", 1, "at-once");
    backdated["at"] = json!(at(900.0));
    assert!(daemon.api.post(TESTS, &backdated).unwrap_err().to_string().contains("cannot be before"));
    assert_eq!(daemon.api.post(&format!("{TESTS}/2/actions"), &reopen).unwrap()["status"], "running");
}

/// An oedometer that sends its own time, and a finished step of an hour after the readings `first`.
fn finished_step(line: &Line, first: &[String]) -> (Lab, Running) {
    let timed = "format = \"delimited\"\ncolumns = [\"time\", \"1\"]\ntime = \"time\"\ntime_unit = \"ms\"";
    let lab = Lab::new(&(dial_rig(line).replace("format = \"mitutoyo\"", timed) + "dial = \"rises\""));
    let daemon = lab.start_connected();
    line.send(&first.concat()).unwrap();
    daemon.api.wait_until_stored(first.len() as u64).unwrap();
    let mut test = consolidation("oed-1", 1, "at-once");
    (test["at"], test["sheet"]["dial"]) = (json!(at(0.0)), Json::Null);
    daemon.api.post(TESTS, &test).unwrap();
    act(&daemon.api, json!({"action": "complete", "run": 0, "stage": 0, "at": at(3600.0)}));
    (lab, daemon)
}

fn timed(seconds: f64, mm: f64) -> String {
    format!("{},{mm}\n", at(seconds).as_millisecond())
}

#[test]
fn a_backlog_that_arrives_after_the_end_still_reaches_the_results() {
    let line = Line::open().unwrap();
    let (_lab, daemon) = finished_step(&line, &[]);
    assert!(finished(&daemon.api, TEST)["results"]["steps"][0].is_null());
    line.send(&(timed(0.0, 1.0) + &timed(3000.0, 2.0))).unwrap();
    wait_until(&daemon.api, TEST, |test| test["analysis"]["results"]["steps"][0]["void_ratio"] == 0.9);
}

#[test]
fn a_dense_step_is_read_again_after_one_late_reading_and_after_a_new_calibration() {
    let line = Line::open().unwrap();
    let dense: Vec<_> =
        (0..25_000).map(|tenth| timed(f64::from(tenth) / 10.0, if tenth == 0 { 1.0 } else { 2.0 })).collect();
    let (lab, daemon) = finished_step(&line, &dense);
    let state = |test: &Json| {
        (test["report"]["fingerprint"].clone(), test["analysis"]["results"]["steps"][0]["void_ratio"].clone())
    };
    let (before, void_ratio) = state(&wait_until(&daemon.api, TEST, |test| test["report"].is_object()));
    assert_eq!(void_ratio, 0.9);
    line.send(&timed(1000.05, 2.0)).unwrap();
    wait_until(&daemon.api, TEST, |test| test["report"].is_object() && state(test).0 != before);

    let doubled = "\n[[rig.calibration]]\nchannel = \"dial\"\nvalid_from = 2026-01-01\nslope = 2.0\n[http]";
    let configuration = std::fs::read_to_string(lab.config_path()).unwrap().replace("\n[http]", doubled);
    std::fs::write(lab.config_path(), configuration).unwrap();
    wait_until(&daemon.api, TEST, |test| state(test).1 == 0.8);
}

#[test]
fn a_plan_that_cannot_be_carried_out_is_refused_with_its_field() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&dial_rig(&line));
    let daemon = lab.start();
    for (pointer, value, expected) in [
        ("/runs/0/rig", json!("oed-9"), "runs/0/rig"),
        ("/runs/0/stages/0/phase", json!("shear"), "runs/0/stages/0/phase"),
        ("/runs/0/stages/0/set", json!({"pressure": "50"}), "runs/0/stages/0/set/pressure"),
        ("/runs/0/stages/0/set", json!({}), "runs/0/stages/0/set"),
        ("/runs/0/until", json!({"elapsed": "2 kg"}), "runs/0/until/elapsed"),
        ("/runs/0/until", json!({"drop": "20 %"}), "runs/0/until/drop"),
        ("/sheet/specimen/height", json!("-2 mm"), "sheet/specimen/height"),
    ] {
        let mut test = consolidation("oed-1", 1, "operator");
        *test.pointer_mut(pointer).unwrap() = value;
        let error = daemon.api.post(TESTS, &test).unwrap_err().to_string();
        assert!(error.contains("422") && error.contains(&format!("\"field\":\"{expected}\"")), "{error}");
    }
    daemon.api.post(TESTS, &consolidation("oed-1", 1, "operator")).unwrap();
    let error = daemon.api.post(TESTS, &consolidation("oed-1", 1, "operator")).unwrap_err().to_string();
    assert!(error.contains("409") && error.contains("running test 1"), "{error}");
}

/// Runs `stages` on a rig whose `channels` read a travel in mm and a load in N, feeding each stage its readings.
fn run_on(rig: &str, channels: [&str; 2], sheet: Json, stages: &[(Json, &[(f64, f64)])]) -> Json {
    let line = Line::open().unwrap();
    let channel =
        |(name, unit)| format!("channel.{name} = {{ source = \"s\", field = \"{unit}\", unit = \"{unit}\" }}\n");
    let channels: String =
        channels.into_iter().zip(["mm", "N"]).filter(|(name, _)| !name.is_empty()).map(channel).collect();
    let lab = Lab::new(&format!(
        "[[source]]\nid = \"s\"\nserial = {:?}\nformat = \"delimited\"\ncolumns = [\"mm\", \"N\"]\n\
         [[rig]]\nid = \"rig\"\nkind = \"{rig}\"\n{channels}",
        line.path
    ));
    let clock = Clock::controlled(at(0.0));
    let daemon = lab.start_on(&clock);
    daemon.api.wait_until_connected().unwrap();
    let plans: Vec<_> = stages.iter().map(|(plan, _)| plan).collect();
    daemon.api.post(TESTS, &json!({"sheet": sheet, "runs": [{"rig": "rig", "stages": plans}]})).unwrap();
    for (stage, (_, readings)) in stages.iter().enumerate() {
        for (travel, load) in *readings {
            let stored = daemon.api.get("/healthz").unwrap()["readings_stored"].as_u64().unwrap();
            line.send(&format!("{travel},{load}\n")).unwrap();
            daemon.api.wait_until_stored(stored + 1).unwrap();
            clock.set(clock.now() + SignedDuration::from_secs(60));
        }
        act(&daemon.api, json!({"action": "complete", "run": 0, "stage": stage}));
        clock.set(clock.now() + SignedDuration::from_secs(1));
    }
    finished(&daemon.api, TEST)["results"].clone()
}

#[test]
fn unconfined_direct_shear_and_footing_tests_run_on_rigs() {
    let assert_near = |results: &Json, pointer: &str, expected: f64| {
        let found = results.pointer(pointer).and_then(Json::as_f64);
        assert!(found.is_some_and(|found| (found - expected).abs() < 0.01), "{pointer} in {results}");
    };
    let stage = |phase: &str| json!({"phase": phase, "begin": "at-once"});
    // From gauges that start at 3 mm and 5 N, a peak of 200 N after 4 mm.
    let curve = [(3.0, 5.0), (4.0, 118.0), (5.0, 176.0), (7.0, 205.0), (9.0, 187.0), (11.0, 155.0)];
    for (rig, lead, phase) in
        [("cbr", "penetration", "compression-cbr"), ("triaxial", "displacement", "compression-triaxial")]
    {
        let sheet = json!({"test": "unconfined", "specimen": [{"height": "100 mm", "diameter": "50 mm"}]});
        assert_near(
            &run_on(rig, [lead, "load"], sheet, &[(stage(phase), &curve)]),
            "/strength_kpa",
            200.0 * 0.96 / 1.9635,
        );
    }
    let sheet = json!({"test": "direct-shear", "width": "50 mm", "specimen": [{"normal_stress": "100 kPa"}]});
    let results = run_on("direct-shear", ["displacement", "load"], sheet, &[(stage("shear"), &curve)]);
    assert_near(&results, "/specimens/0/peak_stress_kpa", 80.0);

    let sheet = json!({"test": "footing-load", "specimen": {"shape": "square", "width": "10 cm"}});
    let hang = |mass| json!({"phase": "load", "begin": "at-once", "set": {"hanger mass": mass}});
    let steps = [(hang("10 kg"), &[(2.0, 0.0), (7.0, 0.0)][..]), (hang("20 kg"), &[(12.0, 0.0), (17.0, 0.0)])];
    assert_near(&run_on("footing", ["settlement", ""], sheet, &steps), "/ultimate_kpa", 1.5 * 9.806_65);
}
