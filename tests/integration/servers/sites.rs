//! Two daemons with the same rig and the same times, told apart in one database by their sites alone.

use serde_json::{Value as Json, json};

use super::Server;
use super::databases::{Influx, agent};
use crate::broker::start_broker;
use crate::mirror::influxdb;
use crate::peers::{Scripted, TIMED, node_rig, send};
use crate::support::{Lab, at, in_project};
use crate::wire::wait_for;

const READINGS: u32 = 500;
/// Each with the number that its readings count up from.
const SITES: [(&str, u32); 2] = [("north", 1000), ("south", 2000)];

fn readings_of(first: u32) -> Vec<(i64, f64)> {
    (0..READINGS).map(|second| (at(second.into()).as_microsecond(), f64::from(first + second))).collect()
}

/// Runs both at once, until `read` finds all of each site's readings in the database, and requires just those.
fn assert_sites_stay_apart(url: &str, read: impl Fn(&str) -> Vec<(i64, f64)>) {
    let _running = SITES.map(|(site, first)| {
        let broker = start_broker().unwrap();
        let lab = Lab::new(&format!("site = \"{site}\"\n{}{}", node_rig(broker, TIMED), influxdb(url)));
        let daemon = lab.start_connected();
        let message = |(micros, dial): (i64, f64)| json!({"ms": micros / 1000, "dial": dial}).to_string();
        send(broker, &readings_of(first).into_iter().map(message).collect::<Vec<_>>());
        (daemon, lab)
    });
    for (site, first) in SITES {
        let found = wait_for(site, || Ok(Some(read(site)).filter(|found| found.len() >= READINGS as usize))).unwrap();
        assert!(found == readings_of(first), "{site} differs");
    }
}

#[test]
#[ignore = "needs influxd 1.6"]
fn two_sites_share_an_influxdb_and_grafanas_queries_find_both() {
    let server = Server::influxdb_1();
    let influx = Influx::version_1(&server);
    let writer = influx.clone();
    let relay = Scripted::start(move |body| writer.write(body));
    assert_sites_stay_apart(&relay.url, |site| influx.query(&format!("SELECT raw FROM reading WHERE site = '{site}'")));

    let dashboard = std::fs::read_to_string(in_project("deploy/compose/grafana/dashboards/lempung.json")).unwrap();
    let dashboard: Json = serde_json::from_str(&dashboard).unwrap();
    let period = format!("time >= '{}' AND time < '{}'", at(0.0), at(60.0));
    let rows = |asker: &Json| {
        let filled = [
            ("$site", "(north|south)"),
            ("$rig", "oed-1"),
            ("$channel", "dial"),
            ("$timeFilter", &period),
            ("$__interval_ms", "60000"),
            ("$__interval", "1m"),
        ];
        let query = asker["query"].as_str().unwrap().to_owned();
        let series = influx.series(&filled.iter().fold(query, |query, (name, value)| query.replace(name, value)));
        let rows = series.as_array().into_iter().flatten().flat_map(|each| each["values"].as_array().unwrap());
        rows.map(|row| row[1].clone()).collect::<Json>()
    };
    let choices: Json = dashboard["templating"]["list"].as_array().unwrap().iter().map(rows).collect();
    assert_eq!(choices, json!([["north", "south"], ["oed-1"], ["dial"]]));
    let curves: Json = dashboard["panels"].as_array().unwrap().iter().map(|panel| rows(&panel["targets"][0])).collect();
    assert_eq!(curves, json!([[60, 60], [1029.5, 2029.5]]));
}

#[test]
#[ignore = "needs victoria-metrics"]
fn two_sites_share_a_victoria_metrics() {
    let server = Server::victoria_metrics(&[]);
    assert_sites_stay_apart(&server.url(), |site| {
        agent().get(format!("{}/internal/force_flush", server.url())).call().unwrap();
        let mut points = server.export(&format!("reading_raw{{site=\"{site}\"}}"));
        // It keeps both copies of a batch that was sent twice.
        points.dedup();
        points
    });
}
