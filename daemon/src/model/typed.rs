//! Which of a run's readings count. The journal's series keep every one; the test's events say who typed each of those
//! that were read by eye, and which have been replaced or struck out.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lempung_journal::Flags;
use serde::{Deserialize, Serialize};

use super::channel::Measurement;
use super::time::{SAME_MOMENT, elapsed};

/// One row of the reading form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct TypedRow {
    pub stage: usize,
    /// The time in the schedule that it was typed for.
    pub elapsed_min: Option<f64>,
    /// By channel, before calibration.
    pub values: BTreeMap<String, f64>,
}

/// Typed rows, each at its time and in order of time.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Typed(pub Vec<(Timestamp, TypedRow)>);

/// Names an instrument's reading by what neither a step of the clock nor an evidence bundle changes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Logged {
    pub channel: String,
    /// Its time as it is stored.
    pub recorded: Timestamp,
    pub raw: f64,
}

/// What people have added to a run's readings, and taken from them.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Corrections {
    /// The typed rows that stand.
    pub typed: Typed,
    /// Those that have been replaced or struck out.
    withdrawn: Typed,
    pub struck: Vec<Logged>,
}

impl Typed {
    /// The row that was typed for the same time in the schedule as `row`.
    pub fn in_slot_of(&self, row: &TypedRow) -> Option<&(Timestamp, TypedRow)> {
        self.0
            .iter()
            .find(|(_, old)| row.elapsed_min.is_some() && (old.stage, old.elapsed_min) == (row.stage, row.elapsed_min))
    }

    /// The rows at a time. A stage's last reading and the next one's first may share it, so `stage` picks among them.
    pub fn at(&self, at: Timestamp, stage: Option<usize>) -> impl Iterator<Item = &TypedRow> {
        self.0.iter().filter(move |dated| is_at(dated, at, stage)).map(|(_, row)| row)
    }

    fn holds(&self, time: Timestamp, channel: &str, raw: f64) -> bool {
        self.0.iter().any(|(at, row)| elapsed(*at, time).abs() <= SAME_MOMENT && row.values.get(channel) == Some(&raw))
    }

    fn insert(&mut self, at: Timestamp, row: TypedRow) {
        self.0.insert(self.0.partition_point(|(time, _)| *time <= at), (at, row));
    }
}

fn is_at((time, row): &(Timestamp, TypedRow), at: Timestamp, stage: Option<usize>) -> bool {
    *time == at && stage.is_none_or(|stage| stage == row.stage)
}

impl Logged {
    pub fn of(measurement: &Measurement) -> Self {
        let Measurement { channel, reading, .. } = measurement;
        Self { channel: channel.name.clone(), recorded: reading.time, raw: reading.raw }
    }

    fn is(&self, Measurement { channel, reading, .. }: &Measurement) -> bool {
        self.recorded == reading.time && self.raw == reading.raw && self.channel == channel.name
    }
}

impl Corrections {
    /// False for a measurement that has been struck out or replaced.
    pub fn admits(&self, measurement: &Measurement) -> bool {
        match measurement.reading.flags.has(Flags::TYPED) {
            true => self.typed.holds(measurement.time, &measurement.channel.name, measurement.reading.raw),
            false => !self.struck.iter().any(|struck| struck.is(measurement)),
        }
    }

    /// Whether this number has ever been typed for that time, and so is in the journal's series.
    pub fn was_typed(&self, time: Timestamp, channel: &str, raw: f64) -> bool {
        self.typed.holds(time, channel, raw) || self.withdrawn.holds(time, channel, raw)
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// It replaces the row of its time in the schedule.
    pub(super) fn add(&mut self, at: Timestamp, row: TypedRow) {
        let replaced = self.typed.in_slot_of(&row).cloned();
        self.withdraw(|dated| Some(dated) == replaced.as_ref());
        self.typed.insert(at, row);
    }

    pub(super) fn strike(&mut self, at: Timestamp, stage: Option<usize>) {
        self.withdraw(|dated| is_at(dated, at, stage));
    }

    pub(super) fn withdraw_stage(&mut self, stage: usize) {
        self.withdraw(|(_, row)| row.stage == stage);
    }

    fn withdraw(&mut self, is_meant: impl Fn(&(Timestamp, TypedRow)) -> bool) {
        for (at, row) in self.typed.0.extract_if(.., |dated| is_meant(dated)) {
            self.withdrawn.insert(at, row);
        }
    }
}
