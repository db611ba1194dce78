//! A fault in the configuration, and the key at which it lies.

use std::path::Path;

use lempung_soil::quantity::Duration;

use crate::model::{ConfigError, Written};

/// A fault at one key, such as `rig[1].channel.load.unit`.
#[derive(Debug)]
pub(crate) struct Problem {
    pub key: String,
    pub message: String,
}

impl Problem {
    pub fn new(key: &str, message: impl ToString) -> Self {
        Self { key: key.to_owned(), message: message.to_string() }
    }

    pub fn under(self, parent: &str) -> Self {
        let key = if self.key.is_empty() { parent.to_owned() } else { format!("{parent}.{}", self.key) };
        Self { key, ..self }
    }

    pub fn in_file(self, file: &Path) -> ConfigError {
        ConfigError { file: file.to_owned(), problem: self.to_string() }
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.key.as_str() {
            "" => formatter.write_str(&self.message),
            key => write!(formatter, "{key}: {}", self.message),
        }
    }
}

/// Ids go into addresses, MQTT topics and database tags, so they keep to characters that are safe in all three.
pub(super) fn check_id(id: &str) -> Result<(), Problem> {
    let is_safe = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.');
    if id.starts_with(|c: char| c.is_ascii_alphanumeric()) && id.len() <= 64 && id.chars().all(is_safe) {
        return Ok(());
    }
    Err(Problem::new(
        "",
        format!("\"{id}\" cannot be an id; use up to 64 letters, digits, '-', '_' and '.', like \"oed-1\""),
    ))
}

pub(super) fn positive(duration: Option<&Written<Duration>>, key: &str) -> Result<Option<Duration>, Problem> {
    match duration.map(|written| written.value) {
        Some(duration) if duration <= Duration::ZERO => Err(Problem::new(key, "it must be more than zero")),
        duration => Ok(duration),
    }
}
