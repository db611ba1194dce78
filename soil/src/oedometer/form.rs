//! The fields that consolidation and swell sheets share.

use crate::form::{Form, Key, choice};
use crate::kind::Phase;
use crate::phase_relations::{FINAL_WATER_CONTENT, SPECIFIC_GRAVITY, WATER_CONTENT};
use crate::quantity::{Area, Density, Duration, Length, Mass, Percent, Pressure};
use crate::sheet::Record;
use crate::table::Table;

choice! {
    /// The way the gauge moves as the specimen compresses.
    pub enum Direction {
        Rises = "rises",
        Falls = "falls",
    }
}

impl Direction {
    /// Turns a change of reading into compression.
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Rises => 1.0,
            Self::Falls => -1.0,
        }
    }
}

choice! {
    /// Whether water leaves by both faces of the specimen or by one.
    pub enum Drainage {
        TwoWay = "two-way",
        OneWay = "one-way",
    }
}

pub const DIRECTION: Key<Direction> = Key::choice("dial");

pub(crate) const STEP: Key<f64> = Key::count("step");
pub(crate) const PRESSURE: Key<Pressure> = Key::not_negative("pressure");
/// All that hangs on the lever during the step.
pub(crate) const HANGER_MASS: Key<Mass> = Key::not_negative("hanger mass");
/// From the moment that the step's load went on.
pub(crate) const TIME: Key<Duration> = Key::not_negative("time");
pub(crate) const DIAL: Key<Length> = Key::any("dial");
/// Stands in for the dial, in a curve that has been worked out already. A table needs one of the two.
pub(crate) const STEP_VOID_RATIO: Key<f64> = Key::positive("void ratio");
pub(super) const READING_COLUMNS: Form =
    &[STEP.field, PRESSURE.field, HANGER_MASS.field, TIME.field, DIAL.field, STEP_VOID_RATIO.field];
pub(crate) const READINGS: Key<Table> = Key::table("readings", READING_COLUMNS);

/// How far the apparatus itself gives under a pressure.
pub(crate) const DEFLECTION: Key<Length> = Key::not_negative("deflection").required();
pub(crate) const DEFLECTIONS: Key<Table> = Key::table("deflection", &[PRESSURE.required().field, DEFLECTION.field]);

/// At the sheet's first reading, as are the void ratio and densities.
pub const HEIGHT: Key<Length> = Key::positive("height");
pub const DIAMETER: Key<Length> = Key::positive("diameter");
pub const AREA: Key<Area> = Key::positive("area");
pub(crate) const VOID_RATIO: Key<f64> = Key::positive("void_ratio");
pub(crate) const BULK_DENSITY: Key<Density> = Key::positive("bulk_density");
pub(crate) const DRY_DENSITY: Key<Density> = Key::positive("dry_density");
/// If given, it is taken off the three masses below.
pub(crate) const RING_MASS: Key<Mass> = Key::not_negative("ring_mass");
pub(crate) const MASS: Key<Mass> = Key::positive("mass");
pub(crate) const FINAL_MASS: Key<Mass> = Key::positive("final_mass");
pub(crate) const DRY_MASS: Key<Mass> = Key::positive("dry_mass");
pub(crate) const LIQUID_LIMIT: Key<Percent> = Key::positive("liquid_limit");
/// The effective vertical stress where the sample was taken.
pub(crate) const IN_SITU_STRESS: Key<Pressure> = Key::positive("in_situ_stress");
pub const LEVER_RATIO: Key<f64> = Key::positive("lever_ratio");
pub(crate) const DRAINAGE: Key<Drainage> = Key::choice("drainage");

pub(super) const SPECIMEN_FORM: Form = &[
    HEIGHT.field,
    DIAMETER.field,
    AREA.field,
    SPECIFIC_GRAVITY.field,
    VOID_RATIO.field,
    WATER_CONTENT.stated.field,
    WATER_CONTENT.weighed.field,
    FINAL_WATER_CONTENT.stated.field,
    FINAL_WATER_CONTENT.weighed.field,
    BULK_DENSITY.field,
    DRY_DENSITY.field,
    RING_MASS.field,
    MASS.field,
    FINAL_MASS.field,
    DRY_MASS.field,
    LIQUID_LIMIT.field,
    IN_SITU_STRESS.field,
    LEVER_RATIO.field,
    DRAINAGE.field,
    DEFLECTIONS.field,
    READINGS.field,
];
pub const SPECIMEN: Key<Record> = Key::group("specimen", SPECIMEN_FORM);

pub(crate) const LOAD: Phase =
    Phase { name: "load", rig: "oedometer", table: READINGS.field.key, lead: DIAL.field.key, zeroed: &[], marks: None };
