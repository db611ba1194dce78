//! The tables and facts of an oedometer test.

use std::ops::Deref;

use lempung_soil::finding::Place;
use lempung_soil::form::Choice;
use lempung_soil::oedometer::{Reduction, Step};
use lempung_soil::quantity::Duration;

use crate::datum::Show;
use crate::locale::Locale;
use crate::view::{Section, Table, TableBuilder};

/// With more times than this, steps read at different times would make a mostly empty grid, so each has its own table.
const MOST_SHARED_TIMES: usize = 45;

/// A step and its place in the test, which is what findings call it by.
pub(in crate::views) struct Numbered<'a>(usize, &'a Step);

impl Deref for Numbered<'_> {
    type Target = Step;

    fn deref(&self) -> &Step {
        self.1
    }
}

/// A table of the steps that are `wanted`, with their numbers and pressures.
pub(in crate::views) fn steps(
    locale: Locale,
    run: &Reduction,
    wanted: impl Fn(&Step) -> bool,
) -> TableBuilder<Numbered<'_>> {
    let numbered = run.steps.iter().zip(1..).map(|(step, number)| Numbered(number, step));
    Table::of(locale, numbered.filter(|step| wanted(step)))
        .column("field.step", |step| step.0)
        .column("field.pressure", |step| step.pressure)
}

/// What the time curves gave.
pub(in crate::views) fn rates(locale: Locale, run: &Reduction) -> Table {
    let has_index = run.specimen.solids_height.is_some();
    steps(locale, run, |step| step.progress.root_time.is_some() || step.progress.tail.is_some())
        .caption("oedometer.rates")
        .column("result.loaded_at", |step| step.progress.loaded_at.figures(3))
        .column("result.drainage_path", |step| step.drainage_path.decimals(2))
        .column("result.t90", |step| step.progress.root_time.as_ref().map(|root| root.t90))
        .column("oedometer.cv_root", |step| step.cv_by_root_time())
        .column("oedometer.k_root", |step| step.progress.root_time.as_ref().and_then(|root| root.permeability))
        .column("result.t50", |step| step.progress.log_time.as_ref().map(|log| log.t50))
        .column("oedometer.cv_log", |step| step.cv_by_log_time())
        .column("oedometer.k_log", |step| step.progress.log_time.as_ref().and_then(|log| log.permeability))
        .column("result.secondary_compression_index", |step| step.secondary_compression_index.decimals(4))
        .column("result.secondary_strain", |step| step.secondary_strain.filter(|_| !has_index).decimals(3))
        .into()
}

/// What lies between a step's last dial reading and its compression, for the steps that have any of it.
fn corrections(locale: Locale, run: &Reduction) -> Table {
    steps(locale, run, |step| step.dial_correction.or(step.unread_movement).is_some())
        .caption("oedometer.corrections")
        .column("result.dial_correction", |step| step.dial_correction.decimals(3))
        .column("result.unread_movement", |step| step.unread_movement.decimals(3))
        .into()
}

pub(in crate::views) fn specimen(locale: Locale, run: &Reduction) -> Section {
    let specimen = &run.specimen;
    let last_height = run.steps.last().and_then(|step| step.height);
    let states =
        [("oedometer.before", specimen.height, specimen.initial), ("oedometer.after", last_height, specimen.last)];
    let table = Table::of(locale, states)
        .column("oedometer.state", |(label, ..)| locale.text(label))
        .column("field.height", |(_, height, _)| height.decimals(2))
        .column("field.water_content", |(.., state)| state.water_content.decimals(1))
        .column("field.bulk_density", |(.., state)| state.bulk_density.decimals(3))
        .column("field.dry_density", |(.., state)| state.dry_density.decimals(3))
        .column("field.void_ratio", |(.., state)| state.void_ratio.decimals(3))
        .column("field.saturation", |(.., state)| state.saturation.decimals(1));
    let section = Section::specimen(locale)
        .fact("field.diameter", specimen.diameter)
        .fact("field.area", specimen.area.in_unit("cm2"))
        .fact("field.specific_gravity", specimen.specific_gravity)
        .fact("result.solids_height", specimen.solids_height.decimals(3))
        .fact("field.in_situ_stress", specimen.in_situ_stress);
    if specimen.height.is_some() { section.table(table) } else { section }
}

/// How the readings were corrected and the time curves read. Each test adds its own facts.
pub(in crate::views) fn method(locale: Locale, run: &Reduction) -> Section {
    let any = |has: fn(&Step) -> bool, key| run.steps.iter().any(has).then(|| locale.text(key));
    let deflection = any(|step| step.deflection.is_some(), "oedometer.deflection_applied");
    Section::method(locale)
        .fact("field.drainage", locale.choice(run.specimen.drainage.name()))
        .fact("oedometer.direction", run.dial.map(|dial| locale.choice(dial.name())))
        .fact("field.lever_ratio", run.specimen.lever_ratio)
        .fact("field.deflection", deflection.unwrap_or_else(|| locale.text("oedometer.deflection_not_applied")))
        .fact("result.loaded_at", any(|step| step.progress.loaded_at.is_some(), "oedometer.how_loaded_at"))
        .fact("result.root_time", any(|step| step.progress.root_time.is_some(), "oedometer.how_root_time"))
        .fact("result.log_time", any(|step| step.progress.log_time.is_some(), "oedometer.how_log_time"))
}

/// Dial readings by time and step, for the steps that have more than their final reading.
pub(in crate::views) fn readings(locale: Locale, run: &Reduction) -> Section {
    let timed: Vec<(usize, &Step)> = run.steps.iter().enumerate().filter(|(_, step)| step.listed.len() > 1).collect();
    let together = if times(&timed).len() > MOST_SHARED_TIMES { 1 } else { timed.len().max(1) };
    let tables = timed.chunks(together).map(|steps| {
        let table =
            Table::of(locale, times(steps)).caption("oedometer.dial_readings").column("field.time", |&time| time);
        steps.iter().fold(table, |table, &(index, step)| {
            // Unbreakable spaces keep the step on one line and its pressure on the next.
            let lines = [locale.place(Place::Step(index)), locale.measure(step.pressure)]
                .map(|line| line.replace(' ', "\u{a0}"));
            let at = |time: &Duration| step.listed.iter().find(|reading| reading.time == *time);
            // Method C adds load within a step.
            let is_load_added = step.listed.iter().any(|reading| reading.pressure != step.pressure);
            table
                .column("field.pressure", |time| {
                    at(time).filter(|_| is_load_added).and_then(|reading| reading.pressure)
                })
                .column(lines.join("\n"), |time| at(time).map(|reading| reading.dial).decimals(3))
        })
    });
    Section::readings(locale).tables(tables).table(corrections(locale, run))
}

fn times(steps: &[(usize, &Step)]) -> Vec<Duration> {
    let mut times: Vec<Duration> =
        steps.iter().flat_map(|(_, step)| &step.listed).map(|reading| reading.time).collect();
    times.sort_by(Duration::total_cmp);
    times.dedup();
    times
}
