//! Charts as SVG, the same for screen and paper.
//!
//! Data is given in base units (as quantities, or as `f64`) and drawn in the reader's units.
//!
//! # Markup for scripts
//!
//! ```text
//! <svg class="chart" viewBox="0 0 720 313" role="img" data-decimal=",">
//!   <title>…</title>
//!   <g class="axis" data-axis="x" data-scale="log" data-min="10" data-max="1000" data-from="52" data-to="704"
//!      data-unit="kPa" data-unit-size="1" data-label="Tekanan">…</g>
//!   <g class="axis" data-axis="y" …>…</g>
//!   <g class="series" data-label="…"><path class="line" d="M…L…"/><path class="markers" d="…"/></g>
//!   <g class="construction" data-construction="steps/2/log_time/tail" data-label="…" data-overridden="false"
//!      data-x1="100" data-y1="0.52" data-x2="1440" data-y2="0.55"><path class="line" d="M…L…"/></g>
//!   <g class="construction" data-construction="…" data-along="x" data-value="152" …>…</g>
//! </svg>
//! ```
//!
//! - `data-scale` is `linear`, `root`, `log` or `clock`. A clock is linear in Unix seconds; `data-offset` is the seconds
//!   to add for local time.
//! - `data-min` lies at `data-from` and `data-max` at `data-to`, in `viewBox` pixels, whichever way the axis runs. With
//!   `f` the identity, square root or logarithm, `v` lies at `from + (to − from) · (f(v) − f(min)) / (f(max) − f(min))`.
//! - Every value is in its axis's `data-unit`, with a decimal point. A value, a space and that unit are what an override
//!   in a sheet takes; a value times `data-unit-size` is what [`Chart::zoom`] takes.
//! - A line's handles are `x1`, `y1` and `x2`, `y2`, and may lie outside the frame. A construction that is one value has
//!   `data-value` on the axis `data-along`.
//! - A series' `line` has only absolute `M` and `L` commands, through its points after thinning.
//! - There are no ids, styles or scripts, so any number of charts can share a page under a strict content policy.

mod axis;
mod draw;
mod geometry;
mod legend;
mod placement;
mod plot;
mod svg;
#[cfg(test)]
mod tests;
mod ticks;
mod wild;

use std::f64::consts::PI;
use std::ops::RangeInclusive;

pub use axis::Axis;
use lempung_soil::Analysis;
use lempung_soil::construction::Figure;
use lempung_soil::line::{Line, Point};
use lempung_soil::quantity::Quantity;
use serde::ser::{Serialize, SerializeStruct, Serializer};
pub(crate) use wild::tame_range;

use crate::locale::{Locale, Wording};

/// Enough chords for a semicircle to look round across a page.
const SEMICIRCLE_CHORDS: u32 = 120;

/// A chart under construction. An empty label (`""`) keeps a thing out of the legend, and a `None` draws nothing.
#[derive(Clone, Debug)]
pub struct Chart {
    locale: Locale,
    title: String,
    x: Axis,
    y: Axis,
    size: Size,
    has_equal_axes: bool,
    series: Vec<Series>,
    rules: Vec<Rule>,
    marks: Vec<(String, Point)>,
    zones: Vec<(String, Point)>,
}

/// Text is 12 pixels high in all sizes, so choose the one nearest to the width that the chart is shown at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Size {
    /// 720 pixels: the width of a page.
    #[default]
    Wide,
    /// 360 pixels: half a page, or a phone.
    Narrow,
    /// 320 by 130 pixels, with no legend or axis titles: a dashboard card.
    Card,
}

#[derive(Clone, Debug)]
struct Series {
    label: String,
    points: Vec<Point>,
    /// Which of the pens draws it.
    pen: usize,
    is_joined: bool,
    is_marked: bool,
}

/// A straight line across the whole frame.
#[derive(Clone, Debug)]
struct Rule {
    label: String,
    course: Course,
    /// The name of the construction that it shows.
    construction: Option<String>,
    is_overridden: bool,
    /// Where it ran before it was overridden.
    automatic: Option<Course>,
}

#[derive(Clone, Copy, Debug)]
enum Course {
    Sloping(Line),
    Vertical(f64),
    Horizontal(f64),
}

impl Chart {
    pub fn new(locale: Locale, title: impl Wording, x: Axis, y: Axis) -> Self {
        Self {
            locale,
            title: title.worded(locale),
            x,
            y,
            size: Size::default(),
            has_equal_axes: false,
            series: Vec::new(),
            rules: Vec::new(),
            marks: Vec::new(),
            zones: Vec::new(),
        }
    }

    pub fn size(self, size: Size) -> Self {
        Self { size, ..self }
    }

    /// Gives a unit the same length on both axes, so that circles are round and angles true.
    pub fn equal_axes(self) -> Self {
        Self { has_equal_axes: true, ..self }
    }

    /// Shows only these ranges, in base units. With only `x`, the y axis fits what is left in view.
    pub fn zoom(mut self, x: Option<RangeInclusive<f64>>, y: Option<RangeInclusive<f64>>) -> Self {
        for (axis, range) in [(&mut self.x, x), (&mut self.y, y)] {
            axis.limits = range.map(RangeInclusive::into_inner).or(axis.limits);
        }
        self
    }

    /// Readings, marked and joined in their order. There may be any number of them; a NaN breaks the line.
    pub fn curve(self, label: impl Wording, points: impl IntoIterator<Item = (impl Quantity, impl Quantity)>) -> Self {
        self.with_series(label, points, true, true)
    }

    /// Readings that are marked but not joined.
    pub fn points(self, label: impl Wording, points: impl IntoIterator<Item = (impl Quantity, impl Quantity)>) -> Self {
        self.with_series(label, points, false, true)
    }

    /// A line with no markers: a fitted curve, a forecast, or a segment between two points.
    ///
    /// With no label, it keeps the look of the points or the path just before it.
    pub fn path(self, label: impl Wording, points: impl IntoIterator<Item = (impl Quantity, impl Quantity)>) -> Self {
        self.with_series(label, points, true, false)
    }

    /// The upper half of Mohr's circle between two principal stresses. It makes the axes equal and start from zero.
    pub fn semicircle<Q: Quantity>(mut self, label: impl Wording, minor: Q, major: Q) -> Self {
        let (centre, radius) = ((major.base() + minor.base()) / 2.0, (major.base() - minor.base()).abs() / 2.0);
        let angles = (0..=SEMICIRCLE_CHORDS).map(|chord| PI * f64::from(chord) / f64::from(SEMICIRCLE_CHORDS));
        (self.x.has_zero, self.y.has_zero) = (true, true);
        self.equal_axes().path(label, angles.map(|angle| (centre - radius * angle.cos(), radius * angle.sin().abs())))
    }

    /// A point that stands out, with its label beside it.
    pub fn mark(mut self, label: impl Wording, point: Option<(impl Quantity, impl Quantity)>) -> Self {
        self.marks.extend(point.map(|(x, y)| (label.worded(self.locale), (x.base(), y.base()))));
        self
    }

    /// The name of a region, centred on `point` in base units. It does not widen the axes.
    pub fn zone(mut self, label: impl Wording, point: Point) -> Self {
        self.zones.push((label.worded(self.locale), point));
        self
    }

    /// A guide line at `x`, with its label beside it.
    pub fn vertical(self, label: impl Wording, x: Option<impl Quantity>) -> Self {
        self.with_rule(label, x.map(|x| Course::Vertical(x.base())))
    }

    /// A guide line at `y`, with its label beside it.
    pub fn horizontal(self, label: impl Wording, y: Option<impl Quantity>) -> Self {
        self.with_rule(label, y.map(|y| Course::Horizontal(y.base())))
    }

    /// A line that follows from others and cannot be dragged. It is named in the legend.
    pub fn line(self, label: impl Wording, line: Option<Line>) -> Self {
        self.with_rule(label, line.map(Course::Sloping))
    }

    /// The construction `name`, and its automatic course too if a person has moved it.
    ///
    /// A line is drawn if its plane has the axes' dimensions. A value is a guide line on the axis of its dimension.
    pub fn construction(mut self, label: impl Wording, analysis: &Analysis, name: &str) -> Self {
        let Some(construction) = analysis.constructions.iter().find(|each| each.name == name) else { return self };
        let [used, automatic] = match construction.figure {
            Figure::Line { plane, used, automatic } if (plane.x, plane.y) == (self.x.dimension, self.y.dimension) => {
                [used, automatic].map(|line| line.map(Course::Sloping))
            }
            Figure::Value { dimension, used, automatic } if dimension == self.x.dimension => {
                [used, automatic].map(|measure| Some(Course::Vertical(measure?.value)))
            }
            Figure::Value { dimension, used, automatic } if dimension == self.y.dimension => {
                [used, automatic].map(|measure| Some(Course::Horizontal(measure?.value)))
            }
            _ => return self,
        };
        let is_overridden = construction.overridden.is_some();
        self.rules.extend(used.map(|course| Rule {
            label: label.worded(self.locale),
            course,
            construction: Some(name.to_owned()),
            is_overridden,
            automatic: automatic.filter(|_| is_overridden),
        }));
        self
    }

    /// The title is not drawn: the page sets it above the chart.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Whether it wants the whole width of a page.
    pub fn is_wide(&self) -> bool {
        self.size == Size::Wide
    }

    /// Whether there is no point that the axes can show.
    pub fn is_empty(&self) -> bool {
        self.data().next().is_none()
    }

    /// An `<svg>` element, to stand alone or in a page.
    pub fn svg(&self) -> String {
        draw::chart(self)
    }

    /// Every point that the axes can show.
    fn data(&self) -> impl Iterator<Item = Point> {
        let points = self.series.iter().flat_map(|series| &series.points).chain(self.marks.iter().map(|(_, at)| at));
        points.copied().filter(|&point| self.can_show(point))
    }

    fn can_show(&self, (x, y): Point) -> bool {
        self.x.can_show(x) && self.y.can_show(y)
    }

    fn with_series(
        mut self,
        label: impl Wording,
        points: impl IntoIterator<Item = (impl Quantity, impl Quantity)>,
        is_joined: bool,
        is_marked: bool,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| (x.base(), y.base()));
        let points: Vec<_> = points.filter(|&point| is_gap(point) || self.can_show(point)).collect();
        if !points.iter().copied().all(is_gap) {
            let label = label.worded(self.locale);
            let continues = |last: &Series| label.is_empty() && !is_marked && !(last.is_joined && last.is_marked);
            let pen = self.series.last().map_or(0, |last| last.pen + usize::from(!continues(last)));
            self.series.push(Series { label, points, pen, is_joined, is_marked });
        }
        self
    }

    fn with_rule(mut self, label: impl Wording, course: Option<Course>) -> Self {
        let label = label.worded(self.locale);
        let rule = |course| Rule { label, course, construction: None, is_overridden: false, automatic: None };
        self.rules.extend(course.map(rule));
        self
    }
}

fn is_gap((x, y): Point) -> bool {
    x.is_nan() || y.is_nan()
}

impl Serialize for Chart {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Chart", 3)?;
        fields.serialize_field("title", &self.title)?;
        fields.serialize_field("size", &self.size)?;
        fields.serialize_field("svg", &self.svg())?;
        fields.end()
    }
}
