//! No key reaches a page in the place of its words.
//!
//! The laboratory here replaces every label with a sign, and names its own things with digits. So any word that is left on
//! a page is a key, or is written into the code in one language.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use lempung_reporter::{Reporter, Settings};
use lempung_soil::Kind;
use lempung_soil::form::Shape;
use lempung_soil::kind::{KINDS, Phase};
use lempung_soil::unit::Dimension;
use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::overview::BY_EYE;
use crate::support::{Lab, examples, in_project, issue_report, page, upload};

/// Names, symbols and commands, which are the same in any language.
const UNTRANSLATED: &str = "Lempung Bahasa Indonesia English CSV xlsx Excel JSON Lines Line protocol MiB Manajer manager Tests UTC \
                            Asia Jakarta LHU LAB";
const SHORTEST_WORD: usize = 3;
/// A page breaks a SHA-256 in two.
const SHORTEST_HASH: usize = 32;

fn words_in(text: &str) -> impl Iterator<Item = &str> {
    let is_hash = |run: &str| run.len() >= SHORTEST_HASH && run.chars().all(|c| c.is_ascii_hexdigit());
    let runs = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(move |run| !is_hash(run));
    runs.flat_map(|run| run.split(|c: char| c.is_ascii_digit())).filter(|word| word.len() >= SHORTEST_WORD)
}

/// Each built-in label as a sign, followed by its placeholders.
fn signs(prefix: &str, labels: &toml::Table) -> String {
    let entry = |(key, value): (&String, &toml::Value)| match value.get("en").and_then(toml::Value::as_str) {
        Some(text) => {
            let placeholders =
                text.split('{').skip(1).filter_map(|rest| Some(format!(" {{{}}}", rest.split_once('}')?.0)));
            format!("\"{prefix}{key}\" = {{ id = \"§{}\" }}\n", placeholders.collect::<String>())
        }
        None => signs(&format!("{prefix}{key}."), value.as_table().unwrap()),
    };
    labels.iter().map(entry).collect()
}

/// The text between a page's tags, but for what is marked as code or as English.
fn visible_text(html: &str) -> String {
    let pieces = html.split('<').filter_map(|piece| piece.split_once('>'));
    let shown = pieces.filter(|(tag, _)| !tag.contains("lang=\"en\"") && !["code", "wbr", "style"].contains(tag));
    let text = shown.map(|(_, text)| text).collect::<Vec<_>>().join(" ");
    ["&amp;", "&quot;", "&lt;", "&gt;"].iter().fold(text, |text, entity| text.replace(entity, " "))
}

/// Every page that links lead to from the overview.
fn crawl(api: &Api) -> BTreeMap<String, String> {
    let (mut pages, mut waiting) = (BTreeMap::new(), vec!["/".to_owned()]);
    while let Some(path) = waiting.pop() {
        if let Entry::Vacant(unseen) = pages.entry(path) {
            let html = page(api, unseen.key());
            let links = html.split(" href=\"").skip(1).filter_map(|rest| rest.split(['"', '#']).next());
            let is_page = |link: &&str| {
                link.starts_with('/') && !["/api/", "/assets/"].iter().any(|start| link.starts_with(start))
            };
            // What is chosen beforehand for a new test changes none of its words.
            let is_new = |link: &&str| !["rig=", "sample=", "copy="].iter().any(|choice| link.contains(choice));
            waiting.extend(links.filter(is_page).filter(is_new).map(|link| link.replace("&amp;", "&")));
            unseen.insert(html);
        }
    }
    pages
}

/// The texts in a sheet that people wrote, and the names of the files that it came from.
fn own_texts(test: &Json) -> String {
    fn texts(json: &Json, is_own: bool) -> Vec<&str> {
        let is_free = |key: &str| {
            ["sample", "notes", "credit", "name", "variable", "equipment", "reason", "water"].contains(&key)
        };
        match json {
            Json::String(text) if is_own => vec![text],
            Json::Array(items) => items.iter().flat_map(|item| texts(item, is_own)).collect(),
            Json::Object(keys) => keys.iter().flat_map(|(key, value)| texts(value, is_own || is_free(key))).collect(),
            _ => Vec::new(),
        }
    }
    [texts(&test["sheet"], false), texts(&test["uploads"], false)].concat().join(" ")
}

/// A laboratory with those signs in its folder `own`.
fn lab_of_signs() -> Lab {
    let lab = Lab::new("");
    let labels = std::fs::read_dir(in_project("templates/labels")).unwrap().map(|entry| entry.unwrap().path());
    let labels: String =
        labels.map(|path| signs("", &std::fs::read_to_string(path).unwrap().parse().unwrap())).collect();
    std::fs::create_dir_all(lab.folder.path().join("own/labels")).unwrap();
    std::fs::write(lab.folder.path().join("own/labels/signs.toml"), labels).unwrap();
    lab
}

#[test]
fn every_word_on_every_page_comes_from_a_label() {
    let lab = lab_of_signs();
    let phases: Vec<_> = KINDS.iter().flat_map(|kind| kind.phases.iter().map(move |phase| (kind, phase))).collect();
    let rig = |(number, (_, phase)): (usize, &(_, &Phase))| {
        let channel = phase.lead.replace(' ', "_");
        let unit = if phase.lead.contains("volume") {
            "cm3"
        } else if phase.lead.contains("pressure") {
            "kPa"
        } else {
            "mm"
        };
        format!("[[rig]]\nid = \"{number}\"\nkind = \"{}\"\nchannel.{channel} = {{ unit = \"{unit}\" }}\n", phase.rig)
    };
    let rigs: String = phases.iter().enumerate().map(rig).collect();
    lab.configure(&format!("time_zone = \"Asia/Jakarta\"\n[lab]\nname = \"1\"\ntemplates = \"own\"\n{rigs}"));
    let daemon = lab.start();
    let api = &daemon.api;

    api.post("/api/v1/projects", &json!({"name": "1"})).unwrap();
    api.post("/api/v1/samples", &json!({"project": 1, "code": "1"})).unwrap();
    let own: BTreeMap<_, _> = examples()
        .map(|folder| upload(api, "", folder.file_name().unwrap().to_str().unwrap()))
        .map(|test| (test["id"].to_string(), own_texts(&test)))
        .collect();
    for (rig, (kind, phase)) in phases.iter().enumerate() {
        start(api, kind, json!({"rig": rig.to_string(), "stages": [{"phase": phase.name, "begin": "at-once"}]}));
    }
    issue_report(api, 1);
    api.post("/api/v1/nights", &json!({})).unwrap();

    let units = Dimension::ALL
        .iter()
        .flat_map(|dimension| dimension.units())
        .map(|unit| unit.symbol)
        .collect::<Vec<_>>()
        .join(" ");
    let everybodys = own.values().cloned().collect::<Vec<_>>().join(" ");
    let (pages, mut keys) = (crawl(api), BTreeMap::new());
    assert!(pages.len() > 100 && pages.contains_key("/nights"), "{:?}", pages.keys());
    for (path, html) in &pages {
        let test = path.strip_prefix("/tests/").and_then(|rest| rest.split(['/', '?']).next());
        let theirs = test.map_or(everybodys.as_str(), |id| own.get(id).map_or("", String::as_str));
        let allowed: BTreeSet<_> = [UNTRANSLATED, &units, theirs].into_iter().flat_map(words_in).collect();
        let text = visible_text(html);
        keys.extend(words_in(&text).filter(|word| !allowed.contains(word)).map(|word| (word.to_owned(), path)));
        // A missing label shows as its key in braces, in attributes too.
        let missing = html.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
        let is_key =
            |text: &&str| text.contains('.') && text.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
        keys.extend(missing.filter(is_key).map(|key| (key.to_owned(), path)));
    }
    assert!(keys.is_empty(), "{keys:#?}");
}

fn start(api: &Api, kind: &Kind, mut run: Json) {
    let programmes = api.get("/api/v1/programmes").unwrap()["items"].take();
    let of_kind = programmes.as_array().unwrap().iter().filter(|programme| programme["test"] == kind.id);
    let mut stages = of_kind.flat_map(|programme| programme["stages"].as_array().unwrap());
    if let Some(usual) = stages.find(|stage| stage["phase"] == run["stages"][0]["phase"]) {
        run["stages"][0]["set"] = usual["set"].clone();
    }
    let has_several = kind.form.iter().any(|field| field.key == "specimen" && matches!(field.shape, Shape::Groups(_)));
    let specimen = if has_several { json!([{}]) } else { json!({}) };
    api.post("/api/v1/tests", &json!({"sheet": {"test": kind.id, "specimen": specimen}, "runs": [run]})).unwrap();
}

/// Pages name a result by its path wherever one can be chosen or has changed, which a new laboratory does not show.
#[test]
fn every_result_of_every_example_has_a_label() {
    fn paths(path: String, json: &Json) -> Vec<String> {
        match json {
            Json::Object(keys) => keys.iter().flat_map(|(key, value)| paths(format!("{path}/{key}"), value)).collect(),
            Json::Array(items) => items.iter().flat_map(|item| paths(path.clone(), item)).collect(),
            Json::Null => Vec::new(),
            _ => vec![path],
        }
    }
    let lab = lab_of_signs();
    let locale = Reporter::new(Settings { templates: Some(lab.folder.path().join("own")), ..Settings::default() })
        .unwrap()
        .locale();
    let mut unlabelled = BTreeSet::new();
    for folder in examples() {
        let sheet = lempung_sheet::read_path(&folder.join("sheet.toml"), None).unwrap().sheet;
        let analysis = lempung_reporter::analysis_json(&sheet, &lempung_soil::analyze(&sheet));
        let is_unlabelled = |path: &String| locale.path(sheet.kind, path).contains(char::is_alphabetic);
        unlabelled.extend(
            paths(String::new(), &analysis["results"])
                .into_iter()
                .filter(is_unlabelled)
                .map(|path| (sheet.kind.id, path)),
        );
    }
    assert!(unlabelled.is_empty(), "{unlabelled:#?}");
}

#[test]
fn a_standard_programme_is_named_in_each_readers_language_until_it_is_renamed() {
    let lab = Lab::new("");
    let daemon = lab.start();
    assert!(page(&daemon.api, "/programmes").contains("Konsolidasi, 24 jam tiap beban"));
    let mut own = daemon.api.get("/api/v1/programmes/1").unwrap();
    own.as_object_mut().unwrap().remove("id");
    own["name"] = json!("Konsolidasi kami");
    daemon.api.post("/api/v1/programmes", &own).unwrap();
    daemon.stop();
    lab.configure(BY_EYE);
    let daemon = lab.start();
    for path in ["/programmes", "/tests/new"] {
        let shown = page(&daemon.api, path);
        assert!(shown.contains("Consolidation, 24 h a load") && !shown.contains("24 jam"), "{shown}");
    }
    assert!(page(&daemon.api, "/programmes").contains("Konsolidasi kami"));
}
