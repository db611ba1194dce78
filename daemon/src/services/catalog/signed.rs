//! The checked and issued reports that a change to the catalog would turn back into drafts.

use lempung_reporter::Status;

use crate::model::{Objection, Project, Sample, SignedReport, TestId};
use crate::results::describe_sample;
use crate::store::{Archive, catalog};
use crate::{Error, Result};

type Described = (Sample, Project);

/// Of the reports of `tests`, those that would print something else if the catalog said what `change` makes of it.
pub(super) fn changed(
    archive: &Archive,
    tests: Vec<TestId>,
    change: impl Fn(Described) -> Result<Described>,
) -> Result<Option<Objection>> {
    let mut reports = Vec::new();
    for id in tests {
        let (signatures, Some(outcome)) = (archive.signatures(id)?, archive.outcome(id)?) else { continue };
        if signatures.status(&outcome.fingerprint) == Status::Draft {
            continue;
        }
        let Some(test) = archive.test(id)? else { continue };
        let Some(before) = test.sample.map(|sample| catalog::sample_in_project(archive, sample)).transpose()?.flatten()
        else {
            continue;
        };
        let root = lempung_sheet::from_json(&test.sheet).map_err(|cause| Error::Record(cause.to_string()))?.root;
        if describe_sample(root.clone(), &before) != describe_sample(root, &change(before)?) {
            let number = signatures.issue_of(&outcome.fingerprint).map(|issued| issued.number().to_owned());
            reports.push(SignedReport { test: id.0, number });
        }
    }
    Ok((!reports.is_empty()).then_some(Objection::Signed { reports }))
}
