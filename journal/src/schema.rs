//! The file's format, and the steps that bring an older file up to it.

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
", "-- Batches may now be compact, and the daemon's records have more kinds."];

/// The oldest format that can be read as it is.
const READABLE: usize = 1;

pub(crate) const FILE: &str = "journal.sqlite";

pub(crate) fn file_in(directory: &Path) -> PathBuf {
    directory.join(FILE)
}

/// A connection that cannot write, to a journal of any format.
pub(crate) fn open_to_read(directory: &Path) -> Result<Connection> {
    let path = file_in(directory);
    if !path.is_file() {
        return Err(Error::Missing(directory.to_owned()));
    }
    Ok(Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX)?)
}

/// Brings the file to the current format, in one transaction.
pub(crate) fn migrate(connection: &mut Connection, path: &Path) -> Result<()> {
    migrate_by(MIGRATIONS, connection, path)
}

fn migrate_by(steps: &[&str], connection: &mut Connection, path: &Path) -> Result<()> {
    let transaction = connection.transaction()?;
    for (step, statements) in steps.iter().enumerate().skip(version(&transaction, path, steps.len())?) {
        transaction.execute_batch(statements)?;
        transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
        transaction.pragma_update(None, "user_version", step as i64 + 1)?;
    }
    Ok(transaction.commit()?)
}

pub(crate) fn require_current(connection: &Connection, path: &Path) -> Result<()> {
    match version(connection, path, MIGRATIONS.len())? {
        found if found < READABLE => Err(Error::NotMigrated(found)),
        _ => Ok(()),
    }
}

/// The file's format, which is zero for an empty file.
fn version(connection: &Connection, path: &Path, supported: usize) -> Result<usize> {
    let number = |query: &str| connection.query_row(query, [], |row| row.get::<_, i32>(0));
    if number("PRAGMA application_id")? != APPLICATION_ID && number("SELECT count(*) FROM sqlite_schema")? > 0 {
        return Err(Error::Foreign(path.to_owned()));
    }
    match usize::try_from(number("PRAGMA user_version")?) {
        Ok(found) if found <= supported => Ok(found),
        Ok(found) => Err(Error::TooNew { found, supported }),
        Err(_) => Err(Error::Foreign(path.to_owned())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_further_step_runs_once_keeps_the_data_and_leaves_no_trace_if_it_fails() {
        let (mut connection, path) = (Connection::open_in_memory().unwrap(), Path::new(FILE));
        migrate(&mut connection, path).unwrap();
        connection.execute("INSERT INTO note VALUES ('key', 'kept')", []).unwrap();
        let with = |step| [MIGRATIONS, &[step]].concat();

        assert!(migrate_by(&with("UPDATE note SET value = 'lost'; NONSENSE"), &mut connection, path).is_err());
        require_current(&connection, path).unwrap();

        let steps = with("ALTER TABLE note ADD COLUMN copy TEXT; UPDATE note SET copy = value;");
        migrate_by(&steps, &mut connection, path).unwrap();
        migrate_by(&steps, &mut connection, path).unwrap();
        assert_eq!(connection.query_row("SELECT copy FROM note", [], |row| row.get::<_, String>(0)).unwrap(), "kept");
        assert!(matches!(migrate(&mut connection, path), Err(Error::TooNew { found, .. }) if found == steps.len()));
    }
}
