//! The kinds of test. A new kind is a module with a [`Kind`] in it, and a line in each list here.

use serde::Serialize;

use crate::construction::Workings;
use crate::form::{Field, Form};
use crate::index::{
    atterberg, compaction, free_swell, grading, organic, shrinkage, specific_gravity, unit_weight, water_content,
};
use crate::interpretation::{bearing, settlement};
use crate::sheet::Record;
use crate::triaxial::unconfined;
use crate::{cbr, classification, common, consolidation, direct_shear, footing_load, swell, triaxial};

/// Every kind of test that a sheet can name.
pub static KINDS: &[&Kind] = &[
    &consolidation::KIND,
    &swell::KIND,
    &cbr::KIND,
    &triaxial::UU,
    &triaxial::CU,
    &triaxial::CD,
    &unconfined::KIND,
    &direct_shear::KIND,
    &footing_load::KIND,
    &water_content::KIND,
    &unit_weight::KIND,
    &specific_gravity::KIND,
    &atterberg::KIND,
    &shrinkage::KIND,
    &free_swell::KIND,
    &grading::KIND,
    &compaction::KIND,
    &organic::KIND,
    &classification::KIND,
    &bearing::KIND,
    &settlement::KIND,
];

/// The results of a test of any kind.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Results {
    Consolidation(Box<consolidation::Consolidation>),
    Swell(Box<swell::Swell>),
    Cbr(Box<cbr::Cbr>),
    Triaxial(Box<triaxial::Triaxial>),
    Unconfined(Box<unconfined::Unconfined>),
    DirectShear(Box<direct_shear::DirectShear>),
    FootingLoad(Box<footing_load::FootingLoad>),
    WaterContent(Box<water_content::WaterContent>),
    UnitWeight(Box<unit_weight::UnitWeight>),
    SpecificGravity(Box<specific_gravity::SpecificGravity>),
    Atterberg(Box<atterberg::Atterberg>),
    Shrinkage(Box<shrinkage::Shrinkage>),
    FreeSwell(Box<free_swell::FreeSwell>),
    Grading(Box<grading::Grading>),
    Compaction(Box<compaction::Compaction>),
    Organic(Box<organic::Organic>),
    Classification(Box<classification::Classification>),
    Bearing(Box<bearing::Bearing>),
    Settlement(Box<settlement::Settlement>),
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
