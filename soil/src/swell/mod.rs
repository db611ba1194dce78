//! The one-dimensional swell or settlement test (SNI 6424).

mod constant_volume;
pub mod form;
mod free;
#[cfg(test)]
mod tests;

use std::ops::Range;

use serde::Serialize;

pub use self::constant_volume::{Correction, Excursion, HEIGHT_AIM, HEIGHT_LIMIT};
use self::form::{FLOODED_AT_STEP, METHOD, Method, STATED_PRESSURE};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::kind::{Kind, Phase, Results};
use crate::line::Line;
use crate::oedometer::form::LOAD;
use crate::oedometer::{
    CompressionCurve, Indices, Knee, Ordinate, Protocol, Reduction, Step, VIRGIN_LINE_SHORT, Virgin,
};
use crate::quantity::{Duration, Length, Percent, Pressure};
use crate::sheet::Record;

pub static KIND: Kind = Kind {
    id: "swell",
    revision: 2,
    form: form::FORM,
    other_names: &[],
    phases: &[LOAD, Phase { name: "flood", marks: Some(FLOODED_AT_STEP.field.key), ..LOAD }],
    analyze: |root, workings| Results::Swell(Box::new(analyze(root, workings))),
};

const METHOD_UNKNOWN: Code = Code::note("swell-method-unknown");
const NOT_FLOODED: Code = Code::warning("not-flooded");
const FLOODING_INFERRED: Code = Code::note("flooding-inferred");
/// Methods A and B stop soon after the swell pressure, which does not depend on Cc.
const COMPRESSION_INDEX_ROUGH: Code = Code::note("compression-index-rough");
const STATED_PRESSURE_UNTESTED: Code = Code::warning("stated-pressure-untested");

/// The results of a swell test. Heave is the gain over the height just before flooding; settlement is negative heave.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Swelling {
    pub flooded_at_step: Option<u64>,
    pub flooding_pressure: Option<Pressure>,
    pub height_before_flooding: Option<Length>,
    /// The standard's e0.
    pub void_ratio_before_flooding: Option<f64>,
    /// Under the flooding pressure: measured in methods A and B, and read off the heave line in C.
    pub heave: Option<Percent>,
    /// The loss of height, if the specimen settled instead.
    pub settlement_on_wetting: Option<Percent>,
    pub primary_swell: Option<Percent>,
    pub secondary_swell: Option<Percent>,
    pub end_of_primary_swell: Option<Duration>,
    /// The total pressure that keeps the height before flooding; in method C, as corrected.
    pub swell_pressure: Option<Pressure>,
    /// The same, less the flooding pressure.
    pub net_swell_pressure: Option<Pressure>,
    /// Method C: the pressure that held the height.
    pub uncorrected_swell_pressure: Option<Pressure>,
    pub correction: Option<Correction>,
    pub stated_pressure: Option<Pressure>,
    pub heave_at_stated_pressure: Option<Percent>,
    /// Method C: the furthest that the height moved while it was held; positive for swell.
    pub greatest_height_change: Option<Length>,
    /// Method C: the steps in which it moved beyond [`HEIGHT_LIMIT`].
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub excursions: Vec<Excursion>,
    #[serde(flatten)]
    pub indices: Indices,
    /// Method C: the knee that the correction was drawn from.
    #[serde(skip)]
    pub knee: Option<Knee>,
    /// Method C: the line through the corrected swell pressure, parallel to the rebound.
    #[serde(skip)]
    pub heave_line: Option<Line>,
}

/// A swell test: its method, its results and its steps.
#[derive(Clone, Debug, Serialize)]
pub struct Swell {
    pub method: Option<Method>,
    #[serde(flatten)]
    pub swelling: Swelling,
    #[serde(flatten)]
    pub run: Reduction,
}

/// A specimen that has been flooded, and its curve from the end of wetting on.
struct Flooded<'a> {
    /// The steps over which it took up water, and their indices.
    wetting: &'a [Step],
    first_index: usize,
    pressure: Option<Pressure>,
    /// Just before flooding.
    height: Length,
    compression: Length,
    curve: CompressionCurve,
    virgin: Option<Virgin>,
    rebound: Option<Line>,
    stated_pressure: Option<Pressure>,
}

impl Flooded<'_> {
    /// The standard's (e − e0) / (1 + e0) for a point of the curve.
    fn heave_at(&self, y: f64) -> Option<Percent> {
        Percent::fraction(self.curve.ordinate.height(y) / self.height - 1.0).finite()
    }

    /// The height before flooding, on the curve's axis.
    fn level(&self) -> f64 {
        self.curve.ordinate.at(self.height)
    }
}

fn analyze(root: &Record, workings: &mut Workings) -> Swell {
    let method = root.get(METHOD);
    if method.is_none() {
        workings.report(METHOD_UNKNOWN.at(Place::Test));
    }
    let flooded = root.get(FLOODED_AT_STEP).map(|number| number as u64).or_else(|| infer_flooding(root, workings));
    let protocol = Protocol { flooded, held_within: (method == Some(Method::C)).then_some(HEIGHT_LIMIT) };
    let (run, wetting) = Reduction::reduce(root, protocol, workings);
    let mut run = run.without_assumed_height(root);
    if wetting.is_empty() {
        workings.report(NOT_FLOODED.at(Place::Test));
    }
    let swelling = swelling(root, &run, wetting.clone(), workings).unwrap_or_default();
    for step in run.steps.iter_mut().skip(wetting.start) {
        let ratio = step.height.zip(swelling.height_before_flooding).map(|(height, before)| height / before);
        step.heave = ratio.map(|ratio| Percent::fraction(ratio - 1.0));
    }
    Swell { method, swelling, run }
}

/// Where the sheet does not say: the only step that keeps the pressure of the one before, if the specimen rose in it.
fn infer_flooding(root: &Record, workings: &mut Workings) -> Option<u64> {
    let (run, _) = Reduction::reduce(root, Protocol::default(), &mut Workings::default());
    let mut repeats = run.steps.array_windows().enumerate().filter(|(_, [a, b])| a.pressure == b.pressure);
    let (index, [before, step]) = repeats.next().filter(|_| repeats.next().is_none())?;
    (before.compression? - step.compression? > HEIGHT_LIMIT).then(|| {
        workings.report(FLOODING_INFERRED.at(Place::Step(index + 1)));
        step.step
    })
}

fn swelling(root: &Record, run: &Reduction, wetting: Range<usize>, workings: &mut Workings) -> Option<Swelling> {
    let first = run.steps.get(wetting.clone())?.first()?;
    let before = wetting.start.checked_sub(1).and_then(|index| run.steps.get(index));
    let compression = before.map_or(first.compression.map(|_| Length::ZERO), |step| step.compression)?;
    let height = run.specimen.height_at(compression)?;
    let curve = CompressionCurve::through(Ordinate::of(&run.specimen)?, run.steps.get(wetting.end - 1..)?);
    let is_held = root.get(METHOD) == Some(Method::C);
    let virgin = curve.virgin(if is_held { VIRGIN_LINE_SHORT } else { COMPRESSION_INDEX_ROUGH }, workings);
    let rebound = curve.rebound(workings);
    let flooded = Flooded {
        wetting: run.steps.get(wetting.clone())?,
        first_index: wetting.start,
        // Method C may add load within the flooding step, whose pressure is then its last.
        pressure: if is_held { first.first_pressure } else { first.pressure },
        height,
        compression,
        curve,
        virgin,
        rebound,
        stated_pressure: root.get(STATED_PRESSURE).or(run.specimen.in_situ_stress),
    };
    let found = if is_held {
        constant_volume::reduce(&flooded, workings)
    } else {
        free::reduce(&flooded, root.get(METHOD), workings)
    };
    if let Some(pressure) = flooded.stated_pressure.filter(|_| found.heave_at_stated_pressure.is_none()) {
        workings.report(STATED_PRESSURE_UNTESTED.at(Place::Test).with("pressure", pressure));
    }
    Some(Swelling {
        flooded_at_step: Some(first.step),
        flooding_pressure: flooded.pressure,
        height_before_flooding: Some(height),
        void_ratio_before_flooding: run.specimen.void_ratio_at(height),
        net_swell_pressure: found.swell_pressure.zip(flooded.pressure).map(|(total, applied)| total - applied),
        stated_pressure: flooded.stated_pressure,
        indices: Indices::of(&run.specimen, virgin.map(|virgin| virgin.line), None, rebound),
        ..found
    })
}
