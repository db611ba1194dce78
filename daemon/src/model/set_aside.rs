//! A test whose results or draft are no longer being tried.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SetAside {
    pub reason: String,
    /// That of the draft. Nothing, if there were not even results.
    pub fingerprint: Option<String>,
    /// Stands for the software, the letterhead and the worker's caps at the time. With others it is worth another try.
    pub conditions: String,
}
