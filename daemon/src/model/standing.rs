//! Whether an issued report is still the laboratory's word on its test.

use serde::Serialize;

use super::report::{Issued, Signatures};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Standing {
    Current,
    /// A revision has been issued in its place.
    Replaced,
    /// Its test's data have changed or a manager has opened a revision, which has yet to be issued.
    UnderRevision,
    /// Today's method gives other figures, and nobody has decided what to do about that.
    Outdated,
    /// The record of its test's reports is damaged.
    Unknown,
}

impl Standing {
    /// `fingerprint` is that of the test's present results, if it has any.
    pub fn of(issued: &Issued, signatures: &Signatures, fingerprint: Option<&str>, is_outdated: bool) -> Self {
        if signatures.replacement_of(issued).is_some() {
            Self::Replaced
        } else if signatures.issue_of(fingerprint.unwrap_or(issued.fingerprint())).is_none() {
            Self::UnderRevision
        } else if is_outdated {
            Self::Outdated
        } else {
            Self::Current
        }
    }
}
