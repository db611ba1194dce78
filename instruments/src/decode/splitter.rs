//! Cuts a stream of bytes into frames, wherever the reads happen to fall.

use super::yaohua::{ETX, STX};
use super::{KEPT_BYTES, MAX_LINE_BYTES, Syntax};

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Whole(Vec<u8>),
    /// The first bytes of a frame beyond the limit.
    TooLong(Vec<u8>),
    /// A frame without its beginning or its end.
    Partial(Vec<u8>),
}

#[derive(Debug)]
pub(crate) struct Splitter {
    /// Its frames may have no line ending, and be known by their first byte or their last.
    is_yaohua: bool,
    /// It sends only ASCII, so an eighth bit is the parity of a 7E1 line that is being read as 8N1.
    is_ascii: bool,
    accepts_tails: bool,
    pending: Vec<u8>,
    state: State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Whole,
    /// The beginning of this frame may have been missed.
    Doubted,
    /// This frame has been reported as too long, and the rest of it is passed over.
    Skipped,
}

impl Splitter {
    pub fn new(syntax: &Syntax) -> Self {
        let is_yaohua = matches!(syntax, Syntax::Yaohua(_));
        let is_ascii = matches!(syntax, Syntax::Pattern(pattern) if pattern.is_preset());
        Self { is_yaohua, is_ascii, accepts_tails: syntax.accepts_tails(), pending: Vec::new(), state: State::Whole }
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for &byte in bytes {
            let byte = if self.is_ascii && byte.count_ones() % 2 == 0 { byte & 0x7F } else { byte };
            let ends_line = matches!(byte, b'\r' | b'\n') || self.is_yaohua && byte == ETX;
            if ends_line || self.is_yaohua && matches!(byte, b'=' | STX) {
                pieces.extend(self.take(self.state == State::Whole));
                self.state = State::Whole;
            }
            if ends_line || self.state == State::Skipped {
                continue;
            }
            self.pending.push(byte);
            if self.pending.len() > MAX_LINE_BYTES {
                pieces.push(Piece::TooLong(self.pending.drain(..).take(KEPT_BYTES).collect()));
                self.state = State::Skipped;
            }
        }
        pieces
    }

    /// Says that the next bytes may be the tail of a frame.
    pub fn doubt(&mut self) {
        if self.accepts_tails && self.state == State::Whole {
            self.state = State::Doubted;
        }
    }

    pub fn is_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Whether a silence is the only sign that the pending frame is complete.
    pub fn ends_by_silence(&self) -> bool {
        self.is_yaohua
    }

    /// Gives up what is pending after a silence, so that it is never joined to the next frame.
    pub fn flush(&mut self) -> Option<Piece> {
        let piece = self.take(self.ends_by_silence())?;
        self.doubt();
        Some(piece)
    }

    fn take(&mut self, whole: bool) -> Option<Piece> {
        let bytes = std::mem::take(&mut self.pending);
        (!bytes.is_empty()).then_some(if whole { Piece::Whole(bytes) } else { Piece::Partial(bytes) })
    }
}
