//! The index tests: what a soil is, as against how it behaves under load.

pub mod atterberg;
pub mod compaction;
pub mod free_swell;
pub mod grading;
pub mod organic;
pub mod shrinkage;
pub mod specific_gravity;
#[cfg(test)]
mod tests;
pub mod unit_weight;
pub(crate) mod water;
pub mod water_content;
