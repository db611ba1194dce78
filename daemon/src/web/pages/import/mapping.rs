//! The step in which a user says where things stand in a workbook. `assets/mapping.js` drives it.

use axum::response::IntoResponse;
use lempung_sheet::layouts::Layout;
use lempung_sheet::{Reading, SheetError};
use maud::{Markup, html};
use serde::Deserialize;
use serde_json::json;

use super::account::account;
use super::cells::{self, MOST_ROWS};
use super::draft::Draft;
use super::upload::outcome;
use crate::model::{Refusal, SavedLayout};
use crate::store::catalog;
use crate::web::api::Upload;
use crate::web::app::blocking;
use crate::web::failure::{Failure, Query};
use crate::web::pages::visit::{Reply, Visit};
use crate::web::pages::widgets::Tone;

/// What to start from, if no draft is sent.
#[derive(Deserialize)]
pub(in crate::web::pages) struct Start {
    test: Option<String>,
    layout: Option<u32>,
}

pub(in crate::web::pages) async fn step(visit: Visit, Query(start): Query<Start>, upload: Upload) -> Reply {
    blocking(move || {
        let (name, bytes) = upload.files.first().ok_or_else(|| Refusal::invalid("files", "send a file"))?;
        let saved = start.layout.map(|id| catalog::require::<SavedLayout>(&visit.app.archive()?, id)).transpose()?;
        let draft = match (&upload.draft, saved) {
            (Some(draft), _) => Layout::parse("draft.json", draft.as_bytes()),
            (None, Some(saved)) => Ok(saved.layout.moved_to(name, bytes).unwrap_or(saved.layout)),
            (None, None) => start
                .test
                .as_deref()
                .map(lempung_sheet::kind_named)
                .transpose()
                .and_then(|kind| Layout::guess(name, bytes, kind)),
        };
        let page = draft.and_then(|draft| page(&visit, name, bytes, draft, start.layout));
        Ok::<_, Failure>(page.unwrap_or_else(|error| unread(&error)).into_response())
    })
    .await
}

fn unread(error: &SheetError) -> Markup {
    html! { div #result { (Tone::Grave.notice(html! { p.prose lang="en" { (error) } })) } }
}

fn page(visit: &Visit, name: &str, bytes: &[u8], mut draft: Layout, saved: Option<u32>) -> Result<Markup, SheetError> {
    let (worksheets, kind) =
        (lempung_sheet::worksheets(name, bytes, MOST_ROWS)?, lempung_sheet::kind_named(&draft.test)?);
    for table in &mut draft.tables {
        let lines = table.lines();
        // A column that has been given no field, or that the block no longer has, is not read.
        table.columns.retain(|column| !column.field.is_empty() && lines.iter().any(|(line, _)| *line == column.from));
    }
    // An entry that has only been begun is no fault yet.
    let mut layout = draft.clone();
    layout
        .values
        .retain(|value| !value.key.is_empty() && [&value.cell, &value.text].iter().any(|given| !given.is_empty()));
    layout.tables.retain(|table| !table.key.is_empty() && !table.cells.is_empty());
    let is_empty = layout.values.is_empty() && layout.tables.is_empty();
    let read = layout.learnt_from(name, bytes).and_then(|learnt| Ok((learnt.read(name, bytes)?, learnt)));
    let fields = Draft { visit, kind, worksheets: &worksheets }.fields(&draft);
    Ok(html! {
        div #mapping .stack {
            h3 { (visit.say_with("layout.mapping", &[("file", name)])) }
            p.muted { (visit.say("layout.hint")) }
            (cells::legend(visit))
            div.mapping {
                (cells::grid(visit, &worksheets, read.as_ref().ok()))
                div.stack {
                    (fields)
                    h3 { (visit.say("layout.result")) }
                    @match &read {
                        Ok((reading, learnt)) => (result(visit, reading, learnt)),
                        Err(_) if is_empty => div #result { (Tone::Note.notice(visit.say("layout.empty"))) },
                        Err(error) => (unread(error)),
                    }
                    label.field { span { (visit.say("layout.name")) } input #layout-name required value=(draft.name); }
                    p.fault #mapping-fault role="alert" hidden {}
                    div.actions {
                        button.primary type="button" data-saves=(saved.map(|id| id.to_string()).unwrap_or_default()) { (visit.say("layout.save")) }
                        button type="button" data-cancels { (visit.say("layout.back")) }
                    }
                }
            }
        }
    })
}

fn result(visit: &Visit, reading: &Reading, learnt: &Layout) -> Markup {
    html! {
        div #result .stack data-layout=(json!(learnt)) {
            (outcome(visit, &reading.sheet))
            (account(visit, &reading.account))
            details {
                summary { (visit.say("layout.labels")) }
                p.muted { (visit.say("layout.labels_hint")) }
                @for (worksheet, labels) in &learnt.labels {
                    @for (cell, text) in labels {
                        label.field.check {
                            input type="checkbox" checked value={ (worksheet) "!" (cell) } data-worksheet=(worksheet) data-label=(cell);
                            span { small { (worksheet) " " (cell) } " " (text) }
                        }
                    }
                }
            }
        }
    }
}
