//! A live test as it stands after its events.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use lempung_soil::Kind;
use lempung_soil::kind::Phase;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use utoipa::ToSchema;

use super::channel::Channel;
use super::event::{Cause, Entry, Event, MountedRig};
use super::plan::{RunPlan, StagePlan, Until};
use super::request::Override;
use super::typed::Corrections;

/// A test's number, which is unique within its journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct TestId(pub u32);

impl std::fmt::Display for TestId {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Test {
    pub id: TestId,
    pub kind: &'static Kind,
    /// The sheet without the readings that rigs supply.
    pub sheet: Json,
    /// The catalog's sample.
    pub sample: Option<u32>,
    /// Those that it has been moved from.
    pub former_samples: Vec<u32>,
    pub created: Timestamp,
    /// The user who created it.
    pub creator: Option<String>,
    pub photos: usize,
    pub runs: Vec<Run>,
    pub notes: Vec<String>,
    pub aborted: Option<(Timestamp, String)>,
    /// How many events it has had.
    pub version: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub plan: RunPlan,
    pub mounted: Option<Timestamp>,
    pub rig: MountedRig,
    /// The stages that have begun, in the order of the plan.
    pub stages: Vec<Stage>,
    /// When the operator said "next load", while the dial has yet to show it.
    pub tapped: Option<Timestamp>,
    pub stray_loads: Vec<Timestamp>,
    /// When the operator zeroed a column, and its raw number then.
    pub zeros: Vec<(Timestamp, String, f64)>,
    pub corrections: Corrections,
    /// Nothing from before this may begin a stage by itself: the operator has cancelled that.
    pub overruled: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub began: Moment,
    pub completed: Option<Moment>,
    /// Its rule was overruled, so only the operator completes it.
    pub is_reopened: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub(crate) struct Moment {
    pub at: Timestamp,
    pub cause: Cause,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Status {
    /// Some specimen is on a rig.
    Running,
    /// No specimen is on a rig, but some run has yet to be mounted.
    Waiting,
    Finished,
    Aborted,
}

impl Test {
    /// A test that has had only its first event; nothing, if that does not create one of a known kind.
    pub fn created_by(id: TestId, entry: &Entry) -> Option<Self> {
        let Event::Created { sheet, sample } = &entry.event else { return None };
        let kind = Kind::named(sheet.get("test")?.as_str()?)?;
        let (sheet, sample, created) = (sheet.clone(), *sample, entry.at);
        Some(Self {
            id,
            kind,
            sheet,
            sample,
            former_samples: Vec::new(),
            created,
            creator: entry.by.clone(),
            photos: 0,
            runs: Vec::new(),
            notes: Vec::new(),
            aborted: None,
            version: 1,
        })
    }

    pub fn apply(&mut self, entry: &Entry) {
        self.version += 1;
        match &entry.event {
            Event::Overridden { moved, signed } => moved.apply_to(&mut self.sheet, signed),
            Event::Photographed => self.photos += 1,
            Event::Created { sheet, .. } | Event::Amended { sheet, .. } => self.sheet = sheet.clone(),
            Event::Moved { sample, .. } => self.former_samples.extend(self.sample.replace(*sample)),
            Event::RunAdded { plan } => self.runs.push(Run::new((**plan).clone())),
            Event::Noted { text } => self.notes.push(text.clone()),
            Event::Aborted { reason } => {
                self.aborted = Some((entry.at, reason.clone()));
                self.runs.iter_mut().for_each(|run| run.complete(entry.at, Cause::Aborted));
            }
            Event::Replanned { run, .. }
            | Event::Mounted { run, .. }
            | Event::Tapped { run }
            | Event::Began { run, .. }
            | Event::Redated { run, .. }
            | Event::Confirmed { run, .. }
            | Event::Completed { run, .. }
            | Event::StrayLoad { run }
            | Event::Zeroed { run, .. }
            | Event::Typed { run, .. }
            | Event::Corrected { run, .. }
            | Event::Struck { run, .. }
            | Event::LoggedStruck { run, .. }
            | Event::LoggedRestored { run, .. }
            | Event::Cancelled { run, .. }
            | Event::Reopened { run, .. } => {
                if let Some(run) = self.runs.get_mut(*run) {
                    run.apply(entry.at, &entry.event);
                }
            }
        }
    }

    /// The test after `entries`, as if undoing a stage left its typed readings standing.
    pub fn with_undone_readings(id: TestId, entries: &[Entry]) -> Option<Self> {
        let (first, rest) = entries.split_first()?;
        let mut test = Self::created_by(id, first)?;
        for entry in rest {
            let is_undoing = matches!(entry.event, Event::Cancelled { .. });
            let kept: Vec<_> = test.runs.iter().filter(|_| is_undoing).map(|run| run.corrections.clone()).collect();
            test.apply(entry);
            test.runs.iter_mut().zip(kept).for_each(|(run, kept)| run.corrections = kept);
        }
        Some(test)
    }

    /// The test as it would stand with an override that has not been saved.
    pub fn previewing(mut self, moved: Override, signed: &str) -> Self {
        let reason = Some(moved.reason).filter(|reason| !reason.trim().is_empty()).unwrap_or_else(|| "…".to_owned());
        Override { reason, ..moved }.apply_to(&mut self.sheet, signed);
        self
    }

    pub fn status(&self) -> Status {
        if self.aborted.is_some() {
            Status::Aborted
        } else if self.active_runs().next().is_some() {
            Status::Running
        } else if self.runs.iter().all(Run::is_done) {
            Status::Finished
        } else {
            Status::Waiting
        }
    }

    /// The runs whose specimens are on their rigs, with their numbers.
    pub fn active_runs(&self) -> impl Iterator<Item = (usize, &Run)> {
        self.runs
            .iter()
            .enumerate()
            .filter(|(_, run)| self.aborted.is_none() && run.mounted.is_some() && !run.is_done())
    }

    /// When its last stage was completed, once there is no more to do.
    pub fn ended(&self) -> Option<Timestamp> {
        let last = || self.runs.iter().filter_map(Run::last_moment).max().unwrap_or(self.created);
        matches!(self.status(), Status::Finished | Status::Aborted).then(last)
    }

    pub fn phase(&self, stage: &StagePlan) -> Option<&'static Phase> {
        self.kind.phase(&stage.phase)
    }

    /// When the first stage of `run` that fills `table` began.
    pub fn table_began(&self, run: &Run, table: &str) -> Option<Timestamp> {
        let fills_table = |plan| self.phase(plan).is_some_and(|phase| phase.table == table);
        run.stages.iter().zip(&run.plan.stages).find(|(_, plan)| fills_table(plan)).map(|(stage, _)| stage.began.at)
    }
}

impl Run {
    fn new(plan: RunPlan) -> Self {
        Self {
            plan,
            mounted: None,
            rig: MountedRig::default(),
            stages: Vec::new(),
            tapped: None,
            stray_loads: Vec::new(),
            zeros: Vec::new(),
            corrections: Corrections::default(),
            overruled: None,
        }
    }

    pub fn apply(&mut self, at: Timestamp, event: &Event) {
        match event {
            Event::Replanned { stages, .. } => {
                self.plan.stages.truncate(self.stages.len());
                self.plan.stages.extend(stages.iter().cloned());
                self.tapped = None;
            }
            Event::Mounted { rig, .. } => (self.mounted, self.rig) = (Some(at), rig.clone()),
            Event::Tapped { .. } => self.tapped = Some(at),
            Event::Began { cause, .. } => {
                // The weight may have gone on before the rule was met, and been announced only afterwards.
                self.stages.last_mut().and_then(|stage| stage.completed.take_if(|completed| completed.at > at));
                self.complete(at, Cause::NextBegan);
                self.stages.push(Stage { began: Moment { at, cause: *cause }, completed: None, is_reopened: false });
                self.stray_loads.retain(|stray| *stray != at);
                self.tapped = None;
            }
            Event::Redated { stage, .. } => self.redate(*stage, at),
            Event::Confirmed { stage, .. } => {
                self.stages.get_mut(*stage).into_iter().for_each(|stage| stage.began.cause = Cause::Operator);
            }
            Event::Completed { cause, .. } => self.complete(at, *cause),
            Event::StrayLoad { .. } => self.stray_loads.push(at),
            Event::Zeroed { column, raw, .. } => self.zeros.push((at, column.clone(), *raw)),
            Event::Typed { row, .. } => self.corrections.add(at, row.clone()),
            Event::Corrected { row, .. } => {
                self.corrections.strike(at, Some(row.stage));
                self.corrections.add(at, row.clone());
            }
            Event::Struck { stage, .. } => self.corrections.strike(at, *stage),
            Event::LoggedStruck { reading, .. } => self.corrections.struck.push(reading.clone()),
            Event::LoggedRestored { reading, .. } => self.corrections.struck.retain(|struck| struck != reading),
            Event::Cancelled { .. } => self.cancel(at),
            Event::Reopened { .. } => self.reopen(),
            Event::Created { .. }
            | Event::Amended { .. }
            | Event::Moved { .. }
            | Event::RunAdded { .. }
            | Event::Overridden { .. }
            | Event::Photographed
            | Event::Noted { .. }
            | Event::Aborted { .. } => {}
        }
    }

    fn complete(&mut self, at: Timestamp, cause: Cause) {
        if let Some(stage) = self.stages.last_mut() {
            stage.completed.get_or_insert(Moment { at, cause });
        }
    }

    fn redate(&mut self, index: usize, at: Timestamp) {
        self.stages.get_mut(index).into_iter().for_each(|stage| stage.began = Moment { at, cause: Cause::Operator });
        let before = index.checked_sub(1).and_then(|before| self.stages.get_mut(before)?.completed.as_mut());
        if let Some(completed) = before.filter(|completed| completed.cause == Cause::NextBegan || completed.at > at) {
            *completed = Moment { at, cause: Cause::NextBegan };
        }
    }

    fn cancel(&mut self, at: Timestamp) {
        if self.tapped.take().is_some() {
            return;
        }
        let Some(cancelled) = self.stages.pop() else { return };
        self.corrections.withdraw_stage(self.stages.len());
        if cancelled.began.cause != Cause::Operator {
            self.overruled = Some(at);
        }
        if let Some(stage) = self.stages.last_mut() {
            stage.completed.take_if(|completed| completed.cause == Cause::NextBegan);
        }
        // It would only begin again.
        if cancelled.began.cause == Cause::AtOnce {
            self.reopen();
        }
    }

    fn reopen(&mut self) {
        if let Some(stage) = self.stages.last_mut() {
            stage.is_reopened |= stage.completed.take().is_some_and(|completed| completed.cause != Cause::Operator);
        }
    }

    /// The stage that began last, with its plan.
    pub fn current(&self) -> Option<(&Stage, &StagePlan)> {
        self.stages.iter().zip(&self.plan.stages).next_back()
    }

    /// The first stage that has not begun.
    pub fn next(&self) -> Option<&StagePlan> {
        self.plan.stages.get(self.stages.len())
    }

    /// Whether the next stage begins with a weight going on or off, which the dial will show.
    pub fn next_is_new_load(&self) -> bool {
        let current_load = self.current().and_then(|(_, plan)| plan.dead_load());
        self.next().and_then(StagePlan::dead_load).is_some_and(|load| Some(load) != current_load)
    }

    pub fn until<'a>(&'a self, stage: &'a StagePlan) -> &'a Until {
        stage.until.as_ref().unwrap_or(&self.plan.until)
    }

    /// The value, in base units, at which the operator last zeroed a channel within `times`.
    pub fn zero(&self, channel: &Channel, times: RangeInclusive<Timestamp>) -> Option<f64> {
        let &(at, _, raw) =
            self.zeros.iter().rfind(|(at, column, _)| *column == channel.column && times.contains(at))?;
        channel.base_value(at, raw)
    }

    /// The last thing done before a stage began: the end of the stage before, or the zeroing of a gauge.
    pub fn at_rest_since(&self, index: usize) -> Timestamp {
        let began = self.stages.get(index).map_or(Timestamp::MAX, |stage| stage.began.at);
        let ends = self.stages.iter().take(index).filter_map(|stage| Some(stage.completed?.at));
        ends.chain(self.zeros.iter().map(|(at, ..)| *at).filter(|at| *at <= began)).max().unwrap_or(Timestamp::MIN)
    }

    pub fn is_done(&self) -> bool {
        self.next().is_none() && self.stages.last().is_none_or(|stage| stage.completed.is_some())
    }

    /// When it was last mounted, begun or completed.
    pub fn last_moment(&self) -> Option<Timestamp> {
        self.stages.last().map(|stage| stage.completed.unwrap_or(stage.began).at).or(self.mounted)
    }

    /// The earliest that a stage can have begun: after the one before it, and after all that was typed for that.
    pub fn earliest_start(&self, index: usize) -> Timestamp {
        let typed = self.corrections.typed.0.iter().filter(|(_, row)| row.stage < index).map(|(at, _)| *at);
        let starts = self.stages.iter().take(index).map(|stage| stage.began.at);
        typed.chain(starts).chain(self.mounted).max().unwrap_or(Timestamp::MIN)
    }

    /// The stage that a reading counts in. That is the one it was `typed_for`, unless the next has been dated before it.
    pub fn stage_at(&self, at: Timestamp, typed_for: Option<usize>) -> Option<usize> {
        let is_in = |stage: &usize| self.window(*stage).is_some_and(|window| window.contains(&at));
        typed_for.filter(is_in).or_else(|| self.stages.iter().rposition(|stage| stage.began.at <= at))
    }

    /// The times of a stage's readings.
    pub fn window(&self, index: usize) -> Option<RangeInclusive<Timestamp>> {
        let (stage, plan) = (self.stages.get(index)?, self.plan.stages.get(index)?);
        let next_began = self.stages.get(index + 1).map(|next| next.began.at);
        let completed = stage.completed.map(|completed| completed.at);
        let end = if plan.outlasts_its_rule() { next_began.or(completed) } else { completed };
        Some(stage.began.at..=end.unwrap_or(Timestamp::MAX))
    }
}
