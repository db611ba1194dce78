//! Who did what to a test, newest first.

use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::visit::Visit;
use super::wording;
use crate::model::{Entry, Test, TestId};
use crate::store::Archive;

pub(super) fn of(visit: &Visit, archive: &Archive, id: TestId) -> crate::Result<Markup> {
    let (mut test, mut lines): (Option<Test>, _) = (None, Vec::new());
    for entry in archive.entries(id)? {
        match &mut test {
            Some(test) => test.apply(&entry),
            None => test = Test::created_by(id, &entry),
        }
        lines.extend(test.as_ref().map(|test| line(visit, test, &entry)));
    }
    Ok(html! { ol.history tabindex="0" { @for line in lines.iter().rev() { (line) } } })
}

/// `test` is as it stood just after `entry`.
fn line(visit: &Visit, test: &Test, entry: &Entry) -> Markup {
    let event = json!(entry);
    let text = |path: &str| event.pointer(path).and_then(Json::as_str);
    let run = event.get("run").and_then(Json::as_u64).and_then(|number| test.runs.get(number as usize));
    let name = text("/event").unwrap_or_default();
    let stage = run.and_then(|run| run.current()).filter(|_| ["began", "completed", "reopened"].contains(&name));
    let typed = event.pointer("/row/values").and_then(Json::as_object).into_iter().flatten().map(|(channel, value)| {
        format!(
            "{} {}",
            wording::channel_name(visit, channel),
            wording::plain(visit.locale, value.as_f64().unwrap_or_default())
        )
    });
    let subjects = [
        stage.map(|(_, plan)| wording::stage_name(visit, plan)),
        text("/column").map(|column| wording::channel_name(visit, column)),
        text("/moved/construction").map(|name| visit.locale.path(test.kind, name)),
    ];
    let subjects: Vec<_> = subjects.into_iter().flatten().chain(typed).collect();
    let signs = [
        Some(visit.time(entry.at)),
        Some(entry.by.as_deref().map_or_else(|| visit.say("event.automatic"), |name| visit.person(name))),
        text("/cause").and_then(|cause| visit.locale.label(&format!("ui.cause.{cause}"))).map(str::to_owned),
        run.map(|run| run.plan.rig.as_str()).or(text("/plan/rig")).map(|rig| wording::rig_name(visit, rig).to_owned()),
    ];
    html! {
        li {
            (wording::label_or_name(visit, "ui.event", name)) @if !subjects.is_empty() { ": " (subjects.join(", ")) }
            @if let Some(words) = ["/reason", "/text", "/moved/reason"].into_iter().find_map(text) { p.prose { q { (words) } } }
            small { (signs.into_iter().flatten().collect::<Vec<_>>().join(" · ")) }
        }
    }
}
