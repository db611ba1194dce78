//! Reads the journal in the daemon's terms: calibrated readings on a corrected timeline, tests and their reports.
//! It needs no running daemon.

mod measurements;
mod records;
mod timeline;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};
use lempung_journal::{Damage, Event, EventId, Position, Reader, SeriesId};
use serde::de::DeserializeOwned;

pub(crate) use self::measurements::{Edition, legible};
use self::timeline::Timeline;
use super::record::{decode, key, subject};
use crate::model::ALWAYS;
use crate::model::{ClockStep, Entry, Gap, History, Stamp, Test, TestId, shifted};
use crate::{Error, Result};

/// A gap is recorded when it ends. One that ends longer than this after a stage shows in the readings themselves.
const RECORDED_WITHIN: SignedDuration = SignedDuration::from_hours(1);

pub(crate) struct Archive {
    pub journal: Reader,
    directory: PathBuf,
    timeline: Timeline,
    /// Steps of the clock that cannot be read.
    lost_steps: Vec<Damage>,
    /// Events, series and readings beyond this are not seen.
    until: Option<Position>,
}

impl Archive {
    pub fn open(directory: &Path) -> Result<Self> {
        Self::of(Reader::open(directory)?, directory, None)
    }

    pub(super) fn of(journal: Reader, directory: &Path, until: Option<Position>) -> Result<Self> {
        let (timeline, lost_steps) = Default::default();
        let mut archive = Self { journal, directory: directory.to_owned(), timeline, lost_steps, until };
        (archive.timeline.steps, archive.lost_steps) = archive.legible_events(subject::CLOCK)?;
        Ok(archive)
    }

    /// The journal's events and readings as they stood at `position`. Notes are those of today.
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
        events.retain(|(id, _)| self.sees(*id));
        Ok(events)
    }

    /// As [`Self::recorded`] for all times, without those that are damaged.
    pub fn recorded_soundly(&self, subject: &str) -> Result<Vec<(EventId, Event)>> {
        let events = self.journal.each_event(subject)?.into_iter().filter(|(id, _)| self.sees(*id));
        Ok(events.filter_map(|(id, event)| Some((id, event.ok()?))).collect())
    }

    /// Those of a subject's events that are sound, oldest first, and what has become of the others.
    fn legible_events<T: DeserializeOwned>(&self, subject: &str) -> Result<(Vec<T>, Vec<Damage>)> {
        let (mut sound, mut lost) = (Vec::new(), Vec::new());
        for (_, event) in self.journal.each_event(subject)?.into_iter().filter(|(id, _)| self.sees(*id)) {
            match event {
                Ok(event) => sound.push(decode(&event.body)?),
                Err(damage) => lost.push(damage),
            }
        }
        Ok((sound, lost))
    }

    fn sees(&self, event: EventId) -> bool {
        self.until.as_ref().is_none_or(|until| event <= until.last_event)
    }

    /// Fails if anything that was read through it has been left out as damaged.
    pub fn require_all_read(&self, outcome: &str) -> Result<()> {
        let faults = self.journal.damage();
        if faults.is_empty() { Ok(()) } else { Err(Error::NotIntact { outcome: outcome.to_owned(), faults }) }
    }

    /// How many of a series' readings can be seen; nothing, if the series itself cannot.
    fn visible_of(&self, series: SeriesId) -> Option<u64> {
        self.until.as_ref().map_or(Some(u64::MAX), |until| until.count_of(series))
    }

    pub fn note<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        self.journal.note(key)?.as_deref().map(decode).transpose()
    }

    /// A note that its user can do without, such as a cursor. If it makes no sense it is absent.
    pub fn working_note<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let dropped = |error: &Error| tracing::warn!("the note {key} is dropped: {error}");
        Ok(self.journal.note(key)?.and_then(|json| decode(&json).inspect_err(dropped).ok()))
    }

    /// The next number for a note under `prefix`. None is given twice, whatever has become of its note.
    pub fn next_number(&self, prefix: &str) -> Result<u32> {
        let mut numbers =
            self.journal.used_keys(prefix).filter_map(|key| key.map(|key| number_in(&key, prefix)).transpose());
        Ok(numbers.next().transpose()?.map_or(1, |last| last.saturating_add(1)))
    }

    fn decoded<T: DeserializeOwned>(&self, key: &str, json: &str) -> Option<T> {
        decode(json).inspect_err(|_| self.journal.report_damage(format!("unreadable: the note {key}"))).ok()
    }

    /// Up to `limit` sound notes under `prefix` that are `wanted`, last key first, starting before the number `before`.
    pub fn notes_where<T: DeserializeOwned>(
        &self,
        prefix: &str,
        before: Option<u32>,
        limit: usize,
        wanted: impl Fn(&T) -> bool,
    ) -> Result<Vec<T>> {
        let (before, mut found) = (before.map(|number| key::numbered(prefix, number)), Vec::new());
        self.journal.visit_keyed_notes(prefix, before.as_deref(), |key, json| {
            found.extend(self.decoded(key, json).filter(&wanted));
            found.len() < limit
        })?;
        Ok(found)
    }

    /// Up to `limit` notes under `prefix`, last key first.
    pub fn notes<T: DeserializeOwned>(&self, prefix: &str, limit: usize) -> Result<Vec<T>> {
        self.notes_where(prefix, None, limit, |_| true)
    }

    /// The history of each channel that a rig has ever had.
    pub fn gauges(&self, rig: &str) -> Result<BTreeMap<String, History>> {
        // Each event holds the whole history, so only the last one matters.
        let last = self.journal.each_event(&subject::gauges(rig))?.into_iter().rfind(|(id, _)| self.sees(*id));
        last.map_or_else(
            || Ok(BTreeMap::new()),
            |(_, event)| decode(&event.map_err(lempung_journal::Error::from)?.body),
        )
    }

    /// As [`Self::gauges`], from the last event that is sound.
    pub(super) fn last_sound_gauges(&self, rig: &str) -> Result<BTreeMap<String, History>> {
        Ok(self.legible_events(&subject::gauges(rig))?.0.pop().unwrap_or_default())
    }

    /// A test's events, oldest first, with their times corrected.
    pub fn entries(&self, id: TestId) -> Result<Vec<Entry>> {
        let dated = |(_, event): &(EventId, Event)| {
            let entry: Entry = decode(&event.body)?;
            let [at, recorded] = [entry.at, event.at].map(|time| self.timeline.corrected(entry.era, time));
            Ok(Entry { at, recorded: Some(recorded), ..entry })
        };
        self.recorded(&subject::test(id), ALWAYS)?.iter().map(dated).collect()
    }

    pub fn test(&self, id: TestId) -> Result<Option<Test>> {
        let entries = self.entries(id)?;
        let Some((first, rest)) = entries.split_first() else { return Ok(None) };
        let mut test = Test::created_by(id, first).ok_or_else(|| Error::Record(format!("test {id} has no kind")))?;
        rest.iter().for_each(|entry| test.apply(entry));
        Ok(Some(test))
    }

    /// A rig's gaps that overlap `times`, with their times corrected. It fails if a gap or a step of the clock that may
    /// bear on those times cannot be read.
    pub fn gaps(&self, rig: &str, times: &RangeInclusive<Timestamp>) -> Result<Vec<Gap>> {
        let (gaps, lost) = self.legible_events(&subject::gaps(rig))?;
        let recorded = *times.start()..=shifted(*times.end(), RECORDED_WITHIN);
        match lost.iter().chain(&self.lost_steps).find(|damage| damage.time().is_none_or(|at| recorded.contains(&at))) {
            Some(damage) => Err(lempung_journal::Error::from(damage.clone()).into()),
            None => Ok(gaps.into_iter().filter_map(|gap| self.gap_within(gap, times)).collect()),
        }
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

/// As [`key::numbered`] wrote it.
fn number_in(key: &str, prefix: &str) -> Option<u32> {
    key.strip_prefix(prefix)?.parse().ok().filter(|number| key::numbered(prefix, *number) == key)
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
