//! What the page shows beside its entries: how many there are each day, and which kinds its menus can offer.

use super::branch::{Branch, branches, branches_to_count, scopes};
use super::{BY_INDEX, BY_LOOKUP, Fetched, NEWEST_FIRST, by_rank};
use crate::format::moment::Period;
use crate::history::filter::Filter;
use crate::history::postgres::additions::FINDING;
use crate::history::postgres::connection::{Connection, Outcome};
use crate::history::postgres::lookup::{ACTOR_TYPE, ACTOR_TYPES};
use crate::history::postgres::schema::TABLE;

/// Counting stops at this many rows of a branch in a day, or at a tenth of it where each must be read.
const MAX_COUNTED: usize = 10_000;
/// The most kinds of entry that are listed. A longer menu would be of no use.
const MAX_KINDS: usize = 300;
/// Where no index lists the kinds, about this many of the newest rows are looked through.
const SAMPLE: usize = 20_000;

pub struct Count {
    pub day: usize,
    pub is_failure: bool,
    pub rows: u64,
    /// Whether counting stopped, so that there are at least that many.
    pub is_capped: bool,
}

/// Day `n` lasts from `edges[n]` until `edges[n + 1]`. A day may have several counts, which add up.
pub async fn count(connection: &Connection, filter: &Filter, edges: &[i64]) -> Outcome<Vec<Count>> {
    let Period { since, until } = filter.period;
    let days = edges.len().saturating_sub(1);
    let edges =
        format!("('{{{}}}'::bigint[])", edges.iter().map(i64::to_string).collect::<Vec<_>>().join(","));
    let count = |Branch { condition, keys, is_failure, reads_rows, .. }: &Branch| {
        let cap = if *reads_rows { MAX_COUNTED / 10 } else { MAX_COUNTED };
        let walk = |from: &str, to: &str| {
            format!(
                "SELECT time FROM {TABLE} WHERE {condition} AND time BETWEEN {from} AND {to} {NEWEST_FIRST}"
            )
        };
        let Some(keys) = keys else {
            let walk = walk(
                &format!("greatest({since}, {edges}[day])"),
                &format!("least({until}, {edges}[day + 1] - 1)"),
            );
            return format!(
                "SELECT day, {is_failure}, rows, rows = {cap} FROM generate_series(1, {days}) day,
                 LATERAL (SELECT count(*) AS rows FROM ({walk} LIMIT {cap}) walk) counted"
            );
        };
        // There may be thousands of keys, so each is walked once for all the days, which share one cap.
        let (walk, cap) = (walk(&since.to_string(), &until.to_string()), cap * days);
        format!(
            "SELECT day, {is_failure}, coalesce(rows, 0), coalesce(sum(rows) OVER (), 0) = {cap}
             FROM generate_series(1, {days}) day LEFT JOIN (
               SELECT width_bucket(time, {edges}) AS day, count(*) AS rows
               FROM (SELECT time FROM ({keys}) keys, LATERAL ({walk} LIMIT {cap}) walk LIMIT {cap}) walks GROUP BY 1
             ) counted USING (day)"
        )
    };
    let branches = branches_to_count(filter, FINDING.is_there(connection).await?);
    let counts: Vec<_> = branches.iter().flatten().map(count).collect();
    let replies = connection.ask(&format!("{BY_INDEX}; {BY_LOOKUP}; {}", counts.join(" UNION ALL "))).await?;
    let counts = replies.iter().filter_map(|row| {
        let (is_failure, is_capped) = (row.text(1)? == "t", row.text(3)? == "t");
        Some(Count { day: row.get::<usize>(0)? - 1, is_failure, rows: row.get(2)?, is_capped })
    });
    Ok(counts.collect())
}

/// A recent row of each kind and each actor type, and whether the table lacks the index that finds them all.
pub async fn examples(connection: &Connection, filter: &Filter) -> Outcome<(Vec<Fetched>, bool)> {
    let newest = |condition: &str, columns: &str, limit: usize| {
        format!("(SELECT time, seq, id{columns} FROM {TABLE} WHERE {condition} {NEWEST_FIRST} LIMIT {limit})")
    };
    let needs_index = filter.accounts.is_none() && !FINDING.is_there(connection).await?;
    let mut parts = Vec::new();
    if let Some(accounts) = &filter.accounts {
        for Branch { condition, keys, .. } in branches(filter, false).unwrap_or_default() {
            let walk = newest(&condition, ", by_action_and_type", (SAMPLE / accounts.len().max(1)).max(5));
            let keys = keys.unwrap_or_else(|| "SELECT".to_owned());
            // Three of each, since some rows of a member are not about their own account.
            parts.push(format!(
                "(SELECT time, seq, id FROM (
                    SELECT walk.*, row_number() OVER (PARTITION BY by_action_and_type) AS nth
                    FROM ({keys}) keys, LATERAL {walk} walk
                  ) sample WHERE nth <= 3 LIMIT {MAX_KINDS})"
            ));
        }
    }
    for scope in scopes(filter).filter(|_| filter.accounts.is_none()).unwrap_or_default() {
        let condition = scope.condition();
        if needs_index {
            let sample =
                newest(&condition, &format!(", by_action_and_type, {ACTOR_TYPE} AS actor"), SAMPLE / 4);
            parts.push(format!(
                "(SELECT DISTINCT ON (by_action_and_type, actor) time, seq, id FROM {sample} sample LIMIT {MAX_KINDS})"
            ));
        } else {
            let walk = newest("by_action_and_type = key", "", 1);
            parts.push(format!(
                "(SELECT walk.* FROM ({} LIMIT {MAX_KINDS}) keys, LATERAL {walk} walk)",
                scope.kinds()
            ));
            parts.extend(
                ACTOR_TYPES.map(|name| newest(&format!("{condition} AND {ACTOR_TYPE} = '{name}'"), "", 1)),
            );
        }
    }
    Ok((by_rank(connection, &parts).await?, needs_index))
}
