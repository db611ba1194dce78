//! The requests that have been carried out under a key. Each is committed with its change, so a retry finds both or neither.

use jiff::Timestamp;
use lempung_journal::Change;
use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::record::{Records, subject};
use crate::model::{ALWAYS, Objection, Refusal, Terms};

#[derive(Serialize, Deserialize)]
struct Done {
    content: String,
    id: u32,
}

/// The id of what this very request has made or changed already.
pub(crate) fn find(archive: &Archive, terms: &Terms) -> Result<Option<u32>, Refusal> {
    let Some(attempt) = &terms.attempt else { return Ok(None) };
    let earlier: Vec<Done> = archive.events(&subject::request(&attempt.key), ALWAYS)?;
    match (earlier.iter().find(|done| done.content == attempt.content), earlier.last()) {
        (Some(same), _) => Ok(Some(same.id)),
        (None, Some(other)) => terms.insist(Objection::SavedAlready { id: other.id }).map(|()| None),
        (None, None) => Ok(None),
    }
}

pub(crate) fn put(change: &mut Change, terms: &Terms, id: u32, at: Timestamp) -> crate::Result<()> {
    let Some(attempt) = &terms.attempt else { return Ok(()) };
    change.event(subject::request(&attempt.key), at, &Done { content: attempt.content.clone(), id })
}
