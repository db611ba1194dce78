//! The runs that wait for each rig. The overview asks several times a second, so only tests with new events are read again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use lempung_journal::EventId;
use parking_lot::Mutex;
use serde::Serialize;

use super::archive::Archive;
use super::record::{key, subject};
use crate::Result;
use crate::model::{Run, Status, Summary, Test, TestId};

/// Further behind than this, the list of tests is quicker to read than their events, which may hold whole sheets.
const MOST_EVENTS_FOLLOWED: u32 = 50;

/// A run that lacks only its rig: its specimen has been through its earlier runs.
#[derive(Clone, Serialize, utoipa::ToSchema)]
pub(crate) struct Waiting {
    pub test: Summary,
    pub run: usize,
}

type ByRig = BTreeMap<String, Vec<Waiting>>;

#[derive(Default)]
pub(crate) struct Queue(Mutex<(Option<EventId>, Arc<ByRig>)>);

impl Queue {
    /// Each rig's, oldest test first.
    pub fn by_rig(&self, archive: &Archive) -> Result<Arc<ByRig>> {
        let (seen, queue) = &mut *self.0.lock();
        let last = archive.journal.last_event_id()?;
        let changed = match *seen {
            Some(seen) if seen >= last => return Ok(queue.clone()),
            Some(seen) if last - seen <= MOST_EVENTS_FOLLOWED.into() => changed_since(archive, seen)?,
            _ => {
                let open = archive.notes_where(key::TESTS, None, usize::MAX, is_open)?;
                let queued = queue.values().flatten().map(|waiting| waiting.test.id);
                open.iter().map(|test| test.id).chain(queued).collect()
            }
        };
        let by_rig = Arc::make_mut(queue);
        by_rig.values_mut().for_each(|runs| runs.retain(|waiting| !changed.contains(&waiting.test.id)));
        for id in changed {
            // A test that cannot be read says so on its own page, and must not take the overview with it.
            let is_wanted = archive.summary(id).is_ok_and(|test| test.as_ref().is_some_and(is_open));
            let Some(test) = is_wanted.then(|| archive.test(id).ok()).flatten().flatten() else { continue };
            for (run, rig) in mountable(&test) {
                by_rig.entry(rig.to_owned()).or_default().push(Waiting { test: Summary::of(&test), run });
            }
        }
        by_rig.values_mut().for_each(|runs| runs.sort_by_key(|waiting| (waiting.test.id, waiting.run)));
        *seen = Some(last);
        Ok(queue.clone())
    }
}

fn changed_since(archive: &Archive, seen: EventId) -> Result<BTreeSet<TestId>> {
    let events = archive.journal.events_after(seen, subject::TESTS, MOST_EVENTS_FOLLOWED)?;
    let id_in = |subject: &str| subject.strip_prefix(subject::TESTS)?.parse().ok().map(TestId);
    Ok(events.iter().filter_map(|(_, event)| id_in(&event.subject)).collect())
}

fn is_open(test: &Summary) -> bool {
    matches!(test.status, Status::Running | Status::Waiting)
}

/// The number and rig of each specimen's first run that is not done, unless that is on its rig.
fn mountable(test: &Test) -> impl Iterator<Item = (usize, &str)> {
    let mut specimens = BTreeSet::new();
    let is_next = move |(_, run): &(usize, &Run)| !run.is_done() && specimens.insert(run.plan.specimen);
    let next = test.runs.iter().enumerate().filter(is_next);
    next.filter(|(_, run)| run.mounted.is_none()).map(|(number, run)| (number, run.plan.rig.as_str()))
}
