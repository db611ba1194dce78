//! What can be wrong with a step's readings: noise, stray values, and a stuck or bumped dial.

use super::gaps;
use super::stall::stuck_after;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::{Point, Scale};
use crate::polyline::interpolate;
use crate::quantity::{Duration, Length};

const STRAY_READINGS: Code = Code::note("stray-readings");
const DIAL_STUCK: Code = Code::warning("dial-stuck");
pub(crate) const DIAL_BUMPED: Code = Code::warning("dial-bumped");
const DIAL_ERRATIC: Code = Code::warning("dial-erratic");

/// With this many readings, neighbours are close enough for their scatter to measure the noise.
const DENSE: usize = 100;
/// A fault must exceed this many standard errors, and this share of the step's movement.
const FAULT_ERRORS: f64 = 8.0;
const FAULT_SHARE: f64 = 0.02;
/// Nor is one division of a 0.01 mm dial a fault, however finely it was read between its marks.
const LEAST_FAULT: Length = Length::mm(0.015);
/// A fault is also this many times the movement about it. No interval of Terzaghi's curve comes near that.
const FAULT_RATIO: f64 = 1.5;
/// Across a longer interval than this ratio of times, a jump cannot be told from the soil's own movement.
const LONGEST_JUMP: f64 = 3.1;
/// Before the standards' first reading the load is still going on, and jumps are to be expected.
pub(super) const FIRST_READING: f64 = 0.1;
/// More jumps than this are a sticking dial that catches up, which must not be corrected.
const MOST_BUMPS: usize = 3;
/// No more jumps than this are looked into, which bounds the work.
const MOST_STALLS: usize = 40;

/// The standard error of one reading: half a division, or the scatter of dense readings if that is more.
pub(crate) fn noise(readings: &[Point], division: Length) -> Length {
    let late = readings.get(readings.len() / 2..).filter(|_| readings.len() >= DENSE).unwrap_or_default();
    let mut bends: Vec<f64> = late.array_windows().map(|[a, b, c]| (a.1 - 2.0 * b.1 + c.1).abs()).collect();
    let middle = bends.len() / 2;
    let median = if bends.is_empty() { 0.0 } else { *bends.select_nth_unstable_by(middle, f64::total_cmp).1 };
    // A second difference has √6 standard errors, and half of all normal errors are within 0.6745 of theirs.
    Length::mm(median / (0.6745 * 6f64.sqrt())).max(division / 2.0)
}

pub(crate) fn bump_name(step: usize, number: usize) -> String {
    format!("steps/{step}/bumps/{number}")
}

/// Drops stray and stuck readings, takes bumps out and reports gaps. Returns what was taken off the readings after
/// the bumps. Jumps into the times of `resets` have been dealt with, and take the first numbers.
pub(crate) fn mend(
    readings: &mut Vec<Point>,
    noise: Length,
    step: usize,
    resets: &[Option<f64>],
    workings: &mut Workings,
) -> Length {
    let movement = readings.first().zip(readings.last()).map_or(0.0, |(first, last)| last.1 - first.1);
    let tolerance = (FAULT_ERRORS * noise.to_mm()).max(FAULT_SHARE * movement.abs()).max(LEAST_FAULT.to_mm());
    let pauses = gaps::pauses(readings);
    let strays = drop_strays(readings, movement.signum(), tolerance);
    if strays > 0 {
        workings.report(STRAY_READINGS.at(Place::Step(step)).with_count("count", strays));
    }
    let stuck = drop_stuck(readings, movement.signum(), tolerance, noise);
    let hidden = gaps::hiding_the_curve(readings, movement).filter(|_| stuck.is_none());
    if let Some((from, to)) = stuck {
        let finding = DIAL_STUCK.at(Place::Step(step));
        workings.report(finding.with("from", Duration::minutes(from)).with("to", Duration::minutes(to)));
    }
    gaps::report(pauses, hidden, Place::Step(step), workings);
    let bumps = (1..readings.len()).filter_map(|row| Some((row, bump(readings, row, tolerance)?)));
    let bumps: Vec<_> = bumps.filter(|&(_, (time, _))| !resets.contains(&Some(time))).collect();
    if bumps.len() > MOST_BUMPS {
        workings.report(DIAL_ERRATIC.at(Place::Step(step)).with_count("count", bumps.len()));
        return Length::ZERO;
    }
    let mut removed = Length::ZERO;
    for (number, (row, (time, size))) in bumps.into_iter().enumerate() {
        let size = workings.value(&bump_name(step, resets.len() + number), Some(Length::mm(size))).unwrap_or_default();
        workings
            .report(DIAL_BUMPED.at(Place::Step(step)).with("time", Duration::minutes(time)).with("size", size.abs()));
        readings.iter_mut().skip(row).for_each(|reading| reading.1 -= size.to_mm());
        removed = removed + size;
    }
    removed
}

/// A stray lies far outside two neighbours that agree with each other and with the step's `direction`.
fn drop_strays(readings: &mut Vec<Point>, direction: f64, tolerance: f64) -> usize {
    let is_stray = |[before, (_, value), after]: &[Point; 3]| {
        let outside = (value - before.1.max(after.1)).max(before.1.min(after.1) - value);
        let advance = (after.1 - before.1) * direction;
        advance > -tolerance && outside > tolerance + FAULT_RATIO * advance.abs()
    };
    let marks: Vec<bool> = readings.array_windows().map(is_stray).collect();
    let (count, mut marks) = (readings.len(), std::iter::once(false).chain(marks));
    readings.retain(|_| !marks.next().unwrap_or(false));
    count - readings.len()
}

/// Drops each level run that ends with the dial catching up, and returns the times between which they all lie.
fn drop_stuck(readings: &mut Vec<Point>, direction: f64, tolerance: f64, noise: Length) -> Option<(f64, f64)> {
    let is_level = |a: f64, b: f64| (a - b).abs() <= FAULT_ERRORS / 2.0 * noise.to_mm();
    let ends_a_run = |[a, b, c]: &[Point; 3]| is_level(a.1, b.1) && (c.1 - b.1) * direction > tolerance;
    let jumps = readings.array_windows().filter(|three| ends_a_run(three)).take(MOST_STALLS);
    let mut span = None::<(f64, f64)>;
    for freed in jumps.map(|[.., (time, _)]| *time).collect::<Vec<_>>() {
        let before = readings.get(..readings.partition_point(|reading| reading.0 < freed)).unwrap_or_default();
        let never_moved = before.first().is_some_and(|first| before.iter().all(|other| is_level(other.1, first.1)));
        let from = if never_moved && freed > FIRST_READING { Some(0.0) } else { stuck_after(readings, freed, noise) };
        if let Some(from) = from {
            readings.retain(|&(time, _)| time <= from || time >= freed);
            span = Some((span.map_or(from, |span| span.0), freed));
        }
    }
    span
}

/// The time and size of a jump into `row` that the equal spans of log time on either side do not account for.
fn bump(readings: &[Point], row: usize, tolerance: f64) -> Option<Point> {
    let (&(t1, d1), &(t2, d2)) = (readings.get(row - 1)?, readings.get(row)?);
    let ratio = t2 / t1;
    if (d2 - d1).abs() <= tolerance || ratio > LONGEST_JUMP || t1 < FIRST_READING {
        return None;
    }
    let before = d1 - interpolate(readings, Scale::Log, t1 / ratio)?;
    let after = interpolate(readings, Scale::Log, t2 * ratio)? - d2;
    let size = d2 - d1 - (before + after) / 2.0;
    let is_backwards = (d2 - d1) * before < 0.0 && (d2 - d1) * after < 0.0;
    let explained = if is_backwards { 0.0 } else { FAULT_RATIO * before.abs().max(after.abs()) };
    (size.abs() > tolerance + explained).then_some((t2, size))
}
