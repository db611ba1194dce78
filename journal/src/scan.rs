//! Reads one series, a block at a time, so that memory stays flat and no transaction stays open.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use rusqlite::{Connection, params};

use crate::reader::Reader;
use crate::reading::{Packed, Reading, Segment, SeriesId};
use crate::{Error, Result, block};

/// The readings of a series within a span of time, with their numbers, in order of arrival.
pub struct Scan<'a> {
    reader: &'a Reader,
    series: SeriesId,
    microseconds: RangeInclusive<i64>,
    /// The first number of each block that is still to be loaded, last block first.
    blocks: Vec<i64>,
    next_number: u64,
    loaded: std::vec::IntoIter<Packed>,
    is_last_load: bool,
}

impl<'a> Scan<'a> {
    pub(crate) fn new(reader: &'a Reader, series: SeriesId, times: RangeInclusive<Timestamp>) -> Self {
        let (from, to) = times.into_inner();
        // Readings have whole microseconds, and `as_microsecond` rounds down.
        let microseconds = from.as_microsecond() + i64::from(from.subsec_nanosecond() % 1000 > 0)..=to.as_microsecond();
        let (blocks, loaded) = Default::default();
        Self { reader, series, microseconds, blocks, next_number: 0, loaded, is_last_load: false }
    }

    /// The number of the last reading that it would give, without going through the others. Readings are only ever
    /// added, so the span holds the same ones for as long as this stays the same.
    pub fn last_number(&self) -> Result<Option<u64>> {
        let last_in = |segment: &Segment<Packed>| {
            let place = segment.readings.iter().rposition(|packed| self.microseconds.contains(&packed.time));
            place.map(|place| segment.first + place as u64)
        };
        let snapshot = self.reader.connection.unchecked_transaction()?;
        if let Some(number) = self.unsealed(&snapshot)?.as_ref().and_then(last_in) {
            return Ok(Some(number));
        }
        let mut blocks = self.find_blocks(&snapshot)?.into_iter();
        blocks
            .find_map(|first| self.read_block(&snapshot, first).map(|segment| last_in(&segment)).transpose())
            .transpose()
    }

    /// Loads the next block that overlaps the span, or else the unsealed readings. One snapshot serves for both, so a
    /// seal in between cannot hide any.
    fn load(&mut self) -> Result<()> {
        // Freed first, so that the next block can take its place.
        self.loaded = Default::default();
        let snapshot = self.reader.connection.unchecked_transaction()?;
        if self.blocks.is_empty() {
            self.blocks = self.find_blocks(&snapshot)?;
        }
        let segment = match self.blocks.pop() {
            Some(first) => Some(self.read_block(&snapshot, first)?),
            None => {
                self.is_last_load = true;
                self.unsealed(&snapshot)?
            }
        };
        if let Some(segment) = segment {
            (self.next_number, self.loaded) = (segment.first, segment.readings.into_iter());
        }
        Ok(())
    }

    /// Late readings keep blocks from being in order of time. But none that ends after the span by more than the
    /// series' longest block can begin within it, so later history is not searched.
    fn find_blocks(&self, snapshot: &Connection) -> Result<Vec<i64>> {
        let mut query = snapshot.prepare_cached(
            "SELECT first FROM block INDEXED BY block_by_time
             WHERE series = ?1 AND latest >= ?2 AND earliest <= ?3 AND first >= ?4 AND latest <= ?3 + (
                 SELECT latest - earliest FROM block INDEXED BY block_by_span
                 WHERE series = ?1 ORDER BY latest - earliest DESC LIMIT 1)
             ORDER BY first DESC",
        )?;
        let (from, to) = (self.microseconds.start(), self.microseconds.end());
        let firsts =
            query.query_map(params![self.series.0, from, to, self.next_number.cast_signed()], |row| row.get(0))?;
        Ok(firsts.collect::<rusqlite::Result<_>>()?)
    }

    fn unsealed(&self, snapshot: &Connection) -> Result<Option<Segment<Packed>>> {
        let mut tail = self.reader.tail.lock();
        tail.catch_up(snapshot)?;
        Ok(tail.of(self.series)?.map(|unsealed| unsealed.covering(&self.microseconds)))
    }

    fn read_block(&self, snapshot: &Connection, first: i64) -> Result<Segment<Packed>> {
        let mut query =
            snapshot.prepare_cached("SELECT series, first, data FROM block WHERE series = ? AND first = ?")?;
        let found = query.query_and_then(params![self.series.0, first], block::segment)?.next();
        found.unwrap_or_else(|| Err(Error::Damaged("a block was removed while it was being read".to_owned())))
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
            if self.is_last_load {
                return None;
            }
            if let Err(error) = self.load() {
                self.is_last_load = true;
                return Some(Err(error));
            }
        }
    }
}
