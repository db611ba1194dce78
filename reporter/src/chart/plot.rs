//! A chart's frame, grid and axes, which turn values into pixels.

use lempung_soil::line::{Point, Scale};

use super::axis::{Axis, Ruler};
use super::geometry::Rect;
use super::placement::LABEL_HEIGHT;
use super::svg::{self, Pen, datum, fitted, text_width};
use super::ticks::{self, Tick};
use super::wild::{Fences, readings};
use super::{Chart, Course, Size};

pub(super) struct Plot<'a> {
    chart: &'a Chart,
    pub width: f64,
    /// Without the legend.
    pub height: f64,
    pub frame: Rect,
    fences: Fences,
    x: Ruler<'a>,
    y: Ruler<'a>,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
}

impl<'a> Plot<'a> {
    pub fn new(chart: &'a Chart) -> Self {
        let (width, height, x_divisions, y_divisions, titles) = match chart.size {
            Size::Wide => (720.0, 294.0, 10.0, 6.0, 19.0),
            Size::Narrow => (360.0, 270.0, 5.0, 6.0, 19.0),
            Size::Card => (320.0, 130.0, 3.0, 2.0, 0.0),
        };
        // Labels crowd together on the other scales.
        let is_even = chart.x.scale == Scale::Linear && chart.x.clock.is_none() && !chart.has_equal_axes;
        let x_divisions = if is_even && chart.size == Size::Narrow { 7.0 } else { x_divisions };
        let fences = Fences::of(chart);
        let (mut x_range, mut y_range) = ranges(chart, &fences, x_divisions, y_divisions);
        let mut frame = Rect { left: 50.0, top: 9.0, right: width - 16.0, bottom: height - 21.0 - titles };
        let mut y_ticks = Vec::new();
        // The y labels set the frame's width, which with equal axes sets the y labels.
        for _ in 0..2 {
            let (_, range) = equalised(chart, frame, x_range, y_range);
            y_ticks = ticks::of(&chart.y, range, y_divisions, chart.locale);
            frame.left = (titles + 9.0 + widest_label(&y_ticks)).min(width / 2.0).ceil();
        }
        if chart.has_equal_axes {
            (x_range, y_range) = equalised(chart, frame, x_range, y_range);
            let y_divisions = (x_divisions + 2.0) * frame.height() / frame.width() - 2.0;
            y_ticks = ticks::of(&chart.y, y_range, y_divisions, chart.locale);
        }
        Self {
            chart,
            width,
            height,
            frame,
            fences,
            x: chart.x.lay(x_range, frame.left, frame.right),
            y: chart.y.lay(y_range, frame.bottom, frame.top),
            x_ticks: ticks::of(&chart.x, x_range, x_divisions, chart.locale),
            y_ticks,
        }
    }

    pub fn pixel(&self, (x, y): Point) -> Point {
        (self.x.pixel(x), self.y.pixel(y))
    }

    /// How many readings are out of view because they are wild.
    pub fn left_outside(&self) -> usize {
        readings(self.chart)
            .filter(|&point| !self.fences.hold(point) && !self.view().contains(self.pixel(point)))
            .count()
    }

    /// The frame, with room for rounding error in points that lie on it.
    pub fn view(&self) -> Rect {
        self.frame.grown(0.01)
    }

    pub fn axes(&self) -> String {
        let Rect { left, top, right, bottom } = self.frame;
        let grid = |is_major: bool| -> Vec<_> {
            let wanted = |tick: &&Tick| tick.label.is_some() == is_major && (is_major || self.chart.size != Size::Card);
            let xs = self.x_ticks.iter().filter(wanted).map(|tick| self.x.pixel_at(tick.position));
            let ys = self.y_ticks.iter().filter(wanted).map(|tick| self.y.pixel_at(tick.position));
            xs.map(|x| vec![(x, top), (x, bottom)]).chain(ys.map(|y| vec![(left, y), (right, y)])).collect()
        };
        let mut x_labels = self.x_labels();
        let y_label =
            |tick: &Tick| Some(svg::text((left - 6.0, self.y.pixel_at(tick.position)), "end", tick.label.as_ref()?));
        let mut y_labels: String = self.y_ticks.iter().filter_map(y_label).collect();
        if self.chart.size != Size::Card {
            let (x, y) = self.frame.centre();
            x_labels += &svg::text((x, bottom + 30.0), "middle", &self.title(&self.chart.x, self.frame.width()));
            let title = svg::text((0.0, 0.0), "middle", &self.title(&self.chart.y, 2.0 * y));
            y_labels += &format!(r#"<g transform="translate(9 {y:.1}) rotate(-90)">{title}</g>"#);
        }
        [
            Pen::plain("#e6eaee", 0.6).line("grid minor", &grid(false)),
            Pen::plain("#bfc7cf", 0.7).line("grid major", &grid(true)),
            svg::rect(self.frame, r##"class="frame" fill="none" stroke="#5c6773" stroke-width="0.9""##),
            svg::group("axis", &axis_data("x", &self.x), &x_labels),
            svg::group("axis", &axis_data("y", &self.y), &y_labels),
        ]
        .concat()
    }

    /// Labels that would run into their neighbour are left out.
    fn x_labels(&self) -> String {
        let mut last: Option<Rect> = None;
        let label = |tick: &Tick| {
            let (text, y) = (tick.label.as_ref()?, self.frame.bottom + 12.0);
            let half = text_width(text) / 2.0;
            let x = self.x.pixel_at(tick.position).min(self.width - half).max(half);
            let area = Rect::around((x, y), 2.0 * half + 4.0, LABEL_HEIGHT);
            last.is_none_or(|last| !last.overlaps(area)).then(|| {
                last = Some(area);
                svg::text((x, y), "middle", text)
            })
        };
        self.x_ticks.iter().filter_map(label).collect()
    }

    fn title(&self, axis: &Axis, width: f64) -> String {
        let locale = self.chart.locale;
        let unit = Some(locale.symbol(axis.unit)).filter(|symbol| !symbol.is_empty());
        let mut suffix = unit.map(|symbol| format!(" ({symbol})")).unwrap_or_default();
        if axis.scale == Scale::Root {
            suffix += &format!(", {}", locale.text("chart.root_scale"));
        }
        fitted(&axis.label, width - text_width(&suffix)) + &suffix
    }

    /// The stretches of a line that lie in view.
    pub fn runs(&self, course: Course) -> Vec<Vec<Point>> {
        let points = match course {
            Course::Vertical(x) => vec![(self.x.pixel(x), self.frame.top), (self.x.pixel(x), self.frame.bottom)],
            Course::Horizontal(y) => vec![(self.frame.left, self.y.pixel(y)), (self.frame.right, self.y.pixel(y))],
            Course::Sloping(line) => {
                // A line is straight only on the scales of its own plane.
                let is_straight = line.plane().x_scale == self.chart.x.scale && self.chart.y.scale == Scale::Linear;
                let chords = if is_straight { 1 } else { 100 };
                let xs = (0..=chords).map(|chord| self.x.value_along(f64::from(chord) / f64::from(chords)));
                xs.map(|x| self.pixel((x, line.y_at(x)))).collect()
            }
        };
        self.view().clip_all(&points)
    }
}

type Range = (f64, f64);

/// Ranges that take in the data, but for wild readings, and the guide lines. Sloping lines have no ends, and so no say.
fn ranges(chart: &Chart, fences: &Fences, x_divisions: f64, y_divisions: f64) -> (Range, Range) {
    let courses = || chart.rules.iter().flat_map(|rule| rule.automatic.into_iter().chain([rule.course]));
    let verticals = courses().filter_map(|course| if let Course::Vertical(x) = course { Some(x) } else { None });
    let horizontals = courses().filter_map(|course| if let Course::Horizontal(y) = course { Some(y) } else { None });
    // With equal axes, spare height costs width, so the height is rounded out less.
    let y_divisions = if chart.has_equal_axes { 4.0 * y_divisions } else { y_divisions };
    let zoom = chart.x.zoomed();
    let marks = || chart.marks.iter().map(|&(_, point)| point).filter(|&point| chart.can_show(point));
    let data = || chart.data().filter(|&point| fences.hold(point)).chain(marks());
    let in_view = data().filter(|&(x, _)| zoom.is_none_or(|(low, high)| (low..=high).contains(&chart.x.position(x))));
    (
        chart.x.fit(data().map(|(x, _)| x).chain(verticals), x_divisions),
        chart.y.fit(in_view.map(|(_, y)| y).chain(horizontals), y_divisions),
    )
}

/// With equal axes, lengthens whichever range is short for its side of the frame.
fn equalised(chart: &Chart, frame: Rect, x: Range, y: Range) -> (Range, Range) {
    if !chart.has_equal_axes {
        return (x, y);
    }
    let per_pixel = ((x.1 - x.0) / frame.width()).max((y.1 - y.0) / frame.height());
    ((x.0, x.0 + per_pixel * frame.width()), (y.0, y.0 + per_pixel * frame.height()))
}

fn widest_label(ticks: &[Tick]) -> f64 {
    ticks.iter().filter_map(|tick| tick.label.as_deref()).map(text_width).fold(0.0, f64::max)
}

fn axis_data(name: &str, ruler: &Ruler) -> Vec<(&'static str, String)> {
    let axis = ruler.axis;
    let scale = match axis.scale {
        _ if axis.clock.is_some() => "clock",
        Scale::Linear => "linear",
        Scale::Root => "root",
        Scale::Log => "log",
    };
    let mut data = vec![
        ("axis", name.to_owned()),
        ("scale", scale.to_owned()),
        ("min", datum(axis.scale.value(ruler.low))),
        ("max", datum(axis.scale.value(ruler.high))),
        ("from", datum(ruler.from)),
        ("to", datum(ruler.to)),
        ("unit", axis.unit.symbol.to_owned()),
        ("unit-size", datum(axis.unit.size)),
        ("label", axis.label.clone()),
    ];
    data.extend(axis.clock.as_ref().map(|zone| ("offset", ticks::clock_offset(zone, ruler.low).to_string())));
    data
}
