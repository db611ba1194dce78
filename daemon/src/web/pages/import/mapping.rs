//! The step in which a user says where things stand in a workbook. `assets/mapping.js` drives it.

use axum::response::IntoResponse;
use lempung_sheet::Reading;
use lempung_sheet::layouts::Layout;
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
use crate::worker::reading::{self, MapCells, Mapped, Unread};

/// What to start from, if no draft is sent.
#[derive(Deserialize)]
pub(in crate::web::pages) struct Start {
    test: Option<String>,
    layout: Option<u32>,
}

pub(in crate::web::pages) async fn step(visit: Visit, Query(start): Query<Start>, upload: Upload) -> Reply {
    blocking(move || {
        let file = upload.files.first().ok_or_else(|| Refusal::invalid("files", "send a file"))?;
        let saved = start.layout.map(|id| catalog::require::<SavedLayout>(&visit.app.archive()?, id)).transpose()?;
        let from = match (upload.draft, saved) {
            (Some(draft), _) => reading::Start::Draft(draft),
            (None, Some(saved)) => reading::Start::Saved(saved.layout),
            (None, None) => reading::Start::Guess(start.test),
        };
        let mapped = visit.app.importer.map_cells(MapCells { start: from, most_rows: MOST_ROWS }, file)?;
        let page = mapped.and_then(|mapped| page(&visit, &file.0, mapped, start.layout));
        Ok::<_, Failure>(page.unwrap_or_else(|error| unread(&error)).into_response())
    })
    .await
}

fn unread(error: &Unread) -> Markup {
    html! { div #result { (Tone::Grave.notice(html! { p.prose lang="en" { (error.message) } })) } }
}

fn page(visit: &Visit, name: &str, mapped: Mapped, saved: Option<u32>) -> Result<Markup, Unread> {
    let Mapped { draft, worksheets, read } = mapped;
    let kind = lempung_sheet::kind_named(&draft.test)?;
    let fields = Draft { visit, kind, worksheets: &worksheets }.fields(&draft);
    Ok(html! {
        div #mapping .stack {
            h3 { (visit.say_with("layout.mapping", &[("file", name)])) }
            p.muted { (visit.say("layout.hint")) }
            (cells::legend(visit))
            div.mapping {
                (cells::grid(visit, &worksheets, read.as_ref().and_then(|read| read.as_ref().ok())))
                div.stack {
                    (fields)
                    h3 { (visit.say("layout.result")) }
                    @match &read {
                        Some(Ok((reading, learnt))) => (result(visit, reading, learnt)),
                        None => div #result { (Tone::Note.notice(visit.say("layout.empty"))) },
                        Some(Err(error)) => (unread(error)),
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
