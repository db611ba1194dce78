//! Reads one series, a block at a time, so that memory stays flat and no transaction stays open.

use std::collections::{BTreeSet, VecDeque};
use std::ops::RangeInclusive;

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};

use crate::chain::{Chained, readings_label};
use crate::checked::{Checked, Damage};
use crate::numbering::{STRETCH, Stretch};
use crate::reader::Reader;
use crate::reading::{Packed, Reading, Segment, SeriesId};
use crate::{Result, block};

/// The readings of a series within a span of time, with their numbers, in order of arrival.
///
/// It gives [`Error::Damaged`](crate::Error::Damaged) for those that are damaged or missing, and then goes on with the rest.
pub struct Scan<'a> {
    reader: &'a Reader,
    series: SeriesId,
    microseconds: RangeInclusive<i64>,
    /// The first number and the id of each block that is still to be loaded.
    blocks: BTreeSet<(i64, i64)>,
    /// The first number of the block that was loaded last; nothing, before the first load.
    last_loaded: Option<i64>,
    waiting: VecDeque<Checked<Segment<Packed>>>,
    next_number: u64,
    loaded: std::vec::IntoIter<Packed>,
    is_last_load: bool,
}

impl<'a> Scan<'a> {
    pub(crate) fn new(reader: &'a Reader, series: SeriesId, times: RangeInclusive<Timestamp>) -> Self {
        let (from, to) = times.into_inner();
        // Readings have whole microseconds, and `as_microsecond` rounds down.
        let microseconds = from.as_microsecond() + i64::from(from.subsec_nanosecond() % 1000 > 0)..=to.as_microsecond();
        let (blocks, last_loaded, waiting, loaded) = Default::default();
        Self { reader, series, microseconds, blocks, last_loaded, waiting, next_number: 0, loaded, is_last_load: false }
    }

    /// The number of the last reading that it would give, without going through the others. Readings are only ever
    /// added, so the span holds the same ones for as long as this stays the same.
    pub fn last_number(&self) -> Result<Option<u64>> {
        let last_in = |segment: &Segment<Packed>| {
            let place = segment.readings.iter().rposition(|packed| self.microseconds.contains(&packed.time));
            place.map(|place| segment.first + place as u64)
        };
        let snapshot = self.reader.connection.unchecked_transaction()?;
        if let Some(number) = self.unsealed(&snapshot)?.iter().rev().find_map(last_in) {
            return Ok(Some(number));
        }
        for (_, id) in self.find_blocks(&snapshot)?.into_iter().rev() {
            if let Some(number) = block::checked(&snapshot, id)?.ok().as_ref().and_then(last_in) {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// Loads the next block that overlaps the span, or else the unsealed readings. One snapshot serves for both, so a
    /// seal in between cannot hide any.
    fn load(&mut self) -> Result<()> {
        let snapshot = self.reader.connection.unchecked_transaction()?;
        if self.blocks.is_empty() {
            self.blocks = self.find_blocks(&snapshot)?;
        }
        if self.last_loaded.is_none() {
            self.look_for_holes(&snapshot)?;
        }
        match self.blocks.pop_first() {
            Some((first, id)) => {
                self.last_loaded = Some(first);
                self.waiting.push_back(block::checked(&snapshot, id)?);
            }
            None => {
                self.is_last_load = true;
                self.waiting.extend(self.unsealed(&snapshot)?.into_iter().map(Ok));
            }
        }
        Ok(())
    }

    /// Late readings keep blocks from being in order of time. But none that ends after the span by more than the
    /// series' longest block can begin within it, so later history is not searched.
    fn find_blocks(&self, snapshot: &Connection) -> Result<BTreeSet<(i64, i64)>> {
        let mut query = snapshot.prepare_cached(
            "SELECT CAST(first AS INTEGER), id FROM block INDEXED BY block_by_time
             WHERE series = ?1 AND latest >= ?2 AND earliest <= ?3 AND first > ?4 AND latest <= ?3 + (
                 SELECT latest - earliest FROM block INDEXED BY block_by_span
                 WHERE series = ?1 ORDER BY latest - earliest DESC LIMIT 1)",
        )?;
        let (from, to, after) = (self.microseconds.start(), self.microseconds.end(), self.last_loaded.unwrap_or(-1));
        let found = query.query_map(params![self.series.0, from, to, after], |row| row.try_into())?;
        Ok(found.collect::<rusqlite::Result<_>>()?)
    }

    /// A search by time passes over a block that is gone, or whose times are damaged. So this goes by the numbers, from
    /// the block before the span to the one after it.
    fn look_for_holes(&mut self, snapshot: &Connection) -> Result<()> {
        let (series, (from, to)) = (i64::from(self.series.0), self.microseconds.clone().into_inner());
        let query = "SELECT CAST(first AS INTEGER) FROM block INDEXED BY block_by_time
                     WHERE series = ? AND latest < ? ORDER BY latest DESC LIMIT 1";
        let start: Option<i64> =
            snapshot.prepare_cached(query)?.query_row([series, from], |row| row.get(0)).optional()?;
        let query = format!("SELECT {STRETCH} FROM block WHERE series = ? AND first >= ? ORDER BY first");
        let mut blocks = snapshot.prepare_cached(&query)?;
        let blocks =
            blocks.query_map([series, start.unwrap_or(i64::MIN)], |row| Ok((Some(row.get(0)?), Stretch::of(row))))?;
        let unsealed: Vec<_> =
            self.reader.tail(snapshot)?.of(self.series).iter().map(|run| Ok((None, run.stretch()))).collect();

        let mut before: Option<Stretch> = None;
        for found in blocks.chain(unsealed) {
            let (id, stretch) = found?;
            if stretch.earliest >= from && (before.is_some() || start.is_none()) {
                self.waiting.extend(stretch.hole_after(before, snapshot, series)?.map(Err));
            }
            if let Some(id) = id.filter(|id| !self.blocks.contains(&(stretch.first, *id))) {
                let label = readings_label(snapshot, series, stretch.count, [stretch.earliest, stretch.latest])?;
                let is_true = Chained::Block.link_of(snapshot, id)?.is_some_and(|link| link.label == label);
                if !is_true || stretch.latest >= from && stretch.earliest <= to {
                    self.blocks.insert((stretch.first, id));
                    before = Some(stretch);
                    continue;
                }
            }
            if stretch.earliest > to {
                break;
            }
            before = Some(stretch);
        }
        Ok(())
    }

    fn unsealed(&self, snapshot: &Connection) -> Result<Vec<Segment<Packed>>> {
        Ok(self.reader.tail(snapshot)?.of(self.series).iter().map(|run| run.covering(&self.microseconds)).collect())
    }

    /// Takes up what has been loaded next, and says what is wrong with it unless that is an accepted loss.
    fn take_up(&mut self, next: Checked<Segment<Packed>>) -> Option<Damage> {
        match next.map(|segment| segment.from(self.next_number)) {
            Ok(segment) if segment.series == self.series && !segment.readings.is_empty() => {
                (self.next_number, self.loaded) = (segment.first, segment.readings.into_iter());
                None
            }
            Ok(_) => None,
            Err(damage) => self.reader.report(&damage).then_some(damage),
        }
    }
}

impl Iterator for Scan<'_> {
    type Item = Result<(u64, Reading)>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            for packed in self.loaded.by_ref() {
                self.next_number += 1;
                if self.microseconds.contains(&packed.time) {
                    return Some(packed.unpack().map(|reading| (self.next_number - 1, reading)));
                }
            }
            // Freed first, so that the next block can take its place.
            self.loaded = Default::default();
            if let Some(next) = self.waiting.pop_front() {
                if let Some(damage) = self.take_up(next) {
                    return Some(Err(damage.into()));
                }
            } else if self.is_last_load {
                return None;
            } else if let Err(error) = self.load() {
                self.is_last_load = true;
                return Some(Err(error));
            }
        }
    }
}
