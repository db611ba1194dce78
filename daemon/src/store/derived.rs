//! The notes that follow from events. Release 0.1.0 kept notes off the chain, so they are compared with their events before
//! they are put on it. A recovery also fills in from here those that it has lost.

use std::collections::{BTreeMap, BTreeSet};

use lempung_journal::Change;
use serde::de::IgnoredAny;
use serde_json::{Value as Json, json};

use super::archive::{Archive, pages};
use super::index::index_test;
use super::record::{Records, decode, key, subject};
use crate::Result;
use crate::model::{Item, Programme, Project, ReportEvent, Sample, SavedLayout, TestId, unless_damaged};

const ITEMS: [&str; 4] = [Project::NOUN, Sample::NOUN, Programme::NOUN, SavedLayout::NOUN];
/// Where release 0.1.0 kept a second copy of each test's last results.
const RESULTS: &str = "results/";
/// The journal's own, and the one note that is not JSON.
const SEALED_COUNTS: &str = "sealed-counts";

/// How the notes differ from their events, and the change that makes them agree.
#[derive(Default)]
pub(crate) struct Comparison {
    pub faults: Vec<String>,
    pub change: Change,
}

/// Nothing, if the notes have been compared before.
pub(crate) fn compare_once(archive: &Archive) -> Result<Comparison> {
    if archive.journal.used_keys(key::NOTES_COMPARED).next().is_some() {
        return Ok(Comparison::default());
    }
    let expected = expected(archive)?;
    // Where an event cannot be read, its note may be the truer of the two.
    let mut comparison = compare(archive, &expected, archive.journal.damage().is_empty())?;
    // Cursors and the like follow from no event, and had no checksum either.
    archive.journal.visit_keyed_notes("", None, |key, json| {
        if !expected.contains_key(key) && key != SEALED_COUNTS && decode::<IgnoredAny>(json).is_err() {
            comparison.faults.push(format!("altered: the note {key}"));
            comparison.change.remove_note(key.to_owned());
        }
        true
    })?;
    archive.journal.used_keys(RESULTS).try_for_each(|key| key.map(|key| comparison.change.remove_note(key)))?;
    comparison.change.note(key::NOTES_COMPARED, &true).map(|()| comparison)
}

/// The change that makes the notes that are missing.
pub(crate) fn fill_in(archive: &Archive) -> Result<Change> {
    Ok(compare(archive, &expected(archive)?, false)?.change)
}

fn compare(archive: &Archive, expected: &BTreeMap<String, Json>, are_events_whole: bool) -> Result<Comparison> {
    let Comparison { mut faults, mut change } = Comparison::default();
    for (key, expected) in expected {
        let stored = unless_damaged(archive.journal.note(key).map_err(Into::into))?.flatten();
        let (fate, stored) =
            (if stored.is_some() { "altered" } else { "removed" }, stored.and_then(|json| decode::<Json>(&json).ok()));
        if stored.as_ref().is_none_or(|stored| are_events_whole && essence(key, stored) != essence(key, expected)) {
            faults.push(format!("{fate}: the note {key}"));
            let password = stored.as_ref().and_then(|stored| stored.get("password_hash"));
            match expected.get("profile").filter(|_| key.starts_with(key::USERS)) {
                Some(profile) => change.note(key, &json!({"profile": profile, "password_hash": password}))?,
                None => change.note(key, expected)?,
            }
        }
    }
    let of_items = ITEMS.map(|noun| format!("{noun}/"));
    let prefixes = of_items.iter().map(String::as_str).chain([key::TESTS, key::ISSUED, key::USERS]);
    for key in prefixes.filter(|_| are_events_whole).flat_map(|prefix| archive.journal.used_keys(prefix)) {
        let key = key?;
        if !expected.contains_key(&key) && archive.journal.note(&key).is_ok_and(|note| note.is_some()) {
            faults.push(format!("added: the note {key}"));
            change.remove_note(key);
        }
    }
    Ok(Comparison { faults, change })
}

/// The part of a note that its events settle. No event has a password, and a step of the clock moves a test's times.
fn essence<'a>(key: &str, note: &'a Json) -> Vec<Option<&'a Json>> {
    let fields: &[&str] = match key {
        _ if key.starts_with(key::USERS) => &["profile"],
        _ if key.starts_with(key::TESTS) => &["id", "test", "status", "sample", "label", "rigs"],
        _ => return vec![Some(note)],
    };
    fields.iter().map(|field| note.get(field)).collect()
}

fn expected(archive: &Archive) -> Result<BTreeMap<String, Json>> {
    let (mut change, mut tests) = (Change::default(), BTreeSet::new());
    for event in pages(|after, limit| archive.journal.events_after(after, "", limit)) {
        let event = event?;
        let (noun, number) =
            event.subject.split_once('/').map_or((event.subject.as_str(), None), |(noun, id)| (noun, id.parse().ok()));
        let details = || decode::<Json>(&event.body).map(|body| body.get("details").cloned().unwrap_or_default());
        match number {
            Some(id) if ITEMS.contains(&noun) => change.note(key::numbered(&format!("{noun}/"), id), &details()?)?,
            Some(id) if event.subject == subject::test(TestId(id)) => drop(tests.insert(TestId(id))),
            Some(_) if event.subject.starts_with(subject::REPORTS) => {
                if let ReportEvent::Issued(issued) = decode(&event.body)? {
                    // As it was written, since today's record of an issue has more fields.
                    let mut written: serde_json::Map<_, _> = decode(&event.body)?;
                    written.retain(|field, _| field != "event");
                    change.note(key::numbered(key::ISSUED, issued.id), &written)?;
                    change.note(key::report_number(issued.number()), &issued.id)?;
                }
            }
            None if noun == subject::ACCOUNTS => {
                let details = details()?;
                let name = details.pointer("/profile/name").and_then(Json::as_str);
                name.map(|name| change.note(key::user(name), &details)).transpose()?;
            }
            _ => {}
        }
    }
    for id in tests {
        unless_damaged(archive.test(id))?.flatten().map(|test| index_test(&test, &mut change)).transpose()?;
    }
    change.notes.into_iter().filter_map(|(key, json)| Some(decode(&json?).map(|note| (key, note)))).collect()
}
