//! Why a command gave no result.

use std::fmt;
use std::time::Duration;

use redis::RedisError;

use crate::error::{Code, Error};
use crate::settings::Address;

/// What Redis answers when it has not run a command. Any other error may come from a proxy that gave up
/// waiting while the command ran.
const NOT_RUN: [&str; 11] = [
    "BUSY",
    "CLUSTERDOWN",
    "LOADING",
    "MASTERDOWN",
    "MISCONF",
    "NOAUTH",
    "NOPERM",
    "NOREPLICAS",
    "NOSCRIPT",
    "OOM",
    "READONLY",
];

/// The texts complete "Redis is unavailable: …", and hold no secret.
#[derive(Debug)]
pub enum Fault {
    /// The server, or a proxy, answered with an error.
    Refused(String),
    /// In a cluster, another node has our keys. An empty host means this one's.
    Moved(Address),
    /// In a cluster, our keys are on their way to another node.
    Migrating,
    /// The connection failed, so the command may or may not have run.
    Lost(String),
    /// No answer came in this time, with the same uncertainty.
    Timeout(Duration),
}

impl Fault {
    /// Whether the answer says that the command was not run.
    pub fn says_not_run(&self) -> bool {
        match self {
            Self::Moved(_) | Self::Migrating => true,
            _ => NOT_RUN.iter().any(|code| self.has_code(code)),
        }
    }

    /// The code comes first, or after the command that failed in our script: `ERR hset: OOM …`.
    pub(super) fn has_code(&self, code: &str) -> bool {
        matches!(self, Self::Refused(why) if why.split(' ').take(3).any(|word| word == code))
    }
}

impl From<RedisError> for Fault {
    fn from(error: RedisError) -> Self {
        match (error.code(), error.redirect_node()) {
            (Some("MOVED"), Some((node, _))) => {
                let (host, port) = node.rsplit_once(':').unwrap_or_default();
                let host = host.trim_matches(['[', ']']).to_owned();
                Self::Moved(Address::Tcp(host, port.parse().unwrap_or_default()))
            }
            (Some("TRYAGAIN" | "ASK"), _) => Self::Migrating,
            (Some(code), _) => {
                // An unknown command is answered with its arguments, which may be a password or entries.
                let detail = error.detail().unwrap_or_default();
                let detail = detail.split_once(", with args").map_or(detail, |(before, _)| before);
                Self::Refused(format!("{code} {detail:.1000}").trim_end().to_owned())
            }
            (None, _) if error.is_io_error() => Self::Lost(error.to_string()),
            (None, _) => Self::Lost(
                "its reply made no sense (does the port expect TLS, or is it not Redis's?)".to_owned(),
            ),
        }
    }
}

impl From<&Fault> for Error {
    fn from(fault: &Fault) -> Self {
        Self::new(Code::RedisUnavailable, format!("Redis (REDIS_URL) is unavailable: {fault}"))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(why) | Self::Lost(why) => f.write_str(why),
            Self::Moved(address) => write!(f, "the cluster redirects to {address}"),
            Self::Migrating => f.write_str("the cluster is moving the chain's keys to another node"),
            Self::Timeout(limit) => write!(f, "no result within {} ms", limit.as_millis()),
        }
    }
}

pub async fn within<T>(limit: Duration, work: impl Future<Output = Result<T, Fault>>) -> Result<T, Fault> {
    tokio::time::timeout(limit, work).await.unwrap_or(Err(Fault::Timeout(limit)))
}
