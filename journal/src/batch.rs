//! The encoding of one commit's readings.
//!
//! A batch is [`COMPACT`] followed by its [`compact`] segments, or else plain: a sequence of segments in little-endian 64-bit
//! words. A plain segment is its series, its first number and its count, followed by the five words of each packed reading.

use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row};
use sha2::{Digest, Sha256};

use crate::chain::{self, readings_label};
use crate::checked::{Checked, Damage};
use crate::reading::{Packed, Segment, SeriesId, span};
use crate::{Error, Result, compact};

type Word = [u8; 8];

const WORDS_PER_READING: usize = 5;
/// No plain batch starts so, since a series' id has only 32 bits.
const COMPACT: &[u8] = b"short";
/// So few readings share a page of the file either way, and plain ones can still be read if a byte of them is damaged.
const MOST_PLAIN: usize = 4;
/// Of the series in a damaged batch.
const MOST_NAMED: usize = 8;

/// The id of the last batch that was ever written. Ids count up from one, and are not used again.
pub(crate) fn last_id(connection: &Connection) -> Result<i64> {
    let query = "SELECT CAST(coalesce(max(seq), 0) AS INTEGER) FROM sqlite_sequence WHERE name = 'batch'";
    Ok(connection.query_row(query, [], |row| row.get(0))?)
}

/// The id of the last batch that has been sealed.
pub(crate) fn last_sealed(connection: &Connection) -> Result<i64> {
    let mut query = connection.prepare_cached("SELECT CAST(coalesce(max(last_batch), 0) AS INTEGER) FROM sealed")?;
    Ok(query.query_row([], |row| row.get(0))?)
}

/// What is wrong, if there are not as many batches as have been written since the last sealing.
pub(crate) fn miscount(connection: &Connection) -> Result<Option<String>> {
    let count: i64 = connection.query_row("SELECT count(*) FROM batch", [], |row| row.get(0))?;
    let missing = last_id(connection)?.saturating_sub(last_sealed(connection)?).saturating_sub(count);
    let fate = if missing > 0 { "removed" } else { "added" };
    Ok((missing != 0).then(|| format!("{fate}: unsealed batches of readings ({})", missing.unsigned_abs())))
}

/// Records that the batches up to `last` are sealed, and that no id up to it is to be used again.
pub(crate) fn count_from(connection: &Connection, last: i64) -> Result<()> {
    let newest = last_id(connection)?.max(last);
    connection.execute_batch("DELETE FROM sealed; DELETE FROM sqlite_sequence WHERE name = 'batch'")?;
    connection.execute("INSERT INTO sealed VALUES (?)", [last])?;
    Ok(connection.execute("INSERT INTO sqlite_sequence VALUES ('batch', ?)", [newest]).map(drop)?)
}

/// The readings in a row of the `batch` table, if they are as they were written.
pub(crate) fn checked(connection: &Connection, row: &Row) -> Result<Checked<Vec<Segment<Packed>>>> {
    let columns: Vec<ValueRef> = chain::after_id(row);
    let data = chain::bytes(&columns, 1);
    let segments = decode(data).unwrap_or_default();
    if Sha256::digest(data).as_slice() == chain::bytes(&columns, 0) {
        return Ok(Ok(segments));
    }
    let label = |segment: &Segment<Packed>| {
        readings_label(connection, segment.series.0.into(), segment.readings.len(), span(&segment.readings))
    };
    let labels = segments.iter().take(MOST_NAMED).map(label).collect::<Result<Vec<_>>>()?.join("; ");
    let holds = if segments.is_empty() { "nothing legible" } else { &labels };
    Ok(Err(Damage::new("altered", &format!("an unsealed batch, which holds {holds}"))))
}

pub(crate) fn encode(segments: &[&Segment<Packed>]) -> Vec<u8> {
    if segments.iter().map(|segment| segment.readings.len()).sum::<usize>() > MOST_PLAIN {
        let mut bytes = COMPACT.to_vec();
        compact::encode(segments.iter().copied(), &mut bytes);
        return bytes;
    }
    let mut words: Vec<Word> = Vec::new();
    for segment in segments {
        words.extend([u64::from(segment.series.0), segment.first, segment.readings.len() as u64].map(u64::to_le_bytes));
        for packed in &segment.readings {
            words.extend([packed.time, packed.received_offset, packed.device_offset].map(i64::to_le_bytes));
            words.extend([packed.raw.to_le_bytes(), packed.marks.to_le_bytes()]);
        }
    }
    words.into_flattened()
}

fn decode(bytes: &[u8]) -> Result<Vec<Segment<Packed>>> {
    let damaged = || Error::Damaged("a batch of readings cannot be decoded".to_owned());
    if let Some(bytes) = bytes.strip_prefix(COMPACT) {
        return compact::decode(bytes).ok_or_else(damaged);
    }
    let mut segments = Vec::new();
    let (mut words, _) = bytes.as_chunks::<8>();
    while !words.is_empty() {
        let (header, rest) = words.split_first_chunk::<3>().ok_or_else(damaged)?;
        let [series, first, count] = header.map(u64::from_le_bytes);
        let length = usize::try_from(count).map_err(|_| damaged())?.saturating_mul(WORDS_PER_READING);
        let (body, rest) = rest.split_at_checked(length).ok_or_else(damaged)?;
        let series = SeriesId(u32::try_from(series).map_err(|_| damaged())?);
        segments.push(Segment { series, first, readings: body.as_chunks().0.iter().map(packed).collect() });
        words = rest;
    }
    Ok(segments)
}

fn packed(&[time, received, device, raw, marks]: &[Word; WORDS_PER_READING]) -> Packed {
    Packed {
        time: i64::from_le_bytes(time),
        received_offset: i64::from_le_bytes(received),
        device_offset: i64::from_le_bytes(device),
        raw: f64::from_le_bytes(raw),
        marks: u64::from_le_bytes(marks),
    }
}
