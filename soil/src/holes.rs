//! Finds where readings that were coming at a steady pace stopped for a while.
//!
//! A reading schedule's intervals grow, and a logger may change its pace for good. Neither is a hole, so an interval must
//! stand out from those on both its sides.

use std::collections::VecDeque;

use crate::quantity::Duration;

/// How many intervals on each side show the pace.
pub const SIDE: usize = 5;
/// A hole is this many times the usual interval,
const HOLE_RATIO: f64 = 5.0;
/// and longer than a busy computer holds a reading up.
const SHORTEST_HOLE: Duration = Duration::seconds(5.0);
/// A pace is steady if all but one of its intervals are within this factor of their median.
const STEADY_WITHIN: f64 = 1.5;
/// Readings closer than this count as one, so that a burst or a jittering clock sets no pace.
pub const ONE_MOMENT: Duration = Duration::seconds(0.45);

/// A time with no readings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hole {
    pub from: Duration,
    pub to: Duration,
    /// The usual interval beside it.
    pub pace: Duration,
}

/// The steady pace on either side of an interval, if that interval is a hole in it. A side may have few intervals or none.
pub fn pace_around(before: &[Duration], interval: Duration, after: &[Duration]) -> Option<Duration> {
    let median = |side: &[Duration]| crate::loading_curve::median(side.iter().map(|each| each.to_seconds()));
    let steady = |side: &[Duration]| {
        let usual = median(side).filter(|_| side.len() >= SIDE)?;
        let is_usual = |each: &&Duration| (1.0 / STEADY_WITHIN..=STEADY_WITHIN).contains(&(each.to_seconds() / usual));
        (side.iter().filter(is_usual).count() + 1 >= side.len()).then(|| Duration::seconds(usual))
    };
    let stands_out = |side: &[Duration]| median(side).is_none_or(|usual| interval.to_seconds() > usual * HOLE_RATIO);
    (interval > SHORTEST_HOLE && stands_out(before) && stands_out(after)).then(|| steady(before).or(steady(after)))?
}

/// Takes the times of readings one by one, in flat memory.
#[derive(Debug, Default)]
pub struct HoleFinder {
    /// The last reading, and the first of its moment.
    last: Option<(Duration, Duration)>,
    /// The newest intervals between moments, each with the times of the readings at its ends.
    intervals: VecDeque<(Duration, [Duration; 2])>,
    holes: Vec<Hole>,
}

impl HoleFinder {
    /// A time before the last is passed over.
    pub fn push(&mut self, time: Duration) {
        match self.last {
            Some((last, _)) if time < last => {}
            Some((_, moment)) if time - moment < ONE_MOMENT => self.last = Some((time, moment)),
            Some((last, moment)) => {
                self.last = Some((time, time));
                if self.intervals.len() > 2 * SIDE {
                    self.intervals.pop_front();
                }
                self.intervals.push_back((time - moment, [last, time]));
                self.intervals.len().checked_sub(SIDE + 1).into_iter().for_each(|index| self.judge(index));
            }
            None => self.last = Some((time, time)),
        }
    }

    pub fn finish(mut self) -> Vec<Hole> {
        (self.intervals.len().saturating_sub(SIDE)..self.intervals.len()).for_each(|index| self.judge(index));
        self.holes
    }

    fn judge(&mut self, index: usize) {
        let Some(&(_, [from, to])) = self.intervals.get(index).filter(|(length, _)| *length > SHORTEST_HOLE) else {
            return;
        };
        let lengths =
            |from: usize, count| Vec::from_iter(self.intervals.iter().skip(from).take(count).map(|each| each.0));
        let (before, after) = (lengths(index.saturating_sub(SIDE), index.min(SIDE)), lengths(index + 1, SIDE));
        self.holes.extend(pace_around(&before, to - from, &after).map(|pace| Hole { from, to, pace }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holes(minutes: impl IntoIterator<Item = f64>) -> Vec<(f64, f64)> {
        let mut finder = HoleFinder::default();
        minutes.into_iter().for_each(|time| finder.push(Duration::minutes(time)));
        finder.finish().into_iter().map(|hole| (hole.from.to_minutes(), hole.to.to_minutes())).collect()
    }

    fn each_minute(spans: &[std::ops::RangeInclusive<i32>]) -> impl Iterator<Item = f64> {
        spans.iter().cloned().flatten().map(f64::from)
    }

    #[test]
    fn each_hole_is_found_with_its_own_ends_early_or_late() {
        assert_eq!(holes(each_minute(&[0..=0, 30..=60, 270..=270, 280..=300, 1440..=1440])).len(), 4);
        assert_eq!(holes(each_minute(&[0..=60, 270..=300])), [(60.0, 270.0)]);
        assert_eq!(holes(each_minute(&[0..=60, 63..=300])), []);
    }

    #[test]
    fn a_schedule_or_a_new_pace_is_no_hole() {
        let schedule = [0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0, 120.0, 240.0, 480.0, 1440.0];
        assert_eq!(holes(schedule), []);
        assert_eq!(holes(each_minute(&[0..=60]).chain([120.0, 240.0, 480.0, 1440.0])), []);
        let seconds = (0..600).map(|second| f64::from(second) / 60.0);
        assert_eq!(holes(seconds.chain(each_minute(&[10..=100]))), []);
    }
}
