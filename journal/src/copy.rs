//! Copies of a journal, and putting one back.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use rusqlite::Connection;
use rusqlite::backup::{Backup, StepResult};

use crate::head::{self, KeptHead};
use crate::key::{self, Key};
use crate::{Error, Result, schema, writer};

/// The journal comes last, so that it is never there without its key.
const FILES: [&str; 3] = [key::FILE, head::FILE, schema::FILE];

/// Copies the journal in `from` as it stands at one moment, with its key, into the empty directory `to`. A writer can
/// carry on meanwhile.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    let source = schema::open_to_read(from)?;
    schema::readable_format(&source, from)?;
    // The key is read before the head and the head before the rest, since each may be rewritten after the next.
    if Key::exists(from)? {
        Key::read(from)?.write(to)?;
    }
    KeptHead::read(from)?.map(|head| head.write(to)).transpose()?;
    let path = schema::file_in(to);
    let mut target = Connection::open(&path)?;
    // In one step, or else each commit would make it start again.
    if Backup::new(&source, &mut target)?.step(-1)? != StepResult::Done {
        return Err(Error::InUse(from.to_owned()));
    }
    // A file without a write-ahead log can be read from a medium that cannot be written.
    target.execute_batch("PRAGMA journal_mode = DELETE")?;
    drop(target);
    sync(&path).and_then(|()| sync(to))
}

/// A directory that holds no journal, and that no writer can open while this lasts.
pub struct EmptyStore {
    directory: PathBuf,
    _lock: File,
}

impl EmptyStore {
    pub fn claim(directory: &Path) -> Result<Self> {
        let lock = writer::lock(directory)?;
        // SQLite would apply a log that an earlier journal has left behind.
        let [log, _] = schema::SIDE_FILES;
        let paths = FILES.into_iter().rev().chain([log]).map(|name| directory.join(name));
        match paths.into_iter().find(|path| path.symlink_metadata().is_ok()) {
            Some(path) => Err(Error::Occupied(path)),
            None => Ok(Self { directory: directory.to_owned(), _lock: lock }),
        }
    }

    /// Moves in a [`copy`] that is on the same file system.
    pub fn fill(self, copy: &Path) -> Result<()> {
        for name in FILES.into_iter().filter(|name| copy.join(name).exists()) {
            fs::rename(copy.join(name), self.directory.join(name)).map_err(Error::using(&self.directory))?;
        }
        sync(&self.directory)
    }
}

pub(crate) fn sync(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| file.sync_all()).map_err(Error::using(path))
}
