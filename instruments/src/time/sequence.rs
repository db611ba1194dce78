//! What a sequence number says about the messages before it. Copies have been set aside by then.

use serde::{Deserialize, Serialize};

/// Where counters of 8, 16 and 32 bits wrap, signed or not.
const WRAPS: [u64; 5] = [1 << 8, 1 << 15, 1 << 16, 1 << 31, 1 << 32];
/// A wrap that skips more numbers than this is taken for a restart.
const MAX_MISSED_AT_WRAP: u64 = 8;
const MAX_HOLES: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Ahead {
        missed: u64,
    },
    /// It was overtaken by a later message.
    Late,
    Restart,
}

/// Where a message stands to the last one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Next,
    /// A few between them were lost.
    Near,
    Ahead,
    /// Behind, at a number that was missed.
    Skipped,
    Behind,
}

impl Standing {
    pub fn follows(self) -> bool {
        matches!(self, Self::Next | Self::Near)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Sequence {
    next: u64,
    /// The latest runs of skipped numbers, each from its first to one past its last.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    holes: Vec<(u64, u64)>,
}

impl Sequence {
    pub fn at(next: u64) -> Self {
        Self { next, holes: Vec::new() }
    }

    pub fn standing(&self, number: u64) -> Standing {
        match number.checked_sub(self.next).or_else(|| self.missed_at_wrap(number)) {
            Some(0) => Standing::Next,
            Some(..=MAX_MISSED_AT_WRAP) => Standing::Near,
            Some(_) => Standing::Ahead,
            None if self.holes.iter().any(|&(first, end)| (first..end).contains(&number)) => Standing::Skipped,
            None => Standing::Behind,
        }
    }

    /// `is_earlier` when the device's own clock shows the message to be older than another.
    pub fn step(&mut self, number: u64, is_earlier: bool) -> Step {
        let step = if number >= self.next {
            self.add_hole(self.next, number);
            Step::Ahead { missed: number - self.next }
        } else if self.fill_hole(number) || is_earlier {
            return Step::Late;
        } else {
            self.holes.clear();
            self.missed_at_wrap(number).map_or(Step::Restart, |missed| Step::Ahead { missed })
        };
        self.next = number.saturating_add(1);
        step
    }

    /// How many were missed, if the counter has wrapped to this number.
    fn missed_at_wrap(&self, number: u64) -> Option<u64> {
        let to_wrap = WRAPS.iter().find_map(|wrap| wrap.checked_sub(self.next))?;
        Some(to_wrap.saturating_add(number)).filter(|&missed| missed <= MAX_MISSED_AT_WRAP)
    }

    /// Forgets the skipped numbers just before `number`, which turned out to have been stored.
    pub fn resume_at(&mut self, number: u64) {
        self.next = self.next.max(number);
    }

    fn add_hole(&mut self, first: u64, end: u64) {
        if first < end {
            self.holes.push((first, end));
        }
        if self.holes.len() > MAX_HOLES {
            self.holes.remove(0);
        }
    }

    fn fill_hole(&mut self, number: u64) -> bool {
        let Some(at) = self.holes.iter().position(|&(first, end)| (first..end).contains(&number)) else { return false };
        let (first, end) = self.holes.remove(at);
        self.add_hole(first, number);
        self.add_hole(number + 1, end);
        true
    }
}
