//! The report of each test that has ended or changed since it was last in a night's folder.
//!
//! Changes are found by fingerprint and method revision, not by time, so no step of the clock can hide or repeat one.

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use lempung_reporter::Reporter;
use lempung_soil::Kind;

use super::log::{Night, NightReport};
use crate::config::Config;
use crate::model::{Outcome, Summary, TestId};
use crate::results::{Evaluation, Evaluator, evidence, files};
use crate::store::{Archive, Job, key, report_name};
use crate::{Error, Result};

const LONGEST_NAME: usize = 80;

/// A report's fingerprint and method revision.
type Edition = (String, u32);

pub(super) struct Drafter<'a> {
    pub config: &'a Config,
    pub reporter: &'a Reporter,
    pub archive: &'a Archive,
    /// The very first start. What was issued before it is not news.
    pub began: Timestamp,
    pub now: Timestamp,
    /// What each test last had in a night's folder.
    drafted: BTreeMap<TestId, Edition>,
    /// The tests whose stored results are behind their events.
    queued: BTreeSet<TestId>,
}

impl<'a> Drafter<'a> {
    /// `earlier` is newest first.
    pub fn new(
        config: &'a Config,
        reporter: &'a Reporter,
        archive: &'a Archive,
        earlier: &'a [Night],
        began: Timestamp,
        now: Timestamp,
    ) -> Result<Self> {
        let mut drafted = BTreeMap::new();
        for report in earlier.iter().flat_map(Night::drafted) {
            drafted.entry(report.test).or_insert_with(|| (report.fingerprint.clone(), report.method_revision));
        }
        let queued = archive.notes::<Job>(key::JOBS, usize::MAX)?.into_iter().map(|job| job.test).collect();
        Ok(Self { config, reporter, archive, began, now, drafted, queued })
    }

    /// A test's report, if it is news, with its PDF unless that failed.
    pub fn draft(&self, test: &Summary) -> Option<(NightReport, Option<Vec<u8>>)> {
        let ((fingerprint, method_revision), pdf, failure) = match self.pdf(test).transpose()? {
            Ok((edition, pdf)) => (edition, Some(pdf), None),
            Err(error) => (Edition::default(), None, Some(error.to_string())),
        };
        let issued = pdf.as_deref().and_then(|pdf| self.number_of(test.id, pdf));
        let (kind, label, file) = (test.test.clone(), test.label.clone(), file_name(test));
        Some((NightReport { test: test.id, kind, label, file, fingerprint, method_revision, issued, failure }, pdf))
    }

    /// The stored report is taken where it is current, so the folder holds the very file that people sign.
    fn pdf(&self, test: &Summary) -> Result<Option<(Edition, Vec<u8>)>> {
        let (id, signatures) = (test.id, self.archive.signatures(test.id)?);
        // It has an alert of its own, which the digest lists.
        if self.archive.set_aside(id)?.is_some() {
            return Ok(None);
        }
        let is_current = |outcome: &Outcome| {
            !self.queued.contains(&id)
                && Kind::named(&test.test).is_some_and(|kind| outcome.is_of_method_in_force(kind, &signatures))
        };
        let (edition, is_stored, evaluation) = match self.archive.outcome(id)?.filter(is_current) {
            Some(outcome) => ((outcome.fingerprint.clone(), outcome.method_revision()), outcome.has_report, None),
            None => {
                let evaluation = self.evaluate(id)?;
                (edition_of(&evaluation), false, Some(evaluation))
            }
        };
        let issued = signatures.issue_of(&edition.0);
        if self.drafted.get(&id) == Some(&edition) || issued.is_some_and(|issued| issued.at < self.began) {
            return Ok(None);
        }
        if let Some(issued) = issued {
            return Ok(Some((edition, self.archive.issued_file(issued, evidence::PDF)?)));
        }
        if let Some(stored) = self.archive.journal.document(&report_name(id))?.filter(|_| is_stored) {
            return Ok(Some((edition, stored.bytes)));
        }
        let evaluation = evaluation.map_or_else(|| self.evaluate(id), Ok)?;
        Ok(Some((edition_of(&evaluation), evaluation.pdf(self.archive, self.reporter, &self.config.site)?)))
    }

    /// The number of the issued report that `pdf` is.
    fn number_of(&self, test: TestId, pdf: &[u8]) -> Option<String> {
        let issued = self.archive.signatures(test).ok()?.issued.pop()?;
        (issued.files.get(evidence::PDF) == Some(&files::digest(pdf))).then(|| issued.number().to_owned())
    }

    fn evaluate(&self, id: TestId) -> Result<Evaluation> {
        let evaluation = Evaluator::at(self.now).evaluate(self.archive, &self.config.time_zone, id)?;
        evaluation.ok_or_else(|| Error::Record(format!("test {id} has no events")))
    }
}

fn edition_of(evaluation: &Evaluation) -> Edition {
    let revision = evaluation.issued().map_or(evaluation.test.kind.revision, |issued| issued.method_revision);
    (evaluation.fingerprint.clone(), revision)
}

/// It keeps to characters that every file system, address and mail program takes.
fn file_name(test: &Summary) -> String {
    let text = format!("{} {} {}", test.id, test.test, test.label);
    let words: Vec<_> = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let name: String = words.join("-").chars().take(LONGEST_NAME).collect();
    format!("{}.pdf", name.trim_end_matches('-'))
}
