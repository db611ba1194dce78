//! The one connection that writes.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension, params};
use sha2::{Digest, Sha256};

use crate::chain::{self, Chained};
use crate::entry::Change;
use crate::head::SignedHead;
use crate::key::Key;
use crate::reader::Reader;
use crate::reading::{Flags, Reading, Segment, SeriesId};
use crate::seal::Sealing;
use crate::staged::Staged;
use crate::{Error, Result, batch, schema, verify};

/// Each sealing rewrites a page of three indexes for every series, so with many series it must wait for more readings.
const SEAL_AT_READINGS_A_SERIES: usize = 4000;
/// Readers keep the unsealed readings in memory, which these bound.
const SEAL_AT_READINGS: RangeInclusive<usize> = 250_000..=4_000_000;
const SEAL_AT_BATCHES: usize = 20_000;

/// Writes a journal, and keeps any other process from doing so.
pub struct Writer {
    connection: Connection,
    directory: PathBuf,
    key: Key,
    heads: BTreeMap<SeriesId, Head>,
    staged: Staged,
    unsealed_readings: usize,
    unsealed_batches: usize,
    /// The system releases this lock when the process ends, however it ends.
    _lock: File,
}

/// The end of a series.
#[derive(Clone, Copy, Default)]
struct Head {
    count: u64,
    /// The time of the last reading that was not late: as it was given, and as it was stored.
    newest: Option<(Timestamp, Timestamp)>,
}

impl Head {
    /// Keeps equal times apart, since time-series databases let one point overwrite another with the same time.
    fn place(&mut self, mut reading: Reading) -> Reading {
        let given = reading.time;
        match self.newest {
            Some((newest, _)) if given < newest && reading.device_time.is_some() => {
                reading.flags = reading.flags.with(Flags::LATE, true);
                return reading;
            }
            Some((newest, stored)) if (newest..=stored).contains(&given) => {
                reading.time = stored.checked_add(SignedDuration::from_micros(1)).unwrap_or(stored);
            }
            _ => {}
        }
        self.newest = Some((given, reading.time));
        reading
    }
}

impl Writer {
    /// Opens the journal in `directory`, making it and its key or upgrading its format if need be.
    pub fn open(directory: &Path) -> Result<Self> {
        let lock = lock(directory)?;
        let path = schema::file_in(directory);
        let mut connection = Connection::open(&path)?;
        // Each commit rewrites a few pages, so small ones spare the disk. An existing file keeps its size of page.
        connection.execute_batch("PRAGMA page_size = 2048; PRAGMA wal_autocheckpoint = 2000;")?;
        connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON;")?;
        schema::migrate(&mut connection, &path)?;
        let (key, directory) = (key_of(&connection, directory)?, directory.to_owned());
        let reader = Reader::open(&directory)?;
        let mut writer = Self {
            connection,
            directory,
            key,
            heads: BTreeMap::new(),
            staged: Staged::default(),
            unsealed_readings: 0,
            unsealed_batches: 0,
            _lock: lock,
        };
        writer.find_heads(&reader)?;
        Ok(writer)
    }

    /// The series of a rig's channel, which is made if it is new.
    pub fn series(&mut self, rig: &str, channel: &str) -> Result<SeriesId> {
        let query = "SELECT id FROM series WHERE rig = ? AND channel = ?";
        if let Some(id) = self.connection.query_row(query, [rig, channel], |row| row.get(0)).optional()? {
            return Ok(SeriesId(id));
        }
        let transaction = self.connection.transaction()?;
        Chained::Series.append(&transaction, &[rig.into(), channel.into()])?;
        let id = transaction.query_row(query, [rig, channel], |row| row.get(0))?;
        transaction.commit()?;
        Ok(SeriesId(id))
    }

    /// How many readings the journal holds, with those that are staged.
    pub fn reading_count(&self) -> u64 {
        self.heads.values().map(|head| head.count).sum()
    }

    /// Writes what is staged and all of `change` durably and returns its readings as stored, or writes none of it and can be tried again.
    pub fn commit(&mut self, change: &Change) -> Result<Vec<Segment>> {
        self.commit_with(change, Head::place)
    }

    /// As [`Self::commit`], for readings that another journal has placed already: their times and flags stay as they are.
    pub fn replay(&mut self, change: &Change) -> Result<()> {
        self.commit_with(change, |_, reading| reading).map(drop)
    }

    /// Numbers the readings of `change` and returns them as they will be stored. All of it waits in memory, for the next
    /// commit.
    pub fn stage(&mut self, change: Change) -> Vec<Segment> {
        let (heads, segments) = self.number(&change.readings, Head::place);
        self.heads.extend(heads);
        self.staged.add_readings(&segments);
        self.staged.add_entries(change);
        segments
    }

    pub fn has_staged(&self) -> bool {
        !self.staged.is_empty()
    }

    pub fn staged_reading_count(&self) -> usize {
        self.staged.segments.values().map(|segment| segment.readings.len()).sum()
    }

    fn commit_with(&mut self, change: &Change, place: impl Fn(&mut Head, Reading) -> Reading) -> Result<Vec<Segment>> {
        let (heads, segments) = self.number(&change.readings, place);
        let mut own = Staged::default();
        own.add_readings(&segments);
        let readings: Vec<_> = self.staged.segments.values().chain(own.segments.values()).collect();
        let transaction = self.connection.transaction()?;
        if !readings.is_empty() {
            let data = batch::encode(&readings);
            let digest: [u8; 32] = Sha256::digest(&data).into();
            transaction.prepare_cached("INSERT INTO batch VALUES (NULL, ?, ?)")?.execute(params![digest, data])?;
        }
        write_entries(&transaction, &self.staged.entries)?;
        write_entries(&transaction, change)?;
        transaction.commit()?;
        self.unsealed_readings += readings.iter().map(|segment| segment.readings.len()).sum::<usize>();
        self.unsealed_batches += usize::from(!readings.is_empty());
        self.heads.extend(heads);
        self.staged = Staged::default();
        Ok(segments)
    }

    /// Whether enough has been written since the last seal to call for another.
    pub fn is_seal_due(&self) -> bool {
        let enough = self.heads.len() * SEAL_AT_READINGS_A_SERIES;
        self.unsealed_readings >= enough.clamp(*SEAL_AT_READINGS.start(), *SEAL_AT_READINGS.end())
            || self.unsealed_batches >= SEAL_AT_BATCHES
    }

    /// Moves every unsealed reading into compressed blocks on the hash chain.
    pub fn seal(&mut self) -> Result<()> {
        self.finish(Sealing::prepare(&self.connection)?)
    }

    /// As [`Self::seal`], for the readings that there were when `sealing` was prepared.
    pub fn finish(&mut self, sealing: Sealing) -> Result<()> {
        let transaction = self.connection.transaction()?;
        let sealed = sealing.write(&transaction)?;
        transaction.commit()?;
        self.unsealed_readings = self.unsealed_readings.saturating_sub(sealed);
        self.count_batches()
    }

    /// Gives back the room that sealed batches and the log took. Further commits would take it again.
    pub fn shrink(&mut self) -> Result<()> {
        // It frees a page for each step.
        let mut vacuum = self.connection.prepare("PRAGMA incremental_vacuum")?;
        vacuum.query_map([], |_| Ok(()))?.try_for_each(|step| step)?;
        Ok(self.connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()))?)
    }

    /// Signs the chain's head, unless that has been done. Unsealed readings are not on the chain.
    pub fn sign(&mut self, at: Timestamp) -> Result<()> {
        let transaction = self.connection.transaction()?;
        let kept = SignedHead::read(&self.directory)?;
        if let Some(fault) = verify::check_kept_head(&transaction, kept.as_ref(), self.key.public())? {
            verify::record_damage(&transaction, at, &fault)?;
        } else if kept.map(|kept| kept.link) == Some(chain::head(&transaction)?.0) {
            return Ok(());
        }
        let head = SignedHead::new(chain::head(&transaction)?, at, &self.key);
        transaction.execute("INSERT INTO signature VALUES (NULL, ?)", [head.to_bytes()])?;
        transaction.commit()?;
        head.write(&self.directory)
    }

    /// Groups readings into segments, and gives the heads that their series will have once they are committed.
    fn number(
        &self,
        readings: &[(SeriesId, Reading)],
        place: impl Fn(&mut Head, Reading) -> Reading,
    ) -> (Vec<(SeriesId, Head)>, Vec<Segment>) {
        let mut grouped: BTreeMap<SeriesId, (Head, Segment)> = BTreeMap::new();
        for &(series, reading) in readings {
            let (head, segment) = grouped.entry(series).or_insert_with(|| {
                let head = self.heads.get(&series).copied().unwrap_or_default();
                (head, Segment { series, first: head.count, readings: Vec::new() })
            });
            head.count += 1;
            segment.readings.push(place(head, reading));
        }
        grouped.into_iter().map(|(series, (head, segment))| ((series, head), segment)).unzip()
    }

    fn find_heads(&mut self, reader: &Reader) -> Result<()> {
        for (series, (number, reading)) in reader.last_readings()? {
            let given = reading.device_time.unwrap_or(reading.received).min(reading.time);
            self.heads.insert(series, Head { count: number + 1, newest: Some((given, reading.time)) });
        }
        self.unsealed_readings = reader.tail.lock().all()?.iter().map(|unsealed| unsealed.count()).sum();
        self.count_batches()
    }

    fn count_batches(&mut self) -> Result<()> {
        let batches: u32 = self.connection.query_row("SELECT count(*) FROM batch", [], |row| row.get(0))?;
        self.unsealed_batches = batches as usize;
        Ok(())
    }
}

/// The journal's key, which is made if there is none: recording must go on even when a key has been lost.
fn key_of(connection: &Connection, directory: &Path) -> Result<Key> {
    if Key::exists(directory)? {
        return Key::read(directory);
    }
    let (key, head) = (Key::generate().map_err(Error::using(directory))?, chain::head(connection)?);
    // The head goes first, so that a key with no head beside it is always a fault.
    if head.0 == 0 {
        SignedHead::new(head, Timestamp::now(), &key).write(directory)?;
    }
    key.write(directory)?;
    Ok(key)
}

pub(crate) fn lock(directory: &Path) -> Result<File> {
    let io = Error::using(directory);
    fs::create_dir_all(directory).map_err(&io)?;
    let file = File::create(directory.join("lock")).map_err(&io)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::InUse(directory.to_owned())),
        Err(TryLockError::Error(cause)) => Err(io(cause)),
    }
}

fn write_entries(connection: &Connection, change: &Change) -> Result<()> {
    let time = |at: Timestamp| ValueRef::Integer(at.as_microsecond());
    for reject in &change.rejects {
        let (source, reason) = (reject.source.as_str().into(), reject.reason.as_str().into());
        Chained::Reject.append(connection, &[time(reject.at), source, reason, ValueRef::Blob(&reject.bytes)])?;
    }
    for event in &change.events {
        let columns = [time(event.at), event.subject.as_str().into(), event.body.as_str().into()];
        Chained::Event.append(connection, &columns)?;
    }
    for document in &change.documents {
        let columns = [time(document.at), document.name.as_str().into(), ValueRef::Blob(&document.bytes)];
        Chained::Document.append(connection, &columns)?;
    }
    for (key, value) in &change.notes {
        match value {
            Some(value) => connection.prepare_cached("REPLACE INTO note VALUES (?, ?)")?.execute([key, value])?,
            None => connection.prepare_cached("DELETE FROM note WHERE key = ?")?.execute([key])?,
        };
    }
    Ok(())
}
