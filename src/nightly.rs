//! `lempung nightly` and `lempung ags`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use lempung_daemon::{Config, nightly};
use lempung_reporter::ags;

use crate::options::ConfigFile;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Do the last night that is due, unless it has been done
    Nightly(NightlyArguments),
    /// Write a project's results, or those of some sheets, as AGS 4.1.1
    Ags(AgsArguments),
}

#[derive(clap::Args)]
pub struct NightlyArguments {
    #[command(flatten)]
    file: ConfigFile,
    /// Make an extra night now, apart from the schedule
    #[arg(long)]
    extra: bool,
}

#[derive(clap::Args)]
pub struct AgsArguments {
    /// TOML, CSV or xlsx sheets of one project
    #[arg(required_unless_present = "project", conflicts_with = "project")]
    sheets: Vec<PathBuf>,
    /// The number of a project in the journal
    #[arg(long, value_name = "ID")]
    project: Option<u32>,
    /// The file's issue number, for sheets. A project's files are numbered as they change
    #[arg(long, value_name = "NUMBER", default_value_t = 1, conflicts_with = "project")]
    issue: u32,
    /// The laboratory's configuration [default with --project: rigs.toml]
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The file to write, in place of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(command: &Command) -> Result<()> {
    match command {
        Command::Nightly(arguments) => do_night(arguments),
        Command::Ags(arguments) => write_ags(arguments),
    }
}

fn do_night(arguments: &NightlyArguments) -> Result<()> {
    let done = nightly::run_once(&Config::read(&arguments.file.path)?, Timestamp::now(), arguments.extra)?;
    let news = match done.folder {
        Some(folder) => format!("Wrote {}", folder.display()),
        None => "The last night that is due has been done; --extra makes another run.".to_owned(),
    };
    let said = writeln!(std::io::stdout(), "{news}");
    ensure!(done.failures.is_empty(), "part of the nightly run failed:\n{}", done.failures.join("\n"));
    Ok(said?)
}

fn write_ags(arguments: &AgsArguments) -> Result<()> {
    let export = match arguments.project {
        Some(id) => {
            let path = arguments.config.clone().unwrap_or_else(|| "rigs.toml".into());
            lempung_daemon::project_ags(&Config::read(&path)?, id, Timestamp::now())?
        }
        None => sheets_ags(arguments)?,
    };
    for omission in &export.omissions {
        writeln!(std::io::stderr(), "left out: {omission}").ok();
    }
    ensure!(export.exported > 0, "there is no test to export");
    match &arguments.output {
        Some(path) => std::fs::write(path, export.text).with_context(|| format!("cannot write {}", path.display())),
        None => Ok(std::io::stdout().write_all(export.text.as_bytes())?),
    }
}

fn sheets_ags(arguments: &AgsArguments) -> Result<ags::Export> {
    let settings = arguments.config.as_deref().map(Config::read_lab).transpose()?.unwrap_or_default();
    let mut file = ags::File::new(&settings);
    file.set_issue(arguments.issue);
    for (number, path) in (1..).zip(&arguments.sheets) {
        let sheet = lempung_sheet::read_file(path)?;
        // The file goes to a client, who has no business with this computer's folders.
        let name = format!("sheet {number}, {}", path.file_name().unwrap_or_default().display());
        file.add(&ags::Test { number, name, sheet: &sheet, report: None });
    }
    Ok(file.finish(None, TimeZone::system().to_datetime(Timestamp::now()).date()))
}
