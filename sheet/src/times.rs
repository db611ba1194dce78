//! A table's elapsed time, from one column of numbers, from hours, minutes and seconds, or from a clock.

use lempung_soil::table::Column;

use crate::account::Assumption;
use crate::body::Body;
use crate::clock;
use crate::error::{Cause, Result};
use crate::heading::Counts;
use crate::matching;
use crate::request::Request;
use crate::source::Source;
use crate::steps::from_start;
use crate::vocabulary::WORDS;

/// A column of times in one unit.
struct Part {
    source: Source,
    /// Of its unit, in minutes.
    size: f64,
    minutes: Column,
}

/// Minutes since each step began, and the columns that gave them. `steps` changes where a step does.
pub fn read(
    body: &Body,
    source: &Source,
    steps: Option<&Column>,
    request: Request,
) -> Result<Option<(Column, Vec<Source>)>> {
    if clock::is_clock(body, source) {
        let dates = clock::dates(body.header, source)
            .and_then(|index| Some(Source::stated(source.wanted, index, body.header.headings.get(index)?.clone())));
        let sources = dates.into_iter().chain([source.clone()]).collect();
        return Ok(clock::elapsed(body, source, steps)?.map(|minutes| (minutes, sources)));
    }
    let (minutes, sources) = with_other_units(body, source, request)?;
    let is_off_the_clock =
        sources.len() > 1 && clock::starts_late(minutes.cells().flatten().map(|minutes| minutes * 60.0));
    if is_off_the_clock || WORDS.time.running.contains(&source.heading.name) {
        body.assume(Assumption::TimeFromFirstRow, source.index);
        return Ok(Some((from_start(&minutes, steps), sources)));
    }
    Ok(Some((minutes, sources)))
}

/// Columns in several units are either the same times again, or parts that add up.
pub fn with_other_units(body: &Body, chosen: &Source, request: Request) -> Result<(Column, Vec<Source>)> {
    let minutes = body.column(chosen)?;
    let Ok(Counts::Units(size)) = chosen.counts() else { return Ok((minutes, vec![chosen.clone()])) };
    let mut parts = vec![Part { source: chosen.clone(), size, minutes: minutes.clone() }];
    for other in matching::candidates(body.header, chosen.wanted, request) {
        // A part in a unit that is not known must not just be dropped.
        if other.heading.name == chosen.heading.name && other.counts().is_err() && !clock::is_clock(body, &other) {
            body.column(&other)?;
        }
        parts.extend(Part::new(body, other, chosen, &parts));
    }
    parts.sort_by(|a, b| b.size.total_cmp(&a.size));
    let rows = 0..body.rows.len();
    let is_exclusive =
        || rows.clone().all(|row| parts.iter().filter(|part| part.minutes.get(row) > Some(0.0)).count() < 2);
    let carries =
        |[larger, smaller]: &[Part; 2]| larger.is_whole() && smaller.minutes.cells().flatten().all(|m| m < larger.size);
    if parts.len() > 1 && (parts.array_windows().all(carries) || is_exclusive()) {
        parts.iter().for_each(|part| body.assume(Assumption::TimeParts, part.source.index));
        let sum = |row| parts.iter().filter_map(|part| part.minutes.get(row)).reduce(|sum, minutes| sum + minutes);
        return Ok((rows.map(sum).collect(), parts.into_iter().map(|part| part.source).collect()));
    }
    let agrees = |part: &Part| {
        let mut pairs = part.minutes.cells().zip(minutes.cells()).filter_map(|(a, b)| a.zip(b));
        pairs.all(|(a, b)| (a - b).abs() <= part.size.max(size))
    };
    if let Some(other) = parts.iter().find(|part| !agrees(part) && part.source.heading.name == chosen.heading.name) {
        let fault = other.source.fault(Cause::TimeParts(chosen.heading.text.clone()));
        return Err(fault.in_row(body.grid.row(body.header.row).number));
    }
    // Whole minutes beside seconds have been rounded.
    let is_rounded = parts.iter().any(|part| part.size == size && part.is_whole());
    let is_as_full = |part: &Part| part.minutes.cells().flatten().count() >= minutes.cells().flatten().count();
    let finer = parts.pop().filter(|part| is_rounded && agrees(part) && is_as_full(part));
    Ok(finer.map_or((minutes, vec![chosen.clone()]), |part| (part.minutes, vec![part.source])))
}

impl Part {
    /// Nothing, unless `source` holds plain numbers in a unit that no part has yet.
    fn new(body: &Body, mut source: Source, chosen: &Source, parts: &[Self]) -> Option<Self> {
        let is_only_a_unit = source.wanted.dimension.unit(&source.heading.name).is_ok();
        if is_only_a_unit {
            source.heading = source.heading.clone().or_unit(&source.heading.name);
        }
        let Ok(Counts::Units(size)) = source.counts() else { return None };
        let is_akin = source.is_renamed() == chosen.is_renamed() && !WORDS.time.running.contains(&source.heading.name);
        let is_new = is_akin && parts.iter().all(|part| part.size != size);
        let minutes = is_new.then(|| body.column(&source).ok())??;
        // "Hari" numbers the days from 1, and a lone "Jam" in the first row is when the test began.
        let starts_late = is_only_a_unit && minutes.get(0) > Some(0.0);
        let is_a_clock = size <= 60.0 && minutes.cells().all(|cell| cell.is_some());
        (!starts_late || is_a_clock).then_some(Self { source, size, minutes })
    }

    fn is_whole(&self) -> bool {
        self.minutes
            .cells()
            .flatten()
            .map(|minutes| minutes / self.size)
            .all(|count| (count - count.round()).abs() < 1e-9)
    }
}
