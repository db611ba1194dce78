//! Turns a live test into the same sheet that a file would give.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use lempung_soil::Sheet;
use lempung_soil::common::{self, sample};
use lempung_soil::quantity::Measure;
use lempung_soil::sheet::Value;
use lempung_soil::table::Table;
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use super::incidents::Incidents;
use super::rows::StageRows;
use super::stage_cache::StageCache;
use super::table_builder::{TableBuilder, Traces};
use crate::Result;
use crate::model::{Cause, LOAD, Run, SAME_MOMENT, Test, after, specimen};
use crate::store::Archive;

const DEFLECTION: &str = "deflection";

/// A test's sheet, and what it was made from.
pub(crate) struct Assembled {
    pub sheet: Sheet,
    /// The sheet before the rigs' readings went into it.
    pub base: Json,
    /// Has taken in each stage's digests of its raw readings.
    readings: Sha256,
}

impl Assembled {
    /// The SHA-256 of the raw readings' digests and then of the sheet, so it changes whenever the report's data do.
    pub fn fingerprint(&self) -> String {
        self.fingerprint_with(lempung_sheet::to_json(&self.sheet).to_string().as_bytes())
    }

    /// The fingerprint of these readings with a sheet's JSON as it was stored.
    pub fn fingerprint_with(&self, sheet: &[u8]) -> String {
        hex::encode(self.readings.clone().chain_update(sheet).finalize())
    }
}

/// Puts the readings of `test`, and what happened while they were taken, into `sheet`. Its dates are those of `zone`.
pub(super) fn assemble(
    mut sheet: Sheet,
    archive: &Archive,
    cache: &StageCache,
    test: &Test,
    zone: &TimeZone,
    now: Timestamp,
) -> Result<Assembled> {
    let base = lempung_sheet::to_json(&sheet);
    let mut hasher = Sha256::new();
    let mut incidents = Incidents::new(zone);
    let mut tables: BTreeMap<(usize, &'static str), TableBuilder> = BTreeMap::new();
    for run in &test.runs {
        let channels = archive.channels(&run.plan.rig)?;
        for (index, plan) in run.plan.stages.iter().enumerate() {
            let (Some(mut rows), Some(phase)) = (StageRows::of(run, index, now), test.phase(plan)) else { continue };
            let columns = specimen::columns(test.kind, phase.table);
            let is_used =
                |column: &str| columns.iter().any(|(key, _)| *key == column) && plan.setting(column).is_none();
            let used: Vec<_> = channels.iter().filter(|channel| is_used(&channel.column)).collect();
            if let Some(load) = used.iter().find(|channel| channel.column == LOAD && phase.zeroed.contains(&LOAD)) {
                rows.start_at_contact(archive, load, run.at_rest_since(index))?;
            }
            let is_timed_by_hand = run.stages.get(index).is_some_and(|stage| stage.began.cause == Cause::Operator);
            let (mut traces, mut holes) = (Traces::new(), Vec::new());
            for channel in &used {
                let read = cache.read(archive, &rows, channel)?;
                hasher.update(format!("{} {} {index}\n", run.plan.rig, channel.name));
                hasher.update(read.digest);
                incidents.add_inspection(&run.plan.rig, channel, &read.inspection, is_timed_by_hand);
                traces.insert(channel.column.as_str(), (*channel, read.trace));
                holes.extend(read.holes);
            }
            incidents.add_stage(archive, run, index, &rows.times, &used, holes)?;
            let table = tables.entry((run.plan.specimen, phase.table)).or_default();
            table.add_stage(test, (run, index), lempung_soil::triaxial::form::phase_for(&sheet.root, phase), &traces);
            if let Some(key) = phase.marks.filter(|key| sheet.root.value(key).is_none()) {
                sheet.root.insert(key, Value::Measure(Measure::from(table.steps)));
            }
        }
        add_deflection(&mut sheet, run);
    }
    for ((index, key), builder) in tables {
        if let Some(record) = specimen::record_mut(&mut sheet.root, index) {
            record.insert(key, Value::Table(builder.finish()));
        }
    }
    incidents.write(test, &mut sheet.root);
    add_dates_and_notes(&mut sheet, test, zone);
    Ok(Assembled { sheet, base, readings: hasher })
}

/// The times of all the readings that a run can put into a sheet; nothing, if it has not been mounted.
pub(crate) fn reading_times(run: &Run) -> Option<RangeInclusive<Timestamp>> {
    let windows = || (0..run.stages.len()).filter_map(|index| run.window(index));
    let first = windows().map(|window| *window.start()).fold(run.mounted?, Timestamp::min);
    let last = windows().map(|window| *window.end()).fold(first, Timestamp::max);
    Some(first..=if last == Timestamp::MAX { last } else { after(last, SAME_MOMENT) })
}

/// Gives the specimen its rig's deflection, unless the sheet has its own.
fn add_deflection(sheet: &mut Sheet, run: &Run) {
    let is_wanted = !run.rig.deflection.is_empty() && !specimen::columns(sheet.kind, DEFLECTION).is_empty();
    let record = specimen::record_mut(&mut sheet.root, run.plan.specimen);
    if let Some(record) = record.filter(|record| is_wanted && record.value(DEFLECTION).is_none()) {
        let mut table = Table::default();
        table.insert("pressure", run.rig.deflection.iter().map(|&[pressure, _]| Some(pressure)).collect());
        table.insert(DEFLECTION, run.rig.deflection.iter().map(|&[_, deflection]| Some(deflection)).collect());
        record.insert(DEFLECTION, Value::Table(table));
    }
}

fn add_dates_and_notes(sheet: &mut Sheet, test: &Test, zone: &TimeZone) {
    let mut root = std::mem::take(&mut sheet.root);
    let date = |time: Timestamp| zone.to_datetime(time).date();
    let first = test.runs.iter().filter_map(|run| Some(date(run.stages.first()?.began.at))).min();
    let last = test.runs.iter().filter_map(Run::last_moment).map(date).max();
    if let (Some(first), Some(last), None) = (first, last, root.group(common::SAMPLE).get(sample::TESTED)) {
        let dates = if first == last { first.to_string() } else { format!("{first} – {last}") };
        let dated = root.group(common::SAMPLE).clone().with(sample::TESTED, dates);
        root = root.with(common::SAMPLE, dated);
    }
    if !test.notes.is_empty() {
        let notes: Vec<_> = root.get(common::NOTES).into_iter().chain(test.notes.iter().map(String::as_str)).collect();
        let notes = notes.join("\n");
        root = root.with(common::NOTES, notes);
    }
    sheet.root = root;
}
