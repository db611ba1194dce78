//! Instruments that speak text, unasked or when polled.

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::Reporter;
use super::endpoint::Wire;
use super::polling::{self, Answer, Pace, Poller};
use crate::decode::{Decoder, Format, Piece, Splitter};
use crate::message::Content;

/// Bytes this soon after opening may be the tail of a frame. USB adapters hold bytes for up to 16 ms.
const SETTLING: Duration = Duration::from_millis(40);
/// The silence that ends a frame that has no line ending.
const END_OF_FRAME: Duration = Duration::from_millis(250);
/// The silence after which an unfinished line is given up.
const ABANDONED: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Request {
    pub bytes: Vec<u8>,
    /// The channel asked for, as `1/`, or nothing. It names the fields of a reply that does not say whose it is.
    pub prefix: String,
}

pub(super) struct TextReader {
    format: Format,
    decoder: Decoder,
    splitter: Splitter,
    last_byte: Instant,
    /// The last request without its line ending, as an RS-485 adapter that hears itself would send it back.
    echo: Vec<u8>,
}

impl TextReader {
    pub fn new(source: &Arc<str>, format: &Format) -> Self {
        let decoder = Decoder::new(Arc::clone(source), format.clone());
        Self {
            format: format.clone(),
            decoder,
            splitter: Splitter::new(&format.syntax),
            last_byte: Instant::now(),
            echo: Vec::new(),
        }
    }

    /// Reads a newly opened wire until it fails.
    pub async fn run(
        &mut self,
        wire: &mut Wire,
        polling: Option<(Pace, &[Request])>,
        reporter: &mut Reporter,
    ) -> io::Result<Infallible> {
        self.splitter = Splitter::new(&self.format.syntax);
        let early = wire.read(Instant::now() + SETTLING).await?;
        reporter.up();
        let names_channels = self.format.names_channels();
        let anonymous =
            !names_channels && polling.is_some_and(|(_, requests)| requests.iter().any(|r| !r.prefix.is_empty()));
        let unasked = (!anonymous).then_some("");
        if let Some(bytes) = early {
            self.splitter.doubt();
            self.take(bytes, unasked, reporter);
        }
        let Err(error) = match polling {
            Some((pace, requests)) => {
                polling::run(&mut TextPoller { reader: self, requests, unasked }, pace, wire, reporter).await
            }
            None => self.listen(wire, reporter).await,
        };
        let rest = self.splitter.flush();
        self.report(rest, unasked, reporter);
        Err(error)
    }

    async fn listen(&mut self, wire: &mut Wire, reporter: &mut Reporter) -> io::Result<Infallible> {
        loop {
            self.read(Instant::now() + ABANDONED, Some(""), wire, reporter).await?;
        }
    }

    /// Reads once, and says whether that completed a frame.
    async fn read(
        &mut self,
        deadline: Instant,
        prefix: Option<&str>,
        wire: &mut Wire,
        reporter: &mut Reporter,
    ) -> io::Result<bool> {
        let silence = if self.splitter.ends_by_silence() { END_OF_FRAME } else { ABANDONED };
        let silent_at = Some(self.last_byte + silence).filter(|&at| self.splitter.is_pending() && at <= deadline);
        Ok(match wire.read(silent_at.unwrap_or(deadline)).await? {
            Some(bytes) => self.take(bytes, prefix, reporter),
            None => {
                let piece = silent_at.and_then(|_| self.splitter.flush());
                self.report(piece, prefix, reporter)
            }
        })
    }

    fn take(&mut self, bytes: &[u8], prefix: Option<&str>, reporter: &mut Reporter) -> bool {
        self.last_byte = Instant::now();
        let pieces = self.splitter.feed(bytes);
        self.report(pieces, prefix, reporter)
    }

    /// Without a `prefix`, there is no telling which device the pieces are from.
    fn report(
        &mut self,
        pieces: impl IntoIterator<Item = Piece>,
        prefix: Option<&str>,
        reporter: &mut Reporter,
    ) -> bool {
        let mut frames = Vec::new();
        for piece in pieces {
            match (piece, prefix) {
                (Piece::Whole(bytes), None) => reporter.reject(&bytes, polling::UNASKED),
                (piece, prefix) => self.decoder.piece(piece, prefix.unwrap_or_default(), &mut frames),
            }
        }
        frames.retain(|frame| frame.bytes != self.echo || matches!(frame.content, Content::Message(_)));
        let any = !frames.is_empty();
        reporter.deliver(self.last_byte.into_std(), frames);
        any
    }
}

struct TextPoller<'a> {
    reader: &'a mut TextReader,
    requests: &'a [Request],
    /// The prefix of a frame that comes between polls; `None` if only a request tells whose a frame is.
    unasked: Option<&'static str>,
}

impl Poller for TextPoller<'_> {
    fn requests(&self) -> Vec<String> {
        self.requests.iter().map(|request| format!("\"{}\"", request.bytes.escape_ascii())).collect()
    }

    async fn ask(
        &mut self,
        index: usize,
        deadline: Instant,
        wire: &mut Wire,
        reporter: &mut Reporter,
    ) -> io::Result<Answer> {
        let Some(request) = self.requests.get(index) else { return Ok(Answer::Missing) };
        if self.unasked.is_none() {
            let stray = self.reader.splitter.flush();
            self.reader.report(stray, None, reporter);
        }
        wire.write(&request.bytes).await?;
        self.reader.echo = request.bytes.trim_ascii_end().to_vec();
        let prefix = self.unasked.unwrap_or(&request.prefix);
        while Instant::now() < deadline {
            if self.reader.read(deadline, Some(prefix), wire, reporter).await? {
                return Ok(Answer::Given);
            }
        }
        Ok(Answer::Missing)
    }

    async fn drain(&mut self, deadline: Instant, wire: &mut Wire, reporter: &mut Reporter) -> io::Result<()> {
        loop {
            self.reader.read(deadline, self.unasked, wire, reporter).await?;
            if Instant::now() >= deadline {
                return Ok(());
            }
        }
    }
}
