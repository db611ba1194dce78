//! The thread that owns the running tests. Readings, requests and ticks reach it one at a time, and whatever they lead
//! to is committed to the journal before it takes effect.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use jiff::Timestamp;
use lempung_journal::{Change, Document, Flags, Reading, SeriesId};

use super::action::{Context, Events};
use super::corrections::logged::last_standing;
use super::departure::{Departure, last_used};
use super::handle::{Answer, Command};
use super::tracked::Tracked;
use crate::model::{
    Action, AlertKind, Arrival, Asker, Decision, Entry, Event, NewTest, Refusal, Sample, Test, TestId, Tracker,
    details, unless_damaged,
};
use crate::results::standing;
use crate::store::{
    Alerts, Archive, Board, CurrentSetup, Records, Store, add_job, attempts, catalog, index_test, key, legible,
    photo_name, subject,
};
use crate::{Error, Result};

const TICK: Duration = Duration::from_millis(250);

pub(crate) struct Engine {
    store: Store,
    setup: CurrentSetup,
    board: Board,
    alerts: Alerts,
    tests: BTreeMap<TestId, Test>,
    rigs: BTreeMap<String, Tracked>,
    departed: BTreeMap<String, Departure>,
    needs_reload: bool,
    last_failure: Option<String>,
}

impl Engine {
    /// Rebuilds the running tests from the journal.
    pub fn load(store: Store, setup: CurrentSetup, board: Board, alerts: Alerts) -> Result<Self> {
        let (tests, rigs, departed) = Default::default();
        let mut engine =
            Self { store, setup, board, alerts, tests, rigs, departed, needs_reload: false, last_failure: None };
        engine.reload()?;
        let archive = engine.store.archive()?;
        for rig in &engine.setup.get().config.rigs {
            let running = engine.rigs.get(&rig.id).map(|tracked| tracked.test);
            engine.departed.extend(last_used(&archive, &rig.id, running)?.map(|last| (rig.id.clone(), last)));
            let outcome = engine.show_corrected(&archive, &rig.id);
            engine.note_outcome(&rig.id, outcome);
        }
        Ok(engine)
    }

    pub fn run(mut self, commands: &Receiver<Command>) {
        let mut next_tick = Instant::now();
        loop {
            match commands.recv_timeout(next_tick.saturating_duration_since(Instant::now())) {
                Ok(Command::Arrived(arrivals)) => self.take(&arrivals),
                Ok(Command::Create(new, asker, reply)) => drop(reply.send(self.create(*new, asker))),
                Ok(Command::Act(id, action, asker, reply)) => drop(reply.send(self.act(id, *action, asker))),
                Ok(Command::Ping(reply)) => drop(reply.send(())),
                Ok(Command::Reload) => (self.needs_reload, next_tick) = (true, Instant::now()),
                Ok(Command::Stop) | Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {}
            }
            if Instant::now() >= next_tick {
                self.tick();
                next_tick = Instant::now() + TICK;
            }
        }
    }

    fn reload(&mut self) -> Result<()> {
        let archive = self.store.archive()?;
        for id in archive.notes(key::RUNNING_TESTS, usize::MAX)? {
            unless_damaged(archive.test(id))?.flatten().into_iter().for_each(|test| self.adopt(test));
        }
        self.rigs.values_mut().for_each(|tracked| tracked.tracker = None);
        self.needs_reload = false;
        Ok(())
    }

    pub(crate) fn create(&mut self, new: NewTest, asker: impl Into<Asker>) -> Answer {
        let (archive, asker) = (self.store.archive()?, &asker.into());
        if let Some(id) = attempts::find(&archive, &asker.terms)? {
            return find_test(&archive, TestId(id));
        }
        if new.sample.map(|id| catalog::find::<Sample>(&archive, id)).transpose()?.is_some_and(|found| found.is_none())
        {
            return Err(Refusal::invalid("sample", "there is no such sample"));
        }
        let events = self.with_context(&archive, asker, |context| context.create(new))?;
        let id = TestId(archive.next_number(key::TESTS)?);
        let test = self.record(id, None, events, Some(asker), Change::default())?;
        self.move_on(test)
    }

    pub(crate) fn act(&mut self, id: TestId, mut action: Action, asker: impl Into<Asker>) -> Answer {
        let (archive, asker) = (self.store.archive()?, &asker.into());
        let test = find_test(&archive, id)?;
        if attempts::find(&archive, &asker.terms)?.is_some() {
            return Ok(test);
        }
        let mut change = Change::default();
        if let Action::Photograph(bytes) = &mut action {
            let (at, name) = (self.store.clock().now(), photo_name(id, test.photos));
            change.documents.push(Document { at, name, bytes: std::mem::take(bytes) });
        }
        let events = self.with_context(&archive, asker, |context| context.act(&test, action))?;
        if events.is_empty() {
            return Ok(test);
        }
        change.readings = self.typed_readings(&test, &events);
        // The tests of the sample that it leaves may have borrowed from it.
        if let Some(sample) =
            test.sample.filter(|_| events.iter().any(|(_, event)| matches!(event, Event::Moved { .. })))
        {
            catalog::tests_of_sample(&archive, sample)?.into_iter().try_for_each(|test| add_job(&mut change, test))?;
        }
        let test = self.record(id, Some(test), events, Some(asker), change)?;
        for run in test.runs.iter().filter(|run| run.mounted.is_some()) {
            let outcome = self.store.archive().and_then(|archive| self.show_corrected(&archive, &run.plan.rig));
            self.note_outcome(&run.plan.rig, outcome);
        }
        self.move_on(test)
    }

    fn with_context<T>(&self, archive: &Archive, asker: &Asker, decide: impl FnOnce(&Context) -> T) -> T {
        let setup = self.setup.get();
        let occupant = |rig: &str| self.rigs.get(rig).map(|tracked| tracked.test);
        let latest = |rig: &str, name: &str| {
            let channel = setup.channel(rig, name)?;
            let reading = self.board.lock().shown(channel.series)?;
            channel.base_value(reading.time, reading.raw).map(|_| reading.raw)
        };
        decide(&Context {
            config: &setup.config,
            now: self.store.clock().now(),
            archive,
            caller: &asker.profile,
            terms: &asker.terms,
            latest: &latest,
            occupant: &occupant,
        })
    }

    fn typed_readings(&self, test: &Test, events: &Events) -> Vec<(SeriesId, Reading)> {
        let (setup, stamp) = (self.setup.get(), self.store.clock().stamp_now());
        let mut readings = Vec::new();
        for (time, event) in events {
            let (Event::Typed { run, row, .. } | Event::Corrected { run, row, .. }) = event else { continue };
            let (time, flags) = (*time, Flags::TYPED);
            readings.extend(row.values.iter().filter_map(|(name, &raw)| {
                // A number that is in the series already counts again, so a correction that is taken back leaves no trace
                // in the results or their fingerprint.
                let run = test.runs.get(*run).filter(|run| !run.corrections.was_typed(time, name, raw))?;
                let channel = setup.channel(&run.plan.rig, name)?;
                Some((
                    channel.series,
                    Reading { time, received: stamp.at, device_time: None, raw, era: stamp.era, flags },
                ))
            }));
        }
        readings
    }

    /// Lets the trackers draw their conclusions from a request, so that its answer shows them.
    fn move_on(&mut self, test: Test) -> Answer {
        self.rigs.values_mut().filter(|tracked| tracked.test == test.id).for_each(|tracked| tracked.tracker = None);
        for (_, run) in test.active_runs() {
            let outcome = self.advance(&run.plan.rig);
            self.note_outcome(&run.plan.rig, outcome);
            self.show(&run.plan.rig);
        }
        Ok(self.store.archive()?.test(test.id)?.unwrap_or(test))
    }

    /// Commits events, together with the job of working out the test's results again.
    fn record(
        &mut self,
        id: TestId,
        mut test: Option<Test>,
        events: Events,
        asker: Option<&Asker>,
        mut change: Change,
    ) -> Result<Test> {
        let stamp = self.store.clock().stamp_now();
        let before = test.clone();
        for (at, event) in events {
            let by = asker.map(|asker| asker.profile.name.clone());
            let entry = Entry { at, recorded: None, era: stamp.era, by, event };
            change.event(subject::test(id), stamp.at, &entry)?;
            match &mut test {
                Some(test) => test.apply(&entry),
                None => test = Test::created_by(id, &entry),
            }
        }
        let test = test.ok_or_else(|| Error::Record(format!("test {id} has no kind")))?;
        index_test(&test, &mut change)?;
        add_job(&mut change, id)?;
        asker.map_or(Ok(()), |asker| attempts::put(&mut change, &asker.terms, id.0, stamp.at))?;
        self.store.commit(&change)?;
        self.board.lock().readings_stored += change.readings.len() as u64;
        self.announce_completions(before.as_ref(), &test);
        self.adopt(test.clone());
        Ok(test)
    }

    /// Has a rig show the last readings that stand of the run that is on it, or was last.
    fn show_corrected(&self, archive: &Archive, rig: &str) -> Result<()> {
        let id = self.rigs.get(rig).map(|tracked| tracked.test).or(self.departed.get(rig).map(|last| last.test));
        let test = id.map(|id| unless_damaged(archive.test(id))).transpose()?.flatten().flatten();
        let runs = test.into_iter().flat_map(|test| test.runs);
        let Some(run) = runs.filter(|run| run.plan.rig == rig).max_by_key(|run| run.mounted) else { return Ok(()) };
        let setup = self.setup.get();
        for config in setup.config.rig(rig).into_iter().flat_map(|rig| &rig.channels) {
            let Some(channel) = setup.channel(rig, &config.name) else { continue };
            let last_sent = || self.board.lock().latest.get(&channel.series).map(|latest| latest.reading);
            let (sent, is_logged) = (last_sent(), config.feed.is_some());
            if is_logged && run.corrections.is_empty() {
                self.board.lock().corrected.remove(&channel.series);
                continue;
            }
            let last = last_standing(archive, &run, channel, sent.filter(|_| is_logged).map(|sent| sent.time))?;
            if last_sent() == sent {
                self.board.lock().corrected.insert(channel.series, last);
            }
        }
        Ok(())
    }

    fn announce_completions(&self, before: Option<&Test>, test: &Test) {
        for (index, run) in test.runs.iter().enumerate() {
            let earlier = |number: usize| before?.runs.get(index)?.stages.get(number)?.completed;
            for (number, (stage, plan)) in run.stages.iter().zip(&run.plan.stages).enumerate() {
                if stage.completed.is_some() && earlier(number).is_none() {
                    let about = details([
                        ("test", test.id.to_string()),
                        ("step", (number + 1).to_string()),
                        ("phase", plan.phase.clone()),
                    ]);
                    self.alerts.announce(AlertKind::StepComplete, &run.plan.rig, about);
                }
            }
        }
    }

    /// Makes the tracked rigs agree with `test`.
    fn adopt(&mut self, test: Test) {
        let now = self.store.clock().now();
        let is_active = |tracked: &Tracked| test.active_runs().any(|(index, _)| index == tracked.run);
        for (rig, left) in self.rigs.extract_if(.., |_, tracked| tracked.test == test.id && !is_active(tracked)) {
            Tracked::clear_alerts(&self.alerts, &rig);
            self.board.set_run(&rig, None);
            let at = test.runs.get(left.run).and_then(|run| run.last_moment()).unwrap_or(now);
            self.departed.insert(rig, Departure::new(test.id, at));
        }
        for (index, run) in test.active_runs() {
            self.rigs.entry(run.plan.rig.clone()).or_insert_with(|| Tracked::new(test.id, index, now));
        }
        if test.active_runs().next().is_some() {
            self.tests.insert(test.id, test);
        } else {
            self.tests.remove(&test.id);
        }
    }

    pub(super) fn take(&mut self, arrivals: &[Arrival]) {
        let now = self.store.clock().now();
        for Arrival { rig, channel, number, time, raw } in arrivals {
            if let Some(departure) = self.departed.get_mut(&**rig) {
                departure.on_reading(*time);
            }
            let Some(tracked) = self.rigs.get_mut(&**rig) else { continue };
            tracked.last_arrival = now;
            let value = channel.base_value(*time, *raw);
            if let Some(decision) =
                value.and_then(|value| tracked.feed(channel.series, *number, &channel.column, *time, value))
            {
                let outcome = self.decide(rig, decision).and_then(|()| self.catch_up(rig));
                self.note_outcome(rig, outcome);
            }
        }
    }

    /// Records a tracker's decision, and any start that follows from it at once.
    fn decide(&mut self, rig: &str, decision: Decision) -> Result<()> {
        let Some(tracked) = self.rigs.get_mut(rig) else { return Ok(()) };
        let (id, run) = (tracked.test, tracked.run);
        tracked.tracker.take_if(|_| matches!(decision, Decision::Began { .. }));
        self.record(id, self.tests.get(&id).cloned(), vec![decision.event(run)], None, Change::default())?;
        self.decide_at_once(rig)
    }

    fn decide_at_once(&mut self, rig: &str) -> Result<()> {
        let due = self.rigs.get(rig).and_then(|tracked| tracked.tracker.as_ref()).and_then(Tracker::due_at_once);
        due.map_or(Ok(()), |decision| self.decide(rig, decision))
    }

    /// Rebuilds a rig's tracker from the journal, once for each stage that turns out to have begun.
    fn catch_up(&mut self, rig: &str) -> Result<()> {
        while let Some(tracked) = self.rigs.get_mut(rig).filter(|tracked| tracked.tracker.is_none()) {
            let id = tracked.test;
            let from = self.tests.get(&id).and_then(|test| tracked.restart(test));
            let from = from.ok_or_else(|| Error::Record(format!("test {id} has a stage that cannot be tracked")))?;
            self.decide_at_once(rig)?;
            self.replay(rig, from)?;
        }
        Ok(())
    }

    fn replay(&mut self, rig: &str, from: Timestamp) -> Result<()> {
        // Readings reach the engine before they reach the disk.
        self.store.flush()?;
        let archive = self.store.archive()?;
        let (mut channels, tracker) =
            (archive.channels(rig)?, self.rigs.get(rig).and_then(|tracked| tracked.tracker.as_ref()));
        channels.retain(|channel| tracker.is_some_and(|tracker| tracker.follows(&channel.column)));
        let run = self.rigs.get(rig).and_then(|tracked| self.tests.get(&tracked.test)?.runs.get(tracked.run));
        let corrections = run.map(|run| run.corrections.clone()).unwrap_or_default();
        let mut last_numbers: BTreeMap<SeriesId, u64> = BTreeMap::new();
        for measurement in legible(standing(&archive, &corrections, &Vec::from_iter(&channels), from..=Timestamp::MAX)?)
        {
            let measurement = measurement?;
            let Some(tracked) = self.rigs.get_mut(rig).filter(|tracked| tracked.tracker.is_some()) else {
                return Ok(());
            };
            let channel = measurement.channel;
            last_numbers
                .entry(channel.series)
                .and_modify(|last| *last = measurement.number.max(*last))
                .or_insert(measurement.number);
            let feed =
                |value| tracked.feed(channel.series, measurement.number, &channel.column, measurement.time, value);
            measurement.base_value().and_then(feed).map_or(Ok(()), |decision| self.decide(rig, decision))?;
        }
        if let Some(tracked) = self.rigs.get_mut(rig) {
            last_numbers.into_iter().for_each(|(series, number)| tracked.mark_seen(series, number));
        }
        Ok(())
    }

    pub(super) fn tick(&mut self) {
        let outcome = if self.needs_reload { self.reload() } else { self.recompute_outdated() };
        self.note_outcome("", outcome);
        let started = Instant::now();
        let rigs: Vec<_> = self.rigs.iter().map(|(rig, tracked)| (rig.clone(), tracked.tracker.is_some())).collect();
        for (rig, is_caught_up) in rigs {
            // After a start every rig has a stage to replay, and ingest would be held up if they all did so at once.
            if is_caught_up || started.elapsed() < TICK {
                let outcome = self.advance(&rig);
                self.note_outcome(&rig, outcome);
            }
            self.show(&rig);
        }
    }

    fn advance(&mut self, rig: &str) -> Result<()> {
        self.catch_up(rig)?;
        let now = self.store.clock().now();
        let decision = self.rigs.get_mut(rig).and_then(|tracked| tracked.tick(self.tests.get(&tracked.test)?, now));
        decision.map_or(Ok(()), |decision| self.decide(rig, decision))?;
        self.catch_up(rig)
    }

    fn show(&mut self, rig: &str) {
        if let Some(tracked) = self.rigs.get_mut(rig)
            && let Some(test) = self.tests.get(&tracked.test)
            && let Some(run) = test.runs.get(tracked.run)
        {
            self.board.set_run(rig, Some(tracked.status(test, run, self.store.clock().now())));
            if tracked.tracker.is_some() {
                tracked.alert(&self.alerts, run);
            }
        }
    }

    /// Works a test out again if a backlog has brought readings for a run that had already left its rig.
    fn recompute_outdated(&mut self) -> Result<()> {
        for departure in self.departed.values_mut().filter(|departure| departure.is_due()) {
            self.store.commit_and_recompute(departure.test, Change::default())?;
            departure.mark_recomputed();
        }
        Ok(())
    }

    /// After a failure the rig's tracker is rebuilt at the next tick, so a decision that was not recorded is made again.
    fn note_outcome(&mut self, rig: &str, outcome: Result<()>) {
        let Err(error) = outcome else { return };
        if let Some(tracked) = self.rigs.get_mut(rig) {
            tracked.tracker = None;
        }
        let message = error.to_string();
        if self.last_failure.as_ref() != Some(&message) {
            tracing::error!(rig, "cannot move a test on, and will keep trying: {message}");
        }
        self.last_failure = Some(message);
    }
}

fn find_test(archive: &Archive, id: TestId) -> Answer {
    archive.test(id)?.ok_or_else(|| Refusal::NotFound(format!("test {id}")))
}
