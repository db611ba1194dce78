//! A laboratory's reports as PDF/A.

mod manuscript;
#[cfg(test)]
mod tests;

use std::fs;
use std::path::Path;
use std::sync::Arc;

use jiff::civil::Date;
use lempung_soil::kind::KINDS;
use lempung_soil::sample::Test;
use lempung_soil::{Analysis, Kind, Sheet};
use lempung_typesetter::Logo;
use serde_json::json;

use self::manuscript::{LOGO, SOFTWARE};
pub use self::manuscript::{Manuscript, Press};
use crate::analysis_json::analysis_json;
use crate::error::ReportError;
use crate::imprint::Imprint;
use crate::labels::{Labels, template_of};
use crate::locale::Locale;
use crate::settings::Settings;
use crate::view::View;
use crate::views;
use crate::views::sample::{self, Reported};

/// PDF/A must carry a date, and the clock's would make each run's bytes differ.
const DATE_IF_NOT_ISSUED: Date = Date::constant(1970, 1, 1);

/// Makes one laboratory's reports. Its labels and logo are read once; its templates, for every report.
#[derive(Clone, Debug)]
pub struct Reporter {
    settings: Settings,
    labels: Labels,
    logo: Option<Logo>,
    /// As it is printed, and in full.
    journal_head: Option<(String, String)>,
    press: Option<Arc<dyn Press>>,
}

impl Reporter {
    pub fn new(settings: Settings) -> Result<Self, ReportError> {
        if let Some(kind) = settings.standards.keys().find(|kind| Kind::named(kind).is_none()) {
            let known = KINDS.iter().map(|kind| kind.id).collect::<Vec<_>>().join(", ");
            return Err(ReportError::UnknownKind { kind: kind.clone(), known });
        }
        let mut labels = Labels::default();
        if let Some(folder) = &settings.templates {
            fs::read_dir(folder).map_err(ReportError::reading(folder))?;
            labels = Labels::read(&folder.join("labels"))?;
        }
        let logo = settings.logo.as_deref().map(read_logo).transpose()?;
        Ok(Self { settings, labels, logo, journal_head: None, press: None })
    }

    /// Has a test's report print the head of the laboratory's journal, and every document keep it `in_full` as a keyword.
    pub fn with_journal_head(self, printed: String, in_full: String) -> Self {
        Self { journal_head: Some((printed, in_full)), ..self }
    }

    /// The same reporter, with every document typeset by `press` instead of in this process.
    pub fn with_press(self, press: Arc<dyn Press>) -> Self {
        Self { press: Some(press), ..self }
    }

    /// Labels that may be misspelt. They are allowed, since the laboratory's own templates can use them.
    pub fn warnings(&self) -> Vec<String> {
        let warning = |key| format!("the label \"{key}\" replaces none; mend it, or put a new label under [own]");
        self.labels.added().filter(|key| !key.starts_with("own.")).map(warning).collect()
    }

    /// The laboratory's own templates that cannot be read or parsed as they are now, each with its line.
    pub fn template_faults(&self) -> Vec<String> {
        let files = self.settings.templates.iter().flat_map(fs::read_dir).flatten().flatten().map(|entry| entry.path());
        let fault_of = |file: std::path::PathBuf| match fs::read_to_string(&file) {
            Ok(text) => lempung_typesetter::syntax_fault(&text)
                .map(|(line, message)| ReportError::Template { file, line, message }.to_string()),
            Err(cause) => Some(ReportError::reading(&file)(cause).to_string()),
        };
        let templates = files.filter(|file| file.extension().is_some_and(|extension| extension == "typ"));
        let mut faults: Vec<_> = templates.filter_map(fault_of).collect();
        faults.sort();
        faults
    }

    /// The laboratory's language, units and labels.
    pub fn locale(&self) -> Locale {
        Locale { language: self.settings.language, units: self.settings.units, labels: self.labels }
    }

    /// As [`crate::view()`], with the laboratory's own labels and the edition that it cites.
    pub fn view(&self, sheet: &Sheet, analysis: &Analysis, locale: Locale) -> View {
        let mut view = views::view(sheet, analysis, Locale { labels: self.labels, ..locale });
        if let Some(edition) = self.settings.standards.get(sheet.kind.id) {
            view.standard.clone_from(edition);
        }
        view
    }

    /// The report of one test. The same input gives the same bytes.
    pub fn pdf(&self, sheet: &Sheet, analysis: &Analysis, imprint: &Imprint) -> Result<Vec<u8>, ReportError> {
        let view = self.view(sheet, analysis, self.locale());
        // Named with the software, it is printed even by a laboratory's own copy of an older frame.
        let values = [("software", SOFTWARE), ("number", &sheet.kind.revision.to_string())];
        let mut software = view.locale.text_with("report.method_revision", &values);
        if let Some((head, _)) = &self.journal_head {
            software = view.locale.text_with("report.journal_head", &[("software", &software), ("head", head)]);
        }
        self.typeset(template_of(sheet.kind), &view, &imprint.completed(sheet), &software)
    }

    /// The headlines of all of one sample's tests, with a chart of each that has one.
    pub fn summary_of(&self, tests: &[Reported], imprint: &Imprint) -> Result<Vec<u8>, ReportError> {
        let view = sample::summary(tests, self.locale());
        self.render("summary", &view, &imprint.numbered(&view))
    }

    /// The result at the JSON path `result` in each test, against a variable, `depth`, or another result's path.
    pub fn series_of(
        &self,
        tests: &[Reported],
        result: &str,
        against: &str,
        imprint: &Imprint,
    ) -> Result<Vec<u8>, ReportError> {
        let view = sample::series(tests, result, against, self.locale())?;
        self.render("series", &view, &imprint.numbered(&view))
    }

    /// [`Self::summary_of`] tests that were just worked out.
    pub fn summary_pdf(&self, tests: &[Test], imprint: &Imprint) -> Result<Vec<u8>, ReportError> {
        self.summary_of(&self.reported(tests), imprint)
    }

    /// [`Self::series_of`] tests that were just worked out.
    pub fn series_pdf(
        &self,
        tests: &[Test],
        result: &str,
        against: &str,
        imprint: &Imprint,
    ) -> Result<Vec<u8>, ReportError> {
        self.series_of(&self.reported(tests), result, against, imprint)
    }

    pub(crate) fn reported(&self, tests: &[Test]) -> Vec<Reported> {
        let report = |Test { name, sheet, analysis }: &Test| Reported {
            name: name.clone(),
            sheet: sheet.clone(),
            analysis: analysis_json(sheet, analysis),
            view: self.view(sheet, analysis, self.locale()),
        };
        tests.iter().map(report).collect()
    }

    /// Any view, laid out by the template `<template>.typ`.
    pub fn render(&self, template: &str, view: &View, imprint: &Imprint) -> Result<Vec<u8>, ReportError> {
        self.typeset(template, view, imprint, SOFTWARE)
    }

    fn typeset(&self, template: &str, view: &View, imprint: &Imprint, software: &str) -> Result<Vec<u8>, ReportError> {
        let Settings { name, address, contact, accreditation, templates, .. } = &self.settings;
        let data = json!({
            "view": view,
            "imprint": imprint,
            "date": imprint.date.map(|date| view.locale.date(date)),
            "lab": {
                "name": name, "address": address, "contact": contact, "accreditation": accreditation,
                "has_logo": self.logo.is_some(),
            },
            "software": software,
            "keywords": Vec::from_iter(self.journal_head.iter().map(|(_, in_full)| in_full)),
            "labels": view.locale.labels.all(view.locale.language),
        });
        let manuscript = Manuscript {
            template: template.to_owned(),
            folder: templates.clone().map(Into::into),
            data,
            date: imprint.date.unwrap_or(DATE_IF_NOT_ISSUED),
            files: self.logo.iter().map(|logo| (LOGO.to_owned(), logo.file().to_vec())).collect(),
        };
        match &self.press {
            Some(press) => press.typeset(manuscript),
            None => manuscript.typeset(),
        }
    }
}

fn read_logo(path: &Path) -> Result<Logo, ReportError> {
    let file = fs::read(path).map_err(ReportError::reading(path))?;
    Logo::decode(file).ok_or_else(|| ReportError::Logo(path.to_owned()))
}
