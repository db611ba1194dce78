//! Tests, stages, rules and readings in words.

use lempung_reporter::{Language, Locale, Show};
use lempung_soil::analysis::to_twelve_figures;
use lempung_soil::quantity::Measure;
use lempung_soil::unit::{Dimension, split_number};
use maud::Markup;
use serde_json::json;

use super::visit::{Visit, name_of};
use super::widgets::Tone;
use crate::model::{Begin, Programme, Role, Run, StagePlan, Status, Until, after, column_of, dimension_of};
use crate::services::catalog::standard_names;
use crate::web::rig_view::{ChannelView, RunningView};

/// A number to twelve figures without trailing zeros, as a person would type it.
pub(super) fn plain(locale: Locale, value: f64) -> String {
    let text = to_twelve_figures(value).to_string();
    if locale.number(0.5, 1).contains(',') { text.replace('.', ",") } else { text }
}

/// A quantity that somebody wrote, in the reader's language. A pressure is given in the reader's units too.
pub(super) fn quantity(locale: Locale, text: &str) -> String {
    let Some((number, symbol)) = split_number(text) else { return text.to_owned() };
    let unit = Dimension::ALL.iter().find_map(|dimension| dimension.unit(symbol).ok());
    let written = format!("{} {}", plain(locale, number), unit.map_or(symbol, |unit| locale.symbol(unit)));
    match Dimension::Pressure.parse(text) {
        Ok(value) if unit != Some(locale.unit(Dimension::Pressure)) => {
            format!("{written} ({})", locale.measure(Measure { value, dimension: Dimension::Pressure }))
        }
        _ => written,
    }
}

pub(super) fn kind_name(visit: &Visit, id: &str) -> String {
    visit.locale.text(&format!("kind.{id}"))
}

pub(super) fn test_name(visit: &Visit, id: impl ToString) -> String {
    visit.say_with("test.name", &[("number", &id.to_string())])
}

/// A standard programme is stored under its name in the laboratory's language. Until it is renamed, each reader gets their own.
pub(super) fn programme_name(visit: &Visit, programme: &Programme) -> String {
    let locales = [Language::Id, Language::En].map(|language| Locale { language, ..visit.locale });
    let mut keys = standard_names().iter().map(|name| format!("programme.{name}"));
    let key = keys.find(|key| locales.iter().any(|locale| locale.label(key) == Some(&programme.name)));
    key.map_or_else(|| programme.name.clone(), |key| visit.locale.text(&key))
}

pub(super) fn rig_name<'a>(visit: &'a Visit, id: &'a str) -> &'a str {
    visit.setup.config.rig(id).map_or(id, |rig| &rig.name)
}

pub(super) fn role_name(visit: &Visit, role: Role) -> String {
    visit.say(&format!("role.{}", name_of(role)))
}

pub(super) fn status_badge(visit: &Visit, status: Status) -> Markup {
    let tone = match status {
        Status::Running => Tone::Active,
        Status::Waiting => Tone::Waiting,
        Status::Finished => Tone::Good,
        Status::Aborted => Tone::Error,
    };
    tone.badge(visit.say(&format!("status.{}", name_of(status))))
}

/// The label of a phase or a channel, or its own name if it has none.
pub(super) fn label_or_name(visit: &Visit, table: &str, name: &str) -> String {
    let keys = [format!("{table}.{name}"), format!("field.{}", name.replace(['-', ' '], "_"))];
    keys.iter().find_map(|key| visit.locale.label(key)).map_or_else(|| column_of(name), str::to_owned)
}

pub(super) fn phase_name(visit: &Visit, name: &str) -> String {
    label_or_name(visit, "ui.phase", name)
}

pub(super) fn channel_name(visit: &Visit, name: &str) -> String {
    label_or_name(visit, "field", name)
}

/// As in "Load 50 kPa".
pub(super) fn stage_name(visit: &Visit, plan: &StagePlan) -> String {
    let settings = plan.set.values().map(|text| quantity(visit.locale, text));
    [phase_name(visit, &plan.phase)].into_iter().chain(settings).collect::<Vec<_>>().join(" ")
}

/// As in "Stage 2 of 8: Load 50 kPa".
pub(super) fn progress(visit: &Visit, run: &Run) -> String {
    let Some((_, plan)) = run.current() else { return visit.say("stage.not_begun") };
    let (number, count) = (run.stages.len().to_string(), run.plan.stages.len().to_string());
    visit.say_with("stage.progress", &[("number", &number), ("count", &count), ("stage", &stage_name(visit, plan))])
}

/// What a person does to begin a run's next stage, as in "hang 8 kg".
pub(super) fn next_deed(visit: &Visit, run: &Run) -> Option<String> {
    let next = run.next()?;
    Some(match next.dead_load().filter(|_| run.next_is_new_load()) {
        Some((column, load)) => {
            let key = if column == "pressure" { "deed.pressure" } else { "deed.hanger_mass" };
            visit.say_with(key, &[("load", &quantity(visit.locale, load))])
        }
        None => visit.locale.label(&format!("ui.deed.{}", next.phase)).map_or_else(
            || visit.say_with("deed.other", &[("stage", &phase_name(visit, &next.phase).to_lowercase())]),
            str::to_owned,
        ),
    })
}

pub(super) fn capitalised(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

/// The conditions that complete a stage, as in "24 h or end of primary".
pub(super) fn rule(visit: &Visit, until: &Until) -> String {
    let conditions = json!(until);
    let worded = |key: &str| {
        let given = conditions.get(key).filter(|given| given.is_string() || **given == true)?;
        Some(
            visit
                .say_with(&format!("until.{key}"), &[("limit", &quantity(visit.locale, given.as_str().unwrap_or("")))]),
        )
    };
    let keys = ["end_of_primary", "elapsed", "rate", "travel", "strain", "drop", "past_peak", "message"];
    let all: Vec<_> = keys.into_iter().filter_map(worded).collect();
    if all.is_empty() {
        return visit.say("until.operator");
    }
    [all.join(&format!(" {} ", visit.say("until.or")))]
        .into_iter()
        .chain(worded("at_least"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Whether nothing happens until a person begins the next stage.
pub(super) fn awaits_person(run: &Run) -> bool {
    let is_ready = run.tapped.is_none() && run.stages.last().is_none_or(|stage| stage.completed.is_some());
    is_ready && run.next().is_some_and(|next| next.begin == Begin::Operator)
}

/// What comes next and when, as in "Primary ends about 14:20, then hang 8 kg".
pub(super) fn outlook(visit: &Visit, running: &RunningView) -> String {
    let run = &running.state;
    let deed = next_deed(visit, run).unwrap_or_else(|| visit.say("deed.unmount"));
    let Some((stage, plan)) = run.current().filter(|(stage, _)| stage.completed.is_none() && run.tapped.is_none())
    else {
        let key = match run.tapped {
            Some(_) => "outlook.tapped",
            None if awaits_person(run) => "outlook.now",
            None => "outlook.by_itself",
        };
        return visit.say_with(key, &[("deed", &deed)]);
    };
    let until = run.until(plan);
    let earliest = after(stage.began.at, until.at_least.as_ref().map(|least| least.value).unwrap_or_default());
    let forecast = running.forecast.as_ref().or(running.passed_forecast.as_ref());
    let primary = forecast.filter(|_| until.end_of_primary).map(|forecast| forecast.end);
    let is_nearly_over = forecast.is_some_and(|forecast| visit.app.now() < forecast.latest);
    let (key, when) =
        match (primary.filter(|end| running.deadline.is_none_or(|deadline| *end < deadline)), running.deadline) {
            _ if stage.is_reopened => ("outlook.rule", visit.say("until.operator")),
            (Some(end), _) if end < earliest && visit.app.now() < earliest => ("outlook.about", visit.time(earliest)),
            (Some(end), _) if end > visit.app.now() => ("outlook.primary", visit.time(end)),
            (Some(_), Some(deadline)) if is_nearly_over => ("outlook.soon", visit.time(deadline)),
            (_, Some(deadline)) if until.end_of_primary => ("outlook.latest", visit.time(deadline)),
            (_, Some(deadline)) => ("outlook.deadline", visit.time(deadline)),
            _ => ("outlook.rule", rule(visit, until)),
        };
    visit.say_with(key, &[("when", &when), ("deed", &deed)])
}

/// A channel's latest value and its unit, in the reader's units where the channel has a known dimension.
pub(super) fn reading(visit: &Visit, rig_kind: &str, channel: &ChannelView) -> (String, String) {
    let (locale, value) = (visit.locale, channel.value.unwrap_or(f64::NAN));
    let dimension = dimension_of(rig_kind, &column_of(&channel.name));
    let Some((dimension, unit)) = dimension.and_then(|known| Some((known, known.unit(&channel.unit).ok()?))) else {
        return (locale.number(value, 3), channel.unit.clone());
    };
    let measure = Measure { value: value * unit.size, dimension };
    // A dial resolves a micrometre however far it has travelled.
    let datum = if dimension == Dimension::Length { measure.decimals(3) } else { measure.datum() };
    let fact = lempung_reporter::view::Fact::new(locale, "", datum);
    (fact.value, fact.unit)
}
