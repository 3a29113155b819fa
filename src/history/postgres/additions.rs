//! What the table has gained since schema 1, and the migration that adds it to a table in use.
//!
//! Writers of earlier releases go on using the table, so nothing is ever changed or taken away, and what is
//! added must not need their help. A new table is made with every addition. An older one gets them from
//! `formbricks-audit migrate`, and until then all that does not need them works.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::connection::{Connection, Fault, Outcome};
use super::lookup;

pub const TABLE: &str = "formbricks_audit.entries";
/// Orders the changes that several processes may attempt at once. The number is `fb_audit` in ASCII.
pub const LOCK: &str = "pg_advisory_xact_lock(7377564011772275060)";

pub struct Addition {
    /// What it allows, as the subject of a sentence.
    pub purpose: &'static str,
    /// PL/pgSQL statements that are quick on a table of any size, and safe to repeat.
    sql: &'static str,
    /// The columns that `sql` adds.
    columns: &'static [&'static str],
    /// Each as its name and what follows `ON table`. The addition is there once these and its columns are.
    indexes: &'static [(&'static str, &'static str)],
}

pub const ARRIVAL: Addition = Addition {
    purpose: "following the log in the order of arrival",
    sql: include_str!("arrival.sql"),
    columns: &["arrival"],
    indexes: &[("entries_arrival", "(by_organization, arrival, time, seq, id)")],
};

pub const DEPLOYMENT: Addition = Addition {
    purpose: "telling deployments apart",
    sql: include_str!("deployment.sql"),
    columns: &["deployment"],
    indexes: &[],
};

pub const FINDING: Addition = Addition {
    purpose: "finding entries quickly by address, actor type or excluded action",
    sql: "",
    columns: &[],
    indexes: lookup::INDEXES,
};

pub const ADDITIONS: &[Addition] = &[ARRIVAL, DEPLOYMENT, FINDING];

/// Writers queue behind a request for the table's lock, so the migration asks briefly and often. It must ask for
/// more than a second, which is when autovacuum gives way.
const LOCK_TIMEOUT: &str = "SET LOCAL lock_timeout = '1500ms'";
const PAUSE: Duration = Duration::from_secs(1);
const LOCK_PATIENCE: Duration = Duration::from_secs(600);

impl Addition {
    /// For a table that is being made, in the same transaction.
    pub fn for_new_table(&self) -> String {
        let index =
            |(name, definition): &(&str, &str)| format!("CREATE INDEX {name} ON {TABLE} {definition};\n");
        self.sql.to_owned() + &self.indexes.iter().map(index).collect::<String>()
    }

    pub async fn is_there(&self, connection: &Connection) -> Outcome<bool> {
        let found = parts(connection).await?;
        let mut names = self.indexes.iter().map(|(name, _)| name).chain(self.columns);
        Ok(names.all(|name| found.get(*name) == Some(&true)))
    }

    /// Fails with the advice to migrate unless it is there.
    pub async fn require(&self, connection: &Connection) -> Outcome<()> {
        if self.is_there(connection).await? {
            return Ok(());
        }
        Err(Fault::Unfit(format!(
            "{} needs more than the table {TABLE} has: run `formbricks-audit migrate` as its owner",
            self.purpose
        )))
    }

    /// Adds it while others write. A run that was cut short is carried on, and several may run at once.
    pub async fn add(&self, connection: &Connection) -> Outcome<()> {
        let (began, mut is_prepared) = (Instant::now(), false);
        while !self.is_there(connection).await? {
            let outcome = if is_prepared {
                self.build_indexes(connection).await
            } else {
                connection
                    .ask(&format!("{LOCK_TIMEOUT}; DO $add$ BEGIN PERFORM {LOCK};\n{} END $add$", self.sql))
                    .await
                    .map(drop)
            };
            // A lock that was not free, a deadlock with another migration, or an index that it made first.
            let is_contention =
                |fault: &Fault| ["55P03", "40P01", "42P07", "23505"].iter().any(|state| fault.is(state));
            match outcome {
                Ok(()) => is_prepared = true,
                Err(fault) if is_contention(&fault) && (is_prepared || began.elapsed() < LOCK_PATIENCE) => {
                    tokio::time::sleep(PAUSE).await;
                }
                Err(fault) => return Err(fault),
            }
        }
        Ok(())
    }

    async fn build_indexes(&self, connection: &Connection) -> Outcome<()> {
        let building = format!(
            "SELECT FROM pg_stat_progress_create_index WHERE relid = '{TABLE}'::regclass AND datname = current_database()"
        );
        for (name, definition) in self.indexes {
            while !connection.ask(&building).await?.is_empty() {
                tokio::time::sleep(PAUSE).await;
            }
            // `CONCURRENTLY` lets writers go on, and cannot run in a transaction.
            let alone = async |sql: String| connection.in_time(connection.client.batch_execute(&sql)).await;
            match parts(connection).await?.get(*name) {
                Some(true) => continue,
                Some(false) => {
                    alone(format!("DROP INDEX CONCURRENTLY IF EXISTS formbricks_audit.{name}")).await?;
                }
                None => {}
            }
            alone(format!("CREATE INDEX CONCURRENTLY {name} ON {TABLE} {definition}")).await?;
        }
        Ok(())
    }
}

/// The table's columns and indexes, and whether each is complete. Any role can read these.
async fn parts(connection: &Connection) -> Outcome<HashMap<String, bool>> {
    let sql = format!(
        "SELECT relname, indisvalid FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = '{TABLE}'::regclass;
         SELECT attname, true FROM pg_attribute WHERE attrelid = '{TABLE}'::regclass"
    );
    let rows = connection.ask(&sql).await?;
    Ok(rows.iter().filter_map(|row| Some((row.text(0)?.to_owned(), row.text(1)? == "t"))).collect())
}
