//! The files behind a configuration, by which a change is noticed.

use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

/// Each file with a digest of its bytes, or none if it cannot be read. Unlike dates or the system's notices, bytes show
/// a change on every file system and with every editor.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Files(Vec<(PathBuf, Option<[u8; 32]>)>);

impl Files {
    /// One file, as it was read.
    pub(super) fn of(path: &Path, bytes: &[u8]) -> Self {
        Self(vec![(path.to_owned(), Some(Sha256::digest(bytes).into()))])
    }

    /// Call it before the file is read for use, so that a change in between is seen as one.
    pub(super) fn add(&mut self, path: PathBuf) {
        let digest = std::fs::read(&path).ok().map(|bytes| Sha256::digest(bytes).into());
        self.0.push((path, digest));
    }

    /// The same files as they are now.
    pub fn reread(&self) -> Self {
        let mut now = Self::default();
        self.0.iter().for_each(|(path, _)| now.add(path.clone()));
        now
    }
}
