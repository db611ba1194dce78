//! Where a frame's two gauges count from, and which way they run.

use super::clean::{starts_wild, without_spikes};
use super::statistics::noise;
use super::{Curve, FEW_SPIKES, LOGGED_ROWS, ROWS_TO_JUDGE_NOISE, quantile};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::{Line, Point};
use crate::quantity::{Force, Length};

const ZERO_ASSUMED: Code = Code::note("loading-zero-assumed");
const TARED: Code = Code::note("load-tared");
const MAY_BE_REAL: Code = Code::warning("triaxial-starts-loaded");

/// A first load above this share of the rise that follows is worth a word.
const NOTABLE_TARE: f64 = 0.1;
/// Over one part in this many of its record, any curve is straight.
const OPENING_PARTS: usize = 500;

/// What a load at the first reading is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tare {
    /// The gauge's zero.
    Taken,
    /// Taken as that, though the specimen may have been consolidated under it.
    Doubtful,
    /// Real: the caller adds it back.
    Kept,
}

/// The zeros and directions of a travel gauge and a load gauge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Datum {
    travel_zero: Length,
    travel_sign: f64,
    load_zero: Force,
    load_sign: f64,
    /// The readings begin after the start, which was at zero on both gauges.
    pub lacks_zero_row: bool,
    /// How many readings at the start are not to be used.
    pub skipped: usize,
}

impl Datum {
    /// Both gauges count from the first reading, in the direction they then move: a piston only goes in.
    pub fn of(readings: &[(Length, Force)], place: Place, workings: &mut Workings) -> Option<Self> {
        Self::with_tare(readings, Tare::Taken, place, workings)
    }

    pub fn with_tare(readings: &[(Length, Force)], tare: Tare, place: Place, workings: &mut Workings) -> Option<Self> {
        let loads: Vec<f64> = readings.iter().map(|(_, load)| load.to_kn()).collect();
        let skipped = usize::from(loads.len() >= LOGGED_ROWS && starts_wild(&loads));
        if skipped > 0 {
            workings.report(FEW_SPIKES.at(place).with_count("count", skipped));
        }
        let readings = readings.get(skipped..)?;
        let (travel_zero, load_zero) = (readings.first()?.0, first_load(loads.get(skipped..)?)?);
        let travel = excursion(readings.iter().map(|&(travel, _)| (travel - travel_zero).to_mm()));
        let rise = excursion(readings.iter().map(|&(_, load)| (load - load_zero).to_kn()));
        let sign = |excursion: f64| if excursion < 0.0 { -1.0 } else { 1.0 };
        let as_written = Self {
            travel_zero: Length::ZERO,
            travel_sign: sign(travel),
            load_zero: Force::ZERO,
            load_sign: sign(rise),
            lacks_zero_row: true,
            skipped,
        };
        if as_written.is_under_way(readings) {
            workings.report(ZERO_ASSUMED.at(place));
            return Some(as_written);
        }
        if tare != Tare::Kept && readings.len() > 1 && load_zero.abs().to_kn() > NOTABLE_TARE * rise.abs() {
            let may_be_real = tare == Tare::Doubtful && load_zero.to_kn() * rise > 0.0;
            workings.report(if may_be_real { MAY_BE_REAL } else { TARED }.at(place).with("load", load_zero));
        }
        Some(Self { travel_zero, load_zero, lacks_zero_row: false, ..as_written })
    }

    pub fn travel(&self, reading: Length) -> Length {
        (reading - self.travel_zero) * self.travel_sign
    }

    pub fn load(&self, reading: Force) -> Force {
        (reading - self.load_zero) * self.load_sign
    }

    /// The load that the gauge showed at the zero.
    pub fn tare(&self) -> Force {
        self.load_zero * self.load_sign
    }

    /// Whether a hand-written table starts a reading or so along a curve that comes from zero on both gauges.
    fn is_under_way(&self, readings: &[(Length, Force)]) -> bool {
        let mut moved = readings.iter().map(|&(travel, load)| (self.travel(travel), self.load(load)));
        let Some((x0, y0)) = moved.next().filter(|&(x, y)| x > Length::ZERO && y > Force::ZERO) else { return false };
        let follows = |(x1, y1): (Length, Force)| x0 <= (x1 - x0) * 3.0 && y0 >= (y1 - y0) * (0.2 * (x0 / (x1 - x0)));
        readings.len() < 2 * ROWS_TO_JUDGE_NOISE && moved.next().is_none_or(follows)
    }
}

/// The first load. In a long record the trend of the opening readings gives it with less noise.
fn first_load(loads: &[f64]) -> Option<Force> {
    let by_row: Vec<Point> = loads.iter().enumerate().map(|(row, &load)| (row as f64, load)).collect();
    let first = *loads.first()?;
    let opening = by_row.get(..loads.len() / OPENING_PARTS).filter(|opening| opening.len() > 3);
    let trend = opening.and_then(|opening| Line::fit(Curve::<f64, Force>::PLANE, &without_spikes(opening)));
    // On a steep, quiet start the reading itself is the better guide.
    let doubt = 3.0 * noise(&by_row);
    Some(Force::kn(trend.map_or(first, |trend| trend.y_at(0.0).max(first - doubt).min(first + doubt))))
}

/// The further of the two ways that `changes` go, unmoved by a few wild values.
fn excursion(changes: impl Iterator<Item = f64> + Clone) -> f64 {
    let [low, high] = [0.1, 0.9].map(|share| quantile(changes.clone(), share).unwrap_or(0.0));
    if -low > high { low } else { high }
}
