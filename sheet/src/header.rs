//! The rows of headings over a table.

use std::ops::Range;

use crate::area::Area;
use crate::grid::{Grid, Row};
use crate::heading::{Heading, is_scale, is_unit, unbracket};
use crate::limit;
use crate::text::fold;
use crate::vocabulary::WORDS;

/// This many rows that start with a number are readings, not a title that happens to.
const READINGS_RUN: usize = 10;
/// So are this many with a number anywhere, which is more than any form has above its table.
const NUMBERED_RUN: usize = 80;
/// A name, the rest of it, a symbol and a unit.
const MOST_ROWS: usize = 4;

/// A row of headings, joined with the rows below that finish them.
#[derive(Clone)]
pub struct Header {
    /// Its index in the grid.
    pub row: usize,
    /// The index of the first row below it and its units.
    pub body: usize,
    pub headings: Vec<Heading>,
    /// A row below has names too, and may be the only real row of headings.
    pub is_stacked: bool,
    /// The columns that were given with a minus sign.
    pub reversed: Vec<usize>,
}

impl Header {
    pub fn new(rows: Range<usize>, headings: Vec<Heading>) -> Self {
        Self { row: rows.start, body: rows.end, headings, is_stacked: false, reversed: Vec::new() }
    }

    pub fn at(grid: &Grid, row: usize) -> Self {
        let names = grid.row(row).cells();
        if is_toa5(grid) && row == 1 {
            // In `LVDT(2)`, the brackets hold an index. Below the units is a row that says how values were sampled.
            let named =
                names.enumerate().map(|(index, cell)| (Heading::without_unit(cell.text), grid.row(2).cell(index)));
            return Self::new(1..4, named.map(|(heading, unit)| heading.or_unit(unit.text)).collect());
        }
        let mut header = Self::new(row..row + 1, names.map(|cell| Heading::new(cell.text)).collect());
        while header.body < row + MOST_ROWS && (is_units(grid.row(header.body)) || header.goes_on(grid)) {
            header.take_in(grid.row(header.body));
        }
        header.body += usize::from(numbers_columns(grid.row(header.body), header.body > 1));
        header
    }

    /// Whether the next row finishes these headings, rather than being a whole row of headings under a title.
    fn goes_on(&self, grid: &Grid) -> bool {
        let (top, below) = (grid.row(self.row), grid.row(self.body));
        let words = |row: Row| row.filled().filter(|cell| !WORDS.is_no_value(cell.text)).count();
        let leans_on_it = |(index, heading): (usize, &Heading)| match below.cell(index).text {
            "" => !heading.text.is_empty(),
            text => !heading.text.is_empty() && finishes(heading, text),
        };
        [top, below].into_iter().all(|row| words(row) > 1 && !row.has_number())
            && (is_units(grid.row(self.body + 1)) || self.headings.iter().enumerate().any(leans_on_it))
    }

    /// A merged heading is in the first of its columns, and stands over the others too.
    fn take_in(&mut self, below: Row) {
        let has_units = is_units(below);
        self.headings.resize(self.headings.len().max(below.width), Heading::default());
        let mut spanning = Heading::default();
        for (heading, cell) in self.headings.iter_mut().zip(below.cells()) {
            if cell.text.is_empty() {
                spanning = Heading::default();
                continue;
            }
            if !heading.text.is_empty() {
                spanning = heading.clone();
            }
            let is_name = || finishes(&spanning, cell.text) || WORDS.is_column(&Heading::new(cell.text).gist);
            *heading = if is_unit_cell(cell.text) || (has_units && !is_name()) {
                spanning.clone().with_unit_cell(cell.text)
            } else {
                self.is_stacked = true;
                spanning.over(cell.text)
            };
        }
        self.body += 1;
    }

    /// Every row near the top, or near the picked rows, that may be headings.
    pub fn all(grid: &Grid, area: &Area) -> Vec<Self> {
        let (first, last) = area.row_span().map_or((0, usize::MAX), |(first, last)| (grid.index_from(first), last));
        let end = grid.index_from(last.saturating_add(1)).min(first + limit::TITLE_ROWS);
        let (mut headers, mut readings, mut numbered, mut is_below_readings) = (Vec::new(), 0, 0, false);
        for index in first.saturating_sub(limit::TITLE_ROWS)..end {
            let row = grid.row(index);
            // Below a run of readings, a row with a number in it is one more of them.
            if row.cells().any(|cell| cell.is_word()) && !(is_below_readings && row.has_number()) {
                headers.push(Self::at(grid, index).within(area));
            }
            readings = if row.looks_like_readings() { readings + 1 } else { 0 };
            numbered = if row.has_number() { numbered + 1 } else { 0 };
            is_below_readings |= readings >= READINGS_RUN || numbered >= NUMBERED_RUN;
        }
        headers
    }

    /// Without the headings of columns that are not picked.
    pub fn within(mut self, area: &Area) -> Self {
        let outside = self.headings.iter_mut().enumerate().filter(|(index, _)| !area.has_column(*index));
        outside.for_each(|(_, heading)| *heading = Heading::default());
        self
    }

    /// The same, over at least this many columns.
    pub fn widened(mut self, width: usize) -> Self {
        self.headings.resize(width.max(self.headings.len()), Heading::default());
        self
    }

    pub fn is_gdslab(&self) -> bool {
        self.headings.iter().any(|heading| heading.name == WORDS.gdslab)
    }

    /// The runs of columns whose headings repeat from left to right, if any do.
    pub fn groups(&self) -> Vec<Range<usize>> {
        let places = |heading: &Heading| -> Vec<usize> {
            let is_same =
                |other: &Heading| !other.name.is_empty() && other.gist == heading.gist && other.unit == heading.unit;
            self.headings.iter().enumerate().filter(|(_, other)| is_same(other)).map(|(index, _)| index).collect()
        };
        let Some(starts) = self.headings.iter().map(places).find(|places| places.len() > 1) else { return Vec::new() };
        let mut groups: Vec<_> = starts.array_windows().map(|&[start, end]| start..end).collect();
        let last = groups.last().map(|before| before.end..(before.end + before.len()).min(self.headings.len()));
        groups.extend(last);
        groups
    }

    /// What picks all its columns but those in `others`.
    pub fn columns_without(&self, grid: &Grid, others: &[Range<usize>]) -> String {
        let kept: Vec<_> = (0..self.headings.len()).filter(|index| !others.iter().any(|o| o.contains(index))).collect();
        let name = |run: &[usize]| Some(grid.columns_name(*run.first()?, *run.last()?));
        kept.chunk_by(|a, b| a + 1 == *b).filter_map(name).collect::<Vec<_>>().join(",")
    }
}

/// Campbell Scientific's format: a station line, names, units and processing.
pub fn is_toa5(grid: &Grid) -> bool {
    grid.row(0).cell(0).text == "TOA5"
}

/// Whether `text` names a face, or makes another known name of the heading over it.
fn finishes(heading: &Heading, text: &str) -> bool {
    let gist = WORDS.gist(format!("{} {}", heading.name, Heading::new(text).name).trim());
    WORDS.face(&fold(text)).is_some() || (gist != heading.gist && WORDS.is_column(&gist))
}

/// `0.01 mm` may be a reading, but `x 0.01 mm`, `(0.01 mm)` and `10-2 mm` are not.
pub fn is_unit_cell(text: &str) -> bool {
    let is_quantity = || crate::number::split(text).is_some_and(|(_, rest)| rest.is_empty() || is_unit(rest));
    is_unit(unbracket(text)) || (!is_quantity() && is_scale(unbracket(text)))
}

pub fn is_units(row: Row) -> bool {
    row.cells().all(|cell| cell.bare().is_none()) && row.filled().any(|cell| is_unit_cell(cell.text))
}

/// Printed forms number their columns, as (1), (2), (3). Bare numbers count only on a form with titles or units.
fn numbers_columns(row: Row, is_printed_form: bool) -> bool {
    let in_order = (1_usize..).zip(row.filled()).all(|(number, cell)| unbracket(cell.text).parse() == Ok(number));
    let in_brackets = row.filled().all(|cell| cell.number().is_none());
    in_order && row.width > 0 && (in_brackets || (is_printed_form && row.filled().count() >= 4))
}
