//! Finds where the table's chains are broken, from the index alone. `verify` is what proves a chain.

use super::connection::{Connection, Outcome};
use super::schema::TABLE;
use super::select::BY_INDEX;
use crate::format::seal::Id;

/// An entry that is dated more than this many milliseconds ahead was made by a wrong clock, and is not recent.
pub const AHEAD: i64 = 3_600_000;

/// Consecutive positions in a chain. Both ends belong to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stretch {
    pub chain: Id,
    pub from: u64,
    pub to: u64,
}

impl Stretch {
    /// The position of one of our own lines, read without parsing it. Its seal comes last, after all users' text.
    pub fn of_line(line: &[u8]) -> Option<Self> {
        const LABEL: &[u8] = br#","chain":{"v":1,"id":""#;
        let seal = std::str::from_utf8(&line[memchr::memmem::rfind(line, LABEL)? + LABEL.len()..]).ok()?;
        let (chain, rest) = seal.split_once(r#"","seq":"#)?;
        let seq = rest.split_once(',')?.0.parse().ok()?;
        Some(Self { chain: Id::parse(chain)?, from: seq, to: seq })
    }

    pub fn count(&self) -> u64 {
        self.to + 1 - self.from
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.chain == other.chain && self.from <= other.to && other.from <= self.to
    }
}

/// Sorts them, and joins those that have at most `slack` positions between them.
pub fn merge(mut stretches: Vec<Stretch>, slack: u64) -> Vec<Stretch> {
    stretches.sort_unstable();
    stretches.dedup_by(|next, last| {
        let joins = next.chain == last.chain && next.from <= last.to.saturating_add(slack).saturating_add(1);
        if joins {
            last.to = last.to.max(next.to);
        }
        joins
    });
    stretches
}

/// The parts of `stretch` that have no row. In a fork, that includes a place where only the other branch has one.
pub async fn within(connection: &Connection, stretch: Stretch) -> Outcome<Vec<Stretch>> {
    let Stretch { chain, from, to } = stretch;
    let sql = format!(
        "{BY_INDEX};
         SELECT least(coalesce(seq_below + 1, {from}), seq - 1), seq - 1 FROM (
           SELECT seq, previous, lag(seq) OVER along AS seq_below, lag(id) OVER along AS id_below FROM {TABLE}
           WHERE chain = '{chain}' AND seq BETWEEN {from} AND {to} + 1 WINDOW along AS (ORDER BY seq, id)
         ) link WHERE seq > {from} AND CASE WHEN previous = id_below THEN false ELSE NOT EXISTS (
           SELECT FROM {TABLE} WHERE chain = '{chain}' AND seq = link.seq - 1 AND id = link.previous) END;
         SELECT coalesce(max(seq) + 1, {from}), {to} FROM {TABLE} WHERE chain = '{chain}' AND seq BETWEEN {from} AND {to}"
    );
    let rows = connection.ask(&sql).await?;
    let gaps = rows.iter().filter_map(|row| Some(Stretch { chain, from: row.get(0)?, to: row.get(1)? }));
    Ok(merge(gaps.filter(|gap| gap.from <= gap.to).collect(), 0))
}

/// The highest `seq` that `chain` has in the table, up to `limit`.
pub async fn highest(connection: &Connection, chain: Id, limit: u64) -> Outcome<Option<u64>> {
    let limit = limit.min(1 << 53);
    let sql = format!("{BY_INDEX}; SELECT max(seq) FROM {TABLE} WHERE chain = '{chain}' AND seq <= {limit}");
    Ok(connection.ask(&sql).await?.first().and_then(|row| row.get(0)))
}

/// For each chain that has rows later than `time`, the stretch from the row before those to the last of them.
pub async fn since(connection: &Connection, time: i64) -> Outcome<Vec<Stretch>> {
    let latest = crate::os::now() + AHEAD;
    let sql = format!(
        "SELECT chain, coalesce((SELECT max(seq) FROM {TABLE} WHERE chain = late.chain AND seq < late.low), low), high
         FROM (
           SELECT chain, coalesce(min(seq) FILTER (WHERE time <= {latest}), max(seq)) AS low, max(seq) AS high
           FROM {TABLE} WHERE time > {time} GROUP BY chain
         ) late
         WHERE high < 2 ^ 53"
    );
    let rows = connection.ask(&sql).await?;
    Ok(rows
        .iter()
        .filter_map(|row| {
            Some(Stretch { chain: Id::parse(row.text(0)?)?, from: row.get(1)?, to: row.get(2)? })
        })
        .collect())
}

/// The time of the oldest row.
pub async fn beginning(connection: &Connection) -> Outcome<Option<i64>> {
    Ok(connection.ask(&format!("SELECT min(time) FROM {TABLE}")).await?.first().and_then(|row| row.get(0)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::seal::uuid_at;

    #[test]
    fn merges_only_within_a_chain() {
        let (a, b) = (uuid_at(1), uuid_at(2));
        let of = |list: &[(Id, u64, u64)]| {
            list.iter().map(|&(chain, from, to)| Stretch { chain, from, to }).collect()
        };
        let given = [(b, 9, 9), (a, 4, 8), (a, 1, 3), (a, 5, 6), (a, 10, 10)];
        assert_eq!(merge(of(&given), 0), of(&[(a, 1, 8), (a, 10, 10), (b, 9, 9)]));
        assert_eq!(merge(of(&given), 1), of(&[(a, 1, 10), (b, 9, 9)]));
    }
}
