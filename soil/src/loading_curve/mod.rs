//! A quantity against travel, as any loading frame records it, made fit to read values from.
//!
//! Hand readings are kept as they are, apart from plain blunders. Logged ones are smoothed, because the largest of
//! a thousand noisy readings is well above the largest load.

mod clean;
mod datum;
mod smooth;
mod statistics;
mod toe;

use std::marker::PhantomData;

pub(crate) use clean::without_spikes;
pub(crate) use datum::{Datum, Tare};
pub(crate) use statistics::{median, quantile, reading_error};

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::{Point, Scale};
use crate::polyline::interpolate;
use crate::quantity::{Duration, Percent, Quantity};

const SPIKES: Code = Code::warning("loading-spikes");
const FEW_SPIKES: Code = Code::note("loading-spikes");
const REVERSED: Code = Code::note("loading-reversed");
const GAP: Code = Code::warning("loading-gap");
const JUMP: Code = Code::warning("loading-jump");
const COARSE: Code = Code::note("load-resolution-coarse");
const VERY_COARSE: Code = Code::warning("load-resolution-coarse");
const NOISY: Code = Code::warning("load-noisy");

/// Nobody takes this many readings by hand.
const LOGGED_ROWS: usize = 100;
/// With fewer readings than this, scatter cannot be told from curvature.
const ROWS_TO_JUDGE_NOISE: usize = 30;
/// Between those two counts, a curve is smoothed if its scatter is above this share of its range.
const VISIBLE_NOISE: f64 = 0.005;
/// Below this many steps of the gauge, one step is over 5 % of the result; below the second, over 20 %.
const FEWEST_STEPS: (f64, f64) = (20.0, 5.0);
/// Any logger has the odd wild reading, and one in this many does no harm.
const READINGS_PER_SPIKE: usize = 50;
/// Scatter above this share of a result leaves it doubtful even after smoothing.
const GREATEST_NOISE: f64 = 0.05;
/// An interval is a gap if it is this many times as long as those beside it...
const GAP_RATIO: f64 = 4.5;
/// ...and this share of the whole travel.
const GAP_SHARE: f64 = 0.04;
/// A change between two points is a jump if it is this many times the one before and what scatter explains...
const JUMP_RATIO: f64 = 6.0;
/// ...and this share of the range: of a logged curve either way, or of a hand-read one upwards.
const LOGGED_JUMP: f64 = 0.15;
const HAND_JUMP: f64 = 0.5;

/// `Y` against a travel `X` that only increases.
#[derive(Clone, Debug)]
pub struct Curve<X, Y> {
    points: Vec<Point>,
    is_smoothed: bool,
    /// The standard deviation of one reading; zero if there are too few to tell.
    noise: f64,
    /// How far a point may lie from the truth, by scatter or by rounding.
    tolerance: f64,
    /// One step of the gauge; zero if the readings show none.
    step: f64,
    spikes: usize,
    reversed: usize,
    axes: PhantomData<(X, Y)>,
}

impl<X: Quantity, Y: Quantity> Curve<X, Y> {
    /// From readings in the order they were taken. `division` is that of the gauge for `Y`, if known.
    pub(crate) fn new(readings: impl IntoIterator<Item = (X, Y)>, division: Option<Y>) -> Self {
        let readings: Vec<Point> = (readings.into_iter().map(|(x, y)| (x.base(), y.base())))
            .filter(|(x, y)| x.is_finite() && y.is_finite())
            .collect();
        let sound = without_spikes(&readings);
        let (advancing, reversed) = clean::advancing(&sound);
        let values: Vec<f64> = sound.iter().map(|&(_, y)| y).collect();
        let division = division.map(|division| division.base().abs());
        // People read a dial to a fraction of its division, so the readings may be finer than the gauge.
        let seen_step = statistics::resolution(&values).map(|seen| division.map_or(seen, |whole| seen.min(whole)));
        let rounding = seen_step.or(division).unwrap_or(0.0);

        let binned = smooth::binned(advancing);
        let scatter = statistics::noise(&binned);
        let is_visibly_noisy = scatter > rounding.max(VISIBLE_NOISE * statistics::range(&values));
        let is_smoothed = binned.len() >= LOGGED_ROWS || is_visibly_noisy;
        // Rounding to a step scatters readings as noise of step/√12 would.
        let scatter = scatter.max(if is_smoothed { rounding / 12f64.sqrt() } else { 0.0 });
        Self {
            points: if is_smoothed { smooth::smoothed(&binned, scatter) } else { binned },
            is_smoothed,
            noise: statistics::noise(&sound),
            tolerance: (rounding / 2.0).max(scatter * if is_smoothed { 1.5 } else { 2.5 }),
            step: division.or(seen_step).unwrap_or(0.0),
            spikes: readings.len() - sound.len(),
            reversed,
            axes: PhantomData,
        }
    }

    pub fn points(&self) -> impl DoubleEndedIterator<Item = (X, Y)> + '_ {
        self.points.iter().map(|&(x, y)| (X::from_base(x), Y::from_base(y)))
    }

    pub fn is_smoothed(&self) -> bool {
        self.is_smoothed
    }

    /// The furthest travel.
    pub fn end(&self) -> Option<X> {
        self.points().next_back().map(|(x, _)| x)
    }

    /// By straight lines between the points, and never beyond them.
    pub fn at(&self, x: X) -> Option<Y> {
        interpolate(&self.points, Scale::Linear, x.base()).map(Y::from_base)
    }

    /// As [`Self::at`], but the first or last value holds for `reach` beyond its end.
    pub fn near(&self, x: X, reach: X) -> Option<Y> {
        let inside = x.base().max(self.points.first()?.0).min(self.points.last()?.0);
        self.at(X::from_base(inside)).filter(|_| (inside - x.base()).abs() <= reach.base())
    }

    /// Reports readings that were left out, and readings that are missing.
    pub(crate) fn check(&self, place: Place, workings: &mut Workings) {
        self.check_spikes(place, workings);
        if self.reversed > 0 {
            workings.report(REVERSED.at(place).with_count("count", self.reversed));
        }
        if let Some((at, change)) = self.jump() {
            workings.report(JUMP.at(place).with("at", X::from_base(at)).with("change", Y::from_base(change)));
        }
        if let Some((from, to)) = self.gap() {
            workings.report(GAP.at(place).with("from", X::from_base(from)).with("to", X::from_base(to)));
        }
    }

    pub(crate) fn check_spikes(&self, place: Place, workings: &mut Workings) {
        if self.spikes > 0 {
            let code = if self.spikes * READINGS_PER_SPIKE <= self.points.len() { FEW_SPIKES } else { SPIKES };
            workings.report(code.at(place).with_count("count", self.spikes));
        }
    }

    /// Reports a gauge too coarse or too noisy for `result`, the value that was read from this curve.
    pub(crate) fn check_precision(&self, result: Y, place: Place, workings: &mut Workings) {
        let size = result.base().abs();
        let is_coarse = is_too_coarse(result, Y::from_base(self.step), place, workings);
        if !is_coarse && size > 0.0 && self.noise > GREATEST_NOISE * size {
            workings.report(NOISY.at(place).with("share", Percent::fraction(self.noise / size)));
        }
    }

    /// The first sudden change under load, and where it ends. It is kept: soil may crack, so only a person can tell.
    fn jump(&self) -> Option<Point> {
        let range = statistics::range(&self.points.iter().map(|&(_, y)| y).collect::<Vec<_>>());
        let least = range * if self.is_smoothed { LOGGED_JUMP } else { HAND_JUMP };
        self.points.array_windows().find_map(|[a, b, c]| {
            let size = if self.is_smoothed { (c.1 - b.1).abs() } else { c.1 - b.1 };
            let is_sudden = size > least.max(JUMP_RATIO * (b.1 - a.1).abs().max(self.tolerance));
            (is_sudden && b.1 > LOGGED_JUMP / 2.0 * range).then_some((c.0, c.1 - b.1))
        })
    }

    /// The ends of the longest gap.
    fn gap(&self) -> Option<(f64, f64)> {
        let travel = self.points.last()?.0 - self.points.first()?.0;
        let intervals: Vec<(f64, f64)> = self.points.array_windows().map(|[a, b]| (a.0, b.0)).collect();
        let length = |(from, to): (f64, f64)| to - from;
        let beside = |index: Option<usize>| index.and_then(|index| intervals.get(index)).copied().map(length);
        (intervals.iter().copied().enumerate())
            .filter(|&(index, interval)| {
                let usual = beside(index.checked_sub(1)).into_iter().chain(beside(Some(index + 1))).reduce(f64::max);
                usual.is_some_and(|usual| length(interval) > (GAP_RATIO * usual).max(GAP_SHARE * travel))
            })
            .map(|(_, interval)| interval)
            .max_by(|&a, &b| length(a).total_cmp(&length(b)))
    }
}

/// Whether `result` is so few steps of its gauge as to be imprecise, which is reported.
pub(crate) fn is_too_coarse<Y: Quantity>(result: Y, step: Y, place: Place, workings: &mut Workings) -> bool {
    let size = result.base().abs();
    let is_coarse = size > 0.0 && size < FEWEST_STEPS.0 * step.base();
    if is_coarse {
        let code = if size < FEWEST_STEPS.1 * step.base() { VERY_COARSE } else { COARSE };
        let finding = code.at(place).with("value", result).with("step", step);
        workings.report(finding.with("share", Percent::fraction(step.base() / size)));
    }
    is_coarse
}

/// Travel per minute over the middle of the travel, so that waiting before and after does not count.
pub(crate) fn rate<X: Quantity>(readings: impl Iterator<Item = (Duration, X)>) -> Option<f64> {
    let readings: Vec<Point> = readings.map(|(time, x)| (time.to_minutes(), x.base())).collect();
    let readings = without_spikes(&readings);
    // A clock that was restarted on the way gives no rate.
    readings.is_sorted_by(|a, b| a.0 <= b.0).then_some(())?;
    let start = readings.first()?.1;
    let travel = readings.iter().map(|&(_, x)| x - start).reduce(f64::max)?;
    let from = readings.iter().find(|&&(_, x)| x - start >= 0.1 * travel)?;
    let to = readings.iter().find(|&&(_, x)| x - start >= 0.9 * travel)?;
    Some((to.1 - from.1) / (to.0 - from.0)).filter(|rate| rate.is_finite() && *rate > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(values: &[f64]) -> Curve<f64, f64> {
        Curve::new(values.iter().enumerate().map(|(index, &y)| (index as f64, y)), None)
    }

    #[test]
    fn a_slip_of_the_pen_is_left_out_but_a_brittle_peak_is_not() {
        assert_eq!(curve(&[0.0, 21.0, 33.0, 410.0, 45.0, 47.0, 48.0]).at(3.0), Some(39.0));
        assert_eq!(curve(&[0.0, 101.0, 203.0, 298.0, 120.0, 95.0, 90.0]).at(3.0), Some(298.0));
        assert_eq!(curve(&[0.0, 1.0, 1.0, 1.0, 2.0, 1.0, 1.0]).at(4.0), Some(2.0));
    }

    #[test]
    fn an_unloading_loop_and_the_return_stroke_are_left_out() {
        let rows = [(0.0, 0.0), (1.0, 9.0), (2.0, 14.0), (1.8, 6.0), (1.7, 5.0), (3.0, 17.0), (2.9, 9.0)];
        let curve = Curve::new(rows, None);
        assert_eq!(curve.points, [(0.0, 0.0), (1.0, 9.0), (2.0, 14.0), (3.0, 17.0)]);
        assert_eq!((curve.reversed, curve.at(3.1)), (3, None));
    }

    #[test]
    fn a_gap_is_told_from_a_widening_schedule() {
        let gap = |xs: &[f64]| Curve::new(xs.iter().map(|&x| (x, x.sqrt())), None).gap();
        assert_eq!(gap(&[0.0, 0.05, 0.1, 0.15, 0.2, 1.0, 2.0, 3.0]), None);
        assert_eq!(gap(&[0.0, 0.2, 0.4, 0.6, 2.0, 2.2, 2.4]), Some((0.6, 2.0)));
    }

    #[test]
    fn a_jump_that_is_no_spike_is_kept_and_pointed_out() {
        let rezeroed: Vec<f64> =
            (0..400).map(|row| f64::from(row).sqrt() - if row > 100 { 10.0 } else { 0.0 }).collect();
        assert_eq!(curve(&rezeroed).jump().map(|(at, _)| at), Some(101.0));
        assert_eq!(curve(&[0.0, 21.0, 33.0, 41.0, 45.0, 470.0]).jump(), Some((5.0, 425.0)));
        assert_eq!(curve(&[0.0, 0.0, 0.0, 81.0, 97.0, 30.0]).jump(), None);
    }

    #[test]
    fn waiting_does_not_slow_the_rate() {
        let readings =
            (0..300).map(|i| f64::from(i) / 10.0).map(|t| (Duration::minutes(t), (t - 8.0).clamp(0.0, 10.0)));
        assert!((rate(readings).unwrap() - 1.0).abs() < 1e-9);
    }
}
