//! Holes in the record.

use serde::{Deserialize, Serialize};

use super::time::Stamp;

/// A time in which readings may have been lost for good.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gap {
    pub from: Stamp,
    pub to: Stamp,
    pub cause: GapCause,
    /// It ended with a serial port being opened, which resets some instruments.
    pub may_have_reset: bool,
    pub source: String,
    /// The rig's channels that the source feeds.
    pub channels: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum GapCause {
    DaemonStopped,
    Disconnected,
    /// The device's sequence number skipped this many messages.
    Skipped(u64),
    DeviceRestarted,
    /// The link was up, but a channel that had been sending steadily sent nothing.
    Silent,
}

impl GapCause {
    /// What exports call it, and the key of its label.
    pub fn name(self) -> &'static str {
        match self {
            Self::DaemonStopped => "daemon-stopped",
            Self::Disconnected => "disconnected",
            Self::Skipped(_) => "skipped",
            Self::DeviceRestarted => "device-restarted",
            Self::Silent => "silent",
        }
    }
}

impl Gap {
    pub fn new(from: Stamp, to: Stamp, cause: GapCause) -> Self {
        Self { from, to, cause, may_have_reset: false, source: String::new(), channels: Vec::new() }
    }
}
