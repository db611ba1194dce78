//! What was last made of the channels of stages that are over. Each new result needs all of a test's stages, and a day
//! at 10 Hz takes a tenth of a second to read.

use std::collections::VecDeque;
use std::sync::Arc;

use parking_lot::Mutex;

use super::rows::{ChannelRead, StageRows};
use crate::Result;
use crate::model::Channel;
use crate::store::{Archive, Edition};

/// Each takes up to 80 kB.
const MOST_KEPT: usize = 160;
/// Fewer readings than this are soon read again, and are not worth another's place.
const LEAST_READINGS: u64 = 20_000;

/// All that a read depends on.
type Key = (StageRows, Channel, Edition);

/// The last one used comes last.
#[derive(Default)]
pub(super) struct StageCache(Mutex<VecDeque<(Key, Arc<ChannelRead>)>>);

impl StageCache {
    /// As [`StageRows::read`], which is spared if nothing has changed since the last time.
    pub fn read(&self, archive: &Archive, rows: &StageRows, channel: &Channel) -> Result<Arc<ChannelRead>> {
        // An edition counts readings that a past archive does not see.
        if !rows.is_over || archive.is_past() {
            return rows.read(archive, channel).map(Arc::new);
        }
        // The edition is taken first, so that a reading which arrives during the read outdates it.
        let key = (rows.clone(), channel.clone(), archive.edition(channel, &rows.span())?);
        let kept = &self.0;
        let known = {
            let mut kept = kept.lock();
            kept.iter().position(|(known, _)| *known == key).and_then(|place| kept.remove(place))
        };
        let read = known.map_or_else(|| rows.read(archive, channel).map(Arc::new), |(_, read)| Ok(read))?;
        if read.count >= LEAST_READINGS {
            let mut kept = kept.lock();
            if kept.len() >= MOST_KEPT {
                kept.pop_front();
            }
            kept.push_back((key, read.clone()));
        }
        Ok(read)
    }
}
