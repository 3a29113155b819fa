//! Reads rows in the order of their rank. Nothing that comes back is to be trusted yet.

mod branch;
pub mod summary;

use uuid::Uuid;

use self::branch::{Branch, branches};
use super::additions::FINDING;
use super::connection::{Connection, Outcome, Reply};
use super::row::{Columns, NUMBERS, Rank};
use super::schema::TABLE;
use crate::format::moment::Period;
use crate::history::filter::Filter;

const NEWEST_FIRST: &str = "ORDER BY time DESC, seq DESC, id DESC";

/// Leaves the planner only one way: down an index that is already in order. Its statistics may be stale or
/// absent, as after an import, and every other plan reads all that matches.
pub const BY_INDEX: &str = "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; \
    SET LOCAL enable_sort = off; SET LOCAL max_parallel_workers_per_gather = 0";
/// Keeps the planner off the primary key, which begins with the time and so looks sorted for any lookup.
const BY_LOOKUP: &str = "SET LOCAL enable_incremental_sort = off";
/// About how many rows are looked through before a crowd's keys are probed.
const NEAR: usize = 1000;
/// A reply ends early past this size.
pub const REPLY_BYTES: usize = 2 << 20;
/// A longer line is no entry, and is read as an empty one.
pub const LONGEST_LINE: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    NewestFirst,
    OldestFirst,
}

pub struct Fetched {
    pub rank: Rank,
    reply: Reply,
}

pub struct Rows {
    pub rows: Vec<Fetched>,
    /// Whether no more follow.
    pub is_last: bool,
}

/// Up to `limit` rows from beyond `after`. Some may not match the filter.
pub async fn rows(
    connection: &Connection,
    filter: &Filter,
    order: Order,
    after: Option<Rank>,
    limit: usize,
) -> Outcome<Rows> {
    let (sort, beyond) = match order {
        Order::NewestFirst => (NEWEST_FIRST, '<'),
        Order::OldestFirst => ("ORDER BY time, seq, id", '>'),
    };
    let mut period = filter.period;
    let from = after.map_or_else(String::new, |Rank { time, seq, id }| {
        // Of two bounds on one side, an index may start from the wrong one.
        match order {
            Order::NewestFirst if time <= period.until => period.until = i64::MAX,
            Order::OldestFirst if time >= period.since => period.since = i64::MIN,
            _ => return String::new(),
        }
        format!(" AND (time, seq, id) {beyond} ({time}, {seq}, {id})")
    });
    let (within, all) = (within(period), limit.to_string());
    let walk = |columns: &str, condition: &str, limit: &str| {
        format!("(SELECT {columns} FROM {TABLE} WHERE {condition}{within}{from} {sort} LIMIT {limit})")
    };
    let near = NEAR + 2 * limit;
    let ranks = |Branch { condition, keys, crowd, .. }: &Branch| {
        let ranks = |more: &str, limit: &str| walk("time, seq, id", &format!("{condition}{more}"), limit);
        let Some(keys) = keys else { return ranks("", &all) };
        // A whole page from each of a thousand keys would be slow. Only the keys whose first rows come first can
        // have a row on this page, and once a few rows of each fill it, nothing beyond the last of those can.
        let (reach, farthest) = if order == Order::NewestFirst { (">=", i64::MIN) } else { ("<=", i64::MAX) };
        let by_keys = format!(
            "(WITH leaders AS MATERIALIZED (SELECT key FROM ({keys}) keys, LATERAL {first} walk {sort} LIMIT {limit}),
              edge AS MATERIALIZED (SELECT time FROM leaders, LATERAL {few} walk {sort} OFFSET {limit} - 1 LIMIT 1)
              SELECT walk.* FROM leaders, LATERAL {rest} walk {sort} LIMIT {limit})",
            first = ranks("", "1"),
            few = ranks("", &format!("(SELECT 2 * {limit} / greatest(count(*), 1) FROM leaders)")),
            rest = ranks(&format!(" AND time {reach} coalesce((TABLE edge), {farthest})"), &all),
        );
        let Some((scope, wanted)) = crowd else { return by_keys };
        // A crowd is often most of those who act. The keys are probed only if the next rows of the scope
        // neither fill the page nor are its last.
        format!(
            "(WITH near AS MATERIALIZED (SELECT time, seq, id, {wanted} AS is_wanted FROM {next} next),
              found AS MATERIALIZED (SELECT time, seq, id FROM near WHERE is_wanted LIMIT {limit}),
              enough AS MATERIALIZED (SELECT (SELECT count(*) FROM found) = {limit} OR (SELECT count(*) FROM near) < {near})
              SELECT * FROM found WHERE (TABLE enough) UNION ALL SELECT * FROM {by_keys} probed WHERE NOT (TABLE enough))",
            next = walk("*", scope, &near.to_string()),
        )
    };
    let (rules, page) = match branches_for(connection, filter).await? {
        None => ("", walk("*", "true", &all)),
        Some(branches) if branches.is_empty() => return Ok(Rows { rows: Vec::new(), is_last: true }),
        Some(branches)
            if filter.excluded_actions.is_empty() && branches.iter().all(|it| it.keys.is_none()) =>
        {
            let walks: Vec<_> = branches.iter().map(|branch| walk("*", &branch.condition, &all)).collect();
            (BY_LOOKUP, format!("(SELECT * FROM ({}) walks {sort} LIMIT {limit})", walks.join(" UNION ALL ")))
        }
        // These pass over many rows. The indexes alone give the ranks, so that only the page's own are read.
        Some(branches) => {
            let walks = branches.iter().map(ranks).collect::<Vec<_>>().join(" UNION ALL ");
            (BY_LOOKUP, rows_of(&format!("SELECT * FROM ({walks}) walks {sort} LIMIT {limit}")))
        }
    };
    let names = Columns::number_names().collect::<Vec<_>>().join(", ");
    let sql = format!(
        "{BY_INDEX}; {rules};
         SELECT {names}, chain, entry_id, CASE
           WHEN sum(octet_length(line)) OVER ({sort} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) > {REPLY_BYTES} THEN NULL
           WHEN octet_length(line) <= {LONGEST_LINE} THEN line ELSE '' END
         FROM {page} page {sort}"
    );
    let replies = connection.ask(&sql).await?;
    let count = replies.len();
    let rows: Vec<_> = replies.into_iter().map_while(Fetched::new).collect();
    Ok(Rows { is_last: count < limit && rows.len() == count, rows })
}

/// The rows of a query, given from after its `FROM`.
pub async fn found_by(connection: &Connection, from: &str) -> Outcome<Vec<Fetched>> {
    found_under(connection, "", from).await
}

async fn found_under(connection: &Connection, rules: &str, from: &str) -> Outcome<Vec<Fetched>> {
    let names = Columns::number_names().collect::<Vec<_>>().join(", ");
    let sql = format!("{rules}; SELECT {names}, chain, entry_id, left(line, {LONGEST_LINE}) FROM {from}");
    Ok(connection.ask(&sql).await?.into_iter().filter_map(Fetched::new).collect())
}

/// The rows that hold any of these events, all of which happened at `time`.
pub async fn events(connection: &Connection, time: i64, entry_ids: &[Uuid]) -> Outcome<Vec<Fetched>> {
    let ids = entry_ids.iter().map(Uuid::to_string).collect::<Vec<_>>().join(",");
    let names = Columns::number_names().collect::<Vec<_>>().join(", ");
    // An event that is on one chain only, as nearly all are, is not sent again.
    let sql = format!(
        "SELECT {names}, chain, entry_id, left(line, {LONGEST_LINE}) FROM (
           SELECT *, count(*) OVER (PARTITION BY entry_id) AS copies FROM {TABLE}
           WHERE time = {time} AND entry_id = ANY ('{{{ids}}}'::uuid[])
         ) found WHERE copies > 1 LIMIT {}",
        4 * entry_ids.len()
    );
    Ok(connection.ask(&sql).await?.into_iter().filter_map(Fetched::new).collect())
}

/// The rows whose ranks any of these queries give, in no order.
async fn by_rank(connection: &Connection, queries: &[String]) -> Outcome<Vec<Fetched>> {
    if queries.is_empty() {
        return Ok(Vec::new());
    }
    let from = format!("{} found", rows_of(&queries.join(" UNION ALL ")));
    found_under(connection, &format!("{BY_INDEX}; {BY_LOOKUP}"), &from).await
}

async fn branches_for(connection: &Connection, filter: &Filter) -> Outcome<Option<Vec<Branch>>> {
    Ok(branches(filter, !filter.excluded_actions.is_empty() && FINDING.is_there(connection).await?))
}

fn rows_of(ranks: &str) -> String {
    format!(
        "(SELECT ranks.time, ranks.seq, ranks.id, rest.* FROM ({ranks}) ranks, LATERAL (
            SELECT {}, chain, entry_id, line FROM {TABLE} WHERE time = ranks.time AND id = ranks.id LIMIT 1
          ) rest)",
        Columns::number_names().skip(3).collect::<Vec<_>>().join(", ")
    )
}

fn within(Period { since, until }: Period) -> String {
    let since = if since > i64::MIN { format!(" AND time >= {since}") } else { String::new() };
    if until < i64::MAX { format!("{since} AND time <= {until}") } else { since }
}

impl Fetched {
    const LINE: usize = NUMBERS + 2;

    pub fn line(&self) -> &str {
        self.reply.text(Self::LINE).unwrap_or_default()
    }

    pub fn chain(&self) -> Option<Uuid> {
        self.reply.get(NUMBERS)
    }

    pub fn entry_id(&self) -> Option<Uuid> {
        self.reply.get(NUMBERS + 1)
    }

    /// The name of a column that is not as `expected`.
    pub fn wrong_column(&self, expected: &Columns) -> Option<&'static str> {
        let mut numbers = Columns::number_names().zip(expected.numbers()).enumerate();
        let wrong = numbers.find(|(index, (_, number))| self.reply.get(*index) != *number);
        wrong
            .map(|(_, (name, _))| name)
            .or((self.chain() != expected.chain).then_some("chain"))
            .or((self.entry_id() != expected.entry_id).then_some("entry_id"))
    }

    /// `None` for a row past the size limit, which comes without its line.
    fn new(reply: Reply) -> Option<Self> {
        reply.text(Self::LINE)?;
        let [time, seq, id] = [0, 1, 2].map(|column| reply.get(column).unwrap_or(0));
        Some(Self { rank: Rank { time, seq, id }, reply })
    }
}
