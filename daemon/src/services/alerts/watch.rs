//! Raises and clears the alerts that nothing announces, because they are about what has stopped happening.
//!
//! Periods are timed on the steady clock, so a step of the host's clock raises nothing. An alert that was open at the last
//! stop stays open until its cause is seen to have ended.

use std::collections::BTreeMap;
use std::time::Instant;

use jiff::{SignedDuration, Timestamp};
use lempung_soil::Kind;
use lempung_soil::quantity::Duration;

use crate::Result;
use crate::config::Rig;
use crate::model::SILENT_AFTER;
use crate::model::{AlertKind, Details, Gauge, details, elapsed};
use crate::services::mirror::Mirror;
use crate::store::free_bytes;
use crate::store::{Alerts, Board, CurrentSetup, Latest, RunStatus, Setup, Store};

/// How long a sensor must stay within its range for its alert to clear.
const BACK_IN_RANGE: Duration = Duration::minutes(1.0);
/// How long the mirror must go without losing a point for its alert to clear.
const NO_MORE_DROPS: Duration = Duration::minutes(60.0);
/// A clock that is behind by less may only be slewing.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_secs(2);

/// Each scan clears the open alerts of these kinds that it does not find again.
const WATCHED: [AlertKind; 11] = {
    use AlertKind::*;
    [
        RigSilent,
        SensorStuck,
        SensorOutOfRange,
        CalibrationExpired,
        SourceAbsent,
        MirrorBehind,
        MirrorRefused,
        MirrorDropped,
        DiskLow,
        ClockBehind,
        DeviceClockOff,
    ]
};
/// The engine clears these, but only for rigs that it knows.
const OF_A_RUN: [AlertKind; 3] = [AlertKind::NextLoadDue, AlertKind::UnannouncedLoad, AlertKind::HeightDrift];

type Key = (AlertKind, String);

pub(crate) struct Watch {
    store: Store,
    setup: CurrentSetup,
    board: Board,
    alerts: Alerts,
    mirror: Mirror,
    periods: BTreeMap<Key, Period>,
    /// The journal's last reading and the clock's era, if the clock was behind that reading at the start.
    behind: Option<(Timestamp, u32)>,
}

/// A time in which something has not changed.
#[derive(Clone, Copy)]
struct Period {
    mark: i64,
    since: Instant,
    /// It has not changed since the watch first saw it.
    is_first: bool,
}

/// One scan of the whole laboratory.
struct Scan<'a> {
    store: &'a Store,
    board: &'a Board,
    alerts: &'a Alerts,
    mirror: &'a Mirror,
    setup: &'a Setup,
    now: Instant,
    earlier: BTreeMap<Key, Period>,
    periods: BTreeMap<Key, Period>,
    found: BTreeMap<Key, Details>,
}

impl Watch {
    /// Must be called before any reading is taken.
    pub fn new(store: Store, setup: CurrentSetup, board: Board, alerts: Alerts, mirror: Mirror) -> Result<Self> {
        let (archive, now) = (store.archive()?, store.clock().stamp_now());
        let readings: Vec<_> = board.lock().latest.values().map(|latest| latest.reading).collect();
        let last =
            readings.iter().max_by_key(|reading| (reading.era, reading.received)).map(|last| archive.arrival_of(last));
        let behind = last.filter(|last| last.duration_since(now.at) > CLOCK_TOLERANCE).map(|last| (last, now.era));
        Ok(Self { store, setup, board, alerts, mirror, periods: BTreeMap::new(), behind })
    }

    pub fn scan(&mut self, now: Instant) {
        let (setup, earlier) = (&*self.setup.get(), std::mem::take(&mut self.periods));
        let Self { store, board, alerts, mirror, .. } = &*self;
        let mut scan = Scan {
            store,
            board,
            alerts,
            mirror,
            setup,
            now,
            earlier,
            periods: BTreeMap::new(),
            found: BTreeMap::new(),
        };
        setup.config.rigs.iter().for_each(|rig| scan.check_rig(rig));
        setup.config.source_ids.iter().for_each(|id| scan.check_source(id));
        scan.check_mirror();
        scan.check_disk();
        // A clock that merely runs past the last reading is as wrong as before.
        let stamp = store.clock().stamp_now();
        if let Some((last, _)) = self.behind.filter(|(last, era)| stamp.era == *era || stamp.at < *last) {
            let last = setup.config.time_zone.to_datetime(last).strftime("%F %T").to_string();
            scan.found.insert((AlertKind::ClockBehind, "clock".to_owned()), details([("last", last)]));
        }

        for alert in alerts.open() {
            let is_over =
                WATCHED.contains(&alert.kind) && !scan.found.contains_key(&(alert.kind, alert.subject.clone()));
            if is_over || OF_A_RUN.contains(&alert.kind) && setup.config.rig(&alert.subject).is_none() {
                alerts.set(alert.kind, &alert.subject, None);
            }
        }
        scan.found.into_iter().for_each(|((kind, subject), details)| alerts.set(kind, &subject, Some(details)));
        self.periods = scan.periods;
    }
}

impl Scan<'_> {
    fn check_rig(&mut self, rig: &Rig) {
        self.check_silence(rig);
        for config in &rig.channels {
            let Some(channel) = self.setup.channel(&rig.id, &config.name) else { continue };
            let subject = format!("{}/{}", rig.id, config.name);
            self.check_calibration(&subject, channel.history.at(self.store.clock().now()));
            let latest = self.board.lock().latest.get(&channel.series).copied();
            let Some(latest) = latest.filter(|_| config.feed.is_some()) else { continue };
            if let Some(gauge) = channel.history.at(latest.reading.time) {
                self.check_range(&subject, gauge, latest.reading.raw);
            }
            if let Some(limit) = config.stuck_after {
                self.check_stuck(subject, latest, limit);
            }
        }
    }

    /// During a test it is the step's lead channel that must speak; otherwise any will do.
    fn check_silence(&mut self, rig: &Rig) {
        let key = (AlertKind::RigSilent, rig.id.clone());
        let board = self.board.lock();
        let lead = board.runs.get(&rig.id).and_then(|run| lead_of(run, self.is_open(&key)));
        let Some(limit) = rig.silent_after.or(lead.map(|_| SILENT_AFTER)) else { return };
        let fed = rig.channels.iter().filter(|channel| channel.feed.is_some());
        let channels = fed.filter_map(|channel| self.setup.channel(&rig.id, &channel.name));
        let received = channels
            .filter(|channel| lead.is_none_or(|lead| channel.column == lead))
            .map(|channel| {
                board.latest.get(&channel.series).map_or(0, |latest| latest.reading.received.as_microsecond())
            })
            .reduce(i64::wrapping_add);
        drop(board);
        // While nothing can be stored, nothing is received either, through no fault of the rig's.
        let is_store_failing = self.alerts.is_open(AlertKind::StoreFailing, "store") && !self.is_open(&key);
        if received.is_some_and(|mark| !is_store_failing && self.is_unchanged(&key, mark, limit)) {
            self.found.insert(key, Details::new());
        }
    }

    fn check_stuck(&mut self, subject: String, latest: Latest, limit: Duration) {
        let key = (AlertKind::SensorStuck, subject);
        // A sensor that has stopped sending is silent, not stuck.
        let has_repeated = elapsed(latest.changed, latest.reading.received) >= limit || self.is_open(&key);
        if self.is_unchanged(&key, latest.changed.as_microsecond(), limit) && has_repeated {
            self.found.insert(key, details([("raw", latest.reading.raw.to_string())]));
        }
    }

    fn check_range(&mut self, subject: &str, gauge: &Gauge, raw: f64) {
        let (key, is_out) = ((AlertKind::SensorOutOfRange, subject.to_owned()), !gauge.covers(raw));
        let (lasted, _) = self.period(&key, is_out.into());
        if is_out || self.is_open(&key) && lasted < BACK_IN_RANGE {
            self.found.insert(key, details([("value", gauge.value(raw).to_string()), ("unit", gauge.unit.clone())]));
        }
    }

    fn check_calibration(&mut self, subject: &str, gauge: Option<&Gauge>) {
        let Some(calibration) = gauge.and_then(|gauge| gauge.calibration.as_ref()) else { return };
        let has_expired = calibration.expires.is_some_and(|end| self.store.clock().now() >= end);
        if let Some(until) = calibration.valid_until.filter(|_| has_expired) {
            self.found
                .insert((AlertKind::CalibrationExpired, subject.to_owned()), details([("until", until.to_string())]));
        }
    }

    fn check_source(&mut self, id: &str) {
        let status = self.board.lock().sources.get(id).cloned().unwrap_or_default();
        let off = (AlertKind::DeviceClockOff, format!("source {id}"));
        if status.clock_ahead_s.is_some() || status.frames == 0 && self.is_open(&off) {
            let ahead = status.clock_ahead_s.unwrap_or_default();
            let by = SignedDuration::try_from_secs_f64(ahead.abs()).unwrap_or_default();
            let by = format!("{}{by:#}", if ahead < 0.0 { '-' } else { '+' });
            self.found.insert(off, details([("source", id.to_owned()), ("by", by)]));
        }
        let key = (AlertKind::SourceAbsent, format!("source {id}"));
        if !status.connected && self.is_unchanged(&key, 0, self.setup.config.alerts.absent_after) {
            let reason = status.reason.unwrap_or_else(|| "it has not answered".to_owned());
            self.found.insert(key, details([("source", id.to_owned()), ("reason", reason)]));
        }
    }

    fn check_mirror(&mut self) {
        let Some(backlog) = self.mirror.backlog() else { return };
        let (status, key) = (self.mirror.status(), |kind| (kind, "influxdb".to_owned()));
        let behind = key(AlertKind::MirrorBehind);
        if self.is_unchanged(&behind, status.times_level, self.setup.config.alerts.mirror_behind_after) {
            self.found.insert(behind, details([("backlog", backlog.to_string())]));
        }
        let refused = key(AlertKind::MirrorRefused);
        if status.refusal.is_some() || self.is_open(&refused) && !status.has_written {
            self.found.insert(refused, details([("reason", status.refusal.unwrap_or_default())]));
        }
        let dropped = key(AlertKind::MirrorDropped);
        let (lasted, _) = self.period(&dropped, status.drops);
        if lasted < NO_MORE_DROPS && (status.last_drop.is_some() || self.is_open(&dropped)) {
            self.found.insert(dropped, details([("reason", status.last_drop.unwrap_or_default())]));
        }
    }

    fn check_disk(&mut self) {
        let Some(free_mb) = free_bytes(self.store.directory()).map(|bytes| (bytes / 1_000_000) as f64) else { return };
        let key = (AlertKind::DiskLow, "store".to_owned());
        // The journal's own files grow and shrink, so it takes a fifth more to clear.
        let margin = if self.is_open(&key) { 1.2 } else { 1.0 };
        if free_mb < self.setup.config.alerts.disk_low_mb as f64 * margin {
            self.found.insert(key, details([("free_mb", free_mb.to_string())]));
        }
    }

    fn is_open(&self, (kind, subject): &Key) -> bool {
        self.alerts.is_open(*kind, subject)
    }

    /// Whether `mark` has stayed the same for `limit`, or ever since an alert that is still open.
    fn is_unchanged(&mut self, key: &Key, mark: i64, limit: Duration) -> bool {
        let (lasted, is_first) = self.period(key, mark);
        lasted >= limit || is_first && self.is_open(key)
    }

    /// How long `mark` has stayed the same, and whether it ever differed. A period that a scan skips is forgotten.
    fn period(&mut self, key: &Key, mark: i64) -> (Duration, bool) {
        let period = match self.earlier.get(key) {
            Some(period) if period.mark == mark => *period,
            earlier => Period { mark, since: self.now, is_first: earlier.is_none() },
        };
        self.periods.insert(key.clone(), period);
        (Duration::seconds(self.now.saturating_duration_since(period.since).as_secs_f64()), period.is_first)
    }
}

/// The column that the running step depends on. A step that ends in silence does not end the silence.
fn lead_of(status: &RunStatus, is_silent: bool) -> Option<&'static str> {
    let (_, plan) = status.run.current().filter(|(stage, _)| stage.completed.is_none() || is_silent)?;
    Some(Kind::named(&status.test.test)?.phase(&plan.phase)?.lead)
}
