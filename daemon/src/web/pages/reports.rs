//! A report's way to being issued, and the list of those that have been.

use lempung_reporter::Status;
use maud::{Markup, html};
use serde_json::json;

use super::forms::{Form, Input};
use super::layout::Page;
use super::visit::{Reply, Visit, name_of};
use super::widgets::{Icon, PAGE_LENGTH, Tone, dialog, link, list, pager};
use super::{lists, outdated, wording};
use crate::model::{Issued, Role, Test};
use crate::store::{Search, catalog};
use crate::web::test_view::{IssuedView, ReportView, TestView};

pub(super) async fn page(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let (before, search) = (visit.number("before"), Search::new(&visit.parameter("q").unwrap_or_default()));
            let about = |issued: &Issued| {
                let test = archive.summary(issued.test).ok()??;
                Some((wording::kind_name(visit, &test.test), catalog::sample_name(archive, &test).ok()?))
            };

            let is_wanted = |issued: &Issued| search.finds(&(&issued.imprint.number, about(issued)));
            let mut issued = archive.issued_reports(before, PAGE_LENGTH + 1, is_wanted)?;
            let pager = pager(visit, &mut issued, |issued| issued.id);
            let rows = issued.iter().map(|issued| {
                let ((kind, sample), view) = (about(issued).unwrap_or_default(), IssuedView::of(issued));
                let test = link(format!("/tests/{}/review", view.test), wording::test_name(visit, view.test));
                [number(visit, &view), html! { (test) " " (kind) }, html! { (sample) }, signature(visit, &view)]
            });
            let heads = ["report.number", "list.test", "list.sample", "report.issued"].map(|key| visit.say(key));
            let table = list(heads, rows, lists::when_empty(visit, "report.none"));
            Ok(Page::new(
                visit.say("nav.reports"),
                html! { (outdated::notice(visit, archive)?) div.panel { (lists::search(visit, html! {})) (table) (pager) } },
            ))
        })
        .await
}

fn number(visit: &Visit, issued: &IssuedView) -> Markup {
    html! {
        a href=(issued.pdf) { (issued.number) }
        " · " small { a href={ "/api/v1/reports/" (issued.id) "/bundle" } { (visit.say("report.bundle")) } }
        @if let (Some(replaces), Some(reason)) = (&issued.replaces, &issued.reason) {
            br; small { (visit.say_with("report.replaces", &[("number", replaces), ("reason", reason)])) }
        }
    }
}

fn signature(visit: &Visit, issued: &IssuedView) -> Markup {
    html! { (visit.time(issued.at)) " · " (visit.person(&issued.by)) }
}

/// How a test's report stands, and its PDF.
pub(super) fn standing(visit: &Visit, test: &Test, view: &TestView) -> Markup {
    let Some(report) = &view.report else {
        return html! { p.muted { (visit.say(if test.ended().is_some() { "report.drafting" } else { "report.later" })) } };
    };
    let tone = match report.status {
        Status::Draft => Tone::Neutral,
        Status::Checked => Tone::Waiting,
        Status::Issued => Tone::Good,
    };
    html! {
        div.actions {
            (tone.badge(visit.locale.text(&format!("report.{}", name_of(report.status)))))
            a.button.small href=(report.pdf) { (Icon::Document) (visit.say("report.open")) }
        }
    }
}

pub(super) fn signing(visit: &Visit, test: &Test, view: &TestView) -> Markup {
    html! {
        (standing(visit, test, view))
        @if let Some(report) = view.report.as_ref().filter(|_| visit.may(Role::Manager)) {
            (next_signature(visit, test, report, !view.issued.is_empty()))
        }
        @for issued in view.issued.iter().rev() { p { (number(visit, issued)) br; small { (signature(visit, issued)) } } }
    }
}

fn next_signature(visit: &Visit, test: &Test, report: &ReportView, is_revision: bool) -> Markup {
    let step = match report.status {
        Status::Draft => "check",
        Status::Checked => "issue",
        Status::Issued => return html! {},
    };
    let fields = html! {
        p { (visit.say_with(&format!("report.{step}_meaning"), &[("name", &visit.caller.profile.full_name)])) }
        @if is_revision && report.status == Status::Checked {
            (Input::new("reason", visit.say("report.revision_reason")).long().required())
        }
    };
    let form = Form::post(format!("/api/v1/tests/{}/report/{step}", test.id)).guarded();
    let title = visit.say(&format!("report.{step}"));
    dialog(visit, "primary", &title, form.body(json!({"fingerprint": report.fingerprint})).with(fields, &title))
}
