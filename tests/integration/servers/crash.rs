//! The daemon killed again and again while a real broker delivers.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use lempung_journal::Reader;
use serde_json::{Value as Json, json};

use super::Server;
use super::broker::lab_with_account;
use crate::peers::{SEQUENCED, TIMED, assert_each_stored_once, node_rig, numbered, send};
use crate::support::{Lab, at};
use crate::wire::wait_for;

const MESSAGES: u64 = 100_000;
const KILLS: u64 = 25;
const MESSAGES_PER_ROUND: u64 = MESSAGES / KILLS;
const BROKER_RESTART_ROUNDS: [u64; 3] = [5, 12, 19];

fn journal(lab: &Lab) -> Reader {
    Reader::open(&lab.folder.path().join("data")).unwrap()
}

fn stored(lab: &Lab) -> u64 {
    journal(lab).last_readings().unwrap().values().map(|(number, _)| number + 1).sum()
}

fn gaps(lab: &Lab) -> Vec<Json> {
    let events = journal(lab).events_after(0, "gaps/oed-1", 1000).unwrap();
    events.iter().map(|(_, event)| serde_json::from_str::<Json>(&event.body).unwrap()["cause"].clone()).collect()
}

fn crash_test(keys: &str, messages: impl Fn(Range<u64>) -> Vec<String>) {
    let mut broker = Server::shipped_mosquitto();
    let (port, lab) = (broker.port, lab_with_account(&node_rig(broker.port, keys)));
    // The broker keeps messages only for a subscriber that it has met.
    lab.start_connected().stop();
    let (mut rounds, mut kills, mut copies) = (0, 0, 0);
    // A kill counts only if it left messages unstored.
    while kills < KILLS {
        assert!(rounds < 8 * KILLS, "the kills keep coming too late to prove anything");
        let (first, end) = (rounds * MESSAGES_PER_ROUND, (rounds + 1) * MESSAGES_PER_ROUND);
        let (payloads, behind, daemon) = (messages(first..end), first.saturating_sub(stored(&lab)), lab.start());
        std::thread::scope(|scope| {
            // Paced, so that the round is many commits long.
            scope.spawn(|| {
                for part in payloads.chunks(200) {
                    send(port, part);
                    std::thread::sleep(Duration::from_millis(20));
                }
            });
            // At a different point of each round, which in every third is the first commit of the backlog.
            let point = if rounds % 3 == 0 { 1 } else { behind + 1 + rounds * 617 % (MESSAGES_PER_ROUND / 2) };
            daemon.api.wait_until_stored(point).unwrap();
            if BROKER_RESTART_ROUNDS.contains(&rounds) {
                broker.stop();
                let before = stored(&lab);
                broker.resume();
                // The same daemon must find its way back.
                wait_for("a reading", || Ok((stored(&lab) > before || before == end).then_some(()))).unwrap();
            }
            let rigs = daemon.api.get("/api/v1/rigs").unwrap();
            copies += rigs["items"][0]["sources"]["node"]["duplicates"].as_u64().unwrap();
            drop(daemon);
        });
        rounds += 1;
        kills += u64::from(stored(&lab) < end);
    }

    let (sent, daemon) = (rounds * MESSAGES_PER_ROUND, lab.start());
    wait_for_last(&lab, sent);
    daemon.stop();
    println!("{sent} messages, {rounds} SIGKILLs ({kills} with messages unstored), {copies} second copies recognised");
    assert_each_stored_once(&lab, sent);
    assert_eq!(gaps(&lab), Vec::<Json>::new());
}

/// The broker keeps the order, so all before the last message have then been delivered too.
fn wait_for_last(lab: &Lab, count: u64) {
    let has_last = || journal(lab).last_readings().unwrap().values().any(|(_, last)| last.raw == (count - 1) as f64);
    wait_for("the last message", || Ok(has_last().then_some(()))).unwrap();
}

/// Mosquitto 2.0.11 answers each acknowledgement with a whole window, so a backlog comes as fast as it is read.
#[test]
#[ignore = "needs mosquitto"]
fn a_backlog_is_stored_once_though_the_daemon_is_killed_while_it_drains() {
    let broker = Server::shipped_mosquitto();
    let lab = lab_with_account(&node_rig(broker.port, SEQUENCED));
    lab.start_connected().stop();
    send(broker.port, &numbered(0..MESSAGES));
    for _ in 0..3 {
        lab.start().api.wait_until_stored(MESSAGES / 8).unwrap();
    }
    assert!(stored(&lab) < MESSAGES, "the backlog was not taken in parts");
    let daemon = lab.start();
    wait_for_last(&lab, MESSAGES);
    daemon.stop();
    assert_each_stored_once(&lab, MESSAGES);
}

/// Keeps every core busy until it is dropped.
struct Load(Arc<AtomicBool>);

impl Load {
    fn start() -> Self {
        let is_over = Arc::new(AtomicBool::new(false));
        for _ in 0..std::thread::available_parallelism().unwrap().get() {
            let is_over = is_over.clone();
            std::thread::spawn(move || while !is_over.load(Ordering::Relaxed) {});
        }
        Self(is_over)
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[test]
#[ignore = "needs mosquitto"]
fn bursts_are_stored_once_though_the_daemon_is_killed_on_a_busy_computer() {
    const BURST: u64 = 8000;
    let (broker, _load) = (Server::shipped_mosquitto(), Load::start());
    let lab = lab_with_account(&node_rig(broker.port, SEQUENCED));
    lab.start_connected().stop();
    for round in 0..5 {
        send(broker.port, &numbered(round * BURST..(round + 1) * BURST));
        let daemon = lab.start();
        daemon.api.wait_until_stored(1).unwrap();
        std::thread::sleep(Duration::from_millis(round * 25));
    }
    let daemon = lab.start();
    wait_for_last(&lab, 5 * BURST);
    daemon.stop();
    assert_each_stored_once(&lab, 5 * BURST);
}

#[test]
#[ignore = "needs mosquitto"]
fn a_backlog_that_a_killed_broker_brings_again_and_a_buffer_that_a_device_resends_are_stored_once() {
    const QUEUED: u64 = 30_000;
    let mut broker = Server::shipped_mosquitto();
    let lab = lab_with_account(&node_rig(broker.port, SEQUENCED));
    lab.start_connected().stop();
    send(broker.port, &numbered(0..QUEUED));
    // It saves as it stops, and not again before it is killed.
    broker.stop();
    broker.resume();
    let daemon = lab.start();
    daemon.api.wait_until_stored(QUEUED * 2 / 3).unwrap();
    drop(broker.process.take());
    broker.resume();
    send(broker.port, &numbered(0..QUEUED + 1));
    wait_for_last(&lab, QUEUED + 1);
    let rigs = daemon.api.get("/api/v1/rigs").unwrap();
    assert!(rigs["items"][0]["sources"]["node"]["duplicates"].as_u64().unwrap() > QUEUED * 3 / 2);
    daemon.stop();
    assert_each_stored_once(&lab, QUEUED + 1);
    assert_eq!(gaps(&lab), Vec::<Json>::new());
}

#[test]
#[ignore = "needs mosquitto"]
fn with_a_sequence_nothing_is_lost_or_stored_twice() {
    crash_test(SEQUENCED, numbered);
}

#[test]
#[ignore = "needs mosquitto"]
fn with_device_time_alone_nothing_is_lost_or_stored_twice() {
    let message = |number| json!({"ms": at(number as f64 / 10.0).as_millisecond(), "dial": number}).to_string();
    crash_test(TIMED, |numbers| numbers.map(message).collect());
}

#[test]
#[ignore = "needs mosquitto"]
fn what_a_default_broker_throws_away_is_recorded_as_a_gap() {
    let broker = Server::mosquitto(|port, _| format!("listener {port} 127.0.0.1\nallow_anonymous true\n"));
    let lab = Lab::new(&node_rig(broker.port, SEQUENCED));
    lab.start_connected().stop();
    send(broker.port, &numbered(0..5000));
    let daemon = lab.start();
    daemon.api.wait_until_stored(1000).unwrap();
    send(broker.port, &numbered(5000..5001));
    daemon.api.wait_until_stored(1001).unwrap();
    assert_eq!((stored(&lab), gaps(&lab)), (1001, vec![json!({"skipped": 4000})]));
}
