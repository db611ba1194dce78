//! What a direct shear sheet holds, and how a rig fills it in.

use crate::envelope::ENVELOPE;
use crate::form::{Form, Key};
use crate::kind::Phase;
use crate::oedometer::form::{AREA, DIRECTION, HANGER_MASS, LEVER_RATIO, PRESSURE, STEP};
use crate::outline::{DIAMETER, LENGTH, WIDTH};
use crate::phase_relations::{SPECIFIC_GRAVITY, WATER_CONTENT};
use crate::quantity::{Force, Length, Pressure};
use crate::ring::RING_INTERCEPT;
use crate::sheet::Record;
use crate::table::Table;
use crate::triaxial::form::{BULK_DENSITY, DISPLACEMENT, HEIGHT, ID, LOAD, MASS, TIME};

/// A load and the stress that can stand in for it, as a sheet may give either.
pub type LoadOrStress = (Key<Force>, Key<Pressure>);

pub(crate) const NORMAL: LoadOrStress = (Key::not_negative("normal load"), Key::not_negative("normal stress"));
pub const PEAK: LoadOrStress = (Key::not_negative("peak shear"), Key::not_negative("peak stress"));
pub const RESIDUAL: LoadOrStress = (Key::not_negative("residual shear"), Key::not_negative("residual stress"));
/// A row for each specimen whose curve was not kept.
pub(crate) const PEAKS: Key<Table> = Key::table(
    "readings",
    &[NORMAL.0.field, NORMAL.1.field, PEAK.0.field, PEAK.1.field, RESIDUAL.0.field, RESIDUAL.1.field],
);

pub(crate) const SPECIMEN_NORMAL: LoadOrStress = (Key::not_negative("normal_load"), Key::not_negative("normal_stress"));
/// The gauge on the loading cap.
pub(crate) const VERTICAL: Key<Length> = Key::any("vertical");
pub(crate) const CONSOLIDATION: Key<Table> = Key::table(
    "consolidation",
    &[STEP.field, PRESSURE.field, HANGER_MASS.field, TIME.field, VERTICAL.required().field],
);
pub(crate) const READINGS: Key<Table> =
    Key::table("readings", &[TIME.field, DISPLACEMENT.required().field, LOAD.required().field, VERTICAL.field]);
const SPECIMEN_FORM: Form = &[
    ID.field,
    SPECIMEN_NORMAL.0.field,
    SPECIMEN_NORMAL.1.field,
    DIAMETER.field,
    WIDTH.field,
    HEIGHT.field,
    MASS.field,
    BULK_DENSITY.field,
    WATER_CONTENT.stated.field,
    WATER_CONTENT.weighed.field,
    CONSOLIDATION.field,
    READINGS.field,
];
pub(crate) const SPECIMENS: Key<Vec<Record>> = Key::groups("specimen", SPECIMEN_FORM);

/// Whether stresses are taken on the area that the two halves still share.
pub(crate) const AREA_CORRECTION: Key<bool> = Key::flag("area_correction");

pub(super) const FORM: Form = &[
    DIAMETER.field,
    WIDTH.field,
    LENGTH.field,
    AREA.field,
    HEIGHT.field,
    SPECIFIC_GRAVITY.field,
    LEVER_RATIO.field,
    DIRECTION.field,
    AREA_CORRECTION.field,
    ENVELOPE.field,
    RING_INTERCEPT.field,
    PEAKS.field,
    SPECIMENS.field,
];

const RIG: &str = "direct-shear";
pub(super) const PHASES: &[Phase] = &[
    Phase { name: "consolidation", rig: RIG, table: "consolidation", lead: "vertical", zeroed: &[], marks: None },
    Phase {
        name: "shear",
        rig: RIG,
        table: "readings",
        lead: "displacement",
        zeroed: &["displacement", "load", "vertical"],
        marks: None,
    },
];
