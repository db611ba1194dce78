//! A file's cells as a spreadsheet shows them, marked by what a layout does with each.

use lempung_sheet::account::Place;
use lempung_sheet::layouts::{Address, Layout};
use lempung_sheet::{Reading, Worksheet};
use maud::{Markup, html};

use super::account::counted;
use crate::web::pages::visit::Visit;

/// This much of a worksheet is shown. A cell beyond it can still be typed.
pub(super) const MOST_ROWS: usize = 150;
const MOST_COLUMNS: usize = 52;
const MOST_WORKSHEETS: usize = 20;
/// A longer run of empty rows is left out.
const MOST_EMPTY_ROWS: usize = 3;

const MARKS: [&str; 3] = ["read", "label", "unused"];

pub(super) fn legend(visit: &Visit) -> Markup {
    html! { p.actions.legend-of-cells { @for mark in MARKS { span class={ "is-" (mark) } { (visit.say(&format!("layout.mark.{mark}"))) } } } }
}

pub(super) fn grid(visit: &Visit, worksheets: &[Worksheet], read: Option<&(Reading, Layout)>) -> Markup {
    html! {
        div #cells tabindex="0" {
            @for (index, worksheet) in worksheets.iter().take(MOST_WORKSHEETS).enumerate() {
                (table(worksheet, &read.map(|(reading, layout)| marks(reading, layout, worksheet, index == 0)).unwrap_or_default()))
                @if worksheet.row_count > worksheet.rows.len() {
                    small { (counted(visit, "read.more", worksheet.row_count - worksheet.rows.len())) }
                }
            }
        }
    }
}

/// Blocks of cells, each with its mark. The first that holds a cell counts.
fn marks(
    reading: &Reading,
    layout: &Layout,
    worksheet: &Worksheet,
    is_first: bool,
) -> Vec<([Address; 2], &'static str)> {
    let ([read, label, unused], account) = (MARKS, &reading.account);
    let is_here = |place: &Place| place.worksheet == worksheet.name;
    let blocks = account.tables.iter().flat_map(|table| &table.blocks).filter(|block| is_here(&block.place));
    let columns = blocks.flat_map(|block| &block.columns).map(|column| (&column.cells, read));
    let keys = account.keys.iter().filter(|key| is_here(&key.place)).map(|key| (&key.place.cells, read));
    let labels = layout.labels.iter().filter(|(name, _)| **name == worksheet.name || (name.is_empty() && is_first));
    let labels = labels.flat_map(|(_, labels)| labels.keys()).map(|cell| (cell, label));
    let left = account.unused.iter().filter(|each| is_here(&each.place)).map(|each| (&each.place.cells, unused));
    let all = keys.chain(labels).chain(columns).chain(left);
    all.flat_map(|(cells, mark)| cells.split(',').filter_map(move |cells| Some((Address::block(cells)?, mark))))
        .collect()
}

fn table(worksheet: &Worksheet, marks: &[([Address; 2], &str)]) -> Markup {
    let width = worksheet.rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0).min(MOST_COLUMNS);
    let mark = |cell: Address| {
        let holds = |[first, last]: &[Address; 2]| {
            (first.row..=last.row).contains(&cell.row) && (first.column..=last.column).contains(&cell.column)
        };
        marks.iter().find(|(block, _)| holds(block)).map(|(_, mark)| format!("is-{mark}"))
    };
    let line = |row: usize, cells: &[String]| {
        html! {
            tr {
                th scope="row" { (row) }
                @for column in 1..=width {
                    @let (cell, text) = (Address { row, column }, cells.get(column - 1).filter(|text| !text.is_empty()));
                    td title=(cell) class=[text.and_then(|_| mark(cell))] { @if let Some(text) = text { (text) } }
                }
            }
        }
    };
    let above = std::iter::once(0).chain(worksheet.rows.iter().map(|(row, _)| *row));
    html! {
        table data-worksheet=(worksheet.name) {
            @if !worksheet.name.is_empty() { caption { (worksheet.name) } }
            thead { tr { th {} @for column in 1..=width { th scope="col" { (Address { row: 1, column }.letters()) } } } }
            tbody {
                @for ((row, cells), above) in worksheet.rows.iter().zip(above) {
                    @for empty in (above + 1..*row).take(MOST_EMPTY_ROWS) { (line(empty, &[])) }
                    (line(*row, cells))
                }
            }
        }
    }
}
