//! Users and their roles.

use lempung_reporter::{Language, Units};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::refusal::Refusal;

pub(crate) const LONGEST_NAME: usize = 64;
const LONGEST_FULL_NAME: usize = 200;

/// Each role may do all that the one before it may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// Reads everything and changes nothing but their own account.
    Auditor,
    Technician,
    Manager,
}

/// What anybody who is signed in may know of an account.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub(crate) struct Profile {
    /// What the user signs in with, and what the record calls them. It never changes.
    pub name: String,
    /// What reports print.
    pub full_name: String,
    pub role: Role,
    /// An account is never deleted, since the record refers to it.
    pub disabled: bool,
    /// `id` or `en`; the laboratory's, if absent.
    #[schema(value_type = Option<String>)]
    pub language: Option<Language>,
    /// `si` or `kg/cm2`; the laboratory's, if absent.
    #[schema(value_type = Option<String>)]
    pub units: Option<Units>,
}

/// An account as it is stored.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct User {
    pub profile: Profile,
    pub password_hash: Option<String>,
}

impl Profile {
    pub fn new(name: &str, full_name: &str, role: Role) -> Self {
        let name = name.trim().to_lowercase();
        let full_name = Some(full_name.trim()).filter(|given| !given.is_empty()).unwrap_or(&name).to_owned();
        Self { name, full_name, role, disabled: false, language: None, units: None }
    }

    pub fn check(&self) -> Result<(), Refusal> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_' | '@');
        if !self.name.starts_with(|c: char| c.is_ascii_alphanumeric())
            || self.name.len() > LONGEST_NAME
            || !self.name.chars().all(is_plain)
        {
            return Err(Refusal::invalid(
                "name",
                format!("use up to {LONGEST_NAME} letters, digits, '.', '-', '_' and '@'"),
            ));
        }
        if self.full_name.trim().is_empty() || self.full_name.chars().count() > LONGEST_FULL_NAME {
            return Err(Refusal::invalid("full_name", format!("use from 1 to {LONGEST_FULL_NAME} characters")));
        }
        Ok(())
    }

    pub fn is_active_manager(&self) -> bool {
        self.role == Role::Manager && !self.disabled
    }
}
