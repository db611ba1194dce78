//! The auditor's page: exports, the check of the journal, and evidence bundles.

use axum::response::{IntoResponse, Redirect};
use maud::{Markup, html};
use serde_json::json;

use super::forms::select;
use super::layout::Page;
use super::visit::{Reply, Visit};
use super::widgets::{Icon, PAGE_LENGTH, Tone, link, list, pager, panel};
use super::{lists, wording};
use crate::model::{Issued, Refusal, verdict_line};
use crate::services::audit::{self, Export, Selection, Verdict};
use crate::store::{Archive, Search};
use crate::web::app::blocking;
use crate::web::failure::{Failure, Query};
use crate::web::test_view::IssuedView;

const RECORDS: [&str; 4] = ["readings", "rejects", "gaps", "actions"];
const FORMATS: [(&str, &str); 4] =
    [("csv", "CSV"), ("xlsx", "Excel (xlsx)"), ("jsonl", "JSON Lines"), ("line-protocol", "Line protocol")];

pub(super) async fn page(visit: Visit) -> Reply {
    visit.show(|visit, archive| build(visit, archive, None, None)).await
}

/// Sends the browser on to the file, or shows the form again with what is wrong.
pub(super) async fn export(visit: Visit, Query(selection): Query<Selection>) -> Reply {
    let app = visit.app.clone();
    let field = match blocking(move || Ok(Export::of(app.archive()?, &selection).err())).await? {
        None => {
            let query = visit.uri.query().unwrap_or_default();
            return Ok(Redirect::to(&format!("/api/v1/export?{query}")).into_response());
        }
        Some(Refusal::Invalid { field, .. }) => field,
        Some(Refusal::NotFound(_)) => "test".to_owned(),
        Some(other) => return Err(other.into()),
    };
    visit.show(move |visit, archive| build(visit, archive, Some(&field), None)).await
}

pub(super) async fn verification(visit: Visit) -> Reply {
    visit.show(|visit, archive| build(visit, archive, None, Some(visit.app.verifier.verify()?))).await
}

fn build(
    visit: &Visit,
    archive: &Archive,
    wrong_field: Option<&str>,
    verdict: Option<Verdict>,
) -> Result<Page, Failure> {
    let body = html! {
        @if let Some(verdict) = verdict { (outcome(visit, &verdict)) }
        (panel(visit.say("audit.export"), export_form(visit, archive, wrong_field)?))
        (panel(visit.say("audit.journal"), journal(visit)))
        (panel(visit.say("audit.bundles"), bundles(visit, archive)?))
    };
    Ok(Page::new(visit.say("nav.audit"), body))
}

fn export_form(visit: &Visit, archive: &Archive, wrong_field: Option<&str>) -> crate::Result<Markup> {
    let by_rig = archive.channels_by_rig(None)?;
    let channels: std::collections::BTreeSet<_> = by_rig.values().flatten().map(|channel| &channel.name).collect();
    let all = || std::iter::once((String::new(), visit.say("list.all")));
    let choice = |name: &str, options: Vec<(String, String)>| {
        let options = options.into_iter().map(|(value, label)| (json!(value), label));
        select(name, visit.say(&format!("audit.field.{name}")), options, &json!(visit.parameter(name)))
    };
    let input = |name: &str, kind: &str| {
        html! {
            label.field {
                span { (visit.say(&format!("audit.field.{name}"))) }
                input type=(kind) name=(name) value=[visit.parameter(name)] min=[(kind == "number").then_some(1)]
                    placeholder=[(kind == "text").then_some("2026-08-17 14:30")];
            }
        }
    };
    Ok(html! {
        form action="/audit/export" {
            div.fields {
                (choice("records", RECORDS.map(|name| (name.to_owned(), visit.say(&format!("audit.records.{name}")))).into()))
                (choice("rig", all().chain(by_rig.keys().map(|id| (id.clone(), wording::rig_name(visit, id).to_owned()))).collect()))
                (choice("channel", all().chain(channels.into_iter().map(|name| (name.clone(), wording::channel_name(visit, name)))).collect()))
                (input("test", "number"))
            }
            div.fields {
                (input("from", "text"))
                (input("to", "text"))
                (choice("format", FORMATS.map(|(name, label)| (name.to_owned(), label.to_owned())).into()))
            }
            p.muted { (visit.say("audit.export_hint")) }
            @if let Some(field) = wrong_field { (Tone::Grave.notice(visit.say(&format!("audit.wrong.{field}")))) }
            button.primary { (visit.say("audit.download")) }
        }
    })
}

fn journal(visit: &Visit) -> Markup {
    html! {
        p { (visit.say("audit.journal_meaning")) }
        @if let Ok(key) = audit::public_key(visit.app.store.directory()) {
            p { (visit.say("audit.key")) br; code { (breakable(&key.to_string())) } }
        }
        div.actions { a.button href="/audit/verification" { (Icon::Shield) (visit.say("audit.verify")) } }
    }
}

fn outcome(visit: &Visit, Verdict { remarks, faults }: &Verdict) -> Markup {
    let (tone, title) =
        if faults.is_empty() { (Tone::Good, "audit.intact") } else { (Tone::Grave, "audit.not_intact") };
    tone.notice(html! {
        strong { (visit.say(title)) }
        @for line in faults.iter().chain(remarks) { p { (breakable(&verdict_line(visit.locale, line))) } }
    })
}

/// Lets a key or a hash wrap on a phone, with nothing added to what is copied.
fn breakable(text: &str) -> Markup {
    const HEX_DIGITS: usize = 64;
    html! {
        @for word in text.split_inclusive(' ') {
            @match word.split_at_checked(HEX_DIGITS / 2).filter(|_| word.len() >= HEX_DIGITS) {
                Some((start, end)) => { (start) wbr; (end) }
                None => (word),
            }
        }
    }
}

fn bundles(visit: &Visit, archive: &Archive) -> crate::Result<Markup> {
    let search = Search::new(&visit.parameter("q").unwrap_or_default());
    let is_wanted = |issued: &Issued| search.finds(&issued.imprint.number);
    let mut issued = archive.issued_reports(visit.number("before"), PAGE_LENGTH + 1, is_wanted)?;
    let rows = issued.iter().take(PAGE_LENGTH).map(IssuedView::of).map(|report| {
        [
            link(&report.pdf, &report.number),
            link(format!("/tests/{}", report.test), wording::test_name(visit, report.test)),
            html! { (visit.time(report.at)) },
            link(format!("/api/v1/reports/{}/bundle", report.id), visit.say("audit.download_zip")),
        ]
    });
    let heads = ["report.number", "list.test", "report.issued", "audit.bundles"].map(|key| visit.say(key));
    let table = list(heads, rows, lists::when_empty(visit, "report.none"));
    let is_main_page = visit.uri.path() == "/audit";
    Ok(html! {
        p { (visit.say("audit.bundles_meaning")) br; code { "lempung verify FILE.zip --key KEY" } }
        // From any other address, searching or paging would repeat that address's work.
        @if is_main_page { (lists::search(visit, html! {})) }
        (table)
        @if is_main_page { (pager(visit, &mut issued, |issued| issued.id)) }
    })
}
