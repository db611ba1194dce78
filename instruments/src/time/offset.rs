//! Whether a device's calendar clock is steadily ahead of ours or behind it.
//!
//! A message is also late when the device empties a buffer or sends in batches. But then the delay keeps changing, and
//! it is the quickest messages that show the clock.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// A live message is on its way for less than this.
const AGREEMENT: SignedDuration = SignedDuration::from_secs(5);
/// Two offsets are the same within this, since many clocks give whole seconds...
const JITTER: SignedDuration = SignedDuration::from_millis(1500);
/// ...and steady if they are seen this far apart.
const STEADY_FOR: SignedDuration = SignedDuration::from_secs(10);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Offset {
    /// The quickest message of late, and the one that was so before.
    quickest: [Option<Sighting>; 2],
    /// How far the device is ahead, once that has proved steady and too much.
    pub steady: Option<SignedDuration>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Sighting(SignedDuration, Timestamp);

impl Offset {
    /// Takes a message that did not wait at the broker.
    pub fn observe(&mut self, device_time: Timestamp, received: Timestamp) {
        let ahead = device_time.duration_since(received);
        let is_old = |Sighting(_, at): &Sighting| received.duration_since(*at).abs() >= STEADY_FOR;
        if self.quickest.iter().flatten().any(|seen| is_old(seen) && (seen.0 - ahead).abs() <= JITTER) {
            self.steady = (ahead.abs() > AGREEMENT).then_some(ahead);
        } else if self.steady.is_some_and(|steady| steady.is_negative() && ahead >= -AGREEMENT) {
            // No delay explains a message that is quicker than before: the clock has been set.
            self.steady = None;
        }
        let sighting = Some(Sighting(ahead, received));
        match self.quickest {
            [Some(last), _] if is_old(&last) => self.quickest = [sighting, Some(last)],
            [Some(last), _] if ahead <= last.0 + JITTER => {}
            [_, before] => self.quickest = [sighting, before],
        }
    }
}
