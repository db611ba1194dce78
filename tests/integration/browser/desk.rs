//! A manager's and an auditor's errands: seeing what needs them, reaching raw data, and signing in and out.

use lempung_daemon::Clock;
use serde_json::json;

use super::driver::Browser;
use super::{ENGLISH, SUBMIT, sign_in};
use crate::live_tests::consolidation;
use crate::overview::BY_EYE;
use crate::support::{Lab, MANAGER, PASSWORD, at, in_project, issue_report, upload};

/// What a link leads to.
fn fetched(browser: &Browser, selector: &str, words: &str) -> String {
    let link = browser.find(selector, words);
    let text = browser.evaluate("fetch(arguments[0].href).then((answer) => answer.text())", json!([link]));
    text.as_str().unwrap().to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn the_live_overview_shows_a_waiting_test_and_an_overdue_reading() {
    let (lab, clock) = (Lab::new(BY_EYE), Clock::controlled(at(0.0)));
    let daemon = lab.start_on(&clock);
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    sign_in(&browser, api, "technician");
    browser.find(".card .badge", "Idle");
    let mut test = consolidation("oed-1", 1, "at-once");
    (test["runs"][0]["later"], test["runs"][0]["schedule"]) = (json!(true), json!(["4 min"]));
    api.post("/api/v1/tests", &test).unwrap();
    browser.find(".card .badge", "Test waiting");
    browser.click(".card a", "Mount Test 1");
    browser.click("button", "Mount");
    browser.find(".bench h3", "Stage 1");
    browser.go("/");
    browser.find(".card a", "Read 4 min at");
    clock.set(at(600.0));
    browser.find(".card .badge", "Needs attention");
    browser.find(".tile:has([value=attention]) strong", "1");
    browser.click(".card a", "Read now");
    browser.find("h1", "Test 1");
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn an_auditor_goes_from_a_reports_number_to_its_readings_and_its_upload() {
    let lab = Lab::new(ENGLISH);
    let daemon = lab.start();
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    upload(api, "", "water-content-bojonegoro");
    upload(api, "", "cbr-soaked-bojonegoro");
    issue_report(api, 2);
    api.post("/api/v1/tests/2/actions", &json!({"action": "note", "text": "Depth misread"})).unwrap();
    issue_report(api, 2);
    sign_in(&browser, api, "auditor");
    browser.click("nav a", "Reports");
    browser.fill("[name=q]", "0001");
    browser.click("main button", "Search");
    browser.find(".badge", "Replaced by");
    assert!(fetched(&browser, "tr:has(.standing) a", "CSV").contains(",penetration,"));
    browser.click("a", "Original upload");
    let sent = std::fs::read_to_string(in_project("examples/cbr-soaked-bojonegoro/blows-10.csv"));
    assert_eq!(fetched(&browser, "a", "blows-10.csv"), sent.unwrap());

    browser.click("nav a", "Audit trail");
    browser.fill("[name=test]", "0001");
    browser.click("main button", "Download");
    browser.find(".notice .badge", "Replaced by");
    assert!(fetched(&browser, ".notice a", "0001").contains(",penetration,"));
    browser.fill("[name=test]", "Test 1");
    browser.fill("[name=to]", "2026-01-01 01:32");
    browser.click("main button", "Download");
    browser.find(".notice", "was typed or uploaded");
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_link_into_the_api_leads_through_signing_in_and_fails_as_a_page() {
    let lab = Lab::new(ENGLISH);
    let daemon = lab.start();
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    api.post("/api/v1/projects", &json!({"name": "Bridge"})).unwrap();
    browser.go("/api/v1/projects/1/ags");
    browser.fill("[name=name]", MANAGER);
    browser.fill("[name=password]", PASSWORD);
    browser.click(SUBMIT, "Sign in");
    browser.find("main p", "This project has no finished test yet");
    browser.click("main a", "Back");
    browser.find("h1", "Bridge");

    let end = "fetch('/api/v1/session', {method: 'DELETE', headers: {'x-csrf-token': $('main').dataset.csrf}})";
    assert_eq!(browser.evaluate(&format!("{end}.then((answer) => answer.status)"), json!([])), 204);
    browser.click("nav button", "Sign out");
    browser.find("h1", "Sign in");
    assert_eq!(browser.count(".fault"), 0);
}
