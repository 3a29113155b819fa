//! Lets tokio-postgres use rustls.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use sha2::{Digest, Sha256, Sha384, Sha512};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_postgres::tls::{ChannelBinding, TlsConnect, TlsStream};
use tokio_rustls::{TlsConnector, client};

use crate::tls::{Trust, server_name, what_to_reissue};

/// The files that `trust` names are read only if the server agrees to TLS.
pub struct Handshake {
    pub trust: Trust,
    pub host: String,
    pub must_bind: bool,
}

/// With what binds a password exchange to it, if that is known.
pub struct Encrypted<S>(client::TlsStream<S>, Option<Vec<u8>>);

impl<S: AsyncRead + AsyncWrite + Unpin + Send + 'static> TlsConnect<S> for Handshake {
    type Stream = Encrypted<S>;
    type Error = io::Error;
    type Future = Pin<Box<dyn Future<Output = io::Result<Encrypted<S>>> + Send>>;

    fn connect(self, stream: S) -> Self::Future {
        Box::pin(async move {
            let config = self.trust.load().await.map_err(io::Error::other)?;
            let name = server_name(&self.host).map_err(io::Error::other)?;
            let connected = TlsConnector::from(Arc::new(config)).connect(name, stream).await;
            let stream = connected.map_err(|error| io::Error::other(format!("{error}{}", advice(&error))))?;
            let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
            let binding = certificate.and_then(|der| end_point(der, self.must_bind));
            Ok(Encrypted(stream, binding))
        })
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> TlsStream for Encrypted<S> {
    fn channel_binding(&self) -> ChannelBinding {
        self.1.clone().map_or_else(ChannelBinding::none, ChannelBinding::tls_server_end_point)
    }
}

fn advice(handshake: &io::Error) -> &'static str {
    match what_to_reissue(handshake) {
        "" if handshake.to_string().contains("not valid for name") => {
            " (sslmode=verify-ca passes over the name only if sslrootcert gives the CA)"
        }
        "" if handshake.to_string().contains("UnknownIssuer") => " (sslrootcert says which CA to trust)",
        advice => advice,
    }
}

/// RFC 5929: the certificate's digest, by the hash that it was signed with, or SHA-256 for a weaker one. For a
/// signature that does not name its hash so plainly, a wrong guess would lock us out, so it is a last resort.
fn end_point(certificate: &[u8], may_guess: bool) -> Option<Vec<u8>> {
    const RSA: &[u8] = &[6, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1];
    const ECDSA: &[u8] = &[6, 8, 0x2a, 0x86, 0x48, 0xce, 0x3d, 4, 3];
    let names =
        |family: &[u8], member| memchr::memmem::find(certificate, &[family, &[member]].concat()).is_some();
    if names(RSA, 12) || names(ECDSA, 3) {
        Some(Sha384::digest(certificate).to_vec())
    } else if names(RSA, 13) || names(ECDSA, 4) {
        Some(Sha512::digest(certificate).to_vec())
    } else if names(RSA, 11) || names(ECDSA, 2) || may_guess {
        Some(Sha256::digest(certificate).to_vec())
    } else {
        None
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncRead for Encrypted<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        into: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(cx, into)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Encrypted<S> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(cx)
    }
}
