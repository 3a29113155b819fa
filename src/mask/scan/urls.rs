//! The secrets in a URL before its query: the password, and the path of a webhook or a one-time link.

use std::sync::LazyLock;

use super::text::{Scan, Span, is_token, is_unquoted};
use crate::mask::looks;
use crate::mask::rules::values::{SECRET_SEGMENTS, WEBHOOKS, Webhook};
use crate::mask::trie::Trie;

/// The webhooks' domains, spelled backwards.
static DOMAINS: LazyLock<Trie<&Webhook>> = LazyLock::new(|| {
    let mut trie = Trie::new();
    for webhook in WEBHOOKS {
        for domain in webhook.domains.split_whitespace() {
            trie.insert(domain.bytes().rev(), webhook);
        }
    }
    trie
});

pub fn find(scan: &mut Scan<'_>) {
    let may_have_login = memchr::memchr(b'@', scan.bytes).is_some();
    let mut done = 0;
    for slash in memchr::memchr_iter(b'/', scan.bytes) {
        if slash < done {
            continue;
        }
        if scan.before(slash) == b':' && scan.byte(slash + 1) == b'/' {
            let at = if may_have_login { login(scan, slash + 2) } else { None };
            done = at.unwrap_or(slash + 2);
        } else if let Some((start, end)) = webhook(scan, slash).or_else(|| link(scan, slash)) {
            scan.mask(start, end);
            done = end;
        }
    }
}

/// The values in a link's query and fragment.
pub fn parameters(link: &str) -> Vec<Span> {
    let Some(mut at) = link.find(['?', '#']) else { return Vec::new() };
    let parameters = link[at + 1..].split(['&', '#']);
    let value = |parameter: &str| {
        // Without a name before it, all of it is the value: `?I+am+ill`.
        let start = at + 1 + parameter.find('=').map_or(0, |sign| sign + 1);
        at += 1 + parameter.len();
        Span { start, end: at, is_address: false }
    };
    parameters.map(value).filter(|span| span.start < span.end).collect()
}

/// Masks the password in `user:password@`, and returns where the `@` is.
fn login(scan: &mut Scan<'_>, start: usize) -> Option<usize> {
    let in_url = |byte| is_unquoted(byte) || byte == b'\'';
    let end = scan.run(start, |byte| in_url(byte) && !matches!(byte, b'/' | b'?' | b'#'));
    let authority = &scan.bytes[start..end];
    let colon = authority.iter().position(|&byte| byte == b':').map(|colon| start + colon);
    let has_port = |colon: usize| {
        let after = scan.run(colon + 1, |byte| byte.is_ascii_digit());
        after > colon + 1 && (after == end || b",;&)\\".contains(&scan.byte(after)))
    };
    let at = match (authority.iter().rposition(|&byte| byte == b'@'), colon) {
        // In `https://example.com,ada@example.com` the URL has ended.
        (Some(at), _)
            if authority[..colon.map_or(at, |colon| at.min(colon - start))]
                .iter()
                .any(|byte| b",;&|".contains(byte)) =>
        {
            return None;
        }
        (Some(at), _) => start + at,
        // Not a port, so a password with a `/`, `?` or `#` that should have been escaped.
        (None, Some(colon)) if !has_port(colon) && scan.byte(start) != b'[' => {
            let mut rest = (end..scan.bytes.len())
                .take_while(|&at| in_url(scan.byte(at)) && !scan.rest(at - 1).starts_with(b"://"));
            rest.find(|&at| scan.byte(at) == b'@')?
        }
        _ => return None,
    };
    let user_end = colon.filter(|&colon| colon < at).unwrap_or(at);
    let password = scan.slice(user_end + 1, at);
    if !looks::like_a_placeholder(password) {
        scan.mask(user_end + 1, at);
    }
    // Some services take a key in the place of the user.
    let user = scan.slice(start, user_end);
    if user.len() >= 16 && looks::random(user) && (password.len() <= 1 || password == "x-oauth-basic") {
        scan.mask(start, user_end);
    }
    scan.logins.push(at);
    Some(at)
}

/// The secret part of the path at `slash`, if the host before it is a known one.
fn webhook(scan: &Scan<'_>, slash: usize) -> Option<(usize, usize)> {
    let host_end = if scan.bytes[..slash].ends_with(b":443") { slash - 4 } else { slash };
    let backwards = scan.bytes[..host_end].iter().rev().map(u8::to_ascii_lowercase);
    let (_, webhook) =
        DOMAINS.prefixes(backwards).find(|&(length, _)| !is_token(scan.before(host_end - length)))?;
    let host = &scan.bytes[scan.run_back(host_end, 253, |byte| is_token(byte) || byte == b'.')..];
    host.get(..webhook.host.len()).filter(|head| head.eq_ignore_ascii_case(webhook.host.as_bytes()))?;
    let start = webhook.paths.split(' ').find_map(|path| after_path(scan, slash, path))?;
    let end = scan.run(start, |byte| {
        is_token(byte) || b".~%@:=+".contains(&byte) || (byte == b'/' && !webhook.one_segment)
    });
    let end = scan.trim_end(start, end);
    (start < end).then_some((start, end))
}

fn after_path(scan: &Scan<'_>, from: usize, path: &str) -> Option<usize> {
    path.bytes().try_fold(from, |at, expected| match expected {
        b'*' => Some(scan.run_within(at, 128, |byte| is_unquoted(byte) && byte != b'/')),
        _ => scan.byte(at).eq_ignore_ascii_case(&expected).then_some(at + 1),
    })
}

/// The token in `/reset-password/…`.
fn link(scan: &Scan<'_>, slash: usize) -> Option<(usize, usize)> {
    let names = |name: &&str| {
        scan.bytes[..slash].ends_with(name.as_bytes()) && scan.before(slash - name.len()) == b'/'
    };
    let end = SECRET_SEGMENTS.iter().any(names).then(|| scan.run(slash + 1, is_token))?;
    (end - slash > 16 && looks::random(scan.slice(slash + 1, end))).then_some((slash + 1, end))
}
