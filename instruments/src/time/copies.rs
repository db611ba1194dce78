//! Which of a source's messages are second copies.
//!
//! A message is left out only if one with the same [`Mark`] was stored, however long ago. With a calendar time, that
//! settles it. A counter, though, begins again at a restart or a wrap, and a steady gauge then says just what it said
//! before. So a run of repeats is held back until it shows which it is.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::marks::{Found, Mark};
use super::sequence::{Sequence, Standing};
use super::{Device, EARLIEST_BELIEVED, Postmark, RESTART_SILENCE, Timekeeper, believed, is_fresh_start};
use crate::message::{Clock, Content, Frame, Message, Order, Passage, Signal};

/// The repeats that are held back of one run.
pub(super) const MOST_HELD: u32 = 64;
/// So many repeats at the device's own pace are new readings. A long run has had more chances to be slowed down.
const PACED_REPEATS: u32 = 4;
const PACED_REPEATS_OF_A_LONG_RUN: u32 = 32;
/// Faster than this, repeats of changing values are a burst, whatever the device's own pace.
const QUICKEST_PACE: SignedDuration = SignedDuration::from_millis(50);
/// The same for a steady value. Slower than the second, it is no burst, since a restart may have changed the pace.
const STEADY_PACES: [SignedDuration; 2] = [SignedDuration::from_millis(5), SignedDuration::from_millis(400)];
/// A device that has restarted begins with one of these, even if its first few messages are lost.
const FIRST_NUMBERS: u64 = 10;
/// Fewer repeats in a backlog are a device's second try at sending.
const FEWEST_OF_A_QUEUED_RESTART: u32 = 3;

/// A frame, with the time and the clock's era of its arrival.
#[derive(Debug, Clone, PartialEq)]
pub struct Received {
    pub frame: Frame,
    pub at: Timestamp,
    pub era: u32,
}

/// What to store, in this order.
#[derive(Debug, Default)]
pub struct Sifted {
    /// Frames that were held back, and have turned out to be new.
    pub released: Vec<Received>,
    /// The frame itself, unless it is a copy or is held back.
    pub new: Option<Received>,
}

/// One source's repeats. It is nearly always empty. Store it with the commit in which it [changed](Self::take_change).
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Copies {
    /// By the prefix of their fields.
    devices: BTreeMap<String, Doubt>,
    #[serde(skip)]
    has_changed: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Doubt {
    run: Option<Repeats>,
    /// The device was taken to have restarted, but has yet to say anything that differs from before.
    is_unproven: bool,
}

/// Repeats that follow each other.
#[derive(Debug, Serialize, Deserialize)]
struct Repeats {
    held: Vec<Held>,
    count: u32,
    /// The last one's sequence number or place, and its arrival.
    last: (u64, Timestamp),
    /// Up by one for each that came at the device's own pace, and down for each that came faster.
    paced: u32,
    /// The first one's values, while all have had them.
    steady: Option<Vec<f64>>,
    is_fresh_start: bool,
    opening: Opening,
}

/// Whether a run began as new readings might.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Opening {
    Unlikely,
    AfterSilence,
    Queued,
    /// It goes on from messages that were stored as a restart.
    Continued,
}

#[derive(Debug, Serialize, Deserialize)]
struct Held {
    source: Arc<str>,
    text: String,
    at: Timestamp,
    era: u32,
    postmark: Postmark,
    values: Vec<(String, f64)>,
    unit: Option<String>,
    is_start: Option<bool>,
}

/// A message, and what is known of it.
struct Case<'a> {
    received: &'a Received,
    message: &'a Message,
    passage: Passage,
    mark: Mark,
    device: &'a Device,
}

impl Copies {
    /// Call it for each frame in order of arrival, and [place](Timekeeper::place) what it returns before the next.
    /// `find` looks among the marks of all that was stored under a prefix.
    pub fn sift(
        &mut self,
        timekeeper: &Timekeeper,
        mut received: Received,
        mut find: impl FnMut(&str, Mark) -> Found,
    ) -> Sifted {
        let mut released = Vec::new();
        let order = match &received.frame.content {
            Content::Message(message) => self.judge(timekeeper, &received, message, &mut find, &mut released),
            Content::Rejected { .. } => Some(Order::Unknown),
        };
        if let (Content::Message(message), Some(order)) = (&mut received.frame.content, order) {
            message.order = order;
        }
        Sifted { released, new: order.map(|_| received) }
    }

    /// Gives up what a device that has since fallen silent may have measured anew.
    pub fn overdue(&mut self, timekeeper: &Timekeeper, now: Timestamp) -> Vec<Received> {
        let mut released = Vec::new();
        for (prefix, doubt) in &mut self.devices {
            let Some((run, device)) = doubt.run.as_ref().zip(timekeeper.devices.get(prefix)) else { continue };
            if now.duration_since(run.last.1) > RESTART_SILENCE && run.may_be_new(device) {
                doubt.release(&mut released);
                (doubt.is_unproven, self.has_changed) = (true, true);
            }
        }
        released
    }

    /// Whether it has changed since the last call.
    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    pub fn is_empty(&self) -> bool {
        self.devices.is_empty()
    }

    /// `None` unless the message is to be stored now.
    fn judge(
        &mut self,
        timekeeper: &Timekeeper,
        received: &Received,
        message: &Message,
        find: &mut impl FnMut(&str, Mark) -> Found,
        released: &mut Vec<Received>,
    ) -> Option<Order> {
        let (Some(passage), prefix) = (message.passage, &message.prefix) else { return Some(Order::Unknown) };
        if passage.retained && believed(message, received.at).is_none() {
            return None;
        }
        let Some((mark, device)) = message.mark().zip(timekeeper.devices.get(prefix)) else {
            return Some(Order::Unknown);
        };
        let mut find = || if device.memory.holds(message.fingerprint) { Found::Same } else { find(prefix, mark) };
        let case = Case { received, message, passage, mark, device };
        let mut doubt = self.devices.remove(prefix).unwrap_or_default();
        let before = (doubt.run.is_some(), doubt.is_unproven);
        let order = match message.clock {
            Clock::Calendar(time) if case.is_told_by_time(time) => {
                let is_copy = case.may_repeat(time, doubt.run.is_some()) && find() == Found::Same;
                let goes_on = doubt.run.as_ref().is_some_and(|run| case.standing_in(run).follows());
                if !is_copy && goes_on && case.standing() == Standing::Behind {
                    // It restarted, and its clock has only now been set.
                    doubt.release(released);
                }
                doubt.run = is_copy.then(|| Repeats::opening(&case, Opening::Unlikely));
                (!is_copy).then_some(Order::Unknown)
            }
            _ => doubt.judge(&case, find, released),
        };
        self.has_changed |= doubt.run.is_some() || before != (false, doubt.is_unproven);
        if doubt.run.is_some() || doubt.is_unproven {
            self.devices.retain(|known, _| timekeeper.devices.contains_key(known));
            self.devices.insert(prefix.clone(), doubt);
        }
        order
    }
}

impl Case<'_> {
    /// A clock that is wrong may begin at the same time after each restart, so a sequence is then the better guide.
    fn is_told_by_time(&self, time: Timestamp) -> bool {
        self.message.sequence.is_none()
            || self.passage.retained
            || time >= EARLIEST_BELIEVED && self.device.steady_offset().is_none()
    }

    /// Whether the same bytes with this time would be a copy, rather than a device saying the same again.
    fn may_repeat(&self, time: Timestamp, is_repeating: bool) -> bool {
        if time < EARLIEST_BELIEVED {
            // A clock stuck at zero makes different messages alike.
            return self.passage.redelivered && time != Timestamp::UNIX_EPOCH;
        }
        let is_new = |latest| time > latest && believed(self.message, self.received.at).is_some();
        if self.device.latest.is_some_and(is_new) {
            return false;
        }
        let is_again = is_repeating || self.passage.redelivered || self.passage.retained;
        match self.message.sequence {
            _ if is_again || self.device.latest != Some(time) => true,
            Some(_) => self.standing() != Standing::Next,
            None => self.passage.at_least_once,
        }
    }

    fn number(&self) -> u64 {
        self.message.sequence.unwrap_or(self.mark.place)
    }

    /// Where it stands to the last message that was stored.
    fn standing(&self) -> Standing {
        let by_uptime = match (self.message.clock, &self.device.uptime) {
            (Clock::Uptime { ticks, tick_nanos }, Some(uptime)) => {
                Some(uptime.standing(ticks, tick_nanos, self.silence()))
            }
            _ => None,
        };
        match self.message.sequence.zip(self.device.sequence.as_ref()).map(|(number, last)| last.standing(number)) {
            Some(Standing::Next | Standing::Near) if by_uptime == Some(Standing::Behind) => Standing::Ahead,
            by_number => by_number.or(by_uptime).unwrap_or(Standing::Ahead),
        }
    }

    /// Where it stands to the last repeat of a run.
    fn standing_in(&self, run: &Repeats) -> Standing {
        match self.message.sequence {
            Some(number) => Sequence::at(run.last.0.saturating_add(1)).standing(number),
            None if self.mark.place >= run.last.0 => Standing::Next,
            None => Standing::Behind,
        }
    }

    fn is_fresh_start(&self) -> bool {
        self.message.sequence.map_or_else(|| is_fresh_start(self.message), |number| number < FIRST_NUMBERS)
    }

    fn silence(&self) -> SignedDuration {
        self.received.at.duration_since(self.device.last_received)
    }

    fn opening(&self, is_unproven: bool) -> Opening {
        let standing = self.standing();
        if is_unproven && standing.follows() {
            Opening::Continued
        } else if self.passage.redelivered || standing == Standing::Behind && !self.is_fresh_start() {
            Opening::Unlikely
        } else if self.passage.backlog {
            Opening::Queued
        } else if self.silence() > RESTART_SILENCE {
            Opening::AfterSilence
        } else {
            Opening::Unlikely
        }
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        self.message.values.iter().map(|(_, value)| *value)
    }
}

impl Doubt {
    /// For a message that has only a counter to go by.
    fn judge(&mut self, case: &Case, find: impl FnOnce() -> Found, released: &mut Vec<Received>) -> Option<Order> {
        let (standing, in_run) = (case.standing(), self.run.as_ref().map(|run| case.standing_in(run)));
        let continues = in_run.is_some_and(Standing::follows);
        // The message that is due is new, whatever the device said at that number before its last restart or wrap.
        let is_due = match standing {
            Standing::Next => in_run != Some(Standing::Next),
            Standing::Near => !continues && !case.passage.redelivered,
            _ => false,
        };
        if is_due && !self.is_unproven {
            self.run = None;
            return Some(Order::Unknown);
        }
        let found = if standing == Standing::Skipped { Found::Nothing } else { find() };
        if found == Found::Same {
            return self.repeat(case, continues, released);
        }
        let is_behind = matches!(standing, Standing::Behind | Standing::Skipped);
        match &mut self.run {
            Some(_) if continues && found == Found::Other => self.release(released),
            // An uptime never repeats exactly, so after a restart there is seldom anything at its place.
            Some(run) if continues && is_behind && (case.message.sequence.is_some() || !run.is_fresh_start) => {
                run.extend(case);
                if !run.is_paced() {
                    // One that we missed, among those that are sent again.
                    return Some(Order::Late);
                }
                self.release(released);
            }
            Some(_) if continues && is_behind => self.release(released),
            Some(_) if continues => {
                self.close(case.device, released);
                return Some(if released.is_empty() { Order::Resumed } else { Order::Unknown });
            }
            Some(_) if standing == Standing::Behind => self.close(case.device, released),
            // The device goes on from where it was, so it has not restarted.
            _ => self.run = None,
        }
        self.is_unproven = found == Found::Nothing && (self.is_unproven || standing == Standing::Behind);
        Some(Order::Unknown)
    }

    fn repeat(&mut self, case: &Case, continues: bool, released: &mut Vec<Received>) -> Option<Order> {
        let mut opening = case.opening(self.is_unproven);
        if !continues {
            self.close(case.device, released);
            if !released.is_empty() && case.is_fresh_start() {
                // One restart after another.
                opening = Opening::Continued;
            }
        }
        if let Some(run) = &mut self.run {
            run.extend(case);
        }
        let run = self.run.get_or_insert_with(|| Repeats::opening(case, opening));
        if run.count <= MOST_HELD {
            run.held.push(Held::new(case));
        } else {
            run.held.clear();
        }
        if run.is_paced() {
            let is_held = !run.held.is_empty();
            self.release(released);
            self.is_unproven = false;
            return if is_held { None } else { Some(Order::Unknown) };
        }
        let has_caught_up = case.device.head == Some(case.mark);
        if has_caught_up || run.count == MOST_HELD && run.may_be_new(case.device) {
            self.close(case.device, released);
        }
        None
    }

    /// Ends the run with no proof either way. To lose a reading is worse than to double one.
    fn close(&mut self, device: &Device, released: &mut Vec<Received>) {
        if self.run.as_ref().is_some_and(|run| run.may_be_new(device)) {
            self.release(released);
            self.is_unproven = true;
        }
        self.run = None;
    }

    fn release(&mut self, released: &mut Vec<Received>) {
        released.extend(self.run.take().into_iter().flat_map(|run| run.held).map(Held::into_received));
    }
}

impl Repeats {
    fn opening(case: &Case, opening: Opening) -> Self {
        Self {
            held: Vec::new(),
            count: 1,
            last: (case.number(), case.received.at),
            paced: 0,
            steady: Some(case.values().collect()),
            is_fresh_start: case.is_fresh_start(),
            opening,
        }
    }

    fn extend(&mut self, case: &Case) {
        self.steady.take_if(|first| !case.values().eq(first.iter().copied()));
        let (half, [quickest, slowest]) = (case.device.interval / 2, STEADY_PACES);
        let pace = if self.steady.is_some() { half.clamp(quickest, slowest) } else { half.max(QUICKEST_PACE) };
        let is_paced = !case.passage.backlog && case.received.at.duration_since(self.last.1) >= pace;
        self.paced = if is_paced { self.paced.saturating_add(1) } else { self.paced.saturating_sub(1) };
        (self.count, self.last) = (self.count.saturating_add(1), (case.number(), case.received.at));
    }

    /// Changing values repeat only if the device runs through a fixed course from its start.
    fn is_paced(&self) -> bool {
        if self.count <= MOST_HELD {
            self.paced >= PACED_REPEATS && (self.steady.is_some() || self.is_fresh_start)
        } else {
            self.paced >= PACED_REPEATS_OF_A_LONG_RUN && self.steady.is_some()
        }
    }

    fn may_be_new(&self, device: &Device) -> bool {
        let was_all_paced = self.is_fresh_start && self.paced > 0 && self.paced + 1 == self.count;
        // It would have taken the device this long to measure them, at twice its usual rate.
        let needed = (device.interval / 2).saturating_mul(self.count.min(MOST_HELD).cast_signed());
        let is_likely = match self.opening {
            Opening::Unlikely => false,
            Opening::AfterSilence => needed <= self.last.1.duration_since(device.last_received),
            Opening::Queued => self.count >= FEWEST_OF_A_QUEUED_RESTART,
            Opening::Continued => true,
        };
        !self.held.is_empty() && (was_all_paced || is_likely && self.steady.is_some())
    }
}

impl Held {
    fn new(Case { received, message, .. }: &Case) -> Self {
        Self {
            source: Arc::clone(&received.frame.source),
            text: String::from_utf8_lossy(&received.frame.bytes).into_owned(),
            at: received.at,
            era: received.era,
            postmark: Postmark::from(*message),
            values: message.values.clone(),
            unit: message.unit.clone(),
            is_start: message.signal.map(|signal| signal == Signal::Start),
        }
    }

    fn into_received(self) -> Received {
        let signal = self.is_start.map(|is_start| if is_start { Signal::Start } else { Signal::End });
        let content =
            Content::Message(Message { values: self.values, unit: self.unit, signal, ..self.postmark.into() });
        Received { frame: Frame { source: self.source, bytes: self.text.into(), content }, at: self.at, era: self.era }
    }
}
