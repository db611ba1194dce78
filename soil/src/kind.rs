//! The kinds of test. A new kind is a module with a [`Kind`] in it, and a line in the list here.

use serde::Serialize;

use crate::construction::Workings;
use crate::form::{Field, Form};
use crate::sheet::Record;
// Every module of the crate, so that a kind's line needs no import.
use crate::*;

/// Each line is a variant of [`Results`] with the type that it holds, and the kinds that give it.
macro_rules! kinds {
    ($($variant:ident($results:path): $($kind:path),+;)+) => {
        /// Every kind of test that a sheet can name.
        pub static KINDS: &[&Kind] = &[$($(&$kind),+),+];

        /// The results of a test of any kind. A release may add kinds.
        #[derive(Clone, Debug, Serialize)]
        #[serde(untagged)]
        #[non_exhaustive]
        pub enum Results {
            $($variant(Box<$results>)),+
        }
    };
}

kinds! {
    Consolidation(consolidation::Consolidation): consolidation::KIND;
    Swell(swell::Swell): swell::KIND;
    Cbr(cbr::Cbr): cbr::KIND;
    Triaxial(triaxial::Triaxial): triaxial::UU, triaxial::CU, triaxial::CD;
    Unconfined(triaxial::unconfined::Unconfined): triaxial::unconfined::KIND;
    DirectShear(direct_shear::DirectShear): direct_shear::KIND;
    FootingLoad(footing_load::FootingLoad): footing_load::KIND;
    WaterContent(index::water_content::WaterContent): index::water_content::KIND;
    UnitWeight(index::unit_weight::UnitWeight): index::unit_weight::KIND;
    SpecificGravity(index::specific_gravity::SpecificGravity): index::specific_gravity::KIND;
    Atterberg(index::atterberg::Atterberg): index::atterberg::KIND;
    Shrinkage(index::shrinkage::Shrinkage): index::shrinkage::KIND;
    FreeSwell(index::free_swell::FreeSwell): index::free_swell::KIND;
    Grading(index::grading::Grading): index::grading::KIND;
    Compaction(index::compaction::Compaction): index::compaction::KIND;
    Organic(index::organic::Organic): index::organic::KIND;
    Classification(classification::Classification): classification::KIND;
    Bearing(interpretation::bearing::Bearing): interpretation::bearing::KIND;
    Settlement(interpretation::settlement::Settlement): interpretation::settlement::KIND;
    Permeability(permeability::Permeability): permeability::KIND;
}

/// A kind of test: what its sheet holds, how a rig fills that sheet in, and how it is reduced.
#[derive(Debug)]
pub struct Kind {
    /// What a sheet's `test` key says.
    pub id: &'static str,
    /// The revision of its method, from 1. It goes up whenever a sheet's results or finding codes change.
    ///
    /// It is printed on reports and stored with results. It is no part of a sheet, so raising it lapses no signature.
    pub revision: u32,
    /// Its fields beside [`common::FORM`]. Specimens are the group or groups under the key `specimen`.
    pub form: Form,
    /// What else people's files call its own keys and columns: the key, then its names in lower case.
    /// Names that several kinds share are in `sheet/headings.toml`.
    pub other_names: &'static [(&'static str, &'static [&'static str])],
    /// The sorts of stage that it runs on a rig.
    pub phases: &'static [Phase],
    pub(crate) analyze: fn(&Record, &mut Workings) -> Results,
}

/// A sort of stage, and where a rig's readings go during it.
///
/// Each row takes its `time` from the stage's start, its `step` from the count of stages that filled the table so far,
/// and each other column from the stage's own settings or else from the rig's channel of that name.
#[derive(Debug)]
pub struct Phase {
    pub name: &'static str,
    /// The kind of rig that it runs on.
    pub rig: &'static str,
    /// The specimen's table that it fills.
    pub table: &'static str,
    /// The column whose readings make the rows, and whose movement the completion rules watch.
    pub lead: &'static str,
    /// Columns that count from their value at the start of the table's first stage.
    pub zeroed: &'static [&'static str],
    /// A top-level field that is set to the stage's `step`, for the first stage of this phase.
    pub marks: Option<&'static str>,
}

impl Kind {
    pub fn named(id: &str) -> Option<&'static Self> {
        KINDS.iter().copied().find(|kind| kind.id == id)
    }

    /// Every top-level field of its sheet.
    pub fn fields(&self) -> impl Iterator<Item = &'static Field> {
        self.form.iter().chain(common::FORM)
    }

    pub fn phase(&self, name: &str) -> Option<&'static Phase> {
        self.phases.iter().find(|phase| phase.name == name)
    }
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}
