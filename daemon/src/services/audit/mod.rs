//! Records that an auditor can prove.

mod backup;
mod bundle;
mod export;
mod mending;
mod recover;
pub(crate) mod sealing;
mod verify;

use std::path::{Path, PathBuf};

pub use lempung_journal::{PublicKey, Verdict};
use parking_lot::Mutex;

pub use self::backup::backup;
pub(crate) use self::bundle::write_bundle_of;
pub use self::bundle::{verify_bundle, write_bundle};
pub use self::export::{Export, Format, Records, Selection, parse_period};
pub use self::recover::{Backup, Recovery, recover, restore};
pub(crate) use self::verify::fault_of_witness;
pub use self::verify::{rebuild, verify, verify_against};
use crate::Result;

/// The key that the journal in `store` and its bundles are signed with.
pub fn public_key(store: &Path) -> Result<PublicKey> {
    Ok(lempung_journal::Key::read(store)?.public())
}

/// Checks a running daemon's journal. Each check reads all of it, so they take turns.
pub(crate) struct Verifier(Mutex<PathBuf>);

impl Verifier {
    pub fn of(store: &Path) -> Self {
        Self(Mutex::new(store.to_owned()))
    }

    pub fn verify(&self) -> Result<Verdict> {
        verify(&self.0.lock(), None)
    }
}
