//! From a stage's readings to its stresses at any strain.

use std::ops::Range;

use serde::Serialize;

use super::pressures::Pressures;
use super::start::Start;
use super::{Corrections, Drainage, Settings, column, form};
use crate::construction::Workings;
use crate::envelope::Circle;
use crate::finding::{Code, Place};
use crate::loading_curve::{self, Curve, Datum, Tare};
use crate::quantity::{Area, Force, Length, Percent, Pressure, Quantity, StrainRate, Volume};
use crate::table::Table;

const SIZE_MISSING: Code = Code::warning("triaxial-size-missing");
const COLUMNS_MISSING: Code = Code::warning("triaxial-columns-missing");
const STRAIN_OFFSET: Code = Code::note("triaxial-strain-offset");
const VOLUME_MISSING: Code = Code::warning("triaxial-volume-missing");

/// Slack between the ram and the cap is taken up within this strain.
const SEATING_LIMIT: Percent = Percent::new(5.0);
const SEATING_SPAN: Percent = Percent::new(0.1);
/// The other gauges are read at other instants than the load, so their curves may end this much sooner.
const REACH: Percent = Percent::new(0.1);

/// A cylinder of soil.
#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    pub height: Length,
    pub area: Area,
}

impl Size {
    pub fn volume(&self) -> Volume {
        self.area * self.height
    }

    pub fn diameter(&self) -> Length {
        Length::mm((self.area.to_mm2() / std::f64::consts::FRAC_PI_4).sqrt())
    }
}

/// The specimen at one strain.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Stress {
    pub strain: Percent,
    pub displacement: Option<Length>,
    pub volumetric_strain: Option<Percent>,
    /// On the specimen, after the ram's share.
    pub load: Option<Force>,
    pub area: Option<Area>,
    pub membrane_correction: Option<Pressure>,
    pub filter_correction: Option<Pressure>,
    /// σ1 − σ3, after every correction.
    pub deviator: Pressure,
    pub excess_pore_pressure: Option<Pressure>,
    /// σ3 above the back pressure.
    pub minor_stress: Option<Pressure>,
    pub effective_minor_stress: Option<Pressure>,
}

impl Stress {
    pub fn total_circle(&self) -> Option<Circle> {
        Circle::new(self.minor_stress?, self.deviator)
    }

    pub fn effective_circle(&self) -> Option<Circle> {
        Circle::new(self.effective_minor_stress?, self.deviator)
    }

    /// σ′1 / σ′3.
    pub fn stress_ratio(&self) -> Option<f64> {
        let minor = self.effective_minor_stress.filter(|&minor| minor > Pressure::ZERO)?;
        Some(1.0 + self.deviator / minor).filter(|ratio| ratio.is_finite())
    }
}

/// A specimen's shear readings, and how to take them.
pub(super) struct Frame<'a> {
    table: &'a Table,
    /// At the start of shear.
    size: Option<Size>,
    /// Absent if the table gives the deviator ready-made.
    datum: Option<Datum>,
    /// Strain in each row, as the gauge has it.
    strains: Vec<Option<Percent>>,
    start: Start,
}

/// One stage's cleaned readings, against strain as the gauge has it.
pub(super) struct Path {
    axial: Axial,
    excess_pore: Option<Curve<Percent, Pressure>>,
    volumetric: Option<Curve<Percent, Percent>>,
    /// Volume lost in consolidating again between undrained stages.
    reconsolidation: Percent,
    size: Option<Size>,
    pub pressures: Pressures,
    corrections: Corrections,
    drainage: Drainage,
    /// Travel before the ram bore on the specimen.
    pub seating: Percent,
    /// The same where it is not taken off the strains, but must not soften the modulus.
    pub bedding: Percent,
    carried: Pressure,
    /// The deviator at the start of the first stage.
    pub initial_deviator: Pressure,
    pub rate: Option<StrainRate>,
    /// Where the stage stands among the specimen's stages.
    pub is_first: bool,
    pub is_last: bool,
}

enum Axial {
    /// What the gauge read, and the ram's share of it.
    Load(Curve<Percent, Force>, Force),
    Deviator(Curve<Percent, Pressure>),
}

impl<'a> Frame<'a> {
    /// Raw readings are preferred to reduced ones. Nothing, with a finding, if neither can be used.
    /// `stated` is the deviator that the sheet says shear started from.
    pub fn new(
        table: &'a Table,
        size: Option<Size>,
        stated: Option<Pressure>,
        settings: &Settings,
        place: Place,
        workings: &mut Workings,
    ) -> Option<Self> {
        let has_travel = table.has(form::DISPLACEMENT) || table.has(form::AXIAL_STRAIN);
        if !has_travel || !(table.has(form::LOAD) || table.has(form::DEVIATOR)) {
            workings.report(COLUMNS_MISSING.at(place));
            return None;
        }
        let Some(Size { height, .. }) = size else {
            let is_reduced = table.has(form::AXIAL_STRAIN) && table.has(form::DEVIATOR);
            if !is_reduced {
                workings.report(SIZE_MISSING.at(place));
            }
            let strains = table.cells(form::AXIAL_STRAIN).collect();
            return is_reduced.then(|| Self::reduced(table, size, strains, stated, place, workings));
        };
        let travels: Vec<Option<Length>> = if table.has(form::DISPLACEMENT) {
            table.cells(form::DISPLACEMENT).collect()
        } else {
            table.cells(form::AXIAL_STRAIN).map(|strain| Some(height * strain?.to_fraction())).collect()
        };
        let loaded: Vec<(Length, Force)> =
            travels.iter().zip(table.cells(form::LOAD)).filter_map(|(travel, load)| travel.zip(load)).collect();
        let strains = |moved: &dyn Fn(Length) -> Length| -> Vec<_> {
            travels.iter().map(|&reading| Some(Percent::fraction(moved(reading?) / height))).collect()
        };
        let is_untared = settings.corrections.ram.is_some_and(|ram| !ram.tared);
        let is_explained = settings.corrections.ram.is_some() || stated.is_some();
        let tare = match is_untared {
            true => Tare::Kept,
            false if is_explained || settings.drainage == Drainage::Uu => Tare::Taken,
            false => Tare::Doubtful,
        };
        let Some(datum) = Datum::with_tare(&loaded, tare, place, workings) else {
            return Some(Self::reduced(table, size, strains(&|travel| travel), stated, place, workings));
        };
        let mut strains = strains(&|reading| datum.travel(reading));
        let with_load =
            strains.iter_mut().zip(table.cells(form::LOAD)).filter(|(strain, load)| strain.is_some() && load.is_some());
        with_load.take(datum.skipped).for_each(|(strain, _)| *strain = None);
        let carried = stated.filter(|_| !is_untared).unwrap_or_default();
        Some(Self {
            table,
            size,
            datum: Some(datum),
            strains,
            start: Start { carried, deviator: carried, ..Start::default() },
        })
    }

    /// For a table that gives the deviator ready-made.
    fn reduced(
        table: &'a Table,
        size: Option<Size>,
        mut strains: Vec<Option<Percent>>,
        stated: Option<Pressure>,
        place: Place,
        workings: &mut Workings,
    ) -> Self {
        let rows =
            strains.iter().zip(table.cells(form::DEVIATOR)).filter_map(|(strain, deviator)| strain.zip(deviator));
        let start = Start::of(rows, stated);
        if start.strain != Percent::ZERO {
            workings.report(STRAIN_OFFSET.at(place).with("strain", start.strain));
            strains.iter_mut().flatten().for_each(|strain| *strain = *strain - start.strain);
        }
        Self { table, size, datum: None, strains, start }
    }

    /// The stage in `rows`. `first_cell` is the cell pressure under which the load gauge was first read.
    pub fn path(
        &self,
        rows: &Range<usize>,
        pressures: Pressures,
        first_cell: Option<Pressure>,
        outflow: Volume,
        settings: &Settings,
    ) -> Path {
        let table = self.table;
        let axial = match self.datum {
            Some(datum) => {
                let loads = self.against_strain(rows, |row| Some(datum.load(table.cell(form::LOAD, row)?)));
                let origin = (datum.lacks_zero_row && rows.start == 0).then_some((Percent::ZERO, Force::ZERO));
                let cell = pressures.cell.or(first_cell).unwrap_or_default();
                let ram = settings.corrections.ram.map(|ram| ram.load(cell, first_cell.unwrap_or(cell), datum.tare()));
                let curve = Curve::new(origin.into_iter().chain(loads), table.division(form::LOAD));
                Axial::Load(curve, ram.unwrap_or_default())
            }
            None => Axial::Deviator(Curve::new(self.against_strain(rows, |row| table.cell(form::DEVIATOR, row)), None)),
        };
        let initial_deviator = match (&axial, self.size) {
            (Axial::Load(_, ram), Some(size)) => (self.start.deviator - *ram / size.area).max(Pressure::ZERO),
            _ => self.start.deviator,
        };
        let excess_pore = pressures
            .pore_column
            .map(|(key, start)| Curve::new(self.against_strain(rows, |row| Some(table.cell(key, row)? - start)), None));
        let times = self.against_strain(rows, |row| table.cell(form::TIME, row));
        let is_drained = settings.drainage == Drainage::Cd;
        let reconsolidation = self.size.filter(|_| !is_drained).map(|size| Percent::fraction(outflow / size.volume()));
        Path {
            axial,
            excess_pore,
            volumetric: is_drained.then(|| self.volumetric(rows, settings.outflow_sign)).flatten(),
            reconsolidation: reconsolidation.unwrap_or_default(),
            size: self.size,
            pressures,
            corrections: settings.corrections,
            drainage: settings.drainage,
            seating: Percent::ZERO,
            bedding: Percent::ZERO,
            carried: self.start.carried,
            initial_deviator,
            is_first: rows.start == 0,
            is_last: rows.end == table.row_count(),
            rate: loading_curve::rate(times.map(|(strain, time)| (time, strain))).map(StrainRate::percent_per_min),
        }
    }

    fn volumetric(&self, rows: &Range<usize>, outflow_sign: f64) -> Option<Curve<Percent, Percent>> {
        let table = self.table;
        let gauged = column(table, form::VOLUME, 0..table.row_count()).next().zip(self.size);
        let strain = |row| match gauged {
            Some((zero, size)) => {
                Some(Percent::fraction((table.cell(form::VOLUME, row)? - zero) * outflow_sign / size.volume()))
            }
            None => table.cell(form::VOLUMETRIC_STRAIN, row),
        };
        Some(Curve::new(self.against_strain(rows, strain), None)).filter(|curve| curve.end().is_some())
    }

    fn against_strain<Q: Quantity>(
        &self,
        rows: &Range<usize>,
        read: impl Fn(usize) -> Option<Q>,
    ) -> impl Iterator<Item = (Percent, Q)> {
        rows.clone().filter_map(move |row| Some(((*self.strains.get(row)?)?, read(row)?)))
    }
}

impl Path {
    /// The slack that the curve shows at its start.
    pub fn slack(&self) -> Percent {
        fn toe<Y: Quantity>(curve: &Curve<Percent, Y>) -> Option<f64> {
            curve.toe_tangent(SEATING_LIMIT, SEATING_SPAN)?.x_at(curve.points().next()?.1.base())
        }
        let toe = match &self.axial {
            Axial::Load(curve, _) => toe(curve),
            Axial::Deviator(curve) => toe(curve),
        };
        toe.map(Percent::new).unwrap_or_default().max(Percent::ZERO)
    }

    /// Whether the slack may be taken off every strain. Hand readings are too far apart to fix it so closely, and
    /// strains that came ready-made are the laboratory's own.
    pub fn fixes_its_slack(&self) -> bool {
        matches!(&self.axial, Axial::Load(curve, _) if curve.is_smoothed())
    }

    /// The state at each reading, from where the ram bore on the specimen.
    pub fn stresses(&self) -> Vec<Stress> {
        let gauged: Vec<Percent> = match &self.axial {
            Axial::Load(curve, _) => curve.points().map(|(strain, _)| strain).collect(),
            Axial::Deviator(curve) => curve.points().map(|(strain, _)| strain).collect(),
        };
        let strains = gauged.into_iter().map(|strain| strain - self.seating).filter(|&strain| strain > Percent::ZERO);
        std::iter::once(Percent::ZERO).chain(strains).filter_map(|strain| self.at(strain)).collect()
    }

    /// The specimen stays a cylinder, so its area is Ac (1 − εv) / (1 − ε).
    pub fn at(&self, strain: Percent) -> Option<Stress> {
        let gauged = strain + self.seating;
        let volumetric_strain = self.volumetric.as_ref().and_then(|curve| curve.near(gauged, REACH));
        let volume_left = 1.0 - (volumetric_strain.unwrap_or_default() + self.reconsolidation).to_fraction();
        let height_left = Some(1.0 - strain.to_fraction()).filter(|&left| left > 0.0 && volume_left > 0.0)?;
        let (load, area, measured) = match &self.axial {
            Axial::Load(curve, ram) => {
                // Where the volume gauge was read and has run out, the area is unknown.
                let size = self.size.filter(|_| volumetric_strain.is_some() == self.volumetric.is_some())?;
                let load = (curve.at(gauged)? - *ram + self.carried * size.area).max(Force::ZERO);
                let area = size.area * (volume_left / height_left);
                (Some(load), Some(area), load / area)
            }
            Axial::Deviator(curve) => (None, None, curve.at(gauged)? + self.carried),
        };
        let diameter = self.size.map(|size| size.diameter());
        let membrane = self.corrections.membrane.zip(diameter).map(|(part, diameter)| part.stress(strain, diameter));
        let filter = self.corrections.filter.zip(diameter).map(|(part, diameter)| part.stress(strain, diameter));
        let excess_pore_pressure = self.excess_pore.as_ref().and_then(|curve| curve.near(gauged, REACH));
        let excess = excess_pore_pressure.or((self.drainage == Drainage::Cd).then_some(Pressure::ZERO));
        let Pressures { cell, back, first_pore, .. } = self.pressures;
        Some(Stress {
            strain,
            displacement: self.size.map(|size| size.height * strain.to_fraction()),
            volumetric_strain,
            load,
            area,
            membrane_correction: membrane,
            filter_correction: filter,
            deviator: (measured - membrane.unwrap_or_default() - filter.unwrap_or_default()).finite()?,
            excess_pore_pressure,
            minor_stress: cell.map(|cell| cell - back),
            effective_minor_stress: cell.zip(excess).map(|(cell, excess)| cell - first_pore - excess),
        })
    }

    pub fn is_smoothed(&self) -> bool {
        match &self.axial {
            Axial::Load(curve, _) => curve.is_smoothed(),
            Axial::Deviator(curve) => curve.is_smoothed(),
        }
    }

    /// Reports what is wrong with the readings, and with their precision at `failure`.
    pub fn check(&self, failure: Option<&Stress>, place: Place, workings: &mut Workings) {
        fn check<Y: Quantity>(curve: &Curve<Percent, Y>, at: Option<Percent>, place: Place, workings: &mut Workings) {
            curve.check(place, workings);
            if let Some(result) = at.and_then(|strain| curve.at(strain)) {
                curve.check_precision(result, place, workings);
            }
        }
        let gauged = failure.map(|failure| failure.strain + self.seating);
        match &self.axial {
            Axial::Load(curve, _) => check(curve, gauged, place, workings),
            Axial::Deviator(curve) => check(curve, gauged, place, workings),
        }
        if let Some(curve) = &self.excess_pore {
            curve.check_spikes(place, workings);
        }
        if self.drainage == Drainage::Cd && self.volumetric.is_none() && matches!(self.axial, Axial::Load(..)) {
            workings.report(VOLUME_MISSING.at(place));
        }
        if self.size.is_none() && (self.corrections.membrane.is_some() || self.corrections.filter.is_some()) {
            workings.report(SIZE_MISSING.at(place));
        }
    }
}
