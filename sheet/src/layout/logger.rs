//! What is peculiar to a record of several stages, such as GDSLAB's.

use lempung_soil::form::Bound;
use lempung_soil::table::Table;
use lempung_soil::unit::Dimension;

use crate::account::{Assumption, Reason};
use crate::body::Body;
use crate::error::{Cause, Result, excerpt};
use crate::header::Header;
use crate::heading::{Heading, Wanted};
use crate::request::Request;
use crate::source::Source;
use crate::vocabulary::{STEP, WORDS};
use crate::{matching, steps};

const STAGE: Wanted = Wanted { key: STEP, dimension: Dimension::Number, bound: Bound::Count, required: false };
const VOLUME: Wanted = Wanted { key: "volume", dimension: Dimension::Volume, bound: Bound::Any, required: false };
const BACK_PRESSURE: &str = "back pressure";
/// A controller that holds its volume moves by no more than this, in cm³. It counts in steps of 1 mm³.
const STILL: f64 = 0.005;

/// GDSLAB logs saturation, consolidation and shear in one file; only a table of load steps can take all its stages.
/// Gives the column of stages, if it was needed.
pub fn pick_stages(body: &mut Body, stages: Option<&str>, request: Request) -> Result<Option<Source>> {
    if stages.is_none() && (request.step_reading().is_some() || !body.header.is_gdslab()) {
        return Ok(None);
    }
    let Some(source) = matching::candidates(body.header, STAGE, request).next() else {
        return stages.map_or(Ok(None), |stages| Err(Cause::NotAStage(excerpt(stages)).into()));
    };
    let column = body.column(&source)?;
    let mut present: Vec<f64> = column.cells().flatten().collect();
    present.dedup();
    let listed = || excerpt(&present.iter().take(100).map(f64::to_string).collect::<Vec<_>>().join(", "));
    let Some(stages) = stages else {
        return match *present.as_slice() {
            [first, .., last] => Err(Cause::PickStage { stages: listed(), first, last }.into()),
            _ => Ok(Some(source)),
        };
    };
    let (first, last) = stages.split_once('-').unwrap_or((stages, stages));
    let number = |text: &str| text.trim().parse::<u32>().map(f64::from).map_err(|_| Cause::NotAStage(excerpt(stages)));
    let range = number(first)?..=number(last)?;
    if range.is_empty() || !present.contains(range.start()) || !present.contains(range.end()) {
        return Err(Cause::NoSuchStage { wanted: excerpt(stages), stages: listed() }.into());
    }
    body.retain(column.cells().map(|stage| stage.is_some_and(|stage| range.contains(&stage))), Reason::NotPicked);
    Ok(Some(source))
}

/// GDSLAB gives the water that its controller has pushed into the specimen, where a sheet has the water that left.
/// A sheet that states a direction has allowed for that itself. Gives the column that was turned.
pub fn reverse_back_volume(header: &Header, sources: &mut [Source], request: Request) -> Option<usize> {
    let is_named = |source: &Source| {
        let heading = Heading::new(&source.heading.text);
        heading.with_last_word_as_unit().unwrap_or(heading).name == WORDS.gdslab_volume
    };
    let is_gdslab =
        header.is_gdslab() || header.headings.iter().any(|heading| heading.name.starts_with("time since start of"));
    let is_open = is_gdslab && !request.options.states_volume_gauge;
    let source = sources.iter_mut().find(|s| is_open && s.wanted.key == VOLUME.key && !s.reversed && is_named(s))?;
    source.reversed = true;
    Some(source.index)
}

/// A controller closes the drainage for a B check by holding its volume. Its transducer then follows the pore pressure,
/// which would pass for a back pressure that was raised with the valve open.
pub fn hold_back_pressure(body: &Body, table: &mut Table, sources: &[Source], request: Request) {
    let source = sources.iter().find(|source| source.wanted.key == BACK_PRESSURE);
    let volume = source
        .and_then(|_| matching::candidates(body.header, VOLUME, request).min_by_key(|s| s.demerit(request.options)));
    let (Some(source), Some(volume), Some(back)) = (source, volume, table.column(BACK_PRESSURE)) else { return };
    // The volume is only evidence, so a column that cannot be read is none.
    let Ok(volume) = body.column(&volume) else { return };
    let stages = table.column(STEP);
    let stage = |row: usize| stages.and_then(|stages| stages.get(row));
    let mut held = Vec::new();
    for rows in steps::split(table.row_count(), |row| stage(row) != stage(row.saturating_sub(1))) {
        let is_still =
            |row| volume.get(row).zip(volume.get(rows.start)).is_some_and(|(now, then)| (now - then).abs() <= STILL);
        let is_closed = rows.clone().all(is_still);
        held.extend(rows.clone().map(|row| back.get(if is_closed { rows.start } else { row })));
    }
    if !back.cells().eq(held.iter().copied()) {
        body.assume(Assumption::BackPressureHeld, source.index);
        table.insert(BACK_PRESSURE, held.into_iter().collect());
    }
}
