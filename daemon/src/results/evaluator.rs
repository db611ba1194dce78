//! The one way from a test's id to its sheet, its results and its report.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use lempung_soil::kind::KINDS;
use lempung_soil::sample::{Lender, fill_from, may_lend};
use lempung_soil::{Kind, Sheet};

use super::assemble::{Assembled, assemble};
use super::describe::describe_sample;
use super::evaluation::Evaluation;
use super::stage_cache::StageCache;
use crate::model::{Issued, Signatures, Status, Test, TestId};
use crate::store::{Archive, Clock, Store, catalog};
use crate::{Error, Result, worker};

/// Its fingerprints take in the readings that were typed for a stage which was then undone.
const FIRST_RELEASE: &str = "0.1.0";

/// Clones share what they have read of dense stages.
#[derive(Clone)]
pub(crate) struct Evaluator {
    clock: Clock,
    cache: Arc<StageCache>,
}

/// The record as one evaluation sees it.
#[derive(Clone, Copy)]
struct Sources<'a> {
    archive: &'a Archive,
    cache: &'a StageCache,
    /// That of the dates in a sheet.
    zone: &'a TimeZone,
    now: Timestamp,
}

impl Evaluator {
    pub fn new(store: &Store) -> Self {
        Self { clock: store.clock().clone(), cache: Arc::new(StageCache::in_folder(store.directory())) }
    }

    /// For a command that runs without the daemon.
    pub fn at(now: Timestamp) -> Self {
        Self { clock: Clock::controlled(now), cache: Arc::default() }
    }

    /// A test as it was stored if its issued report stands, and otherwise as today's method works it out.
    pub fn evaluate(&self, archive: &Archive, zone: &TimeZone, id: TestId) -> Result<Option<Evaluation>> {
        let sources = self.sources(archive, zone);
        let Some(test) = archive.test(id)? else { return Ok(None) };
        let lenders = sources.lenders(&test)?;
        sources.evaluate(test, &lenders).map(Some)
    }

    /// A test with changes that have not been recorded, by today's method.
    pub fn preview(&self, archive: &Archive, zone: &TimeZone, test: Test) -> Result<Evaluation> {
        let sources = self.sources(archive, zone);
        let assembled = sources.assemble(&test, &sources.lenders(&test)?)?;
        Ok(Evaluation::worked_out(test, Signatures::default(), assembled))
    }

    /// What an issued report would say by today's method, from the record as it stood at its issue.
    pub fn redo(&self, archive: &Archive, issued: &Issued) -> Result<Evaluation> {
        let (test, assembled) = as_issued(archive, issued)?;
        Ok(Evaluation::worked_out(test, Signatures::default(), assembled))
    }

    fn sources<'a>(&'a self, archive: &'a Archive, zone: &'a TimeZone) -> Sources<'a> {
        Sources { archive, cache: &self.cache, zone, now: self.clock.now() }
    }
}

/// The test as the release that issued it read its events.
pub(crate) fn bundled_test(archive: &Archive, issued: &Issued) -> Result<Test> {
    let test = match issued.software.as_str() {
        FIRST_RELEASE => Test::with_undone_readings(issued.test, &archive.entries(issued.test)?),
        _ => archive.test(issued.test)?,
    };
    test.ok_or_else(|| Error::Record(format!("test {} is missing", issued.test)))
}

/// Puts the readings that a bundle's journal holds into the `base` sheet that was stored with its report.
pub(crate) fn reassemble(archive: &Archive, issued: &Issued, base: Sheet) -> Result<(Test, Assembled)> {
    let test = bundled_test(archive, issued)?;
    let assembled = assemble(base, archive, &StageCache::default(), &test, &issued.zone(), issued.at)?;
    Ok((test, assembled))
}

/// The test and its sheet, as today's code puts them together from the record as it stood at an issue.
fn as_issued(archive: &Archive, issued: &Issued) -> Result<(Test, Assembled)> {
    let (archive, zone) = (&archive.at(issued.position.clone())?, &issued.zone());
    let then = Sources { archive, cache: &StageCache::default(), zone, now: issued.at };
    let test = archive.test(issued.test)?.ok_or_else(|| Error::Record(format!("test {} is missing", issued.test)))?;
    let assembled = then.assemble(&test, &then.lenders(&test)?)?;
    Ok((test, assembled))
}

/// The tests that may have borrowed from `test`.
pub(crate) fn borrowers(archive: &Archive, test: &Test) -> Result<Vec<TestId>> {
    Ok(of_same_sample(archive, test, |other| may_lend(test.kind, other))?.into_iter().map(|(id, _)| id).collect())
}

/// Oldest first.
fn of_same_sample(
    archive: &Archive,
    test: &Test,
    is_wanted: impl Fn(&Kind) -> bool,
) -> Result<Vec<(TestId, &'static Kind)>> {
    let mut found = Vec::new();
    for id in test.sample.map(|sample| catalog::tests_of_sample(archive, sample)).transpose()?.unwrap_or_default() {
        let kind = archive.summary(id)?.and_then(|summary| Kind::named(&summary.test));
        found.extend(kind.filter(|kind| is_wanted(kind)).map(|kind| (id, kind)));
    }
    Ok(found)
}

impl Sources<'_> {
    fn evaluate(self, test: Test, lenders: &[Lender]) -> Result<Evaluation> {
        let (assembled, signatures) = (self.assemble(&test, lenders)?, self.archive.signatures(test.id)?);
        match signatures.standing_issue() {
            Some(issued) if self.is_unchanged_since(issued, &test, &assembled)? => {
                let issued = issued.clone();
                Evaluation::stored(self.archive, test, signatures, &issued)
            }
            _ => Ok(Evaluation::worked_out(test, signatures, assembled)),
        }
    }

    /// An upgrade alone can change a fingerprint, by a lent value say. Then the record as it stood at the issue gives the
    /// new fingerprint too, which shows that nobody has corrected anything.
    fn is_unchanged_since(self, issued: &Issued, test: &Test, assembled: &Assembled) -> Result<bool> {
        let fingerprint = assembled.fingerprint();
        Ok(issued.fingerprint() == fingerprint
            || issued.predates_upgrade(test.kind) && as_issued(self.archive, issued)?.1.fingerprint() == fingerprint)
    }

    fn assemble(self, test: &Test, lenders: &[Lender]) -> Result<Assembled> {
        let mut base = lempung_sheet::from_json(&test.sheet).map_err(|cause| Error::Record(cause.to_string()))?;
        worker::rehearse(&base).map_err(|stop| stop.into_error(&format!("working out test {}", test.id)))?;
        if let Some(described) =
            test.sample.map(|id| catalog::sample_in_project(self.archive, id)).transpose()?.flatten()
        {
            base.root = describe_sample(base.root, &described);
        }
        assemble(fill_from(&base, lenders), self.archive, self.cache, test, self.zone, self.now)
    }

    /// The finished tests that `test` may borrow from, oldest first. An aborted test has been withdrawn.
    ///
    /// Lenders borrow too, so they are evaluated in rounds, each from the rounds before it.
    fn lenders(self, test: &Test) -> Result<Vec<Lender>> {
        let round = |kind: &Kind| KINDS.iter().filter(|other| may_lend(other, kind)).count();
        let mut waiting = of_same_sample(self.archive, test, |other| may_lend(other, test.kind))?;
        waiting.sort_by_key(|(_, kind)| round(kind));
        let (mut ids, mut lenders) = (Vec::new(), Vec::new());
        for tests in waiting.chunk_by(|(_, a), (_, b)| round(a) == round(b)) {
            let mut evaluated = Vec::new();
            for (id, _) in tests {
                let finished = self.archive.test(*id)?.filter(|test| test.status() == Status::Finished);
                evaluated.extend(finished.map(|test| self.evaluate(test, &lenders)).transpose()?);
            }
            for evaluation in evaluated {
                let place = ids.partition_point(|id| *id < evaluation.test.id);
                ids.insert(place, evaluation.test.id);
                lenders.insert(place, evaluation.into_lender());
            }
        }
        Ok(lenders)
    }
}
