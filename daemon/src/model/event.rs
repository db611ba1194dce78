//! What the journal records about a live test. A test's state is nothing but these, applied in order.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::plan::{RunPlan, StagePlan};
use super::request::Override;
use super::typed::{Logged, TypedRow};

/// One thing that happened to a test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// When it took effect, which may be before it was recorded.
    pub at: Timestamp,
    /// When it was recorded. The journal keeps that beside the event, so it is known only once that is read back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recorded: Option<Timestamp>,
    /// See [`lempung_journal::Reading::era`].
    pub era: u32,
    /// Who did it; nobody, if the stage tracker did.
    pub by: Option<String>,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub(crate) enum Event {
    /// `sheet` is the sheet without the readings that rigs will supply.
    Created {
        sheet: Json,
        sample: Option<u32>,
    },
    Amended {
        sheet: Json,
        reason: String,
    },
    /// It is a test of another of the catalog's samples.
    Moved {
        sample: u32,
        reason: String,
    },
    RunAdded {
        plan: Box<RunPlan>,
    },
    /// The stages that have not begun are replaced.
    Replanned {
        run: usize,
        stages: Vec<StagePlan>,
    },
    Mounted {
        run: usize,
        rig: MountedRig,
    },
    /// The operator said "next load"; the stage begins when the dial shows it.
    Tapped {
        run: usize,
    },
    /// The next stage began, which completes the one before if nothing else has.
    Began {
        run: usize,
        cause: Cause,
    },
    /// A stage in fact began at this event's time.
    Redated {
        run: usize,
        stage: usize,
        reason: String,
    },
    /// The operator agreed with a load that the tracker had noticed.
    Confirmed {
        run: usize,
        stage: usize,
    },
    Completed {
        run: usize,
        cause: Cause,
    },
    /// The dial showed a load that the plan has no stage for.
    StrayLoad {
        run: usize,
    },
    /// The last tap or start was a mistake. The readings that were typed for that stage go with it.
    Cancelled {
        run: usize,
        reason: String,
    },
    /// The last completion was a mistake.
    Reopened {
        run: usize,
        reason: String,
    },
    /// `raw` is the number that the instrument sent, so that a corrected calibration corrects the zero too.
    Zeroed {
        run: usize,
        column: String,
        raw: f64,
    },
    Typed {
        run: usize,
        row: TypedRow,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        reason: Option<String>,
    },
    /// `row` takes the place of its stage's typed row at this event's time.
    Corrected {
        run: usize,
        row: TypedRow,
        reason: String,
    },
    /// The typed row at this event's time was a mistake.
    Struck {
        run: usize,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        stage: Option<usize>,
        reason: String,
    },
    /// An instrument's reading, whose time is this event's, no longer counts.
    LoggedStruck {
        run: usize,
        reading: Logged,
        reason: String,
    },
    LoggedRestored {
        run: usize,
        reading: Logged,
        reason: String,
    },
    /// `signed` is the name that the report prints.
    Overridden {
        moved: Box<Override>,
        signed: String,
    },
    Photographed,
    Noted {
        text: String,
    },
    Aborted {
        reason: String,
    },
}

/// The rig as it stood when a specimen was mounted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct MountedRig {
    /// The apparatus's own deflection: (kPa, mm) in rising order of pressure.
    pub deflection: Vec<[f64; 2]>,
    /// The channels that an instrument feeds, as columns. The others are read by eye and typed.
    pub logged: Vec<String>,
}

/// Why a stage began or was completed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Cause {
    Operator,
    Message,
    AtOnce,
    LoadChannel,
    /// The dial showed a load that nobody announced.
    Noticed,
    Elapsed,
    EndOfPrimary,
    Rate,
    Travel,
    Strain,
    Drop,
    PastPeak,
    NextBegan,
    Aborted,
}
