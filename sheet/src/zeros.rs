//! Zeros that are not readings: a form's formulas give them for every row that was not filled in.

use std::ops::Range;

use lempung_soil::table::Column;

use crate::account::Reason;
use crate::draft::Draft;
use crate::error::{Cause, Result};
use crate::options::Zeros;
use crate::request::Request;
use crate::steps;
use crate::vocabulary::{RESISTANCES, STEP, TIME, TRAVELS};

/// A gauge within this many mm of zero may flicker to it.
const NEAR_ZERO: f64 = 0.02;
/// A load within this share of the greatest may do the same.
const NEAR_NO_LOAD: f64 = 0.05;
/// A gauge does not reach zero in one reading from this many times as far as it last moved.
const LEAP: f64 = 3.0;
/// Besides those of load steps, the gauges that are read against time, and how near to zero each may flicker.
const GAUGES: [(&str, f64); 2] = [("swell", NEAR_ZERO), ("reading", 0.0)];
/// No soil has a strength of exactly nothing.
const PEAKS: [&str; 2] = ["peak shear", "peak stress"];
const RESIDUALS: [&str; 2] = ["residual shear", "residual stress"];

/// The rows of a step that have a reading, and those readings.
type Readings = Vec<(usize, f64)>;

pub fn mend(draft: &mut Draft, request: Request) -> Result<()> {
    if request.options.zeros == Some(Zeros::Readings) {
        return Ok(());
    }
    let step_gauge = request.step_reading().map(|wanted| (wanted.key, NEAR_ZERO));
    for (key, near) in GAUGES.into_iter().chain(step_gauge) {
        leave_out(draft, key, request, |draft, steps| Ok(unread(draft, steps, near)))?;
    }
    for key in RESISTANCES {
        leave_out(draft, key, request, |_, steps| Ok(steps.iter().flat_map(after_the_end).collect()))?;
    }
    for key in PEAKS {
        leave_out(draft, key, request, |_, steps| Ok(zeros(&steps.concat()).collect()))?;
    }
    RESIDUALS.into_iter().for_each(|key| blank_zeros(draft, key));
    if let Some((key, _)) = step_gauge {
        leave_out(draft, key, request, |draft, steps| {
            confirmed(draft, key, opening_later_steps(steps, request), request)
        })?;
        leave_out(draft, key, request, |draft, steps| {
            confirmed(draft, key, opening_first_step(steps, request), request)
        })?;
    }
    for key in TRAVELS.into_iter().filter(|_| RESISTANCES.iter().any(|key| request.column(key).is_some())) {
        leave_out(draft, key, request, |draft, steps| confirmed(draft, key, opening_travel(steps), request))?;
    }
    Ok(())
}

/// Drops the rows that `find` gives from the readings of each step in a column.
fn leave_out(
    draft: &mut Draft,
    key: &str,
    request: Request,
    find: impl Fn(&Draft, &[Readings]) -> Result<Vec<usize>>,
) -> Result<()> {
    let Some(column) = draft.table.column(key) else { return Ok(()) };
    let read = |rows: Range<usize>| rows.filter_map(|row| Some((row, column.get(row)?))).collect::<Readings>();
    // Only load steps begin where the time goes back; elsewhere that is a row of zeros.
    let whole = std::iter::once(0..draft.table.row_count()).collect();
    let ranges = if request.column(STEP).is_some() { steps::ranges(&draft.table) } else { whole };
    let steps: Vec<_> = ranges.into_iter().map(read).filter(|step| !step.is_empty()).collect();
    let mut is_left = vec![false; draft.table.row_count()];
    if steps.iter().flatten().any(|(_, value)| *value != 0.0) {
        find(draft, &steps)?.into_iter().for_each(|row| is_left.get_mut(row).into_iter().for_each(|left| *left = true));
    }
    draft.leave_out(&is_left, Reason::Zeros, request);
    Ok(())
}

fn blank_zeros(draft: &mut Draft, key: &'static str) {
    let cells = draft.table.column(key).into_iter().flat_map(Column::cells).enumerate();
    let origins = cells.filter(|(_, cell)| *cell == Some(0.0)).filter_map(|(row, _)| draft.cell(row, key));
    origins.for_each(|(row, source)| row.leave(source.index, Reason::Zeros));
    draft.rewrite(key, |column| column.cells().map(|cell| cell.filter(|value| *value != 0.0)).collect());
}

fn zeros(readings: &[(usize, f64)]) -> impl Iterator<Item = usize> {
    readings.iter().filter(|(_, value)| *value == 0.0).map(|(row, _)| *row)
}

/// Runs of zeros between two readings that are nearer to each other than to zero.
fn holes(step: &Readings, near: f64) -> Vec<usize> {
    let runs: Vec<_> = step.chunk_by(|a, b| (a.1 == 0.0) == (b.1 == 0.0)).collect();
    let is_hole = |[before, _, after]: &&[&[(usize, f64)]; 3]| {
        before.last().zip(after.first()).is_some_and(|(a, b)| a.1.abs().min(b.1.abs()) > near.max((a.1 - b.1).abs()))
    };
    runs.array_windows().filter(is_hole).flat_map(|[_, hole, _]| zeros(hole)).collect()
}

/// The zeros after a frame's last load, and any among its loads.
fn after_the_end(step: &Readings) -> Vec<usize> {
    let greatest = step.iter().map(|(_, load)| load.abs()).fold(0.0, f64::max);
    let trailing = step.iter().rev().take_while(|(_, load)| *load == 0.0 && greatest > 0.0).map(|(row, _)| *row);
    trailing.chain(holes(step, NEAR_NO_LOAD * greatest)).collect()
}

/// The zeros that a gauge cannot have gone to, within a step or for the whole of one.
fn unread(draft: &Draft, steps: &[Readings], near: f64) -> Vec<usize> {
    let time = |row: usize| draft.table.column(TIME)?.get(row);
    let is_zeroed_each_step =
        steps.iter().skip(1).any(|step| matches!(*step.as_slice(), [(_, 0.0), .., (_, last)] if last != 0.0));
    let last_moving = steps.iter().rposition(|step| step.iter().any(|(_, value)| *value != 0.0));
    let (mut rows, mut kept) = (Vec::new(), [(0, 0.0); 2]);
    for (index, step) in steps.iter().enumerate() {
        rows.extend(holes(step, near));
        let (read, trailing) = step.split_at(step.iter().rposition(|(_, value)| *value != 0.0).map_or(0, |at| at + 1));
        read.iter().filter(|(_, value)| *value != 0.0).for_each(|&reading| kept = [kept[1], reading]);
        let Some(&first_zero) = trailing.first() else { continue };
        let [(_, earlier), (last_row, last)] = kept;
        let leaps = last.abs() > LEAP * (last - earlier).abs();
        let is_reset = !read.is_empty() && time(last_row).is_some() && time(last_row) == time(first_zero.0);
        let is_unread = match (read.len(), trailing.len()) {
            (0, 1) => leaps,
            (0, _) => !is_zeroed_each_step || Some(index) > last_moving,
            (1, count) => count > 1,
            _ => leaps,
        };
        if is_unread && last.abs() > near && !is_reset {
            rows.extend(zeros(trailing));
        } else {
            kept = [kept[1], first_zero];
        }
    }
    rows
}

/// A zero, and the reading after it that does not follow on from it.
type Opening = (usize, usize);

/// Such zeros are dropped only on the sheet's word, since a gauge may have been set to zero.
fn confirmed(draft: &Draft, key: &str, openings: Vec<Opening>, request: Request) -> Result<Vec<usize>> {
    match (openings.first(), request.options.zeros) {
        (Some(&(zero, next)), None) => Err(draft.fault(zero, key, Cause::DoubtfulZero(draft.text(next, key)))),
        _ => Ok(openings.into_iter().map(|(zero, _)| zero).collect()),
    }
}

/// The zeros that open steps, if most of those steps then go on from where the step before ended.
fn opening_later_steps(steps: &[Readings], request: Request) -> Vec<Opening> {
    /// The load's first effect is at most this share of all the movement so far, and noise at most this.
    const IMMEDIATE: f64 = 0.75;
    const NOISE: f64 = 0.02;
    let opening = |[before, step]: &[Readings; 2]| {
        let [(zero, 0.0), (next, second), ..] = *step.as_slice() else { return None };
        let (gap, rest) = (second - before.last()?.1, step.last()?.1 - second);
        let runs_on = gap.abs() < second.abs() * if gap * rest >= 0.0 { IMMEDIATE } else { NOISE };
        (second != 0.0).then_some(((zero, next), runs_on))
    };
    let (openings, runs_on): (Vec<_>, Vec<bool>) = steps.array_windows().filter_map(opening).unzip();
    let is_running = 2 * runs_on.iter().filter(|runs_on| **runs_on).count() > runs_on.len();
    if is_running || request.options.zeros == Some(Zeros::Gaps) { openings } else { Vec::new() }
}

/// The table's first zero, if the leap from it is more than any step moved.
fn opening_first_step(steps: &[Readings], request: Request) -> Vec<Opening> {
    const LEAST_STEPS: usize = 3;
    let mut readings = steps.iter().flatten();
    let (Some(&(zero, 0.0)), Some(&(next, second))) = (readings.next(), readings.next()) else { return Vec::new() };
    let mut end = second;
    let movement = |step: &Readings| {
        let own = step.first().filter(|(row, _)| *row > next && step.len() > 1);
        let start = own.map_or(end, |(_, start)| *start);
        end = step.last().filter(|(row, _)| *row >= next).map_or(end, |(_, end)| *end);
        (end - start).abs()
    };
    let greatest = steps.iter().map(movement).fold(0.0, f64::max);
    let leaps = match request.options.zeros {
        Some(_) => second.abs() > greatest,
        None => second.abs() > LEAP * greatest && steps.len() >= LEAST_STEPS,
    };
    leaps.then_some((zero, next)).into_iter().collect()
}

/// A frame's first zero, if the leap from it is many times any later advance.
fn opening_travel(steps: &[Readings]) -> Vec<Opening> {
    const ADVANCES: f64 = 5.0;
    const LEAST_ROWS: usize = 5;
    let Some([(zero, 0.0), rest @ ..]) = steps.first().map(Vec::as_slice) else { return Vec::new() };
    let greatest = rest.array_windows().map(|[a, b]| (b.1 - a.1).abs()).fold(0.0, f64::max);
    let range = rest.first().zip(rest.last()).map_or(0.0, |(first, last)| (last.1 - first.1).abs());
    let leaps = |(_, second): &&(usize, f64)| {
        second.abs() > (ADVANCES * greatest).max(range / ADVANCES) && rest.len() >= LEAST_ROWS
    };
    rest.first().filter(leaps).map(|(next, _)| (*zero, *next)).into_iter().collect()
}
