//! What it takes to hand a reading to another process.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use lempung_soil::Sheet;
use lempung_soil::kind::KINDS;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::json::{DECIMAL, ZEROS};
use crate::options::all_columns;

/// The key of a column or of a question. Written out as `&str`, serde would want to borrow it from its input.
pub type Key = &'static str;

static KEYS: LazyLock<BTreeSet<Key>> = LazyLock::new(|| {
    let columns = KINDS.iter().flat_map(|kind| all_columns(kind.form));
    columns.map(|column| column.key).chain([DECIMAL, ZEROS, "cells"]).collect()
});

pub fn key<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Key, D::Error> {
    let key = String::deserialize(deserializer)?;
    KEYS.get(key.as_str()).copied().ok_or_else(|| D::Error::custom(format_args!("\"{key}\" is not a known key")))
}

/// With [`deserialize`], for a sheet.
pub fn serialize<S: Serializer>(sheet: &Sheet, serializer: S) -> Result<S::Ok, S::Error> {
    crate::write::to_json(sheet).serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Sheet, D::Error> {
    crate::from_json(&Deserialize::deserialize(deserializer)?).map_err(D::Error::custom)
}
