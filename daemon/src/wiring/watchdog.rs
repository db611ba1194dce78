//! Tells systemd that the daemon is ready, alive or stopping. It does nothing under any other parent.
//!
//! Alive means that the ingest and engine threads have each just answered. A full disk counts as an answer from ingest,
//! which waits that out on purpose: a restart would throw away the readings that are waiting in memory.

use std::time::{Duration, Instant};

use lempung_instruments::{Delivery, Receipt, Report};
use sd_notify::NotifyState;
use tokio::sync::mpsc::Sender;

use crate::Result;
use crate::model::{AlertKind, Shutdown};
use crate::services::running::EngineHandle;
use crate::store::Alerts;

/// So that a thread may be busy for most of the time that systemd allows.
const PINGS_PER_TIMEOUT: u32 = 10;
const STORE_CHECK: Duration = Duration::from_millis(250);

pub(super) struct Watchdog {
    pub ingest: Sender<Report>,
    pub engine: EngineHandle,
    pub alerts: Alerts,
}

pub(super) fn is_wanted() -> bool {
    std::env::var_os("NOTIFY_SOCKET").is_some()
}

impl Watchdog {
    pub async fn run(self, shutdown: Shutdown) -> Result<()> {
        tokio::select! {
            () = self.report() => {}
            () = shutdown.wait() => notify(NotifyState::Stopping),
        }
        Ok(())
    }

    async fn report(&self) {
        self.threads_answer().await;
        notify(NotifyState::Ready);
        let Some(timeout) = sd_notify::watchdog_enabled() else { return std::future::pending().await };
        loop {
            notify(NotifyState::Watchdog);
            tokio::time::sleep(timeout / PINGS_PER_TIMEOUT).await;
            self.threads_answer().await;
        }
    }

    async fn threads_answer(&self) {
        tokio::select! {
            biased;
            () = self.store_fails() => {}
            () = ingest_answers(&self.ingest) => {}
        }
        let engine = self.engine.clone();
        tokio::task::spawn_blocking(move || engine.ping()).await.ok();
    }

    async fn store_fails(&self) {
        while !self.alerts.open().iter().any(|alert| alert.kind == AlertKind::StoreFailing) {
            tokio::time::sleep(STORE_CHECK).await;
        }
    }
}

fn notify(state: NotifyState) {
    if let Err(error) = sd_notify::notify(&[state]) {
        tracing::warn!("cannot reach systemd through NOTIFY_SOCKET: {error}");
    }
}

/// The queue has room for its whole length only once an empty delivery, and all before it, has been taken.
async fn ingest_answers(queue: &Sender<Report>) {
    let empty = Delivery { arrived: Instant::now(), frames: Vec::new(), receipt: Receipt::default() };
    // These fail only if the thread has ended, which stops the daemon anyway.
    queue.send(Report::Delivery(empty)).await.ok();
    queue.reserve_many(queue.max_capacity()).await.ok();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::details;
    use crate::testing::TestLab;

    async fn stays_silent(answer: impl Future<Output = ()>) -> bool {
        tokio::time::timeout(Duration::from_millis(300), answer).await.is_err()
    }

    #[tokio::test]
    async fn a_stuck_thread_withholds_the_ping_unless_it_is_ingest_on_a_full_disk() {
        let (lab, (engine, commands)) = (TestLab::new(""), EngineHandle::new());
        let (stuck, _never_read) = tokio::sync::mpsc::channel(8);
        let (turning, mut reports) = tokio::sync::mpsc::channel(8);
        tokio::spawn(async move { while reports.recv().await.is_some() {} });
        let [stuck, turning] =
            [stuck, turning].map(|ingest| Watchdog { ingest, engine: engine.clone(), alerts: lab.alerts.clone() });
        let is_silent_without_engine = stays_silent(turning.threads_answer()).await;

        let running = lab.engine();
        let thread = std::thread::spawn(move || running.run(&commands));
        assert!(is_silent_without_engine);
        turning.threads_answer().await;
        assert!(stays_silent(stuck.threads_answer()).await);
        lab.alerts.set(AlertKind::StoreFailing, "store", Some(details([])));
        stuck.threads_answer().await;
        engine.stop();
        thread.join().unwrap();
    }
}
