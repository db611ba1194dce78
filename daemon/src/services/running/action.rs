//! The events that each request comes to, or why it is refused.

use jiff::Timestamp;
use lempung_soil::Sheet;
use lempung_soil::oedometer::form::DIRECTION;
use serde_json::{Value as Json, json};

use super::corrections::logged::Named;
use super::corrections::{amend, typed};
use super::departure::last_used;
use super::validate;
use crate::config::Config;
use crate::model::{
    Action, Cause, Event, MountedRig, NewTest, Override, Profile, Refusal, Role, Run, RunPlan, StagePlan, Terms, Test,
    TestId, TypedReading, column_of, overrides_of, read_as, required,
};
use crate::store::Archive;

const MOST_RUNS: usize = 100;
const MOST_PHOTOS: usize = 20;
const ONLY_MANAGERS_OVERRIDE: Refusal = Refusal::Forbidden("only a manager can override a construction");

/// Events, each with the time at which it takes effect.
pub(super) type Events = Vec<(Timestamp, Event)>;

/// The laboratory as a request finds it.
pub(super) struct Context<'a> {
    pub config: &'a Config,
    pub archive: &'a Archive,
    pub now: Timestamp,
    pub caller: &'a Profile,
    pub terms: &'a Terms,
    /// The latest raw number of a rig's channel, if its gauge can vouch for it.
    pub latest: &'a dyn Fn(&str, &str) -> Option<f64>,
    /// The test that is running on a rig.
    pub occupant: &'a dyn Fn(&str) -> Option<TestId>,
}

impl Context<'_> {
    /// The events that create a test. Runs are mounted at once, except those that wait for a rig or a specimen.
    pub fn create(&self, new: NewTest) -> Result<Events, Refusal> {
        let sheet = validate::sheet(&new.sheet)?;
        if new.runs.len() > MOST_RUNS {
            return Err(Refusal::invalid("runs", format!("a test has at most {MOST_RUNS} runs")));
        }
        let at = self.dated(new.at, Timestamp::MIN)?;
        let document = self.with_dial_direction(&sheet, &new.runs);
        if self.caller.role < Role::Manager && !overrides_of(&document).is_empty() {
            return Err(ONLY_MANAGERS_OVERRIDE);
        }
        let mut events = vec![(at, Event::Created { sheet: document, sample: new.sample })];
        for (index, plan) in new.runs.iter().enumerate() {
            validate::run(plan, &sheet, self.config).map_err(|refusal| refusal.under(index).under("runs"))?;
            events.push((at, Event::RunAdded { plan: Box::new(plan.clone()) }));
            let waits_for = |earlier: &RunPlan| earlier.rig == plan.rig || earlier.specimen == plan.specimen;
            if !plan.later && !new.runs.iter().take(index).any(waits_for) {
                let mounted = self.mounted(index, plan)?;
                events.push((self.dated(new.at, self.free_since(&plan.rig, None)?)?, mounted));
            }
        }
        Ok(events)
    }

    /// The events that `action` comes to; none, if it has been done already.
    pub fn act(&self, test: &Test, action: Action) -> Result<Events, Refusal> {
        let moves_on = matches!(
            action,
            Action::Mount { .. }
                | Action::Begin { .. }
                | Action::Redate { .. }
                | Action::Cancel { .. }
                | Action::Reopen { .. }
                | Action::Replan { .. }
                | Action::AddRun { .. }
                | Action::Zero { .. }
        );
        if test.aborted.is_some() && moves_on {
            return Err(Refusal::Conflict("the test was aborted".to_owned()));
        }
        let run_of = |index: usize| {
            test.runs.get(index).ok_or_else(|| Refusal::invalid("run", format!("the test has no run {index}")))
        };
        let now = |event| Some((self.now, event));
        let event = match action {
            Action::Mount { run, at } => self.mount(test, run, run_of(run)?, at)?,
            Action::Begin { run, stage, at } => self.begin(test, run, run_of(run)?, stage, at)?,
            Action::Complete { run, stage, at } => self.complete(run, run_of(run)?, stage, at)?,
            Action::Redate { run, stage, at, reason } => self.redate((run, run_of(run)?), stage, at, reason)?,
            Action::Cancel { run, stage, reason } => self.cancel(test, run, run_of(run)?, stage, reason)?,
            Action::Reopen { run, stage, reason } => self.reopen(test, run, run_of(run)?, stage, reason)?,
            Action::Zero { run, channel } => now(self.zero(run, run_of(run)?, &channel)?),
            Action::Read(reading) => return self.read(test, run_of(reading.run)?, reading),
            Action::Correct(correction) => {
                let run = run_of(correction.run)?;
                typed::correct(correction, (run, validate::rig(self.config, &run.plan.rig)?), self.terms)?
            }
            Action::Strike { run, at, stage, channel: None, reason } => {
                let stands = run_of(run)?.corrections.typed.at(at, stage).next().is_some();
                stands.then_some((at, Event::Struck { run, stage, reason: required("reason", reason)? }))
            }
            Action::Strike { run, at, channel: Some(channel), reason, .. } => {
                let named = Named { number: run, run: run_of(run)?, channel: &channel, at };
                named.strike(self.archive, reason)?.map(|event| (at, event))
            }
            Action::Restore { run, at, channel, reason } => {
                let named = Named { number: run, run: run_of(run)?, channel: &channel, at };
                named.restore(self.archive, reason)?.map(|event| (at, event))
            }
            Action::Override(moved) => self.move_construction(test, moved)?.and_then(now),
            Action::Photograph(_) if test.photos >= MOST_PHOTOS => {
                return Err(Refusal::Conflict(format!("a test has at most {MOST_PHOTOS} photos")));
            }
            Action::Photograph(_) => now(Event::Photographed),
            Action::Replan { run, stage: Some(stage), .. } if stage != run_of(run)?.stages.len() => {
                return Err(not_next(stage));
            }
            Action::Replan { run, stages, .. } => self.replan(test, run, run_of(run)?, stages)?.and_then(now),
            Action::AddRun { plan }
                if test.runs.last().is_some_and(|last| last.mounted.is_none() && last.plan == *plan) =>
            {
                None
            }
            Action::AddRun { plan } => now(self.add_run(test, plan)?),
            Action::Amend { sheet, reason } => amend::amend(test, &sheet, reason, self.terms)?.and_then(now),
            Action::Move { sample, reason } => {
                let events = amend::move_to(self.archive, test, (sample, reason), self.terms)?;
                return Ok(events.into_iter().filter_map(now).collect());
            }
            Action::Note { text } => now(Event::Noted { text: required("text", text)? }),
            Action::Abort { .. } if test.aborted.is_some() => None,
            Action::Abort { reason } => now(Event::Aborted { reason: required("reason", reason)? }),
        };
        Ok(event.into_iter().collect())
    }

    fn mount(&self, test: &Test, index: usize, run: &Run, at: Option<Timestamp>) -> Dated {
        if run.mounted.is_some() {
            return Ok(None);
        }
        if let Some((_, other)) = test.active_runs().find(|(_, other)| other.plan.specimen == run.plan.specimen) {
            return Err(Refusal::Conflict(format!("the specimen is still on {}", other.plan.rig)));
        }
        let mounted = self.mounted(index, &run.plan)?;
        let on_same_rig = test.runs.iter().filter(|other| other.plan.rig == run.plan.rig);
        let free_since =
            on_same_rig.filter_map(Run::last_moment).fold(self.free_since(&run.plan.rig, Some(test.id))?, Ord::max);
        Ok(Some((self.dated(at, free_since)?, mounted)))
    }

    fn begin(&self, test: &Test, index: usize, run: &Run, stage: usize, at: Option<Timestamp>) -> Dated {
        if let Some(begun) = run.stages.get(stage) {
            // A person who gives a time must not be left to think that it was taken.
            if self.terms.confirmed.is_some() && at.is_some_and(|at| at != begun.began.at) {
                return Err(Refusal::Conflict("the stage has begun meanwhile; change its start instead".to_owned()));
            }
            return Ok(
                (begun.began.cause == Cause::Noticed).then_some((self.now, Event::Confirmed { run: index, stage }))
            );
        }
        let mounted = run.mounted.ok_or_else(|| Refusal::Conflict("mount the specimen first".to_owned()))?;
        let next = run.next().filter(|_| stage == run.stages.len()).ok_or_else(|| not_next(stage))?;
        let since = run.current().map_or(mounted, |(current, _)| current.began.at);
        let stray_load = run.stray_loads.last().copied().filter(|stray| *stray > since && run.next_is_new_load());
        let is_logged = test.phase(next).is_some_and(|phase| run.rig.logged.iter().any(|column| column == phase.lead));
        // While the height is held, the dial is not meant to jump.
        if at.or(stray_load).is_none() && is_logged && run.next_is_new_load() && !next.hold {
            return Ok(run.tapped.is_none().then_some((self.now, Event::Tapped { run: index })));
        }
        Ok(Some((self.dated(at.or(stray_load), since)?, Event::Began { run: index, cause: Cause::Operator })))
    }

    fn redate(&self, (index, run): (usize, &Run), stage: usize, at: Timestamp, reason: String) -> Dated {
        let begun = run.stages.get(stage).ok_or_else(|| Refusal::Conflict(format!("stage {stage} has not begun")))?;
        // A form shows whole seconds.
        let to_second =
            |at: Timestamp| Timestamp::from_second(at.as_second()).map_or(Json::Null, |at| json!({"at": at}));
        let read_base = |base: &Json| read_as(base.get("at").unwrap_or(&Json::Null)).map(to_second);
        let stored = to_second(begun.began.at);
        if self.terms.merged(&to_second(at), &stored, read_base)? == stored {
            return Ok(None);
        }
        let typed = || run.corrections.typed.0.iter().filter(|(_, row)| row.stage == stage);
        if typed().any(|(_, row)| row.elapsed_min.is_some()) {
            let why = "readings have been typed for times from its start, so its start makes no difference to them";
            return Err(Refusal::Conflict(why.to_owned()));
        }
        let latest = typed().map(|(at, _)| *at).chain(begun.completed.map(|completed| completed.at)).min();
        if let Some(latest) = latest.filter(|latest| at > *latest) {
            return Err(Refusal::invalid("at", format!("it cannot be after {latest}")));
        }
        let event = Event::Redated { run: index, stage, reason: required("reason", reason)? };
        Ok(Some((self.dated(Some(at), run.earliest_start(stage))?, event)))
    }

    /// A reading for a load that has been announced settles its start, which a silent dial would be slow to do.
    fn read(&self, test: &Test, run: &Run, reading: TypedReading) -> Result<Events, Refusal> {
        let (rig, index) = (validate::rig(self.config, &run.plan.rig)?, reading.run);
        let Some(at) = run.tapped.filter(|_| reading.stage == run.stages.len() && test.aborted.is_none()) else {
            return Ok(typed::read(reading, (run, rig), self.terms, self.now)?.into_iter().collect());
        };
        let (mut begun, event) = (run.clone(), Event::Began { run: index, cause: Cause::Operator });
        begun.apply(at, &event);
        Ok([(at, event)].into_iter().chain(typed::read(reading, (&begun, rig), self.terms, self.now)?).collect())
    }

    fn zero(&self, index: usize, run: &Run, channel: &str) -> Result<Event, Refusal> {
        if run.mounted.is_none()
            || run.next().is_none()
            || run.stages.last().is_some_and(|last| last.completed.is_none())
        {
            return Err(Refusal::Conflict("a gauge can be zeroed only on its rig, before a stage".to_owned()));
        }
        let raw = (self.latest)(&run.plan.rig, channel)
            .ok_or_else(|| Refusal::invalid("channel", format!("{} has no usable reading of it yet", run.plan.rig)))?;
        Ok(Event::Zeroed { run: index, column: column_of(channel), raw })
    }

    fn move_construction(&self, test: &Test, moved: Override) -> Result<Option<Event>, Refusal> {
        if self.caller.role < Role::Manager {
            return Err(ONLY_MANAGERS_OVERRIDE);
        }
        required("construction", moved.construction.clone())?;
        required("reason", moved.reason.clone())?;
        let signed = self.caller.full_name.clone();
        let mut sheet = test.sheet.clone();
        moved.apply_to(&mut sheet, &signed);
        Ok((sheet != test.sheet).then_some(Event::Overridden { moved: Box::new(moved), signed }))
    }

    fn complete(&self, index: usize, run: &Run, stage: usize, at: Option<Timestamp>) -> Dated {
        let begun = run.stages.get(stage).ok_or_else(|| Refusal::Conflict(format!("stage {stage} has not begun")))?;
        let event = Event::Completed { run: index, cause: Cause::Operator };
        Ok(begun.completed.is_none().then_some((self.dated(at, begun.began.at)?, event)))
    }

    fn cancel(&self, test: &Test, index: usize, run: &Run, stage: usize, reason: String) -> Dated {
        let begun_or_tapped = run.stages.len() + usize::from(run.tapped.is_some());
        if stage >= begun_or_tapped {
            return Ok(None);
        }
        self.may_take_back(test, run, stage + 1 == begun_or_tapped)?;
        Ok(Some((self.now, Event::Cancelled { run: index, reason: required("reason", reason)? })))
    }

    fn reopen(&self, test: &Test, index: usize, run: &Run, stage: usize, reason: String) -> Dated {
        if run.stages.get(stage).is_none_or(|stage| stage.completed.is_none()) {
            return Ok(None);
        }
        self.may_take_back(test, run, stage + 1 == run.stages.len())?;
        Ok(Some((self.now, Event::Reopened { run: index, reason: required("reason", reason)? })))
    }

    fn may_take_back(&self, test: &Test, run: &Run, is_last: bool) -> Result<(), Refusal> {
        if !is_last {
            return Err(Refusal::Conflict("cancel the later stages first".to_owned()));
        }
        self.may_resume(test, run)
    }

    /// A run that is done has given up its rig, and can go on only if no other specimen has been on it since.
    fn may_resume(&self, test: &Test, run: &Run) -> Result<(), Refusal> {
        if !run.is_done() || run.mounted.is_none() {
            return Ok(());
        }
        let is_followed = test.runs.iter().any(|other| other.plan.rig == run.plan.rig && other.mounted > run.mounted);
        if is_followed || Some(self.free_since(&run.plan.rig, Some(test.id))?) > run.mounted {
            return Err(Refusal::Conflict(format!("another specimen has been on {} since", run.plan.rig)));
        }
        self.require_free(&run.plan.rig)
    }

    fn replan(&self, test: &Test, index: usize, run: &Run, stages: Vec<StagePlan>) -> Result<Option<Event>, Refusal> {
        let listed =
            |stages: Vec<StagePlan>| json!({"stages": Vec::from_iter(stages.into_iter().map(StagePlan::respelled))});
        let stages_in = |request: &Json| read_as::<Vec<StagePlan>>(request.get("stages").unwrap_or(&Json::Null));
        let to_come = run.plan.stages.get(run.stages.len()..).unwrap_or_default();
        let stages = if self.terms.base.is_none() {
            stages
        } else {
            let stored = listed(to_come.to_vec());
            let merged = self.terms.merged(&listed(stages), &stored, |base| stages_in(base).map(listed))?;
            if merged == stored {
                return Ok(None);
            }
            stages_in(&merged)?
        };
        if !stages.is_empty() {
            self.may_resume(test, run)?;
            let plan = RunPlan { stages: stages.clone(), ..run.plan.clone() };
            validate::run(&plan, &validate::sheet(&test.sheet)?, self.config)?;
        }
        Ok(Some(Event::Replanned { run: index, stages }))
    }

    fn add_run(&self, test: &Test, plan: Box<RunPlan>) -> Result<Event, Refusal> {
        if test.runs.len() >= MOST_RUNS {
            return Err(Refusal::Conflict(format!("a test has at most {MOST_RUNS} runs")));
        }
        validate::run(&plan, &validate::sheet(&test.sheet)?, self.config).map_err(|refusal| refusal.under("plan"))?;
        Ok(Event::RunAdded { plan })
    }

    fn mounted(&self, index: usize, plan: &RunPlan) -> Result<Event, Refusal> {
        let rig = validate::rig(self.config, &plan.rig)?;
        self.require_free(&rig.id)?;
        let logged = rig.channels.iter().filter(|channel| channel.feed.is_some());
        let logged = logged.map(|channel| column_of(&channel.name)).collect();
        Ok(Event::Mounted { run: index, rig: MountedRig { deflection: rig.deflection.clone(), logged } })
    }

    /// The sheet as JSON, told by its rig which way the dial moves if it needs that and does not say.
    fn with_dial_direction(&self, sheet: &Sheet, runs: &[RunPlan]) -> Json {
        let mut sheet = sheet.clone();
        let is_wanted =
            sheet.kind.form.iter().any(|field| field.key == DIRECTION.field.key) && sheet.root.get(DIRECTION).is_none();
        if let Some(direction) = runs.iter().find_map(|plan| self.config.rig(&plan.rig)?.dial).filter(|_| is_wanted) {
            sheet.root = sheet.root.with(DIRECTION, direction);
        }
        lempung_sheet::to_json(&sheet)
    }

    fn free_since(&self, rig: &str, asking: Option<TestId>) -> Result<Timestamp, Refusal> {
        // A time still to come was stamped by a clock that has since been set back.
        Ok(last_used(self.archive, rig, asking)?
            .map(|last| last.left)
            .filter(|last| *last <= self.now)
            .unwrap_or(Timestamp::MIN))
    }

    fn require_free(&self, rig: &str) -> Result<(), Refusal> {
        (self.occupant)(rig).map_or(Ok(()), |test| Err(Refusal::Conflict(format!("{rig} is running test {test}"))))
    }

    /// The time that a request gives, or now.
    fn dated(&self, at: Option<Timestamp>, earliest: Timestamp) -> Result<Timestamp, Refusal> {
        match at {
            Some(at) if at > self.now => {
                Err(Refusal::invalid("at", format!("it is in the future; the time now is {}", self.now)))
            }
            Some(at) if at < earliest => Err(Refusal::invalid("at", format!("it cannot be before {earliest}"))),
            Some(at) => Ok(at),
            None => Ok(self.now.max(earliest)),
        }
    }
}

type Dated = Result<Option<(Timestamp, Event)>, Refusal>;

fn not_next(stage: usize) -> Refusal {
    Refusal::Conflict(format!("stage {stage} is not the next in the plan"))
}
