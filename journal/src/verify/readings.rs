//! The numbering of each series through its blocks and batches, and the batches' own digests.

use std::collections::BTreeMap;

use rusqlite::Connection;
use sha2::{Digest, Sha256};

use super::Verdict;
use crate::chain::{readings_label, series_name, time};
use crate::reading::{Packed, Segment, span};
use crate::{Result, batch, blob};

/// For each series, the number of the reading that should come next and the time of the one before it.
#[derive(Default)]
struct Numbering(BTreeMap<i64, (i64, i64)>);

pub(super) fn check(connection: &Connection, verdict: &mut Verdict) -> Result<()> {
    let mut numbering = Numbering::default();
    let (mut sealed, mut unsealed) = (0_i64, 0);
    let mut blocks = connection.prepare("SELECT series, first, count, earliest, latest FROM block ORDER BY 1, 2")?;
    for block in blocks.query_map([], |row| <(i64, i64, i64, i64, i64)>::try_from(row))? {
        let (series, first, count, earliest, latest) = block?;
        numbering.pass(connection, series, [first, count], [earliest, latest], verdict)?;
        sealed = sealed.saturating_add(count);
    }
    let mut batches = connection.prepare("SELECT data FROM batch ORDER BY id")?;
    let mut rows = batches.query([])?;
    while let Some(row) = rows.next()? {
        for segment in batch::decode(blob(row, 0)?).unwrap_or_default() {
            let numbers = [segment.first.cast_signed(), segment.readings.len() as i64];
            numbering.pass(connection, segment.series.0.into(), numbers, span(&segment.readings), verdict)?;
            unsealed += segment.readings.len();
        }
    }
    verdict.remarks.push(format!("Readings on the chain: {sealed}."));
    verdict.remarks.push(format!("Readings not yet sealed, which only a checksum guards: {unsealed}."));
    check_batches(connection, |fault| verdict.fault(fault))
}

impl Numbering {
    fn pass(
        &mut self,
        connection: &Connection,
        series: i64,
        [first, count]: [i64; 2],
        times @ [earliest, latest]: [i64; 2],
        verdict: &mut Verdict,
    ) -> Result<()> {
        let before = self.0.insert(series, (first.saturating_add(count), latest));
        let expected = before.map_or(0, |(next, _)| next);
        if first > expected {
            let (name, since) = (series_name(connection, series)?, before.map(|(_, at)| time(at)));
            let (since, until) = (since.unwrap_or_else(|| "its start".to_owned()), time(earliest));
            let missing = first.saturating_sub(expected);
            verdict.fault(format!("missing: {name} between {since} and {until} (readings: {missing})"));
        } else if first < expected {
            verdict.fault(format!("repeated or reordered: {}", readings_label(connection, series, count, times)?));
        }
        Ok(())
    }
}

/// Tells of each unsealed batch that is not as it was written, or not there.
pub(crate) fn check_batches(connection: &Connection, mut fault: impl FnMut(String)) -> Result<()> {
    let mut expected = batch::last_id(connection)?.saturating_sub(batch::last_sealed(connection)?);
    let mut batches = connection.prepare("SELECT digest, data FROM batch ORDER BY id")?;
    let mut rows = batches.query([])?;
    while let Some(row) = rows.next()? {
        expected = expected.saturating_sub(1);
        let data = blob(row, 1)?;
        if Sha256::digest(data).as_slice() == blob(row, 0)? {
            continue;
        }
        let segments = batch::decode(data).unwrap_or_default();
        let label = |segment: &Segment<Packed>| {
            readings_label(connection, segment.series.0.into(), segment.readings.len(), span(&segment.readings))
        };
        let labels = segments.iter().map(label).collect::<Result<Vec<_>>>()?.join("; ");
        fault(format!(
            "altered: an unsealed batch, which holds {}",
            if segments.is_empty() { "nothing legible" } else { &labels }
        ));
    }
    if expected != 0 {
        let fate = if expected > 0 { "removed" } else { "added" };
        fault(format!("{fate}: unsealed batches of readings ({})", expected.unsigned_abs()));
    }
    Ok(())
}
