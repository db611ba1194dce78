//! The moment that the load went on, in a record that was started before it.

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::{Point, Scale};
use crate::polyline::interpolate;
use crate::quantity::{Duration, Length};

const MOMENT_FOUND: Code = Code::note("load-moment-found");

/// Within this many standard errors of its first reading, the dial has not moved.
const STILL_ERRORS: f64 = 3.0;
/// Nor does a hand on the hanger move it by more than this share of the step.
const STILL_SHARE: f64 = 0.02;
/// Had the load been on all along, the dial would have been this many times further than it was.
const SUDDEN: f64 = 4.0;
/// The chart of the start runs to this multiple of the wait, and has about this many readings.
const SHOWN: (f64, usize) = (3.0, 150);

/// When a step's load went on, by the record's own clock.
#[derive(Clone, Debug, Default)]
pub(crate) struct Loading {
    pub at: Duration,
    /// Whether it was read from the dial, and so is known only to within one interval.
    pub is_found: bool,
    /// The movement about that moment, if it is not time zero.
    pub opening: Vec<Point>,
}

impl Loading {
    /// `readings` are in order and include any at time zero. `name` is the construction's.
    pub fn of(readings: &[Point], noise: Length, name: &str, place: Place, workings: &mut Workings) -> Self {
        let (Some(&(_, zero)), Some(&(end, _))) = (readings.first(), readings.get(2..).and_then(<[_]>::last)) else {
            return Self::default();
        };
        let automatic = Duration::minutes(wait(readings, noise).unwrap_or(0.0));
        let at = workings.value(name, Some(automatic)).unwrap_or(automatic);
        let is_found = automatic > Duration::ZERO && !workings.is_overridden(name);
        if is_found {
            workings.report(MOMENT_FOUND.at(place).with("time", at));
        }
        let reach = (SHOWN.0 * at.abs().max(automatic).to_minutes()).min(end);
        let count = if reach > 0.0 { readings.partition_point(|&(time, _)| time < reach) + 2 } else { 0 };
        let opening = readings.iter().take(count).step_by(count / SHOWN.1 + 1);
        Self { at, is_found, opening: opening.map(|&(time, value)| (time, value - zero)).collect() }
    }
}

/// The time of the last reading before the load, if the dial stood still after time zero and then set off at once.
fn wait(readings: &[Point], noise: Length) -> Option<f64> {
    let (&(first_time, zero), &(_, end)) = (readings.first()?, readings.last()?);
    let moved = |time: f64| Some((interpolate(readings, Scale::Root, time)? - zero).abs());
    let fine = STILL_ERRORS * noise.to_mm();
    [fine.max(STILL_SHARE * (end - zero).abs()), fine].into_iter().find_map(|band| {
        let has_left = |&(_, value): &Point| (value - zero).abs() > band;
        // One reading alone may be a stray.
        let first_moved = readings.array_windows().position(|[a, b]| has_left(a) && has_left(b))?;
        let (still, moving) = (readings.get(first_moved.checked_sub(1)?)?.0, readings.get(first_moved)?.0);
        // A soil under load moves at least as the root of time, so what it shows later it must have begun by then.
        let later = moving.max(2.0 * still);
        let is_sudden = moved(later)? * (still / later).sqrt() > SUDDEN * band;
        let has_waited = still > 0.0 && still >= 2.0 * first_time;
        (has_waited && is_sudden && !has_caught_up(still, moving, moved).unwrap_or(false)).then_some(still)
    })
}

/// Whether the jump is that of a dial that stuck from the start. The soil then goes on at an even pace, where a
/// fresh load starts fast and slows. Only close readings show the difference.
fn has_caught_up(still: f64, moving: f64, moved: impl Fn(f64) -> Option<f64>) -> Option<bool> {
    let (soon, later) = (1.25 * still, 2.0 * still);
    (moving < 1.07 * still).then_some(())?;
    let share_soon = |origin: f64| {
        let root = |time: f64| (time - origin).sqrt();
        (root(soon) - root(moving)) / (root(later) - root(moving))
    };
    let (jump, since) = (moved(moving)?, moved(later)? - moved(moving)?);
    let seen = (moved(soon)? - jump) / since;
    Some(jump > since && seen < (share_soon(0.0) + share_soon(moving)) / 2.0 && seen < share_soon(still))
}
