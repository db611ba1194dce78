//! What the catalog holds: projects, their samples, saved programmes and layouts.

use lempung_sheet::layouts::Layout;
use lempung_soil::quantity::Duration;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::plan::{StagePlan, Until};
use super::written::Written;

/// Something that the catalog holds.
pub(crate) trait Item: Serialize + DeserializeOwned + Send + 'static {
    const NOUN: &str;

    /// The project that it belongs to, if it is of a kind that has one.
    fn project(&self) -> Option<u32> {
        None
    }
}

/// An item with its number.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Numbered<T> {
    pub id: u32,
    #[serde(flatten)]
    pub item: T,
}

impl<T: Item> Numbered<T> {
    /// With no project given, everything is in it.
    pub fn is_in(&self, project: Option<u32>) -> bool {
        project.is_none() || self.item.project() == project
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Project {
    pub name: String,
    pub customer: String,
    pub location: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sample {
    pub project: u32,
    /// The customer's own id for it, kept exactly.
    pub code: String,
    /// The project's, if empty.
    pub location: String,
    pub borehole: String,
    pub depth: String,
    /// How it was taken, as in `U` or `UDS`.
    pub sample_type: String,
    pub description: String,
    pub condition: String,
    pub received: String,
    /// What sets it apart in a series, such as `Lime = 5 %; Curing = 7 days`.
    pub variables: String,
}

impl Sample {
    /// Its code with what tells it from others of that code, as in "UDS-1 (BH-2; 4 m)".
    pub fn name(&self) -> String {
        let marks = [&self.borehole, &self.depth, &self.variables].map(|text| text.trim());
        let marks: Vec<_> = marks.into_iter().filter(|text| !text.is_empty()).collect();
        if marks.is_empty() { self.code.clone() } else { format!("{} ({})", self.code, marks.join("; ")) }
    }

    /// Whether a list would show the two alike.
    pub fn is_namesake(&self, other: &Self) -> bool {
        let folded = |sample: &Self| sample.name().to_lowercase().replace(' ', "");
        self.project == other.project && folded(self) == folded(other)
    }

    /// Each name and value; nothing, if they are not written so.
    pub fn variables(&self) -> Option<Vec<(&str, &str)>> {
        let given = self.variables.split(';').filter(|pair| !pair.trim().is_empty());
        let pairs = given.map(|pair| pair.split_once('=').map(|(name, value)| (name.trim(), value.trim())));
        pairs.map(|pair| pair.filter(|(name, value)| !name.is_empty() && !value.is_empty())).collect()
    }
}

/// What each specimen of a test goes through.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Programme {
    pub name: String,
    /// The kind of test.
    pub test: String,
    /// The rule for stages that have none of their own.
    #[serde(default)]
    pub until: Until,
    pub stages: Vec<StagePlan>,
    /// When to read a dial by eye, from each stage's start.
    #[serde(default)]
    #[schema(value_type = Vec<String>)]
    pub schedule: Vec<Written<Duration>>,
    /// No longer offered for new tests.
    #[serde(default)]
    pub retired: bool,
}

impl Item for Project {
    const NOUN: &str = "project";
}

impl Item for Sample {
    const NOUN: &str = "sample";

    fn project(&self) -> Option<u32> {
        Some(self.project)
    }
}

impl Item for Programme {
    const NOUN: &str = "programme";
}

/// Where things stand in workbooks of one shape. docs/importing.md lists its keys.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SavedLayout {
    #[serde(flatten)]
    #[schema(value_type = Object)]
    pub layout: Layout,
    /// It is no longer tried on uploads.
    #[serde(default)]
    pub retired: bool,
}

impl Item for SavedLayout {
    const NOUN: &str = "layout";
}
