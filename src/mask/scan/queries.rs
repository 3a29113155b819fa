//! The values of a query, where an error or a log line repeats them. `rules::queries` has the wordings.

use std::sync::{LazyLock, OnceLock};

use memchr::memmem;
use regex::bytes::{Regex, RegexBuilder};

use super::text::Scan;
use crate::mask::rules::has;
use crate::mask::rules::queries::{ECHOES, STATEMENT, Values};
use crate::mask::trie::Trie;

/// Shorter strings are not searched. This is the length of `params: [1]`.
pub const SHORTEST: usize = 11;

static STARTS: LazyLock<Trie<usize>> = LazyLock::new(|| {
    let mut trie = Trie::new();
    for (index, echo) in ECHOES.iter().enumerate() {
        for start in echo.starts {
            trie.insert(start.bytes(), index);
        }
    }
    trie
});
static LEADS: [OnceLock<Regex>; ECHOES.len()] = [const { OnceLock::new() }; ECHOES.len()];
static IS_STATEMENT: LazyLock<Regex> = LazyLock::new(|| compile(STATEMENT));

pub fn find(scan: &mut Scan<'_>) {
    let (starts, bytes) = (&*STARTS, scan.bytes);
    let last_dash = std::cell::LazyCell::new(|| memmem::rfind(bytes, b" - "));
    // Literals have been sought up to here. Other wordings may still lie among them.
    let mut parsed = 0;
    let mut at = 0;
    while at < bytes.len() {
        let mut next = scan.run(at, |byte| byte.is_ascii_alphanumeric()) + 1;
        if let Some((length, index)) = starts.prefixes(bytes[at..].iter().copied()).last()
            && let Some(from) = after_lead(scan, index, at + length)
        {
            let rest = scan.rest(from);
            match ECHOES[index].values {
                Values::Until(ends) => {
                    let length = ends.iter().find_map(|end| memmem::rfind(rest, end.as_bytes()));
                    next = from + length.unwrap_or(rest.len());
                    scan.mask(from, next);
                }
                Values::Before(words) => {
                    let end = scan.run(from, |byte| byte.is_ascii_digit() || b"+-.e".contains(&byte));
                    if scan.rest(end).starts_with(words.as_bytes()) {
                        scan.mask(from, end);
                    }
                }
                _ if at < parsed => {}
                Values::Sql => parsed = mask_sql(scan, from, bytes.len()),
                Values::SqlThen(label) => {
                    let end = memmem::find(rest, label.as_bytes()).map_or(bytes.len(), |end| from + end);
                    mask_sql(scan, from, end);
                    scan.mask(end + label.len(), bytes.len());
                    parsed = bytes.len();
                }
                Values::SqlBeforeMessage => {
                    if let Some(end) =
                        last_dash.filter(|&end| end > at && IS_STATEMENT.is_match(&bytes[at..]))
                    {
                        parsed = mask_sql(scan, from, end);
                    }
                }
                Values::Arguments => parsed = mask_arguments(scan, from),
            }
        }
        at = next;
    }
}

pub fn is_statement(text: &str) -> bool {
    // Most text must not cost the pattern's compilation.
    let verb = text.trim_start().split(char::is_whitespace).next().unwrap_or_default();
    has(&["select", "insert", "update", "delete", "with"], verb) && IS_STATEMENT.is_match(text.as_bytes())
}

/// Masks the literals that begin before `end`, and returns where it stopped.
pub fn mask_sql(scan: &mut Scan<'_>, mut at: usize, end: usize) -> usize {
    while at < end {
        at = match scan.byte(at) {
            b'\'' => mask_quoted(scan, at),
            // Sequelize lists the parameters after the statement.
            b';' if scan.byte(at + 1) == b' ' && !scan.byte(at + 2).is_ascii_alphabetic() => {
                scan.mask(at + 2, scan.bytes.len());
                scan.bytes.len()
            }
            b'=' | b'<' | b'>' | b'(' | b',' => mask_number(scan, at + 1),
            _ => at + 1,
        };
    }
    at
}

fn mask_arguments(scan: &mut Scan<'_>, mut at: usize) -> usize {
    while at < scan.bytes.len() {
        at = match scan.byte(at) {
            b'"' | b'\'' if !scan.before(at).is_ascii_alphanumeric() => mask_quoted(scan, at),
            b':' if scan.byte(at + 1) == b' ' => mask_number(scan, at + 1),
            _ => at + 1,
        };
    }
    at
}

/// Returns where the literal ends. A quote inside it is doubled, or has a backslash before it.
fn mask_quoted(scan: &mut Scan<'_>, open: usize) -> usize {
    let (quote, mut at) = (scan.byte(open), open + 1);
    while at < scan.bytes.len() && (scan.byte(at) != quote || scan.byte(at + 1) == quote) {
        at += if scan.byte(at) == quote || scan.byte(at) == b'\\' { 2 } else { 1 };
    }
    scan.mask(open + 1, at.min(scan.bytes.len()));
    at + 1
}

/// Masks the number that comes next, if one does, and returns where to go on.
fn mask_number(scan: &mut Scan<'_>, from: usize) -> usize {
    let start = scan.run(from, |byte| byte == b' ');
    let digits = start + usize::from(scan.byte(start) == b'-');
    if !scan.byte(digits).is_ascii_digit() {
        return start;
    }
    let end = scan.run(digits, |byte| byte.is_ascii_digit() || byte == b'.');
    scan.mask(start, end);
    end
}

fn after_lead(scan: &Scan<'_>, index: usize, from: usize) -> Option<usize> {
    match ECHOES[index].lead {
        "" => Some(from),
        lead => Some(from + LEADS[index].get_or_init(|| compile(lead)).find(scan.rest(from))?.end()),
    }
}

fn compile(pattern: &str) -> Regex {
    let mut builder = RegexBuilder::new(&format!("^(?:{pattern})"));
    builder.unicode(false).dfa_size_limit(256 << 10).build().expect("a test compiles every pattern")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pattern_compiles() {
        for pattern in ECHOES.iter().map(|echo| echo.lead).filter(|lead| !lead.is_empty()).chain([STATEMENT])
        {
            assert!(!compile(pattern).is_match(b""), "{pattern}");
        }
    }
}
