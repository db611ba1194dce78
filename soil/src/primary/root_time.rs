//! Taylor's root-time construction.

use serde::Serialize;

use super::curve::Curve;
use super::terzaghi::T90;
use super::timed::Timed;
use crate::construction::Workings;
use crate::line::{Line, Plane, Scale};
use crate::quantity::{Conductivity, Diffusivity, Duration, Length};
use crate::unit::Dimension;

/// Compression against the square root of time.
const ROOT_TIME_PLANE: Plane = Plane { x: Dimension::Duration, x_scale: Scale::Root, y: Dimension::Length };

/// The time factors between which the early line is drawn: from 10 %, clear of seating, to 57 %.
pub(super) const STRAIGHT: (f64, f64) = (0.008, 0.26);
/// Two readings must come before this time factor, 66 %, for there to be an early line at all.
const LAST_EARLY_READING: f64 = 0.35;
/// The second line's abscissae over the first's.
const ABSCISSA_RATIO: f64 = 1.15;

/// Over this ratio of times after t90, the slope against log time is at most this share of that over the same ratio
/// before. Terzaghi's curve has a third.
const SLOWING: (f64, f64) = (3.0, 1.0);
/// A smaller ratio of times shows no slope.
const SHORTEST_SPAN: f64 = 1.5;

/// The results of the root-time construction. Compressions count from the sheet's first reading.
#[derive(Clone, Debug, Serialize)]
pub struct RootTime {
    pub d0: Length,
    pub d90: Length,
    pub t90: Duration,
    pub cv: Option<Diffusivity>,
    pub permeability: Option<Conductivity>,
    /// The line at 1.15 times the early line's abscissae.
    #[serde(skip)]
    pub second_line: Line,
}

impl RootTime {
    pub(super) fn construct(curve: &Curve, early: Line, step: &Timed) -> Option<Self> {
        let (second_line, t90) = meet_second_line(curve, early)?;
        let (cv, permeability) = step.coefficients(T90, Duration::minutes(t90));
        let (d0, d90) = (Length::mm(early.y_at(0.0)), Length::mm(second_line.y_at(t90)));
        Some(Self { d0, d90, t90: Duration::minutes(t90), cv, permeability, second_line })
    }
}

/// The line through the early, straight part of the curve.
pub(super) fn early_line(curve: &Curve, step: &Timed, workings: &mut Workings) -> Option<Line> {
    workings.line(
        &step.name("root_time/early"),
        ROOT_TIME_PLANE,
        automatic_line(curve).filter(|_| step.has_moved(curve, 2.0 * curve.time_scale())),
    )
}

pub(super) fn automatic_t90(curve: &Curve, step: &Timed) -> Option<f64> {
    let early = automatic_line(curve).filter(|_| step.has_moved(curve, 2.0 * curve.time_scale()))?;
    meet_second_line(curve, early).map(|(_, t90)| t90).filter(|&t90| has_slowed(curve, t90))
}

/// Whether the log-time curve is past its steepest at `t90`, as it must be if that is 90 % of anything.
///
/// Where creep runs alongside consolidation, the root-time plot bends from the start and the second line cuts it early.
pub(super) fn has_slowed(curve: &Curve, t90: f64) -> bool {
    let slope = |from: f64, to: f64| {
        let (from, to) = (from.max(curve.first_time), to.min(curve.last_time));
        (to > from * SHORTEST_SPAN).then(|| (curve.value_at(to) - curve.value_at(from)).abs() / (to / from).log10())
    };
    let slopes = slope(t90 / SLOWING.0, t90).zip(slope(t90, t90 * SLOWING.0));
    slopes.is_none_or(|(before, after)| after <= SLOWING.1 * before)
}

/// Draws the line over the span that the fit suggests, then again over the span that its own t90 implies.
fn automatic_line(curve: &Curve) -> Option<Line> {
    let line_for = |time_scale: f64| {
        let mut early = curve.bins.iter().filter(|bin| bin.time <= LAST_EARLY_READING * time_scale);
        let second_reading = early.nth(1)?.time;
        let to = (STRAIGHT.1 * time_scale).max(second_reading).min(curve.last_time);
        curve.line(ROOT_TIME_PLANE, to * STRAIGHT.0 / STRAIGHT.1, to)
    };
    let first = line_for(curve.time_scale())?;
    let second = meet_second_line(curve, first).and_then(|(_, t90)| line_for(t90 / T90));
    Some(second.unwrap_or(first)).filter(|line| line.slope() * curve.movement > 0.0)
}

fn meet_second_line(curve: &Curve, early: Line) -> Option<(Line, f64)> {
    let far = (ABSCISSA_RATIO.powi(2), early.y_at(1.0));
    let second = Line::through(ROOT_TIME_PLANE, (0.0, early.y_at(0.0)), far)?;
    let t90 = curve.last_crossing(|(time, value)| (value - second.y_at(time)) * second.slope().signum())?;
    Some((second, t90))
}
