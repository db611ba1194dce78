//! What the opinions on a footing's bearing capacity and settlement show.

use lempung_soil::finding::Severity;
use lempung_soil::form::Choice;
use lempung_soil::interpretation::bearing::{Bearing, Failure};
use lempung_soil::interpretation::ground::Ground;
use lempung_soil::interpretation::settlement::{Moment, Settlement};
use lempung_soil::outline::Outline;
use lempung_soil::quantity::{Duration, Length};
use lempung_soil::unit::Dimension;

use super::{downwards, outline};
use crate::chart::{Axis, Chart};
use crate::datum::{Datum, Show};
use crate::locale::Locale;
use crate::view::{Paragraph, Section, Table, View};

/// The settlement is drawn at this many times in each log cycle.
const CHORDS_IN_CYCLE: f64 = 20.0;

pub(in crate::views) fn bearing(view: View, found: &Bearing) -> View {
    let (locale, capacity) = (view.locale, found.capacity);
    let terms = capacity.zip(found.factors).map(|(capacity, factors)| {
        [
            ("bearing-capacity.cohesion_term", factors.nc, capacity.cohesion_shape_factor, capacity.cohesion_term),
            ("bearing-capacity.overburden_term", factors.nq, 1.0, capacity.overburden_term),
            ("bearing-capacity.weight_term", factors.ngamma, capacity.weight_shape_factor, capacity.weight_term),
        ]
    });
    let terms = Table::of(locale, terms.into_iter().flatten())
        .column("bearing-capacity.term", |term| locale.text(term.0))
        .column("bearing-capacity.factor", |term| term.1.decimals(2))
        .column("bearing-capacity.shape_factor", |term| term.2.decimals(2))
        .column("field.pressure", |term| term.3);
    let reduced = found.factors.filter(|_| found.failure == Failure::Local);
    let section = Section::results(locale)
        .table(terms)
        .fact("bearing-capacity.used_cohesion", reduced.map(|factors| factors.used_cohesion))
        .fact("bearing-capacity.used_friction_angle", reduced.map(|factors| factors.used_friction_angle))
        .fact("bearing-capacity.overburden", capacity.map(|capacity| capacity.overburden))
        .fact("bearing-capacity.net_ultimate", capacity.map(|capacity| capacity.net_ultimate))
        .fact("bearing-capacity.net_allowable", capacity.map(|capacity| capacity.net_allowable));
    let given = assumed(locale, found.outline, found.depth, found.ground)
        .fact("field.cohesion", found.cohesion)
        .fact("field.friction_angle", found.friction_angle)
        .fact("field.failure", locale.choice(found.failure.name()))
        .fact("field.safety_factor", found.safety_factor.decimals(1));
    with_opinion_notice(view)
        .headline("field.ultimate", capacity.map(|capacity| capacity.ultimate))
        .headline("bearing-capacity.allowable", capacity.map(|capacity| capacity.allowable))
        .headline("bearing-capacity.allowable_load", capacity.map(|capacity| capacity.allowable_load))
        .section(section)
        .section(given)
        .section(Section::method(locale).paragraph("bearing-capacity.method"))
}

pub(in crate::views) fn settlement(view: View, found: &Settlement) -> View {
    let locale = view.locale;
    let years = |time: Option<Duration>| time.in_unit("year").figures(3);
    let course = Table::of(locale, &found.course)
        .column("field.time", |moment| moment.time.in_unit("year").figures(2))
        .column("settlement.degree", |moment| moment.degree.decimals(1))
        .column("settlement.primary", |moment| moment.primary.decimals(1))
        .column("settlement.secondary", |moment| moment.secondary.decimals(1))
        .column("settlement.total", |moment| moment.total.decimals(1));
    let sublayers = Table::of(locale, &found.sublayers)
        .column("field.depth", |slice| metres(slice.depth))
        .column("field.in_situ_stress", |slice| slice.initial_stress)
        .column("settlement.added_stress", |slice| slice.added_stress)
        .column("settlement.final_void_ratio", |slice| slice.final_void_ratio.decimals(3))
        .column("settlement.primary", |slice| slice.primary.decimals(1));
    let given = assumed(locale, found.outline, found.depth, found.ground)
        .fact("settlement.pressure", found.pressure)
        .fact("field.layer_depth", found.layer_depth.map(metres))
        .fact("settlement.thickness", found.thickness.map(metres))
        .fact("field.drainage", locale.choice(found.drainage.name()))
        .fact("field.in_situ_stress", found.in_situ_stress)
        .fact("field.void_ratio", found.void_ratio)
        .fact("field.compression_index", found.compression_index)
        .fact("field.recompression_index", found.recompression_index)
        .fact("field.preconsolidation", found.preconsolidation)
        .fact("field.cv", found.cv)
        .fact("field.secondary_compression_index", found.secondary_compression_index)
        .fact("field.design_life", years(Some(found.design_life)));
    let total = locale
        .text_with("settlement.total_at", &[("time", &locale.measure(found.design_life.in_unit("year").figures(2)))]);
    with_opinion_notice(view)
        .headline("settlement.primary", found.primary.decimals(0))
        .headline("settlement.secondary", found.secondary.decimals(0))
        .headline(total, found.total.decimals(0))
        .headline("settlement.t90", years(found.t90))
        .section(Section::results(locale).charts(course_chart(locale, found)).table(course))
        .section(given)
        .section(Section::method(locale).paragraph("settlement.method").table(sublayers))
}

fn course_chart(locale: Locale, found: &Settlement) -> Option<Chart> {
    let first = found.course.first()?.time;
    let times = (0u8..u8::MAX).map(|chord| found.design_life / 10f64.powf(f64::from(chord) / CHORDS_IN_CYCLE));
    let moments: Vec<Moment> = times.take_while(|&time| time >= first).filter_map(|time| found.at(time)).collect();
    let x = Axis::log(locale, "field.time", Dimension::Duration).in_unit("year");
    let totals = moments.iter().filter(|moment| moment.secondary.is_some()).map(|moment| (moment.time, moment.total));
    let chart = Chart::new(locale, "settlement.course", x, downwards(locale)).path("settlement.total", totals);
    Some(chart.path("settlement.primary", moments.iter().map(|moment| (moment.time, moment.primary))))
}

/// ISO/IEC 17025 (7.8.7) has opinions marked as such.
pub(in crate::views) fn with_opinion_notice(mut view: View) -> View {
    let (lead, text) = (view.locale.text("footing.opinion_lead"), view.locale.text("footing.opinion"));
    view.notices.push(Paragraph { lead, text, severity: Some(Severity::Note) });
    view
}

fn metres(length: Length) -> Datum {
    length.in_unit("m").decimals(2)
}

fn assumed(locale: Locale, footing: Option<Outline>, depth: Option<Length>, ground: Option<Ground>) -> Section {
    let water = |ground: Ground| ground.water_depth.map_or_else(|| locale.text("footing.no_water").datum(), metres);
    outline(Section::new(locale, "assumptions", "footing.assumptions"), locale, footing, metres)
        .fact("bearing-capacity.depth", depth.map(metres))
        .fact("field.unit_weight", ground.map(|ground| ground.unit_weight))
        .fact("field.saturated_unit_weight", ground.and_then(|ground| ground.saturated_unit_weight))
        .fact("field.water_depth", ground.map(water))
}
