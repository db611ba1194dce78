//! One specimen, from trimming through saturation and consolidation to shear.

use serde::Serialize;

use super::form::{self, FailureMode};
use super::path::{Frame, Size};
use super::pressures::{Pressures, stages};
use super::{BCheck, Consolidation, Settings, Shear, saturation};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::phase_relations::{FINAL_WATER_CONTENT, State, WATER_CONTENT};
use crate::quantity::{Area, Length, Percent};
use crate::sheet::Record;

const NOT_SHEARED: Code = Code::note("triaxial-not-sheared");
const SLENDERNESS: Code = Code::warning("triaxial-slenderness");
const SEATED: Code = Code::note("triaxial-seating-corrected");
const BEDDED: Code = Code::note("triaxial-modulus-from-toe");

/// Trimming leaves a nominal 2:1 specimen this share short or long.
const TRIMMING: f64 = 0.025;

/// The results of one specimen.
#[derive(Clone, Debug, Serialize)]
pub struct Specimen {
    pub id: Option<String>,
    pub tested: Option<String>,
    pub height: Option<Length>,
    pub diameter: Option<Length>,
    /// As trimmed.
    #[serde(flatten)]
    pub state: State,
    pub final_water_content: Option<Percent>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub b_checks: Vec<BCheck>,
    /// From the last check.
    pub b_value: Option<f64>,
    /// Before the first stage of shear.
    pub consolidation: Option<Consolidation>,
    /// Travel before the ram bore on the specimen, which is not counted as strain.
    pub seating: Option<Percent>,
    #[serde(flatten)]
    pub shearing: Option<Shearing>,
    pub failure_mode: Option<FailureMode>,
}

/// A specimen is sheared once, or in stages at rising cell pressures.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Shearing {
    Single(Box<Shear>),
    Multistage { stages: Vec<Shear> },
}

impl Specimen {
    pub(super) fn reduce(record: &Record, index: usize, settings: &Settings, workings: &mut Workings) -> Self {
        let place = Place::Specimen(index);
        let (height, diameter) = (record.get(form::HEIGHT), record.get(form::DIAMETER));
        let size = height.zip(diameter).map(|(height, diameter)| Size { height, area: Area::of_circle(diameter) });
        let allowed = settings.min_slenderness * (1.0 - TRIMMING)..=settings.max_slenderness * (1.0 + TRIMMING);
        if let Some(ratio) = size.map(|size| size.height / size.diameter()).filter(|ratio| !allowed.contains(ratio)) {
            let finding = SLENDERNESS.at(place).with("ratio", ratio).with("min", settings.min_slenderness);
            workings.report(finding.with("max", settings.max_slenderness));
        }
        let weighed = record.get(form::MASS).zip(size).map(|(mass, size)| mass / size.volume());
        let state = State {
            water_content: WATER_CONTENT.read(record, place, workings),
            bulk_density: weighed.or(record.get(form::BULK_DENSITY)),
            ..State::default()
        };
        let state = state.completed(settings.specific_gravity);
        state.check(place, workings);

        let b_checks = record.get(form::SATURATION).map(saturation::b_checks).unwrap_or_default();
        let mut specimen = Self {
            id: record.get(form::ID).map(str::to_owned),
            tested: record.get(form::TESTED).map(str::to_owned),
            height,
            diameter,
            state,
            final_water_content: FINAL_WATER_CONTENT.read(record, place, workings),
            b_value: b_checks.last().map(|check| check.b_value).or(record.get(form::B_VALUE)),
            b_checks,
            consolidation: Consolidation::reduce(record, index, size, state.void_ratio, settings, workings),
            seating: None,
            shearing: None,
            failure_mode: record.get(form::FAILURE_MODE),
        };
        specimen.shear(record, index, size, settings, workings);
        if let Some(least) = settings.min_b.filter(|_| specimen.b_value.is_some() || specimen.shearing.is_some()) {
            saturation::check(specimen.b_value, least, place, workings);
        }
        specimen
    }

    /// Its stages of shear: none yet, one, or several.
    pub fn stages(&self) -> &[Shear] {
        match &self.shearing {
            None => &[],
            Some(Shearing::Single(stage)) => std::slice::from_ref(stage),
            Some(Shearing::Multistage { stages }) => stages,
        }
    }

    fn shear(
        &mut self,
        record: &Record,
        index: usize,
        trimmed: Option<Size>,
        settings: &Settings,
        workings: &mut Workings,
    ) {
        let place = Place::Specimen(index);
        let Some(table) = record.get(form::READINGS).filter(|table| table.row_count() > 1) else {
            return workings.report(NOT_SHEARED.at(place));
        };
        let size = self.consolidation.as_ref().map_or(trimmed, Consolidation::size);
        let Some(frame) = Frame::new(table, size, record.get(form::INITIAL_DEVIATOR), settings, place, workings) else {
            return;
        };
        let steps = stages(table);
        let mut stages: Vec<Shear> = Vec::new();
        for (position, (step, rows)) in steps.iter().enumerate() {
            let pressures = Pressures::read(record, table, rows, settings.drainage, place, workings);
            let first_cell = stages.first().map_or(pressures.cell, |first| first.cell_pressure);
            let outflow = self.consolidation.as_ref().map(|consolidation| consolidation.outflow_before(*step));
            let mut path = frame.path(rows, pressures, first_cell, outflow.unwrap_or_default(), settings);
            if path.is_first {
                let (name, slack) = (format!("specimens/{index}/seating"), path.slack());
                self.seating = workings.value(&name, Some(if path.fixes_its_slack() { slack } else { Percent::ZERO }));
                if !path.fixes_its_slack() && !workings.is_overridden(&name) && slack > Percent::ZERO {
                    path.bedding = slack;
                    workings.report(BEDDED.at(place).with("strain", slack));
                }
            }
            path.seating = self.seating.unwrap_or_default();
            let stage_name = if steps.len() > 1 { format!("/stages/{position}") } else { String::new() };
            let stage = Shear::reduce(&path, &format!("specimens/{index}{stage_name}"), settings, place, workings);
            stage.check_rate(self.consolidation.as_ref().and_then(|done| done.advised_rate), settings, place, workings);
            stages.push(stage);
        }
        if let Some(seating) = self.seating.filter(|&seating| seating > Percent::ZERO) {
            workings.report(SEATED.at(place).with("strain", seating));
        }
        self.shearing = match stages.len() {
            1 => stages.pop().map(|stage| Shearing::Single(Box::new(stage))),
            _ => Some(Shearing::Multistage { stages }),
        };
    }
}
