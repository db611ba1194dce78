//! The daemon's part: it makes each night as that falls due, sees to the tasks, and raises what fails.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};

use super::log::{Log, Night};
use super::make::{Trigger, make};
use super::schedule::last_due;
use super::tasks;
use crate::Result;
use crate::model::{AlertKind, Refusal, Shutdown, details};
use crate::store::raise_damage;
use crate::store::{Alerts, Clock, CurrentSetup, Setup};

const TICK: Duration = Duration::from_millis(100);
/// A night that is due waits until the clock has gone this long without a leap. That lets a clock being set come to rest,
/// and spares a simulation the days that it races through.
const SETTLING: Duration = Duration::from_secs(2);
const LEAP: SignedDuration = SignedDuration::from_secs(5);
const FIRST_PAUSE: Duration = Duration::from_secs(1);
/// Mail servers lock an account whose password is tried too often.
const LONGEST_PAUSE: Duration = Duration::from_secs(30 * 60);
/// How long a stop waits to hear that what was sent has arrived, so that it is not sent again at the next start.
const LAST_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct Nightly {
    pub clock: Clock,
    pub setup: CurrentSetup,
    pub alerts: Alerts,
    pub shutdown: Shutdown,
}

struct Scheduler<'a> {
    nightly: &'a Nightly,
    setup: Arc<Setup>,
    last_tick: Timestamp,
    due: Date,
    newest_id: u32,
    making: Attempts,
    tasks: Attempts,
    /// Tasks have a thread of their own, which neither a night nor a stop need wait for.
    runner: Option<JoinHandle<Result<bool>>>,
}

#[derive(Default)]
struct Attempts {
    next: Option<Instant>,
    pause: Duration,
    /// What kept the last one from being made at all.
    error: Option<String>,
}

impl Nightly {
    /// Runs until the daemon stops.
    pub fn run(&self) {
        let (setup, now) = (self.setup.get(), self.clock.now());
        let (due, making, tasks) = (due_at(now, &setup), Attempts::default(), Attempts::default());
        let mut scheduler =
            Scheduler { nightly: self, setup, last_tick: now, due, newest_id: 0, making, tasks, runner: None };
        scheduler.start_afresh();
        while !self.shutdown.has_begun() {
            scheduler.tick();
            std::thread::sleep(TICK);
        }
        let stopped = Instant::now();
        while scheduler.runner.as_ref().is_some_and(|runner| !runner.is_finished()) && stopped.elapsed() < LAST_WAIT {
            std::thread::sleep(TICK / 10);
        }
    }

    /// Makes a night apart from the schedule. Its tasks follow on the scheduler's thread.
    pub fn make_extra(&self) -> std::result::Result<Night, Refusal> {
        let (setup, is_stopping) = (self.setup.get(), || self.shutdown.has_begun());
        let night = make(&setup.config, &setup.reporter, Trigger::Extra, self.clock.now(), &is_stopping)?;
        night.ok_or_else(|| Refusal::Unavailable("the daemon is stopping".to_owned()))
    }
}

fn due_at(now: Timestamp, setup: &Setup) -> Date {
    last_due(&setup.config.time_zone, setup.config.nightly.at, now)
}

impl Scheduler<'_> {
    fn start_afresh(&mut self) {
        self.making.begin_after(Duration::ZERO);
        self.tasks.begin_after(Duration::ZERO);
    }

    fn tick(&mut self) {
        let setup = self.nightly.setup.get();
        if !Arc::ptr_eq(&setup, &self.setup) {
            self.setup = setup.clone();
            self.start_afresh();
        }
        let now = self.nightly.clock.now();
        let due = due_at(now, &setup);
        let has_leapt = now.duration_since(std::mem::replace(&mut self.last_tick, now)).abs() > LEAP;
        if std::mem::replace(&mut self.due, due) != due || has_leapt && self.making.next.is_some() {
            self.making.begin_after(SETTLING);
        }
        if self.making.take_due() {
            let made =
                make(&setup.config, &setup.reporter, Trigger::Scheduled, now, &|| self.nightly.shutdown.has_begun());
            // The daemon mends the copies of notes by itself.
            let faults = made
                .iter()
                .flatten()
                .flat_map(|night| &night.journal.faults)
                .filter(|fault| !fault.contains(": the note "));
            faults.for_each(|fault| raise_damage(&self.nightly.alerts, fault));
            self.making.ended(made.map(|_| false));
            self.raise_failures();
        }
        // A night may also come from `lempung nightly` or from a request.
        while Log::of(&setup.config).has(self.newest_id.saturating_add(1)) {
            self.newest_id += 1;
            self.tasks.begin_after(Duration::ZERO);
        }
        if let Some(runner) = self.runner.take_if(|runner| runner.is_finished()) {
            self.tasks.ended(runner.join().unwrap_or(Ok(true)));
            self.raise_failures();
        }
        if self.runner.is_none() && self.tasks.take_due() {
            match std::thread::Builder::new().spawn(move || tasks::run(&setup.config, setup.reporter.locale())) {
                Ok(runner) => self.runner = Some(runner),
                Err(error) => self.tasks.ended(Err(error.into())),
            }
        }
    }

    fn raise_failures(&mut self) {
        let (config, alerts) = (&self.setup.config, &self.nightly.alerts);
        // Somebody may have thinned out the log.
        let newest = Log::of(config).nights(None, 1).ok().and_then(|mut nights| nights.pop());
        if let Some(night) = newest.filter(|night| night.id != self.newest_id) {
            self.newest_id = night.id;
            self.tasks.begin_after(Duration::ZERO);
        }
        let (mut failures, unreadable) = match tasks::failures(config) {
            Ok(failures) => (failures, None),
            Err(error) => (BTreeMap::new(), Some(error.to_string())),
        };
        let error = self.making.error.clone().or_else(|| self.tasks.error.clone()).or(unreadable);
        failures.extend(error.map(|error| ("files".to_owned(), error)));
        let failures: BTreeMap<_, _> =
            failures.into_iter().map(|(what, why)| (format!("nightly {what}"), format!("{what}: {why}"))).collect();
        for alert in alerts.open() {
            if alert.kind == AlertKind::NightlyFailed && !failures.contains_key(&alert.subject) {
                alerts.set(alert.kind, &alert.subject, None);
            }
        }
        for (subject, reason) in failures {
            if !alerts.is_open(AlertKind::NightlyFailed, &subject) {
                tracing::error!("part of the nightly run failed, and will be tried again: {reason}");
                alerts.set(AlertKind::NightlyFailed, &subject, Some(details([("reason", reason)])));
            }
        }
    }
}

impl Attempts {
    fn begin_after(&mut self, wait: Duration) {
        (self.next, self.pause) = (Instant::now().checked_add(wait), Duration::ZERO);
    }

    fn take_due(&mut self) -> bool {
        self.next.take_if(|next| *next <= Instant::now()).is_some()
    }

    /// `outcome` says whether anything is left to do.
    fn ended(&mut self, outcome: Result<bool>) {
        self.error = outcome.as_ref().err().map(ToString::to_string);
        if outcome.unwrap_or(true) && self.next.is_none() {
            self.pause = self.pause.saturating_mul(2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
            self.next = Instant::now().checked_add(self.pause);
        }
    }
}
