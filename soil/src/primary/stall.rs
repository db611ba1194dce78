//! A dial that stands still while the soil goes on: it has stuck, or run out of travel.

use super::bins::Bins;
use super::curve::Curve;
use super::root_time;
use super::terzaghi::degree_of_consolidation;
use super::timed::{Stop, Timed};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::{Point, Scale};
use crate::polyline::interpolate;
use crate::quantity::{Duration, Length};

const DIAL_STOPPED: Code = Code::warning("dial-stopped");
const DIAL_STOPPED_IN_CREEP: Code = Code::warning("dial-stopped-in-creep");

/// Readings within this many standard errors are level: one division, and a little for rounding.
const LEVEL_ERRORS: f64 = 2.1;
/// Noise leaves this share of a level run's readings within twice that.
const LEVEL_SHARE: f64 = 0.9;
/// A movement is clear if it is this many times that band.
const CLEAR_BANDS: f64 = 3.0;
/// The movement that is missing must exceed this many standard errors, and this share of the step.
const LEAST_MISSING: (f64, f64) = (10.0, 0.005);
/// Readings at 8 and 15 min count as a doubling of time.
const DOUBLING: f64 = 1.8;
/// The time factors that are searched: from one that a soil on its parabola may have reached, to the end of primary.
const TIME_FACTORS: (f64, f64) = (0.25, 6.0);
/// In creep the last log cycle makes under this share of the movement so far, and its last doubling keeps this share
/// of its pace. Terzaghi's curve never does both.
const CREEP: (f64, f64) = (0.45, 0.55);
/// Primary consolidation is over by this multiple of t90.
const PRIMARY_OVER: f64 = 3.0;
/// A step's end still stands if the creep that was missed is under this share of its movement.
const HARMLESS: f64 = 0.05;

impl Stop {
    /// Cuts `readings` after the time `automatic`, or after a person's own for the construction `name`.
    pub fn cut(
        readings: &mut Vec<Point>,
        automatic: f64,
        noise: Length,
        name: &str,
        place: Place,
        workings: &mut Workings,
    ) -> Option<Self> {
        let time = workings.value(name, Some(Duration::minutes(automatic)))?;
        let kept = readings.partition_point(|reading| reading.0 <= time.to_minutes());
        if kept == readings.len() && time > Duration::ZERO {
            return None;
        }
        let end = readings.last().map_or(0.0, |&(end, _)| end);
        let mut bins = Bins::default();
        readings.drain(kept..).for_each(|reading| bins.push(reading));
        let t90 = Curve::through(readings, noise.to_mm())
            .and_then(|curve| root_time::automatic_t90(&curve, &Timed::bare(place, readings, noise)));
        let is_in_creep = t90.is_some_and(|t90| time.to_minutes() >= PRIMARY_OVER * t90);
        let is_harmless = is_in_creep && share_missed(readings, end).is_some_and(|share| share <= HARMLESS);
        workings.report(if is_harmless { DIAL_STOPPED_IN_CREEP } else { DIAL_STOPPED }.at(place).with("time", time));
        Some(Self {
            is_in_creep,
            is_harmless,
            left_out: bins.means().iter().map(|bin| (bin.time, bin.value)).collect(),
        })
    }
}

/// What `readings` would add by the time `end` at their last pace against log time, over their movement.
fn share_missed(readings: &[Point], end: f64) -> Option<f64> {
    let (&(_, first), &(time, last)) = (readings.first()?, readings.last()?);
    Some((last - interpolate(readings, Scale::Log, time / 2.0)?) * (end / time).log2() / (last - first))
}

/// If `readings` end level where the soil must have gone on, the time of the last one that can be trusted.
pub(crate) fn stalled_after(readings: &[Point], noise: Length) -> Option<f64> {
    let run = LevelRun::ending(readings, noise)?;
    // The first level reading may already be cut short, which makes the soil seem to be slowing.
    let has_stalled = [run.last_free, run.first].into_iter().any(|from| {
        run.consolidation_due(from).is_some_and(|due| due > run.least) || run.lacks_creep(from).unwrap_or(false)
    });
    has_stalled.then_some(run.last_free.0)
}

/// The same for the readings before a jump at the time `freed`. A soil only slows, so one that moves on after the jump
/// was moving before it.
pub(super) fn stuck_after(readings: &[Point], freed: f64, noise: Length) -> Option<f64> {
    let before = readings.get(..readings.partition_point(|reading| reading.0 < freed))?;
    let by_what_follows = || {
        let run = LevelRun::ending(before, noise)?;
        let until = (freed * run.end.0 / run.first.0).min(readings.last()?.0);
        let at = |time| interpolate(readings, Scale::Log, time);
        ((at(until)? - at(freed)?) * run.direction > CLEAR_BANDS * run.band).then_some(run.last_free.0)
    };
    stalled_after(before, noise).or_else(by_what_follows)
}

/// Readings that end with two or more at one level.
struct LevelRun<'a> {
    readings: &'a [Point],
    last_free: Point,
    first: Point,
    end: Point,
    /// The sign of the movement.
    direction: f64,
    /// How closely they are level, which is also the error of a difference.
    band: f64,
    /// The least movement that is missed.
    least: f64,
}

impl<'a> LevelRun<'a> {
    fn ending(readings: &'a [Point], noise: Length) -> Option<Self> {
        let (&(_, start), &end) = (readings.first()?, readings.last()?);
        let (band, direction) = (LEVEL_ERRORS * noise.to_mm(), (end.1 - start).signum());
        let (free, run) =
            readings.split_at_checked(readings.iter().position(|at| (end.1 - at.1) * direction <= band)?)?;
        let near = run.iter().filter(|&&(_, value)| (value - end.1).abs() <= 2.0 * band).count();
        let least = (LEAST_MISSING.0 * noise.to_mm()).max(LEAST_MISSING.1 * (end.1 - start).abs());
        let (last_free, first) = (*free.last()?, *run.first()?);
        (run.len() > 1 && near as f64 >= LEVEL_SHARE * run.len() as f64).then_some(Self {
            readings,
            last_free,
            first,
            end,
            direction,
            band,
            least,
        })
    }

    /// Real readings are used, since a chord across a long interval understates the slowing.
    fn a_doubling_before(&self, (time, _): Point) -> Option<Point> {
        self.readings.get(self.readings.partition_point(|point| point.0 <= time / DOUBLING).checked_sub(1)?).copied()
    }

    fn moved(&self, from: Point, to: Point) -> f64 {
        (to.1 - from.1) * self.direction
    }

    /// How far the soil would move during the run, on the Terzaghi curve that slows as much as the two doublings of
    /// time up to `now` allow. Creep would only add to that.
    fn consolidation_due(&self, now: Point) -> Option<f64> {
        let middle = self.a_doubling_before(now)?;
        let first = self.a_doubling_before(middle)?;
        let (earlier, later) = (self.moved(first, middle) + self.band, self.moved(middle, now) - self.band);
        (earlier > 0.0 && later > self.band).then_some(())?;
        let theory = |factor: f64, from: Point, to: Point| {
            degree_of_consolidation(factor * to.0 / now.0) - degree_of_consolidation(factor * from.0 / now.0)
        };
        let (mut low, mut high) = TIME_FACTORS;
        for _ in 0..20 {
            let factor = (low * high).sqrt();
            let is_too_late = theory(factor, middle, now) * earlier < theory(factor, first, middle) * later;
            (low, high) = if is_too_late { (low, factor) } else { (factor, high) };
        }
        Some(later * theory(high, self.first, self.end) / theory(high, middle, now)).filter(|due| due.is_finite())
    }

    /// Whether the soil was creeping evenly against log time up to `now`, and then makes under half of what is due.
    fn lacks_creep(&self, now: Point) -> Option<bool> {
        let pace = |from: Point, error: f64| (self.moved(from, now) - error) / (now.0 / from.0).log10();
        let cycle_before = (now.0 / 10.0, interpolate(self.readings, Scale::Log, now.0 / 10.0)?);
        let (usual, lately) = (pace(cycle_before, 0.0), pace(self.a_doubling_before(now)?, self.band / 2.0));
        let is_creep = usual < CREEP.0 * self.moved(*self.readings.first()?, now) && lately >= CREEP.1 * usual;
        let due = usual.min(lately) * (self.end.0 / now.0).log10();
        Some(is_creep && usual > CLEAR_BANDS * self.band && due > 2.0 * self.moved(now, self.end) + self.least)
    }
}
