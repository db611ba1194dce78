//! The encoding of one commit's readings.
//!
//! A batch is [`COMPACT`] followed by its [`compact`] segments, or else plain: a sequence of segments in little-endian 64-bit
//! words. A plain segment is its series, its first number and its count, followed by the five words of each packed reading.

use rusqlite::Connection;

use crate::reading::{Packed, Segment, SeriesId};
use crate::{Error, Result, compact};

type Word = [u8; 8];

const WORDS_PER_READING: usize = 5;
/// No plain batch starts so, since a series' id has only 32 bits.
const COMPACT: &[u8] = b"short";
/// So few readings share a page of the file either way, and plain ones can still be read if a byte of them is damaged.
const MOST_PLAIN: usize = 4;

/// The id of the last batch that was ever written. Ids count up from one, and are not used again.
pub(crate) fn last_id(connection: &Connection) -> Result<i64> {
    let query = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'batch'";
    Ok(connection.query_row(query, [], |row| row.get(0))?)
}

/// The id of the last batch that has been sealed.
pub(crate) fn last_sealed(connection: &Connection) -> Result<i64> {
    let mut query = connection.prepare_cached("SELECT coalesce(max(last_batch), 0) FROM sealed")?;
    Ok(query.query_row([], |row| row.get(0))?)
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

pub(crate) fn decode(bytes: &[u8]) -> Result<Vec<Segment<Packed>>> {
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
