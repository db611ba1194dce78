use proptest::prelude::*;

use super::*;
use crate::decode::Decoder;
use crate::testing::{decode, format, message, seeded};

/// 2024-01-01, in Unix seconds.
pub(super) const START: i64 = 1_704_067_200;

pub(super) const LIVE: Passage =
    Passage { at_least_once: true, retained: false, redelivered: false, backlog: false, stalled: false, window: 1 };
pub(super) const QUEUED: Passage = Passage { backlog: true, ..LIVE };
pub(super) const AGAIN: Passage = Passage { redelivered: true, ..QUEUED };
pub(super) const RETAINED: Passage = Passage { retained: true, ..LIVE };

pub(super) fn at(millis: i64) -> Timestamp {
    Timestamp::from_millisecond(START * 1000 + millis).unwrap()
}

struct Rig {
    decoder: Decoder,
    timekeeper: Timekeeper,
}

impl Rig {
    fn new(keys: &str) -> Self {
        Self {
            decoder: Decoder::new("s".into(), format(&format!("format = 'json'\n{keys}"))),
            timekeeper: Timekeeper::default(),
        }
    }

    fn admit(&mut self, members: &str, millis: i64, passage: impl Into<Option<Passage>>) -> Admission {
        let message = message(decode(&mut self.decoder, format!(r#"{{"v":0,{members}}}"#).as_bytes()).remove(0));
        self.timekeeper.admit(&Message { passage: passage.into(), ..message }, at(millis))
    }

    /// The admission in brief: the stored time in milliseconds, and its flags.
    fn send(&mut self, members: &str, millis: i64, passage: impl Into<Option<Passage>>) -> String {
        match self.admit(members, millis, passage) {
            Admission::Store { time, uncertain, missed, rebooted, .. } => {
                let flags = [
                    (uncertain, " uncertain".to_owned()),
                    (missed > 0, format!(" missed {missed}")),
                    (rebooted, " rebooted".to_owned()),
                ];
                let flags: String = flags.into_iter().filter(|(set, _)| *set).map(|(_, flag)| flag).collect();
                format!("{}{flags}", time.duration_since(at(0)).as_millis())
            }
            other => format!("{other:?}"),
        }
    }

    /// Sends `{"n": number}` at each time, live, and checks each admission.
    fn expect(&mut self, steps: &[(u64, i64, &str)]) {
        for &(number, millis, expected) in steps {
            assert_eq!(self.send(&format!(r#""n":{number}"#), millis, LIVE), expected, "{number} at {millis}");
        }
    }

    /// Passes the timekeeper through its stored form, and returns that form's size.
    fn restart(&mut self) -> usize {
        let stored = serde_json::to_vec(&self.timekeeper).unwrap();
        self.timekeeper = serde_json::from_slice(&stored).unwrap();
        stored.len()
    }
}

/// Fault 16.
#[test]
fn millis_wrapping_is_told_from_a_reboot() {
    Rig::new("uptime = 'n'").expect(&[(4_294_967_000, 0, "0"), (704, 1000, "1000")]);
    Rig::new("uptime = 'n'").expect(&[(500_000, 0, "0"), (12, 3000, "3000 rebooted"), (1012, 4000, "4000")]);
    // Across the wrap a queued message keeps its own time: 2³² − 4294967000 + 704 = 1000 ms.
    let mut rig = Rig::new("uptime = 'n'");
    rig.expect(&[(4_294_967_000, 0, "0")]);
    assert_eq!(rig.send(r#""n":704"#, 600_000, QUEUED), "1000");
    // `micros()` wraps every 4294.967296 s, and may do so during a silence.
    Rig::new("uptime = 'n'\ntime_unit = 'us'").expect(&[(4_000_000_000, 0, "0"), (305_032_704, 600_000, "600000")]);
}

/// Fault 16.
#[test]
fn a_reboot_restarts_the_sequence_and_its_readings_are_not_duplicates() {
    let mut rig = Rig::new("sequence = 'n'");
    for boot in 0..4 {
        for number in 1..=3 {
            // Only the first reading tells one boot from another.
            let members = format!(r#""n":{number},"load":{}"#, if number == 1 { boot } else { 0 });
            let millis = boot * 3000 + number * 100;
            let flag = if boot > 0 && number == 1 { " rebooted" } else { "" };
            assert_eq!(rig.send(&members, millis, LIVE), format!("{millis}{flag}"));
        }
    }
    // Nothing does here but the silence; and on a serial line nothing is ever a copy.
    Rig::new("sequence = 'n'").expect(&[
        (1, 0, "0"),
        (2, 100, "100"),
        (1, 60_000, "60000 rebooted"),
        (2, 60_100, "60100"),
    ]);
    let mut serial = Rig::new("sequence = 'n'");
    assert_eq!([0, 1].map(|millis| serial.send(r#""n":1"#, millis, None)), ["0", "1 rebooted"]);
}

#[test]
fn a_sequence_shows_copies_gaps_latecomers_and_wraps() {
    Rig::new("sequence = 'n'").expect(&[
        (65_530, 0, "0"),
        (65_530, 1, "Duplicate"),
        (65_534, 2, "2 missed 3"),
        (65_532, 3, "3 uncertain"),
        (65_532, 4, "Duplicate"),
        (65_535, 5, "5"),
        (1, 6, "6 missed 1"),
    ]);
    let mut byte = Rig::new("sequence = 'n'");
    (0..1000).for_each(|count| byte.expect(&[(count as u64 % 256, count, &count.to_string())]));
}

/// Fault 12.
#[test]
fn a_short_counter_on_a_steady_gauge_is_not_taken_for_copies() {
    let stored = |numbers: Vec<i64>, wrap: i64| {
        let mut rig = Rig::new("sequence = 'n'");
        let mut send = |number: &i64| rig.admit(&format!(r#""n":{}"#, number % wrap), number * 100, LIVE);
        numbers.iter().filter(|number| send(number) != Admission::Duplicate).count()
    };
    assert_eq!(stored((0..900).filter(|number| *number != 300).collect(), 256), 899);
    // Such a wrap looks just like a resend at first; what matters is that the readings come back.
    assert!(stored((0..800).collect(), 100) > 300);
}

#[test]
fn a_backlog_takes_the_devices_time_or_is_uncertain() {
    let mut dated = Rig::new("time = 't'");
    assert_eq!(dated.send(&format!(r#""t":{}"#, START - 86_400), 0, QUEUED), "-86400000");
    assert_eq!(Rig::new("").send(r#""a":1"#, 0, QUEUED), "0 uncertain");

    let mut counted = Rig::new("uptime = 'n'");
    assert_eq!(counted.send(r#""n":1000"#, 0, QUEUED), "0 uncertain");
    counted.expect(&[(90_000, 100, "100")]);
    assert_eq!(counted.send(r#""n":95000"#, 3_600_000, QUEUED), "5100");
}

/// Fault 10.
#[test]
fn a_retained_message_is_stored_once_and_only_with_a_time_of_its_own() {
    assert_eq!(Rig::new("sequence = 'n'").send(r#""n":1"#, 0, RETAINED), "Replay");
    let mut rig = Rig::new("time = 't'");
    assert_eq!(rig.send(r#""t":12"#, 0, RETAINED), "Replay");
    let dated = format!(r#""t":{START}"#);
    assert_eq!(rig.send(&dated, 5000, RETAINED), "0");
    rig.restart();
    assert_eq!(rig.send(&dated, 86_400_000, RETAINED), "Duplicate");
}

#[test]
fn a_clock_that_is_unset_far_ahead_or_missing_gives_way_to_arrival_time() {
    let mut rig = Rig::new("time = 't'");
    let unset = Some(Timestamp::UNIX_EPOCH);
    let stored = Admission::Store { time: at(0), device_time: unset, uncertain: true, missed: 0, rebooted: false };
    assert_eq!([LIVE, LIVE, AGAIN].map(|passage| rig.admit(r#""t":0"#, 0, passage)), [stored; 3]);
    assert_eq!(rig.send(r#""t":"2106-02-07T06:28:15Z""#, 1, LIVE), "1 uncertain");
    assert_eq!(rig.send(r#""other":1"#, 2, LIVE), "2 uncertain");
    assert_eq!(rig.send(&format!(r#""t":{START}"#), 3, LIVE), "0");
}

#[test]
fn messages_may_share_a_second_or_come_out_of_order() {
    let mut rig = Rig::new("time = 't'");
    let steps = [(5, 1, "5000"), (5, 2, "5000"), (3, 2, "3000"), (5, 1, "Duplicate"), (6, 1, "6000")];
    for (second, load, expected) in steps {
        assert_eq!(rig.send(&format!(r#""t":{},"load":{load}"#, START + second), 9000, LIVE), expected);
    }
    Rig::new("uptime = 'n'").expect(&[
        (500_000, 0, "0"),
        (502_000, 2000, "2000"),
        (501_000, 2100, "1000"),
        (503_000, 3000, "3000"),
    ]);
}

#[test]
fn devices_behind_one_source_count_apart() {
    let mut rig = Rig::new("sequence = 'n'\ndevice = 'id'");
    for (id, number, expected) in
        [("a", 7, "0"), ("b", 1, "0"), ("a", 8, "0"), ("b", 3, "0 missed 1"), ("a", 7, "Duplicate")]
    {
        assert_eq!(rig.send(&format!(r#""id":"{id}","n":{number}"#), 0, LIVE), expected);
    }
}

#[test]
fn uptime_removes_jitter_and_follows_a_drifting_or_stepped_clock() {
    let mut rig = Rig::new("uptime = 'n'");
    // Delayed by 800 ms, a message moves by no more than a hundredth of its interval.
    rig.expect(&[(1000, 0, "0"), (2000, 1800, "1010"), (3000, 2000, "2000")]);
    // Half a per cent slow for a day would be 432 s.
    for minute in 1..=1440 {
        let millis = 2000 + minute * 60_000;
        rig.expect(&[(3000 + minute as u64 * 59_700, millis, &millis.to_string())]);
    }
    let mut rig = Rig::new("uptime = 'n'");
    rig.expect(&[(1000, 0, "0")]);
    rig.timekeeper.clock_stepped(SignedDuration::from_hours(1));
    assert_eq!(rig.send(r#""n":2000"#, 3_700_000, QUEUED), "3601000");
}

#[test]
fn the_stored_form_is_small_for_a_real_rig_and_bounded_in_a_flood() {
    for (interval_millis, limit_bytes) in [(100, 2200), (0, 70_000)] {
        let mut rig = Rig::new("sequence = 'n'");
        for number in 0..12_000 {
            rig.admit(&format!(r#""n":{number}"#), number * interval_millis, LIVE);
        }
        assert!(rig.restart() < limit_bytes, "{}", rig.restart());
    }
}

#[test]
fn what_was_in_flight_at_a_brokers_last_save_is_known_again_after_a_power_cut() {
    let mut rig = Rig::new("sequence = 'n'");
    for number in 0..400 {
        rig.admit(&format!(r#""n":{number}"#), number * 100, LIVE);
        // At 10 Hz, a hundred messages fill the 10 s between two saves.
        let saved = format!(r#""n":{}"#, number.max(100) - 100);
        assert_eq!(rig.admit(&saved, number * 100, AGAIN), Admission::Duplicate);
    }
}

#[test]
fn thousands_held_up_for_an_hour_are_all_known_again() {
    let mut rig = Rig::new("sequence = 'n'");
    for number in 1..=3600 {
        let held = Passage { stalled: number > 2, window: number as usize, ..LIVE };
        rig.admit(&format!(r#""n":{number}"#), number * 1000, held);
    }
    rig.restart();
    assert!((1..=3600).all(|number| rig.admit(&format!(r#""n":{number}"#), 4_000_000, AGAIN) == Admission::Duplicate));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, ..seeded() })]

    /// Each run sends some new messages, perhaps after a reboot, and ends in a crash after which the last come again:
    /// from the broker, which marks them, or from the device, which does not.
    #[test]
    fn each_message_is_stored_exactly_once_across_crashes_and_reboots(
        keys in prop::sample::select(&["sequence = 'n'", "time = 't'", "sequence = 'n'\nuptime = 'ms'"][..]),
        runs in prop::collection::vec((1..500_usize, 0..2000_usize, any::<bool>(), any::<bool>()), 1..6),
    ) {
        let (mut rig, mut sent, mut number, mut micros) = (Rig::new(keys), Vec::new(), 0, 0);
        for (new, again, reboots, marked) in runs {
            number *= usize::from(!reboots);
            for _ in 0..new {
                (number, micros) = (number + 1, micros + 500);
                let members = format!(r#""n":{number},"ms":{number},"t":{},"load":{}"#, START + micros / 1_000_000, sent.len());
                let admission = rig.admit(&members, micros / 1000, LIVE);
                prop_assert!(matches!(admission, Admission::Store { missed: 0, .. }), "{}: {:?}", members, admission);
                sent.push(members);
            }
            rig.restart();
            micros += 10_000_000;
            for members in &sent[sent.len().saturating_sub(again)..] {
                prop_assert_eq!(rig.admit(members, micros / 1000, if marked { AGAIN } else { LIVE }), Admission::Duplicate);
            }
        }
    }

    #[test]
    fn no_uptime_is_placed_in_the_future(steps in prop::collection::vec((any::<u64>(), 0..64_u32, 0..100_000_i64, any::<bool>()), 1..60)) {
        let (mut rig, mut millis) = (Rig::new("uptime = 'u'\nsequence = 'n'"), 0);
        for (bits, shift, wait, queued) in steps {
            millis += wait;
            let members = format!(r#""u":{},"n":{}"#, bits >> shift, bits.reverse_bits() >> shift);
            if let Admission::Store { time, .. } = rig.admit(&members, millis, if queued { QUEUED } else { LIVE }) {
                prop_assert!(time <= at(millis));
            }
        }
    }
}
