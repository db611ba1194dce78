//! Drawing series, lines and labels on a plot.

use lempung_soil::line::Point;

use super::geometry::{Rect, distance, thinned};
use super::legend::{self, Entry};
use super::placement::Room;
use super::plot::Plot;
use super::svg::{self, FONT_SIZE, INK, Pen, datum, fitted, text_width};
use super::{Chart, Course, Rule, Series, Size, is_gap};
use crate::locale::Language;

/// With more readings than this in view, markers would merge into a band.
const MOST_MARKERS: usize = 45;
/// The pixels between the markers that identify a dense curve among others.
const MARKER_SPACING: f64 = 70.0;
const REMARK_HEIGHT: f64 = 17.0;

pub(super) fn chart(chart: &Chart) -> String {
    let mut canvas = Canvas::new(chart);
    let rules: String = chart.rules.iter().map(|rule| canvas.rule(rule)).collect();
    let series: String = chart.series.iter().map(|series| canvas.series(series)).collect();
    let labels = canvas.labels();
    let (legend, legend_height) = canvas.legend();
    let (remark, remark_height) = canvas.remark(canvas.plot.height + legend_height);
    let (width, height) = (canvas.plot.width, canvas.plot.height + legend_height + remark_height);
    let (title, decimal) = (svg::escape(&chart.title), if chart.locale.language == Language::Id { ',' } else { '.' });
    [
        format!(r#"<svg xmlns="http://www.w3.org/2000/svg" class="chart" viewBox="0 0 {width} {height}" role="img" "#),
        format!(r#"data-decimal="{decimal}" font-family="Noto Sans, system-ui, sans-serif" font-size="{FONT_SIZE}" "#),
        format!(r#"fill="{INK}"><title>{title}</title>"#),
        canvas.plot.axes(),
        series,
        rules,
        labels,
        legend,
        remark,
        "</svg>".to_owned(),
    ]
    .concat()
}

struct Canvas<'a> {
    chart: &'a Chart,
    plot: Plot<'a>,
    room: Room,
    series_legend: Vec<Entry>,
    rule_legend: Vec<Entry>,
    sloping_rules: usize,
    /// Guide lines that still need their labels.
    guides: Vec<(&'a str, [Point; 2])>,
}

impl<'a> Canvas<'a> {
    fn new(chart: &'a Chart) -> Self {
        let plot = Plot::new(chart);
        let room = Room::new(plot.frame);
        Self {
            chart,
            plot,
            room,
            series_legend: Vec::new(),
            rule_legend: Vec::new(),
            sloping_rules: 0,
            guides: Vec::new(),
        }
    }

    fn series(&mut self, series: &Series) -> String {
        let stretch =
            |points: &[Point]| thinned(points.iter().map(|&at| self.plot.pixel(at)).collect(), self.plot.frame);
        let stretches: Vec<_> = series.points.split(|&point| is_gap(point)).map(stretch).collect();
        let view = self.plot.view();
        let mut marked: Vec<_> = stretches.iter().flatten().copied().filter(|&point| view.contains(point)).collect();
        let is_dense = series.is_joined && marked.len() > MOST_MARKERS;
        let has_company = self.chart.series.iter().filter(|other| other.is_marked).count() > 1;
        let is_marked = series.is_marked && (!is_dense || has_company);
        if !is_marked {
            marked.clear();
        } else if is_dense {
            marked.dedup_by(|next, last| distance(*next, *last) < MARKER_SPACING);
        }
        // Dashes on a dense, noisy curve would hide its detail.
        let pen =
            if is_dense && series.is_marked { Pen::of_series(series.pen).solid() } else { Pen::of_series(series.pen) };
        let runs: Vec<_> =
            stretches.iter().filter(|_| series.is_joined).flat_map(|points| view.clip_all(points)).collect();
        let content = pen.line("line", &runs) + &pen.markers(&marked);
        let dots = marked.iter().map(|&(x, y)| vec![(x - 3.0, y - 3.0), (x + 3.0, y + 3.0)]).take(MOST_MARKERS);
        runs.into_iter().chain(dots).for_each(|line| self.room.avoid(line));
        self.series_legend.push(Entry { label: series.label.clone(), pen, is_joined: series.is_joined, is_marked });
        svg::group("series", &[("label", series.label.clone())], &content)
    }

    fn rule(&mut self, rule: &'a Rule) -> String {
        let entry = |label, pen| Entry { label, pen, is_joined: true, is_marked: false };
        let runs = self.plot.runs(rule.course);
        let mut pen = Pen::GUIDE;
        if let Course::Sloping(_) = rule.course {
            pen = Pen::of_rule(self.sloping_rules);
            self.sloping_rules += 1;
            self.rule_legend.push(entry(rule.label.clone(), pen));
        } else if let Some(&[start, end]) = runs.first().map(Vec::as_slice) {
            self.guides.push((&rule.label, [start, end]));
        }
        let before = rule.automatic.map(|course| self.plot.runs(course)).unwrap_or_default();
        let label = self.chart.locale.text("chart.automatic");
        if !before.is_empty() && !self.rule_legend.iter().any(|entry| entry.label == label) {
            self.rule_legend.push(entry(label, Pen::AUTOMATIC));
        }
        let content = Pen::AUTOMATIC.line("automatic", &before) + &pen.line("line", &runs);
        runs.into_iter().chain(before).for_each(|line| self.room.avoid(line));
        match &rule.construction {
            Some(name) => svg::group("construction", &self.construction_data(name, rule), &content),
            None => svg::group("guide", &[], &content),
        }
    }

    fn construction_data(&self, name: &str, rule: &Rule) -> Vec<(&'static str, String)> {
        let x = |value: f64| datum(value / self.chart.x.unit.size);
        let y = |value: f64| datum(value / self.chart.y.unit.size);
        let mut data = vec![
            ("construction", name.to_owned()),
            ("label", rule.label.clone()),
            ("overridden", rule.is_overridden.to_string()),
        ];
        match rule.course {
            Course::Sloping(line) => {
                let [a, b] = line.points();
                data.extend([("x1", x(a.0)), ("y1", y(a.1)), ("x2", x(b.0)), ("y2", y(b.1))]);
            }
            Course::Vertical(value) => data.extend([("along", "x".to_owned()), ("value", x(value))]),
            Course::Horizontal(value) => data.extend([("along", "y".to_owned()), ("value", y(value))]),
        }
        data
    }

    /// The marks, and the labels of marks and guide lines.
    fn labels(&mut self) -> String {
        let marks = self.chart.marks.iter().map(|(label, point)| (label, self.plot.pixel(*point)));
        let marks: Vec<_> = marks.filter(|&(_, point)| self.plot.view().contains(point)).collect();
        marks.iter().for_each(|&(_, point)| self.room.take(Rect::around(point, 11.0, 11.0)));
        let widest = self.plot.frame.width() - 12.0;
        let label = |area: Rect, text: &str| {
            let backing = svg::rect(area, r##"rx="2" fill="#fff" fill-opacity="0.85""##);
            svg::group("label", &[], &(backing + &svg::text(area.centre(), "middle", text)))
        };
        let mut content = String::new();
        for (text, point) in &self.chart.zones {
            let centre = self.plot.pixel(*point);
            if self.plot.view().contains(centre) {
                self.room.take(Rect::around(centre, text_width(text), 14.0));
                content += &svg::text(centre, "middle", text);
            }
        }
        for &(text, ends) in self.guides.iter().filter(|(text, _)| !text.is_empty()) {
            let text = fitted(text, widest);
            content.extend(self.room.beside(ends, text_width(&text) + 4.0).map(|area| label(area, &text)));
        }
        for &(text, point) in marks.iter().filter(|(text, _)| !text.is_empty()) {
            let text = fitted(text, widest);
            let Some(area) = self.room.near(point, text_width(&text) + 4.0) else { continue };
            if distance(point, area.nearest(point)) > 12.0 {
                content += &Pen::plain(INK, 0.6).line("leader", &[vec![point, area.nearest(point)]]);
            }
            content += &label(area, &text);
        }
        content.extend(marks.iter().map(|&(_, point)| svg::ring(point)));
        if self.chart.is_empty() {
            let text = self.chart.locale.text("chart.empty");
            content += &label(Rect::around(self.plot.frame.centre(), text_width(&text) + 12.0, 22.0), &text);
        }
        svg::group("marks", &[], &content)
    }

    /// The word that wild readings lie outside, from `top` down, and the height that it takes.
    fn remark(&self, top: f64) -> (String, f64) {
        let count = self.plot.left_outside();
        if count == 0 {
            return (String::new(), 0.0);
        }
        let text = self.chart.locale.text_with("chart.outside", &[("count", &count.to_string())]);
        let text = svg::text((self.plot.frame.right, top + REMARK_HEIGHT / 2.0), "end", &text);
        (svg::group("outside", &[("count", count.to_string())], &text), REMARK_HEIGHT)
    }

    fn legend(&self) -> (String, f64) {
        let entries = self.series_legend.iter().chain(&self.rule_legend).filter(|_| self.chart.size != Size::Card);
        let left = if self.chart.size == Size::Wide { self.plot.frame.left } else { 8.0 };
        legend::draw(entries, left, self.plot.width, self.plot.height)
    }
}
