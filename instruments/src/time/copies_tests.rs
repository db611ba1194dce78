use std::ops::Range;

use proptest::prelude::*;

use super::tests::{AGAIN, LIVE, QUEUED, RETAINED, START, at};
use super::*;
use crate::decode::Decoder;
use crate::message::Content;
use crate::testing::{decode, format, seeded};

const KEYS: [&str; 5] =
    ["sequence = 'n'", "uptime = 'ms'", "time = 't'", "sequence = 'n'\nuptime = 'ms'", "sequence = 'n'\ntime = 't'"];
const NUMBERED: &str = KEYS[0];

/// What the daemon does with a source, with its marks in memory.
struct Recorder {
    decoder: Decoder,
    timekeeper: Timekeeper,
    copies: Copies,
    marks: Marks,
    millis: i64,
    stored: Vec<(String, Admission)>,
}

impl Recorder {
    fn new(keys: &str) -> Self {
        let decoder = Decoder::new("s".into(), format(&format!("format = 'json'\n{keys}")));
        let (timekeeper, copies, marks, stored) = Default::default();
        Self { decoder, timekeeper, copies, marks, millis: 0, stored }
    }

    /// Each comes `interval` milliseconds after the last. Returns how many were stored meanwhile.
    fn send(&mut self, payloads: &[String], interval: i64, passage: Passage) -> usize {
        let before = self.stored.len();
        for payload in payloads {
            self.millis += interval;
            let mut frame = decode(&mut self.decoder, payload.as_bytes()).remove(0);
            let Content::Message(message) = &mut frame.content else { panic!("{frame:?}") };
            message.passage = Some(passage);
            let received = Received { frame, at: at(self.millis), era: 0 };
            let sifted = self.copies.sift(&self.timekeeper, received, |_, mark| self.marks.find(mark));
            self.store(sifted.released.into_iter().chain(sifted.new));
        }
        self.stored.len() - before
    }

    fn wait(&mut self, millis: i64) -> usize {
        self.millis += millis;
        let released = self.copies.overdue(&self.timekeeper, at(self.millis));
        let count = released.len();
        self.store(released);
        count
    }

    fn store(&mut self, frames: impl IntoIterator<Item = Received>) {
        for Received { frame, at, .. } in frames {
            let Content::Message(message) = &frame.content else { panic!("{frame:?}") };
            self.marks.add(message.mark().unwrap());
            self.stored.push((String::from_utf8(frame.bytes.clone()).unwrap(), self.timekeeper.place(message, at)));
        }
    }

    fn crash(&mut self) {
        let stored = serde_json::to_vec(&(&self.timekeeper, &self.copies, &self.marks)).unwrap();
        (self.timekeeper, self.copies, self.marks) = serde_json::from_slice(&stored).unwrap();
    }

    /// The restarts that were told, and the messages that were told as missed.
    fn gaps(&self) -> (usize, u64) {
        self.stored.iter().fold((0, 0), |(restarts, lost), (_, admission)| match admission {
            Admission::Store { missed, rebooted, .. } => (restarts + usize::from(*rebooted), lost + missed),
            other => panic!("{other:?}"),
        })
    }
}

fn numbered(numbers: Range<u64>, value: impl Fn(u64) -> u64) -> Vec<String> {
    numbers.map(|number| format!(r#"{{"n":{number},"v":{}}}"#, value(number))).collect()
}

fn steady(numbers: Range<u64>) -> Vec<String> {
    numbered(numbers, |_| 7)
}

fn rising(numbers: Range<u64>) -> Vec<String> {
    numbered(numbers, |number| number)
}

#[test]
fn a_days_buffer_is_known_again_and_fills_what_was_missed() {
    let line = |n: i64| format!(r#"{{"n":{n},"ms":{},"t":{},"v":{n}}}"#, n * 10_000, START + n * 10);
    let day: Vec<_> = (1..=8640).map(line).collect();
    for keys in KEYS {
        let mut recorder = Recorder::new(keys);
        // More holes than a sequence remembers.
        for hundred in day.chunks(100) {
            recorder.send(&hundred[..hundred.len() - 1], 10_000, LIVE);
            recorder.wait(10_000);
        }
        recorder.wait(600_000);
        assert_eq!(recorder.send(&day[5..], 1, LIVE), 87, "{keys}");
        assert_eq!(recorder.send(&day, 1, LIVE), 0, "{keys}");
        assert_eq!((recorder.stored.len(), recorder.gaps().0), (8640, 0), "{keys}");
    }
}

#[test]
fn a_restart_is_recorded_whole_though_it_begins_as_the_last_one_did() {
    for passage in [LIVE, QUEUED, AGAIN] {
        let mut recorder = Recorder::new(NUMBERED);
        recorder.send(&rising(0..500), 100, LIVE);
        assert_eq!(recorder.send(&numbered(0..100, |number| number.min(40)), 0, passage), 100);
        assert_eq!(recorder.gaps(), (1, 0));
    }
}

#[test]
fn what_was_sent_before_the_clock_was_set_is_stored_after_each_restart() {
    let mut recorder = Recorder::new("sequence = 'n'\ntime = 't'");
    for boot in 0..3 {
        let line = |n: i64| format!(r#"{{"n":{n},"t":{},"v":1}}"#, if n < 2 { n } else { START - 100 + boot * 20 + n });
        assert_eq!(recorder.send(&Vec::from_iter((0..20).map(line)), 0, QUEUED), 20);
    }
}

#[test]
fn a_restart_that_repeats_every_byte_is_told_by_its_pace() {
    for boot in [steady(0..200), rising(0..200), rising(0..3), steady(20..200)] {
        let mut recorder = Recorder::new(NUMBERED);
        for _ in 0..3 {
            assert_eq!(recorder.send(&boot, 500, LIVE), boot.len());
            recorder.wait(2000);
        }
        assert_eq!(recorder.send(&boot, 1, LIVE), 0);
    }
}

#[test]
fn a_steady_gauge_that_may_have_restarted_unseen_is_stored() {
    // In a backlog; and out of the device's own buffer, after a silence in which it could have measured them.
    for (silence, passage) in [(0, QUEUED), (600_000, LIVE)] {
        let mut recorder = Recorder::new(NUMBERED);
        recorder.send(&steady(0..500), 1000, LIVE);
        recorder.wait(silence);
        assert_eq!(recorder.send(&steady(0..300), 0, passage) + recorder.wait(31_000), 300);
        assert_eq!(recorder.send(&steady(300..600), 1000, LIVE), 300);
        assert_eq!(recorder.gaps(), (1, 0));
    }
    // Sixty-four at one a minute do not fit into ten minutes.
    let mut recorder = Recorder::new(NUMBERED);
    recorder.send(&steady(0..500), 60_000, LIVE);
    recorder.wait(600_000);
    assert_eq!(recorder.send(&steady(0..500), 1, LIVE), 0);
}

#[test]
fn a_resend_that_was_taken_for_a_restart_is_doubled_only_while_its_value_stands_still() {
    let (mut recorder, sent) = (Recorder::new(NUMBERED), numbered(0..1001, |number| number.max(100)));
    recorder.send(&sent[..1000], 100, LIVE);
    assert_eq!(recorder.send(&sent, 0, QUEUED), copies::MOST_HELD as usize + 1);
    assert_eq!(recorder.gaps(), (1, 0));
}

#[test]
fn a_wrapping_counter_on_a_steady_gauge_loses_nothing() {
    for (wrap, passage) in [(256, LIVE), (256, QUEUED), (256, AGAIN), (100, LIVE), (100, QUEUED)] {
        // One is lost just at a wrap, and a few elsewhere.
        let counts = (0..1000).filter(|count| passage == AGAIN || ![512, 700, 701].contains(count));
        let sent: Vec<_> = counts.flat_map(|count| steady(count % wrap..count % wrap + 1)).collect();
        let mut recorder = Recorder::new(NUMBERED);
        let stored = recorder.send(&sent, 100, passage) + recorder.wait(31_000);
        assert_eq!(stored, sent.len(), "{wrap} {passage:?}");
    }
}

#[test]
fn several_laps_of_a_wrapping_counter_are_known_again() {
    let sent: Vec<_> = (0..2000).map(|count| format!(r#"{{"n":{},"v":{count}}}"#, count % 256)).collect();
    let mut recorder = Recorder::new(NUMBERED);
    recorder.send(&sent[..1900], 100, LIVE);
    assert_eq!(recorder.send(&sent[50..], 0, AGAIN), 100);
    assert_eq!(recorder.gaps(), (0, 0));
}

#[test]
fn a_retained_message_is_stored_once_and_only_with_a_time_of_its_own() {
    assert_eq!(Recorder::new(NUMBERED).send(&steady(0..1), 0, RETAINED), 0);
    let (mut recorder, dated) = (Recorder::new("time = 't'"), [format!(r#"{{"t":{START},"v":1}}"#)]);
    assert_eq!([1, 2].map(|_| recorder.send(&dated, 5000, RETAINED)), [1, 0]);
}

#[test]
fn a_clock_that_gives_whole_seconds_at_qos_0_may_say_the_same_twice() {
    let (mut recorder, dated) = (Recorder::new("time = 't'"), [format!(r#"{{"t":{START},"v":1}}"#)]);
    assert_eq!([1, 2].map(|_| recorder.send(&dated, 300, Passage::default())), [1, 1]);
}

/// A device whose clock is `ahead` by so many seconds sends every `interval` seconds, in batches of `batch`.
fn offset_after(ahead: i64, interval: i64, batch: i64) -> (Recorder, Option<i64>) {
    let mut recorder = Recorder::new("time = 't'");
    for round in 1..=30 {
        let line = |place| format!(r#"{{"t":{},"v":1}}"#, START + ahead + (round * batch - place) * interval);
        recorder.wait(interval * batch * 1000);
        recorder.send(&(0..batch).rev().map(line).collect::<Vec<_>>(), 0, LIVE);
    }
    let offset = recorder.timekeeper.clock_offset().map(|offset| offset.as_secs());
    (recorder, offset)
}

#[test]
fn a_steady_offset_is_noticed_and_a_delay_is_not() {
    for (interval, batch) in [(1, 1), (300, 1), (10, 30)] {
        for ahead in [-21_600, -40, 8, 3600] {
            assert_eq!(offset_after(ahead, interval, batch).1, Some(ahead), "{interval} {batch}");
        }
        assert_eq!(offset_after(-2, interval, batch).1, None);
    }
    // An hour's buffer, emptied at five times the rate at which it filled.
    let mut recorder = Recorder::new("time = 't'");
    for second in -3600..0 {
        recorder.send(&[format!(r#"{{"t":{},"v":1}}"#, START + second)], 200, LIVE);
        assert_eq!(recorder.timekeeper.clock_offset(), None);
    }
}

/// Tasmota keeps UTC+1 until it is told otherwise, which read as Jakarta's time is six hours early.
#[test]
fn a_clock_in_the_wrong_zone_is_corrected_and_flagged_until_it_is_set() {
    let (mut recorder, _) = offset_after(-21_600, 10, 1);
    let last = |recorder: &Recorder| match recorder.stored.last().unwrap().1 {
        Admission::Store { time, uncertain, .. } => (time.as_second() - START, uncertain),
        other => panic!("{other:?}"),
    };
    assert_eq!(last(&recorder), (300, true));
    recorder.send(&[format!(r#"{{"t":{},"v":1}}"#, START - 21_600 + 310)], 50_000, QUEUED);
    assert_eq!(last(&recorder), (310, true));
    recorder.send(&[format!(r#"{{"t":{},"v":1}}"#, START + 360)], 10_000, LIVE);
    assert_eq!((last(&recorder), recorder.timekeeper.clock_offset()), ((360, false), None));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, ..seeded() })]

    /// Each round sends new messages, perhaps after a reboot, and then any stretch of all that was ever sent: from a
    /// broker that marks it, from one that was killed and does not, or from the device. The daemon dies in between.
    #[test]
    fn each_message_is_stored_exactly_once_whatever_comes_again(
        keys in prop::sample::select(&KEYS[..]),
        rounds in prop::collection::vec((2..900_usize, any::<bool>(), any::<[prop::sample::Index; 3]>(), 0..3_usize), 1..6),
    ) {
        let (mut recorder, mut sent, mut number, mut boot) = (Recorder::new(keys), Vec::new(), 0, 0);
        for (count, reboots, [from, to, crash], way) in rounds {
            if reboots {
                (number, boot) = (0, sent.len());
            }
            for _ in 0..count {
                number += 1;
                let (uptime, time) = (number * 100, START * 1000 + recorder.millis);
                sent.push(format!(r#"{{"n":{number},"ms":{uptime},"t":{time},"v":{}}}"#, sent.len()));
                recorder.send(&sent[sent.len() - 1..], 100, LIVE);
            }
            // Without a time, a stretch from before a reboot cannot be known if it begins with what is due.
            let first = from.index(sent.len());
            let old: usize = sent[first].split([':', ',']).nth(1).unwrap().parse().unwrap();
            let due = if keys.contains("sequence") { 9 } else { 600 };
            let is_due = first < boot && !keys.contains("'t'") && [old, old + 256].iter().any(|old| (number + 1..=number + due).contains(old));
            let again = &sent[if is_due { boot } else { first }..];
            let again = &again[..if way == 0 { again.len() } else { to.index(again.len()) + 1 }];
            let (before, after) = again.split_at(crash.index(again.len()));
            for part in [before, after] {
                recorder.crash();
                recorder.send(part, 0, [AGAIN, QUEUED, LIVE][way]);
            }
        }
        let stored: Vec<_> = recorder.stored.iter().map(|(payload, _)| payload).collect();
        prop_assert!(stored == Vec::from_iter(&sent), "{} stored of {}", stored.len(), sent.len());
    }

    /// However its bytes repeat those of earlier boots, a device that sends at its own pace loses nothing.
    #[test]
    fn no_live_reading_is_lost(boots in prop::collection::vec((6..400_u64, 1..4_u64, 0..3_u64), 1..6), wraps in any::<bool>()) {
        let (mut recorder, mut sent) = (Recorder::new(NUMBERED), 0);
        for (count, levels, shift) in boots {
            let line = |count| format!(r#"{{"n":{},"v":{}}}"#, if wraps { count % 256 } else { count }, (count >> shift) % levels);
            recorder.wait(3000);
            recorder.send(&(0..count).map(line).collect::<Vec<_>>(), 500, LIVE);
            sent += count as usize;
        }
        prop_assert_eq!(recorder.stored.len(), sent);
    }
}
