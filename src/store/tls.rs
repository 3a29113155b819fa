//! Which certificates are trusted, and which one we show.

use std::sync::Arc;

use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

use super::connection::Fault;
use crate::settings::RedisSettings;

pub async fn connector(settings: &RedisSettings) -> Result<TlsConnector, Fault> {
    let settings = settings.clone();
    let config = tokio::task::spawn_blocking(move || config(&settings)).await;
    let config = config.map_err(|_| "TLS could not be set up".to_owned()).and_then(|config| config);
    Ok(Arc::new(config.map_err(Fault::Lost)?).into())
}

pub fn server_name(host: &str) -> Result<ServerName<'static>, Fault> {
    ServerName::try_from(host.to_owned()).map_err(|_| Fault::Lost(format!("{host} is no name for TLS")))
}

/// `?ca=` alone if given. Otherwise Mozilla's roots, the system's, and `NODE_EXTRA_CA_CERTS`.
fn config(settings: &RedisSettings) -> Result<ClientConfig, String> {
    let mut roots = RootCertStore::empty();
    if let Some(path) = &settings.url.ca {
        roots.add_parsable_certificates(certificates("ca", path)?);
    } else {
        roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        // Node carries on without this file if it cannot read it, and so do we.
        let extra = settings.extra_ca.as_ref().and_then(|path| certificates("", path).ok());
        roots.add_parsable_certificates(extra.unwrap_or_default());
    }
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds for every platform")]
    let builder = ClientConfig::builder_with_provider(Arc::new(ring::default_provider()))
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots);
    let Some((cert, key)) = &settings.url.identity else { return Ok(builder.with_no_client_auth()) };
    let key = PrivateKeyDer::from_pem_file(key).map_err(|_| unreadable("key", "private key"))?;
    builder.with_client_auth_cert(certificates("cert", cert)?, key).map_err(|error| error.to_string())
}

fn certificates(parameter: &str, path: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let found = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    found.ok().filter(|found| !found.is_empty()).ok_or_else(|| unreadable(parameter, "certificate"))
}

fn unreadable(parameter: &str, what: &str) -> String {
    format!("the file that its parameter {parameter} names cannot be read, or holds no PEM {what}")
}
