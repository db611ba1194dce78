//! The free swell of dry powder left to settle in water.

use serde::Serialize;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::Key;
use crate::kind::{Kind, Results};
use crate::quantity::{Percent, Volume};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials;

/// Dry, or in kerosene.
const INITIAL_VOLUME: Key<Volume> = Key::positive("initial_volume");
/// In water.
const FINAL_VOLUME: Key<Volume> = Key::positive("final_volume");
const INITIAL: Key<Volume> = Key::positive("initial volume").required();
const FINAL: Key<Volume> = Key::positive("final volume").required();
/// For several trials.
pub(crate) const READINGS: Key<Table> = Key::table("readings", &[INITIAL.field, FINAL.field]);

pub static KIND: Kind = Kind {
    id: "free-swell",
    revision: 1,
    form: &[INITIAL_VOLUME.field, FINAL_VOLUME.field, READINGS.field],
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::FreeSwell(Box::new(analyze(root, workings))),
};

const NEGATIVE: Code = Code::note("free-swell-negative");

/// One mark of the cylinder in ten of soil, or this share of the mean if that is more.
const REPEAT_POINTS: Percent = Percent::new(10.0);
const REPEAT_SHARE: f64 = 0.1;

/// The results of a set of cylinders.
#[derive(Clone, Debug, Serialize)]
pub struct FreeSwell {
    pub free_swell_index: Option<Percent>,
    pub trials: Vec<Trial>,
}

/// One cylinder.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Trial {
    pub initial_volume: Volume,
    pub final_volume: Volume,
    /// The gain over the initial volume.
    pub free_swell_index: Percent,
}

fn analyze(root: &Record, workings: &mut Workings) -> FreeSwell {
    let trial = |initial: Option<Volume>, last: Option<Volume>| {
        let (initial_volume, final_volume) = (initial?, last?);
        let free_swell_index = Percent::fraction(final_volume / initial_volume - 1.0).finite()?;
        Some(Trial { initial_volume, final_volume, free_swell_index })
    };
    let tabled = trials::rows(root.get(READINGS)).filter_map(|(table, row)| {
        trials::complete(trial(table.cell(INITIAL, row), table.cell(FINAL, row)), row, workings)
    });
    let trials: Vec<Trial> =
        trial(root.get(INITIAL_VOLUME), root.get(FINAL_VOLUME)).into_iter().chain(tabled).collect();
    if trials.is_empty() {
        workings.need(root.get(INITIAL_VOLUME), "field.initial_volume", "result.free_swell_index");
        workings.need(root.get(FINAL_VOLUME), "field.final_volume", "result.free_swell_index");
    }
    let (each, tolerance) =
        (trials.iter().map(|trial| trial.free_swell_index), |mean: Percent| REPEAT_POINTS.max(mean * REPEAT_SHARE));
    let free_swell_index = trials::agreed(each, "result.free_swell_index", tolerance, workings);
    if free_swell_index.is_some_and(|index| index < Percent::ZERO) {
        workings.report(NEGATIVE.at(Place::Test));
    }
    FreeSwell { free_swell_index, trials }
}
