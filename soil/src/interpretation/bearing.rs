//! Terzaghi's bearing capacity of a shallow footing under a central, vertical load.

use std::f64::consts::PI;

use serde::Serialize;

use super::ground::{DEPTH, Ground, SATURATED_UNIT_WEIGHT, UNIT_WEIGHT, WATER_DEPTH};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key, choice};
use crate::kind::{Kind, Results};
use crate::line::{Point, Scale};
use crate::outline::{DIAMETER, LENGTH, Outline, SHAPE, Shape, WIDTH};
use crate::polyline::interpolate;
use crate::quantity::{Angle, Force, Length, Pressure};
use crate::sheet::Record;

choice! {
    pub enum Failure {
        General = "general",
        /// For soft or loose soil: two thirds of c and of tan φ.
        Local = "local",
    }
}

choice! {
    /// The kinds of test that can give a strength, in the order that they are preferred.
    pub enum StrengthTest {
        TriaxialUu = "triaxial-uu",
        Unconfined = "unconfined",
        DirectShear = "direct-shear",
        TriaxialCd = "triaxial-cd",
        TriaxialCu = "triaxial-cu",
    }
}

pub const FAILURE: Key<Failure> = Key::choice("failure");
pub(crate) const COHESION: Key<Pressure> = Key::not_negative("cohesion");
pub(crate) const FRICTION_ANGLE: Key<Angle> = Key::not_negative("friction_angle");
/// Which of the sample's tests gives the strength, if the sheet does not.
pub(crate) const STRENGTH_FROM: Key<StrengthTest> = Key::choice("strength_from");
const SAFETY_FACTOR: Key<f64> = Key::positive("safety_factor");

const FORM: Form = &[
    SHAPE.field,
    FAILURE.field,
    WIDTH.field,
    LENGTH.field,
    DIAMETER.field,
    DEPTH.field,
    COHESION.field,
    FRICTION_ANGLE.field,
    STRENGTH_FROM.field,
    UNIT_WEIGHT.field,
    SATURATED_UNIT_WEIGHT.field,
    WATER_DEPTH.field,
    SAFETY_FACTOR.field,
];

pub static KIND: Kind = Kind {
    id: "bearing-capacity",
    revision: 1,
    form: FORM,
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::Bearing(Box::new(analyze(root, workings))),
};

const BEYOND_TABLE: Code = Code::error("bearing-angle-beyond-table");
const NOT_SHALLOW: Code = Code::note("bearing-not-shallow");
const SAFETY_LOW: Code = Code::warning("bearing-safety-factor-low");

const USUAL_SAFETY_FACTOR: f64 = 3.0;
const LEAST_SAFETY_FACTOR: f64 = 2.0;
const LOCAL_SHARE: f64 = 2.0 / 3.0;
/// Terzaghi's Nγ at each whole degree from zero, by Kumbhojkar (1993) as Das tabulates it.
const N_GAMMA: [f64; 51] = [
    0.0, 0.01, 0.04, 0.06, 0.10, 0.14, 0.20, 0.27, 0.35, 0.44, 0.56, 0.69, 0.85, 1.04, 1.26, 1.52, 1.82, 2.18, 2.59,
    3.07, 3.64, 4.31, 5.09, 6.00, 7.08, 8.34, 9.84, 11.60, 13.70, 16.18, 19.13, 22.65, 26.87, 31.94, 38.04, 45.41,
    54.36, 65.27, 78.61, 95.03, 115.31, 140.51, 171.99, 211.56, 261.60, 325.34, 407.11, 512.84, 650.67, 831.99,
    1072.80,
];

/// A footing's capacity, and what it was worked out from.
#[derive(Clone, Debug, Serialize)]
pub struct Bearing {
    #[serde(flatten)]
    pub capacity: Option<Capacity>,
    #[serde(flatten)]
    pub factors: Option<Factors>,
    pub failure: Failure,
    pub safety_factor: f64,
    #[serde(flatten)]
    pub outline: Option<Outline>,
    pub depth: Option<Length>,
    pub cohesion: Option<Pressure>,
    pub friction_angle: Option<Angle>,
    #[serde(flatten)]
    pub ground: Option<Ground>,
}

/// The pressures that the footing can take.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Capacity {
    /// The sum of the three terms.
    pub ultimate: Pressure,
    pub allowable: Pressure,
    /// Less the overburden.
    pub net_ultimate: Pressure,
    pub net_allowable: Pressure,
    pub allowable_load: Force,
    /// The effective stress beside the base.
    pub overburden: Pressure,
    pub cohesion_term: Pressure,
    pub overburden_term: Pressure,
    pub weight_term: Pressure,
    /// The shape's multiples of c Nc and of γ B Nγ.
    pub cohesion_shape_factor: f64,
    pub weight_shape_factor: f64,
}

/// The bearing capacity factors, and the strength that they go with.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Factors {
    pub used_cohesion: Pressure,
    pub used_friction_angle: Angle,
    pub nc: f64,
    pub nq: f64,
    pub ngamma: f64,
}

impl Factors {
    /// Nq = e^((3π/2 − φ) tan φ) / (1 − sin φ) and Nc = (Nq − 1) cot φ. Nothing, for an angle beyond the table of Nγ.
    fn of(cohesion: Pressure, angle: Angle, failure: Failure) -> Option<Self> {
        let (used_cohesion, used_friction_angle) = match failure {
            Failure::General => (cohesion, angle),
            Failure::Local => (cohesion * LOCAL_SHARE, Angle::radians((LOCAL_SHARE * angle.to_radians().tan()).atan())),
        };
        let table: Vec<Point> = (0u8..).map(f64::from).zip(N_GAMMA).collect();
        let n_gamma = |angle: Angle| interpolate(&table, Scale::Linear, angle.to_degrees());
        let ngamma = n_gamma(angle).and(n_gamma(used_friction_angle))?;
        let phi = used_friction_angle.to_radians();
        let nq = ((1.5 * PI - phi) * phi.tan()).exp() / (1.0 - phi.sin());
        let nc = if phi < 1e-6 { 1.5 * PI + 1.0 } else { (nq - 1.0) / phi.tan() };
        Some(Self { used_cohesion, used_friction_angle, nc, nq, ngamma })
    }
}

fn analyze(root: &Record, workings: &mut Workings) -> Bearing {
    const RESULT: &str = "field.ultimate";
    let mut results = Bearing {
        capacity: None,
        factors: None,
        failure: root.get(FAILURE).unwrap_or(Failure::General),
        safety_factor: root.get(SAFETY_FACTOR).unwrap_or(USUAL_SAFETY_FACTOR),
        outline: Outline::of_footing(root, RESULT, workings),
        depth: workings.need(root.get(DEPTH), "bearing-capacity.depth", RESULT),
        cohesion: workings.need(root.get(COHESION), "field.cohesion", RESULT),
        friction_angle: workings.need(root.get(FRICTION_ANGLE), "field.friction_angle", RESULT),
        ground: Ground::read(root, RESULT, workings),
    };
    if let Some((cohesion, angle)) = results.cohesion.zip(results.friction_angle) {
        results.factors = Factors::of(cohesion, angle, results.failure);
        if results.factors.is_none() {
            workings.report(BEYOND_TABLE.at(Place::Test).with("angle", angle));
        }
    }
    if results.outline.zip(results.depth).is_some_and(|(outline, depth)| depth > outline.width) {
        workings.report(NOT_SHALLOW.at(Place::Test));
    }
    if results.safety_factor < LEAST_SAFETY_FACTOR {
        workings.report(SAFETY_LOW.at(Place::Test).with("factor", results.safety_factor));
    }
    Bearing { capacity: capacity(&results), ..results }
}

/// qu = sc c Nc + q Nq + sγ γ B Nγ, with γ the mean effective weight for one width below the base.
fn capacity(given: &Bearing) -> Option<Capacity> {
    let (outline, depth, ground, factors) = (given.outline?, given.depth?, given.ground?, given.factors?);
    let (cohesion_shape_factor, weight_shape_factor) = match outline.shape {
        Shape::Strip => (1.0, 0.5),
        Shape::Square => (1.3, 0.4),
        Shape::Circle => (1.3, 0.3),
        Shape::Rectangle => {
            let squareness = outline.width / outline.length?;
            (1.0 + 0.3 * squareness, 0.5 * (1.0 - 0.2 * squareness))
        }
    };
    let overburden = ground.stress(depth);
    let cohesion_term = factors.used_cohesion * factors.nc * cohesion_shape_factor;
    let overburden_term = overburden * factors.nq;
    let weight_term = (ground.stress(depth + outline.width) - overburden) * factors.ngamma * weight_shape_factor;
    let ultimate = cohesion_term + overburden_term + weight_term;
    Some(Capacity {
        ultimate,
        allowable: ultimate / given.safety_factor,
        net_ultimate: ultimate - overburden,
        net_allowable: (ultimate - overburden) / given.safety_factor,
        allowable_load: ultimate / given.safety_factor * outline.area(),
        overburden,
        cohesion_term,
        overburden_term,
        weight_term,
        cohesion_shape_factor,
        weight_shape_factor,
    })
}
