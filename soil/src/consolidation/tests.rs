use super::*;
use crate::finding::Detail;
use crate::oedometer::form::*;
use crate::oedometer::testing::{HAND_TIMES, Outcome, Row, ends, overridden, root, specimen, table, terzaghi};
use crate::phase_relations::{FINAL_WATER_CONTENT, SPECIFIC_GRAVITY};
use crate::primary::degree_of_consolidation;
use crate::quantity::{Area, Duration, Mass};
use crate::table::Table;

/// Readings are kept to nine places.
const EXACT: f64 = 1e-7;

fn run(rows: &[Row]) -> Outcome {
    with(specimen(rows))
}

fn with(specimen: Record) -> Outcome {
    Outcome::of(&KIND, root(specimen))
}

fn one_step() -> Vec<Row> {
    terzaghi(1.0, 100.0, 0.0, 1.0, 10.0)
}

fn shaped(dial: impl Fn(f64) -> f64) -> Vec<Row> {
    HAND_TIMES.map(|time| (1.0, 100.0, time, if time > 0.0 { dial(time) } else { 0.0 })).to_vec()
}

/// Every `interval` minutes for 24 h, on a dial of 0.001 mm.
fn logged(interval: f64) -> Vec<Row> {
    let times = (0..=(1440.0 / interval) as u32).map(|i| f64::from(i) * interval);
    times.map(|time| (1.0, 100.0, time, (1e3 * degree_of_consolidation(0.01967 * time)).round() / 1e3)).collect()
}

/// Cr 0.05 and Cc 0.4, meeting at `yields`.
fn bilinear(yields: f64, ratio: f64) -> Vec<(f64, f64)> {
    let pressures = std::iter::successors(Some(12.5), |p| Some(p * ratio)).take_while(|&p| p < 1700.0);
    pressures.map(|p: f64| (p, 1.0 - 0.05 * (p / 12.5).log10() - 0.35 * (p / yields).log10().max(0.0))).collect()
}

#[test]
fn a_step_gives_its_coefficients() {
    let outcome = run(&one_step());
    outcome.assert("steps/0/void_ratio", 0.9, EXACT);
    outcome.assert("steps/0/av_m2_per_mn", 1.0, EXACT);
    outcome.assert("steps/0/mv_m2_per_mn", 0.5, EXACT);
    // 0.197 × 9.75² mm² / 10 min, and k = cv × 0.0005 m²/kN × 9.81 kN/m³.
    outcome.assert("steps/0/log_time/cv_m2_per_year", 0.985, 0.01);
    outcome.assert("steps/0/root_time/cv_m2_per_year", 0.985, 0.03);
    outcome.assert("steps/0/log_time/permeability_m_per_s", 1.53e-10, 0.01);
    with(specimen(&one_step()).with(DRAINAGE, Drainage::OneWay)).assert("steps/0/log_time/cv_m2_per_year", 3.94, 0.01);
    let sheet = Sheet { kind: &KIND, root: root(specimen(&one_step())) };
    assert!((drainage_path(&sheet).unwrap().to_mm() - 9.5).abs() < EXACT);
}

#[test]
fn the_tail_gives_c_alpha() {
    let rows = shaped(|time| degree_of_consolidation(time / 10.0) + 0.05 * (time / 11.0).log10().max(0.0));
    run(&rows).assert("steps/0/secondary_compression_index", 0.005, 0.02);
}

#[test]
fn weighings_give_the_phase_relations() {
    // 40 cm³ holding 54 g of solids at 2.7 g/cm³, and 20 g of water of which the test drives out 2 g.
    let weighed = Record::default()
        .with(HEIGHT, Length::mm(20.0))
        .with(AREA, Area::cm2(20.0))
        .with(SPECIFIC_GRAVITY, 2.7)
        .with(READINGS, table(&one_step()));
    let masses = [(RING_MASS, 60.0), (MASS, 134.0), (FINAL_MASS, 132.0), (DRY_MASS, 114.0)];
    let outcome = with(masses.into_iter().fold(weighed.clone(), |record, (key, g)| record.with(key, Mass::g(g))));
    outcome.assert("specimen/solids_height_mm", 10.0, EXACT);
    outcome.assert("specimen/initial/saturation_percent", 100.0, EXACT);
    outcome.assert("specimen/final/water_content_percent", 100.0 / 3.0, EXACT);
    outcome.assert("specimen/final/saturation_percent", 100.0, EXACT);

    let outcome = with(weighed.clone().with(FINAL_WATER_CONTENT.stated, Percent::new(100.0 / 3.0)));
    outcome.assert("specimen/initial/void_ratio", 1.0, EXACT);
    outcome.assert_finding("void-ratio-from-final-water");
    with(weighed.clone().with(MASS, Mass::g(80.0)).with(DRY_MASS, Mass::g(54.0)))
        .assert_finding("saturation-impossible");
    with(weighed.clone().with(DRY_MASS, Mass::g(120.0))).assert_finding("void-ratio-impossible");
    with(weighed.with(DRY_MASS, Mass::g(54.0)).with(VOID_RATIO, 1.3)).assert_finding("void-ratio-inconsistent");
}

#[test]
fn hanger_masses_and_deflection_are_applied() {
    let readings =
        Table::default().with(HANGER_MASS, [0.0, 2.0, 8.0].map(Mass::kg)).with(DIAL, [0.0, 1.0, 2.0].map(Length::mm));
    let deflections = Table::default().with(PRESSURE, [Pressure::kpa(196.133)]).with(DEFLECTION, [Length::mm(0.1)]);
    let rig = specimen(&[]).with(AREA, Area::cm2(20.0)).with(LEVER_RATIO, 10.0);
    let outcome = with(rig.with(READINGS, readings).with(DEFLECTIONS, deflections));
    outcome.assert("steps/1/pressure_kpa", 98.0665, EXACT);
    outcome.assert("steps/1/compression_mm", 0.95, EXACT);
    outcome.assert_finding("deflection-beyond-table");
}

#[test]
fn a_full_day_at_ten_readings_a_second_is_reduced() {
    let outcome = run(&logged(1.0 / 600.0));
    outcome.assert("steps/0/log_time/t50_min", 10.0, 0.01);
    assert_eq!(outcome.codes(), ["too-few-loads"]);
}

#[test]
fn a_missing_zero_a_gap_and_a_stray_change_no_time() {
    let mut rows = logged(0.1);
    rows[50].3 += 3.0;
    rows.retain(|row| row.2 > 0.0 && !(100.0..400.0).contains(&row.2));
    let outcome = run(&rows);
    outcome.assert("steps/0/log_time/t50_min", 10.0, 0.01);
    outcome.assert("steps/0/root_time/t90_min", 43.1, 0.03);
    ["zero-reading-missing", "readings-gap", "stray-readings"]
        .into_iter()
        .for_each(|code| outcome.assert_finding(code));
}

#[test]
fn each_pause_of_a_logger_is_told_with_its_own_times_early_or_late() {
    let gaps = |pauses: &[(f64, f64)]| {
        let is_logged = |time: f64| !pauses.iter().any(|&(from, to)| time > from && time < to);
        let times = (0..=1440).map(f64::from).filter(|&time| is_logged(time));
        let degree = |time: f64| degree_of_consolidation(0.197 * time / 10.0);
        let outcome = run(&Vec::from_iter(times.map(|time| (1.0, 100.0, time, degree(time)))));
        let findings =
            outcome.analysis.findings.into_iter().filter(|found| found.code.name.starts_with("readings-gap"));
        Vec::from_iter(findings.map(|finding| finding.details))
    };
    let between = |from, to| {
        let minutes = |time| Detail::Measure(Duration::minutes(time).into());
        vec![("from", minutes(from)), ("to", minutes(to))]
    };
    assert!(gaps(&[]).is_empty());
    assert_eq!(gaps(&[(1000.0, 1210.0)]), [between(1000.0, 1210.0)]);
    assert_eq!(gaps(&[(1200.0, 1440.0)]), [between(1200.0, 1440.0)]);
    assert_eq!(gaps(&[(2.0, 30.0), (600.0, 610.0)]), [between(2.0, 30.0), between(600.0, 610.0)]);
    let many = gaps(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0].map(|number| (number * 100.0, number * 100.0 + 10.0)));
    let counted = [("count", Detail::Count(6)), ("duration", Detail::Measure(Duration::minutes(60.0).into()))];
    assert_eq!(many, [[between(100.0, 610.0), counted.to_vec()].concat()]);
}

#[test]
fn a_bump_is_taken_out_of_this_step_and_the_next() {
    for (first, size, at) in [
        (logged(0.1), 0.2, 5.0),
        (logged(0.1), -0.05, 30.0),
        (one_step(), 0.3, 3.0),
        (one_step(), -0.3, 3.0),
        (one_step(), 0.15, 200.0),
    ] {
        let mut rows = [first, terzaghi(2.0, 200.0, 1.0, 2.0, 10.0)].concat();
        rows.iter_mut().filter(|row| row.0 > 1.0 || row.2 > at).for_each(|row| row.3 += size);
        let outcome = run(&rows);
        outcome.assert_finding("dial-bumped");
        outcome.assert("steps/0/log_time/t50_min", 10.0, 0.05);
        outcome.assert("steps/1/compression_mm", 2.0, 0.01);
        let kept = Outcome::of(&KIND, overridden(root(specimen(&rows)), "steps/0/bumps/0", &["0 mm"]));
        kept.assert("steps/1/compression_mm", 2.0 + size, EXACT);
    }
}

#[test]
fn a_dial_zeroed_for_each_step_and_a_running_clock_are_understood() {
    let steps = [one_step(), terzaghi(2.0, 200.0, 0.0, 1.0, 5.0), terzaghi(3.0, 100.0, 0.0, -0.2, 2.0)];
    let rows: Vec<Row> =
        steps.concat().into_iter().map(|(n, p, time, d)| (n, p, time + 1440.0 * (n - 1.0), d)).collect();
    let outcome = run(&rows);
    outcome.assert("steps/2/compression_mm", 1.8, EXACT);
    outcome.assert("steps/2/log_time/t50_min", 2.0, 0.01);
    ["dial-reset", "time-runs-on"].into_iter().for_each(|code| outcome.assert_finding(code));
}

#[test]
fn a_night_without_readings_matters_only_if_it_hides_the_curve() {
    let overnight = |t50| {
        Vec::from_iter(terzaghi(1.0, 100.0, 0.0, 1.0, t50).into_iter().filter(|row| row.2 <= 120.0 || row.2 > 480.0))
    };
    assert_eq!(run(&overnight(5.0)).codes(), ["too-few-loads"]);
    run(&overnight(80.0)).assert_finding("readings-gap");
    run(&terzaghi(1.0, 100.0, 0.0, 1.0, 80.0)).assert("steps/0/log_time/t50_min", 80.0, 0.03);
}

#[test]
fn a_step_that_swells_has_times_but_no_compressibility() {
    let outcome = run(&terzaghi(1.0, 25.0, 0.0, -0.4, 20.0));
    outcome.assert("steps/0/log_time/t50_min", 20.0, 0.01);
    assert_eq!(outcome.number("steps/0/mv_m2_per_mn"), None);
    outcome.assert_finding("step-swelled");
}

#[test]
fn curves_without_a_primary_phase_give_no_t50_and_say_why() {
    let rounded = |dial: f64| (dial * 500.0).round() / 500.0;
    for (rows, code) in [
        (shaped(|time| 0.4 * (1.0 + time / 0.05).log10()), "no-end-of-primary"),
        (shaped(|time| 0.5 * degree_of_consolidation(time) + 0.4 * (1.0 + time).log10()), "no-end-of-primary"),
        (shaped(|time| rounded(0.3 + 0.01 * time.log10())), "primary-too-fast"),
        (terzaghi(1.0, 100.0, 0.0, 1.0, 0.05), "primary-too-fast"),
        (shaped(|time| rounded(0.01 * degree_of_consolidation(time / 50.0))), "movement-too-small"),
        (terzaghi(1.0, 100.0, 0.0, 1.0, 600.0), "step-ended-early"),
        (one_step()[..9].to_vec(), "step-ended-early"),
        (one_step()[..4].to_vec(), "too-few-time-readings"),
    ] {
        let outcome = run(&rows);
        assert_eq!(outcome.number("steps/0/log_time/t50_min"), None, "{code}");
        outcome.assert_finding(code);
    }
}

#[test]
fn an_unstated_direction_is_inferred_only_from_several_loads() {
    let unstated = |rows: &[Row]| Outcome::of(&KIND, Record::default().with(SPECIMEN, specimen(rows)));
    let falling = [terzaghi(1.0, 50.0, 9.0, 8.5, 10.0), terzaghi(2.0, 100.0, 8.5, 8.0, 10.0)];
    unstated(&falling.concat()).assert("steps/1/void_ratio", 0.9, EXACT);
    let single = unstated(&falling[0]);
    single.assert_finding("dial-direction-unknown");
    single.assert("steps/0/log_time/t50_min", 10.0, 0.01);
    assert_eq!(single.number("steps/0/void_ratio"), None);
    let reversed: Vec<Row> = ends(&bilinear(150.0, 2.0)).into_iter().map(|(n, p, t, d)| (n, p, t, -d)).collect();
    run(&reversed).assert_finding("dial-direction-doubtful");
}

#[test]
fn a_bilinear_curve_gives_back_its_slopes_and_its_corner() {
    for (yields, ratio) in [(60.0, 2.0), (100.0, 2.0), (150.0, 2.0), (180.0, 2.0), (280.0, 2.0), (150.0, 1.5)] {
        let outcome = with(specimen(&ends(&bilinear(yields, ratio))).with(IN_SITU_STRESS, Pressure::kpa(50.0)));
        outcome.assert("compression_index", 0.4, 0.02);
        outcome.assert("recompression_index", 0.05, EXACT);
        for method in ["casagrande", "pacheco_silva", "strain_energy"] {
            outcome.assert(&format!("preconsolidation/{method}_kpa"), yields, 0.12);
        }
        outcome.assert("ocr", yields / 50.0, 0.12);
    }
}

#[test]
fn loops_give_cr_and_cs_and_leave_the_virgin_line_alone() {
    let mut points = bilinear(50.0, 2.0);
    let along = |(from, e): (f64, f64), slope: f64, to: f64| (to, e + slope * (from / to).log10());
    let (top, last) = (points[5], points[7]);
    points.splice(6..6, [200.0, 100.0, 100.0, 200.0, 400.0].map(|p| along(top, 0.06, p)));
    points.extend([400.0, 100.0, 25.0].map(|p| along(last, 0.08, p)));
    let outcome = run(&ends(&points));
    outcome.assert("compression_index", 0.4, EXACT);
    outcome.assert("recompression_index", 0.06, EXACT);
    outcome.assert("swelling_index", 0.08, EXACT);

    let no_void_ratio = Record::default().with(HEIGHT, Length::mm(20.0)).with(READINGS, table(&ends(&points)));
    let by_strain = with(no_void_ratio);
    by_strain.assert("compression_ratio_percent", 20.0, EXACT);
    by_strain.assert("preconsolidation/casagrande_kpa", 50.0, 1e-6);
    assert_eq!(by_strain.number("compression_index"), None);
}

#[test]
fn compression_left_by_a_loop_does_not_capture_the_virgin_line() {
    let mut points = bilinear(50.0, 2.0);
    points.iter_mut().skip(6).for_each(|point| point.1 -= 0.015);
    points.insert(6, (100.0, points[5].1 + 0.03));
    let outcome = run(&ends(&points));
    outcome.assert("compression_index", 0.4, 0.03);
    outcome.assert("preconsolidation/casagrande_kpa", 50.0, 0.1);
}

#[test]
fn a_straight_curve_has_no_preconsolidation_pressure() {
    let outcome = with(specimen(&ends(&bilinear(12.5, 2.0))).with(LIQUID_LIMIT, Percent::new(25.0)));
    assert_eq!(outcome.json["preconsolidation"], serde_json::json!({}));
    outcome.assert_finding("no-preconsolidation");
    outcome.assert_finding("compression-index-implausible");
    run(&ends(&bilinear(800.0, 2.0))).assert_finding("virgin-line-short");
    run(&[(1.0, 50.0, 0.0, 0.0), (1.0, 50.0, 9.0, 11.0)]).assert_finding("compression-impossible");
}

#[test]
fn first_loading_stands_for_cr_only_if_it_is_flat_enough() {
    run(&ends(&bilinear(150.0, 2.0))).assert_finding("recompression-from-first-loading");
    // Disturbance adds 0.1 to every slope, which leaves the first loading three tenths as steep as the virgin line.
    let disturbed: Vec<_> = bilinear(150.0, 2.0).iter().map(|&(p, e)| (p, e - 0.1 * (p / 12.5).log10())).collect();
    let (top, e) = disturbed[7];
    for points in [disturbed.clone(), [disturbed, vec![(top / 10.0, e + 0.05)]].concat()] {
        let outcome = run(&ends(&points));
        assert_eq!(outcome.number("recompression_index"), None);
        outcome.assert_finding("recompression-needs-loop");
    }
}

#[test]
fn too_few_loads_do_not_give_one_of_them_as_the_preconsolidation_pressure() {
    // The corner is at 140 kPa, and the loads are 100, 200 and 400 kPa.
    let rows = ends(&bilinear(140.0, 2.0)[3..6]);
    let outcome = run(&rows);
    for key in ["casagrande", "strain_energy", "adopted"] {
        assert_eq!(outcome.number(&format!("preconsolidation/{key}_kpa")), None);
    }
    outcome.assert_finding("preconsolidation-between-loads");
    let placed = Outcome::of(&KIND, overridden(root(specimen(&rows)), "preconsolidation/knee", &["150 kPa"]));
    assert!(placed.number("preconsolidation/adopted_kpa").is_some());
}

#[test]
fn a_cv_that_no_clay_has_is_flagged() {
    // Over a path of about 1 cm, a t50 of a quarter of a second is a cv of 0.75 cm²/s.
    let hurried: Vec<Row> =
        one_step().iter().map(|&(step, load, time, dial)| (step, load, time / 2400.0, dial)).collect();
    Outcome::of(&KIND, root(specimen(&hurried))).assert_finding("cv-implausible");
}

#[test]
fn results_follow_a_moved_line() {
    let moved =
        |rows: &[Row], name, figure: &[&str]| Outcome::of(&KIND, overridden(root(specimen(rows)), name, figure));
    // With d100 at 0.8 mm, t50 is the time of 40 % consolidation, at a time factor of 0.1257.
    let outcome = moved(&one_step(), "steps/0/log_time/tail", &["100 min", "0.8 mm", "1000 min", "0.8 mm"]);
    outcome.assert("steps/0/log_time/t50_min", 6.39, 0.01);
    // The second line reaches the final 1 mm at 1.15² × 400 min.
    let outcome = moved(&one_step(), "steps/0/root_time/early", &["0 min", "0 mm", "400 min", "1 mm"]);
    outcome.assert("steps/0/root_time/t90_min", 529.0, 0.001);
    outcome.assert_finding("cv-methods-disagree");

    let curve = ends(&bilinear(100.0, 2.0));
    moved(&curve, "virgin", &["200 kPa", "0.9", "2000 kPa", "0.4"]).assert("compression_index", 0.5, EXACT);
    moved(&curve, "preconsolidation/knee", &["400 kPa"]).assert("preconsolidation/casagrande_kpa", 400.0, 1e-6);
    moved(&curve, "preconsolidation/adopted", &["2 bar"]).assert("preconsolidation/adopted_kpa", 200.0, EXACT);
}
