//! Rejected frames, gaps and people's actions as rows, oldest first.

use std::collections::BTreeSet;

use lempung_journal::Event;
use serde_json::{Value as Json, json};

use super::scope::Scope;
use super::table::{Cell, Table};
use crate::Result;
use crate::model::{Alert, AlertState, TestId};
use crate::store::{Archive, Site, decode, key, pages, subject};

pub(super) const REJECT_COLUMNS: [&str; 5] = ["time", "source", "reason", "text", "hex"];
pub(super) const GAP_COLUMNS: [&str; 7] = ["from", "to", "seconds", "rig", "channels", "source", "cause"];
pub(super) const ACTION_COLUMNS: [&str; 5] = ["time", "by", "action", "subject", "details"];

pub(super) fn write_rejects(archive: &Archive, scope: &Scope, site: &Site, table: &mut impl Table) -> Result<()> {
    let is_of_any_rig = scope.rig.is_none() && scope.test.is_none();
    for reject in pages(|after, limit| archive.journal.rejects_after(after, limit)) {
        let reject = reject?;
        let feeds = |rig: &String| site.sources.get(rig).is_some_and(|sources| sources.contains(&reject.source));
        let is_in_a_span = || scope.spans.iter().any(|span| span.times.contains(&reject.at) && feeds(&span.rig));
        if scope.times.contains(&reject.at) && (is_of_any_rig || is_in_a_span()) {
            let (text, bytes) = (reject.bytes.escape_ascii().to_string(), spaced_hex(&reject.bytes));
            let [source, reason, text, bytes] =
                [&reject.source, &reject.reason, &text, &bytes].map(|text| Cell::Text(text));
            table.row(&[Cell::Time(reject.at), source, reason, text, bytes])?;
        }
    }
    Ok(())
}

/// Without the spaces, a spreadsheet would take some of these for numbers and round them.
fn spaced_hex(bytes: &[u8]) -> String {
    bytes.chunks(1).map(hex::encode).collect::<Vec<_>>().join(" ")
}

pub(super) fn write_gaps(archive: &Archive, scope: &Scope, table: &mut impl Table) -> Result<()> {
    for span in &scope.spans {
        let gaps = archive.gaps(&span.rig, &span.times)?.into_iter();
        for gap in gaps.filter(|gap| span.channels.iter().any(|channel| gap.channels.contains(&channel.name))) {
            table.row(&[
                Cell::Time(gap.from.at),
                Cell::Time(gap.to.at),
                Cell::Number(gap.to.at.duration_since(gap.from.at).as_secs_f64()),
                Cell::Text(&span.rig),
                Cell::Text(&gap.channels.join(" ")),
                Cell::Text(&gap.source),
                Cell::Text(gap.cause.name()),
            ])?;
        }
    }
    Ok(())
}

struct Action {
    by: String,
    name: String,
    subject: String,
    details: Json,
}

pub(super) fn write_actions(archive: &Archive, scope: &Scope, table: &mut impl Table) -> Result<()> {
    let tests = match (&scope.test, &scope.rig) {
        (Some(test), _) => Some(vec![test.id]),
        (None, Some(rig)) => Some(archive.notes::<TestId>(&key::tests_on(rig), usize::MAX)?),
        (None, None) => None,
    };
    let subjects: Option<BTreeSet<_>> = tests.map(|tests| {
        tests.into_iter().flat_map(|id| [subject::test(id), subject::reports(id), subject::uploads(id)]).collect()
    });
    for event in pages(|after, limit| archive.journal.events_after(after, "", limit)) {
        let event = event?;
        let Some(action) = scope.times.contains(&event.at).then(|| action_of(&event)).transpose()?.flatten() else {
            continue;
        };
        // An alert's subject starts with its rig, if it has one.
        let about = action.subject.strip_prefix("alert/").and_then(|about| about.split([' ', '/']).next());
        let is_of_a_rig = scope.spans.iter().any(|span| about == Some(&span.rig) && span.times.contains(&event.at));
        if is_of_a_rig || subjects.as_ref().is_none_or(|subjects| subjects.contains(&event.subject)) {
            let texts = [&action.by, &action.name, &action.subject, &action.details.to_string()];
            let [by, name, subject, details] = texts.map(|text| Cell::Text(text));
            table.row(&[Cell::Time(event.at), by, name, subject, details])?;
        }
    }
    Ok(())
}

fn action_of(event: &Event) -> Result<Option<Action>> {
    // A clock step's `by` is its size, and results are long and nobody's doing.
    if event.subject == subject::CLOCK || event.subject.starts_with(subject::RESULTS) {
        return Ok(None);
    }
    if event.subject == subject::ALERT {
        let alert: Alert = decode(&event.body)?;
        return Ok(alert.acknowledged.filter(|_| alert.state == AlertState::Acknowledged).map(|seen| Action {
            by: seen.by,
            name: "alert-acknowledged".to_owned(),
            subject: format!("alert/{}", alert.subject),
            details: json!({"id": alert.id, "kind": alert.kind, "details": alert.details}),
        }));
    }
    let Json::Object(mut fields) = decode(&event.body)? else { return Ok(None) };
    let mut take = |field| Some(fields.shift_remove(field)?.as_str()?.to_owned());
    let (Some(by), name) = (take("by"), take("event").unwrap_or_default()) else { return Ok(None) };
    let details = fields.shift_remove("details").unwrap_or(Json::Object(fields));
    Ok(Some(Action { by, name, subject: event.subject.clone(), details }))
}
