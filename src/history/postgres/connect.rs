//! A command's connection.

use std::time::Duration;

use crate::error::{Error, Result};
use crate::history::postgres::schema::IfAbsent;
use crate::history::postgres::session::Session;
use crate::settings::Sources;

/// The timeout for a statement that reads or writes one batch.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Connects at once, so that a wrong URL is the first thing said.
pub fn open(sources: &Sources, if_absent: IfAbsent, patience: Duration) -> Result<Session> {
    let settings = sources.database()?.ok_or_else(|| Error::config("AUDIT_LOG_DATABASE_URL is not set"))?;
    let mut session = Session::patient(&settings, if_absent, patience)?;
    session.run(async |_| Ok(()))?;
    Ok(session)
}
