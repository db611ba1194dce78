//! What a grading report shows.

use lempung_soil::form::Choice;
use lempung_soil::index::grading::{CLAY_SIZE, COBBLE_SIZE, Fractions, Grading, Hydrometer, NO_4, NO_200};
use lempung_soil::quantity::Percent;
use lempung_soil::unit::Dimension;

use crate::chart::{Axis, Chart};
use crate::datum::Show;
use crate::locale::Locale;
use crate::view::{Section, Table, View};

pub(in crate::views) fn view(view: View, found: &Grading) -> View {
    let (locale, fractions) = (view.locale, &found.fractions);
    let sieves = Table::of(locale, &found.sieves)
        .column("field.opening", |sieve| sieve.opening.decimals(3))
        .column("field.retained", |sieve| sieve.retained)
        .column("grading.cumulative", |sieve| (Percent::new(100.0) - sieve.passing).decimals(2))
        .column("field.passing", |sieve| sieve.passing.decimals(2));
    let section = Section::results(locale).chart(chart(locale, found)).fact("result.silt", fractions.silt);
    let view = if found.cobbles.is_some() { view.headline("result.cobbles", found.cobbles) } else { view };
    view.headline("field.gravel", fractions.gravel)
        .headline("field.sand", fractions.sand)
        .headline("field.fines", fractions.fines)
        .headline("field.clay", fractions.clay)
        .section(sizes(section, fractions))
        .sections(found.without_cobbles.as_ref().map(|part| without_cobbles(locale, part)))
        .section(Section::new(locale, "sieves", "field.sieves").fact("field.dry_mass", found.dry_mass).table(sieves))
        .sections(found.hydrometer.as_ref().map(|test| hydrometer(locale, test)))
        .section(Section::method(locale).paragraph("grading.method"))
}

fn without_cobbles(locale: Locale, part: &Fractions) -> Section {
    let section = Section::new(locale, "without_cobbles", "result.without_cobbles")
        .fact("field.gravel", part.gravel)
        .fact("field.sand", part.sand)
        .fact("field.fines", part.fines)
        .fact("field.clay", part.clay);
    sizes(section, part)
}

/// Adds what classifies a coarse soil.
pub(in crate::views) fn sizes(section: Section, fractions: &Fractions) -> Section {
    section
        .fact("field.passing_no10", fractions.passing_no10)
        .fact("field.passing_no40", fractions.passing_no40)
        .fact("field.d10", fractions.d10.figures(3))
        .fact("field.d30", fractions.d30.figures(3))
        .fact("field.d60", fractions.d60.figures(3))
        .fact("field.uniformity", fractions.uniformity.figures(3))
        .fact("field.curvature", fractions.curvature.decimals(2))
}

fn chart(locale: Locale, found: &Grading) -> Chart {
    let x = Axis::log(locale, "grading.size", Dimension::Length);
    let y = Axis::linear(locale, "field.passing", Dimension::Percent);
    Chart::new(locale, "grading.curve", x, y)
        .zoom(None, Some(0.0..=100.0))
        .points("field.sieves", found.sieves.iter().map(|sieve| (sieve.opening, sieve.passing)))
        .path("", found.curve())
        .points("field.hydrometer", found.hydrometer.iter().flat_map(Hydrometer::points))
        .vertical("grading.silt_from", found.hydrometer.as_ref().map(|_| CLAY_SIZE))
        .vertical("grading.sand_from", Some(NO_200))
        .vertical("grading.gravel_from", Some(NO_4))
        .vertical("grading.cobbles_from", found.cobbles.map(|_| COBBLE_SIZE))
}

fn hydrometer(locale: Locale, test: &Hydrometer) -> Section {
    let readings = Table::of(locale, &test.readings)
        .column("field.time", |row| row.time)
        .column("field.reading", |row| {
            if (0.99..1.06).contains(&row.reading) { row.reading.decimals(4) } else { row.reading.decimals(1) }
        })
        .column("field.temperature", |row| row.temperature)
        .column("grading.corrected_reading", |row| row.corrected_reading.decimals(1))
        .column("grading.effective_depth", |row| row.effective_depth.decimals(1))
        .column("grading.size", |row| row.size.decimals(4))
        .column("field.passing", |row| row.passing.decimals(1));
    Section::new(locale, "hydrometer", "field.hydrometer")
        .fact("field.type", locale.choice(test.instrument.name()))
        .fact("field.dry_mass", test.dry_mass)
        .fact("field.specific_gravity", test.specific_gravity)
        .fact("field.sieve", test.sieve)
        .fact("grading.represents", test.represents)
        .fact("field.meniscus_correction", test.meniscus_correction)
        .fact("field.zero_correction", test.zero_correction)
        .table(readings)
        .paragraph("grading.hydrometer_method")
}
