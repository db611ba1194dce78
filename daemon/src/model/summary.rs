//! A test in a line, kept as a note so that lists need not replay every test.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::test::{Status, Test, TestId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct Summary {
    pub id: TestId,
    pub test: String,
    pub status: Status,
    /// The catalog's sample.
    pub sample: Option<u32>,
    /// What the sheet itself says of the project and the sample.
    pub label: String,
    pub rigs: std::collections::BTreeSet<String>,
    pub created: Timestamp,
    pub ended: Option<Timestamp>,
}

impl Summary {
    pub fn of(test: &Test) -> Self {
        let keys = ["project", "id", "borehole", "depth", "description"];
        let texts = keys.into_iter().filter_map(|key| test.sheet.get("sample")?.get(key)?.as_str());
        Self {
            id: test.id,
            test: test.kind.id.to_owned(),
            status: test.status(),
            sample: test.sample,
            label: texts.collect::<Vec<_>>().join(" · "),
            rigs: test.runs.iter().map(|run| run.plan.rig.clone()).collect(),
            created: test.created,
            ended: test.ended(),
        }
    }
}
