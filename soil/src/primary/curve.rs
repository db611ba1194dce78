//! The smooth curve that an engineer would draw through a step's readings.

use super::bins::{Bin, Bins};
use super::fit::{Fit, Onset};
use super::lull::lull;
use crate::line::{Line, Plane, Point, Scale};
use crate::polyline::interpolate;

/// The tail starts no sooner than this time factor, 99.4 %.
pub(super) const TAIL_START: f64 = 2.0;
/// How many points of the curve a line is fitted to.
const SAMPLES: u32 = 24;
/// Misfit up to this multiple of the readings' own variance can be chance.
const CHANCE_MISFIT: f64 = 2.0;

/// The fitted curve, bent to pass through the readings as far as their misfit is more than noise.
///
/// A soil that departs from the theory is therefore followed exactly, and the theory only shapes the curve between
/// its readings.
#[derive(Debug)]
pub(super) struct Curve {
    pub bins: Vec<Bin>,
    pub first_time: f64,
    pub last_time: f64,
    /// From the first reading to the last; negative for swell.
    pub movement: f64,
    /// The flattest span of time after primary consolidation, if creep quickens after it.
    pub lull: Option<(f64, f64)>,
    fit: Fit,
    misfits: Vec<Point>,
}

impl Curve {
    /// `readings` are after time zero; `noise` is the standard error of one of them.
    pub fn through(readings: &[Point], noise: f64) -> Option<Self> {
        let mut bins = Bins::default();
        readings.iter().for_each(|&reading| bins.push(reading));
        let bins = bins.means();
        let fitted = |bins: &[Bin]| {
            [Onset::Gradual, Onset::Late].into_iter().filter_map(|onset| Fit::best(bins, onset)).reduce(Fit::better)
        };
        // Creep that quickens is no part of the theory, and would draw the fit away from primary consolidation.
        let before_quickening = lull(&bins, noise).and_then(|(from, to)| {
            let fit = fitted(bins.get(..bins.partition_point(|bin| bin.time <= to))?)?;
            (to >= TAIL_START * fit.time_scale).then_some((fit, Some((from, to))))
        });
        let (fit, lull) = before_quickening.or_else(|| Some((fitted(&bins)?, None)))?;
        let real_share = (1.0 - CHANCE_MISFIT * noise * noise / fit.variance).max(0.0);
        let share = |time: f64| if lull.is_some_and(|(_, to)| time > to) { 1.0 } else { real_share };
        let misfit = |bin: &Bin| (bin.time, share(bin.time) * (bin.value - fit.value_at(bin.time)));
        let misfits = bins.iter().map(misfit).collect();
        let (first, last) = (*bins.first()?, *bins.last()?);
        Some(Self {
            bins,
            first_time: first.time,
            last_time: last.time,
            movement: last.value - first.value,
            lull,
            fit,
            misfits,
        })
    }

    /// The fitted d²/cv, which turns a time factor into a time.
    pub fn time_scale(&self) -> f64 {
        self.fit.time_scale
    }

    pub fn value_at(&self, time: f64) -> f64 {
        let time = time.max(self.first_time).min(self.last_time);
        self.fit.value_at(time) + interpolate(&self.misfits, Scale::Log, time).unwrap_or(0.0)
    }

    pub fn count_between(&self, from: f64, to: f64) -> usize {
        self.bins.iter().filter(|bin| (from..=to).contains(&bin.time)).count()
    }

    /// Points of the curve, evenly spaced on `scale`, over as much of the span as the readings cover.
    pub fn samples(&self, scale: Scale, from: f64, to: f64, count: u32) -> Vec<Point> {
        let (from, to) = (scale.position(from.max(self.first_time)), scale.position(to.min(self.last_time)));
        let times = (0..=count).map(|i| scale.value(from + (to - from) * f64::from(i) / f64::from(count)));
        times.filter(|_| from < to).map(|time| (time, self.value_at(time))).collect()
    }

    /// The straight line that best follows the curve over a span.
    pub fn line(&self, plane: Plane, from: f64, to: f64) -> Option<Line> {
        Line::fit(plane, &self.samples(plane.x_scale, from, to, SAMPLES))
    }

    /// The last time at which `lead`, a function of a point of the curve, falls through zero for good.
    pub fn last_crossing(&self, lead: impl Fn(Point) -> f64) -> Option<f64> {
        const STEPS: u32 = 1000;
        let samples = self.samples(Scale::Log, self.first_time, self.last_time, STEPS);
        let last_ahead = samples.iter().rposition(|&point| lead(point) > 0.0)?;
        let (&before, &after) = (samples.get(last_ahead)?, samples.get(last_ahead + 1)?);
        Some(before.0 + (after.0 - before.0) * lead(before) / (lead(before) - lead(after))).filter(|t| t.is_finite())
    }
}
