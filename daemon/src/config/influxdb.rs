//! The `[influxdb]` table.

use std::path::{Path, PathBuf};

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use serde::Deserialize;

use super::problem::Problem;
use super::secret::{Secret, http_url, read_text};

/// Where the mirror writes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Database {
    /// Valid, and with nothing after the port: influxdb2 panics on a bad address and silently drops a path.
    pub url: String,
    pub org: String,
    pub bucket: String,
    pub token: Option<Secret>,
    /// If there are any, they are trusted in place of the system's.
    pub authorities: Vec<CertificateDer<'static>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct InfluxEntry {
    url: String,
    org: String,
    bucket: String,
    token_env: Option<String>,
    token_file: Option<PathBuf>,
    ca_file: Option<PathBuf>,
}

impl InfluxEntry {
    pub fn check(self, folder: &Path) -> Result<Database, Problem> {
        let url = http_url(&self.url, "http://127.0.0.1:8086")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err(Problem::new("url", "it holds credentials; use `token_env` or `token_file`"));
        }
        if url.path() != "/" || url.query().is_some() || url.fragment().is_some() {
            return Err(Problem::new("url", "it must end at the port, since writes always go to /api/v2/write"));
        }
        if let Some((key, _)) =
            [("org", &self.org), ("bucket", &self.bucket)].iter().find(|(_, name)| name.trim().is_empty())
        {
            return Err(Problem::new(key, "it is empty; write its name as InfluxDB shows it"));
        }
        let authorities = match self.ca_file {
            None => Ok(Vec::new()),
            Some(_) if url.scheme() != "https" => Err("it has no effect unless `url` starts with https://".to_owned()),
            Some(file) => authorities(&folder.join(file)),
        };
        Ok(Database {
            authorities: authorities.map_err(|message| Problem::new("ca_file", message))?,
            token: Secret::read("token", self.token_env.as_deref(), self.token_file.as_deref(), folder)?,
            url: url.into(),
            org: self.org,
            bucket: self.bucket,
        })
    }
}

fn authorities(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Vec<_> = CertificateDer::pem_slice_iter(read_text(path)?.as_bytes()).flatten().collect();
    match RootCertStore::empty().add_parsable_certificates(found.clone()) {
        (0, _) => Err("it holds no certificate; give the authority's certificate in PEM form".to_owned()),
        _ => Ok(found),
    }
}
