//! Water content by oven drying (SNI 1965).

use serde::Serialize;

use crate::construction::Workings;
use crate::finding::Place;
use crate::form::Key;
use crate::kind::{Kind, Results};
use crate::quantity::Percent;
use crate::sheet::Record;
use crate::table::Table;
use crate::trials::{self, DRY, Drying, TIN, WATER_CONTENT, WET};

pub(crate) const READINGS: Key<Table> = Key::table("readings", &[TIN.field, WET.field, DRY.field, WATER_CONTENT.field]);

pub static KIND: Kind = Kind {
    id: "water-content",
    revision: 1,
    form: &[READINGS.field],
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::WaterContent(Box::new(analyze(root, workings))),
};

/// The results of a set of tins.
#[derive(Clone, Debug, Serialize)]
pub struct WaterContent {
    pub water_content: Option<Percent>,
    pub trials: Vec<Drying>,
}

fn analyze(root: &Record, workings: &mut Workings) -> WaterContent {
    let table = workings.need(root.get(READINGS), "field.readings", "field.water_content");
    let trials: Vec<Drying> =
        trials::rows(table).map(|(table, row)| Drying::read(table, row, Place::Specimen(row), workings)).collect();
    let found = trials.iter().filter_map(|trial| trial.water_content);
    let water_content = trials::agreed(found, "field.water_content", trials::percent_tolerance, workings);
    WaterContent { water_content, trials }
}
