//! Runs that have left their rigs: when a rig became free, and readings that arrive too late for its last run.

use std::time::{Duration, Instant};

use jiff::Timestamp;

use crate::Result;
use crate::model::{TestId, unless_damaged};
use crate::store::{Archive, key};

/// Tests are numbered as they are created, not as they are mounted, so the newest need not have been the last.
const TESTS_TO_SEARCH: usize = 5;
const FIRST_WAIT: Duration = Duration::from_millis(200);

/// The last run on a rig of any test but `asking`.
pub(super) fn last_used(archive: &Archive, rig: &str, asking: Option<TestId>) -> Result<Option<Departure>> {
    let mut last = None;
    for id in archive.notes_where::<TestId>(&key::tests_on(rig), None, TESTS_TO_SEARCH, |id| Some(*id) != asking)? {
        let runs = unless_damaged(archive.test(id))?.flatten().into_iter().flat_map(|test| test.runs);
        last = last.max(runs.filter(|run| run.plan.rig == rig).filter_map(|run| Some((run.last_moment()?, id))).max());
    }
    Ok(last.map(|(left, test)| Departure::new(test, left)))
}

/// The last run to leave a rig. A backlog may still bring readings for it, and its test must then be worked out again.
pub(super) struct Departure {
    pub test: TestId,
    pub left: Timestamp,
    outdated_since: Option<Instant>,
    /// Doubles each time, since a device whose clock is slow goes on sending such readings for hours.
    wait: Duration,
}

impl Departure {
    pub fn new(test: TestId, left: Timestamp) -> Self {
        Self { test, left, outdated_since: None, wait: FIRST_WAIT }
    }

    pub fn on_reading(&mut self, time: Timestamp) {
        if time <= self.left {
            self.outdated_since.get_or_insert_with(Instant::now);
        }
    }

    pub fn is_due(&self) -> bool {
        self.outdated_since.is_some_and(|since| since.elapsed() >= self.wait)
    }

    pub fn mark_recomputed(&mut self) {
        (self.outdated_since, self.wait) = (None, self.wait.saturating_mul(2));
    }
}
