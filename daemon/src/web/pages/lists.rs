//! Finding tests.

use maud::{Markup, html};
use serde_json::json;

use super::forms::select;
use super::layout::Page;
use super::overview::new_test;
use super::visit::{Reply, Visit, name_of};
use super::widgets::{PAGE_LENGTH, link, list, pager};
use super::{issued, wording};
use crate::model::{Status, unless_damaged};
use crate::store::{Archive, TestFilter, catalog};
use crate::web::test_view::IssuedView;

const STATUSES: [Status; 4] = [Status::Running, Status::Waiting, Status::Finished, Status::Aborted];

pub(super) async fn page(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let status = STATUSES.into_iter().find(|status| Some(name_of(status)) == visit.parameter("status"));
            let (q, project, rig) =
                (visit.parameter("q").unwrap_or_default(), visit.number("project"), visit.parameter("rig"));
            let options = STATUSES.map(|status| (json!(status), visit.say(&format!("status.{}", name_of(status)))));
            let options = [(json!(""), visit.say("list.all"))].into_iter().chain(options);
            let more = html! {
                (select("status", visit.say("list.status"), options, &json!(status)))
                @for name in ["project", "rig"] {
                    @if let Some(value) = visit.parameter(name) { input type="hidden" name=(name) value=(value); }
                }
            };
            let found = tests(visit, archive, &TestFilter { q, status, project, rig, ..TestFilter::default() })?;
            let page = Page::new(visit.say("nav.tests"), html! { div.panel { (search(visit, more)) (found) } });
            Ok(page.actions(new_test(visit, "")))
        })
        .await
}

pub(super) fn search(visit: &Visit, more: Markup) -> Markup {
    html! {
        form.search role="search" {
            label.field { span { (visit.say("list.words")) } input type="search" name="q" value=[visit.parameter("q")]; }
            (more)
            button { (visit.say("do.search")) }
        }
    }
}

/// The label `key`, unless it was a search that found nothing.
pub(super) fn when_empty(visit: &Visit, key: &str) -> String {
    visit.say(if visit.parameter("q").or(visit.parameter("status")).is_some() { "list.no_match" } else { key })
}

pub(super) fn tests(visit: &Visit, archive: &Archive, filter: &TestFilter) -> crate::Result<Markup> {
    let mut tests = filter.list(archive, &visit.setup, visit.number("before"), PAGE_LENGTH + 1)?;
    let pager = pager(visit, &mut tests, |test| test.id.0);
    let rows = tests.iter().map(|test| {
        let rigs: Vec<_> = test.rigs.iter().map(|rig| wording::rig_name(visit, rig)).collect();
        let issued = unless_damaged(archive.signatures(test.id))?.and_then(|mut signatures| signatures.issued.pop());
        let issued = issued.map(|issued| IssuedView::of(archive, &issued)).transpose()?;
        let name = format!("{} · {}", wording::test_name(visit, test.id), wording::kind_name(visit, &test.test));
        Ok([
            link(format!("/tests/{}", test.id), name),
            html! { (catalog::sample_name(archive, test)?) },
            wording::status_badge(visit, test.status),
            html! { (rigs.join(", ")) },
            html! { (visit.time(test.created)) },
            html! {
                @if let Some(issued) = issued {
                    (issued::number(visit, &issued))
                } @else if test.ended.is_some() {
                    (link(format!("/tests/{}/review", test.id), visit.say("report.unissued")))
                }
            },
        ])
    });
    let heads = ["list.test", "list.sample", "list.status", "list.rig", "list.created", "report.title"]
        .map(|key| visit.say(key));
    Ok(html! { (list(heads, rows.collect::<crate::Result<Vec<_>>>()?, when_empty(visit, "test.none"))) (pager) })
}
