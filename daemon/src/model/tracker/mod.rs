//! The stage tracker: a pure state machine over one run's readings, messages and ticks.
//!
//! A tracker is built from a test's state and then fed the journal from [`Tracker::replay_from`] on, so a restart and
//! an uninterrupted run take the same path. Once a stage begins, the tracker is spent and a new one is built.

mod completion;
mod jump;
mod start;
mod steady;
#[cfg(test)]
mod tests;

use jiff::Timestamp;
use lempung_soil::primary::Forecast;
use lempung_soil::quantity::{Duration, Length};

use self::completion::Completion;
use self::start::Start;
use self::steady::Steady;
use super::event::{Cause, Event};
use super::specimen::Specimen;
use super::test::{Run, Test};
use super::time::after;

/// How far before a stage's start to look for the reading that it starts from.
pub(crate) const ZERO_LOOKBACK: Duration = Duration::minutes(10.0);
/// The channel on which a rig's start and end messages are recorded, and their values on it.
pub(crate) const SIGNAL: &str = "signal";
pub(crate) const START_SIGNAL: f64 = 1.0;
pub(crate) const END_SIGNAL: f64 = 0.0;
pub(crate) const LOAD: &str = "load";

/// What the tracker has concluded. The caller records it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Decision {
    Began { at: Timestamp, cause: Cause },
    Completed { at: Timestamp, cause: Cause },
    StrayLoad { at: Timestamp },
}

impl Decision {
    /// The event that records it for a run, and when that takes effect.
    pub fn event(self, run: usize) -> (Timestamp, Event) {
        match self {
            Self::Began { at, cause } => (at, Event::Began { run, cause }),
            Self::Completed { at, cause } => (at, Event::Completed { run, cause }),
            Self::StrayLoad { at } => (at, Event::StrayLoad { run }),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Tracker {
    mounted: Timestamp,
    /// When the current stage began, or the specimen was mounted.
    since: Timestamp,
    /// The time from which movement and load are counted.
    origin: Timestamp,
    lead_name: &'static str,
    lead: Channel,
    load: Channel,
    watched: Steady,
    completion: Option<Completion>,
    start: Start,
    /// While the height is being held: the dial movement that the apparatus's deflection accounts for.
    held_at: Option<Length>,
}

/// A channel's readings, counted from its zero.
#[derive(Clone, Debug, Default)]
struct Channel {
    zero: Option<f64>,
    steady: Steady,
    last: Option<(Timestamp, f64)>,
}

impl Channel {
    /// The value as read and as steadied, less the zero; nothing for a reading that came out of order.
    fn push(&mut self, time: Timestamp, value: f64, origin: Timestamp) -> Option<(f64, f64)> {
        if self.last.is_some_and(|(last, _)| time < last) {
            return None;
        }
        let zero = self.zero.filter(|_| time > origin).unwrap_or(value);
        let steady = self.steady.push(time, value) - zero;
        (self.zero, self.last) = (Some(zero), Some((time, steady)));
        Some((value - zero, steady))
    }
}

impl Tracker {
    /// A tracker for a run that is on its rig.
    pub fn new(test: &Test, run: &Run, specimen: &Specimen) -> Option<Self> {
        let mounted = run.mounted?;
        let current = run.current();
        let phase = test.phase(current.map(|(_, plan)| plan).or(run.next())?)?;
        let since = current.map_or(mounted, |(stage, _)| stage.began.at);
        let hold = specimen.hold(test, run);
        let completion = current.filter(|(stage, _)| stage.completed.is_none()).map(|(stage, plan)| {
            let until = if stage.is_reopened { Default::default() } else { run.until(plan).clone() };
            Completion::new(until, since, specimen.height)
        });
        Some(Self {
            mounted,
            since,
            origin: hold.map_or(since, |hold| hold.since),
            lead_name: phase.lead,
            lead: Channel::default(),
            load: Channel { steady: Steady::at_any_spacing(), ..Channel::default() },
            watched: Steady::default(),
            completion,
            start: Start::new(run, mounted, hold.is_some()),
            held_at: hold.map(|hold| hold.deflection),
        })
    }

    pub fn replay_from(&self) -> Timestamp {
        after(self.origin, -ZERO_LOOKBACK).max(self.mounted)
    }

    /// Whether readings of the channel that fills `column` make any difference to it.
    pub fn follows(&self, column: &str) -> bool {
        [SIGNAL, LOAD, self.lead_name].contains(&column) || self.start.watched_channel() == Some(column)
    }

    /// Takes a reading, in base units, of the channel that fills `column`.
    pub fn on_reading(&mut self, column: &str, time: Timestamp, value: f64) -> Option<Decision> {
        if time < self.replay_from() {
            return None;
        }
        let mut completed = None;
        let mut started = None;
        if column == SIGNAL && time >= self.since {
            completed = self.completion.as_ref().filter(|_| value == END_SIGNAL).and_then(Completion::on_end_message);
            started = (value == START_SIGNAL).then(|| self.start.on_start_message(time)).flatten();
        }
        if column == self.lead_name {
            (completed, started) = self.on_lead(time, value).unwrap_or_default();
        }
        if column == LOAD {
            let load = self.load.push(time, value, self.origin).filter(|_| time > self.since);
            completed = load.and_then(|(_, steady)| self.completion.as_mut()?.on_load(time, steady));
        }
        if self.start.watched_channel() == Some(column) {
            started = self.start.on_watched(time, self.watched.push(time, value));
        }
        match (started, completed) {
            (Some(began @ Decision::Began { .. }), _) => Some(began),
            (_, Some(cause)) => Some(self.complete(time, cause)),
            (stray, None) => stray,
        }
    }

    /// Takes the passing of time. `is_silent` says that no backlog of readings can still be on its way.
    pub fn on_tick(&mut self, now: Timestamp, is_silent: bool) -> Option<Decision> {
        let read_until = if is_silent { now } else { self.lead.last.map_or(self.since, |(time, _)| time) };
        self.start.at_once().or_else(|| self.start.snap(read_until)).or_else(|| {
            let deadline = self.completion.as_ref().filter(|_| is_silent)?.on_silence(now)?;
            Some(self.complete(deadline, Cause::Elapsed))
        })
    }

    /// The start that is due without any further reading.
    pub fn due_at_once(&self) -> Option<Decision> {
        self.start.at_once()
    }

    /// When the running stage's time is up.
    pub fn deadline(&self) -> Option<Timestamp> {
        self.completion.as_ref()?.deadline()
    }

    /// When primary consolidation or swell will end. This is a curve fit, so ask sparingly.
    pub fn forecast(&self) -> Option<Forecast> {
        self.completion.as_ref()?.primary.forecast()
    }

    /// How far the specimen is from the height at which it is being held.
    pub fn height_drift(&self) -> Option<Length> {
        Some((Length::mm(self.lead.last?.1) - self.held_at?).abs())
    }

    fn on_lead(&mut self, time: Timestamp, value: f64) -> Option<(Option<Cause>, Option<Decision>)> {
        let before = self.lead.last;
        let (read, steady) = self.lead.push(time, value, self.origin)?;
        if time <= self.since {
            return None;
        }
        let completed = self.completion.as_mut().and_then(|completion| {
            if let Some((_, start)) = before.filter(|(earlier, _)| *earlier <= self.since) {
                completion.primary.push(Duration::ZERO, Length::mm(start));
            }
            completion.on_lead(time, Length::mm(read), Length::mm(steady))
        });
        Some((completed, self.start.on_dial(time, Length::mm(value))))
    }

    fn complete(&mut self, at: Timestamp, cause: Cause) -> Decision {
        self.completion = None;
        self.start.on_completed(at);
        Decision::Completed { at, cause }
    }
}
