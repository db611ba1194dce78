//! The charts of a triaxial report.

use lempung_soil::Analysis;
use lempung_soil::envelope::{Circle, Envelope};
use lempung_soil::finding::Place;
use lempung_soil::line::Line;
use lempung_soil::primary::Progress;
use lempung_soil::quantity::{Pressure, Quantity};
use lempung_soil::triaxial::{Drainage, Stress, Triaxial};
use lempung_soil::unit::Dimension;

use super::Stage;
use crate::chart::{Axis, Chart, Size};
use crate::locale::Locale;
use crate::view::Section;
use crate::views::common::equation;
use crate::views::oedometer::charts::loading;

/// The root-time plot ends at this many times t90, or its straight part would be lost in the corner.
const ROOT_TIME_REACH: f64 = 4.0;

/// Total or effective stress.
struct Terms<'a> {
    envelope: Option<&'a Envelope>,
    construction: &'static str,
    circle: fn(&Stress) -> Option<Circle>,
    mohr_title: &'static str,
    normal_stress: &'static str,
}

pub(super) fn shear(locale: Locale, analysis: &Analysis, results: &Triaxial, stages: &[Stage]) -> Section {
    let total = Terms {
        envelope: results.total.as_ref(),
        construction: Triaxial::TOTAL,
        circle: Stress::total_circle,
        mohr_title: "triaxial.mohr_total",
        normal_stress: "triaxial.normal_stress",
    };
    let effective = Terms {
        envelope: results.effective.as_ref(),
        construction: Triaxial::EFFECTIVE,
        circle: Stress::effective_circle,
        mohr_title: "triaxial.mohr_effective",
        normal_stress: "triaxial.effective_normal_stress",
    };
    let terms: &[Terms] = match results.settings.drainage {
        Drainage::Uu => &[total],
        Drainage::Cu => &[effective, total],
        Drainage::Cd => &[effective],
    };
    let responses = [
        against_strain(locale, stages, "field.excess_pore_pressure", |stress| stress.excess_pore_pressure),
        against_strain(locale, stages, "field.volumetric_strain", |stress| stress.volumetric_strain),
        against_strain(locale, stages, "triaxial.stress_ratio", Stress::stress_ratio),
    ];
    // In total stress every path is the same straight line at 45°, which shows nothing.
    let paths = terms.first().filter(|_| results.settings.drainage != Drainage::Uu);
    Section::of_charts(locale)
        .charts(terms.iter().map(|terms| mohr(locale, analysis, stages, terms)))
        .chart(deviator(locale, analysis, stages, "field.deviator"))
        .charts(responses.map(|chart| chart.size(Size::Narrow)))
        .charts(paths.map(|terms| stress_paths(locale, stages, terms)))
}

/// The deviator stress, under the name `label`, with each point of failure.
pub(super) fn deviator(locale: Locale, analysis: &Analysis, stages: &[Stage], label: &str) -> Chart {
    stages.iter().fold(against_strain(locale, stages, label, |stress| Some(stress.deviator)), |chart, stage| {
        (chart.construction("", analysis, &stage.shear.construction))
            .mark("", stage.shear.failure.map(|failure| (failure.strain, failure.deviator)))
    })
}

fn stress_axis(locale: Locale, label: &str) -> Axis {
    Axis::linear(locale, label, Dimension::Pressure).with_zero()
}

fn mohr(locale: Locale, analysis: &Analysis, stages: &[Stage], terms: &Terms) -> Chart {
    let (x, y) = (stress_axis(locale, terms.normal_stress), stress_axis(locale, "triaxial.shear_stress"));
    let circles = stages.iter().fold(Chart::new(locale, terms.mohr_title, x, y), |chart, stage| {
        let Some(Circle { centre, radius }) = stage.shear.failure.as_ref().and_then(terms.circle) else { return chart };
        chart.semicircle(stage.name.clone(), centre - radius, centre + radius)
    });

    circles.construction(equation(locale, terms.envelope), analysis, terms.construction)
}

/// Hand readings are marked; a smoothed curve has none to mark.
fn with_stage<X: Quantity, Y: Quantity>(
    chart: Chart,
    stage: &Stage,
    read: impl Fn(&Stress) -> Option<(X, Y)>,
) -> Chart {
    let points = stage.shear.stresses.iter().filter_map(read);
    if stage.shear.is_smoothed {
        chart.path(stage.name.clone(), points)
    } else {
        chart.curve(stage.name.clone(), points)
    }
}

fn against_strain<Y: Quantity>(locale: Locale, stages: &[Stage], label: &str, read: fn(&Stress) -> Option<Y>) -> Chart {
    let x = Axis::linear(locale, "field.axial_strain", Dimension::Percent).with_zero();
    let y = Axis::linear(locale, label, Y::DIMENSION);
    let y = match Y::DIMENSION {
        // Compression is drawn downwards, as the specimen moves.
        Dimension::Percent => y.reversed(),
        Dimension::Pressure => y.with_zero(),
        _ => y,
    };
    let title = locale.text_with("triaxial.against_strain", &[("what", &locale.text(label))]);
    (stages.iter()).fold(Chart::new(locale, title, x, y), |chart, stage| {
        with_stage(chart, stage, |at| Some((at.strain, read(at)?)))
    })
}

fn stress_paths(locale: Locale, stages: &[Stage], terms: &Terms) -> Chart {
    let top = |stress: &Stress| (terms.circle)(stress).map(|circle| (circle.centre, circle.radius));
    let (x, y) = (stress_axis(locale, "triaxial.centre"), stress_axis(locale, "triaxial.radius"));
    let chart = Chart::new(locale, "triaxial.stress_paths", x, y).equal_axes();
    let chart = (stages.iter())
        .fold(chart, |chart, stage| with_stage(chart, stage, top).mark("", stage.shear.failure.as_ref().and_then(top)));
    let failure_line = terms.envelope.and_then(|envelope| {
        let point = |centre| (centre, envelope.radius_at(Pressure::kpa(centre)).to_kpa());
        Line::through(envelope.line.plane(), point(0.0), point(100.0))
    });
    chart.line("triaxial.failure_line", failure_line)
}

pub(super) fn consolidation(locale: Locale, analysis: &Analysis, results: &Triaxial) -> Vec<Chart> {
    let specimens = results.specimens.iter().enumerate();
    let done = specimens.filter_map(|(index, specimen)| Some((index, &specimen.consolidation.as_ref()?.progress)));
    let openings = done.clone().filter_map(|(index, progress)| {
        let title =
            format!("{}: {}", locale.place(Place::Specimen(index)), locale.text("result.loaded_at").to_lowercase());
        loading(locale, title, analysis, &format!("specimens/{index}/consolidation/loaded_at"), progress)
    });
    done.flat_map(|(index, progress)| time_charts(locale, analysis, index, progress)).chain(openings).collect()
}

fn time_charts(locale: Locale, analysis: &Analysis, index: usize, progress: &Progress) -> [Chart; 2] {
    let chart = |title, time: Axis| {
        let title = locale.text_with(title, &[("name", &locale.place(Place::Specimen(index)))]);
        let outflow = Axis::linear(locale, "triaxial.outflow", Dimension::Length).reversed();
        let chart = Chart::new(locale, title, time, outflow).size(Size::Narrow);
        chart.path("", progress.curve.iter().copied()).points("", progress.points.iter().copied())
    };
    let name = |construction| format!("specimens/{index}/consolidation/{construction}");
    let (root, log) = (progress.root_time.as_ref(), progress.log_time.as_ref());
    [
        chart("triaxial.root_chart", Axis::root(locale, "field.time", Dimension::Duration))
            .zoom(root.map(|root| 0.0..=ROOT_TIME_REACH * root.t90.to_minutes()), None)
            .construction("", analysis, &name("root_time/early"))
            .line("", root.map(|root| root.second_line))
            .mark("result.t90", root.map(|root| (root.t90, root.d90))),
        chart("triaxial.log_chart", Axis::log(locale, "field.time", Dimension::Duration))
            .construction("", analysis, &name("log_time/tangent"))
            .construction("", analysis, &name("log_time/tail"))
            .construction("", analysis, &name("log_time/first_tail"))
            .points("oedometer.left_out", progress.left_out.iter().copied())
            .construction("result.dial_stopped", analysis, &name("dial_stopped"))
            .construction("", analysis, &name("log_time/d0"))
            .mark("result.t50", log.map(|log| (log.t50, log.d50))),
    ]
}
