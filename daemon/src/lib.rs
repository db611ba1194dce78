//! The running laboratory. `docs/architecture.md` shows how its parts fit together.

mod accounts;
mod alerts;
mod archive;
pub mod audit;
mod backoff;
mod board;
mod catalog;
mod clock;
mod compute;
mod config;
mod daemon;
mod gauge;
mod ingest;
mod lab;
mod live;
mod mirror;
pub mod nightly;
mod record;
mod refusal;
mod reload;
mod reports;
mod setup;
mod tls;
mod watchdog;
mod web;
mod written;

pub use crate::accounts::{Role, password_reset_link};
pub use crate::clock::Clock;
pub use crate::config::{Config, ConfigError};
pub use crate::daemon::{Daemon, DemoAccess};
pub use crate::mirror::{Backfilled, backfill};
pub use crate::reports::project_ags;
pub use lempung_reporter::analysis_json;

/// The version that results and reports are recorded as having come from.
const SOFTWARE: &str = env!("CARGO_PKG_VERSION");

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
    Listen { address: std::net::SocketAddr, cause: std::io::Error },
    #[error("the journal has no rig \"{rig}\"; it has {known}")]
    UnknownRig { rig: String, known: String },
    #[error("cannot write to InfluxDB: {0}")]
    Mirror(String),
    #[error("there is no user \"{name}\"; the users are: {known}")]
    UnknownUser { name: String, known: String },
    #[error("{outcome}:\n  {}", .faults.join("\n  "))]
    NotIntact { outcome: String, faults: Vec<String> },
    #[error("cannot use {}: {cause}", .path.display())]
    File { path: std::path::PathBuf, cause: std::io::Error },
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

impl Error {
    fn using(path: &std::path::Path) -> impl Fn(std::io::Error) -> Self {
        |cause| Self::File { path: path.to_owned(), cause }
    }
}

pub type Result<T> = std::result::Result<T, Error>;
