//! Times within a step that have no readings.

use super::faults::FIRST_READING;
use super::fit::FEWEST_BINS;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::holes::HoleFinder;
use crate::line::Point;
use crate::quantity::Duration;

const READINGS_GAP: Code = Code::warning("readings-gap");
const READINGS_GAPS: Code = Code::warning("readings-gaps");

/// A ratio of times that leaves out more than one of the standards' readings, and a share of the step's movement that
/// is more than a night's creep.
const HIDES: (f64, f64) = (4.5, 0.25);
/// A logger whose intervals grow has paused if one is this many times both its neighbours, and this ratio of times.
const PAUSE: (f64, f64) = (10.0, 1.5);
/// A slower pace may be a person's, who goes home at night.
const LOGGER_PACE: Duration = Duration::minutes(10.0);
/// Some loggers wait while the load goes on, up to the standards' second reading.
const LOADED_BY: Duration = Duration::minutes(0.25);
/// More gaps than this in one step are counted rather than listed.
const MOST_LISTED: usize = 5;

/// The minutes of the readings on either side of a gap.
type Gap = (f64, f64);

/// Each time that a logger stopped for a while.
pub(crate) fn pauses(readings: &[Point]) -> Vec<Gap> {
    let mut finder = HoleFinder::default();
    readings.iter().for_each(|reading| finder.push(Duration::minutes(reading.0)));
    let holes = finder.finish().into_iter().filter(|hole| hole.pace <= LOGGER_PACE && hole.to > LOADED_BY);
    let mut gaps: Vec<Gap> = holes.map(|hole| (hole.from.to_minutes(), hole.to.to_minutes())).collect();
    let stands_out = |&[(before, _), (from, _), (to, _), (after, _)]: &[Point; 4]| {
        let is_pause = to > from * PAUSE.1 && to - from > PAUSE.0 * (from - before).max(after - to);
        (is_pause && from >= FIRST_READING && readings.len() >= FEWEST_BINS).then_some((from, to))
    };
    gaps.extend(readings.array_windows().filter_map(stands_out));
    gaps
}

/// The first gap, even between hand readings, that is wide enough to hide the curve's shape.
pub(super) fn hiding_the_curve(readings: &[Point], movement: f64) -> Option<Gap> {
    let hides = |&[(from, before), (to, after)]: &[Point; 2]| {
        let is_wide = to > from * HIDES.0 && (after - before).abs() > HIDES.1 * movement.abs();
        (is_wide && from >= FIRST_READING).then_some((from, to))
    };
    readings.array_windows().find_map(hides).filter(|_| readings.len() >= FEWEST_BINS)
}

/// Tells each gap with its own times. Pauses are left to the recorder if it has told of any, since it knows them exactly.
pub(crate) fn report(pauses: Vec<Gap>, hidden: Option<Gap>, place: Place, workings: &mut Workings) {
    let mut gaps: Vec<Gap> = pauses.into_iter().filter(|_| !workings.has_recorded_gaps).chain(hidden).collect();
    gaps.sort_by(|a, b| a.0.total_cmp(&b.0));
    gaps.dedup_by(|later, earlier| later.0 + (later.1 - later.0) / 2.0 < earlier.1);
    let between =
        |code: Code, from, to| code.at(place).with("from", Duration::minutes(from)).with("to", Duration::minutes(to));
    match (gaps.first(), gaps.last()) {
        (Some(first), Some(last)) if gaps.len() > MOST_LISTED => {
            let duration = Duration::minutes(gaps.iter().map(|(from, to)| to - from).sum());
            let finding = between(READINGS_GAPS, first.0, last.1).with_count("count", gaps.len());
            workings.report_apart(finding.with("duration", duration));
        }
        _ => gaps.into_iter().for_each(|(from, to)| workings.report_apart(between(READINGS_GAP, from, to))),
    }
}
