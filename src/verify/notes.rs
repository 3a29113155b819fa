//! Findings and warnings, as facts. `report` puts them in words.

use std::collections::BTreeMap;

use serde::Serialize;

use super::found::{Claim, Place};
use super::judge::Fault;
use super::window::Gap;
use crate::format::seal::{Id, Tip};

/// How many notes of one kind are kept; the rest are only counted. A wrong key makes every entry a finding,
/// and the report must still fit in memory.
pub const MAX_OF_A_KIND: u64 = 1000;

pub struct Note {
    pub kind: Kind,
    pub at: At,
    pub why: Why,
}

pub enum Why {
    /// In the caller's own words.
    Said(String),
    /// A count of similar cases, the first of which is at the note's place.
    Count(u64),
    Flawed {
        fault: Fault,
        claim: Claim,
        pieces: usize,
        garbled: bool,
    },
    /// `beginning` is its length in bytes, if it begins as an entry does.
    Damaged {
        claim: Claim,
        beginning: Option<usize>,
    },
    Mention,
    FirstPiece,
    Gzip(String),
    Unread(String),
    Fork,
    Unanchored,
    ForgedHead,
    /// `count` entries from `seq` `first` to `last`, of a chain that `began` then.
    Absent {
        gap: Gap,
        first: u64,
        last: u64,
        count: u64,
        began: i64,
    },
    OldChainEnd(Gap),
    OldEntry(Gap),
    Anchored(Tip),
    /// `is_last` if no entry ends it.
    Silence {
        from: i64,
        to: i64,
        is_last: bool,
    },
    Pinned {
        tip: Tip,
        is_head: bool,
        lack: Lack,
    },
}

/// How a log fails to reach a checkpoint or the head.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lack {
    Chain,
    Contradicts,
    BeginsAfter,
    EndsBefore,
    Entry,
}

/// In the order of the report, which puts causes before their effects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Kind {
    Modified,
    UnknownKey,
    KeySpelling,
    Unsealed,
    Malformed,
    Missing,
    Truncated,
    Silent,
    // From here on they are warnings.
    Expired,
    OutsideWindow,
    Fork,
    Unanchored,
    Uncovered,
    GuessableKey,
    Level,
    Time,
    ExtraFields,
    ParsedCopy,
    Embedded,
    Skipped,
    LeftOut,
}

/// Gathers findings and warnings.
#[derive(Default)]
pub struct Notes {
    pub kept: Vec<Note>,
    pub counts: BTreeMap<Kind, u64>,
}

/// Where a note applies.
#[derive(Clone, Copy, Default)]
pub struct At {
    pub chain: Option<Id>,
    pub seq: Option<u64>,
    pub place: Option<Place>,
}

/// Counts similar cases, which are reported as one note.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub count: u64,
    pub first: Option<Place>,
}

impl Tally {
    pub fn add(&mut self, place: Place) {
        self.add_many(place, 1);
    }

    pub fn add_many(&mut self, place: Place, count: u64) {
        self.count += count;
        self.first = Some(self.first.map_or(place, |first| first.min(place)));
    }
}

impl Kind {
    pub fn of(fault: Fault) -> Self {
        match fault {
            Fault::Modified(_) => Self::Modified,
            Fault::UnknownKey | Fault::NeedsSecret => Self::UnknownKey,
            Fault::Unsealed | Fault::Stripped => Self::Unsealed,
        }
    }

    pub fn is_finding(self) -> bool {
        self <= Self::Silent
    }
}

impl At {
    pub fn line(place: Place) -> Self {
        Self { place: Some(place), ..Self::default() }
    }

    /// Formbricks' old entries, whose `chain` is `None`, have no `seq` to show.
    pub fn entry(chain: Option<Id>, seq: u64, place: Option<Place>) -> Self {
        Self { chain, seq: chain.map(|_| seq), place }
    }
}

impl Notes {
    pub fn add(&mut self, kind: Kind, at: At, why: Why) {
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        if *count <= MAX_OF_A_KIND {
            self.kept.push(Note { kind, at, why });
        }
    }

    pub fn add_tally(&mut self, kind: Kind, chain: Option<Id>, tally: Tally) {
        if tally.count > 0 {
            self.add(kind, At { chain, seq: None, place: tally.first }, Why::Count(tally.count));
        }
    }

    pub fn count(&self, kind: Kind) -> u64 {
        self.counts.get(&kind).copied().unwrap_or(0)
    }
}
