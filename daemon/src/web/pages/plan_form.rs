//! The inputs for stages and their rules, in a programme or in a test.

use lempung_soil::Kind;
use lempung_soil::form::Bound;
use lempung_soil::unit::Dimension;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::forms::{checkbox, select};
use super::measures::{Items, Measure, fold};
use super::visit::Visit;
use super::wording;
use crate::model::{Begin, Programme, StagePlan, Until, columns};
use crate::services::running::validate::takes_dead_load;

/// Each limit's key, dimension and usual unit.
const LIMITS: [(&str, Dimension, &str); 8] = [
    ("elapsed", Dimension::Duration, "h"),
    ("at_least", Dimension::Duration, "h"),
    ("rate", Dimension::Speed, "mm/h"),
    ("rate_over", Dimension::Duration, "h"),
    ("travel", Dimension::Length, "mm"),
    ("strain", Dimension::Percent, "%"),
    ("drop", Dimension::Percent, "%"),
    ("past_peak", Dimension::Percent, "%"),
];

/// A programme's `stages`, `until` and `schedule`.
pub(super) fn plan(visit: &Visit, kind: &Kind, programme: &Programme) -> Markup {
    let minutes: Vec<_> =
        programme.schedule.iter().map(|due| wording::plain(visit.locale, due.value.to_minutes())).collect();
    let usual = visit.say_with("plan.usual_rule", &[("rule", &wording::rule(visit, &programme.until))]);
    html! {
        (stages(visit, kind, &programme.stages, &programme.stages))
        div data-group="until" data-always { (fold(usual, rule(visit, &programme.until))) }
        (fold(visit.say("plan.schedule"), html! {
            label.field.wide {
                span { (visit.say("plan.minutes")) }
                input name="schedule" data-minutes value=(minutes.join("; "));
            }
        }))
    }
}

/// `shown` as a list to edit. The settings that any of `all` uses are in view, and the others folded away.
pub(super) fn stages(visit: &Visit, kind: &Kind, shown: &[StagePlan], all: &[StagePlan]) -> Markup {
    let mut settable: Vec<(&str, Dimension)> = Vec::new();
    let is_used = |key: &str| all.iter().any(|stage| stage.setting(key).is_some());
    for phase in kind.phases {
        for (key, dimension) in columns(kind, phase.table) {
            let is_load = matches!(dimension, Dimension::Pressure | Dimension::Mass | Dimension::Force);
            let is_steady = is_load && key != phase.lead && !phase.zeroed.contains(&key);
            if (is_steady || is_used(key)) && settable.iter().all(|(known, _)| *known != key) {
                settable.push((key, dimension));
            }
        }
    }
    let is_in_view = |key: &str| is_used(key) || ["pressure", "hanger mass"].contains(&key);
    let settings: (Vec<_>, Vec<_>) = settable.into_iter().partition(|(key, _)| is_in_view(key));
    let phase = all.last().map(|last| last.phase.as_str()).or(kind.phases.first().map(|phase| phase.name));
    let phase = phase.unwrap_or_default().to_owned();
    let blank = StagePlan { phase, set: Default::default(), begin: Begin::Operator, until: None, hold: false };
    let inputs = |plan| stage(visit, kind, plan, &settings);
    let items =
        Items { key: "stages", noun: visit.locale.field("step"), class: "stage", keeps_empty: true, is_fixed: false };
    items.of(visit, shown.iter().map(inputs), inputs(&blank))
}

type Settings<'a> = Vec<(&'a str, Dimension)>;

fn stage(visit: &Visit, kind: &Kind, plan: &StagePlan, (in_view, folded): &(Settings, Settings)) -> Markup {
    let locale = visit.locale;
    let settings = |columns: &Settings| {
        html! {
            @for &(key, dimension) in columns {
                (Measure::new(key, locale.field(key), dimension, Bound::NotNegative).written(locale, plan.setting(key), "kg"))
            }
        }
    };
    let phases = kind.phases.iter().map(|phase| (json!(phase.name), wording::phase_name(visit, phase.name)));
    let own =
        plan.until.as_ref().map(|until| visit.say_with("plan.own_rule_is", &[("rule", &wording::rule(visit, until))]));
    html! {
        @if kind.phases.len() > 1 || in_view.is_empty() { (select("phase", visit.say("plan.phase"), phases, &json!(plan.phase))) }
        @else { input type="hidden" name="phase" value=(plan.phase); }
        div.inline data-group="set" data-needs-load[needs_load(visit, kind)] { (settings(in_view)) (fold(visit.say("plan.settings"), settings(folded))) }
        details.either {
            summary { (own.unwrap_or_else(|| visit.say("plan.options"))) }
            div.fields {
                (begin(visit, &plan.begin))
                (checkbox("hold", visit.say("plan.hold"), plan.hold))
                div.stack data-group="until" data-switch {
                    (checkbox("", visit.say("plan.own_rule"), plan.until.is_some()))
                    div.fields { (rule(visit, &plan.until.clone().unwrap_or_default())) }
                }
            }
        }
    }
}

/// Whether each stage must say what load it applies, since none of the laboratory's rigs for it could measure that.
fn needs_load(visit: &Visit, kind: &Kind) -> bool {
    let mut rigs = visit.setup.config.rigs.iter().filter(|rig| kind.phases.iter().any(|phase| phase.rig == rig.kind));
    kind.phases.iter().all(|phase| takes_dead_load(kind, phase)) && rigs.all(|rig| rig.channel("pressure").is_none())
}

fn begin(visit: &Visit, begin: &Begin) -> Markup {
    let ways = [(Json::Null, "operator"), (json!("at-once"), "at_once"), (json!("message"), "message")];
    let (ways, given) = (ways.map(|(way, key)| (way, visit.say(&format!("begin.{key}")))), json!(begin));
    html! {
        (select("begin", visit.say("begin.title"), ways, &given))
        div.inline data-group="begin" {
            @for (key, dimension) in [("load", Dimension::Force), ("pressure", Dimension::Pressure)] {
                @let input = Measure::new(key, visit.say(&format!("begin.{key}")), dimension, Bound::Positive);
                (input.written(visit.locale, given.get(key).and_then(Json::as_str), ""))
            }
        }
    }
}

fn rule(visit: &Visit, until: &Until) -> Markup {
    let given = json!(until);
    html! {
        @for (key, dimension, unit) in LIMITS {
            @let input = Measure::new(key, visit.say(&format!("limit.{key}")), dimension, Bound::Positive);
            (input.written(visit.locale, given.get(key).and_then(Json::as_str), unit))
        }
        (checkbox("end_of_primary", visit.say("limit.end_of_primary"), until.end_of_primary))
        (checkbox("message", visit.say("limit.message"), until.message))
        small { (visit.say("plan.rule_hint")) }
    }
}
