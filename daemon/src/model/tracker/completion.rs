//! Decides when a stage is complete.

use std::collections::VecDeque;

use jiff::Timestamp;
use lempung_soil::primary::Watch;
use lempung_soil::quantity::{Duration, Length, Percent};

use crate::model::event::Cause;
use crate::model::plan::Until;
use crate::model::time::{after, elapsed};

const DEFAULT_RATE_OVER: Duration = Duration::hours(1.0);
const RATE_POINTS: f64 = 60.0;
/// The end of primary is a curve fit, so it is tried only each time the elapsed time has grown by this factor.
const PRIMARY_CHECK_GROWTH: f64 = 1.02;
/// Lets a reading of 12.7 mm less a zero of 0.1 mm reach a limit of 12.6 mm in floating point.
const ROUNDING: Length = Length::mm(1e-9);
/// A silent rig's stage is completed by the clock only if its readings cover this much of it.
const ENOUGH_COVERED: f64 = 0.9;

/// Watches one stage against its rule.
#[derive(Clone, Debug)]
pub(super) struct Completion {
    until: Until,
    began: Timestamp,
    height: Option<Length>,
    last_elapsed: Duration,
    travel: Length,
    pub primary: Watch,
    next_primary_check: Duration,
    /// The lead channel over the last `rate_over`, thinned.
    rate_window: VecDeque<(Duration, Length)>,
    peak: Peak,
}

impl Completion {
    pub fn new(until: Until, began: Timestamp, height: Option<Length>) -> Self {
        Self {
            until,
            began,
            height,
            last_elapsed: Duration::ZERO,
            travel: Length::ZERO,
            primary: Watch::default(),
            next_primary_check: Duration::ZERO,
            rate_window: VecDeque::new(),
            peak: Peak::default(),
        }
    }

    /// Takes the lead channel's movement from its zero, as read and as steadied.
    pub fn on_lead(&mut self, time: Timestamp, read: Length, steady: Length) -> Option<Cause> {
        let now = elapsed(self.began, time).max(Duration::ZERO);
        (self.last_elapsed, self.travel) = (now, steady.abs());
        self.primary.push(now, read);
        let is_slow = self.is_slow(now, steady);
        if self.deadline().is_some_and(|deadline| time >= deadline) {
            return Some(Cause::Elapsed);
        }
        if self.is_too_soon(time) {
            return None;
        }
        let reaches = |limit: Option<Length>| limit.is_some_and(|limit| self.travel + ROUNDING >= limit);
        let past_peak = self.peak.significant().zip(self.at_strain(self.until.past_peak.as_ref().map(|p| p.value)));
        if reaches(self.until.travel.as_ref().map(|travel| travel.value)) {
            Some(Cause::Travel)
        } else if reaches(self.at_strain(self.until.strain.as_ref().map(|strain| strain.value))) {
            Some(Cause::Strain)
        } else if reaches(past_peak.map(|((_, peak_travel), beyond)| peak_travel + beyond)) {
            Some(Cause::PastPeak)
        } else if is_slow {
            Some(Cause::Rate)
        } else {
            self.has_primary_ended(now).then_some(Cause::EndOfPrimary)
        }
    }

    /// Takes the steadied load above its zero, in kN.
    pub fn on_load(&mut self, time: Timestamp, load: f64) -> Option<Cause> {
        self.peak.push(load.abs(), self.travel);
        let (drop, (peak, _)) = (self.until.drop.as_ref()?.value, self.peak.significant()?);
        (load.abs() <= peak * (1.0 - drop.to_fraction()) && !self.is_too_soon(time)).then_some(Cause::Drop)
    }

    pub fn on_end_message(&self) -> Option<Cause> {
        self.until.message.then_some(Cause::Message)
    }

    /// When the stage's time is up.
    pub fn deadline(&self) -> Option<Timestamp> {
        Some(after(self.began, self.until.elapsed.as_ref()?.value))
    }

    /// The deadline, if it has passed and the readings come near enough to it that no more are worth waiting for.
    pub fn on_silence(&self, now: Timestamp) -> Option<Timestamp> {
        let is_covered = self.last_elapsed >= self.until.elapsed.as_ref()?.value * ENOUGH_COVERED;
        self.deadline().filter(|deadline| now >= *deadline && is_covered)
    }

    fn is_too_soon(&self, time: Timestamp) -> bool {
        self.until.at_least.as_ref().is_some_and(|least| time < after(self.began, least.value))
    }

    fn at_strain(&self, strain: Option<Percent>) -> Option<Length> {
        Some(self.height? * strain?.to_fraction())
    }

    fn has_primary_ended(&mut self, now: Duration) -> bool {
        if !self.until.end_of_primary || now < self.next_primary_check {
            return false;
        }
        self.next_primary_check = now * PRIMARY_CHECK_GROWTH;
        self.primary.has_ended()
    }

    fn is_slow(&mut self, now: Duration, lead: Length) -> bool {
        let Some(limit) = &self.until.rate else { return false };
        let over = self.until.rate_over.as_ref().map_or(DEFAULT_RATE_OVER, |over| over.value);
        if self.rate_window.back().is_none_or(|&(last, _)| now - last >= over / RATE_POINTS) {
            self.rate_window.push_back((now, lead));
        }
        while self.rate_window.get(1).is_some_and(|&(second, _)| now - second >= over) {
            self.rate_window.pop_front();
        }
        let Some(span) = self.rate_window.front().map(|&(first, _)| now - first).filter(|span| *span >= over) else {
            return false;
        };
        // Every point counts, not just the two ends: a specimen that settles and then swells back is not at rest.
        self.rate_window.iter().all(|&(_, earlier)| (lead - earlier).abs() < limit.value * span)
    }
}

/// The greatest load so far, and whether it stands clear of the load cell's noise.
#[derive(Clone, Debug, Default)]
struct Peak {
    load: f64,
    travel: Length,
    last: f64,
    count: f64,
    total_fall: f64,
    /// The mean fall from one reading to the next, up to the peak. On a rising curve that is all noise.
    noise: f64,
    resolution: Option<f64>,
}

impl Peak {
    /// Noise alone never reaches this many times its own mean fall.
    const CLEAR_OF_NOISE: f64 = 40.0;
    const CLEAR_OF_RESOLUTION: f64 = 3.5;
    /// Too few readings come before this to judge the noise by, and no specimen fails so soon.
    const LEAST_TRAVEL: Length = Length::mm(0.2);

    fn push(&mut self, load: f64, travel: Length) {
        let change = load - std::mem::replace(&mut self.last, load);
        self.count += 1.0;
        self.total_fall += (-change).max(0.0);
        self.resolution = self.resolution.into_iter().chain(Some(change.abs()).filter(|c| *c > 0.0)).reduce(f64::min);
        // A level top is still the peak, or a ductile specimen on a coarse ring would seem to be past it.
        if load >= self.load {
            (self.load, self.travel, self.noise) = (load, travel, self.total_fall / self.count);
        }
    }

    /// The peak's load and travel. Before the ram meets the specimen there is none, only noise.
    fn significant(&self) -> Option<(f64, Length)> {
        let floor = (self.noise * Self::CLEAR_OF_NOISE).max(self.resolution? * Self::CLEAR_OF_RESOLUTION);
        (self.load > floor && self.travel >= Self::LEAST_TRAVEL).then_some((self.load, self.travel))
    }
}
