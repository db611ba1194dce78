use super::grading::hydrometer;
use super::*;
use crate::construction::{OVERRIDES, VALUE};
use crate::quantity::Temperature;
use crate::testing::*;

fn tins(water_contents: &[f64]) -> String {
    water_contents.iter().fold("tin,wet,dry".to_owned(), |text, w| format!("{text};10,{},110", 110.0 + w))
}

#[test]
fn water_content_is_the_mean_and_duplicates_must_agree() {
    let close = run(&water_content::KIND, &[("readings", &tins(&[40.0, 41.0]))]);
    assert_result(&close, "/water_content_percent", 40.5, 1e-9);
    assert_eq!(codes(&close), [""; 0]);
    assert_eq!(codes(&run(&water_content::KIND, &[("readings", &tins(&[40.0, 52.0]))])), ["trials-disagree"]);
    assert_eq!(codes(&run(&water_content::KIND, &[("readings", &tins(&[600.0, 612.0]))])), [""; 0]);

    let flawed = run(&water_content::KIND, &[("readings", "tin,wet,dry,water content;10,30,40,;10,30,,;,,,25")]);
    assert_result(&flawed, "/water_content_percent", 25.0, 0.0);
    assert_eq!(codes(&flawed), ["weighings-impossible", "trial-incomplete"]);
}

#[test]
fn a_ring_and_a_waxed_lump_give_the_same_density() {
    // 50 cm³ of soil at 1.62 g/cm³; 9 g of wax adds 10 cm³.
    for readings in ["ring,ring and soil,volume;40,121,50", "mass,waxed,submerged;81,90,30"] {
        let keys = [("readings", readings), ("water_content", "20 %"), ("specific_gravity", "2.7")];
        let analysis = run(&unit_weight::KIND, &keys);
        assert_result(&analysis, "/unit_weight_kn_m3", 1.62 * 9.806_65, 1e-9);
        assert_result(&analysis, "/porosity_percent", 50.0, 1e-9);
        assert_result(&analysis, "/saturation_percent", 54.0, 1e-9);
    }
}

#[test]
fn water_agrees_with_its_tables() {
    // CRC Handbook: density in g/cm³ and viscosity in mPa·s.
    for (celsius, density, viscosity) in [(10.0, 0.999_70, 1.306), (20.0, 0.998_21, 1.002), (30.0, 0.995_65, 0.797)] {
        assert!((water::density(Temperature::celsius(celsius)).to_g_cm3() - density).abs() < 1e-5);
        assert!((water::viscosity(Temperature::celsius(celsius)) * 1000.0 / viscosity - 1.0).abs() < 0.005);
    }
}

#[test]
fn specific_gravity_is_corrected_to_twenty_degrees_and_must_be_a_minerals() {
    let flask = |row: &str| {
        let readings = format!("dry mass,flask soil and water,flask and water,temperature;{row}");
        run(&specific_gravity::KIND, &[("readings", &readings)])
    };
    assert_result(&flask("27,167,150,30"), "/specific_gravity", 2.7 * 0.995_65 / 0.998_21, 5e-5);
    assert_eq!(codes(&flask("27,167,150,")), ["specific-gravity-uncorrected"]);
    assert_eq!(codes(&flask("20,160,150,27")), ["specific-gravity-implausible"]);
    assert_eq!(result(&flask("20,175,150,27"), "/specific_gravity"), None);
}

fn cup(trials: &str) -> crate::Analysis {
    run(&atterberg::KIND, &[("liquid_limit", &format!("blows,water content;{trials}")), ("plastic_limit", "25 %")])
}

#[test]
fn the_liquid_limit_is_the_flow_line_at_25_blows_and_not_the_mean() {
    // 60 % at 25 blows, falling 3 points with each doubling.
    let analysis = cup("12.5,63;12.5,63;25,60;50,57");
    assert_result(&analysis, "/liquid_limit_percent", 60.0, 1e-9);
    assert_result(&analysis, "/flow_index_percent", 3.0 / 2f64.log10(), 1e-9);
    assert_result(&analysis, "/plasticity_index_percent", 35.0, 1e-9);
    assert_eq!(codes(&analysis), [""; 0]);
}

#[test]
fn one_point_follows_the_tabulated_factors() {
    // ASTM D4318 gives 0.973 at 20 blows and 1.022 at 30.
    assert_result(&cup("20,50"), "/liquid_limit_percent", 50.0 * 0.973, 0.025);
    assert_result(&cup("30,50;30,50"), "/liquid_limit_percent", 50.0 * 1.022, 0.025);
    assert_eq!(codes(&cup("15,50")), ["atterberg-blows-out-of-range"]);
}

#[test]
fn trials_at_too_few_blows_or_rising_with_blows_are_flagged() {
    assert_eq!(codes(&cup("6,70;8,68;22,61;35,58")), ["atterberg-blows-out-of-range"; 2]);
    assert_eq!(codes(&cup("15,55;24,58;35,60")), ["atterberg-flow-line-rises"]);
    assert_eq!(codes(&cup("15,66;22,58;28,60;40,55")), ["atterberg-trial-rises"]);
    assert_eq!(codes(&cup("30,60;40,58;50,57")), ["atterberg-extrapolated"]);
}

#[test]
fn a_non_plastic_soil_has_no_index() {
    for keys in
        [[("liquid_limit", "NP"), ("plastic_limit", "NP")], [("liquid_limit", "24 %"), ("plastic_limit", "25 %")]]
    {
        let analysis = run(&atterberg::KIND, &keys);
        assert_eq!(json(&analysis)["non_plastic"], true);
        assert_eq!(result(&analysis, "/plasticity_index_percent"), None);
        assert!(!codes(&analysis).contains(&"input-missing"));
    }
}

#[test]
fn the_shrinkage_limit_is_not_the_linear_shrinkage() {
    // 20 g of solids with 12 g of water, of which 9.76 cm³ leave as the pat shrinks to 0.8 of its length.
    let pat = |row: &str| run(&shrinkage::KIND, &[("readings", &format!("tin,wet,dry,wet volume,dry volume;{row}"))]);
    let analysis = pat("10,42,30,20,10.24");
    assert_result(&analysis, "/shrinkage_limit_percent", 11.2, 1e-9);
    assert_result(&analysis, "/linear_shrinkage_percent", 20.0, 1e-9);
    assert_eq!(codes(&pat("10,42,30,20,7")), ["shrinkage-volumes-impossible"]);
}

#[test]
fn free_swell_is_the_gain_over_the_initial_volume() {
    let analysis = run(&free_swell::KIND, &[("readings", "initial volume,final volume;10,18;10,19")]);
    assert_result(&analysis, "/free_swell_index_percent", 85.0, 1e-9);
}

#[test]
fn organic_soils_are_named_at_their_boundaries() {
    for (ash, fibre, class) in [
        ("75.1 %", "0 %", "mineral-soil"),
        ("75 %", "0 %", "organic-soil"),
        ("25 %", "50 %", "organic-soil"),
        ("24.9 %", "19.9 %", "amorphous-peat"),
        ("tin,dry,ash;30,40,30.5", "tin,dry,fibre;5,15,7", "fibrous-peat"),
    ] {
        assert_eq!(json(&run(&organic::KIND, &[("ash", ash), ("fibre", fibre)]))["organic_class"], class);
    }
    assert!(codes(&run(&organic::KIND, &[("ash", "120 %")])).contains(&"share-above-whole"));
}

fn proctor(points: &str) -> crate::Sheet {
    let readings = format!("water content,dry density;{points}");
    sheet(&compaction::KIND, &[("readings", &readings), ("specific_gravity", "2.7")])
}

/// On 1.6 − 0.002 (w − 19)².
const ON_A_PARABOLA: &str = "12,1.502;15,1.568;18,1.598;22,1.582;25,1.528";

#[test]
fn the_compaction_peak_is_found_between_the_points() {
    let analysis = crate::analyze(&proctor(ON_A_PARABOLA));
    assert_result(&analysis, "/optimum_water_content_percent", 19.0, 1e-9);
    assert_result(&analysis, "/max_dry_density_g_cm3", 1.6, 1e-9);
    assert_result(&analysis, "/points/4/zero_air_voids_density_g_cm3", 2.7 / 1.675, 1e-9);
    assert_eq!(codes(&analysis), [""; 0]);
    let crate::Results::Compaction(found) = analysis.results else { panic!() };
    assert!(found.curve.iter().all(|(_, density)| density.to_g_cm3() <= 1.6 + 1e-9));
}

#[test]
fn a_maximum_below_a_point_past_saturation_or_unbracketed_is_flagged() {
    let mut lowered = proctor(ON_A_PARABOLA);
    lowered.root = lowered.root.with(OVERRIDES, overriding("max_dry_density", &[(VALUE, "1.58 g/cm3")]));
    assert_eq!(codes(&crate::analyze(&lowered)), ["compaction-maximum-below-point"]);
    assert!(codes(&crate::analyze(&proctor("20,1.6;24,1.7;28,1.6"))).contains(&"compaction-beyond-saturation"));
    let rising = crate::analyze(&proctor("12,1.5;15,1.55;18,1.6"));
    assert_eq!((codes(&rising), result(&rising, "/max_dry_density_g_cm3")), (vec!["compaction-no-peak"], None));
}

#[test]
fn tins_join_their_mould_with_or_without_a_point_column() {
    for readings in [
        "point,mould and soil,water content;1,3700,10;1,,11;2,3900,15;3,3900,20",
        "mould and soil,water content;3700,10;,11;3900,15;3900,20",
        "mould and soil,water content;3700,10;3700,11;3900,15;3900,20",
    ] {
        let keys = [("readings", readings), ("mould_mass", "2 kg"), ("mould_volume", "1 l")];
        let analysis = run(&compaction::KIND, &keys);
        assert_result(&analysis, "/points/0/dry_density_g_cm3", 1.7 / 1.105, 1e-9);
        assert_result(&analysis, "/points/2/dry_density_g_cm3", 1.9 / 1.2, 1e-9);
    }
}

#[test]
fn sizes_are_read_on_the_log_scale_and_never_beyond_the_curve() {
    let sand = run(&grading::KIND, &[("sieves", "opening,retained;4.76,0;1.6,40;0.4,30;0.1,20;0.074,6;,4")]);
    assert_result(&sand, "/fines_percent", 4.0, 1e-9);
    assert_result(&sand, "/uniformity", 16.0, 1e-6);
    assert_result(&sand, "/curvature", 1.0, 1e-6);
    let clay = run(&grading::KIND, &[("sieves", "opening,passing;2,100;0.3,80;0.075,40")]);
    assert_result(&clay, "/gravel_percent", 0.0, 0.0);
    assert_result(&clay, "/d60_mm", 0.15, 1e-9);
    assert_eq!((result(&clay, "/d10_mm"), result(&clay, "/clay_percent")), (None, None));
    let heavy = run(&grading::KIND, &[("dry_mass", "100 g"), ("sieves", "opening,retained;2,60;0.075,60")]);
    assert_eq!(codes(&heavy), ["grading-mass-exceeded"]);
}

fn settle(fines: &str, instrument: &str, readings: &str) -> crate::Analysis {
    let sieves = format!("opening,passing;2,100;0.075,{fines}");
    let mut sheet = sheet(&grading::KIND, &[("sieves", &sieves), ("specific_gravity", "2.65")]);
    let readings = format!("time,reading,temperature;{readings}");
    let keys = [("type", instrument), ("dry_mass", "50 g"), ("zero_correction", "0"), ("readings", &readings)];
    sheet.root = sheet.root.with(grading::HYDROMETER, record(hydrometer::FORM, &keys));
    crate::analyze(&sheet)
}

#[test]
fn the_hydrometer_agrees_with_stokes_worked_by_hand() {
    // At 30 g/l the bulb's centre is 11.375 cm down, which grains have fallen at 9.479e-4 m/s after 2 minutes.
    // D² = 18 × 1.002e-3 Pa·s × 9.479e-4 m/s / (1.65 × 998.2 kg/m³ × 9.807 m/s²), so D = 0.03253 mm.
    let analysis = settle("70", "152H", "2,30,20;60,20,20;1440,10,20");
    assert_result(&analysis, "/hydrometer/readings/0/size_mm", 0.032_53, 2e-5);
    assert_result(&analysis, "/hydrometer/readings/0/passing_percent", 60.0, 1e-9);
    // ASTM D422's tables: K = 0.01365 at 20 °C and Gs 2.65, and L = 14.7 cm at 10 g/l.
    assert_result(&analysis, "/hydrometer/readings/2/size_mm", 0.013_65 * (14.7f64 / 1440.0).sqrt(), 5e-6);
    // 2 µm is a quarter of the way, on the log scale, from 1.38 µm at 20 % to 6.35 µm at 40 %.
    assert_result(&analysis, "/clay_percent", 24.9, 0.1);
    assert!(!codes(&analysis).contains(&"grading-curves-apart"));
}

#[test]
fn a_151h_reads_the_same_suspension_alike_in_either_notation() {
    // 30 g of Gs 2.65 in a litre raise its density by 30 × 1.65 / 2.65 = 18.68 g.
    for reading in ["2,1.01868,20", "2,18.68,20", "2,1018.68,20"] {
        let analysis = settle("70", "151H", reading);
        assert_result(&analysis, "/hydrometer/readings/0/passing_percent", 60.0, 0.01);
        assert_result(&analysis, "/hydrometer/readings/0/effective_depth_mm", 113.5, 0.1);
    }
    // Water at 30 °C is 2.56 g/l lighter than at 20 °C, of which the glass's growth hides 0.25.
    assert_result(&settle("70", "151H", "2,10,30"), "/hydrometer/readings/0/corrected_reading", 12.31, 0.01);
}

#[test]
fn sieve_and_hydrometer_curves_must_meet() {
    assert!(codes(&settle("50", "152H", "2,30,20")).contains(&"grading-curves-apart"));
    assert!(codes(&settle("95", "152H", "0.5,15,20")).contains(&"grading-curves-apart"));
    assert!(codes(&settle("95", "152H", "2,58,20")).contains(&"hydrometer-reading-impossible"));
}

#[test]
fn cobbles_are_not_gravel_and_are_left_out_of_what_is_classified() {
    let sieves = ("sieves", "opening,passing;150,100;75,80;19,60;4.75,40;0.425,20;0.075,4");
    let analysis = run(&grading::KIND, &[sieves]);
    for (key, whole, finer) in [("gravel", 40.0, 50.0), ("sand", 36.0, 45.0), ("fines", 4.0, 5.0)] {
        assert_result(&analysis, &format!("/{key}_percent"), whole, 1e-9);
        assert_result(&analysis, &format!("/without_cobbles/{key}_percent"), finer, 1e-9);
    }
    assert_result(&analysis, "/cobbles_percent", 20.0, 1e-9);
    let sheets = [sheet(&grading::KIND, &[sieves]), sheet(&crate::classification::KIND, &[])];
    let tests = crate::sample::analyze_together(sheets.map(|sheet| (String::new(), sheet)).into());
    assert_result(&tests[1].analysis, "/sand_percent", 45.0, 1e-9);
    let short = run(&grading::KIND, &[("sieves", "opening,passing;63,80;4.75,40;0.075,4")]);
    assert!(codes(&short).contains(&"grading-cobbles-unknown"));
}
