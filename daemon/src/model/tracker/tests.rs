use jiff::SignedDuration;
use lempung_soil::primary::degree_of_consolidation;
use serde_json::{Value as Json, json};

use super::*;
use crate::model::event::{Entry, Event, MountedRig};
use crate::model::test::TestId;

type Reading = (f64, &'static str, f64);

fn at(seconds: f64) -> Timestamp {
    Timestamp::from_second(1_800_000_000).unwrap() + SignedDuration::from_secs_f64(seconds)
}

/// A test on a rig, moved on the way the engine does it: a new tracker and a replay after each start.
struct Bench(Test);

impl Bench {
    fn new(sheet: Json, stages: Json) -> Self {
        let entry = |event| Entry { at: at(0.0), recorded: None, era: 0, by: None, event };
        let plan = serde_json::from_value(json!({"rig": "rig", "stages": stages})).unwrap();
        let mut bench = Self(Test::created_by(TestId(1), &entry(Event::Created { sheet, sample: None })).unwrap());
        bench.record(0.0, Event::RunAdded { plan });
        bench.record(0.0, Event::Mounted { run: 0, rig: MountedRig::default() });
        bench
    }

    fn oedometer(until: Json, second_begins: Json) -> Self {
        let step =
            |pressure, begin| json!({"phase": "load", "set": {"pressure": pressure}, "begin": begin, "until": until});
        let stages = json!([step("50 kPa", json!("at-once")), step("100 kPa", second_begins)]);
        Self::new(json!({"test": "consolidation", "specimen": {"height": "20 mm"}}), stages)
    }

    fn triaxial(begin: Json, until: Json) -> Self {
        let sheet = json!({"test": "triaxial-uu", "specimen": [{"height": "76 mm"}]});
        Self::new(sheet, json!([{"phase": "shear", "begin": begin, "until": until}]))
    }

    fn record(&mut self, seconds: f64, event: Event) {
        self.0.apply(&Entry { at: at(seconds), recorded: None, era: 0, by: None, event });
    }

    fn tracker(&self) -> Tracker {
        let specimen = Specimen::of(&lempung_sheet::from_json(&self.0.sheet).unwrap(), 0);
        Tracker::new(&self.0, &self.0.runs[0], &specimen).unwrap()
    }

    fn play(&mut self, readings: &[Reading]) -> &mut Self {
        'rebuild: while !self.0.runs[0].is_done() {
            let mut tracker = self.tracker();
            let first = tracker.due_at_once();
            let later =
                readings.iter().filter_map(|&(time, column, value)| tracker.on_reading(column, at(time), value));
            for decision in first.into_iter().chain(later) {
                let (at, event) = decision.event(0);
                self.0.apply(&Entry { at, recorded: None, era: 0, by: None, event });
                if !matches!(decision, Decision::StrayLoad { .. }) {
                    continue 'rebuild;
                }
            }
            break;
        }
        self
    }

    fn began(&self, stage: usize) -> Option<(f64, Cause)> {
        self.0.runs[0]
            .stages
            .get(stage)
            .map(|stage| (stage.began.at.duration_since(at(0.0)).as_secs_f64(), stage.began.cause))
    }

    fn completed(&self, stage: usize) -> Option<(f64, Cause)> {
        let completed = self.0.runs[0].stages.get(stage)?.completed?;
        Some((completed.at.duration_since(at(0.0)).as_secs_f64(), completed.cause))
    }
}

/// Repeatable noise between −1 and 1.
fn noise(seed: f64) -> f64 {
    ((seed * 12.9898).sin() * 43_758.545_3).fract()
}

/// A 0.5 mm step, a tenth of it immediate, with a time factor of 1 after 1000 s.
fn settlement(seconds: f64) -> f64 {
    if seconds <= 0.0 { 0.0 } else { 0.05 + 0.45 * degree_of_consolidation(seconds / 1000.0) }
}

/// A noisy 0.001 mm dial, read every `spacing` seconds for two hours.
fn dial(spacing: f64, movement: impl Fn(f64) -> f64) -> Vec<Reading> {
    let times = (0..=(7200.0 / spacing) as u32).map(|tick| f64::from(tick) * spacing);
    times.map(|time| (time, "dial", ((5.0 + movement(time) + 0.001 * noise(time)) * 1000.0).round() / 1000.0)).collect()
}

/// Shearing at 0.02 mm/s with 1 mm of slack, a noisy load cell, and a peak of 1 kN at 5 mm that then falls 0.1 kN a mm.
fn shear() -> Vec<Reading> {
    let load = |mm: f64| ((mm - 1.0) / 4.0).min(1.0 - (mm - 5.0) * 0.1).max(0.0);
    let pair = |time: f64| {
        [(time, "displacement", 3.0 + time * 0.02), (time, "load", 0.2 + load(time * 0.02) + 0.003 * noise(time))]
    };
    (0..=1500).flat_map(|tick| pair(f64::from(tick) * 0.5)).collect()
}

fn assert_near(found: Option<(f64, Cause)>, seconds: f64, within: f64, cause: Cause) {
    assert!(
        found.is_some_and(|(at, why)| (at - seconds).abs() <= within && why == cause),
        "{found:?} is not {cause:?} at {seconds}"
    );
}

#[test]
fn elapsed_time_completes_a_step_and_the_next_waits_for_the_operator() {
    let mut bench = Bench::oedometer(json!({"elapsed": "1 h"}), json!("operator"));
    bench.play(&dial(10.0, settlement));
    assert_eq!((bench.completed(0), bench.began(1)), (Some((3600.0, Cause::Elapsed)), None));
}

#[test]
fn the_end_of_primary_comes_after_95_percent_consolidation() {
    let mut bench = Bench::oedometer(json!({"end_of_primary": true}), json!("operator"));
    let (seconds, cause) = bench.play(&dial(2.0, settlement)).completed(0).unwrap();
    // Terzaghi's time factor for 95 % is 1.129.
    assert!(cause == Cause::EndOfPrimary && seconds > 1129.0, "{seconds}");
}

#[test]
fn a_rate_threshold_waits_for_a_whole_slow_span() {
    let mut bench = Bench::oedometer(json!({"rate": "0.06 mm/h", "rate_over": "10 min"}), json!("operator"));
    // Late in a step 0.45 mm × 8/π² × exp(−π²T/4) is left; it loses 0.01 mm between T = 1.35 and T = 1.95.
    assert_near(bench.play(&dial(5.0, settlement)).completed(0), 1950.0, 100.0, Cause::Rate);
}

#[test]
fn limits_of_travel_and_strain_count_from_the_start() {
    assert_near(
        Bench::triaxial(json!("at-once"), json!({"travel": "4 mm"})).play(&shear()).completed(0),
        200.0,
        1.5,
        Cause::Travel,
    );
    assert_near(
        Bench::triaxial(json!("at-once"), json!({"strain": "10 %"})).play(&shear()).completed(0),
        380.0,
        1.5,
        Cause::Strain,
    );
}

#[test]
fn one_wild_reading_does_not_end_a_stage() {
    let mut readings = shear();
    readings[200].2 = 99.0;
    readings[401].2 = 0.0;
    let mut bench = Bench::triaxial(json!("at-once"), json!({"travel": "6 mm", "drop": "20 %"}));
    assert_near(bench.play(&readings).completed(0), 300.0, 1.5, Cause::Travel);
}

#[test]
fn a_drop_from_the_peak_ignores_the_noise_before_the_ram_bears() {
    assert_near(
        Bench::triaxial(json!("at-once"), json!({"drop": "20 %"})).play(&shear()).completed(0),
        350.0,
        4.0,
        Cause::Drop,
    );
    let mut past_peak = Bench::triaxial(json!("at-once"), json!({"past_peak": "5 %"}));
    assert_near(past_peak.play(&shear()).completed(0), 440.0, 4.0, Cause::PastPeak);
}

#[test]
fn the_load_channel_begins_a_stage() {
    let mut bench = Bench::triaxial(json!({"load": "0.02 kN"}), json!({}));
    assert_near(bench.play(&shear()).began(0), 50.0, 2.0, Cause::LoadChannel);
}

#[test]
fn messages_begin_and_complete_a_stage() {
    let mut bench = Bench::triaxial(json!("message"), json!({"message": true}));
    bench.play(&[(5.0, SIGNAL, END_SIGNAL), (10.0, SIGNAL, START_SIGNAL), (20.0, SIGNAL, END_SIGNAL)]);
    assert_eq!((bench.began(0), bench.completed(0)), (Some((10.0, Cause::Message)), Some((20.0, Cause::Message))));
}

#[test]
fn a_tap_snaps_to_the_jump_whether_it_came_before_or_after() {
    for tapped in [3950.0, 4001.0, 4090.0] {
        let mut bench = Bench::oedometer(json!({}), json!("operator"));
        bench.play(&[]).record(tapped, Event::Tapped { run: 0 });
        bench.play(&dial(0.5, |time| settlement(time) + settlement(time - 4000.0)));
        assert_near(bench.began(1), 4000.0, 0.5, Cause::Operator);
        assert_near(bench.completed(0), 4000.0, 0.5, Cause::NextBegan);
    }
}

#[test]
fn a_tap_snaps_to_a_weight_that_is_hung_seconds_after_mounting() {
    let sheet = json!({"test": "consolidation", "specimen": {"height": "20 mm"}});
    let mut bench = Bench::new(sheet, json!([{"phase": "load", "set": {"pressure": "50 kPa"}}]));
    bench.record(18.0, Event::Tapped { run: 0 });
    bench.play(&dial(0.5, |time| settlement(time - 10.0)));
    assert_near(bench.began(0), 10.0, 0.5, Cause::Operator);
}

#[test]
fn a_tap_is_not_drawn_to_a_knock_before_the_weight() {
    for knocked in [3700.0, 3960.0] {
        let mut bench = Bench::oedometer(json!({}), json!("operator"));
        bench.play(&[]).record(3990.0, Event::Tapped { run: 0 });
        bench.play(&dial(1.0, |time| {
            settlement(time) + settlement(time - 4000.0) + if time > knocked { 0.03 } else { 0.0 }
        }));
        assert_near(bench.began(1), 4000.0, 1.0, Cause::Operator);
    }
}

#[test]
fn a_slow_loggers_wild_load_does_not_end_a_shear() {
    let mut readings: Vec<_> = shear().into_iter().filter(|(time, ..)| time % 30.0 == 0.0).collect();
    readings[13].2 = 0.0;
    let mut bench = Bench::triaxial(json!("at-once"), json!({"drop": "20 %"}));
    assert_near(bench.play(&readings).completed(0), 390.0, 30.0, Cause::Drop);
}

#[test]
fn each_stage_of_a_multistage_shear_has_its_own_travel() {
    let stage = json!({"phase": "shear", "begin": "at-once", "until": {"travel": "2 mm"}});
    let mut bench =
        Bench::new(json!({"test": "triaxial-uu", "specimen": [{"height": "76 mm"}]}), json!([stage, stage]));
    assert_near(bench.play(&shear()).completed(1), 200.0, 3.0, Cause::Travel);
}

#[test]
fn a_tap_with_no_jump_keeps_its_own_time() {
    let mut bench = Bench::oedometer(json!({}), json!("operator"));
    bench.play(&[]).record(4000.0, Event::Tapped { run: 0 });
    assert_eq!(bench.play(&dial(1.0, settlement)).began(1), Some((4000.0, Cause::Operator)));
}

#[test]
fn an_unannounced_load_is_noticed_but_a_knock_is_not() {
    for direction in [1.0, -0.3] {
        let mut loaded = Bench::oedometer(json!({}), json!("operator"));
        loaded.play(&dial(1.0, |time| settlement(time) + direction * settlement(time - 4000.0)));
        assert_near(loaded.began(1), 4000.0, 1.0, Cause::Noticed);
    }
    let mut knocked = Bench::oedometer(json!({}), json!("operator"));
    knocked.play(&dial(1.0, |time| settlement(time) + if time > 900.0 { 0.08 } else { 0.0 }));
    assert_eq!((knocked.began(1), knocked.0.runs[0].stray_loads.len()), (None, 0));
}

#[test]
fn a_load_beyond_the_plan_is_recorded_once() {
    let readings = dial(1.0, |time| settlement(time) + settlement(time - 3000.0) + settlement(time - 6000.0));
    let mut bench = Bench::oedometer(json!({}), json!("operator"));
    bench.play(&readings).play(&readings);
    assert_eq!(bench.0.runs[0].stray_loads, [at(6000.0)]);
}

#[test]
fn what_the_operator_took_back_does_not_happen_again() {
    let readings = dial(1.0, |time| settlement(time) + settlement(time - 4000.0));
    let mut bench = Bench::oedometer(json!({"elapsed": "1 h"}), json!("operator"));
    bench.play(&readings).record(7200.0, Event::Cancelled { run: 0, reason: "A lorry passed".to_owned() });
    bench.record(7200.0, Event::Reopened { run: 0, reason: "Still settling".to_owned() });
    bench.play(&readings);
    assert_eq!((bench.completed(0), bench.began(1)), (None, None));
}

#[test]
fn the_clock_completes_a_silent_step_only_if_its_readings_nearly_cover_it() {
    for (last_reading, expected) in
        [(3500.0, Some(Decision::Completed { at: at(3600.0), cause: Cause::Elapsed })), (1000.0, None)]
    {
        let mut tracker = Bench::oedometer(json!({"elapsed": "1 h"}), json!("operator")).play(&[]).tracker();
        tracker.on_reading("dial", at(last_reading), 5.0);
        assert_eq!(tracker.on_tick(at(4000.0), false), None);
        assert_eq!(tracker.on_tick(at(4000.0), true), expected);
    }
}

#[test]
fn method_c_measures_drift_from_the_height_at_flooding() {
    let sheet = json!({"test": "swell", "method": "C", "specimen": {"height": "20 mm"}});
    let stage = |phase, pressure, hold| json!({"phase": phase, "set": {"pressure": pressure}, "hold": hold});
    let mut bench = Bench::new(
        sheet,
        json!([stage("flood", "20 kPa", false), stage("load", "30 kPa", true), stage("load", "60 kPa", false)]),
    );
    let mut drifts = Vec::new();
    for began in [100.0, 200.0, 300.0] {
        bench.record(began, Event::Began { run: 0, cause: Cause::Operator });
        let mut tracker = bench.tracker();
        for (time, dial) in [(50.0, 4.0), (100.0, 5.0), (150.0, 5.004), (350.0, 5.007)] {
            tracker.on_reading("dial", at(time), dial);
        }
        drifts.push(tracker.height_drift().map(|drift| (drift.to_mm() * 1000.0).round()));
    }
    assert_eq!(drifts, [Some(7.0), Some(7.0), None]);
}
