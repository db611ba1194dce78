//! What a permeability sheet holds.

use crate::form::{Form, Key};
use crate::phase_relations::{SPECIFIC_GRAVITY, WATER_CONTENT};
use crate::quantity::{Area, Density, Duration, Length, Mass, Temperature, Volume};
use crate::sheet::Record;
use crate::table::Table;

pub(super) const DIAMETER: Key<Length> = Key::positive("diameter");
pub(super) const AREA: Key<Area> = Key::positive("area");
pub(super) const HEIGHT: Key<Length> = Key::positive("height");
pub(super) const MASS: Key<Mass> = Key::positive("mass");
pub(super) const BULK_DENSITY: Key<Density> = Key::positive("bulk_density");
const SPECIMEN_FORM: Form = &[
    DIAMETER.field,
    AREA.field,
    HEIGHT.field,
    MASS.field,
    BULK_DENSITY.field,
    WATER_CONTENT.stated.field,
    WATER_CONTENT.weighed.field,
];
pub(super) const SPECIMEN: Key<Record> = Key::group("specimen", SPECIMEN_FORM);

/// Not `time`: each row is a trial of its own, so these do not run on from row to row.
pub(super) const FLOW_TIME: Key<Duration> = Key::positive("flow time").required();
/// A column, or one value for all the trials.
pub(super) const TEMPERATURE: Key<Temperature> = Key::any("temperature");

pub(super) const HEAD: Key<Length> = Key::positive("head").required();
pub(super) const OUTFLOW: Key<Volume> = Key::not_negative("outflow").required();
pub(super) const CONSTANT_HEAD: Key<Table> =
    Key::table("constant_head", &[HEAD.field, OUTFLOW.field, FLOW_TIME.field, TEMPERATURE.field]);
/// Where the head is read between two manometers, it is lost over this length and not over the specimen's height.
pub(super) const MANOMETER_SPACING: Key<Length> = Key::positive("manometer_spacing");

pub(super) const INITIAL_HEAD: Key<Length> = Key::positive("initial head").required();
pub(super) const FINAL_HEAD: Key<Length> = Key::positive("final head").required();
pub(super) const FALLING_HEAD: Key<Table> =
    Key::table("falling_head", &[INITIAL_HEAD.field, FINAL_HEAD.field, FLOW_TIME.field, TEMPERATURE.field]);
pub(super) const STANDPIPE_DIAMETER: Key<Length> = Key::positive("standpipe_diameter");
pub(super) const STANDPIPE_AREA: Key<Area> = Key::positive("standpipe_area");

pub(super) const FORM: Form = &[
    TEMPERATURE.field,
    SPECIFIC_GRAVITY.field,
    MANOMETER_SPACING.field,
    CONSTANT_HEAD.field,
    STANDPIPE_DIAMETER.field,
    STANDPIPE_AREA.field,
    FALLING_HEAD.field,
    SPECIMEN.field,
];

pub(super) const OTHER_NAMES: &[(&str, &[&str])] = &[
    ("flow time", &["waktu aliran", "waktu", "time", "elapsed time", "duration", "lama", "t"]),
    ("temperature", &["suhu air", "water temperature", "suhu", "temperatur"]),
    ("head", &["tinggi tekan", "beda tinggi", "beda tinggi air", "head loss", "h"]),
    ("outflow", &["volume air", "volume air tertampung", "water volume", "volume", "q"]),
    ("initial head", &["tinggi awal", "tinggi awal h1", "tinggi air awal", "h1"]),
    ("final head", &["tinggi akhir", "tinggi akhir h2", "tinggi air akhir", "h2"]),
    ("area", &["luas penampang"]),
    ("manometer_spacing", &["jarak manometer"]),
    ("standpipe_diameter", &["diameter standpipe", "diameter pipa tegak", "diameter buret"]),
    ("standpipe_area", &["luas standpipe", "luas pipa tegak", "luas buret"]),
];
