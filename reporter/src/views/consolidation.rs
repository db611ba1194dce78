//! What a consolidation report shows.

use lempung_soil::Analysis;
use lempung_soil::consolidation::Consolidation;
use lempung_soil::form::Choice;
use lempung_soil::oedometer::{Indices, Reduction, Step};
use lempung_soil::quantity::Diffusivity;
use lempung_soil::unit::Dimension;

use super::oedometer::charts::{self, equals};
use super::oedometer::tables;
use crate::chart::{Axis, Chart, Size};
use crate::datum::Show;
use crate::locale::Locale;
use crate::view::{Section, View};

/// The strain-energy chart ends at this multiple of the yield pressure, so that its corner can be seen.
const WORK_REACH: f64 = 5.5;

pub(super) fn view(view: View, analysis: &Analysis, results: &Consolidation) -> View {
    let (locale, run) = (view.locale, &results.run);
    headlines(view, results)
        .section(results_section(locale, results))
        .section(charts_section(locale, analysis, results))
        .section(tables::specimen(locale, run))
        .section(method(locale, results))
        .section(charts::time_curves(locale, analysis, run, None))
        .section(tables::readings(locale, run))
}

/// A test of one load was done for its cv.
fn headlines(view: View, results: &Consolidation) -> View {
    let indices = &results.indices;
    if let (None, Some(step)) = (indices.compression_ratio, results.run.steps.last()) {
        let (root, log) = (step.progress.root_time.as_ref(), step.progress.log_time.as_ref());
        return view
            .headline("result.t90", root.map(|root| root.t90))
            .headline("oedometer.cv_root", step.cv_by_root_time())
            .headline("result.t50", log.map(|log| log.t50))
            .headline("oedometer.cv_log", step.cv_by_log_time());
    }
    let view = match results.run.specimen.initial.void_ratio {
        Some(_) => view
            .headline("result.compression_index", indices.compression_index.decimals(3))
            .headline("result.recompression_index", indices.recompression_index.decimals(3))
            .headline("result.swelling_index", indices.swelling_index.decimals(3)),
        None => view
            .headline("result.compression_ratio", indices.compression_ratio)
            .headline("result.recompression_ratio", indices.recompression_ratio)
            .headline("result.swelling_ratio", indices.swelling_ratio),
    };
    view.headline("result.preconsolidation", results.preconsolidation.adopted.figures(3))
        .headline("result.ocr", results.ocr.decimals(2))
}

fn results_section(locale: Locale, results: &Consolidation) -> Section {
    let (found, run) = (&results.preconsolidation, &results.run);
    let ends = tables::steps(locale, run, |_| true)
        .caption("oedometer.ends")
        .column("result.duration", |step| step.duration.figures(3))
        .column("oedometer.final_dial", |step| step.dial.decimals(3))
        .column("field.deflection", |step| step.deflection.decimals(3))
        .column("result.compression", |step| step.compression.decimals(3))
        .column("result.strain", |step| step.strain.decimals(2))
        .column("field.height", |step| step.height.decimals(3))
        .column("field.void_ratio", |step| step.void_ratio.decimals(3))
        .column("result.av", |step| step.av.decimals(4))
        .column("result.mv", |step| step.mv.decimals(4));
    Section::results(locale)
        .fact("result.casagrande", found.casagrande.figures(3))
        .fact("result.pacheco_silva", found.pacheco_silva.figures(3))
        .fact("result.strain_energy", found.strain_energy.figures(3))
        .fact("result.spread", found.spread.decimals(0))
        .table(ends)
        .table(tables::rates(locale, run))
}

fn charts_section(locale: Locale, analysis: &Analysis, results: &Consolidation) -> Section {
    let (found, run) = (&results.preconsolidation, &results.run);
    let casagrande = charts::compression_curve(locale, analysis, run).map(|chart| {
        charts::with_knee(chart, analysis, "preconsolidation", found.knee)
            .construction("result.recompression", analysis, "recompression")
            .vertical(equals(locale, "oedometer.pc", found.adopted.figures(3)), found.adopted)
            .vertical(equals(locale, "oedometer.p0", run.specimen.in_situ_stress), run.specimen.in_situ_stress)
    });
    let pacheco_silva = found.pacheco_silva_path.and_then(|path| {
        let chart = charts::against_pressure(locale, "result.pacheco_silva", run)?
            .construction("result.virgin", analysis, "virgin")
            .path("oedometer.path", path)
            .mark(equals(locale, "oedometer.pc", found.pacheco_silva.figures(3)), path.last().copied());
        Some(chart.size(Size::Narrow))
    });
    let pressure = Axis::linear(locale, "field.pressure", Dimension::Pressure).with_zero();
    let work = Axis::linear(locale, "oedometer.work", Dimension::Pressure).with_zero();
    let strain_energy = Chart::new(locale, "result.strain_energy", pressure, work)
        .points("", found.work.iter().copied().filter(|_| found.strain_energy.is_some()))
        .construction("result.work_before", analysis, "preconsolidation/work_before")
        .construction("result.work_after", analysis, "preconsolidation/work_after")
        .vertical(equals(locale, "oedometer.pc", found.strain_energy.figures(3)), found.strain_energy)
        .zoom(found.strain_energy.map(|pressure| 0.0..=WORK_REACH * pressure.to_kpa()), None)
        .size(Size::Narrow);
    Section::of_charts(locale)
        .charts(casagrande)
        .charts(pacheco_silva)
        .chart(strain_energy)
        .charts(coefficient_charts(locale, run))
}

/// cv and mv against pressure, for the loads that are greater than any before them.
fn coefficient_charts(locale: Locale, run: &Reduction) -> Vec<Chart> {
    let mut loading: Vec<&Step> = run.steps.iter().collect();
    loading.dedup_by(|step, last| step.pressure <= last.pressure);
    if loading.iter().filter(|step| step.mv.is_some()).count() < 2 {
        return Vec::new();
    }
    let chart = |title, label, dimension| {
        let pressure = Axis::log(locale, "field.pressure", Dimension::Pressure);
        Chart::new(locale, title, pressure, Axis::linear(locale, label, dimension).with_zero()).size(Size::Narrow)
    };
    let cv = |of: fn(&Step) -> Option<Diffusivity>| loading.iter().filter_map(move |step| step.pressure.zip(of(step)));
    vec![
        chart("oedometer.cv_chart", "result.cv", Dimension::Diffusivity)
            .curve("result.root_time", cv(Step::cv_by_root_time))
            .curve("result.log_time", cv(Step::cv_by_log_time)),
        chart("oedometer.mv_chart", "result.mv", Dimension::Compressibility)
            .curve("", loading.iter().filter_map(|step| step.pressure.zip(step.mv))),
    ]
}

fn method(locale: Locale, results: &Consolidation) -> Section {
    let Indices { compression_ratio, recompression_source, swelling_ratio, .. } = results.indices;
    let how = |is_found: bool, key| is_found.then(|| locale.text(key));
    let source = recompression_source.map(|source| locale.choice(source.name()));
    tables::method(locale, &results.run)
        .fact("result.compression_index", how(compression_ratio.is_some(), "oedometer.how_virgin"))
        .fact("result.recompression_index", source)
        .fact("result.swelling_index", how(swelling_ratio.is_some(), "oedometer.how_rebound"))
        .fact(
            "result.preconsolidation",
            how(results.preconsolidation.adopted.is_some(), "oedometer.how_preconsolidation"),
        )
}
