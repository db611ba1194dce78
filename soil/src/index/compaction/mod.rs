//! Light (SNI 1742) and heavy (SNI 1743) compaction.

mod curve;

use serde::Serialize;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key, choice};
use crate::kind::{Kind, Results};
use crate::line::Point;
use crate::outline::DIAMETER;
use crate::phase_relations::{SPECIFIC_GRAVITY, State, read_specific_gravity};
use crate::quantity::{Area, Density, Length, Mass, Percent, Volume};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials::{self, DRY, Drying, TIN, WATER_CONTENT, WET};

choice! {
    /// Light is another name for standard, and heavy for modified.
    pub enum Effort {
        Standard = "standard",
        Modified = "modified",
        Light = "light",
        Heavy = "heavy",
    }
}

/// Rows that share it are tins from one mould.
const POINT: Key<f64> = Key::count("point");
pub(crate) const MOULD_AND_SOIL: Key<Mass> = Key::positive("mould and soil");
/// Each of these three stands in for the mould's weighing.
pub(crate) const MASS: Key<Mass> = Key::positive("mass");
pub(crate) const BULK_DENSITY: Key<Density> = Key::positive("bulk density");
pub(crate) const DRY_DENSITY: Key<Density> = Key::positive("dry density");
const COLUMNS: Form = &[
    POINT.field,
    MOULD_AND_SOIL.field,
    TIN.field,
    WET.field,
    DRY.field,
    WATER_CONTENT.field,
    MASS.field,
    BULK_DENSITY.field,
    DRY_DENSITY.field,
];
pub(crate) const READINGS: Key<Table> = Key::table("readings", COLUMNS);
const EFFORT: Key<Effort> = Key::choice("effort");
pub(crate) const MOULD_VOLUME: Key<Volume> = Key::positive("mould_volume");
pub(crate) const MOULD_MASS: Key<Mass> = Key::not_negative("mould_mass");
/// With the diameter, it stands in for the mould's volume.
pub const HEIGHT: Key<Length> = Key::positive("height");

pub static KIND: Kind = Kind {
    id: "compaction",
    revision: 1,
    form: &[
        EFFORT.field,
        MOULD_VOLUME.field,
        DIAMETER.field,
        HEIGHT.field,
        MOULD_MASS.field,
        SPECIFIC_GRAVITY.field,
        READINGS.field,
    ],
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::Compaction(Box::new(analyze(root, workings))),
};

const NO_DENSITY: Code = Code::warning("compaction-no-density");
const NO_PEAK: Code = Code::warning("compaction-no-peak");
const FEW_POINTS: Code = Code::note("compaction-few-points");
const PEAK_UNSUPPORTED: Code = Code::warning("compaction-peak-unsupported");
const BELOW_POINT: Code = Code::error("compaction-maximum-below-point");
const BEYOND_SATURATION: Code = Code::error("compaction-beyond-saturation");

/// Two points on each side of the optimum.
const FEWEST_POINTS: usize = 4;
/// A peak further than this above every point is more the curve's than the soil's.
const GREATEST_OVERSHOOT: Density = Density::g_cm3(0.03);
/// Each mould is mixed at least this much wetter than the last.
const LEAST_WETTING: Percent = Percent::new(1.5);
/// Half of the last figure that a density is printed to.
const ROUNDING: Density = Density::g_cm3(0.0005);

/// The results of a set of moulds.
#[derive(Clone, Debug, Serialize)]
pub struct Compaction {
    pub max_dry_density: Option<Density>,
    pub optimum_water_content: Option<Percent>,
    pub optimum_saturation: Option<Percent>,
    /// Standard or modified, whichever name the sheet used.
    pub effort: Option<Effort>,
    pub mould_volume: Option<Volume>,
    pub mould_mass: Option<Mass>,
    pub specific_gravity: Option<f64>,
    /// In the order of the readings.
    pub points: Vec<Mould>,
    /// A smooth line through the points, for drawing.
    #[serde(skip)]
    pub curve: Vec<(Percent, Density)>,
}

/// One filling of the mould.
#[derive(Clone, Debug, Serialize)]
pub struct Mould {
    pub mould_and_soil: Option<Mass>,
    #[serde(flatten)]
    pub state: State,
    pub zero_air_voids_density: Option<Density>,
    pub trials: Vec<Drying>,
}

impl Mould {
    /// Its place on the chart.
    pub fn point(&self) -> Option<(Percent, Density)> {
        self.state.water_content.zip(self.state.dry_density)
    }
}

/// The dry density at which water fills every void: Gs ρw / (1 + w Gs).
pub fn zero_air_voids(specific_gravity: f64, water_content: Percent) -> Density {
    Density::WATER * specific_gravity / (1.0 + water_content.to_fraction() * specific_gravity)
}

fn analyze(root: &Record, workings: &mut Workings) -> Compaction {
    let of_cylinder = || Some(Area::of_circle(root.get(DIAMETER)?) * root.get(HEIGHT)?);
    let mut results = Compaction {
        max_dry_density: None,
        optimum_water_content: None,
        optimum_saturation: None,
        effort: root.get(EFFORT).map(|effort| match effort {
            Effort::Standard | Effort::Light => Effort::Standard,
            Effort::Modified | Effort::Heavy => Effort::Modified,
        }),
        mould_volume: root.get(MOULD_VOLUME).or_else(of_cylinder),
        mould_mass: root.get(MOULD_MASS),
        specific_gravity: read_specific_gravity(root, workings),
        points: Vec::new(),
        curve: Vec::new(),
    };
    let Some(table) = workings.need(root.get(READINGS), "field.readings", "field.max_dry_density") else {
        return results;
    };
    let rows: Vec<usize> = (0..table.row_count()).collect();
    for rows in rows.chunk_by(|&above, &row| is_same_mould(table, above, row)) {
        let mould = results.mould(table, rows, workings);
        results.points.push(mould);
    }
    results.find_peak(workings);
    results
}

/// With no `point` column, a row belongs to the mould above it unless it has a weighing or density of its own.
fn is_same_mould(table: &Table, above: usize, row: usize) -> bool {
    if table.has(POINT) {
        return table.cell(POINT, row).is_none_or(|point| table.cell(POINT, above) == Some(point));
    }
    let columns = [MOULD_AND_SOIL.field, MASS.field, BULK_DENSITY.field, DRY_DENSITY.field];
    let mut present = columns.iter().filter_map(|field| table.column(field.key));
    // Two moulds can weigh the same, one on each side of the peak; their tins then tell them apart.
    let water = |row| Drying::read(table, row, Place::Test, &mut Workings::default()).water_content;
    let is_as_wet = water(above).zip(water(row)).is_some_and(|(a, b)| (a - b).abs() < LEAST_WETTING);
    present.all(|column| column.get(row).is_none_or(|value| is_as_wet && column.get(above) == Some(value)))
}

impl Compaction {
    fn mould(&self, table: &Table, rows: &[usize], workings: &mut Workings) -> Mould {
        let place = Place::Specimen(self.points.len());
        let mass = |key| rows.iter().find_map(|&row| table.cell::<Mass>(key, row));
        let density = |key| rows.iter().find_map(|&row| table.cell::<Density>(key, row));
        let trials: Vec<Drying> = rows.iter().map(|&row| Drying::read(table, row, place, workings)).collect();
        let found = trials.iter().filter_map(|trial| trial.water_content);
        let water_content = trials::agreed(found, "field.water_content", trials::percent_tolerance, workings);
        let soil = mass(MOULD_AND_SOIL).zip(self.mould_mass).map(|(filled, empty)| filled - empty).or(mass(MASS));
        let weighed = soil.zip(self.mould_volume).and_then(|(soil, volume)| (soil / volume).finite());
        let bulk_density = weighed.or(density(BULK_DENSITY)).filter(|&density| density > Density::ZERO);
        let dry_density = density(DRY_DENSITY).filter(|&density| density > Density::ZERO && bulk_density.is_none());
        if bulk_density.or(dry_density).is_none() {
            workings.report(NO_DENSITY.at(place));
        }
        let state = State { water_content, bulk_density, dry_density, ..State::default() };
        let state = state.completed(self.specific_gravity);
        state.check(place, workings);
        let zero_air_voids_density = self.specific_gravity.zip(water_content).map(|(gs, w)| zero_air_voids(gs, w));
        Mould { mould_and_soil: mass(MOULD_AND_SOIL), state, zero_air_voids_density, trials }
    }

    fn find_peak(&mut self, workings: &mut Workings) {
        let measured = || self.points.iter().filter_map(Mould::point);
        let points: Vec<Point> = curve::in_order(measured().map(|(w, density)| (w.to_percent(), density.to_g_cm3())));
        let peak = curve::peak(&points);
        let densest = measured().map(|(_, density)| density).reduce(Density::max).unwrap_or_default();
        match peak {
            None => workings.report(NO_PEAK.at(Place::Test)),
            Some(_) if points.len() < FEWEST_POINTS => workings.report(FEW_POINTS.at(Place::Test)),
            Some(_) => {}
        }
        self.curve = curve::smooth(&points).into_iter().map(|(w, d)| (Percent::new(w), Density::g_cm3(d))).collect();
        self.optimum_water_content = workings.value("optimum_water_content", peak.map(|(w, _)| Percent::new(w)));
        self.max_dry_density = workings.value("max_dry_density", peak.map(|(_, density)| Density::g_cm3(density)));

        let Some(maximum) = self.max_dry_density else { return };
        let against_densest = |code: Code| code.at(Place::Test).with("maximum", maximum).with("densest", densest);
        if maximum < densest - ROUNDING {
            workings.report(against_densest(BELOW_POINT));
        } else if maximum > densest + GREATEST_OVERSHOOT {
            workings.report(against_densest(PEAK_UNSUPPORTED));
        }
        let optimum =
            State { water_content: self.optimum_water_content, dry_density: Some(maximum), ..State::default() };
        self.optimum_saturation = self.optimum_water_content.and(optimum.completed(self.specific_gravity).saturation);
        let possible = Percent::ZERO..=Percent::new(100.0);
        if let Some(saturation) = self.optimum_saturation.filter(|saturation| !possible.contains(saturation)) {
            workings.report(BEYOND_SATURATION.at(Place::Test).with("saturation", saturation));
        }
    }
}
