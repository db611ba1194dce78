//! One run on its rig: its tracker, how much of the journal that has seen, and what it shows and alerts.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use lempung_journal::SeriesId;
use lempung_soil::primary::Forecast;
use lempung_soil::quantity::Duration;
use lempung_soil::swell::HEIGHT_AIM;

use crate::model::{
    AlertKind, Begin, Cause, Decision, Run, Specimen, Summary, Test, TestId, Tracker, details, elapsed,
};
use crate::store::{Alerts, RunStatus};

/// After this long without a reading, no backlog is on its way from a broker.
const SILENT_AFTER: SignedDuration = SignedDuration::from_mins(3);
/// A forecast is a curve fit, so it is renewed only each time the stage has grown older by this factor.
const FORECAST_GROWTH: f64 = 1.05;

pub(super) struct Tracked {
    pub test: TestId,
    pub run: usize,
    /// None while it has to be rebuilt from the journal.
    pub tracker: Option<Tracker>,
    /// How many readings of each series it has been fed, so that none is fed both by a replay and live.
    seen: BTreeMap<SeriesId, u64>,
    pub last_arrival: Timestamp,
    forecast: Option<Forecast>,
    next_forecast: Duration,
}

impl Tracked {
    pub fn new(test: TestId, run: usize, now: Timestamp) -> Self {
        let seen = BTreeMap::new();
        Self { test, run, tracker: None, seen, last_arrival: now, forecast: None, next_forecast: Duration::ZERO }
    }

    /// Starts afresh from the test's state, and says from when to replay the journal.
    pub fn restart(&mut self, test: &Test) -> Option<Timestamp> {
        let run = test.runs.get(self.run)?;
        let specimen = Specimen::of(&lempung_sheet::from_json(&test.sheet).ok()?, run.plan.specimen);
        *self =
            Self { tracker: Tracker::new(test, run, &specimen), ..Self::new(self.test, self.run, self.last_arrival) };
        self.tracker.as_ref().map(Tracker::replay_from)
    }

    pub fn feed(
        &mut self,
        series: SeriesId,
        number: u64,
        column: &str,
        time: Timestamp,
        value: f64,
    ) -> Option<Decision> {
        let seen = self.seen.get(&series).copied().unwrap_or_default();
        self.tracker.as_mut().filter(|_| number >= seen)?.on_reading(column, time, value)
    }

    pub fn mark_seen(&mut self, series: SeriesId, number: u64) {
        let seen = self.seen.entry(series).or_default();
        *seen = (*seen).max(number + 1);
    }

    pub fn tick(&mut self, test: &Test, now: Timestamp) -> Option<Decision> {
        let run = test.runs.get(self.run)?;
        let lead = test.phase(run.current().map(|(_, plan)| plan).or(run.next())?)?.lead;
        // A dial that is read by eye is always silent, and its last reading is worth waiting for.
        let is_logged = run.rig.logged.iter().any(|column| column == lead);
        self.tracker.as_mut()?.on_tick(now, is_logged && now.duration_since(self.last_arrival) >= SILENT_AFTER)
    }

    pub fn status(&mut self, test: &Test, run: &Run, now: Timestamp) -> RunStatus {
        let running = run.current().filter(|(stage, _)| stage.completed.is_none());
        let age = running.map(|(stage, _)| elapsed(stage.began.at, now));
        if age.is_none_or(|age| age >= self.next_forecast) {
            let consolidates =
                running.and_then(|(_, plan)| test.phase(plan)).is_some_and(|phase| !phase.zeroed.contains(&"load"));
            self.forecast = self.tracker.as_ref().filter(|_| consolidates).and_then(Tracker::forecast);
            self.next_forecast = age.unwrap_or_default() * FORECAST_GROWTH;
        }
        RunStatus {
            test: Summary::of(test),
            run_number: self.run,
            run: run.clone(),
            deadline: self.tracker.as_ref().and_then(Tracker::deadline),
            forecast: self.forecast,
        }
    }

    /// Raises and clears the alerts that follow from the run's state.
    pub fn alert(&self, alerts: &Alerts, run: &Run) {
        let rig = &run.plan.rig;
        let about = || details([("test", self.test.to_string())]);
        let is_ready = run.stages.last().is_some_and(|stage| stage.completed.is_some()) && run.tapped.is_none();
        let due = run.next().filter(|next| is_ready && next.begin == Begin::Operator);
        alerts.set(
            AlertKind::NextLoadDue,
            rig,
            due.map(|next| {
                let what = next.dead_load().map_or(next.phase.as_str(), |(_, load)| load);
                details([("test", self.test.to_string()), ("next", what.to_owned())])
            }),
        );
        let is_unconfirmed = run.stages.iter().any(|stage| stage.began.cause == Cause::Noticed);
        alerts.set(AlertKind::UnannouncedLoad, rig, (is_unconfirmed || !run.stray_loads.is_empty()).then(about));
        let drift = self.tracker.as_ref().and_then(Tracker::height_drift);
        // A dial that flickers about the limit raises one alert, not one for each flicker.
        let limit = if alerts.is_open(AlertKind::HeightDrift, rig) { HEIGHT_AIM / 2.0 } else { HEIGHT_AIM };
        alerts.set(AlertKind::HeightDrift, rig, drift.filter(|drift| *drift > limit).map(|_| about()));
    }

    pub fn clear_alerts(alerts: &Alerts, rig: &str) {
        for kind in [AlertKind::NextLoadDue, AlertKind::UnannouncedLoad, AlertKind::HeightDrift] {
            alerts.set(kind, rig, None);
        }
    }
}
