//! Creep that quickens late in a step, as it does in organic soil and on reloading.

use super::bins::Bin;
use crate::line::{Point, Scale};
use crate::polyline::interpolate;

/// Slopes are taken over this ratio of times, half a log cycle, starting from times in this ratio.
const SPAN: (f64, f64) = (3.162, 1.26);
/// The curve is at least this many times as steep both before and after a lull.
const STEEPER: f64 = 1.4;
/// The last log cycle gives d100 well enough, unless it is this many times as steep as the lull or this share of
/// the steepest part before.
const TAIL_SPOILT: (f64, f64) = (2.2, 0.6);
/// The quickening must amount to this many standard errors.
const LEAST_ERRORS: f64 = 6.0;
/// What comes before a lull is only seating, unless it is this share of the movement.
const LEAST_BEFORE: f64 = 0.35;
/// A later part that is the steepest of all is creep only if it comes after this many minutes.
const LATE: f64 = 100.0;

/// The flattest span of the log-time curve that has a steeper part on either side.
pub(super) fn lull(bins: &[Bin], noise: f64) -> Option<(f64, f64)> {
    let points: Vec<Point> = bins.iter().map(|bin| (bin.time, bin.value)).collect();
    let (&(first_time, first), &(last_time, last)) = (points.first()?, points.last()?);
    let share = |time: f64| Some((interpolate(&points, Scale::Log, time)? - first) / (last - first));
    let times = std::iter::successors(Some(first_time), |time| Some(time * SPAN.1));
    let spans: Vec<Point> = times.map_while(|time| Some((time, share(time * SPAN.0)? - share(time)?))).collect();
    let tail = (1.0 - share(last_time / SPAN.0.powi(2))?) / 2.0;
    let steepest = |spans: &[Point]| spans.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
    let lulls = spans.iter().enumerate().filter_map(|(index, &(time, moved))| {
        let (before, after) = spans.split_at_checked(index)?;
        let ((_, primary), (quickest, creep)) = (steepest(before)?, steepest(after)?);
        let is_lull = moved >= 0.0 && primary.min(creep) >= STEEPER * moved;
        let is_clear = (creep - moved) * (last - first).abs() > LEAST_ERRORS * noise;
        let spoils_the_tail = tail >= (TAIL_SPOILT.0 * moved).min(TAIL_SPOILT.1 * primary);
        let follows_primary = share(time)? >= LEAST_BEFORE && (primary >= creep || quickest >= LATE);
        (is_lull && is_clear && spoils_the_tail && follows_primary).then_some((time, moved))
    });
    lulls.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(time, _)| (time, time * SPAN.0))
}
