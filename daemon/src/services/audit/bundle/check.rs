//! Checks a bundle, with no daemon and no journal.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

use lempung_journal::{PublicKey, Verdict};
use zip::ZipArchive;

use super::reproduce::Rerun;
use super::{
    FORMAT, MANIFEST, MANIFEST_SIGNATURE, MOST_FILES, MOST_OTHER_MEBIBYTES, MOST_READINGS_MEBIBYTES, Manifest,
    Measured, READINGS, layout, rebuild,
};
use crate::model::Issued;
use crate::results::evidence::{BASE_SHEET, ISSUE, ISSUE_SIGNATURE, SHEET};
use crate::results::files::{Files, bytes_of, digest, parse};
use crate::results::{Assembled, reassemble};
use crate::services::audit::export::{Scope, write_evidence};
use crate::store::Archive;
use crate::{Error, Result};

struct Bundle {
    zip: ZipArchive<BufReader<File>>,
    /// All but the readings.
    files: Files,
    digests: BTreeMap<String, String>,
    layout_faults: Vec<String>,
}

/// Answers two questions in its remarks. Is the bundle *authentic*: do its signatures, digests and raw readings agree? And
/// is it *reproduced*: does today's method give the same numbers? The second is a fault only if today's method is the one
/// that issued the report. With no `pinned` key, the bundle is checked against the key that it names itself.
pub fn verify_bundle(path: &Path, pinned: Option<PublicKey>) -> Result<Verdict> {
    let open = || File::open(path).map_err(Error::using(path));
    let refuse = |cause| Error::Refused(format!("{} is not a sound evidence bundle: {cause}", path.display()));
    let (mut bundle, manifest) = Bundle::read(open()?, open()?).map_err(refuse)?;
    let mut verdict = Verdict::default();
    std::mem::take(&mut bundle.layout_faults).into_iter().for_each(|fault| verdict.fault(fault));
    bundle.check_manifest(&manifest, pinned, &mut verdict);
    let rebuilt = bundle.check_issue(manifest.key, &mut verdict).and_then(|issued| {
        let assembled = bundle.check_readings(&issued, manifest.format, &mut verdict)?;
        Ok((issued, assembled))
    });
    if let Err(error) = &rebuilt {
        verdict.fault(format!("the report cannot be worked out again: {error}"));
    }
    verdict.remarks.push(match verdict.faults.is_empty() {
        true => "Authentic: yes. Its signatures, its digests and its raw readings agree.".to_owned(),
        false => "Authentic: no.".to_owned(),
    });
    if let Ok((issued, Assembled { sheet, .. })) = &rebuilt
        && let Err(error) = (Rerun { issued, files: &bundle.files, sheet }).compare(&mut verdict)
    {
        verdict.fault(format!("the report cannot be worked out again: {error}"));
    }
    Ok(verdict)
}

impl Bundle {
    fn read(file: File, mut copy: File) -> Result<(Self, Manifest)> {
        let mut zip = ZipArchive::new(BufReader::new(file)).map_err(io::Error::from)?;
        if zip.len() > MOST_FILES {
            return Err(Error::Refused(format!("a bundle holds at most {MOST_FILES} files")));
        }
        let (mut files, mut digests) = (Files::new(), BTreeMap::new());
        let mut others = Measured::new(Vec::new(), MOST_OTHER_MEBIBYTES);
        for index in 0..zip.len() {
            let mut entry = zip.by_index(index).map_err(io::Error::from)?;
            let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
            let unreadable = Error::using(Path::new(&name));
            if name == READINGS {
                let mut readings = Measured::new(io::sink(), MOST_READINGS_MEBIBYTES);
                io::copy(&mut entry, &mut readings).map_err(unreadable)?;
                digests.insert(name.clone(), readings.digest());
            } else if !name.ends_with('/') {
                io::copy(&mut entry, &mut others).map_err(unreadable)?;
                digests.insert(name.clone(), digest(&others.inner));
                files.insert(name.clone(), std::mem::take(&mut others.inner));
            }
        }
        let layout_faults = layout::faults(&mut zip, &mut copy)?;
        let format = parse::<serde_json::Value>(&files, MANIFEST)?.get("format").and_then(serde_json::Value::as_u64);
        if let Some(newer) = format.filter(|format| *format > FORMAT.into()) {
            let mend = format!("it has format {newer}, but this Lempung reads only up to {FORMAT}; upgrade Lempung");
            return Err(Error::Refused(mend));
        }
        let manifest = parse(&files, MANIFEST)?;
        Ok((Self { zip, files, digests, layout_faults }, manifest))
    }

    fn check_manifest(&self, manifest: &Manifest, pinned: Option<PublicKey>, verdict: &mut Verdict) {
        let key = manifest.key;
        match pinned {
            _ if !self.is_signed(MANIFEST, MANIFEST_SIGNATURE, key) => {
                verdict.fault(format!("altered: {MANIFEST} does not match its signature"));
            }
            Some(pinned) if pinned != key => verdict.fault(format!("signed with another key: {key}, not {pinned}")),
            Some(_) => verdict.remarks.push(format!("Signed with the key {key}, as required.")),
            None => verdict.remarks.push(format!(
                "Signed with the key {key}. Anybody can make a key: ask the laboratory for its own, and give it as --key."
            )),
        }
        self.compare(&manifest.files, "", verdict);
        let is_listed =
            |name: &str| manifest.files.contains_key(name) || [MANIFEST, MANIFEST_SIGNATURE].contains(&name);
        for name in self.digests.keys().filter(|name| !is_listed(name)) {
            verdict.fault(format!("added: {}", name.escape_debug()));
        }
    }

    /// The manifest is signed when the bundle is made, which may be years later. This was signed at the issue.
    fn check_issue(&self, key: PublicKey, verdict: &mut Verdict) -> Result<Issued> {
        if !self.is_signed(ISSUE, ISSUE_SIGNATURE, key) {
            verdict.fault(format!("altered: {ISSUE} does not match its signature"));
        }
        let issued: Issued = parse(&self.files, ISSUE)?;
        self.compare(&issued.files, " since the issue", verdict);
        let (number, Issued { at, software, method_revision, imprint, .. }) = (issued.number(), &issued);
        let (number, software) = (number.escape_debug(), software.escape_debug());
        verdict.remarks.push(format!("Report {number}, issued at {at:.0}."));
        verdict.remarks.push(format!("It was issued by Lempung {software}, with method revision {method_revision}."));
        verdict
            .remarks
            .extend(imprint.fingerprint.iter().map(|text| format!("Its fingerprint is {}.", text.escape_debug())));
        Ok(issued)
    }

    fn is_signed(&self, name: &str, signature: &str, key: PublicKey) -> bool {
        self.files.get(name).zip(self.files.get(signature)).is_some_and(|(bytes, signed)| key.has_signed(bytes, signed))
    }

    fn compare(&self, listed: &BTreeMap<String, String>, when: &str, verdict: &mut Verdict) {
        for (name, digest) in listed {
            match self.digests.get(name) {
                Some(found) if found == digest => {}
                Some(_) => verdict.fault(format!("altered{when}: {}", name.escape_debug())),
                None => verdict.fault(format!("removed{when}: {}", name.escape_debug())),
            }
        }
    }

    /// The fingerprint that was signed ties the raw readings to the stored sheet, whatever today's code makes of them.
    fn check_readings(&mut self, issued: &Issued, format: u32, verdict: &mut Verdict) -> Result<Assembled> {
        let store = tempfile::tempdir()?;
        let count = rebuild::journal(store.path(), &self.files, self.zip.by_name(READINGS).map_err(io::Error::from)?)?;
        let archive = Archive::open(store.path())?;
        let base = lempung_sheet::from_json(&parse(&self.files, BASE_SHEET)?);
        let base = base.map_err(|cause| Error::Refused(format!("{BASE_SHEET}: {cause}")))?;
        let (test, assembled) = reassemble(&archive, issued, base)?;
        let fingerprint = assembled.fingerprint_with(bytes_of(&self.files, SHEET)?);
        if issued.fingerprint() != fingerprint {
            verdict.fault(format!("differs: the readings and the sheet give the fingerprint {fingerprint}"));
        }
        let mut derived = Measured::new(io::sink(), MOST_READINGS_MEBIBYTES);
        let scope = Scope::of_test(&archive, test)?;
        write_evidence(&archive, &if format > 1 { scope.with_sheet()? } else { scope }, &mut derived)?;
        if self.digests.get(READINGS) != Some(&derived.digest()) {
            verdict.fault(format!(
                "differs: the times, values or flags in {READINGS} do not follow from its raw readings"
            ));
        }
        verdict.remarks.push(format!("Readings from which the sheet and its results were worked out again: {count}."));
        Ok(assembled)
    }
}
