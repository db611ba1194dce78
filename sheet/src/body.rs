//! The numbers in a table's rows.

use std::cell::{OnceCell, RefCell};
use std::cmp::Ordering;

use lempung_soil::form::Bound;
use lempung_soil::table::Column;
use lempung_soil::unit::Dimension;

use crate::account::{Assumed, Assumption, Reason};
use crate::error::{Cause, Result, excerpt};
use crate::grid::{Cell, Grid, Row};
use crate::header::{Header, is_toa5};
use crate::heading::{Counts, Wanted};
use crate::number::{self, Clue, Habits, Mark};
use crate::options::Options;
use crate::rows::Frame;
use crate::source::Source;
use crate::vocabulary::{OPENING, REPEATING, TIME, WORDS};

/// What a Campbell logger writes for no value, beside `NAN`.
const TOA5_NO_VALUE: f64 = -7999.0;
const DUST: f64 = 1e-9;
/// A hydrometer's 1.021 and 1021 are one reading.
const RELATIVE_DENSITIES: [&str; 2] = ["reading", "blank"];

/// The rows of a grid that hold readings.
pub struct Body<'a> {
    pub grid: &'a Grid,
    pub header: &'a Header,
    pub options: &'a Options,
    sources: &'a [Source],
    /// Their indices.
    pub rows: Vec<usize>,
    /// What all the table's numbers tell of the decimal mark.
    habits: OnceCell<Habits>,
    assumptions: RefCell<Vec<Assumed>>,
}

/// A column, and what its cells tell of the decimal mark.
#[derive(Default)]
struct Parsed {
    column: Column,
    habits: Habits,
    /// The index of the first row in which each mark may be either decimal or thousands.
    doubts: Vec<(Mark, usize)>,
    repeats: bool,
    numbers_sieves: bool,
}

impl<'a> Body<'a> {
    pub fn new(Frame { grid, header, request, .. }: Frame<'a>, sources: &'a [Source], rows: Vec<usize>) -> Self {
        let (habits, assumptions) = Default::default();
        Self { grid, header, options: request.options, sources, rows, habits, assumptions }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.rows.iter().map(|&index| self.grid.row(index))
    }

    /// Leaves out the rows for which `keep` has false.
    pub fn retain(&mut self, mut keep: impl Iterator<Item = bool>, reason: Reason) {
        self.rows.retain(|&index| {
            let is_kept = keep.next() == Some(true);
            if !is_kept {
                self.grid.row(index).leave_all(reason);
            }
            is_kept
        });
        self.habits.take();
    }

    pub fn assume(&self, code: Assumption, column: usize) {
        let assumed = Assumed { code, cells: self.grid.columns_name(column, column) };
        if !self.assumptions.borrow().contains(&assumed) {
            self.assumptions.borrow_mut().push(assumed);
        }
    }

    pub fn assumptions(&self) -> Vec<Assumed> {
        self.assumptions.take()
    }

    /// The decimal mark that the table's numbers show, else the one that goes with its delimiter.
    pub fn usual_mark(&self) -> Option<Mark> {
        if self.habits().is_silent() { self.grid.customary_mark() } else { self.habits().decimal() }
    }

    fn habits(&self) -> Habits {
        *self.habits.get_or_init(|| {
            let mut habits = Habits::default();
            for source in self.sources.iter().filter(|source| !source.is_named_clock()) {
                let cells = self.rows().map(|row| row.cell(source.index)).filter(|cell| !cell.text.contains(':'));
                cells.filter_map(Cell::number).for_each(|(numeral, _)| habits.note(numeral.clue));
            }
            habits
        })
    }

    /// The column's values in the base unit.
    pub fn column(&self, source: &Source) -> Result<Column> {
        let mut parsed = self.parse(source, self.options.decimal)?;
        if let Some(&(mark, _)) = parsed.doubts.first().filter(|_| self.options.decimal.is_none()) {
            let decimal = self.settle(source, &parsed)?;
            if parsed.doubts.iter().any(|(mark, _)| *mark != decimal) {
                self.assume(Assumption::Thousands, source.index);
                parsed = self.parse(source, Some(decimal))?;
            } else if parsed.habits.decimal() != Some(mark) {
                self.assume(Assumption::Decimals, source.index);
            }
        }
        let notes = [
            (parsed.repeats, Assumption::Repeats),
            (parsed.numbers_sieves, Assumption::SieveNumbers),
            (source.is_lent, Assumption::UnitGiven),
        ];
        notes.into_iter().filter(|(holds, _)| *holds).for_each(|(_, code)| self.assume(code, source.index));
        Ok(parsed.column)
    }

    /// The decimal mark for a column with a number like `1.234`: the one that keeps time rising, else the one that
    /// the column shows, else the table, else the delimiter.
    fn settle(&self, source: &Source, parsed: &Parsed) -> Result<Mark> {
        if let [(mark, _)] = *parsed.doubts.as_slice() {
            let is_density =
                RELATIVE_DENSITIES.contains(&source.wanted.key) && parsed.column.cells().flatten().all(|v| v < 1.1);
            let order = match source.wanted.key {
                TIME => self.falls(&parsed.column).cmp(&self.falls(&self.parse(source, Some(mark.other()))?.column)),
                _ if is_density => Ordering::Less,
                _ => Ordering::Equal,
            };
            if order.is_ne() {
                return Ok(if order.is_lt() { mark } else { mark.other() });
            }
        }
        let decimal = if parsed.habits.is_silent() { self.usual_mark() } else { parsed.habits.decimal() };
        match (parsed.doubts.iter().find(|(mark, _)| Some(*mark) != decimal), decimal) {
            (None, Some(decimal)) => Ok(decimal),
            (Some(&(mark, _)), _) if self.habits().thousands() == Some(mark) => Ok(mark.other()),
            (doubt, _) => {
                let row = self.grid.row(doubt.map_or(0, |(_, index)| *index));
                Err(source.fault(number::doubt(row.cell(source.index).text)).in_row(row.number))
            }
        }
    }

    /// How often a column of times goes back, other than where a new step or load is written.
    fn falls(&self, times: &Column) -> usize {
        let markers: Vec<_> = self.sources.iter().filter(|source| REPEATING.contains(&source.wanted.key)).collect();
        let timed: Vec<_> = self.rows().zip(times.cells()).filter_map(|(row, time)| Some((row, time?))).collect();
        let falls = |[(above, then), (row, now)]: &&[(Row, f64); 2]| {
            let is_new = |s: &&Source| !row.cell(s.index).text.is_empty() && row.cell(s.index) != above.cell(s.index);
            now < then && !markers.iter().any(is_new)
        };
        timed.array_windows().filter(falls).count()
    }

    /// Without `decimal`, every doubtful mark is taken as decimal.
    fn parse(&self, source: &Source, decimal: Option<Mark>) -> Result<Parsed> {
        let Wanted { key, dimension, bound, .. } = source.wanted;
        let in_heading = |cause| source.fault(cause).in_row(self.grid.row(self.header.row).number);
        let counts = source.counts().map_err(in_heading)?;
        // A column without a bare number needs no unit.
        let mut size = source.size(self.options).ok();
        let sign = if source.reversed { -1.0 } else { 1.0 };
        let (repeats, logger) = (REPEATING.contains(&key), is_toa5(self.grid));
        let is_numbered = key == OPENING && counts == Counts::Unstated && WORDS.numbers_sieves(&source.heading.gist);
        // Forms put "detik", "menit" or "jam" beside each time.
        let unit_beside = |row: Row| {
            let cell = row.cell(source.index + 1);
            (key == TIME && cell.text.len() > 1 && cell.is_word()).then(|| dimension.unit(cell.text).ok()).flatten()
        };
        let has_units_beside = self.rows().take(2).any(|row| unit_beside(row).is_some());
        let (mut parsed, mut above) = (Parsed::default(), None);
        for (&index, row) in self.rows.iter().zip(self.rows()) {
            let cell = row.cell(source.index);
            let fault = |cause| source.fault(cause).in_row(row.number);
            let not_a_number = || fault(Cause::NotANumber(excerpt(cell.text)));
            let sieve = (key == OPENING).then(|| WORDS.sieve(cell.text, is_numbered)).flatten();
            size = has_units_beside.then(|| unit_beside(row)).flatten().map(|unit| unit.size).or(size);
            parsed.numbers_sieves |= sieve.is_some();
            above = match cell.number() {
                _ if sieve.is_some() => sieve,
                None if cell.text.is_empty() => {
                    parsed.repeats |= repeats && above.is_some();
                    above.filter(|_| repeats)
                }
                None if WORDS.is_no_value(cell.text) => None,
                None => return Err(not_a_number()),
                Some((numeral, _)) if logger && numeral.value == TOA5_NO_VALUE => {
                    row.leave(source.index, Reason::NoValue);
                    None
                }
                Some((numeral, unit)) => {
                    parsed.note(numeral.clue, index);
                    let count = sign * decimal.map_or(numeral.value, |decimal| numeral.with_decimal(decimal));
                    let value = match (unit, size) {
                        ("", Some(size)) => count * size,
                        // Nothing is nothing in any unit, and a form's first time is often a bare 0.
                        ("", None) if count == 0.0 && self.has_own_units(source) => 0.0,
                        ("", None) => count * source.size(self.options).map_err(in_heading)?,
                        _ => with_unit(count, unit, dimension).ok_or_else(not_a_number)?,
                    };
                    let out_of_bounds = |wanted| fault(Cause::OutOfBounds { text: excerpt(cell.text), wanted });
                    // A formula such as 100 − Σ leaves dust below zero.
                    let is_dust = bound == Bound::NotNegative && (-DUST..0.0).contains(&value);
                    Some(bound.check(if is_dust { 0.0 } else { value }).map_err(out_of_bounds)?)
                }
            };
            parsed.column.push(above);
        }
        parsed.column.division = source.division(self.options);
        Ok(parsed)
    }

    fn has_own_units(&self, source: &Source) -> bool {
        let has_unit = |row: Row| row.cell(source.index).bare().is_none() || row.cell(source.index + 1).is_word();
        self.rows().take(2).any(has_unit)
    }
}

/// `count` of the unit that `rest` is, or starts with, as in `1 jam 30 menit`.
fn with_unit(count: f64, rest: &str, dimension: Dimension) -> Option<f64> {
    if let Ok(unit) = dimension.unit(rest) {
        return Some(count * unit.size);
    }
    let (unit, more) = rest.split_at_checked(rest.find(|c: char| c.is_ascii_digit())?)?;
    let (numeral, smaller) = number::split(more).filter(|_| dimension == Dimension::Duration)?;
    let (size, smaller) = (dimension.unit(unit).ok()?.size, dimension.unit(smaller).ok()?.size);
    (smaller < size).then_some(count * size + numeral.value * smaller)
}

impl Parsed {
    fn note(&mut self, clue: Clue, row: usize) {
        self.habits.note(clue);
        if let Clue::Doubtful(mark) = clue
            && !self.doubts.iter().any(|(seen, _)| *seen == mark)
        {
            self.doubts.push((mark, row));
        }
    }
}
