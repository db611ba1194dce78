//! The unsealed readings, sorted by series. A batch holds every series, so looking through them all for each would be slow.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use rusqlite::Connection;

use crate::reading::{Packed, Segment, SeriesId};
use crate::{Error, Result, batch, blob};

/// A copy of the batches after `last_sealed`, up to `last_batch`.
#[derive(Default)]
pub(crate) struct Tail {
    pub last_sealed: i64,
    pub last_batch: i64,
    segments: BTreeMap<SeriesId, Segment<Packed>>,
    /// The series whose numbers skip or repeat, each with the number at which it does.
    breaks: BTreeMap<SeriesId, u64>,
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

    pub fn segment(&self, series: SeriesId) -> Result<Option<&Segment<Packed>>> {
        match self.breaks.get(&series) {
            Some(number) => Err(Error::Damaged(format!("readings from {number} on are missing"))),
            None => Ok(self.segments.get(&series)),
        }
    }

    pub fn segments(&self) -> Result<Vec<&Segment<Packed>>> {
        self.segments.keys().filter_map(|&series| self.segment(series).transpose()).collect()
    }

    fn add(&mut self, segment: Segment<Packed>) {
        match self.segments.entry(segment.series) {
            Entry::Vacant(place) => drop(place.insert(segment)),
            Entry::Occupied(mut earlier) if earlier.get().end() == segment.first => {
                earlier.get_mut().readings.extend(segment.readings)
            }
            Entry::Occupied(earlier) => drop(self.breaks.insert(segment.series, earlier.get().end())),
        }
    }
}
