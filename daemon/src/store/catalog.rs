//! Projects, samples, programmes and layouts. The newest version of each is a note; every version is an event.

use jiff::Timestamp;
use lempung_journal::Change;
use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::record::{Records, key};
use crate::Result;
use crate::model::{ALWAYS, Item, Numbered, Project, Refusal, Sample, Summary, TestId, unless_damaged};

#[derive(Serialize, Deserialize)]
struct Saved<T> {
    by: Option<String>,
    event: String,
    details: T,
}

fn prefix<T: Item>() -> String {
    format!("{}/", T::NOUN)
}

/// Adds a version of an item to `change`.
pub(crate) fn put<T: Item>(change: &mut Change, numbered: &Numbered<T>, by: Option<&str>, at: Timestamp) -> Result<()> {
    let saved = Saved { by: by.map(str::to_owned), event: format!("{}-saved", T::NOUN), details: numbered };
    change.event(format!("{}{}", prefix::<T>(), numbered.id), at, &saved)?;
    change.note(key::numbered(&prefix::<T>(), numbered.id), numbered)
}

pub(crate) fn find<T: Item>(archive: &Archive, id: u32) -> Result<Option<T>> {
    if archive.is_past() {
        let mut saved = archive.events::<Saved<Numbered<T>>>(&format!("{}{id}", prefix::<T>()), ALWAYS)?;
        return Ok(saved.pop().map(|saved| saved.details.item));
    }
    Ok(archive.note::<Numbered<T>>(&key::numbered(&prefix::<T>(), id))?.map(|numbered| numbered.item))
}

pub(crate) fn next_id<T: Item>(archive: &Archive) -> Result<u32> {
    archive.next_number(&prefix::<T>())
}

pub(crate) fn require<T: Item>(archive: &Archive, id: u32) -> std::result::Result<T, Refusal> {
    find(archive, id)?.ok_or_else(|| Refusal::NotFound(format!("{} {id}", T::NOUN)))
}

/// Up to `limit` items that are `wanted`, newest first, starting below the id `before`.
pub(crate) fn list<T: Item>(
    archive: &Archive,
    before: Option<u32>,
    limit: usize,
    wanted: impl Fn(&Numbered<T>) -> bool,
) -> Result<Vec<Numbered<T>>> {
    archive.notes_where(&prefix::<T>(), before, limit, wanted)
}

/// A sample with its project.
pub(crate) fn sample_in_project(archive: &Archive, id: u32) -> Result<Option<(Sample, Project)>> {
    let Some(sample) = find::<Sample>(archive, id)? else { return Ok(None) };
    Ok(find(archive, sample.project)?.map(|project| (sample, project)))
}

/// What a test's sample is called: by the catalog if it is there, else by the test's sheet.
pub(crate) fn sample_name(archive: &Archive, test: &Summary) -> Result<String> {
    let described =
        test.sample.map(|id| unless_damaged(sample_in_project(archive, id))).transpose()?.flatten().flatten();
    Ok(described
        .map_or_else(|| test.label.clone(), |(sample, project)| format!("{} · {}", sample.name(), project.name)))
}

/// Oldest first.
pub(crate) fn tests_of_sample(archive: &Archive, id: u32) -> Result<Vec<TestId>> {
    let mut tests = Vec::new();
    // A test that has been moved is listed under each sample that it has been of.
    for test in archive.notes(&key::tests_of(id), usize::MAX)?.into_iter().rev() {
        let sample = match archive.is_past() {
            true => unless_damaged(archive.test(test))?.flatten().and_then(|test| test.sample),
            false => unless_damaged(archive.summary(test))?.flatten().and_then(|summary| summary.sample),
        };
        tests.extend(sample.is_none_or(|sample| sample == id).then_some(test));
    }
    Ok(tests)
}

/// Oldest first.
pub(crate) fn tests_of_project(archive: &Archive, id: u32) -> Result<Vec<TestId>> {
    let samples = list(archive, None, usize::MAX, |sample: &Numbered<Sample>| sample.item.project == id)?;
    let tests = samples.iter().map(|sample| tests_of_sample(archive, sample.id));
    let mut tests = tests.collect::<Result<Vec<_>>>()?.concat();
    tests.sort_unstable();
    Ok(tests)
}
