//! `migrate`: makes the table, or adds what it lacks.

use std::time::Duration;

use crate::cli::exit::Exit;
use crate::cli::terminal::{complain, print};
use crate::error::Result;
use crate::history::postgres::additions::ADDITIONS;
use crate::history::postgres::connect::open;
use crate::history::postgres::schema::{IfAbsent, TABLE, VERSION};
use crate::settings::Sources;

/// The statement timeout. It is long because one statement builds an index over years of rows.
const PATIENCE: Duration = Duration::from_secs(24 * 3600);

pub fn run(sources: &Sources) -> Result<Exit> {
    let mut session = open(sources, IfAbsent::Create, PATIENCE)?;
    for addition in ADDITIONS {
        if !session.run(async |db| addition.is_there(db).await)? {
            print(&format!("Adding what {} needs. Writers can go on meanwhile.\n", addition.purpose))?;
            session.run(async |db| addition.add(db).await).inspect_err(|_| {
                complain("the migration stopped; it needs the table's owner, and can safely be repeated");
            })?;
        }
    }
    print(&format!(
        "The table {TABLE} is at schema version {VERSION}, with every addition. An app with another role needs:\n  \
         GRANT USAGE ON SCHEMA formbricks_audit TO app;\n  GRANT INSERT, SELECT ON {TABLE} TO app;\n"
    ))?;
    Ok(Exit::Fine)
}
