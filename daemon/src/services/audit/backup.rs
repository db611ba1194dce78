//! Backups: a folder with the journal, its key and its signed head, which is complete or else not there.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use lempung_journal::{EmptyStore, PublicKey, Verdict};
use tempfile::TempDir;

use super::verify;
use crate::{Error, Result};

/// Copies the journal in `store` into a new folder under `folder`, named like `lempung-20260817T020000Z`, and verifies
/// the copy. The daemon can carry on meanwhile.
///
/// A copy that is not intact is an error. It is kept all the same, with `-not-intact` after its name: it may be all
/// that is left of the readings in it.
pub fn backup(store: &Path, folder: &Path) -> Result<PathBuf> {
    fs::create_dir_all(folder).map_err(Error::using(folder))?;
    let (copy, Verdict { faults, .. }) = checked_copy(store, folder, None)?;
    let (now, mark) = (Timestamp::now().strftime("%Y%m%dT%H%M%SZ"), if faults.is_empty() { "" } else { "-not-intact" });
    let mut path = folder.join(format!("lempung-{now}{mark}"));
    for number in 2.. {
        if !path.exists() {
            break;
        }
        path = folder.join(format!("lempung-{now}-{number}{mark}"));
    }
    fs::rename(copy.path(), &path).and_then(|()| File::open(folder)?.sync_all()).map_err(Error::using(&path))?;
    match faults.is_empty() {
        true => Ok(path),
        false => Err(Error::NotIntact { outcome: format!("the backup {} is not intact", path.display()), faults }),
    }
}

/// Puts a backup into `store`, which must hold no journal. One that is not intact is refused unless `is_forced`.
pub fn restore(backup: &Path, store: &Path, pinned: Option<PublicKey>, is_forced: bool) -> Result<Verdict> {
    let empty = EmptyStore::claim(store)?;
    let (copy, verdict) = checked_copy(backup, store, pinned).map_err(|error| match error {
        Error::Journal(lempung_journal::Error::Missing(path)) => {
            Error::Refused(format!("{} is not a backup; name a folder that `lempung backup` made", path.display()))
        }
        other => other,
    })?;
    if !verdict.faults.is_empty() && !is_forced {
        let outcome = "the backup is not intact, so nothing was restored; choose another, or add --force".to_owned();
        return Err(Error::NotIntact { outcome, faults: verdict.faults });
    }
    empty.fill(copy.path())?;
    Ok(verdict)
}

/// A copy of the journal in `from`, in a hidden folder under `parent` that only its owner can enter.
fn checked_copy(from: &Path, parent: &Path, pinned: Option<PublicKey>) -> Result<(TempDir, Verdict)> {
    let copy =
        tempfile::Builder::new().prefix(".unfinished-").permissions(Permissions::from_mode(0o700)).tempdir_in(parent);
    let copy = copy.map_err(Error::using(parent))?;
    lempung_journal::copy(from, copy.path())?;
    let verdict = verify(copy.path(), pinned)?;
    Ok((copy, verdict))
}
