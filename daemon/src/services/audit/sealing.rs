//! Keeps the journal sealed, signed and mended while the daemon runs.

use std::time::{Duration, Instant};

use super::mending;
use crate::model::Shutdown;
use crate::services::backoff::Backoff;
use crate::store::Store;

const POLL: Duration = Duration::from_millis(100);
const SIGN_EVERY: Duration = Duration::from_secs(60);
/// A slow laboratory would take weeks to fill a block. Sealing more often would compress its readings less well.
const SEAL_EVERY: jiff::SignedDuration = jiff::SignedDuration::from_hours(6);

/// Seals and signs at the start, when enough has been written, at intervals and at the stop.
pub(crate) fn run(store: &Store, shutdown: &Shutdown) {
    let (mut sealed, mut signed) = (store.clock().now(), Instant::now());
    let mut backoff = Backoff::default();
    store.seal_and_sign();
    mending::all_notes(store);
    while !shutdown.has_begun() {
        std::thread::sleep(POLL);
        mending::new_damage(store);
        let now = store.clock().now();
        if now.duration_since(sealed).abs() >= SEAL_EVERY {
            sealed = now;
            store.seal_and_sign();
            mending::all_notes(store);
        } else if store.is_seal_due() && backoff.remaining().is_zero() {
            seal_what_is_due(store, &mut backoff);
        }
        if signed.elapsed() >= SIGN_EVERY {
            signed = Instant::now();
            store.fill_reserve();
            store.sign().unwrap_or_else(|error| tracing::warn!("the journal will be signed later: {error}"));
        }
    }
    store.seal_and_sign();
}

fn seal_what_is_due(store: &Store, backoff: &mut Backoff) {
    match store.seal() {
        Ok(()) => *backoff = Backoff::default(),
        Err(error) => {
            tracing::warn!("readings stay unsealed for now: {error}");
            backoff.failed();
        }
    }
}
