//! Checks a journal: its chain and signatures, and then that each issued report is served as it was issued.

use std::path::Path;

use lempung_journal::{PublicKey, Verdict};

use crate::Result;
use crate::model::{Issued, ReportEvent};
use crate::results::files;
use crate::store::{Archive, decode, issued_name, key, pages, subject};

/// Checks the journal in `store` against the `pinned` key, or else against its own. The daemon may be running.
pub fn verify(store: &Path, pinned: Option<PublicKey>) -> Result<Verdict> {
    let mut verdict = lempung_journal::verify(store, pinned)?;
    if let Err(error) = Archive::open(store).and_then(|archive| check_reports(&archive, &mut verdict)) {
        verdict.fault(format!("the issued reports cannot be checked: {error}"));
    }
    Ok(verdict)
}

/// Reports are looked up through notes, which are not on the chain, so each note must agree with its event.
fn check_reports(archive: &Archive, verdict: &mut Verdict) -> Result<()> {
    let mut count = 0;
    for event in pages(|after, limit| archive.journal.events_after(after, subject::REPORTS, limit)) {
        if let ReportEvent::Issued(issued) = decode(&event?.body)? {
            check_report(archive, &issued, verdict)?;
            count += 1;
        }
    }
    let is_unfounded = |noted: &Issued| {
        !archive.signatures(noted.test).is_ok_and(|signed| signed.issued.iter().any(|issued| issued.id == noted.id))
    };
    for noted in archive.issued_reports(None, usize::MAX, is_unfounded)? {
        verdict.fault(format!("added: report {} is listed, but the chain has no issue of it", noted.number()));
    }
    verdict.remarks.push(format!("Issued reports: {count}."));
    Ok(())
}

fn check_report(archive: &Archive, issued: &Issued, verdict: &mut Verdict) -> Result<()> {
    let number = issued.number();
    let noted = archive.issued(issued.id).ok().flatten();
    let reserved_for = archive.note::<u32>(&key::report_number(number)).ok().flatten();
    if noted.as_ref() != Some(issued) || reserved_for != Some(issued.id) {
        verdict.fault(format!("altered: the entry of report {number} in the list of reports"));
    }
    for (file, digest) in &issued.files {
        match archive.journal.document(&issued_name(issued.id, file))? {
            Some(found) if files::digest(&found.bytes) == *digest => {}
            Some(_) => verdict.fault(format!("altered: {file} of report {number}")),
            None => verdict.fault(format!("removed: {file} of report {number}")),
        }
    }
    Ok(())
}
