//! Typed reads and commits over the journal, the clock that stamps them, and how things stand right now.

mod alerts;
mod archive;
pub(crate) mod attempts;
mod board;
pub(crate) mod catalog;
mod clock;
mod damage;
pub(crate) mod derived;
mod index;
mod jobs;
pub(crate) mod originals;
mod queue;
mod record;
mod reserve;
mod search;
mod setup;
mod site;
pub(crate) mod stand_in;
mod writer;

pub(crate) use self::alerts::Alerts;
pub(crate) use self::archive::{Archive, Edition, legible, pages};
pub(crate) use self::board::{Board, Latest, Now, RunStatus, SourceStatus};
pub use self::clock::Clock;
pub(crate) use self::damage::{clear_damage_alerts, raise_damage};
pub(crate) use self::index::index_test;
pub(crate) use self::jobs::{Job, add_job};
pub(crate) use self::queue::{Queue, Waiting};
pub(crate) use self::record::{Records, decode, encode, issued_name, key, photo_name, report_name, subject};
pub(crate) use self::reserve::free_bytes;
pub(crate) use self::search::{Search, TestFilter, TestSearch, test_named};
pub(crate) use self::setup::{CurrentSetup, Setup};
pub(crate) use self::site::Site;
pub(crate) use self::writer::Store;
