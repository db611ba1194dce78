//! Records that an auditor can prove: verification, backups, evidence bundles and exports.

mod bundles;
mod corrections;
mod damage;
mod exports;
mod fuzzing;
mod heads;
mod journal;
mod page;
mod raw_data;
mod worked;

use std::path::{Path, PathBuf};

use jiff::SignedDuration;
use lempung_daemon::Clock;
use serde_json::{Value as Json, json};

use self::fuzzing::mutation::Random;
use crate::api::Api;
use crate::live_tests::{consolidation, dial};
use crate::support::{Embedded, Lab, at, wait_until};
use crate::wire::{Line, wait_for};

const TEST: &str = "/api/v1/tests/1";
const NUMBER: &str = "UJI/0001";

/// A laboratory with its own letterhead and template, and one calibrated dial.
fn configuration(line: &Line, slope: f64) -> String {
    format!(
        "time_zone = \"Asia/Makassar\"\n[reports]\nnumber = \"UJI/{{serial}}\"\n\
         [lab]\nname = \"Soil Lab\"\nlogo = \"logo.svg\"\ntemplates = \".\"\n\
         [[source]]\nid = \"dials\"\nserial = {:?}\nformat = \"mitutoyo\"\n\
         [[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = {{ source = \"dials\", field = \"1\", unit = \"mm\" }}\n\
         [[rig.calibration]]\nchannel = \"dial\"\ncertificate = \"=K-1\"\nvalid_from = 2025-01-01\nslope = {slope:?}\n",
        line.path
    )
}

/// That laboratory, running, after one load step with a restart and a step of the clock in it.
struct Finished {
    daemon: Embedded,
    clock: Clock,
    lab: Lab,
    line: Line,
}

impl Finished {
    fn new() -> Self {
        let line = Line::open().unwrap();
        let lab = Lab::new(&configuration(&line, 1.0));
        let template = "#import \"frame.typ\": *\n#show: report\n#read(\"parts/remark.txt\")";
        let logo = "<svg xmlns='http://www.w3.org/2000/svg' width='9' height='9'><circle r='4'/></svg>";
        std::fs::create_dir(lab.folder.path().join("parts")).unwrap();
        for (name, text) in [("logo.svg", logo), ("consolidation.typ", template), ("parts/remark.txt", "Our own")] {
            std::fs::write(lab.folder.path().join(name), text).unwrap();
        }
        let clock = Clock::controlled(at(0.0));
        let mut new = Self { daemon: lab.start_on(&clock), clock, lab, line };
        new.daemon.api.wait_until_connected().unwrap();
        new.daemon.api.post("/api/v1/tests", &consolidation("oed-1", 1, "at-once")).unwrap();
        [0, 1, 2, 4].into_iter().for_each(|minute| new.read(minute, 0));
        drop(new.daemon);

        // The host comes back ten minutes slow.
        new.clock = Clock::controlled(at(300.0));
        new.daemon = new.lab.start_on(&new.clock);
        new.daemon.api.wait_until_connected().unwrap();
        new.read(16, 10);
        new.clock.step(SignedDuration::from_mins(10));
        wait_for("the step", || Ok((new.clock.now() == at(960.0)).then_some(()))).unwrap();
        [30, 60, 90, 120].into_iter().for_each(|minute| new.read(minute, 0));
        wait_until(&new.daemon.api, TEST, |test| test["report"].is_object());
        new
    }

    fn read(&self, minute: u32, slow_by: u32) {
        let stored = self.daemon.api.get("/healthz").unwrap()["readings_stored"].as_u64().unwrap();
        self.clock.set(at(f64::from((minute - slow_by) * 60)));
        self.line.send(&format!("01A{:+09.3}\r", dial(minute * 60))).unwrap();
        self.daemon.api.wait_until_stored(stored + 1).unwrap();
    }
}

/// Checks and issues the report of the first test, and returns its PDF.
fn issue(api: &Api) -> Vec<u8> {
    let report = wait_until(api, TEST, |test| test["report"].is_object())["report"].clone();
    let signing = json!({"fingerprint": report["fingerprint"]});
    api.post(&format!("{TEST}/report/check"), &signing).unwrap();
    let issued: Json = api.post(&format!("{TEST}/report/issue"), &signing).unwrap();
    api.bytes(issued["pdf"].as_str().unwrap()).unwrap()
}

fn store_of(lab: &Lab) -> PathBuf {
    lab.folder.path().join("data")
}

fn tamper(folder: &Path, statements: &str) {
    rusqlite::Connection::open(folder.join("journal.sqlite")).unwrap().execute_batch(statements).unwrap();
}

#[track_caller]
fn assert_says(message: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(message.contains(phrase), "no \"{phrase}\" in {message}");
    }
}

/// `LEMPUNG_SEED` gives other throws.
struct Dice(Random);

impl Dice {
    fn seeded() -> Self {
        Self(Random(std::env::var("LEMPUNG_SEED").map_or(1, |seed| seed.parse().unwrap())))
    }

    fn below(&mut self, limit: usize) -> usize {
        self.0.below(limit)
    }

    /// With one bit changed.
    fn flipped(&mut self, mut bytes: Vec<u8>) -> Vec<u8> {
        let place = self.below(bytes.len());
        bytes[place] ^= 1 << self.below(7);
        bytes
    }
}
