//! The mirror ends up equal to the journal, though the database was down and the daemon was killed meanwhile.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use jiff::Timestamp;
use serde_json::{Value as Json, json};

use super::Server;
use crate::broker::start_broker;
use crate::live_tests::{consolidation, dial, finished};
use crate::mirror::influxdb;
use crate::peers::{Scripted, TIMED, node_rig, send, wait_for_alert, wait_until_cleared};
use crate::support::{Lab, at, output_of, upload};
use crate::wire::wait_for;

const SECONDS: u32 = 9000;

/// Microseconds and a number.
type Point = (i64, f64);

/// What the database should hold.
pub struct Expected {
    lab: Lab,
    raw: Vec<Point>,
    value: Vec<Point>,
    t50_min: f64,
}

/// A reading each second, and each minute a second one with the same time and two late ones that share an earlier time.
fn messages(seconds: std::ops::Range<u32>) -> Vec<String> {
    let message = |second: u32, offset: f64| {
        json!({"ms": at(second.into()).as_millisecond(), "dial": dial(second) + offset}).to_string()
    };
    let of_second = |second| match second % 60 {
        30 => vec![
            message(second, 0.0),
            message(second, 1e-4 / 3.0),
            message(second - 5, 1e-5),
            message(second - 5, 2e-5),
        ],
        _ => vec![message(second, 0.0)],
    };
    seconds.flat_map(of_second).collect()
}

/// Runs a load step with the `[influxdb]` table given, and takes the database down for the middle of it.
fn run_with_outage(site: &str, table: &str, mut set_up: impl FnMut(bool)) -> Expected {
    let broker = start_broker().unwrap();
    let calibration = "[[rig.calibration]]\nchannel = \"dial\"\nvalid_from = 2026-01-01\nslope = 1.003\n";
    let alerts = "[alerts]\nmirror_behind_after = \"3 s\"\n";
    let lab = Lab::new(&format!("site = \"{site}\"\n{}{calibration}{alerts}{table}", node_rig(broker, TIMED)));
    let daemon = lab.start_connected();
    let mut test = consolidation("oed-1", 1, "at-once");
    test["at"] = json!(at(0.0));
    daemon.api.post("/api/v1/tests", &test).unwrap();
    let parts = [0..1000, 1000..8000, 8000..SECONDS].map(messages);
    send(broker, &parts[0]);
    daemon.api.wait_until_stored(parts[0].len() as u64).unwrap();
    let journal = lempung_journal::Reader::open(&lab.folder.path().join("data")).unwrap();
    wait_for("the mirror's first batch", || Ok(journal.note("mirror-cursor")?.filter(|cursor| !cursor.contains("{}"))))
        .unwrap();

    set_up(false);
    send(broker, &parts[1]);
    let analysis = finished(&daemon.api, "/api/v1/tests/1");
    // So that the results of the other kinds of test meet the server's parser too.
    for (id, example) in (2..).zip(["cbr-soaked-bojonegoro", "triaxial-cu-simulated-clay", "swell-b-sni-annex"]) {
        upload(&daemon.api, "", example);
        finished(&daemon.api, &format!("/api/v1/tests/{id}"));
    }
    wait_for_alert(&daemon.api, "mirror-behind");
    drop(daemon);
    let daemon = lab.start_connected();
    send(broker, &parts[2]);
    let count: usize = parts.iter().map(Vec::len).sum();
    let rows = wait_for("every reading", || Ok(Some(lab.export("oed-1")).filter(|rows| rows.len() == count))).unwrap();
    set_up(true);
    wait_until_cleared(&daemon.api, "mirror-behind");
    daemon.stop();

    let column = |name: &str| {
        let time = |text: &str| text.parse::<Timestamp>().unwrap().as_microsecond();
        sorted(rows.iter().map(|row| (time(&row["time"]), row[name].parse().unwrap())))
    };
    let t50_min = analysis["results"]["steps"][0]["log_time"]["t50_min"].as_f64().unwrap();
    Expected { raw: column("raw"), value: column("value"), t50_min, lab }
}

fn sorted(points: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut points: Vec<_> = points.collect();
    points.sort_by(|a, b| a.partial_cmp(b).unwrap());
    points
}

pub(super) fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into()
}

/// An InfluxDB of either version.
#[derive(Clone)]
pub struct Influx {
    pub write_url: String,
    /// Takes InfluxQL, and names the database.
    pub query_url: String,
    pub token: String,
}

impl Influx {
    /// With the database `soil` made.
    pub(super) fn version_1(server: &Server) -> Self {
        let at_path = |path| format!("{}/{path}?db=soil", server.url());
        let influx = Self { write_url: at_path("write"), query_url: at_path("query"), token: "unused".to_owned() };
        influx.query("CREATE DATABASE soil");
        influx
    }

    /// The daemon writes through a relay that passes bodies on untouched, and answers 503 during the outage.
    pub fn assert_mirror_is_exact(&self) {
        let is_up = Arc::new(AtomicBool::new(true));
        let (influx, passes) = (self.clone(), is_up.clone());
        let relay =
            Scripted::start(
                move |body| if passes.load(Ordering::Relaxed) { influx.write(body) } else { (503, String::new()) },
            );
        let site = format!("test-{}", Timestamp::now().as_millisecond());
        let expected = run_with_outage(&site, &influxdb(&relay.url), |up| is_up.store(up, Ordering::Relaxed));
        let select = |field: &str, measurement: &str| {
            let tag = if measurement == "step" { "step = '1'" } else { "channel = 'dial'" };
            self.query(&format!("SELECT {field} FROM {measurement} WHERE site = '{site}' AND rig = 'oed-1' AND {tag}"))
        };
        let assert_equal = || {
            assert!(select("raw", "reading") == expected.raw, "the raw numbers differ");
            assert!(select("value", "reading") == expected.value, "the calibrated values differ");
        };
        assert_equal();
        let steps = select("log_time_t50_min", "step");
        assert_eq!(steps.last().unwrap().1, expected.t50_min);
        assert_eq!(self.query(&format!("SELECT cbr_percent FROM specimen WHERE site = '{site}'")).len(), 3);

        output_of(&mut expected.lab.command("backfill"));
        assert_equal();
        assert_eq!(select("log_time_t50_min", "step"), steps);
        assert!(relay.requests().iter().all(|request| matches!(request.status, 204 | 503)), "a line was refused");
    }

    fn authorization(&self) -> String {
        format!("Token {}", self.token)
    }

    pub(super) fn write(&self, lines: &str) -> (u16, String) {
        let mut answer =
            agent().post(&self.write_url).header("Authorization", self.authorization()).send(lines).unwrap();
        (answer.status().as_u16(), answer.body_mut().read_to_string().unwrap())
    }

    pub(super) fn series(&self, query: &str) -> Json {
        let request = agent().post(&self.query_url).header("Authorization", self.authorization());
        let answer: Json =
            request.query("epoch", "ns").query("q", query).send_empty().unwrap().body_mut().read_json().unwrap();
        assert!(answer["results"][0].is_object() && answer["results"][0]["error"].is_null(), "{answer}");
        answer["results"][0]["series"].clone()
    }

    pub(super) fn query(&self, query: &str) -> Vec<Point> {
        let series = self.series(query);
        let rows = series[0]["values"].as_array().into_iter().flatten();
        sorted(rows.map(|row| (row[0].as_i64().unwrap() / 1000, row[1].as_f64().unwrap())))
    }
}

impl Server {
    /// The points of one series in VictoriaMetrics.
    pub(super) fn export(&self, selector: &str) -> Vec<Point> {
        let request = agent().get(format!("{}/api/v1/export", self.url())).query("match[]", selector);
        let text = request.query("start", "0").call().unwrap().body_mut().read_to_string().unwrap();
        let parts: Vec<Json> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let column = |key: &'static str| {
            parts.iter().flat_map(move |part| part[key].as_array().unwrap()).map(|number| number.as_f64().unwrap())
        };
        sorted(column("timestamps").map(|ms| ms as i64 * 1000).zip(column("values")))
    }
}

#[test]
#[ignore = "needs influxd 1.6"]
fn influxdb_1_holds_every_time_and_number_exactly() {
    let server = Server::influxdb_1();
    Influx::version_1(&server).assert_mirror_is_exact();
}

#[test]
#[ignore = "needs influxd 1.6"]
fn what_influxdb_1_drops_is_counted_and_holds_up_nothing() {
    let (server, broker) = (Server::influxdb_1(), start_broker().unwrap());
    let influx = Influx::version_1(&server);
    // In this week's shard `raw` is now text, so every reading of that week is in conflict with it.
    assert_eq!(influx.write(&format!("reading raw=\"text\" {}", at(0.0).as_nanosecond())).0, 204);
    let relayed = influx.clone();
    let relay = Scripted::start(move |body| relayed.write(body));
    let lab = Lab::new(&(node_rig(broker, TIMED) + &influxdb(&relay.url)));
    let daemon = lab.start_connected();
    send(broker, &[1.0, 2.0, 1e6].map(|time| json!({"ms": at(time).as_millisecond(), "dial": 1}).to_string()));
    wait_for("the later reading", || Ok(influx.query("SELECT value FROM reading").pop())).unwrap();
    wait_for_alert(&daemon.api, "mirror-dropped");
    wait_for("the count", || Ok((crate::mirror::dropped(&daemon) == "2").then_some(()))).unwrap();
}

#[test]
#[ignore = "needs victoria-metrics"]
fn victoria_metrics_gets_everything_through_the_v2_endpoint() {
    let mut server = Server::victoria_metrics(&[]);
    let url = server.url();
    let expected = run_with_outage("north", &influxdb(&url), |up| if up { server.resume() } else { server.stop() });
    // A restart makes all that it has accepted searchable.
    server.stop();
    server.resume();
    // It keeps milliseconds and some twelve digits, and a batch that was sent twice is there twice.
    let coarse = |points: &[Point]| {
        let mut points = sorted(points.iter().map(|(micros, number)| (micros / 1000, (number * 1e9).round())));
        points.dedup();
        points
    };
    let export = |name: &str| server.export(&format!("{name}{{site=\"north\",rig=\"oed-1\"}}"));
    for (name, points) in [("reading_raw", &expected.raw), ("reading_value", &expected.value)] {
        let found = coarse(&export(name));
        assert_eq!(found.len(), points.len(), "{name}");
        assert!(found == coarse(points), "{name} differs");
    }
    assert!((export("step_log_time_t50_min").last().unwrap().1 / expected.t50_min - 1.0).abs() < 1e-9);
}
