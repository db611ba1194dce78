//! The numbering of each series through its blocks and batches, and the batches' own digests.

use std::collections::BTreeMap;

use super::Check;
use crate::chain::readings_label;
use crate::numbering::{STRETCH, Stretch};
use crate::reading::span;
use crate::{Result, batch};

/// The last stretch of each series so far.
#[derive(Default)]
struct Numbering(BTreeMap<i64, Stretch>);

pub(super) fn check(check: &mut Check) -> Result<()> {
    let (snapshot, mut numbering) = (check.snapshot, Numbering::default());
    let (mut sealed, mut unsealed) = (0_i64, 0);
    let mut blocks =
        snapshot.prepare(&format!("SELECT {STRETCH}, CAST(series AS INTEGER) FROM block ORDER BY series, first"))?;
    for block in blocks.query_map([], |row| Ok((row.get(5)?, Stretch::of(row))))? {
        let (series, stretch) = block?;
        numbering.pass(check, series, stretch)?;
        sealed = sealed.saturating_add(stretch.count);
    }
    let mut batches = snapshot.prepare("SELECT * FROM batch ORDER BY id")?;
    let mut rows = batches.query([])?;
    while let Some(row) = rows.next()? {
        for segment in batch::checked(snapshot, row)?.map_err(|damage| check.fault(damage.fault)).unwrap_or_default() {
            let ([earliest, latest], count) = (span(&segment.readings), segment.readings.len());
            let stretch = Stretch { first: segment.first.cast_signed(), count: count as i64, earliest, latest };
            numbering.pass(check, segment.series.0.into(), stretch)?;
            unsealed += count;
        }
    }
    check.remark(format!("Readings on the chain: {sealed}."));
    check.remark(format!("Readings not yet sealed, which only a checksum guards: {unsealed}."));
    batch::miscount(snapshot)?.into_iter().for_each(|fault| check.fault(fault));
    Ok(())
}

impl Numbering {
    fn pass(&mut self, check: &mut Check, series: i64, stretch: Stretch) -> Result<()> {
        let before = self.0.insert(series, stretch);
        if let Some(hole) = stretch.hole_after(before, check.snapshot, series)? {
            check.fault(hole.fault);
        } else if stretch.first < before.map_or(0, Stretch::end) {
            let label = readings_label(check.snapshot, series, stretch.count, [stretch.earliest, stretch.latest])?;
            check.fault(format!("repeated or reordered: {label}"));
        }
        Ok(())
    }
}
