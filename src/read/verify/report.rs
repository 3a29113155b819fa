//! What `verify` has to say. Serialised, this is the output of `--json` and of `verifyAuditLog`.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::format::seal::Id;
use crate::read::input::{Input, Place};
use crate::read::judge::Fault;

/// A wrong key makes every entry a finding, and a report must still fit in memory.
pub const MAX_OF_A_KIND: u64 = 1000;

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub ok: bool,
    /// Distinct authentic entries.
    pub entries: u64,
    pub chains: Vec<ChainSummary>,
    pub findings: Vec<Note>,
    pub warnings: Vec<Note>,
    /// By kind, how many findings and warnings were past [`MAX_OF_A_KIND`].
    pub omitted: BTreeMap<Kind, u64>,
    pub repeats: u64,
    /// How many entries the checkpoints cover, if any were given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub covered: Option<u64>,
    /// What the check cannot vouch for, in sentences.
    pub unvouched: Vec<String>,
    /// Why there is no verdict.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ChainSummary {
    /// `legacy` for Formbricks' old entries, which have no `seq` either.
    pub id: String,
    pub entries: u64,
    pub first_seq: Option<u64>,
    pub last_seq: Option<u64>,
    pub first_time: String,
    pub last_time: String,
    /// Whether an entry of another chain names one of this chain's.
    pub anchored: bool,
}

/// A finding or a warning.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Note {
    pub kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seq: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    pub message: String,
    #[serde(skip)]
    pub place: Option<Place>,
}

/// In the order of the report, which puts causes before their effects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Modified,
    UnknownKey,
    Unsealed,
    Malformed,
    Missing,
    Truncated,
    // From here on they are warnings.
    Expired,
    OutsideWindow,
    Fork,
    Unanchored,
    Uncovered,
    Level,
    ExtraFields,
    Skipped,
}

/// Gathers findings and warnings.
#[derive(Default)]
pub struct Notes {
    notes: Vec<Note>,
    counts: BTreeMap<Kind, u64>,
}

/// Where a note applies.
#[derive(Clone, Copy, Default)]
pub struct At {
    pub chain: Option<Id>,
    pub seq: Option<u64>,
    pub place: Option<Place>,
}

/// Like cases that make one note between them.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub count: u64,
    pub first: Option<Place>,
}

impl Tally {
    pub fn add(&mut self, place: Place) {
        self.count += 1;
        self.first = Some(self.first.map_or(place, |first| first.min(place)));
    }
}

impl Report {
    pub fn failed(why: String) -> Self {
        Self { error: Some(why), ..Self::default() }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a report is plain data")
    }
}

impl Serialize for Kind {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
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

    pub fn name(self) -> &'static str {
        match self {
            Self::Modified => "modified",
            Self::UnknownKey => "unknownKey",
            Self::Unsealed => "unsealed",
            Self::Malformed => "malformed",
            Self::Missing => "missing",
            Self::Truncated => "truncated",
            Self::Expired => "expired",
            Self::OutsideWindow => "outsideWindow",
            Self::Fork => "fork",
            Self::Unanchored => "unanchored",
            Self::Uncovered => "uncovered",
            Self::Level => "level",
            Self::ExtraFields => "extraFields",
            Self::Skipped => "skipped",
        }
    }

    pub fn is_finding(self) -> bool {
        self <= Self::Truncated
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
    pub fn add(&mut self, kind: Kind, At { chain, seq, place }: At, message: impl Into<String>) {
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        if *count <= MAX_OF_A_KIND {
            let (chain_id, line) = (chain.map(|id| id.to_string()), place.map(|place| place.line));
            self.notes.push(Note { kind, chain_id, seq, file: None, line, message: message.into(), place });
        }
    }

    pub fn into_report(mut self, inputs: &[Input]) -> Report {
        self.notes.sort_by_key(|note| (note.kind, note.place));
        for note in &mut self.notes {
            note.file = note.place.map(|place| inputs[place.file as usize].name());
        }
        let (findings, warnings) = self.notes.into_iter().partition(|note| note.kind.is_finding());
        let over = self.counts.into_iter().filter(|(_, count)| *count > MAX_OF_A_KIND);
        let omitted = over.map(|(kind, count)| (kind, count - MAX_OF_A_KIND)).collect();
        Report { findings, warnings, omitted, ..Report::default() }
    }
}

pub fn entries(count: u64) -> String {
    counted(count, "entry", "entries")
}

pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
