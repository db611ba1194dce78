//! The compressed encoding of a sealed segment of readings.
//!
//! A block is the count of its readings and then the five columns of the packed readings. Each column is preceded by
//! its length in bytes, and compressed without loss by `pco`. One whose values are all alike has the length zero and
//! that value instead. Counts and lengths are little-endian `u32`, and values `u64`.

use pco::ChunkConfig;
use pco::data_types::Number;
use rusqlite::Connection;

use crate::chain::{self, Chained};
use crate::checked::Checked;
use crate::reading::{Packed, Segment, SeriesId};
use crate::{Error, Result};

/// Bounds the memory that reading one block takes.
pub(crate) const MOST_READINGS: usize = 16_384;

pub(crate) fn encode(readings: &[Packed]) -> Result<Vec<u8>> {
    let mut bytes = (readings.len() as u32).to_le_bytes().to_vec();
    write_column(&mut bytes, readings.iter().map(|reading| reading.time), i64::cast_unsigned)?;
    write_column(&mut bytes, readings.iter().map(|reading| reading.received_offset), i64::cast_unsigned)?;
    write_column(&mut bytes, readings.iter().map(|reading| reading.device_offset), i64::cast_unsigned)?;
    write_column(&mut bytes, readings.iter().map(|reading| reading.raw), f64::to_bits)?;
    write_column(&mut bytes, readings.iter().map(|reading| reading.marks), u64::from)?;
    Ok(bytes)
}

/// The readings of the block with this id, if it is as it was written.
pub(crate) fn checked(connection: &Connection, id: i64) -> Result<Checked<Segment<Packed>>> {
    Chained::Block.checked(connection, id, |columns| {
        let undecodable = || Error::Damaged("a block cannot be decoded".to_owned());
        let series = SeriesId(chain::number(columns, 0).try_into().map_err(|_| undecodable())?);
        let readings = decode(chain::bytes(columns, 5)).ok_or_else(undecodable)?;
        Ok(Segment { series, first: chain::number(columns, 1).cast_unsigned(), readings })
    })
}

fn decode(mut bytes: &[u8]) -> Option<Vec<Packed>> {
    let count = Some(u32::from_le_bytes(take(&mut bytes)?) as usize).filter(|count| *count <= MOST_READINGS)?;
    let times = read_column(&mut bytes, count, u64::cast_signed)?;
    let received_offsets = read_column(&mut bytes, count, u64::cast_signed)?;
    let device_offsets = read_column(&mut bytes, count, u64::cast_signed)?;
    let raws = read_column(&mut bytes, count, f64::from_bits)?;
    let marks = read_column(&mut bytes, count, u64::from)?;
    let columns = times.into_iter().zip(received_offsets.into_iter().zip(device_offsets)).zip(raws).zip(marks);
    let pack = |(((time, (received_offset, device_offset)), raw), marks)| Packed {
        time,
        received_offset,
        device_offset,
        raw,
        marks,
    };
    Some(columns.map(pack).collect())
}

fn write_column<T: Number>(bytes: &mut Vec<u8>, values: impl Iterator<Item = T>, to_bits: fn(T) -> u64) -> Result<()> {
    let values: Vec<T> = values.collect();
    // Most columns never change, and in a short block it costs more to start `pco` than to run it.
    let first = values.first().copied().map(to_bits);
    if let Some(only) = first.filter(|first| values.iter().all(|value| to_bits(*value) == *first)) {
        bytes.extend(0_u32.to_le_bytes().into_iter().chain(only.to_le_bytes()));
        return Ok(());
    }
    let column = pco::standalone::simple_compress(&values, &ChunkConfig::default())
        .map_err(|cause| Error::Damaged(format!("readings cannot be compressed: {cause}")))?;
    bytes.extend((column.len() as u32).to_le_bytes());
    bytes.extend(column);
    Ok(())
}

fn read_column<T: Number>(bytes: &mut &[u8], count: usize, from_bits: fn(u64) -> T) -> Option<Vec<T>> {
    match u32::from_le_bytes(take(bytes)?) as usize {
        0 => Some(vec![from_bits(u64::from_le_bytes(take(bytes)?)); count]),
        length => {
            let values = pco::standalone::simple_decompress(bytes.split_off(..length)?).ok();
            values.filter(|values| values.len() == count)
        }
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
