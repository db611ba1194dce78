//! What each release stored and answered, opened with today's code. `tests/releases/keep.py` adds a release.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use lempung_daemon::Clock;
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};

use crate::api::Api;
use crate::support::{Embedded, Lab, in_project, lempung, output_of, text_of_pdf, wait_until};

#[expect(unused_imports, reason = "each line only has to compile")]
#[allow(deprecated)]
mod exports {
    include!("../releases/exports.rs");
}

/// These tell of the present, or grow with the software, so only their keys must stay.
const CHANGING: [&str; 6] = ["rigs", "rigs/oed-2", "alerts?all=true", "kinds", "programmes", "verification"];

fn releases() -> Vec<PathBuf> {
    let entries = fs::read_dir(in_project("tests/releases")).unwrap().map(|entry| entry.unwrap().path());
    let releases: Vec<_> = entries.filter(|path| path.is_dir() && !path.ends_with("__pycache__")).collect();
    assert!(!releases.is_empty());
    releases
}

pub fn read_json(path: &Path) -> Json {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// A copy of a release's laboratory, running at the time when it was stopped.
pub struct Upgraded {
    pub daemon: Embedded,
    pub lab: Lab,
    facts: Json,
}

impl Upgraded {
    pub fn from(release: &Path) -> Self {
        let facts = read_json(&release.join("facts.json"));
        let lab = Lab::with_token(facts["token"].as_str().unwrap());
        copy_folder(release, lab.folder.path());
        let daemon = lab.start_on(&Clock::controlled(facts["at"].as_str().unwrap().parse().unwrap()));
        Self { daemon, lab, facts }
    }
}

/// Where `now` lacks a key of `then` or, if `has_values`, holds another value. It may have more keys.
fn losses(path: &str, then: &Json, now: &Json, has_values: bool) -> Vec<String> {
    match (then, now) {
        (Json::Object(then), Json::Object(now)) => then
            .iter()
            .flat_map(|(key, then)| match now.get(key) {
                Some(now) => losses(&format!("{path}/{key}"), then, now, has_values),
                None => vec![format!("{path}/{key} is gone")],
            })
            .collect(),
        (Json::Array(then), Json::Array(now)) if has_values && then.len() == now.len() => {
            let pairs = then.iter().zip(now).enumerate();
            pairs.flat_map(|(index, (then, now))| losses(&format!("{path}/{index}"), then, now, true)).collect()
        }
        (Json::Array(then), Json::Array(now)) if !has_values => {
            let nearest =
                |then| now.iter().map(|now| losses(&format!("{path}/*"), then, now, false)).min_by_key(Vec::len);
            then.iter().flat_map(|then| nearest(then).unwrap_or_else(|| vec![format!("{path} is empty")])).collect()
        }
        _ if then == now || !has_values && !then.is_object() && !then.is_array() => Vec::new(),
        _ => vec![format!("{path} was {then}, and is {now}")],
    }
}

fn losses_of_reply(api: &Api, path: &str, mut then: Json) -> Vec<String> {
    let is_test = then.get("analysis").is_some();
    let now = wait_until(api, path, |now| !is_test || now["analysis"].is_object());
    let mut lost = Vec::new();
    // A later method may give other results and findings, but never for a test that has been issued.
    if is_test && then["report"]["status"] != "issued" {
        let mut analysis = then.as_object_mut().unwrap().remove("analysis").unwrap();
        analysis["findings"] = json!([]);
        lost = losses(&format!("{path}/analysis"), &analysis, &now["analysis"], false);
    }
    let has_values = !CHANGING.contains(&path.trim_start_matches("/api/v1/"));
    [lost, losses(path, &then, &now, has_values)].concat()
}

#[test]
fn a_lost_key_or_a_changed_value_is_noticed() {
    let then = json!({"items": [{"id": 1, "cv": 2.0}]});
    assert!(losses("", &then, &json!({"items": [{"id": 1, "cv": 2.0, "more": 3}]}), true).is_empty());
    assert_eq!(losses("", &then, &json!({"items": [{"id": 1, "cv": 2.1}]}), true), ["/items/0/cv was 2.0, and is 2.1"]);
    assert_eq!(losses("", &then, &json!({"items": [{"id": 5}]}), false), ["/items/*/cv is gone"]);
}

#[test]
fn a_released_laboratory_opens_whole() {
    for release in releases() {
        let upgraded = Upgraded::from(&release);
        let (api, facts) = (&upgraded.daemon.api, &upgraded.facts);
        let Json::Object(replies) = read_json(&release.join("replies.json")) else { panic!("{release:?}") };
        let lost: Vec<_> = replies.into_iter().flat_map(|(path, then)| losses_of_reply(api, &path, then)).collect();
        assert!(lost.is_empty(), "{release:?}: {lost:#?}");

        assert!(api.bytes("/api/v1/export").unwrap() == fs::read(release.join("readings.csv")).unwrap());
        for (path, digest) in facts["files"].as_object().unwrap() {
            assert_eq!(hex::encode(Sha256::digest(api.bytes(path).unwrap())), *digest, "{path}");
        }
        let operations = &api.get("/api/v1/openapi.json").unwrap()["paths"];
        for (method, path) in
            facts["routes"].as_array().unwrap().iter().flat_map(|route| route.as_str()?.split_once(' '))
        {
            assert!(operations[path][method].is_object(), "{method} {path} is gone");
        }
        for name in ["manager", "teknisi", "auditor"] {
            api.post("/api/v1/session", &json!({"name": name, "password": facts["password"]})).unwrap();
        }
        assert!(output_of(&mut upgraded.lab.command("verify")).contains("the journal is intact"));
    }
}

#[test]
fn a_released_bundle_verifies_and_is_made_again_with_the_same_files() {
    let files_of = |bytes: Vec<u8>| {
        let mut zip = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
        let checksum = |index| zip.by_index(index).ok().map(|file| (file.name_raw().to_vec(), file.crc32()));
        (0..).map_while(checksum).collect::<BTreeSet<_>>()
    };
    for release in releases() {
        let upgraded = Upgraded::from(&release);
        let key = output_of(&mut upgraded.lab.command("public-key"));
        for report in [3, 4] {
            let path = release.join(format!("bundle-{report}.zip"));
            let said = output_of(lempung().arg("verify").arg(&path).args(["--key", &key]));
            assert!(said.contains("Authentic: yes") && said.contains("the bundle is intact"), "{said}");
            let again = upgraded.daemon.api.bytes(&format!("/api/v1/reports/{report}/bundle")).unwrap();
            assert!(files_of(again) == files_of(fs::read(path).unwrap()));
        }
    }
}

#[test]
fn what_a_release_issued_is_exported_and_shown_as_issued_until_it_is_revised() {
    /// The live consolidation test, whose second report stands.
    const TEST: &str = "/api/v1/tests/3";
    for release in releases() {
        let (upgraded, replies) = (Upgraded::from(&release), read_json(&release.join("replies.json")));
        let api = &upgraded.daemon.api;
        let listed = wait_until(api, "/api/v1/reports/outdated", |list| list["tests_left"] == 0);
        for outdated in listed["items"].as_array().unwrap() {
            let issued = &replies[format!("/api/v1/tests/{}", outdated["report"]["test"])]["analysis"]["results"];
            for difference in outdated["differences"].as_array().unwrap() {
                let pointer = format!("/{}", difference["path"].as_str().unwrap());
                assert_eq!(issued.pointer(&pointer), Some(&difference["issued"]));
            }
        }
        let text = |path: &str| String::from_utf8(api.bytes(path).unwrap()).unwrap();
        let (then, now) = (fs::read_to_string(release.join("project.ags")).unwrap(), text("/api/v1/projects/1/ags"));
        for group in ["LPDN", "CONS", "TRIT"] {
            assert_eq!(numbers_in(&now, group), numbers_in(&then, group), "{group}");
        }
        let mut bundle = zip::ZipArchive::new(fs::File::open(release.join("bundle-3.zip")).unwrap()).unwrap();
        let printed: Json = serde_json::from_reader(bundle.by_name("printed.json").unwrap()).unwrap();
        let (page, summary) = (text("/tests/3/review"), text_of_pdf(&api.bytes("/api/v1/samples/1/summary").unwrap()));
        for value in printed["headlines"].as_array().unwrap().iter().map(|fact| fact["value"].as_str().unwrap()) {
            assert!(page.contains(&format!("<dd>{value} ")) && summary.contains(value), "{value}");
        }

        let sign = |step: &str, report: &Json| {
            let signing = json!({"fingerprint": report["fingerprint"], "reason": "A newer method"});
            api.post(&format!("{TEST}/report/{step}"), &signing).unwrap()
        };
        sign("revise", &api.get(TEST).unwrap()["report"]);
        let draft = wait_until(api, TEST, |test| test["report"]["status"] == "draft")["report"].clone();
        sign("check", &draft);
        assert_eq!(sign("issue", &draft)["replaces"], replies[TEST]["issued"][1]["number"]);
    }
}

/// The numbers in the data rows of one group of an AGS4 file.
fn numbers_in(ags: &str, group: &str) -> Vec<f64> {
    let from_group = ags.split_once(&format!("\"GROUP\",\"{group}\"")).unwrap().1;
    let rows = from_group.lines().skip(1).take_while(|line| !line.is_empty()).filter(|line| line.starts_with("\"DATA"));
    rows.flat_map(|row| row.split(',')).filter_map(|cell| cell.trim_matches('"').parse().ok()).collect()
}
