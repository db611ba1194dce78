//! What the catalog says of a sample, written into a sheet.

use lempung_soil::common::{SAMPLE, VARIABLES, variable};
use lempung_soil::sheet::Record;

use crate::model::{Project, Sample, description};

/// Fills the blanks of a sheet's sample block from the catalog.
pub(crate) fn describe_sample(root: Record, described: &(Sample, Project)) -> Record {
    let stated = |(name, value): (&str, &str)| {
        Record::default().with(variable::NAME, name.to_owned()).with(variable::VALUE, value.to_owned())
    };
    let variables: Vec<_> = described.0.variables().unwrap_or_default().into_iter().map(stated).collect();
    let root =
        if variables.is_empty() || !root.groups(VARIABLES).is_empty() { root } else { root.with(VARIABLES, variables) };
    let block = description(described).fold(root.group(SAMPLE).clone(), |block, (key, text)| {
        if block.get(key).is_some() { block } else { block.with(key, text.clone()) }
    });
    root.with(SAMPLE, block)
}
