//! The consolidation of one clay layer under a footing, and its course in time.

use serde::Serialize;

use super::ground::{DEPTH, Ground, SATURATED_UNIT_WEIGHT, UNIT_WEIGHT, WATER_DEPTH};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key};
use crate::kind::{Kind, Results};
use crate::oedometer::form::{DRAINAGE, Drainage, IN_SITU_STRESS, VOID_RATIO};
use crate::outline::{DIAMETER, LENGTH, Outline, SHAPE, WIDTH};
use crate::primary::{T50, T90, T95, degree_of_consolidation};
use crate::quantity::{Diffusivity, Duration, Force, Length, Percent, Pressure};
use crate::sheet::Record;
use crate::unit::SECONDS_PER_YEAR;

/// What the footing adds at its base, as a load or as a pressure.
pub const LOAD: Key<Force> = Key::positive("load");
pub(crate) const PRESSURE: Key<Pressure> = Key::positive("pressure");
/// From the ground to the top of the layer; by default, to the footing's base.
const LAYER_DEPTH: Key<Length> = Key::not_negative("layer_depth");
pub(crate) const THICKNESS: Key<Length> = Key::positive("thickness");
const SUBLAYERS: Key<f64> = Key::count("sublayers");
pub(crate) const COMPRESSION_INDEX: Key<f64> = Key::positive("compression_index");
pub(crate) const RECOMPRESSION_INDEX: Key<f64> = Key::not_negative("recompression_index");
pub(crate) const PRECONSOLIDATION: Key<Pressure> = Key::positive("preconsolidation");
pub(crate) const CV: Key<Diffusivity> = Key::positive("cv");
pub(crate) const SECONDARY_COMPRESSION_INDEX: Key<f64> = Key::not_negative("secondary_compression_index");
const DESIGN_LIFE: Key<Duration> = Key::positive("design_life");

const FORM: Form = &[
    SHAPE.field,
    WIDTH.field,
    LENGTH.field,
    DIAMETER.field,
    DEPTH.field,
    LOAD.field,
    PRESSURE.field,
    LAYER_DEPTH.field,
    THICKNESS.field,
    SUBLAYERS.field,
    DRAINAGE.field,
    UNIT_WEIGHT.field,
    SATURATED_UNIT_WEIGHT.field,
    WATER_DEPTH.field,
    IN_SITU_STRESS.field,
    VOID_RATIO.field,
    COMPRESSION_INDEX.field,
    RECOMPRESSION_INDEX.field,
    PRECONSOLIDATION.field,
    CV.field,
    SECONDARY_COMPRESSION_INDEX.field,
    DESIGN_LIFE.field,
];

pub static KIND: Kind = Kind {
    id: "settlement",
    revision: 1,
    form: FORM,
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::Settlement(Box::new(analyze(root, workings))),
};

const NORMALLY_CONSOLIDATED: Code = Code::note("settlement-normally-consolidated");
const ABOVE_BASE: Code = Code::error("settlement-layer-above-base");
const VOIDS_EXHAUSTED: Code = Code::error("settlement-voids-exhausted");

const USUAL_LIFE: Duration = Duration::seconds(50.0 * SECONDS_PER_YEAR);
const USUAL_SUBLAYERS: f64 = 10.0;
const MOST_SUBLAYERS: f64 = 100.0;
/// The course is given at these times in each log cycle, over this many cycles up to the design life.
const TIMES_IN_CYCLE: [f64; 3] = [1.0, 0.5, 0.2];
const CYCLES: i32 = 4;
const RESULT: &str = "settlement.primary";

/// A layer's settlement, and what it was worked out from.
#[derive(Clone, Debug, Serialize)]
pub struct Settlement {
    /// When consolidation is complete.
    pub primary: Option<Length>,
    /// These two are at the design life.
    pub secondary: Option<Length>,
    pub total: Option<Length>,
    pub t50: Option<Duration>,
    pub t90: Option<Duration>,
    /// Secondary compression counts from here.
    pub t95: Option<Duration>,
    pub design_life: Duration,
    #[serde(flatten)]
    pub outline: Option<Outline>,
    pub depth: Option<Length>,
    pub pressure: Option<Pressure>,
    pub layer_depth: Option<Length>,
    pub thickness: Option<Length>,
    pub drainage: Drainage,
    #[serde(flatten)]
    pub ground: Option<Ground>,
    /// Stands in for the ground's weight, all through the layer.
    pub in_situ_stress: Option<Pressure>,
    pub void_ratio: Option<f64>,
    pub compression_index: Option<f64>,
    pub recompression_index: Option<f64>,
    pub preconsolidation: Option<Pressure>,
    pub cv: Option<Diffusivity>,
    pub secondary_compression_index: Option<f64>,
    pub sublayers: Vec<Sublayer>,
    pub course: Vec<Moment>,
}

/// One slice of the layer. Stresses are those at its middle.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Sublayer {
    /// From the ground to its middle.
    pub depth: Length,
    pub initial_stress: Pressure,
    pub added_stress: Pressure,
    pub final_void_ratio: f64,
    pub primary: Length,
}

/// The settlement at one time after loading.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Moment {
    pub time: Duration,
    pub degree: Percent,
    pub primary: Length,
    pub secondary: Option<Length>,
    pub total: Length,
}

fn analyze(root: &Record, workings: &mut Workings) -> Settlement {
    let mut results = Settlement::given(root, workings);
    let count = root.get(SUBLAYERS).unwrap_or(USUAL_SUBLAYERS).clamp(1.0, MOST_SUBLAYERS);
    results.sublayers = results.slice(count as u8, workings).unwrap_or_default();
    if results.sublayers.is_empty() {
        return results;
    }
    results.primary = Some(results.sublayers.iter().map(|sublayer| sublayer.primary).sum());
    if results.preconsolidation.is_none() {
        workings.report(NORMALLY_CONSOLIDATED.at(Place::Test));
    }
    workings.need(results.cv, "field.cv", "settlement.course");
    workings.need(results.secondary_compression_index, "field.secondary_compression_index", "settlement.secondary");
    [results.t50, results.t90, results.t95] = [T50, T90, T95].map(|factor| Some(results.time_scale()? * factor));
    let shares = (0..CYCLES).flat_map(|cycle| TIMES_IN_CYCLE.map(|share| share / 10f64.powi(cycle)));
    results.course = shares.rev().filter_map(|share| results.at(results.design_life * share)).collect();
    let last = results.at(results.design_life).filter(|last| last.secondary.is_some());
    Settlement { secondary: last.and_then(|last| last.secondary), total: last.map(|last| last.total), ..results }
}

impl Settlement {
    /// Sc U(T), and from t95 on Ss = H Cα / (1 + ep) · log(t / t95).
    pub fn at(&self, time: Duration) -> Option<Moment> {
        let degree = degree_of_consolidation(time / self.time_scale()?);
        let primary = (self.primary? * degree).finite()?;
        let cycles = (time / self.t95?).log10().max(0.0);
        let solids = self.sublayers.iter().map(|sublayer| 1.0 / (1.0 + sublayer.final_void_ratio)).sum::<f64>();
        let solids = self.thickness? * (solids / self.sublayers.len() as f64);
        let secondary = self.secondary_compression_index.and_then(|index| (solids * index * cycles).finite());
        let total = primary + secondary.unwrap_or_default();
        Some(Moment { time, degree: Percent::fraction(degree), primary, secondary, total })
    }

    fn given(root: &Record, workings: &mut Workings) -> Self {
        let outline = Outline::of_footing(root, RESULT, workings);
        let loaded = root.get(LOAD).zip(outline).map(|(load, outline)| load / outline.area());
        let (depth, in_situ_stress) = (root.get(DEPTH), root.get(IN_SITU_STRESS));
        workings.need(root.get(LOAD).map(drop).or(root.get(PRESSURE).map(drop)), "field.load", RESULT);
        Self {
            primary: None,
            secondary: None,
            total: None,
            t50: None,
            t90: None,
            t95: None,
            design_life: root.get(DESIGN_LIFE).unwrap_or(USUAL_LIFE),
            outline,
            depth: workings.need(depth, "bearing-capacity.depth", RESULT),
            pressure: loaded.or(root.get(PRESSURE)),
            layer_depth: root.get(LAYER_DEPTH).or(depth),
            thickness: workings.need(root.get(THICKNESS), "settlement.thickness", RESULT),
            drainage: root.get(DRAINAGE).unwrap_or(Drainage::TwoWay),
            ground: in_situ_stress.is_none().then(|| Ground::read(root, RESULT, workings)).flatten(),
            in_situ_stress,
            void_ratio: workings.need(root.get(VOID_RATIO), "field.void_ratio", RESULT),
            compression_index: workings.need(root.get(COMPRESSION_INDEX), "field.compression_index", RESULT),
            recompression_index: root.get(RECOMPRESSION_INDEX),
            preconsolidation: root.get(PRECONSOLIDATION),
            cv: root.get(CV),
            secondary_compression_index: root.get(SECONDARY_COMPRESSION_INDEX),
            sublayers: Vec::new(),
            course: Vec::new(),
        }
    }

    /// d² / cv.
    fn time_scale(&self) -> Option<Duration> {
        let path = self.thickness? / if self.drainage == Drainage::TwoWay { 2.0 } else { 1.0 };
        (path * path / self.cv?).finite()
    }

    /// Sc = H / (1 + e0) · [Cr log(p′c / p′0) + Cc log(p′1 / p′c)], each term where it applies.
    fn slice(&self, count: u8, workings: &mut Workings) -> Option<Vec<Sublayer>> {
        let (base, top, void_ratio) = (self.depth?, self.layer_depth?, self.void_ratio?);
        if top < base {
            workings.report(ABOVE_BASE.at(Place::Test));
            return None;
        }
        let thickness = self.thickness? / f64::from(count);
        let sublayer = |index: u8| {
            let depth = top + thickness * (f64::from(index) + 0.5);
            let initial_stress = self.in_situ_stress.or_else(|| Some(self.ground?.stress(depth)))?;
            let added_stress = self.pressure? * self.outline?.influence(depth - base);
            let last = initial_stress + added_stress;
            let yielding = self.preconsolidation.unwrap_or_default().max(initial_stress).min(last);
            let recompression = match yielding > initial_stress {
                true => workings.need(self.recompression_index, "field.recompression_index", RESULT)?,
                false => 0.0,
            };
            let fall = recompression * (yielding / initial_stress).log10()
                + self.compression_index? * (last / yielding).log10();
            if fall >= void_ratio || fall.is_nan() {
                workings.report(VOIDS_EXHAUSTED.at(Place::Test).with("depth", depth));
                return None;
            }
            let primary = thickness * (fall / (1.0 + void_ratio));
            Some(Sublayer { depth, initial_stress, added_stress, final_void_ratio: void_ratio - fall, primary })
        };
        (0..count).map(sublayer).collect()
    }
}
