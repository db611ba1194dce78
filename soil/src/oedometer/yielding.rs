//! The preconsolidation pressure, by three constructions.

use serde::Serialize;

use super::compression_curve::{CompressionCurve, Virgin, falls};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::{Line, Plane, Point, Scale};
use crate::polyline::interpolate;
use crate::quantity::{Length, Percent, Pressure};
use crate::unit::Dimension;

/// Work done per unit volume, in kJ/m³, against pressure.
const WORK_PLANE: Plane = Plane { x: Dimension::Pressure, x_scale: Scale::Linear, y: Dimension::Pressure };

const NO_YIELD: Code = Code::note("no-preconsolidation");
const BETWEEN_LOADS: Code = Code::note("preconsolidation-between-loads");
const METHODS_DIFFER: Code = Code::note("preconsolidation-methods-disagree");
const METHODS_DISAGREE: Code = Code::warning("preconsolidation-methods-disagree");

/// Curvature and bisectors depend on a plot's proportions. Ours are those that make the virgin line fall 1 in 2.
const DRAWN_SLOPE: f64 = 0.5;
/// The virgin line must be this much steeper than some part before it for the curve to show a yield.
const LEAST_STEEPENING: f64 = 1.5;
/// A point on the virgin line can only return its own pressure, so it is the knee only if this much sharper than any
/// before it. Otherwise the yield lay between two loads.
const SHARPER_ON_VIRGIN: f64 = 4.0;
/// Strain energy's first line uses loads up to this share of the yield pressure, before the curve starts to bend.
const BEFORE_YIELD: f64 = 0.5;
/// A curve that is steeper than this share of the virgin line before a load had begun to yield before it.
const STILL_RECOMPRESSING: f64 = 0.33;
const CASAGRANDE_LINES: [&str; 3] = ["virgin", "preconsolidation/knee", "preconsolidation/tangent"];
const WORK_LINES: [&str; 2] = ["preconsolidation/work_before", "preconsolidation/work_after"];
/// On a rounded curve the methods often spread over the first. Over the second, one of them has gone astray.
const GREATEST_SPREAD: (Percent, Percent) = (Percent::new(50.0), Percent::new(100.0));

/// The preconsolidation pressure.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Preconsolidation {
    pub casagrande: Option<Pressure>,
    pub pacheco_silva: Option<Pressure>,
    pub strain_energy: Option<Pressure>,
    /// The range of the three, over their mean.
    pub spread: Option<Percent>,
    /// The one that the OCR uses: Casagrande's, which is the standard's, unless it is overridden.
    pub adopted: Option<Pressure>,
    #[serde(skip)]
    pub knee: Option<Knee>,
    #[serde(skip)]
    pub pacheco_silva_path: Option<PachecoSilva>,
    /// The points of the strain-energy plot.
    #[serde(skip)]
    pub work: Vec<Point>,
}

/// The point of greatest curvature, and the line that bisects the tangent and the horizontal there.
#[derive(Clone, Copy, Debug)]
pub struct Knee {
    pub point: Point,
    pub bisector: Line,
}

/// From the virgin line at the initial height, down to the curve, and across to the virgin line again.
pub type PachecoSilva = [Point; 3];

impl Preconsolidation {
    pub(crate) fn construct(
        curve: &CompressionCurve,
        virgin: Option<Virgin>,
        initial_height: Length,
        workings: &mut Workings,
    ) -> Self {
        let (knee, casagrande) = casagrande(curve, &curve.envelope, virgin, workings);
        let bracket = unresolved(curve, virgin, knee)
            .filter(|_| !CASAGRANDE_LINES.iter().any(|name| workings.is_overridden(name)));
        let casagrande = casagrande.filter(|_| bracket.is_none());
        let yielding = virgin.filter(|_| knee.is_some());
        let path = yielding.and_then(|virgin| pacheco_silva(curve, virgin.line, initial_height));
        let pacheco_silva = path.map(|[.., (pressure, _)]| Pressure::kpa(pressure));
        let work = work(curve, initial_height);
        let strain_energy = strain_energy(&work, yielding, workings)
            .filter(|_| bracket.is_none() || WORK_LINES.iter().any(|name| workings.is_overridden(name)));
        let found: Vec<f64> =
            [casagrande, pacheco_silva, strain_energy].into_iter().flatten().map(Pressure::to_kpa).collect();
        let (least, most) =
            found.iter().fold((f64::INFINITY, 0.0_f64), |(least, most), &p| (least.min(p), most.max(p)));
        let spread = (found.len() > 1)
            .then(|| Percent::fraction((most - least) * found.len() as f64 / found.iter().sum::<f64>()));
        if spread > Some(GREATEST_SPREAD.0) {
            let finding =
                if spread > Some(GREATEST_SPREAD.1) { METHODS_DISAGREE } else { METHODS_DIFFER }.at(Place::Test);
            workings.report(finding.with("least", Pressure::kpa(least)).with("most", Pressure::kpa(most)));
        }
        let adopted = workings.value("preconsolidation/adopted", casagrande).filter(|&p| p > Pressure::ZERO);
        if adopted.is_none() && virgin.is_some() {
            workings.report(match bracket {
                Some((from, to)) => BETWEEN_LOADS.at(Place::Test).with("from", from).with("to", to),
                None => NO_YIELD.at(Place::Test),
            });
        }
        Self { casagrande, pacheco_silva, strain_energy, spread, adopted, knee, pacheco_silva_path: path, work }
    }
}

impl Knee {
    /// The knee of `points` at the vertex given, unless the constructions under `name` are overridden.
    pub(crate) fn construct(
        name: &str,
        plane: Plane,
        points: &[Point],
        vertex: Option<usize>,
        virgin: Option<Virgin>,
        workings: &mut Workings,
    ) -> Option<Self> {
        let automatic = vertex.and_then(|vertex| points.get(vertex)).map(|&(pressure, _)| Pressure::kpa(pressure));
        let pressure = workings.value(&format!("{name}/knee"), automatic).map(Pressure::to_kpa);
        let automatic = pressure.and_then(|pressure| tangent(plane, points, pressure));
        let tangent = workings.line(&format!("{name}/tangent"), plane, automatic)?;
        let point = (pressure?, tangent.y_at(pressure?));
        let scale = DRAWN_SLOPE / virgin?.line.slope().abs();
        let slope = ((tangent.slope() * scale).atan() / 2.0).tan() / scale;
        Some(Self { point, bisector: Line::through(plane, point, (point.0 * 10.0, point.1 + slope))? })
    }
}

/// Casagrande (1936): the bisector at the knee of `points` meets the virgin line.
pub(crate) fn casagrande(
    curve: &CompressionCurve,
    points: &[Point],
    virgin: Option<Virgin>,
    workings: &mut Workings,
) -> (Option<Knee>, Option<Pressure>) {
    let vertex = virgin.and_then(|virgin| {
        // `points` is the envelope, perhaps with more before it.
        let first = virgin.first + points.len().saturating_sub(curve.envelope.len());
        let flattest = falls(points).into_iter().take(first).reduce(f64::min)?;
        if flattest * LEAST_STEEPENING > -virgin.line.slope() {
            return None;
        }
        let (before, any) = (sharpest(points, first.saturating_sub(1), virgin), sharpest(points, first, virgin)?);
        Some(before.filter(|before| before.1 * SHARPER_ON_VIRGIN >= any.1).unwrap_or(any).0)
    });
    let knee = Knee::construct("preconsolidation", curve.ordinate.plane(), points, vertex, virgin, workings);
    let meeting = knee.zip(virgin).and_then(|(knee, virgin)| knee.bisector.meet(&virgin.line));
    (knee, meeting.and_then(|(pressure, _)| within(points, pressure)))
}

/// The loads on either side of a knee that lies on the virgin line, where the construction only gives back that load.
///
/// Such a knee stands only if two or more segments show the curve still recompressing right up to it.
fn unresolved(curve: &CompressionCurve, virgin: Option<Virgin>, knee: Option<Knee>) -> Option<(Pressure, Pressure)> {
    let (virgin, knee) = (virgin?, knee?);
    let [before, on, after] = curve.envelope.get(virgin.first.checked_sub(1)?..)?.first_chunk()?;
    let is_flat = falls(&[*before, *on]).iter().all(|&fall| fall <= STILL_RECOMPRESSING * -virgin.line.slope());
    (knee.point.0 == on.0 && !(virgin.first > 1 && is_flat))
        .then_some((Pressure::kpa(before.0), Pressure::kpa(after.0)))
}

/// The vertex up to `last` at which the curve turns down most sharply, and its curvature.
pub(crate) fn sharpest(points: &[Point], last: usize, virgin: Virgin) -> Option<(usize, f64)> {
    let scale = DRAWN_SLOPE / virgin.line.slope().abs();
    let segment = |a: &Point, b: &Point| ((b.0 / a.0).log10(), (a.1 - b.1) * scale);
    let curvatures = points.array_windows().map(|[a, b, c]| {
        let ((x1, y1), (x2, y2)) = (segment(a, b), segment(b, c));
        2.0 * (y2.atan2(x2) - y1.atan2(x1)) / (x1.hypot(y1) + x2.hypot(y2))
    });
    // Of vertices that rounding alone would part, the later wins.
    let sharper = |a: (usize, f64), b: (usize, f64)| if b.1 > a.1 - 1e-9 { b } else { a };
    (1..=last).zip(curvatures).filter(|&(_, curvature)| curvature > 1e-9).reduce(sharper)
}

/// The tangent at a pressure, with the slope of the chord from one load below it to one above.
fn tangent(plane: Plane, points: &[Point], pressure: f64) -> Option<Line> {
    let y = interpolate(points, Scale::Log, pressure)?;
    let below = points.iter().rfind(|point| point.0 < pressure)?;
    let above = points.iter().find(|point| point.0 > pressure)?;
    let slope = Line::through(plane, *below, *above)?.slope();
    Line::through(plane, (pressure, y), (above.0, y + slope * (above.0 / pressure).log10()))
}

/// Pacheco Silva (1970), which needs no point of greatest curvature.
fn pacheco_silva(curve: &CompressionCurve, virgin: Line, initial_height: Length) -> Option<PachecoSilva> {
    // A specimen that swelled under its first loads starts its fall from higher up.
    let top = curve.envelope.iter().map(|&(_, y)| y).fold(curve.ordinate.at(initial_height), f64::max);
    let pressure = virgin.x_at(top)?;
    let y = interpolate(&curve.envelope, Scale::Log, pressure)?;
    Some([(pressure, top), (pressure, y), (within(&curve.envelope, virgin.x_at(y)?)?.to_kpa(), y)])
}

/// The running sum of mean pressure times strain. Strain is on the initial height, so that a straight virgin line
/// is straight here too.
fn work(curve: &CompressionCurve, initial_height: Length) -> Vec<Point> {
    let strain = |y: f64| 1.0 - curve.ordinate.height(y) / initial_height;
    let add = |(before, strain_before, work): &mut (f64, f64, f64), &(pressure, y): &Point| {
        *work += (*before + pressure) / 2.0 * (strain(y) - *strain_before);
        (*before, *strain_before) = (pressure, strain(y));
        Some((pressure, *work))
    };
    curve.envelope.iter().scan((0.0, 0.0, 0.0), add).collect()
}

/// Becker and others (1987): the lines of work against pressure before and after yield meet.
fn strain_energy(work: &[Point], virgin: Option<Virgin>, workings: &mut Workings) -> Option<Pressure> {
    let automatic = virgin.and_then(|virgin| {
        let end = virgin.line.points().into_iter().map(|(pressure, _)| pressure).fold(0.0, f64::max);
        let count = work.partition_point(|&(pressure, _)| pressure <= end);
        Line::fit(WORK_PLANE, work.get(virgin.first..count.max(virgin.first + 2))?)
    });
    let after = workings.line(WORK_LINES[1], WORK_PLANE, automatic);
    let automatic = virgin.zip(after).and_then(|(virgin, after)| {
        (2..=virgin.first + 1).rev().find_map(|count| {
            let points = work.get(..count)?;
            let line = Line::fit(WORK_PLANE, points)?;
            (count == 2 || points.last()?.0 <= BEFORE_YIELD * line.meet(&after)?.0).then_some(line)
        })
    });
    let before = workings.line(WORK_LINES[0], WORK_PLANE, automatic)?;
    within(work, before.meet(&after?)?.0)
}

/// A construction that lands outside the loads that were applied has found nothing.
fn within(points: &[Point], pressure: f64) -> Option<Pressure> {
    (points.first()?.0..=points.last()?.0).contains(&pressure).then_some(Pressure::kpa(pressure))
}
