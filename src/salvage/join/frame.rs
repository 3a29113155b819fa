//! Guesses from a head what its collector put around every piece, and takes that off the others.

use std::borrow::Cow;
use std::ops::Range;

use crate::salvage::extract::escaping::{Escaping, same_shape};
use crate::salvage::item::{LineHead, Piece};

const MAX_PREFIX: usize = 512;
const MAX_PREFIXES: usize = 10;
const PREVIEW: usize = 128;
const MAX_SUFFIX: usize = 128;

#[derive(Clone, Copy)]
pub struct Frame<'a> {
    head: &'a Piece,
    /// The head's own. Another piece's may differ in its time.
    prefix: &'a str,
    suffix: &'a [u8],
    /// Each piece is a string that this byte ends.
    quote: Option<u8>,
    escaping: Option<Escaping>,
    /// Where the head begins, and where it ends at the latest.
    span: (usize, usize),
    /// Pieces must name the same process as the head, in their prefix and their wrapping.
    pub same_writer: bool,
}

/// What a piece adds to a line.
pub struct Part<'a> {
    pub range: Range<usize>,
    pub text: Cow<'a, str>,
}

impl<'a> Frame<'a> {
    /// The likeliest first. `neighbours` are the next few pieces.
    pub fn guesses(piece: &'a Piece, head: LineHead, neighbours: &[&Piece]) -> Vec<Self> {
        let (before, json) = piece.text.split_at(head.start);
        let spellings: &[_] = match (before.as_bytes().last(), json.as_bytes()) {
            (_, [_, b'\\', ..]) => {
                &[(Some(Escaping::Backslashes), Some(if before.ends_with('\'') { b'\'' } else { b'"' }))]
            }
            (_, [_, b'"', b'"', ..]) => &[(Some(Escaping::DoubledQuotes), Some(b'"'))],
            // The cell ends before any quote of the line.
            (Some(b'"'), [_, b'"', b',' | b';' | b' ' | b'\t', ..] | [_, b'"']) => {
                &[(Some(Escaping::DoubledQuotes), Some(b'"')), (Some(Escaping::Backslashes), Some(b'"'))]
            }
            (_, [_, b'&', ..]) => &[(Some(Escaping::Entities), Some(b'<'))],
            (Some(b'\''), _) => &[
                (Some(Escaping::DoubledApostrophes), Some(b'\'')),
                (Some(Escaping::Backslashes), Some(b'\'')),
            ],
            _ => &[
                (None, None),
                (Some(Escaping::Backslashes), Some(b'\t')),
                (Some(Escaping::NumberedBytes), None),
            ],
        };
        let span = (head.start, piece.text.len());
        let mut frames = Vec::new();
        for &(escaping, quote) in spellings {
            let frame =
                |prefix| Self { head: piece, prefix, suffix: &[], quote, escaping, span, same_writer: true };
            frames.extend(prefixes(before).map(frame));
        }
        let first = frames[0];
        // Escaped quotes also break the JSON, and stopping at them would let other pieces stand in for this one.
        let rest = &piece.text[head.broken_at..];
        if !rest.is_empty() && (first.quote.is_none() || rest.starts_with('{')) {
            frames.insert(1, Self { span: (head.start, head.broken_at), ..first });
        }
        let next =
            neighbours.iter().find(|other| first.start_in(other).is_some()).filter(|_| first.quote.is_none());
        let shared = next.map_or(0, |next| shared_end(json.as_bytes(), next.text.as_bytes()));
        // The line's own last bytes may happen to be the same in both.
        let suffixes = (shared.saturating_sub(2).max(1)..=shared)
            .rev()
            .map(|length| &json.as_bytes()[json.len() - length..]);
        frames.splice(1..1, suffixes.map(|suffix| Self { suffix, ..first }));
        frames
    }

    pub fn of_head(&self) -> Part<'a> {
        let (start, end) = self.span;
        let control = self.head.text[start..end].find(is_control);
        self.part(&self.head.text, start..control.map_or(end, |at| start + at))
    }

    /// Where the line goes on in `piece`, if that has this frame.
    pub fn start_in(&self, piece: &Piece) -> Option<usize> {
        let (ours, theirs) = (self.head.context, piece.context);
        if ours.string_key != theirs.string_key || (self.same_writer && ours.stream != theirs.stream) {
            return None;
        }
        prefix_length(self.prefix.as_bytes(), piece.text.as_bytes(), self.same_writer)
    }

    /// The first bytes that `piece` would add, which rule most pieces out at little cost.
    pub fn preview(&self, piece: &'a Piece, start: usize) -> Option<Cow<'a, str>> {
        let end = (start + PREVIEW..piece.text.len()).find(|&at| piece.text.is_char_boundary(at))?;
        let plain = piece.text.len() > end + MAX_SUFFIX && !piece.text[start..end].contains(is_control);
        plain.then(|| self.part(&piece.text, start..end).text)
    }

    pub fn of_piece(&self, piece: &'a Piece, start: usize) -> Part<'a> {
        // A line holds no control characters, so any are the collector's: colour, or a length in binary.
        let (mut longest, mut from) = (start..start, start);
        for run in piece.text.as_bytes()[start..].split(|&byte| is_control(byte.into())) {
            if run.len() > longest.len() {
                longest = from..from + run.len();
            }
            from += run.len() + 1;
        }
        self.part(&piece.text, longest)
    }

    fn part(&self, text: &'a str, Range { start, mut end }: Range<usize>) -> Part<'a> {
        let bytes = &text.as_bytes()[start..end];
        if let Some(quote) = self.quote {
            end = start + string_length(bytes, quote, self.escaping == Some(Escaping::Backslashes));
        } else if let Some(rest) = bytes.len().checked_sub(self.suffix.len())
            && same_shape(&bytes[rest..], self.suffix)
            && text.is_char_boundary(start + rest)
        {
            end = start + rest;
        }
        let raw = &text[start..end];
        let mut text =
            self.escaping.and_then(|escaping| escaping.undo(raw)).map_or(Cow::Borrowed(raw), Cow::Owned);
        // Pieces that read as the start of one indented document come as one record.
        if text.contains('\n') {
            text = text.replace(['\r', '\n'], "").into();
        }
        Part { range: start..end, text }
    }
}

/// All of `before`, and then ever fewer of its words: the rest may be the line's own prefix, which later pieces lack.
fn prefixes(before: &str) -> impl Iterator<Item = &str> {
    let bytes = before.as_bytes();
    let word_ends =
        (1..bytes.len().min(MAX_PREFIX)).filter(|&at| matches!(bytes[at - 1], b' ' | b'\t' | b'"' | b'='));
    let mut ends: Vec<usize> = std::iter::once(0).chain(word_ends).take(MAX_PREFIXES - 1).collect();
    if (1..=MAX_PREFIX).contains(&before.len()) {
        ends.push(before.len());
    }
    ends.into_iter().rev().map(|end| &before[..end])
}

/// How much of `text` is a prefix like `model`: the same punctuation, with words where it has words.
fn prefix_length(model: &[u8], text: &[u8], same_names: bool) -> Option<usize> {
    let run =
        |bytes: &[u8], is: fn(&u8) -> bool| bytes.iter().take(MAX_PREFIX).take_while(|byte| is(byte)).count();
    let (mut from, mut at) = (0, 0);
    while let Some(&byte) = model.get(from) {
        let (ours, theirs) = (&model[from..], &text[at..]);
        let class: Option<fn(&u8) -> bool> = match byte {
            b' ' => Some(|byte| *byte == b' '),
            _ if byte.is_ascii_alphanumeric() => Some(u8::is_ascii_alphanumeric),
            _ => None,
        };
        let (length, other) = match class {
            Some(class) if run(ours, class) == ours.len() => {
                (ours.len(), Some(ours.len()).filter(|&all| run(theirs, class) >= all)?)
            }
            Some(class) => (run(ours, class), Some(run(theirs, class)).filter(|&length| length > 0)?),
            // CSV quotes only the cells that need it.
            None if ours == b"\"" => (1, usize::from(theirs.starts_with(ours))),
            None => (1, theirs.starts_with(&[byte]).then_some(1)?),
        };
        if same_names && is_name(model, from..from + length) && ours[..length] != theirs[..other] {
            return None;
        }
        (from, at) = (from + length, at + other);
    }
    Some(at)
}

/// Whether a word of a prefix names the writer, as in `web-1`, `node[42]` and `0|app`. Times do not, nor
/// does a flag of one letter.
fn is_name(prefix: &[u8], word: Range<usize>) -> bool {
    let letters = prefix[word.clone()].iter().any(|byte| byte.is_ascii_alphabetic() && !b"TZ".contains(byte));
    let numbers_a_name =
        matches!(prefix[..word.start], [.., last, b'[' | b'-' | b'_' | b'.'] if last.is_ascii_lowercase());
    prefix[word.start].is_ascii_alphanumeric()
        && ((letters && word.len() > 1) || numbers_a_name || prefix.get(word.end) == Some(&b'|'))
}

/// How far it is to the `quote` that is neither escaped nor doubled.
fn string_length(text: &[u8], quote: u8, backslashes: bool) -> usize {
    let mut at = 0;
    loop {
        match text[at..] {
            [b'\\', _, ..] if backslashes => at += 2,
            [first, second, ..] if first == quote && second == quote && !backslashes => at += 2,
            [first, ..] if first != quote => at += 1,
            _ => return at,
        }
    }
}

fn shared_end(a: &[u8], b: &[u8]) -> usize {
    let pairs = a[1..].rchunks(1).zip(b.rchunks(1));
    pairs.take(MAX_SUFFIX).take_while(|(a, b)| same_shape(a, b)).count()
}

fn is_control(c: char) -> bool {
    c < ' ' && !matches!(c, '\t' | '\n' | '\r')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_may_differ_in_its_time_but_not_in_its_writer() {
        let model = b"Dec  9 23:59:59.5 vm node[41]: stdout P ";
        let length = |text: &str, same| prefix_length(model, text.as_bytes(), same);
        assert_eq!(length("Dec 10 00:00:00.25 vm node[41]: stdout F  x", true), Some(41));
        assert_eq!(length("Dec  9 23:59:59.5 vm node[42]: stdout F x", true), None);
        assert_eq!(length("Dec  9 23:59:59.5 vm node[42]: stdout F x", false), Some(40));
        assert_eq!(length("Dec  9", false), None);
    }
}
