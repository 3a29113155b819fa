//! Finds the secrets inside a string.
//!
//! One cheap pass notes which bytes occur, and a finder runs only if the bytes that it needs do. Each
//! finder is linear: it either moves past what it has read, or gives up within a few dozen bytes.

mod addresses;
mod codes;
mod escapes;
mod links;
mod numbers;
mod pairs;
mod prose;
mod queries;
mod shapes;
mod text;
mod urls;

use regex::Regex;

pub use self::addresses::is_typed_address;
pub use self::escapes::unescape;
pub use self::links::{link_tokens, may_have_path};
pub use self::numbers::is_card_number;
pub use self::queries::is_statement;
pub use self::text::Span;
use self::text::{MAX_LAYERS, Scan};
pub use self::urls::parameters;
use super::verdict::{Cache, Judge, KeyVerdict};

const MAX_REMEMBERED: usize = 256;

pub struct Scanner {
    pub judge: Judge,
    /// The host's.
    pub patterns: Vec<Regex>,
    /// Short strings that were found to hold nothing. Actions, statuses and URLs come again and again.
    pub clean: Cache,
}

const DIGIT: u8 = 1;
const AT: u8 = 2;
const SLASH: u8 = 4;
const SEPARATOR: u8 = 8;
const ESCAPE: u8 = 16;
const SPACE: u8 = 32;
/// Anything else but a lower-case letter.
const OTHER: u8 = 64;

static CLASSES: [u8; 256] = {
    let mut classes = [OTHER; 256];
    let mut byte = 0u8;
    while byte < u8::MAX {
        classes[byte as usize] = match byte {
            b'a'..=b'z' => 0,
            b'0'..=b'9' => DIGIT,
            b' ' => SPACE,
            b'@' => AT,
            b'/' => SLASH,
            b'=' | b':' | b'>' => SEPARATOR,
            b'%' | b'&' | b'\\' | escapes::FULL_WIDTH => ESCAPE,
            _ => OTHER,
        };
        byte += 1;
    }
    classes
};

impl Scanner {
    /// In order, and not overlapping.
    #[inline]
    pub fn find(&self, text: &str) -> Vec<Span> {
        // Each time is a new one, so remembering them would only push other strings out.
        if is_timestamp(text.as_bytes()) && self.patterns.is_empty() {
            return Vec::new();
        }
        if text.len() > MAX_REMEMBERED {
            return self.layer(text, 0, true);
        }
        if self.clean.get(text).is_some() {
            return Vec::new();
        }
        let spans = self.layer(text, 0, true);
        if spans.is_empty() {
            self.clean.put(text, KeyVerdict::PLAIN);
        }
        spans
    }

    #[inline]
    pub fn find_but_cards(&self, text: &str) -> Vec<Span> {
        let spans = self.find(text);
        if spans.is_empty() { spans } else { self.layer(text, 0, false) }
    }

    /// What the host's patterns match, and nothing else.
    pub fn find_patterns(&self, text: &str) -> Vec<Span> {
        let mut scan = Scan::new(text, &self.judge, true);
        self.match_patterns(&mut scan);
        merge(&mut scan.spans);
        scan.spans
    }

    #[inline]
    fn match_patterns(&self, scan: &mut Scan<'_>) {
        for pattern in &self.patterns {
            pattern.find_iter(scan.text).for_each(|found| scan.mask(found.start(), found.end()));
        }
    }

    /// The literals in an SQL statement.
    pub fn find_literals(&self, sql: &str) -> Vec<Span> {
        let mut scan = Scan::new(sql, &self.judge, true);
        queries::mask_sql(&mut scan, 0, sql.len());
        scan.spans
    }

    fn layer(&self, text: &str, depth: usize, seeks_cards: bool) -> Vec<Span> {
        let bytes = text.as_bytes();
        let present = if is_timestamp(bytes) {
            0
        } else {
            bytes.iter().fold(0, |all, &byte| all | CLASSES[usize::from(byte)])
        };
        // Ids, dates and single words: most of what is logged.
        let is_word = present == 0 || (present == DIGIT && !bytes[0].is_ascii_digit());
        if is_word && self.patterns.is_empty() {
            return Vec::new();
        }
        let mut scan = Scan::new(text, &self.judge, seeks_cards);
        self.match_patterns(&mut scan);
        // What ends at a delimiter is sought in every layer, since unescaping makes new delimiters.
        if present & SLASH != 0 {
            urls::find(&mut scan);
        }
        if present & SEPARATOR != 0 {
            pairs::find(&mut scan);
        }
        if present & SPACE != 0 && bytes.len() >= queries::SHORTEST {
            queries::find(&mut scan);
        }
        if present & ESCAPE != 0 && depth < MAX_LAYERS {
            merge(&mut scan.spans);
            if let Some(inner) = escapes::decode(text, &scan.spans) {
                let mut found = self.layer(&inner, depth + 1, seeks_cards);
                escapes::map_back(text, &scan.spans, &mut found);
                scan.spans.append(&mut found);
                merge(&mut scan.spans);
                return scan.spans;
            }
        }
        // What is known by its shape is sought in the last, where no escape can pass for part of it.
        if present & AT != 0 {
            addresses::find(&mut scan);
        }
        if present & DIGIT != 0 && bytes.len() >= numbers::SHORTEST {
            numbers::find(&mut scan);
        }
        if !is_word && bytes.len() >= shapes::SHORTEST {
            shapes::find(&mut scan, present & DIGIT != 0 && present & SPACE != 0);
        }
        merge(&mut scan.spans);
        scan.spans
    }
}

#[inline]
fn is_timestamp(bytes: &[u8]) -> bool {
    const SHAPE: &[u8; 24] = b"0000-00-00T00:00:00.000Z";
    let fits = |(&byte, &shape): (&u8, &u8)| (byte ^ shape) <= if shape == b'0' { 9 } else { 0 };
    // Without a branch for each byte, this is two vector operations.
    <&[u8; 24]>::try_from(bytes)
        .is_ok_and(|bytes| bytes.iter().zip(SHAPE).fold(true, |all, pair| all & fits(pair)))
}

#[inline]
fn merge(spans: &mut Vec<Span>) {
    if spans.len() < 2 {
        return;
    }
    // Each finder's spans are in order already, which a stable sort makes use of.
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|next, last| {
        let overlaps = next.start < last.end;
        if overlaps {
            let same = (next.start, next.end) == (last.start, last.end);
            last.is_address = same && (last.is_address || next.is_address);
            last.end = last.end.max(next.end);
        }
        overlaps
    });
}
