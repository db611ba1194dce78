//! Reads the journal in the daemon's terms: calibrated readings on a corrected timeline, tests and their reports.
//! It needs no running daemon.

mod measurements;
mod records;
mod timeline;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use lempung_journal::{Event, EventId, Position, Reader, SeriesId};
use serde::de::DeserializeOwned;

pub(crate) use self::measurements::Edition;
use self::timeline::Timeline;
use super::record::{decode, key, subject};
use crate::model::ALWAYS;
use crate::model::{ClockStep, Entry, Gap, History, Stamp, Test, TestId};
use crate::{Error, Result};

pub(crate) struct Archive {
    pub journal: Reader,
    directory: PathBuf,
    timeline: Timeline,
    /// Events, series and readings beyond this are not seen.
    until: Option<Position>,
}

impl Archive {
    pub fn open(directory: &Path) -> Result<Self> {
        Self::of(Reader::open(directory)?, directory, None)
    }

    pub(super) fn of(journal: Reader, directory: &Path, until: Option<Position>) -> Result<Self> {
        let mut archive = Self { journal, directory: directory.to_owned(), timeline: Timeline::default(), until };
        archive.timeline.steps = archive.events(subject::CLOCK, ALWAYS)?;
        Ok(archive)
    }

    /// The journal's events and readings as they stood at `position`. Notes keep no history, and are those of today.
    pub fn at(&self, position: Position) -> Result<Self> {
        Self::of(Reader::open(&self.directory)?, &self.directory, Some(position))
    }

    /// Whether it was opened [`Self::at`] a position.
    pub fn is_past(&self) -> bool {
        self.until.is_some()
    }

    pub fn events<T: DeserializeOwned>(&self, subject: &str, times: RangeInclusive<Timestamp>) -> Result<Vec<T>> {
        self.recorded(subject, times)?.iter().map(|(_, event)| decode(&event.body)).collect()
    }

    /// A subject's events just as they are stored.
    pub fn recorded(&self, subject: &str, times: RangeInclusive<Timestamp>) -> Result<Vec<(EventId, Event)>> {
        let mut events = self.journal.events(subject, times)?;
        events.retain(|(id, _)| self.until.as_ref().is_none_or(|until| *id <= until.last_event));
        Ok(events)
    }

    /// How many of a series' readings can be seen; nothing, if the series itself cannot.
    fn visible_of(&self, series: SeriesId) -> Option<u64> {
        self.until.as_ref().map_or(Some(u64::MAX), |until| until.count_of(series))
    }

    pub fn note<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        self.journal.note(key)?.as_deref().map(decode).transpose()
    }

    /// Up to `limit` notes under `prefix` that are `wanted`, last key first, starting before the number `before`.
    pub fn notes_where<T: DeserializeOwned>(
        &self,
        prefix: &str,
        before: Option<u32>,
        limit: usize,
        wanted: impl Fn(&T) -> bool,
    ) -> Result<Vec<T>> {
        let (before, mut found) = (before.map(|number| key::numbered(prefix, number)), Vec::new());
        self.journal.visit_notes(prefix, before.as_deref(), |json| {
            found.extend(Some(decode(json)).filter(|note| note.as_ref().map_or(true, &wanted)));
            found.len() < limit
        })?;
        found.into_iter().collect()
    }

    /// Up to `limit` notes under `prefix`, last key first.
    pub fn notes<T: DeserializeOwned>(&self, prefix: &str, limit: usize) -> Result<Vec<T>> {
        self.notes_where(prefix, None, limit, |_| true)
    }

    /// The history of each channel that a rig has ever had.
    pub fn gauges(&self, rig: &str) -> Result<BTreeMap<String, History>> {
        Ok(self.events(&subject::gauges(rig), ALWAYS)?.pop().unwrap_or_default())
    }

    /// A test's events, oldest first, with their times corrected.
    pub fn entries(&self, id: TestId) -> Result<Vec<Entry>> {
        let mut entries: Vec<Entry> = self.events(&subject::test(id), ALWAYS)?;
        entries.iter_mut().for_each(|entry| entry.at = self.timeline.corrected(entry.era, entry.at));
        Ok(entries)
    }

    pub fn test(&self, id: TestId) -> Result<Option<Test>> {
        let entries = self.entries(id)?;
        let Some((first, rest)) = entries.split_first() else { return Ok(None) };
        let mut test = Test::created_by(id, first).ok_or_else(|| Error::Record(format!("test {id} has no kind")))?;
        rest.iter().for_each(|entry| test.apply(entry));
        Ok(Some(test))
    }

    /// A rig's gaps that overlap `times`, with their times corrected.
    pub fn gaps(&self, rig: &str, times: &RangeInclusive<Timestamp>) -> Result<Vec<Gap>> {
        let gaps = self.events(&subject::gaps(rig), ALWAYS)?.into_iter();
        Ok(gaps.filter_map(|gap| self.gap_within(gap, times)).collect())
    }

    /// A gap with its times corrected, if it then overlaps `times`.
    pub fn gap_within(&self, gap: Gap, times: &RangeInclusive<Timestamp>) -> Option<Gap> {
        let correct = |stamp: Stamp| Stamp { at: self.timeline.corrected(stamp.era, stamp.at), ..stamp };
        let corrected = Gap { from: correct(gap.from), to: correct(gap.to), ..gap };
        Some(corrected).filter(|gap| gap.from.at < *times.end() && gap.to.at > *times.start())
    }

    /// The corrected times at which the host's clock stepped.
    pub fn clock_steps(&self) -> impl Iterator<Item = Timestamp> {
        self.timeline.steps.iter().map(|step: &ClockStep| self.timeline.corrected(step.era, step.at))
    }
}

/// Every row of a table, a page at a time. `read` is given the id after which to start, and how many rows to get.
pub(crate) fn pages<T>(
    read: impl Fn(i64, u32) -> lempung_journal::Result<Vec<(i64, T)>>,
) -> impl Iterator<Item = Result<T>> {
    const PAGE: u32 = 200;
    let mut after = Some(0);
    let next_page = move || {
        Some(match read(after.take()?, PAGE) {
            Ok(rows) => {
                after = rows.last().map(|(id, _)| *id);
                rows.into_iter().map(|(_, row)| Ok(row)).collect()
            }
            Err(error) => vec![Err(error.into())],
        })
    };
    std::iter::from_fn(next_page).flatten()
}
