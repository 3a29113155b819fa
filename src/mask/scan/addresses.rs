//! E-mail addresses, in any script. The search spreads out from each `@` and stops at the next.

use super::text::{Scan, Span, is_token, is_unquoted};
use crate::mask::looks;
use crate::mask::rules::has;
use crate::mask::rules::values::FILE_ENDINGS;

pub fn find(scan: &mut Scan<'_>) {
    let mut logins = std::mem::take(&mut scan.logins).into_iter().peekable();
    for at in memchr::memchr_iter(b'@', scan.bytes) {
        if logins.next_if_eq(&at).is_some() {
            continue;
        }
        if let Some(password) = login_without_scheme(scan, at) {
            scan.mask(password, at);
        } else if let Some(length) = domain(&scan.text[at + 1..]) {
            let (start, end) = (local_part(scan, at), at + 1 + length);
            let is_repository = scan.slice(start, at) == "git" && scan.byte(end) == b':';
            if start < at && !is_repository {
                scan.spans.push(Span { start, end, is_address: true });
            }
        }
    }
}

/// Whether an id is, as a whole, what someone typed for an address. Looser than the search in text:
/// a failed sign-in may have no valid domain, and here nothing else can be meant.
#[inline]
pub fn is_typed_address(id: &str) -> bool {
    let Some(at) = memchr::memrchr(b'@', id.as_bytes()) else { return false };
    let (local, host) = (&id[..at], &id[at + 1..]);
    let is_bare_host = || host.starts_with(char::is_alphabetic) && !host.contains('.');
    !local.is_empty()
        && !id.contains(|c: char| c.is_whitespace() || ":<>;/".contains(c))
        && (domain(host) == Some(host.len()) || is_bare_host())
}

fn local_part(scan: &Scan<'_>, at: usize) -> usize {
    if scan.before(at) == b'"' {
        let inside = scan.run_back(at - 1, 64, |byte| byte != b'"' && byte != b'@');
        let is_quoted = scan.before(inside) == b'"' && scan.byte(inside).is_ascii_alphanumeric();
        return if is_quoted { inside - 1 } else { at };
    }
    let before = &scan.text[..at];
    // Where words have no spaces between them, a change of script is the only sign of where one starts.
    let unspaced = before.ends_with(is_unspaced);
    let belongs = |c: char| (is_letter(c) || "._+-'%".contains(c)) && (unspaced || !is_unspaced(c));
    let local = &before[before.trim_end_matches(belongs).len()..];
    let local =
        local.rsplit_once("..").map_or(local, |(_, after)| if after.is_empty() { local } else { after });
    at - local.trim_start_matches(['.', '\'', '-', '+', '%']).len()
}

/// The length of the domain that `text` starts with.
fn domain(text: &str) -> Option<usize> {
    if text.starts_with('[') {
        let end = text.bytes().take(48).position(|byte| byte == b']')?;
        let literal = text[1..end].trim_start_matches("IPv6:");
        return literal.parse::<std::net::IpAddr>().ok().map(|_| end + 1);
    }
    let mut found = None;
    let mut start = 0;
    loop {
        let rest = &text[start..];
        let unspaced = rest.starts_with(is_unspaced);
        if unspaced && found.is_some() && text[..start - 1].ends_with(|c| !is_unspaced(c)) {
            break;
        }
        let length = rest.find(|c| !((is_letter(c) || c == '-') && (unspaced || !is_unspaced(c))));
        let label = &rest[..length.unwrap_or(rest.len())];
        let letters = label.find(|c: char| c.is_ascii_digit() || c == '-').unwrap_or(label.len());
        let top = if label.starts_with("xn--") { label } else { &label[..letters] };
        // After `.com` may come a dash and more words, but not a digit: that is `.mp4`.
        if (start > 0 || label == "localhost")
            && top.len() >= 2
            && !has(FILE_ENDINGS, top)
            && !label[top.len()..].starts_with(|c: char| c.is_ascii_digit())
        {
            found = Some((start, top));
        }
        if label.is_empty() || !rest[label.len()..].starts_with('.') {
            break;
        }
        start += label.len() + 1;
    }
    let (start, top) = found?;
    let mut labels = text.trim_start_matches('v').split('.');
    let is_version =
        labels.next().is_some_and(looks::like_a_number) && labels.next().is_some_and(looks::like_a_number);
    let is_density = matches!(text.as_bytes(), [b'1'..=b'4', b'x', b'.', ..])
        && text[start + top.len()..].starts_with('.');
    (!is_version && !is_density).then_some(start + top.len())
}

/// Where the password starts in `user:password@tcp(host)` or `user:password@host:5432`.
fn login_without_scheme(scan: &Scan<'_>, at: usize) -> Option<usize> {
    let host_end = scan.run(at + 1, |byte| is_token(byte) || byte == b'.');
    let port_end = scan.run_within(host_end + 1, 5, |byte| byte.is_ascii_digit());
    let has_port = scan.byte(host_end) == b':' && port_end > host_end + 2 && !is_token(scan.byte(port_end));
    if !has_port && !scan.rest(at + 1).starts_with(b"tcp(") {
        return None;
    }
    let start = scan.run_back(at, usize::MAX, |byte| is_unquoted(byte) && byte != b':' && byte != b'@');
    (scan.before(start) == b':' && is_token(scan.before(start - 1))).then_some(start)
}

fn is_letter(c: char) -> bool {
    // With the combining marks that Latin, Indic and Thai letters need.
    c.is_alphanumeric() || matches!(c, '\u{300}'..='\u{36f}' | '\u{900}'..='\u{963}' | '\u{970}'..='\u{e4e}')
}

/// Thai, Lao, Burmese, Khmer, Chinese, Japanese, and Korean, which joins particles to a word.
fn is_unspaced(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{11ff}' | '\u{1780}'..='\u{17ff}' | '\u{2e80}'..='\u{d7ff}'
        | '\u{f900}'..='\u{faff}' | '\u{ff66}'..='\u{ff9f}' | '\u{20000}'..='\u{3ffff}')
}
