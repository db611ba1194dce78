//! The dashboard in a real browser, which must log no error.

mod corrections;
mod desk;
mod driver;
mod importing;
mod stale_forms;

use jiff::SignedDuration;
use lempung_daemon::Clock;
use lempung_soil::primary::degree_of_consolidation;
use serde_json::{Value as Json, json};

use self::driver::Browser;
use crate::api::Api;
use crate::live_tests::dial_rig;
use crate::servers::tls::certify_server;
use crate::support::{Lab, MANAGER, PASSWORD, at, in_project, upload, wait_until};
use crate::wire::{Line, wait_for};

const ENGLISH: &str = "[lab]\nlanguage = \"en\"\n";
const MARKUP: &str = "<img src=x onerror=alert(1)>";
const SUBMIT: &str = "main [type=submit]";
const CONFIRM: &str = "dialog [type=submit]";
/// The standard programme's pressures, and how far each moves the dial.
const STEPS: [(u32, f64); 8] =
    [(25, 0.2), (50, 0.2), (100, 0.3), (200, 0.9), (400, 1.1), (800, 1.1), (200, -0.3), (50, -0.3)];
const READ_AT_SECONDS: [i64; 16] =
    [6, 15, 30, 60, 120, 240, 480, 900, 1800, 3600, 7200, 14_400, 28_800, 57_600, 86_000, 86_500];

fn press() -> [Json; 2] {
    ["pointerDown", "pointerUp"].map(|name| json!({"type": name, "button": 0}))
}

fn sign_in(browser: &Browser, api: &Api, role: &str) {
    if role != MANAGER {
        api.post("/api/v1/users", &json!({"name": role, "role": role, "password": PASSWORD})).unwrap();
    }
    browser.go_to(&format!("{}/sign-in", api.base));
    browser.fill("[name=name]", role);
    browser.fill("[name=password]", PASSWORD);
    browser.click(SUBMIT, "Sign in");
    browser.find("h1", "Laboratory");
}

#[test]
#[ignore = "needs Chromium"]
fn a_technician_runs_a_test_a_manager_moves_a_line_and_an_auditor_only_reads() {
    let (line, clock) = (Line::open().unwrap(), Clock::controlled(at(0.0)));
    let lab = Lab::new(&(dial_rig(&line) + ENGLISH));
    let daemon = lab.start_on(&clock);
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    api.wait_until_connected().unwrap();
    let read = |seconds: i64, mm: f64| {
        let stored = api.get("/healthz").unwrap()["readings_stored"].as_u64().unwrap();
        clock.set(clock.now() + SignedDuration::from_secs(seconds));
        line.send(&format!("01A{mm:+09.3}\r")).unwrap();
        api.wait_until_stored(stored + 1).unwrap();
    };
    sign_in(&browser, api, "technician");
    read(1, 1.234);
    browser.find(".card .values", "1.234");
    start_consolidation(&browser, api);
    advance(&browser, api, read);
    sign_in(&browser, api, MANAGER);
    move_line_and_issue(&browser, api);
    sign_in(&browser, api, "auditor");
    for path in [
        "/",
        "/rigs/oed-1",
        "/projects",
        "/projects/1",
        "/samples/1",
        "/programmes",
        "/tests",
        "/tests/1",
        "/tests/1/review",
        "/reports",
    ] {
        browser.go(path);
        assert_eq!(
            browser.count("main :is([data-address], [data-opens], [href*='/new'], [href$='/sheet'], img)"),
            0,
            "{path}"
        );
        assert!(!browser.text("body").contains("{ui."), "{path}");
    }
    assert_eq!(browser.errors(), [""; 0]);
    let attempt =
        "fetch('/api/v1/tests/1/actions', {method: 'POST', headers: {'x-csrf-token': $('main').dataset.csrf}})";
    assert_eq!(browser.evaluate(&format!("{attempt}.then((answer) => answer.status)"), json!([])), 403);
}

fn start_consolidation(browser: &Browser, api: &Api) {
    browser.click("nav a", "Projects");
    for (button, field, text) in [("New project", "name", MARKUP), ("New sample", "code", "BH-1/2")] {
        browser.click("button", button);
        browser.fill(&format!("dialog [name={field}]"), text);
        browser.click(CONFIRM, "");
        browser.find("h1", text);
    }
    browser.click("a", "New test");
    browser.click(".choices a", "24 h a load");
    browser.fill("[name=void_ratio]", "1,1");
    browser.fill("[name=height]", "twenty");
    browser.click(SUBMIT, "Start");
    browser.find(".field:has([name=height][aria-invalid]) .fault", "Give a number");
    browser.fill("[name=height]", "20,5");
    browser.click(SUBMIT, "Start");
    browser.find("h1", "Test 1");
    let test = api.get("/api/v1/tests/1").unwrap();
    assert_eq!(
        (&test["sample"], &test["sheet"]["specimen"]),
        (&json!(1), &json!({"height": "20.5 mm", "void_ratio": 1.1}))
    );
}

/// Taps twice for each load, the second time after the page has had time to change. The page is never reloaded.
fn advance(browser: &Browser, api: &Api, read: impl Fn(i64, f64)) {
    let mut dial = 1.234;
    for (index, (kpa, movement)) in STEPS.into_iter().enumerate() {
        [30, 30, 30].into_iter().for_each(|seconds| read(seconds, dial));
        let taps = [&press()[..], &[json!({"type": "pause", "duration": 400})], &press()].concat();
        browser.gesture("button.big.primary", &format!("Apply {kpa} kPa"), &taps);
        wait_until(api, "/api/v1/tests/1", |test| !test["runs"][0]["tapped"].is_null());
        assert_eq!(browser.count("dialog[open]"), 0);
        let (start, mut last) = (dial, 0);
        for seconds in READ_AT_SECONDS {
            dial = start + movement * (0.1 + 0.9 * degree_of_consolidation(seconds as f64 / 1200.0));
            read(seconds - std::mem::replace(&mut last, seconds), dial);
            if seconds == 900 {
                browser.find(".bench h3", &format!("Stage {} of 8", index + 1));
                browser.find(".bench .values", &format!("{dial:.3}"));
                browser.find(".bench .series .line", "");
            }
        }
    }
    browser.find(".subtitle", "Finished");
    let events = api.get("/api/v1/tests/1/events").unwrap();
    assert_eq!(
        events["items"].as_array().unwrap().iter().filter(|event| event["event"] == "tapped").count(),
        STEPS.len()
    );
}

fn move_line_and_issue(browser: &Browser, api: &Api) {
    let results =
        || wait_until(api, "/api/v1/tests/1", |test| !test["analysis"].is_null())["analysis"]["results"].take();
    browser.go("/tests/1/review");
    browser.find("[data-connection=live]", MARKUP);
    let (automatic, shown) = (results(), browser.text("#headlines"));
    browser.choose("#construction", "virgin");
    let [down, up] = press();
    browser.gesture(".handle", "", &[down, json!({"type": "pointerMove", "origin": "pointer", "x": 0, "y": 25}), up]);
    browser.find(".badge", "Not saved");
    let previewed = browser.text("#headlines");
    assert_ne!(previewed, shown);
    assert_eq!(results(), automatic);
    browser.fill("#editor [name=reason]", "Disturbed");
    browser.click("#editor [type=submit]", "Save");
    browser.click("button", "Sign as checked");
    assert_eq!(browser.text("#headlines"), previewed);
    assert_ne!(results(), automatic);
    browser.click(CONFIRM, "");
    browser.click("button", "Issue the report");
    browser.click(CONFIRM, "");
    browser.find("a[href='/api/v1/reports/1/pdf']", "");

    browser.choose("#construction", "virgin");
    browser.click("#editor button", "Back to automatic");
    browser.fill("dialog [name=reason]", "On second thoughts");
    browser.click(CONFIRM, "");
    browser.find("button", "Sign as checked");
    assert_eq!((results(), browser.text("#headlines")), (automatic, shown));
}

#[test]
#[ignore = "needs Chromium"]
fn every_example_comes_through_its_form_unchanged() {
    let lab = Lab::new(ENGLISH);
    let daemon = lab.start();
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    sign_in(&browser, api, MANAGER);
    let folders = std::fs::read_dir(in_project("examples")).unwrap().map(Result::unwrap);
    for folder in folders.filter(|entry| entry.path().join("sheet.toml").exists()) {
        let name = folder.file_name().into_string().unwrap();
        let id = upload(api, "", &name)["id"].take();
        let sheet = || api.get(&format!("/api/v1/tests/{id}/sheet")).unwrap();
        let before = sheet();
        browser.go(&format!("/tests/{id}/sheet"));
        browser.fill(".panel > .field > [name=reason]", "No change");
        browser.click(SUBMIT, "Save");
        browser.find("h1", &format!("Test {id}"));
        assert_eq!(sheet(), before, "{name}");
        // On a slow page the history follows the rest.
        browser.find(".history li", "");
        assert_eq!(browser.count(".history li"), 1, "{name}");
    }
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_pasted_table_is_filed_and_a_live_page_says_when_it_has_stopped() {
    let lab = Lab::new(ENGLISH);
    let daemon = lab.start();
    let browser = Browser::open(&daemon.api.base);
    sign_in(&browser, &daemon.api, "technician");
    browser.go("/tests/new/sheet?test=cbr");
    importing::paste(&browser, "readings", "penetration", "Penetrasi\tBeban\r\n0\t0\r\n2,54\t1,335\r\n5,08\t1,9\r\n");
    browser.click(SUBMIT, "Save");
    browser.find("[data-connection=live] #headlines", "");
    let table = daemon.api.get("/api/v1/tests/1/sheet").unwrap()["specimen"][0]["readings"].take();
    assert_eq!(
        table,
        json!({"columns": ["penetration (mm)", "load (kN)"], "rows": [[0, 0], [2.54, 1.335], [5.08, 1.9]]})
    );

    browser.evaluate(
        "fetch('/api/v1/session', {method: 'DELETE', headers: {'x-csrf-token': $('main').dataset.csrf}}).then(() => 0)",
        json!([]),
    );
    browser.find("#connection .ended", "Your session has ended");
    sign_in(&browser, &daemon.api, MANAGER);
    browser.find("[data-connection=live]", "");
    assert_eq!(browser.errors(), [""; 0]);
    daemon.stop();
    browser.find("#connection .dropped", "The connection is lost");
}

#[test]
#[ignore = "needs Chromium"]
fn cards_that_are_out_of_sight_get_their_values_too() {
    let line = Line::open().unwrap();
    let rig = |number| {
        let dial = "{ source = \"dials\", field = \"1\", unit = \"mm\" }";
        format!("[[rig]]\nid = \"oed-{number}\"\nkind = \"oedometer\"\nchannel.dial = {dial}\n")
    };
    let lab = Lab::new(&(dial_rig(&line) + &(2..=120).map(rig).collect::<String>() + ENGLISH));
    let daemon = lab.start_connected();
    let browser = Browser::open(&daemon.api.base);
    sign_in(&browser, &daemon.api, MANAGER);
    browser.find("[data-connection=live]", "");
    let is_in_sight = "$('[data-rig=oed-120] header').checkVisibility({contentVisibilityAuto: true})";
    wait_for("the last card to be skipped", || Ok((browser.evaluate(is_in_sight, json!([])) == false).then_some(())))
        .unwrap();
    line.send("01A+0001.234\r").unwrap();
    browser.find("[data-rig=oed-120] .values", "1.234");
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
#[ignore = "needs Chromium and openssl"]
fn eight_windows_side_by_side_stay_live_and_leave_requests_working() {
    for http_keys in ["", "cert_file = \"server.pem\"\nkey_file = \"server.key\""] {
        let (line, lab) = (Line::open().unwrap(), Lab::new(""));
        lab.start().stop();
        certify_server(lab.folder.path(), "authority", "server");
        crate::https::configure(&lab, &(dial_rig(&line) + ENGLISH), http_keys);
        let daemon = lab.start();
        let browser = Browser::open(&daemon.api.base);
        sign_in(&browser, &daemon.api, MANAGER);
        let windows = ["/", "/rigs/oed-1"].repeat(4).into_iter().map(|path| {
            let window = browser.open_window();
            browser.go(path);
            browser.find("[data-connection=live]", "");
            // Turning to a window could wake it, so each notes for itself whether it was ever hidden or cut off.
            let watch = "void setInterval(() => window.lapsed ||= document.hidden || document.body.dataset.connection != 'live', 50)";
            browser.evaluate(watch, json!([]));
            window
        });
        let windows: Vec<_> = windows.collect();
        line.send("01A+0001.234\r").unwrap();
        for window in &windows {
            browser.turn_to(window);
            browser.find("main", "1.234");
            assert_eq!(browser.evaluate("fetch('/api/v1/rigs').then((answer) => answer.status)", json!([])), 200);
            assert_eq!(browser.evaluate("window.lapsed", json!([])), false);
        }
        assert_eq!(browser.errors(), [""; 0]);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn two_daemons_of_one_site_on_one_host_keep_their_sessions_apart() {
    let labs = [Lab::new(ENGLISH), Lab::new(ENGLISH)];
    let daemons = labs.each_ref().map(Lab::start);
    let browser = Browser::open(&daemons[0].api.base);
    sign_in(&browser, &daemons[0].api, MANAGER);
    sign_in(&browser, &daemons[1].api, "technician");
    let user_at = |index: usize| {
        browser.go_to(&format!("{}/healthz", daemons[index].api.base));
        browser.evaluate(
            "fetch('/api/v1/session').then((answer) => answer.json()).then((session) => session.user?.name)",
            json!([]),
        )
    };
    assert_eq!([user_at(0), user_at(1)], [MANAGER, "technician"]);
    browser.go("/tests");
    let sign_out = "fetch('/api/v1/session', {method: 'DELETE', headers: {'x-csrf-token': $('main').dataset.csrf}})";
    assert_eq!(browser.evaluate(&format!("{sign_out}.then((answer) => answer.status)"), json!([])), 204);
    assert_eq!([user_at(0), user_at(1)], [Json::Null, json!("technician")]);
}
