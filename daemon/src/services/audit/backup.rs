//! Backups: a folder with the journal, its key and its signed head, which is complete or else not there.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use lempung_journal::{PublicKey, Verdict};
use tempfile::TempDir;

use super::verify;
use crate::{Error, Result};

const NOT_INTACT: &str = "-not-intact";
/// A file in the store, by which a recovery finds the backups.
const LAST_FOLDER: &str = "backup-folder";

/// Copies the journal in `store` into a new folder under `folder`, named like `lempung-20260817T020000Z`, and verifies
/// the copy. The daemon can carry on meanwhile.
///
/// A copy that is not intact is an error. It is kept all the same, with `-not-intact` after its name: it may be all
/// that is left of the readings in it.
pub fn backup(store: &Path, folder: &Path) -> Result<PathBuf> {
    fs::create_dir_all(folder).map_err(Error::using(folder))?;
    let (copy, Verdict { faults, .. }) = checked_copy(store, folder, None)?;
    let (now, mark) = (Timestamp::now().strftime("%Y%m%dT%H%M%SZ"), if faults.is_empty() { "" } else { NOT_INTACT });
    let mut path = folder.join(format!("lempung-{now}{mark}"));
    for number in 2.. {
        if !path.exists() {
            break;
        }
        path = folder.join(format!("lempung-{now}-{number}{mark}"));
    }
    fs::rename(copy.path(), &path).and_then(|()| File::open(folder)?.sync_all()).map_err(Error::using(&path))?;
    if let Some(folder) = std::path::absolute(folder).ok().as_deref().and_then(Path::to_str) {
        // Whoever makes a backup need not be allowed to write to the store.
        fs::write(store.join(LAST_FOLDER), folder).ok();
    }
    match faults.is_empty() {
        true => Ok(path),
        false => Err(Error::NotIntact { outcome: format!("the backup {} is not intact", path.display()), faults }),
    }
}

/// The backup `path`, or the newest intact one in that folder.
pub(super) fn newest_in(path: &Path) -> Result<Option<PathBuf>> {
    if path.join("journal.sqlite").exists() {
        return Ok(Some(path.to_owned()));
    }
    let names = fs::read_dir(path)
        .map_err(Error::using(path))?
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok());
    Ok(names
        .filter(|name| name.starts_with("lempung-") && !name.ends_with(NOT_INTACT))
        .max()
        .map(|name| path.join(name)))
}

/// The folder that took the last backup of `store`.
pub(super) fn last_folder(store: &Path) -> Option<PathBuf> {
    fs::read_to_string(store.join(LAST_FOLDER)).ok().map(PathBuf::from)
}

/// A copy of the journal in `from`, in a [`hidden_folder`].
pub(super) fn checked_copy(from: &Path, parent: &Path, pinned: Option<PublicKey>) -> Result<(TempDir, Verdict)> {
    let copy = hidden_folder(parent)?;
    lempung_journal::copy(from, copy.path())?;
    let verdict = verify(copy.path(), pinned)?;
    Ok((copy, verdict))
}

/// One that only its owner can enter.
pub(super) fn hidden_folder(parent: &Path) -> Result<TempDir> {
    let folder =
        tempfile::Builder::new().prefix(".unfinished-").permissions(Permissions::from_mode(0o700)).tempdir_in(parent);
    folder.map_err(Error::using(parent))
}
