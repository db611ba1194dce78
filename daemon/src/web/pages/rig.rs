//! One rig: its channels against time, its sources, and its tests.

use jiff::{SignedDuration, Timestamp};
use lempung_reporter::Chart;
use lempung_reporter::chart::Axis;
use lempung_soil::unit::Dimension;
use maud::{Markup, html};

use super::figures::{figure, zoom};
use super::layout::Page;
use super::parts::stamp;
use super::visit::{Reply, Visit};
use super::widgets::{Icon, Tone, link, list, panel};
use super::{lists, overview, wording};
use crate::model::{dimension_of, shifted};
use crate::results::RigCorrections;
use crate::store::{Archive, TestFilter, catalog};
use crate::web::api::Series;
use crate::web::failure::{Failure, Path};
use crate::web::rig_view::RigView;

const SPANS_IN_HOURS: [u32; 4] = [1, 24, 7 * 24, 30 * 24];
const USUAL_HOURS: u32 = 24;
/// One for each pixel of a wide chart.
const COLUMNS: u32 = 720;

pub(super) async fn page(visit: Visit, Path(id): Path<String>) -> Reply {
    visit
        .follow(move |visit, archive, parts| {
            let rig = RigView::one(&visit.app, archive, &id)?.ok_or_else(|| Failure::not_found(format!("rig {id}")))?;
            let hours = visit.number("hours").filter(|hours| SPANS_IN_HOURS.contains(hours)).unwrap_or(USUAL_HOURS);
            let filter = TestFilter { rig: Some(id.clone()), ..TestFilter::default() };
            let last_event = archive.journal.last_event_id().map_err(crate::Error::from)?;
            let body = html! {
                section.panel { (parts.part("now", present(visit, archive, &rig)?)) }
                section.panel {
                    header { h2 { (visit.locale.text("section.readings")) } (spans(visit, hours)) }
                    div.pairs {
                        @for channel in &rig.channels {
                            @let draw = || chart(visit, archive, &rig, &channel.name, hours);
                            (parts.costly(&format!("chart/{}", channel.name), stamp((channel.time, last_event)), draw)?)
                        }
                    }
                }
                (panel(visit.say("rig.sources"), parts.part("sources", sources(visit, &rig))))
                (panel(visit.say("rig.tests"), parts.costly("tests", stamp(last_event), || lists::tests(visit, archive, &filter))?))
            };
            let subtitle = parts.part("state", html! { (overview::state_badge(visit, &rig)) span { (rig.id) } });
            let start = html! { @if rig.run.is_none() { (overview::new_test(visit, &format!("?rig={id}"))) } };
            let page = Page::new(rig.name, body).under("/", visit.say("nav.overview"));
            Ok(page.subtitle(subtitle).actions(parts.part("start", start)))
        })
        .await
}

fn present(visit: &Visit, archive: &Archive, rig: &RigView) -> crate::Result<Markup> {
    Ok(html! {
        (overview::values(visit, rig))
        (overview::alerts(visit, &rig.alerts))
        @if let Some(running) = &rig.run {
            p {
                (link(format!("/tests/{}", running.test.id), wording::test_name(visit, running.test.id)))
                " " (catalog::sample_name(archive, &running.test)?) " · " (wording::progress(visit, &running.state))
            }
            p.outlook { (Icon::Clock) span { (wording::outlook(visit, running)) } }
            (overview::reading(visit, running))
        }
        (overview::queue(visit, archive, rig)?)
    })
}

fn spans(visit: &Visit, chosen: u32) -> Markup {
    html! {
        div.actions {
            @for hours in SPANS_IN_HOURS {
                a.button.small.primary[hours == chosen] href={ "?hours=" (hours) } aria-current=[(hours == chosen).then_some("true")] {
                    (visit.say(&format!("rig.hours_{hours}")))
                }
            }
        }
    }
}

fn chart(visit: &Visit, archive: &Archive, rig: &RigView, name: &str, hours: u32) -> crate::Result<Markup> {
    let Some(channel) = visit.setup.channel(&rig.id, name) else { return Ok(html! {}) };
    let (locale, now) = (visit.locale, visit.app.now());
    let time = |seconds: f64| Timestamp::from_millisecond((seconds * 1000.0) as i64).ok();
    let zoomed = zoom(visit, name).0.and_then(|range| Some(time(*range.start())?..=time(*range.end())?));
    let span = zoomed.unwrap_or(shifted(now, -SignedDuration::from_hours(hours.into()))..=now);
    let corrections = RigCorrections::since(archive, &rig.id, *span.start())?;
    let series = Series::read(archive, channel, span.clone(), COLUMNS, |measurement| corrections.admit(measurement))?;
    let label = wording::channel_name(visit, name);
    let known =
        dimension_of(&rig.kind, &channel.column).and_then(|known| Some((known, known.unit(&series.unit).ok()?.size)));
    let (y, size) = match known {
        Some((dimension, size)) => (Axis::linear(locale, label.clone(), dimension), size),
        None => (Axis::linear(locale, format!("{label} ({})", series.unit), Dimension::Number), 1.0),
    };
    let x = Axis::clock(locale, "field.time", visit.setup.config.time_zone.clone());
    // The line breaks where the recording did.
    let breaks = archive
        .gaps(&rig.id, &span)?
        .into_iter()
        .filter(|gap| gap.channels.contains(&channel.name))
        .map(|gap| (gap.from.at, f64::NAN));
    let mut points: Vec<_> = series.points.iter().map(|point| (point.time, point.value * size)).chain(breaks).collect();
    points.sort_by_key(|(time, _)| *time);
    let points = points.into_iter().map(|(time, value)| (time.as_duration().as_secs_f64(), value));
    Ok(figure(visit, name, Chart::new(locale, label, x, y).curve("", points)))
}

fn sources(visit: &Visit, rig: &RigView) -> Markup {
    let rows = rig.sources.iter().map(|(id, source)| {
        let state = match source.connected {
            true => Tone::Good.badge(visit.say("rig.connected")),
            false => Tone::Error.badge(visit.say("state.offline")),
        };
        let remark = |text: &Option<String>| html! { @if let Some(text) = text { br; small lang="en" { (text) } } };
        [
            html! { (id) },
            html! { (state) (remark(&source.reason)) },
            html! { (source.frames) },
            html! { (source.duplicates) },
            html! { (source.rejected) (remark(&source.last_rejection)) },
        ]
    });
    let heads = ["rig.source", "list.status", "rig.frames", "rig.duplicates", "rig.rejected"].map(|key| visit.say(key));
    list(heads, rows, visit.say("rig.by_eye"))
}
