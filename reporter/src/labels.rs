//! The wording in `templates/labels/*.toml`, and a laboratory's changes to it.
//!
//! An entry is `key = { id = "...", en = "..." }`. Tables prefix their keys: `height` under `[field]` is `field.height`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use lempung_soil::Kind;
use serde::{Deserialize, Serialize};

use crate::error::ReportError;

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/toml_files.rs"));

/// A test checks that every built-in file can be read.
static BUILT_IN: LazyLock<Entries> =
    LazyLock::new(|| FILES.iter().filter_map(|(_, text)| parse(text).ok()).flatten().collect());

type Entries = BTreeMap<String, Entry>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Language {
    /// Indonesian, with a decimal comma.
    #[default]
    Id,
    En,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    id: Option<String>,
    en: Option<String>,
}

impl Entry {
    fn get(&self, language: Language) -> Option<&str> {
        match language {
            Language::Id => self.id.as_deref(),
            Language::En => self.en.as_deref(),
        }
    }
}

/// The built-in labels, with a laboratory's own laid over them if it has any.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Labels {
    own: Option<&'static Entries>,
}

impl Labels {
    /// Reads `folder/*.toml`, if there is such a folder. The entries are never freed, which lets a locale be `Copy`.
    pub(crate) fn read(folder: &Path) -> Result<Self, ReportError> {
        if !folder.exists() {
            return Ok(Self::default());
        }
        let files: BTreeSet<_> = fs::read_dir(folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
            .map_err(ReportError::reading(folder))?;
        let mut own = Entries::new();
        for file in files.into_iter().filter(|file| is_label_file(file)) {
            let text = fs::read_to_string(&file).map_err(ReportError::reading(&file))?;
            own.extend(parse(&text).and_then(fillable).map_err(|message| ReportError::Labels { file, message })?);
        }
        Ok(Self { own: Some(Box::leak(Box::new(own))) })
    }

    pub(crate) fn get(self, key: &str, language: Language) -> Option<&'static str> {
        self.layers().find_map(|entries| entries.get(key)?.get(language))
    }

    pub(crate) fn all(self, language: Language) -> BTreeMap<&'static str, &'static str> {
        let keys = self.layers().flat_map(Entries::keys);
        keys.filter_map(|key| Some((key.as_str(), self.get(key, language)?))).collect()
    }

    /// The laboratory's keys that replace no built-in label.
    pub(crate) fn added(self) -> impl Iterator<Item = &'static String> {
        self.own.into_iter().flat_map(Entries::keys).filter(|key| !BUILT_IN.contains_key(*key))
    }

    fn layers(self) -> impl Iterator<Item = &'static Entries> {
        self.own.into_iter().chain([&*BUILT_IN])
    }
}

/// The name of a kind's template, which is also that of the table with its own labels.
pub(crate) fn template_of(kind: &Kind) -> &'static str {
    if kind.id.starts_with("triaxial-") { "triaxial" } else { kind.id }
}

/// Hidden files are left out: editors and macOS put their own beside people's.
fn is_label_file(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.ends_with(".toml") && !name.starts_with('.')
}

fn parse(text: &str) -> Result<Vec<(String, Entry)>, String> {
    let table = toml::from_str(text.trim_start_matches('\u{feff}')).map_err(|error| error.to_string())?;
    flatten("", table)
}

fn flatten(prefix: &str, table: toml::Table) -> Result<Vec<(String, Entry)>, String> {
    let mut entries = Vec::new();
    for (key, value) in table {
        let key = format!("{prefix}{key}");
        match value {
            toml::Value::Table(group)
                if !["id", "en"].iter().any(|key| group.get(*key).is_some_and(|v| v.is_str())) =>
            {
                entries.extend(flatten(&format!("{key}."), group)?);
            }
            value => {
                let mend = format!("write \"{key}\" as {{ id = \"...\", en = \"...\" }}");
                entries.push((key, value.try_into().map_err(|_| mend)?));
            }
        }
    }
    Ok(entries)
}

/// Refuses a placeholder that the built-in label lacks, since nothing would fill it.
fn fillable(entries: Vec<(String, Entry)>) -> Result<Vec<(String, Entry)>, String> {
    for (key, entry) in &entries {
        let Some(built_in) = Labels::default().get(key, Language::En) else { continue };
        let mut used = [&entry.id, &entry.en].into_iter().flatten().flat_map(|text| placeholders(text));
        if let Some(unknown) = used.find(|name| !placeholders(built_in).contains(name)) {
            return Err(format!("\"{key}\" has no value for {{{unknown}}}; use only those in \"{built_in}\""));
        }
    }
    Ok(entries)
}

fn placeholders(text: &str) -> BTreeSet<&str> {
    text.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0)).collect()
}

/// Fills `{name}` placeholders in one pass, so that braces in people's text stay as they are.
pub(crate) fn fill(text: &str, value_of: impl Fn(&str) -> Option<String>) -> String {
    let mut pieces = text.split('{');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |filled, piece| {
        let value = piece.split_once('}').and_then(|(name, rest)| Some(value_of(name)? + rest));
        filled + &value.unwrap_or_else(|| format!("{{{piece}"))
    })
}

#[cfg(test)]
mod tests {
    use lempung_soil::form::{Field, Shape};
    use lempung_soil::kind::KINDS;

    use super::*;
    use crate::Locale;

    #[test]
    fn every_label_stands_once_with_the_same_placeholders_in_both_languages() {
        let mut seen = BTreeMap::new();
        let mut faults = Vec::new();
        for (file, text) in FILES {
            for (key, entry) in parse(text).unwrap_or_else(|error| panic!("{file}: {error}")) {
                match (&entry.id, &entry.en) {
                    (Some(id), Some(en)) if placeholders(id) == placeholders(en) => {}
                    _ => faults.push(format!("{key} in {file} differs between the languages")),
                }
                faults.extend(seen.insert(key.clone(), file).map(|other| format!("{key} is in {other} and {file}")));
            }
        }
        assert!(faults.is_empty(), "{faults:#?}");
    }

    fn wording_of(field: &Field) -> Vec<String> {
        let locale = Locale::default();
        let mut texts = match field.shape {
            Shape::Choice(names) => names.iter().map(|name| locale.choice(name)).collect(),
            Shape::Group(form) | Shape::Groups(form) | Shape::Table(form) => form.iter().flat_map(wording_of).collect(),
            _ => Vec::new(),
        };
        texts.push(locale.field(field.key));
        texts
    }

    #[test]
    fn every_field_and_choice_has_a_label() {
        let texts = KINDS.iter().flat_map(|kind| kind.fields()).flat_map(wording_of);
        let missing: BTreeSet<_> = texts.filter(|text| text.contains('{')).collect();
        assert!(missing.is_empty(), "{missing:#?}");
    }

    #[test]
    fn braces_in_a_value_are_not_filled_again() {
        let value_of = |name: &str| (name != "c").then(|| "{b}".to_owned());
        assert_eq!(fill("{a}, {b} and {c} {", value_of), "{b}, {b} and {c} {");
    }
}
