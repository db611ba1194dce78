//! Casagrande's log-time construction.

use serde::Serialize;

use super::curve::{Curve, TAIL_START};
use super::root_time::STRAIGHT;
use super::terzaghi::T50;
use super::timed::Timed;
use crate::construction::Workings;
use crate::line::{Line, Plane, Scale};
use crate::quantity::{Conductivity, Diffusivity, Duration, Length};
use crate::unit::Dimension;

/// Compression against the logarithm of time.
const LOG_TIME_PLANE: Plane = Plane { x: Dimension::Duration, x_scale: Scale::Log, y: Dimension::Length };

/// The time factors between which the steepest point is sought; Terzaghi's curve has it at 0.405.
const STEEPEST: (f64, f64) = (0.12, 1.2);
/// The tangent follows the curve from the steepest point's time over this, to that time multiplied by it.
const TANGENT_REACH: f64 = 1.3;
/// Two readings must come after this time factor, 93 %, for there to be a tail at all.
const FIRST_TAIL_READING: f64 = 1.0;
/// The least ratio of the tail's last time to its first.
const SHORTEST_TAIL: f64 = 1.3;
/// A tail steeper than this share of the tangent meets it too obliquely to mark an end of primary.
pub(super) const STEEPEST_TAIL: f64 = 0.7;

/// The results of the log-time construction. Compressions count from the sheet's first reading.
#[derive(Clone, Debug, Serialize)]
pub struct LogTime {
    pub d0: Length,
    pub d50: Length,
    pub d100: Length,
    pub t50: Duration,
    pub t100: Duration,
    pub cv: Option<Diffusivity>,
    pub permeability: Option<Conductivity>,
}

impl LogTime {
    pub(super) fn construct(
        curve: &Curve,
        early: Option<Line>,
        tail: Option<Line>,
        step: &Timed,
        workings: &mut Workings,
    ) -> Option<Self> {
        let automatic =
            early.and_then(|_| steepest(curve, STEEPEST.0 * curve.time_scale(), STEEPEST.1 * curve.time_scale()));
        let tangent = workings.line(&step.name("log_time/tangent"), LOG_TIME_PLANE, automatic);
        let automatic = early.map(|early| Length::mm(zero_from_quarters(curve).unwrap_or(early.y_at(0.0))));
        let d0 = workings.value(&step.name("log_time/d0"), automatic)?;

        let (tangent, tail) = (tangent?, tail?);
        let (t100, d100) = tangent.meet(&tail).filter(|_| tail.slope() / tangent.slope() < STEEPEST_TAIL)?;
        let d50 = (d0.to_mm() + d100) / 2.0;
        let t50 =
            curve.last_crossing(|(_, value)| (d50 - value) * tangent.slope().signum()).filter(|&t50| t50 < t100)?;
        let (t50, t100) = (Duration::minutes(t50), Duration::minutes(t100));
        let (cv, permeability) = step.coefficients(T50, t50);
        Some(Self { d0, d50: Length::mm(d50), d100: Length::mm(d100), t50, t100, cv, permeability })
    }
}

/// The line of secondary compression: the last log cycle, or as much of it as follows primary consolidation.
pub(super) fn tail(curve: &Curve, step: &Timed, workings: &mut Workings) -> Option<Line> {
    let from = (TAIL_START * curve.time_scale()).max(curve.last_time / 10.0);
    let is_seen = curve.count_between(FIRST_TAIL_READING * curve.time_scale(), curve.last_time) >= 2
        && curve.last_time >= SHORTEST_TAIL * from;
    let automatic =
        curve.line(LOG_TIME_PLANE, from, curve.last_time).filter(|_| is_seen && step.has_moved(curve, curve.last_time));
    workings.line(&step.name("log_time/tail"), LOG_TIME_PLANE, automatic)
}

/// Where creep quickens later, the straight part that follows primary consolidation, which then gives d100.
///
/// A person who has placed the tail has said where d100 comes from.
pub(super) fn first_tail(curve: &Curve, step: &Timed, workings: &mut Workings) -> Option<Line> {
    let (from, to) = curve.lull.filter(|_| !workings.is_overridden(&step.name("log_time/tail")))?;
    let automatic = curve.line(LOG_TIME_PLANE, from.max(TAIL_START * curve.time_scale()).min(to / SHORTEST_TAIL), to);
    workings.line(&step.name("log_time/first_tail"), LOG_TIME_PLANE, automatic.filter(|_| step.has_moved(curve, to)))
}

/// The steepest tangent that touches the curve between two times.
pub(super) fn steepest(curve: &Curve, from: f64, to: f64) -> Option<Line> {
    const TRIALS: u32 = 40;
    let steepness = |line: &Line| line.slope() * curve.movement.signum();
    let touching = curve.samples(Scale::Log, from, to, TRIALS);
    (touching.into_iter())
        .filter_map(|(time, _)| curve.line(LOG_TIME_PLANE, time / TANGENT_REACH, time * TANGENT_REACH))
        .max_by(|a, b| steepness(a).total_cmp(&steepness(b)))
}

/// The corrected zero: on a parabola the movement from t to 4t equals that from zero to t. Pairs are averaged.
fn zero_from_quarters(curve: &Curve) -> Option<f64> {
    const PAIRS: u32 = 8;
    let latest = STRAIGHT.1 * curve.time_scale() / 4.0;
    let earlier = curve.samples(Scale::Log, latest / 4.0, latest, PAIRS);
    let zeros = earlier.iter().map(|&(time, value)| 2.0 * value - curve.value_at(4.0 * time));
    (!earlier.is_empty()).then(|| zeros.sum::<f64>() / earlier.len() as f64)
}
