//! Checks, issues and revises reports. `model/report.rs` says how long a signature holds.

#[cfg(test)]
mod tests;

use jiff::civil::Date;
use lempung_journal::{Change, Document, Head, Key};
use lempung_reporter::{Imprint, Revision, Status};
use parking_lot::Mutex;

use crate::config::Config;
use crate::model::{Check, Issued, Outcome, Outdated, Profile, Refusal, ReportEvent, TestId, Witness, required};
use crate::results::files::{self, Files};
use crate::results::{Evaluation, Evaluator, changed_results, evidence};
use crate::store::{Archive, CurrentSetup, Records, Store, issued_name, key, subject};
use crate::{Error, SOFTWARE};

pub(crate) struct Issuer {
    store: Store,
    setup: CurrentSetup,
    evaluator: Evaluator,
    /// Held while a report is signed, so that no two get one number.
    signing: Mutex<()>,
}

impl Issuer {
    pub fn new(store: Store, setup: CurrentSetup, evaluator: Evaluator) -> Self {
        Self { store, setup, evaluator, signing: Mutex::default() }
    }

    /// Records that `checker` has checked the draft with this fingerprint.
    pub fn check(&self, id: TestId, fingerprint: &str, checker: &Profile) -> Result<(), Refusal> {
        let _one_at_a_time = self.signing.lock();
        let seen = self.as_seen(&self.store.archive()?, id, fingerprint)?;
        let checked = ReportEvent::Checked(Check {
            by: checker.name.clone(),
            signed: checker.full_name.clone(),
            fingerprint: fingerprint.to_owned(),
            software: SOFTWARE.to_owned(),
            method_revision: seen.test.kind.revision,
        });
        match seen.issued() {
            // An issued report is checked again only to reissue it as newer software works it out.
            Some(issued) if issued.predates_upgrade(seen.test.kind) => {
                self.commit(id, Change::default(), &[ReportEvent::RevisionOpened { by: checker.name.clone() }, checked])
            }
            None if seen.status() == Status::Draft => self.commit(id, Change::default(), &[checked]),
            _ => Ok(()),
        }
    }

    /// Has the issued report with this fingerprint drafted again by today's method, to be checked and issued as a revision.
    pub fn open_revision(&self, id: TestId, fingerprint: &str, manager: &Profile) -> Result<(), Refusal> {
        let _one_at_a_time = self.signing.lock();
        let seen = self.as_seen(&self.store.archive()?, id, fingerprint)?;
        match seen.signatures.issued.last() {
            None => Err(Refusal::Conflict("no report of this test has been issued".to_owned())),
            Some(_) if seen.status() != Status::Issued => Ok(()),
            Some(issued) if !issued.predates_upgrade(seen.test.kind) => {
                Err(Refusal::Conflict("today's method issued this report; correct the test to revise it".to_owned()))
            }
            Some(_) => self.commit(id, Change::default(), &[ReportEvent::RevisionOpened { by: manager.name.clone() }]),
        }
    }

    /// Takes a test's issued report off the list of outdated ones, and records why it need not be revised.
    pub fn keep(&self, id: TestId, reason: &str, manager: &Profile) -> Result<(), Refusal> {
        let _one_at_a_time = self.signing.lock();
        let Some(Outdated { differences, .. }) = self.store.archive()?.note(&key::outdated(id))? else {
            return Err(Refusal::Conflict(format!("no issued report of test {id} is listed as outdated")));
        };
        let (by, reason) = (manager.name.clone(), required("reason", reason.trim().to_owned())?);
        let mut change = Change::default();
        change.remove_note(key::outdated(id));
        self.commit(id, change, &[ReportEvent::Kept { by, reason, differences }])
    }

    /// Numbers the checked report with this fingerprint and stores it for good. A revision needs its `reason`.
    pub fn issue(&self, id: TestId, fingerprint: &str, reason: &str, approver: &Profile) -> Result<Issued, Refusal> {
        let _one_at_a_time = self.signing.lock();
        // Sealing puts the report's readings on the hash chain ahead of it, and the report carries the head after them.
        self.store.seal()?;
        self.store.sign()?;
        let (present, setup, at) = (self.store.archive()?, self.setup.get(), self.store.clock().now());
        let position = present.journal.position().map_err(Error::from)?;
        let (archive, config) = (present.at(position.clone())?, &setup.config);
        let seen = self.as_seen(&archive, id, fingerprint)?;
        match (seen.status(), seen.issued()) {
            (Status::Checked, _) => {}
            (_, Some(issued)) => return Ok(issued.clone()),
            (_, None) => return Err(Refusal::Conflict("the report must be checked first".to_owned())),
        }
        let revision = seen.signatures.issued.last().map(|replaced| revision_of(replaced, reason)).transpose()?;
        let day = config.time_zone.to_datetime(at).date();
        let (report_id, serial, number) = next_number(&archive, config, day)?;
        let imprint = Imprint {
            number: Some(number),
            date: Some(day),
            status: Status::Issued,
            revision,
            approver: Some(approver.full_name.clone()),
            ..seen.draft_imprint(&archive, &config.site)?
        };
        let head = Head::last_signed(self.store.directory())
            .map_err(Error::from)?
            .map(|head| Witness { head, report: Some(report_id) });
        let evidence = seen.evidence(&config.lab, &imprint, head.as_ref(), self.store.directory()).map_err(
            |error| match error {
                Error::Refused(reason) => Refusal::Conflict(reason),
                other => other.into(),
            },
        )?;
        let issued = Issued {
            id: report_id,
            serial,
            test: id,
            at,
            by: approver.name.clone(),
            imprint,
            software: SOFTWARE.to_owned(),
            method_revision: seen.test.kind.revision,
            time_zone: config.time_zone.iana_name().map(str::to_owned),
            utc_offset_seconds: config.time_zone.to_offset(at).seconds(),
            position,
            files: evidence.iter().map(|(name, bytes)| (name.clone(), files::digest(bytes))).collect(),
        };
        self.commit(id, stored(&self.store, &issued, evidence)?, &[ReportEvent::Issued(Box::new(issued.clone()))])?;
        self.store.seal_and_sign();
        Ok(issued)
    }

    /// The test, provided that its sheet and its results are still what the signer saw.
    fn as_seen(&self, archive: &Archive, id: TestId, fingerprint: &str) -> Result<Evaluation, Refusal> {
        let evaluation = self.evaluator.evaluate(archive, &self.setup.get().config.time_zone, id)?;
        let evaluation = evaluation.ok_or_else(|| Refusal::NotFound(format!("test {id}")))?;
        evaluation.test.ended().ok_or_else(|| Refusal::Conflict("the test has not ended".to_owned()))?;
        // An upgrade changes results and leaves the fingerprint alone.
        let is_shown = |shown: Outcome| changed_results(&shown.analysis, &evaluation.results).is_empty();
        if evaluation.fingerprint != fingerprint || !archive.outcome(id)?.is_some_and(is_shown) {
            // Whatever changed it, the stored draft must catch up.
            self.store.commit_and_recompute(id, Change::default())?;
            return Err(Refusal::Conflict(
                "the report has changed since that draft; read the new one first".to_owned(),
            ));
        }
        Ok(evaluation)
    }

    fn commit(&self, id: TestId, mut change: Change, events: &[ReportEvent]) -> Result<(), Refusal> {
        events.iter().try_for_each(|event| change.event(subject::reports(id), self.store.clock().now(), event))?;
        Ok(self.store.commit_and_recompute(id, change)?)
    }
}

/// The change that lists a report and stores its files, with its record signed.
fn stored(store: &Store, issued: &Issued, evidence: Files) -> crate::Result<Change> {
    let record = files::pretty(issued)?;
    let signature = Key::read(store.directory())?.sign(&record).to_vec();
    let signed = [(evidence::ISSUE.to_owned(), record), (evidence::ISSUE_SIGNATURE.to_owned(), signature)];
    let mut change = Change::default();
    for (file, bytes) in evidence.into_iter().chain(signed) {
        change.documents.push(Document { at: issued.at, name: issued_name(issued.id, &file), bytes });
    }
    change.note(key::numbered(key::ISSUED, issued.id), issued)?;
    change.remove_note(key::outdated(issued.test));
    change.note(key::report_number(issued.number()), &issued.id)?;
    Ok(change)
}

fn revision_of(replaced: &Issued, reason: &str) -> Result<Revision, Refusal> {
    let reason = required("reason", reason.trim().to_owned())?;
    let number = replaced.imprint.revision.as_ref().map_or(1, |earlier| earlier.number.saturating_add(1));
    Ok(Revision { number, replaces: replaced.number().to_owned(), reason })
}

/// The next report's id, serial and number. A number is never used twice, even if the pattern has changed.
fn next_number(archive: &Archive, config: &Config, day: Date) -> crate::Result<(u32, u32, String)> {
    let last: Option<Issued> = archive.notes(key::ISSUED, 1)?.pop();
    let is_same_series = |last: &&Issued| {
        !config.numbering.is_yearly() || last.imprint.date.is_some_and(|date| date.year() == day.year())
    };
    let mut serial = last.as_ref().filter(is_same_series).map_or(0, |last| last.serial);
    loop {
        serial = serial.saturating_add(1);
        let number = config.numbering.number(serial, day, &config.site);
        let key = key::report_number(&number);
        if !archive.journal.used_keys(&key).any(|used| used.is_ok_and(|used| used == key)) {
            return Ok((archive.next_number(key::ISSUED)?, serial, number));
        }
    }
}
