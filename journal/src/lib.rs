//! The record of a laboratory: one SQLite file with one [`Writer`] and any number of [`Reader`]s.
//!
//! # Invariants
//!
//! - When [`Writer::commit`] returns, all of its change is on disk; if it fails, none of it is.
//! - What has been [staged](Writer::stage) is written with the next commit that succeeds, and no reader sees it before.
//! - Readings, rejected frames, events and documents are only ever added. Notes alone can change: they hold cursors,
//!   indexes and other state that is not evidence.
//! - The readings of a series are numbered from zero in order of arrival, with no number missing, and each lies in
//!   exactly one batch or one block.
//! - A commit's readings go into one batch, which is quick to write. A [`Sealing`] moves the batches so far into
//!   compressed blocks, a series to a block.
//! - Series, blocks, rejected frames, events and documents are links of one hash chain. A batch carries its own digest.
//! - [`Writer::sign`] signs the chain's head with a key that lies beside the file, and keeps the last signed head there.
//! - Sealing and signing never make damage look sound: what they find goes on the chain, where [`verify`] reports it.

mod batch;
mod block;
mod chain;
mod compact;
mod copy;
mod entry;
mod follow;
mod head;
mod key;
mod position;
mod reader;
mod reading;
mod scan;
mod schema;
mod seal;
mod staged;
mod tail;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

use std::path::{Path, PathBuf};

pub use copy::{EmptyStore, copy};
pub use entry::{Change, Document, Event, EventId, Reject};
pub use follow::Cursor;
pub use key::{Key, PublicKey};
pub use position::Position;
pub use reader::{Reader, Readers};
pub use reading::{Flags, Reading, Segment, Series, SeriesId};
pub use scan::Scan;
pub use seal::Sealing;
pub use verify::{Verdict, verify};
pub use writer::Writer;

/// Why the journal could not be opened, written or read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("another Lempung daemon is using {}; stop it, or give this one its own [store] path", .0.display())]
    InUse(PathBuf),
    #[error("there is no journal in {}; check [store] path, or start `lempung run` first", .0.display())]
    Missing(PathBuf),
    #[error("{} is not a Lempung journal", .0.display())]
    Foreign(PathBuf),
    #[error("the journal has format {found}, but this Lempung reads only up to {supported}; upgrade Lempung")]
    TooNew { found: usize, supported: usize },
    #[error("the journal has the older format {0}; start `lempung run` once to upgrade it")]
    NotMigrated(usize),
    #[error("cannot use {}: {cause}", .path.display())]
    Io { path: PathBuf, cause: std::io::Error },
    #[error("{} exists already, and is never overwritten; move it away, or choose another [store] path", .0.display())]
    Occupied(PathBuf),
    #[error("{} is not a signing key; copy that file from a backup", .0.display())]
    NotAKey(PathBuf),
    #[error("the journal is damaged: {0}")]
    Damaged(String),
    #[error("journal: {0}")]
    Database(rusqlite::Error),
}

impl Error {
    fn using(path: &Path) -> impl Fn(std::io::Error) -> Self {
        |cause| Self::Io { path: path.to_owned(), cause }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(cause: rusqlite::Error) -> Self {
        Self::Database(cause)
    }
}

/// The first release's name for [`EmptyStore`].
pub type Vacancy = EmptyStore;
/// The first release's name for [`Segment`].
pub type Run<R = Reading> = Segment<R>;

pub type Result<T> = std::result::Result<T, Error>;

fn blob<'r>(row: &'r rusqlite::Row, column: usize) -> Result<&'r [u8]> {
    row.get_ref(column)?.as_blob().map_err(|_| Error::Damaged("readings are stored as the wrong type".to_owned()))
}
