//! The manual's examples, given to the real program. `src/tests.rs` parses its command lines.

mod excerpts;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use toml::{Table, Value};

use self::excerpts::{Excerpt, assert_sound};
use crate::servers::tls::certify_server;
use crate::support::{Lab, in_project, lempung};

type Outcome = Result<(), String>;

/// What a part of a configuration is laid over.
const LABORATORY: &str = r#"
mqtt.url = "mqtt://127.0.0.1:1883"
source = [{ id = "dials", serial = "/dev/lempung-test", format = "mitutoyo" }]
rig = [{ id = "oed-1", kind = "oedometer", channel.dial = { source = "dials", field = "1", unit = "mm" } }]
"#;
const CBR: &str = "examples/cbr-soaked-bojonegoro";
const CONSOLIDATION: &str = "examples/consolidation-simulated";

#[test]
fn every_link_within_the_project_leads_somewhere() {
    let all = excerpts::all();
    let anchor_of = |heading: &Excerpt| {
        heading.text.to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    assert_sound(all.iter().filter(|each| each.kind == "link" && !each.text.contains("://")), |link| {
        let (path, anchor) = link.text.split_once('#').unwrap_or((&link.text, ""));
        let target = if path.is_empty() { link.page.clone() } else { link.page.with_file_name(path) };
        let target = target.canonicalize().map_err(|error| error.to_string())?;
        let mut headings =
            all.iter().filter(|each| each.kind == "heading" && each.page.canonicalize().unwrap() == target);
        let is_found = anchor.is_empty() || headings.any(|heading| anchor_of(heading) == anchor);
        is_found.then_some(()).ok_or("that page has no such heading".to_owned())
    });
}

#[test]
#[ignore = "needs openssl"]
fn every_block_is_accepted_by_what_reads_it() {
    let blocks = excerpts::all();
    let blocks = blocks.iter().filter(|each| !["link", "heading", "inline"].contains(&&*each.kind));
    assert_sound(blocks, |block| check(&block.kind, &block.text));
}

#[test]
#[ignore = "needs openssl"]
fn a_wrong_or_unknown_block_is_noticed() {
    for (language, text) in [
        ("toml", "[http]\nlisten_on = \"127.0.0.1:80\""),
        ("toml", "[[rig.calibration]]\nchannel = \"load\"\nvalid_from = 2026-01-05\nslope = 1"),
        ("toml", "[specimen]\nheight = \"20 kPa\""),
        ("toml", "[report]\ntitel = { id = \"Sertifikat\" }"),
        ("csv", "step,pressure (kPa),time (min),dial (mm)\n1,25,0,O.5"),
        ("json", r#"{"sheet": {"test": "consolidation"}, "runs": [{"rig": "oed-1", "stage": []}]}"#),
        ("typst", "#no-such-function()"),
        ("sh", "for sheet in *; do"),
        ("text", "[http]\nlisten = \"127.0.0.1:80\""),
        ("yaml", "a: 1"),
    ] {
        assert!(check(language, text).is_err(), "{text}");
    }
}

#[test]
#[ignore = "needs openssl"]
fn the_configurations_in_deploy_are_valid() {
    for path in ["deploy/debian/rigs.toml", "deploy/compose/config/rigs.toml"] {
        check_configuration(fs::read_to_string(in_project(path)).unwrap().parse().unwrap()).unwrap();
    }
}

fn check(language: &str, text: &str) -> Outcome {
    match language {
        "toml" => check_toml(text),
        "csv" => check_table(text),
        "json" => check_json(text),
        "typst" => check_report("cbr.typ", text),
        "sh" => succeeds(Command::new("bash").args(["-n", "-c", text])),
        "text" if text.parse::<Table>().is_ok() => Err("this is TOML; mark it so, and it is checked".to_owned()),
        // Output, a drawing or a command line.
        "text" => Ok(()),
        _ => Err(format!("nothing checks {language}; add that here")),
    }
}

fn succeeds(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    output.status.success().then_some(()).ok_or_else(|| String::from_utf8_lossy(&output.stderr).into_owned())
}

/// Each reader refuses a key that it does not know, so none accepts what is meant for another.
fn check_toml(text: &str) -> Outcome {
    let part: Table = text.parse().map_err(|error| format!("{error}"))?;
    if lempung_sheet::layouts::Layout::parse("layout.toml", text.as_bytes()).is_ok_and(|layout| layout.check().is_ok())
    {
        return Ok(());
    }
    let Err(as_configuration) = check_configuration(part.clone()) else { return Ok(()) };
    let Err(as_consolidation) = check_sheet(CONSOLIDATION, part.clone()) else { return Ok(()) };
    let Err(as_cbr) = check_sheet(CBR, part.clone()) else { return Ok(()) };
    if !replaces_labels(&part) {
        return Err(format!("it is no label, nor else:\n{as_configuration}{as_consolidation}{as_cbr}"));
    }
    check_report("labels/ours.toml", text)
}

fn files_in(folder: &str) -> impl Iterator<Item = (PathBuf, String)> {
    let paths = fs::read_dir(in_project(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.file_name().unwrap().into(), fs::read_to_string(path).unwrap()))
}

fn replaces_labels(part: &Table) -> bool {
    let files: Vec<Table> = files_in("templates/labels").map(|(_, text)| text.parse().unwrap()).collect();
    let exists = |group, key| files.iter().any(|file| file.get(group).and_then(|labels| labels.get(key)).is_some());
    part.iter()
        .all(|(group, labels)| labels.as_table().is_some_and(|labels| labels.keys().all(|key| exists(group, key))))
}

fn lay_over(base: &mut Value, part: Value) {
    match (base, part) {
        (Value::Table(base), Value::Table(part)) => {
            for (key, value) in part {
                lay_over(base.entry(key).or_insert(false.into()), value);
            }
        }
        // `[[rig.calibration]]` belongs to the rig above it.
        (Value::Array(base), part @ Value::Table(_)) => lay_over(base.last_mut().unwrap(), part),
        (Value::Array(base), Value::Array(part)) => {
            base.retain(|old| part.iter().all(|new| new.get("id") != old.get("id")));
            base.extend(part);
        }
        (base, part) => *base = part,
    }
}

fn write_laid_over(path: &Path, base: &str, part: Table) {
    let mut whole = Value::Table(base.parse().unwrap());
    lay_over(&mut whole, part.into());
    fs::write(path, whole.as_table().unwrap().to_string()).unwrap();
}

/// The files and variables that the manual names have stand-ins.
fn check_configuration(part: Table) -> Outcome {
    let lab = Lab::new("");
    let folder = lab.folder.path();
    for secret in ["mail-password", "mqtt-password", "telegram-token", "influx-token"] {
        fs::write(folder.join(secret), "secret").unwrap();
    }
    fs::copy(in_project("docs/images/report.png"), folder.join("logo.png")).unwrap();
    fs::create_dir(folder.join("our-templates")).unwrap();
    certify_server(folder, "authority", "dashboard");
    write_laid_over(&lab.config_path(), LABORATORY, part);
    succeeds(lab.command("check").envs([("INFLUX_TOKEN", "secret"), ("MQTT_PASSWORD", "secret")]))
}

/// A part is laid over the example's sheet. A whole sheet takes only its tables.
fn check_sheet(example: &str, part: Table) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let dial = if part.contains_key("scale") { "dial (div)" } else { "dial (mm)" };
    for (name, text) in files_in(example) {
        fs::write(folder.path().join(name), text.replace("dial (mm)", dial)).unwrap();
    }
    let sheet = folder.path().join("sheet.toml");
    let base = if part.contains_key("test") { String::new() } else { fs::read_to_string(&sheet).unwrap() };
    write_laid_over(&sheet, &base, part);
    succeeds(lempung().arg("analyze").arg(sheet))
}

/// A whole sheet, or the readings of a consolidation test.
fn check_table(text: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let scale = if text.contains("(div)") { "scale.dial = \"0.01 mm/div\"" } else { "" };
    let sheet = format!("test = \"consolidation\"\ndial = \"falls\"\nspecimen.readings = \"table.csv\"\n{scale}");
    fs::write(folder.path().join("sheet.toml"), sheet).unwrap();
    fs::write(folder.path().join("table.csv"), text).unwrap();
    let name = if text.starts_with("test,") { "table.csv" } else { "sheet.toml" };
    succeeds(lempung().arg("analyze").arg(folder.path().join(name)))
}

/// A new test is sent to a daemon. What the daemon itself sends need only be well formed.
fn check_json(text: &str) -> Outcome {
    let json: serde_json::Value = serde_json::from_str(text).map_err(|error| error.to_string())?;
    if json.get("sheet").is_none() {
        return Ok(());
    }
    let lab = Lab::new(&LABORATORY.replace("mqtt.url", "# mqtt.url"));
    lab.start().api.post("/api/v1/tests", &json).map(drop).map_err(|error| error.to_string())
}

/// Makes a report with `text` as one of the laboratory's own template files.
fn check_report(name: &str, text: &str) -> Outcome {
    let lab = Lab::new("[lab]\ntemplates = \"ours\"");
    let folder = lab.folder.path();
    fs::create_dir_all(folder.join("ours/labels")).unwrap();
    fs::write(folder.join("ours").join(name), text).unwrap();
    let sheet = in_project(CBR).join("sheet.toml");
    succeeds(lab.command("report").arg(sheet).arg("--output").arg(folder.join("report.pdf")))
}
