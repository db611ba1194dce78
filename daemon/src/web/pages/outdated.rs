//! The issued reports whose figures would differ by today's method, where a manager revises or keeps each.

use lempung_reporter::{Show, Status};
use lempung_soil::Kind;
use lempung_soil::quantity::Measure;
use lempung_soil::unit::Dimension;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::forms::{Form, Input};
use super::layout::Page;
use super::visit::{Reply, Visit};
use super::widgets::{PAGE_LENGTH, Tone, dialog, empty, link, pager};
use super::wording;
use crate::model::{Difference, Outdated, Role, Summary, Test, TestId};
use crate::results::COMPARED_FIGURES;
use crate::services::computing::upgrade;
use crate::store::{Archive, catalog, key};
use crate::web::test_view::{OutdatedView, TestView};

const ADDRESS: &str = "/reports/outdated";
const ROWS_UNFOLDED: usize = 6;

pub(super) async fn page(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let left = upgrade::tests_left(archive)?;
            let mut found = OutdatedView::list(archive, visit.number("before"), PAGE_LENGTH + 1)?;
            let pager = pager(visit, &mut found, |(test, _)| test.id.0);
            let body = html! {
                p.prose { (visit.say("outdated.meaning")) }
                @if left > 0 { (Tone::Note.notice(visit.say_with("outdated.left", &[("count", &left.to_string())]))) }
                @if found.is_empty() && left == 0 { div.panel { (empty(visit.say("outdated.none"))) } }
                @for (test, outdated) in &found { (entry(visit, archive, test, outdated)?) }
                (pager)
            };
            Ok(Page::new(visit.say("outdated.title"), body).under("/reports", visit.say("nav.reports")))
        })
        .await
}

/// Leads a manager to the list, while anything is on it.
pub(super) fn notice(visit: &Visit, archive: &Archive) -> crate::Result<Markup> {
    let is_shown = visit.may(Role::Manager) && !archive.outdated_reports(None, 1)?.is_empty();
    Ok(html! { @if is_shown { (Tone::Warning.notice(link(ADDRESS, visit.say("outdated.notice")))) } })
}

/// Says so on a test's page, if its issued report is on the list.
pub(super) fn remark(visit: &Visit, archive: &Archive, test: TestId) -> crate::Result<Markup> {
    let is_listed = archive.note::<Outdated>(&key::outdated(test))?.is_some();
    let address = format!("{ADDRESS}?before={}", test.0.saturating_add(1));
    Ok(html! { @if is_listed { (Tone::Warning.notice(link(address, visit.say("outdated.remark")))) } })
}

fn entry(visit: &Visit, archive: &Archive, test: &Test, outdated: &OutdatedView) -> crate::Result<Markup> {
    let (shown, folded) = outdated.differences.split_at(outdated.differences.len().min(ROWS_UNFOLDED));
    Ok(html! {
        section.panel {
            header {
                h2 { (link(&outdated.report.pdf, &outdated.report.number)) }
                small {
                    (link(format!("/tests/{}/review", test.id), wording::test_name(visit, test.id)))
                    " · " (wording::kind_name(visit, test.kind.id))
                    " · " (catalog::sample_name(archive, &Summary::of(test))?)
                }
            }
            (table(visit, test.kind, outdated, shown))
            @if !folded.is_empty() {
                details {
                    summary { (visit.say_with("outdated.more", &[("count", &folded.len().to_string())])) }
                    (table(visit, test.kind, outdated, folded))
                }
            }
            @if visit.may(Role::Manager) { div.actions { (decision(visit, &TestView::of(archive, test)?, test.id)) } }
        }
    })
}

fn table(visit: &Visit, kind: &Kind, outdated: &OutdatedView, rows: &[Difference]) -> Markup {
    let heading = |key: &str, revision: u32| visit.say_with(key, &[("revision", &revision.to_string())]);
    html! {
        div.scroll tabindex="0" {
            table.compared {
                thead {
                    tr {
                        th scope="col" { (visit.locale.text("override.result")) }
                        th.numeric scope="col" { (heading("outdated.issued", outdated.report.method_revision)) }
                        th.numeric scope="col" { (heading("outdated.now", outdated.method_revision)) }
                    }
                }
                tbody {
                    @for Difference { path, issued, now } in rows {
                        tr {
                            td { (visit.locale.path(kind, path)) }
                            td.numeric { (value(visit, path, issued)) }
                            td.numeric { (value(visit, path, now)) }
                        }
                    }
                }
            }
        }
    }
}

fn value(visit: &Visit, path: &str, json: &Json) -> String {
    let (locale, (_, dimension)) = (visit.locale, Dimension::of_key(path.rsplit('/').next().unwrap_or(path)));
    match json {
        Json::Bool(flag) => locale.yes_or_no(*flag),
        Json::String(name) => locale.label(&format!("choice.{name}")).unwrap_or(name).to_owned(),
        _ => locale.measure(json.as_f64().map(|value| Measure { value, dimension }).figures(COMPARED_FIGURES)),
    }
}

fn decision(visit: &Visit, view: &TestView, test: TestId) -> Markup {
    let review = format!("/tests/{test}/review");
    let Some(report) = view.report.as_ref().filter(|report| report.status == Status::Issued) else {
        return html! { a.button href=(review) { (visit.say("outdated.under_revision")) } };
    };
    let form = |step: &str| Form::post(format!("/api/v1/tests/{test}/report/{step}")).guarded();
    let (revise, keep) = (visit.say("outdated.revise"), visit.say("outdated.keep"));
    let revising = form("revise").body(json!({"fingerprint": report.fingerprint})).then(review);
    let keeping = html! {
        p { (visit.say("outdated.keep_meaning")) }
        (Input::new("reason", visit.locale.field("reason")).long().required())
    };
    html! {
        (dialog(visit, "primary", &revise, revising.with(html! { p { (visit.say("outdated.revise_meaning")) } }, &revise)))
        (dialog(visit, "", &keep, form("keep").then(ADDRESS).with(keeping, &keep)))
    }
}
