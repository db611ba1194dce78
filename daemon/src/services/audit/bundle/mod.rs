//! The evidence bundle: one zip file from which anybody can work an issued report out again.
//!
//! It is made from the journal as that stood at the issue, so no later correction shows in it.

mod check;
mod layout;
mod rebuild;
mod reproduce;

use std::collections::BTreeMap;
use std::io::{self, Seek, Write};
use std::path::Path;

use jiff::Timestamp;
use lempung_journal::{Event, EventId, Key, PublicKey};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use sha2::{Digest, Sha256};
use zip::write::SimpleFileOptions;
use zip::{DateTime, ZipWriter};

pub use self::check::verify_bundle;
use super::export::{Scope, write_evidence};
use crate::model::{ALWAYS, Issued};
use crate::results::bundled_test;
use crate::results::evidence::{ISSUE, ISSUE_SIGNATURE};
use crate::results::files::{Files, digest, pretty};
use crate::store::{Archive, decode, encode, key, subject};
use crate::{Error, Result};

/// Format 2 adds a sheet's own readings to the rigs'. A bundle without any keeps format 1, which release 0.1.0 reads too.
const FORMAT: u32 = 2;
/// Its bundles may be in an assessor's hands, so they are made again as they were.
const RELEASE_OF_FORMAT_1: &str = "0.1.0";
const MANIFEST: &str = "manifest.json";
const MANIFEST_SIGNATURE: &str = "manifest.sig";
const READINGS: &str = "readings.csv";
/// Each rig and channel, in the journal's order, which the fingerprint depends on.
const CHANNELS: &str = "channels.json";
const EVENTS: &str = "events.jsonl";
const CALIBRATIONS: &str = "calibrations.jsonl";
const GAPS: &str = "gaps.jsonl";

const MOST_FILES: usize = 256;
/// Unpacked. The readings are streamed, but all the other files are held in memory together.
const MOST_READINGS_MEBIBYTES: u64 = 3072;
const MOST_OTHER_MEBIBYTES: u64 = 128;

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    report: String,
    key: PublicKey,
    /// The SHA-256 of every file but the manifest and its signature.
    files: BTreeMap<String, String>,
}

/// A line of the three logs: an event of the journal.
#[derive(Serialize, Deserialize)]
struct Logged {
    id: EventId,
    at: Timestamp,
    subject: String,
    body: Json,
}

/// Writes the evidence bundle of the report with this number or, failing that, this id.
pub fn write_bundle(store: &Path, report: &str, output: impl Write + Seek) -> Result<()> {
    let archive = Archive::open(store)?;
    let id = archive.note::<u32>(&key::report_number(report))?.or_else(|| report.parse().ok());
    let issued = id.map(|id| archive.issued(id)).transpose()?.flatten();
    let unknown =
        || Error::Refused(format!("no report \"{report}\" has been issued; give the number that is printed on it"));
    write_bundle_of(store, &issued.ok_or_else(unknown)?, output)
}

pub(crate) fn write_bundle_of(store: &Path, issued: &Issued, output: impl Write + Seek) -> Result<()> {
    let (archive, key) = (Archive::open(store)?.at(issued.position.clone())?, Key::read(store)?);
    let test = bundled_test(&archive, issued)?;
    let scope = Scope::of_test(&archive, test)?;
    let scope = if issued.software == RELEASE_OF_FORMAT_1 { scope } else { scope.with_sheet()? };
    let format = if scope.sheet.is_empty() { 1 } else { FORMAT };
    let mut files = journal_files(&archive, issued, &scope)?;
    let mut digests: BTreeMap<_, _> = files.iter().map(|(name, bytes)| (name.clone(), digest(bytes))).collect();

    // A fixed date makes the bundle the same bytes whenever it is asked for.
    let options = SimpleFileOptions::default().last_modified_time(DateTime::default());
    let mut zip = ZipWriter::new(output);
    zip.start_file(READINGS, options).map_err(io::Error::from)?;
    let mut readings = Measured::new(&mut zip, MOST_READINGS_MEBIBYTES);
    write_evidence(&archive, &scope, &mut readings)?;
    digests.insert(READINGS.to_owned(), readings.digest());

    let manifest = Manifest { format, report: issued.number().to_owned(), key: key.public(), files: digests };
    let manifest = pretty(&manifest)?;
    files.extend([(MANIFEST_SIGNATURE.to_owned(), key.sign(&manifest).to_vec()), (MANIFEST.to_owned(), manifest)]);
    let mut others = Measured::new(&mut zip, MOST_OTHER_MEBIBYTES);
    for (name, bytes) in files {
        others.inner.start_file(name, options).map_err(io::Error::from)?;
        others.write_all(&bytes)?;
    }
    Ok(zip.finish().map_err(io::Error::from)?.flush()?)
}

/// The files that were stored at the issue, and the events that its sheet depends on.
fn journal_files(archive: &Archive, issued: &Issued, scope: &Scope) -> Result<Files> {
    let mut files = Files::new();
    for name in issued.files.keys().map(String::as_str).chain([ISSUE, ISSUE_SIGNATURE]) {
        files.insert(name.to_owned(), archive.issued_file(issued, name)?);
    }
    let [mut events, mut calibrations, mut gaps] = [(); 3].map(|()| BTreeMap::new());
    for subject in [&subject::test(issued.test), &subject::reports(issued.test)] {
        events.extend(archive.recorded(subject, ALWAYS)?);
    }
    events.extend(archive.recorded_soundly(subject::CLOCK)?);
    let mut channels = indexmap::IndexSet::new();
    for span in &scope.spans {
        channels.extend(span.channels.iter().map(|channel| (&span.rig, &channel.name)));
        // This fails if a gap or a step of the clock that the bundle needs is damaged.
        archive.gaps(&span.rig, &span.times)?;
        // Each such event holds the whole history.
        calibrations.extend(archive.recorded_soundly(&subject::gauges(&span.rig))?.pop());
        for (id, event) in archive.recorded_soundly(&subject::gaps(&span.rig))? {
            gaps.extend(archive.gap_within(decode(&event.body)?, &span.times).map(|_| (id, event)));
        }
    }
    files.insert(CHANNELS.to_owned(), pretty(&channels)?);
    for (name, log) in [(EVENTS, events), (CALIBRATIONS, calibrations), (GAPS, gaps)] {
        let line =
            |(id, Event { at, subject, body })| Ok(encode(&Logged { id, at, subject, body: decode(&body)? })? + "\n");
        files.insert(name.to_owned(), log.into_iter().map(line).collect::<Result<String>>()?.into_bytes());
    }
    Ok(files)
}

/// Takes the digest of what is written through it, and fails once that exceeds a limit.
struct Measured<W> {
    inner: W,
    hasher: Sha256,
    written: u64,
    most_mebibytes: u64,
}

impl<W> Measured<W> {
    fn new(inner: W, most_mebibytes: u64) -> Self {
        Self { inner, hasher: Sha256::new(), written: 0, most_mebibytes }
    }

    fn digest(self) -> String {
        hex::encode(self.hasher.finalize())
    }
}

impl<W: Write> Write for Measured<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.written += bytes.len() as u64;
        if self.written > self.most_mebibytes << 20 {
            let limits = format!(
                "a bundle holds at most {MOST_READINGS_MEBIBYTES} MiB of readings and {MOST_OTHER_MEBIBYTES} MiB of other files"
            );
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, limits));
        }
        self.inner.write_all(bytes)?;
        self.hasher.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
