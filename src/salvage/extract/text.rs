//! Small questions about a text in which JSON may start anywhere and stop anywhere.

use memchr::{memchr, memchr_iter};

use crate::salvage::item::Context;
use crate::verify::scan;

const ENTRY_STARTS: [&str; 2] = ["{level:audit,", "{level:90,"];

/// Keeps count of lines while a text is read from start to end.
pub struct Lines<'a> {
    text: &'a str,
    counted: usize,
    line: u32,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, context: Context) -> Self {
        Self { text, counted: 0, line: context.place.line }
    }

    /// `context`, on the line of byte `at`.
    pub fn at(&mut self, at: usize, mut context: Context) -> Context {
        if context.spans_lines && at > self.counted {
            let lines = memchr_iter(b'\n', &self.text.as_bytes()[self.counted..at]).count();
            self.line = self.line.saturating_add(u32::try_from(lines).unwrap_or(u32::MAX));
            self.counted = at;
        }
        context.place.line = self.line;
        context
    }
}

/// Where the JSON that holds the brace at `brace` starts: there, or at the bracket of an array that opens the text.
pub fn opening(text: &str, from: usize, brace: usize) -> usize {
    let before = &text[from..brace];
    let indent = before.len() - before.trim_ascii_start().len();
    let array = from == 0 && before[indent..].starts_with('[') && brace < text.len();
    if array && scan::value(text.as_bytes(), indent).unwrap_or_else(|broken| broken.resume) > brace {
        indent
    } else {
        brace
    }
}

/// Whether what follows `before` is a value inside JSON whose beginning is lost or damaged.
pub fn is_nested(before: &str, after_quotes: bool) -> bool {
    before.ends_with("\":") || before.ends_with("\": ") || (after_quotes && before.ends_with(['[', ',', ':']))
}

/// Whether an object starts here with a key, however its quotes are escaped, or ends too soon to tell.
pub fn starts_object(text: &str) -> bool {
    matches!(text.as_bytes(), [b'{', b'"' | b'\\' | b'&', ..]) || first_cell(text) == "{"
}

/// The beginning of `text`, up to the quote that may end its cell in CSV, SQL or logfmt.
pub fn first_cell(text: &str) -> &str {
    let ends_cell = |pair: &[u8]| matches!(pair, [b'"' | b'\'', b',' | b';' | b')' | b' ' | b'\t']);
    &text[..text.as_bytes().windows(2).take(64).position(ends_cell).unwrap_or(text.len())]
}

/// Whether `text` starts as we start an entry, however its quotes are escaped, as far as it goes.
pub fn starts_entry(text: &str) -> bool {
    let letters = || text.bytes().take(64).filter(|byte| !matches!(byte, b'"' | b'\\'));
    ENTRY_STARTS.iter().any(|start| letters().zip(start.bytes()).all(|(a, b)| a == b))
}

/// A string needs escapes to hold JSON, unless it is a piece from the middle or the very end of a line.
pub fn may_hold_entry(value: &str) -> bool {
    value.starts_with(['{', '['])
        || value.len() > 256
        || value.ends_with("}\"")
        || memchr(b'\\', value.as_bytes()).is_some()
}

/// `scan` lets control characters pass in a string, where JSON forbids them.
pub fn has_control(text: &str) -> bool {
    // With no early exit, the compiler can vectorise it.
    text.bytes().fold(u8::MAX, u8::min) < b' '
}

pub fn is_whole(text: &str) -> bool {
    let text = text.trim_ascii_end();
    text.starts_with('{') && text.ends_with('}') && scan::value(text.as_bytes(), 0) == Ok(text.len())
}

/// Whether `text` has a mark whose quotes are not escaped.
pub fn has_plain_mark(text: &str) -> bool {
    [r#""level":"audit""#, r#""level":90"#, r#""integrityHash":""#, r#""previousHash":"#]
        .iter()
        .any(|mark| text.contains(mark))
}

/// What `journalctl` prints without `--all` in place of a line that is not all printable.
pub fn is_withheld(line: &str) -> bool {
    line.ends_with(" blob data]")
}
