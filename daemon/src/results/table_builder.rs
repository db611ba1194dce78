//! Joins the channels of successive stages into one table of a sheet.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lempung_soil::kind::Phase;
use lempung_soil::table::{Column, Table};
use lempung_soil::unit::Dimension;

use super::rows::Trace;
use crate::model::{Channel, Run, Test, ZERO_LOOKBACK, elapsed, specimen};

/// What each channel read during a stage, by its column.
pub(super) type Traces<'a> = BTreeMap<&'a str, (&'a Channel, Trace)>;

#[derive(Default)]
pub(super) struct TableBuilder {
    pub steps: f64,
    rows: usize,
    columns: BTreeMap<&'static str, Column>,
    zeros: BTreeMap<&'static str, f64>,
}

impl TableBuilder {
    pub fn add_stage(&mut self, test: &Test, (run, index): (&Run, usize), phase: &Phase, traces: &Traces) {
        self.steps += 1.0;
        let (Some((_, lead)), Some(plan), Some(stage)) =
            (traces.get(phase.lead), run.plan.stages.get(index), run.stages.get(index))
        else {
            return;
        };
        // While a specimen goes on draining after its rule is met, the ram is brought down for the shear.
        let completed = stage.completed.filter(|_| plan.outlasts_its_rule() && plan.dead_load().is_none());
        let ram_still_until =
            completed.map_or(f64::INFINITY, |completed| elapsed(stage.began.at, completed.at).to_minutes());
        for (key, dimension) in specimen::columns(test.kind, phase.table) {
            let setting = plan.setting(key).and_then(|text| dimension.parse(text).ok());
            let read = traces.get(key).map(|(channel, trace)| {
                let first_zero = zero((run, index), phase, channel, trace);
                let zero = first_zero.map_or(0.0, |first_zero| *self.zeros.entry(key).or_insert(first_zero));
                (if key == phase.lead { Vec::new() } else { trace.values_along(lead) }, zero)
            });
            let column = self.columns.entry(key).or_insert_with(|| std::iter::repeat_n(None, self.rows).collect());
            for (row, &[minutes, lead_value]) in lead.0.iter().enumerate() {
                column.push(match (key, &read) {
                    ("time", _) => Some((minutes * 60_000.0).round() / 60_000.0),
                    ("step", _) => Some(self.steps),
                    (_, Some((_, zero))) if key == phase.lead => Some(lead_value - zero),
                    (_, Some(_)) if dimension == Dimension::Length && minutes > ram_still_until => None,
                    (_, Some((values, zero))) => values.get(row).copied().flatten().map(|value| value - zero),
                    (_, None) => setting,
                });
            }
        }
        self.rows += lead.0.len();
    }

    pub fn finish(self) -> Table {
        let mut table = Table::default();
        for (key, column) in self.columns.into_iter().filter(|(_, column)| column.cells().any(|cell| cell.is_some())) {
            table.insert(key, column);
        }
        table
    }
}

/// What a channel counts from, if this is the first stage in which it is read.
fn zero((run, index): (&Run, usize), phase: &Phase, channel: &Channel, trace: &Trace) -> Option<f64> {
    let (&[minutes, first], began) = (trace.0.first()?, run.stages.get(index)?.began.at);
    if !phase.zeroed.contains(&channel.column.as_str()) {
        return Some(run.zero(channel, Timestamp::MIN..=began).unwrap_or_default());
    }
    // Such a column starts afresh with each table, so it takes only a zero that was set since the stage before.
    let earlier_began = run.stages.iter().take(index).next_back().map_or(Timestamp::MIN, |earlier| earlier.began.at);
    // A first reading that comes late is no zero, and the method must be able to see that.
    let at_start = if minutes <= ZERO_LOOKBACK.to_minutes() { first } else { 0.0 };
    Some(run.zero(channel, earlier_began..=began).unwrap_or(at_start))
}
