//! What the catalog says of a sample in a sheet's terms, and where a sheet says otherwise.

use lempung_soil::common::{SAMPLE, sample};
use lempung_soil::form::Key;
use serde_json::Value as Json;

use super::catalog::{Project, Sample};

/// A text of the sample block that the sheet has, and the catalog has otherwise. The report prints the sheet's.
pub(crate) struct Clash {
    pub key: &'static str,
    pub own: String,
    pub catalogued: String,
}

/// The texts of a sheet's sample block that the catalog has.
pub(crate) fn description((described, project): &(Sample, Project)) -> impl Iterator<Item = (Key<String>, &String)> {
    let location = if described.location.trim().is_empty() { &project.location } else { &described.location };
    let texts = [
        (sample::ID, &described.code),
        (sample::PROJECT, &project.name),
        (sample::CUSTOMER, &project.customer),
        (sample::LOCATION, location),
        (sample::BOREHOLE, &described.borehole),
        (sample::DEPTH, &described.depth),
        (sample::SAMPLE_TYPE, &described.sample_type),
        (sample::DESCRIPTION, &described.description),
        (sample::CONDITION, &described.condition),
        (sample::RECEIVED, &described.received),
    ];
    texts.into_iter().filter(|(_, text)| !text.trim().is_empty())
}

pub(crate) fn clashes(sheet: &Json, described: &(Sample, Project)) -> Vec<Clash> {
    let clash = |(key, catalogued): (Key<String>, &String)| {
        let key = key.field.key;
        let own = sheet.get(SAMPLE.field.key)?.get(key)?.as_str().filter(|own| own.trim() != catalogued.trim())?;
        Some(Clash { key, own: own.to_owned(), catalogued: catalogued.clone() })
    };
    description(described).filter_map(clash).collect()
}

/// Leaves it to the catalog to say what the sheet says otherwise.
pub(crate) fn drop_clashes(sheet: &mut Json, described: &(Sample, Project)) {
    let clashes = clashes(sheet, described);
    if let Some(Json::Object(block)) = sheet.get_mut(SAMPLE.field.key) {
        block.retain(|key, _| clashes.iter().all(|clash| clash.key != key));
    }
}
