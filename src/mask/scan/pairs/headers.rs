//! The two headers whose values have parts worth keeping: cookies' names, and the scheme of a credential.

use super::pair::{Pair, is_key, unquoted_end};
use crate::mask::looks;
use crate::mask::rules::has;
use crate::mask::rules::values::{COOKIE_ATTRIBUTES, LONG_SCHEMES, REMARKS, SCHEMES};
use crate::mask::scan::text::{Scan, is_token, is_unquoted};

/// Masks the value of each cookie in a header, and returns the end of the last.
pub fn cookies(scan: &mut Scan<'_>, mut at: usize) -> usize {
    loop {
        let name_end = scan.run(at, is_key);
        let is_attribute = has(COOKIE_ATTRIBUTES, scan.slice(at, name_end));
        let mut end = name_end;
        if scan.byte(name_end) == b'=' {
            let is_quoted = scan.byte(name_end + 1) == b'"' && is_token(scan.byte(name_end + 2));
            let start = name_end + 1 + usize::from(is_quoted);
            end = scan.run(start, |byte| {
                (is_unquoted(byte) || (is_attribute && byte == b' ')) && byte != b';' && byte != b'\\'
            });
            if is_attribute {
                // Pairs that follow on the line are not this header's.
                end = end.min(scan.run(start, |byte| byte != b'=' && byte != b';'));
            } else {
                scan.mask(start, end);
            }
            end += usize::from(is_quoted && scan.byte(end) == b'"');
        }
        if scan.byte(end) != b';' {
            return if is_attribute { name_end + 1 } else { end };
        }
        at = scan.run(end + 1, |byte| byte == b' ');
    }
}

/// Masks what follows the scheme in `Authorization: Bearer …`, and returns its end.
pub fn credentials(scan: &mut Scan<'_>, pair: &Pair<'_>) -> Option<usize> {
    let scheme_end = scan.run_within(pair.value, 20, is_token);
    if scan.byte(scheme_end) != b' ' {
        return None;
    }
    let scheme = scan.slice(pair.value, scheme_end);
    let start = scan.run(scheme_end, |byte| byte == b' ');
    let is_header = pair.key.to_ascii_lowercase().ends_with("authorization");
    let end = if is_header && has(LONG_SCHEMES, scheme) {
        let closes = |at: usize| scan.byte(at) == b'\\' && b"rn".contains(&scan.byte(at + 1));
        (start..scan.bytes.len()).find(|&at| scan.byte(at) < b' ' || closes(at)).unwrap_or(scan.bytes.len())
    } else {
        let end = unquoted_end(scan, &Pair { value: start, ..*pair });
        let text = scan.slice(start, end);
        if !has(SCHEMES, scheme) {
            // A scheme of someone's own.
            (is_header && looks::like_words(scheme) && looks::like_a_secret(text)).then_some(end)?
        } else if has(REMARKS, text)
            || looks::like_a_placeholder(text)
            || (!is_header && looks::like_words(text))
        {
            return Some(end);
        } else {
            end
        }
    };
    scan.mask(start, end);
    Some(end)
}
