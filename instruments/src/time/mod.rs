//! When a message was measured, and whether it has been stored before. Pure: no clock is read here.

mod memory;
mod postmark;
mod sequence;
#[cfg(test)]
mod tests;
mod uptime;

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use self::memory::Memory;
pub use self::postmark::Postmark;
use self::sequence::{Sequence, Step};
use self::uptime::Uptime;
use crate::message::{Clock, Message, Passage};

/// 2020-01-01. An earlier time comes from a clock that has not been set.
const EARLIEST_BELIEVED: Timestamp = Timestamp::constant(1_577_836_800, 0);
/// How far a device's clock may be ahead of ours.
const MAX_LEAD: SignedDuration = SignedDuration::from_mins(10);
/// After this much silence, a device's first message is a restart even if it is the same as last time.
const RESTART_SILENCE: SignedDuration = SignedDuration::from_secs(30);
/// Devices remembered for each source. Beyond it, the one silent for longest is forgotten.
const MAX_DEVICES: usize = 1024;
/// Repeats that keep coming live for longer than this are new readings.
const LONGEST_BURST_OF_COPIES: SignedDuration = SignedDuration::from_secs(10);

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

/// One source's memory of its devices. Store it, or the [`Postmark`]s that it has admitted since it was stored, in the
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
    memory: Memory,
    /// Since when its messages have been duplicates, if the last was one: the next may well be one too.
    #[serde(skip_serializing_if = "Option::is_none")]
    repeating: Option<Timestamp>,
}

impl Timekeeper {
    /// Call it once for each message, in order of arrival. When in doubt it stores.
    pub fn admit(&mut self, message: &Message, received: Timestamp) -> Admission {
        let passage = message.passage.unwrap_or_default();
        let device_time = match message.clock {
            Clock::Calendar(time) => Some(time),
            _ => None,
        };
        let believed =
            device_time.filter(|&time| time >= EARLIEST_BELIEVED && time.duration_since(received) <= MAX_LEAD);
        if passage.retained && believed.is_none() {
            return Admission::Replay;
        }
        if message.sequence.is_none() && matches!(message.clock, Clock::None | Clock::Unreadable) {
            let uncertain = passage.backlog || message.clock == Clock::Unreadable;
            return Admission::Store { time: received, device_time, uncertain, missed: 0, rebooted: false };
        }
        if let Some(device) = self.devices.get_mut(&message.prefix) {
            return device.admit(message, received, device_time, believed);
        }
        if self.devices.len() >= MAX_DEVICES {
            let stalest =
                self.devices.iter().min_by_key(|(_, device)| device.last_received).map(|(prefix, _)| prefix.clone());
            self.devices.retain(|prefix, _| Some(prefix) != stalest.as_ref());
        }
        let device = self
            .devices
            .entry(message.prefix.clone())
            .or_insert(Device { last_received: received, ..Device::default() });
        device.admit(message, received, device_time, believed)
    }

    /// Tells it that the host's clock has jumped, so that uptimes follow.
    pub fn clock_stepped(&mut self, by: SignedDuration) {
        for device in self.devices.values_mut() {
            device.last_received = shifted(device.last_received, by);
            if let Some(uptime) = &mut device.uptime {
                uptime.shift(by);
            }
        }
    }
}

impl Device {
    fn admit(
        &mut self,
        message: &Message,
        received: Timestamp,
        device_time: Option<Timestamp>,
        believed: Option<Timestamp>,
    ) -> Admission {
        let silence = received.duration_since(self.last_received);
        if let Some(passage) = message.passage {
            let is_copy =
                self.may_be_copy(message, passage, believed, received) && self.memory.holds(message.fingerprint);
            self.repeating = is_copy.then(|| self.repeating.filter(|_| !passage.backlog).unwrap_or(received));
            if is_copy {
                return Admission::Duplicate;
            }
            self.memory.add(message.fingerprint, silence, passage);
        }
        let backlog = message.passage.is_some_and(|passage| passage.backlog);
        let is_earlier = believed.zip(self.latest).is_some_and(|(time, latest)| time < latest);
        let step =
            message.sequence.map(|number| self.sequence.get_or_insert(Sequence::at(number)).step(number, is_earlier));
        let (time, uncertain, rebooted) = match message.clock {
            Clock::Uptime { ticks, tick_nanos } => {
                let tick = uptime::Tick { ticks, tick_nanos, received, silence, backlog, step };
                let placed = self.uptime.get_or_insert_with(|| Uptime::starting(&tick)).place(&tick);
                (placed.time, placed.uncertain, placed.rebooted)
            }
            Clock::None => (received, backlog || step == Some(Step::Late), false),
            Clock::Calendar(_) | Clock::Unreadable => (believed.unwrap_or(received), believed.is_none(), false),
        };
        self.last_received = received;
        self.latest = self.latest.max(believed);
        let missed = match step {
            Some(Step::Ahead { missed }) => missed,
            _ => 0,
        };
        Admission::Store { time, device_time, uncertain, missed, rebooted: rebooted || step == Some(Step::Restart) }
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
        let is_fresh_start = match (message.sequence, message.clock) {
            (Some(number), _) => number <= 1,
            (None, Clock::Uptime { ticks, tick_nanos }) => uptime::span(ticks, tick_nanos) < RESTART_SILENCE,
            (None, _) => false,
        };
        let is_next = message.sequence.zip(self.sequence.as_ref()).is_some_and(|(number, last)| last.is_next(number));
        match (message.sequence, believed) {
            // Plainly new, which spares a flood the search.
            (_, Some(_))
                if believed > self.latest || believed == self.latest && is_next && self.repeating.is_none() =>
            {
                false
            }
            (Some(_), Some(_)) => true,
            (None, Some(_)) => passage.at_least_once,
            (_, None) if is_fresh_start && silence > RESTART_SILENCE && !passage.backlog => false,
            // A short counter on a steady gauge does say the same again. Copies come in a burst, and from behind.
            (Some(number), None) => match self.repeating {
                Some(since) => passage.backlog || received.duration_since(since) < LONGEST_BURST_OF_COPIES,
                None => !self.sequence.as_ref().is_some_and(|last| last.is_just_ahead(number)),
            },
            (None, None) => passage.at_least_once && matches!(message.clock, Clock::Uptime { .. }),
        }
    }
}

fn shifted(time: Timestamp, by: SignedDuration) -> Timestamp {
    time.checked_add(by).unwrap_or(time)
}
