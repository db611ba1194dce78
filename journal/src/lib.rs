//! The record of a laboratory: one SQLite file with one [`Writer`] and any number of [`Reader`]s.
//!
//! # Invariants
//!
//! - When [`Writer::commit`] returns, all of its change is on disk; if it fails, none of it is.
//! - What has been [staged](Writer::stage) is written with the next commit that succeeds, and no reader sees it before.
//! - Readings, rejected frames, events and documents are only ever added. Notes alone can change, and each value that
//!   one has had is kept, but for working notes such as cursors.
//! - The readings of a series are numbered from zero in order of arrival, with no number missing, and each lies in
//!   exactly one batch or one block.
//! - A commit's readings go into one batch, which is quick to write. A [`Sealing`] moves the batches so far into
//!   compressed blocks, a series to a block.
//! - Series, blocks, rejected frames, events, documents and the values of notes are links of one hash chain. A batch
//!   carries its own digest, and a working note its own checksum.
//! - A reader gives nothing that is not as it was written. A damaged record costs that record only.
//! - Each commit signs the chain's end with a key that lies beside the file. [`Writer::sign`] also keeps that head there.
//! - Sealing and signing never make damage look sound: what they find goes on the chain, where [`verify`] reports it.

mod append;
mod batch;
mod block;
mod chain;
mod checked;
mod compact;
mod copy;
mod entry;
mod follow;
mod head;
mod key;
mod loss;
mod notes;
mod numbering;
mod position;
mod reader;
mod reading;
mod ruin;
mod salvage;
mod scan;
mod schema;
mod seal;
mod series;
mod staged;
mod tail;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

use std::path::{Path, PathBuf};

pub use checked::Damage;
pub use copy::{EmptyStore, copy};
pub use entry::{Change, Document, Event, EventId, Reject};
pub use follow::Cursor;
pub use head::Head;
pub use key::{Key, PublicKey};
pub use position::Position;
pub use reader::{Reader, Readers};
pub use reading::{Flags, Reading, Segment, Series, SeriesId};
pub use ruin::{Locked, condemn, waiting_journals};
pub use salvage::salvage;
pub use scan::Scan;
pub use seal::Sealing;
pub use verify::{Verdict, fault_of_head, verify, verify_part};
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
    #[error("the journal is damaged: {0}; `lempung recover` saves what can be read")]
    Damaged(String),
    #[error("journal: {0}{advice}", advice = if is_ruin(.0) { "; `lempung recover` saves what can be read" } else { "" })]
    Database(rusqlite::Error),
}

impl Error {
    /// Whether the file is at fault, and not the disk or the program: trying again will not help.
    pub fn is_ruin(&self) -> bool {
        matches!(self, Self::Damaged(_)) || matches!(self, Self::Database(cause) if is_ruin(cause))
    }

    /// Its message, without the word that it is the journal's.
    pub fn cause(&self) -> String {
        match self {
            Self::Damaged(what) => what.clone(),
            Self::Database(cause) => cause.to_string(),
            other => other.to_string(),
        }
    }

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

fn is_ruin(cause: &rusqlite::Error) -> bool {
    use rusqlite::Error::{
        FromSqlConversionFailure, IntegralValueOutOfRange, InvalidColumnType, SqlInputError, Utf8Error,
    };
    use rusqlite::ErrorCode::{ConstraintViolation, DatabaseCorrupt, NotADatabase, TooBig, Unknown};
    // Our statements fit our tables, so a wrong type or an unknown name means that the tables are not what they were.
    matches!(cause.sqlite_error_code(), Some(DatabaseCorrupt | NotADatabase | ConstraintViolation | TooBig | Unknown))
        || matches!(
            cause,
            FromSqlConversionFailure(..)
                | IntegralValueOutOfRange(..)
                | InvalidColumnType(..)
                | SqlInputError { .. }
                | Utf8Error(..)
        )
}
