//! What is found in a log and handed to the verifier.

use serde::Serialize;

use super::judge::{Fault, Genuine};

use crate::format::hash::Hash;
use crate::format::seal::Id;

/// A line of one of the inputs, or of a file in an archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: u32,
    pub line: u32,
}

pub enum Found {
    Entry {
        entry: Genuine,
        /// Its text, if that is wanted.
        json: Option<Box<str>>,
        /// It was authentic only once it was joined or unescaped.
        restored: bool,
        field: Field,
        /// A hash of the pattern of the prefix that a collector put on its line. See `parts::margin`.
        margin: u64,
    },
    Suspect(Box<Suspect>),
    /// A count of further suspects, which there was no room to keep.
    Unlisted(u64, Field),
    /// A parsed copy that agrees with the authentic line in its record. Only `copies` makes these.
    Copy(Field),
    /// A count of suspects in fields that do not hold the log. Only `fields` makes these.
    Lookalikes(u64),
    /// `journalctl` withheld this line.
    LeftOut,
    /// The rest of the file cannot be decoded, for this reason.
    Damage(String),
    /// A file in a folder or an archive was not read to its end, for this reason. No verdict holds without it.
    Skipped(String),
    /// Two spellings of one key have both sealed entries. Holds the message to report.
    KeyClash(String),
    /// The file ends, after this many bytes.
    End(u64),
    /// Text that is not entry-like.
    Nothing,
}

/// Text that is entry-like and not authentic.
pub struct Suspect {
    pub flaw: Flaw,
    pub claim: Claim,
    pub field: Field,
    /// The text of a whole one, if that is wanted.
    pub json: Option<Box<str>>,
    /// How many pieces it was put together from, if it was.
    pub pieces: usize,
    /// It holds U+FFFD, which collectors put for bytes that they cannot decode.
    pub garbled: bool,
}

/// What a suspect says of itself. None of it is proven.
#[derive(Default)]
pub struct Claim {
    pub chain: Option<Id>,
    pub seq: Option<u64>,
    pub hash: Option<Hash>,
    pub time: Option<i64>,
    pub event: Event,
    /// It is a nested object with our `level` and little else, like a collector's labels.
    pub is_label: bool,
    /// It lacks fields or has numbers as text, as when a program has parsed it and written it its own way.
    pub reformatted: bool,
}

#[derive(Clone, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Event {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timestamp: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actor: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub action: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_id: Option<String>,
}

pub enum Flaw {
    Whole(Fault),
    Part(Leftover),
}

/// What is left of a line once the whole JSON values that were found in it are taken out.
pub struct Leftover {
    pub text: Box<str>,
    /// The same text with a collector's escapes undone.
    pub respelled: Vec<String>,
    /// It runs from the start of its line, or from a `{`, to the line's end, with nothing taken out.
    pub unbroken: bool,
    /// It is in a quoted cell of CSV, SQL or logfmt, and runs on into the cells after it.
    pub in_cell: bool,
}

/// A position in a record, such as `body.stringValue`. The default is a line of the file.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Field {
    pub id: u64,
    /// The innermost field around it, or itself, that is not known to hold a line.
    pub within: u64,
    pub trust: Trust,
}

/// Who is likely to have written what a field holds.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Trust {
    /// A line of the file, or a field in which collectors are known to put one.
    #[default]
    Open,
    /// A field of valid JSON that may be a collector's or an application's.
    Unknown,
    /// A field of the application's own valid JSON record, which holds whatever users sent.
    Application,
}
