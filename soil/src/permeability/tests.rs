use super::*;
use crate::testing::*;
use crate::{Analysis, analyze};

const CONSTANT: &str = "head,outflow,flow time,temperature";
const FALLING: &str = "initial head,final head,flow time,temperature";

/// A specimen of 100 cm² and 100 mm. Tables are in millimetres, cm³, minutes and °C.
fn test(keys: &[(&str, &str)]) -> Analysis {
    analyze(&sheet_with(&KIND, keys, &[&[("area", "100 cm2"), ("height", "100 mm")]]))
}

fn constant(rows: &str) -> Analysis {
    test(&[("constant_head", &format!("{CONSTANT};{rows}"))])
}

fn falling(rows: &str) -> Analysis {
    test(&[("standpipe_area", "1 cm2"), ("falling_head", &format!("{FALLING};{rows}"))])
}

fn k(analysis: &Analysis) -> Option<f64> {
    json(analysis)["permeability_m_per_s"].as_f64()
}

fn assert_close(found: Option<f64>, wanted: f64, share: f64) {
    assert!(found.is_some_and(|found| (found / wanted - 1.0).abs() < share), "{found:?} is not {wanted}");
}

/// 600 cm³ a minute through 100 cm² is 1 mm/s.
#[test]
fn a_constant_head_is_lost_over_the_specimen_or_between_the_manometers() {
    assert_close(k(&constant("200,600,1,20")), 5e-4, 1e-9);
    let spaced =
        |spacing| test(&[("manometer_spacing", spacing), ("constant_head", &format!("{CONSTANT};200,600,1,20"))]);
    assert_close(k(&spaced("50 mm")), 2.5e-4, 1e-9);
    assert_eq!((k(&spaced("50 cm")), codes(&spaced("50 cm"))), (None, vec!["permeability-spacing-impossible"]));
}

/// The standpipe is drained by Darcy's law in small steps, which uses no logarithm.
#[test]
fn a_falling_head_gives_back_the_permeability_that_drained_it() {
    let (true_k, mut head) = (2e-6, 1.0);
    for _ in 0..60_000 {
        head -= true_k * (head / 0.1) * 100.0 * 0.01;
    }
    let found = falling(&format!("1000,{},10,20", head * 1000.0));
    assert_close(k(&found), true_k, 1e-4);
    assert_eq!(codes(&found), [""; 0]);
}

/// The ratios are those of IAPWS (2008) at one atmosphere, from the Python package iapws 1.5.5.
#[test]
fn the_correction_follows_the_viscosity_of_water() {
    let ratios = [
        (0.01, 1.7883, 0.022),
        (10.0, 1.3038, 0.006),
        (15.0, 1.1358, 0.0025),
        (27.0, 0.8495, 0.0025),
        (40.0, 0.6517, 0.0025),
    ];
    for (celsius, ratio, share) in ratios {
        assert_close(k(&constant(&format!("200,600,1,{celsius}"))), 5e-4 * ratio, share);
    }
}

#[test]
fn without_a_usable_temperature_there_is_no_corrected_value() {
    let missing = constant("200,600,1,");
    assert_eq!((k(&missing), codes(&missing)), (None, vec!["permeability-uncorrected"]));
    assert_close(json(&missing)["uncorrected_permeability_m_per_s"].as_f64(), 5e-4, 1e-9);
    let fahrenheit = constant("200,600,1,80");
    assert_eq!((k(&fahrenheit), codes(&fahrenheit)[0]), (None, "temperature-out-of-range"));
    let room = test(&[("temperature", "20 C"), ("constant_head", &format!("{CONSTANT};200,600,1,"))]);
    assert_close(k(&room), 5e-4, 1e-9);
}

#[test]
fn a_faulty_trial_is_named_and_stays_out_of_both_means() {
    let sound = k(&falling("1000,500,10,20")).unwrap();
    for (row, code) in [
        ("500,1000,10,20", "permeability-head-rises"),
        ("500,500,10,20", "permeability-no-flow"),
        ("1000,,10,20", "trial-incomplete"),
        ("1000,100,10,", "permeability-uncorrected"),
    ] {
        let found = falling(&format!("1000,500,10,20;{row}"));
        assert_eq!((k(&found), codes(&found)), (Some(sound), vec![code]));
        assert_eq!(json(&found)["uncorrected_permeability_m_per_s"], sound);
    }
    assert_eq!(codes(&constant("200,0,1,20")), ["permeability-no-flow"]);
}

#[test]
fn doubtful_results_are_given_with_a_warning() {
    assert_eq!(codes(&constant("200,600,1,20;200,900,1,20")), [""; 0]);
    let apart = constant("200,600,1,20;200,1200,1,20");
    assert_close(k(&apart), 7.5e-4, 1e-9);
    assert_eq!(codes(&apart), ["permeability-trials-disagree"]);
    assert_eq!(codes(&falling("1000,996,10,20")), ["permeability-fall-small"]);
    assert_eq!(codes(&constant("0.2,6000,1,20")), ["permeability-implausible"]);
    let wide = test(&[("standpipe_diameter", "15 cm"), ("falling_head", &format!("{FALLING};1000,500,10,20"))]);
    assert_eq!(codes(&wide), ["permeability-standpipe-wide"]);
}

#[test]
fn a_sheet_needs_one_method_and_its_sizes() {
    let (constant, falling) = (format!("{CONSTANT};200,600,1,20"), format!("{FALLING};1000,500,10,20"));
    let both = test(&[("constant_head", &constant), ("falling_head", &falling)]);
    assert_eq!((k(&both), codes(&both)), (None, vec!["permeability-two-methods"]));
    let no_standpipe = test(&[("falling_head", &falling)]);
    assert_eq!((k(&no_standpipe), codes(&no_standpipe)), (None, vec!["input-missing"]));
}
