//! Readings that a person takes by eye. They go into the journal's series like any others; the test's events say who
//! typed each, and which of them still stand.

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

/// The typed rows that stand, each at its time.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Typed(pub Vec<(Timestamp, TypedRow)>);

impl Typed {
    pub fn add(&mut self, at: Timestamp, row: TypedRow) {
        let is_same_slot =
            |old: &TypedRow| row.elapsed_min.is_some() && (old.stage, old.elapsed_min) == (row.stage, row.elapsed_min);
        self.0.retain(|(_, old)| !is_same_slot(old));
        self.0.push((at, row));
    }

    /// False for a typed measurement that has since been struck out or replaced.
    pub fn admits(&self, measurement: &Measurement) -> bool {
        let is_its_row = |(at, row): &(Timestamp, TypedRow)| {
            elapsed(*at, measurement.time).abs() <= SAME_MOMENT
                && row.values.get(&measurement.channel.name) == Some(&measurement.reading.raw)
        };
        !measurement.reading.flags.has(Flags::TYPED) || self.0.iter().any(is_its_row)
    }
}
