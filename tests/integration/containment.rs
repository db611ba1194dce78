//! A file, a template, a stored sheet or a source that is too much costs only itself.

use std::fs;

use lempung_journal::{Change, Event, Writer};
use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::broker::start_broker;
use crate::peers::{SEQUENCED, assert_each_stored_once, node_rig, numbered, send, wait_for_alert, wait_until_cleared};
use crate::support::{Lab, error_of, output_of, text_of_pdf, upload, wait_until};

const TEST: &str = "/api/v1/tests/1";
const SET_ASIDE: &str = "job-set-aside";
const MEMORY: &str = "LEMPUNG_WORKER_MIB";

/// Each holds 50 g of water in 200 g of soil, which is 25 %.
fn tins(count: usize) -> Json {
    json!({"test": "water-content", "readings": format!("tin (g),wet (g),dry (g)\n{}", "20,270,220\n".repeat(count))})
}

fn post_files(api: &Api, path: &str, files: &[(&str, String)]) -> anyhow::Result<Json> {
    let part = |(name, text): &(&str, String)| {
        format!("--part\r\nContent-Disposition: form-data; name=\"files\"; filename=\"{name}\"\r\n\r\n{text}\r\n")
    };
    let body = String::from_iter(files.iter().map(part)) + "--part--\r\n";
    api.post_bytes(path, "multipart/form-data; boundary=part", body.as_bytes())
}

fn with_template(template: &str) -> Lab {
    let lab = Lab::new("[lab]\ntemplates = \"own\"");
    fs::create_dir(lab.folder.path().join("own")).unwrap();
    fs::write(lab.folder.path().join("own/water-content.typ"), template).unwrap();
    lab
}

#[track_caller]
fn assert_set_aside(api: &Api, cause: &str) -> Json {
    let alert = wait_for_alert(api, SET_ASIDE);
    assert!(alert["subject"] == "test 1" && alert["details"]["reason"].as_str().unwrap().contains(cause), "{alert}");
    alert
}

#[test]
fn a_draft_that_takes_too_much_memory_is_set_aside_until_its_template_is_mended() {
    let lab = with_template("#(\"x\" * 1000000000).len()");
    let daemon = lab.start();
    daemon.api.post("/api/v1/tests", &json!({"sheet": tins(2)})).unwrap();
    let alert = assert_set_aside(&daemon.api, "768 MiB of memory");
    wait_until(&daemon.api, TEST, |test| test["analysis"]["results"]["water_content_percent"] == 25.0);
    drop(daemon);

    // It would fail if it tried that draft.
    output_of(lab.command("nightly").arg("--extra"));
    let daemon = lab.start();
    assert_eq!(wait_for_alert(&daemon.api, SET_ASIDE)["id"], alert["id"]);
    fs::write(lab.folder.path().join("own/water-content.typ"), "#set text(font: \"Noto Sans\")\nMended").unwrap();
    wait_until_cleared(&daemon.api, SET_ASIDE);
    let test = wait_until(&daemon.api, TEST, |test| test["report"].is_object());
    assert_eq!(text_of_pdf(&daemon.api.bytes(test["report"]["pdf"].as_str().unwrap()).unwrap()), "Mended");
}

#[test]
fn a_template_that_never_ends_is_stopped_and_aborting_its_test_clears_the_alert() {
    let lab = with_template("#for a in range(9999) { for b in range(9999) { for c in range(9999) {} } }");
    let daemon = lab.start_with(&[("LEMPUNG_WORKER_SECONDS", "1")]);
    daemon.api.post("/api/v1/tests", &json!({"sheet": tins(2)})).unwrap();
    assert_set_aside(&daemon.api, "longer than the 1 s");
    daemon.api.post(&format!("{TEST}/actions"), &json!({"action": "abort", "reason": "a slip"})).unwrap();
    wait_until_cleared(&daemon.api, SET_ASIDE);
    daemon.stop();
    assert!(error_of(lab.command("run").env(MEMORY, "much")).contains(MEMORY));
}

#[test]
fn a_file_that_is_too_much_for_its_worker_costs_no_other_file() {
    let lab = Lab::new("");
    let daemon = lab.start_with(&[(MEMORY, "24")]);
    let heavy = ("heavy.json", format!("{{\"x\":[{}0]}}", "0,".repeat(1_000_000)));
    let refusal = post_files(&daemon.api, "/api/v1/uploads", std::slice::from_ref(&heavy)).unwrap_err().to_string();
    assert!(refusal.contains("422") && refusal.contains("heavy.json") && refusal.contains("24 MiB"), "{refusal}");
    wait_until(&daemon.api, "/api/v1/alerts?all=true", |alerts| alerts["items"][0]["subject"] == "file heavy.json");

    let files = [heavy, ("many.json", tins(1001).to_string()), ("few.json", tins(2).to_string())];
    let read = post_files(&daemon.api, "/api/v1/imports", &files).unwrap()["files"].clone();
    assert!(read[0]["error"].as_str().unwrap().contains("24 MiB"), "{read}");
    assert!(read[1]["error"].as_str().unwrap().contains("1000 rows of trials"), "{read}");
    assert_eq!(read[2]["tests"], json!([{"id": 1, "new": true}]));
    let refusal = daemon.api.post("/api/v1/tests", &json!({"sheet": tins(1001)})).unwrap_err().to_string();
    assert!(refusal.contains("1000 rows of trials") && refusal.contains("sheet/readings"), "{refusal}");
    let refusal = daemon.api.post("/api/v1/tests", &json!({"sheet": vec![json!({"a": 0}); 60_000]})).unwrap_err();
    assert!(refusal.to_string().contains("413"), "{refusal}");
}

/// Found by fuzzing: every cell may be a heading, and each is compared with all that are known.
#[test]
fn a_paste_is_read_by_a_worker_which_is_stopped_if_it_is_nothing_but_headings() {
    let lab = Lab::new("");
    let daemon = lab.start_with(&[("LEMPUNG_WORKER_SECONDS", "2")]);
    let paste = |text: &str| {
        let columns = [json!({"key": "dial", "unit": "mm", "filled": true})];
        let body = json!({
            "test": "consolidation", "table": "specimen/readings", "text": text, "columns": columns, "column": 0, "answers": {},
        });
        let request = ureq::post(format!("{}/tests/new/paste", daemon.api.base)).config().proxy(None).build();
        let answer = request.header("authorization", format!("Bearer {}", lab.token())).send_json(body);
        answer.unwrap().body_mut().read_to_string().unwrap()
    };
    assert!(paste(&("dial a\t".repeat(990) + "\n").repeat(120)).contains("longer than the 2 s"));
    assert!(paste("dial (cm)\n1.5\n2.5").contains("[&quot;15&quot;,&quot;25&quot;]"));
}

#[test]
fn a_sheet_that_was_stored_before_there_were_limits_opens_even_if_it_cannot_be_worked_out() {
    const COUNT: usize = 10_000;
    let lab = Lab::new("");
    let daemon = lab.start();
    daemon.api.post("/api/v1/tests", &json!({"sheet": tins(2)})).unwrap();
    daemon.stop();
    let (sheet, at) =
        (lempung_sheet::to_json(&lempung_sheet::from_json(&tins(COUNT)).unwrap()), jiff::Timestamp::now());
    let body = json!({"at": at, "era": 0, "by": "manager", "event": "amended", "sheet": sheet, "reason": "more"});
    let event = Event { at, subject: "test/1".to_owned(), body: body.to_string() };
    let mut journal = Writer::open(&lab.folder.path().join("data")).unwrap();
    journal.commit(&Change { events: vec![event], ..Change::default() }).unwrap();
    drop(journal);

    let daemon = lab.start_with(&[(MEMORY, "12")]);
    daemon.api.post(&format!("{TEST}/actions"), &json!({"action": "note", "text": "Seen"})).unwrap();
    assert_set_aside(&daemon.api, "working out test 1 was stopped");
    assert_eq!(daemon.api.get(TEST).unwrap()["sheet"], sheet);
    for page in ["/tests/1", "/tests/1/review"] {
        assert!(String::from_utf8(daemon.api.bytes(page).unwrap()).unwrap().contains("12 MiB"), "{page}");
    }
    drop(daemon);

    let daemon = lab.start_with(&[(MEMORY, "64")]);
    let test = wait_until(&daemon.api, TEST, |test| test["analysis"].is_object());
    assert_eq!(test["analysis"]["results"]["trials"].as_array().unwrap().len(), COUNT);
    assert_set_aside(&daemon.api, "typesetting its report was stopped");
}

#[cfg(target_os = "linux")]
#[test]
fn a_worker_that_is_killed_is_replaced_and_none_outlives_its_daemon() {
    use nix::sys::signal::{Signal, kill};
    use nix::unistd::Pid;

    let lab = Lab::new("");
    let daemon = lab.start();
    // Nothing, once it has ended.
    let parent_of = |pid: Pid| {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
        let mut fields = stat.rsplit_once(") ")?.1.split(' ');
        fields.next().filter(|state| *state != "Z").and(fields.next()?.parse().ok().map(Pid::from_raw))
    };
    let workers_after_test = |id: u32| {
        upload(&daemon.api, "", "water-content-bojonegoro");
        wait_until(&daemon.api, &format!("/api/v1/tests/{id}"), |test| test["report"].is_object());
        let all = fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        Vec::from_iter(all.map(Pid::from_raw).filter(|pid| parent_of(*pid) == Some(daemon.pid())))
    };
    let first = workers_after_test(1);
    assert_eq!((first.len(), &workers_after_test(2)), (2, &first));
    first.iter().for_each(|pid| kill(*pid, Signal::SIGKILL).unwrap());
    let second = workers_after_test(3);
    assert!(second.len() == 2 && second.iter().all(|pid| !first.contains(pid)));
    assert!(!daemon.api.get("/api/v1/alerts?all=true").unwrap().to_string().contains(SET_ASIDE));
    drop(daemon);
    crate::wire::wait_for("the workers to end", || {
        Ok(second.iter().all(|pid| parent_of(*pid).is_none()).then_some(()))
    })
    .unwrap();
}

#[test]
fn junk_from_a_source_leaves_samples_a_count_and_an_alert_and_costs_no_reading() {
    let broker = start_broker().unwrap();
    let lab = Lab::new(&node_rig(broker, SEQUENCED));
    let daemon = lab.start_connected();
    let junk = Vec::from_iter((0..500).map(|number| format!("junk {number}")));
    send(broker, &[numbered(0..10), junk, numbered(10..20)].concat());
    assert_eq!(wait_for_alert(&daemon.api, "frames-rejected")["subject"], "source node");
    daemon.api.wait_until_stored(20).unwrap();
    daemon.stop();
    assert_each_stored_once(&lab, 20);
    let rows = output_of(lab.command("export").args(["rejects", "--rig", "oed-1"]));
    let left_out = |row: &str| row.split_once(" more since")?.0.rsplit_once('[')?.1.parse::<usize>().ok();
    let (kept, counted) = (rows.lines().count() - 1, rows.lines().filter_map(left_out).sum::<usize>());
    assert!(kept < 210 && kept + counted == 500, "{kept} kept and {counted} counted");
}
