//! What following asks of the database. `postgres/arrival.sql` is the server's side of it.

use std::fmt::Display;

use uuid::Uuid;

use super::cursor::{Cursor, Place, START};
use crate::history::postgres::additions::{ARRIVAL, TABLE};
use crate::history::postgres::connection::{Connection, Fault, Outcome, Reply};
use crate::history::postgres::select::{BY_INDEX, LONGEST_LINE, REPLY_BYTES};

const PLACE: &str = "arrival, time, seq, id";

/// A row, not yet checked.
pub struct Arrived {
    pub place: Place,
    pub line: String,
}

pub struct Reading {
    pub rows: Vec<Arrived>,
    pub has_more: bool,
    pub has_witness: bool,
    /// Whether the cursor has passed rows that had an arrival number, and no such row is left.
    pub is_renumbered: bool,
    /// The next cursor's witness and deletion.
    pub newest: Place,
    pub removal: i64,
    /// The last place that deletions since the cursor's have taken a row from.
    pub removed_through: Place,
    /// The server's clock, on the scale of `arrival`.
    pub now: i64,
}

/// Up to `limit` rows after `cursor`, of those whose `by_organization` is one of `digests`.
pub async fn read(db: &Connection, digests: &[i64], cursor: &Cursor, limit: usize) -> Outcome<Reading> {
    ARRIVAL.require(db).await?;
    let horizon = db.ask("SELECT formbricks_audit.horizon() WHERE NOT pg_is_in_recovery()").await?;
    let horizon: i64 = horizon.first().and_then(|row| row.get(0)).ok_or_else(|| {
        Fault::Unfit(
            "following needs the primary, as a standby cannot tell which rows are still to come".into(),
        )
    })?;
    let walks = |columns: &str, rest: &str| {
        let walk =
            |digest| format!("(SELECT {columns} FROM {TABLE} WHERE by_organization = {digest} AND {rest})");
        digests.iter().map(walk).collect::<Vec<_>>().join(" UNION ALL ")
    };
    let (after, more) = (list(cursor.after), limit + 1);
    let next =
        walks("*", &format!("({PLACE}) > ({after}) AND arrival <= {horizon} ORDER BY {PLACE} LIMIT {more}"));
    let newest = walks(
        &format!("ARRAY[{PLACE}]"),
        &format!(
            "arrival <= {} ORDER BY arrival DESC, time DESC, seq DESC, id DESC LIMIT 1",
            horizon.max(cursor.after[0])
        ),
    );
    let passed = walks("1", &format!("arrival BETWEEN 1 AND {} ORDER BY arrival LIMIT 1", cursor.after[0]));
    let [arrival, time, _, id] = cursor.witness;
    // Deletions are looked at after the rows, so that none goes unseen, and at one moment with the witnesses.
    let sql = format!(
        "{BY_INDEX}; SET LOCAL enable_incremental_sort = off;
         SELECT ARRAY[{PLACE}], CASE
           WHEN sum(octet_length(line)) OVER (ORDER BY {PLACE} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) > {REPLY_BYTES} THEN NULL
           WHEN octet_length(line) <= {LONGEST_LINE} THEN line ELSE '' END
         FROM (SELECT * FROM ({next}) walks ORDER BY {PLACE} LIMIT {more}) page ORDER BY {PLACE};
         SELECT (SELECT arrival FROM {TABLE} WHERE time = {time} AND id = {id}) = {arrival},
           (SELECT max(place) FROM ({newest}) walks (place)), max(number), max(through),
           (extract(epoch FROM clock_timestamp()) * 1000000)::bigint, EXISTS ({passed})
         FROM formbricks_audit.removals_of('{{{}}}') WHERE number > {}",
        list(digests),
        cursor.removal
    );
    let replies = db.ask(&sql).await?;
    let (state, replies) =
        replies.split_last().ok_or_else(|| Fault::Lost("its reply was cut short".into()))?;
    let rows: Vec<_> = replies.iter().take(limit).map_while(arrived).collect();
    Ok(Reading {
        has_more: rows.len() < replies.len(),
        rows,
        has_witness: cursor.witness == START || state.text(0) == Some("t"),
        is_renumbered: cursor.after[0] > 0 && state.text(5) != Some("t"),
        newest: place(state, 1).unwrap_or(START),
        removal: state.get(2).unwrap_or(cursor.removal),
        removed_through: place(state, 3).unwrap_or(START),
        now: state.get(4).unwrap_or(0),
    })
}

/// The rows of those `events` that are on more than one chain. Each is given as its time and its `entryId`.
pub async fn twins(db: &Connection, events: &[(i64, Uuid)]) -> Outcome<Vec<Arrived>> {
    let (times, ids): (Vec<_>, Vec<_>) = events.iter().copied().unzip();
    let sql = format!(
        "{BY_INDEX};
         SELECT place, (SELECT left(line, {LONGEST_LINE}) FROM {TABLE} WHERE time = place[2] AND id = place[4]) FROM (
           SELECT ARRAY[{PLACE}] AS place, count(*) OVER (PARTITION BY entry_id) AS copies FROM {TABLE}
           WHERE time = ANY ('{{{}}}'::bigint[]) AND entry_id = ANY ('{{{}}}'::uuid[])
         ) found WHERE copies > 1 LIMIT {}",
        list(times),
        list(ids),
        4 * events.len()
    );
    Ok(db.ask(&sql).await?.iter().filter_map(arrived).collect())
}

/// `None` for a row past the size limit, which comes without its line.
fn arrived(reply: &Reply) -> Option<Arrived> {
    Some(Arrived { place: place(reply, 0)?, line: reply.text(1)?.to_owned() })
}

fn place(reply: &Reply, column: usize) -> Option<Place> {
    let numbers = reply.text(column)?.trim_matches(['{', '}']).split(',');
    numbers.filter_map(|number| number.parse().ok()).collect::<Vec<_>>().try_into().ok()
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(",")
}
