//! What the catalog says of a sample, written into a sheet.

use lempung_soil::common::{SAMPLE, VARIABLES, sample, variable};
use lempung_soil::sheet::Record;

use crate::model::{Project, Sample};

/// Fills the blanks of a sheet's sample block from the catalog.
pub(super) fn describe_sample(root: Record, (described, project): (Sample, Project)) -> Record {
    let stated = |(name, value): (&str, &str)| {
        Record::default().with(variable::NAME, name.to_owned()).with(variable::VALUE, value.to_owned())
    };
    let variables: Vec<_> = described.variables().unwrap_or_default().into_iter().map(stated).collect();
    let root =
        if variables.is_empty() || !root.groups(VARIABLES).is_empty() { root } else { root.with(VARIABLES, variables) };
    let texts = [
        (sample::ID, described.code),
        (sample::PROJECT, project.name),
        (sample::CUSTOMER, project.customer),
        (sample::LOCATION, described.location),
        (sample::LOCATION, project.location),
        (sample::BOREHOLE, described.borehole),
        (sample::DEPTH, described.depth),
        (sample::SAMPLE_TYPE, described.sample_type),
        (sample::DESCRIPTION, described.description),
        (sample::CONDITION, described.condition),
        (sample::RECEIVED, described.received),
    ];
    let block = texts.into_iter().fold(root.group(SAMPLE).clone(), |block, (key, text)| {
        if block.get(key).is_some() || text.trim().is_empty() { block } else { block.with(key, text) }
    });
    root.with(SAMPLE, block)
}
