//! What every finder works with: a string, ways to move about in it, and what has been found.

use crate::mask::verdict::{Judge, KeyVerdict};
use crate::mask::words::Kind;

/// How many times text may have been escaped: a link in a link in JSON in JSON.
pub const MAX_LAYERS: usize = 4;

/// Bytes to mask. Both ends are between characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
    pub is_address: bool,
}

/// One layer of a string, and what has been found in it.
pub struct Scan<'s> {
    pub text: &'s str,
    pub bytes: &'s [u8],
    pub judge: &'s Judge,
    pub spans: Vec<Span>,
    /// Where an `@` ends a URL's user, in order. What is around it is not an e-mail address.
    pub logins: Vec<usize>,
    pub seeks_cards: bool,
}

impl<'s> Scan<'s> {
    pub fn new(text: &'s str, judge: &'s Judge, seeks_cards: bool) -> Self {
        Self { text, bytes: text.as_bytes(), judge, spans: Vec::new(), logins: Vec::new(), seeks_cards }
    }

    pub fn mask(&mut self, start: usize, end: usize) {
        if start < end {
            self.spans.push(Span { start, end, is_address: false });
        }
    }

    /// The byte there, or 0 outside the text. `at - 1` may wrap.
    #[inline]
    pub fn byte(&self, at: usize) -> u8 {
        self.bytes.get(at).copied().unwrap_or(0)
    }

    #[inline]
    pub fn before(&self, at: usize) -> u8 {
        self.byte(at.wrapping_sub(1))
    }

    /// The text there, or none of it if an end is inside a character.
    #[inline]
    pub fn slice(&self, start: usize, end: usize) -> &'s str {
        self.text.get(start..end).unwrap_or_default()
    }

    #[inline]
    pub fn rest(&self, from: usize) -> &'s [u8] {
        self.bytes.get(from..).unwrap_or_default()
    }

    /// Where the run of such bytes that starts at `from` ends.
    #[inline]
    pub fn run(&self, from: usize, such: impl Fn(u8) -> bool) -> usize {
        self.run_within(from, usize::MAX, such)
    }

    #[inline]
    pub fn run_within(&self, from: usize, most: usize, such: impl Fn(u8) -> bool) -> usize {
        from + self.rest(from).iter().take(most).take_while(|&&byte| such(byte)).count()
    }

    /// Where the run of such bytes that ends at `to` starts.
    #[inline]
    pub fn run_back(&self, to: usize, most: usize, such: impl Fn(u8) -> bool) -> usize {
        to - self.bytes[..to].iter().rev().take(most).take_while(|&&byte| such(byte)).count()
    }

    /// The verdict on a word in a sentence, with the word before it if that says more: "API key".
    pub fn verdict_in_prose(&self, start: usize, end: usize) -> KeyVerdict {
        let alone = self.judge.verdict(self.slice(start, end));
        if self.before(start) != b' ' || matches!(alone.kind, Kind::Personal | Kind::Ip) {
            return alone;
        }
        let first = self.run_back(start - 1, 16, |byte| byte.is_ascii_alphanumeric());
        let both = self.judge.verdict(self.slice(first, end));
        if both.is_certain() || both.kind == Kind::Plain { both } else { alone }
    }

    /// Gives back the punctuation that belongs to the sentence around a value.
    pub fn trim_end(&self, start: usize, mut end: usize) -> usize {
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
pub fn is_token(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-'
}

/// A byte that can be part of a value with no quotes around it.
#[inline]
pub fn is_unquoted(byte: u8) -> bool {
    byte > b' ' && !matches!(byte, b'"' | b'\'' | b'`' | b'<' | b'>')
}
