//! The daemon's time, which runs steadily and follows a step of the host's clock only when asked to.

use std::sync::Arc;
use std::time::Instant;

use jiff::{SignedDuration, Timestamp};
use parking_lot::Mutex;

use crate::model::{ClockStep, Stamp, shifted};

/// Time daemons slew the clock for errors smaller than this, and the steady clock slews with it.
const SMALLEST_STEP: SignedDuration = SignedDuration::from_secs(1);

/// The source of every time that the daemon records. Clones share one clock.
#[derive(Clone)]
pub struct Clock(Arc<Mutex<State>>);

struct State {
    source: Source,
    era: u32,
    first_era: u32,
    /// When the daemon started, by the clock as it now stands.
    started: Timestamp,
}

enum Source {
    Host { wall: Timestamp, steady: Instant, slept: SignedDuration },
    Controlled { now: Timestamp, pending_step: SignedDuration },
}

impl Clock {
    pub fn host() -> Self {
        let wall = Timestamp::now();
        Self::new(Source::Host { wall, steady: Instant::now(), slept: time_suspended() }, wall)
    }

    /// A clock that stands still between calls of [`Self::set`], for simulations and tests.
    pub fn controlled(now: Timestamp) -> Self {
        Self::new(Source::Controlled { now, pending_step: SignedDuration::ZERO }, now)
    }

    fn new(source: Source, started: Timestamp) -> Self {
        Self(Arc::new(Mutex::new(State { source, era: 0, first_era: 0, started })))
    }

    /// Lets time pass on a controlled clock. The host's clock is never set.
    pub fn set(&self, time: Timestamp) {
        if let Source::Controlled { now, .. } = &mut self.0.lock().source {
            *now = time;
        }
    }

    /// Steps a controlled clock, as a time daemon steps a host's.
    pub fn step(&self, by: SignedDuration) {
        if let Source::Controlled { pending_step, .. } = &mut self.0.lock().source {
            *pending_step = pending_step.saturating_add(by);
        }
    }

    pub(crate) fn is_controlled(&self) -> bool {
        matches!(self.0.lock().source, Source::Controlled { .. })
    }

    pub fn now(&self) -> Timestamp {
        self.stamp_now().at
    }

    pub(crate) fn stamp_now(&self) -> Stamp {
        self.stamp(Instant::now())
    }

    /// The time of `instant`, to the millisecond: finer digits would be jitter, and costly to store.
    pub(crate) fn stamp(&self, instant: Instant) -> Stamp {
        let state = self.0.lock();
        let at = state.source.time_of(instant);
        Stamp { at: Timestamp::from_millisecond(at.as_millisecond()).unwrap_or(at), era: state.era }
    }

    pub(crate) fn begin_era(&self, era: u32) {
        let mut state = self.0.lock();
        (state.era, state.first_era) = (era, era);
    }

    /// If the host's clock has stepped, follows it into a new era and says by how much.
    pub(crate) fn follow_step(&self) -> Option<ClockStep> {
        let mut state = self.0.lock();
        let by = state.source.take_step()?;
        let at = shifted(state.source.time_of(Instant::now()), -by);
        let step = ClockStep { first_era: state.first_era, era: state.era, started: state.started, at, by };
        state.era = state.era.saturating_add(1);
        state.started = shifted(state.started, by);
        Some(step)
    }
}

impl Source {
    fn time_of(&self, instant: Instant) -> Timestamp {
        match *self {
            Self::Host { wall, steady, .. } => shifted(wall, signed(instant.saturating_duration_since(steady))),
            Self::Controlled { now, .. } => now,
        }
    }

    fn take_step(&mut self) -> Option<SignedDuration> {
        match self {
            Self::Host { wall, steady, slept } => {
                // The steady clock stops while the host is suspended, but the specimens do not.
                let newly_slept = time_suspended() - *slept;
                if newly_slept > SMALLEST_STEP {
                    (*wall, *slept) = (shifted(*wall, newly_slept), *slept + newly_slept);
                }
                let (before, host, after) = (steady.elapsed(), Timestamp::now(), steady.elapsed());
                let by = host.duration_since(shifted(*wall, signed(before)));
                // A thread held up between reading the two clocks must not mistake the delay for a step.
                if by.abs() < SMALLEST_STEP + signed(after.saturating_sub(before)) {
                    return None;
                }
                *wall = shifted(*wall, by);
                Some(by)
            }
            Self::Controlled { now, pending_step } => {
                let by = Some(std::mem::take(pending_step)).filter(|by| !by.is_zero())?;
                *now = shifted(*now, by);
                Some(by)
            }
        }
    }
}

/// How long the host has been suspended since it booted.
#[cfg(target_os = "linux")]
fn time_suspended() -> SignedDuration {
    use nix::time::ClockId;
    let read = |clock: ClockId| clock.now().map_or(SignedDuration::ZERO, |time| signed(time.into()));
    read(ClockId::CLOCK_BOOTTIME) - read(ClockId::CLOCK_MONOTONIC)
}

#[cfg(not(target_os = "linux"))]
fn time_suspended() -> SignedDuration {
    SignedDuration::ZERO
}

fn signed(duration: std::time::Duration) -> SignedDuration {
    SignedDuration::try_from(duration).unwrap_or(SignedDuration::MAX)
}
