//! Links that are themselves the credential: whoever has an invoice's or a webhook's URL can use it.
//!
//! Any URL may hold a random id, so this is asked only where a key or a target type speaks of such a link.

use super::escapes::unescape;
use super::text::{Scan, Span, is_token, is_unquoted};
use crate::mask::looks;
use crate::mask::rules::has;
use crate::mask::rules::keys::Hint;
use crate::mask::rules::values::{FILE_ENDINGS, ID_ENDINGS, ID_SEGMENTS};
use crate::mask::verdict::Judge;
use crate::mask::words::Kind;

/// False for most strings, and for a URL that is only a host.
#[inline]
pub fn may_have_path(text: &str) -> bool {
    let Some(slash) = memchr::memchr(b'/', text.as_bytes()) else { return false };
    let host = text.as_bytes()[slash..].strip_prefix(b"//");
    host.is_none_or(|host| memchr::memchr3(b'/', b'?', b'#', host).is_some())
}

/// The long random parts of each URL, after its host.
pub fn link_tokens(text: &str, judge: &Judge) -> Vec<Span> {
    let mut scan = Scan::new(text, judge, false);
    let mut done = 0;
    for slash in memchr::memchr_iter(b'/', text.as_bytes()) {
        if slash < done {
            continue;
        }
        let head = scan.slice(scan.run_back(slash, slash - done, is_unquoted), slash);
        let path = if head.ends_with(':') && scan.byte(slash + 1) == b'/' {
            scan.run(slash + 2, |byte| is_unquoted(byte) && !matches!(byte, b'/' | b'?' | b'#'))
        } else {
            slash
        };
        done = scan.run(path, is_unquoted);
        // Base64 has slashes too, but no host before them.
        if path > slash || head.is_empty() || head.contains('.') {
            mask_parts(&mut scan, path, done);
        }
    }
    scan.spans
}

/// Goes through the segments of the path, and the names and values of the query and the fragment.
fn mask_parts(scan: &mut Scan<'_>, mut at: usize, end: usize) {
    let mut before = "";
    while at < end {
        let stop = scan.run(at, |byte| is_token(byte) || matches!(byte, b'.' | b'%' | b'+' | b'~' | 0x80..));
        let part = scan.slice(at, stop).trim_end_matches('.');
        let stem = match part.rsplit_once('.') {
            Some((stem, ending)) if has(FILE_ENDINGS, ending) => stem,
            _ => part,
        };
        let is_id_parameter = scan.before(at) == b'='
            && before.len() > 2
            && ID_ENDINGS.iter().any(|ending| before.ends_with(ending));
        if looks::like_a_token(&unescape(stem)) && !is_id_parameter && !is_id(scan.judge, stem, before) {
            scan.mask(at, at + stem.len());
        }
        (before, at) = (part, stop + 1);
    }
}

/// Whether a random part only names something, given the part before it.
fn is_id(judge: &Judge, part: &str, before: &str) -> bool {
    if looks::like_a_cuid(part) || looks::like_a_twilio_id(part) || has(ID_SEGMENTS, before) {
        return true;
    }
    let follows_link = judge.verdict(before).hint == Hint::Link;
    let follows_plural = before.len() > 3 && before.ends_with('s');
    if has_type_prefix(judge, part) {
        // `/invoices/in_…`, but not `/invite/inv_…`.
        return follows_plural || !follows_link;
    }
    // `/orders/<uuid>`, but not `/hooks/<uuid>`.
    let has_one_case = !part.contains(char::is_uppercase) || !part.contains(char::is_lowercase);
    follows_plural && !follows_link && (looks::like_a_uuid(part) || (has_one_case && part.len() <= 26))
}

/// As in `cus_…`. Stripe begins the secret part of a link with `live_` or `test_`.
fn has_type_prefix(judge: &Judge, part: &str) -> bool {
    part.split_once('_').is_some_and(|(prefix, id)| {
        (2..=8).contains(&prefix.len())
            && prefix.bytes().all(|byte| byte.is_ascii_lowercase())
            && id.len() <= 32
            && id.bytes().all(|byte| byte.is_ascii_alphanumeric())
            && !matches!(prefix, "live" | "test")
            && judge.verdict(prefix).kind == Kind::Plain
    })
}
