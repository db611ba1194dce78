//! A burst and a full disk lose nothing. `servers/` has the crash test.

use crate::broker::start_broker;
use crate::peers::{SEQUENCED, assert_each_stored_once, node_rig, numbered, send};
use crate::support::Lab;

#[test]
fn a_burst_is_taken_with_nothing_dropped() {
    const COUNT: u64 = 20_000;
    let broker = start_broker().unwrap();
    let lab = Lab::new(&node_rig(broker, SEQUENCED));
    let daemon = lab.start_connected();
    send(broker, &numbered(0..COUNT));
    daemon.api.wait_until_stored(COUNT).unwrap();
    assert_each_stored_once(&lab, COUNT);
}

/// A limit on the size of files stands in for the disk, since it needs no privilege and can be lifted from outside.
#[cfg(target_os = "linux")]
pub mod full_disk {
    use std::process::Command;

    use super::*;
    use crate::alerts::{changes, webhook};
    use crate::peers::{Scripted, wait_for_alert};
    use crate::support::{Running, output_of};

    pub fn limit_files(daemon: &Running, bytes: &str) {
        output_of(Command::new("prlimit").arg(format!("--pid={}", daemon.pid())).arg(format!("--fsize={bytes}:")));
    }

    #[test]
    fn raises_an_alert_and_resumes_by_itself() {
        let (broker, server) = (start_broker().unwrap(), Scripted::with_switch(200).0);
        let lab = Lab::new(&(node_rig(broker, SEQUENCED) + &webhook("chat", &server, "kinds = [\"store-failing\"]")));
        let daemon = lab.start_connected();
        send(broker, &numbered(0..100));
        daemon.api.wait_until_stored(100).unwrap();
        limit_files(&daemon, "0");
        send(broker, &numbered(100..1000));
        assert_eq!(changes(&server, 1), ["store-failing raised"]);
        assert_eq!(daemon.api.get("/healthz").unwrap()["readings_stored"], 100);

        limit_files(&daemon, "unlimited");
        daemon.api.wait_until_stored(1000).unwrap();
        assert_eq!(changes(&server, 2), ["store-failing raised", "store-failing cleared"]);
        assert_each_stored_once(&lab, 1000);
    }

    #[test]
    fn acknowledges_nothing_so_that_a_power_cut_then_loses_nothing() {
        let broker = start_broker().unwrap();
        let lab = Lab::new(&node_rig(broker, SEQUENCED));
        let daemon = lab.start_connected();
        limit_files(&daemon, "0");
        send(broker, &numbered(0..1000));
        wait_for_alert(&daemon.api, "store-failing");
        drop(daemon);
        let daemon = lab.start();
        daemon.api.wait_until_stored(1000).unwrap();
        assert_each_stored_once(&lab, 1000);
    }
}
