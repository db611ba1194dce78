//! The socket under rumqttc, with three things that its event loop lacks: reading can be stopped while writing goes
//! on, a run of acknowledgements leaves in one write in place of one each, and a busy broker is read in batches.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use rumqttc::MqttOptions;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};

const MAX_UNSENT_BYTES: usize = 16 << 10;
/// Between batches. Being woken for each message costs both us and the broker more than the message does.
const BATCH_PAUSE: Duration = Duration::from_millis(2);

/// Must be worked from the task that polls the event loop: opening it wakes nobody.
#[derive(Debug, Default)]
pub(super) struct Valve {
    shut: AtomicBool,
    batching: AtomicBool,
    /// No read will follow the last writes, so they cannot wait for one.
    finishing: AtomicBool,
}

impl Valve {
    pub fn fit(options: &mut MqttOptions) -> Arc<Self> {
        let valve = Arc::<Self>::default();
        let fitted = Arc::clone(&valve);
        options.set_socket_connector(move |address, network| {
            let valve = Arc::clone(&fitted);
            async move {
                let stream = rumqttc::default_socket_connect(address, network).await?;
                stream.set_nodelay(true)?;
                Ok(Socket { stream: Some(stream), nap: None, has_read: false, valve, unsent: Vec::new() })
            }
        });
        valve
    }

    pub fn set_shut(&self, shut: bool) {
        self.shut.store(shut, Ordering::Relaxed);
    }

    pub fn start_batching(&self) {
        self.batching.store(true, Ordering::Relaxed);
    }

    pub fn finish(&self) {
        self.finishing.store(true, Ordering::Relaxed);
    }
}

struct Socket {
    /// During a nap it is in `nap` instead, where the runtime does not watch it.
    stream: Option<TcpStream>,
    nap: Option<(Pin<Box<Sleep>>, std::net::TcpStream)>,
    /// Since the last nap.
    has_read: bool,
    valve: Arc<Valve>,
    unsent: Vec<u8>,
}

fn awake(stream: &mut Option<TcpStream>) -> io::Result<Pin<&mut TcpStream>> {
    stream.as_mut().map(Pin::new).ok_or_else(|| io::ErrorKind::NotConnected.into())
}

impl Socket {
    fn poll_awake(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if let Some((alarm, _)) = &mut self.nap {
            ready!(alarm.as_mut().poll(context));
            self.stream = self.nap.take().map(|(_, stream)| TcpStream::from_std(stream)).transpose()?;
        }
        Poll::Ready(Ok(()))
    }

    fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.unsent.is_empty() {
            ready!(self.poll_awake(context))?;
            match ready!(awake(&mut self.stream)?.poll_write(context, &self.unsent))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                count => drop(self.unsent.drain(..count)),
            }
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncRead for Socket {
    /// The event loop turns to reading when it has nothing more to write, so that is when the writes leave.
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        if let Poll::Ready(Err(error)) = self.poll_send(context) {
            return Poll::Ready(Err(error));
        }
        if self.valve.shut.load(Ordering::Relaxed) {
            return Poll::Pending;
        }
        loop {
            ready!(self.poll_awake(context))?;
            let read = awake(&mut self.stream)?.poll_read(context, buffer);
            let had_read = std::mem::replace(&mut self.has_read, read.is_ready());
            if read.is_ready() || !had_read || !self.valve.batching.load(Ordering::Relaxed) {
                return read;
            }
            let unwatched = self.stream.take().map(TcpStream::into_std).transpose()?;
            self.nap = unwatched.map(|stream| (Box::pin(sleep(BATCH_PAUSE)), stream));
        }
    }
}

impl AsyncWrite for Socket {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        if self.unsent.len() >= MAX_UNSENT_BYTES {
            ready!(self.poll_send(context))?;
        }
        self.unsent.extend_from_slice(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.valve.finishing.load(Ordering::Relaxed) { self.poll_send(context) } else { Poll::Ready(Ok(())) }
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_send(context))?;
        ready!(self.poll_awake(context))?;
        awake(&mut self.stream)?.poll_shutdown(context)
    }
}
