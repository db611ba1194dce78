//! The unsealed readings, sorted by series. A batch holds every series, so looking through them all for each would be slow.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rusqlite::Connection;

use crate::reading::{Packed, Segment, SeriesId, span};
use crate::{Error, Result, batch, blob, compact};

/// Readings are kept encoded in pieces of this many, since a large laboratory has millions unsealed.
const PIECE: usize = 64;

/// A copy of the batches after `last_sealed`, up to `last_batch`.
#[derive(Default)]
pub(crate) struct Tail {
    pub last_sealed: i64,
    pub last_batch: i64,
    series: BTreeMap<SeriesId, Unsealed>,
}

/// The unsealed readings of one series.
pub(crate) struct Unsealed {
    /// Each with its earliest and latest time.
    pieces: Vec<([i64; 2], Box<[u8]>)>,
    /// The readings after the pieces. It is never empty.
    newest: Segment<Packed>,
    /// The number at which its numbers skip or repeat.
    broken_at: Option<u64>,
}

impl Tail {
    pub fn read(snapshot: &Connection) -> Result<Self> {
        let mut tail = Self::default();
        tail.catch_up(snapshot)?;
        Ok(tail)
    }

    /// Afterwards it begins where the blocks of `snapshot` end, and has at least all of its batches.
    pub fn catch_up(&mut self, snapshot: &Connection) -> Result<()> {
        let last_sealed = batch::last_sealed(snapshot)?;
        if last_sealed != self.last_sealed {
            *self = Self { last_sealed, ..Self::default() };
        }
        let mut statement = snapshot.prepare_cached("SELECT data, id FROM batch WHERE id > ? ORDER BY id")?;
        let mut rows = statement.query([self.last_batch])?;
        while let Some(row) = rows.next()? {
            let segments = batch::decode(blob(row, 0)?)?;
            self.last_batch = row.get(1)?;
            segments.into_iter().for_each(|segment| self.add(segment));
        }
        Ok(())
    }

    pub fn of(&self, series: SeriesId) -> Result<Option<&Unsealed>> {
        match self.series.get(&series) {
            Some(Unsealed { broken_at: Some(number), .. }) => {
                Err(Error::Damaged(format!("readings from {number} on are missing")))
            }
            found => Ok(found),
        }
    }

    pub fn all(&self) -> Result<Vec<&Unsealed>> {
        self.series.keys().filter_map(|&series| self.of(series).transpose()).collect()
    }

    fn add(&mut self, segment: Segment<Packed>) {
        let newest = Segment { series: segment.series, first: segment.first, readings: Vec::new() };
        let unsealed =
            self.series.entry(segment.series).or_insert(Unsealed { pieces: Vec::new(), newest, broken_at: None });
        if unsealed.newest.end() == segment.first {
            segment.readings.into_iter().for_each(|reading| unsealed.push(reading));
        } else {
            unsealed.broken_at = Some(unsealed.newest.end());
        }
    }
}

impl Unsealed {
    fn push(&mut self, reading: Packed) {
        if self.newest.readings.len() == PIECE {
            let mut bytes = Vec::new();
            compact::encode([&self.newest], &mut bytes);
            self.pieces.push((span(&self.newest.readings), bytes.into()));
            self.newest.first = self.newest.end();
            self.newest.readings.clear();
        }
        self.newest.readings.push(reading);
    }

    pub fn count(&self) -> usize {
        self.pieces.len() * PIECE + self.newest.readings.len()
    }

    /// Its last few readings.
    pub fn newest(&self) -> &Segment<Packed> {
        &self.newest
    }

    /// Its readings to the end, from early enough to have all that lie within a span of Unix microseconds.
    pub fn covering(&self, times: &RangeInclusive<i64>) -> Segment<Packed> {
        let is_outside = |([earliest, latest], _): &&([i64; 2], _)| latest < times.start() || earliest > times.end();
        let pieces = self.pieces.iter().skip_while(is_outside).flat_map(|(_, bytes)| compact::decode(bytes)).flatten();
        let readings: Vec<_> = pieces.flat_map(|piece| piece.readings).chain(self.newest.readings.clone()).collect();
        Segment { series: self.newest.series, first: self.newest.end().saturating_sub(readings.len() as u64), readings }
    }
}
