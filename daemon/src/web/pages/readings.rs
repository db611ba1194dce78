//! One stage's readings, where any of them can be found and corrected, however long ago the stage ended.

use std::collections::VecDeque;

use jiff::Timestamp;
use lempung_journal::Flags;
use lempung_soil::finding::Place;
use lempung_soil::form::Bound;
use lempung_soil::quantity::Duration;
use lempung_soil::unit::Dimension;
use maud::{Markup, html};

use super::correcting::{Rows, reason, signed_notice, value_fields};
use super::forms::moment;
use super::layout::Page;
use super::measures::Measure;
use super::parts::stamp;
use super::run::Bench;
use super::traces::Curve;
use super::visit::{Reply, Visit};
use super::widgets::{dialog, empty};
use super::wording;
use crate::model::{Channel, Measurement, Role, SAME_MOMENT, TestId, TypedRow, ZERO_LOOKBACK, after};
use crate::store::Archive;
use crate::web::api::find_test;
use crate::web::failure::{Failure, Path};
use crate::web::test_view::TestView;

const ROWS_SHOWN: usize = 40;
/// So many rows are shown above the one that was looked for.
const ROWS_ABOVE: usize = 4;

pub(super) async fn page(visit: Visit, Path((id, number, stage)): Path<(TestId, usize, usize)>) -> Reply {
    visit
        .follow(move |visit, archive, parts| {
            let test = &find_test(archive, id)?;
            let run = test.runs.get(number).filter(|run| stage < run.stages.len());
            let run = run.ok_or_else(|| Failure::not_found(format!("stage {stage} that has begun in run {number}")))?;
            let (bench, notice) =
                (Bench { visit, test, number, run }, &signed_notice(visit, &TestView::of(archive, test)?));
            let (rows, curve) = (Rows { bench, stage, notice }, Curve::of_stage(visit, test.kind, run, stage));
            let edition = stamp((test.version, &notice.0, curve.as_ref().map(|curve| curve.stamp(visit))));
            // The list is drawn first, so that the page arrives with the row that its address leads to.
            let list = parts.costly("list", edition, || list(rows, archive, curve.as_ref()))?;
            let charts = parts
                .costly("charts", edition, || curve.map_or(Ok(html! {}), |curve| curve.figures(bench, archive)))?;
            let body = html! {
                div.columns {
                    section.panel { div.pairs { (charts) } small { (visit.say("correct.chart_hint")) } }
                    section.panel { h2 { (visit.locale.text("section.readings")) } (finder(visit)) (list) }
                }
            };
            let name = run.plan.stages.get(stage).map(|plan| wording::stage_name(visit, plan)).unwrap_or_default();
            let page = Page::new(format!("{}: {name}", visit.locale.place(Place::Step(stage))), body);
            let actions = html! { @if visit.may(Role::Technician) { (add(rows)) (redate(rows)) } };
            let page = page.subtitle(bench.title()).actions(parts.part("actions", actions));
            Ok(page.under(format!("/tests/{id}"), wording::test_name(visit, id)))
        })
        .await
}

fn finder(visit: &Visit) -> Markup {
    html! {
        form.search action="#chosen" {
            label.field {
                span { (visit.say("correct.minute")) }
                input name="minute" inputmode="decimal" value=[visit.parameter("minute")];
            }
            button type="submit" { (visit.say("do.search")) }
        }
    }
}

fn add(Rows { bench, stage, notice }: Rows) -> Markup {
    let (visit, label) = (bench.visit, bench.visit.say("correct.add"));
    let elapsed = Measure::new("elapsed", visit.say("typed.elapsed"), Dimension::Duration, Bound::NotNegative);
    let fields = html! {
        (notice)
        div.fields {
            (Measure { is_required: true, ..elapsed }.written(visit.locale, None, "min"))
            (value_fields(bench, &bench.channels(stage), &Default::default(), ("added", None)))
        }
        (reason(visit))
    };
    dialog(visit, "", &label, bench.step("read", stage).edits().with(fields, visit.say("typed.save")))
}

fn redate(Rows { bench, stage, notice }: Rows) -> Markup {
    let Bench { visit, run, test, .. } = bench;
    let Some(began) = run.stages.get(stage).filter(|_| test.aborted.is_none()).map(|stage| stage.began.at) else {
        return html! {};
    };
    let when = moment(visit, visit.say("correct.began"), began, run.earliest_start(stage));
    let form =
        bench.step("redate", stage).edits().with(html! { (notice) (when) (reason(visit)) }, visit.say("do.save"));
    dialog(visit, "", &visit.say("correct.redate"), form)
}

#[derive(Clone, Copy)]
enum Row<'a> {
    Typed(&'a (Timestamp, TypedRow)),
    Logged(Measurement<'a>),
}

impl Row<'_> {
    fn time(&self) -> Timestamp {
        match self {
            Self::Typed((at, _)) => *at,
            Self::Logged(measurement) => measurement.time,
        }
    }
}

/// The time of the reading that the address asks for: by a point of the chart, or by its minute.
fn wanted(rows: Rows, archive: &Archive, curve: Option<&Curve>, began: Timestamp) -> crate::Result<Option<Timestamp>> {
    let visit = rows.bench.visit;
    let number = |name| visit.parameter(name).and_then(|text| Dimension::Number.parse(&text).ok());
    match (curve, number("x")) {
        (Some(curve), Some(x)) => curve.time_near(visit, archive, x, number("y")),
        _ => Ok(number("minute").map(|minutes| after(began, Duration::minutes(minutes)))),
    }
}

fn list(rows: Rows, archive: &Archive, curve: Option<&Curve>) -> crate::Result<Markup> {
    let Rows { bench: bench @ Bench { visit, run, .. }, stage, .. } = rows;
    let Some((began, end)) = run.window(stage).map(|window| window.into_inner()) else { return Ok(html! {}) };
    let wanted = wanted(rows, archive, curve, began)?;
    let from = wanted.or_else(|| visit.parameter("from")?.parse().ok()).unwrap_or(Timestamp::MIN);
    let mut channels = archive.channels(&run.plan.rig)?;
    channels.retain(|channel| bench.reads(stage, &channel.name));
    let mut near = logged_near(
        archive,
        &channels,
        (after(began, -ZERO_LOOKBACK).max(run.mounted.unwrap_or(began)), began, end),
        from,
    )?;
    near.extend(rows.standing().into_iter().map(Row::Typed));
    near.sort_by_key(Row::time);
    let chosen =
        wanted.and_then(|wanted| near.iter().map(Row::time).min_by_key(|time| time.duration_since(wanted).abs()));
    let first = match chosen {
        Some(chosen) => near.partition_point(|row| row.time() < chosen).saturating_sub(ROWS_ABOVE),
        None => near.partition_point(|row| row.time() < from),
    };
    let place = near.iter().position(|row| Some(row.time()) == chosen);
    let link = |index: Option<usize>, label| {
        let from = index.and_then(|index| near.get(index)).map(Row::time);
        html! { @if let Some(from) = from { a.button href={ "?from=" (from) } { (visit.say(label)) } } }
    };
    Ok(html! {
        @if near.is_empty() { (empty(visit.say("correct.none"))) }
        table.readings {
            tbody {
                @for (index, row) in near.iter().enumerate().skip(first).take(ROWS_SHOWN) {
                    @match row {
                        Row::Typed(typed) => (rows.typed(typed, place == Some(index))),
                        Row::Logged(measurement) => (rows.logged(measurement, place == Some(index))),
                    }
                }
            }
        }
        div.actions.pager {
            (link((first > 0).then(|| first.saturating_sub(ROWS_SHOWN)), "correct.earlier"))
            (link(Some(first + ROWS_SHOWN), "correct.later"))
        }
        small { (visit.say("correct.raw")) }
    })
}

/// A stage's logged readings on both sides of `from`, struck out or not: enough for a page and for the links to the next.
/// The last few between `earliest` and `began` are among them, since one of those stands for time zero.
fn logged_near<'a>(
    archive: &'a Archive,
    channels: &'a [Channel],
    (earliest, began, end): (Timestamp, Timestamp, Timestamp),
    from: Timestamp,
) -> crate::Result<Vec<Row<'a>>> {
    const KEPT: usize = 2 * ROWS_SHOWN;
    let (mut zeros, mut before, mut since) = (VecDeque::new(), VecDeque::new(), Vec::new());
    for measurement in archive.measurements(channels, earliest..=after(end, SAME_MOMENT)) {
        let measurement = measurement?;
        if measurement.reading.flags.has(Flags::TYPED) {
            continue;
        }
        if measurement.time >= from.max(began) {
            since.push(Row::Logged(measurement));
        } else {
            let (kept, most) = if measurement.time < began { (&mut zeros, ROWS_ABOVE) } else { (&mut before, KEPT) };
            kept.push_back(Row::Logged(measurement));
            kept.drain(..kept.len().saturating_sub(most));
        }
        // A backlog lies in the journal after later readings, so the whole stage is read and the earliest are kept.
        if since.len() > 2 * KEPT {
            since.sort_by_key(Row::time);
            since.truncate(KEPT);
        }
    }
    since.sort_by_key(Row::time);
    since.truncate(KEPT);
    Ok(zeros.into_iter().chain(before).chain(since).collect())
}
