//! How a channel's raw numbers become values, and how that changes over time.

use jiff::Timestamp;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

/// Noise and zero drift take a healthy sensor this fraction of its range beyond either end.
const RANGE_MARGIN: f64 = 0.02;

/// A channel's unit, range and calibration from some time on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gauge {
    pub since: Timestamp,
    pub unit: String,
    /// The size of `unit` in the base unit of the sheet column that the channel fills, if it fills one.
    pub unit_size: Option<f64>,
    pub range: Option<[f64; 2]>,
    pub calibration: Option<Calibration>,
}

/// What a certificate says. It is valid from its gauge's `since`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Calibration {
    pub certificate: Option<String>,
    /// The unit that the instrument sends, if it is stated.
    pub raw_unit: Option<String>,
    pub valid_until: Option<Date>,
    /// The end of that day in the laboratory's time zone.
    pub expires: Option<Timestamp>,
    pub curve: Curve,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Curve {
    /// Coefficients from the constant term up.
    Polynomial(Vec<f64>),
    /// At least two (raw, value) points, in rising order of raw.
    Table(Vec<[f64; 2]>),
}

impl Gauge {
    /// The value of a raw number, in `unit`.
    pub fn value(&self, raw: f64) -> f64 {
        match self.calibration.as_ref().map(|calibration| &calibration.curve) {
            None => raw,
            Some(Curve::Polynomial(terms)) => terms.iter().rev().fold(0.0, |sum, term| sum * raw + term),
            Some(Curve::Table(points)) => interpolate(points, raw).unwrap_or(f64::NAN),
        }
    }

    /// Whether a raw number lies within the sensor's range and its calibration table.
    pub fn covers(&self, raw: f64) -> bool {
        let within = |number: f64, low: f64, high: f64| {
            let margin = (high - low) * RANGE_MARGIN;
            (low - margin..=high + margin).contains(&number)
        };
        let is_in_table = match self.calibration.as_ref().map(|calibration| &calibration.curve) {
            Some(Curve::Table(points)) => {
                points.first().zip(points.last()).is_some_and(|([low, _], [high, _])| within(raw, *low, *high))
            }
            _ => true,
        };
        let value = self.value(raw);
        is_in_table
            && value.abs() <= lempung_soil::unit::LARGEST_VALUE
            && self.range.is_none_or(|[low, high]| within(value, low, high))
    }

    /// The value for a sheet, in its column's base unit; nothing if the gauge cannot vouch for it.
    pub fn base_value(&self, raw: f64) -> Option<f64> {
        self.unit_size.filter(|_| self.covers(raw)).map(|size| self.value(raw) * size)
    }

    /// Whether its calibration was not valid at `time`.
    pub fn is_lapsed(&self, time: Timestamp) -> bool {
        let has_expired = |calibration: &Calibration| calibration.expires.is_some_and(|end| time >= end);
        self.calibration.as_ref().is_some_and(|calibration| time < self.since || has_expired(calibration))
    }

    /// The unit that the instrument should be sending, if that is known.
    pub fn raw_unit(&self) -> Option<&str> {
        self.calibration.as_ref().map_or(Some(&self.unit), |calibration| calibration.raw_unit.as_deref())
    }

    pub fn certificate(&self) -> Option<&str> {
        self.calibration.as_ref()?.certificate.as_deref()
    }
}

/// The y at `x` on straight lines between points in rising order of x, the outer two being extended.
pub(crate) fn interpolate(points: &[[f64; 2]], x: f64) -> Option<f64> {
    let upper = points.partition_point(|[known, _]| *known < x).max(1).min(points.len().checked_sub(1)?);
    let ([x1, y1], [x2, y2]) = (points.get(upper.checked_sub(1)?)?, points.get(upper)?);
    Some(y1 + (y2 - y1) * (x - x1) / (x2 - x1)).filter(|y| y.is_finite())
}

/// All that a channel has been, oldest first. It outlives the configuration that it came from, so that replacing a
/// certificate in `rigs.toml` does not alter earlier tests.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct History(Vec<Gauge>);

impl History {
    /// The gauge in force at `time`; the first one also stands for all earlier times.
    pub fn at(&self, time: Timestamp) -> Option<&Gauge> {
        self.0.iter().rfind(|gauge| gauge.since <= time).or(self.0.first())
    }

    /// This history under a new configuration, which holds from its first calibration's date or else from `now`.
    pub fn revised(&self, mut configured: Vec<Gauge>, now: Timestamp) -> Self {
        if let [plain @ Gauge { calibration: None, .. }] = configured.as_mut_slice() {
            plain.since = match self.at(now) {
                None => Timestamp::UNIX_EPOCH,
                Some(current) if current.calibration.is_none() && current.unit == plain.unit => current.since,
                Some(_) => now,
            };
        }
        let from = configured.first().map_or(Timestamp::MAX, |gauge| gauge.since);
        Self(self.0.iter().filter(|gauge| gauge.since < from).cloned().chain(configured).collect())
    }

    /// The earliest time from which the two may give different values.
    pub fn differs_from(&self, other: &Self) -> Option<Timestamp> {
        let shared = self.0.iter().zip(&other.0).take_while(|(a, b)| a == b).count();
        let since = [self, other].into_iter().filter_map(|history| Some(history.0.get(shared)?.since)).min()?;
        Some(if shared == 0 { Timestamp::MIN } else { since })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn day(number: i64) -> Timestamp {
        Timestamp::from_second(1_800_000_000 + number * 86_400).unwrap()
    }

    fn plain(unit: &str) -> Gauge {
        Gauge { since: Timestamp::MIN, unit: unit.to_owned(), unit_size: Some(1.0), range: None, calibration: None }
    }

    fn calibrated(since: i64, curve: Curve) -> Gauge {
        let calibration = Calibration {
            certificate: None,
            raw_unit: None,
            valid_until: None,
            expires: Some(day(since + 365)),
            curve,
        };
        Gauge { since: day(since), calibration: Some(calibration), ..plain("kN") }
    }

    fn slope(since: i64, slope: f64) -> Gauge {
        calibrated(since, Curve::Polynomial(vec![0.0, slope]))
    }

    #[test]
    fn curves_give_their_values() {
        assert_eq!(calibrated(0, Curve::Polynomial(vec![1.0, 2.0, 3.0])).value(2.0), 17.0);
        let table = calibrated(0, Curve::Table(vec![[0.0, 0.0], [100.0, 10.0], [200.0, 30.0]]));
        assert_eq!(
            [50.0, 150.0, -1.0, 300.0].map(|raw| table.base_value(raw)),
            [Some(5.0), Some(20.0), Some(-0.1), None]
        );
    }

    #[test]
    fn a_new_certificate_leaves_earlier_readings_alone_and_a_correction_does_not() {
        let first = History::default().revised(vec![slope(0, 2.0)], day(0));
        let renewed = first.revised(vec![slope(300, 3.0)], day(300));
        assert_eq!([10, 310].map(|n| renewed.at(day(n)).unwrap().value(1.0)), [2.0, 3.0]);
        let corrected = renewed.revised(vec![slope(300, 4.0)], day(320));
        assert_eq!([10, 310].map(|n| corrected.at(day(n)).unwrap().value(1.0)), [2.0, 4.0]);
        assert_eq!(corrected.differs_from(&renewed), Some(day(300)));
    }

    #[test]
    fn a_changed_unit_holds_from_the_change() {
        let first = History::default().revised(vec![plain("mm")], day(0));
        assert_eq!(first.revised(vec![plain("mm")], day(5)), first);
        let changed = first.revised(vec![plain("in")], day(5));
        assert_eq!([4, 6].map(|n| changed.at(day(n)).unwrap().unit.as_str()), ["mm", "in"]);
    }

    #[test]
    fn a_calibration_lapses_outside_its_dates() {
        assert_eq!([-1, 0, 364, 365].map(|n| slope(0, 1.0).is_lapsed(day(n))), [true, false, false, true]);
    }
}
