//! The open alerts. Raising one never waits for the disk, since a full disk is one of them.

use std::sync::Arc;

use jiff::Timestamp;
use lempung_journal::{Change, EventId, Reader};
use parking_lot::Mutex;

use super::archive::Archive;
use super::clock::Clock;
use super::record::{Records, decode, key, subject};
use crate::Result;
use crate::model::{Acknowledgement, Alert, AlertKind, AlertState, Details};

/// How many stored changes a destination is handed at a time.
const PAGE: u32 = 100;

/// Clones share one list.
#[derive(Clone)]
pub(crate) struct Alerts {
    clock: Clock,
    state: Arc<Mutex<State>>,
    /// Held while changes move into the journal, so that each is seen in exactly one of the two places.
    saving: Arc<Mutex<()>>,
}

#[derive(Default)]
struct State {
    last_id: u32,
    open: Vec<Alert>,
    /// Each change of an alert that is not in the journal yet.
    unsaved: Vec<Alert>,
    saved_count: usize,
}

impl Alerts {
    pub fn load(archive: &Archive, clock: Clock) -> Result<Self> {
        let last_id = archive.next_number(key::ALERTS)? - 1;
        let open = archive.notes(key::OPEN_ALERTS, usize::MAX)?;
        let state = Arc::new(Mutex::new(State { last_id, open, ..State::default() }));
        Ok(Self { clock, state, saving: Arc::default() })
    }

    /// Says whether a condition holds. It is raised once when it starts to, and cleared when it stops.
    pub fn set(&self, kind: AlertKind, subject: &str, details: Option<Details>) {
        let mut state = self.state.lock();
        match (state.position(kind, subject), details) {
            (None, Some(details)) => {
                let alert = state.next(kind, subject, details, self.clock.now());
                state.open.push(alert.clone());
                state.unsaved.push(alert);
            }
            (Some(position), None) => {
                let alert = Alert {
                    state: AlertState::Cleared,
                    cleared: Some(self.clock.now()),
                    ..state.open.remove(position)
                };
                state.unsaved.push(alert);
            }
            _ => {}
        }
    }

    /// Tells of something that has happened and needs no clearing.
    pub fn announce(&self, kind: AlertKind, subject: &str, details: Details) {
        let mut state = self.state.lock();
        let alert = state.next(kind, subject, details, self.clock.now());
        state.unsaved.push(Alert { state: AlertState::Announced, cleared: Some(alert.raised), ..alert });
    }

    /// Notes who has seen an open alert, which stays open until its cause ends. The first to say so is kept.
    pub fn acknowledge(&self, id: u32, by: &str) -> Option<Alert> {
        let State { open, unsaved, .. } = &mut *self.state.lock();
        let alert = open.iter_mut().find(|alert| alert.id == id)?;
        if alert.acknowledged.is_none() {
            alert.state = AlertState::Acknowledged;
            alert.acknowledged = Some(Acknowledgement { by: by.to_owned(), at: self.clock.now() });
            unsaved.push(alert.clone());
        }
        Some(alert.clone())
    }

    pub fn is_open(&self, kind: AlertKind, subject: &str) -> bool {
        self.state.lock().position(kind, subject).is_some()
    }

    pub fn open(&self) -> Vec<Alert> {
        self.state.lock().open.clone()
    }

    /// How many changes there have been since the daemon started.
    pub fn change_count(&self) -> usize {
        let state = self.state.lock();
        state.saved_count + state.unsaved.len()
    }

    /// The next changes after the event `after`, oldest first. With `has_unsaved`, those that the journal has no room for
    /// come last, without an id.
    pub fn changes_after(
        &self,
        journal: &Reader,
        after: EventId,
        has_unsaved: bool,
    ) -> Result<Vec<(Option<EventId>, Alert)>> {
        let _saving = self.saving.lock();
        let stored = journal.events_after(after, subject::ALERT, PAGE)?;
        let mut changes: Vec<_> =
            stored.iter().map(|(id, event)| Ok((Some(*id), decode(&event.body)?))).collect::<Result<_>>()?;
        if has_unsaved && changes.len() < PAGE as usize {
            changes.extend(self.state.lock().unsaved.iter().map(|alert| (None, alert.clone())));
        }
        Ok(changes)
    }

    /// Has `commit` write the alerts that have changed. If that fails they are kept for the next call.
    pub(super) fn save(&self, commit: impl FnOnce(&Change) -> Result<()>) -> Result<()> {
        let _saving = self.saving.lock();
        let unsaved = self.state.lock().unsaved.clone();
        if unsaved.is_empty() {
            return Ok(());
        }
        let mut change = Change::default();
        for alert in &unsaved {
            change.event(subject::ALERT, alert.changed(), alert)?;
            change.note(key::numbered(key::ALERTS, alert.id), alert)?;
            match alert.cleared {
                Some(_) => change.remove_note(key::numbered(key::OPEN_ALERTS, alert.id)),
                None => change.note(key::numbered(key::OPEN_ALERTS, alert.id), alert)?,
            }
        }
        commit(&change)?;
        let mut state = self.state.lock();
        state.unsaved.drain(..unsaved.len());
        state.saved_count += unsaved.len();
        Ok(())
    }
}

impl State {
    fn position(&self, kind: AlertKind, subject: &str) -> Option<usize> {
        self.open.iter().position(|alert| alert.kind == kind && alert.subject == subject)
    }

    fn next(&mut self, kind: AlertKind, subject: &str, details: Details, raised: Timestamp) -> Alert {
        self.last_id = self.last_id.saturating_add(1);
        let (id, state, subject) = (self.last_id, AlertState::Raised, subject.to_owned());
        Alert { id, kind, state, subject, details, raised, cleared: None, acknowledged: None }
    }
}
