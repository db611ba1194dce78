//! A model footing loaded and unloaded in steps.

use serde::Serialize;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key};
use crate::kind::{Kind, Phase, Results};
use crate::oedometer::form::{HANGER_MASS, LEVER_RATIO, PRESSURE, STEP, TIME};
use crate::outline::{DIAMETER, LENGTH, Outline, SHAPE, WIDTH};
use crate::quantity::{Angle, Duration, Force, Length, Percent, Pressure};
use crate::ring::{RING_INTERCEPT, with_intercept};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials;

const FORCE: Key<Force> = Key::not_negative("force");
const SETTLEMENT: Key<Length> = Key::any("settlement").required();
pub(crate) const READINGS: Key<Table> =
    Key::table("readings", &[STEP.field, HANGER_MASS.field, FORCE.field, PRESSURE.field, TIME.field, SETTLEMENT.field]);
/// Below the footing's base.
pub const DEPTH: Key<Length> = Key::positive("depth").required();
/// How wide the zone that moved was seen to be, at each depth.
const SPREAD: Key<Table> = Key::table("spread", &[DEPTH.field, WIDTH.required().field]);
const SPECIMEN_FORM: Form =
    &[SHAPE.field, WIDTH.field, LENGTH.field, DIAMETER.field, LEVER_RATIO.field, READINGS.field, SPREAD.field];
pub const SPECIMEN: Key<Record> = Key::group("specimen", SPECIMEN_FORM);
/// The settlement that counts as failure, as a share of the width.
const SETTLEMENT_LIMIT: Key<Percent> = Key::positive("settlement_limit");

pub static KIND: Kind = Kind {
    id: "footing-load",
    revision: 1,
    form: &[SETTLEMENT_LIMIT.field, RING_INTERCEPT.field, SPECIMEN.field],
    other_names: &[],
    phases: &[Phase { name: "load", rig: "footing", table: "readings", lead: "settlement", zeroed: &[], marks: None }],
    analyze: |root, workings| Results::FootingLoad(Box::new(analyze(root, workings))),
};

const NO_ZERO: Code = Code::note("footing-zero-assumed");
const NO_FAILURE: Code = Code::note("footing-no-failure");
const ROSE: Code = Code::warning("footing-rose-under-load");

/// Vesić's criterion for a curve with no peak.
const USUAL_LIMIT: Percent = Percent::new(10.0);

/// The results of a load test.
#[derive(Clone, Debug, Serialize)]
pub struct FootingLoad {
    /// Where the settlement first reaches its limit.
    pub ultimate: Option<Pressure>,
    pub settlement_limit: Percent,
    pub max_load: Option<Force>,
    pub max_pressure: Option<Pressure>,
    pub max_settlement: Option<Length>,
    /// From the greatest settlement to the last, if the test ends in unloading.
    pub rebound: Option<Length>,
    /// Once all the load is off.
    pub permanent_settlement: Option<Length>,
    #[serde(flatten)]
    pub outline: Option<Outline>,
    pub lever_ratio: Option<f64>,
    pub steps: Vec<Step>,
    pub spread: Vec<Spread>,
}

/// One load, and the settlement at its end.
#[derive(Clone, Debug, Serialize)]
pub struct Step {
    pub load: Option<Force>,
    pub pressure: Option<Pressure>,
    pub duration: Option<Duration>,
    pub settlement: Length,
    /// Settlement against time within the step.
    #[serde(skip)]
    pub readings: Vec<(Duration, Length)>,
}

/// The zone that moved at one depth, beside the 2V:1H rule.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Spread {
    pub depth: Length,
    pub width: Length,
    /// B + z.
    pub rule_width: Length,
    /// From the vertical; the rule's is 26.6°.
    pub angle: Angle,
    /// What the rule gives here under the greatest load.
    pub rule_stress: Option<Pressure>,
}

impl FootingLoad {
    /// The name of the construction for the ultimate pressure.
    pub const ULTIMATE: &str = "ultimate";

    /// The settlement that counts as failure.
    pub fn failure_settlement(&self) -> Option<Length> {
        Some(self.outline?.width * self.settlement_limit.to_fraction())
    }

    /// By straight lines between the steps of rising load.
    fn pressure_at(&self, settlement: Length) -> Option<Pressure> {
        let mut below = (Pressure::ZERO, Length::ZERO);
        for step in &self.steps {
            let Some(pressure) = step.pressure.filter(|&pressure| pressure >= below.0) else { continue };
            if step.settlement >= settlement {
                return (below.0 + (pressure - below.0) * ((settlement - below.1) / (step.settlement - below.1)))
                    .finite();
            }
            below = (pressure, step.settlement);
        }
        None
    }
}

fn analyze(root: &Record, workings: &mut Workings) -> FootingLoad {
    let root = &*with_intercept(root, KIND.form, workings);
    let record = root.group(SPECIMEN);
    let outline = Outline::of_footing(record, "field.ultimate", workings);
    let table = workings.need(record.get(READINGS), "field.readings", "field.settlement");
    let steps = table.map(|table| steps(table, record, outline, workings)).unwrap_or_default();
    let max_load = steps.iter().filter_map(|step| step.load).reduce(Force::max);
    let max_pressure = steps.iter().filter_map(|step| step.pressure).reduce(Pressure::max);
    let max_settlement = steps.iter().map(|step| step.settlement).reduce(Length::max);
    let unloaded =
        steps.last().filter(|last| last.effort().is_some() && steps.iter().any(|s| s.effort() > last.effort()));
    let mut results = FootingLoad {
        ultimate: None,
        settlement_limit: root.get(SETTLEMENT_LIMIT).unwrap_or(USUAL_LIMIT),
        max_load,
        max_pressure,
        max_settlement,
        rebound: unloaded.zip(max_settlement).map(|(last, most)| most - last.settlement),
        permanent_settlement: unloaded.filter(|last| last.effort() == Some(0.0)).map(|last| last.settlement),
        outline,
        lever_ratio: record.get(LEVER_RATIO),
        spread: outline.map(|outline| spread(record, outline, max_pressure, workings)).unwrap_or_default(),
        steps,
    };
    if let Some(limit) = results.failure_settlement().filter(|_| table.is_some()) {
        let automatic = results.pressure_at(limit);
        if workings.need(max_pressure, "field.load", "field.ultimate").is_some() && automatic.is_none() {
            workings.report(NO_FAILURE.at(Place::Test).with("limit", limit));
        }
        results.ultimate = workings.value(FootingLoad::ULTIMATE, automatic);
    }
    results
}

impl Step {
    /// The load or the pressure, whichever is known, for comparing steps.
    fn effort(&self) -> Option<f64> {
        self.load.map(Force::to_kn).or(self.pressure.map(Pressure::to_kpa))
    }
}

fn steps(table: &Table, record: &Record, outline: Option<Outline>, workings: &mut Workings) -> Vec<Step> {
    let area = outline.map(|outline| outline.area());
    let hung = |row| Some(table.cell(HANGER_MASS, row)?.weight() * record.get(LEVER_RATIO).unwrap_or(1.0));
    let load = |row| table.cell(FORCE, row).or_else(|| hung(row)).or_else(|| Some(table.cell(PRESSURE, row)? * area?));
    let pressure = |row| table.cell(PRESSURE, row).or_else(|| (load(row)? / area?).finite());
    let rows: Vec<(usize, Length)> =
        table.cells(SETTLEMENT).enumerate().filter_map(|(row, gauge)| Some((row, gauge?))).collect();
    let Some(&(first, gauge)) = rows.first() else { return Vec::new() };
    let starts_at_rest = table.cell(TIME, first) == Some(Duration::ZERO)
        || load(first) == Some(Force::ZERO)
        || pressure(first) == Some(Pressure::ZERO);
    if !starts_at_rest {
        workings.report(NO_ZERO.at(Place::Test));
    }
    let zero = if starts_at_rest { gauge } else { Length::ZERO };
    let furthest = rows.iter().map(|&(_, gauge)| gauge - zero).max_by(|a, b| a.abs().total_cmp(&b.abs()));
    let sign = if furthest < Some(Length::ZERO) { -1.0 } else { 1.0 };

    let continues = |&(above, _): &(usize, Length), &(row, _): &(usize, Length)| match table.cell(STEP, row) {
        Some(step) => table.cell(STEP, above) == Some(step),
        None => [(None, None), (load(above), pressure(above))].contains(&(load(row), pressure(row))),
    };
    let step = |rows: &[(usize, Length)]| {
        let timed = |&(row, gauge): &(usize, Length)| Some((table.cell(TIME, row)?, (gauge - zero) * sign));
        let readings: Vec<_> = rows.iter().filter_map(timed).collect();
        Some(Step {
            load: rows.iter().rev().find_map(|&(row, _)| load(row)),
            pressure: rows.iter().rev().find_map(|&(row, _)| pressure(row)),
            duration: readings.last().map(|&(time, _)| time),
            settlement: (rows.last()?.1 - zero) * sign,
            readings,
        })
    };
    let steps: Vec<Step> = rows.chunk_by(continues).filter_map(step).collect();
    let rose = |[before, after]: &[Step; 2]| after.effort() > before.effort() && after.settlement < before.settlement;
    if let Some(index) = steps.array_windows().position(rose) {
        workings.report(ROSE.at(Place::Step(index + 1)));
    }
    steps
}

fn spread(record: &Record, outline: Outline, pressure: Option<Pressure>, workings: &mut Workings) -> Vec<Spread> {
    let observed = trials::rows(record.get(SPREAD)).filter_map(|(table, row)| {
        let depth = table.cell(DEPTH, row).filter(|&depth| depth > Length::ZERO);
        trials::complete(depth.zip(table.cell(WIDTH, row)), row, workings)
    });
    let spread = |(depth, width): (Length, Length)| Spread {
        depth,
        width,
        rule_width: outline.width + depth,
        angle: Angle::radians(((width - outline.width) / 2.0 / depth).atan()),
        rule_stress: pressure.map(|pressure| pressure * outline.influence(depth)),
    };
    observed.map(spread).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn load(readings: &str) -> crate::Analysis {
        let keys = [("shape", "square"), ("width", "1 m"), ("readings", readings), ("spread", "depth,width;1000,3000")];
        crate::analyze(&sheet_with(&KIND, &[], &[&keys]))
    }

    #[test]
    fn a_falling_dial_read_in_time_gives_what_the_settlements_do() {
        for readings in [
            "force,settlement;100,40;200,160;0,150",
            "pressure,time,settlement;100,0,500;100,15,460;200,1,400;200,15,340;0,15,350",
        ] {
            let analysis = load(readings);
            assert_result(&analysis, "/ultimate_kpa", 150.0, 1e-9);
            assert_result(&analysis, "/rebound_mm", 10.0, 1e-9);
            assert_result(&analysis, "/permanent_settlement_mm", 150.0, 1e-9);
            assert_result(&analysis, "/spread/0/angle_deg", 45.0, 1e-9);
            assert_result(&analysis, "/spread/0/rule_stress_kpa", 50.0, 1e-9);
        }
    }

    #[test]
    fn a_failure_that_was_not_reached_is_not_extrapolated() {
        let analysis = load("force,settlement;0,0;100,40;200,30");
        assert_eq!(result(&analysis, "/ultimate_kpa"), None);
        assert_eq!(codes(&analysis), ["footing-rose-under-load", "footing-no-failure"]);
    }
}
