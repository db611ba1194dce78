//! Recorded times, and sums with them that cannot overflow.

use std::ops::RangeInclusive;

use jiff::{SignedDuration, Timestamp};
use lempung_soil::quantity::Duration;
use serde::{Deserialize, Serialize};

pub(crate) const ALWAYS: RangeInclusive<Timestamp> = Timestamp::MIN..=Timestamp::MAX;
/// The journal keeps equal times apart by microseconds, so times this close are one moment.
pub(crate) const SAME_MOMENT: Duration = Duration::seconds(0.0005);

/// When a rig in the middle of a step counts as silent. It lets a logger that sends every five minutes miss one reading.
pub(crate) const SILENT_AFTER: Duration = Duration::minutes(12.0);

/// A time, and the setting of the clock that gave it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub at: Timestamp,
    pub era: u32,
}

/// A step of the host's clock. It says that every time stamped since the daemon started was wrong by `by`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ClockStep {
    pub first_era: u32,
    /// The era that the step ended. `started` and `at` are by its clock.
    pub era: u32,
    pub started: Timestamp,
    pub at: Timestamp,
    pub by: SignedDuration,
}

/// `time + by`, held within the range of times.
#[inline]
pub(crate) fn shifted(time: Timestamp, by: SignedDuration) -> Timestamp {
    // Nearly every reading passes through here with nothing to correct.
    if by.is_zero() {
        return time;
    }
    time.checked_add(by).unwrap_or(if by.is_negative() { Timestamp::MIN } else { Timestamp::MAX })
}

/// The time that lies `elapsed` after `time`.
pub(crate) fn after(time: Timestamp, elapsed: Duration) -> Timestamp {
    shifted(time, span(elapsed))
}

pub(crate) fn span(elapsed: Duration) -> SignedDuration {
    SignedDuration::from_micros((elapsed.to_seconds() * 1e6).round() as i64)
}

pub(crate) fn elapsed(from: Timestamp, to: Timestamp) -> Duration {
    Duration::seconds(to.duration_since(from).as_secs_f64())
}
