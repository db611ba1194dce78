//! The one way to write to the journal.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use jiff::Timestamp;
use lempung_journal::{Change, Readers, Segment, SeriesId, Writer};
use parking_lot::{Condvar, Mutex};

use super::alerts::Alerts;
use super::archive::Archive;
use super::clock::Clock;
use super::derived::{self, Comparison};
use super::jobs::{add_job, adds_job};
use super::record::{Records, key};
use super::{damage, reserve, stand_in};
use crate::Result;
use crate::model::{AlertKind, Shutdown, TestId, details};

/// The journal of a running daemon, and the clock that stamps it. Clones share one writer.
#[derive(Clone)]
pub(crate) struct Store(Arc<Shared>);

struct Shared {
    directory: PathBuf,
    clock: Clock,
    alerts: Alerts,
    shutdown: Shutdown,
    readers: Readers,
    writer: Mutex<Writer>,
    /// Held while readings are sealed.
    sealing: Mutex<()>,
    reading_count: AtomicU64,
    is_condemned: AtomicBool,
    has_staged_job: AtomicBool,
    has_new_job: Mutex<bool>,
    job_added: Condvar,
}

impl Store {
    /// Opens the journal, which no other daemon may be using, and begins a new era of the clock in it. The alerts are
    /// those that were open at the last stop. It commits nothing, so that a full disk does not stop a start.
    pub fn open(directory: &Path, clock: Clock, shutdown: Shutdown) -> Result<(Self, Alerts)> {
        reserve::draw_on(directory);
        stand_in::set_aside_if_ruined(directory)?;
        let mut writer = Writer::open(directory)?;
        reserve::fill(directory);
        let readers = Readers::of(directory);
        let archive = Archive::of(readers.open()?, directory, None)?;
        let Comparison { faults: mended, mut change } = derived::compare_once(&archive)?;
        let is_new = stand_in::is_new(&archive);
        let stands_in = stand_in::begin(&archive, directory, is_new, &mut change)?;
        let era = match archive.working_note::<u32>(key::ERA)? {
            Some(last) => last.saturating_add(1),
            None if is_new && stands_in.is_none() => 0,
            // The count is lost, and these minutes are far beyond it.
            None => u32::try_from(Timestamp::now().as_second() / 60).unwrap_or_default().max(1 << 20),
        };
        change.note(key::ERA, &era)?;
        writer.stage(change);
        clock.begin_era(era);
        let alerts = Alerts::load(&archive, clock.clone())?;
        damage::announce_mended(&alerts, &mended);
        alerts.set(AlertKind::JournalSetAside, "journal", stands_in.map(|reason| details([("reason", reason)])));
        let shared = Shared {
            directory: directory.to_owned(),
            clock,
            alerts: alerts.clone(),
            shutdown,
            readers,
            reading_count: AtomicU64::new(writer.reading_count()),
            writer: Mutex::new(writer),
            sealing: Mutex::default(),
            is_condemned: AtomicBool::default(),
            has_staged_job: AtomicBool::default(),
            has_new_job: Mutex::default(),
            job_added: Condvar::new(),
        };
        Ok((Self(Arc::new(shared)), alerts))
    }

    pub fn directory(&self) -> &Path {
        &self.0.directory
    }

    pub fn clock(&self) -> &Clock {
        &self.0.clock
    }

    pub fn archive(&self) -> Result<Archive> {
        Archive::of(self.0.readers.open()?, self.directory(), None)
    }

    /// Raises alerts for the damage that readers have met since the last call, and returns it.
    pub fn raise_new_damage(&self) -> BTreeSet<String> {
        let faults = self.0.readers.take_damage();
        faults.iter().for_each(|fault| damage::raise_damage(&self.0.alerts, fault));
        faults
    }

    /// Mends the notes that readers have found flawed since the last call, and those with these keys.
    pub fn mend_notes(&self, mut keys: BTreeSet<String>) -> Result<()> {
        keys.extend(self.0.readers.take_flawed_notes());
        if !keys.is_empty() {
            let mended = self.0.writer.lock().mend_notes(keys)?;
            damage::announce_mended(&self.0.alerts, &mended);
        }
        Ok(())
    }

    /// Whether the laboratory's own journal has been set aside.
    pub fn is_stand_in(&self) -> bool {
        self.0.alerts.is_open(AlertKind::JournalSetAside, "journal")
    }

    /// Has the next start set the journal aside, and nothing more tidied in it until then.
    pub fn condemn(&self, reason: &str) -> Result<()> {
        self.0.is_condemned.store(true, Ordering::Relaxed);
        self.0.writer.lock().leave_untouched();
        Ok(lempung_journal::condemn(self.directory(), reason)?)
    }

    /// A channel's series, which is made if it is new.
    pub(super) fn series(&self, rig: &str, channel: &str) -> Result<SeriesId> {
        Ok(self.0.writer.lock().series(rig, channel)?)
    }

    /// Writes what is staged and `change` durably, or none of it. While writes fail, an alert says why.
    pub fn commit(&self, change: &Change) -> Result<Vec<Segment>> {
        let (readings, committed) = {
            let mut writer = self.0.writer.lock();
            (writer.staged_reading_count() + change.readings.len(), writer.commit(change))
        };
        let failure = committed.as_ref().err().map(|error| details([("reason", error.to_string())]));
        // A small write may fit where readings do not, so only readings prove that the trouble is over.
        if failure.is_some() || readings > 0 {
            self.0.alerts.set(AlertKind::StoreFailing, "store", failure);
        }
        let committed = committed?;
        // The services stop in no fixed order, so any of these may be the last commit.
        if self.0.shutdown.has_begun() {
            self.seal_and_sign();
        }
        self.0.reading_count.fetch_add(readings as u64, Ordering::Relaxed);
        if adds_job(change) || self.0.has_staged_job.swap(false, Ordering::Relaxed) {
            *self.0.has_new_job.lock() = true;
            self.0.job_added.notify_one();
        }
        Ok(committed)
    }

    /// Keeps `change` in memory for the next commit, whoever makes that, and returns its readings as they will be stored.
    pub fn stage(&self, change: Change) -> Vec<Segment> {
        self.0.has_staged_job.fetch_or(adds_job(&change), Ordering::Relaxed);
        self.0.writer.lock().stage(change)
    }

    pub fn has_staged(&self) -> bool {
        self.0.writer.lock().has_staged()
    }

    /// Commits what is staged, if anything is.
    pub fn flush(&self) -> Result<()> {
        if self.has_staged() { self.commit(&Change::default()).map(drop) } else { Ok(()) }
    }

    /// Commits `change` with a job for `test`.
    pub fn commit_and_recompute(&self, test: TestId, mut change: Change) -> Result<()> {
        add_job(&mut change, test)?;
        self.commit(&change).map(drop)
    }

    /// Whether a job has been committed since the last call, or is within `limit`.
    pub fn wait_for_job(&self, limit: Duration) -> bool {
        let mut has_new_job = self.0.has_new_job.lock();
        self.0.job_added.wait_while_for(&mut has_new_job, |has_new_job| !*has_new_job, limit);
        std::mem::take(&mut *has_new_job)
    }

    /// Writes the alerts that have changed. If that fails they are kept for the next call.
    pub fn save_alerts(&self) -> Result<()> {
        self.0.alerts.save(|change| self.commit(change).map(drop))
    }

    /// How many readings the journal holds. It does not wait for a commit.
    pub fn reading_count(&self) -> u64 {
        self.0.reading_count.load(Ordering::Relaxed)
    }

    pub fn is_seal_due(&self) -> bool {
        self.0.writer.lock().is_seal_due()
    }

    /// Commits go on while the readings are compressed.
    pub fn seal(&self) -> Result<()> {
        let _one_at_a_time = self.0.sealing.lock();
        let sealing = self.0.readers.open().and_then(|reader| reader.prepare_sealing());
        self.noticing_ruin(sealing.and_then(|sealing| self.0.writer.lock().finish(sealing)))
    }

    pub fn fill_reserve(&self) {
        reserve::fill(self.directory());
    }

    pub fn shrink(&self) {
        if !self.0.is_condemned.load(Ordering::Relaxed)
            && let Err(error) = self.0.writer.lock().shrink()
        {
            tracing::warn!("the journal keeps some empty room: {error}");
        }
    }

    pub fn sign(&self) -> Result<()> {
        let signed = self.0.writer.lock().sign(self.0.clock.now());
        self.noticing_ruin(signed)
    }

    fn noticing_ruin(&self, outcome: lempung_journal::Result<()>) -> Result<()> {
        if let Err(error) = &outcome
            && error.is_ruin()
        {
            damage::raise_damage(&self.0.alerts, &format!("part of the journal cannot be read: {}", error.cause()));
        }
        Ok(outcome?)
    }

    /// Puts all that has been committed under a signature. A failure loses nothing, and the next call makes up for it.
    pub fn seal_and_sign(&self) {
        if let Err(error) = self.seal().and(self.sign()) {
            tracing::warn!("the newest part of the journal stays unsigned for now: {error}");
        }
    }
}
