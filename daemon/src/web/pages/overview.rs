//! The whole laboratory at a glance: a card for each rig, with what needs a person first.

use lempung_reporter::chart::Size;
use lempung_soil::Kind;
use lempung_soil::line::Scale;
use maud::{Markup, PreEscaped, html};
use serde::Serialize;

use super::forms::Form;
use super::layout::Page;
use super::parts::Parts;
use super::traces::Curve;
use super::visit::{Reply, Visit, name_of};
use super::widgets::{Icon, Tone, empty};
use super::{outdated, wording};
use crate::model::{Alert, Role};
use crate::store::{Archive, catalog};
use crate::web::envelope::Envelope;
use crate::web::failure::Failure;
use crate::web::rig_view::{RigState, RigView, RunningView};

const STATES: [State; 5] = [State::Attention, State::Offline, State::Waiting, State::Running, State::Idle];
/// A card's curve is thinned to this many columns, which keeps 200 of them light.
const CARD_COLUMNS: usize = 50;
const ALERTS_UNFOLDED: usize = 3;

/// A rig's state as pages show it, in the order of the cards. To programs, a rig that a test waits for is idle.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Attention,
    Offline,
    Waiting,
    Running,
    Idle,
}

impl State {
    fn of(rig: &RigView) -> Self {
        match rig.state {
            RigState::Attention => Self::Attention,
            RigState::Offline => Self::Offline,
            RigState::Running => Self::Running,
            RigState::Idle if rig.waiting.is_empty() => Self::Idle,
            RigState::Idle => Self::Waiting,
        }
    }

    fn badge(self, visit: &Visit) -> Markup {
        let tone = match self {
            Self::Offline => Tone::Error,
            Self::Attention => Tone::Warning,
            Self::Waiting => Tone::Waiting,
            Self::Running => Tone::Active,
            Self::Idle => Tone::Neutral,
        };
        tone.badge(visit.say(&format!("state.{}", name_of(self))))
    }
}

pub(super) async fn page(visit: Visit) -> Reply {
    visit.follow(build).await
}

fn build(visit: &Visit, archive: &Archive, parts: &Parts) -> Result<Page, Failure> {
    let mut rigs = RigView::all(&visit.app, archive)?;
    let is_awaited = |rig: &RigView| rig.run.as_ref().is_some_and(|run| wording::awaits_person(&run.state));
    rigs.sort_by_key(|rig| (State::of(rig), !is_awaited(rig)));
    let mut others = visit.app.alerts.open();
    others.retain(|alert| visit.setup.config.rig(alert.subject.split('/').next().unwrap_or_default()).is_none());
    let cards = rigs.iter().map(|rig| Ok(parts.part(&format!("rig/{}", rig.id), card(visit, archive, parts, rig)?)));
    let cards = cards.collect::<crate::Result<Vec<_>>>()?;
    let body = html! {
        (filter(visit, parts, &rigs))
        (parts.part("outdated", outdated::notice(visit, archive)?))
        (parts.part("alerts", alerts(visit, &others)))
        div.cards {
            (parts.part("cards", html! {
                @if cards.is_empty() { (empty(visit.say("overview.no_rigs"))) }
                @for card in cards { (card) }
            }))
        }
        p.empty #no-match hidden { (visit.say("overview.no_match")) }
    };
    let page = Page::new(visit.say("nav.overview"), body).actions(new_test(visit, ""));
    Ok(page.subtitle(parts.part("clock", html! { (visit.date_time(visit.app.now())) })))
}

/// The way to a new test, with whatever `query` has chosen already.
pub(super) fn new_test(visit: &Visit, query: &str) -> Markup {
    html! {
        @if visit.may(Role::Technician) {
            a.button.primary href={ "/tests/new" (query) } { (Icon::Plus) (visit.say("start.title")) }
        }
    }
}

fn filter(visit: &Visit, parts: &Parts, rigs: &[RigView]) -> Markup {
    let tile = |value: &str, title: Markup, count: usize| {
        html! {
            label.tile {
                input type="radio" name="state" value=(value) checked[value.is_empty()];
                strong { (parts.part(&format!("count/{value}"), html! { (count) })) } (title)
            }
        }
    };
    html! {
        div #filter role="search" {
            div.tiles role="radiogroup" aria-label=(visit.say("list.status")) {
                (tile("", html! { span.badge { (Icon::Grid) (visit.say("overview.all")) } }, rigs.len()))
                @for state in STATES {
                    (tile(&name_of(state), state.badge(visit), rigs.iter().filter(|rig| State::of(rig) == state).count()))
                }
            }
            input type="search" placeholder=(visit.say("overview.find")) aria-label=(visit.say("overview.find"));
        }
    }
}

pub(super) fn state_badge(visit: &Visit, rig: &RigView) -> Markup {
    State::of(rig).badge(visit)
}

fn card(visit: &Visit, archive: &Archive, parts: &Parts, rig: &RigView) -> crate::Result<Markup> {
    let values = parts.part(&format!("values/{}", rig.id), values(visit, rig));
    let body = match &rig.run {
        Some(running) => html! {
            p.sample {
                a href={ "/tests/" (running.test.id) } { (wording::test_name(visit, running.test.id)) }
                " " (catalog::sample_name(archive, &running.test)?)
            }
            p.muted { (wording::progress(visit, &running.state)) }
            (values)
            @if let Some(curve) = Kind::named(&running.test.test).and_then(|kind| Curve::of(visit, kind, &running.state)) {
                div.curve { (parts.costly(&format!("curve/{}", rig.id), curve.stamp(visit), || small_chart(visit, archive, &curve))?) }
            }
            (alerts(visit, &rig.alerts))
            a.outlook.due[wording::awaits_person(&running.state)] href={ "/tests/" (running.test.id) } {
                (Icon::Clock) span { (wording::outlook(visit, running)) }
            }
            (reading(visit, running))
            (queue(visit, archive, rig)?)
        },
        None if !rig.waiting.is_empty() => {
            html! { (values) (alerts(visit, &rig.alerts)) (queue(visit, archive, rig)?) }
        }
        None => html! {
            (values)
            (alerts(visit, &rig.alerts))
            div.vacant {
                span.muted { (visit.say("overview.vacant")) }
                @if visit.may(Role::Technician) { a.button.small href={ "/tests/new?rig=" (rig.id) } { (visit.say("start.title")) } }
            }
        },
    };
    Ok(html! {
        article.card data-state=(name_of(State::of(rig))) data-rig=(rig.id) {
            header { h2 { a href={ "/rigs/" (rig.id) } { (rig.name) } } (state_badge(visit, rig)) }
            @for (id, source) in rig.sources.iter().filter(|(_, source)| !source.connected) {
                (Tone::Error.notice(html! {
                    p { (visit.say_with("overview.absent", &[("source", id)])) }
                    @if let Some(reason) = &source.reason { small lang="en" { (reason) } }
                }))
            }
            (body)
        }
    })
}

/// When the dial is next to be read by eye.
pub(super) fn reading(visit: &Visit, running: &RunningView) -> Markup {
    let Some(reading) = &running.reading else { return html! {} };
    let is_due = running.is_reading_due(visit.app.now());
    let (slot, time) = (wording::quantity(visit.locale, &reading.elapsed.to_string()), visit.time(reading.at));
    let words = visit
        .say_with(if is_due { "overview.read_now" } else { "overview.read_at" }, &[("slot", &slot), ("time", &time)]);
    html! { a.outlook.reading.warning[is_due] href={ "/tests/" (running.test.id) } { (Icon::Clock) span { (words) } } }
}

/// The first test that waits for the rig, and how many runs wait behind it.
pub(super) fn queue(visit: &Visit, archive: &Archive, rig: &RigView) -> crate::Result<Markup> {
    let Some((first, others)) = rig.waiting.split_first() else { return Ok(html! {}) };
    let (is_free, test) = (rig.run.is_none(), wording::test_name(visit, first.test.id));
    let words = visit.say_with(if is_free { "overview.mount" } else { "overview.next" }, &[("test", &test)]);
    Ok(html! {
        a.outlook.queue.due[is_free] href={ "/tests/" (first.test.id) } {
            (Icon::Steps)
            p {
                (words) " · " (catalog::sample_name(archive, &first.test)?)
                @if !others.is_empty() { " " (visit.say_with("overview.behind", &[("count", &others.len().to_string())])) }
            }
        }
    })
}

fn small_chart(visit: &Visit, archive: &Archive, curve: &Curve) -> crate::Result<Markup> {
    let points = curve.points(visit, archive)?;
    let mut envelope = Envelope::default();
    let place = |x: f64| if curve.is_against_time() { x.sqrt() } else { x };
    let width = points.iter().map(|&(x, _)| place(x).abs()).fold(0.0, f64::max) / CARD_COLUMNS as f64;
    points.iter().for_each(|&(x, y)| envelope.push((place(x) / width) as i64, x, y));
    let chart = curve.chart(visit, Scale::Root, &envelope.points()).size(Size::Card);
    Ok(html! { (PreEscaped(chart.svg())) small { (chart.title()) } })
}

pub(super) fn values(visit: &Visit, rig: &RigView) -> Markup {
    html! {
        dl.values {
            @for channel in &rig.channels {
                @let (value, unit) = wording::reading(visit, &rig.kind, channel);
                div {
                    dt { (wording::channel_name(visit, &channel.name)) }
                    dd { (value) " " small { (unit) } }
                    @if let Some(time) = channel.time { dd.when { (visit.time(time)) } }
                }
            }
        }
    }
}

/// Those that nobody has seen come first.
pub(super) fn alerts(visit: &Visit, alerts: &[Alert]) -> Markup {
    let mut sorted: Vec<_> = alerts.iter().collect();
    sorted.sort_by_key(|alert| (alert.acknowledged.is_some(), std::cmp::Reverse(alert.id)));
    let (first, rest) = sorted.split_at(sorted.len().min(ALERTS_UNFOLDED));
    html! {
        @for each in first { (alert(visit, each)) }
        @if !rest.is_empty() {
            details {
                summary { (visit.say_with("alert.more", &[("count", &rest.len().to_string())])) }
                @for each in rest { (alert(visit, each)) }
            }
        }
    }
}

fn alert(visit: &Visit, alert: &Alert) -> Markup {
    let tone = if alert.acknowledged.is_some() { Tone::Note } else { Tone::Warning };
    tone.notice(html! {
        p { (alert.message(visit.locale)) }
        div.actions {
            small { (visit.say_with("alert.since", &[("time", &visit.time(alert.raised))])) }
            @if let Some(seen) = &alert.acknowledged {
                small { (visit.say_with("alert.seen", &[("name", &visit.person(&seen.by)), ("time", &visit.time(seen.at))])) }
            } @else if visit.may(Role::Technician) {
                @let form = Form::post(format!("/api/v1/alerts/{}/acknowledgement", alert.id));
                (form.look("small").guarded().button(visit.say("alert.acknowledge")))
            }
        }
    })
}
