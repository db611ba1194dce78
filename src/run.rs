//! `lempung run`

use std::io::{IsTerminal, Write};

use lempung_daemon::{Clock, Config, Daemon, Error};
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::EnvFilter;

use crate::options::ConfigFile;

/// A disk that ruins one journal after another is dead.
const MOST_RESTARTS: usize = 3;

pub fn run(file: &ConfigFile) -> anyhow::Result<()> {
    log_to_stderr("info");
    for _ in 0..MOST_RESTARTS {
        match run_once(file) {
            Err(error) if matches!(error.downcast_ref(), Some(Error::Journal(cause)) if cause.is_ruin()) => {
                tracing::error!("starting again, to record in a new journal: {error}");
            }
            outcome => return outcome,
        }
    }
    run_once(file)
}

#[tokio::main]
async fn run_once(file: &ConfigFile) -> anyhow::Result<()> {
    let stop = stop_signal()?;
    // Unhandled, a limit on the size of files would kill the daemon instead of being met like a full disk.
    let _file_too_large = signal(SignalKind::from_raw(nix::libc::SIGXFSZ))?;
    let config = Config::read_to_run(&file.path)?;
    config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    let daemon = Daemon::start(config, Clock::host()).await?;
    let mut greeting = format!("Lempung is listening on {}\n", daemon.address());
    greeting.extend(daemon.first_manager_link()?.map(|link| format!("Make the first manager's account at {link}\n")));
    // Recording goes on even if nobody is there to read this.
    std::io::stdout().write_all(greeting.as_bytes()).ok();
    Ok(daemon.run_until(stop).await?)
}

/// Logs our own messages from `level` up, unless `LEMPUNG_LOG` gives another filter.
pub fn log_to_stderr(level: &str) {
    let filter = EnvFilter::try_from_env("LEMPUNG_LOG").unwrap_or_else(|_| EnvFilter::new(format!("lempung={level}")));
    // At its finer levels the HTTP client prints addresses and headers, which hold webhooks' secrets.
    let filter = "ureq=info".parse().into_iter().fold(filter, EnvFilter::add_directive);
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_target(false).log_internal_errors(false);
    log.with_ansi(std::io::stderr().is_terminal()).with_writer(std::io::stderr).init();
}

/// Ready at Ctrl-C or SIGTERM.
pub fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}
