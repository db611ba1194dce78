//! Where the daemon's records lie in the journal, and their encoding as JSON. These names are part of the stored format.

use jiff::Timestamp;
use lempung_journal::Change;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::TestId;
use crate::{Error, Result};

/// The subjects of events.
pub(crate) mod subject {
    use crate::model::TestId;

    pub const ACCOUNTS: &str = "accounts";
    pub const CLOCK: &str = "clock";
    pub const ALERT: &str = "alert";
    pub const MIRROR: &str = "mirror";
    pub const TESTS: &str = "test/";
    pub const RESULTS: &str = "results/";
    pub const REPORTS: &str = "reports/";
    pub const RECOVERY: &str = "recovery";

    pub fn test(id: TestId) -> String {
        format!("{TESTS}{id}")
    }

    pub fn results(id: TestId) -> String {
        format!("{RESULTS}{id}")
    }

    pub fn reports(id: TestId) -> String {
        format!("{REPORTS}{id}")
    }

    pub fn request(key: &str) -> String {
        format!("request/{key}")
    }

    pub fn uploads(id: TestId) -> String {
        format!("uploads/{id}")
    }

    pub fn set_aside(id: TestId) -> String {
        format!("set-aside/{id}")
    }

    pub fn gaps(rig: &str) -> String {
        format!("gaps/{rig}")
    }

    pub fn gauges(rig: &str) -> String {
        format!("gauges/{rig}")
    }
}

/// The keys of notes, and their prefixes. Numbers are padded so that keys sort as the numbers do.
///
/// A note is on the hash chain, unless `journal/src/notes.rs` lists its key as a working note's.
pub(crate) mod key {
    use crate::model::TestId;

    pub const RECEIVED: &str = "received/";
    /// The same, as release 0.1.0 wrote it.
    pub const POSTMARKS: &str = "heard/";
    pub const MARKS: &str = "marks/";
    pub const MARK_INDEX: &str = "mark-index/";
    pub const MARK_VOLUMES: &str = "mark-volumes";
    pub const ERA: &str = "era";
    /// What ingest knows of its sources, and the clock's era.
    pub const OF_RECORDING: [&str; 7] = [RECEIVED, POSTMARKS, MARKS, "mark-", "source/", "copies/", ERA];
    /// Why the journal that this one stands in for was set aside.
    pub const STAND_IN: &str = "stand-in";
    /// It is there once the notes of an older format have been compared with their events.
    pub const NOTES_COMPARED: &str = "notes-compared";
    pub const SITE: &str = "site";
    pub const ISSUED: &str = "issued/";
    pub const USERS: &str = "user/";
    pub const CREDENTIALS: &str = "credential/";
    pub const STANDARD_PROGRAMMES: &str = "standard-programmes";
    pub const TESTS: &str = "test/";
    pub const RUNNING_TESTS: &str = "running/";
    pub const IMPORTED: &str = "imported/";
    pub const JOBS: &str = "job/";
    pub const UPGRADE: &str = "upgrade";
    pub const OUTDATED: &str = "outdated/";
    pub const ALERTS: &str = "alert/";
    pub const OPEN_ALERTS: &str = "open-alert/";
    pub const ALERT_CURSORS: &str = "alert-cursors";
    pub const MIRROR_CURSOR: &str = "mirror-cursor";

    pub fn numbered(prefix: &str, number: u32) -> String {
        format!("{prefix}{number:010}")
    }

    pub fn report_number(number: &str) -> String {
        format!("report-number/{number}")
    }

    pub fn user(name: &str) -> String {
        format!("{USERS}{name}")
    }

    pub fn credential(id: &str) -> String {
        format!("{CREDENTIALS}{id}")
    }

    pub fn tests_of(sample: u32) -> String {
        format!("sample-test/{sample}/")
    }

    pub fn tests_on(rig: &str) -> String {
        format!("rig-test/{rig}/")
    }

    pub fn outdated(id: TestId) -> String {
        numbered(OUTDATED, id.0)
    }

    pub fn copies(source: &str) -> String {
        format!("copies/{source}")
    }

    pub fn source(id: &str) -> String {
        format!("source/{id}")
    }
}

/// The name of the document that holds a test's draft report.
pub(crate) fn report_name(id: TestId) -> String {
    format!("report/{id}")
}

pub(crate) fn issued_name(id: u32, file: &str) -> String {
    format!("issued/{id}/{file}")
}

pub(crate) fn photo_name(id: TestId, number: usize) -> String {
    format!("photo/{id}/{number}")
}

/// Adds typed records to a change.
pub(crate) trait Records {
    fn event(&mut self, subject: impl Into<String>, at: Timestamp, body: &impl Serialize) -> Result<()>;

    fn note(&mut self, key: impl Into<String>, value: &impl Serialize) -> Result<()>;

    fn remove_note(&mut self, key: String);
}

impl Records for Change {
    fn event(&mut self, subject: impl Into<String>, at: Timestamp, body: &impl Serialize) -> Result<()> {
        self.events.push(lempung_journal::Event { at, subject: subject.into(), body: encode(body)? });
        Ok(())
    }

    fn note(&mut self, key: impl Into<String>, value: &impl Serialize) -> Result<()> {
        self.notes.push((key.into(), Some(encode(value)?)));
        Ok(())
    }

    fn remove_note(&mut self, key: String) {
        self.notes.push((key, None));
    }
}

pub(crate) fn encode(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(|cause| Error::Record(cause.to_string()))
}

pub(crate) fn decode<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|cause| Error::Record(cause.to_string()))
}
