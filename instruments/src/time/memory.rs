//! Fingerprints of a device's recent messages, for [`Timekeeper::admit`](super::Timekeeper::admit), which has no marks to
//! look in. Release 0.1.0 stored these, so they are heeded for a while after an upgrade.
//!
//! They are kept in two generations, and the older is forgotten when the newer is ripe. So a device at 10 Hz costs
//! 120 to 240 fingerprints, and only a flood costs thousands.

use std::collections::HashSet;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::SignedDuration;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::message::Passage;

/// With 48 bits, a new message matches one of 40,000 by chance once in 7 × 10⁹.
const FINGERPRINT_BYTES: usize = 6;
/// A generation is ripe after this much traffic...
const RIPE_AGE_MICROS: i64 = 12_000_000;
/// ...or at this size, unless the broker's window calls for more.
const RIPE_COUNT: usize = 4096;
/// A longer gap ages the memory no further: an outage is just when copies come.
const LONGEST_GAP: SignedDuration = SignedDuration::from_millis(100);
/// Once marks are kept instead, it is forgotten after this much traffic.
const FADING_MICROS: i64 = 600_000_000;

type Fingerprint = [u8; FINGERPRINT_BYTES];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Memory {
    older: Generation,
    newer: Generation,
    age_micros: i64,
}

#[derive(Debug, Clone, Default, PartialEq)]
struct Generation(HashSet<Fingerprint>);

impl Memory {
    pub fn holds(&self, hash: u64) -> bool {
        let fingerprint = shorten(hash);
        self.newer.0.contains(&fingerprint) || self.older.0.contains(&fingerprint)
    }

    pub fn is_empty(&self) -> bool {
        self.newer.0.is_empty() && self.older.0.is_empty()
    }

    pub fn fade(&mut self, gap: SignedDuration) {
        self.age_micros += aged_by(gap);
        if self.is_empty() || self.age_micros >= FADING_MICROS {
            *self = Self::default();
        }
    }

    pub fn add(&mut self, hash: u64, gap: SignedDuration, passage: Passage) {
        // A crash may find one window unacknowledged, and the acknowledgements of the one before still on their way.
        let ripe_count = RIPE_COUNT.max(passage.window.saturating_mul(2));
        if self.age_micros >= RIPE_AGE_MICROS || self.newer.0.len() >= ripe_count {
            self.older = std::mem::take(&mut self.newer);
            self.age_micros = 0;
        }
        self.newer.0.insert(shorten(hash));
        // While acknowledgements are held up, all that has arrived may come again, however old it is.
        if !passage.stalled {
            self.age_micros += aged_by(gap);
        }
    }
}

fn aged_by(gap: SignedDuration) -> i64 {
    gap.clamp(SignedDuration::ZERO, LONGEST_GAP).as_micros() as i64
}

/// Folds the high bits in, as FNV's authors advise.
fn shorten(hash: u64) -> Fingerprint {
    let [kept @ .., _, _] = (hash ^ (hash >> 48)).to_le_bytes();
    kept
}

impl Serialize for Generation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&STANDARD.encode(Vec::from_iter(self.0.iter().copied()).as_flattened()))
    }
}

impl<'de> Deserialize<'de> for Generation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = STANDARD.decode(String::deserialize(deserializer)?).map_err(de::Error::custom)?;
        Ok(Self(bytes.as_chunks().0.iter().copied().collect()))
    }
}
