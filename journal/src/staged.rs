//! What waits in memory for the next commit. Every commit costs the disk some pages however little it holds.

use std::collections::{BTreeMap, BTreeSet};

use crate::entry::Change;
use crate::reading::{Packed, Segment, SeriesId};

#[derive(Default)]
pub(crate) struct Staged {
    pub segments: BTreeMap<SeriesId, Segment<Packed>>,
    /// It has no readings.
    pub entries: Change,
}

impl Staged {
    /// Each segment must follow on from any that its series has here.
    pub fn add_readings(&mut self, segments: &[Segment]) {
        for &Segment { series, first, ref readings } in segments {
            let staged = self.segments.entry(series).or_insert(Segment { series, first, readings: Vec::new() });
            staged.readings.extend(readings.iter().map(Packed::from));
        }
    }

    pub fn add_entries(&mut self, change: Change) {
        let entries = &mut self.entries;
        entries.rejects.extend(change.rejects);
        entries.events.extend(change.events);
        entries.documents.extend(change.documents);
        // Only a note's last value need be written.
        let replaced: BTreeSet<_> = change.notes.iter().map(|(key, _)| key).collect();
        entries.notes.retain(|(key, _)| !replaced.contains(key));
        entries.notes.extend(change.notes);
    }

    pub fn is_empty(&self) -> bool {
        self.segments.is_empty() && self.entries.is_empty()
    }
}
