//! A step's load where it is written over the readings, as in `Tahap 2: 0,5 kg/cm²`.

use std::ops::Range;

use crate::error::{Result, excerpt};
use crate::grid::{Cell, Grid, Row};
use crate::heading::{Heading, Wanted, is_unit, unbracket};
use crate::number::{self, Clue, Mark, Numeral};
use crate::request::Request;
use crate::vocabulary::WORDS;

/// How far above the headings a load may stand without a word to say what it is.
const REACH: usize = 3;
/// A row with more cells than this is no caption.
const MOST_CELLS: usize = 8;

#[derive(Clone, Debug)]
pub struct Caption {
    pub wanted: Wanted,
    pub text: String,
    pub unit: &'static str,
    /// The index of its row, and its column, unless it is not in a cell.
    pub cell: Option<(usize, usize)>,
    numeral: Numeral,
    size: f64,
    is_labelled: bool,
}

impl Caption {
    /// The most direct statement of a load in `text`.
    pub fn parse(text: &str, request: Request) -> Option<Self> {
        let (mut found, mut rest) = (Vec::new(), text);
        while let Some((label, numeral, after)) = next_number(rest) {
            let word =
                after.trim_start_matches(['(', '[', ' ']).split([' ', ')', ']', ',', ';', '(']).next().unwrap_or("");
            let heading = Heading::new(label);
            let (label, unit) = match heading.with_last_word_as_unit() {
                _ if is_unit(word) => (heading, word.to_owned()),
                Some(shorter) => (shorter.clone(), shorter.unit),
                None => (heading.clone(), heading.unit),
            };
            let words: Vec<_> =
                label.name.split(' ').filter(|word| !word.is_empty() && !WORDS.is_caption(word)).collect();
            let gist = WORDS.gist(&words.join(" "));
            let is_labelled = !words.is_empty();
            let named = request.loads().filter(|wanted| !is_labelled || WORDS.loose_rank(wanted.key, &gist).is_some());
            found.extend(named.filter_map(|wanted| {
                let unit = wanted.dimension.unit(&unit).ok()?;
                Some(Self {
                    wanted,
                    text: excerpt(text),
                    unit: unit.symbol,
                    cell: None,
                    numeral,
                    size: unit.size,
                    is_labelled,
                })
            }));
            rest = if is_unit(word) { after.split_once(word).map_or("", |(_, rest)| rest) } else { after };
        }
        most_direct(found, request)
    }

    /// The load that these columns of a row state, perhaps under a label at the start of the row.
    pub fn in_row(grid: &Grid, index: usize, span: Range<usize>, request: Request) -> Option<Self> {
        let row = grid.row(index);
        let own = || (span.start..span.end.min(row.width)).filter(|&column| !row.cell(column).text.is_empty());
        let read = |label: Option<Cell>| {
            let cells = label.into_iter().chain(own().map(|column| row.cell(column)));
            Self::parse(&cells.map(|cell| cell.text).collect::<Vec<_>>().join(" "), request)
        };
        let label = row.filled().next().filter(|cell| span.start > 0 && cell.is_word());
        let mut caption = (own().count() <= MOST_CELLS).then(|| read(None).or_else(|| read(Some(label?))))??;
        let holds_it =
            |&column: &usize| row.cell(column).number().is_some_and(|(n, _)| n.value == caption.numeral.value);
        let column = own().rfind(holds_it).or_else(|| own().rfind(|&c| row.cell(c).text.contains(char::is_numeric)))?;
        if row.cell(column).typed {
            caption.numeral.clue = Clue::None;
        }
        Some(Self { cell: Some((index, column)), ..caption })
    }

    /// The one load that is stated above the row at `body`, where `headings` is the index of the headings.
    pub fn above(grid: &Grid, headings: usize, body: usize, span: Range<usize>, request: Request) -> Option<Self> {
        let is_readings = |index: usize| {
            index < headings && grid.row(index).cell(span.start).bare().is_some() && index + REACH < headings
        };
        let rows = (0..body).rev().take_while(|&index| !is_readings(index));
        let stated = rows.filter_map(|index| {
            Self::in_row(grid, index, span.clone(), request)
                .filter(|found| found.is_labelled || index + REACH >= headings)
        });
        let all: Vec<_> = stated.collect();
        let best = most_direct(all.clone(), request)?;
        let is_rival = |other: &Self| other.wanted.key == best.wanted.key && other.numeral.value != best.numeral.value;
        (!all.iter().any(is_rival)).then_some(best)
    }

    /// In the base unit. `usual` is the decimal mark of the readings.
    pub fn value(&self, request: Request, usual: Option<Mark>) -> Result<f64> {
        let digits = self.text.split(' ').find(|word| number::split(word).is_some_and(|(n, _)| n == self.numeral));
        let count = self.numeral.settled(request.options.decimal, usual);
        let count = count.ok_or_else(|| number::doubt(digits.unwrap_or(&self.numeral.value.to_string())))?;
        let out_of_bounds = |wanted| crate::error::Cause::OutOfBounds { text: self.text.clone(), wanted };
        Ok(self.wanted.bound.check(count * self.size).map_err(out_of_bounds)?)
    }

    /// A cheap test that spares nearly every row of readings from being parsed as a caption.
    pub fn may_be(row: Row, span: Range<usize>) -> bool {
        let first = span.take(row.width).map(|column| row.cell(column)).find(|cell| !cell.text.is_empty());
        first.is_some_and(|cell| cell.number().is_none_or(|(_, rest)| unbracket(rest).starts_with(char::is_alphabetic)))
    }
}

fn most_direct(captions: Vec<Caption>, request: Request) -> Option<Caption> {
    captions.into_iter().min_by_key(|caption| request.loads().position(|wanted| wanted.key == caption.wanted.key))
}

/// The text before the first number that starts a word, that number, and the text after it.
fn next_number(text: &str) -> Option<(&str, Numeral, &str)> {
    text.match_indices(|c: char| c.is_ascii_digit() || "¼½¾".contains(c)).find_map(|(at, _)| {
        let (before, from) = text.split_at_checked(at)?;
        let (numeral, rest) =
            number::split(from).filter(|_| !before.ends_with(|c: char| c.is_alphanumeric() || ".,^".contains(c)))?;
        Some((before.trim(), numeral, rest))
    })
}
