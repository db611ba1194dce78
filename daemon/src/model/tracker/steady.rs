//! Keeps one wild reading from ending a stage.

use std::collections::VecDeque;

use jiff::Timestamp;
use lempung_soil::quantity::Duration;

use crate::model::time::elapsed;

const MOST_READINGS: usize = 5;
/// Five readings are used if they come within this long,
const FIVE_WITHIN: Duration = Duration::seconds(5.0);
/// and three if they come within this. A slower gauge may not be read again, so it is taken at its word.
const THREE_WITHIN: Duration = Duration::seconds(20.0);

/// The running median of a channel's last few readings.
#[derive(Clone, Debug, Default)]
pub(super) struct Steady {
    recent: VecDeque<(Timestamp, f64)>,
    always_takes_three: bool,
}

impl Steady {
    /// For a channel whose rules can afford to wait for another reading.
    pub fn at_any_spacing() -> Self {
        Self { always_takes_three: true, ..Self::default() }
    }

    pub fn push(&mut self, time: Timestamp, value: f64) -> f64 {
        if self.recent.len() == MOST_READINGS {
            self.recent.pop_front();
        }
        self.recent.push_back((time, value));
        let span = |count: usize| self.recent.iter().rev().nth(count - 1).map(|&(first, _)| elapsed(first, time));
        let count = match (span(MOST_READINGS), span(3)) {
            (Some(span), _) if span <= FIVE_WITHIN => MOST_READINGS,
            (_, Some(span)) if span <= THREE_WITHIN || self.always_takes_three => 3,
            _ => 1,
        };
        let mut values = [f64::INFINITY; MOST_READINGS];
        values.iter_mut().zip(self.recent.iter().rev().take(count)).for_each(|(slot, &(_, value))| *slot = value);
        values.sort_unstable_by(f64::total_cmp);
        values.get(count / 2).copied().unwrap_or(value)
    }
}
