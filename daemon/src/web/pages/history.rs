//! Who did what to a test, when and why, newest first. A correction shows what stood before it.

use jiff::{SignedDuration, Timestamp};
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::amendment::{self, NOTHING};
use super::correcting::{place, values};
use super::visit::Visit;
use super::wording;
use crate::model::{Entry, Event, Logged, Override, Run, StagePlan, Test, TestId, TypedRow, overrides_of};
use crate::store::{Archive, catalog};

/// An event that took effect further than this from when it was recorded shows both times.
const AT_ONCE: SignedDuration = SignedDuration::from_mins(1);
const CHANGES_UNFOLDED: usize = 8;
/// The test's events have every value of a table that was replaced whole.
const MOST_CHANGES: usize = 500;

pub(super) fn of(visit: &Visit, archive: &Archive, id: TestId) -> crate::Result<Markup> {
    let (mut test, mut lines): (Option<Test>, _) = (None, Vec::new());
    for entry in archive.entries(id)? {
        let changes = test.as_ref().map(|before| changes(visit, archive, before, &entry)).transpose()?;
        match &mut test {
            Some(test) => test.apply(&entry),
            None => test = Test::created_by(id, &entry),
        }
        lines.extend(test.as_ref().map(|test| line(visit, test, &entry, &changes.unwrap_or_default())));
    }
    Ok(html! { ol.history tabindex="0" { @for line in lines.iter().rev() { (line) } } })
}

/// `test` is as it stood just after `entry`.
fn line(visit: &Visit, test: &Test, entry: &Entry, changes: &[String]) -> Markup {
    let event = json!(entry);
    let text = |path: &str| event.pointer(path).and_then(Json::as_str);
    let run = event.get("run").and_then(Json::as_u64).and_then(|number| test.runs.get(number as usize));
    let name = text("/event").unwrap_or_default();
    let stage = run.and_then(|run| run.current()).filter(|_| ["began", "completed", "reopened"].contains(&name));
    let subjects = [
        stage.map(|(_, plan)| wording::stage_name(visit, plan)),
        text("/column").map(|column| wording::channel_name(visit, column)),
        text("/moved/construction").map(|name| visit.locale.path(test.kind, name)),
    ];
    let subjects: Vec<_> = subjects.into_iter().flatten().collect();
    let recorded = entry.recorded.unwrap_or(entry.at);
    let is_backdated = changes.is_empty() && recorded.duration_since(entry.at).abs() > AT_ONCE;
    let signs = [
        Some(visit.time(recorded)),
        Some(entry.by.as_deref().map_or_else(|| visit.say("event.automatic"), |name| visit.person(name))),
        is_backdated.then(|| visit.say_with("correct.dated", &[("time", &visit.time(entry.at))])),
        text("/cause").and_then(|cause| visit.locale.label(&format!("ui.cause.{cause}"))).map(str::to_owned),
        run.map(|run| run.plan.rig.as_str()).or(text("/plan/rig")).map(|rig| wording::rig_name(visit, rig).to_owned()),
    ];
    let more = |count: usize| visit.say_with("correct.more", &[("count", &count.to_string())]);
    html! {
        li {
            (wording::label_or_name(visit, "ui.event", name)) @if !subjects.is_empty() { ": " (subjects.join(", ")) }
            @for change in changes.iter().take(CHANGES_UNFOLDED) { p.change { (change) } }
            @if changes.len() > CHANGES_UNFOLDED {
                details {
                    summary { (more(changes.len() - CHANGES_UNFOLDED)) }
                    @for change in changes.iter().take(MOST_CHANGES).skip(CHANGES_UNFOLDED) { p.change { (change) } }
                    @if changes.len() > MOST_CHANGES {
                        a href={ "/api/v1/tests/" (test.id) "/events" } { (more(changes.len() - MOST_CHANGES)) }
                    }
                }
            }
            @if let Some(words) = ["/reason", "/text", "/moved/reason"].into_iter().find_map(text) { p.prose { q { (words) } } }
            small { (signs.into_iter().flatten().collect::<Vec<_>>().join(" · ")) }
        }
    }
}

/// Each value that `entry` changed. `test` is as it stood just before.
fn changes(visit: &Visit, archive: &Archive, test: &Test, entry: &Entry) -> crate::Result<Vec<String>> {
    let of_run = |number: &usize, word: &dyn Fn(Wording) -> Vec<String>| {
        test.runs.get(*number).map(|run| word(Wording { visit, run, at: entry.at })).unwrap_or_default()
    };
    Ok(match &entry.event {
        Event::Amended { sheet, .. } => match [&test.sheet, sheet].map(lempung_sheet::from_json) {
            [Ok(before), Ok(after)] => amendment::changes(visit.locale, &before, &after),
            _ => Vec::new(),
        },
        Event::Moved { sample, .. } => {
            let name = |id: Option<u32>| -> crate::Result<String> {
                let described = id.map(|id| catalog::sample_in_project(archive, id)).transpose()?.flatten();
                Ok(described
                    .map_or(NOTHING.to_owned(), |(sample, project)| format!("{} · {}", sample.name(), project.name)))
            };
            vec![format!("{} → {}", name(test.sample)?, name(Some(*sample))?)]
        }
        Event::Overridden { moved, .. } => vec![overridden(visit, test, moved)],
        Event::Typed { run, row, .. } => of_run(run, &|words| {
            let replaced = words.run.corrections.typed.in_slot_of(row).map(|(_, old)| old);
            vec![words.typed(words.at, replaced, Some(row))]
        }),
        Event::Corrected { run, row, .. } => of_run(run, &|words| {
            vec![words.typed(words.at, words.run.corrections.typed.at(words.at, Some(row.stage)).next(), Some(row))]
        }),
        Event::Struck { run, stage, .. } => of_run(run, &|words| {
            words.run.corrections.typed.at(words.at, *stage).map(|row| words.typed(words.at, Some(row), None)).collect()
        }),
        Event::Cancelled { run, .. } => of_run(run, &|words| words.cancelled()),
        Event::LoggedStruck { run, reading, .. } => of_run(run, &|words| vec![words.logged(reading, true)]),
        Event::LoggedRestored { run, reading, .. } => of_run(run, &|words| vec![words.logged(reading, false)]),
        Event::Redated { run, stage, .. } => of_run(run, &|words| words.redated(*stage).into_iter().collect()),
        Event::Replanned { run, stages } => of_run(run, &|words| vec![words.replanned(stages)]),
        _ => Vec::new(),
    })
}

fn overridden(visit: &Visit, test: &Test, moved: &Override) -> String {
    let figure = |entry: &Json| {
        let part = |key| Some(wording::quantity(visit.locale, entry.get(key)?.as_str()?));
        let point = |x, y| Some(format!("({}; {})", part(x)?, part(y)?));
        part("value").or_else(|| Some(format!("{} {}", point("x1", "y1")?, point("x2", "y2")?)))
    };
    let before = overrides_of(&test.sheet)
        .into_iter()
        .find(|entry| entry.get("construction").is_some_and(|name| *name == moved.construction));
    let [old, new] = [before, Some(json!(moved))]
        .map(|entry| entry.as_ref().and_then(figure).unwrap_or_else(|| visit.say("event.automatic")));
    format!("{old} → {new}")
}

/// Words the changes to a run, which is as it stood before them.
#[derive(Clone, Copy)]
struct Wording<'a> {
    visit: &'a Visit,
    run: &'a Run,
    /// When the event took effect.
    at: Timestamp,
}

impl Wording<'_> {
    /// As in "Step 1, 0.4 min: 5.457 → 5.367".
    fn typed(self, at: Timestamp, old: Option<&TypedRow>, new: Option<&TypedRow>) -> String {
        let worded = |row: &TypedRow| values(self.visit, &row.values, self.has_many_channels());
        let new_values = new.map_or_else(|| self.struck(), worded);
        let place = place(self.visit, self.run, at, old.or(new).map(|row| row.stage));
        old.map_or(format!("{place}: {new_values}"), |old| format!("{place}: {} → {new_values}", worded(old)))
    }

    fn logged(self, reading: &Logged, is_struck: bool) -> String {
        let value = values(self.visit, &[(reading.channel.clone(), reading.raw)].into(), self.has_many_channels());
        let [old, new] = if is_struck { [value, self.struck()] } else { [self.struck(), value] };
        format!("{}: {old} → {new}", place(self.visit, self.run, self.at, None))
    }

    /// The readings that went with the stage.
    fn cancelled(self) -> Vec<String> {
        let is_of_it = |row: &TypedRow| self.run.tapped.is_none() && row.stage + 1 == self.run.stages.len();
        let rows = self.run.corrections.typed.0.iter().filter(|(_, row)| is_of_it(row));
        rows.map(|(at, row)| self.typed(*at, Some(row), None)).collect()
    }

    fn redated(self, stage: usize) -> Option<String> {
        let zone = &self.visit.setup.config.time_zone;
        let [old, new] = [self.run.stages.get(stage)?.began.at, self.at]
            .map(|at| format!("{}:{:02}", self.visit.time(at), zone.to_datetime(at).second()));
        Some(format!("{}: {old} → {new}", self.visit.locale.place(lempung_soil::finding::Place::Step(stage))))
    }

    fn replanned(self, stages: &[StagePlan]) -> String {
        let listed = |stages: &[StagePlan]| {
            let names: Vec<_> = stages.iter().map(|plan| wording::stage_name(self.visit, plan)).collect();
            if names.is_empty() { NOTHING.to_owned() } else { names.join("; ") }
        };
        format!(
            "{} → {}",
            listed(self.run.plan.stages.get(self.run.stages.len()..).unwrap_or_default()),
            listed(stages)
        )
    }

    fn struck(self) -> String {
        self.visit.say("correct.struck").to_lowercase()
    }

    fn has_many_channels(self) -> bool {
        self.visit.setup.config.rig(&self.run.plan.rig).is_none_or(|rig| rig.channels.len() > 1)
    }
}
