//! Finds the secrets inside a string.
//!
//! One cheap pass notes which bytes occur, and a finder runs only if the bytes that it needs do. Each
//! finder is linear: it either moves past what it has read, or gives up within a few dozen bytes.

mod addresses;
mod escapes;
mod numbers;
mod pairs;
mod prose;
mod shapes;
mod urls;

use regex::Regex;

pub use self::addresses::is_typed_address;
pub use self::escapes::unescape;
pub use self::numbers::is_card_number;
use super::verdict::{Cache, Judge, Verdict};

/// How many times text may have been escaped: a link in a link in JSON in JSON.
const MAX_LAYERS: usize = 4;
const MAX_REMEMBERED: usize = 256;

pub struct Scanner {
    pub judge: Judge,
    /// The host's.
    pub patterns: Vec<Regex>,
    /// Short strings that were found to hold nothing. Actions, statuses and URLs come again and again.
    pub clean: Cache,
}

/// Bytes to mask. Both ends are between characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
    pub is_address: bool,
}

/// One layer of a string, and what has been found in it.
struct Scan<'s> {
    text: &'s str,
    bytes: &'s [u8],
    judge: &'s Judge,
    spans: Vec<Span>,
    /// Where an `@` ends a URL's user, in order. What is around it is not an e-mail address.
    logins: Vec<usize>,
}

const DIGIT: u8 = 1;
const AT: u8 = 2;
const SLASH: u8 = 4;
const SEPARATOR: u8 = 8;
const ESCAPE: u8 = 16;
/// Anything else but a lower-case letter.
const OTHER: u8 = 32;

static CLASSES: [u8; 256] = {
    let mut classes = [OTHER; 256];
    let mut byte = 0u8;
    while byte < u8::MAX {
        classes[byte as usize] = match byte {
            b'a'..=b'z' => 0,
            b'0'..=b'9' => DIGIT,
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
        if text.len() > MAX_REMEMBERED {
            return self.layer(text, 0);
        }
        if self.clean.get(text).is_some() {
            return Vec::new();
        }
        let spans = self.layer(text, 0);
        if spans.is_empty() {
            self.clean.put(text, Verdict::PLAIN);
        }
        spans
    }

    fn layer(&self, text: &str, depth: usize) -> Vec<Span> {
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
        let mut scan = Scan { text, bytes, judge: &self.judge, spans: Vec::new(), logins: Vec::new() };
        for pattern in &self.patterns {
            pattern.find_iter(text).for_each(|found| scan.mask(found.start(), found.end()));
        }
        // What ends at a delimiter is sought in every layer, since unescaping makes new delimiters.
        if present & SLASH != 0 {
            urls::find(&mut scan);
        }
        if present & SEPARATOR != 0 {
            pairs::find(&mut scan);
        }
        if present & ESCAPE != 0 && depth < MAX_LAYERS {
            merge(&mut scan.spans);
            if let Some(inner) = escapes::decode(text, &scan.spans) {
                let mut found = self.layer(&inner, depth + 1);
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
            shapes::find(&mut scan);
        }
        merge(&mut scan.spans);
        scan.spans
    }
}

impl<'s> Scan<'s> {
    fn mask(&mut self, start: usize, end: usize) {
        if start < end {
            self.spans.push(Span { start, end, is_address: false });
        }
    }

    /// The byte there, or 0 outside the text. `at - 1` may wrap.
    #[inline]
    fn byte(&self, at: usize) -> u8 {
        self.bytes.get(at).copied().unwrap_or(0)
    }

    #[inline]
    fn before(&self, at: usize) -> u8 {
        self.byte(at.wrapping_sub(1))
    }

    /// The text there, or none of it if an end is inside a character.
    #[inline]
    fn slice(&self, start: usize, end: usize) -> &'s str {
        self.text.get(start..end).unwrap_or_default()
    }

    #[inline]
    fn rest(&self, from: usize) -> &'s [u8] {
        self.bytes.get(from..).unwrap_or_default()
    }

    /// Where the run of such bytes that starts at `from` ends.
    #[inline]
    fn run(&self, from: usize, such: impl Fn(u8) -> bool) -> usize {
        self.run_within(from, usize::MAX, such)
    }

    #[inline]
    fn run_within(&self, from: usize, most: usize, such: impl Fn(u8) -> bool) -> usize {
        from + self.rest(from).iter().take(most).take_while(|&&byte| such(byte)).count()
    }

    /// Where the run of such bytes that ends at `to` starts.
    #[inline]
    fn run_back(&self, to: usize, most: usize, such: impl Fn(u8) -> bool) -> usize {
        to - self.bytes[..to].iter().rev().take(most).take_while(|&&byte| such(byte)).count()
    }

    /// Gives back the punctuation that belongs to the sentence around a value.
    fn trim_end(&self, start: usize, mut end: usize) -> usize {
        let opens = |bracket| self.bytes[start..end].contains(&bracket);
        let closers = [(b'(', b')'), (b'[', b']'), (b'{', b'}')]
            .map(|(open, close)| if opens(open) { b'.' } else { close });
        while end > start && (b".,;:".contains(&self.before(end)) || closers.contains(&self.before(end))) {
            end -= 1;
        }
        end
    }
}

/// A byte of base64url, which most credentials are written in.
#[inline]
fn is_token(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-'
}

/// A byte that can be part of a value with no quotes around it.
#[inline]
fn is_unquoted(byte: u8) -> bool {
    byte > b' ' && !matches!(byte, b'"' | b'\'' | b'`' | b'<' | b'>')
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
