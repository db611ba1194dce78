//! The frames of one commit, without their values, in about ten bytes each.
//!
//! An entry holds only what differs from the last one of its device, so lists are read in the order they were written.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;

use super::marks::digest_bytes;
use super::packing::{Packer, Unpacker};
use crate::message::{Clock, Message, Order, Passage};

// The usual bits are the lowest seven, which take one byte.
const MESSAGE: u16 = 1;
const BROKERED: u16 = 1 << 1;
const NEXT_NUMBER: u16 = 1 << 2;
const CALENDAR: u16 = 1 << 3;
const UPTIME: u16 = 1 << 4;
const WHOLE_MILLIS: u16 = 1 << 5;
const BACKLOG: u16 = 1 << 6;
const OTHER_NUMBER: u16 = 1 << 7;
const UNREADABLE: u16 = 1 << 8;
const NEW_ERA: u16 = 1 << 9;
const NEW_TICK: u16 = 1 << 10;
const LATE: u16 = 1 << 11;
const RESUMED: u16 = 1 << 12;

const NANOS_PER_MILLI: i128 = 1_000_000;

/// A listed frame. Its message has what [`Timekeeper::place`](super::Timekeeper::place) and [`Message::mark`] look at.
#[derive(Debug, PartialEq)]
pub struct Listed {
    pub source: Arc<str>,
    pub at: Timestamp,
    pub era: u32,
    pub message: Option<Message>,
}

/// Writes lists, and goes on from those that it has read.
#[derive(Debug, Default)]
pub struct Lister {
    packer: Packer,
    /// Indices into `devices`, by source and prefix.
    indices: HashMap<Arc<str>, HashMap<String, usize>>,
    devices: Vec<Last>,
    micros: i64,
    era: u32,
}

/// A device's last entry.
#[derive(Debug, Default)]
struct Last {
    source: Arc<str>,
    prefix: String,
    number: u64,
    /// Nanoseconds or ticks.
    clock: i128,
    tick_nanos: u32,
}

impl Lister {
    pub fn add(&mut self, source: &Arc<str>, at: Timestamp, era: u32, message: Option<&Message>) {
        let prefix = message.map_or("", |message| &message.prefix);
        let known = self.indices.get(source).and_then(|prefixes| prefixes.get(prefix)).copied();
        let index = known.unwrap_or(self.devices.len());
        self.packer.number(index as u128);
        if known.is_none() {
            self.packer.text(source);
            self.packer.text(prefix);
            self.introduce(Arc::clone(source), prefix.to_owned());
        }
        let (packer, Some(last)) = (&mut self.packer, self.devices.get_mut(index)) else { return };
        let flags = message.map_or(0, |message| last.flags(message)) | if era == self.era { 0 } else { NEW_ERA };
        packer.number(flags.into());
        packer.difference((at.as_microsecond() - self.micros).into());
        (self.micros, self.era) = (at.as_microsecond(), era);
        if flags & NEW_ERA != 0 {
            packer.number(era.into());
        }
        if let Some(message) = message {
            last.pack(message, flags, packer);
        }
    }

    /// All that has been added since the last list was ended.
    pub fn list(&self) -> String {
        self.packer.finish()
    }

    /// Returns whether it held anything.
    pub fn end_list(&mut self) -> bool {
        !std::mem::take(&mut self.packer).is_empty()
    }

    /// `None` if the list is damaged, after which this lister is of no further use.
    pub fn read(&mut self, list: &str) -> Option<Vec<Listed>> {
        let (mut unpacker, mut frames) = (Unpacker::new(list)?, Vec::new());
        while !unpacker.is_empty() {
            let index: usize = unpacker.number()?;
            if index == self.devices.len() {
                self.introduce(unpacker.text()?.into(), unpacker.text()?);
            }
            let (last, flags) = (self.devices.get_mut(index)?, unpacker.number::<u16>()?);
            self.micros = self.micros.checked_add(unpacker.difference()?.try_into().ok()?)?;
            if flags & NEW_ERA != 0 {
                self.era = unpacker.number()?;
            }
            let message = if flags & MESSAGE == 0 { None } else { Some(last.unpack(flags, &mut unpacker)?) };
            let at = Timestamp::from_microsecond(self.micros).ok()?;
            frames.push(Listed { source: Arc::clone(&last.source), at, era: self.era, message });
        }
        Some(frames)
    }

    fn introduce(&mut self, source: Arc<str>, prefix: String) {
        self.indices.entry(Arc::clone(&source)).or_default().insert(prefix.clone(), self.devices.len());
        self.devices.push(Last { source, prefix, ..Last::default() });
    }
}

impl Last {
    fn flags(&self, message: &Message) -> u16 {
        let is_whole = |time: Timestamp| time.as_nanosecond().wrapping_sub(self.clock) % NANOS_PER_MILLI == 0;
        let number = match message.sequence {
            Some(number) if number == self.number.wrapping_add(1) => NEXT_NUMBER,
            Some(_) => OTHER_NUMBER,
            None => 0,
        };
        let clock = match message.clock {
            Clock::None => 0,
            Clock::Unreadable => UNREADABLE,
            Clock::Calendar(time) if is_whole(time) => CALENDAR | WHOLE_MILLIS,
            Clock::Calendar(_) => CALENDAR,
            Clock::Uptime { tick_nanos, .. } if tick_nanos == self.tick_nanos => UPTIME,
            Clock::Uptime { .. } => UPTIME | NEW_TICK,
        };
        let order = match message.order {
            Order::Unknown => 0,
            Order::Late => LATE,
            Order::Resumed => RESUMED,
        };
        let passage = message.passage.map_or(0, |passage| if passage.backlog { BROKERED | BACKLOG } else { BROKERED });
        MESSAGE | number | clock | order | passage
    }

    fn pack(&mut self, message: &Message, flags: u16, packer: &mut Packer) {
        self.number = message.sequence.unwrap_or(self.number);
        if flags & OTHER_NUMBER != 0 {
            packer.number(self.number.into());
        }
        let clock = match message.clock {
            Clock::Calendar(time) => Some(time.as_nanosecond()),
            Clock::Uptime { ticks, tick_nanos } => {
                self.tick_nanos = tick_nanos;
                Some(ticks.into())
            }
            Clock::None | Clock::Unreadable => None,
        };
        if let Some(clock) = clock {
            packer.difference((clock - std::mem::replace(&mut self.clock, clock)) / clock_unit(flags));
        }
        if flags & NEW_TICK != 0 {
            packer.number(self.tick_nanos.into());
        }
        if let Some(mark) = message.mark() {
            packer.low_bytes(mark.digest, digest_bytes(message));
        }
    }

    fn unpack(&mut self, flags: u16, unpacker: &mut Unpacker) -> Option<Message> {
        let has = |bits| flags & bits != 0;
        if has(NEXT_NUMBER | OTHER_NUMBER) {
            self.number = if has(OTHER_NUMBER) { unpacker.number()? } else { self.number.wrapping_add(1) };
        }
        if has(CALENDAR | UPTIME) {
            self.clock = self.clock.checked_add(unpacker.difference()?.checked_mul(clock_unit(flags))?)?;
        }
        if has(NEW_TICK) {
            self.tick_nanos = unpacker.number()?;
        }
        let times = Timestamp::MIN.as_nanosecond()..=Timestamp::MAX.as_nanosecond();
        let clock = match flags & (CALENDAR | UPTIME | UNREADABLE) {
            0 => Clock::None,
            UNREADABLE => Clock::Unreadable,
            CALENDAR if times.contains(&self.clock) => Clock::Calendar(Timestamp::from_nanosecond(self.clock).ok()?),
            UPTIME => Clock::Uptime { ticks: self.clock.try_into().ok()?, tick_nanos: self.tick_nanos },
            _ => return None,
        };
        let order = match flags & (LATE | RESUMED) {
            LATE => Order::Late,
            RESUMED => Order::Resumed,
            _ => Order::Unknown,
        };
        let mut message = Message {
            prefix: self.prefix.clone(),
            sequence: has(NEXT_NUMBER | OTHER_NUMBER).then_some(self.number),
            clock,
            order,
            passage: has(BROKERED).then(|| Passage { backlog: has(BACKLOG), ..Passage::default() }),
            ..Message::default()
        };
        if message.mark().is_some() {
            message.fingerprint = unpacker.low_bytes(digest_bytes(&message))?;
        }
        Some(message)
    }
}

fn clock_unit(flags: u16) -> i128 {
    if flags & WHOLE_MILLIS == 0 { 1 } else { NANOS_PER_MILLI }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn messages() -> impl Strategy<Value = Message> {
        let time = |nanos: i64| Clock::Calendar(Timestamp::from_nanosecond(nanos.into()).unwrap());
        let clock = prop_oneof![
            Just(Clock::None),
            Just(Clock::Unreadable),
            any::<i64>().prop_map(time),
            (0..9_i64).prop_map(move |seconds| time(seconds * 1_000_000_000)),
            (any::<u64>(), 1..3_u32).prop_map(|(ticks, tick_nanos)| Clock::Uptime { ticks, tick_nanos }),
        ];
        let order = prop::sample::select(&[Order::Unknown, Order::Late, Order::Resumed][..]);
        let sequence = prop::option::of(prop_oneof![0..3_u64, any::<u64>()]);
        ("[ab]?", sequence, clock, order, any::<Option<bool>>(), any::<u64>()).prop_map(
            |(prefix, sequence, clock, order, backlog, fingerprint)| {
                let passage = backlog.map(|backlog| Passage { backlog, ..Passage::default() });
                Message { prefix, sequence, clock, order, passage, fingerprint, ..Message::default() }
            },
        )
    }

    #[test]
    fn a_numbered_message_of_a_large_laboratory_takes_under_nine_bytes() {
        let (mut lister, passage) = (Lister::default(), Some(Passage::default()));
        let mut second = |first: u64| {
            for count in first..first + 2000 {
                let message = Message { sequence: Some(count / 200), passage, ..Message::default() };
                let at = Timestamp::from_microsecond(count as i64 * 500).unwrap();
                lister.add(&format!("rig-{}", count % 200).into(), at, 0, Some(&message));
            }
            let bytes = lister.list().len() * 3 / 4;
            assert!(lister.end_list());
            bytes
        };
        second(0);
        assert!(second(2000) < 9 * 2000);
    }

    proptest! {
        #![proptest_config(seeded())]

        /// Each list is written by a lister that has only read the earlier ones, as after a crash.
        #[test]
        fn lists_come_back_as_they_were(lists in prop::collection::vec(prop::collection::vec(("[xy]", any::<i32>(), 0..2_u32, prop::option::of(messages())), 1..12), 1..5)) {
            let mut written: Vec<String> = Vec::new();
            for frames in lists {
                let [mut writer, mut reader] = [(); 2].map(|()| {
                    let mut lister = Lister::default();
                    assert!(written.iter().all(|list| lister.read(list).is_some()));
                    lister
                });
                let mut expected = Vec::new();
                for (source, micros, era, message) in frames {
                    let (source, at) = (source.into(), Timestamp::from_microsecond(micros.into()).unwrap());
                    writer.add(&source, at, era, message.as_ref());
                    let message = message.map(|message| {
                        let kept = Message { fingerprint: message.mark().map_or(0, |mark| mark.digest), ..message.clone() };
                        assert_eq!(kept.mark(), message.mark());
                        kept
                    });
                    expected.push(Listed { source, at, era, message });
                }
                written.push(writer.list());
                prop_assert_eq!(reader.read(written.last().unwrap()), Some(expected));
            }
        }
    }
}
