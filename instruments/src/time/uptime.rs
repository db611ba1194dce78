//! Places a device's uptime on our clock.
//!
//! A message cannot arrive before it is sent, so the quickest one seen ties the two clocks together best.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::sequence::{Standing, Step};
use super::shifted;

/// `millis()` and `micros()` have 32 bits.
const WRAP_TICKS: u64 = 1 << 32;
/// An Arduino's ceramic resonator may be half a per cent slow; we follow at up to one part in this many.
const DRIFT_PARTS: i32 = 100;
/// The delay that a live message may have.
const SLACK: SignedDuration = SignedDuration::from_secs(2);
/// How far a message may be overtaken, or a wrap be stepped over unwatched.
const NEAR: SignedDuration = SignedDuration::from_secs(60);

/// One message's uptime and circumstances.
pub(super) struct Tick {
    pub ticks: u64,
    pub tick_nanos: u32,
    pub received: Timestamp,
    /// Since the device's last message was received.
    pub silence: SignedDuration,
    pub backlog: bool,
    pub step: Option<Step>,
}

impl Tick {
    fn uptime(&self) -> SignedDuration {
        span(self.ticks, self.tick_nanos)
    }
}

pub(super) fn span(ticks: u64, tick_nanos: u32) -> SignedDuration {
    SignedDuration::from_nanos(i64::try_from(ticks).unwrap_or(i64::MAX).saturating_mul(tick_nanos.into()))
}

pub(super) struct Placed {
    pub time: Timestamp,
    pub uncertain: bool,
    pub rebooted: bool,
}

/// The latest uptime, and the time we gave it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Uptime {
    nanos: i64,
    time: Timestamp,
    /// No live message has tied the clocks yet.
    provisional: bool,
}

impl Uptime {
    pub fn starting(tick: &Tick) -> Self {
        let nanos = i64::try_from(tick.uptime().as_nanos()).unwrap_or(i64::MAX);
        Self { nanos, time: tick.received, provisional: tick.backlog }
    }

    pub fn shift(&mut self, by: SignedDuration) {
        self.time = shifted(self.time, by);
    }

    pub fn standing(&self, ticks: u64, tick_nanos: u32, silence: SignedDuration) -> Standing {
        match span(ticks, tick_nanos) - SignedDuration::from_nanos(self.nanos) {
            advance if !advance.is_positive() => Standing::Behind,
            advance if advance <= NEAR.max(silence + SLACK) => Standing::Next,
            _ => Standing::Ahead,
        }
    }

    pub fn place(&mut self, tick: &Tick) -> Placed {
        let uptime = tick.uptime();
        let mut advance = uptime - SignedDuration::from_nanos(self.nanos);
        if tick.step == Some(Step::Restart) {
            return self.restart(tick, true);
        }
        if advance.is_negative() {
            let wrapped = advance + span(WRAP_TICKS, tick.tick_nanos);
            let since = tick.received.duration_since(self.time);
            let keeps_time = (wrapped - since).abs() <= SLACK + since.abs() / DRIFT_PARTS;
            let counts_on = matches!(tick.step, Some(Step::Ahead { .. })) && wrapped <= since + SLACK;
            // A device that had rebooted could not have been up for longer than it was silent.
            let overtaken = -advance <= NEAR.min(uptime / 2) && uptime > tick.silence;
            if !wrapped.is_negative() && tick.tick_nanos > 1 && (wrapped <= NEAR || keeps_time || counts_on) {
                advance = wrapped;
            } else if tick.step == Some(Step::Late) || overtaken {
                return Placed { time: shifted(self.time, advance), uncertain: self.provisional, rebooted: false };
            } else {
                return self.restart(tick, true);
            }
        }
        self.advance(tick, advance)
    }

    fn advance(&mut self, tick: &Tick, advance: SignedDuration) -> Placed {
        let delay = tick.received.duration_since(self.time) - advance;
        let drift = advance / DRIFT_PARTS;
        if self.provisional {
            return self.restart(tick, false);
        }
        if delay < -(SLACK + drift) {
            // The earlier messages were late after all, and so may this one be.
            return Placed { uncertain: true, ..self.restart(tick, false) };
        }
        if !tick.backlog && delay > SLACK + drift {
            // Unless the device is emptying a buffer of its own, its clock has paused or restarted unseen.
            let keeps_pace = advance.is_positive() && advance <= tick.silence * 2 && tick.silence <= advance * 2;
            let may_have_rebooted = tick.step.is_none() && tick.uptime() <= tick.silence;
            if keeps_pace && delay > NEAR || may_have_rebooted {
                return Placed { uncertain: true, ..self.restart(tick, false) };
            }
        }
        let catch_up = if tick.backlog { SignedDuration::ZERO } else { drift.min(tick.silence.abs() / DRIFT_PARTS) };
        let time = shifted(self.time, advance + catch_up).min(tick.received);
        *self = Self { time, provisional: false, ..Self::starting(tick) };
        Placed { time, uncertain: false, rebooted: false }
    }

    fn restart(&mut self, tick: &Tick, rebooted: bool) -> Placed {
        *self = Self::starting(tick);
        Placed { time: tick.received, uncertain: tick.backlog, rebooted }
    }
}
