//! How things stand right now, for pages and alerts. Nothing here is a record: all of it follows from the journal.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use jiff::Timestamp;
use lempung_journal::{Reading, SeriesId};
use lempung_soil::primary::Forecast;
use parking_lot::{Mutex, MutexGuard};
use serde::Serialize;

use super::archive::Archive;
use crate::Result;
use crate::model::{Run, Summary};

/// Clones share one board.
#[derive(Clone)]
pub(crate) struct Board(Arc<Mutex<Now>>);

#[derive(Default)]
pub(crate) struct Now {
    /// Each channel's committed value counts as one, since the daemon started.
    pub readings_stored: u64,
    pub sources: BTreeMap<Arc<str>, SourceStatus>,
    /// What each instrument sent last.
    pub latest: HashMap<SeriesId, Latest>,
    /// What stands in its place until the next one, where readings have been typed or struck out.
    pub corrected: HashMap<SeriesId, Option<Reading>>,
    /// By rig.
    pub runs: HashMap<String, RunStatus>,
}

/// The counts are since the daemon started.
#[derive(Clone, Debug, Default, Serialize, utoipa::ToSchema)]
pub(crate) struct SourceStatus {
    pub connected: bool,
    /// Why it is not connected.
    pub reason: Option<String>,
    pub frames: u64,
    pub rejected: u64,
    /// Second copies and retained replays, which were acknowledged and not stored again.
    pub duplicates: u64,
    pub last_rejection: Option<String>,
    /// How many seconds a device's clock is steadily ahead of ours, or behind if negative. Absent while they agree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock_ahead_s: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Latest {
    pub reading: Reading,
    /// When the channel last sent a different number.
    pub changed: Timestamp,
}

/// The run that is on a rig.
#[derive(Clone, Debug)]
pub(crate) struct RunStatus {
    pub test: Summary,
    pub run_number: usize,
    pub run: Run,
    pub deadline: Option<Timestamp>,
    pub forecast: Option<Forecast>,
}

impl Board {
    pub fn new(archive: &Archive) -> Result<Self> {
        let last_readings = archive.journal.last_readings()?.into_iter();
        let latest =
            last_readings.map(|(series, (_, reading))| (series, Latest { reading, changed: reading.received }));
        Ok(Self(Arc::new(Mutex::new(Now { latest: latest.collect(), ..Now::default() }))))
    }

    /// Ingest waits while this is held, so copy what you need and let go.
    pub fn lock(&self) -> MutexGuard<'_, Now> {
        self.0.lock()
    }

    pub fn set_run(&self, rig: &str, status: Option<RunStatus>) {
        let runs = &mut self.lock().runs;
        match status {
            Some(status) => runs.insert(rig.to_owned(), status),
            None => runs.remove(rig),
        };
    }
}

impl Now {
    /// A channel's present reading.
    pub fn shown(&self, series: SeriesId) -> Option<Reading> {
        self.corrected.get(&series).copied().unwrap_or_else(|| Some(self.latest.get(&series)?.reading))
    }

    /// Shows readings, which need not have been committed yet.
    pub fn add_readings(&mut self, segments: &[lempung_journal::Segment]) {
        for segment in segments {
            for &reading in segment.readings.iter().filter(|reading| !reading.flags.has(lempung_journal::Flags::LATE)) {
                let latest = self.latest.entry(segment.series).or_insert(Latest { reading, changed: reading.received });
                let changed = if latest.reading.raw == reading.raw { latest.changed } else { reading.received };
                *latest = Latest { reading, changed };
                self.corrected.remove(&segment.series);
            }
        }
    }
}
