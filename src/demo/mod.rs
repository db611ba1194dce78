//! `lempung demo`: simulated instruments talk over pseudo-terminals and MQTT to the daemon that `run` starts.

mod alive;
mod api;
mod broker;
mod oedometer;
mod player;
mod replay;
mod script;
mod wire;

use std::io::Write;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use lempung_daemon::{Clock, Config, Daemon, Error, Role};

use self::api::Api;
use self::player::{Instruments, Player};
use crate::run::{log_to_stderr, stop_signal};

const USUAL_PORT: u16 = 8080;

#[derive(clap::Args)]
pub struct Arguments {
    /// Where to put the reports
    #[arg(long, value_name = "DIR", default_value = "demo")]
    out: PathBuf,
    /// Go as fast as possible, and end once the reports are written
    #[arg(long)]
    exit: bool,
    /// The dashboard's address and port [default: 127.0.0.1:8080, or any free port if that is taken]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<SocketAddr>,
}

#[tokio::main]
pub async fn run(arguments: &Arguments) -> Result<()> {
    log_to_stderr("warn");
    let stop = stop_signal()?;
    let (out, exits) = (arguments.out.clone(), arguments.exit);
    std::fs::create_dir_all(&out).with_context(|| format!("cannot make the folder {}", out.display()))?;

    let instruments = Instruments::connect()?;
    let folder = tempfile::tempdir()?;
    let config_path = folder.path().join("rigs.toml");
    let is_usual_port_free = !exits && TcpListener::bind((Ipv4Addr::LOCALHOST, USUAL_PORT)).is_ok();
    let usual = (Ipv4Addr::LOCALHOST, if is_usual_port_free { USUAL_PORT } else { 0 }).into();
    let listen = arguments.listen.unwrap_or(usual).to_string();
    // Ten nights' digests are worth having only for somebody who stays to look at them.
    let nightly = format!("\n[nightly]\nscheduled = {}\n", !exits);
    std::fs::write(&config_path, instruments.configuration().replace("{listen}", &listen) + &nightly)?;

    let scripts = vec![oedometer::consolidation(), replay::swell()?, replay::cbr()?, replay::triaxial()?];
    let clock = Clock::controlled(player::start_time(&scripts)?);
    let daemon = Daemon::start(Config::read(&config_path)?, clock.clone()).await.map_err(|error| match error {
        Error::Listen { address, cause } => anyhow!("cannot listen on {address}: {cause}; give another --listen"),
        other => other.into(),
    })?;
    let technician = daemon.open_demo_account("teknisi", "Teknisi", Role::Technician)?;
    let manager = daemon.open_demo_account("manajer", "Manajer", Role::Manager)?;
    let api = Api::new(daemon.address(), technician.token);
    say(&format!("Open the laboratory as its manager at {}", manager.link));
    say(&format!("Its configuration is {}", config_path.display()));

    let (done, played) = tokio::sync::oneshot::channel();
    std::thread::spawn(move || {
        let mut player = Player::new(instruments, api, clock, !exits);
        let mut outcome = player.play(scripts, &out);
        if outcome.is_ok() && !exits {
            say(
                "The scripted tests are done. Until you press Ctrl-C a minute passes each second, and you can start your own.",
            );
            outcome = player.stay_alive();
        }
        // The instruments stay plugged in until the daemon has stopped.
        done.send((outcome, player)).ok();
    });
    let mut ending = None;
    let finished = async { ending = played.await.ok() };
    daemon
        .run_until(async {
            tokio::select! { () = stop => {}, () = finished => {} }
        })
        .await?;
    ending.map_or(Ok(()), |(outcome, _)| outcome)
}

/// The demo goes on even if nobody is there to read its progress.
fn say(text: &str) {
    writeln!(std::io::stdout(), "{text}").ok();
}
