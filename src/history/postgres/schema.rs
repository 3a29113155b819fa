//! Makes the table, and reads what its comments say: its version, and since when it should be whole.
//! Any role can read a comment, so the app needs no grant on a second table.

use super::additions::{ADDITIONS, Addition, DEPLOYMENT};
pub use super::additions::{LOCK, TABLE};
use super::connection::{Connection, Fault, Outcome};

pub const VERSION: u32 = 1;

const FIND: &str = "FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace \
    WHERE n.nspname = 'formbricks_audit' AND c.relname = 'entries'";
/// Column 1 is `time`.
const WHOLE_SINCE: &str = "substring(col_description(c.oid, 1) from '^Whole since ([0-9]{1,18})$')::bigint";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfAbsent {
    Create,
    Fail,
}

#[derive(Clone, Copy)]
pub struct Schema {
    pub version: u32,
    /// The time of the first entry that was stored. It tells a deleted first row from history that is older
    /// than the copy.
    pub whole_since: Option<i64>,
    pub is_ours: bool,
}

/// `None` if there is no table.
pub async fn read(connection: &Connection) -> Outcome<Option<Schema>> {
    let version = "substring(obj_description(c.oid, 'pg_class') from '^formbricks-audit schema ([0-9]+)')";
    let sql = format!("SELECT {version}, {WHOLE_SINCE}, pg_has_role(c.relowner, 'USAGE') {FIND}");
    Ok(connection.ask(&sql).await?.first().map(|row| Schema {
        // A dump may have been made without comments.
        version: row.get(0).unwrap_or(1),
        whole_since: row.get(1),
        is_ours: row.text(2) == Some("t"),
    }))
}

/// Sees that the table is there and of our version.
pub async fn prepare(connection: &Connection, if_absent: IfAbsent) -> Outcome<Schema> {
    let absent = |more: &str| Fault::Unfit(format!("the database has no table {TABLE}{more}"));
    let mut found = read(connection).await?;
    if found.is_none() && if_absent == IfAbsent::Create {
        create(connection).await.map_err(|fault| match fault {
            fault if fault.is("42501") => {
                absent(", and this role may not create it: run `formbricks-audit migrate` with one that may")
            }
            fault => fault,
        })?;
        found = read(connection).await?;
    }
    match found {
        Some(schema) if schema.version == VERSION => Ok(schema),
        Some(Schema { version, .. }) => Err(Fault::Unfit(format!(
            "the table {TABLE} has schema version {version}, and this release knows only {VERSION}: upgrade formbricks-audit-log"
        ))),
        None => Err(absent(": check AUDIT_LOG_DATABASE_URL, or run `formbricks-audit migrate`")),
    }
}

/// Moves [`Schema::whole_since`] back to `time`. On a table that was not migrated only its owner can, and for
/// another role this does nothing.
pub async fn mark_whole_since(connection: &Connection, time: i64) -> Outcome<()> {
    if DEPLOYMENT.is_there(connection).await? {
        return connection.ask(&format!("SELECT formbricks_audit.mark_whole_since({time})")).await.map(drop);
    }
    let sql = format!(
        "DO $$ BEGIN PERFORM {LOCK}; 
         IF (SELECT pg_has_role(c.relowner, 'USAGE') AND coalesce({WHOLE_SINCE} > {time}, true) {FIND}) THEN
           COMMENT ON COLUMN {TABLE}.time IS 'Whole since {time}';
         END IF; END $$"
    );
    connection.ask(&sql).await.map(drop)
}

/// `IF NOT EXISTS` would not do: it races, and it asks for the right to create even when nothing is made.
async fn create(connection: &Connection) -> Outcome<()> {
    let additions: String = ADDITIONS.iter().map(Addition::for_new_table).collect();
    let sql = format!(
        "DO $create$ BEGIN PERFORM {LOCK};
           IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'formbricks_audit') THEN
             CREATE SCHEMA formbricks_audit;
           END IF;
           IF NOT EXISTS (SELECT {FIND}) THEN\n{}{additions}END IF;
         END $create$",
        include_str!("schema.sql")
    );
    connection.ask(&sql).await.map(drop)
}
