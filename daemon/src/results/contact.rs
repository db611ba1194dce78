//! Finds when the ram met the specimen, for a stage that was begun with its frame already loading.
//!
//! Load and travel count from a stage's start. If that came late, by a slow tap or a slow clock, the load that was on
//! by then would be taken for the load cell's zero.

use jiff::Timestamp;
use lempung_soil::quantity::Duration;

use crate::model::elapsed;

/// A load that has not changed over one of these is at rest. The longer shows a slow shear; a pause as long as that
/// after seating the piston keeps the seating load out of the test.
const SPANS: [Duration; 2] = [Duration::seconds(5.0), Duration::seconds(30.0)];
/// How far after the start the readings must reach.
pub(super) const LOOK_AHEAD: Duration = Duration::minutes(2.0);
/// A change counts once it is this many times the usual kink between three readings, some five standard errors.
const CLEAR_OF_NOISE: f64 = 2.0;

type Point = (Timestamp, f64);

/// The last time at which the load was at rest, if it was changing one way all through `began`.
pub(super) fn before(loads: &[Point], began: Timestamp) -> Option<Timestamp> {
    let mut kinks: Vec<f64> = loads.array_windows().map(|[(_, a), (_, b), (_, c)]| (a - 2.0 * b + c).abs()).collect();
    kinks.sort_by(f64::total_cmp);
    // The upper quartile, since a coarse gauge has no kink at all in most places.
    let noise = kinks.get(kinks.len() * 3 / 4)? * CLEAR_OF_NOISE;
    let (earlier, later) = loads.split_at_checked(loads.partition_point(|&(time, _)| time <= began))?;
    SPANS.into_iter().filter_map(|span| onset(earlier, later, span, noise)).min()
}

fn onset(earlier: &[Point], later: &[Point], span: Duration, noise: f64) -> Option<Timestamp> {
    let &start = earlier.last()?;
    let &(_, ahead) = later.iter().find(|&&(time, _)| elapsed(start.0, time) >= span)?;
    let direction = Some(ahead - start.1).filter(|change| change.abs() > noise)?.signum();
    let span_before =
        |&(time, _): &Point| earlier.iter().rfind(|&&(then, _)| elapsed(then, time) >= span).or(earlier.first());
    let mut rest = start;
    while let Some(&previous) = span_before(&rest).filter(|&&(_, load)| (rest.1 - load) * direction > noise) {
        rest = previous;
    }
    let is_at_rest = |&&(time, load): &&Point| time >= rest.0 && (load - rest.1) * direction <= noise / 2.0;
    earlier.iter().rfind(is_at_rest).map(|&(time, _)| time).filter(|_| rest != start)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(began: i64, load: impl Fn(f64) -> f64) -> Option<i64> {
        let at = |second| Timestamp::from_second(second).unwrap();
        let noise = |second: f64| 0.002 * ((second * 12.9898).sin() * 43_758.545_3).fract();
        let loads: Vec<_> =
            (0..began + 120).map(|second| (at(second), 0.3 + load(second as f64) + noise(second as f64))).collect();
        before(&loads, at(began)).map(|time| time.as_second())
    }

    #[test]
    fn a_late_start_goes_back_to_where_the_load_was_at_rest() {
        for (kn_per_second, within) in [(0.01, 1), (-0.01, 1), (0.0006, 15)] {
            let contact = found(300, |second| (second - 200.0).max(0.0) * kn_per_second).unwrap();
            assert!((contact - 200).abs() <= within, "{contact}");
        }
    }

    #[test]
    fn a_start_from_rest_stays_even_after_seating_or_unloading() {
        let test = |second: f64| (second - 300.0).max(0.0) * 0.01;
        assert_eq!(found(300, test), None);
        assert_eq!(found(300, |second| (second - 240.0).clamp(0.0, 10.0) * 0.0045 + test(second)), None);
        assert_eq!(found(300, |second| (300.0 - second).max(0.0) * 0.01 + test(second)), None);
    }
}
