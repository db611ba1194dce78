//! Longer and longer pauses between attempts to reach a server.

use std::time::{Duration, Instant};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Backoff {
    /// In a row.
    pub failures: u32,
    until: Option<Instant>,
}

impl Backoff {
    pub fn failed(&mut self) {
        self.failed_for(Duration::ZERO);
    }

    /// As [`Self::failed`], where the server has asked for a pause of at least `least`.
    pub fn failed_for(&mut self, least: Duration) {
        let pause = FIRST_PAUSE.saturating_mul(2_u32.saturating_pow(self.failures)).min(LONGEST_PAUSE);
        self.until = Instant::now().checked_add(pause.max(least));
        self.failures = self.failures.saturating_add(1);
    }

    /// What is left of the pause.
    pub fn remaining(&self) -> Duration {
        self.until.map_or(Duration::ZERO, |until| until.saturating_duration_since(Instant::now()))
    }
}
