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
        let is_same = |one: SignedDuration, other: SignedDuration| (one - other).abs() <= JITTER;
        // No delay explains a message that is quicker than before: the clock has been set, or it was a delay after all.
        let refutes =
            |steady: SignedDuration| ahead - steady > AGREEMENT || steady.is_negative() && ahead >= -AGREEMENT;
        // A burst passes through every offset on its way, so only one that has stayed the quickest counts.
        if let [Some(last), before] = self.quickest
            && is_old(&last)
            && (is_same(last.0, ahead) || before.is_some_and(|before| is_same(last.0, before.0)))
        {
            self.steady = (last.0.abs() > AGREEMENT).then_some(last.0);
        }
        self.steady = self.steady.filter(|steady| !refutes(*steady));
        let sighting = Some(Sighting(ahead, received));
        match self.quickest {
            [Some(last), _] if is_old(&last) => self.quickest = [sighting, Some(last)],
            [Some(last), _] if ahead <= last.0 + JITTER => {}
            [_, before] => self.quickest = [sighting, before],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The offset after each message of some bursts, each of which has its arrival and its device's times in seconds.
    fn offsets(bursts: impl IntoIterator<Item = (i64, std::ops::Range<i64>)>) -> Vec<Option<i64>> {
        let (mut offset, at) = (Offset::default(), |second| Timestamp::constant(1_800_000_000 + second, 0));
        let messages = bursts.into_iter().flat_map(|(arrival, times)| times.map(move |time| (time, arrival)));
        let observe = |(time, arrival)| {
            offset.observe(at(time), at(arrival));
            offset.steady.map(|steady| steady.as_secs())
        };
        messages.map(observe).collect()
    }

    #[test]
    fn a_buffer_that_is_emptied_in_bursts_shows_no_offset() {
        let bursts = [(90_000, 0..1000), (90_015, 1000..8000), (90_045, 8000..9000), (90_060, 9000..9500)];
        assert!(offsets(bursts).iter().all(Option::is_none));
    }

    #[test]
    fn batches_show_a_clock_that_is_an_hour_behind() {
        let batches = (1..5).map(|minute| (3600 + minute * 60, minute * 60 - 59..minute * 60 + 1));
        let last = offsets(batches).pop().flatten().unwrap();
        assert!((last + 3600).abs() <= 1, "{last}");
    }
}
