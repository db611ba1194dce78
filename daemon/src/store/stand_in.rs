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
    } else if !waiting_journals(directory).is_empty() && is_own(directory) {
        // Somebody has put a journal back by hand. A later recovery must not take the one before it for the laboratory's.
        store.end_waiting()?;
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

/// Whether `directory` has a journal that has been used, and that stands in for none.
pub(crate) fn is_own(directory: &Path) -> bool {
    Archive::open(directory).is_ok_and(|archive| !is_new(&archive) && reason(&archive).is_none())
}

/// Every start notes the site.
pub(super) fn is_new(archive: &Archive) -> bool {
    archive.journal.used_keys(key::SITE).next().is_none()
}

pub(crate) fn reason(archive: &Archive) -> Option<String> {
    archive.note(key::STAND_IN).ok().flatten()
}
