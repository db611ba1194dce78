//! Signs in a table's numbers that it is not what its headings make it seem.

use std::collections::BTreeSet;
use std::ops::Range;

use lempung_soil::table::{Column, Table};

use crate::account::{Assumption, Reason};
use crate::draft::Draft;
use crate::error::{Cause, Result};
use crate::heading::Wanted;
use crate::request::Request;
use crate::rows::several_tests;
use crate::steps;
use crate::vocabulary::{OPENING, POINT, RESISTANCES, STEP, TIME, TRAVELS, WATER_CONTENT};

/// Fewer rows than this are no curve.
const LEAST_ROWS: usize = 3;

const RETAINED: &str = "retained";

/// Refuses a mass with no opening among the sieves, which would pass for the pan's. The pan is at the fine end.
pub fn one_pan(draft: &Draft) -> Result<()> {
    let (Some(openings), Some(masses)) = (draft.table.column(OPENING), draft.table.column(RETAINED)) else {
        return Ok(());
    };
    let sieves: Vec<_> =
        openings.cells().enumerate().filter_map(|(row, mm)| Some((row, mm.filter(|mm| *mm > 0.0)?))).collect();
    let (Some(&(first, coarse)), Some(&(last, fine))) = (sieves.first(), sieves.last()) else { return Ok(()) };
    let mut among = if coarse >= fine { 0..last } else { first..last };
    let stray = among.find(|&row| openings.get(row).is_none() && masses.get(row) > Some(0.0));
    stray.map_or(Ok(()), |row| Err(draft.fault(row, OPENING, Cause::NoOpening)))
}

/// Leaves out a last row that has no label and is the total or the mean of those above.
pub fn leave_out_summary(draft: &mut Draft, request: Request) -> Result<()> {
    /// Totals are of rounded numbers.
    const CLOSE: f64 = 0.005;
    let table = &draft.table;
    let Some(last) = table.row_count().checked_sub(1).filter(|&last| last > 1) else { return Ok(()) };
    let cell = |key: &str, row: usize| table.column(key)?.get(row);
    let filled = |row| Wanted::all(request.form).filter(|wanted| cell(wanted.key, row).is_some()).count();
    let is_sum_over = |key: &str, count: usize| {
        let sum: f64 = (0..last).filter_map(|row| cell(key, row)).sum();
        cell(key, last).is_some_and(|value| value > 0.0 && (value - sum / count as f64).abs() <= CLOSE * value)
    };
    let is_pan = |row| cell(OPENING, row).is_none_or(|opening| opening == 0.0);
    let is_summary = if table.column(OPENING).is_some() && is_pan(last) {
        let follows_pan = (0..last).any(is_pan);
        let is_unlabelled = draft.origin(last).is_some_and(|(_, row)| !row.cells().any(|cell| cell.is_word()));
        if !follows_pan && is_unlabelled && cell(OPENING, last).is_none() && is_sum_over(RETAINED, 1) {
            return Err(draft.fault(last, OPENING, Cause::PanOrTotal));
        }
        follows_pan
    } else {
        filled(last) == 1 && filled(last - 1) > 1 && is_sum_over(WATER_CONTENT, last)
    };
    let is_left: Vec<_> = (0..=last).map(|row| is_summary && row == last).collect();
    draft.leave_out(&is_left, Reason::Summary, request);
    Ok(())
}

/// Refuses rows that start over, as a second specimen's or a second curve's do.
pub fn one_test(draft: &Draft, request: Request) -> Result<()> {
    let table = &draft.table;
    let has_steps = request.column(STEP).is_some();
    let counted = |key| Some((count_restarts(table.column(key)?), "the numbering starts again"));
    let signs = [
        counted(STEP),
        counted(POINT),
        travel_restarts(table)
            .filter(|_| table.column(STEP).is_none())
            .map(|runs| (runs, "travel and load start again")),
        table
            .column(TIME)
            .filter(|_| !has_steps)
            .map(|time| (rising_runs(time.cells().collect(), LEAST_ROWS), "time starts again")),
        table.column(OPENING).map(|openings| (sieves_again(openings), "the sieves come again")),
        request
            .column(POINT)
            .map(|_| (rising_runs(water_contents(table), LEAST_ROWS + 1), "the water contents rise twice")),
    ];
    let Some((runs, sign)) = signs.into_iter().flatten().find(|(runs, _)| runs.len() > 1) else { return Ok(()) };
    let [piece] = draft.pieces.as_slice() else { return Ok(()) };
    let number = |row: usize| draft.origin(row).map_or(0, |(_, row)| row.number);
    let runs: Vec<_> = runs.iter().map(|run| (number(run.start), number(run.end - 1))).collect();
    Err(several_tests(piece.grid, &runs, sign))
}

/// Unloading steps may be numbered 3, 2, 1 on the way back, but a leap back to the first number is a new test.
fn count_restarts(numbers: &Column) -> Vec<Range<usize>> {
    let Some(first) = numbers.cells().flatten().next() else { return Vec::new() };
    let goes_on = |row: usize| numbers.cells().skip(row).flatten().find(|number| *number != first) == Some(first + 1.0);
    steps::split(numbers.cells().len(), |row| {
        numbers.get(row) == Some(first) && numbers.get(row.saturating_sub(1)) > Some(first + 1.0) && goes_on(row)
    })
}

/// The runs in which the values rise, if each has at least `least` and goes back below the middle of the one before.
fn rising_runs(values: Vec<Option<f64>>, least: usize) -> Vec<Range<usize>> {
    let value = |row: usize| values.get(row).copied().flatten();
    let runs = steps::split(values.len(), |row| value(row).is_some() && value(row) < value(row.saturating_sub(1)));
    let overlaps = |[before, run]: &[Range<usize>; 2]| value(run.start) <= value(before.start + before.len() / 2);
    let rises = |run: &Range<usize>| run.len() >= least && value(run.end - 1) > value(run.start);
    if runs.iter().all(rises) && runs.array_windows().all(overlaps) { runs } else { Vec::new() }
}

fn water_contents(table: &Table) -> Vec<Option<f64>> {
    let cell = |key: &str, row: usize| table.column(key)?.get(row);
    let weighed = |row| Some(100.0 * (cell("wet", row)? - cell("dry", row)?) / (cell("dry", row)? - cell("tin", row)?));
    (0..table.row_count()).map(|row| cell(WATER_CONTENT, row).or_else(|| weighed(row))).collect()
}

/// A sample that is split has one sieve twice, but not three.
fn sieves_again(openings: &Column) -> Vec<Range<usize>> {
    let (mut seen, count) = (BTreeSet::new(), openings.cells().len());
    let bits = |row: usize| openings.get(row).filter(|opening| *opening > 0.0).map(f64::to_bits);
    steps::split(count, |row| {
        let come_again = (row..row + LEAST_ROWS).all(|row| bits(row).is_some_and(|opening| seen.contains(&opening)));
        if come_again {
            seen.clear();
        }
        seen.extend(bits(row));
        come_again
    })
}

/// Where the travel leaps back to about its start, with the load, and then goes on from there.
fn travel_restarts(table: &Table) -> Option<Vec<Range<usize>>> {
    /// As shares of the greatest so far.
    const NEAR_START: f64 = 0.25;
    const LIGHT_LOAD: f64 = 0.6;
    let travel = TRAVELS.iter().find_map(|key| table.column(key))?;
    let load = RESISTANCES.iter().find_map(|key| table.column(key))?;
    let start = travel.cells().flatten().next()?;
    let gone = |row: usize| travel.get(row).map(|travel| (travel - start).abs());
    let whole = (0..table.row_count()).filter_map(gone).fold(0.0, f64::max);
    let mut greatest_load = 0.0_f64;
    Some(steps::split(table.row_count(), |row| {
        let before = row.checked_sub(1).and_then(gone).filter(|before| *before > NEAR_START * whole).unwrap_or(0.0);
        let is_back = |row: usize, share: f64| gone(row).is_some_and(|gone| gone < share * before);
        let is_light = load.get(row).is_some_and(|load| load.abs() < LIGHT_LOAD * greatest_load);
        greatest_load = greatest_load.max(load.get(row).unwrap_or(0.0).abs());
        is_light && is_back(row, NEAR_START) && is_back(row + 1, 1.0) && gone(row + LEAST_ROWS - 1) > gone(row)
    }))
}

/// Refuses times that cannot be those of the readings. Under a frame they only give the rate, and are let be.
pub fn times(draft: &Draft, request: Request) -> Result<()> {
    let table = &draft.table;
    let Some(time) = table.column(TIME).filter(|_| RESISTANCES.iter().all(|key| request.column(key).is_none())) else {
        return Ok(());
    };
    let required =
        Wanted::all(request.form).find(|wanted| wanted.required && wanted.key != TIME).map(|wanted| wanted.key);
    let Some(gauge) = table.column(required.unwrap_or("volume")) else { return Ok(()) };
    let marker = steps::marker(table);
    let mark = |row: usize| marker.and_then(|marker| marker.get(row));
    let (mut first_time, mut last_time) = (None, None);
    // With no step numbers, a time as early as the step's first starts another step under the same load.
    let runs = steps::split(table.row_count(), |row| {
        let now = time.get(row);
        let restarts = table.column(STEP).is_none() && now.is_some() && now < last_time && now <= first_time;
        let starts = restarts || mark(row) != mark(row.saturating_sub(1));
        first_time = first_time.filter(|_| !starts).or(now.filter(|now| *now > 0.0));
        last_time = now;
        starts
    });
    let is_in_minutes = time.cells().flatten().all(|minutes| minutes.fract() == 0.0);
    let is_clock =
        draft.pieces.iter().flat_map(|piece| &piece.assumptions).any(|a| a.code == Assumption::TimeFromFirstRow);
    for run in runs {
        let readings: Vec<_> = run.filter_map(|row| Some((row, time.get(row)?, gauge.get(row)?))).collect();
        // Two rows at one time are a dial that was set again, unless they are a clock's first.
        let is_crowd = |rows: &&[(usize, f64, f64)]| match **rows {
            [(_, time, a), (_, _, b)] => is_clock && time == 0.0 && a != b,
            [first, .., last] => first.2 != last.2,
            _ => false,
        };
        if let Some([_, (row, ..), ..]) = readings.chunk_by(|a, b| a.1 == b.1).find(is_crowd).filter(|_| is_in_minutes)
        {
            return Err(draft.fault(*row, TIME, Cause::SecondsLost));
        }
        if let Some([_, (row, ..)]) =
            readings.array_windows().find(|[a, b]| b.1 < a.1).filter(|_| is_in_order(&readings))
        {
            return Err(draft.fault(*row, TIME, Cause::TimeOutOfOrder(draft.text(*row, TIME))));
        }
    }
    Ok(())
}

/// Whether the gauge runs more smoothly in the order of the rows than in that of their times.
fn is_in_order(readings: &[(usize, f64, f64)]) -> bool {
    const CLEARLY: f64 = 1.1;
    let path = |readings: &[(usize, f64, f64)]| readings.array_windows().map(|[a, b]| (b.2 - a.2).abs()).sum::<f64>();
    let mut sorted = readings.to_vec();
    sorted.sort_by(|a, b| a.1.total_cmp(&b.1));
    path(&sorted) > CLEARLY * path(readings)
}
