//! The file's format, and the steps that bring an older file up to it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags};

use crate::{Error, Result};

/// "LMPG", which marks the file as ours.
const APPLICATION_ID: i32 = 0x4C4D_5047;

/// Step `n` turns format `n` into format `n + 1`. A released step is never edited. Times are Unix microseconds.
const MIGRATIONS: &[&str] = &["
    CREATE TABLE series (id INTEGER PRIMARY KEY, rig TEXT NOT NULL, channel TEXT NOT NULL, UNIQUE (rig, channel)) STRICT;
    CREATE TABLE batch (id INTEGER PRIMARY KEY AUTOINCREMENT, digest BLOB NOT NULL, data BLOB NOT NULL) STRICT;
    CREATE TABLE block (
        id INTEGER PRIMARY KEY, series INTEGER NOT NULL, first INTEGER NOT NULL, count INTEGER NOT NULL,
        earliest INTEGER NOT NULL, latest INTEGER NOT NULL, data BLOB NOT NULL
    ) STRICT;
    CREATE UNIQUE INDEX block_by_number ON block (series, first);
    CREATE INDEX block_by_time ON block (series, latest, earliest, first);
    CREATE INDEX block_by_span ON block (series, latest - earliest);
    CREATE TABLE reject (
        id INTEGER PRIMARY KEY, at INTEGER NOT NULL, source TEXT NOT NULL, reason TEXT NOT NULL, bytes BLOB NOT NULL
    ) STRICT;
    CREATE INDEX reject_by_source ON reject (source);
    CREATE TABLE event (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, subject TEXT NOT NULL, body TEXT NOT NULL) STRICT;
    CREATE INDEX event_by_subject ON event (subject);
    CREATE TABLE document (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, name TEXT NOT NULL, bytes BLOB NOT NULL) STRICT;
    CREATE INDEX document_by_name ON document (name);
    CREATE TABLE damage (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, what TEXT NOT NULL) STRICT;
    CREATE TABLE chain (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, item INTEGER NOT NULL, label TEXT NOT NULL, digest BLOB NOT NULL,
        hash BLOB NOT NULL
    ) STRICT;
    CREATE TABLE signature (id INTEGER PRIMARY KEY, head BLOB NOT NULL) STRICT;
    CREATE TABLE sealed (last_batch INTEGER NOT NULL) STRICT;
    INSERT INTO sealed VALUES (0);
    CREATE TABLE note (key TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT, WITHOUT ROWID;
", "-- Batches may now be compact, and the daemon's records have more kinds.", "
    CREATE TABLE version (id INTEGER PRIMARY KEY, key TEXT NOT NULL, value TEXT NOT NULL, is_removal INTEGER NOT NULL) STRICT;
    CREATE INDEX version_by_key ON version (key);
    CREATE TABLE loss (id INTEGER PRIMARY KEY, at INTEGER NOT NULL, what TEXT NOT NULL, signature BLOB NOT NULL) STRICT;
    CREATE TABLE tip (head BLOB NOT NULL) STRICT;
    CREATE INDEX chain_by_item ON chain (kind, item);
    CREATE INDEX chain_by_note ON chain (label, item) WHERE kind = 'version';
    CREATE INDEX chain_by_subject
        ON chain (substr(label, instr(label, ', of ') + 5, length(label) - instr(label, ', of ') - 28), item) WHERE kind = 'event';
"];

/// The subject in the label of an event's link, as `chain_by_subject` has it.
pub(crate) const SUBJECT_IN_LABEL: &str =
    "substr(label, instr(label, ', of ') + 5, length(label) - instr(label, ', of ') - 28)";

/// A file's format, which is zero for an empty file.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Format(pub usize);

impl Format {
    /// It can still be read as it is.
    pub const FIRST: Self = Self(1);
    pub const CURRENT: Self = Self(MIGRATIONS.len());

    /// Whether notes are on the chain, and its tip is signed.
    pub fn has_versions(self) -> bool {
        self.0 >= 3
    }

    /// The statements that make its tables and indexes.
    pub fn definitions(self) -> Result<BTreeSet<String>> {
        let pristine = Connection::open_in_memory()?;
        MIGRATIONS.iter().take(self.0).try_for_each(|step| pristine.execute_batch(step))?;
        definitions(&pristine)
    }
}

pub(crate) fn definitions(connection: &Connection) -> Result<BTreeSet<String>> {
    let query = "SELECT CAST(sql AS BLOB) FROM sqlite_schema WHERE sql NOT NULL AND name NOT LIKE 'sqlite_stat%'";
    let text = |row: &rusqlite::Row| Ok(String::from_utf8_lossy(&row.get::<_, Vec<u8>>(0)?).into_owned());
    Ok(connection.prepare(query)?.query_map([], text)?.collect::<rusqlite::Result<_>>()?)
}

pub(crate) const FILE: &str = "journal.sqlite";
/// SQLite's log of the newest commits, and its index of that.
pub(crate) const SIDE_FILES: [&str; 2] = ["journal.sqlite-wal", "journal.sqlite-shm"];
const STATEMENTS_KEPT: usize = 64;

pub(crate) fn file_in(directory: &Path) -> PathBuf {
    directory.join(FILE)
}

/// A connection that cannot write, to a journal of any format.
pub(crate) fn open_to_read(directory: &Path) -> Result<Connection> {
    let path = file_in(directory);
    if !path.is_file() {
        return Err(Error::Missing(directory.to_owned()));
    }
    // SQLite would delete its log, which may be all that is left.
    if path.metadata().is_ok_and(|file| file.len() == 0) {
        return Err(Error::Damaged("the file is empty".to_owned()));
    }
    let connection =
        Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    connection.set_prepared_statement_cache_capacity(STATEMENTS_KEPT);
    Ok(connection)
}

/// A connection that writes, to a file that is made if there is none.
pub(crate) fn open_to_write(directory: &Path) -> Result<Connection> {
    let connection = Connection::open(file_in(directory))?;
    // Each commit rewrites a few pages, so small ones spare the disk. An existing file keeps its size of page.
    connection.execute_batch("PRAGMA page_size = 2048; PRAGMA wal_autocheckpoint = 2000;")?;
    connection.execute_batch(
        "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;",
    )?;
    connection.set_prepared_statement_cache_capacity(STATEMENTS_KEPT);
    Ok(connection)
}

/// Brings the tables from the format `from` to the current one. Call it within a transaction.
pub(crate) fn migrate(connection: &Connection, from: Format) -> Result<()> {
    for (step, statements) in MIGRATIONS.iter().enumerate().skip(from.0) {
        connection.execute_batch(statements)?;
        connection.pragma_update(None, "application_id", APPLICATION_ID)?;
        connection.pragma_update(None, "user_version", step as i64 + 1)?;
    }
    Ok(())
}

pub(crate) fn readable_format(connection: &Connection, directory: &Path) -> Result<Format> {
    match format(connection, directory)? {
        found if found < Format::FIRST => Err(Error::Damaged("the file is empty".to_owned())),
        found => Ok(found),
    }
}

pub(crate) fn format(connection: &Connection, directory: &Path) -> Result<Format> {
    let number = |query: &str| connection.query_row(query, [], |row| row.get::<_, i32>(0));
    if number("PRAGMA application_id")? != APPLICATION_ID && number("SELECT count(*) FROM sqlite_schema")? > 0 {
        return Err(Error::Foreign(file_in(directory)));
    }
    // No release will get beyond what a byte holds, so a larger number is damage.
    match u8::try_from(number("PRAGMA user_version")?).map(usize::from) {
        Ok(found) if found <= Format::CURRENT.0 => Ok(Format(found)),
        Ok(found) => Err(Error::TooNew { found, supported: Format::CURRENT.0 }),
        Err(_) => Err(Error::Foreign(file_in(directory))),
    }
}
