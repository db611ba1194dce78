//! `lempung verify`, `bundle`, `public-key`, `backup`, `restore` and `recover`

use std::fs::Permissions;
use std::io::{BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::Context;
use lempung_daemon::audit::{self, Backup, PublicKey, Recovery, Verdict};
use lempung_daemon::{Config, Error};

use crate::options::ConfigFile;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Check the journal, or an evidence bundle; exit 0 only if it is intact
    Verify {
        /// An evidence bundle, to check in place of the journal
        #[arg(conflicts_with = "path")]
        bundle: Option<PathBuf>,
        #[command(flatten)]
        file: ConfigFile,
        #[command(flatten)]
        pinned: Pinned,
        /// Also check that the journal has grown from this head: as printed, or a report, digest, mail, bundle or backup
        #[arg(long, value_name = "HEAD", conflicts_with = "bundle")]
        head: Option<String>,
        /// First make the lists, accounts and other notes agree with the chain; the daemon must be stopped
        #[arg(long, conflicts_with = "bundle")]
        rebuild: bool,
    },
    /// Write an issued report's evidence bundle
    Bundle {
        /// The number that is printed on the report, or its id
        report: String,
        /// The zip file to write
        #[arg(long, short, value_name = "FILE")]
        output: PathBuf,
        #[command(flatten)]
        file: ConfigFile,
    },
    /// Print the public key that the journal and its bundles are signed with
    PublicKey(ConfigFile),
    /// Copy the journal and its key into a new dated folder, and verify the copy
    Backup {
        /// Where to make the dated folder
        folder: PathBuf,
        #[command(flatten)]
        file: ConfigFile,
    },
    /// Verify a backup and put it into a store that is empty or ruined
    Restore {
        /// A dated folder that `lempung backup` made
        backup: PathBuf,
        #[command(flatten)]
        file: ConfigFile,
        #[command(flatten)]
        pinned: Pinned,
        /// Restore it even if it is not intact, and over a journal that is damaged but can be read
        #[arg(long)]
        force: bool,
    },
    /// Join what can be read of a damaged journal, the newest backup and what was recorded since, and list what is lost
    Recover {
        /// A backup, or a folder of them [default: where the nightly or the last backup went]
        backup: Option<PathBuf>,
        #[command(flatten)]
        file: ConfigFile,
        /// Use no backup
        #[arg(long, conflicts_with = "backup")]
        no_backup: bool,
    },
}

#[derive(clap::Args)]
pub struct Pinned {
    /// Accept only signatures by this public key
    #[arg(long, value_name = "KEY")]
    key: Option<PublicKey>,
}

pub fn run(command: &Command) -> anyhow::Result<()> {
    let store = |file: &ConfigFile| Config::read_store_path(&file.path);
    let mut output = std::io::stdout();
    match command {
        Command::Verify { bundle: Some(path), pinned, .. } => {
            conclude("the bundle", audit::verify_bundle(path, pinned.key)?)
        }
        Command::Bundle { report, output, file } => write_bundle(&store(file)?, report, output),
        Command::Verify { bundle: None, file, pinned, head, rebuild } => {
            let store = store(file)?;
            for fault in rebuild.then(|| audit::rebuild(&store)).transpose()?.unwrap_or_default() {
                writeln!(output, "Rebuilt: {fault}")?;
            }
            let verdict = head.as_ref().map_or_else(
                || audit::verify(&store, pinned.key),
                |head| audit::verify_against(&store, pinned.key, head),
            );
            conclude("the journal", verdict?)
        }
        Command::Recover { backup, file, no_backup } => {
            let backup = backup.as_deref().map_or(if *no_backup { Backup::None } else { Backup::Newest }, Backup::In);
            Ok(tell(&audit::recover(&file.path, backup)?, output)?)
        }
        Command::PublicKey(file) => Ok(writeln!(output, "{}", audit::public_key(&store(file)?)?)?),
        Command::Backup { folder, file } => {
            Ok(writeln!(output, "{}", audit::backup(&store(file)?, folder)?.display())?)
        }
        Command::Restore { backup, file, pinned, force } => {
            let store = store(file)?;
            let Verdict { remarks, faults } = audit::restore(backup, &store, pinned.key, *force)?;
            remarks.iter().chain(&faults).try_for_each(|line| writeln!(output, "{line}"))?;
            Ok(writeln!(output, "Restored into {}.", store.display())?)
        }
    }
}

fn tell(
    Recovery { backup, joined, losses, set_aside, manager_link, .. }: &Recovery,
    mut output: impl Write,
) -> std::io::Result<()> {
    match backup {
        Some(backup) => writeln!(output, "Backup used: {}", backup.display()),
        None => writeln!(output, "No backup was used."),
    }?;
    writeln!(output, "Readings recorded since the journal was set aside, and added: {joined}.")?;
    writeln!(output, "{}", if losses.is_empty() { "Nothing is lost." } else { "Lost:" })?;
    losses.iter().try_for_each(|loss| writeln!(output, "  {loss}"))?;
    writeln!(output, "The journal that was here is kept in {}.", set_aside.display())?;
    writeln!(output, "Recovered. Start the daemon.")?;
    manager_link
        .iter()
        .try_for_each(|link| writeln!(output, "No manager's account is left. Within a day, make one at {link}"))
}

/// The file appears only once it is whole.
fn write_bundle(store: &Path, report: &str, path: &Path) -> anyhow::Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    let cannot_write = || format!("cannot write {}", path.display());
    let file = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder)
        .with_context(cannot_write)?;
    audit::write_bundle(store, report, BufWriter::new(file.as_file()))?;
    file.persist(path).map(drop).with_context(cannot_write)
}

fn conclude(what: &str, Verdict { remarks, faults }: Verdict) -> anyhow::Result<()> {
    let printed = remarks.iter().try_for_each(|remark| writeln!(std::io::stdout(), "{remark}"));
    // The faults come first, since a closed pipe counts as success.
    if !faults.is_empty() {
        return Err(Error::NotIntact { outcome: format!("{what} is not intact"), faults }.into());
    }
    printed?;
    Ok(writeln!(std::io::stdout(), "Verified: {what} is intact.")?)
}
