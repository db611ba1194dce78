//! Unit weight of a specimen in a ring (SNI 03-3637), or of a waxed lump weighed in water.

use serde::Serialize;

use crate::construction::Workings;
use crate::finding::Place;
use crate::form::{Form, Key};
use crate::kind::{Kind, Results};
use crate::phase_relations::{SPECIFIC_GRAVITY, State, WATER_CONTENT, read_specific_gravity};
use crate::quantity::{self, Area, Density, Length, Mass, Percent, Volume};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials::{self, Drying};

const RING: Key<Mass> = Key::not_negative("ring");
const RING_AND_SOIL: Key<Mass> = Key::positive("ring and soil");
/// Of the soil alone.
pub(crate) const MASS: Key<Mass> = Key::positive("mass");
pub(crate) const VOLUME: Key<Volume> = Key::positive("volume");
pub const DIAMETER: Key<Length> = Key::positive("diameter");
pub const HEIGHT: Key<Length> = Key::positive("height");
/// The lump with its wax, in air.
const WAXED: Key<Mass> = Key::positive("waxed");
/// The same, hanging in water.
const SUBMERGED: Key<Mass> = Key::any("submerged");
const COLUMNS: Form = &[
    RING.field,
    RING_AND_SOIL.field,
    MASS.field,
    VOLUME.field,
    DIAMETER.field,
    HEIGHT.field,
    WAXED.field,
    SUBMERGED.field,
    trials::TIN.field,
    trials::WET.field,
    trials::DRY.field,
    trials::WATER_CONTENT.field,
];
pub(crate) const READINGS: Key<Table> = Key::table("readings", COLUMNS);
const WAX_DENSITY: Key<Density> = Key::positive("wax_density");

pub static KIND: Kind = Kind {
    id: "unit-weight",
    revision: 1,
    form: &[
        SPECIFIC_GRAVITY.field,
        WATER_CONTENT.stated.field,
        WATER_CONTENT.weighed.field,
        WAX_DENSITY.field,
        READINGS.field,
    ],
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::UnitWeight(Box::new(analyze(root, workings))),
};

const PARAFFIN: Density = Density::g_cm3(0.9);
/// Specimens cut from one sample agree within this share of their mean.
const REPEAT_SHARE: f64 = 0.05;

/// The results of a set of specimens.
#[derive(Clone, Debug, Serialize)]
pub struct UnitWeight {
    pub unit_weight: Option<quantity::UnitWeight>,
    pub dry_unit_weight: Option<quantity::UnitWeight>,
    /// From the mean density and the mean water content.
    #[serde(flatten)]
    pub state: State,
    pub porosity: Option<Percent>,
    pub specific_gravity: Option<f64>,
    /// If any specimen was waxed.
    pub wax_density: Option<Density>,
    pub trials: Vec<Trial>,
}

/// One specimen.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Trial {
    pub mass: Option<Mass>,
    pub volume: Option<Volume>,
    pub bulk_density: Option<Density>,
    pub water_content: Option<Percent>,
}

fn analyze(root: &Record, workings: &mut Workings) -> UnitWeight {
    let table = workings.need(root.get(READINGS), "field.readings", "field.unit_weight");
    let wax_density = root.get(WAX_DENSITY).unwrap_or(PARAFFIN);
    let trials: Vec<Trial> = trials::rows(table).map(|(table, row)| trial(table, row, wax_density, workings)).collect();
    let densities = trials.iter().filter_map(|trial| trial.bulk_density);
    let bulk_density = trials::agreed(densities, "field.bulk_density", |mean| mean * REPEAT_SHARE, workings);
    let own_water = trials.iter().filter_map(|trial| trial.water_content);
    let water_content = trials::agreed(own_water, "field.water_content", trials::percent_tolerance, workings)
        .or_else(|| WATER_CONTENT.read(root, Place::Test, workings));
    let specific_gravity = read_specific_gravity(root, workings);
    let state = State { water_content, bulk_density, ..State::default() }.completed(specific_gravity);
    state.check(Place::Test, workings);
    UnitWeight {
        unit_weight: state.bulk_density.map(Density::unit_weight),
        dry_unit_weight: state.dry_density.map(Density::unit_weight),
        state,
        porosity: state.void_ratio.and_then(|e| Percent::fraction(e / (1.0 + e)).finite()),
        specific_gravity,
        wax_density: table.filter(|table| table.has(WAXED)).map(|_| wax_density),
        trials,
    }
}

fn trial(table: &Table, row: usize, wax_density: Density, workings: &mut Workings) -> Trial {
    let weighed = |key| table.cell::<Mass>(key, row);
    let mass = weighed(RING_AND_SOIL).zip(weighed(RING)).map(|(filled, ring)| filled - ring).or(weighed(MASS));
    let of_cylinder = || Some(Area::of_circle(table.cell(DIAMETER, row)?) * table.cell(HEIGHT, row)?);
    let displaced = || {
        let wax = Some(weighed(WAXED)? - mass?).filter(|&wax| wax >= Mass::ZERO)?;
        Some((weighed(WAXED)? - weighed(SUBMERGED)?) / Density::WATER - wax / wax_density)
    };
    let volume = table.cell(VOLUME, row).or_else(of_cylinder).or_else(displaced);
    let usable = mass.zip(volume).filter(|&(mass, volume)| mass > Mass::ZERO && volume > Volume::ZERO);
    let was_dried = weighed(trials::DRY).is_some() || table.cell(trials::WATER_CONTENT, row).is_some();
    Trial {
        mass,
        volume,
        bulk_density: trials::complete(usable.and_then(|(mass, volume)| (mass / volume).finite()), row, workings),
        water_content: was_dried
            .then(|| Drying::read(table, row, Place::Specimen(row), workings).water_content)
            .flatten(),
    }
}
