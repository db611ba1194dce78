//! Where a table's steps begin.

use std::ops::Range;

use lempung_soil::table::{Column, Table};

use crate::vocabulary::{LOADS, STEP, TIME};

/// A logged load that is held stays within this share of itself, and a new step changes it by more.
const WAVER: f64 = 0.08;

pub fn load(table: &Table) -> Option<&Column> {
    LOADS.iter().find_map(|key| table.column(key))
}

/// The column whose every change starts a step.
pub fn marker(table: &Table) -> Option<&Column> {
    table.column(STEP).or_else(|| load(table))
}

/// The rows of each step. With no step column, a new load or an earlier time starts one.
pub fn ranges(table: &Table) -> Vec<Range<usize>> {
    let (marker, time) = (marker(table), table.column(TIME).filter(|_| table.column(STEP).is_none()));
    let (mut mark, mut last_time) = (None, None);
    split(table.row_count(), |row| {
        let (now, then) = (marker.and_then(|marker| marker.get(row)).or(mark), mark);
        let time = time.and_then(|time| time.get(row));
        let goes_back = time.zip(last_time).is_some_and(|(time, last)| time < last);
        (mark, last_time) = (now, time);
        now != then || goes_back
    })
}

/// The runs of `count` rows. `starts` is asked about each row in turn.
pub fn split(count: usize, mut starts: impl FnMut(usize) -> bool) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for row in 0..count {
        match (starts(row), runs.last_mut()) {
            (false, Some(run)) => run.end = row + 1,
            _ => runs.push(row..row + 1),
        }
    }
    runs
}

/// A column that numbers these runs of rows.
pub fn numbered(runs: &[Range<usize>], first: f64) -> Column {
    runs.iter().zip(0..).flat_map(|(run, index)| run.clone().map(move |_| Some(first + f64::from(index)))).collect()
}

/// Step numbers for a table without any whose load was logged, and so differs a little from row to row.
pub fn of_wavering_load(table: &Table) -> Option<Column> {
    let load = load(table).filter(|_| table.column(STEP).is_none())?;
    let pair = |column: Option<&Column>, row: usize| column?.get(row.checked_sub(1)?).zip(column?.get(row));
    let (loads, times) = (|row| pair(Some(load), row), |row| pair(table.column(TIME), row));
    let restarts = (0..table.row_count()).filter_map(times).any(|(then, now)| now < then);
    let runs = split(table.row_count(), |row| {
        let is_new = loads(row).is_some_and(|(then, now)| (now - then).abs() > WAVER * now.max(then));
        // Where each step has its own clock, a load that takes a few rows to come on is still one step.
        times(row).filter(|_| restarts).map_or(is_new, |(then, now)| now < then || (now == then && is_new))
    });
    let wavers = |run: &Range<usize>| {
        let changes = || run.clone().skip(1).filter_map(loads).filter(|(a, b)| (b - a).abs() <= WAVER * a.max(*b));
        changes().any(|(then, now)| now < then) && changes().any(|(then, now)| now > then)
    };
    runs.iter().any(wavers).then(|| numbered(&runs, 1.0))
}

/// Counts from the first value of each step, or of the whole column.
pub fn from_start(column: &Column, steps: Option<&Column>) -> Column {
    let (mut step, mut start) = (None, None);
    let count = |(row, cell): (usize, Option<f64>)| {
        let this_step = steps.and_then(|steps| steps.get(row));
        if this_step != step {
            (step, start) = (this_step, None);
        }
        cell.map(|cell| cell - *start.get_or_insert(cell))
    };
    let mut counted: Column = column.cells().enumerate().map(count).collect();
    counted.division = column.division;
    counted
}
