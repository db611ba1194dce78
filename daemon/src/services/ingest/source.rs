//! What ingest remembers of one source: which messages it has had, and when it may have missed some.

use jiff::SignedDuration;
use lempung_instruments::{Admission, Link, Message, Timekeeper};
use lempung_journal::{Flags, Reading};
use serde::{Deserialize, Serialize};

use crate::model::{Gap, GapCause, Stamp};
use crate::store::SourceStatus;

pub(super) struct Source {
    pub kept: Kept,
    pub status: SourceStatus,
    /// Whether `kept` has changed since it was stored, and `status` since it was shown.
    pub is_unsaved: bool,
    pub has_news: bool,
}

/// The part that outlasts a restart.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Kept {
    timekeeper: Timekeeper,
    #[serde(rename = "last_heard")]
    last_received: Option<Stamp>,
    /// The time of the last message that was stored, which may be well before it was received.
    last_measured: Option<Stamp>,
}

pub(super) enum Verdict {
    Duplicate,
    /// `reading` has everything but its number.
    Store {
        reading: Reading,
        gap: Option<Gap>,
    },
}

impl Source {
    pub fn new(kept: Option<Kept>) -> Self {
        Self { kept: kept.unwrap_or_default(), status: SourceStatus::default(), is_unsaved: false, has_news: false }
    }

    pub fn link_changed(&mut self, link: Link, now: Stamp, is_serial: bool) -> Option<Gap> {
        self.has_news = true;
        let lossless = match link {
            Link::Up { lossless } => lossless,
            Link::Absent { reason } => {
                (self.status.connected, self.status.reason) = (false, Some(reason));
                return None;
            }
        };
        let was_connected = std::mem::replace(&mut self.status.connected, true);
        self.status.reason = None;
        let cause = if self.status.frames > 0 { GapCause::Disconnected } else { GapCause::DaemonStopped };
        let from = self.kept.last_received.filter(|_| !lossless)?;
        Some(Gap { may_have_reset: is_serial && !was_connected, ..Gap::new(from, now, cause) })
    }

    /// Takes a frame, with its message if it has one.
    pub fn receive(&mut self, message: Option<&Message>, received: Stamp) -> Option<Verdict> {
        (self.is_unsaved, self.has_news, self.kept.last_received) = (true, true, Some(received));
        self.status.frames += 1;
        message.map(|message| self.admit(message, received))
    }

    fn admit(&mut self, message: &Message, received: Stamp) -> Verdict {
        let Admission::Store { time, device_time, uncertain, missed, rebooted } =
            self.kept.timekeeper.admit(message, received.at)
        else {
            self.status.duplicates += 1;
            return Verdict::Duplicate;
        };
        let flags = Flags::default()
            .with(Flags::TIME_UNCERTAIN, uncertain)
            .with(Flags::DEVICE_CLOCK, device_time == Some(time));
        let measured = Stamp { at: time, ..received };
        let cause =
            if rebooted { Some(GapCause::DeviceRestarted) } else { (missed > 0).then_some(GapCause::Skipped(missed)) };
        let gap = self.kept.last_measured.replace(measured).zip(cause).map(|(from, cause)| {
            let from = if from.at < time { from } else { measured };
            Gap { may_have_reset: rebooted, ..Gap::new(from, measured, cause) }
        });
        Verdict::Store {
            reading: Reading { time, received: received.at, device_time, raw: 0.0, era: received.era, flags },
            gap,
        }
    }

    pub fn count_rejection(&mut self, reason: &str) {
        self.status.rejected += 1;
        self.status.last_rejection = Some(reason.to_owned());
    }

    pub fn clock_stepped(&mut self, by: SignedDuration) {
        self.kept.timekeeper.clock_stepped(by);
        self.is_unsaved = true;
    }
}
