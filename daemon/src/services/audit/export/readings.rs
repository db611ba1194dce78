//! Readings as rows, rig by rig and in order of time.

use std::io::Write;

use lempung_journal::Flags;

use super::scope::Scope;
use super::sheet;
use super::table::{Cell, Csv, Table};
use crate::Result;
use crate::model::{Measurement, Run, Test, TestId, unless_damaged};
use crate::services::mirror;
use crate::store::{Archive, key, legible};

const COLUMNS: [&str; 10] =
    ["time", "rig", "channel", "raw", "value", "unit", "calibration", "received", "device_time", "flags"];
/// With these, a row holds all that the journal has of a reading.
const EVIDENCE_COLUMNS: [&str; 2] = ["recorded", "era"];

pub(super) fn columns(scope: &Scope, is_evidence: bool) -> Vec<&'static str> {
    let evidence = EVIDENCE_COLUMNS.into_iter().filter(|_| is_evidence);
    let places = sheet::COLUMNS.into_iter().filter(|_| !scope.sheet.is_empty());
    COLUMNS.into_iter().chain(evidence).chain(places).collect()
}

pub(super) fn write(archive: &Archive, scope: &Scope, table: &mut impl Table) -> Result<()> {
    write_columns(archive, scope, table, false)
}

/// The CSV of an evidence bundle.
pub(crate) fn write_evidence(archive: &Archive, scope: &Scope, output: impl Write) -> Result<()> {
    let mut csv = Csv::new(&columns(scope, true), std::io::BufWriter::new(output))?;
    write_columns(archive, scope, &mut csv, true)?;
    csv.finish()?;
    archive.require_all_read("some of the readings are damaged")
}

/// The points that the mirror sends.
pub(super) fn write_lines(archive: &Archive, scope: &Scope, site: &str, mut output: impl Write) -> Result<()> {
    for span in &scope.spans {
        for measurement in legible(archive.measurements(&span.channels, span.times.clone())) {
            writeln!(output, "{}", mirror::lines::reading(site, &span.rig, &measurement?))?;
        }
    }
    Ok(())
}

fn write_columns(archive: &Archive, scope: &Scope, table: &mut impl Table, is_evidence: bool) -> Result<()> {
    let (count, mut flags) = (columns(scope, is_evidence).len(), String::new());
    for span in &scope.spans {
        let mut typed = TypedRuns { archive, rig: &span.rig, only: scope.test.as_ref(), runs: None };
        for measurement in legible(archive.measurements(&span.channels, span.times.clone())) {
            let measurement = measurement?;
            let (reading, gauge) = (measurement.reading, measurement.gauge());
            name_flags(&measurement, typed.is_struck_out(&measurement)?, &mut flags);
            let cells = [
                Cell::Time(measurement.time),
                Cell::Text(&span.rig),
                Cell::Text(&measurement.channel.name),
                Cell::Number(reading.raw),
                Cell::Number(measurement.value()),
                gauge.map_or(Cell::Empty, |gauge| Cell::Text(&gauge.unit)),
                gauge.and_then(|gauge| gauge.certificate()).map_or(Cell::Empty, Cell::Text),
                Cell::Time(reading.received),
                reading.device_time.map_or(Cell::Empty, Cell::Time),
                Cell::Text(&flags),
                if is_evidence { Cell::Time(reading.time) } else { Cell::Empty },
                if is_evidence { Cell::Number(reading.era.into()) } else { Cell::Empty },
                Cell::Empty,
                Cell::Empty,
            ];
            table.row(cells.get(..count).unwrap_or(&cells))?;
        }
    }
    Ok(scope.sheet.write(table, count)?)
}

fn name_flags(measurement: &Measurement, is_struck_out: bool, names: &mut String) {
    let (reading, gauge) = (measurement.reading, measurement.gauge());
    let derived = [
        ("struck-out", is_struck_out),
        ("out-of-range", gauge.is_some_and(|gauge| !gauge.covers(reading.raw))),
        ("calibration-expired", gauge.is_some_and(|gauge| gauge.is_lapsed(measurement.time))),
        ("clock-corrected", measurement.time != reading.time),
    ];
    names.clear();
    for name in reading.flags.names().chain(derived.into_iter().filter_map(|(name, is_set)| is_set.then_some(name))) {
        names.extend([name, " "]);
    }
    names.pop();
}

/// The runs of a rig in which readings have been typed or struck out.
struct TypedRuns<'a> {
    archive: &'a Archive,
    rig: &'a str,
    only: Option<&'a Test>,
    runs: Option<Vec<Run>>,
}

impl TypedRuns<'_> {
    fn is_struck_out(&mut self, measurement: &Measurement) -> Result<bool> {
        if self.runs.is_none() {
            self.runs = Some(self.read()?);
        }
        if !measurement.reading.flags.has(Flags::TYPED) {
            return Ok(self.runs.iter().flatten().any(|run| !run.corrections.admits(measurement)));
        }
        let mut mounted = self.runs.iter().flatten().filter(|run| run.mounted.is_some_and(|at| at <= measurement.time));
        Ok(!mounted.any(|run| run.corrections.admits(measurement)))
    }

    /// Newest first, so that a reading's own run is the first to have been mounted before it.
    fn read(&self) -> Result<Vec<Run>> {
        let is_wanted = |run: &Run| run.plan.rig == self.rig && !run.corrections.is_empty();
        if let Some(test) = self.only {
            return Ok(test.runs.iter().rev().filter(|run| is_wanted(run)).cloned().collect());
        }
        let mut runs = Vec::new();
        for id in self.archive.notes::<TestId>(&key::tests_on(self.rig), usize::MAX)? {
            runs.extend(
                unless_damaged(self.archive.test(id))?
                    .flatten()
                    .into_iter()
                    .flat_map(|test| test.runs)
                    .filter(is_wanted),
            );
        }
        Ok(runs)
    }
}
