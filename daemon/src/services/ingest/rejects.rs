//! Keeps a source that sends junk from filling the journal: beyond a first lot, only samples and a count are stored.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use lempung_journal::Reject;

use crate::model::{AlertKind, details};
use crate::store::Alerts;

/// How many in a row are kept. The allowance comes back at the pace of the samples.
const FIRST_LOT: u32 = 200;
const SAMPLE_EVERY: Duration = Duration::from_mins(1);
const KEPT_BYTES: usize = 1024;
const KEPT_CHARACTERS: usize = 500;
/// The alert is cleared once nothing has been left out for this long.
const CALM: Duration = Duration::from_mins(10);
const SOURCE: &str = "source ";

pub(super) struct Rejects {
    alerts: Alerts,
    sources: HashMap<String, Tally>,
}

struct Tally {
    /// How many more may be kept, as of `reckoned`.
    room: u32,
    reckoned: Instant,
    waiting: Option<Waiting>,
    /// When one last found no room, while the alert is open.
    last_excess: Option<Instant>,
}

/// The latest frame that found no room. It is the next sample.
struct Waiting {
    sample: Reject,
    /// How many it has replaced, and when the first of those came.
    left_out: u64,
    since: Timestamp,
}

impl Rejects {
    /// An alert that is open from before the start is cleared like any other.
    pub fn new(alerts: Alerts, now: Instant) -> Self {
        let open = alerts.open().into_iter().filter(|alert| alert.kind == AlertKind::FramesRejected);
        let tally = || Tally { last_excess: Some(now), ..Tally::new(now) };
        let sources =
            open.filter_map(|alert| Some((alert.subject.strip_prefix(SOURCE)?.to_owned(), tally()))).collect();
        Self { alerts, sources }
    }

    /// The frame as it is to be stored, if it is to be stored now.
    pub fn take(&mut self, reject: Reject, now: Instant) -> Option<Reject> {
        let reject = shortened(reject);
        let tally = self.sources.entry(reject.source.clone()).or_insert_with(|| Tally::new(now));
        if tally.waiting.is_none() && tally.take_room(now) {
            return Some(reject);
        }
        if tally.last_excess.replace(now).is_none() {
            let cause = details([("source", reject.source.clone()), ("reason", reject.reason.clone())]);
            self.alerts.set(AlertKind::FramesRejected, &format!("{SOURCE}{}", reject.source), Some(cause));
        }
        let (left_out, since) = tally.waiting.take().map_or((0, reject.at), |last| (last.left_out + 1, last.since));
        tally.waiting = Some(Waiting { sample: reject, left_out, since });
        None
    }

    /// The samples that are due. It also clears the alerts of sources that have calmed down.
    pub fn due(&mut self, now: Instant) -> Vec<Reject> {
        let mut samples = Vec::new();
        for (source, tally) in &mut self.sources {
            if tally.waiting.is_some() && tally.take_room(now) {
                samples.extend(tally.waiting.take().map(Waiting::counted));
            }
            if tally.last_excess.take_if(|last| now.saturating_duration_since(*last) >= CALM).is_some() {
                self.alerts.set(AlertKind::FramesRejected, &format!("{SOURCE}{source}"), None);
            }
        }
        samples
    }

    /// All the samples that wait, for when the daemon stops.
    pub fn rest(&mut self) -> impl Iterator<Item = Reject> {
        self.sources.values_mut().filter_map(|tally| tally.waiting.take().map(Waiting::counted))
    }
}

impl Tally {
    fn new(now: Instant) -> Self {
        Self { room: FIRST_LOT, reckoned: now, waiting: None, last_excess: None }
    }

    fn take_room(&mut self, now: Instant) -> bool {
        let earned = now.saturating_duration_since(self.reckoned).as_secs() / SAMPLE_EVERY.as_secs();
        let earned = u32::try_from(earned).unwrap_or(u32::MAX);
        self.reckoned += SAMPLE_EVERY * earned;
        let room = self.room.saturating_add(earned).min(FIRST_LOT);
        self.room = room.saturating_sub(1);
        room > 0
    }
}

impl Waiting {
    fn counted(self) -> Reject {
        let Self { mut sample, left_out, since } = self;
        if left_out > 0 {
            sample.reason += &format!(" [{left_out} more since {since:.0} were rejected and not kept]");
        }
        sample
    }
}

fn shortened(mut reject: Reject) -> Reject {
    if let Some((end, _)) = reject.reason.char_indices().nth(KEPT_CHARACTERS) {
        reject.reason.replace_range(end.., "…");
    }
    if let Some(kept) = reject.bytes.get(..KEPT_BYTES).filter(|kept| kept.len() < reject.bytes.len()) {
        reject.reason += &format!(" [the first {KEPT_BYTES} of {} bytes]", reject.bytes.len());
        reject.bytes = kept.to_vec();
    }
    reject
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::TestLab;

    fn junk(source: &str, bytes: usize) -> Reject {
        let (source, reason) = (source.to_owned(), "not a number".to_owned());
        Reject { at: Timestamp::UNIX_EPOCH, source, reason, bytes: vec![b'x'; bytes] }
    }

    #[test]
    fn a_flood_leaves_a_first_lot_then_a_counted_sample_a_minute_and_an_alert_until_it_is_over() {
        let (lab, start) = (TestLab::new(""), Instant::now());
        let at = |seconds| start + Duration::from_secs(seconds);
        let is_raised = |source| lab.alerts.is_open(AlertKind::FramesRejected, source);
        let mut rejects = Rejects::new(lab.alerts.clone(), start);
        assert_eq!((0..1000).filter_map(|_| rejects.take(junk("a", 3), start)).count(), 200);
        assert_eq!(rejects.take(junk("b", 3), start), Some(junk("b", 3)));
        assert!(is_raised("source a") && !is_raised("source b"));
        assert_eq!(rejects.due(at(59)), []);
        let reason = "not a number [799 more since 1970-01-01T00:00:00Z were rejected and not kept]".to_owned();
        assert_eq!(rejects.due(at(60)), [Reject { reason, ..junk("a", 3) }]);
        assert_eq!(rejects.take(junk("a", 3), at(61)), None);
        assert_eq!(Vec::from_iter(rejects.rest()), [junk("a", 3)]);

        let mut restarted = Rejects::new(lab.alerts.clone(), at(100));
        restarted.due(at(699));
        assert!(is_raised("source a"));
        restarted.due(at(700));
        assert!(!is_raised("source a"));
    }

    #[test]
    fn one_now_and_then_is_always_kept_and_a_large_one_is_cut() {
        let (lab, start) = (TestLab::new(""), Instant::now());
        let mut rejects = Rejects::new(lab.alerts.clone(), start);
        for minute in 0..1000 {
            let kept = rejects.take(junk("a", 5000), start + Duration::from_mins(minute)).unwrap();
            assert_eq!((kept.bytes.len(), &*kept.reason), (1024, "not a number [the first 1024 of 5000 bytes]"));
        }
        assert_eq!(lab.alerts.open(), []);
    }
}
