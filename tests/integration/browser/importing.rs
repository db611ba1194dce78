//! Pasting cells, and mapping a workbook.

use serde_json::{Value as Json, json};

use super::driver::Browser;
use super::{ENGLISH, MARKUP, SUBMIT, sign_in};
use crate::importing::tins;
use crate::support::Lab;

/// Pastes into the first row of the table, under the column `key`.
pub fn paste(browser: &Browser, table: &str, key: &str, text: &str) {
    let script = "(([table, key, text]) => {
        const head = $(`[data-table=${table}] [data-column='${key}']`);
        const clipboardData = new DataTransfer();
        clipboardData.setData('text/plain', text);
        const cell = head.closest('table').tBodies[0].rows[0].cells[head.cellIndex].firstChild;
        cell.dispatchEvent(new ClipboardEvent('paste', {clipboardData, bubbles: true, cancelable: true}));
    })(arguments)";
    browser.evaluate(script, json!([table, key, text]));
    browser.find("main form:not([aria-busy]) .pasted", "");
}

/// A column's unit and division, and its cells down to the last that is filled.
fn column(browser: &Browser, table: &str, key: &str) -> Json {
    let script = "(([table, key]) => {
        const head = $(`[data-table=${table}] [data-column='${key}']`);
        const cells = [...head.closest('table').tBodies[0].rows].map((row) => row.cells[head.cellIndex].firstChild);
        return [...head.querySelectorAll('select, input'), ...cells].map((field) => field.value).join(' ').trim();
    })(arguments)";
    browser.evaluate(script, json!([table, key]))
}

#[test]
#[ignore = "needs Chromium"]
fn a_paste_keeps_its_headings_and_units_and_can_be_undone() {
    let lab = Lab::new(ENGLISH);
    let daemon = lab.start();
    let browser = Browser::open(&daemon.api.base);
    sign_in(&browser, &daemon.api, "technician");
    browser.go("/tests/new/sheet?test=consolidation");
    let readings = |key| column(&browser, "readings", key);
    let text = "Pembacaan arloji (0,01 mm)\tTekanan (kg/cm²)\tWaktu (menit)\tSuhu (°C)\r\n\
        500\t0,5\t0\t27\r\n480\t\t1440\t28\r\n480\t1\t0\t27\r\n450\t\t1440\t27\r\n";
    paste(&browser, "readings", "step", text);
    assert_eq!([readings("pressure"), readings("dial")], ["kg/cm² 0.5 0.5 1 1", "mm 0.01 500 480 480 450"]);
    browser.find(".pasted .warning", "Suhu");

    // A column that has numbers keeps its unit, and an empty cell keeps its place.
    paste(&browser, "readings", "step", "time (h)\r\n0\r\n\r\n0\r\n12\r\n");
    assert_eq!(readings("time"), "min 0 - 0 720");
    paste(&browser, "readings", "time", &format!("0\t1\r\n{MARKUP}\t2\r\n3\t4"));
    browser.find(".pasted", "Nothing was pasted");
    browser.click(".pasted button", "Undo");
    assert_eq!(readings("time"), "min 0 1440 0 1440");
    browser.click(".pasted button", "Undo");
    assert_eq!([readings("pressure"), readings("dial")], ["kPa", "mm"]);

    paste(&browser, "readings", "step", text);
    browser.click(SUBMIT, "Save");
    browser.find("[data-connection=live] #headlines", "");
    let table = daemon.api.get("/api/v1/tests/1/sheet").unwrap()["specimen"]["readings"].take();
    let pressure = table["columns"].as_array().unwrap().iter().position(|heading| heading == "pressure (kPa)").unwrap();
    assert!((table["rows"][3][pressure].as_f64().unwrap() - 98.0665).abs() < 1e-9, "{table}");

    browser.go("/tests/new/sheet?test=grading");
    paste(&browser, "sieves", "opening", "Bukaan (mm)\tLolos (%)\r\n4.750\t100\r\n2.000\t80\r\n");
    browser.click(".pasted button", "The point");
    browser.find(".pasted", "How the paste was read");
    assert_eq!(
        ["opening", "retained", "passing"].map(|key| column(&browser, "sieves", key)),
        ["mm  4.75 2", "g", "% 100 80"]
    );
    assert_eq!(browser.errors(), [""; 0]);
}

#[test]
#[ignore = "needs Chromium"]
fn a_workbook_is_mapped_and_the_next_comes_in_without_questions() {
    let lab = Lab::new(ENGLISH);
    let daemon = lab.start();
    let (api, browser) = (&daemon.api, Browser::open(&daemon.api.base));
    sign_in(&browser, api, "technician");
    let choose = |files: &[(&str, Vec<u8>)]| {
        let save = |(name, bytes): &(&str, Vec<u8>)| {
            std::fs::write(lab.folder.path().join(name), bytes).unwrap();
            lab.folder.path().join(name).display().to_string()
        };
        browser.go("/tests/new");
        browser.fill("[type=file]", &files.iter().map(save).collect::<Vec<_>>().join("\n"));
    };
    choose(&[("first.xlsx", tins("Ngawi", &[8.0, 8.2]))]);
    browser.click("#uploaded button", "Map the cells");
    browser.choose("#draft [name=test]", "water-content");
    browser.find("#draft [name=test] [selected][value=water-content]", "");
    browser.click("#draft button", "+ Table");
    browser.find("#table-0-cells", "");
    browser.choose("[data-list=table] [name=key]", "readings");
    browser.choose("[data-list=table] [name=across]", "true");
    browser.find("[name=across] [selected][value=true]", "");
    for part in ["#table-0-cells", "#cells [title=C5]", "#cells [title=D7]"] {
        browser.click(part, "");
    }
    for (row, field) in [(5, "tin"), (6, "wet"), (7, "dry")] {
        browser.choose(&format!("[data-line='{row}'] [name=field]"), field);
        browser.fill(&format!("#table-0-{row}-unit"), "g\t");
    }
    browser.find("#result .headlines", "40.5");
    browser.find("#cells .is-unused[title=C8]", "40");
    browser.fill("#layout-name", MARKUP);
    browser.click("#mapping button", "Save the layout");
    browser.find("#uploaded summary", MARKUP);
    assert_eq!(api.get("/api/v1/tests").unwrap()["items"], json!([]));
    browser.click("#uploaded button", "File (new tests: 1)");
    browser.find("#headlines", "40.5");

    choose(&[("second.xlsx", tins("Demak", &[6.0, 6.0, 6.0])), ("notes.csv", b"one,two\n".to_vec())]);
    browser.find("#uploaded .file[open]", "notes.csv");
    browser.click("#uploaded button", "File (new tests: 1)");
    browser.click("#uploaded summary a", "Test 2");
    browser.find("#headlines", "30.0");
    assert_eq!(api.get("/api/v1/tests/2/sheet").unwrap()["sample"]["location"], "Demak");

    browser.go("/layouts");
    browser.click("main button", "Stop using it");
    browser.find("main button", "Use it again");
    choose(&[("third.xlsx", tins("Blora", &[7.0]))]);
    browser.find("#uploaded summary", "Not read");
    assert_eq!(browser.errors(), [""; 0]);
}
