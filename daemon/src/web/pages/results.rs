//! A reporter's view as HTML.

use lempung_reporter::View;
use lempung_reporter::view::{Block, Fact, Paragraph, Section, Table};
use lempung_soil::finding::Severity;
use maud::{Markup, html};

use super::figures::figure;
use super::parts::stamp;
use super::visit::Visit;
use super::widgets::Tone;
use crate::model::TestId;
use crate::results::Evaluation;

/// Longer tables are cut short on the screen. The report and the API have every row.
const MOST_ROWS: usize = 200;

pub(super) fn view(visit: &Visit, evaluation: &Evaluation) -> crate::Result<View> {
    evaluation.view(&visit.setup.reporter, visit.locale)
}

/// Says why a test that an earlier method issued has no charts, and may be in another language.
pub(super) fn as_issued(visit: &Visit, evaluation: &Evaluation) -> Markup {
    html! {
        @if let Some(issued) = evaluation.issued().filter(|_| evaluation.analysis().is_none()) {
            @let revision = issued.method_revision.to_string();
            (Tone::Note.notice(visit.say_with("report.as_issued", &[("number", issued.number()), ("revision", &revision)])))
        }
    }
}

/// In the place of results that cannot be worked out.
pub(super) fn set_aside(visit: &Visit, test: TestId, reason: &str) -> Markup {
    let subject = super::wording::test_name(visit, test);
    Tone::Grave.notice(visit.locale.text_with("alert.job-set-aside", &[("subject", &subject), ("reason", reason)]))
}

pub(super) fn headlines(view: &View) -> Markup {
    html! { dl.headlines { @for each in &view.headlines { (fact(each)) } } }
}

/// The results of each step or specimen, which the headlines sum up.
pub(super) fn tables(visit: &Visit, view: &View) -> Markup {
    let blocks = view.sections.iter().filter(|section| section.name == "results").flat_map(|section| &section.blocks);
    html! { @for block in blocks { @if let Block::Table(content) = block { (table(visit, content)) } } }
}

pub(super) fn facts(facts: &[Fact]) -> Markup {
    html! { dl.facts { @for each in facts { (fact(each)) } } }
}

fn fact(fact: &Fact) -> Markup {
    html! { div { dt { (fact.label) } dd { (fact.value) @if fact.unit == "°" { "°" } @else { " " small { (fact.unit) } } } } }
}

pub(super) fn paragraph(paragraph: &Paragraph) -> Markup {
    let text =
        html! { p.prose { @if !paragraph.lead.is_empty() { strong { (paragraph.lead) ". " } } (paragraph.text) } };
    match paragraph.severity {
        None => text,
        Some(Severity::Note) => Tone::Note.notice(text),
        Some(Severity::Warning) => Tone::Warning.notice(text),
        Some(Severity::Error) => Tone::Grave.notice(text),
    }
}

pub(super) fn blocks(visit: &Visit, section: &Section) -> Markup {
    let are_charts = |a: &Block, b: &Block| matches!((a, b), (Block::Chart(_), Block::Chart(_)));
    html! {
        @for run in section.blocks.chunk_by(are_charts) {
            div.charts[matches!(run, [Block::Chart(_), ..])] { @for each in run { (block(visit, section, each)) } }
        }
    }
}

pub(super) fn block(visit: &Visit, section: &Section, block: &Block) -> Markup {
    match block {
        Block::Facts(list) => facts(list),
        Block::Table(content) => table(visit, content),
        Block::Paragraph(content) => paragraph(content),
        Block::Chart(chart) => figure(visit, &stamp((&section.title, chart.title())).to_string(), (**chart).clone()),
    }
}

fn table(visit: &Visit, table: &Table) -> Markup {
    html! {
        div.scroll tabindex="0" {
            table {
                @if !table.caption.is_empty() { caption { (table.caption) } }
                thead {
                    tr {
                        @for column in &table.columns {
                            th.numeric[column.is_numeric] scope="col" {
                                (column.label) @if !column.unit.is_empty() { br; small { (column.unit) } }
                            }
                        }
                    }
                }
                tbody {
                    @for row in table.rows.iter().take(MOST_ROWS) {
                        tr { @for (cell, column) in row.iter().zip(&table.columns) { td.numeric[column.is_numeric] { (cell) } } }
                    }
                }
            }
        }
        @if table.rows.len() > MOST_ROWS {
            p.muted { (visit.say_with("review.more_rows", &[("count", &(table.rows.len() - MOST_ROWS).to_string())])) }
        }
    }
}
