//! Sends a night by SMTP. Nothing here repeats the password.

use std::error::Error;
use std::time::Duration;

use lempung_reporter::Locale;
use lettre::message::header::ContentType;
use lettre::message::{Attachment, Mailbox, MultiPart, SinglePart};
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::extension::ClientId;
use lettre::{Message, SmtpTransport, Transport};

use super::log::Night;
use crate::config::{Mail, Security};
use crate::model::verdict_line;

const TIMEOUT: Duration = Duration::from_secs(60);

/// Makes one attempt, and blocks until it has ended.
pub(super) fn send(mail: &Mail, to: &Mailbox, site: &str, night: &Night, locale: Locale) -> Result<(), String> {
    let attempt =
        || -> Result<_, Box<dyn Error>> { Ok(transport(mail)?.send(&message(mail, to, site, night, locale)?)?) };
    attempt().map(drop).map_err(|error| error.to_string())
}

fn transport(mail: &Mail) -> Result<SmtpTransport, lettre::transport::smtp::Error> {
    let mut builder = match mail.security {
        Security::StartTls => SmtpTransport::starttls_relay(&mail.server)?,
        Security::Tls => SmtpTransport::relay(&mail.server)?,
        Security::None => SmtpTransport::builder_dangerous(&mail.server),
    };
    if let Some((user, password)) = &mail.login {
        builder = builder.credentials(Credentials::new(user.clone(), password.expose().to_owned()));
    }
    Ok(builder.hello_name(ClientId::Domain(mail.hello.clone())).port(mail.port).timeout(Some(TIMEOUT)).build())
}

fn message(mail: &Mail, to: &Mailbox, site: &str, night: &Night, locale: Locale) -> Result<Message, Box<dyn Error>> {
    let mut lines = vec![night.message(locale), String::new()];
    let (mut attachments, mut room) = (Vec::new(), mail.attachment_bytes);
    for file in night.files() {
        let pdf = std::fs::read(night.folder.join(file)).ok().filter(|pdf| encoded_length(pdf) <= room);
        let line = match pdf {
            Some(_) => file.to_owned(),
            None => locale.text_with("nightly.not_attached", &[("file", file)]),
        };
        let status = night.drafted().find(|report| report.file == file).map(|report| report.status(locale));
        lines.push([line].into_iter().chain(status).collect::<Vec<_>>().join(": "));
        if let Some(pdf) = pdf {
            room -= encoded_length(&pdf);
            attachments.push(Attachment::new(file.to_owned()).body(pdf, ContentType::parse("application/pdf")?));
        }
    }
    let not_made = |(file, reason)| locale.text_with("nightly.not_made", &[("file", file), ("reason", reason)]);
    lines.extend(night.missing().map(not_made));
    lines.extend(night.journal.all_faults().map(|fault| verdict_line(locale, fault)));
    let folder = night.folder.display().to_string();
    lines.extend([String::new(), locale.text_with("nightly.whereabouts", &[("folder", &folder)])]);
    lines.extend(
        night.journal.head.iter().flat_map(|head| [String::new(), locale.text("nightly.keep_head"), head.clone()]),
    );
    let text = MultiPart::mixed().singlepart(SinglePart::plain(lines.join("\n")));
    // The same in every attempt, so that a mailbox can tell a second copy.
    let id = format!("<night.{}.{}.{site}@{}>", night.id, night.made.as_second(), mail.from.email.domain());
    Ok(Message::builder()
        .from(mail.from.clone())
        .to(to.clone())
        .message_id(Some(id))
        .subject(format!("[{site}] {} {}", locale.text("nightly.title"), night.name()))
        .multipart(attachments.into_iter().fold(text, MultiPart::singlepart))?)
}

/// Base64 turns 57 bytes into a line of 78.
fn encoded_length(bytes: &[u8]) -> usize {
    bytes.len().div_ceil(57) * 78
}
