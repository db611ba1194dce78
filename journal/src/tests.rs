use jiff::Timestamp;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const ALWAYS: std::ops::RangeInclusive<Timestamp> = Timestamp::MIN..=Timestamp::MAX;

pub(crate) fn at(millisecond: i64) -> Timestamp {
    Timestamp::from_millisecond(1_800_000_000_000 + millisecond).unwrap()
}

pub(crate) fn reading(millisecond: i64, raw: f64) -> Reading {
    let time = at(millisecond);
    Reading { time, received: time, device_time: None, raw, era: 1, flags: Flags::default() }
}

pub(crate) fn write(
    writer: &mut Writer,
    series: SeriesId,
    readings: impl IntoIterator<Item = Reading>,
) -> Vec<Segment> {
    let readings = readings.into_iter().map(|reading| (series, reading)).collect();
    writer.commit(&Change { readings, ..Change::default() }).unwrap()
}

fn read(reader: &Reader, series: SeriesId) -> Vec<Reading> {
    reader.scan(series, ALWAYS).map(|item| item.unwrap().1).collect()
}

#[derive(Clone, Debug)]
enum Operation {
    Write(Vec<(bool, f64, Option<i32>)>),
    Seal,
    PrepareSealing,
    FinishSealing,
    Scan(i64, i64),
    Reopen,
    Follow(u64),
}

fn operation() -> impl Strategy<Value = Operation> {
    let values = prop::collection::vec((any::<bool>(), -1e9..1e9, any::<Option<i32>>()), 0..20);
    prop_oneof![
        3 => values.prop_map(Operation::Write),
        1 => Just(Operation::Seal),
        1 => Just(Operation::PrepareSealing),
        1 => Just(Operation::FinishSealing),
        2 => (0..5000_i64, 0..2000_i64).prop_map(|(from, length)| Operation::Scan(from, from + length)),
        1 => Just(Operation::Reopen),
        2 => (1..30u64).prop_map(Operation::Follow),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn each_reading_is_read_back_and_followed_exactly_once(operations in prop::collection::vec(operation(), 1..25)) {
        let directory = tempfile::tempdir().unwrap();
        let mut writer = Writer::open(directory.path()).unwrap();
        let reader = Reader::open(directory.path()).unwrap();
        let series = [writer.series("rig", "a").unwrap(), writer.series("rig", "b").unwrap()];
        let (mut written, mut followed) = ([vec![], vec![]], [vec![], vec![]]);
        let (mut cursor, mut clock, mut sealing) = (Cursor::default(), 0, None);
        for operation in operations.into_iter().chain([Operation::Follow(u64::MAX)]) {
            match operation {
                Operation::Write(values) => {
                    let mut change = Change::default();
                    for (is_second, raw, device) in values {
                        clock += 100;
                        let new = Reading { device_time: device.map(|ms| at(ms.into())), ..reading(clock, raw) };
                        change.readings.push((series[usize::from(is_second)], new));
                        written[usize::from(is_second)].push(new);
                    }
                    writer.commit(&change).unwrap();
                }
                Operation::Seal => writer.seal().unwrap(),
                Operation::PrepareSealing => sealing = Some(reader.prepare_sealing().unwrap()),
                Operation::FinishSealing => sealing.take().into_iter().for_each(|each| writer.finish(each).unwrap()),
                Operation::Scan(from, to) => {
                    let times = at(from)..=at(to);
                    let found: Vec<_> = reader.scan(series[0], times.clone()).map(Result::unwrap).collect();
                    let expected = (0..).zip(written[0].clone()).filter(|(_, each): &(u64, Reading)| times.contains(&each.time));
                    let last = reader.scan(series[0], times.clone()).last_number().unwrap();
                    prop_assert_eq!(last, found.last().map(|(number, _)| *number));
                    prop_assert_eq!(found, expected.collect::<Vec<_>>());
                }
                Operation::Reopen => {
                    drop(writer);
                    writer = Writer::open(directory.path()).unwrap();
                }
                Operation::Follow(enough) => {
                    let (segments, next) = reader.follow(&cursor, enough).unwrap();
                    cursor = next;
                    for segment in segments {
                        followed[usize::from(segment.series == series[1])].extend(segment.readings);
                    }
                }
            }
        }
        prop_assert_eq!(&series.map(|id| read(&reader, id)), &written);
        let counts = reader.position().unwrap().readings;
        prop_assert_eq!(counts, [0, 1].map(|index| (series[index], written[index].len() as u64)));
        prop_assert_eq!(&followed, &written);
        prop_assert_eq!(cursor.reading_count(), writer.reading_count());
        writer.sign(at(clock)).unwrap();
        prop_assert_eq!(verify(directory.path(), None).unwrap().faults, [""; 0]);
    }
}

#[test]
fn a_scan_keeps_to_its_times_and_survives_a_seal() {
    let directory = tempfile::tempdir().unwrap();
    let mut writer = Writer::open(directory.path()).unwrap();
    let series = writer.series("rig", "dial").unwrap();
    for start in [0, 100, 200] {
        writer.seal().unwrap();
        write(&mut writer, series, (start..start + 100).map(|ms| reading(ms, 0.0)));
    }
    let reader = Reader::open(directory.path()).unwrap();
    let mut scan = reader.scan(series, at(150)..=at(250)).map(|item| item.unwrap().0);
    assert_eq!(scan.next(), Some(150));
    writer.seal().unwrap();
    assert_eq!(scan.collect::<Vec<_>>(), (151..=250).collect::<Vec<_>>());
}

#[test]
fn a_late_reading_is_found_however_many_blocks_lie_before_it() {
    let directory = tempfile::tempdir().unwrap();
    let mut writer = Writer::open(directory.path()).unwrap();
    let series = writer.series("rig", "dial").unwrap();
    for times in [[0, 10], [100, 110], [200, 210], [300, 5], [400, 410], [6, 7]] {
        write(&mut writer, series, times.map(|ms| Reading { device_time: Some(at(ms)), ..reading(ms, 0.0) }));
        writer.seal().unwrap();
    }
    let reader = Reader::open(directory.path()).unwrap();
    let numbers: Vec<_> = reader.scan(series, at(0)..=at(10)).map(|item| item.unwrap().0).collect();
    assert_eq!(numbers, [0, 1, 7, 10, 11]);
}

#[test]
fn a_steady_column_keeps_the_sign_of_zero_and_shrinking_gives_the_batches_room_back() {
    let directory = tempfile::tempdir().unwrap();
    let mut writer = Writer::open(directory.path()).unwrap();
    let series = writer.series("rig", "dial").unwrap();
    let raw = |ms| if ms == 7 { -0.0 } else { 0.0 };
    write(&mut writer, series, (0..50_000).map(|ms| reading(ms, raw(ms))));
    writer.seal().unwrap();
    writer.shrink().unwrap();
    let readings = read(&Reader::open(directory.path()).unwrap(), series);
    assert!(readings.iter().map(|reading| reading.raw.to_bits()).eq((0..50_000).map(|ms| f64::to_bits(raw(ms)))));
    let sizes = std::fs::read_dir(directory.path()).unwrap().map(|file| file.unwrap().metadata().unwrap().len());
    assert!(sizes.sum::<u64>() < 50_000 * 4);
}

#[test]
fn equal_times_are_kept_apart_even_across_a_restart() {
    let directory = tempfile::tempdir().unwrap();
    let mut times = Vec::new();
    for _ in 0..2 {
        let mut writer = Writer::open(directory.path()).unwrap();
        let series = writer.series("rig", "dial").unwrap();
        let segments = write(&mut writer, series, [reading(5, 1.0), reading(5, 2.0)]);
        times.extend(segments[0].readings.iter().map(|reading| reading.time.duration_since(at(5)).as_micros()));
    }
    assert_eq!(times, [0, 1, 2, 3]);
}

#[test]
fn a_reading_from_before_the_newest_is_flagged_late() {
    let directory = tempfile::tempdir().unwrap();
    let mut writer = Writer::open(directory.path()).unwrap();
    let series = writer.series("rig", "dial").unwrap();
    let timed = [10, 5, 11].map(|ms| Reading { device_time: Some(at(ms)), ..reading(ms, 0.0) });
    let segments = write(&mut writer, series, timed);
    assert_eq!(segments[0].readings.iter().map(|r| r.flags.has(Flags::LATE)).collect::<Vec<_>>(), [false, true, false]);
}

#[test]
fn a_second_writer_is_refused_until_the_first_is_gone() {
    let directory = tempfile::tempdir().unwrap();
    let first = Writer::open(directory.path()).unwrap();
    assert!(matches!(Writer::open(directory.path()), Err(Error::InUse(_))));
    drop(first);
    assert!(Writer::open(directory.path()).is_ok());
}

#[test]
fn a_newer_format_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    drop(Writer::open(directory.path()).unwrap());
    let connection = rusqlite::Connection::open(schema::file_in(directory.path())).unwrap();
    connection.pragma_update(None, "user_version", 99).unwrap();
    assert!(matches!(Writer::open(directory.path()), Err(Error::TooNew { found: 99, .. })));
    assert!(matches!(Reader::open(directory.path()), Err(Error::TooNew { found: 99, .. })));
}

#[test]
fn notes_are_visited_from_the_last_key_within_their_prefix() {
    let directory = tempfile::tempdir().unwrap();
    let mut writer = Writer::open(directory.path()).unwrap();
    let notes = ["a/1", "b/1", "b/2", "b/3", "c/1"].map(|key| (key.to_owned(), Some(key.to_owned()))).to_vec();
    writer.commit(&Change { notes, ..Change::default() }).unwrap();
    let visited = |before| {
        let mut values = Vec::new();
        let collect = |value: &str| {
            values.push(value.to_owned());
            true
        };
        Reader::open(directory.path()).unwrap().visit_notes("b/", before, collect).unwrap();
        values
    };
    assert_eq!(visited(None), ["b/3", "b/2", "b/1"]);
    assert_eq!(visited(Some("b/2")), ["b/1"]);
}

#[test]
fn what_is_staged_is_seen_only_after_the_next_commit_and_comes_before_it() {
    let directory = tempfile::tempdir().unwrap();
    let mut writer = Writer::open(directory.path()).unwrap();
    let (series, reader) = (writer.series("oed-1", "dial").unwrap(), Reader::open(directory.path()).unwrap());
    let change = |seconds: std::ops::Range<i64>, cursor: &str| {
        let time = |second| Timestamp::from_second(1_800_000_000 + second).unwrap();
        let reading = |n| Reading {
            time: time(n),
            received: time(n),
            device_time: None,
            raw: n as f64,
            era: 0,
            flags: Flags::default(),
        };
        let notes = vec![("cursor".to_owned(), Some(cursor.to_owned()))];
        Change { readings: seconds.map(|n| (series, reading(n))).collect(), notes, ..Change::default() }
    };
    let stored = |from: i64| -> Vec<_> {
        let times = Timestamp::from_second(1_800_000_000 + from).unwrap()..=Timestamp::MAX;
        reader.scan(series, times).map(|item| item.map(|(number, reading)| (number, reading.raw)).unwrap()).collect()
    };
    writer.stage(change(0..100, "first"));
    assert_eq!(writer.stage(change(100..200, "second"))[0].first, 100);
    assert!(stored(0).is_empty() && reader.note("cursor").unwrap().is_none());
    writer.commit(&Change { notes: Vec::new(), ..change(200..201, "") }).unwrap();
    assert_eq!((writer.has_staged(), reader.note("cursor").unwrap().as_deref()), (false, Some("second")));
    for from in [0, 150] {
        assert_eq!(stored(from), (from..201).map(|n| (n as u64, n as f64)).collect::<Vec<_>>());
    }
}
