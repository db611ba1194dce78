//! A journal that cannot be carried on is set aside, and a new one stands in for it until the two are joined.
//!
//! The stand-in only records. It has no accounts, so nobody can make a test or a report whose number the other has too.

use std::path::Path;

use lempung_journal::{Change, Locked, waiting_journals};

use super::archive::Archive;
use super::record::{Records, key};
use crate::Result;

/// Leaves `directory` with a journal that can be opened, or with none.
pub(super) fn set_aside_if_ruined(directory: &Path) -> Result<()> {
    let store = Locked::claim(directory)?;
    if let Some(reason) = store.ruin()? {
        let folder = store.set_aside(Some(&reason))?;
        tracing::error!("the journal is damaged, and has been moved to {}: {reason}", folder.display());
    }
    Ok(())
}

/// Why the journal that `archive`'s stands in for was set aside, if it does. One that `is_new` is marked so in `change`.
pub(super) fn begin(archive: &Archive, directory: &Path, is_new: bool, change: &mut Change) -> Result<Option<String>> {
    let Some((_, reason)) = waiting_journals(directory).into_iter().next().filter(|_| is_new) else {
        return Ok(reason(archive));
    };
    change.note(key::STAND_IN, &reason).map(|()| Some(reason))
}

pub(crate) fn reason(archive: &Archive) -> Option<String> {
    archive.note(key::STAND_IN).ok().flatten()
}
