//! The charts of an oedometer test, with their constructions.

use lempung_soil::Analysis;
use lempung_soil::finding::Place;
use lempung_soil::oedometer::{Knee, Ordinate, Reduction, Step};
use lempung_soil::primary::Progress;
use lempung_soil::unit::Dimension;

use crate::chart::{Axis, Chart, Size, tame_range};
use crate::datum::Show;
use crate::locale::Locale;
use crate::view::Section;

/// The root-time chart ends at this multiple of t90, since a whole day would squeeze the construction to its edge.
const ROOT_TIME_REACH: f64 = 4.0;

/// As in "t₅₀ = 5,8 menit".
pub(in crate::views) fn equals(locale: Locale, symbol: &str, value: impl Show) -> String {
    format!("{} = {}", locale.text(symbol), locale.measure(value))
}

/// The ends of the steps against log pressure, if there are at least two.
pub(in crate::views) fn against_pressure(locale: Locale, title: &str, run: &Reduction) -> Option<Chart> {
    let ordinate = Ordinate::of(&run.specimen)?;
    let label = if run.specimen.solids_height.is_some() { "field.void_ratio" } else { "oedometer.height_change" };
    let points: Vec<_> = run.steps.iter().filter_map(|step| ordinate.point(step)).collect();
    let x = Axis::log(locale, "field.pressure", Dimension::Pressure);
    let y = Axis::linear(locale, label, ordinate.plane().y);
    (points.len() > 1).then(|| Chart::new(locale, title, x, y).curve("", points))
}

/// The same, with the lines that Cc and Cs come from.
pub(in crate::views) fn compression_curve(locale: Locale, analysis: &Analysis, run: &Reduction) -> Option<Chart> {
    let chart = against_pressure(locale, "oedometer.curve", run)?;
    Some(chart.construction("result.virgin", analysis, "virgin").construction("result.rebound", analysis, "rebound"))
}

/// Adds Casagrande's construction at a knee, whose constructions are under `name`.
pub(in crate::views) fn with_knee(chart: Chart, analysis: &Analysis, name: &str, knee: Option<Knee>) -> Chart {
    /// The horizontal and the bisector run to this multiple of the knee's pressure.
    const REACH: f64 = 4.0;
    let Some(Knee { point, bisector }) = knee else { return chart };
    let end = point.0 * REACH;
    chart
        .path("oedometer.bisector", [(end, point.1), point, (end, bisector.y_at(end))])
        .construction("result.tangent", analysis, &format!("{name}/tangent"))
        .construction("", analysis, &format!("{name}/knee"))
}

/// Both constructions for every step that has a curve, except the one whose number is `shown_elsewhere`.
pub(in crate::views) fn time_curves(
    locale: Locale,
    analysis: &Analysis,
    run: &Reduction,
    shown_elsewhere: Option<u64>,
) -> Section {
    let plots = || run.steps.iter().enumerate().map(|(index, step)| TimePlot { locale, analysis, index, step });
    let timed = plots().filter(|plot| !plot.step.progress.points.is_empty() && Some(plot.step.step) != shown_elsewhere);
    // The moments of loading come last, so that each step's two constructions stay side by side.
    let curves = timed.flat_map(|plot| [plot.root_time(), plot.log_time().size(Size::Narrow)]);
    let charts = curves.chain(plots().filter_map(|plot| plot.loading()));
    Section::new(locale, "time_curves", "oedometer.time_curves").appendix().charts(charts)
}

/// The start of a record against its own clock, with the construction `name`, if the load did not go on at time zero.
pub(in crate::views) fn loading(
    locale: Locale,
    title: String,
    analysis: &Analysis,
    name: &str,
    progress: &Progress,
) -> Option<Chart> {
    let x = Axis::linear(locale, "oedometer.recorded_time", Dimension::Duration);
    let y = Axis::linear(locale, "result.compression", Dimension::Length).reversed();
    let label = equals(locale, "result.loaded_at", progress.loaded_at.unwrap_or_default().figures(3));
    let chart = Chart::new(locale, title, x, y).curve("", progress.opening.iter().copied());
    (!progress.opening.is_empty()).then(|| chart.construction(label, analysis, name).size(Size::Narrow))
}

/// One step's compression against time.
pub(in crate::views) struct TimePlot<'a> {
    pub locale: Locale,
    pub analysis: &'a Analysis,
    pub index: usize,
    pub step: &'a Step,
}

impl TimePlot<'_> {
    pub fn log_time(&self) -> Chart {
        let (locale, found) = (self.locale, self.step.progress.log_time.as_ref());
        self.chart("result.log_time", Axis::log(locale, "field.time", Dimension::Duration))
            .construction("result.tangent", self.analysis, &self.name("log_time/tangent"))
            .construction("result.tail", self.analysis, &self.name("log_time/tail"))
            .construction("result.first_tail", self.analysis, &self.name("log_time/first_tail"))
            .points("oedometer.left_out", self.step.progress.left_out.iter().copied())
            .construction("result.dial_stopped", self.analysis, &self.name("dial_stopped"))
            .construction("result.d0", self.analysis, &self.name("log_time/d0"))
            .mark(equals(locale, "result.t50", found.map(|log| log.t50)), found.map(|log| (log.t50, log.d50)))
            .mark(equals(locale, "result.t100", found.map(|log| log.t100)), found.map(|log| (log.t100, log.d100)))
            .zoom(None, self.span(found.map(|log| log.d0.to_mm())))
    }

    fn root_time(&self) -> Chart {
        let (locale, found) = (self.locale, self.step.progress.root_time.as_ref());
        let reach = found.zip(self.step.duration).map(|(root, duration)| duration.min(root.t90 * ROOT_TIME_REACH));
        self.chart("result.root_time", Axis::root(locale, "field.time", Dimension::Duration))
            .construction("result.early", self.analysis, &self.name("root_time/early"))
            .line("oedometer.second_line", found.map(|root| root.second_line))
            .mark(equals(locale, "result.t90", found.map(|root| root.t90)), found.map(|root| (root.t90, root.d90)))
            .zoom(reach.map(|reach| 0.0..=reach.to_minutes()), self.span(found.map(|root| root.d0.to_mm())))
            .size(Size::Narrow)
    }

    fn loading(&self) -> Option<Chart> {
        loading(
            self.locale,
            self.title("result.loaded_at"),
            self.analysis,
            &self.name("loaded_at"),
            &self.step.progress,
        )
    }

    fn title(&self, what: &str) -> String {
        let (step, pressure) = (self.locale.place(Place::Step(self.index)), self.locale.measure(self.step.pressure));
        format!("{step}, {pressure}: {}", self.locale.text(what).to_lowercase())
    }

    fn chart(&self, method: &str, time: Axis) -> Chart {
        let (locale, progress, title) = (self.locale, &self.step.progress, self.title(method));
        let y = Axis::linear(locale, "result.compression", Dimension::Length).reversed();
        Chart::new(locale, title, time, y)
            .path("", progress.curve.iter().copied())
            .points("", progress.points.iter().copied())
    }

    /// The readings' range, widened to take in the corrected zero.
    fn span(&self, d0: Option<f64>) -> Option<std::ops::RangeInclusive<f64>> {
        const MARGIN: f64 = 0.08;
        let Progress { points, left_out, .. } = &self.step.progress;
        let (low, high) = tame_range(points.iter().chain(left_out).map(|&(_, value)| value))?;
        let (low, high) = (low.min(d0?), high.max(d0?));
        Some(low - MARGIN * (high - low)..=high + MARGIN * (high - low))
    }

    fn name(&self, construction: &str) -> String {
        format!("steps/{}/{construction}", self.index)
    }
}

#[cfg(test)]
mod tests {
    use lempung_soil::Results;
    use serde_json::json;

    use super::*;

    #[test]
    fn the_moment_of_loading_is_drawn_where_it_can_be_moved() {
        let dial = |second: u32| if second > 30 { 0.1 + 0.02 * f64::from(second - 30).sqrt() } else { 0.0 };
        let rows: String = (0..300).map(|second| format!("100,{second},{:.3}\n", dial(second))).collect();
        let specimen = json!({"height": "20 mm", "readings": format!("pressure (kPa),time (s),dial (mm)\n{rows}")});
        let moved = json!([{"construction": "steps/0/loaded_at", "value": "24 s", "by": "Checker", "reason": "Noted"}]);
        for (overrides, minutes) in [(json!([]), "0.5"), (moved, "0.4")] {
            let document =
                json!({"test": "consolidation", "dial": "rises", "specimen": specimen, "override": overrides});
            let analysis = lempung_soil::analyze(&lempung_sheet::from_json(&document).unwrap());
            let Results::Consolidation(results) = &analysis.results else { panic!("not a consolidation") };
            let plot =
                TimePlot { locale: Locale::default(), analysis: &analysis, index: 0, step: &results.run.steps[0] };
            let svg = plot.loading().unwrap().svg();
            assert!(svg.contains(r#"data-construction="steps/0/loaded_at""#), "{svg}");
            assert!(svg.contains(&format!(r#"data-along="x" data-value="{minutes}""#)), "{svg}");
        }
    }
}
