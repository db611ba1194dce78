//! What each kind of test shows. A new kind is a module and a line in the list here, with a template and a label file.
//!
//! A kind is given a view with its title and sample, and adds its headlines and sections. Findings and overrides follow.

mod ags;
mod cbr;
mod classification;
mod common;
mod consolidation;
mod direct_shear;
mod footing;
mod index;
mod oedometer;
mod overrides;
mod permeability;
pub(crate) mod sample;
mod swell;
mod triaxial;

use lempung_soil::stored::Stored;
use lempung_soil::{Analysis, Kind, Results, Sheet};

use self::footing::{load_test, opinions};
use self::index::{atterberg, compaction, grading, weighings};
use crate::ags_group::row::Row;
use crate::locale::Locale;
use crate::view::View;

/// Each line is a variant of [`Results`] with the call that shows it, then the id and AGS4 mapping of each of its kinds
/// that has one. The calls may use the four names that come first.
macro_rules! kinds {
    (
        |$head:ident, $sheet:ident, $analysis:ident, $results:ident|
        $($variant:ident => $view:expr $(, $id:literal => $mapping:path)*;)+
    ) => {
        fn with_results($head: View, $sheet: &Sheet, $analysis: &Analysis) -> View {
            match &$analysis.results {
                $(Results::$variant($results) => $view,)+
                // A test checks that no kind comes here.
                _ => $head,
            }
        }

        /// From results as JSON; nothing for a kind that has no mapping. The first row's group describes the test.
        pub(crate) fn ags_rows(kind: &Kind, results: Stored) -> Option<Vec<Row>> {
            match kind.id {
                $($($id => Some($mapping(results)),)*)+
                _ => None,
            }
        }
    };
}

kinds! {
    |head, sheet, analysis, results|
    Consolidation => consolidation::view(head, analysis, results), "consolidation" => ags::oedometer::consolidation;
    Swell => swell::view(head, sheet, analysis, results), "swell" => ags::oedometer::swell;
    Cbr => cbr::view(head, analysis, results), "cbr" => ags::strength::cbr;
    Triaxial => triaxial::view(head, analysis, results),
        "triaxial-uu" => ags::strength::triaxial_uu,
        "triaxial-cu" => ags::strength::triaxial_cu,
        "triaxial-cd" => ags::strength::triaxial_cd;
    Unconfined => triaxial::unconfined::view(head, analysis, results), "unconfined" => ags::strength::unconfined;
    DirectShear => direct_shear::view(head, analysis, results), "direct-shear" => ags::strength::direct_shear;
    FootingLoad => load_test::view(head, analysis, results);
    WaterContent => weighings::water_content(head, results), "water-content" => ags::index::water_content;
    UnitWeight => weighings::unit_weight(head, results), "unit-weight" => ags::index::unit_weight;
    SpecificGravity => weighings::specific_gravity(head, results), "specific-gravity" => ags::index::specific_gravity;
    Atterberg => atterberg::view(head, analysis, results), "atterberg" => ags::index::atterberg;
    Shrinkage => weighings::shrinkage(head, results), "shrinkage-limit" => ags::index::shrinkage;
    FreeSwell => weighings::free_swell(head, results);
    Grading => grading::view(head, results), "grading" => ags::index::grading;
    Compaction => compaction::view(head, analysis, results), "compaction" => ags::index::compaction;
    Organic => weighings::organic(head, results), "organic-content" => ags::index::organic;
    Classification => classification::view(head, results);
    Bearing => opinions::bearing(head, results);
    Settlement => opinions::settlement(head, results);
    Permeability => permeability::view(head, results), "permeability" => permeability::ags;
}

/// Words and formats `analysis` for a reader.
pub fn view(sheet: &Sheet, analysis: &Analysis, locale: Locale) -> View {
    let mut view = with_results(common::head(sheet, analysis, locale), sheet, analysis)
        .section(common::origins(sheet, locale))
        .section(common::findings(analysis, locale))
        .section(overrides::section(analysis, locale, sheet.kind))
        .section(common::notes(sheet, locale))
        .section(common::equipment(sheet, locale));
    view.sections.sort_by_key(|section| section.is_appendix);
    view
}
