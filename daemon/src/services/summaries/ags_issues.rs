//! Numbers the AGS4 files of each project. The list lies beside the journal, which only the daemon may write.
//!
//! Each of its lines is a project, an issue's number, and the SHA-256 of that issue's content.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::{Error, Result};

const FILE: &str = "ags-issues";

/// That of the project's last file if that had the same `content`, and otherwise the next.
pub(super) fn number(store: &Path, project: u32, content: &str) -> Result<u32> {
    let (path, digest) = (store.join(FILE), hex::encode(Sha256::digest(content)));
    let look_up_or_add = || -> io::Result<u32> {
        let mut file = File::options().read(true).append(true).create(true).open(&path)?;
        // A list that root has made must not shut out the daemon. Nobody else is able to give a file away.
        fchown(&file, Some(fs::metadata(store)?.uid()), None).ok();
        file.lock()?;
        let mut list = String::new();
        file.read_to_string(&mut list)?;
        let number = match last_issue(&list, project) {
            Some((number, last)) if last == digest => return Ok(number),
            last => last.map_or(1, |(number, _)| number.saturating_add(1)),
        };
        // A power cut may have left half a line.
        let start = if list.is_empty() || list.ends_with('\n') { "" } else { "\n" };
        file.write_all(format!("{start}{project} {number} {digest}\n").as_bytes())?;
        file.sync_all().map(|()| number)
    };
    look_up_or_add().map_err(Error::using(&path))
}

fn last_issue(list: &str, project: u32) -> Option<(u32, &str)> {
    let start = format!("{project} ");
    list.lines().rev().find_map(|line| {
        let (number, digest) = line.strip_prefix(&start)?.split_once(' ')?;
        Some((number.parse().ok()?, digest))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_project_counts_its_changes_even_after_a_torn_line() {
        let store = tempfile::tempdir().unwrap();
        let issue = |(project, content)| number(store.path(), project, content).unwrap();
        assert_eq!([(1, "a"), (1, "a"), (11, "b"), (1, "b"), (1, "a"), (11, "b")].map(issue), [1, 1, 1, 2, 3, 1]);
        File::options().append(true).open(store.path().join(FILE)).unwrap().write_all(b"1 4").unwrap();
        assert_eq!([(1, "a"), (1, "c"), (1, "c")].map(issue), [3, 4, 4]);
    }
}
