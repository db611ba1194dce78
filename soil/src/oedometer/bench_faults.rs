//! Simulated tests put through what goes wrong at a bench. Each must give what the clean test gives, or nothing and
//! a finding that names the cause.

use super::testing::{HAND_TIMES, Outcome, Row, ends, overridden, root, specimen, terzaghi};
use crate::primary::degree_of_consolidation;
use crate::swell::form::{FLOODED_AT_STEP, METHOD, Method};
use crate::testing::Dice;
use crate::{consolidation, swell};

const STEPS: usize = 4;
/// The step that the fault is put into.
const AT: usize = 1;
const DIVISION: f64 = 0.002;

/// Four doubling loads. In a swell test the second step floods the specimen instead.
struct Test {
    is_swell: bool,
    is_logged: bool,
    /// Each step's primary movement and t50.
    steps: [(f64, f64); STEPS],
    immediate: f64,
    creep: f64,
}

impl Test {
    fn drawn(dice: &mut Dice, is_swell: bool, is_logged: bool) -> Self {
        // The specimen is on its virgin line throughout, so each doubling of the load compresses it alike.
        let primary = dice.between(0.4, 1.2);
        let mut steps = [(); STEPS].map(|()| (primary, 10f64.powf(dice.between(0.3, 1.4))));
        steps[AT].0 *= if is_swell { -0.7 } else { 1.0 };
        Self { is_swell, is_logged, steps, immediate: dice.between(0.03, 0.2), creep: dice.between(0.01, 0.08) }
    }

    fn t50(&self) -> f64 {
        self.steps[AT].1
    }

    fn dial(&self, step: usize, time: f64) -> f64 {
        let moved = |&(primary, t50): &(f64, f64), time: f64| {
            let factor = 0.1967 * time / t50;
            primary * (self.immediate + degree_of_consolidation(factor) + self.creep * (1.0 + factor).log10())
        };
        let before: f64 = self.steps[..step].iter().map(|step| moved(step, 1440.0)).sum();
        let exact = before + if time > 0.0 { moved(&self.steps[step], time) } else { 0.0 };
        (exact / DIVISION).round() * DIVISION
    }

    /// A logger reads every second until `dense_until`, and then every 4 % of the time since.
    fn times(&self, dense_until: f64) -> Vec<f64> {
        let next = |time: &f64| Some(time + (0.04 * (time - dense_until)).max(1.0 / 60.0));
        let logged = std::iter::successors(Some(0.0), next).take_while(|&time| time < 1440.0).chain([1440.0]);
        if self.is_logged { logged.collect() } else { HAND_TIMES.to_vec() }
    }

    /// The load of the faulty step goes on `wait` minutes after time zero.
    fn rows(&self, wait: f64) -> Vec<Row> {
        let rows = (0..STEPS).flat_map(|step| {
            let doublings = if self.is_swell && step >= AT { step - 1 } else { step };
            let (pressure, wait) = (25.0 * f64::from(1 << doublings), if step == AT { wait } else { 0.0 });
            self.times(wait).into_iter().map(move |time| (step as f64, pressure, time, self.dial(step, time - wait)))
        });
        rows.collect()
    }

    fn reduce(&self, rows: &[Row]) -> Outcome {
        let sheet = root(specimen(rows)).with(METHOD, Method::B).with(FLOODED_AT_STEP, AT as f64);
        Outcome::of(if self.is_swell { &swell::KIND } else { &consolidation::KIND }, sheet)
    }
}

#[derive(Clone, Copy, Debug)]
enum Fault {
    LoadLate,
    RezeroedAndWrittenTwice,
    RezeroedBetweenReadings,
    Sticks,
    SticksUntilTheNextLoad,
    OutOfTravel,
    OutOfTravelThenReset,
    LoggerStops,
}

impl Fault {
    const ALL: [Self; 8] = [
        Self::LoadLate,
        Self::RezeroedAndWrittenTwice,
        Self::RezeroedBetweenReadings,
        Self::Sticks,
        Self::SticksUntilTheNextLoad,
        Self::OutOfTravel,
        Self::OutOfTravelThenReset,
        Self::LoggerStops,
    ];

    /// The findings that name it.
    fn codes(self) -> &'static [&'static str] {
        match self {
            Self::LoadLate => &["load-moment-found"],
            Self::RezeroedAndWrittenTwice => &["dial-rezeroed"],
            Self::RezeroedBetweenReadings => &["dial-bumped"],
            Self::Sticks => &["dial-stuck"],
            Self::SticksUntilTheNextLoad | Self::OutOfTravel | Self::OutOfTravelThenReset => &["dial-stopped"],
            Self::LoggerStops => &["moved-after-last-reading"],
        }
    }

    fn rows(self, test: &Test, dice: &mut Dice) -> Vec<Row> {
        let mut rows = test.rows(0.0);
        let time = test.t50() * dice.between(0.7, 2.5);
        let first = rows.iter().position(|row| row.0 == AT as f64 && row.2 >= time).unwrap();
        let end = rows.iter().position(|row| row.0 > AT as f64).unwrap();
        let (from, level) = (rows[first].2, rows[first].3);
        let shift = |rows: &mut [Row], by: f64| rows.iter_mut().for_each(|row| row.3 -= by);
        let hold = |rows: &mut [Row]| rows.iter_mut().for_each(|row| row.3 = level);
        match self {
            Self::LoadLate => return test.rows(dice.between(0.2, 2.0)),
            Self::RezeroedAndWrittenTwice => {
                rows.insert(first, rows[first]);
                shift(&mut rows[first + 1..], level - dice.between(-1.0, 1.0).signum() * 5.0);
            }
            Self::RezeroedBetweenReadings => {
                // The dial started well along its travel, so that zero is far from where it stands.
                shift(&mut rows[..=first], -6.0);
                shift(&mut rows[first + 1..], level);
            }
            Self::Sticks => {
                let freed = rows.iter().skip(first).position(|row| row.2 > 2.2 * from).unwrap();
                hold(&mut rows[first..first + freed]);
            }
            Self::SticksUntilTheNextLoad => hold(&mut rows[first..=end]),
            Self::OutOfTravel if test.is_swell => rows[first..].iter_mut().for_each(|row| row.3 = row.3.max(level)),
            Self::OutOfTravel => hold(&mut rows[first..]),
            Self::OutOfTravelThenReset => {
                let zero = rows[end].3;
                hold(&mut rows[first..end]);
                shift(&mut rows[end..], zero);
            }
            Self::LoggerStops => drop(rows.drain(first + 1..end)),
        }
        rows
    }
}

/// Results, and by what share each may differ. There is more room where the readings leave something to be estimated.
fn results(fault: Fault, is_logged: bool) -> Vec<(String, f64)> {
    let (height, time) = match fault {
        Fault::RezeroedAndWrittenTwice => (1e-6, 1e-6),
        Fault::LoadLate if is_logged => (2e-4, 0.05),
        Fault::RezeroedBetweenReadings if !is_logged => (0.003, 0.25),
        _ => (2e-4, 0.25),
    };
    let of_step = [
        ("height_mm", height),
        ("mv_m2_per_mn", 0.08),
        ("log_time/t50_min", time),
        ("root_time/t90_min", time),
        ("log_time/cv_m2_per_year", time),
    ];
    let steps = (0..STEPS).flat_map(|step| of_step.map(|(key, share)| (format!("steps/{step}/{key}"), share)));
    steps.chain([("compression_index".to_owned(), 0.08), ("heave_percent".to_owned(), 0.08)]).collect()
}

#[test]
fn a_fault_gives_the_clean_result_or_none_and_is_named() {
    let mut wrong = Vec::new();
    let mut counts = [(0, 0); Fault::ALL.len()];
    for seed in 0..40 {
        let mut dice = Dice::new(seed);
        let test = Test::drawn(&mut dice, seed % 4 > 1, seed % 2 == 1);
        let clean = test.reduce(&test.rows(0.0));
        for (fault, (kept, all)) in Fault::ALL.into_iter().zip(&mut counts) {
            let faulty = test.reduce(&fault.rows(&test, &mut dice));
            let is_named = |outcome: &Outcome| fault.codes().iter().any(|code| outcome.codes().contains(code));
            let mut complain = |what: String| wrong.push(format!("seed {seed}, {fault:?}: {what}"));
            if is_named(&clean) || !is_named(&faulty) {
                complain(format!("{:?} when clean, {:?} when not", clean.codes(), faulty.codes()));
            }
            for (path, share) in results(fault, test.is_logged) {
                let Some(expected) = clean.number(&path) else { continue };
                let found = faulty.number(&path);
                (*kept, *all) = (*kept + usize::from(found.is_some()), *all + 1);
                if found.is_some_and(|found| (found / expected - 1.0).abs() > share) {
                    complain(format!("{path} is {found:?}, not {expected}"));
                }
            }
        }
    }
    for (fault, (kept, all)) in Fault::ALL.into_iter().zip(counts) {
        println!("{fault:?}: {kept} of {all} results are still given");
        // Withholding everything must not pass. Only a dial that stays stopped loses whole steps.
        let least = if matches!(fault, Fault::SticksUntilTheNextLoad | Fault::OutOfTravel | Fault::OutOfTravelThenReset)
        {
            0.25
        } else {
            0.65
        };
        assert!(kept as f64 >= least * all as f64, "{fault:?}");
    }
    assert!(wrong.is_empty(), "{} wrong: {wrong:#?}", wrong.len());
}

fn one_step(rows: impl IntoIterator<Item = (f64, f64)>) -> Vec<Row> {
    rows.into_iter().map(|(time, dial)| (1.0, 100.0, time, (dial * 1e3).round() / 1e3)).collect()
}

fn run(rows: &[Row]) -> Outcome {
    Outcome::of(&consolidation::KIND, root(specimen(rows)))
}

fn moved(rows: &[Row], name: &str, value: &str) -> Outcome {
    Outcome::of(&consolidation::KIND, overridden(root(specimen(rows)), name, &[value]))
}

/// Every two seconds for eight hours: 0.1 mm at once, and 1 mm with a t50 of 2 min, from `start` on.
fn logged_from(start: f64) -> Vec<Row> {
    let dial = |time: f64| if time > start { 0.1 + degree_of_consolidation(0.098_35 * (time - start)) } else { 0.0 };
    one_step((0..=14_400).map(|row| f64::from(row) / 30.0).map(|time| (time, dial(time))))
}

#[test]
fn the_moment_of_loading_is_found_and_keeps_the_immediate_compression() {
    let mut rows = logged_from(1.0);
    // A hand on the hanger, and a stray reading, come before the load.
    rows[20..=30].iter_mut().for_each(|row| row.3 = 0.008);
    rows[5].3 = 0.4;
    for rows in [&rows[..], &rows[1..]] {
        let outcome = run(rows);
        outcome.assert("steps/0/loaded_at_min", 1.0, 1e-6);
        outcome.assert("steps/0/duration_min", 479.0, 1e-6);
        outcome.assert("steps/0/mv_m2_per_mn", 0.55, 1e-6);
        outcome.assert("steps/0/log_time/t50_min", 2.0, 0.02);
        outcome.assert_finding("load-moment-found");
    }
}

#[test]
fn a_person_can_move_the_moment_of_loading_either_way() {
    // The logger was started half a minute after the load.
    moved(&logged_from(-0.5), "steps/0/loaded_at", "-30 s").assert("steps/0/log_time/t50_min", 2.0, 0.02);
    // By hand, the load went on at 0.8 min: between two readings that are too far apart to tell when.
    let by_hand = one_step(HAND_TIMES.map(|time| (time, degree_of_consolidation(0.098_35 * (time - 0.8)))));
    run(&by_hand).assert_finding("load-moment-unclear");
    assert_eq!(run(&by_hand).number("steps/0/log_time/t50_min"), None);
    moved(&by_hand, "steps/0/loaded_at", "48 s").assert("steps/0/log_time/t50_min", 2.0, 0.03);
}

#[test]
fn a_dial_that_stuck_from_the_start_is_not_a_late_load() {
    let mut rows = logged_from(0.0);
    rows.iter_mut().filter(|row| row.2 <= 0.6).for_each(|row| row.3 = 0.0);
    let outcome = run(&rows);
    outcome.assert_finding("dial-stuck");
    outcome.assert("steps/0/compression_mm", 1.1, 1e-6);
    outcome.assert("steps/0/log_time/t50_min", 2.0, 0.03);
}

#[test]
fn a_dial_that_stops_in_creep_keeps_c_alpha_and_a_person_can_overrule_a_stop() {
    let dial = |time: f64| degree_of_consolidation(time / 5.0) + 0.1 * (time / 5.0).log10().max(0.0);
    let rows = one_step((0..=1440).map(f64::from).map(|time| (time / 2.0, dial((time / 2.0).min(350.0)))));
    let outcome = run(&rows);
    outcome.assert_finding("dial-stopped-in-creep");
    outcome.assert("steps/0/secondary_compression_index", 0.01, 0.05);
    assert!(!moved(&rows, "steps/0/dial_stopped", "12 h").codes().contains(&"dial-stopped-in-creep"));
}

#[test]
fn a_stop_that_looks_like_the_end_of_primary_is_pointed_out() {
    let dial = |time: f64| degree_of_consolidation(time / 5.0) + 0.05 * (1.0 + time / 5.0).log10();
    run(&one_step(HAND_TIMES.map(|time| (time, dial(time).min(1.02))))).assert_finding("dial-shows-no-creep");
}

#[test]
fn end_readings_alone_show_a_dial_that_is_out_of_travel_or_set_to_zero() {
    let stopped = run(&ends(&[(25.0, 0.95), (50.0, 0.88), (100.0, 0.85), (200.0, 0.85), (400.0, 0.85)]));
    stopped.assert_finding("dial-stopped");
    assert_eq!([3, 4, 5].map(|step| stopped.number(&format!("steps/{step}/void_ratio"))), [None; 3]);

    let table = crate::testing::record(
        super::form::SPECIMEN_FORM,
        &[("readings", "pressure,dial;50,0;50,0.4;100,0;100,0.7;100,0;200,0.5")],
    );
    let table = table.with(super::form::HEIGHT, crate::quantity::Length::mm(20.0));
    Outcome::of(&consolidation::KIND, root(table)).assert("steps/2/compression_mm", 1.6, 1e-6);
}

#[test]
fn movement_after_the_last_reading_is_told_from_a_late_zero_and_from_a_reset() {
    let unloaded = [terzaghi(1.0, 100.0, 0.0, 1.0, 10.0)[..9].to_vec(), terzaghi(2.0, 25.0, 1.0, 0.8, 5.0)].concat();
    run(&unloaded).assert("steps/0/compression_mm", 1.0, 1e-6);
    run(&unloaded).assert("steps/1/compression_mm", 0.8, 1e-6);
    // A step that had come to rest cannot have made the 0.2 mm.
    let late_zero = [terzaghi(1.0, 100.0, 0.0, 1.0, 10.0), terzaghi(2.0, 200.0, 1.2, 2.0, 5.0)].concat();
    run(&late_zero).assert("steps/0/compression_mm", 1.0, 1e-6);
    run(&late_zero).assert_finding("dial-discontinuous");
    moved(&late_zero, "steps/0/unread_movement", "0.2 mm").assert("steps/0/compression_mm", 1.2, 1e-6);
}

#[test]
fn creep_that_quickens_late_leaves_t50_alone() {
    let cycles = |time: f64, from: f64| (time / from).log10().max(0.0);
    let dial = |time: f64| degree_of_consolidation(time / 5.0) + 0.03 * cycles(time, 5.0) + 0.6 * cycles(time, 150.0);
    let logged: Vec<f64> = (0..=100).map(|row| 1440.0 * 1.1f64.powi(row - 100)).collect();
    for times in [&HAND_TIMES[..], &logged] {
        let outcome = run(&one_step(times.iter().map(|&time| (time, dial(time)))));
        outcome.assert("steps/0/log_time/t50_min", 0.1967 * 5.0, 0.06);
        outcome.assert("steps/0/secondary_compression_index", 0.063, 0.06);
        outcome.assert_finding("creep-quickens");
    }
}

#[test]
fn root_time_gives_no_t90_while_the_log_time_curve_still_steepens() {
    // A power of time has no end, but one under a half bends on the root-time plot as if it had.
    let outcome = run(&one_step(HAND_TIMES.map(|time| (time, 0.3 * time.powf(0.25)))));
    assert_eq!(outcome.number("steps/0/root_time/t90_min"), None);
    outcome.assert_finding("root-time-unclear");
}
