//! The laboratory California bearing ratio (SNI 1744).

mod design;
mod face;
pub mod form;
mod soak;
mod specimen;
#[cfg(test)]
mod tests;

use serde::Serialize;

pub use design::Design;
pub use face::{Face, Reading};
pub use soak::Soak;
pub use specimen::Specimen;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::kind::{Kind, Results};
use crate::oedometer::form::Direction;
use crate::phase_relations::read_specific_gravity;
use crate::quantity::{Force, Length, Mass, Percent, Speed};
use crate::sheet::Record;
use form::Faces;

pub static KIND: Kind = Kind {
    id: "cbr",
    revision: 2,
    form: form::FORM,
    other_names: &[],
    phases: form::PHASES,
    analyze: |root, workings| Results::Cbr(Box::new(analyze(root, workings))),
};

const NO_SPECIMENS: Code = Code::note("cbr-no-specimens");

/// 3000 lbf at 0.1 in and 4500 lbf at 0.2 in.
const STANDARD_REFERENCES: [Reference; 2] = [
    Reference { penetration: Length::mm(2.54), load: Force::kn(13.344_664_845_781_5) },
    Reference { penetration: Length::mm(5.08), load: Force::kn(20.016_997_268_672_25) },
];
/// 0.05 in a minute.
const STANDARD_RATE: Speed = Speed::mm_per_min(1.27);
/// Common practice; not checked against the standard's text.
const RATE_TOLERANCE: Percent = Percent::new(20.0);

/// The results of a set of moulds.
#[derive(Clone, Debug, Serialize)]
pub struct Cbr {
    pub settings: Settings,
    pub specimens: Vec<Specimen>,
    pub design: Option<Design>,
    /// At the specified compaction.
    pub design_cbr: Option<Percent>,
}

/// How the test was run and reduced: the sheet's choices, or else the defaults.
#[derive(Clone, Debug, Serialize)]
pub struct Settings {
    pub soaked: Option<bool>,
    pub surcharge: Option<Mass>,
    pub specific_gravity: Option<f64>,
    /// Shallowest first; that one governs.
    pub references: Vec<Reference>,
    pub rate: Speed,
    pub rate_tolerance: Percent,
    pub faces: Faces,
    pub ring_intercept: Option<Force>,
}

/// A penetration, and the load that standard crushed stone carries there.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Reference {
    pub penetration: Length,
    pub load: Force,
}

impl Settings {
    fn read(root: &Record, workings: &mut Workings) -> Self {
        let stated = root.groups(form::REFERENCES).iter().filter_map(|entry| {
            let (penetration, load) = (entry.get(form::REFERENCE_PENETRATION)?, entry.get(form::REFERENCE_LOAD)?);
            Some(Reference { penetration, load })
        });
        let mut references: Vec<Reference> = stated.collect();
        references.sort_by(|a, b| a.penetration.total_cmp(&b.penetration));
        let has_swell = root.groups(form::SPECIMENS).iter().any(|mould| mould.get(form::SWELL_READINGS).is_some());
        Self {
            soaked: root.get(form::SOAKED).or(has_swell.then_some(true)),
            surcharge: root.get(form::SURCHARGE),
            specific_gravity: read_specific_gravity(root, workings),
            references: if references.is_empty() { STANDARD_REFERENCES.to_vec() } else { references },
            rate: root.get(form::RATE).unwrap_or(STANDARD_RATE),
            rate_tolerance: root.get(form::RATE_TOLERANCE).unwrap_or(RATE_TOLERANCE),
            faces: root.get(form::FACES).unwrap_or(Faces::Mean),
            ring_intercept: root.get(crate::ring::RING_INTERCEPT),
        }
    }
}

fn analyze(root: &Record, workings: &mut Workings) -> Cbr {
    let root = &*crate::ring::with_intercept(root, form::FORM, workings);
    let settings = Settings::read(root, workings);

    let dial = root.get(form::DIAL).unwrap_or(Direction::Falls);
    let specimens: Vec<Specimen> = (root.groups(form::SPECIMENS).iter().enumerate())
        .map(|(index, record)| Specimen::reduce(record, index, &settings, dial, workings))
        .collect();
    if specimens.is_empty() {
        workings.report(NO_SPECIMENS.at(Place::Test));
    }
    design::check_series(&specimens, workings);
    let design = root.get(form::DESIGN).and_then(|record| Design::read(record, &specimens, workings));
    let design_cbr = design.as_ref().and_then(|design| design.cbr(workings));
    Cbr { settings, specimens, design, design_cbr }
}
