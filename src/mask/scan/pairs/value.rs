//! Where a pair's value ends, and whether it is masked.

use super::headers;
use super::pair::{MAX_KEY, Pair, Syntax, is_key, is_quote, unquoted_end};
use crate::mask::condemn::by_hint_in_text;
use crate::mask::looks;
use crate::mask::rules::has;
use crate::mask::rules::values::REMARKS;
use crate::mask::scan::text::{Scan, is_token};
use crate::mask::verdict::KeyVerdict;
use crate::mask::words::Kind;

/// Masks the value if it should be, and returns how far it read.
pub fn mask(scan: &mut Scan<'_>, pair: &Pair<'_>) -> usize {
    let (start, first) = (pair.value, scan.byte(pair.value));
    let is_secret = pair.verdict.kind == Kind::Secret;
    if pair.syntax == Syntax::Element {
        let end = scan.run(start, |byte| byte != b'<');
        let closes =
            scan.rest(end).strip_prefix(b"</").is_some_and(|rest| rest.starts_with(pair.key.as_bytes()));
        if closes && pair.verdict.is_certain() && condemns(pair, scan.slice(start, end)) {
            scan.mask(start, end);
        }
        return end;
    }
    // In `href="?token="` and `"Password:"`, the quote closes the text that the key is in.
    if is_quote(first) && (pair.syntax == Syntax::Json || !b" >,}])\0".contains(&scan.byte(start + 1))) {
        let end = closing_quote(scan, start);
        if condemns(pair, scan.slice(start + 1, end)) {
            scan.mask(start + 1, end);
        }
        return end;
    }
    if first == b'[' || first == b'{' || scan.rest(start).starts_with(b"${") {
        let inside = scan.run_within(start, MAX_KEY, |byte| byte != b']' && byte != b'}');
        if looks::like_a_placeholder(scan.slice(start, inside + 1)) {
            return start;
        }
        if matches!(pair.syntax, Syntax::Json | Syntax::Label) && first != b'$' {
            // A list of numbers is of codes, and not of counts.
            let verdict = KeyVerdict { plural: pair.verdict.plural && first != b'[', ..pair.verdict };
            return if verdict.is_certain() { leaves(scan, &Pair { verdict, ..*pair }) } else { start };
        }
        // ODBC quotes with braces.
        if first == b'{' && is_secret && scan.byte(inside) == b'}' {
            scan.mask(start, inside + 1);
            return inside;
        }
    }
    if is_secret && pair.syntax != Syntax::Query {
        let is_cookie = pair.key.rsplit('-').next().is_some_and(|word| has(&["cookie", "cookies"], word));
        if is_cookie && scan.byte(scan.run_within(start, MAX_KEY, is_key)) == b'=' {
            return headers::cookies(scan, start);
        }
        if let Some(end) = headers::credentials(scan, pair) {
            return end;
        }
    }
    let end = unquoted_end(scan, pair);
    let text = scan.slice(start, end);
    if condemns(pair, text) && (pair.syntax != Syntax::Label || is_no_sentence(scan, pair, end)) {
        scan.mask(start, end);
    }
    end
}

fn condemns(pair: &Pair<'_>, text: &str) -> bool {
    if let Some(is_condemned) = by_hint_in_text(pair.verdict, text) {
        return is_condemned;
    }
    let is_number = looks::like_a_number(text);
    match pair.verdict.kind {
        _ if matches!(text, "0" | "1") || looks::like_a_flag(text) || looks::like_a_placeholder(text) => {
            false
        }
        // `?code=de` and `?state=open` are settings; `?code=4f9a` is OAuth.
        Kind::Suspect if pair.syntax == Syntax::Query => {
            let is_short =
                |word: &str| word.len() <= if has(&["code", "state", "key"], pair.key) { 11 } else { 8 };
            let is_words =
                looks::like_words(text) && text.len() <= 24 && text.split(['_', '-', '.', '/']).all(is_short);
            !(is_words || is_number && text.len() <= 3)
        }
        Kind::Suspect => looks::like_a_secret(text),
        Kind::Doubtful => looks::random(text),
        _ => !(pair.verdict.plural && is_number && text.len() <= 8),
    }
}

/// Whether what follows `key:` is a value, and not the rest of "Password: at least 8 characters".
fn is_no_sentence(scan: &Scan<'_>, pair: &Pair<'_>, end: usize) -> bool {
    let text = scan.slice(pair.value, end);
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    match pair.verdict.kind {
        Kind::Personal | Kind::Ip => {
            digits >= 7 || (digits >= 4 && (scan.byte(end) != b' ' || !looks::like_a_number(text)))
        }
        // A status or an exit code, far more often than a one-time code.
        Kind::Suspect if looks::like_a_number(text) => false,
        Kind::Secret if looks::like_words(text.trim_end_matches(['?', '!'])) => {
            is_word_a_value(scan, pair, end)
        }
        Kind::Secret if looks::like_a_number(text.trim_end_matches('%')) => {
            text.len() >= 3 && !text.ends_with('%')
        }
        Kind::Secret => {
            text.len() >= 6 && !text.starts_with('(') && !text.contains("://")
                || (digits > 0 && scan.byte(end) != b' ')
        }
        _ => true,
    }
}

/// A plain word counts if nothing follows it, and prose would not use the key that way.
fn is_word_a_value(scan: &Scan<'_>, pair: &Pair<'_>, end: usize) -> bool {
    let text = scan.slice(pair.value, end);
    let is_last = matches!(scan.byte(end), 0 | b'\n' | b'\r' | b',' | b';' | b'}' | b'"' | b'\\');
    let is_technical = pair.key.contains(['-', '_'])
        || pair.key.bytes().skip(1).any(|byte| byte.is_ascii_uppercase())
        || has(&["password", "passwd", "pwd", "passphrase", "authorization"], pair.key);
    let line = scan.run_back(pair.value, MAX_KEY, |byte| byte != b'\n');
    let is_yaml = text.len() >= 8
        && pair.key.starts_with(char::is_lowercase)
        && scan.slice(line, pair.value).trim_start().starts_with(pair.key);
    // Without a space it is a scope, such as `api_keys:read`.
    let is_spaced = scan.before(pair.value) == b' ' || has(&["password", "passwd", "pwd"], pair.key);
    (is_technical || is_yaml)
        && is_spaced
        && (is_last || text.len() >= 16)
        && text.is_ascii()
        && !has(REMARKS, text)
}

/// Where the string that opens at `quote` closes, or the end of a text that was cut short.
fn closing_quote(scan: &Scan<'_>, quote: usize) -> usize {
    let mut at = quote + 1;
    while at < scan.bytes.len() && scan.byte(at) != scan.byte(quote) {
        at += if scan.byte(at) == b'\\' { 2 } else { 1 };
    }
    at.min(scan.bytes.len())
}

/// Masks each string and number in an array or object, and returns its end.
fn leaves(scan: &mut Scan<'_>, pair: &Pair<'_>) -> usize {
    let (mut at, mut depth) = (pair.value, 0usize);
    while at < scan.bytes.len() {
        let byte = scan.byte(at);
        let (start, end, next) = match byte {
            // Still escaped: the next layer will see it plainly.
            b'\\' => return at,
            _ if is_quote(byte) => {
                let end = closing_quote(scan, at);
                (at + 1, end, end + 1)
            }
            _ if byte.is_ascii_alphanumeric() => {
                let end = scan.run(at, |byte| is_token(byte) || byte == b'.');
                (at, end, end)
            }
            _ => (at, at, at + 1),
        };
        let is_key = scan.byte(scan.run_within(next, 2, |byte| byte == b' ')) == b':';
        if !is_key && condemns(pair, scan.slice(start, end)) {
            scan.mask(start, end);
        }
        depth = depth + usize::from(byte == b'[' || byte == b'{') - usize::from(byte == b']' || byte == b'}');
        at = next;
        if depth == 0 {
            break;
        }
    }
    at
}
