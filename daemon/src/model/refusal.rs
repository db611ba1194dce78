//! Why a request was not carried out.

use super::objection::Objection;

const LONGEST_TEXT: usize = 5000;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Refusal {
    /// `field` is a path into the request, such as `runs/0/rig`.
    #[error("{field}: {message}")]
    Invalid { field: String, message: String },
    /// The request is sound, but the laboratory is not ready for it.
    #[error("{0}")]
    Conflict(String),
    /// The request is sound, and is carried out if it is sent again with this confirmed.
    #[error("{0}")]
    Unconfirmed(Objection),
    #[error("there is no {0}")]
    NotFound(String),
    /// Whoever asks has not shown who they are.
    #[error("{0}")]
    Unrecognised(&'static str),
    #[error("{0}")]
    Forbidden(&'static str),
    #[error("too many wrong passwords; try again in {seconds} seconds")]
    Throttled { seconds: i64 },
    #[error("{0}")]
    Unavailable(String),
}

impl Refusal {
    pub fn invalid(field: impl Into<String>, message: impl Into<String>) -> Self {
        Self::Invalid { field: field.into(), message: message.into() }
    }

    /// Puts a key or index in front of the field's path.
    pub fn under(self, key: impl std::fmt::Display) -> Self {
        match self {
            Self::Invalid { field, message } if field.is_empty() => Self::invalid(key.to_string(), message),
            Self::Invalid { field, message } => Self::invalid(format!("{key}/{field}"), message),
            other => other,
        }
    }
}

impl From<crate::Error> for Refusal {
    fn from(error: crate::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

impl From<Refusal> for crate::Error {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal.to_string())
    }
}

/// A person's text, which must be there and of a sensible length.
pub(crate) fn required(field: &str, text: String) -> Result<String, Refusal> {
    match text.trim().chars().count() {
        0 => Err(Refusal::invalid(field, "it cannot be empty")),
        1..=LONGEST_TEXT => Ok(text),
        _ => Err(Refusal::invalid(field, format!("use at most {LONGEST_TEXT} characters"))),
    }
}
