//! The watch, looking at a laboratory whose time the test supplies.

use std::time::{Duration, Instant};

use lempung_reporter::{Language, Locale, Units};
use serde_json::json;

use super::Watch;
use crate::model::AlertKind::{self, *};
use crate::model::{Acknowledgement, Details};
use crate::services::mirror::Mirror;
use crate::testing::TestLab;

const RIGS: &str = r#"
time_zone = "UTC"
alerts = { disk_low_mb = 0, absent_after = "1000 h" }

[[source]]
id = "dials"
serial = "/dev/lempung-test"
format = "mitutoyo"

[[rig]]
id = "by-eye"
kind = "oedometer"
channel.dial = { unit = "mm" }

[[rig]]
id = "logged"
kind = "oedometer"
channel.dial = { source = "dials", field = "1", unit = "mm", range = [0, 10], stuck_after = "30 min" }
calibration = [{ channel = "dial", valid_from = 2026-01-01, valid_until = 2026-01-05, slope = 1.0 }]
"#;

struct Bench {
    lab: TestLab,
    watch: Watch,
    now: Instant,
}

impl Bench {
    fn new() -> Self {
        Self::of(TestLab::new(RIGS))
    }

    fn of(lab: TestLab) -> Self {
        let (store, setup) = (lab.store.clone(), lab.setup.clone());
        let mirror = Mirror::new(store.clone(), setup.clone());
        let watch = Watch::new(store, setup, lab.board.clone(), lab.alerts.clone(), mirror).unwrap();
        Self { lab, watch, now: Instant::now() }
    }

    fn restart(self, rigs: &str) -> Self {
        drop(self.watch);
        Self::of(self.lab.restart(rigs))
    }

    /// Lets time pass, has the logged dial send `raw`, and says which alerts are then open.
    fn after(&mut self, seconds: u32, raw: Option<f64>) -> Vec<AlertKind> {
        self.now += Duration::from_secs(seconds.into());
        self.lab.wait(seconds.into());
        if let Some(raw) = raw {
            self.lab.read("logged", raw);
        }
        self.watch.scan(self.now);
        self.lab.alerts.open().iter().map(|alert| alert.kind).collect()
    }
}

#[test]
fn silence_matters_only_during_a_test_on_a_logged_rig() {
    let mut bench = Bench::new();
    assert_eq!([bench.after(0, Some(1.0)), bench.after(3600, None)], [[], []]);
    for rig in ["by-eye", "logged"] {
        let stages = json!([{"phase": "load", "set": {"pressure": "50 kPa"}, "begin": "at-once"}]);
        let sheet = json!({"test": "consolidation", "dial": "rises", "specimen": {"height": "20 mm"}});
        let test = json!({"sheet": sheet, "runs": [{"rig": rig, "until": {"elapsed": "20 h"}, "stages": stages}]});
        bench.lab.create(test);
    }
    assert_eq!([bench.after(0, None), bench.after(660, None)], [[], []]);
    assert_eq!(bench.after(120, None), [RigSilent]);
    assert_eq!(bench.lab.alerts.open()[0].subject, "logged");
    assert_eq!(bench.after(1, Some(1.001)), []);
}

#[test]
fn a_sensor_that_repeats_itself_is_stuck_and_a_restart_does_not_mend_it() {
    let mut bench = Bench::new();
    assert_eq!([bench.after(0, Some(1.0)), bench.after(1700, Some(1.0)), bench.after(900, None)], [[], [], []]);
    assert_eq!(bench.after(1, Some(1.0)), [SensorStuck]);
    let mut bench = bench.restart(RIGS);
    assert_eq!([bench.after(1, None), bench.after(1, Some(1.0))], [[SensorStuck], [SensorStuck]]);
    assert_eq!(bench.after(1, Some(1.001)), []);
}

#[test]
fn a_sensor_that_flickers_about_its_limit_raises_one_alert() {
    let mut bench = Bench::new();
    for raw in [10.3, 10.1].repeat(5) {
        assert_eq!(bench.after(20, Some(raw)), [SensorOutOfRange]);
    }
    assert_eq!(bench.after(61, Some(10.0)), []);
    assert_eq!(bench.lab.alerts.change_count(), 2);
}

#[test]
fn a_calibration_expires_after_its_last_day_and_a_removed_rig_takes_its_alerts_along() {
    let mut bench = Bench::new();
    assert_eq!(bench.after(86_399, None), []);
    bench.lab.alerts.set(NextLoadDue, "logged", Some(Details::new()));
    assert_eq!(bench.after(1, None), [NextLoadDue, CalibrationExpired]);
    let message = bench.lab.alerts.open()[1].message(Locale::new(Language::En, Units::Si));
    assert!(message.contains("logged/dial was valid only until 2026-01-05"), "{message}");
    assert_eq!(bench.restart(&RIGS.replace("\"logged\"", "\"renamed\"").replace("01-05", "12-31")).after(0, None), []);
}

#[test]
fn the_first_acknowledgement_is_kept_across_a_restart() {
    let mut bench = Bench::new();
    bench.after(0, Some(11.0));
    let seen = bench.lab.alerts.acknowledge(1, "technician").unwrap().acknowledged.unwrap();
    assert_eq!(seen, Acknowledgement { by: "technician".to_owned(), at: bench.lab.store.clock().now() });
    let bench = bench.restart(RIGS);
    assert_eq!(bench.lab.alerts.acknowledge(1, "supervisor").unwrap().acknowledged, Some(seen));
    assert_eq!(bench.lab.alerts.acknowledge(2, "supervisor"), None);
}

#[test]
fn every_kind_has_a_message_and_a_row_in_the_manual() {
    // Only serde's complaint about an unknown name lists every kind.
    let complaint = serde_json::from_value::<AlertKind>(json!("?")).unwrap_err().to_string();
    let kinds: Vec<_> = complaint.split('`').skip(3).step_by(2).collect();
    assert!(kinds.contains(&"step-complete"));
    for kind in kinds {
        assert!(Locale::default().label(&format!("alert.{kind}")).is_some(), "{kind} has no label");
        assert!(
            include_str!("../../../../docs/alerts.md").contains(&format!("| `{kind}` |")),
            "{kind} is not in the manual"
        );
    }
}
