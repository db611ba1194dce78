//! The marks of the messages of the last three days, by which a copy is known however many come.
//!
//! They are written in volumes, each with a page for every device and an index of the places that those pages span.
//! A volume is never changed, and is read only when a message is not the one that was due.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use lempung_instruments::{Found, Mark, Marks, Message};
use lempung_journal::Change;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::store::{Archive, Records, key};

/// A weekend and more.
const KEPT_FOR: SignedDuration = SignedDuration::from_hours(72);
/// A longer wait for a volume ages the others no further: an outage is just when copies come.
const LONGEST_AGEING: SignedDuration = SignedDuration::from_hours(1);
/// The pages searched for one place. Only a counter that wraps has it on more than a few.
const MOST_PAGES_SEARCHED: usize = 64;
/// Some 10 MB.
const MOST_CACHED_MARKS: usize = 500_000;

/// By source, and then by the prefix of a device's fields.
type ByDevice<T> = HashMap<Arc<str>, HashMap<String, T>>;

#[derive(Default)]
pub(super) struct StoredMarks {
    volumes: Volumes,
    /// Those of the next volume, and when the last of them came.
    unwritten: ByDevice<Marks>,
    last_added: Timestamp,
    /// Each device's pages, oldest first, once they have been needed.
    pages: Option<ByDevice<Vec<Page>>>,
    cache: HashMap<(u32, usize), Marks>,
    cached_marks: usize,
}

#[derive(Default, Serialize, Deserialize)]
struct Volumes {
    first: u32,
    next: u32,
    /// The time spent recording up to the last volume, and when that was.
    recorded: SignedDuration,
    written: Timestamp,
}

#[derive(Serialize, Deserialize)]
struct Index {
    recorded: SignedDuration,
    /// Each one's source and prefix, and its lowest and highest place.
    pages: Vec<(Arc<str>, String, u64, u64)>,
}

struct Page {
    /// Its volume, and its number there.
    id: (u32, usize),
    span: (u64, u64),
}

impl StoredMarks {
    pub fn load(archive: &Archive) -> Self {
        Self { volumes: read(archive, key::MARK_VOLUMES).unwrap_or_default(), ..Self::default() }
    }

    pub fn add(&mut self, source: &Arc<str>, message: &Message, received: Timestamp) {
        let Some(mark) = message.mark() else { return };
        self.unwritten.entry(source.clone()).or_default().entry(message.prefix.clone()).or_default().add(mark);
        self.last_added = received;
    }

    pub fn find(&mut self, source: &str, prefix: &str, mark: Mark, archive: &Archive) -> Found {
        let mut found = of_device(&self.unwritten, source, prefix).map_or(Found::Nothing, |marks| marks.find(mark));
        if found == Found::Same {
            return found;
        }
        let pages = self.pages.get_or_insert_with(|| {
            let mut pages = ByDevice::default();
            for volume in self.volumes.first..self.volumes.next {
                read_index(archive, volume).into_iter().for_each(|index| add_pages(&mut pages, volume, index));
            }
            pages
        });
        let newest_first = of_device(pages, source, prefix).into_iter().flatten().rev();
        let spanning = newest_first.filter(|page| (page.span.0..=page.span.1).contains(&mark.place));
        for page in spanning.take(MOST_PAGES_SEARCHED) {
            if self.cached_marks > MOST_CACHED_MARKS {
                (self.cache, self.cached_marks) = Default::default();
            }
            let marks = self.cache.entry(page.id).or_insert_with(|| {
                let marks: Marks = read(archive, &page_key(page.id)).unwrap_or_default();
                self.cached_marks += marks.count();
                marks
            });
            found = found.max(marks.find(mark));
            if found == Found::Same {
                break;
            }
        }
        found
    }

    /// Adds a volume to `change`, and removes those that are too old.
    pub fn write(&mut self, change: &mut Change, archive: &Archive) -> Result<()> {
        (self.cache, self.cached_marks) = Default::default();
        if self.unwritten.is_empty() {
            return Ok(());
        }
        let Volumes { first, next, recorded, written } = &mut self.volumes;
        let waited = self.last_added.duration_since(std::mem::replace(written, self.last_added));
        *recorded = recorded.saturating_add(waited.clamp(SignedDuration::ZERO, LONGEST_AGEING));
        while first < next {
            let index = read_index(archive, *first);
            if index.as_ref().is_some_and(|index| recorded.saturating_sub(index.recorded) <= KEPT_FOR) {
                break;
            }
            (0..index.map_or(0, |index| index.pages.len()))
                .for_each(|page| change.remove_note(page_key((*first, page))));
            change.remove_note(key::numbered(key::MARK_INDEX, *first));
            *first += 1;
        }

        let mut index = Index { recorded: *recorded, pages: Vec::new() };
        for (source, devices) in self.unwritten.drain() {
            for (prefix, marks) in devices {
                let Some((lowest, highest)) = marks.span() else { continue };
                change.note(page_key((*next, index.pages.len())), &marks)?;
                index.pages.push((source.clone(), prefix, lowest, highest));
            }
        }
        change.note(key::numbered(key::MARK_INDEX, *next), &index)?;
        if let Some(pages) = &mut self.pages {
            add_pages(pages, *next, index);
            pages.values_mut().flat_map(HashMap::values_mut).for_each(|pages| pages.retain(|page| page.id.0 >= *first));
        }
        *next = next.saturating_add(1);
        change.note(key::MARK_VOLUMES, &self.volumes)
    }
}

fn of_device<'a, T>(all: &'a ByDevice<T>, source: &str, prefix: &str) -> Option<&'a T> {
    all.get(source)?.get(prefix)
}

fn add_pages(pages: &mut ByDevice<Vec<Page>>, volume: u32, index: Index) {
    for (number, (source, prefix, lowest, highest)) in index.pages.into_iter().enumerate() {
        let page = Page { id: (volume, number), span: (lowest, highest) };
        pages.entry(source).or_default().entry(prefix).or_default().push(page);
    }
}

fn page_key((volume, number): (u32, usize)) -> String {
    format!("{}/{number}", key::numbered(key::MARKS, volume))
}

fn read_index(archive: &Archive, volume: u32) -> Option<Index> {
    read(archive, &key::numbered(key::MARK_INDEX, volume))
}

/// Without its marks a message is at worst stored twice, which is no reason to stop recording.
fn read<T: DeserializeOwned>(archive: &Archive, key: &str) -> Option<T> {
    archive
        .note(key)
        .inspect_err(|error| tracing::error!("cannot read {key}, so copies may be stored: {error}"))
        .ok()?
}
