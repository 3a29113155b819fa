//! What a suspect says of itself. None of it is proven.

use crate::format::hash::Hash;
use crate::format::parse::parse;
use crate::format::seal::Id;
use crate::format::time;
use crate::format::value::Value;
use crate::verify::found::{Claim, Event};
use crate::verify::marks;
use crate::verify::scan;

/// The most characters that a report keeps of each field that a suspect claims.
const MAX_TEXT: usize = 100;
/// Every entry of format 1 has these.
const ALWAYS_THERE: [&str; 7] = ["actor", "target", "timestamp", "pid", "hostname", "name", "chain"];

impl Claim {
    /// From an entry's JSON, as far as it is well formed.
    pub fn of(json: &str) -> Self {
        let telling =
            |key: &str| ALWAYS_THERE.contains(&key) || matches!(key, "action" | "integrityHash" | "time");
        let members = scan::members(json).filter(|member| member.sound && telling(&member.key)).take(32);
        let entry =
            Value::Object(members.filter_map(|member| Some((member.key, parse(member.value)?))).collect());
        let text = |owner: Option<&Value<'_>>, key| {
            owner?.get(key)?.as_str().map(|text| text.chars().take(MAX_TEXT).collect::<String>())
        };
        let party = |who| {
            let id = text(entry.get(who), "id")?;
            Some(text(entry.get(who), "type").map_or_else(|| id.clone(), |kind| format!("{kind} {id}")))
        };
        let chain = entry.get("chain");
        let seq = chain.and_then(|chain| chain.get("seq"));
        let hash = text(Some(&entry), "integrityHash").and_then(|hex| Hash::parse(&hex));
        let hash = hash.or_else(|| marks::hash_after(json, "integrityHash"));
        let millis = entry.get("time").and_then(Value::as_u64).and_then(|time| i64::try_from(time).ok());
        let lacks_fields = ALWAYS_THERE.iter().filter(|key| entry.get(key).is_none()).count() > 2;
        Self {
            chain: text(chain, "id").and_then(|id| Id::parse(&id)),
            seq: seq.and_then(|seq| seq.as_u64().or_else(|| seq.as_str()?.parse().ok())),
            hash,
            time: text(Some(&entry), "timestamp").and_then(|text| time::parse(&text)).or(millis),
            is_label: false,
            event: Event {
                timestamp: text(Some(&entry), "timestamp"),
                actor: party("actor"),
                action: text(Some(&entry), "action"),
                target: party("target"),
                key_id: text(chain, "key"),
            },
            reformatted: hash.is_some() && (lacks_fields || seq.and_then(Value::as_str).is_some()),
        }
    }
}
