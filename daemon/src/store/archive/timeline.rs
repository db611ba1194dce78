//! Corrects recorded times for steps of the host's clock.
//!
//! The clock is believed as it stood after its last step. Times stamped before a step, back to the daemon's start, are
//! moved by that step. So elapsed time survives the step, and a power cut keeps its true length on a host that
//! boots with an old time.

use std::ops::RangeInclusive;

use jiff::{SignedDuration, Timestamp};
use lempung_journal::{Flags, Reading};

use crate::model::{ClockStep, shifted};

/// A time worked out from a device's uptime can run this far ahead of the host's clock.
const UPTIME_LEAD: SignedDuration = SignedDuration::from_mins(1);

/// Every step that the clock has taken.
#[derive(Debug, Default)]
pub(crate) struct Timeline {
    pub steps: Vec<ClockStep>,
}

impl Timeline {
    /// What to add to a time that was recorded in `era`.
    pub fn correction(&self, era: u32, time: Timestamp) -> SignedDuration {
        // A time outside the era was not read off its clock: it is a device's, or a person's.
        let is_stamped = self.steps.iter().any(|step| step.era == era && stamped_times(step).contains(&time));
        if is_stamped { self.total_after(era) } else { SignedDuration::ZERO }
    }

    pub fn correction_of(&self, reading: &Reading) -> SignedDuration {
        match reading.flags.has(Flags::DEVICE_CLOCK) {
            true => SignedDuration::ZERO,
            false => self.correction(reading.era, reading.time),
        }
    }

    pub fn corrected(&self, era: u32, time: Timestamp) -> Timestamp {
        shifted(time, self.correction(era, time))
    }

    /// The distinct corrections, zero included, that can bring a recorded time into `times`.
    pub fn corrections_into(&self, times: &RangeInclusive<Timestamp>) -> Vec<SignedDuration> {
        let mut corrections = vec![SignedDuration::ZERO];
        for step in &self.steps {
            let (by, stamped) = (self.total_after(step.era), stamped_times(step));
            let overlaps =
                shifted(*stamped.start(), by) <= *times.end() && shifted(*stamped.end(), by) >= *times.start();
            if overlaps && !corrections.contains(&by) {
                corrections.push(by);
            }
        }
        corrections
    }

    fn total_after(&self, era: u32) -> SignedDuration {
        let later = self.steps.iter().filter(|step| (step.first_era..=step.era).contains(&era));
        later.fold(SignedDuration::ZERO, |total, step| total.saturating_add(step.by))
    }
}

fn stamped_times(step: &ClockStep) -> RangeInclusive<Timestamp> {
    // Stamps are cut down to the millisecond.
    shifted(step.started, SignedDuration::from_millis(-1))..=shifted(step.at, UPTIME_LEAD)
}
