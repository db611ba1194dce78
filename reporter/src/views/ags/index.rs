//! The index tests, and compaction.

use std::collections::BTreeSet;

use lempung_soil::form::Choice;
use lempung_soil::index::compaction::Effort;
use lempung_soil::index::grading;
use lempung_soil::quantity::{Length, Percent, Temperature};
use lempung_soil::stored::Stored;

use crate::ags_group::dictionary::Digits;
use crate::ags_group::row::{Row, formatted};
use crate::datum::Show;

const WHOLE: Percent = Percent::new(100.0);
/// The format's bounds of cobbles, gravel, sand and silt. A report's are 4.75 and 0.075 mm.
const BOUNDS: [Length; 4] = [Length::mm(63.0), Length::mm(2.0), Length::mm(0.063), Length::mm(0.002)];

pub(in crate::views) fn water_content(results: Stored) -> Vec<Row> {
    vec![Row::of("LNMC").result("LNMC_MC", results, "water_content")]
}

pub(in crate::views) fn unit_weight(results: Stored) -> Vec<Row> {
    vec![Row::of("LDEN").state("LDEN_MC", results)]
}

pub(in crate::views) fn specific_gravity(results: Stored) -> Vec<Row> {
    let reference = results.get::<Temperature>("reference_temperature");
    vec![Row::of("LPDN").particle_density(results).aside("Reference temperature of the specific gravity", reference)]
}

pub(in crate::views) fn atterberg(results: Stored) -> Vec<Row> {
    // From the limits as they are written, so that the three agree.
    let whole = |name| results.get::<Percent>(name).map(|limit| limit.to_percent().round());
    let index = whole("plasticity_index").and_then(|_| Some(whole("liquid_limit")? - whole("plastic_limit")?));
    let measured = whole("plastic_limit").map(|limit| limit.to_string());
    let plastic = if results.flag("non_plastic") == Some(true) { Some("NP".to_owned()) } else { measured };
    let row = Row { has_number: plastic.is_some(), ..Row::of("LLPL") }
        .result("LLPL_LL", results, "liquid_limit")
        .maybe("LLPL_PL", plastic)
        .number("LLPL_PI", index)
        .result("LLPL_WC", results, "water_content");
    vec![row]
}

pub(in crate::views) fn shrinkage(results: Stored) -> Vec<Row> {
    // `LSLT_SHRA` has no decimals, which would make nearly every soil's ratio 2.
    let row = Row::of("LSLT")
        .result("LSLT_SLIM", results, "shrinkage_limit")
        .aside("Shrinkage ratio", results.get::<f64>("shrinkage_ratio").map(|ratio| ratio.decimals(2)));
    vec![row]
}

pub(in crate::views) fn organic(results: Stored) -> Vec<Row> {
    let content = results.get::<Percent>("organic_content");
    let row = Row { has_number: content.is_some(), ..Row::of("GCHM") }
        .key("GCHM_CODE", "OGM")
        .key("GCHM_TTYP", "SOLID_TOTAL")
        .maybe("GCHM_RESL", content.map(|content| formatted(content.to_percent(), Digits::Decimals(1))))
        .key("GCHM_UNIT", "%")
        .aside("By loss on ignition. Furnace", results.get::<Temperature>("furnace"))
        .aside("Ash content", results.get::<Percent>("ash_content"))
        .aside("Fibre content", results.get::<Percent>("fibre_content"));
    vec![row]
}

pub(in crate::views) fn grading(results: Stored) -> Vec<Row> {
    let curve = grading_curve(results);
    let finest_first: Vec<_> =
        curve.iter().rev().map(|point| (point.size.to_mm(), point.passing.to_percent())).collect();
    let [no_cobbles, no_gravel, fines, clay] = BOUNDS.map(|size| grading::passing(&finest_first, size));
    let between =
        |coarse: Option<Percent>, fine: Option<Percent>| Some(coarse? - fine?).filter(|share| *share >= Percent::ZERO);
    // `GRAG_UC` and `GRAG_CC` have one figure, which is too few to classify by.
    let figures = |name| results.get::<f64>(name).map(|ratio| ratio.figures(3));
    let general = Row::of("GRAG")
        .result("GRAG_UC", results, "uniformity")
        .number("GRAG_VCRE", between(Some(WHOLE), no_cobbles))
        .number("GRAG_GRAV", between(no_cobbles, no_gravel))
        .number("GRAG_SAND", between(no_gravel, fines))
        .number("GRAG_SILT", between(fines, clay))
        .number("GRAG_CLAY", clay)
        .number("GRAG_FINE", fines)
        .particle_density(results.part("hydrometer"))
        .result("GRAG_CC", results, "curvature")
        .aside("Uniformity coefficient", figures("uniformity"))
        .aside("Coefficient of curvature", figures("curvature"));
    let points = curve.iter().map(|point| {
        let row = Row::of("GRAT").number("GRAT_SIZE", Some(point.size)).number("GRAT_PERP", Some(point.passing));
        row.maybe("GRAT_TYPE", (!point.is_sieved).then_some("HY"))
    });
    // The size is a key, and two readings may round to the same one.
    let mut sizes = BTreeSet::new();
    [general].into_iter().chain(points.filter(|row| sizes.insert(row.line.cells.get("GRAT_SIZE").cloned()))).collect()
}

struct GradingPoint {
    size: Length,
    passing: Percent,
    is_sieved: bool,
}

/// The sieves and then the hydrometer readings finer than the last of them, coarsest first.
fn grading_curve(results: Stored) -> Vec<GradingPoint> {
    let point = |entry: Stored, size, is_sieved| {
        Some(GradingPoint { size: entry.get(size)?, passing: entry.get("passing")?, is_sieved })
    };
    let mut curve: Vec<_> =
        results.list("sieves").into_iter().filter_map(|sieve| point(sieve, "opening", true)).collect();
    let finest = curve.last().map(|sieve| sieve.size);
    let settled = results.part("hydrometer").list("readings").into_iter().filter_map(|each| point(each, "size", false));
    curve.extend(settled.filter(|point| finest.is_none_or(|finest| point.size < finest)));
    curve.sort_by(|a, b| b.size.total_cmp(&a.size));
    curve
}

pub(in crate::views) fn compaction(results: Stored) -> Vec<Row> {
    let rammer = results.text("effort").and_then(Effort::from_name).map(|effort| match effort {
        Effort::Standard | Effort::Light => "2.5KG",
        Effort::Modified | Effort::Heavy => "4.5KG",
    });
    let general = Row::of("CMPG")
        .key("CMPG_TESN", 1)
        .maybe("CMPG_TYPE", rammer)
        .particle_density(results)
        .result("CMPG_MAXD", results, "max_dry_density")
        .result("CMPG_MCOP", results, "optimum_water_content");
    let points = (1..).zip(results.list("points")).map(|(number, point)| {
        Row::of("CMPT").key("CMPG_TESN", 1).key("CMPT_TESN", number).result("CMPT_MC", point, "water_content").result(
            "CMPT_DDEN",
            point,
            "dry_density",
        )
    });
    [general].into_iter().chain(points).collect()
}
