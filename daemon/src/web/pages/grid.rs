//! A sheet's table as a grid to type into. `assets/grid.js` reads it.

use lempung_soil::form::{Bound, Field, Form, Shape};
use lempung_soil::table::{Column, Table};
use lempung_soil::unit::{Dimension, Unit};
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::measures::{bound_name, unit_for, units};
use super::visit::Visit;
use super::wording::plain;

/// A longer table is shown a part at a time.
const MOST_ROWS_AT_ONCE: usize = 400;
const BLANK_ROWS: usize = 5;
/// No reading. An empty cell would repeat the one above in some columns.
pub(super) const DASH: &str = "-";

struct Head<'a> {
    field: &'a Field,
    dimension: Dimension,
    bound: Bound,
    unit: Unit,
    column: Option<&'a Column>,
}

impl Head<'_> {
    fn division(&self) -> Option<f64> {
        Some(self.column?.division? / self.unit.size)
    }

    fn cell(&self, row: usize) -> Option<f64> {
        let column = self.column?;
        Some(column.get(row)? / column.division.unwrap_or(self.unit.size))
    }

    fn heading(&self) -> String {
        match (self.division(), self.unit.symbol) {
            (_, "") => self.field.key.to_owned(),
            (Some(size), symbol) => format!("{} ({size:e} {symbol})", self.field.key),
            (None, symbol) => format!("{} ({symbol})", self.field.key),
        }
    }
}

pub(super) fn grid(visit: &Visit, &Field { key, required, .. }: &Field, form: Form, table: Option<&Table>) -> Markup {
    let (locale, title) = (visit.locale, visit.locale.field(key));
    let head = |field: &'static Field| {
        let Shape::Measure(dimension, bound) = field.shape else { return None };
        let column = table.and_then(|table| table.column(field.key));
        let unit = unit_for(locale, dimension, column.into_iter().flat_map(|column| column.cells().flatten()));
        Some(Head { field, dimension, bound, unit, column })
    };
    let (heads, rows): (Vec<_>, _) = (form.iter().filter_map(head).collect(), table.map_or(0, Table::row_count));
    if rows > MOST_ROWS_AT_ONCE {
        return long_table(visit, key, &heads, rows);
    }
    html! {
        fieldset data-table=(key) data-required[required] {
            legend { (title) }
            div.scroll {
                table.grid {
                    thead { tr { @for head in &heads { (heading(visit, head)) } } }
                    tbody {
                        @for row in 0..BLANK_ROWS.max(rows + 1) {
                            @let place = visit.say_with("script.row", &[("number", &(row + 1).to_string())]);
                            tr {
                                @for head in &heads {
                                    @let gap = (row < rows && head.column.is_some()).then(|| DASH.to_owned());
                                    td {
                                        input inputmode="decimal" aria-label={ (locale.field(head.field.key)) ", " (place) }
                                            value=[head.cell(row).map(|cell| plain(locale, cell)).or(gap)];
                                    }
                                }
                            }
                        }
                    }
                }
            }
            small { (visit.say("sheet.grid_hint")) }
        }
    }
}

/// The whole table is in a hidden field, and `assets/long_table.js` shows and edits its rows.
fn long_table(visit: &Visit, key: &str, heads: &[Head], rows: usize) -> Markup {
    let locale = visit.locale;
    html! {
        fieldset data-long {
            legend { (locale.field(key)) }
            input type="hidden" name=(key) data-json value=(as_json(heads, rows));
            div.search.actions {
                label.field { span { (visit.say_with("correct.row_of", &[("count", &rows.to_string())])) } input data-finds="row" inputmode="numeric"; }
                label.field { span { (visit.say("correct.find_value")) } input data-finds="value" inputmode="decimal"; }
                button type="button" data-turns="-1" { (visit.say("correct.earlier")) }
                button type="button" data-turns="1" { (visit.say("correct.later")) }
            }
            div.scroll {
                table.grid {
                    thead {
                        tr {
                            td {}
                            @for head in heads.iter().filter(|head| head.column.is_some()) {
                                th scope="col" data-label=(locale.field(head.field.key)) data-bound=(bound_name(head.bound)) {
                                    (locale.field(head.field.key)) br;
                                    @if let Some(size) = head.division() { "× " (plain(locale, size)) " " }
                                    (locale.symbol(head.unit))
                                }
                            }
                        }
                    }
                    tbody {}
                }
            }
            small { (visit.say("correct.long_hint")) }
        }
    }
}

fn heading(visit: &Visit, head: &Head) -> Markup {
    let (label, per_division) = (visit.locale.field(head.field.key), visit.say("sheet.division"));
    let is_gauge = matches!(head.dimension, Dimension::Length | Dimension::Force);
    html! {
        th scope="col" data-column=(head.field.key) data-label=(label) data-bound=(bound_name(head.bound))
            data-required[head.field.required]
        {
            (label) @if head.field.required { " *" }
            @if head.dimension != Dimension::Number { (units(visit.locale, head.dimension, head.unit)) }
            @if is_gauge || head.division().is_some() {
                input inputmode="decimal" placeholder=(per_division) aria-label={ (label) ", " (per_division) }
                    value=[head.division().map(|size| plain(visit.locale, size))];
            }
        }
    }
}

fn as_json(heads: &[Head], rows: usize) -> Json {
    let used = || heads.iter().filter(|head| head.column.is_some());
    let row = |row| used().map(|head| head.cell(row).map_or(json!(DASH), Json::from)).collect::<Json>();
    json!({"columns": used().map(Head::heading).collect::<Json>(), "rows": (0..rows).map(row).collect::<Json>()})
}
