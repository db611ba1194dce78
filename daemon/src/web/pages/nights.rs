//! The nights: their files, and how their backups, webhooks and mail have fared.

use maud::{Markup, html};

use super::forms::Form;
use super::layout::Page;
use super::visit::{Reply, Visit};
use super::widgets::{Icon, PAGE_LENGTH, Tone, empty, link, list, pager, panel};
use super::{issued, wording};
use crate::model::{Issued, Role, Signatures, unless_damaged};
use crate::services::nightly::{DIGEST, Log, Night, NightReport, Task};
use crate::store::Archive;
use crate::web::test_view::IssuedView;

pub(super) async fn page(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let config = &visit.setup.config;
            let mut nights = Log::of(config).nights(visit.number("before"), PAGE_LENGTH + 1)?;
            let pager = pager(visit, &mut nights, |night| night.id);
            let body = html! {
                @if nights.is_empty() { div.panel { (empty(visit.say("nights.none"))) } }
                @for night in &nights { (panel(title(visit, night), contents(visit, archive, night)?)) }
                (pager)
            };
            let schedule = match config.nightly.is_scheduled {
                true => visit.say_with("nights.scheduled", &[("time", &config.nightly.at.strftime("%R").to_string())]),
                false => visit.say("nights.unscheduled"),
            };
            let run_now = Form::post("/api/v1/nights").then("/nights").button(visit.say("nights.run_now"));
            let actions = html! { @if visit.may(Role::Manager) { (run_now) } };
            Ok(Page::new(visit.say("nav.nights"), body).subtitle(schedule).actions(actions))
        })
        .await
}

fn title(visit: &Visit, night: &Night) -> String {
    let extra = || visit.say_with("nights.extra", &[("time", &visit.date_time(night.made))]);
    night.date.map_or_else(extra, |date| visit.locale.date(date))
}

fn contents(visit: &Visit, archive: &Archive, night: &Night) -> crate::Result<Markup> {
    let rows = night.drafted().map(|report| {
        let test = link(format!("/tests/{}/review", report.test), wording::test_name(visit, report.test));
        let pdf = link(night.address_of(&report.file), visit.say("report.open"));
        let test = html! { (test) " " (wording::kind_name(visit, &report.kind)) };
        Ok([test, html! { (report.label) }, status(visit, archive, night, report)?, pdf])
    });
    let rows = rows.collect::<crate::Result<Vec<_>>>()?;
    let heads = [
        visit.say("list.test"),
        visit.say("list.sample"),
        visit.say("list.status"),
        visit.locale.text("nightly.report"),
    ];
    Ok(html! {
        p { (night.message(visit.locale)) }
        @for (file, reason) in night.missing() {
            (Tone::Grave.notice(visit.locale.text_with("nightly.not_made", &[("file", file), ("reason", reason)])))
        }
        @for task in &night.tasks {
            @if let Some(reason) = &task.failure { (Tone::Warning.notice(html! { strong { (name(visit, task)) } (reason) })) }
        }
        div.actions {
            @if night.digest_failure.is_none() {
                a.button.small href=(night.address_of(DIGEST)) { (Icon::Document) (visit.locale.text("nightly.title")) }
            }
            @for task in night.tasks.iter().filter(|task| task.failure.is_none()) { (badge(visit, task)) }
        }
        @if !rows.is_empty() { (list(heads, rows, String::new())) }
    })
}

/// What a night's file is, and for a draft the report that has been issued since.
fn status(visit: &Visit, archive: &Archive, night: &Night, report: &NightReport) -> crate::Result<Markup> {
    let Some(Signatures { issued: all, .. }) = unless_damaged(archive.signatures(report.test))? else {
        return Ok(html! {});
    };
    // Release 0.1.0 did not log which files were issued reports.
    let was_issued = |issued: &Issued| {
        issued.at < night.made
            && (issued.fingerprint(), issued.method_revision) == (&report.fingerprint, report.method_revision)
    };
    let own = all
        .iter()
        .rfind(|issued| report.issued.as_deref().map_or_else(|| was_issued(issued), |own| own == issued.number()));
    let number = |issued| IssuedView::of(archive, issued).map(|view| issued::number(visit, &view));
    Ok(match own {
        Some(issued) => html! { (Tone::Good.badge(visit.locale.text("report.issued"))) " " (number(issued)?) },
        None => html! {
            (Tone::Neutral.badge(visit.locale.text("report.draft")))
            @if let Some(issued) = all.last().filter(|issued| issued.at >= night.made) {
                " " small { (visit.say("nights.issued_since")) " " (number(issued)?) }
            }
        },
    })
}

fn badge(visit: &Visit, task: &Task) -> Markup {
    match task.done {
        true => Tone::Good.badge(name(visit, task)),
        false => Tone::Waiting.badge(visit.say_with("nights.waiting", &[("errand", &name(visit, task))])),
    }
}

fn name(visit: &Visit, task: &Task) -> String {
    let (way, whom) = task.name.split_once(' ').unwrap_or((&task.name, ""));
    format!("{} {whom}", visit.say(&format!("nights.{way}"))).trim_end().to_owned()
}
