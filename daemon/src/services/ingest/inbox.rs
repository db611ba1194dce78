//! Takes reports in lots, since handling each alone would cost more than storing it.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use lempung_instruments::Report;
use tokio::sync::mpsc::Receiver;
use tokio::time::timeout;

use super::QUEUE_LENGTH;
use crate::store::Clock;

/// How often the host's clock is looked at while nothing arrives.
const IDLE: Duration = Duration::from_millis(250);
/// Lots are this far apart, unless a broker is waiting.
const PACE: Duration = Duration::from_millis(50);

pub(super) struct Inbox {
    reports: Receiver<Report>,
    /// The pace goes by the laboratory's clock, so that it does not slow a simulation down.
    clock: Clock,
    last_gathered: Timestamp,
}

impl Inbox {
    pub fn new(reports: Receiver<Report>, clock: Clock) -> Self {
        Self { reports, clock, last_gathered: Timestamp::MIN }
    }

    /// The next reports, if any come soon and before `deadline`; nothing, once every sender is gone.
    pub async fn gather(mut self, deadline: Option<Instant>) -> Option<(Vec<Report>, Self)> {
        let mut queued = Vec::new();
        let wait = deadline.map_or(IDLE, |deadline| deadline.saturating_duration_since(Instant::now()).min(IDLE));
        let mut fresh = match timeout(wait, self.reports.recv_many(&mut queued, QUEUE_LENGTH)).await {
            Ok(0) => return None,
            Ok(count) => count,
            Err(_) => return Some((queued, self)),
        };
        if let Some(rest) = PACE.checked_sub(self.clock.now().duration_since(self.last_gathered).unsigned_abs()) {
            let more = async {
                while fresh > 0 && queued.len() < QUEUE_LENGTH && !queued.iter().rev().take(fresh).any(is_urgent) {
                    fresh = self.reports.recv_many(&mut queued, QUEUE_LENGTH).await;
                }
            };
            timeout(rest, more).await.ok();
        }
        self.last_gathered = self.clock.now();
        Some((queued, self))
    }
}

fn is_urgent(report: &Report) -> bool {
    matches!(report, Report::Delivery(delivery) if delivery.receipt.is_urgent())
}
