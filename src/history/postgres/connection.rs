//! One connection to PostgreSQL, with a timeout on every wait.

use std::error::Error as _;
use std::str::FromStr;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_postgres::config::{ChannelBinding, SslMode};
use tokio_postgres::error::Severity;
use tokio_postgres::{Client, Config, SimpleQueryMessage, SimpleQueryRow};

use super::tls::Handshake;
use crate::error::{Code, Error};
use crate::settings::{Address, DatabaseSettings, Need};

/// We wait this much past the statement timeout, so that the server is the one to give up.
const GRACE: Duration = Duration::from_millis(500);
/// How long a standby is used before the primary is looked for again.
const STANDBY_TIME: Duration = Duration::from_secs(30);

pub struct Connection {
    pub client: Client,
    pub address: Address,
    /// How long a statement may take.
    pub patience: Duration,
    pub deployment: String,
    /// Set for a standby that was taken for want of a primary.
    expires: Option<Instant>,
    driver: Driver,
}

/// The task that owns the socket. Left alone, it would wait for a silent server for ever.
struct Driver(JoinHandle<()>);

#[derive(Clone, Debug)]
pub enum Fault {
    /// The connection broke, or could not be made.
    Lost(String),
    Silent(Duration),
    /// With the SQLSTATE.
    Refused(String, String),
    /// The schema is not one that we can use. This is the whole message.
    Unfit(String),
}

pub type Outcome<T> = Result<T, Fault>;

/// A row of a reply, as text.
pub struct Reply(SimpleQueryRow);

impl Connection {
    /// Of several addresses, takes the first that can be written to. Failing that, a standby still serves queries.
    pub async fn open(settings: &DatabaseSettings) -> Outcome<Self> {
        if let Some(flaw) = &settings.flaw {
            return Err(Fault::Unfit(flaw.clone()));
        }
        let (mut standby, mut fault) = (None, Fault::Silent(settings.connect_timeout));
        for address in &settings.addresses {
            let attempt = async {
                let connection = Self::reach(settings, address).await?;
                let is_best = settings.addresses.len() == 1 || connection.is_writable().await?;
                Ok((connection, is_best))
            };
            match timeout(settings.connect_timeout, attempt).await {
                Ok(Ok((connection, true))) => return Ok(connection),
                Ok(Ok((connection, false))) => standby = standby.or(Some(connection)),
                Ok(Err(failure)) => fault = failure,
                Err(_) => fault = Fault::Silent(settings.connect_timeout),
            }
        }
        standby.map(|standby| Self { expires: Some(Instant::now() + STANDBY_TIME), ..standby }).ok_or(fault)
    }

    pub fn has_expired(&self) -> bool {
        self.expires.is_some_and(|expires| expires < Instant::now())
    }

    /// Runs statements as one transaction, and gives the rows of them all. Only numbers and constants may go
    /// into `sql`.
    pub async fn ask(&self, sql: &str) -> Outcome<Vec<Reply>> {
        let messages =
            self.in_time(self.client.simple_query(&format!("{}; {sql}", self.ground_rules()))).await?;
        let row = |message| if let SimpleQueryMessage::Row(row) = message { Some(Reply(row)) } else { None };
        Ok(messages.into_iter().filter_map(row).collect())
    }

    /// What a transaction begins with, whatever the role's defaults are.
    pub fn ground_rules(&self) -> String {
        let millis = self.patience.as_millis();
        format!(
            "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = {millis}; SET LOCAL jit = off"
        )
    }

    pub async fn in_time<T>(
        &self,
        request: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Outcome<T> {
        let reply =
            timeout(self.patience + GRACE, request).await.map_err(|_| Fault::Silent(self.patience))?;
        reply.map_err(|error| Fault::of(&error, &self.address))
    }

    pub async fn is_writable(&self) -> Outcome<bool> {
        Ok(self.ask("SHOW transaction_read_only").await?.iter().any(|row| row.text(0) == Some("off")))
    }

    /// Says goodbye if the socket takes it at once, which keeps a complaint out of the server's log.
    pub async fn close(self) {
        let Self { client, driver, .. } = self;
        drop(client);
        tokio::task::yield_now().await;
        drop(driver);
    }

    async fn reach(settings: &DatabaseSettings, address: &Address) -> Outcome<Self> {
        let failed = |error: std::io::Error| Fault::Lost(format!("{address}: {error}"));
        match address {
            Address::Tcp(host, port) => {
                let dial = async |encryption| {
                    let stream = TcpStream::connect((host.as_str(), *port)).await.map_err(failed)?;
                    stream.set_nodelay(true).map_err(failed)?;
                    Self::greet(settings, address, stream, host, encryption).await
                };
                let may_be_plain = settings.protection.encryption == Need::IfOffered
                    && settings.protection.trust.verify == crate::tls::Verify::Nothing;
                match dial(settings.protection.encryption).await {
                    // As libpq does, where the server offers TLS but will not let us in with it.
                    Err(fault) if may_be_plain && fault.may_be_due_to_tls() => {
                        dial(Need::Off).await.map_err(|_| fault)
                    }
                    outcome => outcome,
                }
            }
            #[cfg(unix)]
            Address::Unix(path) => {
                let stream = tokio::net::UnixStream::connect(path).await.map_err(failed)?;
                Self::greet(settings, address, stream, "", Need::Off).await
            }
            #[cfg(not(unix))]
            Address::Unix(_) => Err(Fault::Lost("this platform has no Unix sockets".to_owned())),
        }
    }

    async fn greet(
        settings: &DatabaseSettings,
        address: &Address,
        stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
        host: &str,
        encryption: Need,
    ) -> Outcome<Self> {
        let handshake = Handshake {
            trust: settings.protection.trust.clone(),
            host: host.to_owned(),
            must_bind: settings.protection.channel_binding == Need::Required,
        };
        let greeted = config(settings, encryption).connect_raw(stream, handshake).await;
        let (client, driver) = greeted.map_err(|error| Fault::of(&error, address))?;
        // A request that is waiting learns by itself that the connection has ended.
        let driver = Driver(tokio::spawn(async { drop(driver.await) }));
        Ok(Self {
            client,
            address: address.clone(),
            patience: settings.statement_timeout,
            deployment: settings.deployment.clone(),
            expires: None,
            driver,
        })
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.0.abort();
    }
}

fn config(settings: &DatabaseSettings, encryption: Need) -> Config {
    let mut config = Config::new();
    config.application_name("formbricks-audit-log");
    config.ssl_mode(match encryption {
        Need::Off => SslMode::Disable,
        Need::IfOffered => SslMode::Prefer,
        Need::Required => SslMode::Require,
    });
    config.channel_binding(match settings.protection.channel_binding {
        Need::Off => ChannelBinding::Disable,
        Need::IfOffered => ChannelBinding::Prefer,
        Need::Required => ChannelBinding::Require,
    });
    settings.user.as_ref().map(|user| config.user(user));
    settings.password.as_ref().map(|password| config.password(password));
    settings.name.as_ref().map(|name| config.dbname(name));
    settings.options.as_ref().map(|options| config.options(options));
    config
}

impl Reply {
    pub fn text(&self, column: usize) -> Option<&str> {
        self.0.try_get(column).ok().flatten()
    }

    /// `None` for NULL, and for what a column that someone has redefined may hold.
    pub fn get<T: FromStr>(&self, column: usize) -> Option<T> {
        self.text(column)?.parse().ok()
    }
}

impl Fault {
    /// Whether the server objects to what is in a row, and may take others.
    pub fn is_about_data(&self) -> bool {
        ["22", "23", "54", "P0"].iter().any(|class| self.is(class))
    }

    /// Whether the SQLSTATE begins with `state`.
    pub fn is(&self, state: &str) -> bool {
        matches!(self, Self::Refused(found, _) if found.starts_with(state))
    }

    fn may_be_due_to_tls(&self) -> bool {
        self.is("28000") || matches!(self, Self::Lost(why) if why.contains("TLS handshake"))
    }

    fn of(error: &tokio_postgres::Error, address: &Address) -> Self {
        match (error.as_db_error(), error.source()) {
            // The server is going down, or has ended the session.
            (Some(said), _)
                if said.parsed_severity() == Some(Severity::Fatal)
                    && said.code().code().starts_with("57") =>
            {
                Self::Lost(format!("{address}: {}", said.message()))
            }
            (Some(said), _) => Self::Refused(said.code().code().to_owned(), said.message().to_owned()),
            (None, Some(cause)) => Self::Lost(format!("{address}: {error}: {cause}")),
            (None, None) => Self::Lost(format!("{address}: {error}")),
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let message = match fault {
            Fault::Lost(why) => format!("the database is unavailable: {why}"),
            Fault::Silent(time) => format!("the database is unavailable: no answer in {} s", time.as_secs()),
            Fault::Refused(state, why) => format!("the database refused: {why} (SQLSTATE {state})"),
            Fault::Unfit(why) => why,
        };
        Self::new(Code::DatabaseUnavailable, message)
    }
}
