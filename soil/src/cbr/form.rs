//! What a CBR sheet holds, and how a rig fills it in.

use crate::form::{Form, Key, choice};
use crate::kind::Phase;
use crate::oedometer::form::Direction;
use crate::phase_relations::{FINAL_WATER_CONTENT, SPECIFIC_GRAVITY, WATER_CONTENT};
use crate::quantity::{Density, Duration, Force, Length, Mass, Percent, Speed, Volume};
use crate::ring::RING_INTERCEPT;
use crate::sheet::Record;
use crate::table::Table;

choice! {
    /// Which value stands for a specimen that was penetrated on both faces.
    pub enum Faces {
        Mean = "mean",
        Top = "top",
        Lower = "lower",
    }
}

pub(crate) const TIME: Key<Duration> = Key::any("time");
pub(crate) const PENETRATION: Key<Length> = Key::any("penetration").required();
pub const LOAD: Key<Force> = Key::any("load").required();
pub(crate) const SWELL: Key<Length> = Key::any("swell").required();
const PENETRATION_COLUMNS: Form = &[TIME.field, PENETRATION.field, LOAD.field];

pub const ID: Key<String> = Key::text("id");
/// Blows of the rammer on each layer.
pub(crate) const BLOWS: Key<f64> = Key::count("blows");
/// Before soaking.
pub const HEIGHT: Key<Length> = Key::positive("height");
pub const DIAMETER: Key<Length> = Key::positive("diameter");
pub(crate) const MOULD_VOLUME: Key<Volume> = Key::positive("mould_volume");
pub(crate) const MOULD_MASS: Key<Mass> = Key::not_negative("mould_mass");
pub(crate) const MOULD_AND_SOIL: Key<Mass> = Key::positive("mould_and_soil");
/// After soaking.
pub(crate) const FINAL_MOULD_AND_SOIL: Key<Mass> = Key::positive("final_mould_and_soil");
/// Stands in for the weighings.
pub(crate) const DRY_DENSITY: Key<Density> = Key::positive("dry_density");
/// The specimen repeats one whose CBR was higher at the deeper penetration.
pub(crate) const RETEST: Key<bool> = Key::flag("retest");
pub(crate) const READINGS: Key<Table> = Key::table("readings", PENETRATION_COLUMNS);
pub(crate) const BOTTOM: Key<Table> = Key::table("bottom", PENETRATION_COLUMNS);
pub(crate) const SWELL_READINGS: Key<Table> = Key::table("swell", &[TIME.field, SWELL.field]);

const SPECIMEN_FORM: Form = &[
    ID.field,
    BLOWS.field,
    HEIGHT.field,
    DIAMETER.field,
    MOULD_VOLUME.field,
    MOULD_MASS.field,
    MOULD_AND_SOIL.field,
    FINAL_MOULD_AND_SOIL.field,
    WATER_CONTENT.stated.field,
    WATER_CONTENT.weighed.field,
    FINAL_WATER_CONTENT.stated.field,
    FINAL_WATER_CONTENT.weighed.field,
    DRY_DENSITY.field,
    RETEST.field,
    READINGS.field,
    BOTTOM.field,
    SWELL_READINGS.field,
];

pub(crate) const REFERENCE_PENETRATION: Key<Length> = Key::positive("penetration").required();
pub(crate) const REFERENCE_LOAD: Key<Force> = Key::positive("load").required();
pub(crate) const MAX_DRY_DENSITY: Key<Density> = Key::positive("max_dry_density");
pub(crate) const COMPACTION: Key<Percent> = Key::positive("compaction");

pub(crate) const SOAKED: Key<bool> = Key::flag("soaked");
pub(crate) const SURCHARGE: Key<Mass> = Key::not_negative("surcharge");
/// The penetrations at which CBR is read, each with its standard load.
pub(crate) const REFERENCES: Key<Vec<Record>> =
    Key::groups("reference", &[REFERENCE_PENETRATION.field, REFERENCE_LOAD.field]);
pub(crate) const RATE: Key<Speed> = Key::positive("rate");
pub(crate) const RATE_TOLERANCE: Key<Percent> = Key::positive("rate_tolerance");
pub(crate) const FACES: Key<Faces> = Key::choice("faces");
/// The swell gauge.
pub(crate) const DIAL: Key<Direction> = Key::choice("dial");
pub(crate) const DESIGN: Key<Record> = Key::group("design", &[MAX_DRY_DENSITY.field, COMPACTION.field]);
pub(crate) const SPECIMENS: Key<Vec<Record>> = Key::groups("specimen", SPECIMEN_FORM);

pub(super) const FORM: Form = &[
    SOAKED.field,
    SURCHARGE.field,
    SPECIFIC_GRAVITY.field,
    REFERENCES.field,
    RATE.field,
    RATE_TOLERANCE.field,
    FACES.field,
    DIAL.field,
    RING_INTERCEPT.field,
    DESIGN.field,
    SPECIMENS.field,
];

pub(super) const PHASES: &[Phase] = &[
    Phase { name: "soak", rig: "cbr", table: "swell", lead: "swell", zeroed: &["swell"], marks: None },
    penetration("penetration", "readings"),
    penetration("penetration-bottom", "bottom"),
];

const fn penetration(name: &'static str, table: &'static str) -> Phase {
    Phase { name, rig: "cbr", table, lead: "penetration", zeroed: &["penetration", "load"], marks: None }
}
