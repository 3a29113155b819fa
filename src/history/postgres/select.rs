//! Reads rows in the order of their rank, and counts them. Nothing that comes back is to be trusted yet.

use uuid::Uuid;

use super::connection::{Connection, Outcome, Reply};
use super::lookup::{Branch, Selection};
use super::row::{Columns, NUMBERS, Rank};
use super::schema::TABLE;
use crate::format::moment::Period;

pub const DAY: i64 = 86_400_000;

/// Leaves the planner only one way: down an index that is already in order. Its statistics may be stale or
/// absent, as after an import, and every other plan reads all that matches.
pub const BY_INDEX: &str = "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; \
    SET LOCAL enable_sort = off; SET LOCAL max_parallel_workers_per_gather = 0";
/// The primary key begins with the time, and would otherwise pass for an index of any lookup.
const BY_LOOKUP: &str = "SET LOCAL enable_incremental_sort = off";
/// A reply ends early past this size.
const REPLY_BYTES: usize = 2 << 20;
/// A longer line is no entry, and is read as an empty one.
const LONGEST_LINE: usize = 16 << 20;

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

/// Up to `limit` rows from beyond `after`.
pub async fn rows(
    connection: &Connection,
    selection: &Selection,
    order: Order,
    after: Option<Rank>,
    limit: usize,
) -> Outcome<Rows> {
    let (sort, beyond) = match order {
        Order::NewestFirst => ("ORDER BY time DESC, seq DESC, id DESC", '<'),
        Order::OldestFirst => ("ORDER BY time, seq, id", '>'),
    };
    let mut period = selection.period;
    let from = after.map_or_else(String::new, |Rank { time, seq, id }| {
        // Of two bounds on one side, an index may start from the wrong one.
        match order {
            Order::NewestFirst if time <= period.until => period.until = i64::MAX,
            Order::OldestFirst if time >= period.since => period.since = i64::MIN,
            _ => return String::new(),
        }
        format!(" AND (time, seq, id) {beyond} ({time}, {seq}, {id})")
    });
    let within = within(period);
    let walk = |condition: &str| {
        format!("(SELECT * FROM {TABLE} WHERE {condition}{within}{from} {sort} LIMIT {limit})")
    };
    let walks: Vec<_> = selection.branches().iter().map(|branch| walk(&branch.condition)).collect();
    let (rules, walks) =
        if walks.is_empty() { ("", walk("true")) } else { (BY_LOOKUP, walks.join(" UNION ALL ")) };
    let names = Columns::number_names().collect::<Vec<_>>().join(", ");
    let sql = format!(
        "{BY_INDEX}; {rules};
         SELECT {names}, chain, entry_id, CASE
           WHEN sum(octet_length(line)) OVER ({sort} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) > {REPLY_BYTES} THEN NULL
           WHEN octet_length(line) <= {LONGEST_LINE} THEN line ELSE '' END
         FROM (SELECT * FROM ({walks}) walks {sort} LIMIT {limit}) page {sort}"
    );
    let replies = connection.ask(&sql).await?;
    let count = replies.len();
    let rows: Vec<_> = replies.into_iter().map_while(Fetched::new).collect();
    Ok(Rows { is_last: count < limit && rows.len() == count, rows })
}

/// The oldest rows, without sorting those that share a millisecond.
pub async fn oldest(connection: &Connection, limit: usize) -> Outcome<Vec<Fetched>> {
    let names = Columns::number_names().collect::<Vec<_>>().join(", ");
    let sql = format!(
        "SELECT {names}, chain, entry_id, left(line, {LONGEST_LINE}) FROM {TABLE} ORDER BY time, id LIMIT {limit}"
    );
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

/// For each of `days` days from `from`, and each branch: the day, whether they are failures, and how many
/// rows there are, up to `cap`.
pub async fn count(
    connection: &Connection,
    selection: &Selection,
    (from, days): (i64, usize),
    cap: u64,
) -> Outcome<Vec<(usize, bool, u64)>> {
    let Period { since, until } = selection.period;
    let count = |branch: Branch| {
        format!(
            "SELECT day, {}, (SELECT count(*) FROM (SELECT FROM {TABLE} WHERE {}
               AND time BETWEEN greatest({since}, {from} + day * {DAY}) AND least({until}, {from} + (day + 1) * {DAY} - 1)
               ORDER BY time, seq, id LIMIT {cap}) some_rows)
             FROM generate_series(0::bigint, {days} - 1) day",
            branch.is_failure, branch.condition
        )
    };
    let counts = selection.branches().into_iter().map(count).collect::<Vec<_>>().join(" UNION ALL ");
    let replies = connection.ask(&format!("{BY_INDEX}; {BY_LOOKUP}; {counts}")).await?;
    Ok(replies.iter().filter_map(|row| Some((row.get(0)?, row.text(1)? == "t", row.get(2)?))).collect())
}

fn within(Period { since, until }: Period) -> String {
    let since = (since > i64::MIN).then(|| format!(" AND time >= {since}"));
    since.into_iter().chain((until < i64::MAX).then(|| format!(" AND time <= {until}"))).collect()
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
