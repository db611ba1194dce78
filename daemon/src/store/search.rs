//! Finds records by the words in them.

use serde::Serialize;
use serde_json::Value as Json;

use super::archive::Archive;
use super::catalog::sample_in_project;
use super::record::key;
use crate::Result;
use crate::model::{Status, Summary};

/// Words that must all occur in a record's texts, in any letter case.
pub(crate) struct Search(Vec<String>);

impl Search {
    pub fn new(words: &str) -> Self {
        Self(words.split_whitespace().map(str::to_lowercase).collect())
    }

    pub fn finds(&self, record: &impl Serialize) -> bool {
        if self.0.is_empty() {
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

/// Which tests to list.
#[derive(Default, serde::Deserialize, utoipa::IntoParams)]
#[serde(default)]
#[into_params(parameter_in = Query)]
pub(crate) struct TestFilter {
    /// Words that must all occur in its number, kind, rigs, sample or project, in any letter case.
    pub q: String,
    #[param(inline)]
    pub status: Option<Status>,
    pub project: Option<u32>,
    pub sample: Option<u32>,
    pub rig: Option<String>,
}

impl TestFilter {
    /// Up to `limit` tests, newest first, starting below the id `before`.
    pub fn list(&self, archive: &Archive, before: Option<u32>, limit: usize) -> Result<Vec<Summary>> {
        let search = Search::new(&self.q);
        let is_wanted = |test: &Summary| {
            let described = || test.sample.and_then(|id| sample_in_project(archive, id).ok().flatten());
            self.status.is_none_or(|status| status == test.status)
                && self.sample.is_none_or(|sample| Some(sample) == test.sample)
                && self.rig.as_ref().is_none_or(|rig| test.rigs.contains(rig))
                && self.project.is_none_or(|project| described().is_some_and(|(sample, _)| sample.project == project))
                && (self.q.is_empty()
                    || search.finds(&(test.id.to_string(), &test.test, &test.label, &test.rigs, described())))
        };
        archive.notes_where(key::TESTS, before, limit, is_wanted)
    }
}
