//! The files that are stored when a report is issued, by which it can be proved later. Their names are part of the
//! stored format, and of every evidence bundle.

use std::path::Path;

use lempung_reporter::view::Block;
use lempung_reporter::{Imprint, Reporter, Settings, analysis_json};
use lempung_soil::{Analysis, Sheet};
use serde_json::{Value as Json, json};

use super::files::{Files, pretty};
use super::letterhead;
use crate::model::{Issued, Witness};
use crate::store::Archive;
use crate::{Error, Result};

pub(crate) const PDF: &str = "report.pdf";
pub(crate) const SHEET: &str = "sheet.json";
pub(crate) const RESULTS: &str = "results.json";
/// Every word and number of the report, without its charts.
pub(crate) const PRINTED: &str = "printed.json";
/// The sheet before the rigs' readings went into it.
pub(crate) const BASE_SHEET: &str = "base-sheet.json";
/// The report's [`Issued`], which has the digest of every other file, and its signature.
pub(crate) const ISSUE: &str = "issue.json";
pub(crate) const ISSUE_SIGNATURE: &str = "issue.sig";

/// Typesets a report from the very files that are stored with it, so that they are sure to be enough.
pub(super) fn gather(
    lab: &Settings,
    (sheet, base): (&Sheet, &Json),
    analysis: &Analysis,
    (imprint, head): (&Imprint, Option<&Witness>),
    scratch: &Path,
) -> Result<Files> {
    let mut files = letterhead::gather(lab)?;
    files.extend(head.map(|head| (letterhead::HEAD.to_owned(), head.in_full().into_bytes())));
    let scratch = tempfile::tempdir_in(scratch).map_err(Error::using(scratch))?;
    let reporter = letterhead::reporter(&files, scratch.path())?;
    let pdf = reporter.pdf(sheet, analysis, imprint).map_err(|error| {
        let cause = error.to_string().replace(&format!("{}/", scratch.path().display()), "");
        Error::Refused(format!(
            "{cause} (to be issued, a template must name each file that it reads in full, in quotes)"
        ))
    })?;
    files.extend([(PDF.to_owned(), pdf), (BASE_SHEET.to_owned(), pretty(base)?)]);
    for (name, json) in workings(&reporter, sheet, analysis) {
        files.insert(name.to_owned(), json.to_string().into_bytes());
    }
    Ok(files)
}

/// The steps from a sheet to the page: the sheet, its results, and every word and number as it is printed.
pub(crate) fn workings(reporter: &Reporter, sheet: &Sheet, analysis: &Analysis) -> [(&'static str, Json); 3] {
    let mut view = reporter.view(sheet, analysis, reporter.locale());
    view.sections.iter_mut().for_each(|section| section.blocks.retain(|block| !matches!(block, Block::Chart(_))));
    [(SHEET, lempung_sheet::to_json(sheet)), (RESULTS, analysis_json(sheet, analysis)), (PRINTED, json!(view))]
}

/// One of the JSON files of an issued report.
pub(super) fn stored(archive: &Archive, issued: &Issued, name: &str) -> Result<Json> {
    serde_json::from_slice(&archive.issued_file(issued, name)?)
        .map_err(|cause| Error::Record(format!("{name} of report {}: {cause}", issued.number())))
}
