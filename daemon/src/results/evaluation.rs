//! A test's sheet, results and report, whether they were stored at its issue or have just been worked out.

use std::path::Path;

use lempung_reporter::{Imprint, Locale, Reported, Reporter, Settings, Status, View, analysis_json};
use lempung_soil::common::{SAMPLE, sample};
use lempung_soil::sample::Lender;
use lempung_soil::{Analysis, Sheet, analyze};
use serde_json::Value as Json;

use super::assemble::Assembled;
use super::difference::changed_results;
use super::evidence;
use super::files::Files;
use crate::model::Witness;
use crate::model::{Issued, Signatures, Test};
use crate::store::Archive;
use crate::{Error, Result};

pub(crate) struct Evaluation {
    pub test: Test,
    pub signatures: Signatures,
    pub sheet: Sheet,
    pub fingerprint: String,
    /// What `lempung analyze --json` prints for the sheet, or printed when it was issued.
    pub results: Json,
    source: Source,
}

enum Source {
    /// `base` is the sheet before the rigs' readings went into it.
    Today { analysis: Analysis, base: Json },
    /// Issued, with results that today's method gives too. So it can word them for any reader, and draw their charts.
    Reproduced(Analysis),
    /// Issued by another method, of which only the printed words and numbers are left.
    Printed(Json),
}

impl Evaluation {
    pub(super) fn worked_out(test: Test, signatures: Signatures, assembled: Assembled) -> Self {
        let (fingerprint, Assembled { sheet, base, .. }) = (assembled.fingerprint(), assembled);
        let analysis = analyze(&sheet);
        let results = analysis_json(&sheet, &analysis);
        Self { test, signatures, sheet, fingerprint, results, source: Source::Today { analysis, base } }
    }

    pub(super) fn stored(archive: &Archive, test: Test, signatures: Signatures, issued: &Issued) -> Result<Self> {
        let sheet = lempung_sheet::from_json(&evidence::stored(archive, issued, evidence::SHEET)?);
        let sheet = sheet.map_err(|cause| Error::Record(cause.to_string()))?;
        let results = evidence::stored(archive, issued, evidence::RESULTS)?;
        let is_same = |analysis: &Analysis| changed_results(&results, &analysis_json(&sheet, analysis)).is_empty();
        let source = match (issued.method_revision == test.kind.revision).then(|| analyze(&sheet)).filter(is_same) {
            Some(analysis) => Source::Reproduced(analysis),
            None => Source::Printed(evidence::stored(archive, issued, evidence::PRINTED)?),
        };
        Ok(Self { test, signatures, sheet, fingerprint: issued.fingerprint().to_owned(), results, source })
    }

    pub fn status(&self) -> Status {
        self.signatures.status(&self.fingerprint)
    }

    /// The report that it is served from, if there is one.
    pub fn issued(&self) -> Option<&Issued> {
        self.signatures.issue_of(&self.fingerprint)
    }

    /// Nothing, if it was issued by a method that today's code does not have.
    pub fn analysis(&self) -> Option<&Analysis> {
        match &self.source {
            Source::Today { analysis, .. } | Source::Reproduced(analysis) => Some(analysis),
            Source::Printed(_) => None,
        }
    }

    /// With no [`Self::analysis`], it has no charts and keeps the language and units that it was issued in.
    pub fn view(&self, reporter: &Reporter, locale: Locale) -> Result<View> {
        match &self.source {
            Source::Today { analysis, .. } | Source::Reproduced(analysis) => {
                Ok(reporter.view(&self.sheet, analysis, locale))
            }
            Source::Printed(printed) => {
                View::from_printed(printed, locale).map_err(|cause| Error::Record(cause.to_string()))
            }
        }
    }

    /// The issued PDF, or else a draft that is typeset now.
    pub fn pdf(&self, archive: &Archive, reporter: &Reporter, site: &str) -> Result<Vec<u8>> {
        if let Some(issued) = self.issued() {
            return archive.issued_file(issued, evidence::PDF);
        }
        let pdf = reporter.pdf(&self.sheet, self.unissued()?.0, &self.draft_imprint(archive, site)?);
        pdf.map_err(|error| Error::Refused(error.to_string()))
    }

    /// The imprint of a report that has not been issued. It has no place in the numbering yet.
    pub fn draft_imprint(&self, archive: &Archive, site: &str) -> Result<Imprint> {
        let check = self.signatures.check_of(&self.fingerprint);
        let has_tester = self.sheet.root.group(SAMPLE).get(sample::TESTER).is_some();
        let creator = self.test.creator.as_deref().map(|name| archive.profile(name)).transpose()?.flatten();
        Ok(Imprint {
            number: Some(format!("{}-{}", site.to_uppercase(), self.test.id)),
            status: if check.is_some() { Status::Checked } else { Status::Draft },
            tester: creator.filter(|_| !has_tester).map(|creator| creator.full_name),
            checker: check.map(|check| check.signed.clone()),
            fingerprint: Some(self.fingerprint.clone()),
            ..Imprint::default()
        })
    }

    /// The files to store if it is issued with `imprint`. They are typeset in a new folder under `scratch`.
    pub fn evidence(&self, lab: &Settings, imprint: &Imprint, head: Option<&Witness>, scratch: &Path) -> Result<Files> {
        let (analysis, base) = self.unissued()?;
        evidence::gather(lab, (&self.sheet, base), analysis, (imprint, head), scratch)
    }

    /// For a summary or a series.
    pub fn into_reported(self, reporter: &Reporter) -> Result<Reported> {
        let view = self.view(reporter, reporter.locale())?;
        let Lender { name, sheet, analysis } = self.into_lender();
        Ok(Reported { name, sheet, analysis, view })
    }

    pub(super) fn into_lender(self) -> Lender {
        Lender { name: format!("#{}", self.test.id), sheet: self.sheet, analysis: self.results }
    }

    fn unissued(&self) -> Result<(&Analysis, &Json)> {
        match &self.source {
            Source::Today { analysis, base } => Ok((analysis, base)),
            _ => Err(Error::Refused(format!("the report of test {} has been issued", self.test.id))),
        }
    }
}
