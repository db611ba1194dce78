//! What ingest remembers of one source: which messages it has had, and when it may have missed some.

use jiff::{SignedDuration, Timestamp};
use lempung_instruments::{Admission, Copies, Found, Link, Mark, Message, Received, Sifted, Timekeeper};
use lempung_journal::{Flags, Reading};
use serde::{Deserialize, Serialize};

use crate::model::{Gap, GapCause, Stamp};
use crate::store::SourceStatus;

pub(super) struct Source {
    pub kept: Kept,
    /// Stored apart from `kept`, whenever it changes.
    pub copies: Copies,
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
    pub fn new(kept: Kept, copies: Copies) -> Self {
        Self { kept, copies, status: SourceStatus::default(), is_unsaved: false, has_news: false }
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

    /// Sets copies aside. One that is held back counts as a copy until it is released.
    pub fn sift(&mut self, received: Received, find: impl FnMut(&str, Mark) -> Found) -> Sifted {
        let sifted = self.copies.sift(&self.kept.timekeeper, received, find);
        self.status.duplicates += u64::from(sifted.new.is_none());
        self.uncount(&sifted.released);
        sifted
    }

    pub fn overdue(&mut self, now: Timestamp) -> Vec<Received> {
        let released = self.copies.overdue(&self.kept.timekeeper, now);
        self.uncount(&released);
        released
    }

    fn uncount(&mut self, released: &[Received]) {
        self.status.frames = self.status.frames.saturating_sub(released.len() as u64);
        self.status.duplicates = self.status.duplicates.saturating_sub(released.len() as u64);
    }

    /// Takes a frame, with its message if that is to be stored.
    pub fn receive(&mut self, message: Option<&Message>, received: Stamp) -> Option<Verdict> {
        (self.is_unsaved, self.has_news, self.kept.last_received) = (true, true, Some(received));
        self.status.frames += 1;
        let admission = self.kept.timekeeper.place(message?, received.at);
        Some(self.verdict(admission, received))
    }

    /// Takes a frame from a list of release 0.1.0, which holds the copies too.
    pub fn replay_unsifted(&mut self, message: Option<&Message>, received: Stamp) {
        self.receive(None, received);
        if let Some(admission) = message.map(|message| self.kept.timekeeper.admit(message, received.at)) {
            self.verdict(admission, received);
        }
    }

    pub fn status(&self) -> SourceStatus {
        let clock_ahead_s = self.kept.timekeeper.clock_offset().map(|offset| offset.as_secs_f64().round());
        SourceStatus { clock_ahead_s, ..self.status.clone() }
    }

    fn verdict(&mut self, admission: Admission, received: Stamp) -> Verdict {
        let Admission::Store { time, device_time, uncertain, missed, rebooted } = admission else {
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
