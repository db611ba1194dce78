//! Results as an AGS 4.1.1 file, the geotechnical industry's format for passing on data. It does no I/O.
//!
//! Each kind's mapping onto the format's groups is with its view.

mod mixture;
mod sample;
#[cfg(test)]
mod tests;
mod text;

use jiff::civil::Date;
use lempung_soil::common::{CREDIT, NOTES, SAMPLE, SIMULATED, Variable};
use lempung_soil::finding::Severity;
use lempung_soil::stored::Stored;
use lempung_soil::{Sheet, analyze, common};
use serde_json::Value as Json;

use self::sample::{NOT_STATED, Samples};
use crate::ags_group::dictionary;
use crate::ags_group::row::{Line, Row};
use crate::analysis_json::analysis_json;
use crate::locale::Locale;
use crate::settings::Settings;
use crate::views;

/// One test to export.
pub struct Test<'a> {
    /// Becomes `SPEC_REF`, so no other test in the file may have it.
    pub number: u32,
    /// What to call it if it is left out.
    pub name: String,
    pub sheet: &'a Sheet,
    /// The number of the report in which these very results were issued.
    pub report: Option<&'a str>,
}

/// Whom and what a file is for.
pub struct Project {
    pub id: String,
    pub name: String,
    pub customer: String,
    pub location: String,
}

/// A file that is being put together.
pub struct File<'a> {
    lab: &'a Settings,
    samples: Samples,
    /// Each with the index of its sample.
    lines: Vec<(usize, Line)>,
    /// The distinct projects, customers and locations that the sheets name.
    named: [Vec<String>; 3],
    exported: usize,
    has_drafts: bool,
    issue: u32,
    omissions: Vec<String>,
}

/// A finished file.
pub struct Export {
    pub text: String,
    /// How many tests it holds.
    pub exported: usize,
    /// Each test that it does not hold, with the reason. The file lists them too.
    pub omissions: Vec<String>,
}

impl<'a> File<'a> {
    pub fn new(lab: &'a Settings) -> Self {
        let (samples, lines, named, omissions) = Default::default();
        Self { lab, samples, lines, named, exported: 0, has_drafts: false, issue: 1, omissions }
    }

    /// Works a test out and adds it, or notes why it cannot be added.
    pub fn add(&mut self, test: &Test) {
        self.add_reported(test, &analysis_json(test.sheet, &analyze(test.sheet)));
    }

    /// As [`Self::add`], with the results and findings of `analysis`: a fresh or stored [`analysis_json`].
    pub fn add_reported(&mut self, test: &Test, analysis: &Json) {
        if let Err(reason) = self.try_add(test, Stored(analysis)) {
            self.leave_out(&test.name, &reason);
        }
    }

    pub fn leave_out(&mut self, name: &str, reason: &str) {
        self.omissions.push(format!("{name}: {reason}"));
    }

    /// Whether it holds no test.
    pub fn is_empty(&self) -> bool {
        self.exported == 0
    }

    /// Its place among the files that have been sent of the project, `TRAN_ISNO`. Otherwise it is the first.
    pub fn set_issue(&mut self, issue: u32) {
        self.issue = issue;
    }

    /// All that it holds but its issue, its date and the program's version, by which to tell whether it has changed.
    pub fn content(&self, project: &Project) -> String {
        self.text(project, Row::of("TRAN"))
    }

    /// With no `project`, it is the one that the sheets name.
    pub fn finish(self, project: Option<Project>, date: Date) -> Export {
        let project = project.unwrap_or_else(|| {
            let [name, customer, location] = self.named.each_ref().map(|texts| texts.join("; "));
            Project { id: name.clone(), name, customer, location }
        });
        let transmission = Row::of("TRAN")
            .key("TRAN_ISNO", self.issue)
            .text("TRAN_DATE", date)
            .text("TRAN_DESC", concat!("Laboratory test results, from Lempung ", env!("CARGO_PKG_VERSION")));
        Export { text: self.text(&project, transmission), exported: self.exported, omissions: self.omissions }
    }

    fn text(&self, Project { id, name, customer, location }: &Project, transmission: Row) -> String {
        let stated = |given: &str| if given.trim().is_empty() { NOT_STATED.to_owned() } else { given.to_owned() };
        let omissions = (!self.omissions.is_empty()).then(|| format!("Left out: {}", self.omissions.join("; ")));
        let head = [
            Row::of("PROJ")
                .key("PROJ_ID", stated(id))
                .text("PROJ_NAME", name)
                .text("PROJ_LOC", location)
                .text("PROJ_CLNT", customer),
            transmission
                .text("TRAN_PROD", stated(&self.lab.name))
                .text("TRAN_STAT", if self.has_drafts { "Draft" } else { "Final" })
                .text("TRAN_AGS", dictionary::EDITION)
                .text("TRAN_RECV", stated(customer))
                .text("TRAN_DLIM", "|")
                .text("TRAN_RCON", "+")
                .maybe("TRAN_REM", omissions),
        ];
        let mut lines: Vec<Line> = head.into_iter().chain(self.samples.rows()).map(|row| row.line).collect();
        let keys = self.samples.keys();
        for (sample, mut line) in self.lines.clone() {
            line.cells.extend(keys.get(sample).into_iter().flat_map(|row| row.line.cells.clone()));
            lines.push(line);
        }
        text::file(lines)
    }

    fn try_add(&mut self, test: &Test, analysis: Stored) -> Result<(), String> {
        let rows = views::ags_rows(test.sheet.kind, analysis.part("results"));
        let rows = rows.ok_or("this kind of test is not mapped to an AGS group")?;
        if let Some(fault) = rows.iter().find_map(|row| row.fault.clone()) {
            return Err(fault);
        }
        if !rows.iter().any(|row| row.has_number) {
            return Err("it has no results".to_owned());
        }
        let described = test.sheet.root.group(SAMPLE);
        let sample = self.samples.index_of(described)?;
        // Rows of the first group describe the test; the rest are its data.
        let general = rows.first().map(|row| row.line.group);
        for row in rows {
            let row = if Some(row.line.group) == general { self.described(row, test, analysis) } else { row };
            let reference = format!("{}{}", test.number, row.specimen.map(|n| format!(".{n}")).unwrap_or_default());
            self.lines.push((sample, row.key("SPEC_REF", reference).key("SPEC_DPTH", "").line));
        }
        let keys = [common::sample::PROJECT, common::sample::CUSTOMER, common::sample::LOCATION];
        for (texts, key) in self.named.iter_mut().zip(keys) {
            let new = described.get(key).map(str::to_owned).filter(|text| !texts.contains(text));
            texts.extend(new);
        }
        self.exported += 1;
        self.has_drafts |= test.report.is_none();
        Ok(())
    }

    /// Adds the method, the laboratory, the test's standing, and all that a reader of its report would be warned of.
    fn described(&self, row: Row, test: &Test, analysis: Stored) -> Row {
        let (group, root, kind) = (row.line.group, &test.sheet.root, test.sheet.kind.id);
        // A mapping names the standard itself if that depends on how the test was done.
        let method = self.lab.standards.get(kind).or(row.line.cells.get(format!("{group}_METH").as_str())).cloned();
        let is_simulated = root.get(SIMULATED) == Some(true);
        let mut grave = analysis.findings();
        grave.retain(|&(severity, _)| severity > Severity::Note);
        let has_errors = grave.iter().any(|&(severity, _)| severity == Severity::Error);
        let standing = [
            is_simulated.then(|| "SIMULATED".to_owned()),
            Some(test.report.map_or("Draft".to_owned(), |number| format!("Issued in report {number}"))),
            has_errors.then(|| "has errors, see remarks".to_owned()),
        ];
        let remarks = [
            is_simulated.then(|| "The readings were simulated, not measured".to_owned()),
            analysis.has("automatic_results").then(|| "A construction was set by hand".to_owned()),
            root.get(NOTES).map(str::to_owned),
            root.get(CREDIT).map(|credit| format!("Readings: {credit}")),
        ];
        let remarks = remarks.into_iter().flatten().chain(grave.iter().map(|&(_, message)| message.to_owned()));
        remarks
            .fold(mixture::stated(row, &Variable::all(root)), Row::remark)
            .text(
                &format!("{group}_METH"),
                method.unwrap_or_else(|| Locale::english().text(&format!("standard.{kind}"))),
            )
            .text(&format!("{group}_LAB"), &self.lab.name)
            .text(&format!("{group}_CRED"), &self.lab.accreditation)
            .text("TEST_STAT", standing.into_iter().flatten().collect::<Vec<_>>().join("; "))
    }
}
