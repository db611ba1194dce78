//! The table of readings, split into its steps.

use super::form::{DIAL, DIRECTION, Direction, HANGER_MASS, LEVER_RATIO, PRESSURE, READINGS, SPECIMEN, STEP, TIME};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::quantity::{Area, Duration, Length, Pressure, Quantity};
use crate::sheet::Record;
use crate::table::Table;

const PRESSURE_UNKNOWN: Code = Code::warning("pressure-unknown");
const TIME_RUNS_ON: Code = Code::note("time-runs-on");
const DIRECTION_INFERRED: Code = Code::note("dial-direction-inferred");
const DIRECTION_UNKNOWN: Code = Code::error("dial-direction-unknown");
const DIRECTION_DOUBTFUL: Code = Code::error("dial-direction-doubtful");

/// The share of all movement under changes of load that must agree on the dial's direction.
const AGREEMENT: f64 = 0.9;
/// A logger has stood idle if it took no reading for this many of its intervals.
const IDLE: f64 = 10.0;
/// Differences of dial readings are compared in these units, which every dial's division is a whole number of.
const GRAIN: Length = Length::mm(1e-5);
/// No oedometer has a coarser dial than one of 0.001 in, however few and round its readings are.
const COARSEST_DIVISION: Length = Length::mm(0.0254);
/// An electronic gauge prints more figures than it can repeat.
const FINEST_DIVISION: Length = Length::mm(0.0002);

/// One row that has a dial reading.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub pressure: Option<Pressure>,
    pub time: Option<Duration>,
    pub dial: Length,
}

/// The rows of one step, in order of time.
#[derive(Debug)]
pub(super) struct RawStep {
    pub number: u64,
    pub rows: Vec<Row>,
    pub last: Row,
    pub resets: Vec<Reset>,
}

/// A change of reading that is not the soil's.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reset {
    /// The first row after it.
    pub row: usize,
    pub size: Length,
    /// Whether the dial was read before and after, so that no movement has to be estimated.
    pub is_exact: bool,
}

/// A blank step or pressure repeats the one above. With no `step` column, a new pressure or an earlier time starts one.
pub(super) fn split(specimen: &Record, area: Option<Area>, workings: &mut Workings) -> Vec<RawStep> {
    let Some(table) = specimen.get(READINGS) else {
        return Vec::new();
    };
    let is_numbered = table.has(STEP);
    let cells = table.cells(STEP).zip(pressures(table, specimen, area)).zip(table.cells(TIME).zip(table.cells(DIAL)));
    let (mut steps, mut number, mut pressure) = (Vec::<RawStep>::new(), None, None);
    for ((stated_number, stated_pressure), (time, dial)) in cells {
        (number, pressure) = (stated_number.map(|n| n as u64).or(number), stated_pressure.or(pressure));
        let Some(dial) = dial else { continue };
        let row = Row { pressure: pressure.map(without_dust), time: time.map(without_dust), dial };
        let continues = |step: &&mut RawStep| match number {
            Some(number) if is_numbered => number == step.number,
            _ => {
                row.pressure == step.last.pressure && row.time.zip(step.last.time).is_none_or(|(now, then)| now >= then)
            }
        };
        if let Some(step) = steps.last_mut().filter(continues) {
            step.rows.push(row);
            step.last = row;
        } else {
            let number = number.unwrap_or(if is_numbered { 0 } else { steps.len() as u64 + 1 });
            steps.push(RawStep { number, rows: vec![row], last: row, resets: Vec::new() });
        }
    }
    for step in steps.iter_mut().filter(|step| step.rows.iter().all(|row| row.time.is_some())) {
        step.rows.sort_by(|a, b| a.time.unwrap_or_default().total_cmp(&b.time.unwrap_or_default()));
        step.last = step.rows.last().copied().unwrap_or(step.last);
    }
    if steps.iter().any(|step| step.last.pressure.is_none()) {
        workings.report(PRESSURE_UNKNOWN.at(Place::Test));
    }
    restart_clock(&mut steps, workings);
    steps
}

/// Rounds off what a change of unit or dial zero leaves in the last bits, so that it cannot tip a comparison.
pub(super) fn without_dust<Q: Quantity>(value: Q) -> Q {
    Q::from_base(crate::quantity::settled(value.base()))
}

fn pressures(table: &Table, specimen: &Record, area: Option<Area>) -> impl Iterator<Item = Option<Pressure>> {
    let ratio = specimen.get(LEVER_RATIO);
    (table.cells(PRESSURE).zip(table.cells(HANGER_MASS)))
        .map(move |(stated, mass)| stated.or_else(|| (mass?.weight() * ratio? / area?).finite()))
}

/// Some loggers count time from the start of the test. Each step then starts at the last reading of the one before,
/// or at its own first if the logger had stood idle in between.
fn restart_clock(steps: &mut [RawStep], workings: &mut Workings) {
    let follows = |[before, step]: &[RawStep; 2]| {
        step.rows.first().and_then(|row| row.time).zip(before.last.time).is_some_and(|(first, last)| first >= last)
    };
    if steps.iter().filter(|step| step.rows.len() > 2).count() < 2 || !steps.array_windows().all(follows) {
        return;
    }
    workings.report(TIME_RUNS_ON.at(Place::Test));
    let mut start = Duration::ZERO;
    for step in steps {
        let opening = step.rows.first_chunk().and_then(|[first, second]| first.time.zip(second.time));
        if let Some((first, _)) =
            opening.filter(|&(first, second)| second > first && first - start > (second - first) * IDLE)
        {
            start = first;
        }
        let end = step.last.time.unwrap_or(start);
        for row in step.rows.iter_mut().chain([&mut step.last]) {
            row.time = row.time.map(|time| time - start);
        }
        start = end;
    }
}

/// The dial's direction as stated, or else as two or more changes of load agree that it is.
pub(super) fn direction(
    root: &Record,
    steps: &[RawStep],
    flooded: Option<u64>,
    workings: &mut Workings,
) -> Option<Direction> {
    let mut before = None::<Row>;
    let mut rises = Vec::new();
    for step in steps {
        let start =
            step.rows.first().filter(|row| row.time == Some(Duration::ZERO) || before.is_none()).or(before.as_ref());
        let change = step.last.pressure.map(|now| now - before.and_then(|row| row.pressure).unwrap_or_default());
        if let Some((start, change)) = start.zip(change).filter(|_| Some(step.number) != flooded) {
            let movement = step.last.dial - start.dial - step.resets.iter().map(|reset| reset.size).sum();
            if change != Pressure::ZERO && movement.abs() > GRAIN {
                rises.push(movement.to_mm() * change.to_kpa().signum());
            }
        }
        before = Some(step.last);
    }
    let share_rising =
        rises.iter().map(|rise| rise.max(0.0)).sum::<f64>() / rises.iter().map(|rise| rise.abs()).sum::<f64>();
    let seen = match share_rising {
        _ if rises.len() < 2 => None,
        share if share >= AGREEMENT => Some(Direction::Rises),
        share if share <= 1.0 - AGREEMENT => Some(Direction::Falls),
        _ => None,
    };
    let stated = root.get(DIRECTION);
    let has_moved = root.group(SPECIMEN).get(READINGS).is_some_and(|table| table.row_count() > 1);
    match (stated, seen) {
        (None, Some(Direction::Rises)) => {
            workings.report(DIRECTION_INFERRED.at(Place::Test).with_label("direction", "oedometer.rises"))
        }
        (None, Some(Direction::Falls)) => {
            workings.report(DIRECTION_INFERRED.at(Place::Test).with_label("direction", "oedometer.falls"))
        }
        (None, None) if has_moved => workings.report(DIRECTION_UNKNOWN.at(Place::Test)),
        // An expansive soil may swell under its first loads, so only a longer record can contradict the sheet.
        (Some(stated), Some(seen)) if stated != seen && rises.len() > 3 => {
            workings.report(DIRECTION_DOUBTFUL.at(Place::Test))
        }
        _ => {}
    }
    stated.or(seen)
}

/// The dial's division: the greatest length that every change of reading is a multiple of.
pub(super) fn division(steps: &[RawStep]) -> Length {
    let changes = steps.iter().flat_map(|step| step.rows.array_windows()).map(|[a, b]| (b.dial - a.dial).abs());
    let grains = changes.map(|change| (change / GRAIN).round() as u64).fold(0, greatest_common_divisor);
    (GRAIN * grains as f64).min(COARSEST_DIVISION).max(FINEST_DIVISION)
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if a == 0 { b } else { greatest_common_divisor(b % a, a) }
}
