//! The verdict on one entry, taken alone.

mod legacy;
pub mod quick;

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::extract::scan;
use super::keyring::Keyring;
use crate::format::check::{Flaw, check, has_audit_level};
use crate::format::hash::Hash;
use crate::format::parse::parse;
use crate::format::seal::{ANCHOR_ACTION, ANCHOR_TARGET};
use crate::format::seal::{Id, Tip};
use crate::format::time;
use crate::format::value::Value;

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Genuine(Genuine),
    /// With the chain and `seq` that the entry claims.
    Flawed(Fault, Option<Id>, Option<u64>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Modified(&'static str),
    UnknownKey,
    /// One of Formbricks' old entries, which an auditor key cannot check.
    NeedsSecret,
    Unsealed,
    /// It has a place in a chain but no hash, so it is not history from before the switch.
    Stripped,
}

#[derive(Debug, PartialEq)]
pub struct Genuine {
    /// The chain and `seq`. Formbricks' old entries have neither.
    pub position: Option<(Id, u64)>,
    pub hash: Hash,
    pub previous: Option<Hash>,
    pub time: i64,
    /// The tip that it names, if it is an anchor.
    pub anchor: Option<Box<Tip>>,
    pub sketch: Sketch,
    /// Stands for its `hostname` and `pid`.
    pub writer: u64,
    pub odd_level: bool,
    pub extra_fields: bool,
}

/// Short digests of ever more of an entry, in the order in which it is written. With the time, they tell
/// whether a line that was cut before its hash is the beginning of this entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sketch(pub [u8; Self::WHOLE]);

/// Judges the JSON of an object that has the shape of an entry.
pub fn entry(json: &str, keys: &Keyring, scratch: &mut Vec<u8>) -> Verdict {
    let parsed = parse(json);
    let Some((entry, chain)) = parsed.as_ref().and_then(|entry| Some((entry, entry.get("chain")?))) else {
        return without_chain(json, parsed.as_ref(), keys)
            .map_or_else(|fault| Verdict::Flawed(fault, None, None), Verdict::Genuine);
    };
    let fault = match check(entry, &keys.chain, scratch) {
        Ok(authentic) => {
            return Verdict::Genuine(Genuine {
                position: Some((authentic.tip.chain, authentic.tip.seq)),
                hash: authentic.tip.hash,
                previous: authentic.previous,
                time: authentic.tip.time,
                anchor: anchor(entry).map(Box::new),
                sketch: Sketch::of(entry, Some(&authentic.content)),
                writer: writer_of(entry),
                odd_level: !has_audit_level(entry),
                extra_fields: authentic.extra_fields,
            });
        }
        Err(_) if matches!(entry.get("integrityHash"), None | Some(Value::Null)) => Fault::Stripped,
        Err(Flaw::UnknownKey) => Fault::UnknownKey,
        Err(Flaw::Modified(why)) => Fault::Modified(why),
    };
    Verdict::Flawed(fault, Id::parse(text(chain, "id")), chain.get("seq").and_then(Value::as_u64))
}

/// The string at `key`, or an empty one.
pub fn text<'a>(object: &'a Value<'_>, key: &str) -> &'a str {
    object.get(key).and_then(Value::as_str).unwrap_or("")
}

/// The `id` or `type` of an entry's `actor` or `target`.
pub fn party<'a>(entry: &'a Value<'_>, who: &str, key: &str) -> &'a str {
    entry.get(who).map_or("", |party| text(party, key))
}

impl Sketch {
    pub const TO_ACTOR: usize = 1;
    pub const TO_TARGET: usize = 3;
    pub const WHOLE: usize = 5;

    pub fn of(entry: &Value<'_>, content: Option<&Hash>) -> Self {
        let (actor, target) = (party(entry, "actor", "id"), party(entry, "target", "id"));
        Self::new(writer_of(entry), actor, text(entry, "action"), target, content)
    }

    fn new(writer: u64, actor: &str, action: &str, target: &str, content: Option<&Hash>) -> Self {
        let to_actor = FxBuildHasher.hash_one((writer, actor));
        let to_target = FxBuildHasher.hash_one((to_actor, action, target)).to_le_bytes();
        let content = content.map_or([0; 32], |content| content.0);
        Self([to_actor.to_le_bytes()[0], to_target[0], to_target[1], content[0], content[1]])
    }
}

fn without_chain(json: &str, parsed: Option<&Value<'_>>, keys: &Keyring) -> Result<Genuine, Fault> {
    let has = |key| scan::members(json).any(|member| member.key == key && member.value != "null");
    if parsed.is_none() && has("chain") {
        Err(Fault::Modified("it is not valid JSON"))
    } else if !has("integrityHash") {
        Err(Fault::Unsealed)
    } else if has("entryId") {
        Err(Fault::Modified("its chain field is gone"))
    } else {
        legacy::check(json, parsed.unwrap_or(&Value::Null), &keys.secrets)
    }
}

fn anchor(entry: &Value<'_>) -> Option<Tip> {
    (text(entry, "action") == ANCHOR_ACTION && party(entry, "target", "type") == ANCHOR_TARGET)
        .then_some(())?;
    let changes = entry.get("changes")?;
    Some(Tip {
        chain: Id::parse(party(entry, "target", "id"))?,
        seq: changes.get("seq")?.as_u64()?,
        hash: Hash::parse(text(changes, "integrityHash"))?,
        time: time::parse(text(changes, "timestamp"))?,
    })
}

fn writer_of(entry: &Value<'_>) -> u64 {
    writer(text(entry, "hostname"), entry.get("pid").and_then(Value::as_u64).unwrap_or(0))
}

fn writer(hostname: &str, pid: u64) -> u64 {
    FxBuildHasher.hash_one((hostname, pid))
}
