//! The one-dimensional consolidation test (SNI 2812).

#[cfg(test)]
mod tests;

use serde::Serialize;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::kind::{Kind, Results};
use crate::line::Line;
use crate::oedometer::form::{DIRECTION, LIQUID_LIMIT, LOAD, SPECIMEN};
use crate::oedometer::{
    CompressionCurve, Indices, Ordinate, Preconsolidation, Protocol, RecompressionSource, Reduction, VIRGIN_LINE_SHORT,
    last_height,
};
use crate::quantity::{Length, Percent, Pressure};
use crate::sheet::{Record, Sheet};

pub static KIND: Kind = Kind {
    id: "consolidation",
    revision: 2,
    form: &[DIRECTION.field, SPECIMEN.field],
    other_names: &[],
    phases: &[LOAD],
    analyze: |root, workings| Results::Consolidation(Box::new(analyze(root, workings))),
};

const TOO_FEW_READINGS: Code = Code::note("too-few-time-readings");
const TOO_FEW_LOADS: Code = Code::note("too-few-loads");
const NO_UNLOADING: Code = Code::note("no-unloading");
const FROM_FIRST_LOADING: Code = Code::warning("recompression-from-first-loading");
const FIRST_LOADING_STEEP: Code = Code::note("recompression-needs-loop");
const UNDERCONSOLIDATED: Code = Code::warning("ocr-below-one");
const COMPRESSION_INDEX_IMPLAUSIBLE: Code = Code::warning("compression-index-implausible");

/// Bedding and disturbance steepen the first loading. It stands for recompression only up to this multiple of the
/// rebound line or, with no unloading, this share of the virgin line: the middle of the usual tenth to fifth.
const STEEPEST_BY_REBOUND: f64 = 1.25;
const STEEPEST_BY_VIRGIN: f64 = 0.15;
/// The constructions are not good to better than this, so only a lower OCR is remarked on.
const LEAST_OCR: f64 = 0.8;
/// The estimate of Cc from the liquid limit is good to about 30 %, so a factor of two is suspect.
const ESTIMATE_FACTOR: f64 = 2.0;

/// The results of a consolidation test.
#[derive(Clone, Debug, Serialize)]
pub struct Consolidation {
    #[serde(flatten)]
    pub indices: Indices,
    pub preconsolidation: Preconsolidation,
    /// The adopted preconsolidation pressure over the in-situ stress.
    pub ocr: Option<f64>,
    #[serde(flatten)]
    pub run: Reduction,
}

/// The drainage path at the last reading of a consolidation or swell sheet.
pub fn drainage_path(sheet: &Sheet) -> Option<Length> {
    last_height(&sheet.root).map(|(specimen, height)| specimen.drainage_path(height))
}

fn analyze(root: &Record, workings: &mut Workings) -> Consolidation {
    let (run, _) = Reduction::reduce(root, Protocol::default(), workings);
    let is_loaded = |pressure: Option<Pressure>| pressure != Some(Pressure::ZERO);
    let untimed = run.steps.iter().filter(|step| is_loaded(step.pressure) && step.progress.points.is_empty()).count();
    if untimed > 0 {
        workings.report(TOO_FEW_READINGS.at(Place::Test).with_count("count", untimed));
    }
    let (indices, preconsolidation) = read_curve(&run, workings).unwrap_or_default();
    let ocr = preconsolidation.adopted.zip(run.specimen.in_situ_stress).map(|(past, present)| past / present);
    if let Some(ocr) = ocr.filter(|&ocr| ocr < LEAST_OCR) {
        workings.report(UNDERCONSOLIDATED.at(Place::Test).with("ocr", ocr));
    }
    if let Some((index, limit)) = indices.compression_index.zip(root.group(SPECIMEN).get(LIQUID_LIMIT)) {
        check_against_liquid_limit(index, limit, workings);
    }
    Consolidation { indices, preconsolidation, ocr, run: run.without_assumed_height(root) }
}

fn read_curve(run: &Reduction, workings: &mut Workings) -> Option<(Indices, Preconsolidation)> {
    let curve = CompressionCurve::through(Ordinate::of(&run.specimen)?, &run.steps);
    let (virgin, rebound) = (curve.virgin(VIRGIN_LINE_SHORT, workings), curve.rebound(workings));
    if virgin.is_none() {
        workings.report(TOO_FEW_LOADS.at(Place::Test));
    } else if rebound.is_none() {
        workings.report(NO_UNLOADING.at(Place::Test));
    }
    let preconsolidation = Preconsolidation::construct(&curve, virgin, run.specimen.height?, workings);

    let from_loop = curve.first_loop().map(|line| (line, RecompressionSource::Loop));
    let automatic = from_loop.or_else(|| {
        // The knee is already in the bend, so it counts only if the line needs a second point.
        let knee = preconsolidation.knee?.point.0;
        let before = curve.envelope.partition_point(|&(pressure, _)| pressure < knee).max(2);
        Some((Line::fit(curve.ordinate.plane(), curve.envelope.get(..before)?)?, RecompressionSource::FirstLoading))
    });
    let steepest = rebound.map(|line| STEEPEST_BY_REBOUND * -line.slope());
    let steepest = steepest.or(virgin.map(|virgin| STEEPEST_BY_VIRGIN * -virgin.line.slope()));
    let mut automatic = automatic.filter(|(line, _)| line.slope() < 0.0);
    let disturbed = automatic
        .take_if(|(line, source)| *source == RecompressionSource::FirstLoading && Some(-line.slope()) > steepest);
    let (automatic, source) = automatic.unzip();
    let recompression = workings.line("recompression", curve.ordinate.plane(), automatic);
    if recompression.is_none() && disturbed.is_some() {
        workings.report(FIRST_LOADING_STEEP.at(Place::Test));
    } else if recompression == automatic && source == Some(RecompressionSource::FirstLoading) && rebound.is_none() {
        workings.report(FROM_FIRST_LOADING.at(Place::Test));
    }
    let indices = Indices {
        recompression_source: source.filter(|_| recompression == automatic),
        ..Indices::of(&run.specimen, virgin.map(|virgin| virgin.line), recompression, rebound)
    };
    Some((indices, preconsolidation))
}

/// Terzaghi and Peck: Cc ≈ 0.009 (LL − 10).
fn check_against_liquid_limit(index: f64, liquid_limit: Percent, workings: &mut Workings) {
    let estimate = 0.009 * (liquid_limit.to_percent() - 10.0);
    if estimate > 0.0 && !(estimate / ESTIMATE_FACTOR..=estimate * ESTIMATE_FACTOR).contains(&index) {
        workings.report(COMPRESSION_INDEX_IMPLAUSIBLE.at(Place::Test).with("index", index).with("estimate", estimate));
    }
}
