//! Moves readings from batches into blocks. Compressing them is the slow part, and needs no writer.

use jiff::Timestamp;
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use crate::chain::Chained;
use crate::reading::{Packed, SeriesId, span};
use crate::tail::Tail;
use crate::{Result, batch, block, verify};

/// The batches of one moment as blocks, for [`Writer::finish`](crate::Writer::finish) to put in their place.
pub struct Sealing {
    /// The batches after the first id, up to the second.
    batches: [i64; 2],
    blocks: Vec<Block>,
    faults: Vec<String>,
}

struct Block {
    /// Its series, first number and count, and its earliest and latest time.
    columns: [i64; 5],
    data: Vec<u8>,
}

impl Sealing {
    pub(crate) fn prepare(connection: &Connection) -> Result<Self> {
        let (snapshot, mut faults) = (connection.unchecked_transaction()?, Vec::new());
        verify::check_batches(&snapshot, |fault| faults.push(fault))?;
        // Not the readers' tail: what is sealed must be just what was checked.
        let tail = Tail::read(&snapshot)?;
        let batches = [tail.last_sealed, batch::last_id(&snapshot)?.max(tail.last_batch)];
        drop(snapshot);
        let mut blocks = Vec::new();
        for unsealed in tail.all()? {
            let segment = unsealed.covering(&(i64::MIN..=i64::MAX));
            let firsts = (segment.first..).step_by(block::MOST_READINGS);
            for (first, readings) in firsts.zip(segment.readings.chunks(block::MOST_READINGS)) {
                blocks.push(Block::of(segment.series, first, readings)?);
            }
        }
        Ok(Self { batches, blocks, faults })
    }

    /// Says how many readings it sealed: none, if another sealing has been finished since this was prepared.
    pub(crate) fn write(self, transaction: &Connection) -> Result<usize> {
        let [last_sealed, last] = self.batches;
        if batch::last_sealed(transaction)? != last_sealed {
            return Ok(0);
        }
        self.faults.iter().try_for_each(|fault| verify::record_damage(transaction, Timestamp::now(), fault))?;
        for Block { columns, data } in &self.blocks {
            let columns = [columns.map(ValueRef::Integer).as_slice(), &[ValueRef::Blob(data)]].concat();
            Chained::Block.append(transaction, &columns)?;
        }
        transaction.execute("DELETE FROM batch WHERE id <= ?", [last])?;
        transaction.execute("UPDATE sealed SET last_batch = ?1 WHERE last_batch != ?1", [last])?;
        Ok(self.blocks.iter().map(|Block { columns: [_, _, count, ..], .. }| *count as usize).sum())
    }
}

impl Block {
    fn of(series: SeriesId, first: u64, readings: &[Packed]) -> Result<Self> {
        let [earliest, latest] = span(readings);
        let columns = [series.0.into(), first.cast_signed(), readings.len() as i64, earliest, latest];
        Ok(Self { columns, data: block::encode(readings)? })
    }
}
