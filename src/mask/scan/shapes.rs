//! Secrets known by how they begin. Each word's first bytes are looked up, and only a hit goes further.

use std::sync::{LazyLock, OnceLock};

use regex::bytes::{Regex, RegexBuilder};

use super::text::{Scan, is_token};
use super::{codes, prose};
use crate::mask::looks;
use crate::mask::rules::values::{CODE_PURPOSES, FOREIGN_CODE_NAMES, NOUNS, SHAPES};
use crate::mask::trie::Trie;

/// Shorter strings are not searched. This is the length of `CVV 123`.
pub const SHORTEST: usize = 7;

const AWS_SECRET: usize = 40;

#[derive(Clone, Copy)]
enum Start {
    /// An index into [`SHAPES`].
    Shape(usize),
    Jwt,
    Armor,
    Bearer,
    Basic,
    Noun,
    ForeignCodeName,
    CodePurpose,
    UserOption,
    Tuple,
}

static STARTS: LazyLock<Trie<Start>> = LazyLock::new(|| {
    let mut trie = Trie::new();
    for (index, (starts, _)) in SHAPES.iter().enumerate() {
        for start in starts.split_whitespace() {
            trie.insert(start.bytes(), Start::Shape(index));
        }
    }
    // `{"` and `{ ` in base64.
    let exact = [
        ("eyJ", Start::Jwt),
        ("eyA", Start::Jwt),
        ("BEGIN", Start::Armor),
        ("[\"", Start::Tuple),
        ("['", Start::Tuple),
        ("-u ", Start::UserOption),
        ("--user ", Start::UserOption),
    ];
    for (text, start) in exact {
        trie.insert(text.bytes(), start);
    }
    let nouns = NOUNS.iter().copied().map(|noun| (noun, Start::Noun));
    let names = FOREIGN_CODE_NAMES.iter().map(|&name| (name, Start::ForeignCodeName));
    let purposes = CODE_PURPOSES.iter().map(|&purpose| (purpose, Start::CodePurpose));
    let schemes = [("bearer", Start::Bearer), ("basic", Start::Basic)];
    for (word, start) in nouns.chain(names).chain(purposes).chain(schemes) {
        let upper = word.to_uppercase();
        let capitalised: String = upper.chars().take(1).chain(word.chars().skip(1)).collect();
        for spelling in [word, &upper, &capitalised] {
            trie.insert(spelling.bytes(), start);
        }
    }
    trie
});

static PATTERNS: [OnceLock<Regex>; SHAPES.len()] = [const { OnceLock::new() }; SHAPES.len()];

/// With `may_hold_code`, the last word is read however short it is: "123456 is your code".
pub fn find(scan: &mut Scan<'_>, may_hold_code: bool) {
    let shortest = if may_hold_code { "OTP".len() } else { SHORTEST };
    let starts = &*STARTS;
    // Up to here, a run of base64 has been found to be no JWT.
    let mut no_jwt = 0;
    let mut at = 0;
    while at + shortest <= scan.bytes.len() {
        let mut found = None;
        for (length, start) in starts.prefixes(scan.rest(at).iter().copied()) {
            let after = at + length;
            let candidate = match start {
                Start::Shape(index) => shape(scan, index, after).map(|end| (at, end)),
                Start::Jwt if at >= no_jwt => jwt(scan, at, &mut no_jwt),
                Start::Jwt => None,
                Start::Armor => private_key(scan, at),
                Start::Bearer => prose::bearer(scan, at, after),
                Start::Basic => prose::basic(scan, after),
                Start::Noun => {
                    codes::around_noun(scan, at, after);
                    prose::after_noun(scan, at, after)
                }
                Start::ForeignCodeName => codes::near_foreign_name(scan, at, after),
                Start::CodePurpose => codes::before_purpose(scan, at),
                Start::UserOption => prose::user_option(scan, after),
                Start::Tuple => prose::tuple(scan, after),
            };
            found = candidate.or(found);
        }
        if let Some((start, end)) = found {
            scan.mask(start, end);
            // A value that was only announced may itself begin something longer, such as a private key.
            if start <= at && at < end {
                at = end;
                continue;
            }
        }
        let end = scan.run(at, |byte| byte.is_ascii_alphanumeric());
        if end - at == AWS_SECRET || b"/+".contains(&scan.byte(end)) {
            aws_secret(scan, at);
        }
        at = end + 1;
    }
}

/// A secret access key is any 40 characters of base64. Ids can look the same, so it must also have a
/// `/` or `+`, which they do not, or come soon after another secret, as it does after its key id.
fn aws_secret(scan: &mut Scan<'_>, start: usize) {
    let is_base64 = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'/' || byte == b'+';
    let is_inside = |byte| is_base64(byte) || is_token(byte);
    if is_inside(scan.before(start)) || scan.before(start) == b'.' || start + AWS_SECRET > scan.bytes.len() {
        return;
    }
    let end = scan.run_within(start, AWS_SECRET, is_base64);
    let goes_on = is_inside(scan.byte(end))
        || scan.byte(end) == b'='
        || (scan.byte(end) == b'.' && is_token(scan.byte(end + 1)));
    if end - start < AWS_SECRET || goes_on {
        return;
    }
    let key = scan.slice(start, end);
    let follows_a_secret =
        scan.spans.last().is_some_and(|span| !span.is_address && (span.end..span.end + 32).contains(&start));
    let capitals = key.bytes().filter(u8::is_ascii_uppercase).count();
    if (follows_a_secret || key.contains(['/', '+']))
        && (9..=32).contains(&capitals)
        && key.bytes().any(|byte| byte.is_ascii_lowercase())
        && !looks::like_words(key)
    {
        scan.mask(start, end);
    }
}

fn shape(scan: &Scan<'_>, index: usize, from: usize) -> Option<usize> {
    // Words such as "path" and "key-value" must not cost a pattern's compilation.
    let body = scan.slice(from, scan.run_within(from, 24, |byte| byte.is_ascii_graphic()));
    if body.len() < 2
        || (body.len() < 16 && looks::like_words(body) && !scan.slice(from - 2, from).ends_with(['_', '-']))
    {
        return None;
    }
    Some(from + pattern(index).find(scan.rest(from))?.end())
}

fn pattern(index: usize) -> &'static Regex {
    PATTERNS[index].get_or_init(|| {
        let mut builder = RegexBuilder::new(&format!("^(?:{})", SHAPES[index].1));
        builder.unicode(false).dfa_size_limit(64 << 10).build().expect("a test compiles every shape")
    })
}

/// Signed or encrypted. One part alone is only JSON in base64, such as a cursor.
fn jwt(scan: &Scan<'_>, start: usize, checked: &mut usize) -> Option<(usize, usize)> {
    let part = |from| scan.run_within(scan.run(from, is_token), 2, |byte| byte == b'=');
    let header = part(start);
    *checked = header;
    let (mut end, mut parts) = (header, 1);
    // Where the payload is JSON too, this is a JWS, and a fourth part would be the next sentence.
    let most = if scan.rest(header).starts_with(b".ey") { 3 } else { 5 };
    while parts < most && scan.byte(end) == b'.' {
        // A JWE with a direct key has an empty second part.
        let dots = if parts == 1 && scan.byte(end + 1) == b'.' { 2 } else { 1 };
        if !is_token(scan.byte(end + dots)) {
            break;
        }
        end = part(end + dots);
        parts += dots;
    }
    (header - start >= 10 && (parts >= 3 || (parts == 2 && most == 3))).then_some((start, end))
}

/// A PEM, OpenSSH or PGP block, given where its `BEGIN` is.
fn private_key(scan: &Scan<'_>, begin: usize) -> Option<(usize, usize)> {
    let is_dash = |byte| byte == b'-';
    let in_label =
        |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b' ' || byte == b'+';
    let after_label = |from| scan.run_within(scan.run_within(from, 48, in_label), 5, is_dash);
    let start = scan.run_back(begin - usize::from(scan.before(begin) == b' '), 5, is_dash);
    if scan.byte(start) != b'-' {
        return None;
    }
    let body = after_label(begin);
    if !scan.slice(begin, body).contains("PRIVATE") || scan.before(body) != b'-' {
        return None;
    }
    // Any marker ends the search, so that many beginnings do not each read to the end.
    let markers = memchr::memchr_iter(b'-', scan.rest(body)).map(|dash| body + dash + 1);
    let mut labels = markers.map(|after| after + usize::from(scan.byte(after) == b' '));
    let next =
        labels.find(|&label| scan.rest(label).starts_with(b"END") || scan.rest(label).starts_with(b"BEGIN"));
    if let Some(label) = next.filter(|&label| scan.byte(label) == b'E') {
        return Some((start, after_label(label)));
    }
    // Cut short: take what follows, for as long as it is not prose.
    let mut end = body;
    loop {
        let from = scan.run(end, |byte| byte.is_ascii_whitespace());
        let mut to = scan.run(from, |byte| byte.is_ascii_alphanumeric() || b"+/=".contains(&byte));
        let word = scan.slice(from, to);
        if ["Proc", "DEK", "Version", "Comment"].contains(&word) && b"-:".contains(&scan.byte(to)) {
            to = scan.run(to, |byte| byte != b'\n');
        } else if word.is_empty()
            || (looks::like_words(word) && !word.bytes().skip(1).any(|byte| byte.is_ascii_uppercase()))
        {
            return (end > body).then_some((start, end));
        }
        end = to;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_compiles_and_has_its_own_beginnings() {
        let mut seen = std::collections::HashSet::new();
        for (index, (starts, _)) in SHAPES.iter().enumerate() {
            assert!(!pattern(index).is_match(b""), "{starts}");
            assert!(
                starts.split_whitespace().all(|start| start.len() >= 2 && seen.insert(start)),
                "{starts}"
            );
        }
    }
}
