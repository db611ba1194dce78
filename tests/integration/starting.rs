//! Nothing but a dead store keeps the daemon from recording.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::live_tests::dial_rig;
use crate::peers::{wait_for_alert, wait_until_cleared};
use crate::support::{Lab, error_of, output_of, wait_until};
use crate::wire::{Line, wait_for};

const LOGO: &str = "<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'><circle r='4'/></svg>";

fn assert_records(api: &Api, line: &Line) {
    wait_until(api, "/api/v1/rigs/oed-1", |rig| rig["sources"]["dials"]["connected"] == true);
    line.send("01A+0001.000\r").unwrap();
    api.wait_until_stored(1).unwrap();
}

fn faulty_parts(alerts: &Json) -> BTreeSet<&str> {
    let faults = alerts["items"].as_array().unwrap().iter().filter(|alert| alert["kind"] == "config-fault");
    faults.map(|alert| alert["subject"].as_str().unwrap()).collect()
}

#[test]
fn each_faulty_part_is_set_aside_with_an_alert_and_taken_up_once_it_is_mended() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&format!(
        "lab = {{ logo = \"logo.svg\", templates = \"ours\" }}\n\
         influxdb = {{ url = \"http://127.0.0.1:1\", org = \"lab\", bucket = \"soil\", token_file = \"token\" }}\n\
         nightly.mail = {{ server = \"127.0.0.1\", user = \"lab\", password_file = \"password\", from = \"lab@lab.example\", to = [\"manager@lab.example\"] }}\n\
         [[source]]\nid = \"press\"\nserial = \"/dev/lempung-test\"\nformat = \"mitutoyo\"\nbaud = \"fast\"\n\
         [[rig]]\nid = \"oed-2\"\nkind = \"oedometer\"\nchannel.dial = {{ source = \"press\", field = \"1\", unit = \"mm\" }}\n{}",
        dial_rig(&line)
    ));
    let write = |name: &str, text: &str| fs::write(lab.folder.path().join(name), text).unwrap();
    fs::create_dir_all(lab.folder.path().join("ours/labels")).unwrap();
    write("logo.svg", "%PDF");
    write("ours/labels/ours.toml", "[report");
    error_of(&mut lab.command("check"));
    let daemon = lab.start();
    let api = &daemon.api;
    assert_records(api, &line);
    let wait_for_faults = |parts: &[&str]| {
        wait_until(api, "/api/v1/alerts", |alerts| faulty_parts(alerts) == parts.iter().copied().collect())
    };
    wait_for_faults(&["influxdb", "lab.logo", "lab.templates", "nightly.mail", "source press"]);

    // A draft can go without the letterhead, but not a report that is issued.
    let sheet = json!({"test": "water-content", "readings": "tin (g),wet (g),dry (g)\n20,270,220"});
    api.post("/api/v1/tests", &json!({"sheet": sheet})).unwrap();
    let draft = wait_until(api, "/api/v1/tests/1", |test| test["report"].is_object())["report"].clone();
    let sign =
        |step| api.post(&format!("/api/v1/tests/1/report/{step}"), &json!({"fingerprint": draft["fingerprint"]}));
    sign("check").unwrap();
    assert!(sign("issue").unwrap_err().to_string().contains("409"));

    write("logo.svg", LOGO);
    write("password", "secret");
    write("ours/labels/ours.toml", "");
    write("ours/cbr.typ", "Sound\n#let (");
    let alerts = wait_for_faults(&["influxdb", "source press", "template"]);
    assert!(alerts.to_string().contains("cbr.typ, line 2"), "{alerts}");
    sign("issue").unwrap();
}

#[test]
fn a_broken_file_or_source_falls_back_on_the_last_good_one() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&format!("store.path = \"elsewhere\"\n{}", dial_rig(&line)));
    lab.start().stop();
    let good = fs::read_to_string(lab.config_path()).unwrap();
    for (broken, alert) in [
        (good.replace("[[rig]]", "[[rig]"), "config-refused"),
        ("\0".repeat(good.len()), "config-refused"),
        (String::new(), "config-refused"),
        (good.replace("mitutoyo", "mitsubishi"), "config-fault"),
    ] {
        fs::write(lab.config_path(), broken).unwrap();
        let daemon = lab.start();
        assert_records(&daemon.api, &line);
        wait_for_alert(&daemon.api, alert);
        fs::write(lab.config_path(), &good).unwrap();
        wait_until_cleared(&daemon.api, alert);
        daemon.stop();
    }
    assert_eq!(lab.export("oed-1").len(), 4);
}

#[test]
fn a_taken_address_or_a_lost_certificate_costs_only_the_dashboard() {
    let (line, lab) = (Line::open().unwrap(), Lab::new(""));
    let address = format!("127.0.0.1:{}", crate::broker::free_port().unwrap());
    let good = format!("{}[http]\nlisten = \"{address}\"\n", dial_rig(&line));
    fs::write(lab.config_path(), &good).unwrap();
    lab.start().stop();
    let records_more = || {
        let count = || output_of(lab.command("export").args(["--rig", "oed-1"])).lines().count();
        let before = count();
        wait_for("a reading", || Ok(line.send("01A+0001.000\r").ok().filter(|()| count() > before))).unwrap();
    };

    let taken = std::net::TcpListener::bind(&address).unwrap();
    let daemon = lab.start();
    records_more();
    drop(taken);
    wait_for("the dashboard", || Ok(daemon.api.get("/healthz").ok())).unwrap();
    daemon.stop();

    fs::write(lab.config_path(), good + "cert_file = \"lost.pem\"\nkey_file = \"lost.key\"\n").unwrap();
    let _daemon = lab.start();
    records_more();
    let in_clear = Api::new(format!("http://{address}"), String::new()).get("/healthz");
    assert!(in_clear.unwrap_err().to_string().contains("https://"));
}

/// The disk is a real one, of 16 MiB, that only the daemon and its shell see.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the right to mount, as root or in a user namespace"]
fn a_full_disk_can_be_started_again_and_again() {
    let lab = Lab::new("[[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = { unit = \"mm\" }");
    let script = r#"
        mkdir data && mount -t tmpfs -o size=16m tmpfs data || exit
        for signal in TERM TERM KILL TERM; do
          : >greeting
          "$0" run >greeting & daemon=$!
          until grep -q listening greeting; do kill -0 $daemon || exit; sleep 0.05; done
          kill -$signal $daemon; wait $daemon
          cat /dev/zero >>data/filler 2>/dev/null
        done
        rm data/filler && "$0" verify"#;
    let mut shell = std::process::Command::new("unshare");
    shell.args(["--map-root-user", "--mount", "bash", "-c", script, env!("CARGO_BIN_EXE_lempung")]);
    assert!(output_of(shell.current_dir(lab.folder.path())).contains("intact"));
}
