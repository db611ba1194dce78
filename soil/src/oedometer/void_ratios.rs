//! A finished compression curve, which has void ratios in the place of dial readings.

use super::form::{
    DEFLECTIONS, DIAL, DIRECTION, DRY_MASS, Direction, FINAL_MASS, HEIGHT, MASS, READING_COLUMNS, READINGS, SPECIMEN,
    STEP_VOID_RATIO, TIME, VOID_RATIO,
};
use super::specimen::Specimen;
use super::step::Step;
use crate::construction::Workings;
use crate::form::Shape;
use crate::quantity::{Duration, Length};
use crate::sheet::Record;
use crate::table::{Column, Table};

/// Void ratios, strains and indices are the same for any height, so this serves where the sheet has none.
const ANY_HEIGHT: Length = Length::mm(20.0);

/// The sheet with the compression that each void ratio stands for as its dial: ΔH = H0 (e0 − e) / (1 + e0).
/// Nothing, if it has a dial or no void ratios.
pub(super) fn as_dial(root: &Record) -> Option<Record> {
    let record = root.group(SPECIMEN);
    let table = record.get(READINGS).filter(|table| !table.has(DIAL))?;
    let first = table.cells(STEP_VOID_RATIO).flatten().next()?;
    let known = Specimen::read(record, None, &mut Workings::default()).initial.void_ratio;
    let (initial, height) = (known.unwrap_or(first), record.get(HEIGHT));
    // The initial state is the reading before the first load, which the table does not have.
    let lacks_start = initial != first && table.cell(TIME, 0) != Some(Duration::ZERO);
    let opened = |start: Option<f64>, cells: Vec<Option<f64>>| -> Column {
        lacks_start.then_some(start).into_iter().chain(cells).collect()
    };
    let mut readings = Table::default();
    for key in READING_COLUMNS.iter().map(|field| field.key).filter(|key| *key != TIME.field.key) {
        if let Some(column) = table.column(key) {
            readings.insert(key, opened(column.get(0), column.cells().collect()));
        }
    }
    // Times without a height would give a cv for a drainage path that nobody measured.
    let times = table.cells(TIME).map(|time| time.filter(|_| height.is_some()).map(Duration::to_minutes));
    readings.insert(TIME.field.key, opened(Some(0.0), times.collect()));
    let compression = |e: f64| height.unwrap_or(ANY_HEIGHT).to_mm() * (initial - e) / (1.0 + initial);
    readings
        .insert(DIAL.field.key, opened(Some(0.0), table.cells(STEP_VOID_RATIO).map(|e| e.map(compression)).collect()));

    // The apparatus's deflection is already out of a void ratio.
    let specimen =
        record.clone().with(READINGS, readings).with(VOID_RATIO, initial).with(DEFLECTIONS, Table::default());
    let specimen = if height.is_some() { specimen } else { without_masses(&specimen).with(HEIGHT, ANY_HEIGHT) };
    Some(root.clone().with(SPECIMEN, specimen).with(DIRECTION, Direction::Rises))
}

/// Masses would give densities for a volume that nobody measured.
fn without_masses(specimen: &Record) -> Record {
    let masses = [MASS, FINAL_MASS, DRY_MASS].map(|key| key.field.key);
    let Shape::Group(form) = SPECIMEN.field.shape else { return specimen.clone() };
    let mut kept = Record::default();
    for key in form.iter().map(|field| field.key).filter(|key| !masses.contains(key)) {
        specimen.value(key).into_iter().for_each(|value| kept.insert(key, value.clone()));
    }
    kept
}

/// Takes out of the results all that came from [`ANY_HEIGHT`].
pub(super) fn forget_height(specimen: &mut Specimen, steps: &mut [Step]) {
    (specimen.height, specimen.solids_height) = (None, None);
    for step in steps {
        (step.compression, step.height, step.drainage_path, step.dial) = (None, None, None, Length::ZERO);
        step.listed.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::super::form::PRESSURE;
    use super::*;
    use crate::analysis::to_json;
    use crate::quantity::Pressure;
    use crate::{Sheet, analyze, consolidation};

    #[test]
    fn a_table_of_void_ratios_gives_its_own_curve() {
        // Straight in log pressure from 100 kPa, where each doubling takes 0.09 off: Cc = 0.09 / log 2 = 0.299.
        let pressures = [12.5, 25.0, 50.0, 100.0, 200.0, 400.0, 800.0, 1600.0].map(Pressure::kpa);
        let void_ratios = [1.19, 1.18, 1.17, 1.14, 1.05, 0.96, 0.87, 0.78];
        let table = Table::default().with(PRESSURE, pressures).with(STEP_VOID_RATIO, void_ratios);
        let bare = Record::default().with(READINGS, table);
        let known = bare.clone().with(VOID_RATIO, 1.2).with(HEIGHT, Length::mm(22.0));
        for (specimen, compression) in [(bare, None), (known, Some(4.2))] {
            let root = Record::default().with(SPECIMEN, specimen);
            let results = to_json(&analyze(&Sheet { kind: &consolidation::KIND, root }).results);
            let steps = results["steps"].as_array().unwrap();
            let agrees = |(step, stated): (&serde_json::Value, f64)| {
                (step["void_ratio"].as_f64().unwrap() - stated).abs() < 1e-9
            };
            assert!(steps.len() == void_ratios.len() && steps.iter().zip(void_ratios).all(agrees), "{results}");
            assert!((results["compression_index"].as_f64().unwrap() - 0.299).abs() < 0.003, "{results}");
            assert_eq!(steps[7]["compression_mm"].as_f64(), compression);
        }
    }
}
