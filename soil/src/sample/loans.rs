//! What each kind of sheet can borrow, and from which kind of test.

use serde_json::Value as Json;

use crate::classification::{self as class, plasticity};
use crate::finding::Severity;
use crate::form::{Choice, FieldValue, Key, Shape};
use crate::interpretation::bearing::{self, StrengthTest};
use crate::interpretation::{ground, settlement};
use crate::kind::Kind;
use crate::loading_curve::median;
use crate::oedometer::form as oedometer;
use crate::phase_relations::{SPECIFIC_GRAVITY, WATER_CONTENT};
use crate::quantity::{Angle, Diffusivity, Pressure, Quantity};
use crate::sheet::{Sheet, Value};
use crate::stored::Stored;
use crate::{cbr, index};

/// A test that may lend.
pub(super) struct Source<'a> {
    pub name: &'a str,
    pub sheet: &'a Sheet,
    pub results: Json,
    /// That of its gravest finding.
    pub severity: Option<Severity>,
}

/// Values that one test offers for one group of a sheet.
pub(super) struct Loan<'a> {
    pub lender: &'a Source<'a>,
    /// Nothing for the top of the sheet.
    pub group: Option<&'static str>,
    pub values: Vec<(&'static str, Value)>,
    /// Values that make sense only together are not lent if the sheet has any of these keys.
    pub unless: Vec<&'static str>,
}

/// Kinds that lend to others have their turn before them.
pub(super) fn turn(kind: &Kind) -> u8 {
    let is = |kinds: &[&Kind]| kinds.contains(&kind);
    match () {
        () if is(&[&index::specific_gravity::KIND, &index::water_content::KIND, &index::organic::KIND]) => 0,
        () if is(&[&index::atterberg::KIND, &index::compaction::KIND]) => 1,
        () if is(&[&class::KIND, &bearing::KIND, &settlement::KIND]) => 3,
        () => 2,
    }
}

/// Every loan that suits `sheet`, the preferred first. `lenders` are in order of preference.
pub(super) fn wanted<'a>(sheet: &Sheet, lenders: &'a [Source]) -> Vec<Loan<'a>> {
    let mut loans: Vec<Loan> = lenders.iter().flat_map(|lender| offers(sheet, lender)).collect();
    if sheet.kind == &bearing::KIND {
        let chosen = sheet.root.get(bearing::STRENGTH_FROM).map(Choice::name);
        for &kind in StrengthTest::NAMES.iter().filter(|&&kind| chosen.is_none_or(|chosen| chosen == kind)) {
            loans.extend(lenders.iter().filter(|test| test.sheet.kind.id == kind).filter_map(strength));
        }
    }
    loans
}

fn offers<'a>(sheet: &Sheet, lender: &'a Source) -> Vec<Loan<'a>> {
    let loan = || Loan::of(lender);
    let is = |kind: &Kind| sheet.kind == kind;
    let has = |key: &str| sheet.kind.form.iter().any(|field| field.key == key);
    let in_ring = || loan().within(oedometer::SPECIMEN.field.key);
    let is_oedometer = is(&crate::consolidation::KIND) || is(&crate::swell::KIND);
    let found = Stored(&lender.results);
    let offers = match lender.sheet.kind.id {
        "specific-gravity" if is_oedometer => vec![in_ring().result(SPECIFIC_GRAVITY, "specific_gravity")],
        "specific-gravity" if has(SPECIFIC_GRAVITY.field.key) => {
            vec![loan().result(SPECIFIC_GRAVITY, "specific_gravity")]
        }
        // A specimen's water content is its own, and a unit weight's table may hold one.
        "water-content" if has(WATER_CONTENT.stated.field.key) && !dries_its_own(sheet) => {
            vec![loan().result(WATER_CONTENT.stated, "water_content")]
        }
        "atterberg" if is_oedometer => vec![in_ring().result(oedometer::LIQUID_LIMIT, "liquid_limit")],
        "atterberg" if is(&class::KIND) => {
            let non_plastic = (found.flag("non_plastic") == Some(true)).then_some(plasticity::NoLimit::NonPlastic);
            let plastic = loan()
                .lend(plasticity::NO_PLASTIC_LIMIT, non_plastic)
                .result(plasticity::PLASTIC_LIMIT, "plastic_limit");
            vec![loan().result(plasticity::LIQUID_LIMIT, "liquid_limit"), plastic.unless(plasticity::PLASTICITY_INDEX)]
        }
        "grading" if is(&class::KIND) => grading(lender),
        "organic-content" if is(&class::KIND) => vec![loan().result(class::ORGANIC_CONTENT, "organic_content")],
        "compaction" if is(&cbr::KIND) => {
            vec![loan().within(cbr::form::DESIGN.field.key).result(cbr::form::MAX_DRY_DENSITY, "max_dry_density")]
        }
        "unit-weight" if has(ground::UNIT_WEIGHT.field.key) => {
            vec![loan().result(ground::UNIT_WEIGHT, "unit_weight").unless(oedometer::IN_SITU_STRESS)]
        }
        "consolidation" if is(&settlement::KIND) => vec![compressibility(lender)],
        _ => Vec::new(),
    };
    offers.into_iter().filter(|loan| !loan.values.is_empty()).collect()
}

fn dries_its_own(sheet: &Sheet) -> bool {
    let readings = sheet.root.get(index::unit_weight::READINGS);
    readings.is_some_and(|table| table.has(crate::trials::DRY) || table.has(crate::trials::WATER_CONTENT))
}

fn grading<'a>(lender: &'a Source) -> Vec<Loan<'a>> {
    let loan = || Loan::of(lender);
    // A soil is classified without its cobbles.
    let whole = Stored(&lender.results);
    let found = if whole.has("without_cobbles") { whole.part("without_cobbles") } else { whole };
    let shares =
        loan().lend(class::GRAVEL, found.get("gravel")).lend(class::FINES, found.get("fines")).unless(class::SAND);
    let sizes =
        loan().lend(class::D10, found.get("d10")).lend(class::D30, found.get("d30")).lend(class::D60, found.get("d60"));
    let others = loan()
        .lend(class::PASSING_NO10, found.get("passing_no10"))
        .lend(class::PASSING_NO40, found.get("passing_no40"));
    vec![shares, others.lend(class::CLAY, found.get("clay")), sizes.unless(class::UNIFORMITY)]
}

/// c and φ come from one test or not at all.
fn strength<'a>(lender: &'a Source) -> Option<Loan<'a>> {
    let found = Stored(&lender.results);
    let envelope = |fit: Stored| fit.get::<Pressure>("cohesion").zip(fit.get::<Angle>("friction_angle"));
    let (cohesion, angle) = match found.get("undrained_strength") {
        Some(mean) => envelope(found.part("total")).unwrap_or((mean, Angle::ZERO)),
        // A shear box's peak envelope stands at the top of its results.
        None => envelope(found.part("effective")).or_else(|| envelope(found))?,
    };
    let loan = Loan::of(lender).lend(bearing::COHESION, Some(cohesion)).lend(bearing::FRICTION_ANGLE, Some(angle));
    (loan.values.len() == 2).then(|| loan.unless(bearing::COHESION).unless(bearing::FRICTION_ANGLE))
}

/// cv and Cα are the medians of the steps of first loading beyond the preconsolidation pressure, or else of them all.
fn compressibility<'a>(lender: &'a Source) -> Loan<'a> {
    let found = Stored(&lender.results);
    let preconsolidation: Option<Pressure> = found.part("preconsolidation").get("adopted");
    let mut greatest = Some(Pressure::ZERO);
    let mut loading = found.list("steps");
    loading.retain(|step| (step.get("pressure") > greatest).then(|| greatest = step.get("pressure")).is_some());
    let typical = |read: fn(&Stored) -> Option<f64>| {
        let virgin = loading.iter().filter(|step| step.get("pressure") > preconsolidation);
        median(virgin.filter_map(read)).or_else(|| median(loading.iter().filter_map(read)))
    };
    let cv = |step: &Stored| {
        step.part("log_time").get("cv").or(step.part("root_time").get("cv")).map(Diffusivity::to_m2_per_year)
    };
    Loan::of(lender)
        .lend(oedometer::VOID_RATIO, found.part("specimen").part("initial").get("void_ratio"))
        .result(settlement::COMPRESSION_INDEX, "compression_index")
        .lend(settlement::RECOMPRESSION_INDEX, found.get("recompression_index").or(found.get("swelling_index")))
        .lend(settlement::PRECONSOLIDATION, preconsolidation)
        .lend(settlement::CV, typical(cv).map(Diffusivity::m2_per_year))
        .lend(settlement::SECONDARY_COMPRESSION_INDEX, typical(|step| step.get("secondary_compression_index")))
}

impl<'a> Loan<'a> {
    fn of(lender: &'a Source) -> Self {
        Self { lender, group: None, values: Vec::new(), unless: Vec::new() }
    }

    /// Lends the lender's result `name`, if it has it.
    fn result<Q: Quantity>(self, key: Key<Q>, name: &str) -> Self {
        let value = Stored(&self.lender.results).get(name);
        self.lend(key, value)
    }

    fn within(self, group: &'static str) -> Self {
        Self { group: Some(group), ..self }
    }

    /// A value that could not have been typed under `key` is not lent either.
    fn lend<T: FieldValue>(mut self, key: Key<T>, value: Option<T>) -> Self {
        let fits = |value: &Value| match (key.field.shape, value) {
            (Shape::Measure(_, bound), Value::Measure(measure)) => bound.check(measure.value).is_ok(),
            _ => true,
        };
        self.values.extend(value.map(T::write).filter(fits).map(|value| (key.field.key, value)));
        self
    }

    fn unless<T>(mut self, key: Key<T>) -> Self {
        self.unless.push(key.field.key);
        self
    }
}
