//! Watches the laboratory, and stores and sends its alerts.

mod dispatch;
mod feed;
#[cfg(test)]
mod tests;
mod watch;
pub(super) mod webhook;

use std::time::{Duration, Instant};

pub(crate) use self::dispatch::Dispatcher;
pub(crate) use self::watch::Watch;
use crate::model::Shutdown;

const TICK: Duration = Duration::from_millis(100);
/// A scan goes over every channel, and what it finds has taken minutes to come about.
const TICKS_PER_SCAN: u32 = 5;

/// Runs until the daemon stops.
pub(crate) fn run(mut watch: Watch, mut dispatcher: Dispatcher, shutdown: &Shutdown) {
    let mut was_failing = false;
    for tick in (0..TICKS_PER_SCAN).cycle().take_while(|_| !shutdown.has_begun()) {
        if tick == 0 {
            watch.scan(Instant::now());
        }
        let outcome = dispatcher.advance();
        if let (Err(error), false) = (&outcome, was_failing) {
            tracing::error!("cannot send alerts, and will keep trying: {error}");
        }
        was_failing = outcome.is_err();
        dispatcher.save_alerts();
        std::thread::sleep(TICK);
    }
    dispatcher.finish();
}
