//! Decides when the next stage begins.

use jiff::Timestamp;
use lempung_soil::quantity::{Duration, Length};

use super::Decision;
use super::jump::{Jump, JumpWatch, Sign};
use crate::model::event::Cause;
use crate::model::plan::Begin;
use crate::model::test::Run;
use crate::model::time::{after, elapsed};

/// How long before the operator's tap the weight may have gone on, and how long after.
const SNAP_BACK: Duration = Duration::minutes(15.0);
const SNAP_AHEAD: Duration = Duration::minutes(2.0);
/// Swelling gathers speed at first, which looks like a new load.
const NOTICE_AFTER: Duration = Duration::minutes(10.0);
/// Within this share of the change that begins a stage, the channel has not yet started to move.
const AT_REST: f64 = 0.25;
/// A loader takes this long to bring a new pressure to its level.
const LOAD_SETTLES: Duration = Duration::seconds(10.0);

/// Watches for the start of the stage after the current one.
#[derive(Clone, Debug)]
pub(super) struct Start {
    /// The next stage's trigger; none, if there is no next stage.
    begin: Option<Begin>,
    /// When the current stage began, or the specimen was mounted.
    since: Timestamp,
    /// When the rig became ready for the next stage.
    ready: Option<Timestamp>,
    overruled: Option<Timestamp>,
    tapped: Option<Timestamp>,
    has_dead_load: bool,
    next_is_new_load: bool,
    may_notice: bool,
    known_strays: Vec<Timestamp>,
    jumps: JumpWatch,
    last_jump: Option<Jump>,
    /// The watched channel's level, and the last time that it was near it.
    level: Option<(f64, Timestamp)>,
}

impl Start {
    pub fn new(run: &Run, mounted: Timestamp, is_holding_height: bool) -> Self {
        let current = run.current();
        let has_dead_load = current.is_some_and(|(_, plan)| plan.dead_load().is_some());
        let begin = run.next().map(|next| next.begin.clone());
        Self {
            since: current.map_or(mounted, |(stage, _)| stage.began.at),
            ready: current.map_or(Some(mounted), |(stage, _)| stage.completed.map(|completed| completed.at)),
            overruled: run.overruled,
            tapped: run.tapped,
            has_dead_load,
            next_is_new_load: run.next_is_new_load(),
            may_notice: has_dead_load && !is_holding_height && matches!(begin, None | Some(Begin::Operator)),
            known_strays: run.stray_loads.clone(),
            begin,
            jumps: JumpWatch::new(current.is_none()),
            last_jump: None,
            level: None,
        }
    }

    pub fn on_completed(&mut self, at: Timestamp) {
        self.ready = Some(at);
    }

    /// The start that needs no reading to bring it about.
    pub fn at_once(&self) -> Option<Decision> {
        let at = self.ready.filter(|_| self.begin == Some(Begin::AtOnce))?;
        Some(Decision::Began { at: at.max(self.overruled.unwrap_or(at)), cause: Cause::AtOnce })
    }

    pub fn on_dial(&mut self, time: Timestamp, dial: Length) -> Option<Decision> {
        match self.jumps.push(time, dial) {
            Some(Sign::Jump(jump)) => self.last_jump = Some(jump),
            Some(Sign::Load(jump)) if self.tapped.is_none() => return self.notice(jump.last_still),
            Some(Sign::Load(_)) | None => {}
        }
        self.snap(time)
    }

    /// Resolves the operator's tap, once the dial has been read up to `now`.
    pub fn snap(&self, now: Timestamp) -> Option<Decision> {
        let tapped = self.tapped.filter(|tapped| now >= *tapped)?;
        let is_near = |jump: &Jump| (-SNAP_BACK..=SNAP_AHEAD).contains(&elapsed(tapped, jump.last_still));
        let has_waited = now >= after(tapped, SNAP_AHEAD);
        // A jump after which the dial has stood still may be a knock, with the weight yet to come.
        let at = match self.last_jump.filter(|jump| is_near(jump) && (has_waited || self.jumps.has_moved_on())) {
            // Between two readings far apart, the operator knows better than the dial.
            Some(jump) if (jump.last_still..jump.first_moved).contains(&tapped) => tapped,
            Some(jump) => jump.last_still,
            None if has_waited => tapped,
            None => return None,
        };
        Some(Decision::Began { at, cause: Cause::Operator })
    }

    pub fn on_start_message(&self, time: Timestamp) -> Option<Decision> {
        let is_wanted = self.begin == Some(Begin::Message) && self.is_fresh(time);
        is_wanted.then_some(Decision::Began { at: time, cause: Cause::Message })
    }

    /// The channel whose change begins the next stage.
    pub fn watched_channel(&self) -> Option<&'static str> {
        Some(self.begin.as_ref()?.change()?.0)
    }

    pub fn on_watched(&mut self, time: Timestamp, value: f64) -> Option<Decision> {
        let (_, by) = self.begin.as_ref()?.change()?;
        // A dead load is steady, so any change is the next one. A frame unloads after its stage, so only a rise is.
        let from = if self.has_dead_load { after(self.since, LOAD_SETTLES) } else { self.ready? };
        if time < from || self.overruled.is_some_and(|overruled| time <= overruled) {
            return None;
        }
        let (level, last_near) = self.level.get_or_insert((value, time));
        if !self.has_dead_load {
            *level = level.min(value);
        }
        let change = (value - *level).abs();
        if change <= by * AT_REST {
            *last_near = time;
        }
        (change >= by).then_some(Decision::Began { at: *last_near, cause: Cause::LoadChannel })
    }

    fn notice(&mut self, at: Timestamp) -> Option<Decision> {
        let is_settled = self.ready.is_some() || elapsed(self.since, at) >= NOTICE_AFTER;
        if !self.may_notice || !is_settled || !self.is_fresh(at) || self.known_strays.contains(&at) {
            return None;
        }
        self.known_strays.push(at);
        Some(if self.next_is_new_load {
            Decision::Began { at, cause: Cause::Noticed }
        } else {
            Decision::StrayLoad { at }
        })
    }

    fn is_fresh(&self, time: Timestamp) -> bool {
        time > self.overruled.unwrap_or(Timestamp::MIN).max(self.since)
    }
}
