//! The plain table: a row for each reading, and a column for each quantity.

use std::collections::BTreeMap;
use std::ops::Range;

use lempung_soil::table::{Column, Table};
use lempung_soil::unit::Dimension;

use super::{ends, logger};
use crate::account::{Assumption, Place, Reason};
use crate::body::Body;
use crate::caption::Caption;
use crate::draft::{Draft, Piece, Single};
use crate::error::{Cause, Result, SheetError, excerpt};
use crate::grid::{Grid, Row};
use crate::matching::{self, Matched};
use crate::request::Manner;
use crate::rows::{Frame, Rows, several_tests};
use crate::source::Source;
use crate::vocabulary::{LOADS, POINT, REPEATING, STEP, TIME, WORDS};
use crate::{clock, steps, times};

/// What is known of a table besides its cells.
#[derive(Clone, Copy)]
pub struct Setting<'a, 'b> {
    pub place: &'a Place,
    /// The stages to take, as `3` or `1-3`.
    pub stages: Option<&'b str>,
    /// The columns over which its load may be written.
    pub span: (usize, usize),
    /// Its load, if the sheet states it.
    pub load: Option<&'b Caption>,
}

/// `grid` is the frame's own.
pub fn read<'a>(grid: &'a Grid, frame: Frame, setting: Setting<'a, '_>) -> Result<Draft<'a>> {
    let Frame { header, request, .. } = frame;
    let mut matched =
        matching::columns(grid, header, request).map_err(|error| error.in_row(grid.row(header.row).number))?;
    let is_reversed = logger::reverse_back_volume(header, &mut matched.sources, request);
    let lacks_load = request.step_reading().is_some() && matched.has(TIME) && !LOADS.iter().any(|key| matched.has(key));
    let span = (lacks_load && request.manner != Manner::Exact).then_some(setting.span.0..setting.span.1);
    let Rows { readings, captions } = frame.rows(&matched.sources, span.clone())?;
    let mut body = Body::new(frame, &matched.sources, readings);
    is_reversed.into_iter().for_each(|column| body.assume(Assumption::VolumeReversed, column));
    let stages = logger::pick_stages(&mut body, setting.stages, request)?;
    if request.manner != Manner::Exact {
        pick_own_trials(&mut body, frame)?;
        check_shared_headings(&body, frame, &matched)?;
        check_labels(&body, frame, &matched)?;
    }

    let (time, mut sources): (Vec<_>, Vec<_>) =
        matched.sources.iter().cloned().partition(|source| source.wanted.key == TIME);
    let mut table = Table::default();
    for source in std::mem::take(&mut sources) {
        let key = source.wanted.key;
        let (column, used) = match source.wanted.dimension {
            Dimension::Duration => times::with_other_units(&body, &source, request)?,
            _ => (body.column(&source)?, vec![source.clone()]),
        };
        sources.extend(used);
        let is_zeroed = (setting.stages.is_some() || header.is_gdslab()) && request.zeroed.contains(&key);
        if is_zeroed {
            body.assume(Assumption::Zeroed, source.index);
        }
        table.insert(key, if is_zeroed { steps::from_start(&column, None) } else { column });
    }
    logger::hold_back_pressure(&body, &mut table, &sources, request);
    let above = span.and_then(|span| Caption::above(grid, header.row, header.body, span, request));
    let named = lacks_load.then(|| Caption::parse(&setting.place.worksheet, request)).flatten();
    let captions: Vec<_> = setting.load.cloned().or(above).or(named).into_iter().chain(captions).collect();
    let has_steps = request.step_reading().is_some() && request.manner != Manner::Exact;
    let mut assumed = Vec::new();
    if let Some(time) = time.first() {
        if has_steps
            && !matched.has(STEP)
            && !clock::is_clock(&body, time)
            && !WORDS.time.running.contains(&time.heading.name)
        {
            table
                .insert(TIME, times::read(&body, time, None, request)?.map(|(minutes, _)| minutes).unwrap_or_default());
        }
        if let Some(numbers) = steps::of_wavering_load(&table).filter(|_| has_steps) {
            table.insert(STEP, numbers);
            assumed.push(Assumption::StepsFromLoad);
        }
        let under_captions = (captions.len() > 1).then(|| steps::numbered(&under(&body, &captions), 1.0));
        let marker = REPEATING.iter().chain(&LOADS).find_map(|key| table.column(key)).or(under_captions.as_ref());
        if let Some((minutes, used)) = times::read(&body, time, marker, request)? {
            if request.manner != Manner::Exact
                && time.wanted.required
                && clock::is_clock(&body, time)
                && minutes.get(0) == Some(0.0)
            {
                check_start(&body, &matched, time)?;
            }
            table.insert(TIME, minutes);
            sources.extend(used);
        }
    }
    let captions = add_loads(&body, frame, &mut table, captions, setting.load.is_some())?;
    assumed.extend((!captions.is_empty() && setting.load.is_none()).then_some(Assumption::LoadFromCaption));
    if has_steps && table.column(STEP).is_none() && steps::ranges(&table).len() > 1 {
        assumed.push(Assumption::StepsFromLoad);
    }

    let first_readings = if has_steps { ends::first_readings(&body, &table, &sources, request)? } else { None };
    let single = |caption: &Caption| {
        caption.cell.map(|(row, column)| Single { row, column, key: caption.wanted.key, unit: caption.unit })
    };
    let has_readings =
        |column: usize| body.rows().any(|row| row.cell(column).number().is_some_and(|(n, _)| n.value != 0.0));
    let has_lower_face = matched.lower_face.iter().any(|source| source.wanted.required && has_readings(source.index));
    sources.extend(stages.filter(|stages| sources.iter().all(|source| source.index != stages.index)));
    let piece = Piece {
        grid,
        place: setting.place,
        headings: header.row..header.body,
        sources,
        others: matched.others.clone(),
        singles: captions.iter().filter_map(single).collect(),
        assumptions: body.assumptions(),
        rows: body.rows,
    };
    let mut draft = Draft { table, pieces: vec![piece], has_lower_face };
    assumed.into_iter().for_each(|code| draft.assume(code));
    first_readings.into_iter().for_each(|first| ends::open_steps(&mut draft, first, request));
    Ok(draft)
}

/// Where a time is required, as a hydrometer's is, the first reading is not at the start: a row for that must be.
fn check_start(body: &Body, matched: &Matched, time: &Source) -> Result<()> {
    let mut required = matched.sources.iter().filter(|source| source.wanted.required);
    match body.rows().next().filter(|row| required.all(|source| row.cell(source.index).number().is_some())) {
        Some(row) if time.is_named_clock() || row.cell(time.index).text.contains(|c| ('1'..='9').contains(&c)) => {
            Err(time.fault(Cause::NoStart).in_row(row.number))
        }
        _ => Ok(()),
    }
}

/// The rows of the body in runs, each of which a caption starts.
fn under(body: &Body, captions: &[Caption]) -> Vec<Range<usize>> {
    let count = |place: usize| body.rows.get(place).map(|&row| captions_above(captions, row));
    steps::split(body.rows.len(), |place| count(place) != count(place.saturating_sub(1)))
}

fn captions_above(captions: &[Caption], row: usize) -> usize {
    captions.partition_point(|caption| caption.cell.is_none_or(|(index, _)| index < row))
}

/// Gives each run of rows the load over it, and returns the captions that served.
fn add_loads(
    body: &Body,
    frame: Frame,
    table: &mut Table,
    captions: Vec<Caption>,
    is_stated: bool,
) -> Result<Vec<Caption>> {
    let (runs, steps) = (under(body, &captions), steps::ranges(table));
    let starts_uncaptioned = |step: &&Range<usize>| runs.binary_search_by_key(&step.start, |run| run.start).is_err();
    let uncaptioned = steps.iter().find(starts_uncaptioned).filter(|_| !is_stated);
    // One load over many steps is something else, such as the seating pressure.
    let Some(first) = captions.first().filter(|_| captions.len() > 1 || uncaptioned.is_none()) else {
        return Ok(Vec::new());
    };
    let no_load =
        |place: usize| Cause::NoLoad.error().in_row(body.rows.get(place).map_or(0, |&row| body.grid.row(row).number));
    uncaptioned.map_or(Ok(()), |step| Err(no_load(step.start)))?;
    let (mut loads, mut served) = (Column::default(), Vec::new());
    for run in &runs {
        let above =
            body.rows.get(run.start).and_then(|&row| captions.get(captions_above(&captions, row).checked_sub(1)?));
        let caption =
            above.filter(|caption| caption.wanted.key == first.wanted.key).ok_or_else(|| no_load(run.start))?;
        let placed = |error: SheetError| match caption.cell {
            Some((row, column)) => error.in_row(body.grid.row(row).number).in_column(column, ""),
            None => error,
        };
        let load = caption.value(frame.request, body.usual_mark()).map_err(placed)?;
        run.clone().for_each(|_| loads.push(Some(load)));
        served.push(caption.clone());
    }
    table.insert(first.wanted.key, loads);
    Ok(served)
}

/// Where the trials of two tables stand together, those with the column that tells them apart are of one.
fn pick_own_trials(body: &mut Body, Frame { header, request, .. }: Frame) -> Result<()> {
    let Some(column) = request.sister_column.and_then(|wanted| matching::candidates(header, wanted, request).next())
    else {
        return Ok(());
    };
    let is_ours = request.column(column.wanted.key).is_some();
    let has_it = |row: Row| row.cell(column.index).number().is_some_and(|(numeral, _)| numeral.value != 0.0);
    let keep: Vec<_> = body.rows().map(|row| has_it(row) == is_ours).collect();
    if !is_ours && !keep.contains(&true) {
        return Err(column.fault(Cause::OtherTable(column.wanted.key)));
    }
    // One trial without it, among others with, is incomplete rather than the other table's.
    if !is_ours || keep.iter().rev().take_while(|keep| !**keep).count() > 1 {
        body.retain(keep.into_iter(), Reason::NotPicked);
    }
    Ok(())
}

/// A merged heading is only in the first of its columns, so the next may be another specimen's or another gauge's.
fn check_shared_headings(body: &Body, Frame { grid, header, area, .. }: Frame, matched: &Matched) -> Result<()> {
    let is_headed = |index: usize| header.headings.get(index).is_some_and(|heading| !heading.text.is_empty());
    let first = body.rows().next().unwrap_or(grid.row(header.body));
    for source in matched.sources.iter().filter(|s| s.wanted.key != TIME && !REPEATING.contains(&s.wanted.key)) {
        let next = source.index + 1;
        let is_filled = || 2 * body.rows().filter(|row| row.cell(next).bare().is_some()).count() > body.rows.len();
        let is_numbered = [source.index, next].map(|index| first.cell(index).bare()) == [Some(1.0), Some(2.0)];
        let is_within = (next..header.headings.len()).any(is_headed) || is_numbered;
        if header.row < header.body && area.has_column(next) && !is_headed(next) && is_within && is_filled() {
            let wider = header.clone().widened(next + 1);
            let without = |index: usize| wider.columns_without(grid, std::slice::from_ref(&(index..index + 1)));
            let cause = Cause::SharedHeading(source.heading.text.clone(), without(next));
            return Err(cause.error().in_column(next, "").in_row(grid.row(header.row).number));
        }
    }
    Ok(())
}

/// A column such as `Sample` or `Effort` with several rows for each of its values tells tests apart.
fn check_labels(body: &Body, Frame { grid, header, area, request }: Frame, matched: &Matched) -> Result<()> {
    // A point on a compaction curve may have a row for each of its tins.
    let least = if request.column(POINT).is_some() { 4 } else { 2 };
    let unknown =
        matched.others.iter().filter(|(_, reason)| *reason == Reason::UnknownHeading && area.row_span().is_none());
    for (index, heading) in unknown.filter_map(|&(index, _)| Some((index, header.headings.get(index)?))) {
        if !WORDS.labels_tests(&heading.name) || !(heading.unit.is_empty() || heading.unit == "m") {
            continue;
        }
        let (mut label, mut counts, mut runs) = ("", BTreeMap::new(), Vec::<(usize, usize)>::new());
        for row in body.rows() {
            let text = Some(row.cell(index).text).filter(|text| !text.is_empty()).unwrap_or(label);
            match runs.last_mut().filter(|_| text == label) {
                Some(run) => run.1 = row.number,
                None => runs.push((row.number, row.number)),
            }
            label = text;
            *counts.entry(text).or_insert(0) += 1;
        }
        let mut tests = counts.iter().filter(|(_, count)| **count >= least).map(|(label, _)| excerpt(label));
        if let Some((one, other)) = tests.next().zip(tests.next()) {
            let sign = format!("this column has both \"{one}\" and \"{other}\"");
            return Err(several_tests(grid, &runs, &sign).in_column(index, &heading.text));
        }
    }
    Ok(())
}
