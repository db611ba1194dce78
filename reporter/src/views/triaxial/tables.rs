//! The tables of a triaxial report.

use lempung_soil::form::Choice;
use lempung_soil::quantity::{Percent, Pressure};
use lempung_soil::triaxial::{Drainage, Shear, Specimen, Stress, Triaxial};

use super::Stage;
use crate::datum::Show;
use crate::locale::{Locale, Units};
use crate::view::{Section, Table};

/// Up to this many readings of a stage are printed as they were taken.
const MOST_ROWS: usize = 45;
/// The strains in per cent at which a logged stage is tabulated before it goes by whole numbers.
const FIRST_STRAINS: [f64; 9] = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 1.0, 1.5, 2.5];

pub(super) fn failure(locale: Locale, results: &Triaxial, stages: &[Stage]) -> Section {
    let is_uu = results.settings.drainage == Drainage::Uu;
    let at_failure = |stage: &Stage| stage.shear.failure;
    let effective_minor = |stage: &Stage| at_failure(stage)?.effective_minor_stress;
    let major = |stage: &Stage, minor: Option<Pressure>| Some(minor? + at_failure(stage)?.deviator);
    let failures = Table::of(locale, stages)
        .column("field.specimen", |stage| stage.number.clone())
        .column("field.cell_pressure", |stage| stage.shear.cell_pressure)
        .column("field.back_pressure", |stage| stage.shear.back_pressure)
        .column("field.initial_deviator", |stage| stage.shear.initial_deviator)
        .column("triaxial.initial_stress_ratio", |stage| stage.shear.initial_stress_ratio.decimals(2))
        .column("triaxial.failure_strain", |stage| Some(at_failure(stage)?.strain))
        .column("triaxial.failure_deviator", |stage| Some(at_failure(stage)?.deviator))
        .column("triaxial.major_stress", |stage| major(stage, at_failure(stage)?.minor_stress.filter(|_| is_uu)))
        .column("triaxial.failure_excess_pore_pressure", |stage| at_failure(stage)?.excess_pore_pressure)
        .column("triaxial.failure_volumetric_strain", |stage| at_failure(stage)?.volumetric_strain)
        .column("triaxial.failure_effective_minor_stress", |stage| effective_minor(stage))
        .column("triaxial.effective_major_stress", |stage| major(stage, effective_minor(stage)))
        .column("triaxial.failure_membrane_correction", |stage| at_failure(stage)?.membrane_correction)
        .column("triaxial.failure_filter_correction", |stage| at_failure(stage)?.filter_correction)
        .column("triaxial.undrained_strength", |stage| stage.shear.undrained_strength)
        .column("triaxial.af", |stage| stage.shear.af.decimals(2))
        .column("triaxial.e50", |stage| stage.shear.e50.figures(3))
        .column("triaxial.rate", |stage| stage.shear.rate);
    let envelopes = [("triaxial.total", &results.total), ("triaxial.effective", &results.effective)];
    let envelopes =
        Table::of(locale, envelopes.into_iter().filter_map(|(name, envelope)| Some((name, envelope.as_ref()?))))
            .column("field.envelope", |(name, _)| locale.text(name))
            .column("triaxial.cohesion", |(_, envelope)| envelope.cohesion)
            .column("triaxial.friction_angle", |(_, envelope)| envelope.friction_angle)
            .column("triaxial.r_squared", |(_, envelope)| envelope.r_squared.decimals(4))
            .column("triaxial.misfit", |(_, envelope)| envelope.misfit.decimals(1));
    Section::results(locale).table(failures.transposed()).table(envelopes)
}

pub(super) fn specimens(locale: Locale, specimens: &[Specimen]) -> Section {
    let table = Table::of(locale, specimens)
        .numbered("field.specimen")
        .column("triaxial.marking", |specimen| specimen.id.clone())
        .column("field.tested", |specimen| specimen.tested.clone())
        .column("field.height", |specimen| specimen.height)
        .column("field.diameter", |specimen| specimen.diameter)
        .column("field.water_content", |specimen| specimen.state.water_content)
        .column("field.bulk_density", |specimen| specimen.state.bulk_density)
        .column("field.dry_density", |specimen| specimen.state.dry_density)
        .column("field.void_ratio", |specimen| specimen.state.void_ratio.decimals(3))
        .column("field.saturation", |specimen| specimen.state.saturation.decimals(1))
        .column("field.b_value", |specimen| specimen.b_value.decimals(2))
        .column("triaxial.seating", |specimen| specimen.seating.filter(|&seating| seating != Percent::ZERO))
        .column("field.final_water_content", |specimen| specimen.final_water_content);
    Section::specimen(locale).table(table.transposed())
}

pub(super) fn saturation(locale: Locale, results: &Triaxial) -> Section {
    let checks = (1usize..)
        .zip(&results.specimens)
        .flat_map(|(number, one)| one.b_checks.iter().map(move |check| (number, check)));
    let table = Table::of(locale, checks)
        .column("field.specimen", |(number, _)| number.to_string())
        .column("field.cell_pressure", |(_, check)| check.cell_pressure)
        .column("field.back_pressure", |(_, check)| check.back_pressure)
        .column("triaxial.cell_rise", |(_, check)| check.cell_rise)
        .column("triaxial.pore_rise", |(_, check)| check.pore_rise)
        .column("field.b_value", |(_, check)| check.b_value.decimals(2));
    Section::new(locale, "saturation", "triaxial.saturation_stage").table(table)
}

pub(super) fn consolidation(locale: Locale, results: &Triaxial) -> Section {
    let done =
        (1usize..).zip(&results.specimens).filter_map(|(number, one)| Some((number, one.consolidation.as_ref()?)));
    let table = Table::of(locale, done)
        .column("field.specimen", |&(number, _)| number)
        .column("triaxial.volume_change", |(_, done)| done.volume_change)
        .column("field.volumetric_strain", |(_, done)| done.volumetric_strain)
        .column("triaxial.consolidated_height", |(_, done)| done.height)
        .column("triaxial.consolidated_area", |(_, done)| done.area)
        .column("field.void_ratio", |(_, done)| done.void_ratio.decimals(3))
        .column("triaxial.dissipation", |(_, done)| done.dissipation.decimals(0))
        .column("result.t50", |(_, done)| done.t50)
        .column("result.t90", |(_, done)| done.t90)
        .column("triaxial.advised_rate", |(_, done)| done.advised_rate);
    Section::new(locale, "consolidation", "field.consolidation").table(table.transposed())
}

/// The template draws each row as a specimen, and leaves an outline to fill in by hand where no mode was recorded.
pub(super) fn sketches(locale: Locale, specimens: &[Specimen]) -> Section {
    let sheared = (1usize..).zip(specimens).filter(|(_, specimen)| !specimen.stages().is_empty());
    let table = Table::of(locale, sheared)
        .column("field.specimen", |(number, _)| number.to_string())
        .column("field.failure_mode", |(_, specimen)| specimen.failure_mode.map(|mode| locale.choice(mode.name())));
    Section::new(locale, "sketches", "triaxial.sketches").appendix().table(table)
}

pub(super) fn readings(locale: Locale, stages: &[Stage]) -> Section {
    stages.iter().fold(Section::readings(locale), |section, stage| {
        let cell = locale.measure(stage.shear.cell_pressure);
        let corrections =
            |row: &Stress| row.membrane_correction.into_iter().chain(row.filter_correction).reduce(|a, b| a + b);
        section.table(
            Table::of(locale, rows(stage.shear))
                .caption(locale.text_with("triaxial.readings_of", &[("name", &stage.name), ("cell", &cell)]))
                .column("field.displacement", |row| row.displacement.decimals(2))
                .column("field.axial_strain", |row| row.strain.decimals(2))
                .column("field.volumetric_strain", |row| row.volumetric_strain.decimals(2))
                .column("field.load", |row| {
                    if locale.units == Units::Si { row.load.in_unit("N").decimals(1) } else { row.load.decimals(2) }
                })
                .column("triaxial.corrected_area", |row| row.area)
                .column("triaxial.corrections", corrections)
                .column("field.deviator", |row| row.deviator)
                .column("field.excess_pore_pressure", |row| row.excess_pore_pressure)
                .column("triaxial.stress_ratio", |row| row.stress_ratio().decimals(2)),
        )
    })
}

/// All of a hand-read stage; of a logged one, the readings nearest the usual strains, at failure and at the end.
pub(super) fn rows(shear: &Shear) -> Vec<Stress> {
    let all = &shear.stresses;
    if all.len() <= MOST_ROWS {
        return all.clone();
    }
    let strains = FIRST_STRAINS.into_iter().chain((2..MOST_ROWS).map(|whole| whole as f64)).map(Percent::new);
    let nearest =
        |strain: Percent| all.iter().min_by(|a, b| (a.strain - strain).abs().total_cmp(&(b.strain - strain).abs()));
    let mut rows: Vec<Stress> = strains.filter_map(nearest).chain(all.last()).copied().chain(shear.failure).collect();
    rows.sort_by(|a, b| a.strain.total_cmp(&b.strain));
    rows.dedup_by_key(|row| row.strain);
    rows
}
