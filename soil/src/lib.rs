//! Soil mechanics. [`analyze`] reduces a [`Sheet`] to an [`Analysis`] with no I/O, clock or randomness,
//! so the screen, the PDF and an auditor's rerun cannot disagree.

pub mod analysis;
pub mod cbr;
pub mod classification;
pub mod common;
pub mod consolidation;
pub mod construction;
pub mod direct_shear;
pub mod envelope;
pub mod finding;
pub mod footing_load;
pub mod form;
pub mod holes;
pub mod index;
pub mod interpretation;
pub mod kind;
pub mod line;
pub mod loading_curve;
pub mod oedometer;
pub mod outline;
pub mod permeability;
pub mod phase_relations;
mod polyline;
pub mod primary;
pub mod quantity;
pub mod ring;
pub mod sample;
pub mod sheet;
pub mod stored;
pub mod swell;
pub mod table;
#[cfg(test)]
mod testing;
pub mod trials;
pub mod triaxial;
pub mod unit;

pub use analysis::{Analysis, analyze};
pub use finding::Finding;
pub use kind::{Kind, Results};
pub use sheet::Sheet;
