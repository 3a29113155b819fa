//! Keys and values written inside a string: queries, JSON, headers, cookies, settings, markup.
//!
//! The key is judged as an object's key is. The less the text looks like data and the more like a
//! sentence, the more the value itself must look like a secret.

mod headers;
mod pair;
mod value;

use self::pair::{MAX_KEY, Pair, Syntax, is_key, is_quote};
use super::text::{Scan, is_unquoted};
use crate::mask::condemn::by_hint_in_text;
use crate::mask::looks;
use crate::mask::rules::has;
use crate::mask::rules::keys::{Hint, NAMING_MEMBERS, TICKET_PARAMETERS};
use crate::mask::verdict::KeyVerdict;
use crate::mask::words::Kind;

/// An unmasked value up to this long is always searched again for pairs. Longer ones draw on `Rereads`.
const SHORT: usize = 48;

pub fn find(scan: &mut Scan<'_>) {
    let mut done = 0;
    // After `name="password"`: its verdict, and how far on a `value` may be.
    let mut named = (KeyVerdict::PLAIN, 0);
    let mut rereads = Rereads::new(scan);
    for separator in memchr::memchr3_iter(b'=', b':', b'>', scan.bytes) {
        if separator < done {
            continue;
        }
        let Some(mut pair) = read(scan, separator) else { continue };
        if separator < named.1 && has(&["value", "content"], pair.key) {
            pair.verdict = std::mem::replace(&mut named, (KeyVerdict::PLAIN, 0)).0;
        } else if is_quote(scan.byte(pair.value)) && (pair.key == "type" || has(NAMING_MEMBERS, pair.key)) {
            let end = scan.run_within(pair.value + 1, MAX_KEY, is_key);
            let verdict = scan.judge.verdict(scan.slice(pair.value + 1, end));
            if verdict.kind == Kind::Secret && is_quote(scan.byte(end)) {
                named = (verdict, scan.run_within(end, 2 * MAX_KEY, |byte| byte != b'>' && byte != b'}'));
                continue;
            }
        }
        if pair.verdict.kind == Kind::Plain {
            if is_a_name(scan, &pair) {
                pair.verdict = KeyVerdict::of(Kind::Personal);
            } else if pair.syntax == Syntax::Query && has(TICKET_PARAMETERS, pair.key) {
                pair.verdict = KeyVerdict::of(Kind::Doubtful);
            } else {
                mask_if_personal(scan, &pair);
            }
        }
        if !matches!(pair.verdict.kind, Kind::Plain | Kind::Headers) {
            let found = scan.spans.len();
            let end = value::mask(scan, &pair);
            // A spared value may hold pairs of its own: `state=/next?token=…`.
            if scan.spans.len() > found || !rereads.allow(end.saturating_sub(pair.value)) {
                done = end;
            }
        }
    }
}

/// Holds the search to linear time on `key:key:key:…`, where each value is all the rest.
struct Rereads(usize);

impl Rereads {
    fn new(scan: &Scan<'_>) -> Self {
        Self(scan.bytes.len() + 4096)
    }

    fn allow(&mut self, length: usize) -> bool {
        length <= SHORT || self.0.checked_sub(length).map(|left| self.0 = left).is_some()
    }
}

/// The pair around a separator, if there is a key before it.
fn read<'s>(scan: &Scan<'s>, separator: usize) -> Option<Pair<'s>> {
    let (sign, next) = (scan.byte(separator), scan.byte(separator + 1));
    if (sign == b':' && scan.rest(separator).starts_with(b"://")) || (sign == next && sign != b'>') {
        return None;
    }
    let spaced = scan.run_back(separator, 2, |byte| byte == b' ');
    let is_quoted = is_quote(scan.before(spaced));
    let end = spaced - usize::from(is_quoted);
    let mut start = scan.run_back(end, MAX_KEY, |byte| is_key(byte) || (is_quoted && byte == b' '));
    while !scan.text.is_char_boundary(start) {
        start += 1;
    }
    let key = scan.slice(start, end);
    // In `https://token:…@` and `http://auth:8080`, the word is a user or a host.
    if key.len() < 2 || (sign == b':' && scan.bytes[..start].ends_with(b"//")) {
        return None;
    }
    let syntax = match (sign, scan.before(start)) {
        (b'>', b'<') => Syntax::Element,
        (b'>', _) => return None,
        _ if is_quoted => Syntax::Json,
        (b':', _) => Syntax::Label,
        (_, b'?' | b'&' | b'#') => Syntax::Query,
        (_, b';') if scan.bytes[..start].ends_with(b"&amp;") => Syntax::Query,
        _ => Syntax::Setting,
    };
    let after = separator + 1 + usize::from(sign == b'=' && next == b'>');
    // `token= next` has no value, but `token = next` has.
    let is_tight = matches!(syntax, Syntax::Query | Syntax::Setting) && spaced == separator;
    let value = match syntax {
        _ if is_tight => after,
        Syntax::Json => scan.run(after, |byte| byte.is_ascii_whitespace()),
        _ => scan.run(after, |byte| byte == b' ' || byte == b'\t'),
    };
    let verdict =
        if syntax == Syntax::Label { scan.verdict_in_prose(start, end) } else { scan.judge.verdict(key) };
    Some(Pair { key, verdict, syntax, value })
}

/// Masks a value that is wholly a phone number, or what its key hints at: `"to":"+14155550123"`, `?lat=52.52`.
fn mask_if_personal(scan: &mut Scan<'_>, pair: &Pair<'_>) {
    let quote = scan.byte(pair.value);
    let start = pair.value + usize::from(is_quote(quote));
    if pair.syntax == Syntax::Label || (pair.verdict.hint == Hint::None && scan.byte(start) != b'+') {
        return;
    }
    let end = if is_quote(quote) {
        scan.run_within(start, 2 * MAX_KEY, |byte| byte != quote)
    } else {
        let in_list = pair.syntax == Syntax::Json;
        scan.run_within(start, 2 * MAX_KEY, |byte| {
            is_unquoted(byte) && !b"&#;}]".contains(&byte) && !(in_list && byte == b',')
        })
    };
    let text = scan.slice(start, end);
    if looks::like_a_phone_number(text) || by_hint_in_text(pair.verdict, text) == Some(true) {
        scan.mask(start, end);
    }
}

/// `name` is too common in text to mask every time, but a person's begins with a capital.
fn is_a_name(scan: &Scan<'_>, pair: &Pair<'_>) -> bool {
    let first = pair.value + usize::from(is_quote(scan.byte(pair.value)));
    pair.key == "name"
        && matches!(pair.syntax, Syntax::Query | Syntax::Json)
        && scan.byte(first).is_ascii_uppercase()
}
