//! Permeability under a constant or a falling head (the latter is SNI 03-6870-2002), corrected to 20 °C.

mod form;
#[cfg(test)]
mod tests;
mod trial;

use std::ops::RangeInclusive;

use serde::Serialize;

use self::form::*;
use self::trial::Permeameter;
pub use self::trial::Trial;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::choice;
use crate::kind::{Kind, Results};
use crate::phase_relations::{SPECIFIC_GRAVITY, State, WATER_CONTENT};
use crate::quantity::{Area, Conductivity, Length, Temperature, settled};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials;

pub static KIND: Kind = Kind {
    id: "permeability",
    revision: 1,
    form: FORM,
    other_names: OTHER_NAMES,
    phases: &[],
    analyze: |root, workings| Results::Permeability(Box::new(analyze(root, workings))),
};

const TWO_METHODS: Code = Code::error("permeability-two-methods");
const SPACING_IMPOSSIBLE: Code = Code::error("permeability-spacing-impossible");
const STANDPIPE_WIDE: Code = Code::warning("permeability-standpipe-wide");
const DISAGREE: Code = Code::warning("permeability-trials-disagree");
const IMPLAUSIBLE: Code = Code::warning("permeability-implausible");

/// Each trial should lie within this share of the mean. Common practice; not checked against a standard's text.
const REPEAT_SHARE: f64 = 0.25;
/// From compacted bentonite to clean gravel.
const PLAUSIBLE: RangeInclusive<Conductivity> = Conductivity::m_per_s(1e-13)..=Conductivity::m_per_s(1.0);

choice! {
    pub enum Method {
        ConstantHead = "constant-head",
        FallingHead = "falling-head",
    }
}

/// The results of one specimen in a permeameter.
#[derive(Clone, Debug, Serialize)]
pub struct Permeability {
    /// k at 20 °C: the mean of the trials that have it.
    pub permeability: Option<Conductivity>,
    /// The mean k of those same trials at their own temperatures; of all the trials, if none has a temperature.
    pub uncorrected_permeability: Option<Conductivity>,
    /// The mean of those trials.
    pub temperature: Option<Temperature>,
    /// The mean of those trials, under a constant head.
    pub gradient: Option<f64>,
    pub method: Option<Method>,
    /// The length over which the head is lost.
    pub flow_length: Option<Length>,
    pub standpipe_area: Option<Area>,
    pub specimen: Specimen,
    pub trials: Vec<Trial>,
}

/// The soil in the permeameter, before the test.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Specimen {
    pub diameter: Option<Length>,
    pub area: Option<Area>,
    pub height: Option<Length>,
    pub specific_gravity: Option<f64>,
    #[serde(flatten)]
    pub state: State,
}

fn analyze(root: &Record, workings: &mut Workings) -> Permeability {
    let specimen = Specimen::read(root, workings);
    let readings = readings(root, workings);
    let method = readings.map(|(method, _)| method);
    let area = workings.need(specimen.area, "permeability.size", "permeability.k");
    let flow_length = flow_length(root, method, specimen.height, workings);
    let standpipe_area = if method == Some(Method::FallingHead) { standpipe(root, area, workings) } else { None };
    let permeameter = Permeameter { area, flow_length, standpipe_area, temperature: root.get(TEMPERATURE) };
    let rows = trials::rows(readings.map(|(_, table)| table));
    let trials: Vec<Trial> = rows.map(|(table, row)| permeameter.trial(table, row, workings)).collect();

    let any_corrected = trials.iter().any(|trial| trial.permeability.is_some());
    let result = |trial: &Trial| if any_corrected { trial.permeability } else { trial.uncorrected_permeability };
    let counted = || trials.iter().filter(|trial| result(trial).is_some());
    check_results(&trials.iter().filter_map(result).collect::<Vec<_>>(), workings);
    Permeability {
        permeability: trials::mean(counted().filter_map(|trial| trial.permeability)),
        uncorrected_permeability: trials::mean(counted().filter_map(|trial| trial.uncorrected_permeability)),
        temperature: trials::mean(counted().filter(|_| any_corrected).filter_map(|trial| trial.temperature)),
        gradient: trials::mean(counted().filter_map(|trial| trial.gradient)),
        method,
        flow_length,
        standpipe_area,
        specimen,
        trials,
    }
}

/// The table that is filled in says which method was used.
fn readings<'a>(root: &'a Record, workings: &mut Workings) -> Option<(Method, &'a Table)> {
    let filled = |key, method| Some((method, root.get::<Table>(key).filter(|table| table.row_count() > 0)?));
    match (filled(CONSTANT_HEAD, Method::ConstantHead), filled(FALLING_HEAD, Method::FallingHead)) {
        (Some(_), Some(_)) => {
            workings.report(TWO_METHODS.at(Place::Test));
            None
        }
        (constant, falling) => workings.need(constant.or(falling), "field.readings", "permeability.k"),
    }
}

fn flow_length(
    root: &Record,
    method: Option<Method>,
    height: Option<Length>,
    workings: &mut Workings,
) -> Option<Length> {
    let spacing = root.get(MANOMETER_SPACING).filter(|_| method == Some(Method::ConstantHead));
    if let Some((spacing, height)) = spacing.zip(height).filter(|&(spacing, height)| settled(spacing / height) > 1.0) {
        workings.report(SPACING_IMPOSSIBLE.at(Place::Test).with("spacing", spacing).with("height", height));
        return None;
    }
    workings.need(spacing.or(height), "field.height", "permeability.k")
}

fn standpipe(root: &Record, specimen: Option<Area>, workings: &mut Workings) -> Option<Area> {
    let area = root.get(STANDPIPE_DIAMETER).map(Area::of_circle).or(root.get(STANDPIPE_AREA));
    if let Some((standpipe, specimen)) = area.zip(specimen).filter(|(standpipe, specimen)| standpipe > specimen) {
        workings.report(STANDPIPE_WIDE.at(Place::Test).with("standpipe", standpipe).with("specimen", specimen));
    }
    workings.need(area, "field.standpipe_diameter", "permeability.k")
}

fn check_results(each: &[Conductivity], workings: &mut Workings) -> Option<()> {
    let mean = trials::mean(each.iter().copied())?;
    let (lowest, highest) = each.iter().fold((mean, mean), |(low, high), &k| (low.min(k), high.max(k)));
    if (mean - lowest).max(highest - mean) > mean * REPEAT_SHARE {
        let finding = DISAGREE.at(Place::Test).with("lowest", lowest).with("highest", highest);
        workings.report(finding.with_count("percent", (REPEAT_SHARE * 100.0) as usize));
    }
    if !PLAUSIBLE.contains(&mean) {
        workings.report(IMPLAUSIBLE.at(Place::Test).with("permeability", mean));
    }
    Some(())
}

impl Specimen {
    fn read(root: &Record, workings: &mut Workings) -> Self {
        let (record, specific_gravity) = (root.group(SPECIMEN), root.get(SPECIFIC_GRAVITY));
        let (diameter, height) = (record.get(DIAMETER), record.get(HEIGHT));
        let area = diameter.map(Area::of_circle).or(record.get(AREA));
        let weighed = || (record.get(MASS)? / (area? * height?)).finite();
        let state = State {
            water_content: WATER_CONTENT.read(record, Place::Test, workings),
            bulk_density: weighed().or(record.get(BULK_DENSITY)),
            ..State::default()
        };
        let state = state.completed(specific_gravity);
        state.check(Place::Test, workings);
        Self { diameter, area, height, specific_gravity, state }
    }
}
