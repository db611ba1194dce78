//! What people can ask of a test.
//!
//! A request names the stage that it means, so repeating it changes nothing: a double tap does not advance twice.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lempung_soil::quantity::Duration;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use utoipa::ToSchema;

use super::plan::{RunPlan, StagePlan};
use super::written::Written;

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NewTest {
    /// The catalog's sample, which fills the blanks of the sheet's sample block.
    pub sample: Option<u32>,
    /// The sheet as JSON, without the tables that rigs will fill.
    pub sheet: Json,
    /// None, for a sheet that has all its readings already.
    #[serde(default)]
    pub runs: Vec<RunPlan>,
    /// When the specimens were mounted, if that was before now.
    pub at: Option<Timestamp>,
}

/// `run` and `stage` count from zero. `at` dates a step that was taken before now.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(tag = "action", rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Action {
    /// The specimen is on its rig.
    Mount {
        run: usize,
        at: Option<Timestamp>,
    },
    /// Takes a channel's present value as the zero of the readings that have yet to start.
    Zero {
        run: usize,
        channel: String,
    },
    /// Next load, flood or start. It also confirms a load that was noticed.
    Begin {
        run: usize,
        stage: usize,
        at: Option<Timestamp>,
    },
    Complete {
        run: usize,
        stage: usize,
        at: Option<Timestamp>,
    },
    /// Moves the start of a stage that has begun.
    Redate {
        run: usize,
        stage: usize,
        at: Timestamp,
        reason: String,
    },
    /// Takes back a stage's start, and the readings that were typed for it.
    Cancel {
        run: usize,
        stage: usize,
        reason: String,
    },
    /// Takes back a stage's completion.
    Reopen {
        run: usize,
        stage: usize,
        reason: String,
    },
    /// Readings that were taken by eye.
    Read(TypedReading),
    /// Gives a typed reading other values.
    Correct(Correction),
    /// Takes back the typed reading that stands at `at`, or with a `channel` the one that its instrument sent then.
    Strike {
        run: usize,
        at: Timestamp,
        /// That of the typed reading, where two stages have one at that time.
        stage: Option<usize>,
        channel: Option<String>,
        reason: String,
    },
    /// Lets an instrument's reading count again.
    Restore {
        run: usize,
        at: Timestamp,
        channel: String,
        reason: String,
    },
    /// Replaces the stages that have not begun. `stage`, if given, must be the first of those.
    Replan {
        run: usize,
        stage: Option<usize>,
        stages: Vec<StagePlan>,
    },
    AddRun {
        plan: Box<RunPlan>,
    },
    /// Replaces the sheet, for instance to add final masses. Its overrides stay as they are.
    Amend {
        sheet: Json,
        reason: String,
    },
    /// Makes it a test of another of the catalog's samples. What the sheet says otherwise of its sample is taken out.
    Move {
        sample: u32,
        reason: String,
    },
    Note {
        text: String,
    },
    Abort {
        reason: String,
    },
    /// For managers: moves a construction, or with no figure gives it back to the automatic method.
    Override(Override),
    /// Made by the route that takes the picture.
    #[serde(skip)]
    Photograph(Vec<u8>),
}

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct TypedReading {
    pub run: usize,
    pub stage: usize,
    /// From the stage's start; now, if absent. It replaces an earlier reading of that time.
    #[schema(value_type = Option<String>)]
    pub elapsed: Option<Written<Duration>>,
    /// By channel: the number on the dial, with a decimal point or comma.
    pub values: BTreeMap<String, Json>,
    /// Why it is typed late, or in place of another.
    pub reason: Option<String>,
}

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Correction {
    pub run: usize,
    pub stage: usize,
    /// The time at which the reading stands, and stays.
    pub at: Timestamp,
    /// All of its values, as for a new reading.
    pub values: BTreeMap<String, Json>,
    pub reason: String,
}

/// A line through two points or a single value, each with its unit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Override {
    pub construction: String,
    pub reason: String,
    pub x1: Option<String>,
    pub y1: Option<String>,
    pub x2: Option<String>,
    pub y2: Option<String>,
    pub value: Option<String>,
}

impl Override {
    /// Puts it into a sheet in the name of `by`, in place of any earlier one of the same construction.
    pub fn apply_to(&self, sheet: &mut Json, by: &str) {
        let mut entries = overrides_of(sheet);
        entries.retain(|entry| entry.get("construction").and_then(Json::as_str) != Some(&self.construction));
        let has_figure = [&self.x1, &self.y1, &self.x2, &self.y2, &self.value].iter().any(|part| part.is_some());
        if let (Ok(Json::Object(mut entry)), true) = (serde_json::to_value(self), has_figure) {
            entry.insert("by".to_owned(), by.into());
            entries.push(entry.into());
        }
        set_overrides(sheet, entries);
    }
}

const OVERRIDES: &str = lempung_soil::construction::OVERRIDES.field.key;

pub(crate) fn overrides_of(sheet: &Json) -> Vec<Json> {
    sheet.get(OVERRIDES).and_then(Json::as_array).cloned().unwrap_or_default()
}

pub(crate) fn set_overrides(sheet: &mut Json, entries: Vec<Json>) {
    if let Some(fields) = sheet.as_object_mut() {
        fields.shift_remove(OVERRIDES);
        fields.extend(Some((OVERRIDES.to_owned(), entries.clone().into())).filter(|_| !entries.is_empty()));
    }
}
