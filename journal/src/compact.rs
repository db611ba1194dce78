//! A short and quick encoding of segments, for readings that have yet to be sealed. Each is written to the disk twice
//! before then, so its size decides how fast the disk wears.
//!
//! Numbers are varints. A segment is its series, first number and count, a form, its stamps and its values:
//!
//! - The form is twice the number of decimals that all its values have, plus one if it has the stamps of the segment
//!   before it, as a device's channels do.
//! - The stamps are four columns: times, the two offsets, and marks. A column is a flag for whether it is constant, and
//!   then its steps from the previous value; the first is from the first value of the previous segment.
//! - The values are one such column, of whole numbers of their last decimal, or else of the bits of each.

use crate::reading::{Packed, Segment, SeriesId};

/// Instruments send decimals, and these are the powers of ten that a float holds exactly.
const SCALES: [f64; 10] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
const AS_BITS: usize = SCALES.len();
/// No commit holds nearly as many. It keeps a damaged count from filling memory.
const MOST_READINGS: u64 = 1 << 24;

type Stamp = [i64; 4];

pub(crate) fn encode<'a>(segments: impl IntoIterator<Item = &'a Segment<Packed>>, bytes: &mut Vec<u8>) {
    let mut last_stamps: Vec<Stamp> = Vec::new();
    for Segment { series, first, readings } in segments {
        let stamps: Vec<Stamp> = readings.iter().map(stamp_of).collect();
        let (decimals, values) = whole_numbers(readings);
        let form = 2 * decimals + usize::from(stamps == last_stamps);
        [series.0.into(), *first, readings.len() as u64, form as u64].into_iter().for_each(|number| put(bytes, number));
        if stamps != last_stamps {
            for (index, from) in last_stamps.first().copied().unwrap_or_default().into_iter().enumerate() {
                put_column(bytes, from, stamps.iter().filter_map(|stamp| stamp.get(index).copied()));
            }
        }
        put_column(bytes, 0, values.iter().copied());
        last_stamps = stamps;
    }
}

/// Nothing, if the bytes are damaged.
pub(crate) fn decode(mut bytes: &[u8]) -> Option<Vec<Segment<Packed>>> {
    let (bytes, mut segments, mut stamps) = (&mut bytes, Vec::new(), Vec::<Stamp>::new());
    let mut room = MOST_READINGS;
    while !bytes.is_empty() {
        let (series, first) = (SeriesId(take(bytes)?.try_into().ok()?), take(bytes)?);
        let (count, form) = (take(bytes)?, usize::try_from(take(bytes)?).ok()?);
        room = room.checked_sub(count)?;
        let count = usize::try_from(count).ok()?;
        if form % 2 == 0 {
            let [a, b, c, d] = stamps.first().copied().unwrap_or_default().map(|from| take_column(bytes, from, count));
            stamps = a?.into_iter().zip(b?).zip(c?).zip(d?).map(|(((a, b), c), d)| [a, b, c, d]).collect();
        }
        if stamps.len() != count || form / 2 > AS_BITS {
            return None;
        }
        let raw =
            |value: i64| SCALES.get(form / 2).map_or(f64::from_bits(value.cast_unsigned()), |by| value as f64 / by);
        let packed = |(&[time, received_offset, device_offset, marks], value): (&Stamp, i64)| Packed {
            time,
            received_offset,
            device_offset,
            raw: raw(value),
            marks: marks.cast_unsigned(),
        };
        let readings = stamps.iter().zip(take_column(bytes, 0, count)?).map(packed).collect();
        segments.push(Segment { series, first, readings });
    }
    Some(segments)
}

fn stamp_of(reading: &Packed) -> Stamp {
    [reading.time, reading.received_offset, reading.device_offset, reading.marks.cast_signed()]
}

/// The fewest decimals with which every value reads back bit for bit, and the values in units of the last.
fn whole_numbers(readings: &[Packed]) -> (usize, Vec<i64>) {
    let scaled = |(decimals, scale): (usize, &f64)| {
        let whole = |reading: &Packed| {
            Some((reading.raw * scale).round() as i64)
                .filter(|whole| (*whole as f64 / scale).to_bits() == reading.raw.to_bits())
        };
        Some((decimals, readings.iter().map(whole).collect::<Option<_>>()?))
    };
    let bits = || (AS_BITS, readings.iter().map(|reading| reading.raw.to_bits().cast_signed()).collect());
    SCALES.iter().enumerate().find_map(scaled).unwrap_or_else(bits)
}

fn put_column(bytes: &mut Vec<u8>, mut last: i64, values: impl Iterator<Item = i64> + Clone) {
    let is_constant = values.clone().min() == values.clone().max();
    bytes.push(is_constant.into());
    for value in values.take(if is_constant { 1 } else { usize::MAX }) {
        let step = value.wrapping_sub(std::mem::replace(&mut last, value));
        // Zigzag: small steps of either sign become small numbers.
        put(bytes, (step << 1 ^ step >> 63).cast_unsigned());
    }
}

fn take_column(bytes: &mut &[u8], mut last: i64, count: usize) -> Option<Vec<i64>> {
    let is_constant = take(bytes)? == 1;
    let next = |index| {
        if index == 0 || !is_constant {
            let zigzag = take(bytes)?;
            last = last.wrapping_add((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed());
        }
        Some(last)
    };
    (0..count).map(next).collect()
}

fn put(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

fn take(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn bits(segments: &[Segment<Packed>]) -> Vec<String> {
        let of_segment = |segment: &Segment<Packed>| {
            let readings: Vec<_> = segment.readings.iter().map(|each| (stamp_of(each), each.raw.to_bits())).collect();
            format!("{:?} {} {readings:?}", segment.series, segment.first)
        };
        segments.iter().map(of_segment).collect()
    }

    fn any_segment() -> impl Strategy<Value = Segment<Packed>> {
        let number = || prop_oneof![Just(0), any::<i64>()];
        let raw = prop_oneof![
            (-9999..9999).prop_map(|n| f64::from(n) / 1000.0),
            any::<u64>().prop_map(f64::from_bits),
            Just(-0.0)
        ];
        let reading = (number(), number(), number(), raw, number()).prop_map(
            |(time, received_offset, device_offset, raw, marks)| Packed {
                time,
                received_offset,
                device_offset,
                raw,
                marks: marks.cast_unsigned(),
            },
        );
        (any::<u32>(), any::<u64>(), prop::collection::vec(reading, 0..4))
            .prop_map(|(series, first, readings)| Segment { series: SeriesId(series), first, readings })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn every_bit_comes_back_and_damage_causes_no_panic(
            mut segments in prop::collection::vec(any_segment(), 1..4), (place, byte) in any::<(usize, u8)>(),
        ) {
            segments.push(Segment { series: SeriesId(7), ..segments.last().unwrap().clone() });
            let mut bytes = Vec::new();
            encode(&segments, &mut bytes);
            prop_assert_eq!(bits(&decode(&bytes).unwrap()), bits(&segments));
            let place = place % bytes.len();
            bytes[place] = byte;
            decode(&bytes);
        }
    }

    #[test]
    fn a_second_of_a_rigs_four_channels_takes_under_four_bytes_a_reading() {
        let channel = |series: u32| {
            let reading = |n: u32| Packed {
                time: 1_800_000_000_000_000 + i64::from(n) * 100_000,
                received_offset: 0,
                device_offset: 0,
                raw: f64::from(12_345 + n % 3) / 1000.0,
                marks: 3 << 32,
            };
            Segment { series: SeriesId(series), first: 1_000_000, readings: (0..10).map(reading).collect() }
        };
        let mut bytes = Vec::new();
        encode(&[1, 2, 3, 4].map(channel), &mut bytes);
        assert!(bytes.len() < 4 * 40, "{}", bytes.len());
    }
}
