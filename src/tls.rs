//! TLS for Redis and PostgreSQL: which certificates are trusted, and which one we show.

use std::sync::Arc;

use tokio_rustls::rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::client::{
    WebPkiServerVerifier, verify_server_cert_signed_by_trust_anchor, verify_server_name,
};
use tokio_rustls::rustls::crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms, ring};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{
    CertificateDer, CertificateRevocationListDer, PrivateKeyDer, ServerName, TrustAnchor, UnixTime,
};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    CertificateError, ClientConfig, DEFAULT_VERSIONS, DigitallySignedStruct, Error, RootCertStore,
    SignatureScheme, version,
};

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Trust {
    /// Trusted alone if given. Otherwise Mozilla's roots are, with the system's and `extra_ca`.
    pub ca: Option<PemFile>,
    /// The path in `NODE_EXTRA_CA_CERTS`.
    pub extra_ca: Option<String>,
    /// A client certificate and its key.
    pub identity: Option<(PemFile, PemFile)>,
    pub verify: Verify,
    /// Files of revocation lists, or folders of them. With any, every certificate must be covered by one.
    pub revoked: Vec<PemFile>,
    pub needs_tls13: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub struct PemFile {
    /// The URL's parameter that gave the path. Errors name it, and never quote the URL.
    pub parameter: &'static str,
    pub path: String,
}

/// How much of the server's certificate is checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Verify {
    #[default]
    ChainAndName,
    Chain,
    Nothing,
}

#[derive(Debug)]
struct Verifier {
    verify: Verify,
    roots: RootCertStore,
    /// The certificates that the user named. A server may show one of these as its own.
    named: Vec<CertificateDer<'static>>,
    /// Checks the chain again, against the revocation lists.
    revocation: Option<Arc<WebPkiServerVerifier>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Trust {
    /// Reads the files on another thread, as the system's store can take a while.
    pub async fn load(&self) -> Result<ClientConfig, String> {
        let trust = self.clone();
        let config = tokio::task::spawn_blocking(move || trust.config()).await;
        config.map_err(|_| "TLS could not be set up".to_owned())?
    }

    /// As [`Trust::load`], but blocks.
    pub fn config(&self) -> Result<ClientConfig, String> {
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds for every platform")]
        let provider = Arc::new(ring::default_provider());
        let verifier = self.verifier(&provider)?;
        let newest = [&version::TLS13];
        let builder = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(if self.needs_tls13 { &newest } else { DEFAULT_VERSIONS })
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let Some((cert, key)) = &self.identity else { return Ok(builder.with_no_client_auth()) };
        let key = PrivateKeyDer::from_pem_file(&key.path).map_err(|_| key.unreadable("private key"))?;
        builder.with_client_auth_cert(cert.certificates()?, key).map_err(|error| {
            format!(
                "the client certificate in {} cannot be used: {error}{}",
                cert.parameter,
                what_to_reissue(&error)
            )
        })
    }

    fn verifier(&self, provider: &Arc<CryptoProvider>) -> Result<Verifier, String> {
        let mut roots = RootCertStore::empty();
        let named = match &self.ca {
            _ if self.verify == Verify::Nothing => Vec::new(),
            Some(ca) => ca.certificates()?,
            None => {
                roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
                roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
                // Node carries on without this file if it cannot read it, and so do we.
                self.extra_ca.as_deref().and_then(read_certificates).unwrap_or_default()
            }
        };
        roots.add_parsable_certificates(named.iter().cloned());
        let mut revocation = None;
        if self.verify != Verify::Nothing && !self.revoked.is_empty() {
            let lists = self.revoked.iter().map(PemFile::revocation_lists).collect::<Result<Vec<_>, _>>()?;
            let built =
                WebPkiServerVerifier::builder_with_provider(Arc::new(roots.clone()), Arc::clone(provider))
                    .with_crls(lists.concat())
                    .enforce_revocation_expiration()
                    .build();
            revocation = Some(built.map_err(|error| {
                format!(
                    "a revocation list cannot be used: {error} (it must be of version 2, with a CRL number)"
                )
            })?);
        }
        let algorithms = provider.signature_verification_algorithms;
        Ok(Verifier { verify: self.verify, roots, named, revocation, algorithms })
    }
}

/// Advice to put after an error, for the certificates that OpenSSL takes and rustls does not. Empty for others.
pub fn what_to_reissue(error: &impl ToString) -> &'static str {
    match error.to_string() {
        why if why.contains("UnsupportedCertVersion") => {
            " (it is of X.509 version 1: reissue it as version 3, with the name in subjectAltName)"
        }
        why if why.contains("not valid for any names") => {
            " (its name is only in the CN: reissue it with the name in subjectAltName)"
        }
        why if why.contains("CaUsedAsEndEntity") => {
            " (it is marked as a CA's: reissue it with CA:FALSE, or name this very certificate as the one to trust)"
        }
        _ => "",
    }
}

pub fn server_name(host: &str) -> Result<ServerName<'static>, String> {
    ServerName::try_from(host.to_owned()).map_err(|_| format!("{host} is no name for TLS"))
}

impl PemFile {
    fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, String> {
        read_certificates(&self.path).ok_or_else(|| self.unreadable("certificate"))
    }

    fn revocation_lists(&self) -> Result<Vec<CertificateRevocationListDer<'static>>, String> {
        let paths = match std::fs::read_dir(&self.path) {
            Ok(folder) => folder.flatten().map(|file| file.path()).collect(),
            Err(_) => vec![self.path.clone().into()],
        };
        let files = paths.iter().flat_map(CertificateRevocationListDer::pem_file_iter);
        let lists = files.flatten().collect::<Result<Vec<_>, _>>();
        lists.ok().filter(|lists| !lists.is_empty()).ok_or_else(|| self.unreadable("revocation list"))
    }

    fn unreadable(&self, what: &str) -> String {
        format!("the file that its parameter {} names cannot be read, or holds no PEM {what}", self.parameter)
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.verify == Verify::Nothing {
            return Ok(ServerCertVerified::assertion());
        }
        let parsed = ParsedCertificate::try_from(shown)?;
        let is_named = self.named.iter().any(|named| named == shown);
        match verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &self.roots,
            intermediates,
            now,
            self.algorithms.all,
        ) {
            // `openssl req -x509` marks a certificate as a CA's, which rustls refuses in a server. It is
            // byte for byte one that the user trusts, and its dates were checked before this error arose.
            Err(Error::InvalidCertificate(CertificateError::Other(why)))
                if is_named && why.to_string() == "CaUsedAsEndEntity" => {}
            result => result?,
        }
        if let Some(revocation) = &self.revocation {
            match revocation.verify_server_cert(shown, intermediates, name, &[], now) {
                // It looks at the name last, and that is decided below.
                Ok(_) | Err(Error::InvalidCertificate(CertificateError::NotValidForNameContext { .. })) => {}
                Err(error) => return Err(error),
            }
        }
        match verify_server_name(&parsed, name) {
            _ if self.verify == Verify::Chain => {}
            // Such a certificate often has only a common name, which libpq and Node then go by.
            Err(Error::InvalidCertificate(CertificateError::NotValidForNameContext {
                presented, ..
            })) if is_named && presented.is_empty() && has_common_name(shown, &name.to_str()) => {}
            result => result?,
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, shown, signature, &self.algorithms)
    }

    /// By the bare key, since an unchecked certificate may be of X.509 version 1, which rustls does not parse.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = der_sequence(&subject_and_key(shown)?.subject_public_key_info);
        crypto::verify_tls13_signature_with_raw_key(message, &key.into(), signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn read_certificates(path: &str) -> Option<Vec<CertificateDer<'static>>> {
    let found = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    found.ok().filter(|found| !found.is_empty())
}

fn subject_and_key(certificate: &CertificateDer<'_>) -> Result<TrustAnchor<'static>, Error> {
    let mut store = RootCertStore::empty();
    store.add(certificate.clone())?;
    store.roots.pop().ok_or(Error::NoCertificatesPresented)
}

fn has_common_name(certificate: &CertificateDer<'_>, host: &str) -> bool {
    const COMMON_NAME: &[u8] = &[0x06, 3, 0x55, 4, 3];
    let Ok(TrustAnchor { subject, .. }) = subject_and_key(certificate) else { return false };
    memchr::memmem::find_iter(&subject, COMMON_NAME).any(|at| match &subject[at + COMMON_NAME.len()..] {
        [_string_type, length, rest @ ..] => {
            rest.get(..usize::from(*length)).is_some_and(|name| name.eq_ignore_ascii_case(host.as_bytes()))
        }
        _ => false,
    })
}

fn der_sequence(contents: &[u8]) -> Vec<u8> {
    let length = match u16::try_from(contents.len()).unwrap_or_default().to_be_bytes() {
        [0, low @ ..0x80] => vec![low],
        [0, low] => vec![0x81, low],
        [high, low] => vec![0x82, high, low],
    };
    [&[0x30], &length[..], contents].concat()
}
