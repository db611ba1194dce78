//! A soil's group in the unified (SNI 6371) and AASHTO systems, and its potential to swell.

mod aashto;
pub mod expansion;
pub mod plasticity;
#[cfg(test)]
mod tests;
mod uscs;

use serde::Serialize;

pub use expansion::Expansion;
pub use plasticity::Limits;
pub use uscs::GroupName;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key};
use crate::index::grading::Fractions;
use crate::index::organic::{ORGANIC_FROM, PEAT_ABOVE};
use crate::kind::{Kind, Results};
use crate::phase_relations::WATER_CONTENT;
use crate::quantity::{Length, Percent, settled};
use crate::sheet::Record;

pub(crate) const GRAVEL: Key<Percent> = Key::not_negative("gravel");
pub(crate) const SAND: Key<Percent> = Key::not_negative("sand");
pub(crate) const FINES: Key<Percent> = Key::not_negative("fines");
/// Finer than 2 µm, as a share of the whole sample.
pub(crate) const CLAY: Key<Percent> = Key::not_negative("clay");
pub(crate) const PASSING_NO10: Key<Percent> = Key::not_negative("passing_no10");
pub(crate) const PASSING_NO40: Key<Percent> = Key::not_negative("passing_no40");
pub(crate) const D10: Key<Length> = Key::positive("d10");
pub(crate) const D30: Key<Length> = Key::positive("d30");
pub(crate) const D60: Key<Length> = Key::positive("d60");
/// These two stand in for the three sizes.
pub(crate) const UNIFORMITY: Key<f64> = Key::positive("uniformity");
const CURVATURE: Key<f64> = Key::positive("curvature");
const OVEN_DRIED_LIQUID_LIMIT: Key<Percent> = Key::positive("oven_dried_liquid_limit");
pub(crate) const ORGANIC_CONTENT: Key<Percent> = Key::not_negative("organic_content");

const FORM: Form = &[
    plasticity::LIQUID_LIMIT.field,
    plasticity::NO_LIQUID_LIMIT.field,
    plasticity::PLASTIC_LIMIT.field,
    plasticity::NO_PLASTIC_LIMIT.field,
    plasticity::PLASTICITY_INDEX.field,
    plasticity::NO_PLASTICITY_INDEX.field,
    OVEN_DRIED_LIQUID_LIMIT.field,
    WATER_CONTENT.stated.field,
    WATER_CONTENT.weighed.field,
    GRAVEL.field,
    SAND.field,
    FINES.field,
    CLAY.field,
    PASSING_NO10.field,
    PASSING_NO40.field,
    D10.field,
    D30.field,
    D60.field,
    UNIFORMITY.field,
    CURVATURE.field,
    ORGANIC_CONTENT.field,
    expansion::SWELL.field,
    expansion::OVERBURDEN_SWELL.field,
    expansion::VAN_DER_MERWE.field,
];

pub static KIND: Kind = Kind {
    id: "classification",
    revision: 1,
    form: FORM,
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::Classification(Box::new(analyze(root, workings))),
};

const FRACTIONS_IMPOSSIBLE: Code = Code::error("classification-fractions-impossible");
const BORDERLINE: Code = Code::note("classification-borderline");
const MAY_BE_ORGANIC: Code = Code::warning("classification-may-be-organic");

/// Shares that were each rounded to a whole number may miss by this much.
const ROUNDING: Percent = Percent::new(1.5);
/// A soil is organic if oven drying leaves less than this share of its liquid limit.
const ORGANIC_RATIO: f64 = 0.75;

/// The groups that a soil falls in, and what they were judged from.
#[derive(Clone, Debug, Serialize)]
pub struct Classification {
    pub uscs: Option<String>,
    pub uscs_name: Option<GroupName>,
    pub aashto: Option<&'static str>,
    pub group_index: Option<u32>,
    #[serde(flatten)]
    pub expansion: Expansion,
    #[serde(flatten)]
    pub limits: Limits,
    #[serde(flatten)]
    pub fractions: Fractions,
    pub oven_dried_liquid_limit: Option<Percent>,
    pub organic_content: Option<Percent>,
}

/// The label of the value without which a group cannot be told.
type Missing = &'static str;

/// What the systems' tables ask about, with percentages as the plain numbers that they print.
#[derive(Clone, Copy, Debug, Default)]
struct Soil {
    liquid_limit: Option<f64>,
    /// Zero for a non-plastic soil.
    plasticity_index: Option<f64>,
    gravel: Option<f64>,
    sand: Option<f64>,
    fines: Option<f64>,
    passing_no10: Option<f64>,
    passing_no40: Option<f64>,
    uniformity: Option<f64>,
    curvature: Option<f64>,
    is_organic: bool,
    is_peat: bool,
}

impl Soil {
    fn of(results: &Classification, round: fn(f64) -> f64) -> Self {
        let Classification { limits, fractions, .. } = results;
        let number = |value: Option<Percent>| value.map(|value| round(value.to_percent()));
        let ratio = results.oven_dried_liquid_limit.zip(limits.liquid_limit).map(|(dried, natural)| dried / natural);
        Self {
            liquid_limit: number(limits.liquid_limit),
            plasticity_index: number(limits.index()),
            gravel: number(fractions.gravel),
            sand: number(fractions.sand),
            fines: number(fractions.fines),
            passing_no10: number(fractions.passing_no10),
            passing_no40: number(fractions.passing_no40),
            uniformity: fractions.uniformity.map(settled),
            curvature: fractions.curvature.map(settled),
            is_organic: ratio.is_some_and(|ratio| settled(ratio) < ORGANIC_RATIO),
            is_peat: results.organic_content.is_some_and(|content| content.settled() > PEAT_ABOVE),
        }
    }

    /// The liquid limit and plasticity index. A non-plastic soil with no liquid limit counts as having a low one.
    fn plasticity(&self) -> Result<(f64, f64), Missing> {
        let liquid_limit = self.liquid_limit.or(self.plasticity_index.filter(|&index| index == 0.0));
        Ok((liquid_limit.ok_or("field.liquid_limit")?, self.plasticity_index.ok_or("field.plastic_limit")?))
    }
}

fn analyze(root: &Record, workings: &mut Workings) -> Classification {
    let (limits, fractions) = (Limits::read(root, None, None, workings), fractions(root, workings));
    let mut results = Classification {
        uscs: None,
        uscs_name: None,
        aashto: None,
        group_index: None,
        expansion: Expansion::read(root, &limits, &fractions, workings),
        limits,
        fractions,
        oven_dried_liquid_limit: root.get(OVEN_DRIED_LIQUID_LIMIT),
        organic_content: workings.share(root.get(ORGANIC_CONTENT), "field.organic_content"),
    };
    let (soil, rounded) = (Soil::of(&results, settled), Soil::of(&results, f64::round));
    if let Some((symbol, name)) = known(uscs::classify(&soil), "result.uscs", workings) {
        check_border(&symbol, uscs::classify(&rounded).ok().map(|group| group.0).as_deref(), workings);
        results.uscs_name = known(name, "result.uscs_name", workings);
        results.uscs = Some(symbol);
    }
    if let Some((group, index)) = known(aashto::classify(&soil), "result.aashto", workings) {
        check_border(group, aashto::classify(&rounded).ok().map(|group| group.0), workings);
        (results.aashto, results.group_index) = (Some(group), index);
    }
    let is_untested = !soil.is_peat && results.oven_dried_liquid_limit.is_none();
    if let Some(content) = results.organic_content.filter(|&content| is_untested && content >= ORGANIC_FROM) {
        workings.report(MAY_BE_ORGANIC.at(Place::Test).with("content", content));
    }
    results
}

fn known<T>(outcome: Result<T, Missing>, result: &'static str, workings: &mut Workings) -> Option<T> {
    outcome.map_or_else(|missing| workings.need(None, missing, result), Some)
}

/// Both standards work in whole numbers, which can put a soil on the other side of a boundary.
fn check_border(group: &str, if_rounded: Option<&str>, workings: &mut Workings) {
    if let Some(other) = if_rounded.filter(|&other| other != group) {
        workings.report(BORDERLINE.at(Place::Test).with_text("group", group).with_text("other", other));
    }
}

/// None of them, if they cannot all belong to one soil.
fn fractions(root: &Record, workings: &mut Workings) -> Fractions {
    let stated = Fractions {
        gravel: root.get(GRAVEL),
        sand: root.get(SAND),
        fines: root.get(FINES),
        silt: None,
        clay: root.get(CLAY),
        passing_no10: root.get(PASSING_NO10),
        passing_no40: root.get(PASSING_NO40),
        d10: root.get(D10),
        d30: root.get(D30),
        d60: root.get(D60),
        uniformity: root.get(UNIFORMITY),
        curvature: root.get(CURVATURE),
    };
    let all = stated.completed();
    let whole = Percent::new(100.0);
    let sum = [all.gravel, all.sand, all.fines].into_iter().sum::<Option<Percent>>();
    let passing_no4 = all.gravel.map(|gravel| whole - gravel);
    let falling = [Some(whole), passing_no4, all.passing_no10, all.passing_no40, all.fines, all.clay];
    let is_possible = sum.is_none_or(|sum| (sum - whole).abs() <= ROUNDING)
        && falling.into_iter().flatten().is_sorted_by(|coarser, finer| *finer <= *coarser + ROUNDING)
        && [all.d10, all.d30, all.d60].into_iter().flatten().is_sorted();
    if !is_possible {
        workings.report(FRACTIONS_IMPOSSIBLE.at(Place::Test));
        return Fractions::default();
    }
    all
}
