//! What the stages of reading hand to each other.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::input::Place;
use crate::verify::found::{Field, Flaw, Found, Trust};

/// Containers and strings, one inside another, that are opened in search of an entry.
const MAX_WRAPPINGS: u8 = 32;

pub struct Item {
    pub place: Place,
    /// How many pieces it was read from, one inside another. A piece is followed by what was read from it.
    pub inside: u8,
    /// How many of its record's marks it accounts for.
    pub marks: u32,
    pub found: Found,
    /// Only `join` looks at this.
    pub piece: Option<Box<Piece>>,
}

pub struct Piece {
    pub text: Box<str>,
    pub head: Option<LineHead>,
    pub context: Context,
}

/// An object that begins in a piece and does not end there.
#[derive(Clone, Copy)]
pub struct LineHead {
    pub start: usize,
    /// Where another line may have broken in on it.
    pub broken_at: usize,
    pub may_be_entry: bool,
}

/// How some text was reached.
#[derive(Clone, Copy, Default)]
pub struct Context {
    pub place: Place,
    pub field: Field,
    /// The field's name is one that collectors use for a line, or it has none.
    pub names_line: bool,
    /// Tells one process's lines from another's in the same export.
    pub stream: u64,
    /// Its newlines are the file's.
    pub spans_lines: bool,
    pub restored: bool,
    /// A hash of the pattern of the prefix on its line. See `verify::parts::margin`.
    pub margin: u64,
    /// Whether the line goes on in another piece, if the collector says.
    pub goes_on: Option<bool>,
    /// The keys of the strings that it is in, which all pieces of a line share.
    pub string_key: u64,
    /// The field that its suspects are given, if it is not certain to be valid JSON on one line.
    exposed: Option<Field>,
    /// The field of the string that it is in, and the last key since then.
    outer: u64,
    key: u64,
    depth: u8,
}

impl Item {
    pub fn new(place: Place, found: Found) -> Self {
        Self { place, inside: 0, marks: 0, found, piece: None }
    }

    pub fn is_entry(&self) -> bool {
        matches!(self.found, Found::Entry { .. })
    }

    pub fn is_suspect(&self) -> bool {
        matches!(self.found, Found::Suspect(_) | Found::Unlisted(..))
    }

    /// A whole entry that is not authentic.
    pub fn is_forgery(&self) -> bool {
        matches!(&self.found, Found::Suspect(suspect) if matches!(suspect.flaw, Flaw::Whole(_)) && !suspect.claim.is_label)
    }

    pub fn break_off(&mut self) {
        if let Found::Suspect(suspect) = &mut self.found
            && let Flaw::Part(leftover) = &mut suspect.flaw
        {
            leftover.unbroken = false;
        }
    }

    pub fn flaw(&self) -> Option<&Flaw> {
        if let Found::Suspect(suspect) = &self.found { Some(&suspect.flaw) } else { None }
    }
}

impl Context {
    pub fn of_record(place: Place, restored: bool) -> Self {
        Self { place, restored, spans_lines: true, names_line: true, ..Self::default() }
    }

    pub fn deeper(self) -> Option<Self> {
        (self.depth < MAX_WRAPPINGS).then_some(Self { depth: self.depth + 1, ..self })
    }

    /// Two keys name a field: a document that is too large for one record loses its outer ones.
    #[must_use]
    pub fn under(self, key: &str, names_line: bool) -> Self {
        let key = digest(key);
        Self {
            field: Field { id: digest((self.outer, self.key, key)), ..self.field },
            key,
            names_line,
            ..self
        }
    }

    #[must_use]
    pub fn trusting(self, trust: Trust) -> Self {
        let within = if trust == Trust::Open { self.field.within } else { self.field.id };
        Self { field: Field { trust: trust.max(self.field.trust), within, ..self.field }, ..self }
    }

    /// From here on no field can make a suspect a lookalike: each is taken to be in `field`.
    #[must_use]
    pub fn exposing(self, field: Field) -> Self {
        Self { exposed: Some(field), ..self }
    }

    pub fn field_of_suspects(self) -> Field {
        self.exposed.unwrap_or(self.field)
    }

    #[must_use]
    pub fn exposed(self) -> Self {
        self.exposing(self.field_of_suspects())
    }

    /// For text that was joined or unescaped, whose newlines are not the file's.
    #[must_use]
    pub fn rewritten(self) -> Self {
        Self { restored: true, spans_lines: false, ..self }
    }

    pub fn in_string(self) -> Option<Self> {
        Self {
            string_key: digest((self.string_key, self.key)),
            outer: self.field.id,
            key: 0,
            spans_lines: false,
            names_line: true,
            margin: 0,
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

fn digest(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}
