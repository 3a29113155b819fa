//! What is known of an entry once it has been checked.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::format::hash::Hash;
use crate::format::seal::{Id, Tip};
use crate::format::value::Value;

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Genuine(Genuine),
    Flawed(Fault),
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
    /// Which of the keyring's keys sealed it.
    pub key: u16,
    pub odd_level: bool,
    /// Its `time` is absent, or is not a number.
    pub odd_time: bool,
    pub extra_fields: bool,
}

/// Short digests of ever more of an entry, in the order in which it is written. With the time, they tell
/// whether a line that was cut before its hash is the beginning of this entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sketch(pub [u8; Self::WHOLE]);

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

    pub(super) fn new(writer: u64, actor: &str, action: &str, target: &str, content: Option<&Hash>) -> Self {
        let to_actor = FxBuildHasher.hash_one((writer, actor));
        let to_target = FxBuildHasher.hash_one((to_actor, action, target)).to_le_bytes();
        let content = content.map_or([0; 32], |content| content.0);
        Self([to_actor.to_le_bytes()[0], to_target[0], to_target[1], content[0], content[1]])
    }
}

pub(super) fn writer_of(entry: &Value<'_>) -> u64 {
    writer(text(entry, "hostname"), entry.get("pid").and_then(Value::as_u64).unwrap_or(0))
}

pub(super) fn writer(hostname: &str, pid: u64) -> u64 {
    FxBuildHasher.hash_one((hostname, pid))
}
