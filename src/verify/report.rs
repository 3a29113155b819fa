//! What `verify` has to say. Serialised, this is the output of `--json` and of `verifyAuditLog`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::claim::Event;
use super::judge::Fault;
use crate::format::seal::Id;
use crate::report::scope::Scope;
use crate::salvage::input::{Input, Place};

/// A wrong key makes every entry a finding, and a report must still fit in memory.
pub const MAX_OF_A_KIND: u64 = 1000;

/// For a collector that cuts or drops long lines.
pub const REMEDIES: &str = "To prevent it, raise the collector's limit, set AUDIT_LOG_MAX_LINE_KB below it, or keep \
    a copy in the database (AUDIT_LOG_DATABASE_URL).";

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
    /// What would explain many findings at once, in sentences.
    pub causes: Vec<String>,
    /// Authentic entries that had to be joined or unescaped, repeats included.
    pub restored: u64,
    /// Texts outside any carrier that look like sealed entries and are not authentic.
    pub lookalikes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checked: Option<Scope>,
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
    /// The `integrityHash` at `last_seq`, which stands for all that it links back to.
    pub last_hash: Option<String>,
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
    /// What a suspect says of itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unproven: Option<Event>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap: Option<Absence>,
    #[serde(skip)]
    pub place: Option<Place>,
}

/// A run of absent entries, and the times of the authentic ones around it.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Absence {
    pub entries: u64,
    pub first_seq: u64,
    pub after: String,
    pub before: String,
    /// What may have happened: the end of the message, which is the same for many gaps.
    #[serde(skip)]
    pub advice: &'static str,
    /// Which window would leave it out, if one was given.
    #[serde(skip)]
    pub remedy: String,
}

/// In the order of the report, which puts causes before their effects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Modified,
    UnknownKey,
    KeySpelling,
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
        self.add_many(place, 1);
    }

    pub fn add_many(&mut self, place: Place, count: u64) {
        self.count += count;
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
            Self::KeySpelling => "keySpelling",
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
            Self::Time => "time",
            Self::ExtraFields => "extraFields",
            Self::ParsedCopy => "parsedCopy",
            Self::Embedded => "embedded",
            Self::Skipped => "skipped",
            Self::LeftOut => "leftOut",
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
    /// Returns the note, unless there are too many of its kind to keep.
    pub fn add(&mut self, kind: Kind, at: At, message: impl Into<String>) -> Option<&mut Note> {
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        if *count > MAX_OF_A_KIND {
            return None;
        }
        self.notes.push(Note {
            kind,
            chain_id: at.chain.map(|id| id.to_string()),
            seq: at.seq,
            file: None,
            line: at.place.map(|place| place.line),
            message: message.into(),
            unproven: None,
            gap: None,
            place: at.place,
        });
        self.notes.last_mut()
    }

    pub fn into_report(mut self, inputs: &[Input]) -> Report {
        self.notes.sort_by_key(|note| (note.kind, note.place));
        for note in &mut self.notes {
            note.file = note.place.map(|place| place.file_name(inputs));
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

/// In round figures, with 1,024 bytes to the KB as collectors' limits have.
pub fn size(bytes: u64) -> String {
    let units = [(10 << 30, 30, "GB"), (10 << 20, 20, "MB"), (900, 10, "KB")];
    let unit = units.into_iter().find(|&(least, ..)| bytes >= least);
    unit.map_or_else(
        || counted(bytes, "byte", "bytes"),
        |(_, shift, name)| format!("{} {name}", (bytes + (1 << (shift - 1))) >> shift),
    )
}

pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
