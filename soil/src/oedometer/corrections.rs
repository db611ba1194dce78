//! From dial readings to the specimen's own compression.

use super::between_steps::{self, Zero};
use super::deflections::Deflections;
use super::form::Direction;
use super::movement::Movement;
use super::readings::{RawStep, Row, division, without_dust};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::Point;
use crate::primary::{Loading, Stop, faults, stalled_after};
use crate::quantity::{Duration, Length, Pressure};
use crate::sheet::Record;

const ZERO_READING_MISSING: Code = Code::note("zero-reading-missing");
const DIAL_REZEROED: Code = Code::note("dial-rezeroed");

/// A soil that compressed this far under one load cannot stand still under a greater one for this long.
const SOFT_STEP: Length = Length::mm(0.1);
const SHORTEST_DEAD_STEP: Duration = Duration::minutes(30.0);
/// A first step up to this pressure only seats the specimen, so its own movement is not missed.
const GREATEST_SEATING: Pressure = Pressure::kpa(10.0);

/// Takes the apparatus's deflection, and any bump or reset of the dial, out of the readings.
///
/// `flooded` is the number of the step that starts with flooding.
pub(super) fn movements(
    specimen: &Record,
    steps: &[RawStep],
    direction: Direction,
    flooded: Option<u64>,
    workings: &mut Workings,
) -> Vec<Movement> {
    let Some(&first) = steps.first().and_then(|step| step.rows.first()) else {
        return Vec::new();
    };
    let deflections = Deflections::read(specimen);
    if let Some(deflections) = &deflections {
        deflections.check(steps, workings);
    }
    let longest = steps.iter().filter_map(|step| step.last.time).fold(Duration::ZERO, Duration::max);
    let gauge =
        Gauge { steps, first, deflections, sign: direction.sign(), division: division(steps), flooded, longest };
    let mut walk = Walk { gauge, origin: Length::ZERO, load: None, is_lost: false, done: Vec::new() };
    for step in steps {
        walk.step(step, workings);
    }
    walk.done
}

/// What holds for the whole test.
struct Gauge<'a> {
    steps: &'a [RawStep],
    first: Row,
    deflections: Option<Deflections>,
    sign: f64,
    division: Length,
    flooded: Option<u64>,
    /// The duration of the longest step.
    longest: Duration,
}

impl Gauge<'_> {
    /// To within one division.
    fn reads_alike(&self, a: &Row, b: &Row) -> bool {
        (a.dial - b.dial).abs() < self.division * 1.5
    }

    fn deflection(&self, pressure: Option<Pressure>) -> Length {
        self.deflections.as_ref().map_or(Length::ZERO, |table| table.at(pressure))
    }
}

/// The steps so far.
struct Walk<'a> {
    gauge: Gauge<'a>,
    /// The first reading, as compression.
    origin: Length,
    /// The pressure at the last reading.
    load: Option<Pressure>,
    /// Whether the dial was reset after it had stopped, so that it can never make up what it missed.
    is_lost: bool,
    done: Vec<Movement>,
}

impl Walk<'_> {
    fn step(&mut self, step: &RawStep, workings: &mut Workings) {
        let (index, Some(first)) = (self.done.len(), step.rows.first()) else { return };
        let (dials, reset_size) = without_resets(step, self.gauge.sign, index, workings);
        // The row after an exact reset is the same reading again.
        let is_repeat = |row: usize| step.resets.iter().any(|reset| reset.is_exact && reset.row == row);
        let timed_rows = || {
            let rows = step.rows.iter().zip(&dials).enumerate().filter(|&(row, _)| !is_repeat(row));
            rows.filter_map(|(_, (row, &dial))| Some((row.time?, row, dial)))
        };
        let as_read: Vec<Point> = timed_rows().map(|(time, _, dial)| (time.to_minutes(), dial.to_mm())).collect();
        let noise = faults::noise(&as_read, self.gauge.division);
        let is_held_back = self.is_held_back(first);
        let loading = match has_one_load(step) && !is_held_back {
            true => Loading::of(&as_read, noise, &format!("steps/{index}/loaded_at"), Place::Step(index), workings),
            false => Loading::default(),
        };
        let movement = dials.last().zip(dials.first()).map_or(Length::ZERO, |(&last, &first)| last - first);
        let shift = self.open(step, movement, &loading, workings);

        let load = |row: &Row| if is_before(&loading, row) { self.load } else { row.pressure };
        let compression =
            |row: &Row, dial: Length| without_dust(dial - self.gauge.deflection(load(row)) - self.origin) - shift;
        let mut timed: Vec<Point> = (timed_rows().filter(|(_, row, _)| !is_before(&loading, row) && !is_held_back))
            .map(|(time, row, dial)| (since(&loading, time), compression(row, dial).to_mm()))
            .collect();
        let time_of = |row: usize| Some(since(&loading, step.rows.get(row)?.time?));
        let resets: Vec<_> = step.resets.iter().map(|reset| time_of(reset.row)).collect();
        let bumps = faults::mend(&mut timed, noise, index, &resets, workings);
        let (start, is_start_known) =
            self.done.last().map_or((Length::ZERO, true), |last| (last.end, last.is_end_known));
        let mut movement = Movement {
            start,
            end: dials.last().map_or(start, |&dial| compression(&step.last, dial)) - bumps,
            is_start_known,
            is_end_known: true,
            timed,
            noise,
            deflection: self.gauge.deflections.as_ref().map(|table| table.at(step.last.pressure)),
            dial_shift: shift + reset_size + bumps,
            duration: step.last.time.map(|time| (time - loading.at).max(Duration::ZERO)),
            went_on: None,
            stop: None,
            loading: loading.clone(),
        };
        self.load = load(&step.last);
        self.is_lost |= !is_start_known && reset_size != Length::ZERO;
        if has_one_load(step) {
            self.cut_at_a_stop(step, &mut movement, workings);
        }
        movement.is_end_known &= !self.is_lost;
        self.done.push(movement);
    }

    /// Joins a step that makes `movement` to those before it, and returns what resets and bumps have added so far.
    fn open(&mut self, step: &RawStep, movement: Length, loading: &Loading, workings: &mut Workings) -> Length {
        let Some(first) = step.rows.first() else { return Length::ZERO };
        let is_unloaded = is_before(loading, first);
        let Some(shift) = self.done.last().map(|last| last.dial_shift) else {
            self.origin = first.dial * self.gauge.sign - self.gauge.deflection(first.pressure.filter(|_| !is_unloaded));
            if !is_unloaded && first.pressure > Some(GREATEST_SEATING) {
                workings.report(ZERO_READING_MISSING.at(Place::Step(0)));
            }
            return Length::ZERO;
        };
        let is_rezeroed = (first.dial - self.gauge.first.dial).abs() < self.gauge.division / 2.0;
        // With no times, only its value shows a zero reading.
        let has_zero_reading = is_unloaded || (first.time.is_none() && step.rows.len() > 1 && is_rezeroed);
        if !has_zero_reading {
            return shift;
        }
        let compression =
            without_dust(first.dial * self.gauge.sign - self.gauge.deflection(self.load) - self.origin) - shift;
        shift + self.join(&Zero { compression, movement, is_rezeroed, is_late: loading.at < Duration::ZERO }, workings)
    }

    /// Ends the time curve where the dial stopped, if it did, and marks what is then unknown.
    fn cut_at_a_stop(&mut self, step: &RawStep, movement: &mut Movement, workings: &mut Workings) {
        let Movement { timed, noise, loading, .. } = movement;
        let before_a_reset = step.resets.iter().find_map(|reset| {
            let time = since(loading, step.rows.get(reset.row - 1)?.time?);
            stalled_after(timed.get(..timed.partition_point(|reading| reading.0 <= time))?, *noise)
        });
        let (index, is_dead) = (self.done.len(), self.is_dead(step));
        let stalled = is_dead.then_some(0.0).or(before_a_reset).or_else(|| stalled_after(timed, *noise));
        let name = format!("steps/{index}/dial_stopped");
        movement.stop = stalled.and_then(|time| Stop::cut(timed, time, *noise, &name, Place::Step(index), workings));
        if movement.stop.as_ref().is_some_and(|stop| !stop.is_harmless) {
            movement.is_end_known = false;
            self.is_lost |= before_a_reset.is_some();
            // A dial that is dead from a step's start stopped in the step before, unless that shows it free.
            if let Some(last) = self.done.last_mut().filter(|last| is_dead && !last.moved_to_the_end()) {
                last.is_end_known = false;
            }
        }
    }

    /// Whether a step's `first` reading is where the dial had stopped. It then shows when the dial came free, and not
    /// how the soil moved.
    fn is_held_back(&self, first: &Row) -> bool {
        let before = self.done.iter().zip(self.gauge.steps).next_back();
        before.is_some_and(|(last, raw)| {
            !last.is_end_known && last.stop.is_some() && self.gauge.reads_alike(first, &raw.last)
        })
    }

    /// Shares out the change from the last step's end to the next one's `zero`, and returns the part that is a reset.
    fn join(&mut self, zero: &Zero, workings: &mut Workings) -> Length {
        let (index, Gauge { division, longest, .. }) = (self.done.len(), &self.gauge);
        let Some(last) = self.done.last_mut() else { return Length::ZERO };
        let removed = between_steps::share_out(last, zero, index, *division, *longest, workings);
        self.is_lost |= !last.is_end_known && removed != Length::ZERO;
        last.is_end_known |= last.went_on.is_some() && !self.is_lost;
        removed
    }

    /// Whether the dial does not answer a greater load than any before, though it had stopped or the soil is soft.
    fn is_dead(&self, step: &RawStep) -> bool {
        let earlier = self.gauge.steps.get(..self.done.len()).unwrap_or_default();
        let (Some(before), Some(last)) = (earlier.last(), self.done.last()) else { return false };
        // The first load also beds the specimen in.
        let is_soft =
            last.end - last.start > SOFT_STEP && earlier.iter().filter(|step| is_loaded(step)).nth(1).is_some();
        (last.stop.is_some() || is_soft)
            && Some(step.number) != self.gauge.flooded
            && step.last.time.is_none_or(|time| time >= SHORTEST_DEAD_STEP)
            && earlier.iter().rev().all(|other| other.last.pressure < step.last.pressure)
            && step.rows.iter().all(|row| self.gauge.reads_alike(row, &before.last))
    }
}

/// The step's readings as compression, without its resets, and the sum of those.
fn without_resets(step: &RawStep, sign: f64, index: usize, workings: &mut Workings) -> (Vec<Length>, Length) {
    let mut dials: Vec<Length> = step.rows.iter().map(|row| row.dial * sign).collect();
    let mut removed = Length::ZERO;
    for (number, reset) in step.resets.iter().enumerate() {
        let size = workings.value(&faults::bump_name(index, number), Some(reset.size * sign)).unwrap_or_default();
        let finding = if reset.is_exact { DIAL_REZEROED } else { faults::DIAL_BUMPED }.at(Place::Step(index));
        let time = step.rows.get(reset.row).and_then(|row| row.time).or(step.last.time).unwrap_or_default();
        workings.report(finding.with("time", time).with("size", size.abs()));
        dials.iter_mut().skip(reset.row).for_each(|dial| *dial = *dial - size);
        removed = removed + size;
    }
    (dials, removed)
}

/// Where load is added within a step to hold the height, a still dial is what is wanted.
fn has_one_load(step: &RawStep) -> bool {
    step.rows.iter().all(|row| row.pressure == step.last.pressure || row.time == Some(Duration::ZERO))
}

/// A reading at time zero is taken before the load goes on.
fn is_before(loading: &Loading, row: &Row) -> bool {
    row.time.is_some_and(|time| time <= loading.at.max(Duration::ZERO))
}

/// In minutes.
fn since(loading: &Loading, time: Duration) -> f64 {
    without_dust(time - loading.at).to_minutes()
}

fn is_loaded(step: &RawStep) -> bool {
    step.last.pressure > Some(Pressure::ZERO)
}
