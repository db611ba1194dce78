//! The laboratory's work through the API: samples, typed readings, uploads and review.

use jiff::SignedDuration;
use lempung_daemon::Clock;
use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::support::{Lab, at, text_of_pdf, upload, wait_until};
use crate::wire::Line;

const TEST: &str = "/api/v1/tests/1";

fn act(api: &Api, action: Json) -> Json {
    api.post(&format!("{TEST}/actions"), &action).unwrap()
}

/// One column of the first specimen's readings, in base units.
fn column(api: &Api, heading: &str) -> Vec<f64> {
    let sheet = api.get(&format!("{TEST}/sheet")).unwrap();
    let table = &sheet["specimen"].get(0).unwrap_or(&sheet["specimen"])["readings"];
    let index = table["columns"].as_array().unwrap().iter().position(|each| each == heading).unwrap();
    table["rows"].as_array().unwrap().iter().map(|row| (row[index].as_f64().unwrap() * 1e6).round() / 1e6).collect()
}

fn press(line: &Line) -> String {
    format!(
        "[[source]]\nid = \"press\"\nserial = {:?}\nformat = \"delimited\"\ncolumns = [\"mm\", \"kn\"]\n\
         [[rig]]\nid = \"cbr-1\"\nkind = \"cbr\"\nchannel.load = {{ source = \"press\", field = \"kn\", unit = \"kN\" }}\n\
         channel.penetration = {{ source = \"press\", field = \"mm\", unit = \"mm\" }}",
        line.path
    )
}

fn start_penetration(api: &Api) {
    let runs = json!([{"rig": "cbr-1", "stages": [{"phase": "penetration"}]}]);
    api.post("/api/v1/tests", &json!({"sheet": {"test": "cbr", "specimen": [{"blows": 10}]}, "runs": runs})).unwrap();
}

#[test]
fn typed_readings_run_a_step_and_can_be_corrected() {
    let lab = Lab::new(
        "[[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = { unit = \"mm\" }\n\
         calibration = [{ channel = \"dial\", valid_from = 2025-01-01, slope = 0.01 }]",
    );
    let clock = Clock::controlled(at(0.0));
    let daemon = lab.start_on(&clock);
    let api = &daemon.api;
    let stages = json!([{"phase": "load", "set": {"pressure": "0,5 kg/cm2"}, "until": {"elapsed": "1 h"}}]);
    let sheet = json!({"test": "consolidation", "dial": "rises", "specimen": {"height": "2,0 cm"}});
    api.post("/api/v1/tests", &json!({"sheet": sheet, "runs": [{"rig": "oed-1", "stages": stages}]})).unwrap();
    act(api, json!({"action": "begin", "run": 0, "stage": 0}));
    let read = |elapsed: &str, dial: &str| json!({"action": "read", "run": 0, "stage": 0, "elapsed": elapsed, "values": {"dial": dial}});

    clock.set(at(600.0));
    for (elapsed, dial) in
        [("0 min", "100"), ("1 min", "999"), ("4 min", "120,5"), ("8 min", "13"), ("1 min", "110"), ("1 min", "110")]
    {
        act(api, read(elapsed, dial));
    }
    act(api, json!({"action": "strike", "run": 0, "at": at(480.0), "reason": "Misread"}));
    assert!(
        api.post(&format!("{TEST}/actions"), &read("1 h", "150"))
            .unwrap_err()
            .to_string()
            .contains("\"field\":\"elapsed\"")
    );
    clock.set(at(3700.0));
    assert_eq!(act(api, read("1 h", "150"))["status"], "finished");

    assert_eq!(column(api, "time (min)"), [0.0, 1.0, 4.0, 60.0]);
    assert_eq!(column(api, "dial (mm)"), [1.0, 1.1, 1.205, 1.5]);
    let journal = lab.export("oed-1");
    assert!(journal.len() == 6 && journal.iter().all(|row| row["flags"].contains("typed")), "{journal:?}");
    let events = api.get(&format!("{TEST}/events")).unwrap();
    assert!(
        events["items"].as_array().unwrap().iter().any(|event| event["event"] == "struck" && event["by"] == "manager")
    );
}

#[test]
fn a_shear_that_is_not_tared_keeps_its_first_load() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&press(&line).replace("cbr", "triaxial").replace("penetration", "displacement"));
    let clock = Clock::controlled(at(0.0));
    let daemon = lab.start_on(&clock);
    let api = &daemon.api;
    api.wait_until_connected().unwrap();
    let sheet = json!({"test": "triaxial-cu", "ram": {"tared": false}, "specimen": [{"cell_pressure": "100 kPa"}]});
    let runs = json!([{"rig": "triaxial-1", "stages": [{"phase": "shear"}]}]);
    api.post("/api/v1/tests", &json!({"sheet": sheet, "runs": runs})).unwrap();
    let begin = json!({"action": "begin", "run": 0, "stage": 0});
    for (count, (frame, action)) in (1..).zip([("8,0.05\n", Some(begin)), ("9,0.12\n", None)]) {
        clock.set(clock.now() + SignedDuration::from_mins(1));
        line.send(frame).unwrap();
        api.wait_until_stored(2 * count).unwrap();
        action.map(|action| act(api, action));
    }
    assert_eq!((column(api, "displacement (mm)"), column(api, "load (kN)")), (vec![0.0, 1.0], vec![0.05, 0.12]));
}

#[test]
fn a_zeroed_gauge_counts_from_its_zero() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&press(&line));
    let clock = Clock::controlled(at(0.0));
    let daemon = lab.start_on(&clock);
    let api = &daemon.api;
    api.wait_until_connected().unwrap();
    start_penetration(api);
    let zero = json!({"action": "zero", "run": 0, "channel": "load"});
    let begin = json!({"action": "begin", "run": 0, "stage": 0});
    for (count, (frame, action)) in (1..).zip([("7,0.30\n", Some(zero)), ("8,0.34\n", Some(begin)), ("9,1.30\n", None)])
    {
        clock.set(clock.now() + SignedDuration::from_mins(1));
        line.send(frame).unwrap();
        api.wait_until_stored(2 * count).unwrap();
        action.map(|action| act(api, action));
    }
    assert_eq!((column(api, "penetration (mm)"), column(api, "load (kN)")), (vec![0.0, 1.0], vec![0.04, 1.0]));
}

#[test]
fn an_uploaded_sheet_takes_its_sample_from_the_catalog_and_can_be_found() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    api.post("/api/v1/projects", &json!({"name": "Jembatan <b>Utara</b>", "customer": "Dinas Bina Marga"})).unwrap();
    api.post("/api/v1/samples", &json!({"project": 1, "code": "007/A"})).unwrap();
    upload(api, "?sample=1", "swell-b-sni-annex");
    upload(api, "", "triaxial-uu-bojonegoro");
    wait_until(api, TEST, |test| test["report"].is_object());
    let text = text_of_pdf(&api.bytes(&format!("{TEST}/report")).unwrap());
    assert!(["Jembatan <b>Utara</b>", "Dinas Bina Marga", "007/A"].iter().all(|words| text.contains(words)), "{text}");

    let ids = |page: &Json| {
        page["items"].as_array().unwrap().iter().map(|test| test["id"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(ids(&api.get("/api/v1/tests?q=JEMBATAN+swell").unwrap()), [1]);
    let first = api.get("/api/v1/tests?limit=1").unwrap();
    let second = api.get(first["next"].as_str().unwrap()).unwrap();
    assert_eq!((ids(&first), ids(&second), &second["next"]), (vec![2], vec![1], &Json::Null));
}

#[test]
fn an_override_can_be_tried_saved_and_given_back() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    upload(api, "", "triaxial-uu-bojonegoro");
    let cohesion = |analysis: &Json, results: &str| analysis[results]["total"]["cohesion_kpa"].as_f64().map(f64::round);
    let stored = || wait_until(api, TEST, |test| test["analysis"].is_object())["analysis"].clone();
    let mut level =
        json!({"construction": "total/envelope", "x1": "0 kPa", "y1": "160 kPa", "x2": "500 kPa", "y2": "160 kPa"});
    assert_eq!(cohesion(&api.post(&format!("{TEST}/preview"), &level).unwrap(), "results"), Some(160.0));
    assert_eq!(cohesion(&stored(), "results"), Some(45.0));

    (level["action"], level["reason"]) = (json!("override"), json!("Saturated clay"));
    let saved = act(api, level);
    assert_eq!(saved["sheet"]["override"][0]["by"], "Manajer");
    assert_eq!(["results", "automatic_results"].map(|results| cohesion(&stored(), results)), [Some(160.0), Some(45.0)]);

    let mut forged = saved["sheet"].clone();
    forged["override"][0]["y1"] = json!("1 kPa");
    assert_eq!(act(api, json!({"action": "amend", "sheet": forged, "reason": "No reason"}))["sheet"], saved["sheet"]);
    act(api, json!({"action": "override", "construction": "total/envelope", "reason": "Back to automatic"}));
    assert_eq!(cohesion(&stored(), "results"), Some(45.0));
}

#[test]
fn a_photo_must_be_a_picture() {
    let lab = Lab::new("");
    let daemon = lab.start();
    upload(&daemon.api, "", "triaxial-uu-bojonegoro");
    let add = |bytes: &[u8]| daemon.api.post_bytes(&format!("{TEST}/photos"), "image/png", bytes);
    assert!(add(b"<svg onload=\"alert(1)\"/>").unwrap_err().to_string().contains("JPEG or PNG"));
    let picture = b"\x89PNG\r\n\x1A\n and the rest";
    assert_eq!(daemon.api.bytes(add(picture).unwrap()["photos"][0].as_str().unwrap()).unwrap(), picture);
}

#[test]
fn a_samples_specific_gravity_is_entered_once_and_its_results_are_gathered() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    api.post("/api/v1/projects", &json!({"name": "Stabilisasi"})).unwrap();
    let file =
        |sample: u32, sheet: Json| api.post("/api/v1/tests", &json!({"sample": sample, "sheet": sheet})).unwrap();
    // 27 g of soil that displaces 10 g of water at 20 °C, and then 9 g.
    let flask = |with_soil: u32| {
        let readings =
            format!("dry mass (g),flask soil and water (g),flask and water (g),temperature (C)\n27,{with_soil},150,20");
        json!({"test": "specific-gravity", "readings": readings})
    };
    for (code, lime) in [("S-0", "0 %"), ("S-5", "5 %")] {
        api.post("/api/v1/samples", &json!({"project": 1, "code": code, "variables": format!("Kapur = {lime}")}))
            .unwrap();
    }
    file(1, json!({"test": "consolidation", "specimen": {"height": "20 mm", "dry_density": "1.35 g/cm3"}}));
    file(1, flask(167));
    file(2, flask(168));
    let lent = |test: &Json| test["analysis"]["results"]["specimen"]["specific_gravity"].as_f64();
    wait_until(api, TEST, |test| lent(test) == Some(2.7));
    assert_eq!(api.get(&format!("{TEST}/sheet")).unwrap()["origin"][0]["source"], "#2");

    let summary = text_of_pdf(&api.bytes("/api/v1/samples/1/summary").unwrap());
    assert!(summary.contains("S-0") && summary.contains("2,70"), "{summary}");
    let series = api.bytes("/api/v1/projects/1/series?result=specific-gravity:specific_gravity&against=Kapur").unwrap();
    assert!(["Kapur", "2,70", "3,00"].iter().all(|words| text_of_pdf(&series).contains(words)));

    api.post("/api/v1/tests/2/actions", &json!({"action": "abort", "reason": "Wrong sample"})).unwrap();
    wait_until(api, TEST, |test| lent(test).is_none());
}

#[test]
fn a_penetration_that_is_begun_late_or_arrives_in_a_burst_keeps_its_whole_curve() {
    for is_burst in [false, true] {
        let line = Line::open().unwrap();
        let lab = Lab::new(&press(&line));
        let clock = Clock::controlled(at(0.0));
        let daemon = lab.start_on(&clock);
        let api = &daemon.api;
        api.wait_until_connected().unwrap();
        start_penetration(api);
        // At rest for ten readings, and then 0.1 mm and 0.2 kN a reading.
        for (count, tick) in (1..).zip(-10..=40) {
            clock.set(clock.now() + SignedDuration::from_secs(if is_burst && tick > 1 { 0 } else { 5 }));
            let mm = f64::from(tick.max(0)) / 10.0;
            line.send(&format!("{},{}\n", 7.0 + mm, 0.3 + 2.0 * mm)).unwrap();
            api.wait_until_stored(2 * count).unwrap();
            if tick == if is_burst { 0 } else { 6 } {
                act(api, json!({"action": "begin", "run": 0, "stage": 0}));
            }
        }
        let expected = |per_reading: f64| {
            (0..=40).map(|tick| (f64::from(tick) * per_reading * 10.0).round() / 10.0).collect::<Vec<_>>()
        };
        assert_eq!((column(api, "penetration (mm)"), column(api, "load (kN)")), (expected(0.1), expected(0.2)));
    }
}
