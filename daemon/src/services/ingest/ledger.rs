//! Keeps what ingest knows of its sources in step with their readings, so that the two agree after a crash.
//!
//! A source's state is far larger than a message. So a commit holds only a list of the frames that were received, and now
//! and then the states and the marks replace those lists. A start replays the listed frames.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use lempung_instruments::{Content, Frame, Listed, Lister, Message, Postmark, Received};
use lempung_journal::Change;
use serde::Deserialize;

use super::marks::StoredMarks;
use super::source::{Source, Verdict};
use crate::Result;
use crate::model::Stamp;
use crate::store::{Archive, Records, SourceStatus, key};

/// These bound what a start has to replay. The more sources there are, the more it costs to write their states.
const MOST_LISTS: u32 = 1000;
const LISTED_FRAMES_PER_SOURCE: usize = 1000;
const MOST_LISTED_FRAMES: [usize; 2] = [8192, 200_000];

/// An entry in a list of release 0.1.0: a frame's source, its time and era of arrival, and its postmark if it had one.
#[derive(Deserialize)]
struct Postmarked(
    Arc<str>,
    #[serde(with = "jiff::fmt::serde::timestamp::microsecond::required")] Timestamp,
    u32,
    Option<Postmark>,
);

#[derive(Default)]
pub(super) struct Ledger {
    sources: HashMap<Arc<str>, Source>,
    marks: StoredMarks,
    lister: Lister,
    /// The lists in the journal, which are numbered from zero, and the frames in them and in the next.
    lists: u32,
    listed_frames: usize,
    /// The next list has grown since it was written.
    is_unwritten: bool,
    /// Those of release 0.1.0, which come before them.
    postmark_lists: u32,
    /// A list could not be read, so none can follow it.
    is_damaged: bool,
}

impl Ledger {
    pub fn load(archive: &Archive) -> Result<Self> {
        let mut ledger = Self { marks: StoredMarks::load(archive), ..Self::default() };
        while let Some(list) =
            archive.working_note::<Vec<Postmarked>>(&key::numbered(key::POSTMARKS, ledger.postmark_lists))?
        {
            ledger.postmark_lists += 1;
            for Postmarked(id, at, era, postmark) in list {
                ledger.source(&id, archive)?.replay_unsifted(postmark.map(Message::from).as_ref(), Stamp { at, era });
            }
        }
        while let Some(list) = archive.working_note::<String>(&key::numbered(key::RECEIVED, ledger.lists))? {
            ledger.lists += 1;
            let frames = if ledger.is_damaged { None } else { ledger.lister.read(&list) };
            ledger.is_damaged = frames.is_none();
            for Listed { source, at, era, message } in frames.into_iter().flatten() {
                ledger.take(&source, message.as_ref(), Stamp { at, era }, archive)?;
            }
        }
        ledger.is_unwritten = false;
        if ledger.is_damaged {
            tracing::error!("the list of the last frames is damaged; any that come again will be stored twice");
        }
        ledger.sources.values_mut().for_each(|source| (source.status, source.has_news) = Default::default());
        Ok(ledger)
    }

    /// A source's state, which is read from the journal when it is first needed.
    pub fn source(&mut self, id: &Arc<str>, archive: &Archive) -> Result<&mut Source> {
        source_in(&mut self.sources, id, archive)
    }

    /// What is to be [received](Self::receive) now that this frame has come: nothing if it may be a copy, and with it
    /// any that were held back as such.
    pub fn sift(
        &mut self,
        frame: Frame,
        stamp: Stamp,
        archive: &Archive,
    ) -> Result<impl Iterator<Item = (Frame, Stamp)> + use<>> {
        let (id, received) = (frame.source.clone(), Received { frame, at: stamp.at, era: stamp.era });
        let source = source_in(&mut self.sources, &id, archive)?;
        let sifted = source.sift(received, |prefix, mark| self.marks.find(&id, prefix, mark, archive));
        if sifted.new.is_none() {
            self.lister.add(&id, stamp.at, stamp.era, None);
            self.take(&id, None, stamp, archive)?;
        }
        Ok(sifted.released.into_iter().chain(sifted.new).map(stamped))
    }

    /// What was held back and is to be received after all, since nothing has come to show that it was a copy.
    pub fn overdue(&mut self, now: Timestamp) -> Vec<(Frame, Stamp)> {
        self.sources.values_mut().flat_map(|source| source.overdue(now)).map(stamped).collect()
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
        self.lister.add(&frame.source, received.at, received.era, message);
        self.take(&frame.source, message, received, archive)
    }

    fn take(
        &mut self,
        id: &Arc<str>,
        message: Option<&Message>,
        received: Stamp,
        archive: &Archive,
    ) -> Result<(&mut Source, Option<Verdict>)> {
        (self.listed_frames, self.is_unwritten) = (self.listed_frames + 1, true);
        if let Some(message) = message {
            self.marks.add(id, message, received.at);
        }
        let source = self.source(id, archive)?;
        let verdict = source.receive(message, received);
        Ok((source, verdict))
    }

    pub fn clock_stepped(&mut self, by: SignedDuration, change: &mut Change, archive: &Archive) -> Result<()> {
        self.sources.values_mut().for_each(|source| source.clock_stepped(by));
        self.write_states(change, archive)
    }

    /// Adds the list of what has been received since the last commit to `change`, in place of any earlier one.
    pub fn write(&mut self, change: &mut Change) -> Result<()> {
        if std::mem::take(&mut self.is_unwritten) {
            change.note(key::numbered(key::RECEIVED, self.lists), &self.lister.list())?;
        }
        self.write_copies(change)
    }

    /// The list that was written last is on the disk, so a new one begins.
    pub fn committed(&mut self) {
        self.lists += u32::from(self.lister.end_list());
    }

    pub fn are_states_due(&self) -> bool {
        let [least, most] = MOST_LISTED_FRAMES;
        let most_frames = (self.sources.len() * LISTED_FRAMES_PER_SOURCE).clamp(least, most);
        self.is_unwritten && (self.lists >= MOST_LISTS || self.listed_frames >= most_frames || self.is_damaged)
    }

    /// As [`Self::write`], but leaves nothing to be replayed. Commit it before the next frame, whose mark may be in it.
    pub fn write_states(&mut self, change: &mut Change, archive: &Archive) -> Result<()> {
        for (id, source) in &mut self.sources {
            if std::mem::take(&mut source.is_unsaved) {
                change.note(key::source(id), &source.kept)?;
            }
        }
        self.marks.write(change, archive)?;
        for (prefix, count) in [(key::POSTMARKS, self.postmark_lists), (key::RECEIVED, self.lists + 1)] {
            (0..count).for_each(|number| change.remove_note(key::numbered(prefix, number)));
        }
        (self.lister, self.lists, self.listed_frames, self.postmark_lists) = Default::default();
        (self.is_unwritten, self.is_damaged) = (false, false);
        self.write_copies(change)
    }

    fn write_copies(&mut self, change: &mut Change) -> Result<()> {
        for (id, source) in &mut self.sources {
            match source.copies.take_change() {
                true if source.copies.is_empty() => change.remove_note(key::copies(id)),
                true => change.note(key::copies(id), &source.copies)?,
                false => {}
            }
        }
        Ok(())
    }

    /// The statuses that have changed since the last call.
    pub fn news(&mut self) -> impl Iterator<Item = (Arc<str>, SourceStatus)> {
        let sources = self.sources.iter_mut();
        sources.filter_map(|(id, source)| std::mem::take(&mut source.has_news).then(|| (id.clone(), source.status())))
    }
}

fn source_in<'a>(
    sources: &'a mut HashMap<Arc<str>, Source>,
    id: &Arc<str>,
    archive: &Archive,
) -> Result<&'a mut Source> {
    Ok(match sources.entry(id.clone()) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(new) => {
            let (kept, copies) = (archive.working_note(&key::source(id))?, archive.working_note(&key::copies(id))?);
            new.insert(Source::new(kept.unwrap_or_default(), copies.unwrap_or_default()))
        }
    })
}

fn stamped(Received { frame, at, era }: Received) -> (Frame, Stamp) {
    (frame, Stamp { at, era })
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use lempung_journal::Writer;
    use serde_json::{Value, json};

    use super::*;

    const START: i64 = 1_800_000_000;
    const LIVE: u8 = 1;
    const REDELIVERED: u8 = 1 + 4 + 8;

    /// Of a numbered message at QoS 1, whose bytes differ with each boot.
    fn postmark(boot: u64, number: u64, passage: u8) -> Value {
        json!(["", number, "None", boot << 24 | number, [passage, 20]])
    }

    struct Journal {
        writer: Writer,
        archive: Archive,
        ledger: Ledger,
        seconds: i64,
        _folder: tempfile::TempDir,
    }

    impl Journal {
        fn new() -> Self {
            let folder = tempfile::tempdir().unwrap();
            let (writer, archive) = (Writer::open(folder.path()).unwrap(), Archive::open(folder.path()).unwrap());
            Self { writer, archive, ledger: Ledger::default(), seconds: START, _folder: folder }
        }

        /// Returns how many were to be stored, and how many of those came with a gap.
        fn receive(&mut self, boot: u64, numbers: Range<u64>, passage: u8) -> (usize, usize) {
            let (mut gaps, stamp) = (Vec::new(), Stamp { at: Timestamp::constant(self.seconds, 0), era: 0 });
            for number in numbers {
                let mut message: Message =
                    serde_json::from_value::<Postmark>(postmark(boot, number, passage)).unwrap().into();
                message.values.push(("dial".to_owned(), number as f64));
                let frame = Frame { source: "node".into(), bytes: Vec::new(), content: Content::Message(message) };
                for (frame, stamp) in self.ledger.sift(frame, stamp, &self.archive).unwrap() {
                    let verdict = self.ledger.receive(&frame, stamp, &self.archive).unwrap().1;
                    let Some(Verdict::Store { gap, .. }) = verdict else { panic!("not stored") };
                    gaps.push(gap);
                }
            }
            (gaps.len(), gaps.iter().flatten().count())
        }

        fn commit(&mut self, with_states: bool) {
            let mut change = Change::default();
            if with_states || self.ledger.are_states_due() {
                self.ledger.write_states(&mut change, &self.archive).unwrap();
            }
            self.ledger.write(&mut change).unwrap();
            self.writer.commit(&change).unwrap();
            self.ledger.committed();
        }

        fn crash(&mut self) {
            self.ledger = Ledger::load(&self.archive).unwrap();
        }

        fn put(&mut self, key: String, value: Value) {
            let mut change = Change::default();
            change.note(key, &value).unwrap();
            self.writer.commit(&change).unwrap();
        }

        fn count(&self, prefix: &str) -> usize {
            self.archive.notes::<Value>(prefix, usize::MAX).unwrap().len()
        }
    }

    #[test]
    fn a_start_knows_all_that_was_committed_and_nothing_else_however_the_lists_stand() {
        let mut journal = Journal::new();
        for first in (0..27_000).step_by(3000) {
            journal.receive(0, first..first + 100, LIVE);
            journal.crash();
            assert_eq!(journal.receive(0, 0..first + 3000, REDELIVERED), (3000, 0));
            journal.commit(false);
            journal.crash();
        }
        assert_eq!(journal.receive(0, 0..27_000, LIVE), (0, 0));
        assert_eq!(journal.receive(1, 0..27_000, LIVE), (27_000, 1));
    }

    #[test]
    fn what_is_held_back_outlasts_a_crash() {
        let mut journal = Journal::new();
        journal.receive(0, 0..100, LIVE);
        assert_eq!(journal.receive(0, 0..5, LIVE), (0, 0));
        journal.commit(false);
        journal.crash();
        assert_eq!(journal.receive(1, 5..6, LIVE), (6, 1));
        journal.commit(false);
        assert_eq!(journal.count("copies/"), 0);
    }

    #[test]
    fn marks_are_dropped_after_three_days_of_recording_but_not_for_an_outage() {
        let mut journal = Journal::new();
        for hour in 0..100 {
            journal.seconds += if hour == 90 { 30 * 86_400 } else { 3600 };
            journal.receive(0, hour * 10..hour * 10 + 10, LIVE);
            journal.commit(true);
        }
        assert_eq!((journal.count(key::MARKS), journal.count(key::MARK_INDEX)), (73, 73));
        journal.crash();
        assert_eq!(journal.receive(0, 270..1000, LIVE).0, 0);
        // Beyond the marks, only the part that is too old is stored again.
        assert_eq!(journal.receive(0, 200..1001, LIVE), (70 + 1, 1));
    }

    #[test]
    fn the_state_and_the_lists_of_the_first_release_are_read() {
        let mut journal = Journal::new();
        // The fingerprints 7 and 8, in six bytes each.
        let memory = json!({"older": "BwAAAAAA", "newer": "CAAAAAAA", "age_micros": 5});
        let device = json!({"heard": "2027-01-15T08:00:00Z", "sequence": {"next": 9}, "memory": memory});
        let stamp = json!({"at": "2027-01-15T08:00:00Z", "era": 0});
        let kept = json!({"timekeeper": {"devices": {"": device}}, "last_heard": stamp, "last_measured": stamp});
        journal.put(key::source("node"), kept);
        let list = [(9, LIVE), (9, REDELIVERED), (10, LIVE)]
            .map(|(number, passage)| json!(["node", START * 1_000_000, 0, postmark(0, number, passage)]));
        journal.put(key::numbered(key::POSTMARKS, 0), json!(list));
        for (end, with_states) in [(12, false), (13, true), (14, false)] {
            journal.crash();
            assert_eq!(journal.receive(0, 7..end, REDELIVERED), (1, 0));
            journal.commit(with_states);
        }
        assert_eq!(journal.count(key::POSTMARKS), 0);
    }

    #[test]
    fn a_damaged_list_or_page_costs_only_the_knowledge_of_copies() {
        let mut journal = Journal::new();
        journal.receive(0, 0..10, LIVE);
        journal.commit(true);
        journal.put(key::numbered(key::RECEIVED, 0), json!("/////"));
        journal.put(format!("{}/0", key::numbered(key::MARKS, 0)), json!("?"));
        journal.crash();
        assert_eq!(journal.receive(0, 5..20, REDELIVERED).0, 15);
        journal.commit(false);
        journal.crash();
        assert_eq!(journal.receive(0, 10..20, REDELIVERED).0, 0);
    }
}
