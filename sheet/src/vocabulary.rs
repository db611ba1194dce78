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
pub const POINT: &str = "point";
pub const OPENING: &str = "opening";
pub const WATER_CONTENT: &str = "water content";
/// The ways of saying what load a step has, the most direct first.
pub const LOADS: [&str; 3] = [PRESSURE, "hanger mass", "force"];
/// Columns whose value people write once, in a merged cell, for all the rows that share it.
pub const REPEATING: [&str; 4] = [STEP, PRESSURE, "hanger mass", POINT];
/// What a frame measures as it pushes a specimen.
pub const RESISTANCES: [&str; 2] = ["load", "deviator"];
/// How far it has pushed.
pub const TRAVELS: [&str; 3] = ["penetration", "displacement", "axial strain"];
/// A column that is read only if the table lacks another, and that other.
pub const STAND_IN: (&str, &str) = ("void ratio", "dial");
/// The table for a specimen's second face.
pub const BOTTOM: &str = "bottom";

const FILE: &str = include_str!("../headings.toml");

/// The file is part of the program, and a test proves that it parses.
pub static WORDS: LazyLock<Vocabulary> = LazyLock::new(|| {
    let mut words: Vocabulary = toml::from_str(FILE).unwrap_or_default();
    for &(key, names) in KINDS.iter().flat_map(|kind| kind.other_names) {
        words.columns.entry(key.to_owned()).or_default().extend(names.iter().map(|&name| name.to_owned()));
    }
    words.indexed()
});

/// A name that matches only in its gist ranks after all that match to the letter.
const LOOSE_RANK: usize = 1000;

/// A face of a specimen that is tested on both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Face {
    Top,
    Bottom,
}

/// Each field is explained in the file. Every name in it is already folded.
#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Vocabulary {
    filler: Vec<String>,
    same: Vec<Vec<String>>,
    top: Vec<String>,
    bottom: Vec<String>,
    summary: Vec<String>,
    test_label: Vec<String>,
    test_label_filler: Vec<String>,
    caption: Vec<String>,
    pub needed: Vec<Vec<String>>,
    first_reading: Vec<String>,
    sieve_number: Vec<String>,
    sieves: Vec<(f64, f64)>,
    division: Vec<String>,
    no_value: Vec<String>,
    yes: Vec<String>,
    no: Vec<String>,
    months: Vec<Vec<String>>,
    pub gdslab: String,
    pub gdslab_volume: String,
    pub time: TimeNames,
    columns: BTreeMap<String, Vec<String>>,
    keys: BTreeMap<String, Vec<String>>,
    /// The columns that have a name with this gist, and how far down their names it is.
    #[serde(skip)]
    gists: BTreeMap<String, Vec<(String, usize)>>,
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
    fn indexed(mut self) -> Self {
        let mut gists: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for key in self.columns.keys() {
            for (rank, name) in self.column_names(key).enumerate() {
                gists.entry(self.gist(name)).or_default().push((key.clone(), rank));
            }
        }
        self.gists = gists;
        self
    }

    /// What is left of a folded name without the order of its words, their spelling, and those that add nothing.
    pub fn gist(&self, name: &str) -> String {
        // Two letters are an abbreviation, as in "L/C pressure".
        let has_symbol = name.split(' ').filter(|word| is_symbol(word)).count() == 1;
        let is_idle =
            |word: &str| has(&self.filler, word) || self.face(word).is_some() || (has_symbol && is_symbol(word));
        let usual = |word| self.same.iter().find(|same| has(same, word)).and_then(|same| same.first());
        let telling = name.split(' ').filter(|word| !is_idle(word));
        let mut words: Vec<&str> = telling.map(|word| usual(word).map_or(word, String::as_str)).collect();
        // "Berat kering" is not "kering", but "berat cawan + tanah" is "cawan + tanah".
        if words.len() > 2 {
            words.retain(|word| *word != "berat");
        }
        words.sort_unstable();
        if words.is_empty() { name.to_owned() } else { words.join(" ") }
    }

    /// How far down a column's names this one is.
    pub fn rank(&self, key: &str, name: &str) -> Option<usize> {
        self.column_names(key).position(|other| other == name)
    }

    /// The same for a name's [`Self::gist`].
    pub fn loose_rank(&self, key: &str, gist: &str) -> Option<usize> {
        let listed = || self.gists.get(gist)?.iter().find(|(other, _)| other == key).map(|(_, rank)| *rank);
        Some(LOOSE_RANK + if key == gist { 0 } else { listed()? })
    }

    /// Whether a column of any table has a name with this gist.
    pub fn is_column(&self, gist: &str) -> bool {
        self.gists.contains_key(gist)
    }

    /// The face that a word of this folded name tells.
    pub fn face(&self, name: &str) -> Option<Face> {
        let is_named = |words: &[String]| name.split(' ').any(|word| has(words, word));
        is_named(&self.top).then_some(Face::Top).or(is_named(&self.bottom).then_some(Face::Bottom))
    }

    pub fn is_summary(&self, cell: &str) -> bool {
        cell.starts_with(char::is_alphabetic) && has(&self.summary, &fold(cell))
    }

    /// As `Penurunan total` does.
    pub fn mentions_summary(&self, cell: &str) -> bool {
        cell.starts_with(char::is_alphabetic) && cell.split([' ', ':']).any(|word| self.is_summary(word))
    }

    pub fn labels_tests(&self, name: &str) -> bool {
        let is_label = |word: &str| has(&self.test_label, word);
        name.split(' ').any(is_label)
            && name.split(' ').all(|word| is_label(word) || has(&self.test_label_filler, word))
    }

    /// Whether a word may stand beside a step's load without changing what it means.
    pub fn is_caption(&self, word: &str) -> bool {
        has(&self.caption, word) || is_symbol(word) || self.rank(STEP, word).is_some()
    }

    pub fn is_first_reading(&self, gist: &str) -> bool {
        self.first_reading.iter().any(|name| self.gist(name) == gist)
    }

    pub fn numbers_sieves(&self, gist: &str) -> bool {
        self.sieve_number.iter().any(|name| self.gist(name) == gist)
    }

    /// The opening in mm of `No. 4` or `#4`, or of just `4` in a column of such numbers.
    pub fn sieve(&self, cell: &str, is_numbered: bool) -> Option<f64> {
        let digits = cell.trim_start_matches(|c: char| !c.is_ascii_digit());
        let prefix = cell.strip_suffix(digits)?;
        let is_marked = prefix.trim() == "#" || fold(prefix) == "no" || (prefix.is_empty() && is_numbered);
        let number: f64 = digits.parse().ok().filter(|_| is_marked)?;
        self.sieves.iter().find(|(other, _)| *other == number).map(|(_, opening)| *opening)
    }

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

fn has(words: &[String], word: &str) -> bool {
    words.iter().any(|other| other == word)
}

/// A letter and perhaps one digit, or a Roman numeral, so that `Load II` rivals `Load I`.
fn is_symbol(word: &str) -> bool {
    if ["ii", "iii", "iv"].contains(&word) {
        return true;
    }
    let mut chars = word.chars();
    chars.next().is_some_and(char::is_alphabetic)
        && chars.next().is_none_or(|c| c.is_ascii_digit())
        && chars.next().is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_parses_and_its_names_are_folded() {
        let words: Vocabulary = toml::from_str(FILE).unwrap();
        let lists = WORDS
            .columns
            .values()
            .chain(words.keys.values())
            .chain(&words.same)
            .chain([&words.division, &words.summary]);
        for name in lists.flatten().map(String::as_str).chain(words.column_names(TIME)) {
            assert_eq!(name, fold(name));
        }
    }
}
