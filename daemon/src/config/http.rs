//! The `[http]` table.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jiff::SignedDuration;
use lempung_soil::quantity::Duration;
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde::Deserialize;

use super::files::Files;
use super::problem::{Problem, positive};
use super::secret::read_text;
use super::tls;
use crate::model::{Written, span};

const SESSION_LASTS: Duration = Duration::hours(12.0);

#[derive(Clone, Debug)]
pub(crate) struct Http {
    pub listen: SocketAddr,
    pub session_lasts: SignedDuration,
    pub tls: Option<Arc<ServerConfig>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct HttpEntry {
    listen: Option<String>,
    session_lasts: Option<Written<Duration>>,
    cert_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

impl HttpEntry {
    /// Adds the certificate and its key to `files`, so that a renewal is noticed.
    pub fn check(&self, folder: &Path, files: &mut Files) -> Result<Http, Problem> {
        let mut read = |key, file: &Path| {
            files.add(folder.join(file));
            read_text(&folder.join(file)).map_err(|message| Problem::new(key, message))
        };
        let tls = match (&self.cert_file, &self.key_file) {
            (None, None) => None,
            (Some(_), None) => return Err(Problem::new("key_file", "it is missing; `cert_file` needs its key")),
            (None, Some(_)) => {
                return Err(Problem::new("cert_file", "it is missing; `key_file` needs its certificate"));
            }
            (Some(chain), Some(key)) => Some(server(&read("cert_file", chain)?, &read("key_file", key)?)?.into()),
        };
        let session_lasts = positive(self.session_lasts.as_ref(), "session_lasts")?.unwrap_or(SESSION_LASTS);
        Ok(Http { listen: self.listen()?, session_lasts: span(session_lasts), tls })
    }

    /// Where a browser on this computer finds the dashboard. This needs neither the certificate nor the key.
    pub fn base_address(&self) -> Result<String, Problem> {
        Ok(base_address(self.listen()?, self.cert_file.is_some()))
    }

    fn listen(&self) -> Result<SocketAddr, Problem> {
        let Some(text) = &self.listen else { return Ok((Ipv4Addr::LOCALHOST, 8080).into()) };
        text.replacen("localhost:", "127.0.0.1:", 1).parse().map_err(|_| {
            Problem::new("listen", format!("\"{text}\" is not an address and port; write it like \"127.0.0.1:8080\""))
        })
    }
}

fn server(chain: &str, key: &str) -> Result<ServerConfig, Problem> {
    let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(chain.as_bytes()).collect();
    let chain = chain.ok().filter(|chain| !chain.is_empty()).ok_or_else(|| {
        Problem::new("cert_file", "it holds no whole certificate; give the server's and then its issuers', in PEM form")
    })?;
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes())
        .map_err(|_| Problem::new("key_file", "it holds no private key; give one in PEM form, without a passphrase"))?;
    tls::for_dashboard(chain, key).map_err(|error| match error {
        rustls::Error::InconsistentKeys(_) => {
            Problem::new("key_file", "it is not the key of the first certificate in `cert_file`; give a matching pair")
        }
        rustls::Error::InvalidCertificate(cause) => Problem::new(
            "cert_file",
            format!("its first certificate is unusable ({cause}); give an X.509 v3 one with a subjectAltName"),
        ),
        _ => Problem::new("key_file", "this key is unusable; give RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519"),
    })
}

/// Where a browser on this computer finds a server that listens on `address`.
pub(crate) fn base_address(address: SocketAddr, has_tls: bool) -> String {
    let scheme = if has_tls { "https" } else { "http" };
    if address.ip().is_unspecified() {
        format!("{scheme}://localhost:{}", address.port())
    } else {
        format!("{scheme}://{address}")
    }
}
