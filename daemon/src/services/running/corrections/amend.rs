//! Changes to a test's sheet, and to the sample that it is of.

use lempung_soil::Sheet;
use serde_json::{Value as Json, json};

use crate::model::{Event, Refusal, Terms, Test, clashes, drop_clashes, overrides_of, required, set_overrides};
use crate::services::running::validate;
use crate::store::{Archive, catalog};

const SHEET: &str = "sheet";

/// None, if the sheet would mean just what it does.
pub(crate) fn amend(test: &Test, document: &Json, reason: String, terms: &Terms) -> Result<Option<Event>, Refusal> {
    let edited = validate::sheet(document)?;
    if edited.kind != test.kind {
        return Err(Refusal::invalid("sheet/test", format!("a {} test cannot become another kind", test.kind.id)));
    }
    let (reason, stored) = (required("reason", reason)?, mergeable(&validate::sheet(&test.sheet)?));
    let read_base = |base: &Json| Ok(mergeable(&validate::sheet(base.get(SHEET).unwrap_or(&Json::Null))?));
    let merged = terms.merged(&mergeable(&edited), &stored, read_base)?;
    if merged == stored {
        return Ok(None);
    }
    let sheet = validate::sheet(merged.get(SHEET).unwrap_or(&Json::Null))?;
    test.runs
        .iter()
        .try_for_each(|run| validate::fits_sheet(&run.plan, &sheet))
        .map_err(|refusal| refusal.under(SHEET))?;
    let mut sheet = lempung_sheet::to_json(&sheet);
    set_overrides(&mut sheet, overrides_of(&test.sheet));
    Ok(Some(Event::Amended { sheet, reason }))
}

/// The sheet where a request has it, without its overrides, and with no table that depends on a key outside it.
fn mergeable(sheet: &Sheet) -> Json {
    let mut document = lempung_sheet::to_json(sheet);
    set_overrides(&mut document, Vec::new());
    if let Some(scales) = document.as_object_mut().and_then(|fields| fields.shift_remove("scale")) {
        state_divisions(&mut document, &scales);
    }
    json!({SHEET: document})
}

/// Turns each heading such as `dial (div)` into `dial (0.01 mm/div)`.
fn state_divisions(part: &mut Json, scales: &Json) {
    if let Some(Json::Array(headings)) = part.get_mut("columns") {
        for heading in headings {
            let key = heading.as_str().and_then(|heading| heading.strip_suffix(" (div)"));
            if let Some(stated) = key.and_then(|key| Some(format!("{key} ({})", scales.get(key)?.as_str()?))) {
                *heading = stated.into();
            }
        }
    } else if let Json::Object(fields) = part {
        fields.values_mut().for_each(|field| state_divisions(field, scales));
    } else if let Json::Array(items) = part {
        items.iter_mut().for_each(|item| state_divisions(item, scales));
    }
}

/// The events that make it a test of `sample`. What its sheet says otherwise would be printed instead, so that goes.
pub(crate) fn move_to(
    archive: &Archive,
    test: &Test,
    (sample, reason): (u32, String),
    terms: &Terms,
) -> Result<Vec<Event>, Refusal> {
    let reason = required("reason", reason)?;
    let read_base = |base: &Json| Ok(json!({"sample": base.get("sample")}));
    let merged = terms.merged(&json!({"sample": sample}), &json!({"sample": test.sample}), read_base)?;
    if merged.get("sample").is_none_or(|merged| *merged != sample) {
        return Ok(Vec::new());
    }
    let described = catalog::sample_in_project(archive, sample)?;
    let described = described.ok_or_else(|| Refusal::invalid("sample", "there is no such sample"))?;
    let moved = (test.sample != Some(sample)).then(|| Event::Moved { sample, reason: reason.clone() });
    let amended = (!clashes(&test.sheet, &described).is_empty()).then(|| {
        let mut sheet = test.sheet.clone();
        drop_clashes(&mut sheet, &described);
        Event::Amended { sheet, reason }
    });
    Ok(moved.into_iter().chain(amended).collect())
}
