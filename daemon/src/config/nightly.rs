//! The `[nightly]` table.

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use jiff::civil::Time;
use lettre::message::Mailbox;
use serde::Deserialize;

use super::problem::Problem;
use super::secret::Secret;
use super::webhook::Webhook;

const USUAL_TIME: Time = Time::constant(2, 0, 0, 0);
const BACKUPS_KEPT: usize = 7;
const ATTACHMENTS_MB: f64 = 10.0;

#[derive(Clone, Debug)]
pub(crate) struct NightlySettings {
    pub at: Time,
    /// Otherwise nights are left to `lempung nightly`.
    pub is_scheduled: bool,
    /// In the store, if none is given.
    pub folder: Option<PathBuf>,
    pub webhooks: Vec<Webhook>,
    pub mail: Option<Mail>,
    pub backup_folder: Option<PathBuf>,
    pub backups_kept: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Mail {
    pub server: String,
    pub port: u16,
    pub security: Security,
    /// The name to greet the server with.
    pub hello: String,
    pub login: Option<(String, Secret)>,
    pub from: Mailbox,
    pub to: Vec<Mailbox>,
    /// For all attachments together, as they are encoded.
    pub attachment_bytes: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Security {
    /// A server that does not offer it is refused.
    StartTls,
    Tls,
    None,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct NightlyEntry {
    at: Option<String>,
    scheduled: Option<bool>,
    folder: Option<PathBuf>,
    webhooks: Option<Vec<String>>,
    mail: Option<MailEntry>,
    backup: Option<BackupEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MailEntry {
    server: String,
    port: Option<u16>,
    security: Option<String>,
    hello: Option<String>,
    user: Option<String>,
    password_env: Option<String>,
    password_file: Option<PathBuf>,
    from: String,
    to: Vec<String>,
    attachments_mb: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BackupEntry {
    folder: PathBuf,
    keep: Option<usize>,
}

impl NightlyEntry {
    pub fn backup_folder(&self, folder: &Path) -> Option<PathBuf> {
        self.backup.as_ref().map(|backup| folder.join(&backup.folder))
    }

    pub fn check(self, folder: &Path, webhooks: &[Webhook]) -> Result<NightlySettings, Problem> {
        let backup_folder = self.backup_folder(folder);
        let backups_kept = self.backup.as_ref().and_then(|backup| backup.keep).unwrap_or(BACKUPS_KEPT);
        if backups_kept == 0 {
            return Err(Problem::new("backup.keep", "no backup would be left; write 1 or more"));
        }
        Ok(NightlySettings {
            at: self.at.as_deref().map_or(Ok(USUAL_TIME), time_of_day)?,
            is_scheduled: self.scheduled.unwrap_or(true),
            folder: self.folder.map(|own| folder.join(own)),
            webhooks: chosen(self.webhooks, webhooks)?,
            mail: self.mail.map(|mail| mail.check(folder).map_err(|problem| problem.under("mail"))).transpose()?,
            backup_folder,
            backups_kept,
        })
    }
}

/// Indonesian writes a full stop between hours and minutes.
fn time_of_day(text: &str) -> Result<Time, Problem> {
    let clock = text.trim().replace('.', ":");
    Time::strptime("%H:%M", &clock)
        .or_else(|_| Time::strptime("%H:%M:%S", &clock))
        .map_err(|_| Problem::new("at", format!("\"{text}\" is not a time of day; write it like \"02:00\"")))
}

/// Unless they are named, the webhooks that take every kind of alert take the nights too.
fn chosen(ids: Option<Vec<String>>, webhooks: &[Webhook]) -> Result<Vec<Webhook>, Problem> {
    if let Some(id) = ids.iter().flatten().find(|id| webhooks.iter().all(|webhook| webhook.id != **id)) {
        return Err(Problem::new("webhooks", format!("no [[webhook]] has the id \"{id}\"; add it, or correct the id")));
    }
    let is_chosen = |hook: &&Webhook| ids.as_ref().map_or(hook.kinds.is_none(), |ids| ids.contains(&hook.id));
    Ok(webhooks.iter().filter(is_chosen).cloned().collect())
}

impl MailEntry {
    fn check(self, folder: &Path) -> Result<Mail, Problem> {
        let address = self.server.parse::<IpAddr>().ok();
        let is_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_');
        if address.is_none() && (self.server.is_empty() || !self.server.chars().all(is_name)) {
            return Err(Problem::new("server", "write the host alone, like \"smtp.example\"; its port goes in `port`"));
        }
        let (security, usual_port) = match (self.security.as_deref().map(str::to_lowercase).as_deref(), self.port) {
            (Some("tls"), _) | (None, Some(465)) => (Security::Tls, 465),
            (Some("starttls") | None, _) => (Security::StartTls, 587),
            (Some("none"), _) => (Security::None, 25),
            _ => return Err(Problem::new("security", "write \"starttls\", \"tls\" or \"none\"")),
        };
        let password = Secret::read("password", self.password_env.as_deref(), self.password_file.as_deref(), folder)?;
        if self.user.is_some() != password.is_some() {
            return Err(Problem::new("user", "give it together with `password_env` or `password_file`, or neither"));
        }
        let is_local = self.server == "localhost" || address.is_some_and(|address| address.is_loopback());
        if security == Security::None && password.is_some() && !is_local {
            return Err(Problem::new("security", "the password would travel in clear; write \"starttls\" or \"tls\""));
        }
        if self.to.is_empty() {
            return Err(Problem::new("to", "it is empty; list who gets the mail, like [\"manager@lab.example\"]"));
        }
        let megabytes = self.attachments_mb.unwrap_or(ATTACHMENTS_MB);
        if !(0.0..=1000.0).contains(&megabytes) {
            return Err(Problem::new("attachments_mb", "write a number from 0 to 1000"));
        }
        let from = mailbox("from", &self.from)?;
        let hello = match self.hello {
            Some(name) if !name.is_empty() && name.chars().all(is_name) => name,
            Some(_) => return Err(Problem::new("hello", "write a host's name, like \"rigs.lab.example\"")),
            None => in_ascii(from.email.domain()),
        };
        Ok(Mail {
            server: self.server,
            port: self.port.unwrap_or(usual_port),
            security,
            login: self.user.zip(password),
            hello,
            from,
            to: self.to.iter().map(|text| mailbox("to", text)).collect::<Result<_, _>>()?,
            attachment_bytes: (megabytes * 1e6) as usize,
        })
    }
}

/// A greeting must be ASCII, and a URL's host is turned into that.
fn in_ascii(domain: &str) -> String {
    let url = reqwest::Url::parse(&format!("http://{domain}")).ok();
    url.as_ref().and_then(reqwest::Url::domain).unwrap_or(domain).to_owned()
}

fn mailbox(key: &str, text: &str) -> Result<Mailbox, Problem> {
    let mend = format!("\"{text}\" is not one mail address; write it like \"Manager <manager@lab.example>\"");
    text.trim().parse().map_err(|_| Problem::new(key, mend))
}
