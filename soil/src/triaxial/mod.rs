//! Triaxial compression: unconsolidated undrained (SNI 4813), consolidated undrained and drained (SNI 2455).

mod consolidation;
mod corrections;
pub mod form;
mod path;
mod pressures;
mod saturation;
mod settings;
mod shear;
mod specimen;
mod start;
#[cfg(test)]
mod tests;
pub mod unconfined;

use std::ops::Range;

use serde::Serialize;

pub use consolidation::Consolidation;
pub use corrections::{Corrections, Filter, Membrane, Ram};
pub use path::Stress;
pub use saturation::BCheck;
pub use settings::{Drainage, Settings};
pub use shear::Shear;
pub use specimen::{Shearing, Specimen};

use crate::construction::Workings;
use crate::envelope::{Circle, Envelope};
use crate::finding::{Code, Place};
use crate::form::Key;
use crate::kind::{Kind, Results};
use crate::quantity::{Angle, Percent, Pressure, Quantity};
use crate::sheet::Record;
use crate::table::Table;

pub(crate) static UU: Kind = Kind {
    id: "triaxial-uu",
    revision: 2,
    form: form::UU_FORM,
    other_names: &[],
    phases: form::UU_PHASES,
    analyze: |root, workings| analyze(root, Drainage::Uu, workings),
};
pub(crate) static CU: Kind = Kind {
    id: "triaxial-cu",
    revision: 2,
    form: form::CONSOLIDATED_FORM,
    other_names: &[],
    phases: form::CONSOLIDATED_PHASES,
    analyze: |root, workings| analyze(root, Drainage::Cu, workings),
};
pub(crate) static CD: Kind = Kind {
    id: "triaxial-cd",
    revision: 2,
    form: form::CONSOLIDATED_FORM,
    other_names: &[],
    phases: form::CONSOLIDATED_PHASES,
    analyze: |root, workings| analyze(root, Drainage::Cd, workings),
};

const UU_FRICTION: Code = Code::warning("triaxial-uu-friction");
const UU_UNSATURATED: Code = Code::note("triaxial-uu-unsaturated");

/// Saturated soil gains no strength from cell pressure without drainage; scatter explains about this much.
const GREATEST_UU_FRICTION: Angle = Angle::degrees(5.0);
/// Below this there is enough air to compress for the cell pressure to add strength.
const NEARLY_SATURATED: Percent = Percent::new(90.0);

/// The results of a set of specimens.
#[derive(Clone, Debug, Serialize)]
pub struct Triaxial {
    pub settings: Settings,
    pub specimens: Vec<Specimen>,
    /// In total stress above the back pressure; not for CD.
    pub total: Option<Envelope>,
    /// Not for UU.
    pub effective: Option<Envelope>,
    /// The mean of the specimens' su; for UU only.
    pub undrained_strength: Option<Pressure>,
}

impl Triaxial {
    /// The names of the two envelopes' constructions.
    pub const TOTAL: &str = "total/envelope";
    pub const EFFECTIVE: &str = "effective/envelope";
}

fn analyze(root: &Record, drainage: Drainage, workings: &mut Workings) -> Results {
    let root = &*crate::ring::with_intercept(root, form::CONSOLIDATED_FORM, workings);
    let settings = Settings::read(root, drainage, workings);

    let specimens: Vec<Specimen> = (root.groups(form::SPECIMENS).iter().enumerate())
        .map(|(index, record)| Specimen::reduce(record, index, &settings, workings))
        .collect();
    let failures = || specimens.iter().flat_map(Specimen::stages).filter_map(|stage| stage.failure);
    let mut envelope = |name, stress, applies: bool, circle: fn(&Stress) -> Option<Circle>| {
        let circles: Vec<Circle> = failures().filter_map(|failure| circle(&failure)).collect();
        applies.then(|| Envelope::fit_circles(name, stress, &circles, settings.envelope, workings))?
    };
    let total = envelope(Triaxial::TOTAL, "triaxial.total", drainage != Drainage::Cd, Stress::total_circle);
    let effective =
        envelope(Triaxial::EFFECTIVE, "triaxial.effective", drainage != Drainage::Uu, Stress::effective_circle);

    let mut undrained_strength = None;
    if drainage == Drainage::Uu {
        let strengths = failures().map(|failure| failure.deviator / 2.0).sum::<Pressure>();
        undrained_strength = (strengths / failures().count() as f64).finite();
        check_undrained_friction(total.as_ref(), &specimens, workings);
    }
    Results::Triaxial(Box::new(Triaxial { settings, specimens, total, effective, undrained_strength }))
}

fn check_undrained_friction(envelope: Option<&Envelope>, specimens: &[Specimen], workings: &mut Workings) {
    let Some(angle) = envelope.map(|envelope| envelope.friction_angle).filter(|&angle| angle > GREATEST_UU_FRICTION)
    else {
        return;
    };
    let wettest = specimens.iter().filter_map(|specimen| specimen.state.saturation).reduce(Percent::max);
    let finding = match wettest.filter(|&saturation| saturation < NEARLY_SATURATED) {
        Some(saturation) => UU_UNSATURATED.at(Place::Test).with("saturation", saturation),
        None => UU_FRICTION.at(Place::Test),
    };
    workings.report(finding.with("angle", angle));
}

/// The runs of rows that share a `step`, each with its number. A blank cell continues the step above it.
fn steps(table: &Table) -> Vec<(f64, Range<usize>)> {
    let mut steps: Vec<(f64, Range<usize>)> = Vec::new();
    for (row, step) in table.cells(form::STEP).enumerate() {
        match steps.last_mut() {
            Some((number, rows)) if step.is_none_or(|step| step == *number) => rows.end = row + 1,
            _ => steps.push((step.unwrap_or(1.0), row..row + 1)),
        }
    }
    steps
}

/// The values that a column has in `rows`.
fn column<Q: Quantity>(table: &Table, key: Key<Q>, rows: Range<usize>) -> impl DoubleEndedIterator<Item = Q> {
    rows.filter_map(move |row| table.cell(key, row))
}
