//! A report's way to being issued, and the list of those that have been.

use lempung_reporter::Status;
use maud::{Markup, html};
use serde_json::json;

use super::forms::{Form, Input};
use super::layout::Page;
use super::visit::{Reply, Visit, name_of};
use super::widgets::{Icon, Tone, dialog, list};
use super::{issued, lists, outdated, raw_data};
use crate::model::{Role, Standing, Test};
use crate::web::test_view::{IssuedView, ReportView, TestView};

pub(super) async fn page(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let (reports, pager) = issued::found(visit, archive)?;
            let rows = reports.iter().map(|report| {
                let ([test, sample], data) = (issued::subject(visit, archive, report)?, raw_data::in_list(visit, archive, report)?);
                Ok([number(visit, report), test, sample, signature(visit, report), data])
            });
            let heads = ["report.number", "list.test", "list.sample", "report.issued", "raw.title"].map(|key| visit.say(key));
            let table = list(heads, rows.collect::<crate::Result<Vec<_>>>()?, lists::when_empty(visit, "report.none"));
            Ok(Page::new(
                visit.say("nav.reports"),
                html! { (outdated::notice(visit, archive)?) div.panel { (lists::search(visit, html! {})) (table) (pager) } },
            ))
        })
        .await
}

fn number(visit: &Visit, issued: &IssuedView) -> Markup {
    html! {
        (issued::number(visit, issued))
        @if let (Some(replaces), Some(reason)) = (&issued.replaces, &issued.reason) {
            br; small { (visit.say_with("report.replaces", &[("number", replaces), ("reason", reason)])) }
        }
    }
}

fn signature(visit: &Visit, issued: &IssuedView) -> Markup {
    html! { (visit.time(issued.at)) " · " (visit.person(&issued.by)) }
}

/// How a test's report stands and its PDF, with the last one issued if that is no longer current.
pub(super) fn standing(visit: &Visit, test: &Test, view: &TestView) -> Markup {
    let stale = view.issued.last().filter(|last| last.standing != Standing::Current);
    html! { @if let Some(stale) = stale { p { (issued::number(visit, stale)) } } (present(visit, test, view)) }
}

fn present(visit: &Visit, test: &Test, view: &TestView) -> Markup {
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
        (present(visit, test, view))
        @if let Some(report) = view.report.as_ref().filter(|_| visit.may(Role::Manager)) {
            (next_signature(visit, test, report, !view.issued.is_empty()))
        }
        (raw_data::of_test(visit, test.id, view))
        @for issued in view.issued.iter().rev() {
            p { (number(visit, issued)) br; small { (signature(visit, issued)) br; (raw_data::of_report(visit, issued)) } }
        }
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
