//! Notices that the table may have lost rows, after a failover, a crash or a restore.
//!
//! The connection does not tell: a pooler keeps it open while the server behind it changes.

use std::time::{Duration, Instant};

use crate::error::Result;
use crate::history::postgres::row::Rank;
use crate::history::postgres::schema::TABLE;
use crate::history::postgres::session::Session;

/// How often to check. Adding the time it takes to detect a dead server, a loss shows within 30 seconds.
const INTERVAL: Duration = Duration::from_secs(10);
/// The same for an idle process. It is longer, since that has to connect for each check.
const IDLE_INTERVAL: Duration = Duration::from_secs(20);

#[derive(Default)]
pub struct Continuity {
    /// When the server started, and which file held the table, at the last look.
    identity: Option<String>,
    /// A row that was stored before the last look, and the newest that has been since.
    witness: Option<Rank>,
    newest: Option<Rank>,
    last: Option<Instant>,
}

impl Continuity {
    pub fn note_stored(&mut self, row: Rank) {
        self.newest = Some(row);
    }

    pub fn due(&self, is_connected: bool) -> Option<Instant> {
        self.last.map(|last| last + if is_connected { INTERVAL } else { IDLE_INTERVAL })
    }

    /// Whether what was in the table at the last look can be taken to be there still.
    pub fn holds(&mut self, session: &mut Session) -> Result<bool> {
        let has_witness = self.witness.map_or_else(
            || "true".to_owned(),
            |Rank { time, id, .. }| format!("EXISTS (SELECT FROM {TABLE} WHERE time = {time} AND id = {id})"),
        );
        let sql = format!(
            "SELECT extract(epoch FROM pg_postmaster_start_time()) || ' ' || pg_relation_filepath('{TABLE}'), {has_witness}"
        );
        let reply = session.run(async |db| db.ask(&sql).await)?.pop();
        let identity = reply.as_ref().and_then(|row| row.text(0)).map(str::to_owned);
        let has_witness = reply.is_some_and(|row| row.text(1) == Some("t"));
        let is_same = self.identity.is_none() || self.identity == identity;
        self.witness = self.newest.take().or(self.witness.filter(|_| has_witness));
        (self.identity, self.last) = (identity, Some(Instant::now()));
        Ok(is_same && has_witness)
    }
}
