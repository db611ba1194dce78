//! Bytes into frames, with no I/O. A [`Syntax`] splits a frame into named cells; a [`Meaning`] sorts the cells into
//! values, time, sequence and signal.

mod json;
mod line_protocol;
mod meaning;
mod presets;
mod splitter;
#[cfg(test)]
mod tests;
mod text;
mod yaohua;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value;

pub(crate) use self::meaning::{ClockField, Meaning, SignalField};
pub(crate) use self::presets::{Family, PRESETS, Preset};
pub(crate) use self::splitter::{Piece, Splitter};
pub(crate) use self::text::Pattern;
use crate::config::DigitOrder;
use crate::message::{Content, Frame, Message};

/// The longest frame on a serial or TCP line.
pub(crate) const MAX_LINE_BYTES: usize = 64 << 10;
/// The longest MQTT payload, which may be a batch of frames.
pub(crate) const MAX_PAYLOAD_BYTES: usize = 1 << 20;
/// How much of an over-long frame is kept.
const KEPT_BYTES: usize = 256;
const MAX_NAME_BYTES: usize = 256;

/// The field of a number that came without a name.
pub(crate) const VALUE: &str = "value";
/// The column or group that names a multiplexer's input; its `value` takes that name.
pub(crate) const CHANNEL: &str = "channel";
pub(crate) const UNIT: &str = "unit";
/// The name of a column that is not wanted.
pub(crate) const SKIPPED: &str = "_";

/// Marks a tag's cell, which may name the device but is never a value, even if it looks like a number.
const TAG: char = '\0';

type Cells = Vec<(String, Value)>;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Syntax {
    Json,
    Telegraf,
    LineProtocol,
    Number,
    Arduino { columns: Vec<String> },
    Delimited { delimiter: String, columns: Vec<String> },
    Pattern(Pattern),
    Yaohua(Option<DigitOrder>),
    Adam,
}

impl Syntax {
    /// Whether cells are known by position, so that a garbled one casts doubt on its neighbours.
    fn is_positional(&self) -> bool {
        !matches!(self, Self::Json | Self::Telegraf | Self::LineProtocol | Self::Arduino { .. })
    }

    /// Whether the tail of a frame could pass for a whole one, as `34.5` does for `1234.5`.
    pub fn accepts_tails(&self) -> bool {
        match self {
            Self::Json | Self::Telegraf | Self::Yaohua(_) | Self::Adam => false,
            Self::Pattern(pattern) => pattern.is_headless(),
            Self::LineProtocol | Self::Number | Self::Arduino { .. } | Self::Delimited { .. } => true,
        }
    }

    /// The names of its cells, if they are fixed.
    pub fn names(&self) -> Option<Vec<String>> {
        match self {
            Self::Number | Self::Yaohua(_) => Some(vec![VALUE.to_owned()]),
            Self::Adam => Some((0..text::ADAM_INPUTS).map(|input| input.to_string()).collect()),
            Self::Pattern(pattern) => Some(pattern.names().map(str::to_owned).collect()),
            Self::Delimited { columns, .. } if !columns.is_empty() => Some(columns.clone()),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Format {
    pub syntax: Syntax,
    pub meaning: Meaning,
    /// For gauges that send no unit: the decimals of each field, which change when someone presses in/mm.
    pub decimals: Option<BTreeMap<String, u8>>,
}

impl Format {
    /// Whether each frame says which input of a multiplexer it is from.
    pub fn names_channels(&self) -> bool {
        self.syntax.names().is_some_and(|names| names.iter().any(|name| name == CHANNEL))
    }
}

/// Decodes one source's frames.
#[derive(Debug)]
pub(crate) struct Decoder {
    source: Arc<str>,
    /// Its own copy, whose `decimals` it completes from the first reading of each field.
    format: Format,
}

impl Decoder {
    pub fn new(source: Arc<str>, format: Format) -> Self {
        Self { source, format }
    }

    /// Decodes an MQTT payload: one frame, or one on each line.
    pub fn payload(&mut self, bytes: &[u8], prefix: &str, frames: &mut Vec<Frame>) {
        if bytes.len() > MAX_PAYLOAD_BYTES {
            frames.push(self.too_long(bytes, MAX_PAYLOAD_BYTES));
        } else if matches!(self.format.syntax, Syntax::Json | Syntax::Telegraf) && !json::is_several_lines(bytes) {
            self.frame(bytes, prefix, frames);
        } else {
            bytes.split(|byte| matches!(byte, b'\r' | b'\n')).for_each(|line| self.frame(line, prefix, frames));
        }
    }

    /// Decodes what a [`Splitter`] cut from a line.
    pub fn piece(&mut self, piece: Piece, prefix: &str, frames: &mut Vec<Frame>) {
        match piece {
            Piece::Whole(bytes) => self.frame(&bytes, prefix, frames),
            Piece::TooLong(bytes) => frames.push(self.too_long(&bytes, MAX_LINE_BYTES)),
            Piece::Partial(bytes) => frames.push(Frame::rejected(&self.source, &bytes, "only part of a frame arrived")),
        }
    }

    fn frame(&mut self, bytes: &[u8], prefix: &str, frames: &mut Vec<Frame>) {
        let Ok(text) = str::from_utf8(bytes) else {
            let reason = "not text; on a serial line, check `baud` and `framing`";
            return frames.push(Frame::rejected(&self.source, bytes, reason));
        };
        // Firmware in C often sends its strings' closing NUL. A leading space may be a sign, and stays.
        let text = text.trim_start_matches(['\u{feff}', '\0']).trim_end_matches([' ', '\t', '\r', '\n', '\0']);
        if text.is_empty() {
            return;
        }
        let cells = match &self.format.syntax {
            Syntax::Json | Syntax::Telegraf => return self.json(text, bytes, prefix, frames),
            Syntax::Arduino { .. } if text.trim_start().starts_with('{') => {
                return self.json(text, bytes, prefix, frames);
            }
            Syntax::LineProtocol if text.starts_with('#') => return,
            Syntax::LineProtocol => line_protocol::cells(text),
            Syntax::Number => Ok(vec![(VALUE.to_owned(), text.trim().into())]),
            Syntax::Arduino { columns } => text::arduino(text, columns),
            Syntax::Delimited { delimiter, columns } => text::delimited(text, delimiter, columns),
            Syntax::Pattern(pattern) => pattern.cells(text),
            Syntax::Yaohua(order) => yaohua::cells(text, *order),
            Syntax::Adam => text::adam(text),
        };
        frames.push(self.finish(bytes.to_vec(), cells, prefix));
    }

    fn json(&mut self, text: &str, bytes: &[u8], prefix: &str, frames: &mut Vec<Frame>) {
        let telegraf = self.format.syntax == Syntax::Telegraf;
        let cells = if telegraf { json::telegraf_cells } else { json::cells };
        match json::parse(text).map(|document| json::batch(document, telegraf)) {
            Ok(Value::Array(items)) if !items.is_empty() => {
                frames.extend(items.into_iter().map(|item| self.finish(item.to_string().into(), cells(item), prefix)));
            }
            document => frames.push(self.finish(bytes.to_vec(), document.and_then(cells), prefix)),
        }
    }

    fn finish(&mut self, bytes: Vec<u8>, cells: Result<Cells, String>, prefix: &str) -> Frame {
        let content = match cells.and_then(|cells| self.message(cells, prefix)) {
            Ok(message) => Content::Message(Message { fingerprint: fingerprint(&bytes), ..message }),
            Err(reason) => Content::Rejected { reason },
        };
        Frame { source: Arc::clone(&self.source), bytes, content }
    }

    fn message(&mut self, cells: Cells, prefix: &str) -> Result<Message, String> {
        let Format { syntax, meaning, decimals } = &mut self.format;
        if cells.iter().any(|(name, _)| name.len() > MAX_NAME_BYTES) {
            return Err(name_too_long());
        }
        let shown = decimals.as_ref().and_then(|_| decimals_shown(&cells));
        let message = meaning.message(cells, prefix, syntax.is_positional())?;
        if let (Some(decimals), Some(shown), [(field, _)]) = (decimals, shown, message.values.as_slice()) {
            let expected = *decimals.entry(field.clone()).or_insert(shown);
            if shown != expected {
                return Err(format!(
                    "field {field} shows {shown} decimals, not {expected}: press in/mm on the gauge to put it back, \
                     or for a new gauge set `decimals = {{ \"{field}\" = {shown} }}`"
                ));
            }
        }
        Ok(message)
    }

    fn too_long(&self, bytes: &[u8], limit: usize) -> Frame {
        let reason = format!("longer than the limit of {limit} bytes");
        Frame::rejected(&self.source, bytes.get(..KEPT_BYTES).unwrap_or(bytes), reason)
    }
}

fn name_too_long() -> String {
    format!("a field's name is longer than the limit of {MAX_NAME_BYTES} bytes")
}

fn decimals_shown(cells: &Cells) -> Option<u8> {
    let text = cells.iter().find(|(name, _)| name == VALUE)?.1.as_str()?;
    u8::try_from(text.split_once('.').map_or(0, |(_, fraction)| fraction.len())).ok()
}

/// FNV-1a (Fowler, Noll and Vo). Fingerprints are stored, so the hash must not change with the compiler as std's may.
fn fingerprint(bytes: &[u8]) -> u64 {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x0100_0000_01b3;
    bytes.iter().fold(OFFSET_BASIS, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(PRIME))
}
