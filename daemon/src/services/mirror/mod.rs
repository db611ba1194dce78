//! Copies readings and results to InfluxDB from a cursor on the journal, a batch at a time. Ingest never waits for it,
//! and an outage costs no memory.
//!
//! The cursor moves only after the server has answered. A batch may so be sent twice, but always as the same points.

mod answer;
mod backfill;
mod client;
pub(crate) mod lines;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lempung_journal::{Change, Cursor, EventId};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

pub use self::backfill::{Backfilled, backfill};
use self::client::{Client, Failure, Loss, MOST_LINES};
use crate::Result;
use crate::config::Database;
use crate::model::Shutdown;
use crate::services::backoff::Backoff;
use crate::store::{Archive, CurrentSetup, Records, Store, key, subject};

/// How long readings gather once the mirror is level.
const GATHER: Duration = Duration::from_secs(1);
/// How often a wait looks up to see whether it should end.
const POLL: Duration = Duration::from_millis(50);
const RESULTS_PER_BATCH: u32 = 50;

/// Clones share one status.
#[derive(Clone)]
pub(crate) struct Mirror {
    store: Store,
    setup: CurrentSetup,
    status: Arc<Mutex<Status>>,
}

/// How the mirror stands, for pages and alerts.
#[derive(Clone, Default)]
pub(crate) struct Status {
    /// How many readings lie before the cursor.
    sent: u64,
    /// Goes up whenever all that the journal held has been sent.
    pub times_level: i64,
    /// Whether the server has taken a batch since the daemon started.
    pub has_written: bool,
    /// Why the server takes nothing, if that needs a person.
    pub refusal: Option<String>,
    /// How many points the server has left out since the daemon started.
    pub drops: i64,
    pub last_drop: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Position {
    /// The address, organisation, bucket and site. Any other gets the whole journal.
    target: [String; 4],
    readings: Cursor,
    results: EventId,
}

struct Batch {
    lines: Vec<String>,
    end: Position,
    is_last: bool,
}

impl Mirror {
    pub fn new(store: Store, setup: CurrentSetup) -> Self {
        Self { store, setup, status: Arc::default() }
    }

    pub fn status(&self) -> Status {
        self.status.lock().clone()
    }

    /// How many readings InfluxDB has yet to get, if there is one.
    pub fn backlog(&self) -> Option<u64> {
        self.setup
            .get()
            .config
            .influxdb
            .as_ref()
            .map(|_| self.store.reading_count().saturating_sub(self.status.lock().sent))
    }

    /// Feeds whichever database is configured, until the daemon stops.
    pub fn run(&self, shutdown: &Shutdown) {
        while !shutdown.has_begun() {
            let database = self.setup.get().config.influxdb.clone();
            let is_over = || shutdown.has_begun() || self.setup.get().config.influxdb != database;
            let outcome = database.as_ref().map_or(Ok(()), |database| self.feed(database, &is_over));
            // The mirror's own trouble must not stop the recording.
            if let Err(error) = outcome {
                tracing::error!("the InfluxDB mirror has stopped, and starts again in a minute: {error}");
            }
            pause(Duration::from_secs(60), &is_over);
        }
    }

    fn feed(&self, database: &Database, is_over: &dyn Fn() -> bool) -> Result<()> {
        let site = self.setup.get().config.site.clone();
        let target = [&database.url, &database.org, &database.bucket, &site].map(String::clone);
        let stored = self
            .store
            .archive()?
            .working_note::<Position>(key::MIRROR_CURSOR)?
            .filter(|stored| stored.target == target);
        let mut position = stored.unwrap_or(Position { target, ..Position::default() });
        self.status.lock().sent = position.readings.reading_count();
        let mut client = Client::new(database, is_over)?;
        let (mut backoff, mut unanswered) = (Backoff::default(), None);
        while !is_over() {
            let batch = unanswered.take().map_or_else(|| next_batch(&self.store.archive()?, &site, &position), Ok)?;
            match client.write(&batch.lines) {
                Ok(loss) => {
                    if std::mem::take(&mut backoff).failures > 0 {
                        tracing::info!("InfluxDB can be written again");
                    }
                    self.record(&batch, loss.as_slice())?;
                    position = batch.end;
                    pause(if batch.is_last { GATHER } else { Duration::ZERO }, is_over);
                    continue;
                }
                Err(_) if is_over() => break,
                Err(Failure::Unavailable(reason)) => {
                    if backoff.failures == 0 {
                        tracing::warn!("InfluxDB is unavailable, and readings wait in the journal: {reason}");
                    }
                    unanswered = Some(Batch { is_last: false, ..batch });
                }
                Err(Failure::Refused(reason)) => {
                    if self.status.lock().refusal.replace(reason.clone()).is_none() {
                        tracing::error!(
                            "InfluxDB refuses to be written to, and readings wait in the journal: {reason}"
                        );
                    }
                }
            }
            backoff.failed();
            pause(backoff.remaining(), is_over);
        }
        Ok(())
    }

    /// Moves the stored cursor past a batch, together with a record of whatever the server left out.
    fn record(&self, batch: &Batch, losses: &[Loss]) -> Result<()> {
        let mut change = Change::default();
        change.note(key::MIRROR_CURSOR, &batch.end)?;
        losses.iter().try_for_each(|loss| change.event(subject::MIRROR, self.store.clock().now(), loss))?;
        if !batch.lines.is_empty() {
            // It goes with the next readings. If it is lost, the batch is only sent again.
            self.store.stage(change);
        }
        let mut status = self.status.lock();
        status.sent = batch.end.readings.reading_count();
        status.times_level += i64::from(batch.is_last);
        if !batch.lines.is_empty() {
            (status.has_written, status.refusal) = (true, None);
        }
        if let Some(loss) = losses.last() {
            tracing::error!("InfluxDB left out {} points, which the journal still has: {}", loss.lines, loss.reason);
            (status.drops, status.last_drop) = (status.drops + loss.lines as i64, Some(loss.reason.clone()));
        }
        Ok(())
    }
}

fn next_batch(archive: &Archive, site: &str, from: &Position) -> Result<Batch> {
    let (segments, readings) = archive.journal.follow(&from.readings, MOST_LINES as u64)?;
    let mut lines = Vec::new();
    if !segments.is_empty() {
        let rigs = archive.channels_by_rig(None)?;
        let all = rigs
            .iter()
            .flat_map(|(rig, channels)| channels.iter().map(move |channel| (channel.series, (rig, channel))));
        let by_series: HashMap<_, _> = all.collect();
        for (segment, (rig, channel)) in
            segments.iter().filter_map(|segment| Some((segment, by_series.get(&segment.series)?)))
        {
            let measurements = (segment.first..)
                .zip(&segment.readings)
                .map(|(number, reading)| archive.measurement(channel, number, *reading));
            lines.extend(measurements.map(|measurement| lines::reading(site, rig, &measurement)));
        }
    }
    let newest = archive.journal.last_event_id()?;
    let events = archive.journal.events_after(from.results, subject::RESULTS, RESULTS_PER_BATCH)?;
    let has_all_results = events.len() < RESULTS_PER_BATCH as usize;
    let is_last = has_all_results && lines.len() < MOST_LINES;
    for (id, event) in &events {
        lines.extend(lines::results(archive, site, None, *id, event)?);
    }
    // Other events are passed too, so that they are not searched again.
    let last_result = events.last().map_or(from.results, |(id, _)| *id);
    let results = if has_all_results { last_result.max(newest) } else { last_result };
    Ok(Batch { lines, end: Position { target: from.target.clone(), readings, results }, is_last })
}

fn pause(length: Duration, is_over: &dyn Fn() -> bool) {
    let started = Instant::now();
    while started.elapsed() < length && !is_over() {
        std::thread::sleep(POLL);
    }
}
