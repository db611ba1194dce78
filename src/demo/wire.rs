//! The far ends of the cables: a pseudo-terminal and an MQTT client that simulated instruments write to.

use std::fs::File;
use std::io::Write;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::sys::termios;
use rumqttc::{Client, MqttOptions, PublishOptions};

pub const PATIENCE: Duration = Duration::from_secs(120);

/// A serial line whose other end the daemon opens by `path`.
pub struct Line {
    pub path: PathBuf,
    instrument_end: File,
    /// Keeps the line alive while the daemon does not have it open.
    _daemon_end: OwnedFd,
}

impl Line {
    pub fn open() -> Result<Self> {
        let pair = nix::pty::openpty(None, None).context("cannot open a pseudo-terminal")?;
        // A child process that inherited an end would keep the line up after we have dropped it.
        for end in [&pair.master, &pair.slave] {
            fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC))?;
        }
        let mut settings = termios::tcgetattr(&pair.slave)?;
        termios::cfmakeraw(&mut settings);
        termios::tcsetattr(&pair.slave, termios::SetArg::TCSANOW, &settings)?;
        Ok(Self {
            path: nix::unistd::ttyname(&pair.slave)?,
            instrument_end: pair.master.into(),
            _daemon_end: pair.slave,
        })
    }

    pub fn send(&self, text: &str) -> Result<()> {
        Ok((&self.instrument_end).write_all(text.as_bytes())?)
    }
}

/// A device's connection to a broker on loopback.
pub struct Node(Client);

impl Node {
    pub fn connect(port: u16, name: &str) -> Self {
        let (client, mut connection) = Client::builder(MqttOptions::new(name, ("127.0.0.1", port))).build();
        std::thread::spawn(move || connection.iter().take_while(Result::is_ok).for_each(drop));
        Self(client)
    }

    pub fn publish(&self, topic: &str, payload: &str) -> Result<()> {
        Ok(self.0.publish(topic, payload.as_bytes().to_vec(), PublishOptions::at_least_once())?)
    }
}

/// Asks again and again until there is an answer, and gives up after a long while.
pub fn wait_for<T>(what: &str, mut ask: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let started = Instant::now();
    loop {
        match ask()? {
            Some(answer) => return Ok(answer),
            None if started.elapsed() > PATIENCE => bail!("gave up waiting for {what}"),
            None => {
                std::thread::sleep((started.elapsed() / 8).clamp(Duration::from_micros(500), Duration::from_millis(50)))
            }
        }
    }
}
