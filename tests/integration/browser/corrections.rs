//! Correcting readings and tests.

use jiff::SignedDuration;
use lempung_daemon::Clock;
use serde_json::{Value as Json, json};

use super::driver::Browser;
use super::stale_forms::{AMEND_REASON, TEST, lose_next_answer, value};
use super::{CONFIRM, ENGLISH, SUBMIT, press, sign_in};
use crate::api::Api;
use crate::live_tests::{consolidation, dial_rig};
use crate::support::{Lab, MANAGER, at, finding_codes, upload, wait_until};
use crate::wire::Line;

const BY_EYE: &str = "time_zone = \"Asia/Jakarta\"\nrig = [{ id = \"oed-1\", kind = \"oedometer\", channel.dial = { unit = \"mm\" } }]\n";
const DIAL: &str = "#typed-0-dial";
const NEWEST: &str = ".history li:first-child";

fn act(api: &Api, action: &Json) -> Json {
    api.post(&format!("{TEST}/actions"), action).unwrap()
}

fn dials(api: &Api) -> Vec<f64> {
    let table = api.get(&format!("{TEST}/sheet")).unwrap()["specimen"]["readings"].take();
    let dial = table["columns"].as_array().unwrap().iter().position(|heading| heading == "dial (mm)").unwrap();
    table["rows"].as_array().unwrap().iter().map(|row| row[dial].as_f64().unwrap()).collect()
}

fn give_reason(browser: &Browser, reason: &str) {
    browser.fill("dialog [name=reason]", reason);
    browser.click(CONFIRM, "");
    browser.find("body:not(:has(dialog[open]))", "");
}

/// Taps a chart's highest or lowest point, and opens its reading.
fn open_outlier(browser: &Browser, chart: &str) {
    browser.find(&format!("{chart} .series .line"), "");
    let script = "((chart) => {
        const line = $(`${chart} .series .line`);
        line.scrollIntoView({block: 'center', behavior: 'instant'});
        const points = [...line.getAttribute('d').matchAll(/[ML](\\S+?) ([-\\d.]+)/g)].map(([, x, y]) => new DOMPoint(x, y));
        const {x, y} = points.reduce((a, b) => (b.y > a.y ? b : a)).matrixTransform(line.getScreenCTM());
        return {type: 'pointerMove', x: Math.round(x), y: Math.round(y)};
    })(arguments[0])";
    browser.point(&[&[browser.evaluate(script, json!([chart]))][..], &press()].concat());
    browser.click("a.opener", "Open this reading");
}

#[test]
#[ignore = "needs Chromium"]
fn a_typed_reading_is_corrected_in_any_step_and_the_history_says_what_it_was() {
    let (lab, clock) = (Lab::new(&format!("{BY_EYE}{ENGLISH}")), Clock::controlled(at(0.0)));
    let daemon = lab.start_on(&clock);
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    api.post("/api/v1/projects", &json!({"name": "Bridge over the river"})).unwrap();
    api.post("/api/v1/samples", &json!({"project": 1, "code": "UDS-1", "borehole": "BH-1", "depth": "2 - 2.5 m"}))
        .unwrap();
    let mut test = consolidation("oed-1", 3, "operator");
    test["sample"] = json!(1);
    test["runs"][0]["schedule"] = json!(["0 min", "0.4 min", "1 min", "2 min"]);
    api.post("/api/v1/tests", &test).unwrap();
    act(api, &json!({"action": "begin", "run": 0, "stage": 0}));
    clock.set(at(600.0));
    sign_in(&browser, api, "technician");
    browser.resize(360, 640);
    browser.go("/tests/1");
    browser.find(".timer", "late");
    let is_in_view = "scrollY === 0 && $(arguments[0]).closest('form').getBoundingClientRect().bottom <= innerHeight";
    assert_eq!(browser.evaluate(is_in_view, json!([DIAL])), true);
    browser.resize(1440, 1100);
    let type_in = |dial: &str| {
        browser.fill(DIAL, dial);
        browser.click(SUBMIT, "Save the reading");
    };
    for (slot, dial) in [("0 min", "5,2"), ("0.4 min", "5.457"), ("1 min", "5.4"), ("2 min", "5.42")] {
        browser.find("[name=elapsed] :checked", slot);
        type_in(dial);
    }
    browser.find("[name=elapsed] :checked", "Now");
    browser.choose("[name=elapsed]", "1 min");
    type_in("5.39");
    browser.find(".objection", "it is now 5.4, and yours is 5.39");
    browser.fill(".bench [name=reason]", "From the notebook");
    browser.click(".objection button", "Replace");
    browser.find(NEWEST, "Step 1, 1 min: 5.4 → 5.39");
    browser.find(".bench .values", "5.420");

    lose_next_answer(&browser);
    type_in("5.44");
    browser.find(".fault", "did not answer");
    clock.set(at(620.0));
    browser.click(SUBMIT, "Save the reading");
    browser.find("#toast", "Saved");
    assert_eq!(dials(api), [5.2, 5.457, 5.39, 5.42, 5.44]);
    browser.click("summary", "Readings of this stage: 5");
    browser.click(".readings button", "Strike out");
    give_reason(&browser, "Another rig's");
    browser.find(NEWEST, "Step 1, 10 min: 5.44 → struck out");
    browser.find(".bench .values", "5.420");

    undo_a_step_and_backdate_it(&browser, api, &clock);
    browser.click("a[href='/tests/1/runs/0/stages/0']", "Readings");
    open_outlier(&browser, "figure");
    browser.click("#chosen button", "Correct");
    assert_eq!(value(&browser, "dialog [name=dial]"), "5.457");
    browser.fill("dialog [name=dial]", "5.367");
    give_reason(&browser, "Misread");
    browser.find(".readings tr:nth-child(2)", "5.367");
    assert_eq!(dials(api)[..4], [5.2, 5.367, 5.39, 5.42]);
    browser.go("/tests/1");
    // The reading was taken at 07:00 in Jakarta.
    for words in ["Reading corrected", "Step 1, 0.4 min: 5.457 → 5.367", "Misread", "07:30 · technician"] {
        browser.find(NEWEST, words);
    }
}

fn undo_a_step_and_backdate_it(browser: &Browser, api: &Api, clock: &Clock) {
    let before = dials(api);
    act(api, &json!({"action": "begin", "run": 0, "stage": 1}));
    for (seconds, dial) in [(700.0, 5.6), (800.0, 5.7)] {
        clock.set(at(seconds));
        act(api, &json!({"action": "read", "run": 0, "stage": 1, "values": {"dial": dial}}));
    }
    browser.find("summary", "Readings of this stage: 2");
    browser.click("button", "Undo the last step");
    browser.find("dialog .notice", "struck out with it: 2");
    give_reason(browser, "Wrong rig");
    browser.find(NEWEST, "Step 2, 3 min: 5.7 → struck out");
    assert_eq!(dials(api), before);

    clock.set(at(1800.0));
    browser.click("button", "The next stage began earlier");
    browser.evaluate("void ($('dialog [name=at]').value = '2026-01-05T07:20:30')", json!([]));
    browser.click(CONFIRM, "");
    browser.find(NEWEST, "07:30 · technician · as of 07:20");
    let run = api.get(TEST).unwrap()["runs"][0].take();
    assert_eq!((&run["stages"][1]["began"]["at"], run["typed"].as_array().unwrap().len()), (&json!(at(1230.0)), 4));
}

#[test]
#[ignore = "needs Chromium"]
fn a_logged_reading_is_struck_out_from_its_chart_and_a_silent_dial_is_read_by_eye() {
    let (line, clock) = (Line::open().unwrap(), Clock::controlled(at(0.0)));
    let lab = Lab::new(&(dial_rig(&line) + ENGLISH));
    let daemon = lab.start_on(&clock);
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    api.wait_until_connected().unwrap();
    api.post("/api/v1/tests", &consolidation("oed-1", 1, "at-once")).unwrap();
    for (count, mm) in (1..).zip([1.0, 1.1, 1.2, 1.5, 1.25, 1.3]) {
        line.send(&format!("01A{mm:+09.3}\r")).unwrap();
        api.wait_until_stored(count).unwrap();
        clock.set(clock.now() + SignedDuration::from_mins(1));
    }
    sign_in(&browser, api, "technician");
    browser.go("/tests/1");
    browser.click("summary", "Type a reading taken by eye");
    browser.fill(DIAL, "1,32");
    browser.click(SUBMIT, "Save the reading");
    browser.find(".bench .values", "1.320");
    browser.find(".bench .badge", "Dial: Typed");
    open_outlier(&browser, ".bench figure");
    browser.find("#chosen", "1.5");
    browser.click("#chosen button", "Strike out");
    give_reason(&browser, "The bench was knocked");
    browser.find(".readings tr:has(s)", "Struck out");
    assert_eq!(dials(api), [1.0, 1.1, 1.2, 1.25, 1.3, 1.32]);
    let flags: Vec<_> = lab.export("oed-1").into_iter().map(|row| row["flags"].clone()).collect();
    assert_eq!(flags, ["", "", "", "struck-out", "", "", "typed"]);
    browser.go("/rigs/oed-1?hours=1");
    browser.find("figure .series .line", "");
    assert_eq!(browser.evaluate("$('figure .series .line').getAttribute('d').match(/[ML]/g).length", json!([])), 6);
    browser.go("/tests/1/runs/0/stages/0");
    browser.click(".readings button", "Restore");
    give_reason(&browser, "It was real");
    browser.go("/tests/1");
    browser.find(NEWEST, "Step 1, 3 min: struck out → 1.5");
    assert_eq!((dials(api).len(), browser.errors()), (7, Vec::new()));
}

#[test]
#[ignore = "needs Chromium"]
fn any_row_of_a_long_table_is_corrected_or_taken_out() {
    let lab = Lab::new(ENGLISH);
    let daemon = lab.start();
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    // Thirds have more figures than a form shows.
    let mut expected: Vec<_> = (0..1000).map(|row| if row == 700 { 99.0 } else { f64::from(row) / 3000.0 }).collect();
    let rows: Vec<_> = expected.iter().enumerate().map(|(row, dial)| json!([50, row, dial])).collect();
    let readings = json!({"columns": ["pressure (kPa)", "time (min)", "dial (mm)"], "rows": rows});
    let sheet = json!({"test": "consolidation", "specimen": {"height": "20 mm", "readings": readings}});
    api.post("/api/v1/tests", &json!({"sheet": sheet})).unwrap();
    sign_in(&browser, api, "technician");
    let save = || {
        browser.fill(AMEND_REASON, "Typo");
        browser.click(SUBMIT, "Save");
    };
    browser.go("/tests/1/sheet");
    browser.fill("[data-finds=row]", "701");
    browser.fill(".found td:last-child input", "x");
    save();
    browser.find(".fault", "Dial, row 701: Give a number");
    browser.fill(".found td:last-child input", "0,25");
    save();
    browser.find(NEWEST, "row 701, Dial: 99 mm → 0.25 mm");
    expected[700] = 0.25;
    assert_eq!(dials(api), expected);

    browser.go("/tests/1/sheet");
    browser.fill("[data-finds=value]", "0.3");
    (2..=4).for_each(|column| browser.fill(&format!(".found td:nth-child({column}) input"), "-"));
    save();
    browser.find(NEWEST, "row 901: 50 kPa · 900 min · 0.3 mm → –");
    expected.remove(900);
    assert_eq!((dials(api), browser.count(&format!("{NEWEST} .change"))), (expected, 1));
}

#[test]
#[ignore = "needs Chromium"]
fn a_test_is_moved_given_a_run_and_withdrawn() {
    let lab = Lab::new(&format!("{BY_EYE}{ENGLISH}"));
    let daemon = lab.start();
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    api.post("/api/v1/projects", &json!({"name": "Bridge"})).unwrap();
    for code in ["UDS-1", "UDS-2"] {
        api.post("/api/v1/samples", &json!({"project": 1, "code": code})).unwrap();
    }
    let mut test = consolidation("oed-1", 1, "at-once");
    test["sample"] = json!(1);
    api.post("/api/v1/tests", &test).unwrap();
    act(api, &json!({"action": "complete", "run": 0, "stage": 0}));
    sign_in(&browser, api, "technician");
    browser.go("/tests/1");
    browser.click("a", "Move to another sample");
    browser.choose("[name=sample]", "2");
    browser.fill("[name=reason]", "Labels swapped");
    browser.click(SUBMIT, "Save");
    browser.find(NEWEST, "UDS-1 · Bridge → UDS-2 · Bridge");
    assert_eq!(api.get(&format!("{TEST}/sheet")).unwrap()["sample"]["id"], "UDS-2");

    browser.click("a", "Add a run");
    browser.fill("[data-group=set] [name=pressure]", "100");
    browser.click(SUBMIT, "Save");
    browser.click("button", "Mount");
    browser.find(".bench h3", "Load 100 kPa");
    act(api, &json!({"action": "complete", "run": 1, "stage": 0}));
    browser.click("button", "Withdraw the test");
    give_reason(&browser, "The specimen was disturbed");
    browser.find(".subtitle", "Aborted");
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn an_upright_line_is_refused_and_an_override_whose_step_is_gone_is_removed() {
    let lab = Lab::new(ENGLISH);
    let daemon = lab.start();
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    upload(api, "", "consolidation-simulated");
    act(
        api,
        &json!({"action": "override", "construction": "steps/40/log_time/d0", "value": "1 mm", "reason": "By eye"}),
    );
    let codes = || {
        let analysis = wait_until(api, TEST, |test| test["analysis"].is_object())["analysis"].take();
        finding_codes(&analysis).into_iter().filter(|code| code.starts_with("override")).collect::<String>()
    };
    assert_eq!(codes(), "override-unknown");
    sign_in(&browser, api, MANAGER);
    browser.go("/tests/1/review");
    browser.click("aside button", "Remove");
    give_reason(&browser, "Its step was taken out");
    assert_eq!(codes(), "");

    browser.find("[data-connection=live] aside:not(:has(.actions > span + [data-opens]))", "");
    browser.choose("#construction", "virgin");
    for (field, text) in [("x1", "200"), ("x2", "200,0"), ("reason", "Steeper")] {
        browser.fill(&format!("#editor [name={field}]"), text);
    }
    browser.click("#editor [type=submit]", "Save");
    browser.find("#editor .fault", "cannot have the same x");
    assert_eq!(codes(), "");
}
