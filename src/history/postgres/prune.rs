//! Drops old entries, and leaves an authentic record that says which.
//!
//! A **cut** is the highest `seq` that was dropped from a chain. Only a chain's beginning is ever dropped, so
//! what is left still links up. The record is a chain by itself: on the shared chain, it would be a gap in the
//! app's logs, which never get its line.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::json;

use super::connection::{Connection, Outcome};
use super::insert::commit_with;
use super::row::Row;
use super::schema::TABLE;
use super::select::{self, Order};
use super::stored;
use crate::format::check::{Flaw, check, content_of};
use crate::format::keys::ChainKey;
use crate::format::parse::parse;
use crate::format::seal::{ANCHOR_TARGET, Draft, Id, Position, seal, uuid_at};
use crate::format::time;
use crate::format::value::Value;
use crate::history::filter::{Field, Filter};
use crate::read::keyring::Keyring;

pub const ACTION: &str = "historyPruned";
/// This many fit in a line. More take further entries.
const CUTS_PER_ENTRY: usize = 2000;

/// What the authentic records say between them.
#[derive(Default)]
pub struct Pruned {
    pub before: Option<i64>,
    pub cuts: BTreeMap<Id, u64>,
    /// The chains of the records themselves, which are never dropped.
    pub records: BTreeSet<Id>,
}

/// What a prune would drop.
#[derive(Default)]
pub struct Plan {
    pub before: i64,
    cuts: BTreeMap<Id, u64>,
    pub entries: u64,
    /// Entries that are old enough, but come after a newer one in their chain.
    pub kept: u64,
    /// Chains whose last old entry is under a key that was not given.
    pub unchecked: u64,
    /// A cut at a row that is not what its columns say. Recording it would excuse the loss of newer entries.
    pub suspect: Option<(Id, u64)>,
    /// Whether the keys check some of the newest rows. A record under a wrong key would vouch for nothing.
    pub knows_key: bool,
}

impl Pruned {
    pub async fn read(connection: &Connection, keys: &Keyring) -> Outcome<Self> {
        // Callers cannot log this target type.
        let filter = Filter::ALL
            .with(Field::Organization, ["unknown"])
            .with(Field::Action, [ACTION])
            .with(Field::TargetType, [ANCHOR_TARGET]);
        let (mut pruned, mut after) = (Self::default(), None);
        loop {
            let page = select::rows(connection, &filter, Order::OldestFirst, after, 500).await?;
            for entry in page.rows.iter().filter_map(|row| stored::check(row.line(), keys)) {
                if filter.matches(&entry) {
                    pruned.add(&entry);
                }
            }
            after = page.rows.last().map(|row| row.rank);
            if page.is_last {
                return Ok(pruned);
            }
        }
    }

    pub fn cut(&self, chain: Id) -> u64 {
        self.cuts.get(&chain).copied().unwrap_or(0)
    }

    fn add(&mut self, record: &Value<'_>) -> Option<()> {
        self.records.insert(Id::parse(record.get("chain")?.get("id")?.as_str()?)?);
        let changes = record.get("changes")?;
        self.before = self.before.max(time::parse(changes.get("before")?.as_str()?));
        let Value::Object(cuts) = changes.get("through")? else { return None };
        for (chain, seq) in cuts {
            let cut = self.cuts.entry(Id::parse(chain)?).or_default();
            *cut = seq.as_u64()?.max(*cut);
        }
        Some(())
    }
}

impl Plan {
    pub async fn make(connection: &Connection, before: i64, keys: &Keyring) -> Outcome<Self> {
        let records = Pruned::read(connection, keys).await?.records;
        let sql = format!(
            "SELECT chain, old_rows, last.seq, last.line,
               (SELECT count(*) FROM {TABLE} WHERE chain = old.chain AND seq <= last.seq)
             FROM (SELECT chain, count(*) AS old_rows, max(seq) AS high FROM {TABLE} WHERE time < {before} GROUP BY chain) old
             LEFT JOIN LATERAL (
               SELECT seq, line FROM {TABLE} WHERE chain = old.chain AND seq <= coalesce(
                 (SELECT min(seq) - 1 FROM {TABLE} WHERE chain = old.chain AND seq <= high AND time >= {before}), high)
               ORDER BY seq DESC LIMIT 1
             ) last ON true"
        );
        let newest = select::rows(connection, &Filter::ALL, Order::NewestFirst, None, 100).await?.rows;
        let knows_key =
            newest.is_empty() || newest.iter().any(|row| stored::check(row.line(), keys).is_some());
        let mut plan = Self { before, knows_key, ..Self::default() };
        for row in connection.ask(&sql).await? {
            let (old, dropped): (u64, u64) = (row.get(1).unwrap_or(0), row.get(4).unwrap_or(0));
            match (row.text(0).and_then(Id::parse), row.get(2)) {
                // Formbricks' old entries have no chain.
                (None, _) => plan.entries += old,
                (Some(chain), _) if records.contains(&chain) => {}
                (Some(_), None) => plan.kept += old,
                (Some(chain), Some(seq)) => {
                    plan.entries += dropped;
                    plan.kept += old.saturating_sub(dropped);
                    plan.cuts.insert(chain, seq);
                    match parse(row.text(3).unwrap_or_default())
                        .map(|entry| check(&entry, &keys.chain, &mut Vec::new()))
                    {
                        Some(Ok(last))
                            if (last.tip.chain, last.tip.seq) == (chain, seq) && last.tip.time < before => {}
                        Some(Err(Flaw::UnknownKey)) => plan.unchecked += 1,
                        _ => plan.suspect = Some((chain, seq)),
                    }
                }
            }
        }
        Ok(plan)
    }

    /// The entries that say what is dropped. `name` is the logger's.
    pub fn record(&self, key: &ChainKey, name: &str, now: i64) -> Option<Vec<Row>> {
        let cuts: Vec<_> = self.cuts.iter().collect();
        let parts = cuts.chunks(CUTS_PER_ENTRY).chain(cuts.is_empty().then_some(&[][..]));
        let mut at = Position { chain: uuid_at(now), seq: 1, previous: None };
        let entry = |part: &[(&Id, &u64)]| {
            let through: BTreeMap<_, _> = part.iter().map(|(chain, seq)| (chain.as_str(), seq)).collect();
            let entry_id = uuid_at(now);
            let fields = json!({
                "level": "audit", "time": now, "pid": std::process::id(),
                "hostname": gethostname::gethostname().to_string_lossy(), "name": name,
                "actor": { "id": "audit-log", "type": "system" }, "action": ACTION,
                "target": { "id": TABLE, "type": ANCHOR_TARGET }, "timestamp": time::format(now),
                "organizationId": "unknown", "status": "success", "ipAddress": "unknown",
                "changes": {
                    "before": time::format(self.before), "entries": self.entries,
                    "uncheckedChains": self.unchecked, "through": through,
                },
                "entryId": entry_id.as_str(),
            })
            .to_string();
            let content = content_of(&parse(&fields)?)?;
            let body = fields.strip_suffix('}')?.into();
            let mut line = Vec::new();
            at = Position::after(&seal(
                &Draft { body, content, entry_id, time: now, truncated: false },
                &at,
                key,
                &mut line,
            ));
            stored::restore(std::str::from_utf8(&line).ok()?)
        };
        parts.map(entry).collect()
    }

    /// Drops the rows and adds `record`, or does neither.
    pub async fn carry_out(&self, connection: &Connection, record: &[Row]) -> Outcome<()> {
        let chains = self.cuts.keys().map(Id::as_str).collect::<Vec<_>>().join(",");
        let seqs = self.cuts.values().map(u64::to_string).collect::<Vec<_>>().join(",");
        let sql = format!(
            "DELETE FROM {TABLE} e USING unnest('{{{chains}}}'::uuid[], '{{{seqs}}}'::bigint[]) cut (chain, seq)
               WHERE e.time < {0} AND e.chain = cut.chain AND e.seq <= cut.seq;
             DELETE FROM {TABLE} WHERE time < {0} AND chain IS NULL",
            self.before
        );
        commit_with(connection, &record.iter().collect::<Vec<_>>(), &sql).await.map(drop)
    }
}

/// Whether an authentic entry is part of a record.
pub fn is_record(entry: &Value<'_>) -> bool {
    Field::Action.of(entry) == Some(ACTION) && Field::TargetType.of(entry) == Some(ANCHOR_TARGET)
}
