use lempung_soil::sample::{Test, analyze_together};
use serde_json::{Value as Json, json};

use crate::view::{Block, Table, View};
use crate::{Imprint, Language, Locale, Reporter, Settings, Units};

fn tests(sheets: &[Json]) -> Vec<Test> {
    let read = |(index, sheet)| (format!("R-{index}"), lempung_sheet::from_json(sheet).unwrap());
    analyze_together(sheets.iter().enumerate().map(read).collect())
}

fn limits(lime: &str, liquid_limit: &str) -> Json {
    let variable = json!({"name": "Lime", "value": lime});
    json!({"test": "atterberg", "liquid_limit": liquid_limit, "plastic_limit": "25 %", "variable": variable})
}

fn table<'a>(view: &'a View, section: &str) -> &'a Table {
    let blocks = &view.sections.iter().find(|each| each.name == section).unwrap().blocks;
    blocks.iter().find_map(|block| if let Block::Table(table) = block { Some(table) } else { None }).unwrap()
}

fn english() -> (Reporter, Locale) {
    (
        Reporter::new(Settings { language: Language::En, ..Settings::default() }).unwrap(),
        Locale::new(Language::En, Units::Si),
    )
}

#[test]
fn a_summary_gathers_results_and_a_borrower_shows_its_origins() {
    let (reporter, locale) = english();
    let tests = tests(&[
        json!({"test": "classification", "fines": "90 %"}),
        json!({"test": "atterberg", "liquid_limit": "60 %", "plastic_limit": "25 %", "simulated": true}),
    ]);
    let borrower = reporter.view(&tests[0].sheet, &tests[0].analysis, locale);
    assert_eq!(table(&borrower, "origins").rows[0], ["Liquid limit", "60.00 %", "Atterberg Limits", "R-1"]);
    for test in &tests {
        assert_eq!(lempung_sheet::from_json(&lempung_sheet::to_json(&test.sheet)).unwrap(), test.sheet);
    }
    let summary = super::summary(&reporter.reported(&tests), locale);
    let values: Vec<_> = table(&summary, "results").rows.iter().map(|row| row[2].as_str()).collect();
    assert_eq!(values, ["60.0 %", "25.0 %", "35.0 %", "CH", "Fat clay", "A-7-6 (35)"]);
    assert_eq!(summary.notices[0].lead, "SIMULATED DATA");
    assert!(reporter.summary_pdf(&tests, &Imprint::default()).unwrap().starts_with(b"%PDF"));
}

#[test]
fn a_series_is_in_order_of_its_variable_or_of_another_result() {
    let (reporter, locale) = english();
    let other_kind = json!({"test": "water-content"});
    let tests = tests(&[limits("10 %", "45 %"), limits("0", "60 %"), other_kind, limits("2,5%", "NP")]);
    let column = |against, index: usize| -> Vec<String> {
        let view = super::series(&reporter.reported(&tests), "plasticity_index_percent", against, locale).unwrap();
        table(&view, "results").rows.iter().map(|row| row[index].clone()).collect()
    };
    assert_eq!(column("lime", 0), ["R-1", "R-3", "R-0"]);
    assert_eq!(column("lime", 2), ["35.00", "–", "20.00"]);
    assert_eq!(column("plastic_limit_percent", 1), ["25.00"; 3]);
    assert!(reporter.series_pdf(&tests, "liquid_limit_percent", "Lime", &Imprint::default()).is_ok());
}

#[test]
fn a_series_that_cannot_be_made_says_what_would_do() {
    let (reporter, locale) = english();
    let tests = tests(&[limits("10 %", "45 %"), limits("5 g", "60 %")]);
    let error =
        |result, against| super::series(&reporter.reported(&tests), result, against, locale).unwrap_err().to_string();
    assert!(error("liquid_limit", "lime").contains("liquid_limit_percent"));
    assert!(error("liquid_limit_percent", "cement").contains("Lime"));
    assert!(error("liquid_limit_percent", "lime").contains("one unit"));
}

#[test]
fn a_summary_and_a_series_give_what_was_stored_and_not_what_the_sheet_gives_now() {
    let (reporter, locale) = english();
    let mut issued = reporter.reported(&tests(&[limits("0", "60 %")])).remove(0);
    issued.analysis["results"]["liquid_limit_percent"] = json!(61.5);
    let mut printed = json!(issued.view);
    printed["locale"]["language"] = json!("id");
    printed["headlines"] = json!([{"label": "Batas cair", "value": "61,5", "unit": "%"}]);
    let warning =
        json!({"type": "paragraph", "content": {"lead": "Peringatan", "text": "Ulangi.", "severity": "warning"}});
    printed["sections"] = json!([{"name": "findings", "title": "Temuan", "is_appendix": false, "blocks": [warning]}]);
    issued.view = View::from_printed(&printed, locale).unwrap();
    let issued = [issued];

    let summary = super::summary(&issued, locale);
    assert_eq!(table(&summary, "results").rows[0][1..], ["Batas cair", "61,5 %"]);
    assert!(json!(summary).to_string().contains("R-0: Ulangi.") && summary.notices[0].lead == "Warning");
    let series = super::series(&issued, "liquid_limit_percent", "lime", locale).unwrap();
    assert_eq!(table(&series, "results").rows[0][2], "61.50");
    assert!(reporter.summary_of(&issued, &Imprint::default()).is_ok());
}
