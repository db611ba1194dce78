//! What a live test is asked to do: which specimen runs on which rig, through which stages.

use std::collections::BTreeMap;

use lempung_soil::quantity::{Duration, Force, Length, Percent, Pressure, Speed};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::written::Written;

/// The columns that make a stage a dead load, which stays on the specimen until the next stage begins.
const DEAD_LOAD_COLUMNS: [&str; 3] = ["pressure", "hanger mass", "force"];

/// One specimen's time on one rig.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RunPlan {
    pub rig: String,
    /// Which of the sheet's specimens, counting from zero.
    #[serde(default)]
    pub specimen: usize,
    /// Leaves the rig free until the run is mounted.
    #[serde(default)]
    pub later: bool,
    /// The rule for stages that have none of their own.
    #[serde(default)]
    pub until: Until,
    pub stages: Vec<StagePlan>,
    /// When to read a dial by eye, from each stage's start.
    #[serde(default)]
    #[schema(value_type = Vec<String>)]
    pub schedule: Vec<Written<Duration>>,
}

/// One load step, soak, penetration or shear.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct StagePlan {
    /// The name of one of the test's phases.
    pub phase: String,
    /// Columns that keep one value throughout, such as `pressure`.
    #[serde(default)]
    pub set: BTreeMap<String, String>,
    #[serde(default)]
    pub begin: Begin,
    pub until: Option<Until>,
    /// The specimen is being held at constant height, as in swell method C.
    #[serde(default)]
    pub hold: bool,
}

/// What begins a stage. The operator can always do so.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Begin {
    #[default]
    Operator,
    /// As soon as the specimen is mounted or the stage before is complete.
    AtOnce,
    /// The rig's start message.
    Message,
    /// The `load` channel changing by this much.
    #[schema(value_type = String)]
    Load(Written<Force>),
    /// The `pressure` channel changing by this much.
    #[schema(value_type = String)]
    Pressure(Written<Pressure>),
}

/// When a stage is complete: at the first of the conditions that are given, or when the operator says so.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Until {
    #[schema(value_type = Option<String>)]
    pub elapsed: Option<Written<Duration>>,
    pub end_of_primary: bool,
    /// The lead channel has moved more slowly than this throughout the last `rate_over`.
    #[schema(value_type = Option<String>)]
    pub rate: Option<Written<Speed>>,
    #[schema(value_type = Option<String>)]
    pub rate_over: Option<Written<Duration>>,
    /// The lead channel has moved this far.
    #[schema(value_type = Option<String>)]
    pub travel: Option<Written<Length>>,
    /// The lead channel has moved this much of the specimen's height.
    #[schema(value_type = Option<String>)]
    pub strain: Option<Written<Percent>>,
    /// The load has fallen by this much of its peak.
    #[schema(value_type = Option<String>)]
    pub drop: Option<Written<Percent>>,
    /// The strain has gone this far beyond the load's peak.
    #[schema(value_type = Option<String>)]
    pub past_peak: Option<Written<Percent>>,
    /// The rig's end message.
    pub message: bool,
    /// No condition on the readings counts before this.
    #[schema(value_type = Option<String>)]
    pub at_least: Option<Written<Duration>>,
}

impl StagePlan {
    /// The text that this stage sets a column to.
    pub fn setting(&self, column: &str) -> Option<&str> {
        self.set.iter().find(|(key, _)| column_of(key) == column).map(|(_, text)| text.as_str())
    }

    /// With its settings under their columns' own names, as forms send them.
    pub fn respelled(self) -> Self {
        Self { set: self.set.into_iter().map(|(key, text)| (column_of(&key), text)).collect(), ..self }
    }

    /// The dead load that this stage applies, as its column and text.
    pub fn dead_load(&self) -> Option<(&'static str, &str)> {
        DEAD_LOAD_COLUMNS.into_iter().find_map(|column| Some((column, self.setting(column)?)))
    }

    /// Whether the specimen goes on responding after the stage is complete, until the next one begins: a dead load
    /// stays on, and a consolidating specimen keeps draining.
    pub fn outlasts_its_rule(&self) -> bool {
        self.dead_load().is_some() || self.phase == "consolidation"
    }
}

impl Begin {
    /// The channel to watch and the change in it, in base units.
    pub fn change(&self) -> Option<(&'static str, f64)> {
        match self {
            Self::Load(by) => Some(("load", by.value.to_kn())),
            Self::Pressure(by) => Some(("pressure", by.value.to_kpa())),
            Self::Operator | Self::AtOnce | Self::Message => None,
        }
    }
}

/// The sheet column that a channel or setting fills: `pore_pressure` fills `pore pressure`.
pub(crate) fn column_of(name: &str) -> String {
    name.replace(['_', '-'], " ")
}
