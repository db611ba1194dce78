//! What an engineer should know before trusting a result. The wording lives in `templates/labels/`.

use serde::{Deserialize, Serialize};

use crate::quantity::Measure;

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Something was assumed, corrected or left out.
    Note,
    /// A result may be unreliable.
    Warning,
    /// A result is impossible, or the test must be repeated.
    Error,
}

/// A kind of finding. Its name is public: programs match on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    pub name: &'static str,
    pub severity: Severity,
}

impl Code {
    pub const fn note(name: &'static str) -> Self {
        Self { name, severity: Severity::Note }
    }

    pub const fn warning(name: &'static str) -> Self {
        Self { name, severity: Severity::Warning }
    }

    pub const fn error(name: &'static str) -> Self {
        Self { name, severity: Severity::Error }
    }

    /// A finding about one part of the test.
    pub fn at(self, place: Place) -> Finding {
        Finding { code: self, place, details: Vec::new() }
    }
}

/// The part of a test that a finding is about. Indices count from zero, as in the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Test,
    Step(usize),
    Specimen(usize),
}

/// One thing found.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub code: Code,
    pub place: Place,
    /// Values for the `{name}` placeholders of the code's message.
    pub details: Vec<(&'static str, Detail)>,
}

/// A value that a message quotes.
#[derive(Clone, Debug, PartialEq)]
pub enum Detail {
    Measure(Measure),
    Count(usize),
    /// People's text, shown as it is.
    Text(String),
    /// The key of a label, shown in the reader's language.
    Label(&'static str),
}

/// The name of the details that count a finding's further steps or specimens.
const ALSO: &str = "also";

/// Folds the repeats of a warning, or of a note on steps, into its first, which then lists their places.
pub(crate) fn once_each(findings: Vec<Finding>) -> Vec<Finding> {
    let mut kept = Vec::<Finding>::new();
    for finding in findings {
        let index = match (finding.place, finding.code.severity) {
            (Place::Step(index), Severity::Note | Severity::Warning) => Some(index),
            (Place::Specimen(index), Severity::Warning) => Some(index),
            _ => None,
        };
        let is_same = |other: &&mut Finding| {
            other.code == finding.code && std::mem::discriminant(&other.place) == std::mem::discriminant(&finding.place)
        };
        match index.and_then(|index| Some((index, kept.iter_mut().find(is_same)?))) {
            Some((index, first)) => first.details.push((ALSO, Detail::Count(index))),
            None => kept.push(finding),
        }
    }
    kept
}

impl Finding {
    /// The indices of the steps or specimens in which the same was found again. The other details are of the first.
    pub fn repeats(&self) -> impl Iterator<Item = usize> {
        self.details.iter().filter_map(|detail| match detail {
            &(ALSO, Detail::Count(index)) => Some(index),
            _ => None,
        })
    }

    pub fn with(self, name: &'static str, measure: impl Into<Measure>) -> Self {
        self.with_detail(name, Detail::Measure(measure.into()))
    }

    pub(crate) fn with_count(self, name: &'static str, count: usize) -> Self {
        self.with_detail(name, Detail::Count(count))
    }

    pub(crate) fn with_text(self, name: &'static str, text: &str) -> Self {
        self.with_detail(name, Detail::Text(text.to_owned()))
    }

    pub(crate) fn with_label(self, name: &'static str, key: &'static str) -> Self {
        self.with_detail(name, Detail::Label(key))
    }

    fn with_detail(mut self, name: &'static str, detail: Detail) -> Self {
        self.details.push((name, detail));
        self
    }
}
