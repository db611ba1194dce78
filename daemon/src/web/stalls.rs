//! Gives up on a client that has stopped sending its request or taking its answer.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::body::Body;
use futures_util::StreamExt;
use hyper::body::{Body as _, Incoming};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep, timeout};

/// Slower than any link that a laboratory could work over. Without it a byte now and then would hold a connection for ever.
const LEAST_BYTES_PER_SECOND: f64 = 1000.0;

/// A request's body, which fails once its sender is `patience` behind the least pace.
pub(super) fn paced(body: Incoming, patience: Duration) -> Body {
    if body.is_end_stream() {
        return Body::empty();
    }
    let pieces = Body::new(body).into_data_stream();
    Body::from_stream(futures_util::stream::try_unfold((pieces, patience), move |(mut pieces, left)| async move {
        let asked = Instant::now();
        let stalled = |_| io::Error::new(io::ErrorKind::TimedOut, "the request stalled; send it again");
        let piece = timeout(left, pieces.next()).await.map_err(stalled)?.transpose().map_err(io::Error::other)?;
        io::Result::Ok(piece.map(|piece| {
            let earned = Duration::from_secs_f64(piece.len() as f64 / LEAST_BYTES_PER_SECOND);
            (piece, (pieces, (left.saturating_sub(asked.elapsed()) + earned).min(patience)))
        }))
    }))
}

/// A connection on which a write fails once it has waited for `patience`.
pub(super) struct Impatient {
    pub stream: TcpStream,
    patience: Duration,
    waiting: Option<Pin<Box<Sleep>>>,
}

impl Impatient {
    pub fn new(stream: TcpStream, patience: Duration) -> Self {
        Self { stream, patience, waiting: None }
    }
}

impl AsyncRead for Impatient {
    fn poll_read(mut self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Impatient {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(self: Pin<&mut Self>, context: &mut Context, slices: &[IoSlice]) -> Poll<io::Result<usize>> {
        let Self { stream, patience, waiting } = self.get_mut();
        if let written @ Poll::Ready(_) = Pin::new(&mut *stream).poll_write_vectored(context, slices) {
            *waiting = None;
            return written;
        }
        ready!(waiting.get_or_insert_with(|| Box::pin(sleep(*patience))).as_mut().poll(context));
        // Otherwise the system would go on holding what was not taken.
        stream.set_zero_linger().ok();
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
