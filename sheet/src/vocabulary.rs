//! The other names that things go by in people's files, from `headings.toml` and from each kind of test.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use lempung_soil::Kind;
use lempung_soil::kind::KINDS;
use serde::Deserialize;

use crate::text::fold;

/// The columns that have a meaning of their own to the reader.
pub const TIME: &str = "time";
pub const STEP: &str = "step";
pub const PRESSURE: &str = "pressure";
/// Columns whose value people write once, in a merged cell, for all the rows that share it.
pub const REPEATING: [&str; 4] = [STEP, PRESSURE, "hanger mass", "point"];

const FILE: &str = include_str!("../headings.toml");

/// The file is part of the program, and a test proves that it parses.
pub static WORDS: LazyLock<Vocabulary> = LazyLock::new(|| {
    let mut words: Vocabulary = toml::from_str(FILE).unwrap_or_default();
    for &(key, names) in KINDS.iter().flat_map(|kind| kind.other_names) {
        words.columns.entry(key.to_owned()).or_default().extend(names.iter().map(|&name| name.to_owned()));
    }
    words
});

/// Each field is explained in the file. Every name in it is already folded.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Vocabulary {
    division: Vec<String>,
    no_value: Vec<String>,
    yes: Vec<String>,
    no: Vec<String>,
    months: Vec<Vec<String>>,
    pub gdslab: String,
    pub time: TimeNames,
    columns: BTreeMap<String, Vec<String>>,
    keys: BTreeMap<String, Vec<String>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TimeNames {
    pub elapsed: Vec<String>,
    pub running: Vec<String>,
    pub clock: Vec<String>,
    pub date: Vec<String>,
}

impl Vocabulary {
    pub fn is_division(&self, unit: &str) -> bool {
        self.division.contains(&fold(unit))
    }

    pub fn is_no_value(&self, cell: &str) -> bool {
        self.no_value.iter().any(|word| word.eq_ignore_ascii_case(cell))
    }

    pub fn flag(&self, word: &str) -> Option<bool> {
        let word = fold(word);
        self.yes.contains(&word).then_some(true).or(self.no.contains(&word).then_some(false))
    }

    /// From 1 for January.
    pub fn month(&self, name: &str) -> Option<i8> {
        let start = name.get(..3)?;
        let is_it = |starts: &Vec<String>| starts.iter().any(|other| other.eq_ignore_ascii_case(start));
        (1..).zip(&self.months).find(|(_, starts)| is_it(starts)).map(|(number, _)| number)
    }

    /// Every name of a column, the best first.
    pub fn column_names<'a>(&'a self, key: &'a str) -> impl Iterator<Item = &'a str> {
        let TimeNames { elapsed, running, clock, date } = &self.time;
        let times = [elapsed, running, clock, date].into_iter().filter(move |_| key == TIME);
        std::iter::once(key).chain(self.columns.get(key).into_iter().chain(times).flatten().map(String::as_str))
    }

    /// As [`Self::key`], trying the kind's own names first.
    pub fn key_in(&self, kind: &Kind, name: &str) -> Option<&str> {
        let own = kind.other_names.iter().find(|(_, names)| names.contains(&name));
        own.map(|&(key, _)| key).or_else(|| self.key(name))
    }

    /// The key that goes by this folded name.
    pub fn key(&self, name: &str) -> Option<&str> {
        self.keys.iter().find(|(_, names)| names.iter().any(|other| other == name)).map(|(key, _)| key.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_parses_and_its_names_are_folded() {
        let words: Vocabulary = toml::from_str(FILE).unwrap();
        let lists = WORDS.columns.values().chain(words.keys.values()).chain([&words.division]);
        for name in lists.flatten().map(String::as_str).chain(words.column_names(TIME)) {
            assert_eq!(name, fold(name));
        }
    }
}
