//! The parts of a sheet that say how to read its tables: `[scale]`, `[columns]`, `decimal` and `zeros`.

use lempung_soil::form::{Field, Shape};
use serde_json::Value as Json;

use crate::error::{Cause, Result};
use crate::heading::{Heading, Wanted, division_size};
use crate::json::{COLUMNS, DECIMAL, SCALE, ZEROS, entries, is_blank, scalar_text, wrong_shape};
use crate::number::Mark;
use crate::text::fold;
use crate::vocabulary::WORDS;

pub const KEYS: [&str; 4] = [SCALE, COLUMNS, DECIMAL, ZEROS];
/// The key by which a triaxial sheet says which way its volume gauge moves.
const VOLUME_GAUGE: &str = "volume gauge";
/// Under `[columns]`, it marks a column that is none of ours.
const SKIP: &str = "skip";

#[derive(Debug, Default)]
pub struct Options {
    scales: Vec<(Wanted, f64)>,
    renames: Vec<Rename>,
    pub decimal: Option<Mark>,
    pub zeros: Option<Zeros>,
    pub states_volume_gauge: bool,
}

/// What a 0 means where it does not follow on from the readings beside it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Zeros {
    Readings,
    Gaps,
}

/// A column of a file under its own name, and the heading that it stands for.
#[derive(Debug)]
pub struct Rename {
    theirs: Heading,
    pub ours: Heading,
    /// The file counts the other way.
    pub reversed: bool,
}

impl Options {
    pub fn read(fields: &[Field], document: &Json) -> Result<Self> {
        let known = all_columns(fields);
        let mut options = Self::default();
        for (key, part) in entries(document)?.iter().filter(|(_, part)| !is_blank(part)) {
            options.add_key(&fold(key), part).map_err(|cause| cause.error().under(key))?;
            let add = match fold(key).as_str() {
                SCALE => Self::add_scale,
                COLUMNS => Self::add_rename,
                _ => continue,
            };
            for (name, value) in entries(part).map_err(|error| error.under(key))?.iter().filter(|(_, v)| !is_blank(v)) {
                let text = scalar_text(value).ok_or_else(|| wrong_shape("text", value));
                text.and_then(|text| add(&mut options, &known, name, &text))
                    .map_err(|cause| cause.error().under(name).under(key))?;
            }
        }
        Ok(options)
    }

    fn add_key(&mut self, key: &str, value: &Json) -> std::result::Result<(), Cause> {
        match key {
            DECIMAL => self.decimal = Some(one_of(value, [("point", Mark::Point), ("comma", Mark::Comma)])?),
            ZEROS => self.zeros = Some(one_of(value, [("readings", Zeros::Readings), ("gaps", Zeros::Gaps)])?),
            VOLUME_GAUGE => self.states_volume_gauge = true,
            _ => {}
        }
        Ok(())
    }

    fn add_scale(&mut self, known: &[Wanted], name: &str, size: &str) -> std::result::Result<(), Cause> {
        let mut outcome = Ok(());
        let before = self.scales.len();
        for wanted in named(known, name)? {
            match division_size(size, wanted.dimension) {
                Ok(_) if self.scale(wanted).is_some() => return Err(Cause::Repeated),
                Ok(size) => self.scales.push((wanted, size)),
                Err(cause) => outcome = Err(cause),
            }
        }
        // The unit decides between columns that go by one name.
        if self.scales.len() > before { Ok(()) } else { outcome }
    }

    fn add_rename(&mut self, known: &[Wanted], theirs: &str, ours: &str) -> std::result::Result<(), Cause> {
        let reversed = ours.trim_start().starts_with('-');
        let ours = Heading::new(ours);
        if ours.name != SKIP {
            named(known, &ours.name)?;
        }
        self.renames.push(Rename { theirs: Heading::new(theirs), ours, reversed });
        Ok(())
    }

    /// The size of one of the column's divisions.
    pub fn scale(&self, wanted: Wanted) -> Option<f64> {
        let same = |other: &Wanted| other.key == wanted.key && other.dimension == wanted.dimension;
        self.scales.iter().find(|(other, _)| same(other)).map(|&(_, size)| size)
    }

    pub fn skips(&self, heading: &Heading) -> bool {
        self.rename(heading).is_some_and(|rename| rename.ours.name == SKIP)
    }

    /// A name without brackets stands for that name with any unit.
    pub fn rename(&self, heading: &Heading) -> Option<&Rename> {
        self.renames.iter().find(|Rename { theirs, .. }| {
            let is_same = fold(&theirs.text) == fold(&heading.text);
            !heading.text.is_empty() && (is_same || (theirs.unit.is_empty() && theirs.name == heading.name))
        })
    }
}

fn one_of<T: Copy>(value: &Json, choices: [(&'static str, T); 2]) -> std::result::Result<T, Cause> {
    let text = scalar_text(value).ok_or_else(|| wrong_shape("text", value))?;
    let found = choices.iter().find(|(name, _)| *name == fold(&text));
    found
        .map(|(_, choice)| *choice)
        .ok_or_else(|| Cause::unknown(&text, "a choice here", choices.map(|(name, _)| name)))
}

/// The columns that have this key or, failing that, go by this name.
fn named(known: &[Wanted], name: &str) -> std::result::Result<Vec<Wanted>, Cause> {
    let folded = fold(name);
    let is_key = known.iter().any(|wanted| wanted.key == folded);
    let answers = |key| if is_key { key == folded } else { WORDS.column_names(key).any(|other| other == folded) };
    let found: Vec<_> = known.iter().copied().filter(|wanted| answers(wanted.key)).collect();
    if found.is_empty() {
        return Err(Cause::unknown(name, "a column of this test", known.iter().map(|wanted| wanted.key)));
    }
    Ok(found)
}

/// The columns of every table under these fields, each once.
pub fn all_columns(fields: &[Field]) -> Vec<Wanted> {
    let mut columns: Vec<Wanted> = Vec::new();
    for field in fields {
        let within = match field.shape {
            Shape::Table(form) => Wanted::all(form).collect(),
            Shape::Group(form) | Shape::Groups(form) => all_columns(form),
            _ => Vec::new(),
        };
        for wanted in within {
            if !columns.iter().any(|other| other.key == wanted.key && other.dimension == wanted.dimension) {
                columns.push(wanted);
            }
        }
    }
    columns
}
