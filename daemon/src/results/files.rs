//! Named files in memory, as a report's evidence is held.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::{Error, Result};

/// By name.
pub(crate) type Files = BTreeMap<String, Vec<u8>>;

pub(crate) fn digest(bytes: &[u8]) -> String {
    hex::encode(Sha256::digest(bytes))
}

pub(crate) fn pretty(value: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec_pretty(value).map_err(|cause| Error::Record(cause.to_string()))
}

pub(crate) fn bytes_of<'a>(files: &'a Files, name: &str) -> Result<&'a [u8]> {
    files.get(name).map(Vec::as_slice).ok_or_else(|| Error::Refused(format!("there is no {name}")))
}

pub(crate) fn parse<T: DeserializeOwned>(files: &Files, name: &str) -> Result<T> {
    serde_json::from_slice(bytes_of(files, name)?).map_err(|cause| Error::Refused(format!("{name}: {cause}")))
}
