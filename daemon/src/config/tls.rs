//! TLS for the dashboard, and towards other servers, whose certificates are always verified by the current rustls.
//!
//! influxdb2 is tied to reqwest 0.11 and so to rustls 0.21, whose rustls-webpki 0.101 has advisories and gets no more
//! fixes. Its other route, native-tls, needs OpenSSL to build. So the old rustls still speaks the protocol and checks the
//! handshake's signature, but whether a chain and its name are trusted is decided by the current one.

use std::sync::{Arc, LazyLock};
use std::time::{SystemTime, UNIX_EPOCH};

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::ServerCertVerifier;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{RootCertStore, ServerConfig};
use rustls_of_influxdb2 as old;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use crate::{Error, Result};

static SYSTEM_AUTHORITIES: LazyLock<Vec<CertificateDer>> =
    LazyLock::new(|| rustls_native_certs::load_native_certs().certs);

struct CurrentVerifier(Arc<WebPkiServerVerifier>);

#[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds with only a C compiler")]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub(crate) fn for_dashboard(
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
) -> std::result::Result<ServerConfig, rustls::Error> {
    let builder = ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
    builder.with_no_client_auth().with_single_cert(chain, key)
}

/// Fails every handshake. A dashboard whose certificate is unusable must not fall back on plain HTTP.
pub(super) fn without_certificate() -> std::result::Result<ServerConfig, rustls::Error> {
    let builder = ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
    Ok(builder.with_no_client_auth().with_cert_resolver(Arc::new(rustls::server::ResolvesServerCertUsingSni::new())))
}

/// Trusts the system's authorities, or Mozilla's if the system has none.
pub fn for_webhooks() -> TlsConfig {
    let system = SYSTEM_AUTHORITIES.iter().map(|authority| Certificate::from_der(authority));
    let roots = if SYSTEM_AUTHORITIES.is_empty() { RootCerts::WebPki } else { system.into() };
    TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(provider()).build()
}

/// Trusts `authorities`, or the system's if there are none.
pub(crate) fn for_influxdb(authorities: &[CertificateDer<'static>]) -> Result<old::ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match authorities {
        [] => SYSTEM_AUTHORITIES.clone(),
        given => given.to_vec(),
    });
    let verifier = WebPkiServerVerifier::builder_with_provider(roots.into(), provider()).build().map_err(|_| {
        Error::Mirror("no certificate authority is known; install ca-certificates, or set `ca_file`".to_owned())
    })?;
    let builder = old::ClientConfig::builder().with_safe_defaults();
    Ok(builder.with_custom_certificate_verifier(Arc::new(CurrentVerifier(verifier))).with_no_client_auth())
}

impl old::client::ServerCertVerifier for CurrentVerifier {
    fn verify_server_cert(
        &self,
        certificate: &old::Certificate,
        intermediates: &[old::Certificate],
        name: &old::ServerName,
        _timestamps: &mut dyn Iterator<Item = &[u8]>,
        ocsp_response: &[u8],
        now: SystemTime,
    ) -> std::result::Result<old::client::ServerCertVerified, old::Error> {
        let name = match name {
            old::ServerName::DnsName(name) => ServerName::try_from(name.as_ref()).ok(),
            old::ServerName::IpAddress(address) => Some(ServerName::from(*address)),
            _ => None,
        };
        let name = name.ok_or(old::Error::UnsupportedNameType)?;
        let now = UnixTime::since_unix_epoch(now.duration_since(UNIX_EPOCH)?);
        let intermediates: Vec<_> = intermediates.iter().map(|each| CertificateDer::from(each.as_ref())).collect();
        match self.0.verify_server_cert(&certificate.as_ref().into(), &intermediates, &name, ocsp_response, now) {
            Ok(_) => Ok(old::client::ServerCertVerified::assertion()),
            Err(error) => Err(old::Error::General(error.to_string())),
        }
    }
}
