//! What is known of an entry once it has been checked.

use std::hash::BuildHasher;
use std::ops::Deref;

use rustc_hash::FxBuildHasher;

use crate::format::hash::Hash;
use crate::format::seal::{Id, Tip};
use crate::format::value::Value;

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

/// An entry whose hash matched. Only this module can make one, and nothing can change one.
#[derive(Debug, PartialEq)]
pub struct Genuine(pub(super) Facts);

impl Deref for Genuine {
    type Target = Facts;

    fn deref(&self) -> &Facts {
        &self.0
    }
}

#[derive(Debug, PartialEq)]
pub struct Facts {
    /// The chain and `seq`. Formbricks' old entries have neither.
    pub position: Option<(Id, u64)>,
    pub hash: Hash,
    pub previous: Option<Hash>,
    pub time: i64,
    /// The tip that it names, if it is an anchor.
    pub anchor: Option<Box<Tip>>,
    /// A hash of its `hostname` and `pid`.
    pub writer: u64,
    /// Which of the keyring's keys sealed it.
    pub key: u16,
    pub odd_level: bool,
    /// Its `time` is absent, or is not a number.
    pub odd_time: bool,
    pub extra_fields: bool,
}

/// The string at `key`, or an empty one.
pub fn text<'a>(object: &'a Value<'_>, key: &str) -> &'a str {
    object.get(key).and_then(Value::as_str).unwrap_or("")
}

/// The `id` or `type` of an entry's `actor` or `target`.
pub fn party<'a>(entry: &'a Value<'_>, who: &str, key: &str) -> &'a str {
    entry.get(who).map_or("", |party| text(party, key))
}

pub(super) fn writer_of(entry: &Value<'_>) -> u64 {
    writer(text(entry, "hostname"), entry.get("pid").and_then(Value::as_u64).unwrap_or(0))
}

pub(super) fn writer(hostname: &str, pid: u64) -> u64 {
    FxBuildHasher.hash_one((hostname, pid))
}
