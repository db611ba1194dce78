//! A proving ring whose calibration line does not pass through zero: load = constant × divisions + intercept.

use std::borrow::Cow;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key, Shape};
use crate::quantity::Force;
use crate::sheet::{Record, Value};
use crate::table::{Column, Table};
use crate::unit::Dimension;

pub const RING_INTERCEPT: Key<Force> = Key::any("ring_intercept");

/// A shear box's normal load hangs on a lever.
const NOT_ON_A_RING: &str = "normal load";

const ADDED: Code = Code::note("ring-intercept-added");
const UNUSED: Code = Code::warning("ring-intercept-unused");

/// The sheet with the intercept in every load that was read in divisions.
///
/// A load that is written as a force has been through the calibration already, so it is left alone.
pub(crate) fn with_intercept<'a>(root: &'a Record, form: Form, workings: &mut Workings) -> Cow<'a, Record> {
    let Some(intercept) = root.get(RING_INTERCEPT).filter(|&intercept| intercept != Force::ZERO) else {
        return Cow::Borrowed(root);
    };
    let mut root = root.clone();
    let code = if add_within(&mut root, form, intercept) > 0 { ADDED } else { UNUSED };
    workings.report(code.at(Place::Test).with("intercept", intercept));
    Cow::Owned(root)
}

/// Returns how many columns it changed.
fn add_within(record: &mut Record, form: Form, intercept: Force) -> usize {
    let changed = form.iter().map(|field| match (field.shape, record.value_mut(field.key)) {
        (Shape::Group(form), Some(Value::Group(group))) => add_within(group, form, intercept),
        (Shape::Groups(form), Some(Value::Groups(groups))) => {
            groups.iter_mut().map(|group| add_within(group, form, intercept)).sum()
        }
        (Shape::Table(columns), Some(Value::Table(table))) => add_to_table(table, columns, intercept),
        _ => 0,
    });
    changed.sum()
}

fn add_to_table(table: &mut Table, columns: Form, intercept: Force) -> usize {
    let loads = (columns.iter())
        .filter(|field| matches!(field.shape, Shape::Measure(Dimension::Force, _)) && field.key != NOT_ON_A_RING);
    // A dial at zero is a ring under no load, whatever the line says there.
    let add = |load: f64| if load == 0.0 { load } else { load.signum() * (load.abs() + intercept.to_kn()).max(0.0) };
    let mut changed = 0;
    for field in loads {
        let Some(read) = table.column(field.key).filter(|column| column.division.is_some()) else { continue };
        let mut column: Column = read.cells().map(|cell| cell.map(add)).collect();
        column.division = read.division;
        table.insert(field.key, column);
        changed += 1;
    }
    changed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kind::{KINDS, Kind};
    use crate::testing::*;

    /// Every column of force, in divisions of 0.01 kN.
    fn in_divisions(record: &mut Record) {
        for key in ["specimen", "readings"] {
            match record.value_mut(key) {
                Some(Value::Group(group)) => in_divisions(group),
                Some(Value::Groups(groups)) => groups.iter_mut().for_each(in_divisions),
                Some(Value::Table(table)) => {
                    for key in ["load", "force", "peak shear", "normal load"] {
                        if let Some(mut column) = table.column(key).cloned() {
                            column.division = Some(0.01);
                            table.insert(key, column);
                        }
                    }
                }
                _ => {}
            }
        }
    }

    #[test]
    fn the_intercept_is_added_once_to_a_ring_in_every_kind_that_has_one() {
        let size = [("height", "100 mm"), ("diameter", "50 mm")];
        let sheared = [size[0], size[1], ("readings", "displacement,load;0,0;2,0.3;4,0.4;6,0.35")];
        let penetrated = [("readings", "penetration,load;0,0;1.27,0.25;2.54,0.4;5.08,0.5")];
        let footing = [("width", "200 mm"), ("readings", "force,settlement;0,0;0.4,3")];
        let peaks = [("area", "1000 mm2"), ("readings", "normal load,peak shear;0.5,0.4")];
        let with = |id, specimen: &[(&str, &str)]| sheet_with(Kind::named(id).unwrap(), &[], &[specimen]);
        let mut cases = vec![
            (with("cbr", &penetrated), "/specimens/0/points/0/load_kn", 1.0),
            (with("footing-load", &footing), "/max_load_kn", 1.0),
            (sheet(Kind::named("direct-shear").unwrap(), &peaks), "/specimens/0/peak_stress_kpa", 1000.0),
        ];
        let cylinders = ["triaxial-uu", "triaxial-cu", "triaxial-cd", "unconfined"];
        cases.extend(cylinders.map(|id| (with(id, &sheared), "/specimens/0/failure_load_kn", 1.0)));
        let takes_a_ring = |kind: &&&Kind| kind.form.iter().any(|field| field.key == RING_INTERCEPT.field.key);
        assert_eq!(cases.len(), KINDS.iter().filter(takes_a_ring).count());
        for (mut sheet, pointer, per_kn) in cases {
            sheet.root = sheet.root.with(RING_INTERCEPT, Force::kn(0.02));
            assert_result(&crate::analyze(&sheet), pointer, 0.4 * per_kn, 1e-9);
            assert!(codes(&crate::analyze(&sheet)).contains(&UNUSED.name));
            in_divisions(&mut sheet.root);
            let analysis = crate::analyze(&sheet);
            assert_result(&analysis, pointer, 0.42 * per_kn, 1e-9);
            assert!(result(&analysis, "/specimens/0/normal_stress_kpa").is_none_or(|stress| stress == 500.0));
        }
    }
}
