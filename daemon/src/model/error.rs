//! What can go wrong, in words for whoever runs the daemon.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

/// Why the daemon could not do something.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Journal(#[from] lempung_journal::Error),
    #[error("a record in the journal cannot be read: {0}")]
    Record(String),
    #[error("cannot listen on {address}: {cause}; stop what is using it, or change [http] listen")]
    Listen { address: SocketAddr, cause: std::io::Error },
    #[error("the journal has no rig \"{rig}\"; it has {known}")]
    UnknownRig { rig: String, known: String },
    #[error("cannot write to InfluxDB: {0}")]
    Mirror(String),
    #[error("there is no user \"{name}\"; the users are: {known}")]
    UnknownUser { name: String, known: String },
    #[error("{outcome}:\n  {}", .faults.join("\n  "))]
    NotIntact { outcome: String, faults: Vec<String> },
    #[error("cannot use {}: {cause}", .path.display())]
    File { path: PathBuf, cause: std::io::Error },
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    /// Whether a record is not as it was written, or the file that holds it.
    pub(crate) fn is_damage(&self) -> bool {
        matches!(self, Self::Record(_)) || matches!(self, Self::Journal(error) if error.is_ruin())
    }

    pub(crate) fn using(path: &Path) -> impl Fn(std::io::Error) -> Self {
        |cause| Self::File { path: path.to_owned(), cause }
    }
}

pub type Result<T> = std::result::Result<T, Error>;

/// For work on many records, which one that is damaged must not stop. Reading it has raised an alert.
pub(crate) fn unless_damaged<T>(outcome: Result<T>) -> Result<Option<T>> {
    outcome.map(Some).or_else(|error| if error.is_damage() { Ok(None) } else { Err(error) })
}

/// What is wrong with a configuration file, where, and how to mend it.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", .file.display())]
pub struct ConfigError {
    pub(crate) file: PathBuf,
    pub(crate) problem: String,
}
