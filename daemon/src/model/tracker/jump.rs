//! Finds the moment at which a weight went on or off a dead-weight oedometer, from the dial alone.

use std::collections::VecDeque;

use jiff::Timestamp;
use lempung_soil::quantity::{Duration, Length};

use crate::model::time::{after, elapsed};

/// Movement over this long is compared with movement over as long before it.
const SPAN: Duration = Duration::seconds(30.0);
/// Readings closer together than this add nothing to the search.
const FINEST_SPACING: Duration = Duration::seconds(0.2);
/// Many times the noise of a dial. A coarse dial must also move by more than one division.
const SMALLEST_JUMP: Length = Length::mm(0.015);
/// A reading this close to the one before the jump is not yet part of it.
const NOISE: Length = Length::mm(0.003);
/// Under a steady load the dial only slows down, so this much speeding up is something else.
const SPEED_UP: f64 = 3.0;
/// A knock is over within this long, whereas the soil goes on moving under a new load.
const KNOCK_LASTS: Duration = Duration::seconds(5.0);
const FOLLOW_FOR: Duration = Duration::minutes(2.0);
const SMALLEST_FOLLOW_ON: Length = Length::mm(0.005);
/// Across a longer silence, a new load cannot be told from creep.
const LONGEST_SPACING: Duration = Duration::minutes(5.0);

type Point = (Timestamp, Length);

/// A sudden movement of the dial, which came between two readings.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Jump {
    pub last_still: Timestamp,
    pub first_moved: Timestamp,
}

/// What a reading revealed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sign {
    Jump(Jump),
    /// The dial went on moving after this earlier jump, as it does under a new load.
    Load(Jump),
}

#[derive(Clone, Debug, Default)]
pub(super) struct JumpWatch {
    recent: VecDeque<Point>,
    following: Option<Following>,
    has_moved_on: bool,
    /// Until the first reading: the dial was still before it.
    starts_at_rest: bool,
    /// The smallest change seen between readings.
    resolution: Option<Length>,
}

#[derive(Clone, Copy, Debug)]
struct Following {
    jump: Jump,
    direction: f64,
    /// How fast the dial was moving before the jump, in mm/min.
    earlier_speed: f64,
    after_knock: Option<Point>,
    /// The last time at which the dial was still where the jump left it.
    still_until: Timestamp,
}

impl JumpWatch {
    /// A dial that `starts_at_rest` needs no minute of readings to judge its first jump by.
    pub fn new(starts_at_rest: bool) -> Self {
        Self { starts_at_rest, ..Self::default() }
    }

    pub fn push(&mut self, time: Timestamp, dial: Length) -> Option<Sign> {
        if std::mem::take(&mut self.starts_at_rest) {
            self.recent.extend([2.0, 1.0].map(|spans| (after(time, -SPAN * spans), dial)));
        }
        if self.recent.back().is_some_and(|&(last, _)| elapsed(last, time) < FINEST_SPACING) {
            return None;
        }
        let sign = match self.following {
            Some(following) => self.follow(following, (time, dial)),
            None => self.look((time, dial)),
        };
        let change = self.recent.back().map(|&(_, last)| (dial - last).abs()).filter(|change| *change > Length::ZERO);
        self.resolution = self.resolution.into_iter().chain(change).reduce(Length::min);
        self.recent.push_back((time, dial));
        sign
    }

    /// Whether the dial went on moving after the last jump.
    pub fn has_moved_on(&self) -> bool {
        self.has_moved_on
    }

    fn look(&mut self, now: Point) -> Option<Sign> {
        let span_before = |time| self.recent.partition_point(|&(t, _)| elapsed(t, time) >= SPAN).checked_sub(1);
        let old_index = span_before(now.0)?;
        let old = *self.recent.get(old_index)?;
        let older_index = span_before(old.0)?;
        let earlier_speed = speed(*self.recent.get(older_index)?, old).abs();
        let moved = now.1 - old.1;
        let expected = Length::mm(earlier_speed * elapsed(old.0, now.0).to_minutes());
        let flicker = self.resolution.unwrap_or_default() * 1.5;
        if moved.abs() <= SMALLEST_JUMP.max(flicker) + expected * SPEED_UP {
            self.recent.drain(..older_index);
            return None;
        }
        let is_still = |&(_, dial): &Point| (dial - old.1).abs() <= NOISE + expected;
        let still_index = self.recent.iter().rposition(is_still).unwrap_or(old_index);
        let jump = Jump {
            last_still: self.recent.get(still_index)?.0,
            first_moved: self.recent.get(still_index + 1).map_or(now.0, |&(time, _)| time),
        };
        Some(self.start_following(jump, moved, earlier_speed))
    }

    fn start_following(&mut self, jump: Jump, moved: Length, earlier_speed: f64) -> Sign {
        let (direction, still_until) = (moved.to_mm().signum(), jump.first_moved);
        self.following = Some(Following { jump, direction, earlier_speed, after_knock: None, still_until });
        self.has_moved_on = false;
        self.recent.clear();
        Sign::Jump(jump)
    }

    fn follow(&mut self, mut following: Following, now: Point) -> Option<Sign> {
        let jump = following.jump;
        let Some(from) = following.after_knock else {
            let after_knock = (elapsed(jump.first_moved, now.0) >= KNOCK_LASTS).then_some(now);
            self.following = Some(Following { after_knock, ..following });
            return None;
        };
        let (followed, moved) = (elapsed(from.0, now.0), now.1 - from.1);
        let expected = Length::mm(following.earlier_speed * followed.to_minutes());
        if moved.abs() <= NOISE + expected {
            following.still_until = now.0;
        }
        let had_stopped = elapsed(from.0, following.still_until) >= KNOCK_LASTS;
        if had_stopped
            && elapsed(following.still_until, now.0) <= SPAN
            && moved.abs() > SMALLEST_JUMP + expected * SPEED_UP
        {
            let first_moved = self.recent.iter().map(|&(time, _)| time).find(|time| *time > following.still_until);
            let second = Jump { last_still: following.still_until, first_moved: first_moved.unwrap_or(now.0) };
            return Some(self.start_following(second, moved, following.earlier_speed));
        }
        let went_on = moved * following.direction > SMALLEST_FOLLOW_ON + expected * SPEED_UP;
        self.has_moved_on = went_on && (!had_stopped || followed >= FOLLOW_FOR);
        self.following = Some(following).filter(|_| followed < FOLLOW_FOR);
        let was_watched = elapsed(jump.last_still, jump.first_moved).max(followed - FOLLOW_FOR) <= LONGEST_SPACING;
        (self.following.is_none() && went_on && was_watched).then_some(Sign::Load(jump))
    }
}

/// In mm/min.
fn speed(from: Point, to: Point) -> f64 {
    ((to.1 - from.1) / elapsed(from.0, to.0)).finite().unwrap_or_default().to_mm_per_min()
}
