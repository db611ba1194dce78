//! Unsealed readings from several journals, each kept once.

use std::collections::BTreeMap;

use rusqlite::{Connection, OptionalExtension};

use crate::append::Appender;
use crate::notes::{self, SEALED_COUNTS};
use crate::reading::{Flags, Packed, Segment, SeriesId};
use crate::seal::Block;
use crate::tail::Tail;
use crate::{Result, block};

#[derive(Default)]
pub(super) struct Loose {
    /// By series and number. No block has those numbers.
    numbered: BTreeMap<(SeriesId, u64), Packed>,
    /// Their batches were lost from the end of the journal, and later readings have taken their numbers.
    displaced: Vec<(SeriesId, Packed)>,
    /// The block of each series that was looked into last.
    blocks: BTreeMap<SeriesId, Segment<Packed>>,
}

impl Loose {
    /// `journal` has the blocks.
    pub fn add(&mut self, Segment { series, first, readings }: Segment<Packed>, journal: &Connection) -> Result<()> {
        for (number, reading) in (first..).zip(readings) {
            let holder = match self.sealed(series, number, journal)? {
                Some(sealed) => sealed,
                None => *self.numbered.entry((series, number)).or_insert(reading),
            };
            self.displaced.extend((!is_same(&holder, &reading)).then_some((series, reading)));
        }
        Ok(())
    }

    /// Displaced readings go to the end of their series, as late ones.
    pub fn seal(self, appender: &mut Appender) -> Result<()> {
        let (journal, mut tail) = (appender.connection, Tail::default());
        for ((series, first), reading) in self.numbered {
            tail.add(Segment { series, first, readings: vec![reading] });
        }
        Block::write(&Block::all_of(&tail)?, appender)?;
        let (mut counts, mut tail) = (BTreeMap::new(), Tail::default());
        for (series, reading) in self.displaced {
            // An earlier recovery may have added it.
            if !is_sealed(series, &reading, journal)? {
                let query = "SELECT coalesce(max(first + count), 0) FROM block WHERE series = ?";
                let count = match counts.get(&series) {
                    Some(count) => *count,
                    None => journal.query_row(query, [series.0], |row| row.get::<_, i64>(0))?.cast_unsigned(),
                };
                let late = Packed { marks: reading.marks | u64::from(Flags::LATE.0), ..reading };
                tail.add(Segment { series, first: count, readings: vec![late] });
                counts.insert(series, count + 1);
            }
        }
        Block::write(&Block::all_of(&tail)?, appender)?;
        // The blocks themselves say where each series ends, and a block that has filled a hole does not.
        notes::put(appender, SEALED_COUNTS, None)
    }

    fn sealed(&mut self, series: SeriesId, number: u64, journal: &Connection) -> Result<Option<Packed>> {
        let within = |block: &Segment<Packed>| {
            block.readings.get(usize::try_from(number.checked_sub(block.first)?).ok()?).copied()
        };
        if let Some(found) = self.blocks.get(&series).and_then(within) {
            return Ok(Some(found));
        }
        let mut query = journal.prepare_cached(
            "SELECT id, first + count FROM block WHERE series = ? AND first <= ? ORDER BY first DESC LIMIT 1",
        )?;
        let before: Option<(i64, i64)> =
            query.query_row((series.0, number.cast_signed()), |row| row.try_into()).optional()?;
        let Some((id, _)) = before.filter(|(_, end)| number.cast_signed() < *end) else { return Ok(None) };
        self.blocks
            .extend(block::checked(journal, id).ok().and_then(std::result::Result::ok).map(|block| (series, block)));
        Ok(self.blocks.get(&series).and_then(within))
    }
}

fn is_sealed(series: SeriesId, reading: &Packed, journal: &Connection) -> Result<bool> {
    let mut query =
        journal.prepare_cached("SELECT id FROM block WHERE series = ?1 AND latest >= ?2 AND earliest <= ?2")?;
    for id in query.query_map((series.0, reading.time), |row| row.get(0))? {
        if block::checked(journal, id?)?.is_ok_and(|block| block.readings.iter().any(|each| is_same(each, reading))) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn is_same(one: &Packed, other: &Packed) -> bool {
    (one.time, one.raw.to_bits()) == (other.time, other.raw.to_bits())
}
