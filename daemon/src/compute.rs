//! Works out results and reports, on a thread of its own so that ingest never waits for a curve fit or for Typst.
//!
//! Its queue is in the journal: a job is committed with the event that calls for it and removed with its results, so a
//! crash in between loses nothing.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;

use jiff::Timestamp;
use lempung_journal::{Change, Document};
use lempung_reporter::Status;
use lempung_soil::quantity::Length;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::alerts::{AlertKind, details};
use crate::analysis_json;
use crate::archive::Archive;
use crate::lab::Lab;
use crate::live::{Test, TestId, assemble};
use crate::record::{Records, key, report_name, subject};
use crate::reports::Signatures;
use crate::{Result, SOFTWARE, catalog};

const RETRY: Duration = Duration::from_secs(2);

/// A test's results as they stood after one of its events.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub computed: Timestamp,
    /// How many events the test had had.
    pub version: usize,
    pub software: String,
    /// What `lempung analyze --json` prints for the test's sheet.
    pub analysis: Json,
    pub fingerprint: String,
    pub has_report: bool,
    /// Turns the forecast for the running step into a cv.
    pub drainage_path_mm: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub test: TestId,
    key: String,
}

/// Tells the thread that there may be jobs.
pub(crate) struct Waker(SyncSender<()>);

impl Waker {
    pub fn new() -> (Self, Receiver<()>) {
        let (sender, receiver) = mpsc::sync_channel(1);
        (Self(sender), receiver)
    }

    pub fn wake(&self) {
        // If the channel is full, a wake-up is on its way already.
        self.0.try_send(()).ok();
    }
}

/// Asks for a test to be worked out again.
pub(crate) fn add_job(change: &mut Change, test: TestId) -> Result<()> {
    // Each request has a key of its own, so that finishing one does not remove another that came meanwhile.
    let key = format!("{}{test}/{}", key::JOBS, Timestamp::now().as_nanosecond());
    change.note(key.clone(), &Job { test, key })
}

/// Commits `change` with a job for `test`, and wakes the worker.
pub(crate) fn request(lab: &Lab, test: TestId, mut change: Change) -> Result<()> {
    add_job(&mut change, test)?;
    lab.commit(&change)?;
    lab.jobs.wake();
    Ok(())
}

pub(crate) fn run(lab: &Lab, wakes: &Receiver<()>) {
    let mut was_failing = false;
    while !lab.is_stopping() {
        let outcome = do_jobs(lab);
        if let (Err(error), false) = (&outcome, was_failing) {
            tracing::error!("cannot work out results, and will keep trying: {error}");
        }
        was_failing = outcome.is_err();
        wakes.recv_timeout(if was_failing { RETRY } else { Duration::MAX }).ok();
    }
}

fn do_jobs(lab: &Lab) -> Result<()> {
    let mut keys: BTreeMap<TestId, Vec<String>> = BTreeMap::new();
    for job in lab.archive()?.notes::<Job>(key::JOBS, usize::MAX)? {
        keys.entry(job.test).or_default().push(job.key);
    }
    // Newest first, since somebody may be standing at that rig. One test's failure does not hold up the others.
    let waiting = keys.into_iter().rev().take_while(|_| !lab.is_stopping());
    waiting.map(|(id, keys)| do_job(lab, id, keys)).fold(Ok(()), Result::and)
}

fn do_job(lab: &Lab, id: TestId, keys: Vec<String>) -> Result<()> {
    let archive = lab.archive()?;
    let mut change = Change::default();
    keys.into_iter().for_each(|key| change.remove_note(key));
    if let Some(test) = archive.test(id)? {
        work_out(lab, &archive, &test, &mut change)?;
    }
    lab.commit(&change)?;
    // The change may hold jobs for the tests that borrow from this one.
    lab.jobs.wake();
    Ok(())
}

fn work_out(lab: &Lab, archive: &Archive, test: &Test, change: &mut Change) -> Result<()> {
    let (setup, now) = (lab.setup(), lab.clock.now());
    let assembled = assemble(archive, test, &setup.config.time_zone, now)?;
    let analysis = lempung_soil::analyze(&assembled.sheet);
    let signatures = Signatures::of(archive, test.id)?;
    let is_issued = signatures.status(&assembled.fingerprint) == Status::Issued;
    let imprint = signatures.draft_imprint(archive, &setup.config.site, test, &assembled)?;
    let draft = (test.ended().is_some() && !is_issued)
        .then(|| setup.reporter.pdf(&assembled.sheet, &analysis, &imprint))
        .transpose();
    let failure = draft.as_ref().err().map(|error| details([("reason", error.to_string())]));
    lab.alerts.set(AlertKind::ReportFailed, &format!("test {}", test.id), failure);
    let draft = draft.ok().flatten();
    let outcome = Outcome {
        computed: now,
        version: test.version,
        software: SOFTWARE.to_owned(),
        analysis: analysis_json(&assembled.sheet, &analysis),
        has_report: is_issued || draft.is_some(),
        drainage_path_mm: lempung_soil::consolidation::drainage_path(&assembled.sheet).map(Length::to_mm),
        fingerprint: assembled.fingerprint,
    };
    // The journal keeps every version, so what has not changed is not stored again.
    let name = report_name(test.id);
    if let Some(bytes) = draft
        && archive.journal.document(&name)?.is_none_or(|stored| stored.bytes != bytes)
    {
        change.documents.push(Document { at: now, name, bytes });
    }
    let last_outcome = archive.note::<Outcome>(&key::results(test.id))?;
    if last_outcome.clone().is_some_and(|last| Outcome { computed: now, ..last } == outcome) {
        return Ok(());
    }
    if test.ended().is_some() || last_outcome.is_some_and(|last| last.has_report) {
        catalog::lending::borrowers(archive, test)?.into_iter().try_for_each(|borrower| add_job(change, borrower))?;
    }
    change.event(subject::results(test.id), now, &outcome)?;
    change.note(key::results(test.id), &outcome)
}
