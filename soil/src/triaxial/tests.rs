use proptest::prelude::*;

use super::form::*;
use super::*;
use crate::analysis::Analysis;
use crate::construction::{OVERRIDES, VALUE, X1, X2, Y1, Y2};
use crate::envelope::{Constraint, ENVELOPE};
use crate::oedometer::form::Direction;
use crate::phase_relations::{SPECIFIC_GRAVITY, WATER_CONTENT};
use crate::primary::degree_of_consolidation;
use crate::quantity::{Duration, Force, Length, Mass, Volume};
use crate::sheet::Sheet;
use crate::testing::*;

/// Of a specimen 100 mm by 50 mm, so that a millimetre is one per cent.
const AREA_M2: f64 = 0.001_963_495_408_493_62;

fn run(kind: &'static Kind, root: Record, specimens: impl IntoIterator<Item = Record>) -> Analysis {
    crate::analyze(&Sheet { kind, root: root.with(SPECIMENS, specimens.into_iter().collect()) })
}

fn plain(kind: &'static Kind, specimen: Record) -> Analysis {
    run(kind, Record::default(), [specimen])
}

fn has(analysis: &Analysis, code: &str) -> bool {
    codes(analysis).contains(&code)
}

fn strains() -> impl Iterator<Item = f64> + Clone {
    (0..=40).map(|row| f64::from(row) / 2.0)
}

/// Rises to `peak` at `strain` per cent, and then softens.
fn peaked(peak: f64, strain: f64) -> impl Fn(f64) -> f64 + Copy {
    move |e| peak * 2.0 * (e / strain) / (1.0 + (e / strain).powi(2))
}

fn load_for(deviator: f64, strain: f64) -> f64 {
    deviator * AREA_M2 / (1.0 - strain / 100.0)
}

fn readings(deviator: impl Fn(f64) -> f64) -> Table {
    let table = Table::default().with(DISPLACEMENT, strains().map(Length::mm));
    table.with(LOAD, strains().map(|e| Force::kn(load_for(deviator(e), e))))
}

fn specimen(cell: f64, readings: Table) -> Record {
    let sized = Record::default().with(HEIGHT, Length::mm(100.0)).with(DIAMETER, Length::mm(50.0));
    sized.with(CELL_PRESSURE, Pressure::kpa(cell)).with(READINGS, readings)
}

fn set(circles: &[(f64, f64)]) -> Vec<Record> {
    circles.iter().map(|&(cell, deviator)| specimen(cell, readings(peaked(deviator, 4.0)))).collect()
}

/// The deviator at failure for c = 20 kPa and φ = 30°, where σ1 = 3 σ3 + 2 √3 c.
fn mohr_coulomb(minor: f64) -> f64 {
    2.0 * minor + 40.0 * 3f64.sqrt()
}

#[test]
fn the_envelope_recovers_the_soil_that_made_the_circles() {
    let analysis = run(&CD, Record::default(), set(&[50.0, 100.0, 200.0].map(|cell| (cell, mohr_coulomb(cell)))));
    assert_result(&analysis, "/effective/cohesion_kpa", 20.0, 1e-6);
    assert_result(&analysis, "/effective/friction_angle_deg", 30.0, 1e-6);
    assert_result(&analysis, "/effective/r_squared", 1.0, 1e-9);
    assert_result(&analysis, "/specimens/0/failure_strain_percent", 4.0, 1e-9);
}

#[test]
fn an_envelope_has_no_negative_part() {
    let sand = run(&CD, Record::default(), set(&[(50.0, 80.0), (100.0, 200.0), (200.0, 420.0)]));
    assert_result(&sand, "/effective/cohesion_kpa", 0.0, 1e-9);
    assert!(has(&sand, "envelope-negative-cohesion"));
    let clay = run(&UU, Record::default(), set(&[(50.0, 104.0), (100.0, 100.0), (200.0, 96.0)]));
    assert_result(&clay, "/total/friction_angle_deg", 0.0, 0.0);
    assert_result(&clay, "/total/cohesion_kpa", 50.0, 1e-6);
    assert_eq!(codes(&clay), ["envelope-negative-friction"]);
}

#[test]
fn one_pressure_gives_a_strength_but_no_envelope() {
    for (circles, code) in
        [(&[(100.0, 90.0)][..], "envelope-too-few"), (&[(100.0, 80.0), (100.0, 100.0)], "envelope-undetermined")]
    {
        let analysis = run(&UU, Record::default(), set(circles));
        assert_result(&analysis, "/undrained_strength_kpa", 45.0, 1e-6);
        assert_eq!((result(&analysis, "/total/cohesion_kpa"), codes(&analysis)), (None, vec![code]));
    }
    let held = run(&CD, Record::default().with(ENVELOPE, Constraint::NoCohesion), set(&[(100.0, 200.0)]));
    assert_result(&held, "/effective/friction_angle_deg", 30.0, 1e-6);
}

#[test]
fn friction_in_uu_is_a_fault_unless_there_is_air() {
    let with_mass = |grams: f64| {
        let weigh = |one: Record| one.with(MASS, Mass::g(grams)).with(WATER_CONTENT.stated, Percent::new(30.0));
        let specimens = set(&[(50.0, 150.0), (100.0, 200.0), (200.0, 300.0)]).into_iter().map(weigh);
        run(&UU, Record::default().with(SPECIFIC_GRAVITY, 2.7), specimens)
    };
    assert_eq!(codes(&with_mass(380.0)), ["triaxial-uu-friction"]);
    assert_eq!(codes(&with_mass(320.0)), ["triaxial-uu-unsaturated"]);
    assert!(has(&with_mass(420.0), "saturation-impossible"));
}

#[test]
fn overrides_carry_through_and_a_line_that_misses_its_circles_is_reported() {
    let specimens = || set(&[50.0, 100.0, 200.0].map(|cell| (cell, mohr_coulomb(cell))));
    let line = overriding("effective/envelope", &[(X1, "0 kPa"), (Y1, "0 kPa"), (X2, "100 kPa"), (Y2, "50 kPa")]);
    let drawn = run(&CD, Record::default().with(OVERRIDES, line), specimens());
    assert_result(&drawn, "/effective/friction_angle_deg", 0.5f64.atan().to_degrees(), 1e-9);
    assert!(has(&drawn, "envelope-poor-fit"));
    let strain = overriding("specimens/0/failure_strain", &[(VALUE, "8 %")]);
    let moved = run(&CD, Record::default().with(OVERRIDES, strain), specimens());
    assert_result(&moved, "/specimens/0/failure_deviator_kpa", 0.8 * mohr_coulomb(50.0), 1e-6);
}

#[test]
fn without_a_peak_failure_is_at_the_limit_or_the_last_reading() {
    let hyperbola = |e: f64| 100.0 * e / (e + 1.0);
    let analysis = plain(&UU, specimen(100.0, readings(hyperbola)));
    assert_result(&analysis, "/specimens/0/failure_deviator_kpa", 93.75, 1e-6);
    // Half of 93.75 kPa lies between the readings at 0.5 % (33.3 kPa) and 1 % (50 kPa), at 0.90625 %.
    assert_result(&analysis, "/specimens/0/e50_kpa", 46.875 / 0.009_062_5, 1e-3);
    assert!(has(&analysis, "triaxial-no-peak"));
    let root = Record::default().with(STRAIN_LIMIT, Percent::new(25.0));
    assert!(has(&run(&UU, root.clone(), [specimen(100.0, readings(hyperbola))]), "triaxial-stopped-early"));
    let stated = run(&UU, root.with(FAILURE, Criterion::StatedStrain), [specimen(100.0, readings(hyperbola))]);
    assert!(has(&stated, "triaxial-no-failure") && result(&stated, "/undrained_strength_kpa").is_none());
}

#[test]
fn the_three_criteria_pick_their_own_points() {
    // The pore pressure peaks sharply at 2 %, so the stress ratio does too.
    let pore = strains().map(|e| Pressure::kpa(200.0 + (80.0 - 40.0 * (e - 2.0).abs()).max(0.0)));
    let one = specimen(300.0, readings(peaked(100.0, 4.0)).with(PORE, pore)).with(BACK_PRESSURE, Pressure::kpa(200.0));
    let by = |criterion| run(&CU, Record::default().with(FAILURE, criterion), [one.clone()]);
    assert_result(&by(Criterion::PeakDeviator), "/specimens/0/failure_strain_percent", 4.0, 1e-9);
    assert_result(&by(Criterion::StatedStrain), "/specimens/0/failure_strain_percent", 15.0, 1e-9);
    let ratio = by(Criterion::PeakStressRatio);
    assert_result(&ratio, "/specimens/0/failure_stress_ratio", 5.0, 1e-6);
    assert_result(&ratio, "/specimens/0/failure_minor_stress_kpa", 100.0, 1e-9);
    assert_result(&ratio, "/specimens/0/af", 1.0, 1e-6);
}

#[test]
fn each_correction_takes_off_its_share() {
    let corrected = |root: Record, readings: Table| {
        let root = root.with(FAILURE, Criterion::StatedStrain).with(STRAIN_LIMIT, Percent::new(4.0));
        200.0 - result(&run(&CU, root, [specimen(100.0, readings)]), "/specimens/0/failure_deviator_kpa").unwrap()
    };
    let close = |found: f64, expected: f64| assert!((found - expected).abs() < 1e-6, "{found} is not {expected}");
    let (part, raw) = (Record::default, || readings(peaked(200.0, 4.0)));
    close(
        corrected(part().with(MEMBRANE, part().with(THICKNESS, Length::mm(0.3))), raw()),
        4.0 * 1400.0 * 0.3 * 0.04 / 50.0,
    );
    close(corrected(part().with(FILTER, part().with(COVERAGE, Percent::new(50.0))), raw()), 0.19 * 0.5 * 4.0 / 0.05);
    let ram = part().with(DIAMETER, Length::mm(10.0)).with(FRICTION, Force::kn(0.01));
    close(corrected(part().with(RAM, ram.clone()), raw()), 0.01 * 0.96 / AREA_M2);
    close(corrected(part().with(RAM, ram.with(TARED, false)), raw()), 0.01 * 0.96 / AREA_M2 + 100.0 * 0.96 / 25.0);
}

#[test]
fn drained_shear_uses_the_volume_that_is_left() {
    let outflow = strains().map(|e| Volume::cm3(7.0 + AREA_M2 * 1e5 * 0.005 * e.min(4.0)));
    let analysis = plain(&CD, specimen(100.0, readings(peaked(200.0, 4.0)).with(VOLUME, outflow)));
    assert_result(&analysis, "/specimens/0/failure_volumetric_strain_percent", 2.0, 1e-9);
    assert_result(&analysis, "/specimens/0/failure_deviator_kpa", 200.0 / 0.98, 1e-6);
}

#[test]
fn b_comes_from_undrained_rises_only() {
    let saturation = (Table::default().with(CELL, [0.0, 50.0, 50.0, 100.0, 150.0, 200.0].map(Pressure::kpa)))
        .with(BACK, [0.0, 0.0, 40.0, 40.0, 140.0, 140.0].map(Pressure::kpa))
        .with(PORE, [0.0, 20.0, 40.0, 80.0, 140.0, 186.0].map(Pressure::kpa));
    let values = |table: &Table| saturation::b_checks(table).iter().map(|check| check.b_value).collect::<Vec<_>>();
    assert_eq!(values(&saturation), [0.4, 0.8, 0.92]);
    assert_eq!(values(&saturation.clone().with(STEP, [1.0, 1.0, 2.0, 2.0, 3.0, 4.0])), [0.4, 0.8, 0.92]);
    assert!(has(&plain(&CU, Record::default().with(SATURATION, saturation)), "triaxial-b-low"));
}

#[test]
fn consolidation_resizes_the_specimen_and_limits_the_rate() {
    // d²/cv = 100 min, so t50 = 19.7 min and t90 = 84.8 min.
    let times = [0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0, 120.0, 240.0, 480.0, 1440.0];
    let degrees = times.map(|time| degree_of_consolidation(time / 100.0));
    let consolidation = (Table::default().with(TIME, times.map(Duration::minutes)))
        .with(VOLUME, degrees.map(|u| Volume::cm3(AREA_M2 * 1e5 * 0.05 * u)))
        .with(DISPLACEMENT, degrees.map(|u| Length::mm(2.0 * u)));
    let timed = readings(peaked(200.0, 4.0)).with(TIME, strains().map(|e| Duration::minutes(e * 10.0)));
    let one = specimen(100.0, timed).with(CONSOLIDATION, consolidation);
    let undrained = plain(&CU, one.clone());
    assert_result(&undrained, "/specimens/0/consolidation/height_mm", 98.0, 1e-6);
    assert_result(&undrained, "/specimens/0/consolidation/area_mm2", AREA_M2 * 1e6 * 0.95 / 0.98, 1e-3);
    assert_result(&undrained, "/specimens/0/failure_strain_percent", 4.0 / 0.98, 1e-6);
    assert_result(&undrained, "/specimens/0/consolidation/advised_rate_percent_per_min", 4.0 / 197.0, 0.001);
    assert!(has(&undrained, "triaxial-rate-too-fast"));
    let strips = Record::default().with(FILTER, Record::default().with(COVERAGE, Percent::new(50.0)));
    let drained = run(&CD, strips, [one]);
    assert_result(&drained, "/specimens/0/consolidation/advised_rate_percent_per_min", 4.0 / 16.0 / 84.8, 0.0002);
}

#[test]
fn each_stage_of_a_multistage_test_gives_a_circle() {
    let stage = |e: f64| ((e - 0.25) / 7.0).floor().max(0.0);
    let cell = |e: f64| 50.0 * 2f64.powf(stage(e));
    let table = readings(|e| mohr_coulomb(cell(e)) * ((e - 7.0 * stage(e)) / 3.0).min(1.0))
        .with(STEP, strains().map(|e| stage(e) + 1.0))
        .with(CELL, strains().map(|e| Pressure::kpa(cell(e))));
    let analysis = plain(&CD, specimen(50.0, table));
    assert_result(&analysis, "/specimens/0/stages/2/failure_deviator_kpa", mohr_coulomb(200.0), 1e-6);
    assert_result(&analysis, "/effective/friction_angle_deg", 30.0, 1e-6);
}

#[test]
fn a_shear_that_was_paused_is_one_stage() {
    let steps = strains().map(|e| if e < 2.0 { 1.0 } else { 2.0 });
    let table = readings(peaked(90.0, 4.0)).with(STEP, steps).with(CELL, strains().map(|_| Pressure::kpa(100.0)));
    assert_result(&plain(&UU, specimen(100.0, table)), "/undrained_strength_kpa", 45.0, 1e-6);
}

/// 200 to 2,000 rows from a noisy load cell, after `slack` millimetres of free travel.
fn logged(dice: &mut Dice, deviator: impl Fn(f64) -> f64, peak: f64, slack: f64) -> (Analysis, f64) {
    let rows = 10f64.powf(dice.between(2.3, 3.3)).round();
    let travel = || (0..=rows as u32).map(|row| 18.0 * f64::from(row) / rows);
    let strains = || travel().map(|x| (x - slack).max(0.0));
    let loads = dice.load_cell(strains().map(|e| load_for(deviator(e), e)), peak * AREA_M2);
    let within = strains().zip(&loads).filter(|&(e, _)| e <= 15.0);
    let greatest_reading = within.map(|(e, load)| load / load_for(1.0, e)).fold(0.0, f64::max);
    let table =
        Table::default().with(DISPLACEMENT, travel().map(Length::mm)).with(LOAD, loads.into_iter().map(Force::kn));
    (plain(&UU, specimen(100.0, table)), greatest_reading)
}

#[test]
fn accuracy_on_noisy_peaks() {
    let mut dice = Dice::new(3);
    type Shape = fn(f64) -> f64;
    let shapes: [(&str, Shape); 3] = [
        ("plateau", |e| 100.0 * (e / 0.7).tanh()),
        ("rounded", |e| peaked(100.0, 4.0)(e)),
        ("brittle", |e| if e < 2.0 { 25.0 * e * (4.0 - e) } else { 50.0 + 50.0 * (2.0 * (2.0 - e)).exp() }),
    ];
    for (name, shape) in shapes {
        let (mut errors, mut raw_errors) = (Vec::new(), Vec::new());
        for _ in 0..60 {
            let (analysis, greatest_reading) = logged(&mut dice, shape, 100.0, 0.0);
            errors.push(result(&analysis, "/specimens/0/failure_deviator_kpa").unwrap() - 100.0);
            raw_errors.push(greatest_reading - 100.0);
        }
        let ((bias, spread), (raw, _)) = (bias_and_spread(&errors), bias_and_spread(&raw_errors));
        println!("{name}: peak bias {bias:.2} %, 95 % within {spread:.2} %; the greatest reading is {raw:.0} % high");
        assert!(bias.abs() < 1.0 && spread < 4.0);
    }
}

#[test]
fn a_stale_first_reading_is_not_the_zero() {
    for stale in [0.15, -9999.0] {
        let travel = || (0..=300).map(|row| f64::from(row) / 20.0);
        let loads = travel()
            .map(|e| Force::kn(if e == 0.0 { stale } else { load_for(peaked(100.0, 4.0)(e - 0.05), e - 0.05) }));
        let analysis = plain(
            &UU,
            specimen(100.0, Table::default().with(DISPLACEMENT, travel().map(Length::mm)).with(LOAD, loads)),
        );
        assert_result(&analysis, "/specimens/0/failure_deviator_kpa", 100.0, 0.1);
        assert!(has(&analysis, "loading-spikes"));
    }
}

#[test]
fn an_early_brittle_peak_is_neither_a_spike_nor_smoothed_away() {
    let travel = || (0..120).map(|row| f64::from(row) / 10.0);
    let loads = travel().map(|e| Force::kn(load_for(if e < 0.95 { 100.0 * e } else { 30.0 }, e)));
    let table = Table::default().with(DISPLACEMENT, travel().map(Length::mm)).with(LOAD, loads);
    assert_result(&plain(&UU, specimen(100.0, table)), "/specimens/0/failure_deviator_kpa", 90.0, 0.5);
}

#[test]
fn slack_before_contact_is_not_strain() {
    let (analysis, _) = logged(&mut Dice::new(4), peaked(100.0, 4.0), 100.0, 1.0);
    assert_result(&analysis, "/specimens/0/seating_percent", 1.0, 0.1);
    // Half the peak comes at 4 (2 − √3) % strain.
    assert_result(&analysis, "/specimens/0/e50_kpa", 50.0 / 0.010_718, 400.0);
}

/// From `start` kPa, the deviator rises by 10 kPa for each 0.1 % of strain, up to 100 kPa more. Δu is half the rise.
fn from_a_deviator(start: f64) -> impl Iterator<Item = [f64; 3]> + Clone {
    let rise = |e: f64| (100.0 * e).min(100.0) - (e - 1.0).max(0.0);
    (0..=25).map(|row| f64::from(row) / 10.0).map(move |e| [e, start + rise(e), rise(e) / 2.0])
}

#[test]
fn shear_counts_from_an_anisotropic_start_however_that_is_written() {
    let pore = || Table::default().with(PORE, from_a_deviator(0.0).map(|[.., u]| Pressure::kpa(u)));
    let reduced = |strain: f64, start: f64| {
        let table = pore().with(AXIAL_STRAIN, from_a_deviator(start).map(|[e, ..]| Percent::new(strain + e)));
        specimen(120.0, table.with(DEVIATOR, from_a_deviator(start).map(|[_, q, _]| Pressure::kpa(q))))
    };
    let raw = |zero: f64| {
        let table = pore().with(DISPLACEMENT, from_a_deviator(40.0).map(|[e, ..]| Length::mm(e)));
        specimen(120.0, table.with(LOAD, from_a_deviator(40.0).map(|[e, q, _]| Force::kn(load_for(q, e) - zero))))
    };
    let stated = |specimen: Record| plain(&CU, specimen.with(INITIAL_DEVIATOR, Pressure::kpa(40.0)));
    let untared = Record::default().with(RAM, Record::default().with(TARED, false));
    for analysis in [
        plain(&CU, reduced(0.0, 40.0)),
        plain(&CU, reduced(3.0, 40.0)),
        stated(reduced(3.0, 40.0)),
        stated(reduced(0.0, 0.0)),
        stated(raw(0.0)),
        stated(raw(load_for(40.0, 0.0))),
        run(&CU, untared, [raw(0.0)]),
    ] {
        assert_result(&analysis, "/specimens/0/failure_deviator_kpa", 140.0, 1e-6);
        assert_result(&analysis, "/specimens/0/failure_strain_percent", 1.0, 1e-6);
        assert_result(&analysis, "/specimens/0/e50_kpa", 10_000.0, 1e-3);
        assert_result(&analysis, "/specimens/0/af", 0.5, 1e-6);
        assert_result(&analysis, "/specimens/0/initial_stress_ratio", 0.75, 1e-6);
        assert!(!has(&analysis, "triaxial-starts-loaded"));
    }
    assert!(has(&plain(&CU, raw(0.0)), "triaxial-starts-loaded"));
}

#[test]
fn seating_does_not_soften_e50_in_hand_readings_or_ready_made_stresses() {
    // 1 % of slack, then a hyperbola. It fails at 175 kPa, and is half-way there 14/9 % after contact.
    let deviator = |e: f64| 200.0 * (e - 1.0).max(0.0) / (e + 1.0);
    let reduced = Table::default().with(AXIAL_STRAIN, strains().map(Percent::new));
    for table in [readings(deviator), reduced.with(DEVIATOR, strains().map(|e| Pressure::kpa(deviator(e))))] {
        assert_result(&plain(&UU, specimen(100.0, table)), "/specimens/0/e50_kpa", 5625.0, 50.0);
    }
}

#[test]
fn consolidation_counts_from_the_opening_of_the_valve() {
    let times = || (0..=2400).map(|row| f64::from(row) / 4.0);
    let outflow = times().map(|time| Volume::cm3(10.0 * degree_of_consolidation((time - 6.0) / 100.0)));
    let consolidation = Table::default().with(TIME, times().map(Duration::minutes)).with(VOLUME, outflow);
    let analysis = plain(&CU, specimen(100.0, readings(peaked(200.0, 4.0))).with(CONSOLIDATION, consolidation));
    assert_result(&analysis, "/specimens/0/consolidation/t50_min", 19.67, 0.4);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn units_directions_and_zeros_change_nothing(
        peak in (50.0..500.0, 1.0..20.0),
        zeros in (2.0..50.0, -5.0..5.0, -90.0..90.0),
        reversed in any::<[bool; 3]>(),
    ) {
        let sheet = |zeros: (f64, f64, f64), reversed: [bool; 3], convert: fn(f64) -> f64| {
            let [travel, load, volume] = reversed.map(|reversed| if reversed { -1.0 } else { 1.0 });
            let loads = strains().map(|e| convert(zeros.1 + load * load_for(peaked(peak.0, peak.1)(e), e)));
            let table = (Table::default().with(LOAD, loads.map(Force::kn)))
                .with(DISPLACEMENT, strains().map(|e| Length::mm(convert(zeros.0 + travel * e))))
                .with(VOLUME, strains().map(|e| Volume::cm3(convert(zeros.2 + volume * e.sqrt()))));
            let gauge = if reversed[2] { Direction::Falls } else { Direction::Rises };
            run(&CD, Record::default().with(VOLUME_GAUGE, gauge), [specimen(100.0, table)])
        };
        let through_inches = |value: f64| (value / 25.4) * 25.4;
        assert_same_results(&sheet((0.0, 0.0, 0.0), [false; 3], |value| value), &sheet(zeros, reversed, through_inches));
    }

    #[test]
    fn no_sheet_gives_a_panic_or_a_number_that_is_not_finite(seed in any::<u64>()) {
        for kind in [&UU, &CU, &CD] {
            assert_finite(&crate::analyze(&Sheet { kind, root: Dice::new(seed).record(kind.form) }));
        }
    }
}
