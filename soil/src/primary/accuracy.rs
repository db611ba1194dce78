//! The constructions, the end-of-primary rule and the forecast, against theoretical curves whose truth is known.
//!
//! The tests print the figures that the validation page quotes.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::{Progress, Timed, Watch, faults};
use crate::construction::Workings;
use crate::line::Point;
use crate::quantity::{Duration, Length};

const NOISE: f64 = 0.001;
const DIVISION: f64 = 0.002;
const HAND_TIMES: [f64; 14] = [0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0, 120.0, 240.0, 480.0, 1440.0];
// Terzaghi's time factors, to four figures.
const T50: f64 = 0.1967;
const T75: f64 = 0.4767;
const T90: f64 = 0.8481;
const T95: f64 = 1.129;

struct Soil {
    time_scale: f64,
    primary: f64,
    immediate: f64,
    creep: f64,
    /// Creep either grows all along or starts at the end of primary. Neither law is exactly one that is fitted.
    creeps_early: bool,
    random: Xoshiro256PlusPlus,
}

impl Soil {
    fn seeded(seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut spread = |low: f64, high: f64| low * (high / low).powf(random.random());
        let (time_scale, primary) = (spread(0.5, 50.0) / T50, spread(0.2, 2.0));
        let (immediate, creep) = (random.random_range(0.0..0.2), random.random_range(0.0..0.1));
        Self { time_scale, primary, immediate, creep, creeps_early: random.random(), random }
    }

    fn read(&mut self, time: f64) -> Point {
        let factor = time / self.time_scale;
        let cycles = if self.creeps_early { (1.0 + factor / T95).log10() } else { factor.log10().max(0.0) };
        let exact = self.primary * (self.immediate + super::degree_of_consolidation(factor) + self.creep * cycles);
        let noisy = exact + NOISE * self.random.sample::<f64, _>(StandardNormal);
        (time, (noisy / DIVISION).round() * DIVISION)
    }
}

/// Every second, then every 1 % of the time elapsed, for 24 h.
fn logger_times() -> impl Iterator<Item = f64> + Clone {
    std::iter::successors(Some(1.0 / 60.0), |time: &f64| Some(time + (0.01 * time).max(1.0 / 60.0)))
        .take_while(|&time| time <= 1440.0)
}

fn share_within(errors: &[f64], tolerance: f64, what: &str) -> f64 {
    let mut sizes: Vec<f64> = errors.iter().map(|error| error.abs()).collect();
    sizes.sort_by(f64::total_cmp);
    let share = sizes.partition_point(|&size| size <= tolerance) as f64 / sizes.len() as f64;
    let percentile = |percent: usize| 100.0 * sizes[sizes.len() * percent / 100];
    let (count, within, limit) = (sizes.len(), 100.0 * share, 100.0 * tolerance);
    println!(
        "{what}: {within:.1} % of {count} within {limit} %; median {:.1} %, 95th percentile {:.1} %",
        percentile(50),
        percentile(95)
    );
    share
}

fn check_constructions(how: &str, times: impl Iterator<Item = f64> + Clone) {
    let (mut t50_errors, mut t90_errors) = (Vec::new(), Vec::new());
    for seed in 0..500 {
        let mut soil = Soil::seeded(seed);
        let mut readings: Vec<Point> = times.clone().map(|time| soil.read(time)).collect();
        let (noise, mut workings) = (faults::noise(&readings, Length::mm(DIVISION)), Workings::default());
        assert_eq!(faults::mend(&mut readings, noise, 0, &[], &mut workings), Length::ZERO, "false bump, seed {seed}");
        assert_eq!(super::stalled_after(&readings, noise), None, "false stop, seed {seed}");
        let step = Timed::bare(crate::finding::Place::Step(0), &readings, noise);
        let progress = Progress::of(&step, &mut workings);
        // A construction that is not made counts as a miss.
        let error = |time: Option<Duration>, factor: f64| {
            time.map_or(f64::INFINITY, |time| time.to_minutes() / (factor * soil.time_scale) - 1.0)
        };
        t50_errors.push(error(progress.log_time.map(|log| log.t50), T50));
        t90_errors.push(error(progress.root_time.map(|root| root.t90), T90));
    }
    let t50 = share_within(&t50_errors, 0.05, &format!("t50, {how}"));
    let t90 = share_within(&t90_errors, 0.08, &format!("t90, {how}"));
    assert!(t50 >= 0.95 && t90 >= 0.95);
}

#[test]
fn hand_readings_give_t50_and_t90() {
    check_constructions("by hand", HAND_TIMES.into_iter());
}

#[test]
fn logged_readings_give_t50_and_t90() {
    check_constructions("logged", logger_times());
}

/// The time factor at which the rule fires when asked as a rig asks it; `dial` turns a point into the gauge's reading.
fn firing(soil: &mut Soil, dial: impl Fn(Point) -> f64) -> Option<f64> {
    let (mut watch, mut asked) = (Watch::default(), 0.0);
    watch.push(Duration::ZERO, Length::mm(dial((0.0, 0.0))));
    let fired = logger_times().find(|&time| {
        watch.push(Duration::minutes(time), Length::mm(dial(soil.read(time))));
        let is_due = time >= asked * 1.02;
        asked = if is_due { time } else { asked };
        is_due && watch.has_ended()
    });
    fired.map(|time| time / soil.time_scale)
}

#[test]
fn the_end_of_primary_rule_fires_but_never_early() {
    let mut factors: Vec<f64> = (0..500).map(|seed| firing(&mut Soil::seeded(seed), |(_, d)| d).unwrap()).collect();
    factors.sort_by(f64::total_cmp);
    let earliest = 100.0 * super::degree_of_consolidation(factors[0]);
    println!("end of primary: earliest at {earliest:.1} %; median {:.2} × t95", factors[250] / T95);
    assert!(factors[0] >= T95);
}

#[test]
fn a_bump_or_a_slow_load_does_not_end_a_step() {
    for seed in 0..60 {
        let bumped_at = Soil::seeded(seed).time_scale * (0.02 + seed as f64 / 100.0);
        for size in [0.3, -0.3, 0.05, 0.02] {
            let dial = |(time, d): Point| 7.0 - d - 0.1 * (time * 12.0).min(1.0) - f64::from(time > bumped_at) * size;
            assert!(firing(&mut Soil::seeded(seed), dial).unwrap() >= T95, "seed {seed}, bump {size}");
        }
    }
}

#[test]
fn a_step_that_only_creeps_ends_after_an_hour() {
    let mut soil = Soil { time_scale: 0.01, ..Soil::seeded(1) };
    let minutes = firing(&mut soil, |(_, d)| d).unwrap() * soil.time_scale;
    assert!((60.0..70.0).contains(&minutes), "{minutes}");
}

#[test]
fn the_forecast_at_three_quarters_finds_the_end() {
    let (mut errors, mut covered) = (Vec::new(), 0);
    for seed in 0..500 {
        let (mut soil, mut watch) = (Soil::seeded(seed), Watch::default());
        let (now, truth) = (T75 * soil.time_scale, Duration::minutes(T95 * soil.time_scale));
        for time in logger_times().take_while(|&time| time <= now) {
            watch.push(Duration::minutes(time), Length::mm(soil.read(time).1));
        }
        let forecast = watch.forecast();
        errors.push(forecast.map_or(f64::INFINITY, |forecast| forecast.end / truth - 1.0));
        covered += u32::from(forecast.is_some_and(|forecast| (forecast.earliest..=forecast.latest).contains(&truth)));
    }
    println!("forecast range: holds the truth on {:.1} %", f64::from(covered) / 5.0);
    assert!(share_within(&errors, 0.25, "forecast at 75 %") >= 0.9);
    assert!(covered >= 450);
}

#[test]
fn no_forecast_is_made_on_the_early_parabola() {
    for seed in 0..100 {
        let (mut soil, mut watch) = (Soil::seeded(seed), Watch::default());
        let now = 0.1 * soil.time_scale;
        for time in logger_times().take_while(|&time| time <= now) {
            watch.push(Duration::minutes(time), Length::mm(soil.read(time).1));
        }
        assert_eq!(watch.forecast(), None, "seed {seed}");
    }
}
