//! What is kept of each stored message so that its copy is known: where it stands, and a digest of its bytes.

use std::collections::BTreeSet;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::EARLIEST_BELIEVED;
use super::packing::{Packer, Unpacker};
use crate::message::{Clock, Message};

/// Its place is the message's time, else its sequence number, else its uptime. Only messages at one place are compared,
/// so a short digest will do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Mark {
    pub place: u64,
    pub(super) digest: u64,
}

/// What was stored at a mark's place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Found {
    Nothing,
    Other,
    Same,
}

impl Message {
    /// `None` if it cannot come twice, or could not be told from its copy.
    pub fn mark(&self) -> Option<Mark> {
        self.passage?;
        let place = match (self.clock, self.sequence) {
            (Clock::Calendar(time), sequence) if time >= EARLIEST_BELIEVED || sequence.is_none() => {
                time.as_millisecond().cast_unsigned()
            }
            (_, Some(number)) => number,
            (Clock::Uptime { ticks, .. }, None) => ticks,
            _ => return None,
        };
        // Folds the high bits in, as FNV's authors advise. A digest is its own digest.
        let bits = 8 * digest_bytes(self);
        Some(Mark { place, digest: (self.fingerprint ^ self.fingerprint >> bits) & ((1 << bits) - 1) })
    }
}

/// A sequence number is used again only after a restart or a wrap, but many messages may share a second.
pub(super) fn digest_bytes(message: &Message) -> usize {
    if message.sequence.is_some() { 4 } else { 6 }
}

/// Marks of one device. Numbers that follow each other are stored as a range, with four bytes for each digest.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Marks(BTreeSet<Mark>);

impl Marks {
    pub fn add(&mut self, mark: Mark) {
        self.0.insert(mark);
    }

    pub fn find(&self, mark: Mark) -> Found {
        if self.0.contains(&mark) {
            return Found::Same;
        }
        let next = self.0.range(Mark { digest: 0, ..mark }..).next();
        if next.is_some_and(|next| next.place == mark.place) { Found::Other } else { Found::Nothing }
    }

    /// The lowest and the highest place.
    pub fn span(&self) -> Option<(u64, u64)> {
        Some((self.0.first()?.place, self.0.last()?.place))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    fn pack(&self) -> String {
        let (mut packer, marks) = (Packer::default(), Vec::from_iter(&self.0));
        let width = marks.iter().map(|mark| 8 - mark.digest.leading_zeros() as usize / 8).fold(1, usize::max);
        packer.number(width as u128);
        let (mut place, mut stride) = (0, 0);
        for range in marks.chunk_by(|mark, next| next.place - mark.place == 1) {
            let Some((first, last)) = range.first().zip(range.last()) else { continue };
            // Times come at a steady stride, so its change is small. Its lowest bit says that a range follows.
            let step = i128::from(first.place - place);
            packer.difference((step - stride) * 2 + i128::from(range.len() > 1));
            if range.len() > 1 {
                packer.number(range.len() as u128);
            }
            range.iter().for_each(|mark| packer.low_bytes(mark.digest, width));
            (place, stride) = (last.place, step);
        }
        packer.finish()
    }

    fn unpack(packed: &str) -> Option<Self> {
        let (mut unpacker, mut marks) = (Unpacker::new(packed)?, Vec::new());
        let width = unpacker.number::<usize>()?;
        let (mut place, mut stride) = (0_u64, 0_i128);
        while !unpacker.is_empty() {
            let head = unpacker.difference()?;
            stride = stride.checked_add(head >> 1)?;
            let count = if head & 1 == 1 { unpacker.number::<u64>().filter(|_| width > 0)? } else { 1 };
            for index in 0..count {
                place = place.checked_add(if index == 0 { stride.try_into().ok()? } else { 1 })?;
                marks.push(Mark { place, digest: unpacker.low_bytes(width)? });
            }
        }
        Some(Self(marks.into_iter().collect()))
    }
}

impl Serialize for Marks {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.pack())
    }
}

impl<'de> Deserialize<'de> for Marks {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::unpack(&String::deserialize(deserializer)?).ok_or_else(|| de::Error::custom("not a list of marks"))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn a_numbered_message_costs_its_digest_and_a_timed_one_a_byte_more() {
        let size = |place: fn(u64) -> u64| {
            Marks((0..3000).map(|number| Mark { place: place(number), digest: u32::MAX.into() }).collect()).pack().len()
        };
        // Base64 makes four characters of three bytes.
        assert!(size(|number| 70_000 + number) < 4 * 4000 + 20);
        assert!(size(|number| 1_800_000_000_000 + number * 100 + number % 7) < 5 * 4000 + 40);
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn marks_come_back_as_they_were(marks in prop::collection::vec((prop_oneof![0..40_u64, any::<u64>()], 0..1_u64 << 48), 0..60)) {
            let marks = Marks(marks.into_iter().map(|(place, digest)| Mark { place, digest }).collect());
            prop_assert_eq!(Marks::unpack(&marks.pack()), Some(marks));
        }

        #[test]
        fn no_text_causes_a_panic(text in "[A-Za-z0-9+/]{0,60}") {
            prop_assert!(Marks::unpack(&text).is_none_or(|marks| marks.count() <= text.len()));
        }
    }
}
