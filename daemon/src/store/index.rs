//! The notes by which tests are listed without being replayed.

use lempung_journal::Change;

use super::record::{Records, key};
use crate::Result;
use crate::model::{Status, Summary, Test};

/// Brings the lists that hold `test` up to date.
pub(crate) fn index_test(test: &Test, change: &mut Change) -> Result<()> {
    change.note(key::numbered(key::TESTS, test.id.0), &Summary::of(test))?;
    for run in &test.runs {
        change.note(key::numbered(&key::tests_on(&run.plan.rig), test.id.0), &test.id)?;
    }
    // A report that was issued before it was moved may have borrowed from it.
    for &sample in test.sample.iter().chain(&test.former_samples) {
        change.note(key::numbered(&key::tests_of(sample), test.id.0), &test.id)?;
    }
    let running = key::numbered(key::RUNNING_TESTS, test.id.0);
    match test.status() {
        Status::Running => change.note(running, &test.id)?,
        Status::Waiting | Status::Finished | Status::Aborted => change.remove_note(running),
    }
    Ok(())
}
