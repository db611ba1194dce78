//! From a test's id to its sheet, results and report: as stored if it has been issued, and otherwise worked out.

mod assemble;
mod contact;
mod describe;
mod difference;
mod evaluation;
mod evaluator;
pub(crate) mod evidence;
pub(crate) mod files;
mod incidents;
pub(crate) mod letterhead;
mod outdated;
mod rows;
mod stage_cache;
mod standing;
mod table_builder;
#[cfg(test)]
mod tests;

pub(crate) use self::assemble::{Assembled, reading_times};
pub(crate) use self::describe::describe_sample;
pub(crate) use self::difference::{changed_results, differences, keeps_printed_figures};
pub(crate) use self::evaluation::Evaluation;
pub(crate) use self::evaluator::{Evaluator, borrowers, bundled_test, reassemble};
pub(crate) use self::outdated::{COMPARED_FIGURES, outdated};
pub(crate) use self::standing::{RigCorrections, standing};
