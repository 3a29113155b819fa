//! `followAuditLog`: gives one organisation's entries in the order in which they were stored, each event once.
//!
//! Each transaction that adds rows draws a number, its **arrival**. Transactions do not commit in that order, so
//! a poller reads only up to the **horizon**, below which all have ended. Nothing can then appear behind it.

mod cursor;
mod table;

use std::collections::HashMap;

use serde_json::{Value, json};

use self::cursor::{Cursor, START};
use self::table::Arrived;
use crate::error::{Error, Result};
use crate::history::filter::{Field, Filter, Request};
use crate::history::postgres::lookup::LOOKUPS;
use crate::history::postgres::row::{Columns, Rank};
use crate::history::postgres::session::Session;
use crate::history::postgres::stored;
use crate::settings::Secrets;
use crate::verify::keyring::Keyring;

const PRUNED: &str = "Entries were pruned or deleted before this cursor reached them.";
const LOST: &str = "The database has lost entries since this cursor was made, as after a failover or a restore. \
    Those that are put back will come as new, so some may come twice.";

/// One page, as JSON. Only `request`'s organisation, cursor and limit count.
pub fn page(session: &mut Session, request: &Request, secrets: &Secrets) -> Result<String> {
    let organization = request.organization_id.0.first().ok_or_else(Error::internal)?;
    let given = request.cursor.as_deref().map(|text| Cursor::parse(text, organization)).transpose()?;
    let from = given.unwrap_or(Cursor::FIRST);
    let filter = Filter::new(request, &secrets.keyring())?;
    let digests = digests(&filter);
    let mut read = session.run(async |db| table::read(db, &digests, &from, request.limit).await)?;

    let mut warnings = Vec::new();
    let mut after = read.rows.last().map_or(from.after, |row| row.place);
    if given.is_some() && read.removed_through > from.after {
        warnings.push(warning("pruned", PRUNED));
    }
    if !read.has_witness && read.removed_through < from.witness {
        warnings.push(warning("lost", LOST));
        // New rows may be anywhere behind the cursor if this server's clock is behind the old one's, or if the
        // table came from before its migration, which gives every row the number 0.
        if read.now <= from.after[0] || read.is_renumbered {
            (read.rows, read.has_more, after) = (Vec::new(), true, START);
        }
    }

    let keys = Keyring::from_secrets(secrets.all());
    let check = |row: &Arrived| {
        let [_, time, seq, id] = row.place;
        let entry = stored::check(&row.line, &keys).filter(|entry| filter.matches(entry))?;
        Columns::of(&entry).filter(|columns| columns.rank == Rank { time, seq, id })
    };
    let authentic: Vec<_> = read.rows.iter().filter_map(|row| Some((row, check(row)?.entry_id))).collect();
    let failed = read.rows.len() - authentic.len();
    if failed > 0 {
        let message = format!("Rows that are not authentic under the keys in use were left out: {failed}.");
        warnings.push(warning("failedChecks", &message));
    }

    // An event that is on two chains is given where it first arrived.
    let events: Vec<_> =
        authentic.iter().filter_map(|(row, event)| Some((row.place[1], (*event)?))).collect();
    let mut first = HashMap::new();
    if !events.is_empty() {
        for twin in session.run(async |db| table::twins(db, &events).await)? {
            if let Some(Columns { entry_id: event @ Some(_), .. }) = check(&twin) {
                let place = first.entry(event).or_insert(twin.place);
                *place = twin.place.min(*place);
            }
        }
    }
    let new =
        authentic.iter().filter(|(row, event)| first.get(event).is_none_or(|&place| place >= row.place));
    let lines: Vec<_> = new.map(|(row, _)| row.line.as_str()).collect();

    let cursor = Cursor { after, witness: read.newest, removal: read.removal }.format(organization);
    let warnings =
        if warnings.is_empty() { String::new() } else { format!(r#","warnings":{}"#, json!(warnings)) };
    Ok(format!(
        r#"{{"entries":[{}],"cursor":"{cursor}","hasMore":{}{warnings}}}"#,
        lines.join(","),
        read.has_more
    ))
}

/// The values of `by_organization` that its rows have: one for each status, and each spelling of its id.
fn digests(filter: &Filter) -> Vec<i64> {
    let mut all = Vec::new();
    for id in filter.conditions.get(&Field::Organization).into_iter().flatten() {
        for status in ["success", "failure"] {
            all.extend(LOOKUPS[0].digest(|field| Some(if field == Field::Status { status } else { id })));
        }
    }
    all
}

fn warning(kind: &str, message: &str) -> Value {
    json!({ "kind": kind, "message": message })
}
