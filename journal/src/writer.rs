//! The one connection that writes.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};
use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, params};
use sha2::{Digest, Sha256};

use crate::append::Appender;
use crate::chain::{self, Chained};
use crate::entry::Change;
use crate::head::{KeptHead, SignedHead};
use crate::key::{self, Key};
use crate::reader::Reader;
use crate::reading::{Flags, Reading, Segment, SeriesId};
use crate::schema::Format;
use crate::seal::Sealing;
use crate::staged::Staged;
use crate::{Error, Result, batch, notes, numbering, schema, verify};

/// Each sealing rewrites a page of three indexes for every series, so with many series it must wait for more readings.
const SEAL_AT_READINGS_A_SERIES: usize = 2500;
/// Readers keep the unsealed readings in memory, which these bound.
const SEAL_AT_READINGS: RangeInclusive<usize> = 250_000..=2_500_000;
const SEAL_AT_BATCHES: usize = 20_000;

/// Writes a journal, and keeps any other process from doing so.
pub struct Writer {
    connection: Connection,
    directory: PathBuf,
    key: Key,
    /// By rig and channel.
    series: BTreeMap<(String, String), SeriesId>,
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
        let mut connection = schema::open_to_write(directory)?;
        let format = schema::format(&connection, directory)?;
        let key = key_of(directory, format)?;
        if format < Format::CURRENT {
            let transaction = connection.transaction()?;
            schema::migrate(&transaction, format)?;
            if !format.has_versions() {
                let mut appender = Appender::from(chain::head(&transaction)?, &transaction, &key);
                notes::adopt(&mut appender)?;
                appender.finish()?;
            }
            transaction.commit()?;
        }
        let reader = Reader::open(directory)?;
        let mut writer = Self {
            connection,
            directory: directory.to_owned(),
            key,
            series: reader
                .series()?
                .into_iter()
                .rev()
                .map(|series| ((series.rig, series.channel), series.id))
                .collect(),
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
        let name = (rig.to_owned(), channel.to_owned());
        if let Some(id) = self.series.get(&name) {
            return Ok(*id);
        }
        let id = transact(&mut self.connection, &self.key, |appender| {
            appender.add(Chained::Series, &[rig.into(), channel.into()])
        })?;
        let id = SeriesId(id.try_into().map_err(|_| Error::Damaged("a series' id is out of range".to_owned()))?);
        self.series.insert(name, id);
        Ok(id)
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
        transact(&mut self.connection, &self.key, |appender| {
            if !readings.is_empty() {
                let data = batch::encode(&readings);
                let digest: [u8; 32] = Sha256::digest(&data).into();
                appender
                    .connection
                    .prepare_cached("INSERT INTO batch VALUES (NULL, ?, ?)")?
                    .execute(params![digest, data])?;
            }
            write_entries(appender, &self.staged.entries)?;
            write_entries(appender, change)
        })?;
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
        let sealed = transact(&mut self.connection, &self.key, |appender| sealing.write(appender))?;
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
        let (kept, key) = (KeptHead::read(&self.directory)?, &self.key);
        let signings = kept.as_ref().and_then(KeptHead::signings);
        let signed = transact(&mut self.connection, key, |appender| {
            let fault = verify::check_kept_head(appender.connection, kept.as_ref(), key.public(), key.is_strict)?;
            fault.iter().try_for_each(|fault| appender.record_damage(at, fault))?;
            let head = SignedHead::new(appender.end()?, at, key);
            if fault.is_none() && signings.is_some() && kept.is_some_and(|kept| kept.head.link == head.link) {
                return Ok(None);
            }
            // Signings are numbered with none missing, so that one that has been removed shows.
            let mut number = signings.unwrap_or_default().saturating_add(1);
            while appender
                .connection
                .execute("INSERT OR IGNORE INTO signature VALUES (?, ?)", params![number, head.to_bytes()])?
                == 0
            {
                number += 1;
            }
            Ok(Some(KeptHead::new(head, number, key)))
        })?;
        signed.map(|kept| kept.write(&self.directory)).transpose()?;
        if !self.key.is_strict {
            self.key.is_strict = true;
            self.key.write(&self.directory).inspect_err(|_| self.key.is_strict = false)?;
        }
        Ok(())
    }

    /// Makes the notes with these keys agree with the chain, and removes any that is a damaged working note. Says what was
    /// wrong.
    pub fn mend_notes(&mut self, keys: impl IntoIterator<Item = String>) -> Result<Vec<String>> {
        let transaction = self.connection.transaction()?;
        let mut mended = Vec::new();
        for key in keys {
            mended.extend(notes::mend(&transaction, &key)?.map(|flaw| flaw.fault));
        }
        transaction.commit()?;
        Ok(mended)
    }

    /// Has the file left as it is when this is dropped, with the newest commits in its log.
    pub fn leave_untouched(&self) {
        self.connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true).ok();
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
        let last_readings = reader.last_readings()?;
        let tail = reader.tail(&reader.connection)?;
        for (series, count) in numbering::counts(&reader.connection, reader.format, &tail)? {
            let given = |reading: &Reading| reading.device_time.unwrap_or(reading.received).min(reading.time);
            let newest = last_readings.get(&series).map(|(_, reading)| (given(reading), reading.time));
            self.heads.extend((count > 0).then_some((series, Head { count, newest })));
        }
        self.unsealed_readings = tail.all().map(|unsealed| unsealed.count()).sum();
        self.count_batches()
    }

    fn count_batches(&mut self) -> Result<()> {
        let batches: u32 = self.connection.query_row("SELECT count(*) FROM batch", [], |row| row.get(0))?;
        self.unsealed_batches = batches as usize;
        Ok(())
    }
}

/// Writes all that `write` does, or none of it.
pub(crate) fn transact<T>(
    connection: &mut Connection,
    key: &Key,
    write: impl FnOnce(&mut Appender) -> Result<T>,
) -> Result<T> {
    let transaction = connection.transaction()?;
    let mut appender = Appender::new(&transaction, key);
    let outcome = write(&mut appender)?;
    appender.finish()?;
    transaction.commit()?;
    Ok(outcome)
}

/// The journal's key, which is made if there is none: recording must go on even when a key has been lost.
fn key_of(directory: &Path, format: Format) -> Result<Key> {
    let found = match Key::exists(directory)?.then(|| Key::read(directory)).transpose() {
        Err(Error::NotAKey(path)) => {
            fs::rename(&path, directory.join(format!("{}.damaged", key::FILE))).map_err(Error::using(&path))?;
            None
        }
        other => other?,
    };
    let is_new = found.is_none();
    let key = found.map_or_else(|| Key::generate().map_err(Error::using(directory)), Ok)?;
    // The head goes first, so that a key with no head beside it is always a fault.
    if format == Format(0) && (is_new || KeptHead::read(directory)?.is_none()) {
        KeptHead::new(SignedHead::new(Default::default(), Timestamp::now(), &key), 0, &key).write(directory)?;
    }
    if is_new {
        key.write(directory)?;
    }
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

fn write_entries(appender: &mut Appender, change: &Change) -> Result<()> {
    let time = |at: Timestamp| ValueRef::Integer(at.as_microsecond());
    for reject in &change.rejects {
        let (source, reason) = (reject.source.as_str().into(), reject.reason.as_str().into());
        appender.add(Chained::Reject, &[time(reject.at), source, reason, ValueRef::Blob(&reject.bytes)])?;
    }
    for event in &change.events {
        appender.add(Chained::Event, &[time(event.at), event.subject.as_str().into(), event.body.as_str().into()])?;
    }
    for document in &change.documents {
        appender.add(
            Chained::Document,
            &[time(document.at), document.name.as_str().into(), ValueRef::Blob(&document.bytes)],
        )?;
    }
    change.notes.iter().try_for_each(|(key, value)| notes::put(appender, key, value.as_deref()))
}
