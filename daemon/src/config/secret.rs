//! Tokens and addresses of other servers. No message here repeats one.

use std::net::IpAddr;
use std::path::Path;

use reqwest::Url;

use super::problem::Problem;

/// Text that is never printed.
#[derive(Clone, PartialEq)]
pub(crate) struct Secret(pub(super) String);

impl std::fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("(secret)")
    }
}

impl Secret {
    pub fn expose(&self) -> &str {
        &self.0
    }

    /// Reads what the keys `{name}_env` or `{name}_file` point to.
    pub(super) fn read(
        name: &str,
        variable: Option<&str>,
        file: Option<&Path>,
        folder: &Path,
    ) -> Result<Option<Self>, Problem> {
        let (env_key, file_key) = (format!("{name}_env"), format!("{name}_file"));
        let (key, text) = match (variable, file) {
            (None, None) => return Ok(None),
            (Some(_), Some(_)) => return Err(Problem::new(&file_key, format!("`{env_key}` is set too; keep one"))),
            // People paste the secret itself here, so not even the variable's name is repeated.
            (Some(variable), None) => {
                let mend = format!("no such environment variable is set; name one that holds the {name}");
                (env_key, std::env::var(variable).map_err(|_| mend))
            }
            (None, Some(file)) => (file_key, read_text(&folder.join(file))),
        };
        let text = text.map_err(|message| Problem::new(&key, message))?;
        match text.trim() {
            line if !line.is_empty() && line.chars().all(|c| c.is_ascii_graphic() || c == ' ') => {
                Ok(Some(Self(line.to_owned())))
            }
            _ => Err(Problem::new(&key, format!("it must hold the {name} alone, on one line"))),
        }
    }
}

pub(super) fn read_text(path: &Path) -> Result<String, String> {
    let unreadable = |cause| format!("cannot read the file: {cause}; check the path and who may read it");
    let bytes = std::fs::read(path).map_err(unreadable)?;
    lempung_sheet::decode_text(&bytes).map(String::from).map_err(|error| error.to_string())
}

pub(super) fn http_url(text: &str, example: &str) -> Result<Url, Problem> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    url.ok_or_else(|| Problem::new("url", format!("it is not an http or https address; write it like \"{example}\"")))
}

/// Whether an address is this computer's own, which no proxy can reach.
pub(crate) fn is_loopback(url: &str) -> bool {
    let is_own = |host: &str| {
        host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    Url::parse(url).is_ok_and(|url| url.host_str().is_some_and(is_own))
}
