//! Unconfined compression (SNI 3638): an undrained triaxial test with no cell.

use serde::Serialize;

use super::form::{self, DISPLACEMENT, LOAD, STEP, TIME};
use super::{Drainage, Settings, Specimen};
use crate::cbr::form::PENETRATION;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key, choice};
use crate::kind::{Kind, Phase, Results};
use crate::phase_relations::{SPECIFIC_GRAVITY, WATER_CONTENT};
use crate::quantity::{Pressure, StrainRate};
use crate::ring::{RING_INTERCEPT, with_intercept};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials::mean;

pub(crate) const READINGS: Key<Table> = Key::table(
    "readings",
    &[TIME.field, DISPLACEMENT.field, LOAD.field, form::AXIAL_STRAIN.field, form::DEVIATOR.field],
);
/// The readings as a CBR frame records them. The step tells such a table from a CBR test's own.
const FRAME_READINGS: Key<Table> =
    Key::table("penetration", &[STEP.required().field, TIME.field, PENETRATION.field, LOAD.field]);
const REMOULDED: Key<bool> = Key::flag("remoulded");
const SPECIMEN_FORM: Form = &[
    form::ID.field,
    REMOULDED.field,
    form::HEIGHT.field,
    form::DIAMETER.field,
    form::MASS.field,
    form::BULK_DENSITY.field,
    WATER_CONTENT.stated.field,
    WATER_CONTENT.weighed.field,
    form::FAILURE_MODE.field,
    READINGS.field,
    FRAME_READINGS.field,
];
pub(crate) const SPECIMENS: Key<Vec<Record>> = Key::groups("specimen", SPECIMEN_FORM);

const FORM: Form = &[
    SPECIFIC_GRAVITY.field,
    form::STRAIN_LIMIT.field,
    form::MIN_SLENDERNESS.field,
    form::MAX_SLENDERNESS.field,
    form::MIN_RATE.field,
    form::MAX_RATE.field,
    RING_INTERCEPT.field,
    SPECIMENS.field,
];

const ON_ITS_OWN_FRAME: Phase = Phase {
    name: "compression",
    rig: "unconfined",
    table: "readings",
    lead: "displacement",
    zeroed: &["displacement", "load"],
    marks: None,
};
const PHASES: &[Phase] = &[
    ON_ITS_OWN_FRAME,
    Phase { name: "compression-triaxial", rig: "triaxial", ..ON_ITS_OWN_FRAME },
    Phase {
        name: "compression-cbr",
        rig: "cbr",
        table: "penetration",
        lead: "penetration",
        zeroed: &["penetration", "load"],
        marks: None,
    },
];

pub static KIND: Kind = Kind {
    id: "unconfined",
    revision: 2,
    form: FORM,
    other_names: &[],
    phases: PHASES,
    analyze: |root, workings| Results::Unconfined(Box::new(analyze(root, workings))),
};

const REMOULDED_STRONGER: Code = Code::warning("unconfined-remoulded-stronger");

/// Common practice; not checked against the standard's text.
const MIN_RATE: StrainRate = StrainRate::percent_per_min(0.5);
const MAX_RATE: StrainRate = StrainRate::percent_per_min(2.0);

choice! {
    /// Terzaghi and Peck's scale.
    pub enum Consistency {
        VerySoft = "very-soft",
        Soft = "soft",
        Firm = "firm",
        Stiff = "stiff",
        VeryStiff = "very-stiff",
        Hard = "hard",
    }
}

/// The results of a set of specimens.
#[derive(Clone, Debug, Serialize)]
pub struct Unconfined {
    /// qu: the mean of the intact specimens, or of the remoulded ones if there are no others.
    pub strength: Option<Pressure>,
    /// Half of qu.
    pub undrained_strength: Option<Pressure>,
    pub consistency: Option<Consistency>,
    pub remoulded_strength: Option<Pressure>,
    /// Intact over remoulded strength.
    pub sensitivity: Option<f64>,
    pub settings: Settings,
    pub specimens: Vec<Cylinder>,
}

/// One specimen.
#[derive(Clone, Debug, Serialize)]
pub struct Cylinder {
    pub remoulded: bool,
    pub strength: Option<Pressure>,
    #[serde(flatten)]
    pub specimen: Specimen,
}

fn analyze(root: &Record, workings: &mut Workings) -> Unconfined {
    let root = &*with_intercept(root, FORM, workings);
    let settings = Settings {
        min_rate: Some(root.get(form::MIN_RATE).unwrap_or(MIN_RATE)),
        max_rate: Some(root.get(form::MAX_RATE).unwrap_or(MAX_RATE)),
        ..Settings::read(root, Drainage::Uu, workings)
    };

    workings.need(root.groups(SPECIMENS).first(), "field.specimen", "unconfined.strength");
    let cylinder = |(index, record): (usize, &Record)| {
        let specimen = Specimen::reduce(&as_triaxial(record), index, &settings, workings);
        let strength = specimen.stages().first().and_then(|stage| Some(stage.failure?.deviator));
        Cylinder { remoulded: record.get(REMOULDED).unwrap_or(false), strength, specimen }
    };
    let specimens: Vec<Cylinder> = root.groups(SPECIMENS).iter().enumerate().map(cylinder).collect();
    let [intact, remoulded] = [false, true].map(|remoulded| {
        mean(specimens.iter().filter(|one| one.remoulded == remoulded).filter_map(|one| one.strength))
    });
    let sensitivity = intact.zip(remoulded).map(|(intact, remoulded)| intact / remoulded).filter(|st| st.is_finite());
    if let Some(sensitivity) = sensitivity.filter(|&sensitivity| sensitivity < 1.0) {
        workings.report(REMOULDED_STRONGER.at(Place::Test).with("sensitivity", sensitivity));
    }
    let strength = if specimens.iter().all(|one| one.remoulded) { remoulded } else { intact };
    Unconfined {
        strength,
        undrained_strength: strength.map(|strength| strength / 2.0),
        consistency: strength.map(|strength| match strength.to_kpa() {
            ..25.0 => Consistency::VerySoft,
            ..50.0 => Consistency::Soft,
            ..100.0 => Consistency::Firm,
            ..200.0 => Consistency::Stiff,
            ..400.0 => Consistency::VeryStiff,
            _ => Consistency::Hard,
        }),
        remoulded_strength: remoulded,
        sensitivity,
        settings,
        specimens,
    }
}

fn as_triaxial(record: &Record) -> Record {
    let in_cell = record.clone().with(form::CELL_PRESSURE, Pressure::ZERO);
    let Some(framed) = record.get(FRAME_READINGS).filter(|_| record.get(READINGS).is_none()) else { return in_cell };
    let mut readings = Table::default();
    for (from, to) in [(TIME.field, TIME.field), (PENETRATION.field, DISPLACEMENT.field), (LOAD.field, LOAD.field)] {
        if let Some(column) = framed.column(from.key) {
            readings.insert(to.key, column.clone());
        }
    }
    in_cell.with(READINGS, readings)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn strength_is_the_peak_on_the_corrected_area_on_any_frame() {
        let size = [("height", "100 mm"), ("diameter", "50 mm")];
        let intact = ("readings", "displacement,load;0,0;1,0.113;2,0.171;4,0.2;6,0.182;8,0.15");
        let remoulded = ("penetration", "step,penetration,load;1,0,0;1,1,0.0283;1,2,0.0427;1,4,0.05;1,6,0.0451");
        let specimens: [&[_]; 2] = [&[size[0], size[1], intact], &[size[0], size[1], remoulded, ("remoulded", "true")]];
        let analysis = crate::analyze(&sheet_with(&KIND, &[], &specimens));
        // 200 N on 1963.5 mm² / 0.96.
        assert_result(&analysis, "/strength_kpa", 97.785, 1e-3);
        assert_result(&analysis, "/undrained_strength_kpa", 48.892, 1e-3);
        assert_result(&analysis, "/sensitivity", 4.0, 1e-9);
        assert_eq!(json(&analysis)["consistency"], "firm");
        assert_eq!(codes(&analysis), [""; 0]);
    }
}
