//! What a triaxial sheet holds, and how a rig fills it in.

use crate::envelope::ENVELOPE;
use crate::form::{Form, Key, choice};
use crate::kind::Phase;
use crate::oedometer::form::Direction;
use crate::phase_relations::{FINAL_WATER_CONTENT, SPECIFIC_GRAVITY, WATER_CONTENT};
use crate::quantity::{Density, Duration, Force, Length, LineLoad, Mass, Percent, Pressure, StrainRate, Volume};
use crate::ring::RING_INTERCEPT;
use crate::sheet::Record;
use crate::table::Table;

choice! {
    /// What counts as failure.
    pub enum Criterion {
        PeakDeviator = "peak-deviator",
        /// The greatest σ′1/σ′3.
        PeakStressRatio = "peak-stress-ratio",
        /// The strain limit itself, whatever came before it.
        StatedStrain = "stated-strain",
    }
}

choice! {
    /// How the specimen looked after failure.
    pub enum FailureMode {
        ShearPlane = "shear-plane",
        Barrel = "barrel",
        BarrelAndShear = "barrel-and-shear",
        Splitting = "splitting",
    }
}

pub(crate) const STEP: Key<f64> = Key::count("step");
pub(crate) const TIME: Key<Duration> = Key::any("time");
pub(crate) const DISPLACEMENT: Key<Length> = Key::any("displacement");
pub const LOAD: Key<Force> = Key::any("load");
pub(crate) const PORE: Key<Pressure> = Key::any("pore pressure");
pub(crate) const CELL: Key<Pressure> = Key::any("cell pressure");
pub(crate) const BACK: Key<Pressure> = Key::any("back pressure");
/// Rises as water leaves the specimen, unless [`VOLUME_GAUGE`] says otherwise.
pub(crate) const VOLUME: Key<Volume> = Key::any("volume");
pub(crate) const AXIAL_STRAIN: Key<Percent> = Key::any("axial strain");
pub(crate) const DEVIATOR: Key<Pressure> = Key::any("deviator");
pub(crate) const EXCESS_PORE: Key<Pressure> = Key::any("excess pore pressure");
/// Compression is positive.
pub(crate) const VOLUMETRIC_STRAIN: Key<Percent> = Key::any("volumetric strain");

pub(crate) const SATURATION: Key<Table> =
    Key::table("saturation", &[STEP.field, TIME.field, CELL.field, BACK.field, PORE.field]);
pub(crate) const CONSOLIDATION: Key<Table> =
    Key::table("consolidation", &[STEP.field, TIME.field, VOLUME.field, PORE.field, DISPLACEMENT.field]);
pub(crate) const READINGS: Key<Table> = Key::table(
    "readings",
    &[
        STEP.field,
        TIME.field,
        DISPLACEMENT.field,
        LOAD.field,
        PORE.field,
        VOLUME.field,
        CELL.field,
        AXIAL_STRAIN.field,
        DEVIATOR.field,
        EXCESS_PORE.field,
        VOLUMETRIC_STRAIN.field,
    ],
);

pub const ID: Key<String> = Key::text("id");
/// The day, where the specimens of a set ran on different ones.
pub const TESTED: Key<String> = Key::text("tested");
pub const HEIGHT: Key<Length> = Key::positive("height");
pub const DIAMETER: Key<Length> = Key::positive("diameter");
pub(crate) const MASS: Key<Mass> = Key::positive("mass");
/// Stands in for the mass.
pub(crate) const BULK_DENSITY: Key<Density> = Key::positive("bulk_density");
/// In the cell during shear, with the back pressure included.
pub(crate) const CELL_PRESSURE: Key<Pressure> = Key::not_negative("cell_pressure");
pub(crate) const BACK_PRESSURE: Key<Pressure> = Key::not_negative("back_pressure");
/// σ1 − σ3 at the end of an anisotropic consolidation, which shear starts from.
pub(crate) const INITIAL_DEVIATOR: Key<Pressure> = Key::not_negative("initial_deviator");
/// Stands in for the saturation readings.
pub(crate) const B_VALUE: Key<f64> = Key::not_negative("b_value");
pub(crate) const FAILURE_MODE: Key<FailureMode> = Key::choice("failure_mode");

pub(crate) const THICKNESS: Key<Length> = Key::positive("thickness").required();
pub(crate) const MODULUS: Key<Pressure> = Key::positive("modulus");
pub(crate) const MEMBRANE: Key<Record> = Key::group("membrane", &[THICKNESS.field, MODULUS.field]);

/// The share of the specimen's perimeter under the strips.
pub(crate) const COVERAGE: Key<Percent> = Key::positive("coverage").required();
pub(crate) const FILTER_LOAD: Key<LineLoad> = Key::not_negative("load");
/// The strain by which the strips carry their full load.
pub(crate) const FILTER_STRAIN: Key<Percent> = Key::positive("strain");
pub(crate) const FILTER: Key<Record> = Key::group("filter", &[COVERAGE.field, FILTER_LOAD.field, FILTER_STRAIN.field]);

pub(crate) const FRICTION: Key<Force> = Key::not_negative("friction");
/// Whether the first load of the shear was read with the cell pressure already pushing on the ram.
pub(crate) const TARED: Key<bool> = Key::flag("tared");
pub(crate) const RAM: Key<Record> = Key::group("ram", &[DIAMETER.field, FRICTION.field, TARED.field]);

pub const FAILURE: Key<Criterion> = Key::choice("failure");
pub(crate) const STRAIN_LIMIT: Key<Percent> = Key::positive("strain_limit");
pub(crate) const MIN_SLENDERNESS: Key<f64> = Key::positive("min_slenderness");
pub(crate) const MAX_SLENDERNESS: Key<f64> = Key::positive("max_slenderness");
pub(crate) const MIN_RATE: Key<StrainRate> = Key::positive("min_rate");
pub(crate) const MAX_RATE: Key<StrainRate> = Key::positive("max_rate");
pub(crate) const MIN_B: Key<f64> = Key::positive("min_b");
/// The advised rate is this strain over [`RATE_FACTOR`] times t50 (CU) or t90 (CD).
pub(crate) const RATE_STRAIN: Key<Percent> = Key::positive("rate_strain");
pub(crate) const RATE_FACTOR: Key<f64> = Key::positive("rate_factor");
pub(crate) const VOLUME_GAUGE: Key<Direction> = Key::choice("volume_gauge");

/// A form of the fields that all three tests share, and then those given.
macro_rules! specimen_form {
    ($($more:expr),*) => {
        &[
            ID.field,
            TESTED.field,
            HEIGHT.field,
            DIAMETER.field,
            MASS.field,
            BULK_DENSITY.field,
            WATER_CONTENT.stated.field,
            WATER_CONTENT.weighed.field,
            FINAL_WATER_CONTENT.stated.field,
            FINAL_WATER_CONTENT.weighed.field,
            CELL_PRESSURE.field,
            BACK_PRESSURE.field,
            FAILURE_MODE.field,
            $($more.field,)*
            READINGS.field,
        ]
    };
}

/// As `specimen_form`, for the top of the sheet.
macro_rules! sheet_form {
    ($($more:expr),*) => {
        &[
            SPECIFIC_GRAVITY.field,
            FAILURE.field,
            STRAIN_LIMIT.field,
            ENVELOPE.field,
            MIN_SLENDERNESS.field,
            MAX_SLENDERNESS.field,
            MEMBRANE.field,
            RAM.field,
            RING_INTERCEPT.field,
            $($more.field,)*
        ]
    };
}

pub(crate) const SPECIMENS: Key<Vec<Record>> =
    Key::groups("specimen", specimen_form!(INITIAL_DEVIATOR, B_VALUE, SATURATION, CONSOLIDATION));
const UU_SPECIMENS: Key<Vec<Record>> = Key::groups("specimen", specimen_form!());

pub(super) const UU_FORM: Form = sheet_form!(MIN_RATE, MAX_RATE, UU_SPECIMENS);
pub(super) const CONSOLIDATED_FORM: Form =
    sheet_form!(FILTER, MIN_B, RATE_STRAIN, RATE_FACTOR, VOLUME_GAUGE, SPECIMENS);

const SHEAR: Phase = phase("shear", "readings", "displacement", &["displacement", "load", "volume"]);
pub(super) const UU_PHASES: &[Phase] = &[SHEAR];
pub(super) const CONSOLIDATED_PHASES: &[Phase] = &[
    phase("saturation", "saturation", "pore pressure", &[]),
    phase("consolidation", "consolidation", "volume", &["volume", "displacement"]),
    SHEAR,
];

/// The phase without the zeroing of its load, if it is a shear. A load at its start may be real, which the method
/// can see only if it is there.
pub fn with_load_as_read(phase: &Phase) -> &Phase {
    const AS_READ: &Phase = &Phase { zeroed: &["displacement", "volume"], ..SHEAR };
    if (phase.name, phase.rig) == (SHEAR.name, SHEAR.rig) { AS_READ } else { phase }
}

/// The phase as a rig runs it for the sheet `root`: with `tared = false`, a shear's load is not zeroed.
pub fn phase_for<'a>(root: &Record, phase: &'a Phase) -> &'a Phase {
    if root.group(RAM).get(TARED) == Some(false) { with_load_as_read(phase) } else { phase }
}

const fn phase(name: &'static str, table: &'static str, lead: &'static str, zeroed: &'static [&'static str]) -> Phase {
    Phase { name, rig: "triaxial", table, lead, zeroed, marks: None }
}
