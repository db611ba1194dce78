//! A dial that was set back within a step, to give it more travel.

use super::readings::{RawStep, Reset, Row};
use crate::quantity::{Duration, Length};

/// A change of reading that is more than creep, or than a careless reading, can account for.
pub(super) const LEAST_RESET: Length = Length::mm(0.05);
/// Less will do if it is written as two rows at one time, the second at zero.
const LEAST_WRITTEN: Length = Length::mm(0.01);
/// A reset is this many times the movement in the interval before it.
const SUDDEN: f64 = 10.0;
/// A dial is back at its zero if this share of the way there is all that is left.
const NEAR_ZERO: f64 = 0.25;
/// More than this in one step are a faulty gauge or clock rather than a person's doing.
const MOST_RESETS: usize = 10;

pub(super) fn marked(mut steps: Vec<RawStep>) -> Vec<RawStep> {
    let firsts: Vec<Option<Length>> = steps.iter().map(|step| step.rows.first().map(|row| row.dial)).collect();
    let origin = firsts.first().copied().flatten().unwrap_or_default();
    for (index, step) in steps.iter_mut().enumerate() {
        let next_step = firsts.get(index + 1).copied().flatten();
        let net = step.rows.first().map_or(Length::ZERO, |first| step.last.dial - first.dial);
        let at_one_time = step.rows.array_windows().filter(|[a, b]| a.time.is_some() && a.time == b.time);
        let written: Length = at_one_time.map(|[a, b]| b.dial - a.dial).sum();
        let dial = Dial { rows: &step.rows, origin, next_step, net, over_time: net - written };
        step.resets = (1..step.rows.len()).filter_map(|row| dial.reset(row)).take(MOST_RESETS + 1).collect();
        if step.resets.len() > MOST_RESETS {
            step.resets.clear();
        }
    }
    steps
}

/// One step's readings, and what they are judged by.
struct Dial<'a> {
    rows: &'a [Row],
    /// The test's first reading.
    origin: Length,
    /// The next step's.
    next_step: Option<Length>,
    /// From the step's first reading to its last.
    net: Length,
    /// The same without the changes between rows of one time.
    over_time: Length,
}

impl Dial<'_> {
    fn reset(&self, row: usize) -> Option<Reset> {
        let (before, after) = (self.rows.get(row - 1)?, self.rows.get(row)?);
        let is_zeroed = [Length::ZERO, self.origin].contains(&after.dial);
        let is_written =
            is_zeroed && before.time.is_some() && (before.time, before.pressure) == (after.time, after.pressure);
        let least = if is_written { LEAST_WRITTEN } else { LEAST_RESET };
        let jump = Some(after.dial - before.dial).filter(|jump| jump.abs() > least)?;
        let (earlier, later) = (row.checked_sub(2).and_then(|row| self.rows.get(row)), self.rows.get(row + 1));
        let run_up = earlier.map(|earlier| before.dial - earlier.dial);
        let next = later.map(|row| row.dial).or(self.next_step);
        // A stray reading comes straight back.
        let returns = |other: Length| (other + jump).abs() < jump.abs() * NEAR_ZERO;
        let is_stray = run_up.is_some_and(returns) || next.is_some_and(|next| returns(next - after.dial));
        let left = |zero: Length| (after.dial - zero).abs() / jump.abs();
        let left = left(Length::ZERO).min(left(self.origin));
        let is_against = |movement: Length| jump.to_mm() * movement.to_mm() < 0.0;
        let exact = Reset { row, size: jump, is_exact: true };
        match (before.time, after.time) {
            (None, None) => is_zeroed.then_some(exact),
            // A clock that is read to the minute also repeats its times, but the dial then goes on as it was going.
            (Some(from), Some(to)) if from == to => {
                let mut beside = run_up.into_iter().chain(later.map(|later| later.dial - after.dial));
                let is_sudden = from > Duration::ZERO && beside.all(|other| jump.abs() > other.abs() * SUDDEN);
                let is_a_pair = earlier.into_iter().chain(later).all(|other| other.time != before.time);
                (is_zeroed || (is_a_pair && !is_stray && (is_against(self.over_time) || is_sudden))).then_some(exact)
            }
            (Some(from), Some(to)) => {
                let is_sudden = run_up? / jump < 1.0 / SUDDEN;
                (left < NEAR_ZERO && is_sudden && !is_stray && is_against(self.net - jump)).then_some(())?;
                // The soil is taken to have kept its pace against log time.
                let pace = |a: &Row, b: &Row| {
                    let cycles = (b.time? / a.time.filter(|&time| time > Duration::ZERO)?).log10();
                    ((b.dial - a.dial) / cycles).finite()
                };
                let paces = [earlier.and_then(|row| pace(row, before)), later.and_then(|row| pace(after, row))];
                let missed = crate::trials::mean(paces.into_iter().flatten())? * (to / from).log10();
                Some(Reset { row, size: jump - missed.finite()?, is_exact: false })
            }
            _ => None,
        }
    }
}
