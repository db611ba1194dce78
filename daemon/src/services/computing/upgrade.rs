//! After an upgrade every test is looked at again, newest first: a draft is redone, and an issued report is compared.

use std::collections::BTreeMap;

use lempung_journal::Change;
use lempung_soil::kind::KINDS;
use serde::{Deserialize, Serialize};

use crate::model::TestId;
use crate::store::{Archive, Records, Store, add_job, key};
use crate::{Result, SOFTWARE};

#[derive(PartialEq, Serialize, Deserialize)]
struct Progress {
    software: String,
    /// By kind of test.
    method_revisions: BTreeMap<String, u32>,
    /// Tests are numbered from one, and those up to this number have yet to be done. This one is in the queue.
    left: u32,
}

impl Progress {
    fn with(left: u32) -> Self {
        let method_revisions = KINDS.iter().map(|kind| (kind.id.to_owned(), kind.revision)).collect();
        Self { software: SOFTWARE.to_owned(), method_revisions, left }
    }

    /// Nothing, if what is stored is of other code.
    fn stored(archive: &Archive) -> Result<Option<Self>> {
        Ok(archive.working_note::<Self>(key::UPGRADE)?.filter(|stored| *stored == Self::with(stored.left)))
    }
}

/// How many tests have yet to be looked at.
pub(crate) fn tests_left(archive: &Archive) -> Result<u32> {
    match Progress::stored(archive)? {
        Some(progress) => Ok(progress.left),
        None => Ok(archive.next_number(key::TESTS)? - 1),
    }
}

/// Queues the next test, once the queue has been worked through. A restart carries on from the count that is committed
/// with it.
pub(super) fn queue_next(store: &Store) -> Result<()> {
    let archive = store.archive()?;
    let left = match Progress::stored(&archive)?.map(|progress| progress.left.checked_sub(1)) {
        Some(None) => return Ok(()),
        Some(Some(left)) => left,
        None => tests_left(&archive)?,
    };
    let mut change = Change::default();
    if left > 0 {
        add_job(&mut change, TestId(left))?;
    }
    change.note(key::UPGRADE, &Progress::with(left))?;
    store.commit(&change).map(drop)
}
