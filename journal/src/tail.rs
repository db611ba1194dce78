//! The unsealed readings, sorted by series. A batch holds every series, so looking through them all for each would be slow.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rusqlite::Connection;

use crate::checked::Damage;
use crate::numbering::Stretch;
use crate::reading::{Packed, Segment, SeriesId, span};
use crate::{Result, batch, compact};

/// Readings are kept encoded in pieces of this many, since a large laboratory has millions unsealed.
const PIECE: usize = 64;

/// A copy of the sound batches after `last_sealed`, up to `last_batch`.
#[derive(Default)]
pub(crate) struct Tail {
    pub last_sealed: i64,
    pub last_batch: i64,
    pub damage: Vec<Damage>,
    /// A series has more than one run only where a batch is damaged or missing.
    series: BTreeMap<SeriesId, Vec<Unsealed>>,
}

/// Consecutively numbered unsealed readings of one series.
pub(crate) struct Unsealed {
    /// Each with its earliest and latest time.
    pieces: Vec<([i64; 2], Box<[u8]>)>,
    /// The readings after the pieces. It is never empty.
    newest: Segment<Packed>,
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
        let mut statement = snapshot.prepare_cached("SELECT * FROM batch WHERE id > ? ORDER BY id")?;
        let mut rows = statement.query([self.last_batch])?;
        while let Some(row) = rows.next()? {
            match batch::checked(snapshot, row)? {
                Ok(segments) => segments.into_iter().for_each(|segment| self.add(segment)),
                Err(damage) => self.damage.push(damage),
            }
            self.last_batch = row.get(0)?;
        }
        Ok(())
    }

    pub fn of(&self, series: SeriesId) -> &[Unsealed] {
        self.series.get(&series).map_or(&[], Vec::as_slice)
    }

    pub fn all(&self) -> impl Iterator<Item = &Unsealed> {
        self.series.values().flatten()
    }

    /// Numbers that it has had already are passed over.
    pub fn add(&mut self, segment: Segment<Packed>) {
        let runs = self.series.entry(segment.series).or_default();
        let end = runs.last().map(|run| run.newest.end());
        let Segment { series, first, readings } = segment.from(end.unwrap_or_default());
        if end != Some(first) && !readings.is_empty() {
            runs.push(Unsealed { pieces: Vec::new(), newest: Segment { series, first, readings: Vec::new() } });
        }
        runs.last_mut().into_iter().for_each(|run| readings.iter().for_each(|reading| run.push(*reading)));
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

    pub fn stretch(&self) -> Stretch {
        let spans = || self.pieces.iter().map(|(span, _)| *span).chain([span(&self.newest.readings)]).flatten();
        let (end, count) = (self.newest.end().cast_signed(), self.count() as i64);
        let [earliest, latest] = [spans().min(), spans().max()].map(Option::unwrap_or_default);
        Stretch { first: end.saturating_sub(count), count, earliest, latest }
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
