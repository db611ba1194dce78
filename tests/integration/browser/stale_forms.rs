//! Forms that are stale, sent twice, unfinished or wrong.

use serde_json::{Value as Json, json};

use super::driver::Browser;
use super::{CONFIRM, ENGLISH, SUBMIT, sign_in};
use crate::api::Api;
use crate::support::{Lab, MANAGER, PASSWORD, Running, upload, wait_until};

pub const TEST: &str = "/api/v1/tests/1";
pub const AMEND_REASON: &str = ".panel > .field > [name=reason]";
const ENTER: &str = "\u{e007}";
const GO_ON: &str = ".objection button";

/// The next change reaches the server, and its answer is lost.
pub fn lose_next_answer(browser: &Browser) {
    let script = "((real) => { window.fetch = async (address, options) => {
        const answer = await real(address, options);
        if (options.method !== 'POST') return answer;
        window.fetch = real;
        throw new TypeError('Failed to fetch');
    } })(window.fetch)";
    browser.evaluate(script, json!([]));
}

pub fn value(browser: &Browser, selector: &str) -> Json {
    browser.find(selector, "");
    browser.evaluate("$(arguments[0]).value", json!([selector]))
}

fn open(lab: &Lab) -> (Running, Browser) {
    let daemon = lab.start();
    let browser = Browser::open(&daemon.api.base);
    sign_in(&browser, &daemon.api, MANAGER);
    (daemon, browser)
}

/// A change by a program, which sends no base.
fn send(lab: &Lab, api: &Api, (method, path): (&str, &str), body: &Json) {
    let request = ureq::http::Request::builder().method(method).uri(format!("{}/api/v1/{path}", api.base));
    let request =
        request.header("authorization", format!("Bearer {}", lab.token())).header("content-type", "application/json");
    ureq::Agent::from(ureq::Agent::config_builder().proxy(None).build())
        .run(request.body(body.to_string()).unwrap())
        .unwrap();
}

fn add_sample(api: &Api) {
    api.post("/api/v1/projects", &json!({"name": "Bridge"})).unwrap();
    api.post("/api/v1/samples", &json!({"project": 1, "code": "UDS-1", "borehole": "BH-1"})).unwrap();
}

fn count(api: &Api, things: &str) -> usize {
    api.get(&format!("/api/v1/{things}")).unwrap()["items"].as_array().unwrap().len()
}

#[test]
#[ignore = "needs Chromium"]
fn a_stale_sheet_undoes_nothing_and_a_conflict_shows_both_values() {
    let lab = Lab::new(ENGLISH);
    let (daemon, browser) = open(&lab);
    let api = &daemon.api;
    let sheet = |specimen| json!({"test": "consolidation", "specimen": specimen});
    let correct = |specimen| {
        let amend = json!({"action": "amend", "sheet": sheet(specimen), "reason": "Measured again"});
        api.post(&format!("{TEST}/actions"), &amend).unwrap();
    };
    api.post("/api/v1/tests", &json!({"sheet": sheet(json!({"height": "20 mm"}))})).unwrap();
    browser.go("/tests/1/sheet");
    correct(json!({"height": "19.5 mm"}));
    browser.fill("[name=dry_mass]", "80");
    browser.fill(AMEND_REASON, "Final mass");
    browser.click(SUBMIT, "Save");
    browser.find(".history li", "Height: 20 mm → 19.5 mm");
    browser.find(".history li:first-child", "Dry mass: – → 80 g");
    assert_eq!(api.get(TEST).unwrap()["sheet"]["specimen"], json!({"height": "19.5 mm", "dry_mass": "80 g"}));

    browser.go("/tests/1/sheet");
    correct(json!({"height": "19.4 mm", "dry_mass": "81 g"}));
    browser.fill("[name=height]", "19");
    browser.fill(AMEND_REASON, "With the caliper");
    browser.click(SUBMIT, "Save");
    browser.find(".objection", "Height: it is now 19.4 mm, and yours is 19 mm");
    assert_eq!([value(&browser, "[name=height]"), value(&browser, AMEND_REASON)], ["19", "With the caliper"]);
    browser.click(GO_ON, "Replace it with mine");
    browser.find(".history li:first-child", "Height: 19.4 mm → 19 mm");
    assert_eq!(api.get(TEST).unwrap()["sheet"]["specimen"], json!({"height": "19 mm", "dry_mass": "81 g"}));
}

#[test]
#[ignore = "needs Chromium"]
fn stale_users_projects_samples_and_programmes_undo_nothing() {
    let lab = Lab::new(ENGLISH);
    let (daemon, browser) = open(&lab);
    let api = &daemon.api;
    add_sample(api);
    api.post("/api/v1/users", &json!({"name": "night", "role": "technician", "password": PASSWORD})).unwrap();
    let edit = |page: &str, button: &str, meanwhile: (&str, &str), change: Json, field: &str| {
        browser.go(page);
        browser.click(button, "Edit");
        send(&lab, api, meanwhile, &change);
        browser.fill(&format!("dialog [name={field}]"), "Mine");
        browser.click(CONFIRM, "");
    };
    edit("/users", "tr:last-child button", ("PATCH", "users/night"), json!({"disabled": true}), "full_name");
    browser.find("td", "Mine");
    assert_eq!(api.get("/api/v1/users").unwrap()["items"][1]["disabled"], true);
    edit("/users", "tr:first-child button", ("PATCH", "users/manager"), json!({"full_name": "Theirs"}), "full_name");
    browser.find(".objection", "Full name: it is now Theirs, and yours is Mine");

    edit("/projects/1", "button", ("PUT", "projects/1"), json!({"name": "Bridge", "customer": "Theirs"}), "name");
    browser.find("h1", "Mine");
    assert_eq!(api.get("/api/v1/projects/1").unwrap()["customer"], "Theirs");
    edit("/samples/1", "button", ("PUT", "samples/1"), json!({"project": 1, "code": "UDS-1", "depth": "2 m"}), "code");
    browser.find("h1", "Mine");
    let sample = api.get("/api/v1/samples/1").unwrap();
    assert_eq!([&sample["depth"], &sample["borehole"]], ["2 m", ""]);

    let stages = json!([{"phase": "load", "set": {"hanger_mass": "2kg"}}]);
    let mut programme = json!({"name": "Own", "test": "consolidation", "stages": stages, "schedule": ["1 h"]});
    let id = api.post("/api/v1/programmes", &programme).unwrap()["id"].take();
    browser.go(&format!("/programmes/{id}"));
    programme["retired"] = json!(true);
    send(&lab, api, ("PUT", &format!("programmes/{id}")), &programme);
    browser.click("button", "+ Step");
    browser.click(SUBMIT, "Save");
    browser.find(".item:last-child .fault", "Give this stage's load");
    browser.fill(".item:last-child [name='hanger mass']", "4");
    browser.click(SUBMIT, "Save");
    browser.find("h1", "Programmes");
    let saved = api.get(&format!("/api/v1/programmes/{id}")).unwrap();
    assert_eq!([&saved["retired"], &saved["schedule"]], [&json!(true), &json!(["1 h"])]);
    assert_eq!(saved["stages"][1]["set"], json!({"hanger mass": "4 kg"}));
}

#[test]
#[ignore = "needs Chromium"]
fn an_unfinished_sheet_outlasts_enter_and_leaving_and_a_retry_files_it_once() {
    let lab = Lab::new(ENGLISH);
    let (daemon, browser) = open(&lab);
    let (api, page) = (&daemon.api, "/tests/new/sheet?test=cbr");
    let cell = |row: usize| format!(".item:last-child [data-table=readings] tr:nth-child({row}) td:nth-child(2) input");
    browser.go(page);
    browser.fill("[name=blows]", &format!("10{ENTER}"));
    browser.click("button", "+ Specimen");
    browser.fill(".item:last-child [name=blows]", &format!("30{ENTER}"));
    (1..=7).for_each(|row| browser.fill(&cell(row), &row.to_string()));
    browser.click("nav a", "Projects");
    browser.find("h1", "Projects");
    assert_eq!(count(api, "tests"), 0);
    browser.go(page);
    browser.find(".draft", "is back");
    assert_eq!([value(&browser, ".item:last-child [name=blows]"), value(&browser, &cell(7))], ["30", "7"]);
    (1..=7).for_each(|row| browser.fill(&cell(row), ""));

    lose_next_answer(&browser);
    browser.click(SUBMIT, "Save");
    browser.find(".fault", "did not answer");
    browser.go(page);
    browser.fill("[name=blows]", "11");
    browser.click(SUBMIT, "Save");
    browser.find(".objection:has(a[href='/tests/1/review'])", "saved after all");
    browser.fill("[name=blows]", "10");
    browser.click(SUBMIT, "Save");
    browser.find("#headlines", "");
    assert_eq!(count(api, "tests"), 1);
    assert_eq!(api.get(TEST).unwrap()["sheet"]["specimen"], json!([{"blows": 10}, {"blows": 30}]));

    browser.go(page);
    assert_eq!((value(&browser, "[name=blows]"), browser.count(".draft")), (json!(""), 0));
    browser.fill("[name=blows]", "65");
    browser.go(page);
    browser.click(".draft button", "Discard");
    browser.find("form[data-draft]:not(:has(.draft))", "");
    assert_eq!(value(&browser, "[name=blows]"), "");
}

#[test]
#[ignore = "needs Chromium"]
fn the_catalog_says_what_a_change_would_touch_and_keeps_samples_apart() {
    let lab = Lab::new(&format!("{ENGLISH}[reports]\nnumber = \"UJI-{{serial}}\""));
    let (daemon, browser) = open(&lab);
    let api = &daemon.api;
    add_sample(api);
    upload(api, "?sample=1", "water-content-bojonegoro");
    let report = || wait_until(api, TEST, |test| test["report"].is_object())["report"].take();
    for step in ["check", "issue"] {
        api.post(&format!("{TEST}/report/{step}"), &json!({"fingerprint": report()["fingerprint"]})).unwrap();
    }
    browser.go("/tests/1/sheet");
    browser.find(".notice", "Report UJI-0001 has been issued");
    browser.go("/projects/1");
    browser.click("button", "Edit");
    browser.fill("dialog [name=customer]", "Public works");
    browser.click(CONFIRM, "");
    browser.find(".objection", "Test 1: report UJI-0001 is issued");
    assert_eq!(api.get("/api/v1/projects/1").unwrap()["customer"], "");
    browser.click(GO_ON, "Save anyway");
    wait_until(api, TEST, |test| test["report"]["status"] == "draft");
    browser.find("dd", "Public works");

    browser.click("button", "New sample");
    for (field, text) in [("code", "uds-1"), ("borehole", "BH-1"), ("depth", "1,5 - 2")] {
        browser.fill(&format!("dialog [name={field}]"), text);
    }
    browser.click(CONFIRM, "");
    browser.find("dialog .fault", "Give its unit");
    browser.fill("dialog [name=depth]", "");
    browser.click(CONFIRM, "");
    browser.find(".objection", "already has a sample");
    browser.click(GO_ON, "Save anyway");
    browser.find("h1", "uds-1");
    api.post("/api/v1/samples", &json!({"project": 1, "code": "UDS-1", "borehole": "BH-2", "depth": "4"})).unwrap();
    browser.go("/tests/new");
    for name in ["UDS-1 (BH-1) #1 · Bridge", "uds-1 (BH-1) #2 · Bridge", "UDS-1 (BH-2; 4) · Bridge"] {
        browser.find("[name=sample] option", name);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_sample_that_is_chosen_for_an_upload_wins_and_the_page_says_so() {
    let lab = Lab::new(ENGLISH);
    let (daemon, browser) = open(&lab);
    add_sample(&daemon.api);
    let sheet =
        json!({"test": "water-content", "sample": {"id": "TP-9"}, "readings": "tin (g),wet (g),dry (g)\n20,270,220"});
    let file = lab.folder.path().join("sheet.json");
    std::fs::write(&file, sheet.to_string()).unwrap();
    browser.go("/tests/new?sample=1");
    browser.fill("[type=file]", file.to_str().unwrap());
    browser.find("#uploaded .notice", "“TP-9” in the sheet, “UDS-1” in the catalog");
    browser.click("[data-files]", "");
    browser.find("#headlines", "");
    assert_eq!(daemon.api.get(&format!("{TEST}/sheet")).unwrap()["sample"]["id"], "UDS-1");

    daemon.api.post("/api/v1/tests", &json!({"sheet": sheet, "sample": 1})).unwrap();
    browser.go("/tests/2");
    browser.find(".notice", "the report prints the sheet's details");
}
