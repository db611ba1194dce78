//! The form with a row for each quantity and a column for each trial. It is turned, and then read as a plain table.

use crate::area::Area;
use crate::grid::{Cell, Grid, Row};
use crate::header::{Header, is_unit_cell};
use crate::heading::{Heading, Wanted, is_unit};
use crate::limit;
use crate::moment::{self, Order};
use crate::request::Request;
use crate::source::Source;

/// How many columns from the left of the picked cells the names of the quantities may be.
const NAME_COLUMNS: usize = 8;
/// How many rows above the first quantity may say which trial a column is.
const REACH: usize = 3;

pub struct Across {
    /// The file's columns as rows.
    pub turned: Grid,
    pub header: Header,
    /// The index of the first named row in the file's own grid.
    pub first_row: usize,
    pub trials: usize,
}

pub fn find(grid: &Grid, area: &Area, request: Request) -> Option<Across> {
    let rows = || (0..grid.row_count().min(limit::TITLE_ROWS)).filter(|&index| area.has_row(grid.row(index).number));
    let is_named = |row: Row, column: usize| {
        let is_ours =
            |heading| Wanted::all(request.form).any(|w| Source::new(w, 0, &heading, request.options).is_some());
        row.cell(column).is_word() && values(row, column).next().is_some() && is_ours(heading(row, column))
    };
    let named = |column| (column, rows().filter(|&index| is_named(grid.row(index), column)).collect::<Vec<_>>());
    let left = (0..limit::COLUMNS.most).find(|&column| area.has_column(column))?;
    // The names may lie to the left of the trials that are picked.
    let columns = (0..NAME_COLUMNS).chain(left.max(NAME_COLUMNS)..left + NAME_COLUMNS);
    let (column, named) = columns.rev().map(named).max_by_key(|(_, rows)| rows.len())?;
    let fullest = named.iter().rev().map(|&index| grid.row(index)).max_by_key(|row| values(*row, column).count())?;
    let first_trial = values(fullest, column).next()?;
    let (first_row, last_row) = (*named.first()?, *named.last()?);
    let window = first_row.saturating_sub(REACH)..last_row + 1;
    let turned = grid.transposed(window.clone()).ok()?;
    let mut headings = vec![Heading::default(); grid.row(last_row).number];
    for row in window.map(|index| grid.row(index)).filter(|row| area.has_row(row.number)) {
        *headings.get_mut(row.number - 1)? = heading(row, column);
    }
    let header = Header::new(turned.index_from(column + 1)..turned.index_from(first_trial + 1), headings);
    Some(Across { turned, header, first_row, trials: values(fullest, column).count() })
}

/// The columns after `column` that hold a number, a time or a date, as a symbol or a formula does not.
fn values(row: Row, column: usize) -> impl Iterator<Item = usize> {
    let is_value = |cell: Cell| {
        let is_moment = || cell.text.contains(':') || moment::day(cell.text, Order::DayFirst).is_some();
        cell.number().is_some_and(|(_, rest)| rest.is_empty() || is_unit(rest) || is_moment())
    };
    (column + 1..row.width).filter(move |&index| is_value(row.cell(index)))
}

/// The name in `column`, with a unit from any cell after it. One letter is a symbol, if there is a better unit.
fn heading(row: Row, column: usize) -> Heading {
    let units = row.cells().skip(column + 1).filter(|cell| !cell.text.is_empty() && cell.bare().is_none());
    let (letters, words): (Vec<_>, Vec<_>) =
        units.map(|cell| cell.text).filter(|text| is_unit_cell(text)).partition(|text| text.len() == 1 && *text != "%");
    let heading = words.into_iter().fold(Heading::new(row.cell(column).text), Heading::with_unit_cell);
    heading.or_unit(letters.last().copied().unwrap_or_default())
}
