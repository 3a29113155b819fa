//! Writes the records of prunes, and reads what they say. `docs/format.md` gives their members.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value as Json, json};

use crate::format::check::{check_stored, content_of};
use crate::format::hash::Hash;
use crate::format::keys::ChainKey;
use crate::format::parse::parse;
use crate::format::seal::{ANCHOR_TARGET, Draft, Id, Position, Tip, seal, uuid_at};
use crate::format::time;
use crate::format::value::Value;
use crate::history::filter::{Field, Filter};
use crate::history::postgres::connection::{Connection, Outcome};
use crate::history::postgres::lookup::LOOKUPS;
use crate::history::postgres::row::Row;
use crate::history::postgres::schema::TABLE;
use crate::history::postgres::select::{self, Fetched, Order};
use crate::history::postgres::stored;
use crate::verify::keyring::Keyring;

pub const ACTION: &str = "historyPruned";
/// What every record has. Callers cannot log this target type.
const FIELDS: [(Field, &str); 4] = [
    (Field::Organization, "unknown"),
    (Field::Status, "success"),
    (Field::Action, ACTION),
    (Field::TargetType, ANCHOR_TARGET),
];
/// The most cuts in one entry of a record: as many as fit in a line beside the spared entries.
const CUTS_PER_ENTRY: usize = 2000;

/// What the authentic records say between them.
#[derive(Default)]
pub struct Pruned {
    /// The latest time before which entries were dropped.
    pub before: Option<i64>,
    pub cuts: BTreeMap<Id, Cut>,
    /// The spared entries, by time, including those that a later prune has dropped.
    spared: BTreeMap<(i64, Hash), Tip>,
    /// The chains of the records themselves.
    pub records: BTreeSet<Id>,
    /// The `changes` of the records that the first key did not seal, by chain.
    pub(super) under_former_keys: BTreeMap<Id, Vec<Json>>,
    /// Whether a record admits to a cut at a row that was not authenticated, as an earlier release could make.
    pub has_unchecked_cuts: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Cut {
    pub seq: u64,
    /// The latest time before which entries of this chain were dropped.
    pub before: i64,
}

impl Pruned {
    pub async fn read(connection: &Connection, keys: &Keyring) -> Outcome<Self> {
        let filter = FIELDS.iter().fold(Filter::ALL, |filter, &(field, value)| filter.with(field, [value]));
        let (mut pruned, mut after) = (Self::default(), None);
        loop {
            let page = select::rows(connection, &filter, Order::OldestFirst, after, 500).await?;
            for row in &page.rows {
                if let Some((entry, tip)) = check_stored(row.line().as_bytes(), &keys.chain)
                    && is_record(&entry)
                {
                    pruned.records.insert(tip.chain);
                    pruned.add(&entry);
                    let key = entry.get("chain").and_then(|chain| chain.get("key")?.as_str());
                    if key != keys.chain.first().map(|key| key.id.as_str()) {
                        let parts = pruned.under_former_keys.entry(tip.chain).or_default();
                        parts.extend(to_seal_again(row.line(), tip.time));
                    }
                }
            }
            after = page.rows.last().map(|row| row.rank);
            if page.is_last {
                return Ok(pruned);
            }
        }
    }

    pub fn cut(&self, chain: Id) -> u64 {
        self.cuts.get(&chain).map_or(0, |cut| cut.seq)
    }

    /// The spared entries that no prune has been late enough to drop.
    pub fn spared(&self) -> impl Iterator<Item = Tip> {
        self.spared.values().copied().filter(|tip| Some(tip.time) >= self.before)
    }

    fn add(&mut self, record: &Value<'_>) -> Option<()> {
        let changes = record.get("changes")?;
        let before = time::parse(changes.get("before")?.as_str()?)?;
        self.before = self.before.max(Some(before));
        self.has_unchecked_cuts |= changes.get("uncheckedChains").and_then(Value::as_u64) > Some(0);
        if let Some(Value::Array(spared)) = changes.get("spared") {
            self.spared.extend(spared.iter().filter_map(read_tip).map(|tip| ((tip.time, tip.hash), tip)));
        }
        let Value::Object(cuts) = changes.get("through")? else { return None };
        for (chain, seq) in cuts {
            let cut = self.cuts.entry(Id::parse(chain)?).or_default();
            *cut = Cut { seq: seq.as_u64()?.max(cut.seq), before: before.max(cut.before) };
        }
        Some(())
    }
}

/// The oldest rows, less the records, which stay for ever and so say nothing of how far back the entries reach.
pub async fn oldest_entries(connection: &Connection, limit: usize) -> Outcome<Vec<Fetched>> {
    let value = |wanted| FIELDS.iter().find(|(field, _)| *field == wanted).map(|(_, value)| *value);
    let [.., by_action_and_type] = &LOOKUPS;
    let digest = by_action_and_type.digest(value).unwrap_or(0);
    let from =
        format!("{TABLE} WHERE by_action_and_type IS DISTINCT FROM {digest} ORDER BY time, id LIMIT {limit}");
    select::found_by(connection, &from).await
}

/// Whether an authentic entry is part of a record.
pub fn is_record(entry: &Value<'_>) -> bool {
    Field::Action.of(entry) == Some(ACTION) && Field::TargetType.of(entry) == Some(ANCHOR_TARGET)
}

/// The `changes` of each entry of a new record.
pub(super) fn describe(before: i64, entries: u64, cuts: &BTreeMap<Id, u64>, spared: &[Tip]) -> Vec<Json> {
    let cuts: Vec<_> = cuts.iter().map(|(chain, seq)| (chain.as_str(), seq)).collect();
    let part = |cuts: &[(&str, &u64)]| {
        let through: BTreeMap<_, _> = cuts.iter().copied().collect();
        json!({ "before": time::format(before), "entries": entries, "uncheckedChains": 0, "through": through })
    };
    let mut parts: Vec<_> = cuts.chunks(CUTS_PER_ENTRY).map(part).collect();
    if parts.is_empty() {
        parts.push(part(&[]));
    }
    // In the first entry, because the others link to it and so it cannot be removed alone.
    if !spared.is_empty() {
        parts[0]["spared"] = spared.iter().map(write_tip).collect();
    }
    parts
}

/// Makes a new chain with an entry for each of `parts`. `name` is the logger's.
pub(super) fn seal_all(parts: &[Json], key: &ChainKey, name: &str, now: i64) -> Option<Vec<Row>> {
    let mut at = Position { chain: uuid_at(now), seq: 1, previous: None };
    let entry = |changes: &Json| {
        let entry_id = uuid_at(now);
        let fields = json!({
            "level": "audit", "time": now, "pid": std::process::id(),
            "hostname": gethostname::gethostname().to_string_lossy(), "name": name,
            "actor": { "id": "audit-log", "type": "system" }, "action": ACTION,
            "target": { "id": TABLE, "type": ANCHOR_TARGET }, "timestamp": time::format(now),
            "organizationId": "unknown", "status": "success", "ipAddress": "unknown",
            "changes": changes, "entryId": entry_id.as_str(),
        })
        .to_string();
        let content = content_of(&parse(&fields)?)?;
        let body = fields.strip_suffix('}')?.into();
        let mut line = Vec::new();
        let tip = seal(&Draft { body, content, entry_id, time: now, truncated: false }, &at, key, &mut line);
        at = Position::after(&tip);
        stored::restore(std::str::from_utf8(&line).ok()?)
    };
    parts.iter().map(entry).collect()
}

/// A record's `changes`, with the time at which it was first sealed.
fn to_seal_again(line: &str, sealed: i64) -> Option<Json> {
    let mut changes = serde_json::from_str::<Json>(line).ok()?.get_mut("changes")?.take();
    changes.as_object_mut()?.entry("prunedAt").or_insert_with(|| time::format(sealed).into());
    Some(changes)
}

fn write_tip(tip: &Tip) -> Json {
    json!({
        "chain": tip.chain.as_str(), "seq": tip.seq,
        "hash": tip.hash.to_string(), "timestamp": time::format(tip.time),
    })
}

fn read_tip(tip: &Value<'_>) -> Option<Tip> {
    Some(Tip {
        chain: Id::parse(tip.get("chain")?.as_str()?)?,
        seq: tip.get("seq")?.as_u64()?,
        hash: Hash::parse(tip.get("hash")?.as_str()?)?,
        time: time::parse(tip.get("timestamp")?.as_str()?)?,
    })
}
