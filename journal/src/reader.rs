//! Connections that only read. They never hold up the writer, and work whether or not it is running.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::Mutex;
use rusqlite::{Connection, Params, Row, params};

use crate::entry::{Document, Event, EventId, Reject};
use crate::follow::{self, Cursor};
use crate::position::{self, Position};
use crate::reading::{Reading, Segment, Series, SeriesId, timestamp};
use crate::scan::Scan;
use crate::seal::Sealing;
use crate::tail::Tail;
use crate::{Result, block, schema};

/// Opens readers of one journal that share their copy of its unsealed readings.
pub struct Readers {
    directory: PathBuf,
    tail: Arc<Mutex<Tail>>,
}

impl Readers {
    pub fn of(directory: &Path) -> Self {
        Self { directory: directory.to_owned(), tail: Arc::default() }
    }

    pub fn open(&self) -> Result<Reader> {
        let connection = schema::open_to_read(&self.directory)?;
        schema::require_current(&connection, &schema::file_in(&self.directory))?;
        // In KiB. Readers stream, so the usual 2 MB would only hold a second copy of what the system caches.
        connection.pragma_update(None, "cache_size", -256)?;
        Ok(Reader { connection, tail: self.tail.clone() })
    }
}

/// Reads a journal.
pub struct Reader {
    pub(crate) connection: Connection,
    pub(crate) tail: Arc<Mutex<Tail>>,
}

impl Reader {
    pub fn open(directory: &Path) -> Result<Self> {
        Readers::of(directory).open()
    }

    /// Compresses the unsealed readings, while the writer goes on.
    pub fn prepare_sealing(&self) -> Result<Sealing> {
        Sealing::prepare(&self.connection)
    }

    /// Every series, in the order in which they were made.
    pub fn series(&self) -> Result<Vec<Series>> {
        self.list("SELECT id, rig, channel FROM series ORDER BY id", [], |row| {
            Ok(Series { id: SeriesId(row.get(0)?), rig: row.get(1)?, channel: row.get(2)? })
        })
    }

    pub fn scan(&self, series: SeriesId, times: RangeInclusive<Timestamp>) -> Scan<'_> {
        Scan::new(self, series, times)
    }

    pub fn position(&self) -> Result<Position> {
        position::now(&self.connection)
    }

    /// The last reading to arrive in each series, with its number.
    pub fn last_readings(&self) -> Result<BTreeMap<SeriesId, (u64, Reading)>> {
        let snapshot = self.connection.unchecked_transaction()?;
        let (mut tail, mut last_readings) = (self.tail.lock(), BTreeMap::new());
        tail.catch_up(&snapshot)?;
        for Series { id, .. } in self.series()? {
            let query = "SELECT series, first, data FROM block WHERE series = ? ORDER BY first DESC LIMIT 1";
            let last = match tail.of(id)? {
                Some(unsealed) => unsealed.newest().last(),
                None => self.list(query, [id.0], block::segment)?.first().and_then(Segment::last),
            };
            last_readings.extend(last.transpose()?.map(|last| (id, last)));
        }
        Ok(last_readings)
    }

    /// Readings of any series that come after `cursor`, and the cursor after them. It stops once it has `enough`.
    pub fn follow(&self, cursor: &Cursor, enough: u64) -> Result<(Vec<Segment>, Cursor)> {
        follow::advance(&self.connection, cursor, enough)
    }

    /// The events of one subject, oldest first, that were written within `times`.
    pub fn events(&self, subject: &str, times: RangeInclusive<Timestamp>) -> Result<Vec<(EventId, Event)>> {
        let query = "SELECT id, at, subject, body FROM event WHERE subject = ? AND at BETWEEN ? AND ? ORDER BY id";
        self.list(query, params![subject, times.start().as_microsecond(), times.end().as_microsecond()], event)
    }

    /// Up to `limit` events after the event `after`, of all subjects that start with `prefix`.
    pub fn events_after(&self, after: EventId, prefix: &str, limit: u32) -> Result<Vec<(EventId, Event)>> {
        let query = "SELECT id, at, subject, body FROM event
                     WHERE id > ?1 AND substr(subject, 1, length(?2)) = ?2 ORDER BY id LIMIT ?3";
        self.list(query, params![after, prefix, limit], event)
    }

    /// The newest event, or zero if there is none.
    pub fn last_event_id(&self) -> Result<EventId> {
        Ok(self.connection.query_row("SELECT coalesce(max(id), 0) FROM event", [], |row| row.get(0))?)
    }

    /// Up to `limit` rejected frames after the one numbered `after`, with their numbers.
    pub fn rejects_after(&self, after: i64, limit: u32) -> Result<Vec<(i64, Reject)>> {
        let query = "SELECT id, at, source, reason, bytes FROM reject WHERE id > ? ORDER BY id LIMIT ?";
        self.list(query, params![after, limit], |row| {
            let at = timestamp(row.get(1)?)?;
            Ok((row.get(0)?, Reject { at, source: row.get(2)?, reason: row.get(3)?, bytes: row.get(4)? }))
        })
    }

    /// The newest version of a document.
    pub fn document(&self, name: &str) -> Result<Option<Document>> {
        let query = "SELECT at, name, bytes FROM document WHERE name = ? ORDER BY id DESC LIMIT 1";
        let mut found = self.list(query, [name], |row| {
            Ok(Document { at: timestamp(row.get(0)?)?, name: row.get(1)?, bytes: row.get(2)? })
        })?;
        Ok(found.pop())
    }

    pub fn note(&self, key: &str) -> Result<Option<String>> {
        Ok(self.list("SELECT value FROM note WHERE key = ?", [key], |row| Ok(row.get(0)?))?.pop())
    }

    /// Shows `visit` the notes whose keys start with `prefix`, last key first, until it returns false.
    /// With `before`, it starts at the last key before that one.
    pub fn visit_notes(&self, prefix: &str, before: Option<&str>, mut visit: impl FnMut(&str) -> bool) -> Result<()> {
        let end = before.map_or_else(|| format!("{prefix}{}", char::MAX), str::to_owned);
        let query = "SELECT value FROM note WHERE key >= ? AND key < ? ORDER BY key DESC";
        let mut statement = self.connection.prepare_cached(query)?;
        let mut rows = statement.query([prefix, &end])?;
        while let Some(row) = rows.next()? {
            if !visit(&row.get::<_, String>(0)?) {
                break;
            }
        }
        Ok(())
    }

    fn list<T>(&self, query: &str, params: impl Params, read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        self.connection.prepare_cached(query)?.query_and_then(params, read)?.collect()
    }
}

fn event(row: &Row) -> Result<(EventId, Event)> {
    Ok((row.get(0)?, Event { at: timestamp(row.get(1)?)?, subject: row.get(2)?, body: row.get(3)? }))
}
