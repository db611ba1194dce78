//! The `lempung` command. Each subcommand is a thin file over the library crates.

mod analyze;
mod audit;
mod backfill;
mod check;
mod demo;
mod export;
mod import;
mod init;
mod manuals;
mod new;
mod nightly;
mod options;
mod ports;
mod probe;
mod report;
mod reset_password;
mod run;
mod series;
mod summary;
#[cfg(test)]
mod tests;

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use crate::options::ConfigFile;

/// Over years the C library's allocator keeps what each thread has once used, whereas this one gives it back.
/// Only a worker lowers the cap.
#[global_allocator]
static ALLOCATOR: cap::Cap<mimalloc::MiMalloc> = cap::Cap::new(mimalloc::MiMalloc, usize::MAX);

const WORKER: &str = "worker";

#[derive(Parser)]
#[command(version, about)]
enum Command {
    /// Run a simulated laboratory
    Demo(demo::Arguments),
    /// Run the daemon
    Run(ConfigFile),
    /// Write a starter configuration
    Init(ConfigFile),
    /// Check a configuration
    Check(ConfigFile),
    /// List serial devices by their stable names
    Ports,
    /// Show what a source sends, raw and decoded
    Probe(probe::Arguments),
    /// Work out a sheet's results
    Analyze(analyze::Arguments),
    /// Write a sheet's PDF report
    Report(report::Arguments),
    /// Write one PDF of all of a sample's results
    Summary(summary::Arguments),
    /// Write a PDF of one result across samples, against a variable
    Series(series::Arguments),
    /// Make tests of workbooks, CSV files, sheets and AGS4 files
    Import(import::Arguments),
    /// Print a layout, by which workbooks of one shape are imported
    Layout(import::LayoutArguments),
    /// Print a commented blank sheet
    New(new::Arguments),
    /// Print a rig's raw series
    Export(export::Arguments),
    /// Send stored readings and results to InfluxDB again
    Backfill(backfill::Arguments),
    /// Print a one-time link at which a user can choose a new password
    ResetPassword(reset_password::Arguments),
    #[command(flatten)]
    Audit(audit::Command),
    #[command(flatten)]
    Nightly(nightly::Command),
}

// Apart from `Command`, since completions would offer even a hidden subcommand.
#[derive(Parser)]
#[command(version, about)]
enum Invocation {
    #[command(flatten)]
    Public(Command),
    /// Write the man pages and shell completions
    #[command(hide = true)]
    WriteManuals { folder: PathBuf },
    /// Read uploads and typeset for the daemon that started this
    #[command(hide = true, name = WORKER)]
    Worker,
}

fn main() -> ExitCode {
    let outcome = match Invocation::parse() {
        Invocation::Public(command) => run(command),
        Invocation::WriteManuals { folder } => manuals::run(&folder),
        Invocation::Worker => lempung_daemon::worker::serve(cap_memory).map_err(Into::into),
    };
    match outcome {
        Err(error) if !is_closed_pipe(&error) => {
            writeln!(std::io::stderr(), "error: {error:#}").ok();
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn cap_memory(bytes: usize) {
    // It is refused only if more than that is in use already, and then no task could be done.
    if ALLOCATOR.set_limit(bytes).is_err() {
        std::process::abort();
    }
}

fn run(command: Command) -> anyhow::Result<()> {
    lempung_daemon::worker::enable(WORKER)?;
    match command {
        Command::Demo(arguments) => demo::run(&arguments),
        Command::Run(file) => run::run(&file),
        Command::Init(file) => init::run(&file),
        Command::Check(file) => check::run(&file),
        Command::Ports => ports::run(),
        Command::Probe(arguments) => probe::run(&arguments),
        Command::Export(arguments) => export::run(&arguments),
        Command::Backfill(arguments) => backfill::run(&arguments),
        Command::ResetPassword(arguments) => reset_password::run(&arguments),
        Command::Audit(command) => audit::run(&command),
        Command::Nightly(command) => nightly::run(&command),
        Command::Analyze(arguments) => analyze::run(&arguments),
        Command::Report(arguments) => report::run(&arguments),
        Command::Summary(arguments) => summary::run(&arguments),
        Command::Series(arguments) => series::run(&arguments),
        Command::Import(arguments) => import::run(&arguments),
        Command::Layout(arguments) => import::print_layout(&arguments),
        Command::New(arguments) => new::run(&arguments),
    }
}

/// Whoever reads our output, such as `head`, has had enough of it.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<std::io::Error>().is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe)
}
