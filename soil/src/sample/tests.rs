use super::*;
use crate::common::{VARIABLES, variable};
use crate::index::{atterberg, compaction, grading, specific_gravity};
use crate::interpretation::bearing;
use crate::phase_relations::SPECIFIC_GRAVITY;
use crate::testing::*;
use crate::{cbr, classification, consolidation, direct_shear};

fn flask(with_soil: &str) -> Sheet {
    let readings = format!("dry mass,flask soil and water,flask and water,temperature;27,{with_soil},150,20");
    sheet(&specific_gravity::KIND, &[("readings", &readings)])
}

/// The first sheet, filled from the rest.
fn filled(sheets: &[Sheet]) -> Test {
    let named = sheets.iter().enumerate().map(|(index, sheet)| (format!("sheet {index}"), sheet.clone()));
    analyze_together(named.collect()).remove(0)
}

fn lent(test: &Test) -> Vec<&str> {
    test.sheet.root.groups(ORIGINS).iter().map(|entry| entry.get(origin::KEY).unwrap()).collect()
}

#[test]
fn limits_and_grading_classify_a_sample_and_a_typed_value_wins() {
    let limits = sheet(&atterberg::KIND, &[("liquid_limit", "60 %"), ("plastic_limit", "25 %")]);
    let sieves = sheet(&grading::KIND, &[("sieves", "opening,passing;4.75,100;0.075,90")]);
    let empty = filled(&[sheet(&classification::KIND, &[]), limits.clone(), sieves.clone()]);
    assert_eq!(json(&empty.analysis)["uscs"], "CH");
    let typed = filled(&[sheet(&classification::KIND, &[("liquid_limit", "45 %")]), limits, sieves]);
    assert_eq!(json(&typed.analysis)["uscs"], "CL");
    assert!(lent(&typed).contains(&"plastic_limit") && !lent(&typed).contains(&"liquid_limit"));
}

#[test]
fn values_reach_the_groups_that_hold_them_and_filling_again_changes_nothing() {
    let ring = filled(&[sheet_with(&consolidation::KIND, &[], &[&[("height", "20 mm")]]), flask("167")]);
    assert_result(&ring.analysis, "/specimen/specific_gravity", 2.7, 1e-9);
    assert_eq!(lent(&ring), ["specimen.specific_gravity"]);
    assert_eq!(ring.sheet.root.groups(ORIGINS)[0].get(origin::SOURCE), Some("sheet 1"));
    assert_eq!(fill(&ring.sheet, &[filled(&[flask("166.9")])]), ring.sheet);

    let mut moulds = sheet(&cbr::KIND, &[]);
    let design = Record::default().with(cbr::form::COMPACTION, crate::quantity::Percent::new(95.0));
    moulds.root = moulds.root.with(cbr::form::DESIGN, design);
    let proctor = sheet(&compaction::KIND, &[("readings", "water content,dry density;10,1.5;15,1.6;20,1.5")]);
    assert_result(&filled(&[moulds, proctor]).analysis, "/design/dry_density_g_cm3", 1.52, 1e-9);
}

#[test]
fn the_last_sound_test_lends_and_its_doubts_go_with_the_value() {
    let gs = |lenders: &[Sheet]| filled(&[&[sheet(&compaction::KIND, &[])], lenders].concat());
    let mut expired = flask("166");
    let incident = record(crate::common::incident::FORM, &[("kind", "calibration-expired")]);
    expired.root = expired.root.with(crate::common::INCIDENTS, vec![incident]);
    assert_result(&gs(&[flask("166.5"), flask("167"), expired]).analysis, "/specific_gravity", 2.7, 1e-9);
    assert!(codes(&gs(&[flask("163.5")]).analysis).contains(&"origin-doubtful"));
    let simulated = Sheet { root: flask("167").root.with(SIMULATED, true), ..flask("167") };
    assert_eq!(gs(&[simulated]).sheet.root.get(SIMULATED), Some(true));
}

#[test]
fn another_sample_or_mixture_lends_nothing() {
    let with = |sheet: Sheet, id: &str, lime: &str| {
        let variables = vec![record(variable::FORM, &[("name", "Lime"), ("value", lime)])];
        Sheet { root: sheet.root.with(SAMPLE, record(sample::FORM, &[("id", id)])).with(VARIABLES, variables), ..sheet }
    };
    let borrower = with(sheet(&compaction::KIND, &[]), "S1", "5 %");
    for (id, lime, count) in [("s1", "5,0%", 1), ("S2", "5 %", 0), ("S1", "10 %", 0)] {
        assert_eq!(lent(&filled(&[borrower.clone(), with(flask("167"), id, lime)])).len(), count);
    }
}

#[test]
fn cohesion_and_friction_come_together_or_not_at_all() {
    let shear = sheet(&direct_shear::KIND, &[("readings", "normal stress,peak stress;50,35;100,60;200,110")]);
    let strength = |keys| filled(&[sheet(&bearing::KIND, keys), shear.clone()]);
    assert_result(&strength(&[]).analysis, "/cohesion_kpa", 10.0, 1e-9);
    assert_eq!(lent(&strength(&[])), ["cohesion", "friction_angle"]);
    assert_eq!(lent(&strength(&[("cohesion", "5 kPa")])), [""; 0]);
    assert_eq!(lent(&strength(&[("strength_from", "unconfined")])), [""; 0]);
}

fn stored(test: &Test, findings: Json) -> Lender {
    let analysis = serde_json::json!({"results": json(&test.analysis), "findings": findings});
    Lender { name: test.name.clone(), sheet: test.sheet.clone(), analysis }
}

#[test]
fn a_stored_lender_lends_every_digit_that_a_fresh_one_does() {
    let (borrower, lender) = (sheet(&compaction::KIND, &[]), filled(&[flask("166.9")]));
    let fresh = fill(&borrower, std::slice::from_ref(&lender));
    let lent = fresh.root.get(SPECIFIC_GRAVITY).unwrap();
    assert_ne!(lent, crate::analysis::to_twelve_figures(lent));
    assert_eq!(fill_from(&borrower, &[stored(&lender, Json::Null)]), fresh);
}

#[test]
fn stored_results_and_findings_hold_against_those_of_today() {
    let lend = |severity: &str| {
        let mut lender = stored(&filled(&[flask("167")]), serde_json::json!([{"severity": severity}]));
        lender.analysis["results"]["specific_gravity"] = 2.700_000_000_01.into();
        fill_from(&sheet(&compaction::KIND, &[]), &[lender]).root
    };
    assert_eq!(lend("note").get(SPECIFIC_GRAVITY), Some(2.700_000_000_01));
    assert_eq!(lend("warning").groups(ORIGINS)[0].get(origin::DOUBTFUL), Some(true));
    assert_eq!(lend("error").get(SPECIFIC_GRAVITY), None);
}
