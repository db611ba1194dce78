//! What a frame turns out to hold.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// One line, payload or reply, and what was made of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    /// The `id` of the source it came from.
    pub source: Arc<str>,
    /// The bytes received, without their line ending. Of an over-long frame, only the first ones.
    pub bytes: Vec<u8>,
    pub content: Content,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Content {
    Message(Message),
    /// Not a reading, whether the instrument said so or the bytes made no sense.
    Rejected {
        reason: String,
    },
}

/// The numbers that one device sent together. It has at least one value or a signal.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Message {
    /// Field names, `prefix` included, and their finite values.
    pub values: Vec<(String, f64)>,
    /// Tells apart the devices behind one source, such as `cbr-1/` under the topic `lab/+`. Otherwise empty.
    /// The signal concerns the fields that start with it.
    pub prefix: String,
    /// The unit the frame gave for its single value, as a symbol: `mm`, `in`, `kg`, `g`, `N`, `kN`.
    pub unit: Option<String>,
    pub signal: Option<Signal>,
    pub(crate) sequence: Option<u64>,
    pub(crate) clock: Clock,
    /// A hash of the frame's bytes, by which a second copy is known.
    pub(crate) fingerprint: u64,
    /// Absent on a serial line, which neither queues nor repeats.
    pub(crate) passage: Option<Passage>,
    pub(crate) order: Order,
}

/// What the copies around a message show of its order, which its own number cannot.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Order {
    #[default]
    Unknown,
    /// It was missed the first time.
    Late,
    /// All just before it were stored.
    Resumed,
}

/// A rig's own word that it began or ended a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    Start,
    End,
}

/// What a message says about its own time.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub(crate) enum Clock {
    #[default]
    None,
    /// The source is configured with a time, and this message's is missing or makes no sense.
    Unreadable,
    Calendar(Timestamp),
    Uptime {
        ticks: u64,
        tick_nanos: u32,
    },
}

/// How a message came through the broker.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Passage {
    /// Sent at QoS 1, so it may come twice.
    pub at_least_once: bool,
    pub retained: bool,
    /// The broker has tried to deliver it before.
    pub redelivered: bool,
    /// It may have waited at the broker.
    pub backlog: bool,
    /// Earlier messages have long been waiting for their acknowledgement.
    pub stalled: bool,
    /// The most messages that were ever unacknowledged at once on this connection.
    pub window: usize,
}

impl Frame {
    pub(crate) fn rejected(source: &Arc<str>, bytes: &[u8], reason: impl Into<String>) -> Self {
        Self { source: Arc::clone(source), bytes: bytes.to_vec(), content: Content::Rejected { reason: reason.into() } }
    }
}
