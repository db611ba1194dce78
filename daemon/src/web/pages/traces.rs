//! The curve of each rig's present stage, which all viewers share. Each look reads only what has come since the last.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use lempung_reporter::Chart;
use lempung_reporter::chart::{Axis, Size};
use lempung_soil::Kind;
use lempung_soil::kind::Phase;
use lempung_soil::line::Scale;
use lempung_soil::unit::Dimension;
use maud::{Markup, html};
use parking_lot::Mutex;

use super::figures::figure;
use super::parts::stamp;
use super::run::Bench;
use super::visit::Visit;
use crate::model::{Channel, Run, SAME_MOMENT, ZERO_LOOKBACK, after, columns, elapsed};
use crate::results::standing;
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
    envelope: Envelope<(Timestamp, f64)>,
    /// The newest moment, which another channel's reading may still join: its time, x and y.
    newest: Option<(Timestamp, f64, f64)>,
}

/// What a stage plots: its lead channel against time, or the load against that channel.
pub(super) struct Curve<'a> {
    run: &'a Run,
    stage: usize,
    phase: &'static Phase,
    began: Timestamp,
    end: Timestamp,
    lead: (&'a Channel, Dimension),
    load: Option<(&'a Channel, Dimension)>,
}

impl<'a> Curve<'a> {
    /// That of the stage which began last.
    pub fn of(visit: &'a Visit, kind: &Kind, run: &'a Run) -> Option<Self> {
        Self::of_stage(visit, kind, run, run.stages.len().checked_sub(1)?)
    }

    pub fn of_stage(visit: &'a Visit, kind: &Kind, run: &'a Run, stage: usize) -> Option<Self> {
        let phase = kind.phase(&run.plan.stages.get(stage)?.phase)?;
        let (began, end) = run.window(stage)?.into_inner();
        let (rig, columns) = (visit.setup.config.rig(&run.plan.rig)?, columns(kind, phase.table));
        let channel = |&(key, dimension): &(&str, Dimension)| {
            Some((&**visit.setup.channel(&rig.id, &rig.channel(key)?.name)?, dimension))
        };
        let lead = columns.iter().filter(|(key, _)| *key == phase.lead).find_map(channel)?;
        let is_load = |(key, dimension): &&(&str, _)| *dimension == Dimension::Force && phase.zeroed.contains(key);
        let load = columns.iter().filter(is_load).find_map(channel);
        Some(Self { run, stage, phase, began, end, lead, load })
    }

    pub fn is_against_time(&self) -> bool {
        self.load.is_none()
    }

    fn channels(&self) -> impl Iterator<Item = &'a Channel> {
        [Some(self.lead), self.load].into_iter().flatten().map(|(channel, _)| channel)
    }

    fn edition(&self) -> u64 {
        let gauges: Vec<_> = self.channels().map(|channel| format!("{:?}", channel.history)).collect();
        stamp((self.began, self.end, self.phase.name, format!("{:?}", self.run.corrections), gauges))
    }

    /// Changes whenever the curve may have.
    pub fn stamp(&self, visit: &Visit) -> u64 {
        let (edition, board) = (self.edition(), visit.app.board.lock());
        let latest =
            |channel: &Channel| board.latest.get(&channel.series).map(|latest| latest.reading.time.min(self.end));
        stamp((edition, self.channels().map(latest).collect::<Vec<_>>()))
    }

    /// The points so far, in base units.
    pub fn points(&self, visit: &Visit, archive: &Archive) -> crate::Result<Vec<(f64, f64)>> {
        Ok(self.timed_points(visit, archive)?.into_iter().map(|(_, point)| point).collect())
    }

    /// The time of the reading that is drawn nearest to a point.
    pub fn time_near(
        &self,
        visit: &Visit,
        archive: &Archive,
        x: f64,
        y: Option<f64>,
    ) -> crate::Result<Option<Timestamp>> {
        let points = self.timed_points(visit, archive)?;
        let across = |x: f64| if self.is_against_time() { x.max(0.0).sqrt() } else { x };
        let extent = |of: &dyn Fn((f64, f64)) -> f64| {
            let values = || points.iter().map(|&(_, point)| of(point));
            (values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)).max(f64::EPSILON)
        };
        let (width, height) = (extent(&|(x, _)| across(x)), extent(&|(_, y)| y));
        let distance = |(at_x, at_y): (f64, f64)| {
            ((across(at_x) - across(x)) / width).hypot(y.map_or(0.0, |y| (at_y - y) / height))
        };
        Ok(points.iter().min_by(|(_, a), (_, b)| distance(*a).total_cmp(&distance(*b))).map(|(time, _)| *time))
    }

    /// Its charts, on which a tap leads to the reading.
    pub fn figures(&self, bench: Bench, archive: &Archive) -> crate::Result<Markup> {
        let (visit, points) = (bench.visit, self.points(bench.visit, archive)?);
        let scales: &[_] = if self.is_against_time() { &[Scale::Root, Scale::Log] } else { &[Scale::Linear] };
        Ok(html! {
            div.inline data-readings=(bench.readings_address(self.stage)) {
                @for &scale in scales {
                    @let chart = self.chart(visit, scale, &points);
                    @let chart = if scales.len() > 1 { chart.size(Size::Narrow) } else { chart };
                    (figure(visit, &format!("{}-{}-{scale:?}", bench.number, self.stage + 1), chart))
                }
            }
        })
    }

    fn timed_points(&self, visit: &Visit, archive: &Archive) -> crate::Result<Vec<(Timestamp, (f64, f64))>> {
        let is_present = self.stage + 1 == self.run.stages.len() && !self.run.is_done();
        let shared = is_present.then(|| visit.traces.0.lock().entry(self.run.plan.rig.clone()).or_default().clone());
        let trace = shared.unwrap_or_default();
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
        let thinned = trace.envelope.points().into_iter().map(|((time, x), y)| (time, x, y));
        let points = start.map(|(x, y)| (self.began, x, y)).into_iter().chain(thinned).chain(trace.newest);
        Ok(points.map(|(time, x, y)| (time, (x - x_zero, y - y_zero))).collect())
    }

    fn zero(&self, channel: &Channel, start: Option<f64>) -> f64 {
        let is_zeroed = self.phase.zeroed.contains(&channel.column.as_str());
        let earlier_began =
            self.run.stages.iter().take(self.stage).next_back().filter(|_| is_zeroed).map(|stage| stage.began.at);
        let set = self.run.zero(channel, earlier_began.unwrap_or(Timestamp::MIN)..=self.began);
        set.or(start.filter(|_| is_zeroed)).unwrap_or_default()
    }

    fn catch_up(&self, trace: &mut Trace, archive: &Archive) -> crate::Result<()> {
        let first = after(self.began, -ZERO_LOOKBACK).max(self.run.mounted.unwrap_or(self.began));
        let from = trace.read_to.map_or(first, |time| after(time, -SAME_MOMENT));
        // A reading that was typed late has a higher number than those that come after it.
        let [lead_seen, load_seen] = trace.channels.map(|(seen, ..)| seen);
        let (channels, times) = (Vec::from_iter(self.channels()), from..=after(self.end, SAME_MOMENT));
        for measurement in standing(archive, &self.run.corrections, &channels, times)? {
            let measurement = measurement?;
            let [lead, load] = &mut trace.channels;
            let is_lead = measurement.channel.series == self.lead.0.series;
            let ((seen, start, latest), seen_before) = if is_lead { (lead, lead_seen) } else { (load, load_seen) };
            let is_new = measurement.number >= seen_before;
            let Some(value) = measurement.base_value().filter(|_| is_new) else { continue };
            let is_in_stage = measurement.time > after(self.began, SAME_MOMENT);
            (*seen, *latest) = ((*seen).max(measurement.number + 1), Some(value));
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
            trace.envelope.push((minutes(at).ln() * COLUMNS_PER_E_FOLD).floor() as i64, (at, x), y);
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
        let is_settlement = self.run.plan.stages.get(self.stage).is_some_and(|plan| plan.dead_load().is_some());
        let y = if is_settlement { axis(self.lead).reversed() } else { axis(self.lead) };
        Chart::new(locale, title, Axis::new(locale, "field.time", Dimension::Duration, time_scale), y).curve("", points)
    }
}
