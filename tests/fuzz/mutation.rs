//! A mutation fuzzer that the tests of several crates include. It has no coverage feedback, and starts from sound inputs.
//!
//! A run is short and always the same, unless `LEMPUNG_FUZZ_SECONDS` asks for a long one. That takes its seed from
//! `LEMPUNG_FUZZ_SEED`, and keeps the input that it is trying in a file, so that a hang or an abort leaves it behind.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

const SEED: u64 = 2812;
const MOST_EDITS: usize = 6;
/// Each is put in the place of a number. They are the edges of the types and calendars that numbers are read into.
const NUMBERS: &str = "0 -0 -1 0.5 1,5 1.000 1e-320 1e12 1e308 -1e308 1e999 NaN inf 255 256 9999 65535 65536 1048577 \
    2147483648 4294967295 4294967296 253402300800 9223372036854775807 -9223372036854775808 18446744073709551615 \
    18446744073709551616 99999999999999999999999999999999999999999 1/0 00:00 99:99:99 9999-12-31T23:59:59Z 31/02/0000";
/// Each is put in anywhere.
const SIGNS: &str = "\0\t\n\r \"#'()+,-./:;<=>[\\]{|}eé−½²İß\u{a0}\u{feff}\u{1f9ea}";

/// SplitMix64 (Steele, Lea and Flood, 2014), so that a seed means the same with every version of every library.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound.max(1) as u64) as usize
    }

    /// Mostly a short run of `bytes`.
    fn span(&mut self, bytes: &[u8]) -> std::ops::Range<usize> {
        let (start, longest) = (self.below(bytes.len() + 1), [2, 8, 40, 400][self.below(4)]);
        start..(start + self.below(longest) + 1).min(bytes.len())
    }
}

/// Hands `check` the index of one of `seeds` and a damaged copy of it, `cases` times in a short run.
pub fn fuzz(name: &str, cases: usize, seeds: &[Vec<u8>], mut check: impl FnMut(usize, &[u8])) {
    let number = |variable| std::env::var(variable).ok().map(|text| text.parse::<u64>().expect(variable));
    let (length, started) = (number("LEMPUNG_FUZZ_SECONDS").map(Duration::from_secs), Instant::now());
    let mut random = Random(number("LEMPUNG_FUZZ_SEED").unwrap_or(SEED));
    let file = std::env::temp_dir().join(format!("lempung-fuzz-{name}-{}", std::process::id()));
    let (mut done, mut slowest) = (0, Duration::ZERO);
    while length.map_or(done < cases, |length| started.elapsed() < length) {
        let index = random.below(seeds.len());
        let mut input = seeds[index].clone();
        for _ in 0..=random.below(MOST_EDITS) * random.below(2) {
            edit(&mut input, &seeds[random.below(seeds.len())], &mut random);
        }
        length.iter().for_each(|_| std::fs::write(&file, &input).unwrap());
        let begun = Instant::now();
        if catch_unwind(AssertUnwindSafe(|| check(index, &input))).is_err() {
            std::fs::write(&file, &input).unwrap();
            panic!("case {done}, made from the input at {index}, is in {}", file.display());
        }
        (done, slowest) = (done + 1, slowest.max(begun.elapsed()));
    }
    std::fs::remove_file(&file).ok();
    println!("{name}: {done} cases, of which the slowest took {slowest:.1?}");
}

fn edit(input: &mut Vec<u8>, other: &[u8], random: &mut Random) {
    let span = random.span(input);
    let (at, place) = (span.start, span.start..span.start);
    let around = |is_within: fn(&u8) -> bool, at: usize| {
        let (before, after) = input.split_at(at);
        at - before.iter().rev().take_while(|byte| is_within(byte)).count()
            ..at + after.iter().take_while(|byte| is_within(byte)).count()
    };
    let line = around(|byte| *byte != b'\n', at);
    let (replaced, new): (_, Vec<u8>) = match random.below(12) {
        0 => (at..(at + 1).min(input.len()), vec![random.below(256) as u8]),
        1 => (span.clone(), vec![[0, 0x7f, 0x80, 0xff][random.below(4)]; span.len()]),
        2 => (span, Vec::new()),
        3 => (place, input[span].repeat([1, 2, 300][random.below(3)])),
        4 => (span, other[random.span(other)].to_vec()),
        5 => (at..input.len(), Vec::new()),
        6 => (line, Vec::new()),
        7 => (line.start..line.start, [&input[line], b"\n"].concat().repeat([1, 20][random.below(2)])),
        8 => (place, SIGNS.chars().nth(random.below(SIGNS.chars().count())).unwrap().to_string().into()),
        _ => {
            let digit = input[at..].iter().position(u8::is_ascii_digit).map_or(at, |after| at + after);
            let numbers: Vec<_> = NUMBERS.split(' ').collect();
            (around(|byte| byte.is_ascii_digit() || *byte == b'.', digit), numbers[random.below(numbers.len())].into())
        }
    };
    input.splice(replaced, new);
}
