//! Opening a serial port or a TCP connection, and reading it.

use std::fs::{File, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::time::Duration;
use std::{fmt, io};

use nix::fcntl::OFlag;
use nix::sys::termios::{self, ControlFlags, SetArg};
use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout, timeout_at};
use tokio_serial::{DataBits, Parity, SerialPort, SerialStream, StopBits};

/// How long a connection or a write may take.
const PATIENCE: Duration = Duration::from_secs(5);
/// A device server that loses power closes nothing, and only these probes find it out.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new().with_time(PATIENCE).with_interval(Duration::from_secs(2));
/// No probe is sent while a request is unacknowledged. Without this limit Linux repeats the request instead, at ever
/// longer intervals, for a quarter of an hour.
const UNACKNOWLEDGED: Duration = Duration::from_secs(8);

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Endpoint {
    Serial(SerialLine),
    Tcp(String),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SerialLine {
    pub path: PathBuf,
    pub baud: u32,
    pub data_bits: DataBits,
    pub parity: Parity,
    pub stop_bits: StopBits,
    pub dtr: Option<bool>,
    pub rts: Option<bool>,
}

impl fmt::Display for Endpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(line) => line.path.display().fmt(formatter),
            Self::Tcp(address) => address.fmt(formatter),
        }
    }
}

impl Endpoint {
    pub(super) async fn open(&self) -> io::Result<Wire> {
        let stream: Box<dyn Stream> = match self {
            Self::Serial(line) => {
                // A sick USB adapter can hold `open` for seconds, which must not hold up other sources.
                let line = line.clone();
                Box::new(tokio::task::spawn_blocking(move || line.open()).await??)
            }
            Self::Tcp(address) => {
                let stream = timeout(PATIENCE, TcpStream::connect(address)).await??;
                stream.set_nodelay(true)?;
                SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE)?;
                SockRef::from(&stream).set_tcp_user_timeout(Some(UNACKNOWLEDGED))?;
                Box::new(stream)
            }
        };
        Ok(Wire { stream, buffer: vec![0; 4096] })
    }
}

impl SerialLine {
    pub(super) fn open(&self) -> io::Result<SerialStream> {
        let claim = self.claim()?;
        let builder = tokio_serial::new(self.path.to_string_lossy(), self.baud).exclusive(false);
        let builder = builder.data_bits(self.data_bits).parity(self.parity).stop_bits(self.stop_bits);
        let mut port = SerialStream::open(&builder)?;
        // A pseudo-terminal has no modem lines, and its exclusive flag would outlive us if we were killed.
        if self.path.canonicalize()?.starts_with("/dev/pts") {
            return Ok(port);
        }
        drop(claim);
        port.set_exclusive(true)?;
        let dtr = self.dtr.map_or(Ok(()), |level| port.write_data_terminal_ready(level));
        if let Err(error) = dtr.and(self.rts.map_or(Ok(()), |level| port.write_request_to_send(level))) {
            tracing::warn!(port = %self.path.display(), %error, "cannot set DTR or RTS; reading without them");
        }
        Ok(port)
    }

    /// Makes sure that nobody else reads the port, and holds it until the port's own shared lock takes over.
    fn claim(&self) -> io::Result<File> {
        let flags = OFlag::O_NOCTTY | OFlag::O_NONBLOCK;
        let file =
            File::options().read(true).write(true).custom_flags(flags.bits()).open(&self.path).map_err(explain)?;
        match file.try_lock().and_then(|()| file.try_lock_shared()) {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(explain(io::ErrorKind::ResourceBusy.into())),
            Err(TryLockError::Error(error)) => return Err(error),
        }
        // Leave DTR up on closing, so that our next start does not reset an Arduino.
        let mut settings = termios::tcgetattr(&file).map_err(|_| io::Error::other("not a serial port"))?;
        if settings.control_flags.contains(ControlFlags::HUPCL) {
            settings.control_flags.remove(ControlFlags::HUPCL);
            termios::tcsetattr(&file, SetArg::TCSANOW, &settings)?;
        }
        Ok(file)
    }
}

fn explain(error: io::Error) -> io::Error {
    let mend = match error.kind() {
        io::ErrorKind::NotFound => "no such device; plug it in, or see `lempung ports`",
        io::ErrorKind::PermissionDenied => "permission denied; add this user to the group `dialout`",
        io::ErrorKind::ResourceBusy => "in use by another program or source; close that one",
        _ => return error,
    };
    io::Error::new(error.kind(), mend)
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// An open port or connection. Any error means that it must be closed.
pub(super) struct Wire {
    stream: Box<dyn Stream>,
    buffer: Vec<u8>,
}

impl Wire {
    /// The next bytes, or `None` if there are none by the deadline. Safe to cancel.
    pub async fn read(&mut self, deadline: Instant) -> io::Result<Option<&[u8]>> {
        // A serial stream does not yield by itself, so a flood on one port could keep a worker from the others.
        tokio::task::coop::consume_budget().await;
        match timeout_at(deadline, self.stream.read(&mut self.buffer)).await.ok().transpose()? {
            // An unplugged port reads as empty for ever.
            Some(0) => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "unplugged or closed at the other end")),
            count => Ok(count.and_then(|count| self.buffer.get(..count))),
        }
    }

    /// Not flushed: on a serial port that blocks the thread until the last bit has left.
    pub async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        timeout(PATIENCE, self.stream.write_all(bytes)).await?
    }
}
