use jiff::tz::TimeZone;
use lempung_soil::Sheet;
use lempung_soil::construction::{Construction, Signature};
use lempung_soil::line::{Plane, Scale};
use lempung_soil::unit::Dimension::{Duration, Length, Number, Pressure};

use super::geometry::Rect;
use super::*;
use crate::{Language, Units};

fn chart_on(locale: Locale, x_scale: Scale) -> Chart {
    let (x, y) = (Axis::new(locale, "field.pressure", Pressure, x_scale), Axis::linear(locale, "field.height", Length));
    Chart::new(locale, "section.charts", x, y.reversed())
}

fn chart(x_scale: Scale) -> Chart {
    chart_on(Locale::default(), x_scale)
}

/// The attribute `name`, the first time that it follows `after`.
fn attribute<'a>(svg: &'a str, after: &str, name: &str) -> &'a str {
    let rest = svg.split_once(after).unwrap().1.split_once(&format!(" {name}=\"")).unwrap().1;
    rest.split('"').next().unwrap()
}

fn number(svg: &str, after: &str, name: &str) -> f64 {
    attribute(svg, after, name).parse().unwrap()
}

/// The value at a pixel, as a script would work it out from the markup.
fn value_at(svg: &str, axis: &str, pixel: f64) -> f64 {
    let axis = format!("data-axis=\"{axis}\"");
    let scale = match attribute(svg, &axis, "data-scale") {
        "log" => Scale::Log,
        "root" => Scale::Root,
        _ => Scale::Linear,
    };
    let [min, max, from, to] = ["min", "max", "from", "to"].map(|name| number(svg, &axis, &format!("data-{name}")));
    scale.value(scale.position(min) + (scale.position(max) - scale.position(min)) * (pixel - from) / (to - from))
}

fn pixels(svg: &str, class: &str) -> Vec<Point> {
    let pairs = attribute(svg, &format!("class=\"{class}\""), "d").split(['M', 'L']).filter_map(|p| p.split_once(' '));
    pairs.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect()
}

fn values(svg: &str, class: &str) -> Vec<Point> {
    pixels(svg, class).into_iter().map(|(x, y)| (value_at(svg, "x", x), value_at(svg, "y", y))).collect()
}

fn rects(svg: &str, after: &str) -> Vec<Rect> {
    let rect = |rest: &str| {
        let [left, top, width, height] = ["x", "y", "width", "height"].map(|name| number(rest, "rect", name));
        Rect { left, top, right: left + width, bottom: top + height }
    };
    svg.split(after).skip(1).map(rect).collect()
}

#[test]
fn a_script_recovers_the_values_in_the_readers_units_on_every_scale() {
    let points = [(49.03325, 1.0), (196.133, 2.5), (784.532, 6.0)];
    for scale in [Scale::Linear, Scale::Root, Scale::Log] {
        let svg = chart_on(Locale::new(Language::Id, Units::KgCm2), scale).curve("", points).svg();
        assert_eq!(attribute(&svg, "data-axis=\"x\"", "data-unit"), "kg/cm²");
        assert_eq!(values(&svg, "line").len(), 3);
        for ((x, y), expected) in values(&svg, "line").into_iter().zip([(0.5, 1.0), (2.0, 2.5), (8.0, 6.0)]) {
            assert!((x / expected.0 - 1.0).abs() < 0.005 && (y - expected.1).abs() < 0.005, "{scale:?}: {x}, {y}");
        }
        assert!(pixels(&svg, "line")[2].1 > pixels(&svg, "line")[0].1, "a reversed axis grows downwards");
    }
}

#[test]
fn ticks_have_the_readers_decimal_mark() {
    let svg =
        |language| chart_on(Locale::new(language, Units::Si), Scale::Log).curve("", [(0.1, 0.0), (900.0, 3.0)]).svg();
    assert!(svg(Language::Id).contains(">0,1<") && svg(Language::Id).contains(">1,5<"));
    assert!(svg(Language::En).contains(">0.1<") && svg(Language::En).contains(">1.5<"));
}

#[test]
fn thinning_keeps_a_single_spike_even_if_x_wanders() {
    for wander in [0.0, 900.0] {
        let reading =
            |i: u32| (f64::from(i) + f64::from(i % 2) * wander, if i == 31_337 { 9.0 } else { f64::from(i % 7) });
        let points = values(&chart(Scale::Linear).curve("", (0..60_000).map(reading)).svg(), "line");
        assert!(points.len() <= 3000);
        assert!(points.iter().any(|&(_, y)| (y - 9.0).abs() < 0.01));
    }
}

#[test]
fn a_semicircle_is_round_in_every_size() {
    let axis = Axis::linear(Locale::default(), "field.pressure", Pressure);
    let mohr = Chart::new(Locale::default(), "", axis.clone(), axis).semicircle("", 100.0, 420.0);
    for size in [Size::Wide, Size::Narrow, Size::Card] {
        let arc = pixels(&mohr.clone().size(size).svg(), "line");
        let (start, end) = (arc[0], arc[arc.len() - 1]);
        let centre = ((start.0 + end.0) / 2.0, start.1);
        assert!(arc.iter().all(|&point| (geometry::distance(point, centre) - (centre.0 - start.0)).abs() < 0.2));
    }
}

#[test]
fn degenerate_data_gives_only_finite_numbers() {
    let awkward = [0.0, -1.0, 5e-324, 1e-20, 1.0, 1.0 + 1e-15, 1e29, f64::MAX, f64::NAN, f64::NEG_INFINITY];
    let clock = Axis::clock(Locale::default(), "", TimeZone::UTC);
    let clock = Chart::new(Locale::default(), "", clock, Axis::log(Locale::default(), "", Number));
    for base in [chart(Scale::Linear).equal_axes(), chart(Scale::Root), chart(Scale::Log), clock] {
        assert!(base.svg().contains("Belum ada data"));
        for (a, b) in awkward.into_iter().flat_map(|a| awkward.map(|b| (a, b))) {
            let chart = base.clone().curve("", [(a, b), (b, a)]).mark("", Some((a, a))).vertical("", Some(b));
            let svg = chart.svg() + &chart.zoom(Some(a..=b), None).svg();
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{a}, {b}");
        }
    }
}

#[test]
fn crowded_labels_stay_apart_and_inside_the_frame() {
    let corner = chart(Scale::Linear).size(Size::Narrow).curve("", [(0.0, 0.0), (10.0, 10.0)]);
    let crowded = (0..6).fold(corner, |chart, i| chart.mark(format!("t₅₀ = {i} menit"), Some((0.0, 0.0))));
    let svg = crowded.vertical("x".repeat(200), Some(0.0)).svg();
    let labels = rects(&svg, "class=\"label\"");
    let frame = rects(&svg, "class=\"grid major\"")[0];
    assert_eq!(labels.len(), 7);
    for (index, label) in labels.iter().enumerate() {
        assert!(frame.contains((label.left, label.top)) && frame.contains((label.right, label.bottom)));
        assert!(!labels[..index].iter().any(|other| other.grown(-0.1).overlaps(*label)));
    }
}

#[test]
fn text_is_escaped() {
    let text = || "<b a=\"1\">&\u{0}".to_owned();
    let axis = Axis::linear(Locale::default(), text(), Number);
    let chart = Chart::new(Locale::default(), text(), axis.clone(), axis).curve(text(), [(1.0, 1.0)]);
    let svg = chart.mark(text(), Some((1.0, 1.0))).svg();
    assert!(!svg.contains("<b") && !svg.contains('\0'));
    assert!(svg.contains("<title>&lt;b a=&quot;1&quot;&gt;&amp; </title>"));
}

#[test]
fn an_overridden_construction_has_handles_and_shows_its_automatic_course() {
    let plane = Plane { x: Pressure, x_scale: Scale::Log, y: Length };
    let line = |y| Line::through(plane, (10.0, y), (100.0, y + 1.0));
    let mut analysis = lempung_soil::analyze(&Sheet { kind: &lempung_soil::cbr::KIND, root: Default::default() });
    analysis.constructions = vec![Construction {
        name: "virgin".to_owned(),
        figure: Figure::Line { plane, automatic: line(1.0), used: line(2.0) },
        overridden: Some(Signature { by: String::new(), reason: String::new() }),
    }];
    let svg = chart(Scale::Log).points("", [(1.0, 0.0), (1000.0, 4.0)]).construction("", &analysis, "virgin").svg();
    let handles =
        ["x1", "y1", "x2", "y2"].map(|name| number(&svg, "data-construction=\"virgin\"", &format!("data-{name}")));
    assert_eq!(handles, [10.0, 2.0, 100.0, 3.0]);
    for (class, y_at_one) in [("automatic", 0.0), ("line", 1.0)] {
        assert!(values(&svg, class).iter().all(|&(x, y)| (y - x.log10() - y_at_one).abs() < 0.01));
    }
}

#[test]
fn a_zoom_clips_the_curve_and_refits_y() {
    let svg = chart(Scale::Linear)
        .curve("", (0..=100).map(|i| (f64::from(i), f64::from(i))))
        .zoom(Some(20.5..=30.5), None)
        .svg();
    assert!(values(&svg, "line").iter().all(|&(x, _)| (20.49..30.51).contains(&x)));
    assert!(number(&svg, "data-axis=\"y\"", "data-max") < 40.0);
}

#[test]
fn a_clock_axis_reads_local_time_and_dates_its_midnights() {
    let locale = Locale::default();
    let start = "2026-08-16T20:00+07:00".parse::<jiff::Timestamp>().unwrap().as_second() as f64;
    let clock = Axis::clock(locale, "", TimeZone::get("Asia/Jakarta").unwrap());
    let chart = Chart::new(locale, "", clock, Axis::linear(locale, "", Duration));
    let svg = chart.curve("", [(start, 0.0), (start + 8.0 * 3600.0, 1.0)]).svg();
    assert!([">20:00<", ">17/8<", ">04:00<"].iter().all(|label| svg.contains(label)), "{svg}");
}

#[test]
fn no_line_is_drawn_across_a_gap() {
    let svg = chart(Scale::Linear).curve("", [(0.0, 0.0), (1.0, 1.0), (2.0, f64::NAN), (3.0, 1.0), (4.0, 2.0)]).svg();
    let commands: String = attribute(&svg, "class=\"line\"", "d").matches(['M', 'L']).collect();
    assert_eq!(commands, "MLML");
}

#[test]
fn a_wild_reading_is_left_outside_and_the_chart_says_so() {
    let readings = |wild: Point| (0..20).map(f64::from).map(move |x| if x == 7.0 { wild } else { (x, x.sqrt()) });
    for wild in [(7.0, 265.0), (7.0, -9999.0), (700.0, 2.6)] {
        let svg = chart(Scale::Linear).curve("", readings(wild)).svg();
        let [x_max, y_min, y_max] = [("x", "max"), ("y", "min"), ("y", "max")]
            .map(|(axis, end)| number(&svg, &format!("data-axis=\"{axis}\""), &format!("data-{end}")));
        assert!(x_max <= 25.0 && y_min >= -1.0 && y_max <= 6.0, "{wild:?}: {x_max}, {y_min} to {y_max}");
        assert_eq!(attribute(&svg, "class=\"outside\"", "data-count"), "1");
    }
    // A result that rests on the reading must be seen.
    let marked = chart(Scale::Linear).curve("", readings((7.0, 265.0))).mark("", Some((7.0, 265.0))).svg();
    assert!(!marked.contains("outside"));
}

#[test]
fn a_jump_from_zero_and_a_last_reading_next_morning_are_not_wild() {
    let times = [0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0, 120.0, 1440.0];
    let readings = times.map(|time: f64| (time, if time > 0.0 { 1.0 + 0.01 * time.log10() } else { 0.0 }));
    assert!(!chart(Scale::Linear).curve("", readings).svg().contains("outside"));
}
