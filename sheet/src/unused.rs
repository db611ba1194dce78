//! Finds every number in a grid that nothing has taken, and gathers them into ranges.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::account::{Place, Reason, Unused};
use crate::area::address;
use crate::error::excerpt;
use crate::grid::{Cell, Grid, Row};
use crate::heading::{is_unit, unbracket};
use crate::number;

/// Beyond this many ranges in a grid, the rest are given as one for each reason.
const MOST_RANGES: usize = 200;

/// A rectangle of cells, whose numbers were left for one reason.
struct Stretch {
    rows: RangeInclusive<usize>,
    columns: RangeInclusive<usize>,
    reason: Reason,
    count: usize,
    label: String,
    first: String,
}

#[derive(Default)]
struct Runs {
    listed: Vec<Stretch>,
    rest: BTreeMap<Reason, Stretch>,
}

/// `place` names the grid.
pub fn sweep(grid: &Grid, place: &Place) -> Vec<Unused> {
    let mut stretches = Runs::default();
    if grid.is_read_across() {
        grid.rows().for_each(|row| along(row, &mut stretches));
    } else {
        down(grid, &mut stretches);
    }
    stretches.listed.sort_by_key(|stretch| (*stretch.rows.start(), *stretch.columns.start()));
    stretches.listed.dedup_by(|next, stretch| {
        let is_of_a_column = matches!(stretch.reason, Reason::UnknownHeading | Reason::OtherColumn | Reason::Skipped);
        let is_beside = stretch.rows == next.rows
            && stretch.reason == next.reason
            && stretch.columns.end() + 1 == *next.columns.start();
        let joins = is_beside && !is_of_a_column;
        if joins {
            stretch.absorb(next);
        }
        joins
    });
    let named = |Stretch { rows, columns, reason, count, label, first }| Unused {
        place: Place { cells: address(rows, columns), ..place.clone() },
        count,
        label,
        first,
        reason,
    };
    stretches.listed.into_iter().chain(stretches.rest.into_values()).map(named).collect()
}

/// A number, a date or a time, or one after a name, as in `Tinggi: 2 cm`.
fn holds_number(cell: Cell) -> bool {
    let value = || cell.text.rsplit([':', '=']).next().filter(|value| !value.ends_with(')')).unwrap_or_default();
    cell.text.starts_with(|c: char| c.is_ascii_digit()) || number::split(value().trim()).is_some()
}

fn is_label(cell: &Cell) -> bool {
    cell.text.starts_with(|c: char| c.is_alphabetic() || "%√".contains(c)) && !is_unit(unbracket(cell.text))
}

fn label_before(row: Row, column: usize) -> String {
    excerpt((0..column).rev().map(|index| row.cell(index)).find(is_label).unwrap_or_default().text)
}

/// Runs down each column, under its heading. A number on its own goes by the words before it.
fn down(grid: &Grid, stretches: &mut Runs) {
    /// How far above a stretch its heading may be.
    const REACH: usize = 3;
    let mut open: BTreeMap<usize, (usize, Stretch)> = BTreeMap::new();
    let mut close = |(start, mut stretch): (usize, Stretch)| {
        let column = *stretch.columns.start();
        if stretches.listed.len() < MOST_RANGES {
            let mut above = (start.saturating_sub(REACH)..start).rev().map(|index| grid.row(index).cell(column));
            stretch.label = match (stretch.reason, stretch.count) {
                (Reason::Outside, 1) | (Reason::Summary | Reason::Comment, _) => label_before(grid.row(start), column),
                _ => excerpt(above.find(is_label).unwrap_or_default().text),
            };
        }
        stretches.push(stretch);
    };
    for (index, row) in grid.rows().enumerate() {
        for (column, cell) in row.cells().enumerate().filter(|(_, cell)| !cell.text.is_empty()) {
            let reason = row.unused(column).filter(|_| holds_number(cell));
            // Values among the titles each have their own name.
            let is_named =
                || reason == Some(Reason::Outside) && column > 0 && row.cell(0).is_word() && row.filled().count() < 5;
            match open.get_mut(&column) {
                Some((_, stretch)) if Some(stretch.reason) == reason && !is_named() => {
                    (stretch.rows, stretch.count) = (*stretch.rows.start()..=row.number, stretch.count + 1);
                }
                _ => {
                    open.remove(&column).into_iter().for_each(&mut close);
                    open.extend(reason.map(|reason| (column, (index, Stretch::new(row, column, reason)))));
                }
            }
        }
    }
    open.into_values().for_each(close);
}

/// Runs along one row.
fn along(row: Row, stretches: &mut Runs) {
    let mut open: Option<Stretch> = None;
    for (column, cell) in row.cells().enumerate().filter(|(_, cell)| holds_number(*cell)) {
        match (&mut open, row.unused(column).filter(|_| !cell.text.is_empty())) {
            (Some(stretch), Some(reason)) if stretch.reason == reason => {
                stretch.absorb(&Stretch::new(row, column, reason))
            }
            (_, reason) => {
                let label = || excerpt(row.cells().take(column).find(is_label).unwrap_or_default().text);
                let next = reason.map(|reason| Stretch { label: label(), ..Stretch::new(row, column, reason) });
                std::mem::replace(&mut open, next).into_iter().for_each(|stretch| stretches.push(stretch));
            }
        }
    }
    open.into_iter().for_each(|stretch| stretches.push(stretch));
}

impl Stretch {
    fn new(row: Row, column: usize, reason: Reason) -> Self {
        let (rows, first) = (row.number..=row.number, excerpt(row.cell(column).text));
        Self { rows, columns: column..=column, reason, count: 1, label: String::new(), first }
    }

    fn absorb(&mut self, other: &Self) {
        let both =
            |a: &RangeInclusive<usize>, b: &RangeInclusive<usize>| *a.start().min(b.start())..=*a.end().max(b.end());
        (self.rows, self.columns) = (both(&self.rows, &other.rows), both(&self.columns, &other.columns));
        self.count += other.count;
    }
}

impl Runs {
    fn push(&mut self, stretch: Stretch) {
        if self.listed.len() < MOST_RANGES {
            self.listed.push(stretch);
        } else if let Some(rest) = self.rest.get_mut(&stretch.reason) {
            rest.absorb(&stretch);
        } else {
            self.rest.insert(stretch.reason, Stretch { label: String::new(), ..stretch });
        }
    }
}
