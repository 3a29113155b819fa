//! One connection to one server. It never reconnects or resends: whether a command ran is for the
//! caller to find out, which is why the redis crate's managed clients are not used.

use std::fmt;
use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Cmd, FromRedisValue, RedisConnectionInfo, RedisError, cmd};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::JoinHandle;

use crate::error::{Code, Error};
use crate::settings::{Address, Credentials};

pub struct Connection {
    pub address: Address,
    /// As measured when it was opened.
    pub round_trip: Duration,
    inner: MultiplexedConnection,
    driver: JoinHandle<()>,
}

/// The texts complete "Redis is unavailable: …", and hold no secret.
#[derive(Debug)]
pub enum Fault {
    /// The server answered with an error.
    Refused(String),
    /// In a cluster, another node has our keys. An empty host means this one's.
    Moved(Address),
    /// No answer came, so the command may or may not have run.
    Lost(String),
}

impl Connection {
    pub async fn open(
        address: &Address,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        credentials: &Credentials,
        db: u16,
    ) -> Result<Self, Fault> {
        let info = RedisConnectionInfo::default().set_skip_set_lib_name();
        let config = AsyncConnectionConfig::new().set_response_timeout(None).set_connection_timeout(None);
        let (inner, driver) = MultiplexedConnection::new_with_config(&info, stream, config).await?;
        let driver = tokio::spawn(driver);
        let mut connection = Self { address: address.clone(), round_trip: Duration::ZERO, inner, driver };
        if credentials.username.is_some() || credentials.password.is_some() {
            let password = credentials.password.as_deref().unwrap_or_default();
            match connection.query(cmd("AUTH").arg(&credentials.username).arg(password)).await {
                // The server's words are not repeated, as they may quote what we sent.
                Err(Fault::Refused(_)) => {
                    return Err(Fault::Refused("it refused the user name or password".to_owned()));
                }
                result => result?,
            }
        }
        if db != 0 {
            connection.query::<()>(cmd("SELECT").arg(db)).await?;
        }
        Ok(connection)
    }

    /// False once the server has hung up, so that nothing is sent to be doubted afterwards.
    pub fn is_open(&self) -> bool {
        !self.driver.is_finished()
    }

    pub async fn query<T: FromRedisValue>(&mut self, command: &Cmd) -> Result<T, Fault> {
        Ok(command.query_async(&mut self.inner).await?)
    }

    pub async fn query_within<T: FromRedisValue>(
        &mut self,
        limit: Duration,
        command: &Cmd,
    ) -> Result<T, Fault> {
        tokio::time::timeout(limit, self.query(command)).await.unwrap_or_else(|_| Err(Fault::timeout(limit)))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

impl Fault {
    pub fn timeout(limit: Duration) -> Self {
        Self::Lost(format!("no result within {} ms", limit.as_millis()))
    }
}

impl From<RedisError> for Fault {
    fn from(error: RedisError) -> Self {
        match (error.code(), error.redirect_node()) {
            (Some("MOVED"), Some((node, _))) => {
                let (host, port) = node.rsplit_once(':').unwrap_or_default();
                Self::Moved(Address::Tcp(
                    host.trim_matches(['[', ']']).to_owned(),
                    port.parse().unwrap_or_default(),
                ))
            }
            (Some(code), _) => {
                // An unknown command is answered with its arguments, and a script's error with its place.
                let detail = error.detail().unwrap_or_default();
                let end = [", with args", " script: "].iter().filter_map(|tail| detail.find(tail)).min();
                Self::Refused(format!("{code} {:.200}", &detail[..end.unwrap_or(detail.len())]))
            }
            (None, _) if error.is_io_error() => Self::Lost(error.to_string()),
            (None, _) => Self::Lost("its reply made no sense".to_owned()),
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
        }
    }
}
