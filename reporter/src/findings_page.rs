//! The manual's list of findings, written from the codes in `soil/` and their labels.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::locale::{Language, Locale, Units};

const HEAD: &str = "\
# Findings

A finding says what to know before trusting a result. Programs can match on its code, which is kept from release to release.

| Severity | Means |
|---|---|
| note | Something was assumed, corrected or left out |
| warning | A result may be unreliable |
| error | A result is impossible, or the test must be repeated |

A code with two severities is a note when the cause is slight or certain. A warning that holds for several steps or specimens
stands once, with the figures of the first and the numbers of the others; so does a note on steps. Each
[method's page](methods/) gives the limits, and [validation](validation.md#warnings-on-real-tests) how often warnings fire.

This page is written from the labels, in which `{name}` stands for a value. To bring it up to date:

```sh
UPDATE_DOCS=1 cargo test --workspace --lib findings_page
```

| Code | Severity | Message |
|---|---|---|
";
const SEVERITIES: [&str; 3] = ["note", "warning", "error"];

/// Each code that the source under `path` declares, with the positions of its severities in [`SEVERITIES`].
fn gather(path: &Path, codes: &mut BTreeMap<String, BTreeSet<usize>>) {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().for_each(|entry| gather(&entry.unwrap().path(), codes));
    }
    let source: String = fs::read_to_string(path).unwrap().split_whitespace().collect();
    for (position, severity) in SEVERITIES.iter().enumerate() {
        for rest in source.split(&format!("Code::{severity}(\"")).skip(1) {
            codes.entry(rest.split('"').next().unwrap().to_owned()).or_default().insert(position);
        }
    }
}

fn codes() -> BTreeMap<String, BTreeSet<usize>> {
    let mut codes = BTreeMap::new();
    gather(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../soil/src"), &mut codes);
    assert!(codes.contains_key("recording-gap"));
    codes
}

fn message(code: &str, language: Language) -> &'static str {
    let label = Locale::new(language, Units::Si).label(&format!("finding.{code}"));
    label.unwrap_or_else(|| panic!("{code} is missing under [finding]"))
}

#[test]
fn every_finding_has_a_message_in_the_words_of_the_form() {
    for (code, language) in codes().keys().flat_map(|code| [(code, Language::Id), (code, Language::En)]) {
        let mut words = message(code, language).split(['{', '}']).step_by(2);
        assert!(!words.any(|words| words.contains('_')), "{code} names a key of the sheet");
    }
}

#[test]
fn the_manual_lists_every_finding_as_it_is() {
    let mut page = HEAD.to_owned();
    for (code, severities) in codes() {
        let severities: Vec<_> = severities.iter().map(|&position| SEVERITIES[position]).collect();
        page += &format!("| `{code}` | {} | {} |\n", severities.join(" or "), message(&code, Language::En));
    }
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/findings.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&file, &page).unwrap();
    }
    let written = fs::read_to_string(file).unwrap().replace("\r\n", "\n");
    assert!(written == page, "docs/findings.md is out of date: run this test with UPDATE_DOCS=1");
}
