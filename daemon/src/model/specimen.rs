//! The little that the stage tracker needs to know from a test's sheet.

use jiff::Timestamp;
use lempung_soil::form::Shape;
use lempung_soil::kind::KINDS;
use lempung_soil::oedometer::form::{AREA, DIAMETER, DIRECTION, Direction, HEIGHT, LEVER_RATIO};
use lempung_soil::quantity::{Area, Length, Mass, Pressure};
use lempung_soil::sheet::{Record, Value};
use lempung_soil::swell::form::{METHOD, Method};
use lempung_soil::unit::Dimension;
use lempung_soil::{Kind, Sheet};

use super::gauge::interpolate;
use super::plan::StagePlan;
use super::test::{Run, Test};

pub(crate) const SPECIMEN: &str = "specimen";

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Specimen {
    pub height: Option<Length>,
    /// Swell method C holds the height from the moment of flooding.
    holds_when_flooded: bool,
    /// The sign of the dial's movement as the specimen compresses; zero if the sheet does not say.
    compression_sign: f64,
    /// The pressure that a kilogram on the hanger gives.
    per_kilogram: Option<Pressure>,
}

/// A period of holding the specimen at constant height.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hold {
    pub since: Timestamp,
    /// How far the load added since then moves the dial by deflecting the apparatus.
    pub deflection: Length,
}

impl Specimen {
    pub fn of(sheet: &Sheet, index: usize) -> Self {
        let leverage = |specimen: &Record| {
            let area = specimen.get(AREA).or(specimen.get(DIAMETER).map(Area::of_circle))?;
            Some(Mass::kg(1.0).weight() * specimen.get(LEVER_RATIO)? / area)
        };
        Self {
            per_kilogram: record(&sheet.root, index).and_then(leverage),
            height: record(&sheet.root, index).and_then(|specimen| specimen.get(HEIGHT)),
            holds_when_flooded: sheet.root.get(METHOD) == Some(Method::C),
            compression_sign: match sheet.root.get(DIRECTION) {
                Some(Direction::Rises) => 1.0,
                Some(Direction::Falls) => -1.0,
                None => 0.0,
            },
        }
    }

    /// The period of holding that the current stage belongs to.
    pub fn hold(&self, test: &Test, run: &Run) -> Option<Hold> {
        let floods = |plan: &StagePlan| test.phase(plan).is_some_and(|phase| phase.marks.is_some());
        let holds = |plan: &StagePlan| plan.hold || self.holds_when_flooded && floods(plan);
        let begun = run.stages.iter().zip(&run.plan.stages);
        let (first, first_plan) = begun.rev().take_while(|(_, plan)| holds(plan)).last()?;
        let deflection = |plan: &StagePlan| {
            let hung = || {
                Some(self.per_kilogram? * Mass::g(Dimension::Mass.parse(plan.setting("hanger mass")?).ok()?).to_kg())
            };
            let stated = plan.setting("pressure").and_then(|text| Dimension::Pressure.parse(text).ok());
            interpolate(&run.rig.deflection, stated.or_else(|| hung().map(Pressure::to_kpa))?)
        };
        let added = deflection(run.current()?.1).zip(deflection(first_plan)).map_or(0.0, |(now, then)| now - then);
        Some(Hold { since: first.began.at, deflection: Length::mm(added * self.compression_sign) })
    }
}

/// One specimen's record, whether the kind of test has one specimen or a list.
pub(crate) fn record(root: &Record, index: usize) -> Option<&Record> {
    match root.value(SPECIMEN)? {
        Value::Group(only) => Some(only).filter(|_| index == 0),
        Value::Groups(all) => all.get(index),
        _ => None,
    }
}

pub(crate) fn record_mut(root: &mut Record, index: usize) -> Option<&mut Record> {
    match root.value_mut(SPECIMEN)? {
        Value::Group(only) => Some(only).filter(|_| index == 0),
        Value::Groups(all) => all.get_mut(index),
        _ => None,
    }
}

/// The key and dimension of each column of one of a specimen's tables.
pub(crate) fn columns(kind: &Kind, table: &str) -> Vec<(&'static str, Dimension)> {
    let specimen_fields = kind.form.iter().filter(|field| field.key == SPECIMEN).flat_map(|field| match field.shape {
        Shape::Group(form) | Shape::Groups(form) => form,
        _ => &[],
    });
    let columns = specimen_fields.filter(|field| field.key == table).flat_map(|field| match field.shape {
        Shape::Table(columns) => columns,
        _ => &[],
    });
    columns
        .filter_map(|column| match column.shape {
            Shape::Measure(dimension, _) => Some((column.key, dimension)),
            _ => None,
        })
        .collect()
}

/// What a column measures on a kind of rig, if any test on such a rig has that column.
pub(crate) fn dimension_of(rig_kind: &str, column: &str) -> Option<Dimension> {
    let phases = KINDS.iter().flat_map(|kind| kind.phases.iter().map(move |phase| (kind, phase)));
    let mut all =
        phases.filter(|(_, phase)| phase.rig == rig_kind).flat_map(|(kind, phase)| columns(kind, phase.table));
    all.find(|(key, _)| *key == column).map(|(_, dimension)| dimension)
}
