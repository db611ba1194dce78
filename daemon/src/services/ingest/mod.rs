//! The thread that takes what sources deliver into the journal.
//!
//! Whatever has queued up since one commit goes into the next, and each delivery is acknowledged only after its commit.
//! While commits fail nothing is acknowledged and nothing more is taken, so a broker keeps the backlog.

mod inbox;
mod ledger;
mod routes;
mod source;

use std::sync::Arc;
use std::time::Duration;

use lempung_instruments::{Content, Delivery, Frame, Link, Receipt, Report};
use lempung_journal::{Change, Reject, Segment};
use tokio::runtime::Handle;
use tokio::sync::mpsc::Receiver;

use self::inbox::Inbox;
use self::ledger::Ledger;
use self::routes::Routes;
use self::source::Verdict;
use crate::Result;
use crate::model::{AlertKind, Arrival, Shutdown, Stamp, details};
use crate::services::running::EngineHandle;
use crate::store::{Alerts, Archive, Board, CurrentSetup, Records, Store, key, subject};

/// Reports that may wait for a commit before sources have to.
pub(crate) const QUEUE_LENGTH: usize = 4096;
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
    receipts: Vec<Receipt>,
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
        let (change, receipts) = Default::default();
        Ok(Self { store, setup, board, alerts, engine, shutdown, archive, routes, ledger, change, receipts })
    }

    /// Runs until every sender is gone, or until the daemon stops while the journal cannot be written.
    pub fn run(mut self, reports: Receiver<Report>, runtime: &Handle) -> Result<()> {
        let mut inbox = Inbox::new(reports, self.store.clock().clone());
        // As a task, since waking this thread for each message would cost more than storing it.
        while let Some((queued, emptied)) =
            runtime.block_on(runtime.spawn(inbox.gather())).map_err(std::io::Error::other)?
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
            self.flush()?;
        }
        self.ledger.write_states(&mut self.change)?;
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
        self.ledger.clock_stepped(step.by, &mut self.change)?;
        self.flush()?;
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
        gap.map_or(Ok(()), |gap| self.routes.record_gap(id, "", gap, &mut self.change))
    }

    fn take_delivery(&mut self, delivery: Delivery) -> Result<()> {
        let received = self.store.clock().stamp(delivery.arrived);
        self.receipts.push(delivery.receipt);
        delivery.frames.into_iter().try_for_each(|frame| self.take_frame(frame, received))
    }

    fn take_frame(&mut self, frame: Frame, received: Stamp) -> Result<()> {
        let (source, verdict) = self.ledger.receive(&frame, received, &self.archive)?;
        let refusal = match (frame.content, verdict) {
            (Content::Rejected { reason }, _) => Some(reason),
            (Content::Message(message), Some(Verdict::Store { reading, gap })) => {
                if let Some(gap) = gap {
                    self.routes.record_gap(&frame.source, &message.prefix, gap, &mut self.change)?;
                }
                self.routes.route(&frame.source, &message, reading, &mut self.change.readings).err()
            }
            (Content::Message(_), _) => None,
        };
        if let Some(reason) = refusal {
            source.count_rejection(&reason);
            self.change.rejects.push(Reject {
                at: received.at,
                source: frame.source.to_string(),
                reason,
                bytes: frame.bytes,
            });
        }
        Ok(())
    }

    /// Commits all that has been taken, and only then acknowledges and shows it.
    fn flush(&mut self) -> Result<()> {
        self.ledger.write(&mut self.change)?;
        let change = std::mem::take(&mut self.change);
        let committed = if change.is_empty() { Vec::new() } else { self.commit(&change)? };
        self.receipts.drain(..).for_each(Receipt::acknowledge);

        let mut arrivals = Vec::with_capacity(change.readings.len());
        for segment in &committed {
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

        let mut board = self.board.lock();
        board.add_readings(&committed);
        board.sources.extend(self.ledger.news());
        Ok(())
    }

    fn commit(&self, change: &Change) -> Result<Vec<Segment>> {
        let mut has_failed = false;
        loop {
            match self.store.commit(change) {
                Ok(committed) if has_failed => {
                    tracing::warn!("the journal can be written again");
                    return Ok(committed);
                }
                Ok(committed) => return Ok(committed),
                Err(error) if self.shutdown.has_begun() => return Err(error),
                Err(error) if !has_failed => {
                    tracing::error!("readings are held back until they can be stored: {error}")
                }
                Err(_) => {}
            }
            has_failed = true;
            std::thread::sleep(RETRY);
        }
    }
}
