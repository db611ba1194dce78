//! Readings so far from the rest that an axis which took them in would show nothing else.

use lempung_soil::line::{Point, Scale};

use super::Chart;

/// Fewer readings than this have no rest to stand apart from.
const FEWEST: usize = 6;
/// One reading at each end of an axis may be wild, and one more for each this many.
const READINGS_PER_WILD: usize = 50;
/// A wild reading lies this many times the others' range beyond them.
const APART: f64 = 5.0;
/// Schedules of times and loads widen, so the last of them must lie this far off.
const LAST_APART: f64 = 30.0;

/// The bounds, in base units, outside which a chart's points have no say in its axes.
pub(super) struct Fences {
    x: (f64, f64),
    y: (f64, f64),
}

impl Fences {
    pub fn of(chart: &Chart) -> Self {
        let along = |scale: Scale, values: Vec<f64>, apart_above: f64| {
            let (low, high) = fences(values.into_iter().map(|value| scale.position(value)).collect(), apart_above);
            (if low.is_finite() { scale.value(low).max(f64::MIN) } else { low }, scale.value(high))
        };
        let (xs, mut ys): (Vec<f64>, Vec<f64>) = readings(chart).unzip();
        let ends_last = xs.last().is_some_and(|last| xs.iter().all(|x| x <= last));
        // A curve may leap from its zero reading, which is then no fault.
        if ys.first() == Some(&0.0) {
            ys.extend(std::iter::repeat_n(0.0, 1 + ys.len() / (READINGS_PER_WILD - 1)));
        }
        let xs = if chart.x.clock.is_some() { Vec::new() } else { xs };
        Self {
            x: along(chart.x.scale, xs, if ends_last { LAST_APART } else { APART }),
            y: along(chart.y.scale, ys, APART),
        }
    }

    pub fn hold(&self, (x, y): Point) -> bool {
        (self.x.0..=self.x.1).contains(&x) && (self.y.0..=self.y.1).contains(&y)
    }
}

/// The points that were read rather than worked out: those that are marked, or all if none is.
pub(super) fn readings(chart: &Chart) -> impl Iterator<Item = Point> {
    let has_marked = chart.series.iter().any(|series| series.is_marked);
    let read = chart.series.iter().filter(move |series| series.is_marked || !has_marked);
    read.flat_map(|series| &series.points).copied().filter(|&point| chart.can_show(point))
}

/// The least and greatest of `values` that are not wild.
pub(crate) fn tame_range(values: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    let (low, high) = fences(values.clone().collect(), APART);
    let tame = values.filter(|value| (low..=high).contains(value));
    tame.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// Infinite on a side that has nothing wild. Otherwise near the rest, so that a line drawn out to a wild reading
/// does not widen the axis either.
fn fences(mut values: Vec<f64>, apart_above: f64) -> (f64, f64) {
    let open = (f64::NEG_INFINITY, f64::INFINITY);
    if values.len() < FEWEST {
        return open;
    }
    values.sort_by(f64::total_cmp);
    let most = 1 + values.len() / READINGS_PER_WILD;
    let (Some(&low), Some(&high)) = (values.get(most), values.iter().nth_back(most)) else { return open };
    // Outwards from the core, the first leap that dwarfs everything within it.
    let fence = |outwards: &mut dyn Iterator<Item = &f64>, mut edge: f64, other: f64, apart: f64| {
        for &value in outwards {
            if high > low && (value - edge).abs() > apart * (edge - other).abs() {
                return Some(edge + (edge - other) / 4.0);
            }
            edge = value;
        }
        None
    };
    let above = fence(&mut values.iter().skip(values.len() - most), high, low, apart_above);
    let below = fence(&mut values.iter().take(most).rev(), low, high, APART);
    (below.unwrap_or(open.0), above.unwrap_or(open.1))
}
