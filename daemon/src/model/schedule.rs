//! When a dial is next to be read by eye.

use jiff::Timestamp;
use lempung_soil::Kind;
use lempung_soil::quantity::Duration;
use serde::Serialize;

use super::specimen::columns;
use super::test::Run;
use super::time::{SAME_MOMENT, after, elapsed};
use super::tracker::LOAD;
use super::written::Written;

/// One time in a run's schedule.
#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub(crate) struct ScheduledReading {
    /// From the stage's start, as the schedule has it.
    #[schema(value_type = String)]
    pub elapsed: Written<Duration>,
    pub at: Timestamp,
}

impl ScheduledReading {
    /// The first of the present stage that is later than all that has been typed, whether or not its time has passed.
    /// There is none unless the stage needs a column that `is_by_eye`.
    pub fn next(run: &Run, kind: &Kind, is_by_eye: impl Fn(&str) -> bool) -> Option<Self> {
        let ((stage, plan), index) = (run.current()?, run.stages.len().checked_sub(1)?);
        // A stage that loads the specimen steadily is read at marks of the dial, not of the clock.
        let phase = kind.phase(&plan.phase).filter(|phase| !phase.zeroed.contains(&LOAD))?;
        columns(kind, phase.table).into_iter().find(|(key, _)| is_by_eye(key) && plan.setting(key).is_none())?;
        let slot = Self::first_untyped(run)?;
        let at = after(stage.began.at, slot.value);
        (after(at, -SAME_MOMENT) <= *run.window(index)?.end()).then(|| Self { elapsed: slot.clone(), at })
    }

    /// The first time in the present stage's schedule that is later than all that has been typed.
    pub fn first_untyped(run: &Run) -> Option<&Written<Duration>> {
        let ((stage, _), index) = (run.current()?, run.stages.len().checked_sub(1)?);
        let typed = run.corrections.typed.0.iter().filter(|(_, row)| row.stage == index);
        let times = typed.map(|(at, row)| row.elapsed_min.map_or(elapsed(stage.began.at, *at), Duration::minutes));
        let last = times.reduce(Duration::max);
        run.plan.schedule.iter().find(|slot| last.is_none_or(|last| slot.value > last))
    }
}
