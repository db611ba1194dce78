//! The reports that gather several tests.

mod series;
mod summary;
#[cfg(test)]
mod tests;

use lempung_soil::Sheet;
use lempung_soil::common::{CREDIT, SAMPLE, SIMULATED, sample};
use lempung_soil::finding::Severity;
use lempung_soil::interpretation::{bearing, settlement};
use lempung_soil::sheet::Record;
use lempung_soil::stored::Stored;
use serde_json::Value as Json;

pub(crate) use series::series;
pub(crate) use summary::summary;

use super::common;
use crate::locale::Locale;
use crate::view::{Block, Section, View};

/// A test as it was reported: worked out just now, or as it was stored when it was issued. Nothing is worked out again.
#[derive(Clone, Debug)]
pub struct Reported {
    /// What reports call it: a report's number, say, or a file's name.
    pub name: String,
    pub sheet: Sheet,
    /// As [`crate::analysis_json()`] gives it.
    pub analysis: Json,
    /// It may have no charts, and be in the language and units of its day.
    pub view: View,
}

impl Reported {
    fn results(&self) -> &Json {
        Stored(&self.analysis).part("results").0
    }

    fn is_opinion(&self) -> bool {
        [&bearing::KIND, &settlement::KIND].contains(&self.sheet.kind)
    }

    /// Its warnings and errors, as its own report words them.
    fn grave_findings(&self) -> impl Iterator<Item = (Severity, &str)> + Clone {
        let sections = self.view.sections.iter().filter(|section| section.name == common::FINDINGS);
        sections.flat_map(|section| &section.blocks).filter_map(|block| match block {
            Block::Paragraph(finding) => Some((finding.severity.filter(|&it| it > Severity::Note)?, &*finding.text)),
            _ => None,
        })
    }
}

/// A view of `tests` with `sample` at its head, and the notices that any of them carries.
fn head(locale: Locale, title: String, tests: &[&Reported]) -> View {
    let is_simulated = tests.iter().any(|test| test.sheet.root.get(SIMULATED) == Some(true));
    let severities = tests.iter().flat_map(|test| test.grave_findings()).map(|(severity, _)| severity);
    let grave = common::grave_findings(severities, locale);
    View {
        standard: locale.text("summary.standard"),
        notices: is_simulated.then(|| common::simulated(locale)).into_iter().chain(grave).collect(),
        sample: common::sample_facts(&shared_sample(tests), locale),
        ..View::new(locale, title)
    }
}

/// What the tests that say anything under a key all say alike.
fn shared_sample(tests: &[&Reported]) -> Record {
    let mut shared = Record::default();
    for field in sample::FORM {
        let mut stated = tests.iter().filter_map(|test| test.sheet.root.group(SAMPLE).value(field.key));
        if let Some(first) = stated.next().filter(|&first| stated.all(|other| other == first)) {
            shared.insert(field.key, first.clone());
        }
    }
    shared
}

/// The warnings and errors of every test, which its own report gives with the notes; then the credits.
fn remarks(locale: Locale, tests: &[&Reported]) -> [Section; 2] {
    let findings = tests
        .iter()
        .flat_map(|test| test.grave_findings().map(|(severity, text)| (severity, format!("{}: {text}", test.name))));
    let findings = findings.map(|(severity, text)| Block::Paragraph(common::remark(locale, severity, text)));
    let credits: std::collections::BTreeSet<&str> =
        tests.iter().filter_map(|test| test.sheet.root.get(CREDIT)).collect();
    let credits = credits.into_iter().map(|credit| locale.text_with("notice.credit", &[("credit", credit)]));
    [
        findings.fold(Section::new(locale, common::FINDINGS, "section.findings"), Section::block),
        credits.fold(Section::new(locale, "notes", "section.notes"), Section::paragraph),
    ]
}
