//! A connection for code that blocks: queries on Node's thread pool, and the commands.

use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use super::connection::{Connection, Fault, Outcome};
use super::schema::{self, IfAbsent};
use crate::error::{Code, Error, Result};
use crate::settings::DatabaseSettings;

/// Runs I/O on whichever thread calls it, and keeps its sockets between calls.
pub struct Reactor(Option<Runtime>);

/// Connects on first use, and again after a fault.
pub struct Session {
    pub settings: DatabaseSettings,
    if_absent: IfAbsent,
    connection: Option<Connection>,
    reactor: Reactor,
}

impl Reactor {
    pub fn new() -> Result<Self> {
        let failed =
            |error| Error::new(Code::WriteFailed, format!("the audit log cannot start its I/O: {error}"));
        Ok(Self(Some(Builder::new_current_thread().enable_all().build().map_err(failed)?)))
    }

    pub fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        self.0.as_ref().expect("only `drop` takes it").block_on(work)
    }
}

impl Drop for Reactor {
    /// Dropping a runtime would wait for a name lookup that hangs.
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

impl Session {
    pub fn new(settings: &DatabaseSettings, if_absent: IfAbsent) -> Result<Self> {
        Ok(Self { settings: settings.clone(), if_absent, connection: None, reactor: Reactor::new()? })
    }

    /// For a command, whose statements may take at least `patience`.
    pub fn patient(settings: &DatabaseSettings, if_absent: IfAbsent, patience: Duration) -> Result<Self> {
        let statement_timeout = settings.statement_timeout.max(patience);
        Self::new(&DatabaseSettings { statement_timeout, ..settings.clone() }, if_absent)
    }

    /// `work` must be safe to repeat: a connection that was kept may turn out to have been closed.
    #[expect(clippy::needless_pass_by_value, reason = "callers give a closure")]
    pub fn run<T>(&mut self, work: impl AsyncFn(&Connection) -> Outcome<T>) -> Result<T> {
        let Self { settings, if_absent, connection: kept, reactor } = self;
        let outcome = reactor.block_on(async {
            if let Some(connection) = kept.take().filter(|connection| !connection.has_expired()) {
                match work(&connection).await {
                    Err(fault) if matches!(fault, Fault::Lost(_)) || fault.is("08") => {}
                    outcome => return outcome.inspect(|_| *kept = Some(connection)),
                }
            }
            let connection = Connection::open(settings).await?;
            schema::prepare(&connection, *if_absent).await?;
            work(&connection).await.inspect(|_| *kept = Some(connection))
        });
        // A connection that failed is closed by the runtime's next turn.
        outcome.inspect_err(|_| reactor.block_on(tokio::task::yield_now())).map_err(Error::from)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(connection) = self.connection.take() {
            self.reactor.block_on(connection.close());
        }
    }
}
