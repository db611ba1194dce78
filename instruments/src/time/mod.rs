//! When a message was measured, and whether it has been stored before. Pure: no clock is read here.

mod copies;
#[cfg(test)]
mod copies_tests;
mod list;
mod marks;
mod memory;
mod offset;
mod packing;
mod postmark;
mod sequence;
#[cfg(test)]
mod tests;
mod uptime;

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

pub use self::copies::{Copies, Received, Sifted};
pub use self::list::{Listed, Lister};
pub use self::marks::{Found, Mark, Marks};
use self::memory::Memory;
use self::offset::Offset;
pub use self::postmark::Postmark;
use self::sequence::{Sequence, Standing, Step};
use self::uptime::Uptime;
use crate::message::{Clock, Message, Order, Passage};

/// 2020-01-01. An earlier time comes from a clock that has not been set.
const EARLIEST_BELIEVED: Timestamp = Timestamp::constant(1_577_836_800, 0);
/// How far a device's clock may be from ours before its times are of no use as they are.
const MAX_OFFSET: SignedDuration = SignedDuration::from_mins(10);
/// After this much silence, a device's first message may be a restart even if it is the same as last time.
const RESTART_SILENCE: SignedDuration = SignedDuration::from_secs(30);
/// Devices remembered for each source. Beyond it, the one silent for longest is forgotten.
const MAX_DEVICES: usize = 1024;
/// Repeats that keep coming live for longer than this are new readings.
const LONGEST_BURST_OF_COPIES: SignedDuration = SignedDuration::from_secs(10);
/// A device's usual interval follows each new one by one part in this many.
const INTERVAL_PARTS: i32 = 8;
/// The clock of a device that has been silent for this much longer than its neighbours no longer matters.
const RETIRED: SignedDuration = SignedDuration::from_hours(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Admission {
    /// A second copy of a stored message.
    Duplicate,
    /// A retained message with no believable time of its own: it may be of any age.
    Replay,
    Store {
        time: Timestamp,
        /// What the device's calendar clock said, believed or not.
        device_time: Option<Timestamp>,
        /// `time` may be well off the moment of measuring.
        uncertain: bool,
        /// How many sequence numbers were skipped just before this message.
        missed: u64,
        /// The device has restarted since its last message.
        rebooted: bool,
    },
}

/// One source's memory of its devices. Store it, or a [list](Lister) of what it has placed since it was stored, in the
/// same transaction as their readings.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timekeeper {
    /// By the prefix of their fields.
    devices: BTreeMap<String, Device>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Device {
    /// When its last stored message was received.
    #[serde(rename = "heard")]
    last_received: Timestamp,
    /// The latest believed time of its calendar clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    latest: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sequence: Option<Sequence>,
    #[serde(skip_serializing_if = "Option::is_none")]
    uptime: Option<Uptime>,
    #[serde(skip_serializing_if = "Option::is_none")]
    offset: Option<Offset>,
    /// The mark of its last message, latecomers aside.
    #[serde(skip_serializing_if = "Option::is_none")]
    head: Option<Mark>,
    /// The usual time between its live messages.
    interval: SignedDuration,
    #[serde(skip_serializing_if = "Memory::is_empty")]
    memory: Memory,
    /// Since when its messages have been duplicates, if the last was one: the next may well be one too.
    #[serde(skip_serializing_if = "Option::is_none")]
    repeating: Option<Timestamp>,
}

impl Timekeeper {
    /// Gives its time to a message that [`Copies`] has let through. The answer is always to store it.
    pub fn place(&mut self, message: &Message, received: Timestamp) -> Admission {
        let Some(device) = self.device(message, received) else { return on_arrival(message, received) };
        device.memory.fade(received.duration_since(device.last_received));
        device.place(message, received)
    }

    /// Both sifts and places, for a program that keeps no [`Marks`]. It knows only the copies of recent messages.
    /// Call it once for each message, in order of arrival.
    pub fn admit(&mut self, message: &Message, received: Timestamp) -> Admission {
        if message.passage.is_some_and(|passage| passage.retained) && believed(message, received).is_none() {
            return Admission::Replay;
        }
        let Some(device) = self.device(message, received) else { return on_arrival(message, received) };
        if device.is_recent_copy(message, received) { Admission::Duplicate } else { device.place(message, received) }
    }

    /// How far the worst of its devices' clocks is steadily ahead of ours, if any disagrees.
    pub fn clock_offset(&self) -> Option<SignedDuration> {
        let last = self.devices.values().map(|device| device.last_received).max()?;
        let in_use = self.devices.values().filter(|device| last.duration_since(device.last_received) < RETIRED);
        in_use.filter_map(Device::steady_offset).max_by_key(|offset| offset.abs())
    }

    /// `None` if the message has nothing worth remembering.
    fn device(&mut self, message: &Message, received: Timestamp) -> Option<&mut Device> {
        if message.sequence.is_none() && matches!(message.clock, Clock::None | Clock::Unreadable) {
            return None;
        }
        if !self.devices.contains_key(&message.prefix) {
            if self.devices.len() >= MAX_DEVICES {
                let stalest = self.devices.iter().min_by_key(|(_, device)| device.last_received)?.0.clone();
                self.devices.remove(&stalest);
            }
            self.devices.insert(message.prefix.clone(), Device { last_received: received, ..Device::default() });
        }
        self.devices.get_mut(&message.prefix)
    }

    /// Tells it that the host's clock has jumped, so that uptimes follow.
    pub fn clock_stepped(&mut self, by: SignedDuration) {
        for device in self.devices.values_mut() {
            device.last_received = shifted(device.last_received, by);
            device.offset = None;
            if let Some(uptime) = &mut device.uptime {
                uptime.shift(by);
            }
        }
    }
}

fn on_arrival(message: &Message, received: Timestamp) -> Admission {
    let uncertain = message.passage.is_some_and(|passage| passage.backlog) || message.clock == Clock::Unreadable;
    Admission::Store { time: received, device_time: None, uncertain, missed: 0, rebooted: false }
}

impl Device {
    fn place(&mut self, message: &Message, received: Timestamp) -> Admission {
        let (device_time, believed) = (calendar_time(message), believed(message, received));
        let silence = received.duration_since(self.last_received);
        let backlog = message.passage.is_some_and(|passage| passage.backlog);
        let step = self.step(message, believed);
        let (time, uncertain, rebooted) = match message.clock {
            Clock::Uptime { ticks, tick_nanos } => {
                let tick = uptime::Tick { ticks, tick_nanos, received, silence, backlog, step };
                let placed = self.uptime.get_or_insert_with(|| Uptime::starting(&tick)).place(&tick);
                (placed.time, placed.uncertain, placed.rebooted)
            }
            Clock::None => (received, backlog || step == Some(Step::Late), false),
            Clock::Calendar(time) if time >= EARLIEST_BELIEVED => {
                if !backlog {
                    self.offset.get_or_insert_default().observe(time, received);
                }
                match self.steady_offset().filter(|offset| offset.abs() > MAX_OFFSET) {
                    Some(offset) => (shifted(time, -offset).min(received), true, false),
                    None => (believed.unwrap_or(received), believed.is_none(), false),
                }
            }
            Clock::Calendar(_) | Clock::Unreadable => (received, true, false),
        };
        if step != Some(Step::Late) {
            self.head = message.mark();
        }
        if !backlog {
            self.follow_interval(silence);
        }
        self.last_received = received;
        self.latest = self.latest.max(believed);
        let missed = match step {
            Some(Step::Ahead { missed }) => missed,
            _ => 0,
        };
        Admission::Store { time, device_time, uncertain, missed, rebooted: rebooted || step == Some(Step::Restart) }
    }

    fn step(&mut self, message: &Message, believed: Option<Timestamp>) -> Option<Step> {
        let is_late = message.order == Order::Late;
        let Some(number) = message.sequence else { return is_late.then_some(Step::Late) };
        let sequence = self.sequence.get_or_insert(Sequence::at(number));
        if message.order == Order::Resumed {
            sequence.resume_at(number);
        }
        Some(sequence.step(number, is_late || believed.zip(self.latest).is_some_and(|(time, latest)| time < latest)))
    }

    /// An outage is no interval, so one message can only double it.
    fn follow_interval(&mut self, silence: SignedDuration) {
        let longest = self.interval.saturating_mul(INTERVAL_PARTS).max(SignedDuration::from_secs(1));
        self.interval += (silence.clamp(SignedDuration::ZERO, longest) - self.interval) / INTERVAL_PARTS;
    }

    fn steady_offset(&self) -> Option<SignedDuration> {
        self.offset.as_ref()?.steady
    }

    fn is_recent_copy(&mut self, message: &Message, received: Timestamp) -> bool {
        let Some(passage) = message.passage else { return false };
        let is_copy = self.may_be_copy(message, passage, believed(message, received), received)
            && self.memory.holds(message.fingerprint);
        self.repeating = is_copy.then(|| self.repeating.filter(|_| !passage.backlog).unwrap_or(received));
        if !is_copy {
            self.memory.add(message.fingerprint, received.duration_since(self.last_received), passage);
        }
        is_copy
    }

    /// Whether having seen the same bytes before would make this a copy, rather than a device saying the same again.
    fn may_be_copy(
        &self,
        message: &Message,
        passage: Passage,
        believed: Option<Timestamp>,
        received: Timestamp,
    ) -> bool {
        let silence = received.duration_since(self.last_received);
        if passage.redelivered || passage.retained {
            // A clock stuck at zero makes different messages alike.
            return message.sequence.is_some() || message.clock != Clock::Calendar(Timestamp::UNIX_EPOCH);
        }
        let standing = message.sequence.zip(self.sequence.as_ref()).map(|(number, last)| last.standing(number));
        let is_next = standing == Some(Standing::Next);
        match (message.sequence, believed) {
            // Plainly new, which spares a flood the search.
            (_, Some(_))
                if believed > self.latest || believed == self.latest && is_next && self.repeating.is_none() =>
            {
                false
            }
            (Some(_), Some(_)) => true,
            (None, Some(_)) => passage.at_least_once,
            (_, None) if is_fresh_start(message) && silence > RESTART_SILENCE && !passage.backlog => false,
            // A short counter on a steady gauge does say the same again. Copies come in a burst, and from behind.
            (Some(_), None) => match self.repeating {
                Some(since) => passage.backlog || received.duration_since(since) < LONGEST_BURST_OF_COPIES,
                None => !standing.is_some_and(Standing::follows),
            },
            (None, None) => passage.at_least_once && matches!(message.clock, Clock::Uptime { .. }),
        }
    }
}

fn calendar_time(message: &Message) -> Option<Timestamp> {
    match message.clock {
        Clock::Calendar(time) => Some(time),
        _ => None,
    }
}

/// Its calendar time, unless that cannot be right.
fn believed(message: &Message, received: Timestamp) -> Option<Timestamp> {
    calendar_time(message).filter(|&time| time >= EARLIEST_BELIEVED && time.duration_since(received) <= MAX_OFFSET)
}

/// Whether a device that has just started would send it.
fn is_fresh_start(message: &Message) -> bool {
    match (message.sequence, message.clock) {
        (Some(number), _) => number <= 1,
        (None, Clock::Uptime { ticks, tick_nanos }) => uptime::span(ticks, tick_nanos) < RESTART_SILENCE,
        (None, _) => false,
    }
}

fn shifted(time: Timestamp, by: SignedDuration) -> Timestamp {
    time.checked_add(by).unwrap_or(time)
}
