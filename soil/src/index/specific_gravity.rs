//! Specific gravity of the solids by pycnometer (SNI 1964).

use serde::Serialize;

use super::water;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key};
use crate::kind::{Kind, Results};
use crate::phase_relations::check_specific_gravity;
use crate::quantity::{Mass, Temperature};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials;

const FLASK: Key<Mass> = Key::not_negative("flask");
const FLASK_AND_SOIL: Key<Mass> = Key::positive("flask and soil");
/// Stands in for the two weighings above.
pub(crate) const DRY_MASS: Key<Mass> = Key::positive("dry mass");
const FLASK_SOIL_AND_WATER: Key<Mass> = Key::positive("flask soil and water").required();
/// At the temperature of the test.
const FLASK_AND_WATER: Key<Mass> = Key::positive("flask and water").required();
/// A column, or one value for all the trials.
pub(crate) const TEMPERATURE: Key<Temperature> = Key::any("temperature");
const COLUMNS: Form = &[
    FLASK.field,
    FLASK_AND_SOIL.field,
    DRY_MASS.field,
    FLASK_SOIL_AND_WATER.field,
    FLASK_AND_WATER.field,
    TEMPERATURE.field,
];
pub(crate) const READINGS: Key<Table> = Key::table("readings", COLUMNS);
const REFERENCE_TEMPERATURE: Key<Temperature> = Key::any("reference_temperature");

pub static KIND: Kind = Kind {
    id: "specific-gravity",
    revision: 1,
    form: &[TEMPERATURE.field, REFERENCE_TEMPERATURE.field, READINGS.field],
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::SpecificGravity(Box::new(analyze(root, workings))),
};

const UNCORRECTED: Code = Code::note("specific-gravity-uncorrected");

/// Common practice; not checked against the standard's text.
const REPEAT_TOLERANCE: f64 = 0.03;

/// The results of a set of flasks.
#[derive(Clone, Debug, Serialize)]
pub struct SpecificGravity {
    /// Against water at the reference temperature.
    pub specific_gravity: Option<f64>,
    pub reference_temperature: Temperature,
    pub trials: Vec<Trial>,
}

/// One flask.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Trial {
    pub dry_mass: Option<Mass>,
    pub flask_soil_and_water: Option<Mass>,
    pub flask_and_water: Option<Mass>,
    pub temperature: Option<Temperature>,
    /// Against water at the temperature of the test.
    pub uncorrected: Option<f64>,
    /// K: the density of water in the test over that at the reference temperature.
    pub temperature_factor: Option<f64>,
    pub specific_gravity: Option<f64>,
}

fn analyze(root: &Record, workings: &mut Workings) -> SpecificGravity {
    let table = workings.need(root.get(READINGS), "field.readings", "field.specific_gravity");
    let stated = root.get(REFERENCE_TEMPERATURE).and_then(|stated| water::usable(stated, Place::Test, workings));
    let reference_temperature = stated.unwrap_or(water::STANDARD);
    let trials: Vec<Trial> = trials::rows(table)
        .map(|(table, row)| trial(table, row, root.get(TEMPERATURE), reference_temperature, workings))
        .collect();
    let found = trials.iter().filter_map(|trial| trial.specific_gravity);
    let specific_gravity = trials::agreed(found, "field.specific_gravity", |_| REPEAT_TOLERANCE, workings)
        .inspect(|&gs| check_specific_gravity(gs, workings));
    SpecificGravity { specific_gravity, reference_temperature, trials }
}

/// Gs = K Ms / (Ms + Ma − Mb): the solids' mass over that of the water they displace.
fn trial(
    table: &Table,
    row: usize,
    room: Option<Temperature>,
    reference: Temperature,
    workings: &mut Workings,
) -> Trial {
    let place = Place::Specimen(row);
    let [flask, with_soil, stated, flask_soil_and_water, flask_and_water] =
        [FLASK, FLASK_AND_SOIL, DRY_MASS, FLASK_SOIL_AND_WATER, FLASK_AND_WATER].map(|key| table.cell(key, row));
    let dry_mass = with_soil.zip(flask).map(|(with_soil, flask)| with_soil - flask).or(stated);
    let ratio = |solids: Mass| Some(solids / (solids + flask_and_water? - flask_soil_and_water?));
    let uncorrected = dry_mass.filter(|&mass| mass > Mass::ZERO).and_then(ratio);
    let uncorrected = trials::complete(uncorrected.filter(|gs| gs.is_finite() && *gs > 0.0), row, workings);
    let temperature = table.cell(TEMPERATURE, row).or(room);
    let temperature_factor = temperature
        .and_then(|temperature| water::usable(temperature, place, workings))
        .map(|temperature| water::density(temperature) / water::density(reference));
    if uncorrected.is_some() && temperature_factor.is_none() {
        workings.report(UNCORRECTED.at(place));
    }
    let specific_gravity = uncorrected.map(|gs| gs * temperature_factor.unwrap_or(1.0));
    Trial {
        dry_mass,
        flask_soil_and_water,
        flask_and_water,
        temperature,
        uncorrected,
        temperature_factor,
        specific_gravity,
    }
}
