//! What the consolidation and swell tests share: a specimen in a ring, loaded in steps.

#[cfg(test)]
mod bench_faults;
mod between_steps;
mod compression_curve;
mod corrections;
mod deflections;
pub mod form;
mod movement;
#[cfg(test)]
mod properties;
mod readings;
mod reduction;
mod resets;
mod specimen;
mod step;
#[cfg(test)]
pub(crate) mod testing;
mod void_ratios;
mod yielding;

pub(crate) use compression_curve::{CompressionCurve, VIRGIN_LINE_SHORT, Virgin, falls};
pub use compression_curve::{Indices, Ordinate, RecompressionSource};
pub use reduction::Reduction;
pub(crate) use reduction::{Protocol, last_height};
pub use specimen::Specimen;
pub use step::{Reading, Step};
pub use yielding::{Knee, PachecoSilva, Preconsolidation};
pub(crate) use yielding::{casagrande, sharpest};

/// The name of [`Reduction`] in release 0.1.0.
pub type Run = Reduction;
