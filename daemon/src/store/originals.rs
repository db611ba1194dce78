//! The files that tests were read from, byte for byte. Each is a document under its digest, so it is stored once however
//! many tests it holds, and an event of each test names its own.

use lempung_journal::{Change, Document};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::archive::Archive;
use super::record::{Records, subject};
use super::writer::Store;
use crate::Result;
use crate::model::{ALWAYS, TestId, unless_damaged};

#[derive(Clone, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct Original {
    /// As it was sent.
    pub name: String,
    pub bytes: usize,
    pub sha256: String,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "event", rename = "uploaded")]
struct Uploaded {
    by: String,
    files: Vec<Original>,
}

impl Original {
    fn document_name(&self) -> String {
        format!("upload/{}", self.sha256)
    }

    pub fn content(&self, archive: &Archive) -> Result<Option<Vec<u8>>> {
        Ok(archive.journal.document(&self.document_name())?.map(|document| document.bytes))
    }
}

/// Keeps `files`, each a name and its content, for those of `tests` that have none yet.
pub(crate) fn keep(store: &Store, tests: &[TestId], files: &[&(String, Vec<u8>)], by: &str) -> Result<()> {
    let (archive, at, mut change) = (store.archive()?, store.clock().now(), Change::default());
    let describe = |(name, content): &&(String, Vec<u8>)| Original {
        name: name.clone(),
        bytes: content.len(),
        sha256: hex::encode(Sha256::digest(content)),
    };
    let uploaded = Uploaded { by: by.to_owned(), files: files.iter().map(describe).collect() };
    for &test in tests {
        if of(&archive, test)?.is_empty() {
            change.event(subject::uploads(test), at, &uploaded)?;
        }
    }
    if change.is_empty() {
        return Ok(());
    }
    for (original, (_, content)) in uploaded.files.iter().zip(files) {
        if unless_damaged(original.content(&archive))?.flatten().is_none() {
            change.documents.push(Document { at, name: original.document_name(), bytes: content.clone() });
        }
    }
    store.commit(&change).map(drop)
}

pub(crate) fn of(archive: &Archive, test: TestId) -> Result<Vec<Original>> {
    let uploads = unless_damaged(archive.events::<Uploaded>(&subject::uploads(test), ALWAYS))?;
    Ok(uploads.into_iter().flatten().next().map(|uploaded| uploaded.files).unwrap_or_default())
}
