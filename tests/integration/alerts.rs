//! Alerts on their way to people and to other programs.

use std::io::Read;
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use lempung_daemon::Clock;
use rumqttc::{Client, Event, MqttOptions, Packet, QoS};
use serde_json::{Value as Json, json};

use crate::broker::{free_port, start_broker};
use crate::peers::{Process, SEQUENCED, Scripted, TIMED, node_rig, numbered, send, wait_for_alert, wait_until_cleared};
use crate::support::{Lab, at, error_of, wait_until};

const ENGLISH: &str = "site = \"north\"\n[lab]\nlanguage = \"en\"\n";
/// No disk has this much free, so the alert is raised at once.
const DISK_LOW: &str = "[alerts]\ndisk_low_mb = 1_000_000_000_000\n";

pub fn webhook(id: &str, server: &Scripted, keys: &str) -> String {
    format!("[[webhook]]\nid = \"{id}\"\nurl = \"{}/hook\"\n{keys}\n", server.url)
}

/// The kind and state of each of the first `count` notices that a server accepted.
pub fn changes(server: &Scripted, count: usize) -> Vec<String> {
    let notices = server.wait_for_lines(count).into_iter().map(|line| serde_json::from_str::<Json>(&line).unwrap());
    notices.map(|notice| format!("{} {}", notice["kind"], notice["state"]).replace('"', "")).collect()
}

/// Gives a function that waits for the next topic and message under `filter`.
fn subscribe(broker: u16, filter: &str) -> impl Fn() -> (String, Json) + use<> {
    let (client, mut connection) = Client::builder(MqttOptions::new("frame", ("127.0.0.1", broker))).build();
    client.subscribe(filter, QoS::AtLeastOnce).unwrap();
    connection.iter().find(|event| matches!(event.as_ref().unwrap(), Event::Incoming(Packet::SubAck(_))));
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let _client = client;
        for event in connection.iter().map_while(Result::ok) {
            if let Event::Incoming(Packet::Publish(message)) = event {
                let topic = String::from_utf8_lossy(&message.topic).into_owned();
                sender.send((topic, serde_json::from_slice(&message.payload).unwrap())).ok();
            }
        }
    });
    move || receiver.recv_timeout(Duration::from_secs(120)).unwrap()
}

#[test]
fn step_events_go_out_over_mqtt() {
    let broker = start_broker().unwrap();
    let next = subscribe(broker, "lempung/north/alerts/+");
    let lab = Lab::new(&format!("{ENGLISH}[alerts]\ndisk_low_mb = 0\n{}", node_rig(broker, TIMED)));
    let daemon = lab.start_on(&Clock::controlled(at(7200.0)));
    daemon.api.wait_until_connected().unwrap();
    let mut test = crate::live_tests::consolidation("oed-1", 2, "at-once");
    test["at"] = json!(at(0.0));
    test["runs"][0]["stages"][1]["begin"] = json!("operator");
    daemon.api.post("/api/v1/tests", &test).unwrap();
    send(broker, &[0.0, 7201.0].map(|seconds| json!({"ms": at(seconds).as_millisecond(), "dial": 1}).to_string()));

    let (topic, complete) = next();
    assert_eq!(topic, "lempung/north/alerts/step-complete");
    assert_eq!(complete["message"], "oed-1: step 1 of test 1 is complete.");
    assert_eq!([&complete["site"], &complete["subject"], &complete["state"]], ["north", "oed-1", "announced"]);
    let (topic, due) = next();
    assert_eq!(topic, "lempung/north/alerts/next-load-due");
    assert_eq!([&due["state"], &due["details"]["next"]], ["raised", "100 kPa"]);
}

#[test]
fn a_silent_rig_and_an_absent_source_are_raised_and_cleared() {
    let (broker, server) = (start_broker().unwrap(), Scripted::with_switch(200).0);
    let rest = format!("[alerts]\nabsent_after = \"0.2 s\"\n{}", webhook("log", &server, "kinds = [\"rig-silent\"]"));
    let configuration = |port| format!("{}silent_after = \"1 s\"\n{rest}", node_rig(port, SEQUENCED));
    let lab = Lab::new(&configuration(free_port().unwrap()));
    let daemon = lab.start();
    assert_eq!(wait_for_alert(&daemon.api, "source-absent")["details"]["source"], "node");
    assert_eq!(wait_for_alert(&daemon.api, "rig-silent")["subject"], "oed-1");
    lab.configure(&configuration(broker));
    wait_until_cleared(&daemon.api, "source-absent");
    send(broker, &numbered(0..1));
    assert_eq!(changes(&server, 2)[..2], ["rig-silent raised", "rig-silent cleared"]);
}

#[test]
fn a_webhook_that_was_down_gets_everything_in_order_after_a_power_cut_and_holds_up_no_other() {
    let ((down, set_status), up) = (Scripted::with_switch(503), Scripted::with_switch(200).0);
    let only = "kinds = [\"disk-low\"]";
    let webhooks = webhook("down", &down, only) + &webhook("up", &up, only);
    let lab = Lab::new(&format!("{DISK_LOW}{webhooks}"));
    let daemon = lab.start();
    down.wait_for_requests(2);
    lab.configure(&format!("[alerts]\ndisk_low_mb = 0\n{webhooks}"));
    let both = ["disk-low raised", "disk-low cleared"];
    assert_eq!(changes(&up, 2), both);
    assert_eq!(wait_for_alert(&daemon.api, "webhook-failing")["subject"], "webhook down");
    drop(daemon);

    set_status(200);
    let daemon = lab.start();
    assert_eq!(changes(&down, 2), both);
    wait_until_cleared(&daemon.api, "webhook-failing");
    assert_eq!(changes(&up, 2), both);
}

#[test]
fn a_notice_that_is_refused_does_not_block_the_next() {
    let server = Scripted::start(|body| (if body.contains("raised\",\"subject") { 400 } else { 200 }, String::new()));
    let hook = webhook("chat", &server, "");
    let lab = Lab::new(&format!("{DISK_LOW}{hook}"));
    let daemon = lab.start();
    assert_eq!(wait_for_alert(&daemon.api, "webhook-failing")["details"]["reason"], "it answered 400 Bad Request");
    lab.configure(&format!("[alerts]\ndisk_low_mb = 0\n{hook}"));
    assert_eq!(changes(&server, 1), ["disk-low cleared"]);
}

/// Raises `disk-low` or clears it, and waits until `witness` has been told of `count` changes.
fn toggle_disk_low(lab: &Lab, hooks: &str, witness: &Scripted, count: usize) {
    let alerts = if count % 2 == 1 { DISK_LOW } else { "[alerts]\ndisk_low_mb = 0\n" };
    lab.configure(&format!("{alerts}{hooks}{}", webhook("witness", witness, "kinds = [\"disk-low\"]")));
    witness.wait_for_lines(count);
}

#[test]
fn alerts_for_a_wrong_chat_wait_until_it_is_mended() {
    let telegram = Scripted::start(|body| match body.contains("wrong") {
        true => {
            (400, json!({"ok": false, "error_code": 400, "description": "Bad Request: chat not found"}).to_string())
        }
        false => (200, json!({"ok": true}).to_string()),
    });
    let hook = |chat: &str| {
        let body = format!(r#"body = '{{"chat_id": "{chat}", "kind": "{{kind}}", "state": "{{state}}"}}'"#);
        webhook("chat", &telegram, &format!("kinds = [\"disk-low\"]\n{body}"))
    };
    let (lab, witness) =
        (Lab::new(&format!("[alerts]\ndisk_low_mb = 0\n{}", hook("wrong"))), Scripted::with_switch(200).0);
    let daemon = lab.start();
    (1..=3).for_each(|count| toggle_disk_low(&lab, &hook("wrong"), &witness, count));
    let reason = wait_for_alert(&daemon.api, "webhook-failing")["details"]["reason"].take();
    assert!(reason.as_str().unwrap().contains("chat not found"), "{reason}");
    drop(daemon);

    let daemon = lab.start();
    telegram.wait_for_requests(telegram.requests().len() + 3);
    lab.configure(&format!("{DISK_LOW}{}", hook("right")));
    assert_eq!(changes(&telegram, 3), ["disk-low raised", "disk-low cleared", "disk-low raised"]);
    wait_until_cleared(&daemon.api, "webhook-failing");
}

#[test]
fn notices_that_can_never_be_delivered_hold_up_no_others_though_they_come_in_a_row() {
    let first_alert = |body: &str| serde_json::from_str::<Json>(body).unwrap()["id"] == 1;
    let server = Scripted::start(move |body| (if first_alert(body) { 400 } else { 200 }, String::new()));
    let hook = webhook("chat", &server, "kinds = [\"disk-low\"]");
    let (lab, witness) = (Lab::new(&format!("[alerts]\ndisk_low_mb = 0\n{hook}")), Scripted::with_switch(200).0);
    let daemon = lab.start();
    (1..=4).for_each(|count| toggle_disk_low(&lab, &hook, &witness, count));
    server.wait_for_lines(2);
    wait_until_cleared(&daemon.api, "webhook-failing");
    assert_eq!(changes(&server, 2), ["disk-low raised", "disk-low cleared"]);
}

#[test]
fn a_webhook_is_left_alone_for_as_long_as_it_asks() {
    let flooded = json!({"ok": false, "error_code": 429, "parameters": {"retry_after": 2}}).to_string();
    let dated = "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\nRetry-After: Sun, 06 Nov 1994 08:49:39 GMT\r\n";
    let servers = [("", flooded), ("Retry-After: 2\r\n", String::new()), (dated, String::new())]
        .map(|(headers, text)| Scripted::with_headers(headers, move |_| (429, text.clone())));
    let hooks = ["a", "b", "c"].into_iter().zip(&servers).map(|(id, server)| webhook(id, server, ""));
    let lab = Lab::new(&format!("{DISK_LOW}{}", hooks.collect::<String>()));
    let _daemon = lab.start();
    for server in servers {
        let requests = server.wait_for_requests(2);
        assert!(requests[1].at - requests[0].at >= Duration::from_secs(2));
    }
}

#[test]
fn a_body_is_shaped_for_a_chat_service_and_secrets_stay_out_of_logs_and_alerts() {
    let (chat, refusing) = (Scripted::with_switch(200).0, Scripted::with_switch(400).0);
    let body = r#"body = '{"chat_id": "-100", "text": "[{site}] {message}"}'"#;
    let lab = Lab::new(&format!(
        "{ENGLISH}{DISK_LOW}\
         [[webhook]]\nid = \"chat\"\nurl = \"{}/bot{{token}}/sendMessage\"\ntoken_env = \"CHAT_TOKEN\"\n{body}\n\
         [[webhook]]\nid = \"refusing\"\nurl_file = \"url\"\ntoken_env = \"CHAT_TOKEN\"\n",
        chat.url
    ));
    std::fs::write(lab.folder.path().join("url"), format!("\u{feff}{}/hush-path\r\n", refusing.url)).unwrap();
    let mut run = lab.command("run");
    run.env("CHAT_TOKEN", "12:hush").env("LEMPUNG_LOG", "trace").stdout(Stdio::null()).stderr(Stdio::piped());
    let mut daemon = Process::start(&mut run);
    let mut stderr = daemon.0.stderr.take().unwrap();
    let log = std::thread::spawn(move || {
        let mut log = String::new();
        stderr.read_to_string(&mut log).map(|_| log).unwrap()
    });
    let (sent, refused) = (chat.wait_for_requests(2), refusing.wait_for_requests(1));
    daemon.stop();

    assert!(sent[0].head.starts_with("POST /bot12:hush/sendMessage ") && !sent[0].head.contains("Bearer"));
    assert!(refused[0].head.starts_with("POST /hush-path ") && refused[0].head.contains("Bearer 12:hush"));
    let text = |index: usize| serde_json::from_str::<Json>(&sent[index].body).unwrap()["text"].to_string();
    assert!(text(0).starts_with("\"[north] Only ") && text(1).contains("not reaching webhook refusing"), "{sent:#?}");
    let log = log.join().unwrap();
    assert!(
        log.contains("did not reach webhook refusing") && !log.contains("hush") && !text(1).contains("hush"),
        "{log}"
    );
}

#[test]
fn a_bad_webhook_or_database_is_refused_by_its_key_without_repeating_a_secret() {
    let hook = "[[webhook]]\nid = \"chat\"\nurl = \"http://127.0.0.1:1/hush\"";
    let database = "[influxdb]\norg = \"lab\"\nbucket = \"soil\"\nurl = \"http://127.0.0.1:1\"";
    for (configuration, key, mend) in [
        (hook.replace("http://", ""), "webhook[0].url", "https://"),
        (hook.replace("/hush", "/hush/{token}"), "webhook[0].url", "token_env"),
        (format!("{hook}\n{hook}"), "webhook[1].id", "rename"),
        (format!("{hook}\ntoken_env = \"hush\""), "webhook[0].token_env", "variable"),
        (format!("{hook}\ntoken = \"hush\""), "webhook[0].token", "token_env"),
        (format!("{hook}\nkinds = [\"silent\"]"), "webhook[0].kinds", "rig-silent"),
        (format!("{hook}\nformat = \"text\""), "webhook[0].body", "{message}"),
        (format!("{hook}\nbody = '{{\"text\": {{message}}}}'"), "webhook[0].body", "quotes"),
        (format!("{hook}\nbody = '\"{{mesage}}\"'"), "webhook[0].body", "{message}"),
        (database.replace("http://", ""), "influxdb.url", "http://127.0.0.1:8086"),
        (database.replace(":1", ":1/prefix"), "influxdb.url", "end at the port"),
        (database.replace("//", "//lab:hush@"), "influxdb.url", "token_env"),
        (format!("{database}\ntoken_file = \"hush\""), "influxdb.token_file", "cannot read"),
        (format!("{}\nca_file = \"rigs.toml\"", database.replace("http", "https")), "influxdb.ca_file", "PEM"),
    ] {
        let error = error_of(&mut Lab::new(&configuration).command("check"));
        assert!(error.contains(key) && error.contains(mend) && !error.contains("hush"), "{configuration}: {error}");
    }
}

#[test]
fn a_clock_behind_the_last_reading_is_an_alert_until_it_is_set() {
    let broker = start_broker().unwrap();
    let lab = Lab::new(&node_rig(broker, SEQUENCED));
    let daemon = lab.start_on(&Clock::controlled(at(3600.0)));
    daemon.api.wait_until_connected().unwrap();
    send(broker, &numbered(0..1));
    wait_until(&daemon.api, "/healthz", |health| health["readings_stored"] == 1);
    drop(daemon);

    let clock = Clock::controlled(at(0.0));
    let daemon = lab.start_on(&clock);
    wait_for_alert(&daemon.api, "clock-behind");
    clock.step(jiff::SignedDuration::from_hours(2));
    wait_until_cleared(&daemon.api, "clock-behind");
}
