//! The table with a row for each load step, which has the gauge's reading at its start beside that at its end.

use lempung_soil::table::{Column, Table};

use crate::body::Body;
use crate::draft::{Draft, Piece};
use crate::error::Result;
use crate::heading::Wanted;
use crate::limit;
use crate::request::Request;
use crate::source::Source;
use crate::steps;
use crate::vocabulary::{STEP, TIME, WORDS};

/// The column of first readings and its values, if `table` is of that sort.
pub fn first_readings(
    body: &Body,
    table: &Table,
    sources: &[Source],
    request: Request,
) -> Result<Option<(Source, Column)>> {
    let last =
        request.step_reading().and_then(|reading| sources.iter().find(|source| source.wanted.key == reading.key));
    let first = body
        .header
        .headings
        .iter()
        .enumerate()
        .find(|(_, h)| WORDS.is_first_reading(&h.gist) && request.options.rename(h).is_none());
    let is_a_row_each = || table.row_count() <= limit::TITLE_ROWS && steps::ranges(table).len() == table.row_count();
    let Some((last, (index, heading))) = last.zip(first).filter(|_| is_a_row_each()) else { return Ok(None) };
    let mut source = Source::stated(last.wanted, index, heading.clone());
    source.reversed = last.reversed;
    let column = body.column(&source)?;
    Ok(Some((source, column)))
}

/// Puts each first reading, at time zero, before its step's last.
pub fn open_steps(draft: &mut Draft, (first, readings): (Source, Column), request: Request) {
    let (Some(whole), key) = (draft.pieces.pop(), first.wanted.key) else { return };
    if draft.table.column(STEP).is_none() {
        draft.table.insert(STEP, steps::numbered(&steps::ranges(&draft.table), 1.0));
    }
    if draft.table.column(TIME).is_none() {
        draft.table.insert(TIME, Column::default());
    }
    for Wanted { key: column_key, .. } in Wanted::all(request.form) {
        draft.rewrite(column_key, |column| {
            let opening = |row| match column_key {
                TIME => Some(0.0),
                _ if column_key == key => readings.get(row),
                _ => column.get(row),
            };
            (0..whole.rows.len()).flat_map(|row| [opening(row), column.get(row)]).collect()
        });
    }
    let others: Vec<_> = whole.others.iter().copied().filter(|(index, _)| *index != first.index).collect();
    for &row in &whole.rows {
        for sources in [vec![first.clone()], whole.sources.clone()] {
            draft.pieces.push(Piece { rows: vec![row], sources, others: others.clone(), ..whole.clone() });
        }
    }
}
