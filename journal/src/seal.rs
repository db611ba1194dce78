//! Moves readings from batches into blocks. Compressing them is the slow part, and needs no writer.

use jiff::Timestamp;
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use crate::append::Appender;
use crate::chain::Chained;
use crate::reading::{Packed, SeriesId, span};
use crate::tail::Tail;
use crate::{Result, batch, block, numbering};

/// The batches of one moment as blocks, for [`Writer::finish`](crate::Writer::finish) to put in their place.
pub struct Sealing {
    /// The batches after the first id, up to the second.
    batches: [i64; 2],
    blocks: Vec<Block>,
    faults: Vec<String>,
}

pub(crate) struct Block {
    /// Its series, first number and count, and its earliest and latest time.
    columns: [i64; 5],
    data: Vec<u8>,
}

impl Sealing {
    pub(crate) fn prepare(connection: &Connection) -> Result<Self> {
        let snapshot = connection.unchecked_transaction()?;
        // Not the readers' tail: what is sealed must be what is in the file now.
        let tail = Tail::read(&snapshot)?;
        let faults = tail.damage.iter().map(|damage| damage.fault.clone()).chain(batch::miscount(&snapshot)?).collect();
        let batches = [tail.last_sealed, batch::last_id(&snapshot)?.max(tail.last_batch)];
        drop(snapshot);
        Ok(Self { batches, blocks: Block::all_of(&tail)?, faults })
    }

    /// Says how many readings it sealed: none, if another sealing has been finished since this was prepared.
    pub(crate) fn write(self, appender: &mut Appender) -> Result<usize> {
        let ([last_sealed, last], transaction) = (self.batches, appender.connection);
        if batch::last_sealed(transaction)? != last_sealed {
            return Ok(0);
        }
        self.faults.iter().try_for_each(|fault| appender.record_damage(Timestamp::now(), fault))?;
        let count = Block::write(&self.blocks, appender)?;
        transaction.execute("DELETE FROM batch WHERE id <= ?", [last])?;
        if last != last_sealed || !self.faults.is_empty() {
            batch::count_from(transaction, last)?;
        }
        Ok(count)
    }
}

impl Block {
    pub fn all_of(tail: &Tail) -> Result<Vec<Self>> {
        let mut blocks = Vec::new();
        for unsealed in tail.all() {
            let segment = unsealed.covering(&(i64::MIN..=i64::MAX));
            let firsts = (segment.first..).step_by(block::MOST_READINGS);
            for (first, readings) in firsts.zip(segment.readings.chunks(block::MOST_READINGS)) {
                blocks.push(Self::of(segment.series, first, readings)?);
            }
        }
        Ok(blocks)
    }

    /// Says how many readings they hold.
    pub fn write(blocks: &[Self], appender: &mut Appender) -> Result<usize> {
        let mut taken = appender.connection.prepare_cached("SELECT 1 FROM block WHERE series = ? AND first = ?")?;
        let (mut ends, mut total) = (Vec::new(), 0);
        for Self { columns: columns @ [series, first, count, ..], data } in blocks {
            // Only a batch that has been put back after its sealing repeats a block.
            if !taken.exists([series, first])? {
                let columns = [columns.map(ValueRef::Integer).as_slice(), &[ValueRef::Blob(data)]].concat();
                appender.add(Chained::Block, &columns)?;
                ends.push((SeriesId(*series as u32), first.saturating_add(*count).cast_unsigned()));
            }
            total += *count as usize;
        }
        if !ends.is_empty() {
            numbering::note_counts(appender, ends.into_iter())?;
        }
        Ok(total)
    }

    fn of(series: SeriesId, first: u64, readings: &[Packed]) -> Result<Self> {
        let [earliest, latest] = span(readings);
        let columns = [series.0.into(), first.cast_signed(), readings.len() as i64, earliest, latest];
        Ok(Self { columns, data: block::encode(readings)? })
    }
}
