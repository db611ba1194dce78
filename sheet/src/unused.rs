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
struct Run {
    rows: RangeInclusive<usize>,
    columns: RangeInclusive<usize>,
    reason: Reason,
    count: usize,
    label: String,
    first: String,
}

#[derive(Default)]
struct Runs {
    listed: Vec<Run>,
    rest: BTreeMap<Reason, Run>,
}

/// `place` names the grid.
pub fn sweep(grid: &Grid, place: &Place) -> Vec<Unused> {
    let mut runs = Runs::default();
    if grid.is_read_across() {
        grid.rows().for_each(|row| along(row, &mut runs));
    } else {
        down(grid, &mut runs);
    }
    runs.listed.sort_by_key(|run| (*run.rows.start(), *run.columns.start()));
    runs.listed.dedup_by(|next, run| {
        let is_of_a_column = matches!(run.reason, Reason::UnknownHeading | Reason::OtherColumn | Reason::Skipped);
        let is_beside =
            run.rows == next.rows && run.reason == next.reason && run.columns.end() + 1 == *next.columns.start();
        let joins = is_beside && !is_of_a_column;
        if joins {
            run.absorb(next);
        }
        joins
    });
    let named = |Run { rows, columns, reason, count, label, first }| Unused {
        place: Place { cells: address(rows, columns), ..place.clone() },
        count,
        label,
        first,
        reason,
    };
    runs.listed.into_iter().chain(runs.rest.into_values()).map(named).collect()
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
fn down(grid: &Grid, runs: &mut Runs) {
    /// How far above a run its heading may be.
    const REACH: usize = 3;
    let mut open: BTreeMap<usize, (usize, Run)> = BTreeMap::new();
    let mut close = |(start, mut run): (usize, Run)| {
        let column = *run.columns.start();
        if runs.listed.len() < MOST_RANGES {
            let mut above = (start.saturating_sub(REACH)..start).rev().map(|index| grid.row(index).cell(column));
            run.label = match (run.reason, run.count) {
                (Reason::Outside, 1) | (Reason::Summary | Reason::Comment, _) => label_before(grid.row(start), column),
                _ => excerpt(above.find(is_label).unwrap_or_default().text),
            };
        }
        runs.push(run);
    };
    for (index, row) in grid.rows().enumerate() {
        for (column, cell) in row.cells().enumerate().filter(|(_, cell)| !cell.text.is_empty()) {
            let reason = row.unused(column).filter(|_| holds_number(cell));
            // Values among the titles each have their own name.
            let is_named =
                || reason == Some(Reason::Outside) && column > 0 && row.cell(0).is_word() && row.filled().count() < 5;
            match open.get_mut(&column) {
                Some((_, run)) if Some(run.reason) == reason && !is_named() => {
                    (run.rows, run.count) = (*run.rows.start()..=row.number, run.count + 1);
                }
                _ => {
                    open.remove(&column).into_iter().for_each(&mut close);
                    open.extend(reason.map(|reason| (column, (index, Run::new(row, column, reason)))));
                }
            }
        }
    }
    open.into_values().for_each(close);
}

/// Runs along one row.
fn along(row: Row, runs: &mut Runs) {
    let mut open: Option<Run> = None;
    for (column, cell) in row.cells().enumerate().filter(|(_, cell)| holds_number(*cell)) {
        match (&mut open, row.unused(column).filter(|_| !cell.text.is_empty())) {
            (Some(run), Some(reason)) if run.reason == reason => run.absorb(&Run::new(row, column, reason)),
            (_, reason) => {
                let label = || excerpt(row.cells().take(column).find(is_label).unwrap_or_default().text);
                let next = reason.map(|reason| Run { label: label(), ..Run::new(row, column, reason) });
                std::mem::replace(&mut open, next).into_iter().for_each(|run| runs.push(run));
            }
        }
    }
    open.into_iter().for_each(|run| runs.push(run));
}

impl Run {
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
    fn push(&mut self, run: Run) {
        if self.listed.len() < MOST_RANGES {
            self.listed.push(run);
        } else if let Some(rest) = self.rest.get_mut(&run.reason) {
            rest.absorb(&run);
        } else {
            self.rest.insert(run.reason, Run { label: String::new(), ..run });
        }
    }
}
