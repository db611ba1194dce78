//! The curve of each rig's present stage, which all viewers share. Each look reads only what has come since the last.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use lempung_reporter::Chart;
use lempung_reporter::chart::Axis;
use lempung_soil::Kind;
use lempung_soil::kind::Phase;
use lempung_soil::line::Scale;
use lempung_soil::unit::Dimension;
use parking_lot::Mutex;

use super::parts::stamp;
use super::visit::Visit;
use crate::model::{Channel, Run, SAME_MOMENT, ZERO_LOOKBACK, after, columns, elapsed};
use crate::store::Archive;
use crate::web::envelope::Envelope;

/// Columns are a hundredth of the time elapsed wide, which suits root and log axes alike and needs no rebinning.
const COLUMNS_PER_E_FOLD: f64 = 100.0;

#[derive(Default)]
pub(in crate::web) struct Traces(Mutex<HashMap<String, Arc<Mutex<Trace>>>>);

#[derive(Default)]
struct Trace {
    /// Changes when what has been read no longer holds.
    edition: u64,
    read_to: Option<Timestamp>,
    /// For the lead channel and the load: how many readings have been seen, the value at the start, and the latest.
    channels: [(u64, Option<f64>, Option<f64>); 2],
    envelope: Envelope<f64>,
    /// The newest moment, which another channel's reading may still join: its time, x and y.
    newest: Option<(Timestamp, f64, f64)>,
}

/// What a run's last stage plots: its lead channel against time, or the load against that channel.
pub(super) struct Curve<'a> {
    run: &'a Run,
    phase: &'static Phase,
    began: Timestamp,
    end: Timestamp,
    lead: (&'a Channel, Dimension),
    load: Option<(&'a Channel, Dimension)>,
}

impl<'a> Curve<'a> {
    pub fn of(visit: &'a Visit, kind: &Kind, run: &'a Run) -> Option<Self> {
        let phase = kind.phase(&run.current()?.1.phase)?;
        let (began, end) = run.window(run.stages.len().checked_sub(1)?)?.into_inner();
        let (rig, columns) = (visit.setup.config.rig(&run.plan.rig)?, columns(kind, phase.table));
        let channel = |&(key, dimension): &(&str, Dimension)| {
            Some((&**visit.setup.channel(&rig.id, &rig.channel(key)?.name)?, dimension))
        };
        let lead = columns.iter().filter(|(key, _)| *key == phase.lead).find_map(channel)?;
        let is_load = |(key, dimension): &&(&str, _)| *dimension == Dimension::Force && phase.zeroed.contains(key);
        let load = columns.iter().filter(is_load).find_map(channel);
        Some(Self { run, phase, began, end, lead, load })
    }

    pub fn is_against_time(&self) -> bool {
        self.load.is_none()
    }

    fn channels(&self) -> impl Iterator<Item = &'a Channel> {
        [Some(self.lead), self.load].into_iter().flatten().map(|(channel, _)| channel)
    }

    fn edition(&self) -> u64 {
        let gauges: Vec<_> = self.channels().map(|channel| format!("{:?}", channel.history)).collect();
        stamp((self.began, self.end, self.phase.name, format!("{:?}", self.run.typed), gauges))
    }

    /// Changes whenever the curve may have.
    pub fn stamp(&self, visit: &Visit) -> u64 {
        let (edition, board) = (self.edition(), visit.app.board.lock());
        let latest = |channel: &Channel| board.latest.get(&channel.series).map(|latest| latest.reading.time);
        stamp((edition, self.channels().map(latest).collect::<Vec<_>>()))
    }

    /// The points so far, in base units.
    pub fn points(&self, visit: &Visit, archive: &Archive) -> crate::Result<Vec<(f64, f64)>> {
        let trace = visit.traces.0.lock().entry(self.run.plan.rig.clone()).or_default().clone();
        let (mut trace, edition) = (trace.lock(), self.edition());
        if trace.edition != edition {
            *trace = Trace { edition, ..Trace::default() };
        }
        self.catch_up(&mut trace, archive)?;
        let [(_, lead_start, _), (_, load_start, _)] = trace.channels;
        let lead_zero = self.zero(self.lead.0, lead_start);
        let (x_zero, y_zero) = self.load.map_or((0.0, lead_zero), |(load, _)| (lead_zero, self.zero(load, load_start)));
        let start =
            if self.is_against_time() { lead_start.map(|start| (0.0, start)) } else { lead_start.zip(load_start) };
        let points = start.into_iter().chain(trace.envelope.points()).chain(trace.newest.map(|(_, x, y)| (x, y)));
        Ok(points.map(|(x, y)| (x - x_zero, y - y_zero)).collect())
    }

    fn zero(&self, channel: &Channel, start: Option<f64>) -> f64 {
        let is_zeroed = self.phase.zeroed.contains(&channel.column.as_str());
        let earlier_began = self.run.stages.iter().rev().nth(1).filter(|_| is_zeroed).map(|stage| stage.began.at);
        let set = self.run.zero(channel, earlier_began.unwrap_or(Timestamp::MIN)..=self.began);
        set.or(start.filter(|_| is_zeroed)).unwrap_or_default()
    }

    fn catch_up(&self, trace: &mut Trace, archive: &Archive) -> crate::Result<()> {
        let first = after(self.began, -ZERO_LOOKBACK).max(self.run.mounted.unwrap_or(self.began));
        let from = trace.read_to.map_or(first, |time| after(time, -SAME_MOMENT));
        for measurement in archive.measurements(self.channels(), from..=after(self.end, SAME_MOMENT)) {
            let measurement = measurement?;
            let [lead, load] = &mut trace.channels;
            let (seen, start, latest) = if measurement.channel.series == self.lead.0.series { lead } else { load };
            let is_new = measurement.number >= *seen && self.run.typed.admits(&measurement);
            let Some(value) = measurement.base_value().filter(|_| is_new) else { continue };
            let is_in_stage = measurement.time > after(self.began, SAME_MOMENT);
            (*seen, *latest) = (measurement.number + 1, Some(value));
            *start = start.filter(|_| is_in_stage).or(Some(value));
            trace.read_to = trace.read_to.max(Some(measurement.time));
            if is_in_stage {
                self.add_moment(trace, measurement.time);
            }
        }
        Ok(())
    }

    fn add_moment(&self, trace: &mut Trace, time: Timestamp) {
        let minutes = |time| elapsed(self.began, time).to_minutes();
        let [(.., lead), (.., load)] = trace.channels;
        let Some((x, y)) = (if self.is_against_time() { Some(minutes(time)).zip(lead) } else { lead.zip(load) }) else {
            return;
        };
        let earlier = trace.newest.replace((time, x, y));
        if let Some((at, x, y)) = earlier.filter(|(at, ..)| elapsed(*at, time).abs() > SAME_MOMENT) {
            trace.envelope.push((minutes(at).ln() * COLUMNS_PER_E_FOLD).floor() as i64, x, y);
        }
    }

    /// The chart of `points`, with time on `time_scale` if it has time.
    pub fn chart(&self, visit: &Visit, time_scale: Scale, points: &[(f64, f64)]) -> Chart {
        let (locale, points) = (visit.locale, points.iter().copied());
        let axis = |(channel, dimension): (&Channel, _)| Axis::linear(locale, locale.field(&channel.column), dimension);
        let lead = locale.field(&self.lead.0.column);
        if let Some(load) = self.load {
            let title =
                visit.say_with("chart.against", &[("y", &locale.field(&load.0.column)), ("x", &lead.to_lowercase())]);
            return Chart::new(locale, title, axis(self.lead).with_zero(), axis(load).with_zero()).curve("", points);
        }
        let time = visit.say(if time_scale == Scale::Log { "chart.log_time" } else { "chart.root_time" });
        let title = visit.say_with("chart.against", &[("y", &lead), ("x", &time)]);
        let is_settlement = self.run.current().is_some_and(|(_, plan)| plan.dead_load().is_some());
        let y = if is_settlement { axis(self.lead).reversed() } else { axis(self.lead) };
        Chart::new(locale, title, Axis::new(locale, "field.time", Dimension::Duration, time_scale), y).curve("", points)
    }
}
