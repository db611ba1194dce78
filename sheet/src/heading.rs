//! A column's heading: its name, and the unit of the numbers below it.

use lempung_soil::form::{Bound, Field, Form, Shape};
use lempung_soil::unit::Dimension;

use crate::error::{Cause, excerpt};
use crate::vocabulary::{Face, STAND_IN, WORDS};
use crate::{number, text};

const TIMES: [char; 4] = ['x', 'X', '×', '*'];

/// A column that a form asks for.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub key: &'static str,
    pub dimension: Dimension,
    pub bound: Bound,
    pub required: bool,
}

/// A heading as it was found.
#[derive(Clone, Debug, Default)]
pub struct Heading {
    pub text: String,
    /// Folded, and without its unit.
    pub name: String,
    /// See [`crate::vocabulary::Vocabulary::gist`].
    pub gist: String,
    pub unit: String,
    pub face: Option<Face>,
}

/// What the numbers in a column count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counts {
    Unstated,
    /// Units of this size.
    Units(f64),
    /// Divisions, whose size is under `[scale]`.
    Divisions,
    /// Divisions of this size, as in `dial (0.01 mm)`.
    DivisionsOf(f64),
}

impl Wanted {
    pub fn all(form: Form) -> impl Iterator<Item = Self> {
        // A form cannot say that it requires one of two columns.
        let stood_in_for = form.iter().any(|field| field.key == STAND_IN.0).then_some(STAND_IN.1);
        form.iter().filter_map(move |&Field { key, shape, required }| match shape {
            Shape::Measure(dimension, bound) => {
                Some(Self { key, dimension, bound, required: required || Some(key) == stood_in_for })
            }
            _ => None,
        })
    }

    pub fn named(form: Form, key: &str) -> Option<Self> {
        Self::all(form).find(|wanted| wanted.key == key)
    }

    /// Whether it may be read off a dial or a proving ring.
    pub fn is_gauged(self) -> bool {
        matches!(self.dimension, Dimension::Length | Dimension::Force)
    }

    /// Its heading in the base unit.
    pub fn heading(self) -> String {
        match self.dimension.base_unit().symbol {
            "" => self.key.to_owned(),
            unit => format!("{} ({unit})", self.key),
        }
    }
}

impl Heading {
    /// The unit is what round or square brackets hold, a factor such as `x 0.01 mm`, or a `%`.
    pub fn new(text: &str) -> Self {
        let text = excerpt(text);
        let (mut name, mut bracketed, mut depth) = (String::new(), Vec::new(), 0_usize);
        for c in text.chars() {
            match c {
                '(' | '[' | '（' if depth == 0 => {
                    depth = 1;
                    bracketed.push(String::new());
                }
                ')' | ']' | '）' if depth == 1 => {
                    depth = 0;
                    name.push(' ');
                }
                _ if depth == 0 => name.push(c),
                _ => bracketed.last_mut().into_iter().for_each(|part| part.push(c)),
            }
        }
        let (name, factor) = name.split_at_checked(factor_start(&name)).unwrap_or((&name, ""));
        let parts = || bracketed.iter().map(|part| part.trim()).chain([factor.trim()]).filter(|part| !part.is_empty());
        let known =
            parts().filter(|part| is_unit(part) || is_scale(part)).map(str::to_owned).reduce(|a, b| joined(&a, &b));
        let unknown = || parts().rfind(|part| WORDS.face(&text::fold(part)).is_none());
        let unit = known.or_else(|| Some(name.contains('%').then_some("%").or_else(unknown)?.to_owned()));
        Self::of(text.clone(), name, unit.unwrap_or_default())
    }

    /// A heading for one of the form's columns, in the place of a file's own.
    pub fn standing_for(self, text: &str) -> Self {
        Self { text: excerpt(text), ..self }
    }

    pub fn without_unit(text: &str) -> Self {
        let text = excerpt(text);
        Self::of(text.clone(), &text, String::new())
    }

    fn of(text: String, name: &str, unit: String) -> Self {
        let name = text::fold(name);
        Self { gist: WORDS.gist(&name), face: WORDS.face(&text::fold(&text)), name, unit, text }
    }

    /// This heading over one that tells its columns apart, as `Beban` does `Atas`, or that finishes it.
    pub fn over(&self, below: &str) -> Self {
        let lower = Self::new(below);
        let both = Self::new(format!("{} {below}", self.text).trim());
        let is_lower = !WORDS.is_column(&both.gist) && WORDS.is_column(&lower.gist) && lower.face.is_none();
        let named = if is_lower { &lower } else { &both };
        let is_another = WORDS.is_column(&named.gist) && named.gist != self.gist;
        let named = if is_another || !WORDS.is_column(&self.gist) { named } else { self };
        let unit = if is_lower && !lower.unit.is_empty() { &lower.unit } else { &both.unit };
        Self { name: named.name.clone(), gist: named.gist.clone(), unit: unit.clone(), ..both.clone() }
    }

    /// Takes this unit, unless the heading has one.
    pub fn or_unit(mut self, cell: &str) -> Self {
        if self.unit.is_empty() {
            self.unit = excerpt(unbracket(cell));
        }
        self
    }

    /// With what a cell of its own says of the unit.
    pub fn with_unit_cell(mut self, cell: &str) -> Self {
        let below = unbracket(cell);
        let is_known = |unit: &str| is_unit(unit) || is_scale(unit);
        if !below.is_empty() && !self.unit.is_empty() && is_known(below) {
            self.unit = if is_known(&self.unit) { joined(&self.unit, &excerpt(below)) } else { excerpt(below) };
        }
        self.or_unit(cell)
    }

    /// The same heading, if its last word can be a unit without brackets, as in `time_min` or `Beban, kN`.
    pub fn with_last_word_as_unit(&self) -> Option<Self> {
        let (name, unit) = self.text.rsplit_once([' ', '_', ',']).or_else(|| self.text.split_once('/'))?;
        let name = name.split(['(', '[']).next().unwrap_or(name);
        let whole = if self.unit.is_empty() { unit.to_owned() } else { joined(&self.unit, unit) };
        let may_be = self.unit.is_empty() || factor(&self.unit).is_some_and(|(_, rest)| rest.is_empty());
        (may_be && is_unit(unit)).then(|| Self::of(self.text.clone(), name, whole))
    }

    /// Whether its unit is a known one of another dimension.
    pub fn measures_other_than(&self, dimension: Dimension) -> bool {
        // "Beban (kg/cm²)" is no hanger mass, and nor is "Beban (0.5 kN/div)".
        let is_scaled = || Dimension::ALL.iter().any(|&other| division_size(&self.unit, other).is_ok());
        self.counts(dimension).is_err() && (is_unit(&self.unit) || is_scaled())
    }

    pub fn counts(&self, dimension: Dimension) -> Result<Counts, Cause> {
        match self.unit.as_str() {
            // Brackets after a count hold its symbol, as in `blows (N)`.
            unit if dimension == Dimension::Number && Dimension::Percent.unit(unit).is_err() => Ok(Counts::Units(1.0)),
            "" => Ok(Counts::Unstated),
            unit if WORDS.is_division(unit) => Ok(Counts::Divisions),
            unit => match dimension.unit(unit) {
                Ok(unit) => Ok(Counts::Units(unit.size)),
                Err(error) => division_size(unit, dimension).map(Counts::DivisionsOf).map_err(|_| error.into()),
            },
        }
    }
}

pub fn unbracket(cell: &str) -> &str {
    cell.trim_matches(['(', ')', '[', ']', ' '])
}

/// Whether `text` is a unit of anything.
pub fn is_unit(text: &str) -> bool {
    const LONGEST: usize = 16;
    let measures = |dimension: &Dimension| *dimension != Dimension::Number && dimension.unit(text).is_ok();
    (1..=LONGEST).contains(&text.len()) && (WORDS.is_division(text) || Dimension::ALL.iter().any(measures))
}

/// Whether `text` gives the size of a division, or the factor of one.
pub fn is_scale(text: &str) -> bool {
    let is_multiplier = text.starts_with(TIMES)
        || text.starts_with("10") && number::split(text).is_some_and(|(_, rest)| !rest.is_empty());
    let is_factor = is_multiplier && factor(text).is_some_and(|(_, rest)| rest.is_empty());
    is_factor || (text.contains(char::is_numeric) && Dimension::ALL.iter().any(|&d| division_size(text, d).is_ok()))
}

/// Two things that are said of one column's unit. If they contradict each other both are kept, so that it is refused.
fn joined(a: &str, b: &str) -> String {
    let is_factor = |text: &str| factor(text).is_some_and(|(_, rest)| rest.is_empty());
    let refines = |scale: &str, unit: &str| is_scale(scale) && (WORDS.is_division(unit) || scale.ends_with(unit));
    let agree = |d: &Dimension| matches!((d.unit(a), d.unit(b)), (Ok(a), Ok(b)) if a.size == b.size);
    let are_alike = Dimension::ALL.iter().any(|d| d.unit(a).is_ok() && d.unit(b).is_ok());
    let is_symbol = |text: &str| text.len() == 1 && text != "%" && !are_alike;
    match () {
        () if a == b || Dimension::ALL.iter().any(agree) || (WORDS.is_division(a) && WORDS.is_division(b)) => {
            a.to_owned()
        }
        () if is_factor(a) => format!("{a} {b}"),
        () if is_factor(b) => format!("{b} {a}"),
        // One letter in brackets is likelier a symbol than a unit, as in `Waktu (t) (menit)`.
        () if refines(b, a) || is_symbol(a) => b.to_owned(),
        () if refines(a, b) || is_symbol(b) => a.to_owned(),
        () => format!("{a} or {b}"),
    }
}

/// Where a factor such as `x 0.01 mm` starts, else the end.
fn factor_start(name: &str) -> usize {
    let starts_word = |at: usize| name.get(..at).is_some_and(|before| before.ends_with(' '));
    let mut signs = name.match_indices(TIMES).map(|(at, _)| at);
    signs.find(|&at| starts_word(at) && name.get(at..).and_then(factor).is_some()).unwrap_or(name.len())
}

/// Reads `0.01`, `x 10-3`, `10^-3`, `10⁻³`, `1/100` or a product of those, and gives the rest.
fn factor(text: &str) -> Option<(f64, &str)> {
    fn one(text: &str) -> Option<(f64, &str)> {
        const RAISED: [char; 7] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶'];
        let text = text.trim_start().trim_start_matches(TIMES).trim_start();
        let negative = text
            .strip_prefix("10")
            .and_then(|rest| rest.trim_start_matches(['^', ' ']).strip_prefix(['-', '−', '–', '⁻']));
        if let Some(power) = negative {
            let mut chars = power.trim_start().chars();
            let digit = chars.next()?;
            let power =
                digit.to_digit(10).or_else(|| (0..).zip(RAISED).find(|(_, c)| *c == digit).map(|(power, _)| power))?;
            return Some((format!("1e-{power}").parse().ok()?, chars.as_str().trim_start()));
        }
        let (numeral, rest) = number::split(text)?;
        let under = rest.strip_prefix('/').and_then(number::split);
        Some(under.map_or((numeral.value, rest), |(under, rest)| (numeral.value / under.value, rest)))
    }
    let (first, rest) = one(text)?;
    let second = one(rest).filter(|_| rest.starts_with(TIMES));
    Some(second.map_or((first, rest), |(second, rest)| (first * second, rest)))
}

/// Reads `0.01 mm/div`, `0.01 mm`, `x 10-2 mm`, `mm x 0.01` or `1 div = 0.01 mm` into the base unit.
pub fn division_size(text: &str, dimension: Dimension) -> Result<f64, Cause> {
    let not_a_scale = || Cause::NotAScale(excerpt(text));
    let is_one_division = |text: &str| WORDS.is_division(text.trim().trim_start_matches('1'));
    let size = text.split_once('=').filter(|(one, _)| is_one_division(one)).map_or(text, |(_, size)| size);
    let size = size.rsplit_once('/').filter(|(_, per)| WORDS.is_division(per)).map_or(size, |(size, _)| size).trim();
    let (before, size) = match factor(size) {
        Some(_) => ("", size),
        None => size.split_at_checked(factor_start(size)).ok_or_else(not_a_scale)?,
    };
    let (count, after) = factor(size).ok_or_else(not_a_scale)?;
    let unit = match (before.trim(), after) {
        (unit, "") | ("", unit) => unit,
        (division, unit) if WORDS.is_division(division) => unit,
        _ => "",
    };
    if unit.is_empty() {
        return Err(not_a_scale());
    }
    Bound::Positive.check(count * dimension.unit(unit)?.size).map_err(|_| not_a_scale())
}
