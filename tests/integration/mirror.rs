//! The InfluxDB mirror against a scripted server. `servers/` has it against real ones.

use serde_json::json;

use crate::broker::start_broker;
use crate::peers::{SEQUENCED, Scripted, TIMED, node_rig, numbered, send, wait_for_alert, wait_until_cleared};
use crate::support::{Lab, Running, at, error_of, output_of};

pub fn influxdb(url: &str) -> String {
    format!("[influxdb]\nurl = \"{url}\"\norg = \"lab\"\nbucket = \"soil\"\n")
}

/// A daemon that has stored the readings 0 to 7, and has then been told of `server`, so that they are one batch.
fn with_eight_readings(server: &Scripted, keys: &str) -> (Lab, Running, u16) {
    let broker = start_broker().unwrap();
    let lab = Lab::new(&node_rig(broker, SEQUENCED));
    let daemon = lab.start_connected();
    send(broker, &numbered(0..8));
    daemon.api.wait_until_stored(8).unwrap();
    std::fs::write(lab.folder.path().join("token"), "hush\n").unwrap();
    lab.configure(&format!("{}{}token_file = \"token\"\n{keys}", node_rig(broker, SEQUENCED), influxdb(&server.url)));
    (lab, daemon, broker)
}

fn raws(lines: Vec<String>) -> Vec<u32> {
    lines.iter().map(|line| line.split_once("raw=").unwrap().1.split_once('.').unwrap().0.parse().unwrap()).collect()
}

fn answer(status: u16, text: &str) -> (u16, String) {
    (status, text.to_owned())
}

#[test]
fn lines_hold_finite_floats_and_keep_equal_times_apart_and_backfill_corrects_them() {
    let (broker, server) = (start_broker().unwrap(), Scripted::with_switch(204).0);
    let calibrated = |slope| {
        let calibration =
            format!("[[rig.calibration]]\nchannel = \"dial\"\nvalid_from = 2026-01-01\nslope = {slope}\n");
        format!("time_zone = \"Asia/Jakarta\"\n{}{calibration}{}", node_rig(broker, TIMED), influxdb(&server.url))
    };
    let lab = Lab::new(&calibrated(2));
    let daemon = lab.start_connected();
    let readings = [(1.0, 1.0), (1.0, 0.25), (86_400.0, 1e308), (1.0, -3.0), (1.0, 1e-7)];
    send(
        broker,
        &readings.map(|(seconds, dial)| json!({"ms": at(seconds).as_millisecond(), "dial": dial}).to_string()),
    );
    let line = |rest| format!("reading,channel=dial,rig=oed-1,site=lab {rest}");
    let expected = [
        "raw=1.0,value=2.0 1767571201000000000",
        "raw=0.25,value=0.5 1767571201000001000",
        "raw=1e308 1767657600000000000",
        "raw=-3.0,value=-6.0 1767571201000000004",
        "raw=1e-7,value=2e-7 1767571201000000005",
    ];
    assert_eq!(server.wait_for_lines(5), expected.map(line));
    assert!(server.requests()[0].head.starts_with("POST /api/v2/write?bucket=soil&org=lab&precision=ns "));

    lab.configure(&calibrated(4));
    let backfill = |arguments: &[&str]| output_of(lab.command("backfill").args(arguments));
    // Until the daemon has recorded the new calibration, the journal does not know it.
    crate::wire::wait_for("the correction", || Ok((lab.export("oed-1")[0]["value"] == "4").then_some(()))).unwrap();
    assert!(backfill(&["--rig", "oed-1", "--to", "2026-01-05"]).starts_with("Sent 4 readings"));
    let again = server.wait_for_lines(9).split_off(5);
    assert_eq!(
        [&again[0], &again[2]],
        [&line("raw=1.0,value=4.0 1767571201000000000"), &line("raw=-3.0,value=-12.0 1767571201000000004")]
    );
    daemon.stop();
    assert!(backfill(&["--from", "2026-01-06 07:00"]).starts_with("Sent 1 readings"));
    assert!(backfill(&["--from", "2026-01-06T00:00:01Z"]).starts_with("Sent 0 readings"));
    for (arguments, mend) in [(["--rig", "oed-9"], "oed-1"), (["--from", "5/1/2026"], "2026-08-17")] {
        assert!(error_of(lab.command("backfill").args(arguments)).contains(mend));
    }
}

/// As InfluxDB 3 Core words an error of its write buffer at `/api/v2/write`.
fn write_buffer_error(cause: &str) -> (u16, String) {
    (400, json!({"code": "invalid", "message": format!("write buffer error: {cause}")}).to_string())
}

#[test]
fn only_the_lines_that_a_server_finds_bad_are_left_out_and_they_are_counted() {
    /// It is given the first bad line and its number, and stores nothing of that request.
    type Objector = fn(usize, &str) -> (u16, String);
    const SERVERS: [Objector; 3] = [
        |_, _| write_buffer_error("line protocol parse failed: invalid column type for column 'raw'"),
        |number, _| (400, json!({"error": "line protocol parsing error", "data": {"line_number": number}}).to_string()),
        |_, line| (400, json!({"code": "invalid", "message": format!("unable to parse '{line}': bad")}).to_string()),
    ];
    for object in SERVERS {
        let server = Scripted::start(move |body| {
            let bad = (1..).zip(body.lines()).find(|(_, line)| line.contains("raw=2.0") || line.contains("raw=5.0"));
            bad.map_or(answer(204, ""), |(number, line)| object(number, line))
        });
        let (lab, daemon, _) = with_eight_readings(&server, "");
        wait_for_alert(&daemon.api, "mirror-dropped");
        assert_eq!(raws(server.wait_for_lines(6)), [0, 1, 3, 4, 6, 7]);
        assert_eq!(dropped(&daemon), "2");
        let journal = lempung_journal::Reader::open(&lab.folder.path().join("data")).unwrap();
        let loss = journal.events_after(0, "mirror", 9).unwrap().remove(0).1.body;
        assert!(["\"lines\":2", "raw=2.0", "raw=5.0"].iter().all(|part| loss.contains(part)), "{loss}");
        assert!(error_of(&mut lab.command("backfill")).contains("left some of them out: 400"));
    }
}

pub fn dropped(daemon: &Running) -> String {
    let metrics = String::from_utf8(daemon.api.bytes("/metrics").unwrap()).unwrap();
    metrics.lines().find_map(|line| line.strip_prefix("lempung_mirror_dropped_total ")).unwrap().to_owned()
}

#[test]
fn a_400_for_a_fault_of_the_servers_own_loses_nothing_though_it_has_taken_lines_before() {
    let mut requests = 0;
    let server = Scripted::start(move |_| {
        requests += 1;
        if (2..5).contains(&requests) { write_buffer_error("error from wal: wal is shutdown") } else { answer(204, "") }
    });
    let (_lab, daemon, broker) = with_eight_readings(&server, "");
    server.wait_for_lines(8);
    send(broker, &numbered(8..12));
    assert_eq!(raws(server.wait_for_lines(12)), Vec::from_iter(0..12));
    assert_eq!(dropped(&daemon), "0");
}

#[test]
fn a_413_halves_the_batch_and_loses_nothing() {
    let server = Scripted::start(|body| answer(if body.lines().count() > 3 { 413 } else { 204 }, ""));
    let _running = with_eight_readings(&server, "");
    assert_eq!(raws(server.wait_for_lines(8)), [0, 1, 2, 3, 4, 5, 6, 7]);
    let sizes: Vec<_> = server.requests().iter().map(|request| request.body.lines().count()).collect();
    assert_eq!(sizes, [8, 4, 2, 2, 2, 2]);
}

#[test]
fn a_partial_write_is_counted_and_passed() {
    let text = "partial write: points beyond retention policy dropped=3";
    for status in [422, 400, 500] {
        let server =
            Scripted::start(move |body| if body.contains("raw=0.0") { answer(status, text) } else { answer(204, "") });
        let (_lab, daemon, broker) = with_eight_readings(&server, "");
        assert_eq!(wait_for_alert(&daemon.api, "mirror-dropped")["details"]["reason"], format!("{status} {text}"));
        send(broker, &numbered(8..9));
        assert_eq!(raws(server.wait_for_lines(1)), [8]);
        assert_eq!((server.requests().len(), dropped(&daemon).as_str()), (2, "3"));
    }
}

#[test]
fn a_401_a_404_or_a_400_to_everything_holds_the_readings_and_alerts() {
    for status in [401, 404, 400, 422] {
        let (server, set_status) = Scripted::with_switch(status);
        let (_lab, daemon, _) = with_eight_readings(&server, "");
        assert_eq!(wait_for_alert(&daemon.api, "mirror-refused")["details"]["reason"], status.to_string());
        assert!(server.requests()[0].head.contains("Token hush\r\n"));
        set_status(204);
        wait_until_cleared(&daemon.api, "mirror-refused");
        assert_eq!(raws(server.wait_for_lines(8)), [0, 1, 2, 3, 4, 5, 6, 7]);
    }
}

#[test]
fn a_429_or_a_5xx_is_sent_again_unchanged_and_the_cursor_outlives_the_daemon() {
    let (server, set_status) = Scripted::with_switch(429);
    let (lab, daemon, broker) = with_eight_readings(&server, "[alerts]\nmirror_behind_after = \"3 s\"");
    server.wait_for_requests(1);
    set_status(503);
    send(broker, &numbered(8..9));
    daemon.api.wait_until_stored(9).unwrap();
    wait_for_alert(&daemon.api, "mirror-behind");
    set_status(204);
    wait_until_cleared(&daemon.api, "mirror-behind");
    let requests = server.requests();
    assert!(requests[..requests.len() - 1].iter().all(|request| request.body == requests[0].body));
    drop(daemon);

    let _daemon = lab.start_connected();
    send(broker, &numbered(9..10));
    assert_eq!(raws(server.wait_for_lines(10)), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
}

#[test]
fn a_server_that_never_answers_holds_up_neither_recording_nor_a_reload() {
    let (mute, other) = (Scripted::with_switch(0).0, Scripted::with_switch(204).0);
    let (lab, daemon, broker) = with_eight_readings(&mute, "[alerts]\nmirror_behind_after = \"2 s\"");
    mute.wait_for_requests(1);
    assert_eq!(wait_for_alert(&daemon.api, "mirror-behind")["details"]["backlog"], "8");
    send(broker, &numbered(8..20));
    daemon.api.wait_until_stored(20).unwrap();
    lab.configure(&(node_rig(broker, SEQUENCED) + &influxdb(&other.url)));
    assert_eq!(raws(other.wait_for_lines(20)), Vec::from_iter(0..20));
    assert_eq!(mute.requests().len(), 1);
}
