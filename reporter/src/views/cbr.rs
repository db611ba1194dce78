//! What a CBR report shows.

use lempung_soil::Analysis;
use lempung_soil::cbr::{Cbr, Design, Face, Soak, Specimen};
use lempung_soil::finding::Place;
use lempung_soil::form::Choice;
use lempung_soil::phase_relations::State;
use lempung_soil::quantity::{Duration, Force, Length, Percent};
use lempung_soil::unit::Dimension;

use crate::chart::{Axis, Chart, Size};
use crate::datum::Show;
use crate::locale::Locale;
use crate::view::{Section, Table, TableBuilder, View};

/// The standard's penetrations in mm, at which a logged curve is tabulated.
const PENETRATIONS: [f64; 11] = [0.0, 0.32, 0.64, 1.27, 1.91, 2.54, 3.81, 5.08, 7.62, 10.16, 12.7];
/// Up to this many readings are printed as they were taken.
const MOST_ROWS: usize = 26;
/// The hours at which a logged soak is tabulated before it turns daily.
const FIRST_HOURS: [f64; 5] = [0.0, 1.0, 2.0, 4.0, 8.0];
/// With the design value, this many moulds fill the row of headlines.
const MOST_HEADLINED: usize = 4;

/// A mould and its position in the sheet.
type Mould<'a> = (usize, &'a Specimen);

pub(super) fn view(view: View, analysis: &Analysis, results: &Cbr) -> View {
    let locale = view.locale;
    headlines(view, results)
        .section(summary(locale, results))
        .section(charts(locale, analysis, results))
        .section(states(locale, results))
        .section(method(locale, results))
        .section(readings(locale, results))
}

fn moulds(results: &Cbr) -> impl Iterator<Item = Mould<'_>> {
    results.specimens.iter().enumerate()
}

/// Its place in the sheet, by which findings name it, and its blows.
fn name(locale: Locale, (index, specimen): Mould) -> String {
    let place = locale.place(Place::Specimen(index));
    let with_blows = |blows: u32| locale.text_with("cbr.named", &[("place", &place), ("blows", &blows.to_string())]);
    specimen.blows.map(with_blows).unwrap_or(place.clone())
}

/// Every penetration, with the name of its mould and, where there are two, of its face.
fn faces_named(
    locale: Locale,
    results: &Cbr,
    name: fn(Locale, Mould) -> String,
) -> impl Iterator<Item = (String, &Face)> {
    moulds(results).flat_map(move |mould @ (_, specimen)| {
        let named = move |side| match specimen.bottom {
            Some(_) => format!("{}, {}", name(locale, mould), locale.text(side).to_lowercase()),
            None => name(locale, mould),
        };
        [("cbr.top", &specimen.top), ("cbr.bottom", &specimen.bottom)]
            .into_iter()
            .filter_map(move |(side, face)| Some((named(side), face.as_ref()?)))
    })
}

fn faces(locale: Locale, results: &Cbr) -> impl Iterator<Item = (String, &Face)> {
    faces_named(locale, results, name)
}

fn at(locale: Locale, key: &str, penetration: Length) -> String {
    locale.text_with(key, &[("penetration", &locale.measure(penetration.decimals(2)))])
}

fn swell(specimen: &Specimen) -> Option<Percent> {
    specimen.soak.as_ref()?.swell
}

fn headlines(mut view: View, results: &Cbr) -> View {
    let locale = view.locale;
    if let Some(design) = &results.design {
        let compaction = locale.measure(design.compaction.figures(3));
        view = view.headline(locale.text_with("cbr.design_at", &[("compaction", &compaction)]), results.design_cbr);
    }
    match results.specimens.as_slice() {
        [only] if swell(only).is_some() => {
            view.headline("cbr.cbr", only.cbr).headline("cbr.swell", swell(only).decimals(2))
        }
        [only] => view.headline("cbr.cbr", only.cbr),
        many if many.len() > MOST_HEADLINED => view,
        _ => moulds(results).fold(view, |view, (index, mould)| {
            let blows = mould.blows.map(|blows| locale.text_with("cbr.blows_of", &[("blows", &blows.to_string())]));
            let name = blows.unwrap_or_else(|| locale.place(Place::Specimen(index)).to_lowercase());
            view.headline(locale.text_with("cbr.of", &[("name", &name)]), mould.cbr)
        }),
    }
}

fn by_mould(locale: Locale, results: &Cbr) -> TableBuilder<&Specimen> {
    Table::of(locale, &results.specimens).numbered("field.specimen")
}

fn summary(locale: Locale, results: &Cbr) -> Section {
    let moulds = by_mould(locale, results)
        .column("cbr.mould", |mould| mould.id.clone())
        .column("field.blows", |mould| mould.blows.map(f64::from))
        .column("field.water_content", |mould| mould.state.water_content)
        .column("field.dry_density", |mould| mould.state.dry_density)
        .column("cbr.swell", |mould| swell(mould).decimals(2))
        .column("cbr.cbr", |mould| mould.cbr);
    let penetrations = Table::of(locale, faces_named(locale, results, |_, (index, _)| (index + 1).to_string()))
        .column("field.specimen", |(name, _)| name.clone())
        .column("cbr.zero_correction", |(_, face)| face.zero_correction.decimals(2))
        .column("cbr.measured_rate", |(_, face)| face.rate);
    let penetrations =
        results.settings.references.iter().enumerate().fold(penetrations, |table, (index, reference)| {
            table
                .column(at(locale, "cbr.load_at", reference.penetration), |(_, face)| face.points.get(index)?.load)
                .column(at(locale, "cbr.cbr_at", reference.penetration), |(_, face)| face.points.get(index)?.cbr)
        });
    let design = results.design.as_ref();
    Section::results(locale)
        .table(moulds.transposed())
        .table(
            penetrations
                .column("cbr.governing_penetration", |(_, face)| face.governing_penetration.decimals(2))
                .transposed(),
        )
        .fact("field.max_dry_density", design.map(|design| design.max_dry_density))
        .fact("field.compaction", design.map(|design| design.compaction.figures(3)))
        .fact("cbr.design_density", design.map(|design| design.dry_density))
        .fact("cbr.design_cbr", results.design_cbr)
}

fn charts(locale: Locale, analysis: &Analysis, results: &Cbr) -> Section {
    let time = Axis::linear(locale, "cbr.soak_time", Dimension::Duration).in_unit("h").with_zero();
    let rise = Axis::linear(locale, "cbr.swell", Dimension::Percent).with_zero();
    let soaking = moulds(results).fold(Chart::new(locale, "cbr.swell_chart", time, rise), |chart, mould| {
        let Some((soak, height)) = mould.1.soak.as_ref().zip(mould.1.height) else { return chart };
        chart
            .curve(name(locale, mould), soak.curve.iter().map(|&(time, rise)| (time, Percent::fraction(rise / height))))
    });
    let charts: Vec<Chart> =
        (results.design.iter().map(|design| design_chart(locale, analysis, design, results.design_cbr)))
            .chain(faces(locale, results).map(|(name, face)| penetration_chart(locale, analysis, name, face)))
            .chain([soaking])
            .filter(|chart| !chart.is_empty())
            .collect();
    // They stand two abreast, and an odd one out takes the page's width.
    let paired = charts.len() / 2 * 2;
    let sized = charts
        .into_iter()
        .enumerate()
        .map(|(at, chart)| chart.size(if at < paired { Size::Narrow } else { Size::Wide }));
    Section::of_charts(locale).charts(sized)
}

fn penetration_chart(locale: Locale, analysis: &Analysis, name: String, face: &Face) -> Chart {
    let x = Axis::linear(locale, "field.penetration", Dimension::Length).with_zero();
    let chart = Chart::new(locale, name, x, Axis::linear(locale, "field.load", Dimension::Force).with_zero());
    let chart = match face.curve.is_smoothed() {
        true => chart.path("", face.curve.points()),
        false => chart.curve("", face.curve.points()),
    };
    let is_corrected = face.zero_correction > Length::ZERO;
    let chart = (chart.construction("cbr.tangent", analysis, &face.construction))
        .mark("cbr.new_zero", is_corrected.then_some((face.zero_correction, Force::ZERO)));
    face.points.iter().fold(chart, |chart, reading| {
        chart.mark(
            locale.measure(reading.cbr),
            reading.load.map(|load| (reading.penetration + face.zero_correction, load)),
        )
    })
}

fn design_chart(locale: Locale, analysis: &Analysis, design: &Design, cbr: Option<Percent>) -> Chart {
    let x = Axis::linear(locale, "field.dry_density", Dimension::Density);
    Chart::new(locale, "cbr.design_chart", x, Axis::linear(locale, "cbr.cbr", Dimension::Percent))
        .curve("", design.curve.iter().copied())
        .vertical(locale.measure(design.dry_density), Some(design.dry_density))
        .construction("", analysis, Design::CONSTRUCTION)
        .mark(locale.measure(cbr), cbr.map(|cbr| (design.dry_density, cbr)))
}

fn states(locale: Locale, results: &Cbr) -> Section {
    let with_state = |table: TableBuilder<&'_ Specimen>, when: &str, state: fn(&Specimen) -> Option<State>| {
        let label = |key| locale.text_with(when, &[("what", &locale.field(key))]);
        table
            .column(label("water_content"), |mould| state(mould)?.water_content)
            .column(label("bulk_density"), |mould| state(mould)?.bulk_density)
            .column(label("dry_density"), |mould| state(mould)?.dry_density)
            .column(label("saturation"), |mould| state(mould)?.saturation)
            .transposed()
    };

    let sizes = by_mould(locale, results)
        .column("field.height", |mould| mould.height)
        .column("field.mould_volume", |mould| mould.volume)
        .column("cbr.soak_time", |mould| mould.soak.as_ref().and_then(|soak| soak.soak_time).in_unit("h").decimals(0));
    let before = if results.settings.soaked == Some(true) { "cbr.before" } else { "cbr.unsoaked" };
    let mut table = with_state(sizes, before, |mould| Some(mould.state));
    table.rows.extend(with_state(by_mould(locale, results), "cbr.after", |mould| mould.after_soaking).rows);
    Section::specimen(locale).table(table)
}

fn method(locale: Locale, results: &Cbr) -> Section {
    let settings = &results.settings;
    let all_faces = || faces(locale, results).map(|(_, face)| face);
    let soaked = settings.soaked.map(|soaked| locale.yes_or_no(soaked));
    let has_two_faces = results.specimens.iter().any(|mould| mould.bottom.is_some());
    let section = Section::method(locale)
        .fact("field.soaked", soaked)
        .fact("field.surcharge", settings.surcharge.in_unit("kg").decimals(2))
        .fact("field.specific_gravity", settings.specific_gravity)
        .fact("field.rate", settings.rate)
        .fact("cbr.rate_tolerance", settings.rate_tolerance.decimals(0))
        .fact("cbr.faces", has_two_faces.then(|| locale.choice(settings.faces.name())));
    (settings.references.iter())
        .fold(section, |section, each| {
            section.fact(at(locale, "cbr.standard_at", each.penetration), each.load.figures(5))
        })
        .paragraph("cbr.method")
        .paragraph(if results.design.is_some() { "cbr.design_method" } else { "" })
        .paragraph(if all_faces().any(|face| face.curve.is_smoothed()) { "cbr.smoothed" } else { "" })
        .paragraph("notice.unconfirmed")
}

fn readings(locale: Locale, results: &Cbr) -> Section {
    let section = Section::readings(locale);
    let section = faces(locale, results).fold(section, |section, (name, face)| {
        let rows: Vec<(Length, Force)> = match face.curve.points().count() {
            0..=MOST_ROWS => face.curve.points().collect(),
            _ => PENETRATIONS
                .map(Length::mm)
                .into_iter()
                .filter_map(|x| Some((x, face.curve.near(x, Face::REACH)?)))
                .collect(),
        };
        let intercept = results.settings.ring_intercept.unwrap_or_default();
        let on_ring = |load: Force| if load > Force::ZERO { load - intercept } else { load };
        let ring = face.division.map(|division| locale.measure(division.figures(5)));
        let caption =
            ring.map_or(name.clone(), |ring| locale.text_with("cbr.ring", &[("name", &name), ("ring", &ring)]));
        section.table(
            Table::of(locale, rows)
                .caption(caption)
                .column("cbr.nominal_time", |&(penetration, _)| (penetration / results.settings.rate).decimals(2))
                .column("field.penetration", |&(penetration, _)| penetration.decimals(2))
                .column("cbr.ring_reading", |&(_, load)| {
                    face.division.map(|division| on_ring(load) / division).decimals(1)
                })
                .column("field.load", |&(_, load)| load),
        )
    });
    moulds(results).fold(section, |section, mould| {
        let rows = mould.1.soak.as_ref().map(soak_rows).unwrap_or_default();
        section.table(
            Table::of(locale, rows)
                .caption(locale.text_with("cbr.soak_of", &[("name", &name(locale, mould))]))
                .column("cbr.soak_time", |&(time, _)| time.in_unit("h").decimals(1))
                .column("cbr.rise", |&(_, rise)| rise.decimals(2))
                .column("cbr.swell", |&(_, rise)| {
                    mould.1.height.map(|height| Percent::fraction(rise / height)).decimals(2)
                }),
        )
    })
}

/// All of a hand-read soak; of a logged one, the first hours, each day and the end.
fn soak_rows(soak: &Soak) -> Vec<(Duration, Length)> {
    if soak.curve.len() <= MOST_ROWS {
        return soak.curve.clone();
    }
    let hours = FIRST_HOURS.into_iter().chain((1..MOST_ROWS).map(|day| 24.0 * day as f64));
    let first_after = |hours| soak.curve.get(soak.curve.partition_point(|&(time, _)| time < Duration::hours(hours)));
    let mut rows: Vec<_> = hours.map_while(first_after).chain(soak.curve.last()).copied().collect();
    rows.dedup();
    rows
}
