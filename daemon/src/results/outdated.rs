//! Finds the figures of an issued report that today's method would give otherwise.

use lempung_reporter::{Locale, View};
use serde_json::{Value as Json, json};

use super::difference::{changed_results, keeps_printed_figures};
use super::evaluator::Evaluator;
use super::evidence;
use crate::model::{Difference, Issued, Outdated};
use crate::store::Archive;
use crate::{Error, Result};

/// No report prints more, so a difference beyond these is in no reported figure.
pub(crate) const COMPARED_FIGURES: usize = 4;

/// Nothing, if every figure that the report prints would be the same.
pub(crate) fn outdated(evaluator: &Evaluator, archive: &Archive, issued: &Issued) -> Result<Option<Outdated>> {
    let today = evaluator.redo(archive, issued)?;
    let mut differences = changed_results(&evidence::stored(archive, issued, evidence::RESULTS)?, &today.results);
    differences.retain(|Difference { issued, now, .. }| rounded(issued) != rounded(now));
    let Some(analysis) = today.analysis().filter(|_| !differences.is_empty()) else { return Ok(None) };
    let printed = evidence::stored(archive, issued, evidence::PRINTED)?;
    let as_issued =
        View::from_printed(&printed, Locale::default()).map_err(|cause| Error::Record(cause.to_string()))?;
    if keeps_printed_figures(&printed, &json!(lempung_reporter::view(&today.sheet, analysis, as_issued.locale))) {
        return Ok(None);
    }
    // The results that the test was done for lie nearest the top, and those of its steps and specimens deeper.
    differences.sort_by_key(|difference| difference.path.split('/').any(|part| part.parse::<usize>().is_ok()));
    Ok(Some(Outdated { report: issued.id, test: issued.test, differences }))
}

fn rounded(value: &Json) -> String {
    value.as_f64().map_or_else(|| value.to_string(), |number| format!("{number:.0$e}", COMPARED_FIGURES - 1))
}
