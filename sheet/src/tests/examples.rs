//! Every sheet in `examples/` is held to two things: the independent values in its folder's `expect.toml`, and the
//! results recorded beside it, which may change only with its kind's method revision.

use std::fs;
use std::path::{Path, PathBuf};

use lempung_soil::analysis::to_json;
use lempung_soil::kind::KINDS;
use lempung_soil::unit::Dimension;
use lempung_soil::{Sheet, analyze};
use serde_json::{Value as Json, json};

const EXPECT: &str = "expect.toml";
const RECORD_COMMAND: &str = "LEMPUNG_RECORD=1 cargo test -p lempung-sheet examples";
/// Results have twelve figures, and mathematics libraries differ in the last few.
const RELATIVE_TOLERANCE: f64 = 1e-9;
/// What is left of a zero after rounding errors. Only a permeability is ever truly so small.
const NEGLIGIBLE: f64 = 1e-10;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path)
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn examples() -> Vec<(PathBuf, Sheet)> {
    let mut examples = Vec::new();
    for folder in entries(&in_project("examples")).filter(|path| path.is_dir()) {
        let is_sheet = |file: &PathBuf| file.extension().is_some_and(|end| end == "toml") && !file.ends_with(EXPECT);
        let files: Vec<_> = entries(&folder).filter(is_sheet).collect();
        assert!(!files.is_empty(), "{} has no sheet", folder.display());
        examples.extend(files.into_iter().map(|file| (file.clone(), crate::read_file(&file).unwrap())));
    }
    examples
}

#[test]
fn every_kind_has_an_example() {
    let examples = examples();
    for &kind in KINDS {
        assert!(examples.iter().any(|(_, sheet)| sheet.kind == kind), "no example of {}", kind.id);
    }
}

#[test]
fn every_example_gives_its_expected_values() {
    for (file, sheet) in examples() {
        let (name, shown) = (file.file_name().unwrap().to_str().unwrap(), file.display());
        let expect = fs::read_to_string(file.with_file_name(EXPECT));
        let expect: Json = toml::from_str(&expect.unwrap_or_else(|_| panic!("{shown} has no {EXPECT}"))).unwrap();
        let wanted = if name == "sheet.toml" { &expect["results"] } else { &expect["results_of"][name] };
        let wanted = wanted.as_object().filter(|values| !values.is_empty());
        let results = to_json(&analyze(&sheet).results);
        for (path, wanted) in wanted.unwrap_or_else(|| panic!("{EXPECT} expects nothing of {shown}")) {
            let found = results.pointer(&format!("/{path}")).unwrap_or(&Json::Null);
            let agrees = match wanted {
                Json::Array(range) => (range[0].as_f64()..=range[1].as_f64()).contains(&found.as_f64()),
                text => text == found,
            };
            assert!(agrees, "{shown}: {path} is {found}, not {wanted}");
        }
    }
}

#[test]
fn results_change_only_with_the_method_revision() {
    let is_recording = std::env::var_os("LEMPUNG_RECORD").is_some();
    let mut faults = Vec::new();
    for (sheet_file, sheet) in examples() {
        let analysis = analyze(&sheet);
        let codes: Vec<_> = analysis.findings.iter().map(|finding| finding.code.name).collect();
        let now =
            json!({"method_revision": sheet.kind.revision, "findings": codes, "results": to_json(&analysis.results)});
        let file = sheet_file.with_extension("recorded.json");
        let recorded = file.exists().then(|| serde_json::from_slice(&fs::read(&file).unwrap()).unwrap());
        match needs_recording(recorded.as_ref(), &now) {
            Ok(false) => {}
            Ok(true) if is_recording => fs::write(&file, format!("{now:#}\n")).unwrap(),
            Ok(true) => faults.push(format!("{} is missing or out of date; run `{RECORD_COMMAND}`", file.display())),
            Err(fault) => faults.push(format!("{} ({}): {fault}", file.display(), sheet.kind.id)),
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

/// An error if `now` may not replace what is recorded.
fn needs_recording(recorded: Option<&Json>, now: &Json) -> Result<bool, String> {
    let Some(recorded) = recorded else { return Ok(true) };
    let [before, after] = [recorded, now].map(|json| json["method_revision"].as_u64().unwrap());
    if after > before {
        return Ok(true);
    }
    difference("", recorded, now).map_or(Ok(false), |change| {
        Err(format!("{change}. Undo that, or raise the kind's `revision` above {before} and add to CHANGELOG.md"))
    })
}

/// The first one.
fn difference(path: &str, before: &Json, after: &Json) -> Option<String> {
    let is_same = match (before, after) {
        (Json::Object(old), Json::Object(new)) => {
            let mut keys = old.keys().chain(new.keys());
            return keys.find_map(|key| difference(&format!("{path}/{key}"), &before[key], &after[key]));
        }
        (Json::Array(old), Json::Array(new)) => {
            let mut indices = 0..old.len().max(new.len());
            return indices.find_map(|index| difference(&format!("{path}/{index}"), &before[index], &after[index]));
        }
        (Json::Number(old), Json::Number(new)) => {
            let (old, new) = (old.as_f64().unwrap(), new.as_f64().unwrap());
            let floor = if Dimension::of_key(path).1 == Dimension::Conductivity { 0.0 } else { NEGLIGIBLE };
            (old - new).abs() <= floor.max(RELATIVE_TOLERANCE * old.abs())
        }
        _ => before == after,
    };
    (!is_same).then(|| format!("{path} was {before} and is now {after}"))
}

#[test]
fn changed_results_are_recorded_only_under_a_higher_revision() {
    let record = |revision: u32, k: f64, codes: &[&str]| json!({"method_revision": revision, "findings": codes, "results": {"steps": [{"k_m_per_s": k}]}});
    let verdict = |now: Json| needs_recording(Some(&record(2, 1e-11, &[])), &now).ok();
    assert_eq!(verdict(record(2, 1.000_000_000_01e-11, &[])), Some(false));
    assert_eq!(verdict(record(2, 1.001e-11, &[])), None);
    assert_eq!(verdict(record(2, 1e-11, &["trials-disagree"])), None);
    assert_eq!(verdict(record(1, 1e-11, &[])), None);
    assert_eq!(verdict(record(3, 2e-11, &[])), Some(true));
}

#[test]
fn the_changelog_explains_every_method_revision() {
    let changelog = fs::read_to_string(in_project("CHANGELOG.md")).unwrap();
    let entries: Vec<_> =
        changelog.split("\n- ").map(|entry| entry.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for kind in KINDS {
        assert!(kind.revision >= 1, "{}", kind.id);
        for revision in 2..=kind.revision {
            let (name, number) = (format!("`{}`", kind.id), format!("revision {revision}"));
            let is_it = |entry: &String| {
                let mut rests = entry.split(&number).skip(1);
                entry.contains(&name) && rests.any(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
            };
            assert!(entries.iter().any(is_it), "CHANGELOG.md needs an entry like \"- {name}, {number}: what changed\"");
        }
    }
}
