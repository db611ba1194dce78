//! What a person should be told of.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lempung_reporter::Locale;
use serde::{Deserialize, Serialize};

use super::verdict::verdict_line;

/// Its name is public: webhooks and MQTT subscribers match on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum AlertKind {
    StepComplete,
    NextLoadDue,
    UnannouncedLoad,
    HeightDrift,
    StoreFailing,
    RecordDamaged,
    RecordMended,
    JournalSetAside,
    ConfigRefused,
    ConfigFault,
    ClockStepped,
    ReportFailed,
    JobSetAside,
    RigSilent,
    SensorStuck,
    SensorOutOfRange,
    CalibrationExpired,
    SourceAbsent,
    FramesRejected,
    MirrorBehind,
    MirrorRefused,
    MirrorDropped,
    DiskLow,
    ClockBehind,
    DeviceClockOff,
    WebhookFailing,
    NightlyFailed,
}

impl std::fmt::Display for AlertKind {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// The last thing that happened to an alert.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum AlertState {
    Raised,
    Acknowledged,
    Cleared,
    /// It tells of an event, and was never open.
    Announced,
}

/// Values for the placeholders of an alert's message.
pub(crate) type Details = BTreeMap<String, String>;

pub(crate) fn details<const N: usize>(pairs: [(&str, String); N]) -> Details {
    pairs.into_iter().map(|(name, text)| (name.to_owned(), text)).collect()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct Alert {
    pub id: u32,
    pub kind: AlertKind,
    pub state: AlertState,
    /// The rig, channel or part of the daemon that it is about.
    pub subject: String,
    #[schema(value_type = BTreeMap<String, String>)]
    pub details: Details,
    pub raised: Timestamp,
    /// When its cause ended. An announcement is cleared as it is raised.
    pub cleared: Option<Timestamp>,
    pub acknowledged: Option<Acknowledgement>,
}

/// Somebody's word that they have seen an alert.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct Acknowledgement {
    pub by: String,
    pub at: Timestamp,
}

impl Alert {
    /// What is the matter and what to do about it, whatever its state.
    pub fn message(&self, locale: Locale) -> String {
        let fault = self.details.get("fault").map(|fault| verdict_line(locale, fault));
        let details = self
            .details
            .iter()
            .map(|(name, text)| (name.as_str(), fault.as_ref().filter(|_| name == "fault").unwrap_or(text).as_str()));
        let values: Vec<_> = details.chain([("subject", self.subject.as_str())]).collect();
        locale.text_with(&format!("alert.{}", self.kind), &values)
    }

    /// When it came into its state.
    pub fn changed(&self) -> Timestamp {
        self.cleared.or(self.acknowledged.as_ref().map(|seen| seen.at)).unwrap_or(self.raised)
    }
}
