//! What each kind of test shows. A new kind is a module and a match arm here, with a template and a label file.
//!
//! A kind is given a view with its title and sample, and adds its headlines and sections. Findings and overrides follow.

mod cbr;
mod classification;
mod common;
mod consolidation;
mod direct_shear;
mod footing;
mod index;
mod oedometer;
mod overrides;
pub(crate) mod sample;
mod swell;
mod triaxial;

use lempung_soil::{Analysis, Results, Sheet};

use self::footing::{load_test, opinions};
use self::index::{atterberg, compaction, grading, weighings};
use crate::locale::Locale;
use crate::view::View;

/// Words and formats `analysis` for a reader.
pub fn view(sheet: &Sheet, analysis: &Analysis, locale: Locale) -> View {
    let head = common::head(sheet, analysis, locale);
    let view = match &analysis.results {
        Results::Consolidation(results) => consolidation::view(head, analysis, results),
        Results::Swell(results) => swell::view(head, sheet, analysis, results),
        Results::Cbr(results) => cbr::view(head, analysis, results),
        Results::Triaxial(results) => triaxial::view(head, analysis, results),
        Results::Unconfined(results) => triaxial::unconfined::view(head, analysis, results),
        Results::DirectShear(results) => direct_shear::view(head, analysis, results),
        Results::FootingLoad(results) => load_test::view(head, analysis, results),
        Results::WaterContent(results) => weighings::water_content(head, results),
        Results::UnitWeight(results) => weighings::unit_weight(head, results),
        Results::SpecificGravity(results) => weighings::specific_gravity(head, results),
        Results::Atterberg(results) => atterberg::view(head, analysis, results),
        Results::Shrinkage(results) => weighings::shrinkage(head, results),
        Results::FreeSwell(results) => weighings::free_swell(head, results),
        Results::Grading(results) => grading::view(head, results),
        Results::Compaction(results) => compaction::view(head, analysis, results),
        Results::Organic(results) => weighings::organic(head, results),
        Results::Classification(results) => classification::view(head, results),
        Results::Bearing(results) => opinions::bearing(head, results),
        Results::Settlement(results) => opinions::settlement(head, results),
    };
    let mut view = view
        .section(common::origins(sheet, locale))
        .section(common::findings(analysis, locale))
        .section(overrides::section(analysis, locale, sheet.kind))
        .section(common::notes(sheet, locale))
        .section(common::equipment(sheet, locale));
    view.sections.sort_by_key(|section| section.is_appendix);
    view
}
