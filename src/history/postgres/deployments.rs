//! Tells apart the deployments that share a table and a key, by their `AUDIT_LOG_CHAIN`.
//!
//! No entry holds that name, so a migrated table notes it in a column. The column is not authentic. It may keep
//! us from anchoring or dropping a chain, and never excuses anything.

use std::collections::{BTreeMap, BTreeSet};

use super::connection::{Connection, Outcome};
use super::schema::TABLE;
use super::select::BY_INDEX;
use crate::format::seal::Id;
use crate::verify::keyring::Keyring;

/// SQL for the deployment of the row `tip`. It is NULL, and no error, on a table that lacks the column.
pub const OF_TIP: &str = "to_jsonb(tip) ->> 'deployment'";

#[derive(Default)]
pub struct Deployments {
    /// Whether each chain that has a name is ours.
    chains: BTreeMap<Id, bool>,
    others: BTreeSet<String>,
}

impl Deployments {
    /// Looks at the last row of each of the newest `count` chains.
    pub async fn read(connection: &Connection, ours: &str, count: i64) -> Outcome<Self> {
        let sql = format!("{BY_INDEX}; SELECT chain, {OF_TIP} FROM {}", last_rows(count));
        let mut deployments = Self::default();
        for row in connection.ask(&sql).await? {
            if let Some((chain, name)) = row.text(0).and_then(Id::parse).zip(row.text(1)) {
                deployments.note(chain, name, ours);
            }
        }
        Ok(deployments)
    }

    pub fn note(&mut self, chain: Id, name: &str, ours: &str) {
        self.chains.insert(chain, name == ours);
        if name != ours {
            self.others.insert(name.to_owned());
        }
    }

    /// Frees their memory. That there are other deployments is not forgotten.
    pub fn forget_chains(&mut self) {
        self.chains.clear();
    }

    /// A chain with no name could be anyone's, so it is ours only while we are alone.
    pub fn is_ours(&self, chain: Option<Id>) -> bool {
        chain.and_then(|chain| self.chains.get(&chain).copied()).unwrap_or(self.others.is_empty())
    }

    pub fn includes_ours(&self) -> bool {
        self.chains.values().any(|&is_ours| is_ours)
    }

    /// The first few names, in quotes.
    pub fn others(&self) -> Vec<String> {
        self.others.iter().take(5).map(|name| format!("\"{name:.128}\"")).collect()
    }
}

/// Whether any of the newest `count` chains ends in an entry that names a key which is not among `keys`.
pub async fn has_unknown_key(connection: &Connection, keys: &Keyring, count: i64) -> Outcome<bool> {
    // The seal comes last, after all users' text.
    let key = r#"substring(right(line, 300) from '"key":"([0-9a-f]{8})"},"integrityHash"')"#;
    let rows = connection.ask(&format!("{BY_INDEX}; SELECT {key} FROM {}", last_rows(count))).await?;
    Ok(rows.iter().filter_map(|row| row.text(0)).any(|id| keys.chain.iter().all(|key| key.id != id)))
}

/// SQL for the last row, called `tip`, of each of the newest `count` chains. It steps through the index from one
/// chain to the next.
fn last_rows(count: i64) -> String {
    format!(
        "(WITH RECURSIVE chains (one, step) AS (
            SELECT 'ffffffff-ffff-ffff-ffff-ffffffffffff'::uuid, 0 UNION ALL
            SELECT (SELECT chain FROM {TABLE} WHERE chain < one ORDER BY chain DESC LIMIT 1), step + 1
            FROM chains WHERE one IS NOT NULL AND step < {count}
          ) SELECT one FROM chains) chains,
         LATERAL (SELECT * FROM {TABLE} WHERE chain = one ORDER BY seq DESC LIMIT 1) tip"
    )
}
