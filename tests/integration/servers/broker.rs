//! Mosquitto with the settings in `deploy/`, and the example firmware's messages through it.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::time::Duration;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::{Server, write};
use crate::peers::{DEVICE_PASSWORD, SEQUENCED, assert_each_stored_once, node_rig, numbered, send, wait_for_alert};
use crate::support::{Lab, in_project, output_of};
use crate::wire::wait_for;

const DAEMON_PASSWORD: &str = "the daemon's own";

fn shipped(name: &str) -> String {
    fs::read_to_string(in_project("deploy").join(name)).unwrap()
}

impl Server {
    /// Only the port and the folder differ from the shipped files. The rigs `node` and `cbr-1` have accounts.
    pub(super) fn shipped_mosquitto() -> Self {
        Self::mosquitto(|port, folder| {
            write(folder, "lempung.acl", &shipped("mosquitto.acl"));
            let passwords = write(folder, "passwords", "");
            for account in [["lempung", DAEMON_PASSWORD], ["node", DEVICE_PASSWORD], ["cbr-1", DEVICE_PASSWORD]] {
                output_of(Command::new("mosquitto_passwd").args(["-b", &passwords]).args(account));
            }
            for name in ["lempung.acl", "passwords"] {
                fs::set_permissions(folder.join(name), fs::Permissions::from_mode(0o644)).unwrap();
            }
            let network = shipped("mosquitto-network.conf").replace("/etc/mosquitto", folder.to_str().unwrap());
            shipped("mosquitto.conf") + &network.replace("listener 1883", &format!("listener {port} 127.0.0.1"))
        })
    }

    /// Whether the broker let the client in.
    fn publish(&self, account: &[&str], topic: &str, payload: &str) -> bool {
        let mut client = Command::new("mosquitto_pub");
        client.args(["-h", "127.0.0.1", "-p", &self.port.to_string(), "-q", "1", "-t", topic, "-m", payload]);
        client.args(account).output().unwrap().status.success()
    }
}

/// A laboratory whose `[mqtt]` table has the daemon's account.
pub(super) fn lab_with_account(configuration: &str) -> Lab {
    let account = "[mqtt]\nusername = \"lempung\"\npassword_file = \"password\"";
    let lab = Lab::new(&configuration.replace("[mqtt]", account));
    write(lab.folder.path(), "password", DAEMON_PASSWORD);
    lab
}

#[test]
#[ignore = "needs mosquitto and mosquitto-clients"]
fn only_a_rig_itself_can_publish_on_its_topic() {
    let broker = Server::shipped_mosquitto();
    let lab = lab_with_account(&node_rig(broker.port, SEQUENCED));
    let daemon = lab.start_connected();
    let forged = r#"{"seq":500,"dial":0}"#;
    assert!(!broker.publish(&[], "lab/node", forged));
    assert!(!broker.publish(&["-u", "node", "-P", "a guess"], "lab/node", forged));
    for account in [["-u", "cbr-1", "-P", DEVICE_PASSWORD], ["-u", "lempung", "-P", DAEMON_PASSWORD]] {
        assert!(broker.publish(&account, "lab/node", forged));
    }
    // The broker keeps the order, so whatever it let through would be stored before these.
    send(broker.port, &numbered(0..3));
    daemon.api.wait_until_stored(3).unwrap();
    assert_each_stored_once(&lab, 3);
}

#[test]
#[ignore = "needs mosquitto and mosquitto-clients"]
fn the_sketchs_messages_are_stored_once_each() {
    let (sketch, broker) = (shipped("esp32/rig_node/rig_node.ino"), Server::shipped_mosquitto());
    let between = |start: &str, end| sketch.split_once(start).unwrap().1.split_once(end).unwrap().0;
    let constant = |name| between(&format!("const char {name}[] = \""), "\";").replace("\\\"", "\"");
    let channel = |name| format!("channel.{name} = {{ source = \"cbr-node\", field = \"{name}\", unit = \"mm\" }}\n");
    let lab = lab_with_account(&format!(
        "[mqtt]\nurl = \"mqtt://127.0.0.1:{}\"\n{}[[rig]]\nid = \"cbr-1\"\nkind = \"cbr\"\n{}{}",
        broker.port,
        between("/*\n", "*/"),
        channel("load").replace("mm", "kN"),
        channel("penetration")
    ));
    let daemon = lab.start_connected();
    // The second is sent again, as after a lost acknowledgement.
    for numbers in ["0 500 -12 7", "1 1000 40 8", "1 1000 40 8", "2 1500 95 9"] {
        let payload = output_of(Command::new("printf").arg(constant("PAYLOAD")).args(numbers.split(' ')));
        assert!(broker.publish(&["-u", &constant("RIG"), "-P", DEVICE_PASSWORD], &constant("TOPIC"), &payload));
    }
    daemon.api.wait_until_stored(6).unwrap();
    let mut stored: Vec<_> =
        lab.export("cbr-1").iter().map(|row| format!("{} {}", row["channel"], row["raw"])).collect();
    stored.sort();
    assert_eq!(stored, ["load -12", "load 40", "load 95", "penetration 7", "penetration 8", "penetration 9"]);
}

#[test]
#[ignore = "needs g++"]
fn the_sketch_begins_wifi_again_and_sends_what_it_measured_meanwhile() {
    let folder = tempfile::tempdir().unwrap();
    let (program, stand_ins) = (folder.path().join("sketch"), in_project("tests/integration/servers/esp32"));
    let mut compile = Command::new("g++");
    compile.args(["-std=c++17", "-Wall", "-Werror", "-o"]).arg(&program).arg(stand_ins.join("main.cpp"));
    output_of(compile.arg("-I").arg(&stand_ins).arg("-I").arg(in_project("deploy/esp32/rig_node")));
    // Ten minutes at two a second, of which five are without the network.
    let expected = (0..1200).map(|seq| format!(r#"{{"seq":{seq},"ms":{},"load":34,"penetration":35}}"#, seq * 500));
    assert_eq!(Vec::from_iter(output_of(&mut Command::new(program)).lines()), Vec::from_iter(expected));
}

/// Tasmota's own topic, QoS and zone, read by a laboratory that took its clock for Jakarta's.
#[test]
#[ignore = "needs mosquitto and mosquitto-clients"]
fn tasmota_is_let_through_and_its_clock_is_noticed() {
    let broker = Server::shipped_mosquitto();
    let rig = node_rig(broker.port, "time_zone = \"Asia/Jakarta\"").replace("lab/node", "tele/node/SENSOR");
    let lab =
        lab_with_account(&rig.replace("\"json\"", "\"tasmota\"").replace("field = \"dial\"", "field = \"ANALOG.A0\""));
    let daemon = lab.start_connected();
    wait_for("the offset to be noticed", || {
        let time =
            TimeZone::UTC.to_datetime(Timestamp::now() + SignedDuration::from_hours(1)).strftime("%FT%T").to_string();
        let mut client = Command::new("mosquitto_pub");
        client.args(["-h", "127.0.0.1", "-p", &broker.port.to_string(), "-u", "node", "-P", DEVICE_PASSWORD]);
        output_of(client.args([
            "-t",
            "tele/node/SENSOR",
            "-m",
            &format!(r#"{{"Time":"{time}","ANALOG":{{"A0":5}}}}"#),
        ]));
        std::thread::sleep(Duration::from_secs(1));
        Ok(daemon.api.get("/api/v1/rigs")?["items"][0]["sources"]["node"]["clock_ahead_s"].as_f64())
    })
    .unwrap();
    let alert = wait_for_alert(&daemon.api, "device-clock-off");
    assert!(alert["details"]["by"].as_str().unwrap().starts_with("-6h"), "{alert}");
    let flagged = lab.export("oed-1").into_iter().find(|row| row["flags"].contains("time-uncertain")).unwrap();
    let age = Timestamp::now().duration_since(flagged["time"].parse().unwrap());
    assert!(age.abs() < SignedDuration::from_mins(5), "{flagged:?}");
}
