//! What was last made of the channels of stages that are over. Each new result needs all of a test's stages, and a day
//! at 10 Hz takes a tenth of a second to read.
//!
//! The stages of 200 rigs would not fit in memory, so their traces lie in a file that has no name and ends with the process.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use parking_lot::Mutex;
use sha2::{Digest, Sha256};

use super::rows::{ChannelRead, StageRows, Trace};
use crate::Result;
use crate::model::Channel;
use crate::store::{Archive, Edition};

/// Twenty channel-stages for each of 200 rigs.
const MOST_KEPT: usize = 4000;
/// A trace has some 5000 points of 16 bytes.
const SLOT_BYTES: usize = 96 << 10;
/// Fewer readings than this are soon read again, and are not worth another's place.
const LEAST_READINGS: u64 = 20_000;

/// All that a read depends on.
type Key = (StageRows, Channel, Edition);

/// By default it keeps nothing.
#[derive(Default)]
pub(super) struct StageCache(Option<Mutex<Shelf>>);

struct Shelf {
    file: File,
    /// The last one used comes last. There is one for each slot of the file.
    entries: VecDeque<Entry>,
}

struct Entry {
    key: Key,
    /// Without its trace.
    read: ChannelRead,
    slot: usize,
    length: usize,
    checksum: [u8; 32],
}

impl StageCache {
    /// If no file can be made there, every stage is read each time.
    pub fn in_folder(folder: &Path) -> Self {
        Self(tempfile::tempfile_in(folder).ok().map(|file| Mutex::new(Shelf { file, entries: VecDeque::new() })))
    }

    /// As [`StageRows::read`], which is spared if nothing has changed since the last time.
    pub fn read(&self, archive: &Archive, rows: &StageRows, channel: &Channel) -> Result<ChannelRead> {
        // An edition counts readings that a past archive does not see.
        let Some(shelf) = self.0.as_ref().filter(|_| rows.is_over && !archive.is_past()) else {
            return rows.read(archive, channel);
        };
        // The edition is taken first, so that a reading which arrives during the read outdates it.
        let key = (rows.clone(), channel.clone(), archive.edition(channel, &rows.span())?);
        if let Some(read) = shelf.lock().get(&key) {
            return Ok(read);
        }
        let read = rows.read(archive, channel)?;
        if read.count >= LEAST_READINGS {
            shelf.lock().put(key, &read);
        }
        Ok(read)
    }
}

impl Shelf {
    fn get(&mut self, key: &Key) -> Option<ChannelRead> {
        let entry = self.entries.remove(self.entries.iter().rposition(|entry| entry.key == *key)?)?;
        let mut bytes = vec![0; entry.length];
        let is_sound = self.at(entry.slot).and_then(|file| file.read_exact(&mut bytes)).is_ok()
            && Sha256::digest(&bytes).as_slice() == entry.checksum;
        let points = bytes.as_chunks().0.as_chunks().0.iter().map(|point: &[[u8; 8]; 2]| point.map(f64::from_le_bytes));
        let read = is_sound.then(|| ChannelRead { trace: Trace(points.collect()), ..entry.read.clone() });
        self.entries.push_back(entry);
        read
    }

    /// A write that fails is found out by its checksum, so a full disk only costs time.
    fn put(&mut self, key: Key, read: &ChannelRead) {
        let bytes: Vec<u8> = read.trace.0.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect();
        if bytes.len() > SLOT_BYTES {
            return;
        }
        let is_same_stage = |entry: &Entry| entry.key.1.series == key.1.series && entry.key.0.times == key.0.times;
        let replaced = self.entries.iter().position(is_same_stage).or((self.entries.len() >= MOST_KEPT).then_some(0));
        let slot = replaced.and_then(|place| self.entries.remove(place)).map_or(self.entries.len(), |entry| entry.slot);
        self.at(slot).and_then(|file| file.write_all(&bytes)).ok();
        let read = ChannelRead { trace: Trace::default(), ..read.clone() };
        self.entries.push_back(Entry { key, read, slot, length: bytes.len(), checksum: Sha256::digest(&bytes).into() });
    }

    fn at(&mut self, slot: usize) -> io::Result<&mut File> {
        self.file.seek(SeekFrom::Start((slot * SLOT_BYTES) as u64))?;
        Ok(&mut self.file)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::testing::{LOGGED_RIG, TestLab};

    #[test]
    fn the_stages_of_200_rigs_all_come_back_unless_the_file_is_damaged() {
        let lab = TestLab::new(LOGGED_RIG);
        let stages = json!([{"phase": "load", "set": {"pressure": "50 kPa"}, "begin": "at-once"}]);
        let sheet = json!({"test": "consolidation", "dial": "rises", "specimen": {"height": "20 mm"}});
        let id = lab.create(json!({"sheet": sheet, "runs": [{"rig": "oed-1", "stages": stages}]}));
        let (archive, channel) = (lab.archive(), lab.read("oed-1", 1.0).channel);
        let run = archive.test(id).unwrap().unwrap().runs.remove(0);
        let key = |stage: i32| {
            let rows = StageRows::of(&run, 0, lab.store.clock().now() + jiff::SignedDuration::from_secs(stage.into()));
            (rows.unwrap(), (*channel).clone(), archive.edition(&channel, &crate::model::ALWAYS).unwrap())
        };
        let read = key(0).0.read(&archive, &channel).unwrap();
        let mut shelf = StageCache::in_folder(lab.store.directory()).0.unwrap().into_inner();
        let trace = |stage: i32| vec![[0.5, f64::from(stage)], [1.0, -0.25]];
        (0..1600).for_each(|stage| shelf.put(key(stage), &ChannelRead { trace: Trace(trace(stage)), ..read.clone() }));
        assert!((0..1600).all(|stage| shelf.get(&key(stage)).unwrap().trace.0 == trace(stage)));
        shelf.at(7).unwrap().write_all(b"damage!!").unwrap();
        assert!(shelf.get(&key(7)).is_none());
    }
}
