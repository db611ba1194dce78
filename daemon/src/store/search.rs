//! Finds records by the words in them.

use std::collections::BTreeMap;

use lempung_reporter::{Language, Locale};
use serde::Serialize;
use serde_json::Value as Json;

use super::archive::Archive;
use super::catalog::sample_in_project;
use super::record::key;
use super::setup::Setup;
use crate::Result;
use crate::model::{Status, Summary, TestId};

/// Words that must all occur in a record's texts, in any letter case.
pub(crate) struct Search(Vec<String>);

impl Search {
    pub fn new(words: &str) -> Self {
        // Pages put this mark between two texts, and it comes along when they are copied.
        Self(words.split_whitespace().filter(|word| *word != "·").map(str::to_lowercase).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn finds(&self, record: &impl Serialize) -> bool {
        if self.is_empty() {
            return true;
        }
        let json = serde_json::json!(record);
        self.0.iter().all(|word| occurs(word, &json))
    }
}

fn occurs(word: &str, json: &Json) -> bool {
    match json {
        Json::String(text) => text.to_lowercase().contains(word),
        Json::Array(items) => items.iter().any(|item| occurs(word, item)),
        Json::Object(fields) => fields.values().any(|value| occurs(word, value)),
        _ => false,
    }
}

/// Finds tests by what pages show of them, in either language.
pub(crate) struct TestSearch<'a> {
    archive: &'a Archive,
    setup: &'a Setup,
    words: Search,
    /// Each pair of words such as "test 2", which must not find test 12 or a sample UDS-2.
    names: Vec<(TestId, String)>,
}

impl<'a> TestSearch<'a> {
    pub fn new(words: &str, archive: &'a Archive, setup: &'a Setup) -> Self {
        let (mut others, mut names) = (Vec::<String>::new(), Vec::new());
        for word in Search::new(words).0 {
            let pair = others.last().map(|last| format!("{last} {word}"));
            match pair.and_then(|pair| Some((test_named(setup, &pair)?, pair))) {
                Some(name) => {
                    others.pop();
                    names.push(name);
                }
                None => others.push(word),
            }
        }
        Self { archive, setup, words: Search(others), names }
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty() && self.names.is_empty()
    }

    /// `beside` is whatever else the list shows with the test.
    pub fn finds(&self, test: &Summary, beside: &impl Serialize) -> bool {
        let described = test.sample.and_then(|id| sample_in_project(self.archive, id).ok().flatten());
        let rigs: Vec<_> = test.rigs.iter().map(|id| (id, self.setup.config.rig(id).map(|rig| &rig.name))).collect();
        let texts = serde_json::json!((&test.label, rigs, described, beside));
        let status = serde_json::json!(test.status);
        let keys = [format!("kind.{}", test.test), format!("ui.status.{}", status.as_str().unwrap_or_default())];
        let worded =
            locales(self.setup).map(|locale| (name_of(locale, test.id), keys.each_ref().map(|key| locale.label(key))));
        self.names.iter().all(|(id, name)| *id == test.id || occurs(name, &texts))
            && self.words.finds(&(&texts, &test.test, worded))
    }
}

/// The test that pages call `name`, as in "Uji 2".
pub(crate) fn test_named(setup: &Setup, name: &str) -> Option<TestId> {
    let id = TestId(name.split_whitespace().find_map(|word| word.parse().ok())?);
    locales(setup).into_iter().any(|locale| name_of(locale, id).to_lowercase() == name.to_lowercase()).then_some(id)
}

fn name_of(locale: Locale, id: TestId) -> String {
    locale.text_with("ui.test.name", &[("number", &id.to_string())])
}

fn locales(setup: &Setup) -> [Locale; 2] {
    [Language::Id, Language::En].map(|language| Locale { language, ..setup.reporter.locale() })
}

/// Which tests to list.
#[derive(Default, serde::Deserialize, utoipa::IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub(crate) struct TestFilter {
    /// Words that must all occur in its name, kind, status, rigs, sample, project or reports' numbers, in either
    /// language and any letter case.
    pub q: String,
    #[param(inline)]
    pub status: Option<Status>,
    pub project: Option<u32>,
    pub sample: Option<u32>,
    pub rig: Option<String>,
}

impl TestFilter {
    /// Up to `limit` tests, newest first, starting below the id `before`.
    pub fn list(&self, archive: &Archive, setup: &Setup, before: Option<u32>, limit: usize) -> Result<Vec<Summary>> {
        let search = TestSearch::new(&self.q, archive, setup);
        let mut reports: BTreeMap<TestId, Vec<String>> = BTreeMap::new();
        if !search.is_empty() {
            for issued in archive.issued_reports(None, usize::MAX, |_| true)? {
                reports.entry(issued.test).or_default().push(issued.number().to_owned());
            }
        }
        let is_wanted = |test: &Summary| {
            let described = || test.sample.and_then(|id| sample_in_project(archive, id).ok().flatten());
            self.status.is_none_or(|status| status == test.status)
                && self.sample.is_none_or(|sample| Some(sample) == test.sample)
                && self.rig.as_ref().is_none_or(|rig| test.rigs.contains(rig))
                && self.project.is_none_or(|project| described().is_some_and(|(sample, _)| sample.project == project))
                && (search.is_empty() || search.finds(test, &reports.get(&test.id)))
        };
        archive.notes_where(key::TESTS, before, limit, is_wanted)
    }
}
