//! The columns that are made from an entry.

use uuid::Uuid;

use super::lookup::LOOKUPS;
use crate::format::hash::Hash;
use crate::format::moment;
use crate::format::parse::parse;
use crate::format::seal::{ANCHOR_ACTION, ANCHOR_TARGET};
use crate::format::value::Value;
use crate::history::filter::Field;

pub const NUMBERS: usize = 5 + LOOKUPS.len();

/// A row's place in the order of pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// The entry's `timestamp`, in Unix milliseconds.
    pub time: i64,
    /// 0 for Formbricks' old entries.
    pub seq: i64,
    pub id: i64,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Columns {
    pub rank: Rank,
    /// The `id` of the entry before.
    pub previous: Option<i64>,
    /// The `id` of the tip that it names, if it is an anchor.
    pub anchors: Option<i64>,
    pub lookups: [Option<i64>; LOOKUPS.len()],
    pub chain: Option<Uuid>,
    pub entry_id: Option<Uuid>,
}

pub struct Row {
    pub columns: Columns,
    pub line: String,
}

/// A row's `id` is the first 8 bytes of its `integrityHash`.
pub fn id_of(hash: &Hash) -> i64 {
    i64::from_be_bytes(std::array::from_fn(|index| hash.0[index]))
}

impl Columns {
    /// The `bigint` columns, in the order of [`Columns::numbers`].
    pub fn number_names() -> impl Iterator<Item = &'static str> {
        ["time", "seq", "id", "previous", "anchors"]
            .into_iter()
            .chain(LOOKUPS.iter().map(|lookup| lookup.column))
    }

    /// `None` if it has no hash or no time.
    pub fn of(entry: &Value<'_>) -> Option<Self> {
        let id = |hash: Option<&Value<'_>>| Some(id_of(&Hash::parse(hash?.as_str()?)?));
        let uuid = |text: Option<&Value<'_>>| Uuid::try_parse(text?.as_str()?).ok();
        let chain = |member| entry.get("chain")?.get(member);
        let is_anchor = Field::Action.of(entry) == Some(ANCHOR_ACTION)
            && Field::TargetType.of(entry) == Some(ANCHOR_TARGET);
        Some(Self {
            rank: Rank {
                time: moment::iso(entry.get("timestamp")?.as_str()?)?.start,
                seq: chain("seq").and_then(Value::as_u64).map_or(0, u64::cast_signed),
                id: id(entry.get("integrityHash"))?,
            },
            previous: id(entry.get("previousHash")),
            anchors: id(entry.get("changes").filter(|_| is_anchor).and_then(|tip| tip.get("integrityHash"))),
            lookups: LOOKUPS.each_ref().map(|lookup| lookup.digest(|field| field.of(entry))),
            chain: uuid(chain("id")),
            entry_id: uuid(entry.get("entryId")),
        })
    }

    pub fn numbers(&self) -> [Option<i64>; NUMBERS] {
        let Rank { time, seq, id } = self.rank;
        let first = [Some(time), Some(seq), Some(id), self.previous, self.anchors];
        std::array::from_fn(|index| {
            first.get(index).copied().unwrap_or_else(|| self.lookups[index - first.len()])
        })
    }
}

impl Row {
    /// For a line that is known to be authentic.
    pub fn of(line: &[u8]) -> Option<Self> {
        let line = std::str::from_utf8(line).ok()?;
        Some(Self { columns: Columns::of(&parse(line)?)?, line: line.to_owned() })
    }
}
