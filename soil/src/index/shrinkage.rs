//! The shrinkage factors of a pat dried in a dish (SNI 3422).

use serde::Serialize;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key};
use crate::kind::{Kind, Results};
use crate::quantity::{Density, Percent, Volume};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials::{self, DRY, Drying, TIN, WET};

const WET_VOLUME: Key<Volume> = Key::positive("wet volume").required();
const DRY_VOLUME: Key<Volume> = Key::positive("dry volume").required();
const COLUMNS: Form =
    &[TIN.required().field, WET.required().field, DRY.required().field, WET_VOLUME.field, DRY_VOLUME.field];
pub(crate) const READINGS: Key<Table> = Key::table("readings", COLUMNS);

pub static KIND: Kind = Kind {
    id: "shrinkage-limit",
    revision: 1,
    form: &[READINGS.field],
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::Shrinkage(Box::new(analyze(root, workings))),
};

const VOLUMES_IMPOSSIBLE: Code = Code::error("shrinkage-volumes-impossible");

/// The results of a set of pats.
#[derive(Clone, Debug, Serialize)]
pub struct Shrinkage {
    /// The mean of the pats'.
    #[serde(flatten)]
    pub factors: Option<Factors>,
    pub trials: Vec<Pat>,
}

/// What drying shows.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Factors {
    /// The water content below which the soil shrinks no more.
    pub shrinkage_limit: Percent,
    /// The dry pat's density over that of water.
    pub shrinkage_ratio: f64,
    /// The loss of volume, over the dry volume.
    pub volumetric_shrinkage: Percent,
    /// The loss of length, over the wet length.
    pub linear_shrinkage: Percent,
}

/// One pat.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Pat {
    #[serde(flatten)]
    pub drying: Drying,
    pub wet_volume: Option<Volume>,
    pub dry_volume: Option<Volume>,
    #[serde(flatten)]
    pub factors: Option<Factors>,
}

fn analyze(root: &Record, workings: &mut Workings) -> Shrinkage {
    let table = workings.need(root.get(READINGS), "field.readings", "result.shrinkage_limit");
    let pat = |(table, row): (&Table, usize)| {
        let drying = Drying::read(table, row, Place::Specimen(row), workings);
        let (wet_volume, dry_volume) = (table.cell(WET_VOLUME, row), table.cell(DRY_VOLUME, row));
        let volumes = trials::complete(wet_volume.zip(dry_volume), row, workings);
        let factors = volumes.and_then(|(wet, dry)| factors(&drying, wet, dry, Place::Specimen(row), workings));
        Pat { drying, wet_volume, dry_volume, factors }
    };
    let trials: Vec<Pat> = trials::rows(table).map(pat).collect();
    Shrinkage { factors: mean(&trials, workings), trials }
}

/// SL = w − (V − V0) ρw / Md.
fn factors(drying: &Drying, wet: Volume, dry: Volume, place: Place, workings: &mut Workings) -> Option<Factors> {
    let (water_content, solids) = (drying.water_content?, drying.solids()?);
    let shrinkage_limit = water_content - Percent::fraction(Density::WATER * (wet - dry) / solids);
    if dry <= Volume::ZERO || dry > wet || shrinkage_limit < Percent::ZERO {
        workings.report(VOLUMES_IMPOSSIBLE.at(place).with("wet", wet).with("dry", dry));
        return None;
    }
    Some(Factors {
        shrinkage_limit,
        shrinkage_ratio: solids / (Density::WATER * dry),
        volumetric_shrinkage: Percent::fraction(wet / dry - 1.0).finite()?,
        linear_shrinkage: Percent::fraction(1.0 - (dry / wet).cbrt()),
    })
}

fn mean(pats: &[Pat], workings: &mut Workings) -> Option<Factors> {
    let each = || pats.iter().filter_map(|pat| pat.factors);
    let limits = each().map(|pat| pat.shrinkage_limit);
    Some(Factors {
        shrinkage_limit: trials::agreed(limits, "result.shrinkage_limit", trials::percent_tolerance, workings)?,
        shrinkage_ratio: trials::mean(each().map(|pat| pat.shrinkage_ratio))?,
        volumetric_shrinkage: trials::mean(each().map(|pat| pat.volumetric_shrinkage))?,
        linear_shrinkage: trials::mean(each().map(|pat| pat.linear_shrinkage))?,
    })
}
