//! Works out results and drafts, on a thread of its own so that ingest never waits for a curve fit or for Typst.

mod set_aside;
#[cfg(test)]
mod tests;
pub(crate) mod upgrade;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use lempung_journal::{Change, Document};
use lempung_soil::quantity::Length;

use self::set_aside::MOST_ATTEMPTS;
use crate::model::{AlertKind, Outcome, ReportEvent, Shutdown, TestId, details};
use crate::results::{Evaluation, Evaluator, borrowers, changed_results, outdated};
use crate::store::{Alerts, Archive, CurrentSetup, Job, Records, Setup, Store, add_job, key, report_name, subject};
use crate::worker::Stop;
use crate::worker::typesetting::watched;
use crate::{Error, Result, SOFTWARE};

const TYPESETTING: &str = "typesetting its report";
const RETRY: Duration = Duration::from_secs(2);
/// How often the templates are looked at while a job is set aside.
const LOOK_FOR_MENDS: Duration = Duration::from_secs(5);
/// How often a wait for a job looks up to see whether the daemon is stopping.
const POLL: Duration = Duration::from_millis(100);

pub(crate) struct Computing {
    pub store: Store,
    pub setup: CurrentSetup,
    pub evaluator: Evaluator,
    pub alerts: Alerts,
    pub shutdown: Shutdown,
}

impl Computing {
    pub fn run(&self) {
        let mut was_failing = false;
        while !self.shutdown.has_begun() {
            let outcome = self.work();
            if let (Err(error), false) = (&outcome, was_failing) {
                tracing::error!("cannot work out results, and will keep trying: {error}");
            }
            was_failing = outcome.is_err();
            let (started, mut looked) = (Instant::now(), Instant::now());
            let is_over = || self.shutdown.has_begun() || was_failing && started.elapsed() >= RETRY;
            while !self.store.wait_for_job(POLL) && !is_over() {
                if looked.elapsed() >= LOOK_FOR_MENDS {
                    self.queue_mended()
                        .unwrap_or_else(|error| tracing::debug!("cannot look at what is set aside: {error}"));
                    looked = Instant::now();
                }
            }
        }
    }

    /// Works through the queue once. One old test at a time then joins it, so a running test waits for no more than that.
    pub fn work(&self) -> Result<()> {
        let done = self.do_jobs();
        if self.shutdown.has_begun() { done } else { done.and(upgrade::queue_next(&self.store)) }
    }

    fn do_jobs(&self) -> Result<()> {
        let mut keys: BTreeMap<TestId, Vec<String>> = BTreeMap::new();
        for job in self.store.archive()?.notes::<Job>(key::JOBS, usize::MAX)? {
            keys.entry(job.test).or_default().push(job.key);
        }
        // Newest first, since somebody may be standing at that rig. One test's failure does not hold up the others.
        let waiting = keys.into_iter().rev().take_while(|_| !self.shutdown.has_begun());
        waiting.map(|(id, keys)| self.do_job(id, keys)).fold(Ok(()), Result::and)
    }

    fn do_job(&self, id: TestId, keys: Vec<String>) -> Result<()> {
        let (archive, attempt) = (self.store.archive()?, self.begin_attempt(id));
        let work = || {
            let mut change = Change::default();
            self.work_out(&archive, id, &mut change).map(|()| change)
        };
        let outcome = if attempt.number > MOST_ATTEMPTS {
            Err(Error::Refused(format!("the daemon stopped {MOST_ATTEMPTS} times while it was working on it")))
        } else {
            let panicked =
                |_| Err(Error::Refused("Lempung met a fault of its own; the log has the details".to_owned()));
            catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(panicked)
        };
        let mut change = match outcome {
            Err(Error::Refused(reason)) => self.give_up(&archive, id, reason)?,
            outcome => outcome?,
        };
        keys.into_iter().for_each(|key| change.remove_note(key));
        self.store.commit(&change).map(drop)
    }

    fn work_out(&self, archive: &Archive, id: TestId, change: &mut Change) -> Result<()> {
        let setup = self.setup.get();
        let Some(evaluation) = self.evaluator.evaluate(archive, &setup.config.time_zone, id)? else { return Ok(()) };
        let last = archive.outcome(id)?;
        if has_changed_under_check(&evaluation, last.as_ref()) {
            change.event(subject::reports(id), self.store.clock().now(), &ReportEvent::CheckWithdrawn)?;
            return add_job(change, id);
        }
        let has_report = match evaluation.issued() {
            Some(_) => self.set_aside(archive, &evaluation.test, None, None, change).map(|()| true)?,
            None => self.draft(archive, &setup, &evaluation, change)?,
        };
        self.compare_issued(archive, &evaluation, change)?;
        self.store_results(archive, evaluation, has_report, last, change)
    }

    /// For a test that has not even results. Those that borrow from it fare the same, until it is aborted.
    fn give_up(&self, archive: &Archive, id: TestId, reason: String) -> Result<Change> {
        let mut change = Change::default();
        if let Some(test) = archive.test(id)? {
            self.set_aside(archive, &test, Some(reason), None, &mut change)?;
            borrowers(archive, &test)?.into_iter().try_for_each(|borrower| add_job(&mut change, borrower))?;
        }
        Ok(change)
    }

    /// Typesets the draft of a test that has ended, and says whether there is one.
    fn draft(&self, archive: &Archive, setup: &Setup, evaluation: &Evaluation, change: &mut Change) -> Result<bool> {
        let id = evaluation.test.id;
        let known = self.known_stop(archive, id, &evaluation.fingerprint)?;
        let typeset = |_| watched(&setup.reporter, |reporter| evaluation.pdf(archive, reporter, &setup.config.site));
        let (draft, stop) = match evaluation.test.ended().filter(|_| known.is_none()).map(typeset).transpose() {
            Ok(draft) => (draft, known),
            // The job stays in the queue.
            Err(stop @ Stop::NoWorker(_)) => {
                self.alerts.set(
                    AlertKind::ReportFailed,
                    &format!("test {id}"),
                    Some(details([("reason", stop.to_string())])),
                );
                return Err(stop.into_error(TYPESETTING));
            }
            Err(stop) => (None, Some(stop.into_error(TYPESETTING).to_string())),
        };
        self.set_aside(archive, &evaluation.test, stop, Some(&evaluation.fingerprint), change)?;
        let failure = match &draft {
            Some(Err(Error::Refused(reason))) => Some(details([("reason", reason.clone())])),
            _ => None,
        };
        self.alerts.set(AlertKind::ReportFailed, &format!("test {id}"), failure);
        let bytes = match draft {
            None | Some(Err(Error::Refused(_))) => return Ok(false),
            Some(typeset) => typeset?,
        };
        // The journal keeps every version, so what has not changed is not stored again.
        let name = report_name(id);
        if archive.journal.document(&name).ok().flatten().is_none_or(|stored| stored.bytes != bytes) {
            change.documents.push(Document { at: self.store.clock().now(), name, bytes });
        }
        Ok(true)
    }

    /// Lists the test's last issued report for as long as today's method would give it other figures, unless a manager has accepted them.
    fn compare_issued(&self, archive: &Archive, evaluation: &Evaluation, change: &mut Change) -> Result<()> {
        let Some(issued) = evaluation.signatures.issued.last() else { return Ok(()) };
        let is_old = issued.predates_upgrade(evaluation.test.kind);
        let (key, found) = (key::outdated(issued.test), is_old.then(|| outdated(&self.evaluator, archive, issued)));
        match found
            .transpose()?
            .flatten()
            .filter(|found| found.differences != evaluation.signatures.accepted_differences)
        {
            Some(outdated) => change.note(key, &outdated)?,
            None => change.remove_note(key),
        }
        Ok(())
    }

    fn store_results(
        &self,
        archive: &Archive,
        evaluation: Evaluation,
        has_report: bool,
        last: Option<Outcome>,
        change: &mut Change,
    ) -> Result<()> {
        let software = evaluation.issued().map_or(SOFTWARE, |issued| &issued.software).to_owned();
        let (Evaluation { test, sheet, fingerprint, results, .. }, now) = (evaluation, self.store.clock().now());
        let outcome = Outcome {
            computed: now,
            version: test.version,
            software,
            analysis: results,
            has_report,
            drainage_path_mm: lempung_soil::consolidation::drainage_path(&sheet).map(Length::to_mm),
            fingerprint,
        };
        let had_report = last.as_ref().is_some_and(|last| last.has_report);
        if last.is_some_and(|last| Outcome { computed: now, ..last } == outcome) {
            return Ok(());
        }
        if test.ended().is_some() || had_report {
            borrowers(archive, &test)?.into_iter().try_for_each(|borrower| add_job(change, borrower))?;
        }
        change.event(subject::results(test.id), now, &outcome)
    }
}

/// Whether an upgrade has given a checked draft other results than its checker saw.
fn has_changed_under_check(evaluation: &Evaluation, last: Option<&Outcome>) -> bool {
    let check = evaluation.signatures.check_of(&evaluation.fingerprint);
    check.is_some_and(|check| check.predates_upgrade(evaluation.test.kind))
        && last.is_some_and(|last| !changed_results(&last.analysis, &evaluation.results).is_empty())
}
