//! The ends of the steps against log pressure, and the slopes of that curve.

use serde::Serialize;

use super::specimen::Specimen;
use super::step::Step;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::choice;
use crate::line::{Line, Plane, Point, Scale};
use crate::quantity::{Length, Percent};
use crate::unit::Dimension;

/// For tests whose main results rest on the virgin line.
pub(crate) const VIRGIN_LINE_SHORT: Code = Code::note("virgin-line-short");

/// Loads closer than this ratio are not told apart, since the slope between them would be mostly error.
const LEAST_LOAD_RATIO: f64 = 1.15;
/// Segments at least this share of the steepest, and next to it, are part of the virgin line.
const VIRGIN_SHARE: f64 = 0.9;
/// A loop leaves extra compression, which can make the segment across it this much steeper than the virgin line.
const LOOP_STEEPENING: f64 = 1.15;

/// What is plotted against pressure. Both fall as the specimen compresses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ordinate {
    VoidRatio {
        solids_height: Length,
    },
    /// The gain in height in per cent, for when the void ratio is unknown.
    HeightChange {
        initial_height: Length,
    },
}

impl Ordinate {
    pub fn of(specimen: &Specimen) -> Option<Self> {
        let by_void_ratio = specimen.solids_height.map(|solids_height| Self::VoidRatio { solids_height });
        by_void_ratio.or(specimen.height.map(|initial_height| Self::HeightChange { initial_height }))
    }

    /// The plot against log pressure.
    pub fn plane(self) -> Plane {
        let y = if matches!(self, Self::VoidRatio { .. }) { Dimension::Number } else { Dimension::Percent };
        Plane { x: Dimension::Pressure, x_scale: Scale::Log, y }
    }

    pub fn at(self, height: Length) -> f64 {
        match self {
            Self::VoidRatio { solids_height } => height / solids_height - 1.0,
            Self::HeightChange { initial_height } => 100.0 * (height / initial_height - 1.0),
        }
    }

    pub(crate) fn height(self, y: f64) -> Length {
        match self {
            Self::VoidRatio { solids_height } => solids_height * (1.0 + y),
            Self::HeightChange { initial_height } => initial_height * (1.0 + y / 100.0),
        }
    }

    /// The end of a step, if it has a place on a log plot.
    pub fn point(self, step: &Step) -> Option<Point> {
        Some((step.pressure?.to_kpa(), self.at(step.height?))).filter(|&(pressure, _)| pressure > 0.0)
    }
}

choice! {
    /// The part of the curve that Cr was taken from.
    pub enum RecompressionSource {
        Loop = "loop",
        FirstLoading = "first-loading",
    }
}

/// Slopes per log cycle of pressure: an index is in void ratio, and a ratio in strain.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Indices {
    pub compression_index: Option<f64>,
    pub recompression_index: Option<f64>,
    pub swelling_index: Option<f64>,
    pub compression_ratio: Option<Percent>,
    pub recompression_ratio: Option<Percent>,
    pub swelling_ratio: Option<Percent>,
    pub recompression_source: Option<RecompressionSource>,
}

impl Indices {
    pub(crate) fn of(
        specimen: &Specimen,
        virgin: Option<Line>,
        recompression: Option<Line>,
        rebound: Option<Line>,
    ) -> Self {
        let fall = |line: Option<Line>| {
            let ordinate = Ordinate::of(specimen)?;
            Some(ordinate.height(0.0) - ordinate.height(line?.slope()))
        };
        let index = |line| Some(fall(line)? / specimen.solids_height?);
        let ratio = |line| Some(Percent::fraction(fall(line)? / specimen.height?));
        Self {
            compression_index: index(virgin),
            recompression_index: index(recompression),
            swelling_index: index(rebound),
            compression_ratio: ratio(virgin),
            recompression_ratio: ratio(recompression),
            swelling_ratio: ratio(rebound),
            recompression_source: None,
        }
    }
}

/// The virgin compression line, and the first point of the envelope that lies on it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Virgin {
    pub line: Line,
    pub first: usize,
}

/// The ends of the steps, in the order of the test.
#[derive(Debug)]
pub(crate) struct CompressionCurve {
    pub ordinate: Ordinate,
    points: Vec<Point>,
    /// The points under more pressure than any before them: the curve without its loops.
    pub loading: Vec<Point>,
    /// The same without loads that are too close together to give a slope.
    pub envelope: Vec<Point>,
    /// Whether the end of some step is unknown.
    has_holes: bool,
}

impl CompressionCurve {
    /// Of consecutive steps at one pressure, the last counts. A step that has only its zero reading does not.
    pub fn through(ordinate: Ordinate, steps: &[Step]) -> Self {
        let mut points = Vec::<Point>::new();
        let has_run = |step: &&Step| step.duration.is_none_or(|duration| duration.to_minutes() > 0.0);
        for point in steps.iter().filter(has_run).filter_map(|step| ordinate.point(step)) {
            points.pop_if(|last| last.0 == point.0);
            points.push(point);
        }
        let has_holes = steps.iter().any(|step| step.compression.is_none());
        let rising = |ratio: f64| {
            let mut kept = points.clone();
            kept.dedup_by(|point, last| point.0 <= last.0 * ratio);
            kept
        };
        Self { ordinate, loading: rising(1.0), envelope: rising(LEAST_LOAD_RATIO), points, has_holes }
    }

    /// The steepest straight part of the envelope. `if_short` is reported if that is only its last two points.
    pub fn virgin(&self, if_short: Code, workings: &mut Workings) -> Option<Virgin> {
        let falls = falls(&self.envelope);
        let discounted = falls
            .iter()
            .zip(self.envelope.array_windows())
            .map(|(fall, [from, to])| if self.unloads_between(from.0, to.0) { fall / LOOP_STEEPENING } else { *fall });
        let steepest = discounted.clone().fold(0.0, f64::max);
        let is_virgin = |fall: &&f64| **fall >= VIRGIN_SHARE * steepest;
        let peak = discounted.clone().position(|fall| fall == steepest && fall > 0.0);
        let span = peak.map(|peak| {
            let first = peak - falls.iter().take(peak).rev().take_while(is_virgin).count();
            first..=peak + falls.iter().skip(peak).take_while(is_virgin).count()
        });
        // A step whose end is unknown may have been the steepest, unless three others agree on the line.
        let span = span.filter(|span| !self.has_holes || span.end() - span.start() > 1);
        let automatic = span.clone().and_then(|span| Line::fit(self.ordinate.plane(), self.envelope.get(span)?));
        let line = workings.line("virgin", self.ordinate.plane(), automatic)?;
        if Some(line) != automatic {
            let start = line.points().into_iter().map(|(pressure, _)| pressure).fold(f64::INFINITY, f64::min);
            let below = self.envelope.partition_point(|&(pressure, _)| pressure * LEAST_LOAD_RATIO < start);
            return Some(Virgin { line, first: below });
        }
        let first = *span?.start();
        if first + 1 == falls.len() {
            workings.report(if_short.at(Place::Test));
        }
        Some(Virgin { line, first })
    }

    fn unloads_between(&self, from: f64, to: f64) -> bool {
        let mut leg = self.points.array_windows().skip_while(|[a, _]| a.0 < from).take_while(|[a, _]| a.0 < to);
        leg.any(|[a, b]| b.0 < a.0)
    }

    /// The line through the unloading that spans most pressure; of equals, the last.
    pub fn rebound(&self, workings: &mut Workings) -> Option<Line> {
        let span = |branch: &[Point]| branch.first().zip(branch.last()).map_or(0.0, |(a, b)| (a.0 / b.0).log10());
        let longest =
            self.points.chunk_by(|a, b| b.0 < a.0).reduce(|a, b| if span(b) > span(a) - 0.01 { b } else { a });
        let automatic = longest.and_then(|branch| Line::fit(self.ordinate.plane(), branch));
        workings.line("rebound", self.ordinate.plane(), automatic.filter(|line| line.slope() < 0.0))
    }

    /// The mean line of the first unloading that was followed by reloading, up to the pressure that it left.
    pub fn first_loop(&self) -> Option<Line> {
        let top = self.points.array_windows().position(|[a, b]| b.0 < a.0)?;
        let after = self.points.get(top..)?;
        let bottom = after.array_windows().position(|[a, b]| b.0 > a.0)?;
        let ceiling = after.first()?.0 * LEAST_LOAD_RATIO;
        let reloads = after.array_windows().skip(bottom).take_while(|[a, b]| b.0 > a.0 && b.0 < ceiling).count();
        Line::fit(self.ordinate.plane(), after.get(..=bottom + reloads).filter(|_| reloads > 0)?)
    }
}

/// How far each segment falls per log cycle.
pub(crate) fn falls(points: &[Point]) -> Vec<f64> {
    points.array_windows().map(|[a, b]| (a.1 - b.1) / (b.0 / a.0).log10()).collect()
}
