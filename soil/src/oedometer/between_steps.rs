//! What a change between one step's last reading and the next one's zero reading means.

use super::movement::Movement;
use super::resets::LEAST_RESET;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::Scale;
use crate::polyline::interpolate;
use crate::quantity::{Duration, Length};

/// A dial that is zeroed for each step is a laboratory's habit, and leaves no doubt.
const DIAL_ZEROED: Code = Code::note("dial-reset");
const DIAL_RESET: Code = Code::warning("dial-reset");
const DIAL_DISCONTINUOUS: Code = Code::warning("dial-discontinuous");
const WENT_ON: Code = Code::note("moved-after-last-reading");

/// A load may have stayed on for twice the longest step, or over a weekend.
const LONGEST_UNREAD: (f64, Duration) = (2.0, Duration::hours(72.0));
/// A change of more divisions than this is not a matter of how the dial was read.
const LEAST_DIVISIONS: f64 = 2.5;

/// A step's reading from before its load.
pub(super) struct Zero {
    pub compression: Length,
    /// From there to the step's end.
    pub movement: Length,
    /// Whether it equals the test's first reading.
    pub is_rezeroed: bool,
    /// Whether a person has said that the load was on already.
    pub is_late: bool,
}

/// Gives the `last` step what it moved after its last reading, and returns what was a reset before the step `index`.
///
/// A dial that went back to its first reading was reset. A change that the last step could still have made is that
/// step's. Of the rest, one against the new step's movement is a reset; one along with it may be a zero reading that
/// was taken late, so it stays with the new step.
pub(super) fn share_out(
    last: &mut Movement,
    zero: &Zero,
    index: usize,
    division: Length,
    longest: Duration,
    workings: &mut Workings,
) -> Length {
    let jump = zero.compression - last.end;
    if jump.abs() <= division * if zero.is_rezeroed { 1.0 } else { LEAST_DIVISIONS } {
        return Length::ZERO;
    }
    let until = (longest * LONGEST_UNREAD.0).max(LONGEST_UNREAD.1);
    let is_onward = jump.to_mm() * (last.end - last.start).to_mm() > 0.0;
    let is_within_reach = last.stop.is_some() || reach(last, until).is_some_and(|reach| jump.abs() <= reach);
    let went_on = is_onward && is_within_reach && !zero.is_rezeroed && !zero.is_late;
    let is_large = zero.is_rezeroed || jump.abs() > LEAST_RESET;
    let mut removed = Length::ZERO;
    if is_large {
        let is_reset = zero.is_rezeroed || (!went_on && jump.to_mm() * zero.movement.to_mm() < 0.0);
        let automatic = if is_reset { jump } else { Length::ZERO };
        removed = workings.value(&format!("steps/{index}/dial_reset"), Some(automatic)).unwrap_or(automatic);
    }
    let mut carried = Length::ZERO;
    if went_on || (is_large && !zero.is_rezeroed) {
        let automatic = if went_on { jump - removed } else { Length::ZERO };
        carried = workings.value(&format!("steps/{}/unread_movement", index - 1), Some(automatic)).unwrap_or(automatic);
    }
    if carried != Length::ZERO {
        (last.end, last.went_on) = (last.end + carried, Some(carried));
        workings.report(WENT_ON.at(Place::Step(index - 1)).with("size", carried.abs()));
    }
    if removed != Length::ZERO {
        let code = if zero.is_rezeroed { DIAL_ZEROED } else { DIAL_RESET };
        workings.report(code.at(Place::Step(index)).with("size", removed.abs()));
    } else if is_large && carried == Length::ZERO {
        workings.report(DIAL_DISCONTINUOUS.at(Place::Step(index)).with("size", jump.abs()));
    }
    removed
}

/// The most that a step can move from its last reading `until` a time. While its log-time curve steepens, that is
/// what the root of time gives; after that, what its last slope gives.
fn reach(step: &Movement, until: Duration) -> Option<Length> {
    let &(end, _) = step.timed.last()?;
    let at = |time| interpolate(&step.timed, Scale::Log, time);
    let doubling = |time: f64| Some((at(time)? - at(time / 2.0)?).abs());
    let (last, growth) = (doubling(end)? + 2.0 * step.noise.to_mm(), until.to_minutes() / end);
    let is_steepening = doubling(end / 2.0).is_none_or(|before| doubling(end) > Some(before));
    let doublings = if is_steepening { (growth.sqrt() - 1.0) / (1.0 - 0.5f64.sqrt()) } else { growth.log2() };
    Length::mm(last * doublings).finite()
}
