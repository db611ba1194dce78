//! The queue of tests to work out. It is in the journal: a job is committed with the event that calls for it and removed
//! with its results, so a crash in between loses nothing.

use jiff::Timestamp;
use lempung_journal::Change;
use serde::{Deserialize, Serialize};

use super::record::{Records, key};
use crate::Result;
use crate::model::TestId;

#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub test: TestId,
    pub key: String,
}

/// Asks for a test to be worked out again.
pub(crate) fn add_job(change: &mut Change, test: TestId) -> Result<()> {
    // Each request has a key of its own, so that finishing one does not remove another that came meanwhile.
    let key = format!("{}{test}/{}", key::JOBS, Timestamp::now().as_nanosecond());
    change.note(key.clone(), &Job { test, key })
}

pub(super) fn adds_job(change: &Change) -> bool {
    change.notes.iter().any(|(key, value)| value.is_some() && key.starts_with(key::JOBS))
}
