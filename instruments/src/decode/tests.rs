use std::sync::LazyLock;

use proptest::prelude::*;

use super::*;
use crate::message::Clock;
use crate::testing::{decode, format, message, seeded, show};

/// A source's keys, and what it makes of each line. A rejection is matched by a part of its reason.
const SAMPLES: &[(&str, &[(&str, &str)])] = &[
    (
        "format = 'mitutoyo'",
        &[
            ("01A-001.2340", "1=-1.234"),
            ("02A+0012.34", "2=12.34"),
            ("911", "! off or unplugged"),
            ("912", "! bad data"),
            ("1A-001.2340", "! does not match"),
            ("01A-0.1.2340", "! not a number"),
        ],
    ),
    (
        "format = 'mw'",
        &[
            ("2 MW-00088.29 mm", "2=-88.29 mm"),
            ("2 MW+003.4760 inch", "2=3.476 in"),
            ("3 TO 999999.99 mm", "! timed out"),
        ],
    ),
    ("format = 'counter'", &[("7682,    -1.893,   MM,01", "1=-1.893 mm"), ("7683,   0.0745,   IN,04", "4=0.0745 in")]),
    (
        "format = 'gagemux'",
        &[
            ("001, -1.2340, NRM, 01", "1=-1.234"),
            ("002,   12.7000, NRM, 04", "4=12.7"),
            ("003, 1.2340, MAX, 01", "! maximum"),
        ],
    ),
    (
        "format = 'ohaus'",
        &[
            ("     192.21 g", "value=192.21 g"),
            ("       0.01 g ?", "value=0.01 g"),
            ("     -12.73 g    ?", "value=-12.73 g"),
            ("     176.30 g ? 00:00:15", "value=176.3 g"),
            ("     192.08 g   00:00:30", "value=192.08 g"),
            ("-   1.250 kg   ?NET", "value=-1.25 kg"),
            ("      1.250 kg     G", "value=1.25 kg"),
            ("       12.5 N      N", "value=12.5 N"),
            ("      1.250 kg     T", "! tare"),
            ("     207.80 g TOTAL", "! total"),
            ("Err 8.4", "! does not match"),
        ],
    ),
    ("format = 'a-and-d-balance'", &[("ST,+001234.5  g", "value=1234.5 g"), ("QT,+00012345 PC", "! does not match")]),
    (
        // The first line and the overload are the A12 manual's own.
        "format = 'yaohua-a12'",
        &[
            ("WG004.139kg3D", "value=4.139 kg"),
            ("WN-04.139kg29", "value=-4.139 kg"),
            ("WG004139 kg33", "value=4139 kg"),
            ("WG004.189kg3D", "! checksum"),
            ("         OL23", "! overloaded"),
            ("         LO23", "! underloaded"),
            ("=000.3000", "! digit_order"),
        ],
    ),
    (
        "format = 'sylvac'",
        &[
            ("+012.345", "value=12.345"),
            (" 012.345", "value=12.345"),
            ("-000.020", "value=-0.02"),
            ("12.345", "! does not match"),
            ("ERR3", "! an error"),
            ("SY233.1", "! identification"),
        ],
    ),
    (
        "format = 'a-and-d'",
        &[
            ("ST,GS,+00123.4kg", "value=123.4 kg"),
            ("US,NT,-00123,4kN", "value=-123.4 kN"),
            ("ST,G ,+01234.5kg", "value=1234.5 kg"),
            ("ST,N ,-01234.5 t", "value=-1234.5 t"),
            ("ST,T ,+01234.5kg", "! tare"),
            ("OL,GS,+     . kg", "! overloaded"),
            ("HD,GS,+00123.4kg", "! held"),
            ("ST,TR,+00123.4kg", "! tare"),
        ],
    ),
    (
        "format = 'mt-sics'",
        &[
            ("S S     100.00 g", "value=100 g"),
            ("S D      -0.25 g", "value=-0.25 g"),
            ("S I", "! busy"),
            ("S +", "! overloaded"),
            ("S -", "! underloaded"),
            ("ES", "! did not accept"),
        ],
    ),
    (
        "format = 'yaohua'\ndigit_order = 'reversed'",
        &[("=000.3000", "value=3"), ("=005.210-", "value=-12.5"), ("=00.3000", "! 8 characters")],
    ),
    ("format = 'yaohua'\ndigit_order = 'forward'", &[("=000.3000", "value=0.3")]),
    (
        "format = 'adam'",
        &[
            (
                ">+7.2111+7.2567-0.0012+00.500       +1.0000+2.0000+3.0000",
                "0=7.2111 1=7.2567 2=-0.0012 3=0.5 5=1 6=2 7=3",
            ),
            (">+7.2111+7.256", "! 8 signed values"),
            ("?01", "! refused"),
        ],
    ),
    (
        "format = 'arduino'",
        &[
            ("12.5", "value=12.5"),
            ("1, 2.5,", "1=1 2=2.5"),
            ("load:0.42,disp: 1.27", "load=0.42 disp=1.27"),
            ("load:ovf\tdisp:1.27", "disp=1.27"),
            (r#"{"load":nan,"disp":1.27}"#, "disp=1.27"),
            ("Calibration value: 696.00", "! not a number"),
            ("Ready in 5", "! not a number"),
            ("nan", "! no value"),
            ("ovf", "! no value"),
            ("8388607", "! no value"),
        ],
    ),
    (
        "format = 'arduino'\ncolumns = ['millis', 'load', 'disp']\nuptime = 'millis'",
        &[("1000,0.42,1.27", "load=0.42 disp=1.27"), ("696.00", "! 1 columns"), ("millis,load,disp", "! not a number")],
    ),
    (
        "format = 'tasmota'",
        &[
            (r#"{"Time":"2023-09-04T19:03:57","HX711":{"Weight":0.5}}"#, "HX711.Weight=0.5"),
            (r#"{"Time":"2023-09-04T19:03:57","HX711":{"Weight":null}}"#, "! no value"),
        ],
    ),
    (
        "format = 'esphome'",
        &[("-3.25", "value=-3.25"), ("nan", "! no value"), ("None", "! no value"), ("ON", "! not a number")],
    ),
    (
        "format = 'json'\nsequence = 'seq'\nsignal = 'event'",
        &[
            (r#"{"seq": 17, "load": 0.42, "dial": [1, "2.5"], "note": "ok"}"#, "load=0.42 dial.0=1 dial.1=2.5"),
            ("\u{feff}{\"load\": NaN, \"dial\": 1}\0", "dial=1"),
            ("7", "value=7"),
            (r#"{"event": "START"}"#, "Start"),
            (r#"{"event": "end", "load": 2}"#, "load=2 End"),
            (r#"{"seq": 18, "event": "idle"}"#, "! no value"),
            (r#"{"load": 1e999}"#, "! not JSON"),
            (r#"{"load": 0.4"#, "! not JSON"),
        ],
    ),
    (
        "format = 'json'\ndevice = 'id'",
        &[(r#"{"id":"cbr-1","load":2}"#, "cbr-1/load=2"), (r#"{"load":2}"#, "! no `id`")],
    ),
    (
        "format = 'telegraf'\ndevice = 'rig'",
        &[(
            r#"{"fields":{"load":2},"name":"cbr","tags":{"rig":"a","bay":"3"},"timestamp":1700000000}"#,
            "a/cbr.load=2",
        )],
    ),
    (
        "format = 'line-protocol'",
        &[
            (
                r#"my\ rig,bay=3 load=0.42,count=7i,note="a, b=c",on=t 1700000000000000000"#,
                "my rig.load=0.42 my rig.count=7",
            ),
            ("cbr load=1", "cbr.load=1"),
            ("cbr load", "! not line protocol"),
        ],
    ),
    (
        "format = 'delimited'\ndelimiter = ';'\ncolumns = ['_', 'load', 'dial']",
        &[("12:00; 0,42;\"1,27\"", "load=0.42 dial=1.27"), ("12:00;;1", "dial=1"), ("12:00;0,4x;1", "! `load` is not")],
    ),
    (
        r"format = 'pattern'
          pattern = 'CH(?<channel>\d+) (?<value>\S+) (?<unit>\w+)'",
        &[("CH03 -1.5 KN", "3=-1.5 kN"), ("was CH03 -1.5 kN", "! does not match")],
    ),
];

static FORMATS: LazyLock<Vec<Format>> = LazyLock::new(|| SAMPLES.iter().map(|(keys, _)| format(keys)).collect());

fn decoder(keys: &str) -> Decoder {
    Decoder::new("s".into(), format(keys))
}

fn shown(decoder: &mut Decoder, payload: &str) -> Vec<String> {
    decode(decoder, payload.as_bytes()).iter().map(show).collect()
}

fn stream<'a>(format: &Format, reads: impl IntoIterator<Item = &'a [u8]>) -> Vec<Frame> {
    let (mut splitter, mut decoder) = (Splitter::new(&format.syntax), Decoder::new("s".into(), format.clone()));
    let mut pieces: Vec<_> = reads.into_iter().flat_map(|bytes| splitter.feed(bytes)).collect();
    pieces.extend(splitter.flush());
    let mut frames = Vec::new();
    pieces.into_iter().for_each(|piece| decoder.piece(piece, "", &mut frames));
    frames
}

#[test]
fn every_format_reads_its_samples_and_refuses_what_is_not_a_reading() {
    for ((keys, samples), format) in SAMPLES.iter().zip(&*FORMATS) {
        for (line, expected) in *samples {
            let frames = stream(format, [line.as_bytes(), b"\r\n\r\n"]);
            let [frame] = frames.as_slice() else { panic!("{keys}: {line} gave {frames:?}") };
            let got = show(frame);
            let agrees =
                expected.strip_prefix("! ").map_or(got == *expected, |part| got.starts_with('!') && got.contains(part));
            assert!(agrees, "{keys}: {line} gave {got}, not {expected}");
            assert_eq!(frame.bytes, line.as_bytes());
        }
    }
}

#[test]
fn yaohua_frames_need_no_line_ending() {
    let frames = stream(&format("format = 'yaohua'\ndigit_order = 'reversed'"), [&b"000=000.3000=00"[..], b"5.4000"]);
    assert_eq!(
        frames.iter().map(show).collect::<Vec<_>>(),
        ["! not `=` and 8 characters, nor a checked frame", "value=3", "value=4.5"]
    );
}

/// The checksums are from Python: `reduce(xor, b"+0012342")` and so on.
#[test]
fn yaohua_frames_between_stx_and_etx_are_checked() {
    let bytes = b"\x02+00123421D\x03\x02-001234019\x03\x02+00123441B\x03\x02+00923421D\x03";
    for keys in ["format = 'yaohua-a9'", "format = 'yaohua'\ndigit_order = 'reversed'"] {
        let frames = stream(&format(keys), bytes.chunks(5));
        assert_eq!(
            Vec::from_iter(frames.iter().map(show)),
            ["value=12.34", "value=-1234", "value=0.1234", "! its checksum is wrong"]
        );
    }
}

#[test]
fn seven_bits_with_even_parity_are_read_through_a_port_set_to_eight() {
    let mut sent = b"ST,+001234.5  g\r\n".repeat(2);
    sent.iter_mut().for_each(|byte| *byte |= (byte.count_ones() as u8 % 2) << 7);
    // The second `1` loses a bit.
    sent[23] ^= 1;
    let frames = stream(&format("format = 'a-and-d'"), [sent.as_slice()]);
    assert!(show(&frames[0]) == "value=1234.5 g" && show(&frames[1]).starts_with("! not text"), "{frames:?}");
}

#[test]
fn a_gauge_switched_to_inches_is_refused_until_switched_back() {
    let lines = shown(&mut decoder("format = 'mitutoyo'"), "01A+0001.270\r02A+00001.27\r01A+00.05000\r01A+0001.271");
    assert_eq!([&lines[0], &lines[1], &lines[3]], ["1=1.27", "2=1.27", "1=1.271"]);
    assert!(lines[2].starts_with("! field 1 shows 5 decimals, not 3: press in/mm"), "{}", lines[2]);

    let pinned = shown(&mut decoder("format = 'mitutoyo'\ndecimals = { 1 = 3 }"), "01A+00.05000\r01A+0001.271");
    assert!(pinned[0].starts_with('!') && pinned[1] == "1=1.271", "{pinned:?}");
}

#[test]
fn a_payload_may_hold_a_batch() {
    let mut json = decoder("format = 'json'");
    assert_eq!(shown(&mut json, r#"[{"a":1},{"a":2}]"#), ["a=1", "a=2"]);
    assert_eq!(shown(&mut json, "{\"a\":1}\r\n{\"a\":2}\r\n"), ["a=1", "a=2"]);
    assert_eq!(shown(&mut json, "{\n \"a\": {\n  \"b\": 1\n }\n}\n"), ["a.b=1"]);
    assert_eq!(shown(&mut json, " \n"), [""; 0]);
    let metrics = r#"{"metrics":[{"name":"m","fields":{"a":1}},{"name":"m","fields":{"a":2}}]}"#;
    assert_eq!(shown(&mut decoder("format = 'telegraf'"), metrics), ["m.a=1", "m.a=2"]);
}

#[test]
fn device_times_are_read_in_every_form() {
    // `date -u -d @1693829037` gives 2023-09-04 12:03:57, which is 19:03:57 in Jakarta.
    let cases = [
        ("1693829037", "2023-09-04T12:03:57Z"),
        ("1693829037.25", "2023-09-04T12:03:57.25Z"),
        ("1693829037123", "2023-09-04T12:03:57.123Z"),
        ("\"1693829037123456\"", "2023-09-04T12:03:57.123456Z"),
        ("1693829037123456789", "2023-09-04T12:03:57.123456789Z"),
        ("\"2023-09-04T20:03:57+08:00\"", "2023-09-04T12:03:57Z"),
        ("\"2023-09-04 19:03:57\"", "2023-09-04T12:03:57Z"),
    ];
    let mut tasmota = decoder("format = 'tasmota'\ntime_zone = 'Asia/Jakarta'");
    let mut clock =
        |time: &str| message(decode(&mut tasmota, format!(r#"{{"Time":{time},"a":1}}"#).as_bytes()).remove(0)).clock;
    for (sent, expected) in cases {
        assert_eq!(clock(sent), Clock::Calendar(expected.parse().unwrap()), "{sent}");
    }
    for nonsense in ["\"soon\"", "1e300", "-1e300", "null"] {
        assert_eq!(clock(nonsense), Clock::Unreadable, "{nonsense}");
    }
}

#[test]
fn a_clocks_zone_may_be_a_fixed_offset() {
    let mut tasmota = decoder("format = 'tasmota'\ntime_zone = '+01:00'");
    let clock = message(decode(&mut tasmota, br#"{"Time":"2023-09-04T13:03:57","a":1}"#).remove(0)).clock;
    assert_eq!(clock, Clock::Calendar("2023-09-04T12:03:57Z".parse().unwrap()));
}

#[test]
fn frames_beyond_the_limits_are_refused_and_the_stream_goes_on() {
    let frames = stream(&format("format = 'number'"), [&vec![b'7'; 3 * MAX_LINE_BYTES][..], b"\n5\n"]);
    assert_eq!(frames.iter().map(show).collect::<Vec<_>>(), ["! longer than the limit of 65536 bytes", "value=5"]);
    assert_eq!(frames[0].bytes.len(), KEPT_BYTES);

    let mut json = decoder("format = 'json'");
    let nested = |depth| format!("{}1{}", r#"{"a":"#.repeat(depth), "}".repeat(depth));
    assert!(shown(&mut json, &nested(32))[0].ends_with("a.a=1"));
    assert_eq!(shown(&mut json, &nested(33)), ["! JSON nested deeper than the limit of 32 levels"]);
    assert!(shown(&mut json, &"[".repeat(100_000))[0].contains("recursion limit"));
    assert!(shown(&mut json, &format!(r#"{{"{}":[1,2]}}"#, "k".repeat(300)))[0].contains("name is longer"));
}

/// What is decoded also goes to a timekeeper, which does arithmetic on its times and numbers.
#[test]
fn fuzzing_gives_finite_values_or_a_reason() {
    let timed = [
        ("format = 'json'\nsequence = 'seq'\ntime = 't'", r#"{"seq":1,"t":1693829037.25,"a":{"b":[1.5,2]}}"#),
        ("format = 'json'\nsequence = 'seq'\ntime = 'ms'\ntime_unit = 'ms'", r#"{"seq":7,"ms":1200,"a":1}"#),
        ("format = 'json'\ntime = 'ms'\ntime_unit = 's'", r#"[{"ms":1200,"a":1},{"ms":1201,"a":2}]"#),
        ("format = 'tasmota'", r#"{"Time":"2023-09-04T13:03:57","a":1}"#),
        ("format = 'yaohua-a9'", "\x02+00123421D\x03"),
    ];
    let lines = |(keys, samples): &(&'static str, &[(&str, &str)])| {
        (*keys, samples.iter().map(|(line, _)| format!("{line}\r\n")).collect())
    };
    let all = SAMPLES.iter().map(lines).chain(timed.map(|(keys, line)| (keys, format!("{line}\n").repeat(3))));
    let (formats, seeds): (Vec<_>, Vec<_>) = all.map(|(keys, text)| (format(keys), text.into_bytes())).unzip();
    let mut timekeepers: Vec<_> = formats.iter().map(|_| crate::Timekeeper::default()).collect();
    let mut now = jiff::Timestamp::constant(1_693_829_037, 0);
    crate::mutation::fuzz("wire", 2000, &seeds, |index, bytes| {
        let mut frames = stream(&formats[index], bytes.chunks(7));
        frames.extend(decode(&mut Decoder::new("s".into(), formats[index].clone()), bytes));
        for frame in frames {
            match frame.content {
                Content::Message(message) => {
                    assert!(message.values.iter().all(|(_, value)| value.is_finite()));
                    now += jiff::SignedDuration::from_millis(10);
                    timekeepers[index].admit(&message, now);
                }
                Content::Rejected { reason } => assert!(!reason.is_empty()),
            }
        }
    });
}

/// A format, and its samples mixed with line endings, damage and arbitrary bytes.
fn traffic() -> impl Strategy<Value = (usize, Vec<u8>)> {
    (0..SAMPLES.len()).prop_flat_map(|index| {
        let line = prop::sample::select(SAMPLES[index].1).prop_map(|(line, _)| format!("{line}\r\n").into_bytes());
        let damaged = (line.clone(), any::<prop::sample::Index>(), any::<u8>()).prop_map(|(mut line, at, byte)| {
            *at.get_mut(&mut line) = byte;
            line
        });
        let part =
            prop_oneof![line, damaged, prop::collection::vec(any::<u8>(), 0..24), ".{0,12}\n".prop_map(Vec::from)];
        (Just(index), prop::collection::vec(part, 0..24).prop_map(|parts| parts.concat()))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, ..seeded() })]

    #[test]
    fn where_the_reads_fall_changes_nothing((index, bytes) in traffic(), sizes in prop::collection::vec(1..40_usize, 1..8)) {
        let (mut rest, mut sizes) = (bytes.as_slice(), sizes.iter().cycle());
        let reads = std::iter::from_fn(|| rest.split_off(..rest.len().min(*sizes.next()?)).filter(|read| !read.is_empty()));
        prop_assert_eq!(stream(&FORMATS[index], reads), stream(&FORMATS[index], [bytes.as_slice()]));
    }

    #[test]
    fn any_bytes_give_finite_values_or_a_reason((_, bytes) in traffic(), index in 0..SAMPLES.len()) {
        let mut frames = stream(&FORMATS[index], [bytes.as_slice()]);
        frames.extend(decode(&mut Decoder::new("s".into(), FORMATS[index].clone()), &bytes));
        for frame in frames {
            match frame.content {
                Content::Message(message) => {
                    prop_assert!(!message.values.is_empty() || message.signal.is_some());
                    prop_assert!(message.values.iter().all(|(_, value)| value.is_finite()));
                }
                Content::Rejected { reason } => prop_assert!(!reason.is_empty()),
            }
        }
    }

    #[test]
    fn noise_does_not_spoil_the_next_line((index, noise) in traffic()) {
        // Noise that happens to be a reading would rightly set a gauge's decimals.
        let format = Format { decimals: None, ..FORMATS[index].clone() };
        let (line, expected) = SAMPLES[index].1[0];
        let frames = stream(&format, [noise.as_slice(), b"\n", line.as_bytes(), b"\n"]);
        prop_assert_eq!(show(frames.last().unwrap()), expected);
    }
}
