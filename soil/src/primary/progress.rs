//! Both constructions for one step, and what they say about it.

use serde::Serialize;

use super::curve::Curve;
use super::log_time::{self, LogTime, STEEPEST_TAIL};
use super::root_time::{self, RootTime};
use super::terzaghi::{T50, T90, T95};
use super::timed::{LEAST_MOVEMENT, Timed};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::{Line, Point, Scale};
use crate::quantity::Duration;

const MOVEMENT_TOO_SMALL: Code = Code::note("movement-too-small");
const PRIMARY_TOO_FAST: Code = Code::note("primary-too-fast");
const STEP_ENDED_EARLY: Code = Code::warning("step-ended-early");
const READINGS_ENDED_EARLY: Code = Code::note("readings-ended-early");
const NO_END_OF_PRIMARY: Code = Code::warning("no-end-of-primary");
const LOAD_LATE: Code = Code::warning("load-late");
const MOMENT_UNCLEAR: Code = Code::warning("load-moment-unclear");
const NO_CREEP: Code = Code::warning("dial-shows-no-creep");
const ROOT_TIME_UNCLEAR: Code = Code::note("root-time-unclear");
const CREEP_QUICKENS: Code = Code::note("creep-quickens");
const CV_METHODS_DISAGREE: Code = Code::warning("cv-methods-disagree");
const CV_IMPLAUSIBLE: Code = Code::warning("cv-implausible");

/// A soil has made a tenth of its primary movement by this share of t90, so it cannot be still for as long.
const LONGEST_STILLNESS: f64 = 0.01;
/// Within this many standard errors of its start, the dial has not moved.
const STILL: f64 = 4.0;
/// Terzaghi's curve is at 70 % by this multiple of t50, so an earlier t90 is no such thing.
const EARLIEST_T90: f64 = 2.0;
/// The moment of loading must be known to within this share of t50: where readings come evenly, and where they
/// soon spread out, so that the early line rests on the first of them.
const GREATEST_DOUBT: (f64, f64) = (0.25, 0.06);
/// A soil that has compressed by this many standard errors creeps visibly over this ratio of times.
const ALWAYS_CREEPS: (f64, f64) = (100.0, 30.0);
/// Root time commonly gives up to twice the cv of log time.
const GREATEST_CV_RATIO: f64 = 2.0;
/// In m²/year: from sodium bentonite to the siltiest soil that an oedometer can time.
const PLAUSIBLE_CV: std::ops::RangeInclusive<f64> = 0.005..=200.0;
/// How many points of the smooth curve are kept for plotting.
const PLOTTED: u32 = 120;

/// How a step moved with time.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Progress {
    /// When the load went on by the record's clock, if not at time zero. All other times count from then.
    pub loaded_at: Option<Duration>,
    pub root_time: Option<RootTime>,
    pub log_time: Option<LogTime>,
    /// The line of secondary compression on the log-time plot.
    #[serde(skip)]
    pub tail: Option<Line>,
    /// Compression against time, with dense readings averaged; empty if there are too few for a curve.
    #[serde(skip)]
    pub points: Vec<Point>,
    /// The smooth curve through them, on which the constructions are made.
    #[serde(skip)]
    pub curve: Vec<Point>,
    /// Movement against the record's own clock, about the moment of loading; empty if that is time zero.
    #[serde(skip)]
    pub opening: Vec<Point>,
    /// The readings of a dial that had stopped, averaged as the points are.
    #[serde(skip)]
    pub left_out: Vec<Point>,
}

impl Progress {
    pub(crate) fn of(step: &Timed, workings: &mut Workings) -> Self {
        let untimed = Self {
            loaded_at: step.loading.map(|loading| loading.at).filter(|&at| at != Duration::ZERO),
            opening: step.loading.map(|loading| loading.opening.clone()).unwrap_or_default(),
            left_out: step.stop.map(|stop| stop.left_out.clone()).unwrap_or_default(),
            ..Self::default()
        };
        let Some(curve) = Curve::through(step.readings, step.noise.to_mm()) else {
            return untimed;
        };
        let early = root_time::early_line(&curve, step, workings);
        let tail = log_time::tail(&curve, step, workings);
        let first_tail = log_time::first_tail(&curve, step, workings);
        let mut progress = Self {
            root_time: early.and_then(|early| RootTime::construct(&curve, early, step)),
            log_time: LogTime::construct(&curve, early, first_tail.or(tail), step, workings),
            tail,
            points: curve.bins.iter().map(|bin| (bin.time, bin.value)).collect(),
            curve: curve.samples(Scale::Log, curve.first_time, curve.last_time, PLOTTED),
            ..untimed
        };
        if let Some(code) = progress.shortcoming(&curve, early.is_some(), step) {
            let duration = step.readings.last().map_or(0.0, |&(time, _)| time);
            let code = match code {
                STEP_ENDED_EARLY | NO_END_OF_PRIMARY if step.went_on || step.stop.is_some() => READINGS_ENDED_EARLY,
                code => code,
            };
            workings.report(code.at(step.place).with("duration", Duration::minutes(duration)));
        }
        if let Some(lull) = curve.lull.filter(|_| first_tail.is_some() && progress.log_time.is_some()) {
            workings.report(CREEP_QUICKENS.at(step.place).with("time", Duration::minutes(lull.1)));
        }
        progress.withhold_the_doubtful(&curve, step, workings);
        progress.check_start(&curve, step, workings);
        check_creep(step, workings);
        progress.check_cv(step.place, workings);
        progress
    }

    fn withhold_the_doubtful(&mut self, curve: &Curve, step: &Timed, workings: &mut Workings) {
        // A curve that was cut off may seem to have ended.
        if step.stop.is_some_and(|stop| !stop.is_in_creep) {
            (self.root_time, self.log_time, self.tail) = (None, None, None);
        }
        let is_placed = workings.is_overridden(&step.name("root_time/early"));
        let earliest = self.log_time.as_ref().map(|log| log.t50 * EARLIEST_T90);
        let is_early = |t90: Duration| Some(t90) < earliest || !root_time::has_slowed(curve, t90.to_minutes());
        if let Some(root) = self.root_time.take_if(|root| !is_placed && is_early(root.t90)) {
            workings.report(ROOT_TIME_UNCLEAR.at(step.place).with("time", root.t90));
        }
        let t50 =
            (self.log_time.as_ref().map(|log| log.t50)).or(self.root_time.as_ref().map(|root| root.t90 * (T50 / T90)));
        let interval = step.readings.first().map(|&(time, _)| Duration::minutes(time));
        let Some((loading, (t50, interval))) = step.loading.zip(t50.zip(interval)) else { return };
        let is_even = step.readings.first_chunk().is_some_and(|[first, _, third]| third.0 < 4.0 * first.0);
        if loading.is_found && interval > t50 * if is_even { GREATEST_DOUBT.0 } else { GREATEST_DOUBT.1 } {
            (self.root_time, self.log_time) = (None, None);
            workings.report(MOMENT_UNCLEAR.at(step.place).with("from", loading.at).with("to", loading.at + interval));
        }
    }

    /// Why a construction is missing, if one is.
    fn shortcoming(&self, curve: &Curve, has_early_line: bool, step: &Timed) -> Option<Code> {
        if self.root_time.is_some() && self.log_time.is_some() {
            return None;
        }
        let before_first_reading = (curve.value_at(curve.first_time) - step.start.to_mm()) * curve.movement.signum();
        let was_sudden = before_first_reading > curve.movement.abs().max(LEAST_MOVEMENT * step.noise.to_mm());
        let has_flattened = (self.tail.zip(log_time::steepest(curve, curve.first_time, curve.last_time)))
            .is_some_and(|(tail, steepest)| tail.slope() / steepest.slope() < STEEPEST_TAIL);
        let t95 = self.root_time.as_ref().map(|root| root.t90.to_minutes() * T95 / T90);
        Some(match has_early_line {
            false if was_sudden => PRIMARY_TOO_FAST,
            false if !step.has_moved(curve, curve.last_time) => MOVEMENT_TOO_SMALL,
            false if has_flattened => PRIMARY_TOO_FAST,
            true if t95.is_none_or(|t95| curve.last_time < t95) => STEP_ENDED_EARLY,
            _ => NO_END_OF_PRIMARY,
        })
    }

    /// Only a response to load is checked: swelling on being wetted does start slowly.
    fn check_start(&self, curve: &Curve, step: &Timed, workings: &mut Workings) {
        let band = step.noise.to_mm() * STILL;
        let still = step.readings.iter().take_while(|&&(_, value)| (value - step.start.to_mm()).abs() <= band).last();
        let Some((&(minutes, _), root)) = still.zip(self.root_time.as_ref()).filter(|_| step.mv.is_some()) else {
            return;
        };
        let would_show = curve.movement.abs() / 10.0 > 2.0 * band;
        if would_show && minutes > root.t90.to_minutes() * LONGEST_STILLNESS {
            workings.report(LOAD_LATE.at(step.place).with("duration", Duration::minutes(minutes)));
        }
    }

    fn check_cv(&self, place: Place, workings: &mut Workings) {
        let root = self.root_time.as_ref().and_then(|root| root.cv);
        let log = self.log_time.as_ref().and_then(|log| log.cv);
        if let Some((root, log)) =
            root.zip(log).filter(|&(root, log)| root.max(log) > root.min(log) * GREATEST_CV_RATIO)
        {
            workings.report(CV_METHODS_DISAGREE.at(place).with("root_time", root).with("log_time", log));
        }
        if let Some(cv) = root.into_iter().chain(log).find(|cv| !PLAUSIBLE_CV.contains(&cv.to_m2_per_year())) {
            workings.report(CV_IMPLAUSIBLE.at(place).with("cv", cv));
        }
    }
}

/// A stop between hand readings can look just like the end of Terzaghi's curve. What gives it away is that nothing
/// follows, but that is too little to withhold a result on.
fn check_creep(step: &Timed, workings: &mut Workings) {
    let Some(&(end, level)) = step.readings.last().filter(|_| step.mv.is_some()) else { return };
    let noise = step.noise.to_mm();
    let still = step.readings.iter().rev().take_while(|&&(_, value)| (value - level).abs() < noise).last();
    let has_compressed = level - step.start.to_mm() >= ALWAYS_CREEPS.0 * noise;
    if let Some(&(from, _)) = still.filter(|&&(from, _)| has_compressed && end >= ALWAYS_CREEPS.1 * from) {
        workings.report(NO_CREEP.at(step.place).with("time", Duration::minutes(from)));
    }
}
