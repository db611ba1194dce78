//! Connections that only read. They never hold up the writer, and work whether or not it is running.
//!
//! Every record is checked as it is read. One that is asked for by name is an error if it is damaged; a list leaves it out.
//! Either way it is [reported](Readers::take_damage).

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::{Mutex, MutexGuard};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Params, params};

use crate::chain::{self, Chained};
use crate::checked::{Checked, Damage};
use crate::entry::{Document, Event, EventId, Reject};
use crate::follow::{self, Cursor};
use crate::position::{self, Position};
use crate::reading::{Reading, Segment, Series, SeriesId, timestamp};
use crate::scan::Scan;
use crate::schema::{Format, SUBJECT_IN_LABEL};
use crate::seal::Sealing;
use crate::series::SeriesList;
use crate::tail::Tail;
use crate::{Result, block, loss, notes, schema};

/// Keeps memory flat however much is damaged.
const MOST_REPORTED: usize = 200;

/// Opens readers of one journal that share their copy of its unsealed readings.
pub struct Readers {
    directory: PathBuf,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    tail: Mutex<Tail>,
    series: Mutex<SeriesList>,
    faults: Mutex<BTreeSet<String>>,
    flawed_notes: Mutex<BTreeSet<String>>,
}

impl Readers {
    pub fn of(directory: &Path) -> Self {
        Self { directory: directory.to_owned(), shared: Arc::default() }
    }

    pub fn open(&self) -> Result<Reader> {
        let connection = schema::open_to_read(&self.directory)?;
        let format = schema::readable_format(&connection, &self.directory)?;
        // In KiB. Readers stream, so the usual 2 MB would only hold a second copy of what the system caches.
        connection.pragma_update(None, "cache_size", -256)?;
        Ok(Reader { connection, format, shared: self.shared.clone(), missed: RefCell::default() })
    }

    /// The damage that its readers have met since the last call.
    pub fn take_damage(&self) -> BTreeSet<String> {
        std::mem::take(&mut self.shared.faults.lock())
    }

    /// The keys of the notes that they have found in need of [mending](crate::Writer::mend_notes) since the last call.
    pub fn take_flawed_notes(&self) -> BTreeSet<String> {
        std::mem::take(&mut self.shared.flawed_notes.lock())
    }
}

/// Reads a journal.
pub struct Reader {
    pub(crate) connection: Connection,
    pub(crate) format: Format,
    shared: Arc<Shared>,
    missed: RefCell<BTreeSet<String>>,
}

impl Reader {
    pub fn open(directory: &Path) -> Result<Self> {
        Readers::of(directory).open()
    }

    /// The damage that has kept this reader from giving something.
    pub fn damage(&self) -> Vec<String> {
        self.missed.borrow().iter().cloned().collect()
    }

    /// Compresses the unsealed readings, while the writer goes on.
    pub fn prepare_sealing(&self) -> Result<Sealing> {
        Sealing::prepare(&self.connection)
    }

    /// Every series, in the order in which they were made.
    pub fn series(&self) -> Result<Vec<Series>> {
        let (series, damage) = self.in_snapshot(|| self.shared.series.lock().read(&self.connection))?;
        for damage in &damage {
            self.tell(damage);
        }
        Ok(series)
    }

    pub fn scan(&self, series: SeriesId, times: RangeInclusive<Timestamp>) -> Scan<'_> {
        Scan::new(self, series, times)
    }

    pub fn position(&self) -> Result<Position> {
        position::now(&self.connection, self.format)
    }

    /// The last reading to arrive in each series, with its number.
    pub fn last_readings(&self) -> Result<BTreeMap<SeriesId, (u64, Reading)>> {
        let snapshot = self.connection.unchecked_transaction()?;
        let (series, tail, mut last_readings) = (self.series()?, self.tail(&snapshot)?, BTreeMap::new());
        for Series { id, .. } in series {
            let query = "SELECT id FROM block WHERE series = ? ORDER BY first DESC LIMIT 1";
            let last = match (tail.of(id).last(), self.ids(query, [id.0])?.pop()) {
                (Some(unsealed), _) => unsealed.newest().last(),
                (None, Some(id)) => {
                    self.unless_damaged(block::checked(&snapshot, id)?).as_ref().and_then(Segment::last)
                }
                (None, None) => None,
            };
            last_readings.extend(last.transpose()?.map(|last| (id, last)));
        }
        Ok(last_readings)
    }

    /// Readings of any series that come after `cursor`, and the cursor after them. It stops once it has `enough`.
    pub fn follow(&self, cursor: &Cursor, enough: u64) -> Result<(Vec<Segment>, Cursor)> {
        follow::advance(self, cursor, enough)
    }

    /// The events of one subject, oldest first, that were written within `times`.
    pub fn events(&self, subject: &str, times: RangeInclusive<Timestamp>) -> Result<Vec<(EventId, Event)>> {
        let times = times.start().as_microsecond()..=times.end().as_microsecond();
        let events = self.each_event(subject)?.into_iter().map(|(id, event)| Ok((id, self.required(event)?)));
        events
            .filter(|found: &Result<_>| {
                found.as_ref().map_or(true, |(_, event): &(_, Event)| times.contains(&event.at.as_microsecond()))
            })
            .collect()
    }

    /// Every event of one subject, oldest first, or what has become of it.
    pub fn each_event(&self, subject: &str) -> Result<Vec<(EventId, std::result::Result<Event, Damage>)>> {
        self.events_of(subject, "ASC", -1)
    }

    pub fn last_event(&self, subject: &str) -> Result<Option<Event>> {
        self.events_of(subject, "DESC", 1)?.pop().map(|(_, event)| self.required(event)).transpose()
    }

    /// Up to `limit` events after the event `after`, of all subjects that start with `prefix`.
    pub fn events_after(&self, after: EventId, prefix: &str, limit: u32) -> Result<Vec<(EventId, Event)>> {
        let query = "SELECT id FROM event WHERE id > ?1 AND substr(subject, 1, length(?2)) = ?2 ORDER BY id";
        self.sound_rows(Chained::Event, query, params![after, prefix], limit, event)
    }

    /// The newest event, or zero if there is none.
    pub fn last_event_id(&self) -> Result<EventId> {
        Ok(self.connection.query_row("SELECT coalesce(max(id), 0) FROM event", [], |row| row.get(0))?)
    }

    /// Up to `limit` rejected frames after the one numbered `after`, with their numbers.
    pub fn rejects_after(&self, after: i64, limit: u32) -> Result<Vec<(i64, Reject)>> {
        self.sound_rows(Chained::Reject, "SELECT id FROM reject WHERE id > ? ORDER BY id", [after], limit, |columns| {
            let (at, bytes) = (timestamp(chain::number(columns, 0))?, chain::bytes(columns, 3).to_vec());
            Ok(Reject { at, source: chain::text(columns, 1), reason: chain::text(columns, 2), bytes })
        })
    }

    /// The newest version of a document.
    pub fn document(&self, name: &str) -> Result<Option<Document>> {
        let Some(id) = self.ids("SELECT id FROM document WHERE name = ? ORDER BY id DESC LIMIT 1", [name])?.pop()
        else {
            return Ok(None);
        };
        let document = Chained::Document.checked(&self.connection, id, |columns| {
            let (at, bytes) = (timestamp(chain::number(columns, 0))?, chain::bytes(columns, 2).to_vec());
            Ok(Document { at, name: chain::text(columns, 1), bytes })
        })?;
        Ok(Some(self.required(document)?).filter(|document| document.name == name))
    }

    /// A note that has been accepted as lost is absent.
    pub fn note(&self, key: &str) -> Result<Option<String>> {
        match self.in_snapshot(|| self.find_note(key))? {
            Err(damage) if !self.report(&damage) => Ok(None),
            found => Ok(found?),
        }
    }

    /// Shows `visit` the notes whose keys start with `prefix`, last key first, until it returns false.
    /// With `before`, it starts at the last key before that one.
    pub fn visit_notes(&self, prefix: &str, before: Option<&str>, mut visit: impl FnMut(&str) -> bool) -> Result<()> {
        self.visit_keyed_notes(prefix, before, |_, value| visit(value))
    }

    /// As [`Self::visit_notes`], with each one's key before its value.
    pub fn visit_keyed_notes(
        &self,
        prefix: &str,
        before: Option<&str>,
        mut visit: impl FnMut(&str, &str) -> bool,
    ) -> Result<()> {
        self.in_snapshot(|| {
            for key in notes::keys(&self.connection, self.format, prefix, before) {
                let key = key?;
                if self.unless_damaged(self.find_note(&key)?).flatten().is_some_and(|value| !visit(&key, &value)) {
                    break;
                }
            }
            Ok(())
        })
    }

    /// The keys that start with `prefix` and have ever had a note, last first, whatever has become of that since.
    pub fn used_keys<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = Result<String>> + 'a {
        notes::keys(&self.connection, self.format, prefix, None)
    }

    /// The keys of all the notes that are in need of [mending](crate::Writer::mend_notes).
    pub fn flawed_notes(&self) -> Result<BTreeSet<String>> {
        let is_flawed =
            |key: &str| self.in_snapshot(|| Ok(notes::find(&self.connection, self.format, key)?.flaw.is_some()));
        self.used_keys("")
            .filter_map(|key| key.and_then(|key| Ok(is_flawed(&key)?.then_some(key))).transpose())
            .collect()
    }

    /// Tells of a record that its caller cannot make sense of.
    pub fn report_damage(&self, fault: String) {
        self.report(&Damage { fault });
    }

    /// Says whether it is news, and not a loss that has been accepted.
    pub(crate) fn report(&self, damage: &Damage) -> bool {
        let is_news = self.tell(damage);
        if is_news {
            keep(&mut self.missed.borrow_mut(), damage.fault.clone());
        }
        is_news
    }

    fn tell(&self, damage: &Damage) -> bool {
        let is_news = !loss::is_listed(&self.connection, &damage.fault);
        if is_news {
            keep(&mut self.shared.faults.lock(), damage.fault.clone());
        }
        is_news
    }

    pub(crate) fn unless_damaged<T>(&self, checked: Checked<T>) -> Option<T> {
        self.required(checked).ok()
    }

    /// The unsealed readings, as of `snapshot` or later.
    pub(crate) fn tail(&self, snapshot: &Connection) -> Result<MutexGuard<'_, Tail>> {
        let mut tail = self.shared.tail.lock();
        tail.catch_up(snapshot)?;
        for damage in &tail.damage {
            self.report(damage);
        }
        Ok(tail)
    }

    fn required<T>(&self, checked: Checked<T>) -> Result<T> {
        Ok(checked.inspect_err(|damage| _ = self.report(damage))?)
    }

    fn find_note(&self, key: &str) -> Result<Checked<Option<String>>> {
        let found = notes::find(&self.connection, self.format, key)?;
        found.flaw.into_iter().for_each(|_| keep(&mut self.shared.flawed_notes.lock(), key.to_owned()));
        Ok(found.value)
    }

    /// They are looked for both by their rows and by their links, so that none is left out unnoticed.
    fn events_of(&self, subject: &str, order: &str, limit: i32) -> Result<Vec<(EventId, Checked<Event>)>> {
        let query = format!(
            "SELECT id FROM event WHERE subject = ?1
             UNION SELECT item FROM chain WHERE kind = 'event' AND {SUBJECT_IN_LABEL} = ?1 ORDER BY 1 {order} LIMIT ?2"
        );
        self.in_snapshot(|| {
            let mut events = Vec::new();
            for id in self.ids(&query, params![subject, limit])? {
                let event = Chained::Event.checked(&self.connection, id, event)?;
                // The caller may not need this event, so it has not been missed yet.
                if let Err(damage) = &event {
                    self.tell(damage);
                }
                events.extend(
                    Some((id, event))
                        .filter(|(_, event)| event.as_ref().map_or(true, |event| event.subject == subject)),
                );
            }
            Ok(events)
        })
    }

    /// Up to `limit` of the rows whose ids `query` gives.
    fn sound_rows<T>(
        &self,
        kind: Chained,
        query: &str,
        params: impl Params,
        limit: u32,
        read: fn(&[ValueRef]) -> Result<T>,
    ) -> Result<Vec<(i64, T)>> {
        let mut statement = self.connection.prepare_cached(query)?;
        let sound = |id: rusqlite::Result<i64>| {
            let id = id?;
            Ok(self.unless_damaged(kind.checked(&self.connection, id, read)?).map(|row| (id, row)))
        };
        statement
            .query_map(params, |row| row.get(0))?
            .map(sound)
            .filter_map(Result::transpose)
            .take(limit as usize)
            .collect()
    }

    fn ids(&self, query: &str, params: impl Params) -> Result<Vec<i64>> {
        let mut statement = self.connection.prepare_cached(query)?;
        let ids = statement.query_map(params, |row| Ok(row.get::<_, i64>(0).ok()))?;
        Ok(ids.filter_map(rusqlite::Result::transpose).collect::<rusqlite::Result<_>>()?)
    }

    /// A record and its link must be read as of one moment.
    fn in_snapshot<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let _snapshot = self.connection.is_autocommit().then(|| self.connection.unchecked_transaction()).transpose()?;
        read()
    }
}

fn keep(list: &mut BTreeSet<String>, item: String) {
    if list.len() < MOST_REPORTED {
        list.insert(item);
    }
}

fn event(columns: &[ValueRef]) -> Result<Event> {
    Ok(Event {
        at: timestamp(chain::number(columns, 0))?,
        subject: chain::text(columns, 1),
        body: chain::text(columns, 2),
    })
}
