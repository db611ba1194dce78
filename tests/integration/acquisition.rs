//! Readings on their way into the journal, and what goes wrong with them.

use serde_json::Value as Json;

use crate::broker::{free_port, start_broker};
use crate::support::{Lab, error_of, wait_until};
use crate::wire::{Line, Node};

const RIGS: &str = "/api/v1/rigs";

fn dial_rig(number: u32, port: &std::path::Path) -> String {
    format!(
        "[[source]]\nid = \"dial-{number}\"\nserial = {port:?}\nformat = \"mitutoyo\"\n\
         [[rig]]\nid = \"oed-{number}\"\nkind = \"oedometer\"\n\
         channel.dial = {{ source = \"dial-{number}\", field = \"1\", unit = \"mm\" }}\n"
    )
}

fn press(broker: u16) -> String {
    format!(
        "[mqtt]\nurl = \"mqtt://127.0.0.1:{broker}\"\n\
         [[source]]\nid = \"node\"\ntopic = \"lab/cbr-1\"\nformat = \"json\"\nsequence = \"seq\"\n\
         [[rig]]\nid = \"cbr-1\"\nkind = \"cbr\"\n\
         channel.load = {{ source = \"node\", field = \"load\", unit = \"kN\" }}\n\
         channel.penetration = {{ source = \"node\", field = \"mm\", unit = \"mm\" }}\n"
    )
}

fn raw_values(lab: &Lab, rig: &str) -> Vec<String> {
    lab.export(rig).iter().map(|row| row["raw"].clone()).collect()
}

fn states(rigs: &Json) -> Vec<&str> {
    rigs["items"].as_array().unwrap().iter().map(|rig| rig["state"].as_str().unwrap()).collect()
}

#[test]
fn a_bad_frame_is_kept_and_counted_and_the_stream_goes_on() {
    let (line, broker) = (Line::open().unwrap(), start_broker().unwrap());
    let lab = Lab::new(&(dial_rig(1, &line.path) + &press(broker)));
    let daemon = lab.start_connected();
    line.send("01A+001.2340\r911\r07A+009.0000\r01A+001.2350\r").unwrap();
    let node = Node::connect(broker, "node");
    for payload in [r#"{"seq":1,"load":0.5,"mm":1}"#, "{oops", r#"{"seq":2,"load":0.75}"#] {
        node.publish("lab/cbr-1", payload).unwrap();
    }
    daemon.api.wait_until_stored(5).unwrap();
    let rigs = daemon.api.get(RIGS).unwrap();
    assert_eq!(rigs["items"][0]["sources"]["dial-1"]["rejected"], 2);
    assert_eq!(rigs["items"][1]["sources"]["node"]["rejected"], 1);
    assert_eq!(raw_values(&lab, "oed-1"), ["1.234", "1.235"]);
    daemon.stop();

    assert_eq!(raw_values(&lab, "cbr-1").len(), 3);
    let journal = lempung_journal::Reader::open(&lab.folder.path().join("data")).unwrap();
    let mut kept: Vec<_> = journal.rejects_after(0, 10).unwrap().into_iter().map(|(_, reject)| reject.bytes).collect();
    kept.sort();
    assert_eq!(kept, [&b"07A+009.0000"[..], b"911", b"{oops"]);
}

#[test]
fn an_absent_port_or_broker_is_shown_and_retried_and_stops_no_other_rig() {
    let (present, later) = (Line::open().unwrap(), Line::open().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("usb-dial");
    let lab = Lab::new(&(dial_rig(1, &present.path) + &dial_rig(2, &socket) + &press(free_port().unwrap())));
    let daemon = lab.start();
    let rigs = wait_until(&daemon.api, RIGS, |rigs| {
        states(rigs) == ["idle", "offline", "offline"] && rigs["items"][1]["sources"]["dial-2"]["reason"].is_string()
    });
    assert_eq!(rigs["items"][2]["sources"]["node"]["connected"], false);
    present.send("01A+001.0000\r").unwrap();
    daemon.api.wait_until_stored(1).unwrap();

    std::os::unix::fs::symlink(&later.path, &socket).unwrap();
    wait_until(&daemon.api, RIGS, |rigs| states(rigs)[1] == "idle");
    later.send("01A+002.0000\r").unwrap();
    daemon.api.wait_until_stored(2).unwrap();
    assert_eq!(raw_values(&lab, "oed-2"), ["2"]);
}

#[test]
fn a_changed_configuration_is_picked_up_and_a_bad_one_refused() {
    let (first, second) = (Line::open().unwrap(), Line::open().unwrap());
    let lab = Lab::new(&dial_rig(1, &first.path));
    let daemon = lab.start_connected();
    // If the first port were reopened, this half of a frame would be lost.
    first.send("01A+001").unwrap();

    lab.configure(&dial_rig(1, &first.path).replace("mitutoyo", "mitsubishi"));
    let is_refusal =
        |alert: &Json| alert["kind"] == "config-refused" && alert["details"].to_string().contains("mitsubishi");
    wait_until(&daemon.api, "/api/v1/alerts", |alerts| alerts["items"].as_array().unwrap().iter().any(is_refusal));

    lab.configure(&(dial_rig(1, &first.path) + &dial_rig(2, &second.path)));
    wait_until(&daemon.api, RIGS, |rigs| states(rigs) == ["idle", "idle"]);
    first.send(".5000\r").unwrap();
    second.send("01A+002.0000\r").unwrap();
    daemon.api.wait_until_stored(2).unwrap();
    assert_eq!([raw_values(&lab, "oed-1"), raw_values(&lab, "oed-2")], [["1.5"], ["2"]]);
    wait_until(&daemon.api, "/api/v1/alerts", |alerts| !alerts["items"].as_array().unwrap().iter().any(is_refusal));
}

#[test]
fn a_frame_in_another_unit_is_not_stored_as_if_nothing_had_happened() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&dial_rig(1, &line.path).replace("mitutoyo", "mw"));
    let daemon = lab.start_connected();
    line.send("1 MW+00025.40 mm\r\n1 MW+0001.000 in\r\n1 MW+00025.41 mm\r\n").unwrap();
    daemon.api.wait_until_stored(2).unwrap();
    assert_eq!(raw_values(&lab, "oed-1"), ["25.4", "25.41"]);
    let reason = daemon.api.get(RIGS).unwrap()["items"][0]["sources"]["dial-1"]["last_rejection"].to_string();
    assert!(reason.contains("expects mm"), "{reason}");
}

#[test]
fn a_second_daemon_on_the_same_data_is_refused() {
    let lab = Lab::new("");
    let _first = lab.start();
    assert!(error_of(&mut lab.command("run")).contains("another Lempung daemon"));
}
