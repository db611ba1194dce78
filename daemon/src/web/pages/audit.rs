//! The auditor's page: exports, the check of the journal, and evidence bundles.

use axum::response::{IntoResponse, Redirect};
use maud::{Markup, html};

use super::layout::{self, Page};
use super::visit::{Reply, Visit};
use super::widgets::{Icon, Tone, list, panel};
use super::{export, issued, lists, raw_data};
use crate::model::verdict_line;
use crate::services::audit::{self, Verdict};
use crate::store::Archive;
use crate::web::app::blocking;
use crate::web::failure::Failure;

pub(super) async fn page(visit: Visit) -> Reply {
    visit.show(|visit, archive| build(visit, archive, None, None)).await
}

/// Sends the browser on to the file, or shows the form again with what is wrong.
pub(super) async fn export(visit: Visit) -> Reply {
    blocking(move || {
        let archive = visit.app.archive()?;
        Ok(match export::address(&visit, &archive)? {
            Ok(address) => Redirect::to(&address).into_response(),
            Err(hitch) => layout::signed_in(&visit, build(&visit, &archive, Some(hitch), None)?).into_response(),
        })
    })
    .await
}

pub(super) async fn verification(visit: Visit) -> Reply {
    visit.show(|visit, archive| build(visit, archive, None, Some(visit.app.verifier.verify()?))).await
}

fn build(visit: &Visit, archive: &Archive, hitch: Option<Markup>, verdict: Option<Verdict>) -> Result<Page, Failure> {
    let body = html! {
        @if let Some(verdict) = verdict { (outcome(visit, &verdict)) }
        (panel(visit.say("audit.export"), export::form(visit, archive, hitch)?))
        (panel(visit.say("audit.journal"), journal(visit)))
        (panel(visit.say("audit.bundles"), bundles(visit, archive)?))
    };
    Ok(Page::new(visit.say("nav.audit"), body))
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
    let (reports, pager) = issued::found(visit, archive)?;
    let rows = reports.iter().map(|report| {
        let ([test, sample], data) =
            (issued::subject(visit, archive, report)?, raw_data::in_list(visit, archive, report)?);
        Ok([issued::number(visit, report), test, sample, html! { (visit.time(report.at)) }, data])
    });
    let heads = ["report.number", "list.test", "list.sample", "report.issued", "raw.title"].map(|key| visit.say(key));
    let table = list(heads, rows.collect::<crate::Result<Vec<_>>>()?, lists::when_empty(visit, "report.none"));
    let is_main_page = visit.uri.path() == "/audit";
    Ok(html! {
        p { (visit.say("audit.bundles_meaning")) br; code { "lempung verify FILE.zip --key KEY" } }
        // From any other address, searching or paging would repeat that address's work.
        @if is_main_page { (lists::search(visit, html! {})) }
        (table)
        @if is_main_page { (pager) }
    })
}
