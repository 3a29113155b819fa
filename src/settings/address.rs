//! Where a server is, as the URLs of Redis and PostgreSQL both say it.

use std::fmt;

use percent_encoding::percent_decode_str;

/// Completes a sentence that begins with the setting's name. It never quotes the URL, which may hold a password.
pub(super) type Why = &'static str;

pub(super) const BAD_HOST: Why =
    "has no valid host and port (special characters in a password must be percent-encoded)";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    Tcp(String, u16),
    Unix(String),
}

impl Address {
    /// Empty for a socket.
    pub fn host(&self) -> &str {
        match self {
            Self::Tcp(host, _) => host,
            Self::Unix(_) => "",
        }
    }

    /// `host` is a name or an IP address, with no brackets.
    pub(super) fn tcp(host: &str, port: u16) -> Result<Self, Why> {
        let is_name =
            !host.is_empty() && host.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(&c));
        if is_name || host.parse::<std::net::Ipv6Addr>().is_ok() {
            Ok(Self::Tcp(host.to_owned(), port))
        } else {
            Err(BAD_HOST)
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(host, port) if host.contains(':') => write!(f, "[{host}]:{port}"),
            Self::Tcp(host, port) => write!(f, "{host}:{port}"),
            Self::Unix(path) => f.write_str(path),
        }
    }
}

/// Reads `host`, `host:port`, `[v6]` or `[v6]:port`.
pub(super) fn host_and_port(text: &str, default_port: u16) -> Result<(&str, u16), Why> {
    let (host, number) = match text.rsplit_once(':') {
        Some((host, number)) if !text.ends_with(']') => (host, port(number)?),
        _ => (text, default_port),
    };
    match host.strip_prefix('[').and_then(|inside| inside.strip_suffix(']')) {
        Some(inside) => Ok((inside, number)),
        None if host.contains(':') => Err(BAD_HOST),
        None => Ok((host, number)),
    }
}

pub(super) fn port(text: &str) -> Result<u16, Why> {
    text.parse().ok().filter(|&port| port > 0).ok_or(BAD_HOST)
}

/// `None` for an empty part of a URL.
pub(super) fn decode(text: &str) -> Result<Option<String>, Why> {
    let text =
        percent_decode_str(text).decode_utf8().map_err(|_| "has percent-encoding that is not UTF-8")?;
    Ok(Some(text.into_owned()).filter(|text| !text.is_empty()))
}
