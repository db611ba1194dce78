//! The thread that takes what sources deliver into the journal.
//!
//! What arrives is staged at once, shown, and given to the engine. It is committed within [`COMMIT_EVERY`], or sooner if a
//! broker is waiting, and each delivery is acknowledged only after its commit. While commits fail nothing is
//! acknowledged and nothing more is taken, so a broker keeps the backlog.

mod inbox;
mod ledger;
mod marks;
mod rejects;
mod routes;
mod silence;
mod source;

use std::sync::Arc;
use std::time::{Duration, Instant};

use lempung_instruments::{Content, Delivery, Frame, Link, Receipt, Report};
use lempung_journal::{Change, Reject};
use tokio::runtime::Handle;
use tokio::sync::mpsc::Receiver;

use self::inbox::Inbox;
use self::ledger::Ledger;
use self::rejects::Rejects;
use self::routes::Routes;
use self::silence::Silences;
use self::source::Verdict;
use crate::model::Gap;
use crate::model::{AlertKind, Arrival, Shutdown, Stamp, details};
use crate::services::running::EngineHandle;
use crate::store::{Alerts, Archive, Board, CurrentSetup, Records, Store, key, subject};
use crate::{Error, Result};

/// Reports that may wait for a commit before sources have to.
pub(crate) const QUEUE_LENGTH: usize = 4096;
/// Each commit writes some 20 kB however little it holds, which is what wears an SD card out. With the commit's own time,
/// this is the 2 s that a power cut may cost a serial source.
const COMMIT_EVERY: Duration = Duration::from_millis(1900);
const RETRY: Duration = Duration::from_millis(500);

pub(crate) struct Ingest {
    store: Store,
    setup: CurrentSetup,
    board: Board,
    alerts: Alerts,
    engine: EngineHandle,
    shutdown: Shutdown,
    archive: Archive,
    routes: Routes,
    ledger: Ledger,
    change: Change,
    silences: Silences,
    rejects: Rejects,
    /// These two are of what has been staged since the last commit.
    receipts: Vec<Receipt>,
    staged_readings: u64,
    last_commit: Option<Instant>,
    /// When somebody needs the next commit, if anybody does.
    wanted_by: Option<Instant>,
}

impl Ingest {
    pub fn new(
        store: Store,
        setup: CurrentSetup,
        board: Board,
        alerts: Alerts,
        engine: EngineHandle,
        shutdown: Shutdown,
    ) -> Result<Self> {
        let archive = store.archive()?;
        let (routes, ledger) = (Routes::new(setup.get()), Ledger::load(&archive)?);
        let (change, silences, receipts, staged_readings, last_commit, wanted_by) = Default::default();
        Ok(Self {
            rejects: Rejects::new(alerts.clone(), Instant::now()),
            store,
            setup,
            board,
            alerts,
            engine,
            shutdown,
            archive,
            routes,
            ledger,
            change,
            silences,
            receipts,
            staged_readings,
            last_commit,
            wanted_by,
        })
    }

    /// Runs until every sender is gone, or until the daemon stops while the journal cannot be written.
    pub fn run(mut self, reports: Receiver<Report>, runtime: &Handle) -> Result<()> {
        let mut inbox = Inbox::new(reports, self.store.clock().clone());
        // As a task, since waking this thread for each message would cost more than storing it.
        while let Some((queued, emptied)) =
            runtime.block_on(runtime.spawn(inbox.gather(self.commit_due()))).map_err(std::io::Error::other)?
        {
            inbox = emptied;
            self.follow_clock()?;
            self.routes.refresh(self.setup.get());
            for report in queued {
                match report {
                    Report::Delivery(delivery) => self.take_delivery(delivery)?,
                    Report::Link { source, link } => self.take_link(&source, link)?,
                }
            }
            for (frame, received) in self.ledger.overdue(self.store.clock().now()) {
                self.take_frame(frame, received)?;
            }
            self.change.rejects.extend(self.rejects.due(Instant::now()));
            self.stage()?;
            if self.commit_due().is_some_and(|due| due <= Instant::now()) {
                self.commit()?;
            }
        }
        self.commit()?;
        self.change.rejects.extend(self.rejects.rest());
        self.ledger.write_states(&mut self.change, &self.archive)?;
        // If this fails, the next start replays the lists.
        if !self.change.is_empty() {
            self.store.commit(&self.change).ok();
        }
        Ok(())
    }

    fn follow_clock(&mut self) -> Result<()> {
        let Some(step) = self.store.clock().follow_step() else { return Ok(()) };
        self.change.event(subject::CLOCK, self.store.clock().now(), &step)?;
        self.change.note(key::ERA, &step.era.saturating_add(1))?;
        self.ledger.clock_stepped(step.by, &mut self.change, &self.archive)?;
        self.silences = Silences::default();
        self.stage()?;
        self.commit()?;
        tracing::warn!("the host's clock stepped by {:#}; times since the start are corrected", step.by);
        self.alerts.announce(AlertKind::ClockStepped, "clock", details([("by", format!("{:#}", step.by))]));
        self.engine.reload();
        Ok(())
    }

    fn take_link(&mut self, id: &Arc<str>, link: Link) -> Result<()> {
        match &link {
            Link::Up { .. } => tracing::info!(source = &**id, "connected"),
            Link::Absent { reason } => tracing::warn!(source = &**id, "absent, and will be retried: {reason}"),
        }
        let (now, is_serial) = (self.store.clock().stamp_now(), self.routes.is_serial(id));
        let gap = self.ledger.source(id, &self.archive)?.link_changed(link, now, is_serial);
        self.wanted_by = Some(Instant::now());
        gap.map_or(Ok(()), |gap| self.record_gap(id, "", gap))
    }

    fn record_gap(&mut self, source: &str, prefix: &str, gap: Gap) -> Result<()> {
        self.routes.series_fed(source, prefix).for_each(|series| self.silences.explain(series));
        self.routes.record_gap(source, prefix, gap, &mut self.change)
    }

    fn take_delivery(&mut self, delivery: Delivery) -> Result<()> {
        let received = self.store.clock().stamp(delivery.arrived);
        self.wanted_by = delivery.receipt.due().or(self.wanted_by);
        self.receipts.push(delivery.receipt);
        for frame in delivery.frames {
            for (frame, received) in self.ledger.sift(frame, received, &self.archive)? {
                self.take_frame(frame, received)?;
            }
        }
        Ok(())
    }

    fn take_frame(&mut self, frame: Frame, received: Stamp) -> Result<()> {
        let (_, verdict) = self.ledger.receive(&frame, received, &self.archive)?;
        let refusal = match (frame.content, verdict) {
            (Content::Rejected { reason }, _) => Some(reason),
            (Content::Message(message), Some(Verdict::Store { reading, gap })) => {
                if let Some(gap) = gap {
                    self.record_gap(&frame.source, &message.prefix, gap)?;
                }
                let known = self.change.readings.len();
                let refusal = self.routes.route(&frame.source, &message, reading, &mut self.change.readings).err();
                self.silences.record(&frame.source, known, &self.routes, &mut self.change)?;
                refusal
            }
            (Content::Message(_), _) => None,
        };
        if let Some(reason) = refusal {
            self.ledger.source(&frame.source, &self.archive)?.count_rejection(&reason);
            let reject = Reject { at: received.at, source: frame.source.to_string(), reason, bytes: frame.bytes };
            self.change.rejects.extend(self.rejects.take(reject, Instant::now()));
        }
        Ok(())
    }

    /// Stages all that has been taken, and shows it.
    fn stage(&mut self) -> Result<()> {
        if self.ledger.are_states_due() {
            self.ledger.write_states(&mut self.change, &self.archive)?;
            self.wanted_by = Some(Instant::now());
        }
        self.ledger.write(&mut self.change)?;
        if self.change.is_empty() {
            return Ok(());
        }
        let count = self.change.readings.len();
        let segments = self.store.stage(std::mem::take(&mut self.change));
        self.staged_readings += count as u64;
        let mut arrivals = Vec::with_capacity(count);
        for segment in &segments {
            let Some((rig, channel)) = self.routes.channel_of(segment.series) else { continue };
            arrivals.extend((segment.first..).zip(&segment.readings).map(|(number, reading)| Arrival {
                rig: rig.clone(),
                channel: channel.clone(),
                number,
                time: reading.time,
                raw: reading.raw,
            }));
        }
        if !arrivals.is_empty() {
            arrivals.sort_by_key(|arrival| arrival.time);
            self.engine.arrived(arrivals);
        }
        self.board.lock().add_readings(&segments);
        Ok(())
    }

    /// When to commit, if there is anything to commit or to acknowledge. After a quiet time that is at once.
    fn commit_due(&self) -> Option<Instant> {
        // A simulation waits for each reading to be stored before it moves its clock on.
        let last = self.last_commit.filter(|_| !self.store.clock().is_controlled());
        let paced = last.map_or_else(Instant::now, |last| last + COMMIT_EVERY);
        let is_needed = !self.receipts.is_empty() || self.store.has_staged();
        is_needed.then_some(paced).into_iter().chain(self.wanted_by).min()
    }

    /// Commits all that has been staged, and only then acknowledges and counts it.
    fn commit(&mut self) -> Result<()> {
        if self.store.has_staged() {
            self.last_commit = Some(Instant::now());
            self.flush()?;
        }
        self.wanted_by = None;
        self.ledger.committed();
        self.receipts.drain(..).for_each(Receipt::acknowledge);
        let mut board = self.board.lock();
        board.readings_stored += std::mem::take(&mut self.staged_readings);
        board.sources.extend(self.ledger.news());
        Ok(())
    }

    fn flush(&self) -> Result<()> {
        let mut has_failed = false;
        while let Err(error) = self.store.flush() {
            if self.shutdown.has_begun() {
                return Err(error);
            }
            // Waiting would not help, so the daemon stops and its next start records in a new journal.
            if let Error::Journal(cause) = &error
                && cause.is_ruin()
                && self.store.condemn(&cause.cause()).is_ok()
            {
                return Err(error);
            }
            if !std::mem::replace(&mut has_failed, true) {
                tracing::error!("readings are held back until they can be stored: {error}");
            }
            std::thread::sleep(RETRY);
        }
        if has_failed {
            tracing::warn!("the journal can be written again");
        }
        Ok(())
    }
}
