//! Decides whether a parsed entry is authentic: the other half of `seal`.

use super::hash::Hash;
use super::json::{self, Style};
use super::keys::ChainKey;
use super::parse::parse;
use super::seal::{Id, Position, Tip};
use super::time;
use super::value::Value;

/// The fields under the content digest, in canonical order.
pub const COVERED: [&str; 16] = [
    "action",
    "actor",
    "apiUrl",
    "changes",
    "entryId",
    "eventId",
    "hostname",
    "ipAddress",
    "name",
    "organizationId",
    "pid",
    "previous",
    "status",
    "target",
    "timestamp",
    "truncated",
];

/// The format's other fields.
pub const FRAME: [&str; 6] = ["level", "time", "chain", "integrityHash", "previousHash", "chainStart"];

/// Only [`check`] can make one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Authentic {
    checked: (),
    pub tip: Tip,
    pub previous: Option<Hash>,
    pub content: Hash,
    /// Whether the entry has fields that format 1 lacks, and so the hash does not cover.
    pub extra_fields: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// `chain.key` names none of the keys given.
    UnknownKey,
    /// Holds what is wrong, for a person to read.
    Modified(&'static str),
}

/// Checks an entry of format 1, however its JSON was spelled. `scratch` is there to be reused.
pub fn check(entry: &Value<'_>, keys: &[ChainKey], scratch: &mut Vec<u8>) -> Result<Authentic, Flaw> {
    const REPEATED: Flaw = Flaw::Modified("a JSON key repeats");
    const MISMATCH: Flaw = Flaw::Modified("the hash does not match");
    let Value::Object(members) = entry else { return Err(Flaw::Modified("it is not a JSON object")) };
    let mut covered = [None; COVERED.len()];
    let mut frame = [None; FRAME.len()];
    let mut extra = Vec::new();
    for (key, value) in members {
        let slot = if let Some(index) = COVERED.iter().position(|name| name == key) {
            &mut covered[index]
        } else if let Some(index) = FRAME.iter().position(|name| name == key) {
            &mut frame[index]
        } else {
            extra.push(key);
            continue;
        };
        if slot.replace(value).is_some() {
            return Err(REPEATED);
        }
    }
    let [_level, millis, chain, hash, previous, chain_start] = frame;
    let Some(chain @ Value::Object(chain_members)) = chain else {
        return Err(Flaw::Modified("chain is not an object"));
    };
    extra.sort_unstable();
    scratch.clear();
    if extra.windows(2).any(|pair| pair[0] == pair[1])
        || (chain_members.len() > 4 && !json::write(scratch, chain, Style::Canonical))
    {
        return Err(REPEATED);
    }

    if chain.get("v").and_then(Value::as_u64) != Some(1) {
        return Err(Flaw::Modified("chain.v is not 1"));
    }
    let key_id =
        chain.get("key").and_then(Value::as_str).ok_or(Flaw::Modified("chain.key is not a key id"))?;
    let key = keys.iter().find(|key| key.id == key_id).ok_or(Flaw::UnknownKey)?;
    let at = position(chain, previous).ok_or(MISMATCH)?;
    let hash = hash.and_then(Value::as_str).and_then(Hash::parse).ok_or(MISMATCH)?;
    let content = content(&covered, scratch).ok_or(REPEATED)?;
    scratch.clear();
    at.message(key, &content, scratch);
    if !key.mac.verify(scratch, &hash) {
        return Err(MISMATCH);
    }

    if chain_start != (at.seq == 1).then_some(&Value::Bool(true)) {
        return Err(Flaw::Modified("chainStart must be true at seq 1, and absent elsewhere"));
    }
    let time = entry.get("timestamp").and_then(Value::as_str).and_then(time::parse);
    let time = time.ok_or(Flaw::Modified("timestamp is not an ISO 8601 time"))?;
    if matches!(millis, Some(number @ Value::Number(_)) if number.as_u64() != u64::try_from(time).ok()) {
        return Err(Flaw::Modified("time disagrees with timestamp"));
    }
    Ok(Authentic {
        checked: (),
        tip: Tip { chain: at.chain, seq: at.seq, hash, time },
        previous: at.previous,
        content,
        extra_fields: !extra.is_empty() || chain_members.len() > 4,
    })
}

/// Checks a line that came back from storage and may be printed or returned. Stricter than [`check`]:
/// nothing may ride along outside the hash, not even white space.
pub fn check_stored<'a>(line: &'a [u8], keys: &[ChainKey]) -> Option<(Value<'a>, Tip)> {
    let entry = parse(std::str::from_utf8(line).ok()?)?;
    let mut scratch = Vec::new();
    let authentic = check(&entry, keys, &mut scratch).ok()?;
    scratch.clear();
    json::write(&mut scratch, &entry, if line.is_ascii() { Style::Ascii } else { Style::Line });
    let as_written = scratch == line
        && !authentic.extra_fields
        && has_audit_level(&entry)
        && entry.get("time").and_then(Value::as_u64).is_some();
    as_written.then_some((entry, authentic.tip))
}

/// Whether `level` is `"audit"`, or the number that stands for it where pino needs one.
pub fn has_audit_level(entry: &Value<'_>) -> bool {
    entry.get("level").is_some_and(|level| level.as_str() == Some("audit") || level.as_u64() == Some(90))
}

/// The content digest of an entry, whether or not it has a seal.
pub fn content_of(entry: &Value<'_>) -> Option<Hash> {
    content(&COVERED.map(|name| entry.get(name)), &mut Vec::new())
}

fn position(chain: &Value<'_>, previous: Option<&Value<'_>>) -> Option<Position> {
    Some(Position {
        chain: Id::parse(chain.get("id")?.as_str()?)?,
        seq: chain.get("seq")?.as_u64().filter(|&seq| seq > 0)?,
        // Some collectors drop null fields. The hash settles whether one was there.
        previous: match previous {
            None | Some(Value::Null) => None,
            Some(hash) => Some(Hash::parse(hash.as_str()?)?),
        },
    })
}

/// The content digest, unless a key repeats.
fn content(covered: &[Option<&Value<'_>>; COVERED.len()], scratch: &mut Vec<u8>) -> Option<Hash> {
    scratch.clear();
    scratch.push(b'{');
    for (name, value) in COVERED.iter().zip(covered) {
        let Some(value) = value else { continue };
        scratch.extend_from_slice(if scratch.len() > 1 { b",\"" } else { b"\"" });
        scratch.extend_from_slice(name.as_bytes());
        scratch.extend_from_slice(b"\":");
        if !json::write(scratch, value, Style::Canonical) {
            return None;
        }
    }
    scratch.push(b'}');
    Some(Hash::of(scratch))
}
