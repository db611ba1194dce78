//! Works out results and drafts, on a thread of its own so that ingest never waits for a curve fit or for Typst.

#[cfg(test)]
mod tests;
pub(crate) mod upgrade;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use lempung_journal::{Change, Document};
use lempung_soil::quantity::Length;

use crate::model::{AlertKind, Outcome, ReportEvent, Shutdown, TestId, details};
use crate::results::{Evaluation, Evaluator, borrowers, changed_results, outdated};
use crate::store::{Alerts, Archive, CurrentSetup, Job, Records, Setup, Store, add_job, key, report_name, subject};
use crate::{Error, Result, SOFTWARE};

const RETRY: Duration = Duration::from_secs(2);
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
            let started = Instant::now();
            let is_over = || self.shutdown.has_begun() || was_failing && started.elapsed() >= RETRY;
            while !self.store.wait_for_job(POLL) && !is_over() {}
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
        let (archive, setup) = (self.store.archive()?, self.setup.get());
        let mut change = Change::default();
        keys.into_iter().for_each(|key| change.remove_note(key));
        if let Some(evaluation) = self.evaluator.evaluate(&archive, &setup.config.time_zone, id)? {
            let last = archive.outcome(id)?;
            if has_changed_under_check(&evaluation, last.as_ref()) {
                change.event(subject::reports(id), self.store.clock().now(), &ReportEvent::CheckWithdrawn)?;
                return self.store.commit_and_recompute(id, change);
            }
            let has_report = evaluation.issued().is_some() || self.draft(&archive, &setup, &evaluation, &mut change)?;
            self.compare_issued(&archive, &evaluation, &mut change)?;
            self.store_results(&archive, evaluation, has_report, last, &mut change)?;
        }
        self.store.commit(&change).map(drop)
    }

    /// Typesets the draft of a test that has ended, and says whether there is one.
    fn draft(&self, archive: &Archive, setup: &Setup, evaluation: &Evaluation, change: &mut Change) -> Result<bool> {
        let id = evaluation.test.id;
        let draft = evaluation.test.ended().map(|_| evaluation.pdf(archive, &setup.reporter, &setup.config.site));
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
