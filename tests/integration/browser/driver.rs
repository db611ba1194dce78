//! Just enough WebDriver to use a page as a person does, in headless Chromium.

use std::process::{Child, Command, Stdio};

use serde_json::{Value as Json, json};

use crate::broker::free_port;
use crate::wire::wait_for;

const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";

pub struct Browser {
    driver: Child,
    agent: ureq::Agent,
    session: String,
    base: String,
}

impl Browser {
    /// Needs `chromedriver` on the path. `base` is the daemon's address.
    pub fn open(base: &str) -> Self {
        let port = free_port().unwrap();
        let driver = Command::new("chromedriver").arg(format!("--port={port}")).stdout(Stdio::null()).spawn().unwrap();
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        let mut browser = Self { driver, agent, session: format!("http://127.0.0.1:{port}"), base: base.to_owned() };
        wait_for("chromedriver", || Ok(browser.agent.get(format!("{}/status", browser.session)).call().ok())).unwrap();
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--no-proxy-server",
            "--window-size=1440,1100",
        ];
        // Chromium's sandbox does not start as root.
        let is_root = std::os::unix::fs::MetadataExt::uid(&tempfile::tempfile().unwrap().metadata().unwrap()) == 0;
        flags.extend(is_root.then_some("--no-sandbox"));
        let wanted = json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "SEVERE"}, "acceptInsecureCerts": true, "timeouts": {"pageLoad": 60_000}});
        let started = browser.post("session", json!({"capabilities": {"alwaysMatch": wanted}})).unwrap();
        browser.session += &format!("/session/{}", started["sessionId"].as_str().unwrap());
        browser
    }

    fn post(&self, command: &str, body: Json) -> Result<Json, Json> {
        let mut response = self.agent.post(format!("{}/{command}", self.session)).send_json(body).unwrap();
        let value = response.body_mut().read_json::<Json>().unwrap()["value"].take();
        if response.status().is_success() { Ok(value) } else { Err(value) }
    }

    pub fn go(&self, path: &str) {
        self.go_to(&format!("{}{path}", self.base));
    }

    pub fn go_to(&self, url: &str) {
        self.post("url", json!({"url": url})).unwrap();
    }

    /// Opens a window beside the others, turns to it, and gives its handle.
    pub fn open_window(&self) -> Json {
        let handle = self.post("window/new", json!({"type": "window"})).unwrap()["handle"].take();
        self.turn_to(&handle);
        handle
    }

    /// Gives the page this many pixels, as a phone's screen would.
    pub fn resize(&self, width: u32, height: u32) {
        let params = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.post("goog/cdp/execute", json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": params})).unwrap();
    }

    pub fn turn_to(&self, window: &Json) {
        self.post("window", json!({"handle": window})).unwrap();
    }

    /// The value of a script's expression, in which `$` finds an element and `arguments` are `values`.
    pub fn evaluate(&self, expression: &str, values: Json) -> Json {
        let script = format!("const $ = (selector) => document.querySelector(selector); return {expression}");
        self.post("execute/sync", json!({"script": script, "args": values})).unwrap_or_else(|error| panic!("{error}"))
    }

    /// Waits for an element that is in view, ready for a tap, and has `words` in it.
    pub fn find(&self, selector: &str, words: &str) -> Json {
        self.with_found(selector, words, "return found")
    }

    /// Runs `script` on the element, as `found`, in the same moment as it is found.
    fn with_found(&self, selector: &str, words: &str, script: &str) -> Json {
        let search = "const found = [...document.querySelectorAll(arguments[0])]
            .find((each) => (each.closest('select') ?? each).checkVisibility() && !each.ariaDisabled && each.textContent.includes(arguments[1]))";
        let script = format!("{search}; if (found) {{ {script} }}");
        let ask = || self.post("execute/sync", json!({"script": script, "args": [selector, words]}));
        wait_for(&format!("\"{words}\" in {selector}"), || Ok(ask().ok().filter(|found| !found.is_null())))
            .unwrap_or_else(|error| panic!("{error}: {} {:?}", self.text("body"), self.errors()))
    }

    pub fn text(&self, selector: &str) -> String {
        self.evaluate("$(arguments[0]).innerText", json!([selector])).as_str().unwrap().to_owned()
    }

    pub fn count(&self, selector: &str) -> u64 {
        self.evaluate("document.querySelectorAll(arguments[0]).length", json!([selector])).as_u64().unwrap()
    }

    /// A live page may replace an element between finding and using it, and it is then found again.
    fn on_element(&self, (selector, words): (&str, &str), command: &str, body: &Json) {
        wait_for(selector, || {
            let id = self.find(selector, words)[ELEMENT].as_str().unwrap().to_owned();
            match self.post(&format!("element/{id}/{command}"), body.clone()) {
                Err(error) if error["error"] == "stale element reference" => Ok(None),
                outcome => Ok(Some(outcome.unwrap())),
            }
        })
        .unwrap();
    }

    pub fn click(&self, selector: &str, words: &str) {
        self.on_element((selector, words), "click", &json!({}));
    }

    pub fn choose(&self, selector: &str, value: &str) {
        self.click(&format!("{selector} option[value='{value}']"), "");
    }

    pub fn fill(&self, selector: &str, text: &str) {
        self.on_element((selector, ""), "clear", &json!({}));
        self.on_element((selector, ""), "value", &json!({"text": text}));
    }

    /// Puts the mouse on an element and goes through `steps` from there. It aims at the place, since a live page may
    /// put a new element there at any moment.
    pub fn gesture(&self, selector: &str, words: &str, steps: &[Json]) {
        let aim = "found.scrollIntoView({block: 'center', behavior: 'instant'});
            const {x, y, width, height} = found.getBoundingClientRect();
            return {type: 'pointerMove', x: Math.round(x + width / 2), y: Math.round(y + height / 2)}";
        self.point(&[&[self.with_found(selector, words, aim)], steps].concat());
    }

    pub fn point(&self, actions: &[Json]) {
        self.post("actions", json!({"actions": [{"type": "pointer", "id": "mouse", "actions": actions}]})).unwrap();
    }

    /// The console's errors since this was last asked. They include requests that failed or broke the content policy.
    pub fn errors(&self) -> Vec<String> {
        let entries = self.post("se/log", json!({"type": "browser"})).unwrap();
        entries.as_array().unwrap().iter().map(|entry| entry["message"].as_str().unwrap().to_owned()).collect()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.agent.delete(&self.session).call().ok();
        self.driver.kill().ok();
        self.driver.wait().ok();
    }
}
