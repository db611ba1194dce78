//! Direct shear (SNI 3420 and SNI 2813), from whole curves or from their peaks alone.

pub mod form;
mod specimen;
#[cfg(test)]
mod tests;

use serde::Serialize;

pub use specimen::{Reading, Specimen};

use crate::construction::Workings;
use crate::envelope::{Constraint, ENVELOPE, Envelope};
use crate::finding::Place;
use crate::kind::{Kind, Results};
use crate::line::Point;
use crate::phase_relations::read_specific_gravity;
use crate::quantity::Pressure;
use crate::sheet::Record;
use crate::trials;

pub static KIND: Kind = Kind {
    id: "direct-shear",
    revision: 2,
    form: form::FORM,
    other_names: &[],
    phases: form::PHASES,
    analyze: |root, workings| Results::DirectShear(Box::new(analyze(root, workings))),
};

/// The results of a set of specimens.
#[derive(Clone, Debug, Serialize)]
pub struct DirectShear {
    #[serde(flatten)]
    pub peak: Option<Envelope>,
    pub residual: Option<Envelope>,
    pub envelope: Constraint,
    pub area_correction: bool,
    pub specific_gravity: Option<f64>,
    /// Those with curves, then the rows of peaks.
    pub specimens: Vec<Specimen>,
}

impl DirectShear {
    /// The names of the two envelopes' constructions.
    pub const PEAK: &str = "envelope";
    pub const RESIDUAL: &str = "residual/envelope";
}

fn analyze(root: &Record, workings: &mut Workings) -> DirectShear {
    let root = &*crate::ring::with_intercept(root, form::FORM, workings);
    let specific_gravity = read_specific_gravity(root, workings);
    let mut specimens: Vec<Specimen> = (root.groups(form::SPECIMENS).iter().enumerate())
        .map(|(index, record)| Specimen::from_curve(root, record, index, workings))
        .collect();
    for (table, row) in trials::rows(root.get(form::PEAKS)) {
        specimens.push(Specimen::from_peak(root, table, row, Place::Specimen(specimens.len()), workings));
    }
    let envelope = root.get(ENVELOPE).unwrap_or(Constraint::Free);
    let points = |failure: fn(&Specimen) -> Option<(Pressure, Pressure)>| -> Vec<Point> {
        specimens.iter().filter_map(failure).map(|(normal, shear)| (normal.to_kpa(), shear.to_kpa())).collect()
    };
    let (peaks, residuals) = (points(Specimen::peak), points(Specimen::residual));
    DirectShear {
        peak: Envelope::fit_planes(DirectShear::PEAK, "direct-shear.peak", &peaks, envelope, workings),
        residual: (residuals.len() > 1)
            .then(|| {
                Envelope::fit_planes(DirectShear::RESIDUAL, "direct-shear.residual", &residuals, envelope, workings)
            })
            .flatten(),
        envelope,
        area_correction: root.get(form::AREA_CORRECTION) == Some(true),
        specific_gravity,
        specimens,
    }
}
