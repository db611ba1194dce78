//! A laboratory for unit tests: a real journal in a temporary folder, a controlled clock, and no threads.

use jiff::{SignedDuration, Timestamp};
use lempung_journal::{Change, Document, Flags, Reading};
use serde_json::{Value as Json, json};

use crate::config::Config;
use crate::model::{Arrival, Issued, Profile, Project, ReportEvent, Role, Sample, Shutdown, Test, TestId};
use crate::results::{Evaluation, Evaluator};
use crate::services::catalog::Catalog;
use crate::services::computing::Computing;
use crate::services::issuing::Issuer;
use crate::services::running::Engine;
use crate::store::{Alerts, Archive, Board, Clock, CurrentSetup, Records, Setup, Store, issued_name, key, subject};

/// One oedometer whose dial is logged.
pub const LOGGED_RIG: &str = r#"
time_zone = "UTC"
source = [{ id = "dials", serial = "/dev/lempung-test", format = "mitutoyo" }]
rig = [{ id = "oed-1", kind = "oedometer", channel.dial = { source = "dials", field = "1", unit = "mm" } }]
"#;

pub struct TestLab {
    pub store: Store,
    pub setup: CurrentSetup,
    pub board: Board,
    pub alerts: Alerts,
    pub evaluator: Evaluator,
    folder: tempfile::TempDir,
}

pub fn manager() -> Profile {
    Profile::new("manager", "Manajer", Role::Manager)
}

/// 50 g of water in 200 g of soil, which is 25 %.
pub fn water_content() -> Json {
    json!({"test": "water-content", "readings": "tin (g),wet (g),dry (g)\n20,270,220"})
}

/// 27 g of soil that displaces 10 g of water at 20 °C, which is a specific gravity of 2.7.
pub fn specific_gravity() -> Json {
    let readings = "dry mass (g),flask soil and water (g),flask and water (g),temperature (C)\n27,167,150,20";
    json!({"test": "specific-gravity", "readings": readings})
}

/// It borrows a specific gravity. At 2.7, its void ratio is 1.
pub fn borrower() -> Json {
    json!({"test": "consolidation", "specimen": {"height": "20 mm", "dry_density": "1.35 g/cm3"}})
}

impl TestLab {
    pub fn new(configuration: &str) -> Self {
        Self::open(tempfile::tempdir().unwrap(), configuration, "2026-01-05T00:00:00Z".parse().unwrap())
    }

    fn open(folder: tempfile::TempDir, configuration: &str, now: Timestamp) -> Self {
        let path = folder.path().join("rigs.toml");
        std::fs::write(&path, configuration).unwrap();
        let (config, clock) = (Config::read(&path).unwrap(), Clock::controlled(now));
        let (store, alerts) = Store::open(&config.store, clock, Shutdown::default()).unwrap();
        let setup = CurrentSetup::new(Setup::new(config, &store).unwrap());
        let board = Board::new(&store.archive().unwrap()).unwrap();
        Self { evaluator: Evaluator::new(&store), store, setup, board, alerts, folder }
    }

    /// Whatever else has a handle of its store must have been dropped.
    pub fn restart(self, configuration: &str) -> Self {
        let Self { store, folder, .. } = self;
        store.save_alerts().unwrap();
        let now = store.clock().now();
        drop(store);
        Self::open(folder, configuration, now)
    }

    pub fn archive(&self) -> Archive {
        self.store.archive().unwrap()
    }

    pub fn engine(&self) -> Engine {
        Engine::load(self.store.clone(), self.setup.clone(), self.board.clone(), self.alerts.clone()).unwrap()
    }

    pub fn issuer(&self) -> Issuer {
        Issuer::new(self.store.clone(), self.setup.clone(), self.evaluator.clone())
    }

    pub fn computing(&self) -> Computing {
        let Self { store, setup, evaluator, alerts, .. } = self;
        let (store, setup, evaluator, alerts) = (store.clone(), setup.clone(), evaluator.clone(), alerts.clone());
        Computing { store, setup, evaluator, alerts, shutdown: Shutdown::default() }
    }

    /// Does jobs until there are none.
    pub fn compute(&self) {
        self.computing().work().unwrap();
        while self.store.wait_for_job(std::time::Duration::ZERO) {
            self.computing().work().unwrap();
        }
    }

    pub fn wait(&self, seconds: i64) {
        self.store.clock().set(self.store.clock().now() + SignedDuration::from_secs(seconds));
    }

    /// Commits a reading of a rig's dial, as ingest does.
    pub fn read(&self, rig: &str, raw: f64) -> Arrival {
        let (channel, stamp) = (self.setup.get().channel(rig, "dial").unwrap().clone(), self.store.clock().stamp_now());
        let (time, flags) = (stamp.at, Flags::default());
        let reading = Reading { time, received: time, device_time: None, raw, era: stamp.era, flags };
        let change = Change { readings: vec![(channel.series, reading)], ..Change::default() };
        let segments = self.store.commit(&change).unwrap();
        self.board.lock().add_readings(&segments);
        Arrival { rig: rig.into(), channel, number: segments[0].first, time, raw }
    }

    /// Makes a project with one sample, whose id is 1.
    pub fn add_sample(&self) {
        let catalog = Catalog::new(self.store.clone());
        catalog.save(None, Project { name: "Jembatan".to_owned(), ..Project::default() }, "manager").unwrap();
        catalog.save(None, Sample { project: 1, code: "UDS-1".to_owned(), ..Sample::default() }, "manager").unwrap();
    }

    pub fn create(&self, request: Json) -> TestId {
        self.engine().create(serde_json::from_value(request).unwrap(), manager()).unwrap().id
    }

    pub fn act(&self, id: TestId, action: Json) -> Test {
        self.engine().act(id, serde_json::from_value(action).unwrap(), manager()).unwrap()
    }

    pub fn evaluate(&self, id: TestId) -> Evaluation {
        self.evaluator.evaluate(&self.archive(), &self.setup.get().config.time_zone, id).unwrap().unwrap()
    }

    pub fn issue(&self, id: TestId, reason: &str) -> Issued {
        self.compute();
        let fingerprint = self.evaluate(id).fingerprint;
        self.issuer().check(id, &fingerprint, &manager()).unwrap();
        self.issuer().issue(id, &fingerprint, reason, &manager()).unwrap()
    }

    /// Issues a test as an earlier Lempung would have, whose files had the second text of each of `changes` in place of
    /// the first. The next job finds that there has been an upgrade.
    pub fn issue_by_earlier_method(&self, id: TestId, changes: &[(&str, &str)]) -> Issued {
        let (mut issued, archive, mut change) = (self.issue(id, ""), self.archive(), Change::default());
        let earlier = |text: String| changes.iter().fold(text, |text, (new, old)| text.replace(new, old));
        for name in ["sheet.json", "results.json", "printed.json"] {
            let bytes = earlier(String::from_utf8(archive.issued_file(&issued, name).unwrap()).unwrap()).into_bytes();
            change.documents.push(Document { at: issued.at, name: issued_name(issued.id, name), bytes });
        }
        (issued.software, issued.method_revision) = ("0.0.1".to_owned(), 0);
        issued.imprint.fingerprint = Some("of the earlier sheet".to_owned());
        change.event(subject::reports(id), issued.at, &ReportEvent::Issued(Box::new(issued.clone()))).unwrap();
        change.note(key::numbered(key::ISSUED, issued.id), &issued).unwrap();
        change.remove_note(key::UPGRADE.to_owned());
        self.store.commit(&change).unwrap();
        issued
    }
}
