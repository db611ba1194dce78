//! Checks a journal: its chain and signatures, and then that each issued report is served as it was issued.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use lempung_journal::{Locked, PublicKey, Reader, Verdict, Writer};

use crate::model::{Issued, Witness, unless_damaged};
use crate::results::{files, letterhead};
use crate::store::{Archive, derived, issued_name, stand_in};
use crate::{Error, Result};

/// Of a file that is searched for a head.
const MOST_BYTES: u64 = 64 << 20;

/// Checks the journal in `store` against the `pinned` key, or else against its own. The daemon may be running.
pub fn verify(store: &Path, pinned: Option<PublicKey>) -> Result<Verdict> {
    let mut verdict = lempung_journal::verify(store, pinned)?;
    if let Err(error) = Archive::open(store).and_then(|archive| check_records(&archive, &mut verdict)) {
        verdict.fault(format!("the issued reports cannot be checked: {error}"));
    }
    Ok(verdict)
}

/// As [`verify`], and that the journal has grown from the one that had `head`. That is a head as a report or a mail gives it,
/// or the path of a report, digest, mail, bundle or backup.
pub fn verify_against(store: &Path, pinned: Option<PublicKey>, head: &str) -> Result<Verdict> {
    let unknown = || {
        Error::Refused(format!(
            "\"{head}\" is no journal head, nor a file with one; copy it whole from a report, digest or mail"
        ))
    };
    let witness = Witness::find(&text_of_head(head)?).ok_or_else(unknown)?;
    let mut verdict = verify(store, pinned)?;
    match unless_damaged(fault_of_witness(store, &witness, pinned))? {
        Some(None) => verdict.remarks.push(format!("The journal has grown from the head {witness}.")),
        Some(Some(fault)) => verdict.faults.insert(0, fault),
        None => verdict.fault(format!("unreadable: the link of the head {witness}")),
    }
    Ok(verdict)
}

/// Makes every note of the journal in `store` agree with the chain, and says which did not. The daemon must be stopped.
pub fn rebuild(store: &Path) -> Result<Vec<String>> {
    Reader::open(store)?;
    if let Some(reason) = Locked::claim(store)?.ruin()? {
        return Err(Error::Refused(format!("the journal is too damaged for that ({reason}); run `lempung recover`")));
    }
    let (mut writer, archive) = (Writer::open(store)?, Archive::open(store)?);
    let derived::Comparison { faults, change } = derived::compare_once(&archive)?;
    writer.commit(&change)?;
    Ok([faults, writer.mend_notes(archive.journal.flawed_notes()?)?].concat())
}

fn text_of_head(given: &str) -> Result<Vec<u8>> {
    let path = Some(Path::new(given).join("signed-head")).filter(|path| path.exists()).unwrap_or_else(|| given.into());
    let (mut bytes, io) = (Vec::new(), Error::using(&path));
    if fs::metadata(&path).is_err() {
        return Ok(given.into());
    }
    let mut bundle = zip::ZipArchive::new(File::open(&path).map_err(&io)?).ok();
    match bundle.as_mut().and_then(|bundle| bundle.by_name(letterhead::HEAD).ok()) {
        Some(entry) => entry.take(MOST_BYTES).read_to_end(&mut bytes),
        None => File::open(&path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes)),
    }
    .map_err(&io)?;
    Ok(bytes)
}

pub(crate) fn fault_of_witness(store: &Path, witness: &Witness, pinned: Option<PublicKey>) -> Result<Option<String>> {
    let fault = lempung_journal::fault_of_head(store, &witness.head, pinned)?;
    let Some(id) = witness.report.filter(|_| fault.is_none()) else { return Ok(fault) };
    let carried =
        Reader::open(store)?.document(&issued_name(id, letterhead::HEAD))?.and_then(|file| Witness::find(&file.bytes));
    let is_there = carried.is_some_and(|carried| carried.to_string() == witness.to_string());
    Ok((!is_there).then(|| format!("removed: the report that carries the head {witness}")))
}

fn check_records(archive: &Archive, verdict: &mut Verdict) -> Result<()> {
    if stand_in::reason(archive).is_some() {
        verdict.fault("this journal only stands in for one that was set aside; run `lempung recover`".to_owned());
    }
    derived::compare_once(archive)?.faults.into_iter().for_each(|fault| verdict.fault(fault));
    let issued = archive.issued_reports(None, usize::MAX, |_| true)?;
    issued.iter().rev().for_each(|issued| check_report(issued, archive, verdict));
    verdict.remarks.push(format!("Issued reports: {}.", issued.len()));
    Ok(())
}

/// The chain knows a report's files only by its id, and people only by its number.
fn check_report(issued: &Issued, archive: &Archive, verdict: &mut Verdict) {
    for (file, digest) in &issued.files {
        let name = issued_name(issued.id, file);
        let fate = match archive.journal.document(&name) {
            Ok(Some(found)) if files::digest(&found.bytes) == *digest => continue,
            Ok(None) => "removed",
            _ => "altered",
        };
        let line = format!("{fate}: {file} of report {}", issued.number());
        let is_accepted = verdict.remarks.iter().any(|remark| remark.contains(&format!(": the document {name} of ")));
        if is_accepted { verdict.remarks.push(line) } else { verdict.fault(line) }
    }
}
