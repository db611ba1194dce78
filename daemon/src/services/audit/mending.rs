//! Mends what can be mended while the daemon runs. A failure here loses nothing: a note is still read from the chain.

use std::collections::BTreeSet;

use lempung_journal::{Change, Reader};

use crate::model::TestId;
use crate::store::{Store, key, subject};

/// Deals with what readers have met since the last call.
pub(super) fn new_damage(store: &Store) {
    let tests = store.raise_new_damage().into_iter().filter_map(|fault| test_of_results(&fault));
    for test in tests.filter(|test| lacks_results(store, *test)) {
        store.commit_and_recompute(test, Change::default()).ok();
    }
    store.mend_notes(BTreeSet::new()).ok();
}

/// Also those that nothing has asked for.
pub(super) fn all_notes(store: &Store) {
    let flawed = store.archive().and_then(|archive| Ok(archive.journal.flawed_notes()?));
    if let Err(error) = flawed.and_then(|keys| store.mend_notes(keys)) {
        tracing::warn!("the journal's notes will be looked at later: {error}");
    }
}

/// The test whose stored results a fault names.
fn test_of_results(fault: &str) -> Option<TestId> {
    let (_, rest) = fault.split_once(&format!(", of {}", subject::RESULTS))?;
    rest.split(' ').next()?.parse().ok().map(TestId)
}

/// Whether its last results are damaged, and no job will replace them. This reader's finds are not reported in their turn.
fn lacks_results(store: &Store, test: TestId) -> bool {
    let has_job = |journal: &Reader| journal.used_keys(&format!("{}{test}/", key::JOBS)).next().is_some();
    Reader::open(store.directory())
        .is_ok_and(|journal| journal.last_event(&subject::results(test)).is_err() && !has_job(&journal))
}
