//! Gives each key a verdict, from the built-in rules and the host's, and remembers recent ones.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use foldhash::quality::RandomState;
use regex::Regex;

use super::rules::keys::{Hint, LISTED};
use super::words::{self, Kind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyVerdict {
    pub kind: Kind,
    /// Masked as an object's key whatever the value.
    pub listed: bool,
    /// Listed by the host, and not by a built-in rule.
    pub by_host: bool,
    /// A number under this key is a count.
    pub plural: bool,
    pub hint: Hint,
}

pub struct Judge {
    listed: HashSet<String, RandomState>,
    /// The host's keys, folded.
    added: HashSet<String, RandomState>,
    added_patterns: Vec<Regex>,
    log_ip: bool,
    recent: Cache,
}

/// A fixed table that threads share without a lock. A slot holds a key's verdict and the bits of its hash that
/// did not choose the slot. The hash has a random seed, so nobody can pick a key that takes another's verdict.
pub struct Cache {
    slots: Box<[AtomicU64]>,
    hasher: RandomState,
}

impl KeyVerdict {
    pub const PLAIN: Self = Self::of(Kind::Plain);

    pub const fn of(kind: Kind) -> Self {
        Self { kind, listed: false, by_host: false, plural: false, hint: Hint::None }
    }

    /// The one that masks more.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        let rank = |verdict: Self| match verdict.kind {
            Kind::Plain => 0,
            Kind::Headers => 1,
            Kind::Doubtful => 2,
            Kind::Suspect => 3,
            Kind::Personal | Kind::Ip => 4,
            Kind::Secret => 5,
        };
        let (more, less) = if rank(other) > rank(self) { (other, self) } else { (self, other) };
        if more.hint == Hint::None { Self { hint: less.hint, ..more } } else { more }
    }

    /// Whether the key alone condemns a string.
    pub fn is_certain(self) -> bool {
        matches!(self.kind, Kind::Secret | Kind::Personal | Kind::Ip)
    }
}

impl Judge {
    pub fn new(added: &[String], added_patterns: Vec<Regex>, log_ip: bool) -> Self {
        Self {
            listed: LISTED.split_whitespace().map(words::fold).collect(),
            added: added.iter().map(|key| words::fold(key)).collect(),
            added_patterns,
            log_ip,
            recent: Cache::new(),
        }
    }

    pub fn verdict(&self, key: &str) -> KeyVerdict {
        self.recent.get(key).unwrap_or_else(|| {
            let verdict = self.weigh(key);
            self.recent.put(key, verdict);
            verdict
        })
    }

    fn weigh(&self, key: &str) -> KeyVerdict {
        let folded = words::fold(key);
        if self.added.contains(&folded) || self.added_patterns.iter().any(|pattern| pattern.is_match(key)) {
            return KeyVerdict { listed: true, by_host: true, ..KeyVerdict::of(Kind::Secret) };
        }
        let (kind, plural, hint) = words::read(key);
        let kind = if kind == Kind::Ip && self.log_ip { Kind::Plain } else { kind };
        KeyVerdict { kind, listed: self.listed.contains(&folded), by_host: false, plural, hint }
    }
}

impl Cache {
    const SLOTS: u64 = 2048;
    /// In the order of their discriminants.
    const KINDS: [Kind; 7] =
        [Kind::Plain, Kind::Secret, Kind::Personal, Kind::Ip, Kind::Suspect, Kind::Doubtful, Kind::Headers];
    const HINTS: [Hint; 7] =
        [Hint::None, Hint::Link, Hint::OrdinaryUrl, Hint::Person, Hint::Coordinate, Hint::Subject, Hint::Sid];

    pub fn new() -> Self {
        Self {
            slots: (0..Self::SLOTS).map(|_| AtomicU64::new(u64::MAX)).collect(),
            hasher: RandomState::default(),
        }
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<KeyVerdict> {
        let (slot, tag) = self.slot(key);
        // With another key's tag, the hint's index is out of range.
        let bits = usize::try_from(slot.load(Relaxed) ^ tag).ok()?;
        let (hint, kind) = (*Self::HINTS.get(bits >> 6)?, *Self::KINDS.get(bits >> 3 & 7)?);
        Some(KeyVerdict { kind, by_host: bits & 4 != 0, listed: bits & 2 != 0, plural: bits & 1 != 0, hint })
    }

    pub fn put(&self, key: &str, verdict: KeyVerdict) {
        let (slot, tag) = self.slot(key);
        let bits = (verdict.hint as u64) << 6
            | (verdict.kind as u64) << 3
            | u64::from(verdict.by_host) << 2
            | u64::from(verdict.listed) << 1
            | u64::from(verdict.plural);
        slot.store(tag | bits, Relaxed);
    }

    #[inline]
    fn slot(&self, key: &str) -> (&AtomicU64, u64) {
        let hash = self.hasher.hash_one(key);
        (&self.slots[(hash % Self::SLOTS) as usize], hash & !(Self::SLOTS - 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cache_returns_what_was_put() {
        let cache = Cache::new();
        assert_eq!(cache.get("a"), None);
        for (kind, hint) in Cache::KINDS.into_iter().zip(Cache::HINTS.into_iter().rev()) {
            for (listed, plural) in [(true, false), (false, true)] {
                let verdict = KeyVerdict { kind, listed, by_host: listed, plural, hint };
                cache.put("a", verdict);
                assert_eq!(cache.get("a"), Some(verdict));
            }
        }
    }
}
