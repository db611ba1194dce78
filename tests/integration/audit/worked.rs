//! A worked laboratory that can be copied and damaged: the first release's, upgraded, with some unsealed readings.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use jiff::SignedDuration;
use lempung_daemon::{Clock, audit};
use serde_json::Value as Json;
use tempfile::TempDir;

use super::store_of;
use crate::api::Api;
use crate::releases::{copy_folder, read_json};
use crate::support::{Embedded, Lab, in_project, output_of};
use crate::wire::{Line, wait_for};

const RELEASE: &str = "tests/releases/0.1.0";
/// These must answer whatever record is damaged.
pub const LISTS: [&str; 12] = [
    "/",
    "/tests",
    "/projects",
    "/reports",
    "/audit",
    "/nights",
    "/api/v1/tests",
    "/api/v1/reports",
    "/api/v1/projects",
    "/api/v1/samples",
    "/api/v1/rigs",
    "/api/v1/alerts",
];

/// A backup of it, made while it ran. It is kept under `target`, since nothing drops a static.
static BACKUP: LazyLock<(TempDir, PathBuf)> = LazyLock::new(|| {
    let released = Worked::as_released();
    let daemon = released.start();
    (0..3).for_each(|_| released.record(&daemon.api, 7.077));
    let is_idle = || {
        let query = "SELECT NOT EXISTS (SELECT 1 FROM note WHERE key LIKE 'job/%') AND EXISTS (SELECT 1 FROM note WHERE key = 'upgrade' AND value LIKE '%\"left\":0%')";
        Ok(released.database().query_row(query, [], |row| row.get::<_, bool>(0))?.then_some(()))
    };
    wait_for("the upgrade", is_idle).unwrap();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let backup = audit::backup(&released.store(), folder.path()).unwrap();
    (folder, backup)
});

pub struct Worked {
    pub lab: Lab,
    line: Line,
    clock: Clock,
}

impl Worked {
    pub fn new() -> Self {
        let new = Self::as_released();
        copy_folder(Self::backup(), &new.store());
        new.clock.set(new.clock.now() + SignedDuration::from_mins(1));
        new
    }

    pub fn as_released() -> Self {
        let (release, line) = (in_project(RELEASE), Line::open().unwrap());
        let facts = read_json(&release.join("facts.json"));
        let lab = Lab::with_token(facts["token"].as_str().unwrap());
        copy_folder(&release, lab.folder.path());
        let configuration = fs::read_to_string(lab.config_path()).unwrap();
        fs::write(lab.config_path(), configuration.replace("/dev/lempung-test", line.path.to_str().unwrap())).unwrap();
        Self { lab, line, clock: Clock::controlled(facts["at"].as_str().unwrap().parse().unwrap()) }
    }

    pub fn backup() -> &'static PathBuf {
        &BACKUP.1
    }

    pub fn store(&self) -> PathBuf {
        store_of(&self.lab)
    }

    pub fn file(&self) -> PathBuf {
        self.store().join("journal.sqlite")
    }

    pub fn database(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.file()).unwrap()
    }

    pub fn start(&self) -> Embedded {
        self.lab.start_on(&self.clock)
    }

    pub fn faults(&self) -> Vec<String> {
        audit::verify(&self.store(), None).map_or_else(|error| vec![error.to_string()], |verdict| verdict.faults)
    }

    /// Has the load cell send this, until it is stored. It asks nothing that needs an account.
    pub fn record(&self, api: &Api, kilonewtons: f64) {
        let stored = || api.get("/healthz").unwrap()["readings_stored"].as_u64().unwrap();
        let before = stored();
        // What is sent before the port is open is lost.
        self.send_until(kilonewtons, || stored() > before);
    }

    pub fn send_until(&self, kilonewtons: f64, is_done: impl Fn() -> bool) {
        let send = || {
            self.clock.set(self.clock.now() + SignedDuration::from_secs(1));
            self.line.send(&format!("{{\"t\": \"{}\", \"kn\": {kilonewtons}}}\n", self.clock.now())).unwrap();
            std::thread::sleep(std::time::Duration::from_millis(30));
            Ok(is_done().then_some(()))
        };
        wait_for("a reading to be stored", send).unwrap();
    }

    /// The rows of an export of everything without their flags, and whether it claimed to be whole.
    pub fn exported(&self) -> (Vec<String>, bool) {
        let output = self.lab.command("export").output().unwrap();
        (
            String::from_utf8(output.stdout)
                .unwrap()
                .lines()
                .map(|row| row.rsplit_once(',').unwrap().0.to_owned())
                .collect(),
            output.status.success(),
        )
    }

    pub fn has_recorded(&self, kilonewtons: f64) -> bool {
        self.exported().0.iter().any(|row| row.contains(&format!(",load,{kilonewtons},")))
    }

    pub fn recover(&self) -> String {
        output_of(self.lab.command("recover").arg(Self::backup()))
    }
}

/// What the API says of all that has ended, by path; nothing, where it fails.
pub type Visible = BTreeMap<String, Option<Vec<u8>>>;

pub fn visible(api: &Api) -> Visible {
    let lists = ["users", "tokens", "projects", "samples", "programmes", "tests", "reports"].map(str::to_owned);
    let tests = (1..=6).flat_map(|id| [format!("tests/{id}"), format!("tests/{id}/events")]);
    let files = (1..=5).map(|id| format!("reports/{id}/pdf"));
    lists
        .into_iter()
        .chain(tests)
        .chain(files)
        .map(|path| (path.clone(), api.bytes(&format!("/api/v1/{path}")).ok()))
        .collect()
}

/// Those of one kind, open or not.
pub fn alerts(api: &Api, kind: &str) -> Vec<Json> {
    let all = api.get("/api/v1/alerts?all=true&limit=100").unwrap();
    all["items"].as_array().unwrap().iter().filter(|alert| alert["kind"] == kind).cloned().collect()
}
