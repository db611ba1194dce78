//! Follows every series at once, for mirrors that must see each reading exactly once.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::reader::Reader;
use crate::reading::{Segment, SeriesId};
use crate::{Result, batch, block};

/// How far a follower has come. It stays valid when the readings around it are sealed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cursor {
    block: i64,
    batch: i64,
    /// How many readings of each series have been seen.
    seen: BTreeMap<SeriesId, u64>,
}

impl Cursor {
    /// How many readings lie before it.
    pub fn reading_count(&self) -> u64 {
        self.seen.values().sum()
    }

    fn seen_of(&self, series: SeriesId) -> u64 {
        self.seen.get(&series).copied().unwrap_or_default()
    }

    /// Moves the unseen part of `segment` to `fresh`.
    fn pass(&mut self, segment: Segment, fresh: &mut Vec<Segment>) {
        let seen = self.seen_of(segment.series);
        if segment.end() > seen {
            self.seen.insert(segment.series, segment.end());
            fresh.push(segment.from(seen));
        }
    }
}

/// Damaged readings are passed over.
pub(crate) fn advance(reader: &Reader, from: &Cursor, enough: u64) -> Result<(Vec<Segment>, Cursor)> {
    let snapshot = reader.connection.unchecked_transaction()?;
    let mut cursor = from.clone();
    let mut fresh = Vec::new();
    let mut count = 0;
    let mut has_enough = |fresh: &[Segment], known: usize| {
        count += fresh.iter().skip(known).map(|segment| segment.readings.len() as u64).sum::<u64>();
        count >= enough
    };

    let mut blocks = snapshot.prepare_cached(
        "SELECT id, CAST(series AS INTEGER), CAST(first + count AS INTEGER) FROM block WHERE id > ? ORDER BY id",
    )?;
    let mut rows = blocks.query([cursor.block])?;
    while let Some(row) = rows.next()? {
        let known = fresh.len();
        cursor.block = row.get(0)?;
        let is_seen = row.get(1).is_ok_and(|series| {
            row.get(2).is_ok_and(|end: i64| end.cast_unsigned() <= cursor.seen_of(SeriesId(series)))
        });
        if !is_seen && let Some(segment) = reader.unless_damaged(block::checked(&snapshot, cursor.block)?) {
            cursor.pass(segment.unpack()?, &mut fresh);
        }
        if has_enough(&fresh, known) {
            return Ok((fresh, cursor));
        }
    }

    let mut batches = snapshot.prepare_cached("SELECT * FROM batch WHERE id > ? ORDER BY id")?;
    let mut rows = batches.query([cursor.batch])?;
    while let Some(row) = rows.next()? {
        let known = fresh.len();
        for segment in reader.unless_damaged(batch::checked(&snapshot, row)?).unwrap_or_default() {
            cursor.pass(segment.unpack()?, &mut fresh);
        }
        cursor.batch = row.get(0)?;
        if has_enough(&fresh, known) {
            break;
        }
    }
    Ok((fresh, cursor))
}
