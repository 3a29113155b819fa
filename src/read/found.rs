//! What the stages of reading hand to each other.

use std::hash::{BuildHasher, Hash as Hashable};

use rustc_hash::FxBuildHasher;

use super::claim::Claim;
use super::fragment::Fragment;
use super::input::Place;
use super::judge::{Fault, Genuine};
use crate::format::hash::Hash;

/// Containers and strings, one inside another, that are opened in search of an entry.
const MAX_WRAPPINGS: u8 = 32;

pub struct Item {
    pub place: Place,
    pub field: Field,
    /// How many pieces it was read from, one inside another. A piece is followed by what was read from it.
    pub inside: u8,
    pub found: Found,
}

pub enum Found {
    Entry {
        entry: Genuine,
        /// Its text, if that is wanted.
        json: Option<Box<str>>,
        /// It was authentic only once it was joined or unescaped.
        restored: bool,
    },
    Suspect(Box<Suspect>),
    /// So many more suspects, which there was no room to keep.
    Unlisted(u64),
    /// So many suspects outside any carrier. Only `carriers` makes these.
    Lookalikes(u64),
    /// An `integrityHash` in a line that holds no entry.
    Mention(Hash),
    /// Only `join` sees these.
    Piece(Box<Piece>),
    /// `journalctl` withheld this line.
    LeftOut,
    /// The rest of the file cannot be decoded, for this reason.
    Damage(String),
    /// A file in a folder or an archive was not read to its end, for this reason. No verdict holds without it.
    Skipped(String),
    /// Two spellings of one key have both sealed entries. With the words for it.
    KeyClash(String),
    /// The file ends, after this many bytes.
    End(u64),
}

pub struct Suspect {
    pub flaw: Flaw,
    pub claim: Claim,
    pub json: Option<Box<str>>,
    /// How many pieces it was put together from, if it was.
    pub pieces: usize,
    /// It holds U+FFFD, which collectors put for bytes that they cannot decode.
    pub garbled: bool,
}

pub enum Flaw {
    Whole(Fault),
    Part(Fragment),
}

pub struct Piece {
    pub text: Box<str>,
    pub head: Option<Head>,
    pub context: Context,
}

/// An object that begins in a piece and does not end there.
#[derive(Clone, Copy)]
pub struct Head {
    pub start: usize,
    /// Where another line may have broken in on it.
    pub broken_at: usize,
    pub may_be_entry: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Field {
    pub id: u64,
    pub trust: Trust,
}

/// Who is likely to have written what a field holds.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Trust {
    /// A line of the file, or a field in which collectors are known to put one.
    #[default]
    Carrier,
    Unknown,
    /// Part of an application's own log line, which holds whatever users sent.
    Application,
}

/// How some text was reached.
#[derive(Clone, Copy, Default)]
pub struct Context {
    pub place: Place,
    pub field: Field,
    /// Tells one process's lines from another's in the same export.
    pub stream: u64,
    /// Its newlines are the file's.
    pub spans_lines: bool,
    pub restored: bool,
    /// Its quotes were escaped, so it was a string in some syntax that we have not parsed.
    pub was_quoted: bool,
    /// The keys of the strings that it is in, which all pieces of a line share.
    pub string_key: u64,
    /// The field of the string that it is in, and the last key since then.
    pub(super) outer: u64,
    pub(super) key: u64,
    pub(super) depth: u8,
}

impl Item {
    pub fn new(place: Place, found: Found) -> Self {
        Self { place, field: Field::default(), inside: 0, found }
    }

    pub fn is_entry(&self) -> bool {
        matches!(self.found, Found::Entry { .. })
    }

    pub fn is_suspect(&self) -> bool {
        matches!(self.found, Found::Suspect(_) | Found::Unlisted(_))
    }
}

impl Context {
    pub fn of_record(place: Place) -> Self {
        Self { place, spans_lines: true, ..Self::default() }
    }

    pub fn deeper(self) -> Option<Self> {
        (self.depth < MAX_WRAPPINGS).then_some(Self { depth: self.depth + 1, ..self })
    }

    /// Two keys name a field: a document that is too large for one record loses its outer ones.
    #[must_use]
    pub fn under(self, key: &str, trust: Trust) -> Self {
        let key = digest(key);
        let field = Field { id: digest((self.outer, self.key, key)), trust: trust.max(self.field.trust) };
        Self { field, key, ..self }
    }

    pub fn in_string(self) -> Option<Self> {
        Self {
            string_key: digest((self.string_key, self.key)),
            outer: self.field.id,
            key: 0,
            spans_lines: false,
            was_quoted: false,
            ..self
        }
        .deeper()
    }

    /// The order of the names makes no difference: `journalctl` writes each record's in another.
    #[must_use]
    pub fn in_stream(self, key: &str, name: &str) -> Self {
        Self { stream: self.stream.wrapping_add(digest((key, name))), ..self }
    }
}

fn digest(value: impl Hashable) -> u64 {
    FxBuildHasher.hash_one(value)
}
