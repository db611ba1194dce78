//! Keeps what ingest knows of its sources in step with their readings, so that the two agree after a crash.
//!
//! A source's state is far larger than a message. So a commit holds only a list of the frames that were received, and now
//! and then the states replace those lists. A start replays the listed frames.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use lempung_instruments::{Content, Frame, Message, Postmark};
use lempung_journal::Change;
use serde::{Deserialize, Serialize};

use super::source::{Source, Verdict};
use crate::Result;
use crate::model::Stamp;
use crate::store::{Archive, Records, SourceStatus, key};

/// These bound what a start has to replay.
const MOST_LISTS: u32 = 1000;
const MOST_LISTED_FRAMES: usize = 100_000;

/// A frame's source, its time and era of arrival, and its postmark unless it was no message.
#[derive(Serialize, Deserialize)]
struct Received(
    Arc<str>,
    #[serde(with = "jiff::fmt::serde::timestamp::microsecond::required")] Timestamp,
    u32,
    Option<Postmark>,
);

#[derive(Default)]
pub(super) struct Ledger {
    sources: HashMap<Arc<str>, Source>,
    /// Since the last commit.
    received: Vec<Received>,
    /// How many of those have been written.
    written: usize,
    /// The lists in the journal, which are numbered from zero, and the frames in them.
    lists: u32,
    listed_frames: usize,
}

impl Ledger {
    pub fn load(archive: &Archive) -> Result<Self> {
        let mut ledger = Self::default();
        while let Some(list) = archive.note::<Vec<Received>>(&key::numbered(key::RECEIVED, ledger.lists))? {
            (ledger.lists, ledger.listed_frames) = (ledger.lists + 1, ledger.listed_frames + list.len());
            for Received(id, at, era, postmark) in list {
                ledger.source(&id, archive)?.receive(postmark.map(Message::from).as_ref(), Stamp { at, era });
            }
        }
        ledger.sources.values_mut().for_each(|source| (source.status, source.has_news) = Default::default());
        Ok(ledger)
    }

    /// A source's state, which is read from the journal when it is first needed.
    pub fn source(&mut self, id: &Arc<str>, archive: &Archive) -> Result<&mut Source> {
        Ok(match self.sources.entry(id.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Source::new(archive.note(&key::source(id))?)),
        })
    }

    /// The frame's source, and what is to become of its message if it has one.
    pub fn receive(
        &mut self,
        frame: &Frame,
        received: Stamp,
        archive: &Archive,
    ) -> Result<(&mut Source, Option<Verdict>)> {
        let message = match &frame.content {
            Content::Message(message) => Some(message),
            Content::Rejected { .. } => None,
        };
        self.received.push(Received(frame.source.clone(), received.at, received.era, message.map(Postmark::from)));
        let source = self.source(&frame.source, archive)?;
        let verdict = source.receive(message, received);
        Ok((source, verdict))
    }

    pub fn clock_stepped(&mut self, by: SignedDuration, change: &mut Change) -> Result<()> {
        self.sources.values_mut().for_each(|source| source.clock_stepped(by));
        self.write_states(change)
    }

    /// Adds the list of what has been received since the last commit to `change`, in place of any earlier one.
    pub fn write(&mut self, change: &mut Change) -> Result<()> {
        if std::mem::replace(&mut self.written, self.received.len()) == self.received.len() {
            return Ok(());
        }
        if self.lists >= MOST_LISTS || self.listed_frames >= MOST_LISTED_FRAMES {
            return self.write_states(change);
        }
        change.note(key::numbered(key::RECEIVED, self.lists), &self.received)
    }

    /// The list that was written last is on the disk, so a new one begins.
    pub fn committed(&mut self) {
        if !self.received.is_empty() {
            (self.lists, self.listed_frames) = (self.lists + 1, self.listed_frames + self.received.len());
            (self.received, self.written) = Default::default();
        }
    }

    /// As [`Self::write`], but leaves nothing to be replayed.
    pub fn write_states(&mut self, change: &mut Change) -> Result<()> {
        for (id, source) in &mut self.sources {
            if std::mem::take(&mut source.is_unsaved) {
                change.note(key::source(id), &source.kept)?;
            }
        }
        (0..=self.lists).for_each(|number| change.remove_note(key::numbered(key::RECEIVED, number)));
        (self.lists, self.listed_frames) = (0, 0);
        (self.received, self.written) = Default::default();
        Ok(())
    }

    /// The statuses that have changed since the last call.
    pub fn news(&mut self) -> impl Iterator<Item = (Arc<str>, SourceStatus)> {
        let sources = self.sources.iter_mut();
        sources.filter_map(|(id, source)| {
            std::mem::take(&mut source.has_news).then(|| (id.clone(), source.status.clone()))
        })
    }
}

#[cfg(test)]
mod tests {
    use lempung_journal::Writer;
    use serde_json::json;

    use super::*;

    /// A numbered message at QoS 1.
    fn frame(number: u32, is_redelivered: bool) -> Frame {
        let postmark = json!(["", number, "None", number, [1 + 4 * u8::from(is_redelivered), 20]]);
        let content = Content::Message(serde_json::from_value::<Postmark>(postmark).unwrap().into());
        Frame { source: "node".into(), bytes: Vec::new(), content }
    }

    #[test]
    fn a_start_knows_what_was_committed_and_nothing_else_however_the_lists_stand() {
        let folder = tempfile::tempdir().unwrap();
        let mut writer = Writer::open(folder.path()).unwrap();
        let archive = Archive::open(folder.path()).unwrap();
        let receive = |ledger: &mut Ledger, frame: Frame| {
            let received = Stamp { at: Timestamp::constant(1_800_000_000, 0), era: 0 };
            ledger.receive(&frame, received, &archive).unwrap().1
        };
        let (mut ledger, mut change) = (Ledger::default(), Change::default());
        for number in 0..MOST_LISTS + 3 {
            receive(&mut ledger, frame(number, false));
            ledger.write(&mut change).unwrap();
            ledger.committed();
            if number >= MOST_LISTS - 2 {
                writer.commit(&std::mem::take(&mut change)).unwrap();
                ledger = Ledger::load(&archive).unwrap();
                let mut restarted = Ledger::load(&archive).unwrap();
                for copy in [number - 100, number] {
                    assert!(matches!(receive(&mut restarted, frame(copy, true)), Some(Verdict::Duplicate)));
                }
                let next = receive(&mut restarted, frame(number + 1, true));
                assert!(matches!(next, Some(Verdict::Store { gap: None, .. })));
            }
        }
        assert_eq!(archive.notes::<Vec<Received>>(key::RECEIVED, usize::MAX).unwrap().len(), 2);
    }
}
