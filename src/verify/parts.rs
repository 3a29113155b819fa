//! Finds which leftovers are, byte for byte, part of an authentic line. A killed writer leaves such text, and
//! another writer then prints the entry again.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::hash::Hasher;
use std::ops::Bound::{Included, Unbounded};
use std::sync::LazyLock;

use regex::bytes::Regex;
use rustc_hash::FxHasher;

use super::found::Leftover;

/// The memory for leftovers that are being searched for. Past it, a leftover is a finding without a search.
const MAX_BYTES: usize = 32 << 20;
/// How many bytes of a pipe's first entries are kept, and of its latest, since it cannot be read again.
const KEPT: (usize, usize) = (8 << 20, 24 << 20);
const MAX_MARGIN: usize = 256;
const MAX_MARGINS: usize = 1024;

/// Every part that is entry-like has one of these, so lines need to be compared only there.
static WORDS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("level|actor|timestamp|chain|Hash").expect("a valid pattern"));

/// What comes before a spelling's first word, and the leftover's number.
type Sought = (Box<[u8]>, usize);

#[derive(Default)]
pub struct Parts {
    /// Each spelling of each leftover, keyed by its text from the first of `WORDS` onwards.
    sought: BTreeMap<Box<[u8]>, Vec<Sought>>,
    bytes: usize,
    /// For each leftover, whether it was found. `open` counts those that may yet be.
    found: Vec<bool>,
    open: usize,
    /// What collectors put before authentic lines, and so may have put before a part.
    margins: HashSet<u64>,
    first: Vec<Box<str>>,
    latest: VecDeque<Box<str>>,
    kept_bytes: (usize, usize),
}

/// Hashes a **margin**: the prefix that a collector put on a line. Only its punctuation counts, so prefixes
/// that differ in their words and numbers have the same hash.
pub fn margin(prefix: &[u8]) -> u64 {
    let mut hasher = FxHasher::default();
    let class = |byte: &u8| if byte.is_ascii_alphanumeric() { b'a' } else { *byte };
    let prefix = &prefix[..prefix.len().min(MAX_MARGIN + 1)];
    prefix.chunk_by(|a, b| class(a) == class(b)).for_each(|run| hasher.write_u8(class(&run[0])));
    hasher.finish()
}

impl Parts {
    /// Returns the leftover's number.
    pub fn seek(&mut self, leftover: &Leftover) -> usize {
        let (number, before) = (self.found.len(), self.bytes);
        self.found.push(false);
        let spellings = std::iter::once(&*leftover.text).chain(leftover.respelled.iter().map(String::as_str));
        for text in spellings.filter(|_| leftover.unbroken).flat_map(|text| ends(text, leftover.in_cell)) {
            if let Some(word) = WORDS.find(text).filter(|_| self.bytes < MAX_BYTES) {
                let (start, rest) = text.split_at(word.start());
                self.bytes += text.len() + 128;
                self.sought.entry(rest.into()).or_default().push((start.into(), number));
            }
        }
        self.open += usize::from(self.bytes > before);
        number
    }

    pub fn is_found(&self, number: usize) -> bool {
        self.found[number]
    }

    pub fn is_seeking(&self) -> bool {
        self.open > 0
    }

    pub fn allow_margin(&mut self, margin: u64) {
        if margin != 0 && self.margins.len() < MAX_MARGINS {
            self.margins.insert(margin);
        }
    }

    /// Takes an authentic line that cannot be read again, and compares it as late as memory allows.
    pub fn keep(&mut self, line: Box<str>) {
        if self.kept_bytes.0 < KEPT.0 {
            self.kept_bytes.0 += line.len();
            return self.first.push(line);
        }
        self.kept_bytes.1 += line.len();
        self.latest.push_back(line);
        while self.kept_bytes.1 > KEPT.1
            && let Some(oldest) = self.latest.pop_front()
        {
            self.kept_bytes.1 -= oldest.len();
            self.compare(&oldest);
        }
    }

    pub fn compare_kept(&mut self) {
        self.kept_bytes = (0, 0);
        let kept = std::mem::take(&mut self.first).into_iter().chain(std::mem::take(&mut self.latest));
        kept.for_each(|line| self.compare(&line));
    }

    /// `line` must be authentic.
    pub fn compare(&mut self, line: &str) {
        if !self.is_seeking() {
            return;
        }
        let line = line.as_bytes();
        // Bounds the work on leftovers that were made to almost match. Those not reached stay findings.
        let mut budget = 64 * line.len();
        for word in WORDS.find_iter(line) {
            let (before, mut rest) = line.split_at(word.start());
            // Visits each spelling with which `rest` begins, the longest first.
            while budget > 0
                && let Some((key, _)) = self.sought.range::<[u8], _>((Unbounded, Included(rest))).next_back()
            {
                let shared = key.iter().zip(rest).take_while(|(a, b)| a == b).count();
                let is_whole = shared == key.len();
                if !is_whole || !self.cross_off(&rest[..shared], before, &mut budget) {
                    budget = budget.saturating_sub(64 + shared);
                }
                rest = &rest[..shared - usize::from(is_whole)];
            }
        }
    }

    /// Returns whether all that were sought under `key` are now found.
    fn cross_off(&mut self, key: &[u8], before: &[u8], budget: &mut usize) -> bool {
        let Some(starts) = self.sought.get_mut(key) else { return false };
        starts.retain(|(start, number)| {
            if *budget == 0 {
                return true;
            }
            let shared = start.iter().rev().zip(before.iter().rev()).take_while(|(a, b)| a == b).count();
            let unmatched = start.len() - shared;
            let is_prefix = |end: usize| {
                (end == 0 || (self.margins.contains(&margin(&start[..end])) && !has_json(&start[..end])))
                    && is_cut_character(&start[end.min(unmatched)..unmatched])
            };
            let longest = if self.margins.is_empty() { 0 } else { start.len().min(MAX_MARGIN) };
            if (unmatched.saturating_sub(12)..=longest).any(is_prefix) {
                self.open -= usize::from(!std::mem::replace(&mut self.found[*number], true));
                return false;
            }
            *budget = budget.saturating_sub(64 + shared + 16 * longest);
            true
        });
        starts.is_empty() && self.sought.remove(key).is_some()
    }
}

/// The text without what a cut or a collector leaves at its end, and without each possible end of its cell.
fn ends(text: &str, in_cell: bool) -> impl Iterator<Item = &[u8]> {
    let text = text.trim_end_matches("\x1b[0m").trim_ascii_end().trim_end_matches(is_undecoded).as_bytes();
    let quotes = (1..text.len()).rev().take(MAX_MARGIN).filter(|&at| {
        matches!(text[at..], [b'"' | b'\''] | [b'"' | b'\'', b',' | b';' | b')' | b' ' | b'\t', ..])
    });
    let cell_ends = quotes.filter(move |&at| in_cell && !has_json(&text[at..])).take(5);
    std::iter::once(text).chain(cell_ends.map(|at| &text[..at]))
}

fn has_json(text: &[u8]) -> bool {
    text.contains(&b'{') || text.contains(&b'}') || text.windows(2).any(|pair| pair == b"\":")
}

/// Whether `text` is nothing, or the last bytes of one character.
fn is_cut_character(text: &[u8]) -> bool {
    text.len() <= 12 && String::from_utf8_lossy(text).chars().all(is_undecoded)
}

/// U+FFFD, or the stand-in that salvage puts for a byte that is not UTF-8.
fn is_undecoded(c: char) -> bool {
    matches!(c, '\u{fffd}' | '\u{10fe80}'..='\u{10feff}')
}
