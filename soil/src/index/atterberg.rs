//! The liquid limit by Casagrande's cup (SNI 1967), and the plastic limit (SNI 1966).

use serde::Serialize;

use crate::classification::plasticity::{self, LIQUID_LIMIT, NO_LIQUID_LIMIT, NO_PLASTIC_LIMIT, PLASTIC_LIMIT};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key};
use crate::kind::{Kind, Results};
use crate::line::{Line, Plane, Point, Scale};
use crate::phase_relations::WATER_CONTENT;
use crate::quantity::Percent;
use crate::sheet::Record;
use crate::table::Table;
use crate::trials::{self, DRY, Drying, TIN, WET};
use crate::unit::Dimension;

pub(crate) const BLOWS: Key<f64> = Key::positive("blows").required();
const LIQUID_TRIALS: Key<Table> =
    Key::table("liquid_limit", &[BLOWS.field, TIN.field, WET.field, DRY.field, trials::WATER_CONTENT.field]);
const PLASTIC_TRIALS: Key<Table> =
    Key::table("plastic_limit", &[TIN.field, WET.field, DRY.field, trials::WATER_CONTENT.field]);
/// Whether each trial gives a liquid limit by itself. If left out, the trials decide.
const ONE_POINT: Key<bool> = Key::flag("one_point");
const MIN_BLOWS: Key<f64> = Key::count("min_blows");
const MAX_BLOWS: Key<f64> = Key::count("max_blows");

const FORM: Form = &[
    LIQUID_TRIALS.field,
    LIQUID_LIMIT.field,
    NO_LIQUID_LIMIT.field,
    PLASTIC_TRIALS.field,
    PLASTIC_LIMIT.field,
    NO_PLASTIC_LIMIT.field,
    WATER_CONTENT.stated.field,
    WATER_CONTENT.weighed.field,
    ONE_POINT.field,
    MIN_BLOWS.field,
    MAX_BLOWS.field,
];

pub static KIND: Kind = Kind {
    id: "atterberg",
    revision: 1,
    form: FORM,
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::Atterberg(Box::new(analyze(root, workings))),
};

const BLOWS_OUT_OF_RANGE: Code = Code::warning("atterberg-blows-out-of-range");
const FEW_TRIALS: Code = Code::warning("atterberg-few-trials");
const EXTRAPOLATED: Code = Code::warning("atterberg-extrapolated");
const LINE_RISES: Code = Code::error("atterberg-flow-line-rises");
const TRIAL_RISES: Code = Code::warning("atterberg-trial-rises");

/// The liquid limit is the water content at which the groove closes in this many blows.
pub const STANDARD_BLOWS: f64 = 25.0;
/// Common practice for a flow line, and for the one-point method; not checked against the standard's text.
const FLOW_LINE_BLOWS: (f64, f64) = (10.0, 50.0);
const ONE_POINT_BLOWS: (f64, f64) = (20.0, 30.0);
/// The mean slope of flow lines on a log–log plot (Waterways Experiment Station, 1949).
const ONE_POINT_EXPONENT: f64 = 0.121;
/// A trial may be this much wetter than one that took fewer blows, by the scatter of weighing and counting.
const SCATTER: Percent = Percent::new(0.5);
const PLANE: Plane = Plane { x: Dimension::Number, x_scale: Scale::Log, y: Dimension::Percent };

/// The limits of consistency.
#[derive(Clone, Debug, Serialize)]
pub struct Atterberg {
    #[serde(flatten)]
    pub limits: plasticity::Limits,
    /// The fall in water content over a log cycle of blows.
    pub flow_index: Option<Percent>,
    pub one_point: bool,
    pub min_blows: f64,
    pub max_blows: f64,
    pub liquid_trials: Vec<Cup>,
    pub plastic_trials: Vec<Drying>,
}

/// One trial in the cup.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Cup {
    pub blows: Option<f64>,
    #[serde(flatten)]
    pub drying: Drying,
}

impl Cup {
    /// Its place on the flow chart.
    pub fn point(&self) -> Option<Point> {
        Some((self.blows?, self.drying.water_content?.to_percent()))
    }
}

impl Atterberg {
    /// The name of the flow line's construction.
    pub const FLOW_LINE: &str = "flow_line";
}

fn analyze(root: &Record, workings: &mut Workings) -> Atterberg {
    let cup = |(table, row): (&Table, usize)| Cup {
        blows: trials::complete(table.cell(BLOWS, row).filter(|&blows| blows > 0.0), row, workings),
        drying: Drying::read(table, row, Place::Test, workings),
    };
    let liquid_trials: Vec<Cup> = trials::rows(root.get(LIQUID_TRIALS)).map(cup).collect();
    let mut points: Vec<Point> = liquid_trials.iter().filter_map(Cup::point).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let one_point = root.get(ONE_POINT).unwrap_or_else(|| suits_one_point(&points));
    let usual = if one_point { ONE_POINT_BLOWS } else { FLOW_LINE_BLOWS };
    let (min_blows, max_blows) = (root.get(MIN_BLOWS).unwrap_or(usual.0), root.get(MAX_BLOWS).unwrap_or(usual.1));
    for &(blows, _) in points.iter().filter(|(blows, _)| !(min_blows..=max_blows).contains(blows)) {
        let finding = BLOWS_OUT_OF_RANGE.at(Place::Test).with("blows", blows);
        workings.report(finding.with("min", min_blows).with("max", max_blows));
    }

    let line = (!one_point && !points.is_empty()).then(|| flow_line(&points, workings)).flatten();
    let measured = match line {
        Some(line) => Percent::new(line.y_at(STANDARD_BLOWS)).finite().filter(|&limit| limit > Percent::ZERO),
        None if one_point => {
            let each =
                points.iter().map(|(blows, w)| Percent::new(w * (blows / STANDARD_BLOWS).powf(ONE_POINT_EXPONENT)));
            trials::agreed(each, "field.liquid_limit", trials::percent_tolerance, workings)
        }
        None => None,
    };
    let plastic_trials: Vec<Drying> = trials::rows(root.get(PLASTIC_TRIALS))
        .map(|(table, row)| Drying::read(table, row, Place::Test, workings))
        .collect();
    let threads = plastic_trials.iter().filter_map(|trial| trial.water_content);
    let plastic_limit = trials::agreed(threads, "field.plastic_limit", trials::percent_tolerance, workings);
    let limits = plasticity::Limits::read(root, measured, plastic_limit, workings);
    if !limits.non_plastic {
        workings.need(limits.liquid_limit, "field.liquid_limit", "field.plasticity_index");
        workings.need(limits.plastic_limit, "field.plastic_limit", "field.plasticity_index");
    }
    let flow_index = line.map(|line| Percent::new(-line.slope()));
    Atterberg { limits, flow_index, one_point, min_blows, max_blows, liquid_trials, plastic_trials }
}

/// One count of blows fixes no line, and two close to 25 are the one-point method's pair.
fn suits_one_point(points: &[Point]) -> bool {
    match points {
        [] => false,
        [first, .., last] if first.0 != last.0 => {
            points.len() == 2 && first.0 >= ONE_POINT_BLOWS.0 && last.0 <= ONE_POINT_BLOWS.1
        }
        _ => true,
    }
}

/// The least-squares line of water content on log blows. `points` are in order of blows.
fn flow_line(points: &[Point], workings: &mut Workings) -> Option<Line> {
    if points.len() < 3 {
        workings.report(FEW_TRIALS.at(Place::Test));
    }
    if points.first()?.0 > STANDARD_BLOWS || points.last()?.0 < STANDARD_BLOWS {
        workings.report(EXTRAPOLATED.at(Place::Test));
    }
    let line = workings.line(Atterberg::FLOW_LINE, PLANE, Line::fit(PLANE, points))?;
    let is_wetter = |[fewer, more]: &&[Point; 2]| more.0 > fewer.0 && more.1 > fewer.1 + SCATTER.to_percent();
    if line.slope() >= 0.0 {
        workings.report(LINE_RISES.at(Place::Test));
    } else if let Some([fewer, more]) = points.array_windows().find(is_wetter) {
        workings.report(TRIAL_RISES.at(Place::Test).with("fewer", fewer.0).with("more", more.0));
    }
    Some(line)
}
