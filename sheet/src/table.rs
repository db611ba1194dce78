//! Cells into a table of numbers in base units, with an account of how they were read.

use lempung_soil::table::Table;

use crate::account::{Block, Layout, TableRead};
use crate::draft::Draft;
use crate::error::{Cause, Result};
use crate::layout::{self, Selection};
use crate::request::{Manner, Request};
use crate::text::fold;
use crate::vocabulary::{STEP, WORDS};
use crate::{checks, steps, zeros};

pub struct Read {
    pub table: Table,
    /// The cells also hold readings on the specimen's lower face.
    pub has_lower_face: bool,
    layout: Layout,
    blocks: Vec<Block>,
}

/// One table, or several that are steps of one in this order.
pub fn read(selections: &[Selection], request: Request) -> Result<Read> {
    let mut drafts = Vec::new();
    for selection in selections {
        drafts.push(selection.read(request).map_err(|error| error.in_worksheet(&selection.place))?);
    }
    let (draft, layout) = match drafts.pop() {
        Some(only) if drafts.is_empty() => only,
        last => {
            let is_on_one_page = selections.array_windows().all(|[a, b]| a.place == b.place);
            let layout = if is_on_one_page { Layout::SideBySide } else { Layout::WorksheetPerStep };
            (layout::in_order(drafts.into_iter().chain(last).map(|(draft, _)| draft).collect(), request), layout)
        }
    };
    finish(draft, layout, selections, request)
}

/// Nothing, unless each worksheet is one step of the same test.
pub fn read_worksheets(selections: &[Selection], request: Request) -> Result<Option<Read>> {
    let outcomes: Vec<_> =
        selections.iter().map(|s| s.read(request).map_err(|error| error.in_worksheet(&s.place))).collect();
    // A template has worksheets to spare.
    let filled = || outcomes.iter().flatten().map(|(draft, _)| draft).filter(|draft| draft.table.row_count() > 0);
    let load = |draft: &Draft| steps::load(&draft.table)?.get(draft.table.row_count() - 1);
    let loads: Vec<f64> = filled().filter_map(load).collect();
    let are_specimens = loads.len() > 1 && loads.array_windows().all(|[a, b]| a == b);
    if loads.is_empty() || are_specimens || filled().any(|draft| steps::ranges(&draft.table).len() > 1) {
        return Ok(None);
    }
    if let Some(draft) = filled().find(|draft| load(draft).is_none()) {
        return Err(draft.fault(0, STEP, Cause::NoLoad));
    }
    let mut drafts = outcomes.into_iter().map(|outcome| Ok(outcome?.0)).collect::<Result<Vec<_>>>()?;
    drafts.retain(|draft| draft.table.row_count() > 0);
    if drafts.iter().all(|draft| stated_step(draft).is_some()) {
        drafts.sort_by_key(stated_step);
    }
    finish(layout::in_order(drafts, request), Layout::WorksheetPerStep, selections, request).map(Some)
}

/// The number in a worksheet's column of steps, or in a name such as `Tahap 3`.
fn stated_step(draft: &Draft) -> Option<u64> {
    let name = fold(&draft.pieces.first()?.place.worksheet);
    let (word, number) = name.split_at_checked(name.find(|c: char| c.is_ascii_digit()).unwrap_or(0))?;
    let named = WORDS.rank(STEP, word.trim()).and_then(|_| number.parse().ok());
    draft.table.column(STEP).and_then(|steps| steps.get(0)).map(|step| step as u64).or(named)
}

fn finish(mut draft: Draft, layout: Layout, selections: &[Selection], request: Request) -> Result<Read> {
    if request.manner != Manner::Exact {
        let picks_rows = |selection: &Selection| {
            let area = selection.area().unwrap_or_default();
            if layout == Layout::Across { area.picks_columns() } else { area.row_span().is_some() }
        };
        let mut mend = || {
            checks::leave_out_summary(&mut draft, request)?;
            // A second test starts with a zero, which must not pass for a missed reading.
            if !selections.iter().any(picks_rows) {
                checks::one_test(&draft, request)?;
            }
            checks::one_pan(&draft)?;
            zeros::mend(&mut draft, request)?;
            checks::times(&draft, request)
        };
        mend().map_err(|error| if layout == Layout::Across { error.transposed() } else { error })?;
    }
    let has_lower_face = draft.has_lower_face;
    let (table, blocks) = draft.finish(request);
    for selection in selections {
        selection.turned.get().into_iter().for_each(|turned| selection.grid.adopt(turned));
    }
    Ok(Read { table, has_lower_face, layout, blocks })
}

impl Read {
    /// `key` is the table's path in the sheet.
    pub fn account(&self, key: String, request: Request) -> TableRead {
        let has_steps = request.step_reading().is_some() || self.table.column(STEP).is_some();
        let steps = has_steps.then(|| steps::ranges(&self.table).len());
        TableRead { key, layout: self.layout, rows: self.table.row_count(), steps, blocks: self.blocks.clone() }
    }
}
