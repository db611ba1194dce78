//! Whether messages are arriving as they are sent, or out of the broker's queue. MQTT does not say.
//!
//! A broker with a queue keeps our window full: for each acknowledgement it sends one more message. So we send an
//! echo, a request that it must answer. When the answer comes, the broker has seen every acknowledgement sent before
//! the request, and we know how many messages it has in flight. If those are fewer than its window, its queue is empty.
//!
//! Nor does MQTT say how large the window is, and every commit made for fear that it is full wears the disk. So it is
//! taken to be the most that was ever in flight, and now and then we probe: we wait a little to see if more will come.
//!
//! Mosquitto 2.0 overruns its window when it empties a queue, so that estimate can be too high. It shows when messages stop
//! before each commit and come in a rush after it, and we then commit at the number at which they stopped.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

/// Messages held up for longer than this no longer arrive at their own time. It is longer than commits are apart.
const STALL: Duration = Duration::from_millis(2500);
/// Some brokers answer before they refill the window, so one calm echo is not enough.
const CALM_ECHOES: u8 = 2;
/// This many messages in so short a time are a flood. They are committed while the broker sends the rest of its window.
const FLOOD: (usize, Duration) = (256, Duration::from_millis(50));
/// A probe that finds the window full has held messages up, so the next one waits: each time four times as long.
const PROBE_PAUSES: RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_hours(1);
const SHORTEST_PROBE: Duration = Duration::from_millis(20);
/// Messages were held back if none came for the first time before an acknowledgement, and one within the second after it.
const HELD_BACK: (Duration, Duration) = (Duration::from_millis(150), Duration::from_millis(40));
/// A device's own rhythm may look like that once, but not so often in a row.
const TIMES_HELD_BACK: u8 = 3;
/// After this long we find out afresh, since the broker's settings may have been mended.
const LIMIT_HOLDS: Duration = Duration::from_hours(1);

/// The number in flight at which the broker has been seen to stop sending.
#[derive(Debug, Default)]
struct Limit {
    known: Option<(usize, Instant)>,
    /// How many were in flight when the last commit came, if nothing had come for a while.
    stopped_at: Option<usize>,
    times: u8,
}

#[derive(Debug)]
pub(super) struct Backlog {
    received: usize,
    acknowledged: usize,
    /// The most that was ever in flight, which is the broker's window if it ever had a queue.
    window: usize,
    limit: Limit,
    last_received: Instant,
    last_acknowledged: Instant,
    /// When the probe that is going on gives up.
    probe_ends: Option<Instant>,
    /// The time of the next probe, and the pause before it.
    next_probe: (Instant, Duration),
    /// Since when the broker may have been waiting for an acknowledgement.
    waiting_since: Option<Instant>,
    calm_echoes: u8,
}

impl Backlog {
    pub fn new(session_present: bool) -> Self {
        let calm_echoes = if session_present { 0 } else { CALM_ECHOES };
        let now = Instant::now();
        Self {
            received: 0,
            acknowledged: 0,
            window: 0,
            limit: Limit::default(),
            last_received: now,
            last_acknowledged: now,
            probe_ends: None,
            next_probe: (now, Duration::ZERO),
            waiting_since: None,
            calm_echoes,
        }
    }

    pub fn is_draining(&self) -> bool {
        self.calm_echoes < CALM_ECHOES
    }

    pub fn is_stalled(&self, now: Instant) -> bool {
        self.waiting_since.is_some_and(|since| now - since > STALL)
    }

    pub fn window(&self) -> usize {
        self.window
    }

    /// By when the messages in flight should be acknowledged, if the broker may be waiting for that.
    pub fn due(&self, now: Instant) -> Option<Instant> {
        let is_flood = self.in_flight() >= FLOOD.0 && now - self.last_acknowledged < FLOOD.1;
        let is_at_limit = self.limit.at(now).is_some_and(|limit| self.in_flight() >= limit);
        if is_flood || is_at_limit {
            Some(now)
        } else {
            (self.in_flight() >= self.window).then(|| self.probe_ends.unwrap_or(now))
        }
    }

    fn in_flight(&self) -> usize {
        self.received.saturating_sub(self.acknowledged)
    }

    pub fn acknowledgements(&self) -> usize {
        self.acknowledged
    }

    pub fn received(&mut self, now: Instant) {
        if self.last_received < self.last_acknowledged {
            self.limit.resumed(now - self.last_acknowledged < HELD_BACK.1, now);
        }
        (self.received, self.last_received) = (self.received + 1, now);
        self.window = self.window.max(self.in_flight());
        if self.in_flight() < self.window {
            return;
        }
        if self.is_draining() || now < self.next_probe.0 {
            self.waiting_since.get_or_insert(now);
        } else {
            // If it has room, more will come within the time that these took.
            let wait = (now - self.last_acknowledged).mul_f32(1.25).clamp(SHORTEST_PROBE, STALL);
            (self.probe_ends, self.waiting_since) = (Some(now + wait), Some(now));
        }
    }

    pub fn acknowledged(&mut self, now: Instant) {
        if self.last_acknowledged <= self.last_received && now - self.last_received > HELD_BACK.0 {
            self.limit.stopped_at = Some(self.in_flight());
        }
        if let Some(since) = self.waiting_since.take() {
            self.held_up(now - since);
        }
        if self.probe_ends.take().is_some_and(|ends| ends <= now) {
            let pause = (self.next_probe.1 * 4).clamp(*PROBE_PAUSES.start(), *PROBE_PAUSES.end());
            self.next_probe = (now + pause, pause);
        }
        (self.acknowledged, self.last_acknowledged) = (self.acknowledged + 1, now);
    }

    /// We kept the broker waiting, so it may have a queue again.
    pub fn held_up(&mut self, wait: Duration) {
        if wait > STALL {
            self.calm_echoes = 0;
        }
    }

    /// An echo has come back that left after this many acknowledgements. Returns whether the window had room.
    pub fn echoed(&mut self, acknowledgements: usize) -> bool {
        let calm = self.received.saturating_sub(acknowledgements) < self.window.max(1);
        if self.is_draining() {
            self.calm_echoes = if calm { self.calm_echoes + 1 } else { 0 };
        }
        calm
    }
}

impl Limit {
    fn at(&self, now: Instant) -> Option<usize> {
        self.known.filter(|(_, since)| now - *since < LIMIT_HOLDS).map(|(limit, _)| limit)
    }

    /// The first message since an acknowledgement has come.
    fn resumed(&mut self, is_at_once: bool, now: Instant) {
        let Some(stopped_at) = self.stopped_at.take() else { return };
        self.times = if is_at_once { self.times.saturating_add(1) } else { 0 };
        if self.times >= TIMES_HELD_BACK {
            self.known = Some((self.at(now).unwrap_or(usize::MAX).min(stopped_at), now));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A device sends every `interval` for a minute, through a broker with this window, to a daemon that commits every
    /// two seconds or when it is due. Gives the count of commits, and how many messages were held up for over 0.1 s.
    /// One that `overruns` sends its whole queue as soon as it has any room.
    fn simulate(window: usize, interval: u64, overruns: bool) -> (u32, u32) {
        let mut backlog = Backlog::new(false);
        let (start, mut queue) = (Instant::now(), std::collections::VecDeque::new());
        let (mut due, mut committed, mut commits, mut held_up) = (None, start, 0, 0);
        for millisecond in 0..60_000 {
            let now = start + Duration::from_millis(millisecond);
            queue.extend((millisecond % interval == 0).then_some(now));
            let sends_all = overruns && backlog.in_flight() < window;
            while let Some(sent) = queue.pop_front_if(|_| sends_all || backlog.in_flight() < window) {
                held_up += u32::from(now - sent > Duration::from_millis(100));
                backlog.received(now);
                due = backlog.due(now).or(due);
            }
            if due.is_some_and(|due| due <= now) || now - committed >= Duration::from_secs(2) {
                let now = now + Duration::from_micros(500);
                (0..backlog.in_flight()).for_each(|_| backlog.acknowledged(now));
                (due, committed, commits) = (None, now, commits + 1);
            }
        }
        assert!(!backlog.is_draining());
        (commits, held_up)
    }

    #[test]
    fn a_large_window_is_found_and_a_small_one_holds_few_messages_up() {
        let (commits, held_up) = simulate(1000, 100, false);
        // Thirty on time, and one for each message in the second after a first probe that came too soon.
        assert!(commits <= 42 && held_up == 0, "{commits} {held_up}");
        let (commits, held_up) = simulate(20, 10, false);
        assert!(commits >= 290 && held_up < 100, "{commits} {held_up}");
    }

    #[test]
    fn a_broker_that_overruns_its_window_holds_messages_up_only_until_that_is_seen() {
        for (window, interval) in [(20, 10), (1000, 1)] {
            let (_, held_up) = simulate(window, interval, true);
            // No more than five commits' worth, of the thirty in a minute.
            assert!(held_up <= 5 * 2000 / interval as u32, "{window}: {held_up}");
        }
    }
}
