//! One connection to one server. It never reconnects or resends: whether a command ran is for the
//! caller to find out, which is why the redis crate's managed clients are not used.

use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Cmd, FromRedisValue, RedisConnectionInfo, cmd};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::JoinHandle;

use super::fault::Fault;
use crate::settings::{Address, Credentials};

/// How long to wait before asking again for keys that are between two nodes.
pub const MIGRATION_PAUSE: Duration = Duration::from_millis(10);

pub struct Connection {
    pub address: Address,
    /// As measured when it was opened.
    pub round_trip: Duration,
    inner: MultiplexedConnection,
    driver: JoinHandle<()>,
}

impl Connection {
    pub(super) async fn open(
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
            connection.authenticate(credentials).await?;
        }
        if db != 0 {
            connection.query::<()>(cmd("SELECT").arg(db)).await?;
        }
        Ok(connection)
    }

    /// False once the server has hung up, so that no commit is sent whose fate would be unknown.
    pub fn is_open(&self) -> bool {
        !self.driver.is_finished()
    }

    pub(super) async fn query<T: FromRedisValue>(&mut self, command: &Cmd) -> Result<T, Fault> {
        Ok(command.query_async(&mut self.inner).await?)
    }

    /// As `query`, but waits for a cluster to finish moving the keys.
    pub(super) async fn query_settled<T: FromRedisValue>(&mut self, command: &Cmd) -> Result<T, Fault> {
        loop {
            match self.query(command).await {
                Err(Fault::Migrating) => {}
                reply => return reply,
            }
            tokio::time::sleep(MIGRATION_PAUSE).await;
        }
    }

    /// For a command whose result does not matter.
    pub(super) fn send(&self, command: Cmd) {
        let mut inner = self.inner.clone();
        tokio::spawn(async move { command.exec_async(&mut inner).await });
    }

    async fn authenticate(&mut self, credentials: &Credentials) -> Result<(), Fault> {
        let password = credentials.password.as_deref().unwrap_or_default();
        let why = match self.query(cmd("AUTH").arg(&credentials.username).arg(password)).await {
            Err(Fault::Refused(why)) => why,
            result => return result,
        };
        // The app's own client carries on when the server needs no password.
        if why.contains("without any password configured") || why.contains("no password is set") {
            return Ok(());
        }
        let quotes_us = !password.is_empty() && why.contains(password);
        Err(Fault::Refused(
            if quotes_us || why.starts_with("WRONGPASS") || why.contains("invalid password") {
                "it refused the user name or password".to_owned()
            } else {
                format!("it refused to log us in: {why}")
            },
        ))
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}
