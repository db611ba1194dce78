//! What a person should know before a change is saved. The change goes through once they have confirmed it.

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::merge::Conflict;

#[derive(Clone, Debug, PartialEq, Serialize, thiserror::Error)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub(crate) enum Objection {
    #[error("somebody else has changed the same values meanwhile")]
    Conflicts { conflicts: Vec<Conflict> },
    #[error("this changes reports that have been checked or issued, and they become drafts")]
    Signed { reports: Vec<SignedReport> },
    #[error("sample {sample} of this project has the same code, borehole, depth and variables")]
    Namesake { sample: u32 },
    /// `id` is that of what was made or changed.
    #[error("a request with this key has been saved already, with other values")]
    SavedAlready { id: u32 },
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct SignedReport {
    pub test: u32,
    /// None, if it has only been checked.
    pub number: Option<String>,
}

impl Objection {
    /// What a request sends to say that its sender has seen this very objection.
    pub fn token(&self) -> String {
        hex::encode(Sha256::digest(serde_json::json!(self).to_string())).chars().take(16).collect()
    }
}
