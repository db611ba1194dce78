//! Whether today's method gives a bundle's numbers again.

use lempung_journal::Verdict;
use lempung_soil::Sheet;
use serde_json::Value as Json;

use crate::model::{Difference, Issued};
use crate::results::evidence::{self, PDF, PRINTED, RESULTS, SHEET};
use crate::results::files::{Files, bytes_of, parse};
use crate::results::{differences, keeps_printed_figures, letterhead};
use crate::{Error, Result, SOFTWARE};

/// For each file.
const MOST_LISTED: usize = 20;
const LONGEST_VALUE: usize = 80;

pub(super) struct Rerun<'a> {
    pub issued: &'a Issued,
    pub files: &'a Files,
    /// As today's code puts it together from the raw readings.
    pub sheet: &'a Sheet,
}

impl Rerun<'_> {
    pub fn compare(&self, verdict: &mut Verdict) -> Result<()> {
        let Self { issued, files, sheet } = *self;
        let scratch = tempfile::tempdir()?;
        let (analysis, reporter) = (lempung_soil::analyze(sheet), letterhead::reporter(files, scratch.path())?);
        let [(_, sheet_now), (_, results_now), (_, printed_now)] = evidence::workings(&reporter, sheet, &analysis);
        let (results, printed): (Json, Json) = (parse(files, RESULTS)?, parse(files, PRINTED)?);
        let is_same_code = !issued.predates_upgrade(sheet.kind);

        // Findings are worded, and so is all that is printed. Wording may change from one version to the next.
        let mut changed = differences(&results, &results_now);
        changed.retain(|difference| difference.path.starts_with("results/"));
        let mut lines = described(RESULTS, &results, changed);
        if is_same_code || !lines.is_empty() {
            let stored = parse(files, SHEET)?;
            lines.extend(described(SHEET, &stored, differences(&stored, &sheet_now)));
        }
        let reworded = differences(&printed, &printed_now);
        let is_worded_alike = reworded.is_empty();
        if is_same_code && !keeps_printed_figures(&printed, &printed_now) {
            lines.extend(described(PRINTED, &printed, reworded));
        }
        // A template is a program, so one from a bundle that is already in doubt is not run.
        if is_same_code && is_worded_alike && lines.is_empty() && verdict.faults.is_empty() {
            let pdf = reporter.pdf(sheet, &analysis, &issued.imprint);
            match pdf.map_err(|error| Error::Refused(error.to_string()))? == bytes_of(files, PDF)? {
                true => verdict.remarks.push("Typeset again, the PDF is the same byte for byte.".to_owned()),
                false => lines.push(format!("differs: typesetting the results does not give {PDF}")),
            }
        }
        self.conclude(lines, verdict);
        Ok(())
    }

    fn conclude(&self, differences: Vec<String>, verdict: &mut Verdict) {
        let (then, now) = (self.issued.method_revision, self.sheet.kind.revision);
        let today = format!("Lempung {SOFTWARE}, with method revision {now},");
        if differences.is_empty() {
            verdict.remarks.push(format!("Reproduced: yes. {today} gives the same numbers."));
        } else if then == now {
            verdict.remarks.push(format!("Reproduced: no. {today} should give the same numbers, and does not."));
            differences.into_iter().for_each(|difference| verdict.fault(difference));
        } else {
            verdict.remarks.push(format!("Reproduced: no. {today} gives other numbers than revision {then} did:"));
            verdict.remarks.extend(differences.into_iter().map(|difference| format!("  {difference}")));
        }
    }
}

fn described(file: &str, stored: &Json, differences: Vec<Difference>) -> Vec<String> {
    let more = differences.len().saturating_sub(MOST_LISTED);
    let line = |Difference { path, issued, now }| {
        let (place, issued, now) = (place(stored, &path), issued.to_string(), now.to_string());
        format!("differs: {file} > {place} was issued as {issued:.LONGEST_VALUE$} but is {now:.LONGEST_VALUE$}")
    };
    let rest = (more > 0).then(|| format!("differs: {file}, in {more} more places"));
    differences.into_iter().take(MOST_LISTED).map(line).chain(rest).collect()
}

/// A path as a person would follow it: the items of a list go by their labels, or count from one.
fn place(stored: &Json, path: &str) -> String {
    let (mut json, mut names) = (stored, Vec::new());
    for key in path.split('/') {
        let index = key.parse::<usize>().ok().filter(|_| json.is_array());
        json = index.map_or_else(|| json.get(key), |index| json.get(index)).unwrap_or(&Json::Null);
        let label = || ["label", "title"].into_iter().find_map(|key| json.get(key)?.as_str().map(str::to_owned));
        names.push(index.map_or_else(|| key.to_owned(), |index| label().unwrap_or_else(|| (index + 1).to_string())));
    }
    names.join(" > ").escape_debug().to_string()
}
