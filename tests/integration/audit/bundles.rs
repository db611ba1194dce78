//! Evidence bundles, as they are made and as somebody might edit them.

use std::collections::BTreeMap;
use std::io::{Cursor, Read, Write};
use std::process::Command;

use ed25519_dalek::{Signer, SigningKey};
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};
use tempfile::NamedTempFile;

use super::{Finished, NUMBER, TEST, assert_says, configuration, issue};
use crate::support::{Lab, error_of, lempung, output_of, text_of_pdf, upload, wait_until};

const BUNDLE: &str = "/api/v1/reports/1/bundle";

#[derive(Clone)]
struct Bundle(BTreeMap<String, Vec<u8>>);

impl Bundle {
    fn unzipped(bytes: &[u8]) -> Self {
        let mut zip = zip::ZipArchive::new(Cursor::new(bytes)).unwrap();
        let read = |index| {
            let (mut entry, mut bytes) = (zip.by_index(index).ok()?, Vec::new());
            entry.read_to_end(&mut bytes).unwrap();
            Some((entry.name().unwrap().into_owned(), bytes))
        };
        Self((0..).map_while(read).collect())
    }

    fn text(&self, name: &str) -> &str {
        str::from_utf8(&self.0[name]).unwrap()
    }

    fn with(mut self, name: &str, bytes: impl Into<Vec<u8>>) -> Self {
        self.0.insert(name.to_owned(), bytes.into());
        self
    }

    fn replacing(self, name: &str, old: &str, new: &str) -> Self {
        assert_says(self.text(name), &[old]);
        let edited = self.text(name).replacen(old, new, 1);
        self.with(name, edited)
    }

    fn with_digests_mended(self, list: &str) -> Self {
        let mut json: Json = serde_json::from_str(self.text(list)).unwrap();
        for (name, digest) in json["files"].as_object_mut().unwrap() {
            *digest = json!(hex::encode(Sha256::digest(&self.0[name])));
        }
        self.with(list, serde_json::to_vec_pretty(&json).unwrap())
    }

    /// Mended throughout, and signed with a key that is not the laboratory's.
    fn forged(self) -> Self {
        let key = SigningKey::from_bytes(&[7; 32]);
        let signed = |bundle: Self, name: &str| {
            let bundle = bundle.with_digests_mended(&format!("{name}.json"));
            let signature = key.sign(&bundle.0[&format!("{name}.json")]).to_bytes();
            bundle.with(&format!("{name}.sig"), signature)
        };
        let own = serde_json::from_str::<Json>(self.text("manifest.json")).unwrap()["key"].as_str().unwrap().to_owned();
        signed(signed(self.replacing("manifest.json", &own, &hex::encode(key.verifying_key())), "issue"), "manifest")
    }

    fn verify(&self, outcome_of: fn(&mut Command) -> String, arguments: &[&str]) -> String {
        let file = NamedTempFile::new().unwrap();
        let mut zip = zip::ZipWriter::new(file.as_file());
        for (name, bytes) in &self.0 {
            let stored = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
            zip.start_file(name, stored).unwrap();
            zip.write_all(bytes).unwrap();
        }
        zip.finish().unwrap();
        outcome_of(lempung().arg("verify").arg(file.path()).args(arguments))
    }
}

#[test]
fn a_bundle_stays_the_same_and_verifies_whatever_is_corrected_later() {
    let finished = Finished::new();
    let (lab, api) = (&finished.lab, &finished.daemon.api);
    let pdf = issue(api);
    assert_says(&text_of_pdf(&pdf), &["Soil Lab", "Our own"]);
    let (first, before) = (api.bytes(BUNDLE).unwrap(), api.get(TEST).unwrap()["analysis"].clone());

    lab.configure(&configuration(&finished.line, 2.0).replace("Soil Lab", "Renamed").replace("Makassar", "Jakarta"));
    wait_until(api, TEST, |test| {
        test["analysis"]["results"].is_object() && test["analysis"]["results"] != before["results"]
    });
    api.post(&format!("{TEST}/actions"), &json!({"action": "note", "text": "Added later"})).unwrap();
    std::fs::write(lab.folder.path().join("parts/remark.txt"), "Reworded").unwrap();
    finished.read(120, 0);

    let path = lab.folder.path().join("bundle.zip");
    output_of(lab.command("bundle").arg(NUMBER).arg("--output").arg(&path));
    assert!(std::fs::read(&path).unwrap() == first);
    let key = output_of(&mut lab.command("public-key"));
    let said = output_of(lempung().arg("verify").arg(&path).args(["--key", &key]));
    assert_says(&said, &[NUMBER, "worked out again: 9.", "byte for byte", "the bundle is intact"]);

    let bundle = Bundle::unzipped(&first);
    assert!(bundle.0["report.pdf"] == pdf);
    assert_says(bundle.text("readings.csv"), &["clock-corrected"]);
    assert_says(bundle.text("gaps.jsonl"), &["daemon-stopped"]);
    let own: Vec<_> = bundle.0.keys().filter(|name| name.starts_with("templates/")).collect();
    assert_eq!(own, ["templates/consolidation.typ", "templates/parts/remark.txt"]);
    assert_says(&error_of(lab.command("bundle").arg("UJI/0002").arg("--output").arg(&path)), &["no report"]);
}

#[test]
fn verify_names_what_was_edited_in_a_bundle() {
    let finished = Finished::new();
    issue(&finished.daemon.api);
    let sound = Bundle::unzipped(&finished.daemon.api.bytes(BUNDLE).unwrap());
    let key = output_of(&mut finished.lab.command("public-key"));
    drop(finished);

    let edited = sound.clone().replacing("readings.csv", ",1.4,1.4,", ",1.5,1.5,");
    let recomputed = [
        "give the fingerprint",
        "was issued as 1.4 but is 1.5",
        "results.json > results > steps > 1 >",
        "printed.json > headlines >",
    ];
    // A settlement of 0.44 mm, not 0.4 mm, in a 20 mm specimen that is half voids.
    let recalibrated = ["void_ratio was issued as 0.96 but is 0.956", "was issued as \"0,960\" but is \"0,956\""];
    let mut without_gaps = sound.clone();
    without_gaps.0.remove("gaps.jsonl");
    for (bundle, expected) in [
        (edited.clone(), &["altered: readings.csv", recomputed[0]][..]),
        (edited.clone().with_digests_mended("manifest.json"), &["altered: manifest.json does not match its signature"]),
        (edited.forged(), &recomputed),
        (sound.clone().replacing("readings.csv", ",1.4,1.4,", ",1.4,1.5,").forged(), &["do not follow from its raw"]),
        (sound.clone().replacing("calibrations.jsonl", "1.0]", "1.1]").forged(), &recalibrated),
        (sound.clone().with("report.pdf", "%PDF"), &["altered: report.pdf", "altered since the issue: report.pdf"]),
        (sound.clone().with("report.pdf", "%PDF").forged(), &["does not give report.pdf"]),
        (sound.clone().replacing("issue.json", "Manajer", "Other"), &["issue.json does not match its signature"]),
        (sound.clone().with("extra.txt", ""), &["added: extra.txt"]),
        (without_gaps, &["removed: gaps.jsonl"]),
        (sound.clone().replacing("manifest.json", "\"format\": 1", "\"format\": 3"), &["upgrade Lempung"]),
        ((0..300).fold(sound.clone(), |bundle, n| bundle.with(&n.to_string(), "")), &["at most 256 files"]),
        (sound.clone().with("huge", vec![0; 129 << 20]), &["128 MiB"]),
    ] {
        assert_says(&bundle.verify(error_of, &[]), expected);
    }
    let older = sound.replacing("issue.json", env!("CARGO_PKG_VERSION"), "0.0.1").forged();
    assert_says(&older.verify(output_of, &[]), &["issued by Lempung 0.0.1", "Anybody can make a key"]);
    assert_says(&older.verify(error_of, &["--key", &key]), &["signed with another key"]);
    assert_says(&error_of(lempung().args(["verify", "Cargo.toml"])), &["not a sound evidence bundle"]);
}

#[test]
fn other_numbers_are_a_fault_only_under_the_same_method_and_other_words_never() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let sheet = json!({"test": "water-content", "readings": "tin (g),wet (g),dry (g)\n20,270,220"});
    daemon.api.post("/api/v1/tests", &json!({"sheet": sheet})).unwrap();
    issue(&daemon.api);
    let sound = Bundle::unzipped(&daemon.api.bytes(BUNDLE).unwrap());

    let reworded = sound.clone().replacing("printed.json", "Kadar air", "Kandungan air").forged();
    assert_says(&reworded.verify(output_of, &[]), &["Authentic: yes", "Reproduced: yes"]);
    let difference = "results > water_content_percent was issued as 20.0 but is 25.0";
    let changed = sound.replacing("results.json", "percent\":25.0", "percent\":20.0");
    assert_says(&changed.clone().forged().verify(error_of, &[]), &[difference]);
    let older = changed.replacing("issue.json", "\"method_revision\": ", "\"method_revision\": 0, \"unused\": ");
    assert_says(&older.forged().verify(output_of, &[]), &["Authentic: yes", "Reproduced: no", difference]);
}

#[test]
fn the_bundle_of_an_uploaded_sheet_verifies() {
    let lab = Lab::new("");
    let daemon = lab.start();
    upload(&daemon.api, "", "swell-b-sni-annex");
    issue(&daemon.api);
    assert_says(&Bundle::unzipped(&daemon.api.bytes(BUNDLE).unwrap()).verify(output_of, &[]), &["byte for byte"]);
}

#[test]
fn a_bundle_that_any_program_would_unpack_otherwise_is_not_intact() {
    let lab = Lab::new("");
    let daemon = lab.start();
    upload(&daemon.api, "", "water-content-bojonegoro");
    issue(&daemon.api);
    let bytes = daemon.api.bytes(BUNDLE).unwrap();
    let (files, file) = (Bundle::unzipped(&bytes).0, NamedTempFile::new().unwrap());
    let is_intact = |bytes: &[u8]| {
        std::fs::write(&file, bytes).unwrap();
        lempung_daemon::audit::verify_bundle(file.path(), None).is_ok_and(|verdict| verdict.faults.is_empty())
    };
    let zipped = |entries: Vec<(&str, &[u8])>| {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in entries {
            zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            zip.write_all(bytes).unwrap();
        }
        zip.finish().unwrap().into_inner()
    };
    let entries = || files.iter().map(|(name, bytes)| (name.as_str(), bytes.as_slice()));
    assert!(is_intact(&bytes) && is_intact(&zipped(entries().collect())));

    // The library refuses to write two files of one name, so the second gets it afterwards.
    let forged = [("report.pdX", b"forged".as_slice())];
    for mut twice in [zipped(forged.into_iter().chain(entries()).collect()), zipped(entries().chain(forged).collect())]
    {
        let places: Vec<_> = (0..twice.len()).filter(|place| twice[*place..].starts_with(b"report.pdX")).collect();
        places.into_iter().for_each(|place| twice[place + 9] = b'f');
        assert!(!is_intact(&twice));
    }
    assert!(!is_intact(&[zipped(forged.to_vec()), bytes.clone()].concat()));
    for name in files.keys() {
        assert!(!is_intact(&zipped(entries().filter(|(each, _)| each != name).collect())), "without {name}");
    }
    let (mut dice, directory) = (super::Dice::seeded(), bytes.len() - 1000);
    for round in 0..40 {
        let damaged = match round % 4 {
            0 => bytes[..dice.below(bytes.len())].to_vec(),
            1 => [&bytes[..directory], &dice.flipped(bytes[directory..].to_vec())].concat(),
            _ => dice.flipped(bytes.clone()),
        };
        assert!(!is_intact(&damaged) || Bundle::unzipped(&damaged).0 == files, "round {round}");
    }
}
