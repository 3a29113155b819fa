//! Secrets announced by the word before them: `Bearer …`, "the password is …", `curl -u …`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::text::{Scan, is_token, is_unquoted};
use crate::mask::looks;
use crate::mask::rules::has;
use crate::mask::rules::values::{LINKS, REMARKS};
use crate::mask::words::Kind;

type Found = Option<(usize, usize)>;

pub fn bearer(scan: &Scan<'_>, word: usize, after: usize) -> Found {
    let (start, end) = credential(scan, after)?;
    let token = scan.slice(start, end);
    let is_secret = if looks::like_words(token) {
        // A header's value and nothing else, or too long for "bearer of bad news".
        let is_all = word == 0 && end == scan.bytes.len() && !token.starts_with(char::is_uppercase);
        let is_long = if scan.byte(word) == b'B' && token.starts_with(char::is_lowercase) {
            token.len() >= 12
        } else {
            token.len() >= 16 && !token.contains('-')
        };
        (is_all || is_long) && !has(REMARKS, token) && !looks::like_a_placeholder(token)
    } else {
        token.len() >= 5 || (word == 0 && end == scan.bytes.len())
    };
    is_secret.then_some((start, end))
}

/// "Basic" is also a plan's name, so what follows must be `user:password` in base64.
pub fn basic(scan: &Scan<'_>, after: usize) -> Found {
    let (start, end) = credential(scan, after)?;
    let token = scan.slice(start, end);
    let login = STANDARD_NO_PAD
        .decode(token.trim_end_matches('='))
        .ok()
        .and_then(|bytes| String::from_utf8(bytes).ok());
    let is_login = login
        .is_some_and(|login| login.len() >= 3 && login.contains(':') && !login.contains(char::is_control));
    (is_login || (token.len() >= 16 && looks::random(token))).then_some((start, end))
}

/// The value in "the password is …" or `--token …`, given where the noun starts and ends.
pub fn after_noun(scan: &Scan<'_>, noun: usize, after: usize) -> Found {
    if scan.byte(after) != b' ' {
        return None;
    }
    let mut start = after + 1;
    for _ in 0..3 {
        let end = scan.run_within(start, 9, |byte| byte.is_ascii_lowercase());
        let next = end + usize::from(scan.byte(end) == b':');
        if scan.byte(next) != b' ' || !has(LINKS, scan.slice(start, end)) {
            break;
        }
        start = next + 1;
    }
    let is_linked = start > after + 1;
    let is_quoted = b"\"'`".contains(&scan.byte(start));
    start += usize::from(is_quoted);
    let end = scan.trim_end(start, scan.run(start, |byte| is_unquoted(byte) && byte.is_ascii()));
    let value = scan.slice(start, end);
    let name = scan.run_back(noun, 32, is_token);
    let is_option = scan.rest(name).starts_with(b"--") && !value.starts_with('-');
    let noun = scan.slice(noun, after);
    let is_password = has(&["password", "passphrase", "passcode", "pwd", "pw"], noun);
    let is_stated = is_option || (is_quoted && (is_linked || is_password));
    if !is_stated && looks::like_words(value.trim_end_matches(['?', '!'])) {
        return None;
    }

    let is_yours = scan.slice(name.saturating_sub(5), after).eq_ignore_ascii_case("your code");
    let kind = if is_yours { Kind::Secret } else { scan.verdict_in_prose(name, after).kind };
    let is_secret = match kind {
        Kind::Secret if is_stated => !looks::like_a_placeholder(value) && !has(REMARKS, value),
        Kind::Secret if looks::like_a_number(value) => {
            let is_short_code = is_linked || has(&["pin", "otp", "code", "passcode"], noun);
            value.len() >= 6
                || (value.len() >= 4 && is_short_code)
                || (value.len() >= 3 && has(&["cvv", "cvc"], noun))
        }
        Kind::Secret if is_linked || is_password => {
            // "A password 8-64 characters long".
            let is_measure =
                value.starts_with(|c: char| c.is_ascii_digit()) && value.contains('-') && is_password;
            looks::like_a_secret(value) && !is_measure && !value.starts_with('(')
        }
        Kind::Secret => value.len() >= 10 && looks::random(value),
        Kind::Suspect => !has(&["code"], noun) && value.len() >= 20 && looks::random(value),
        _ => false,
    };
    is_secret.then_some((start, end))
}

/// The value in `["authorization", "…"]`, given where the name starts.
pub fn tuple(scan: &Scan<'_>, name: usize) -> Found {
    let quote = scan.before(name);
    let name_end = scan.run_within(name, 64, is_token);
    let start = scan.run_within(name_end + 2, 1, |byte| byte == b' ') + 1;
    let is_pair = scan.rest(name_end).starts_with(&[quote, b',']) && scan.before(start) == quote;
    let is_secret = is_pair && scan.judge.verdict(scan.slice(name, name_end)).kind == Kind::Secret;
    let end = is_secret.then(|| scan.run(start, |byte| byte != quote))?;
    let value = scan.slice(start, end);
    (scan.byte(end + 1) == b']' && value.len() >= 6 && !looks::like_words(value)).then_some((start, end))
}

/// The password in `-u user:password`.
pub fn user_option(scan: &Scan<'_>, after: usize) -> Found {
    let user = after + usize::from(b"\"'".contains(&scan.byte(after)));
    let colon = scan.run(user, |byte| is_unquoted(byte) && byte != b':');
    let end = (scan.byte(colon) == b':').then(|| scan.run(colon + 1, is_unquoted))?;
    let password = scan.slice(colon + 1, end);
    // Docker's `-u 1000:1000` is a user and a group.
    let is_login = !password.starts_with("//") && !looks::like_a_number(scan.slice(user, colon));
    (is_login && !looks::like_a_placeholder(password)).then_some((colon + 1, end))
}

/// The word after a scheme. A form writes the space as `+`.
fn credential(scan: &Scan<'_>, after: usize) -> Found {
    let is_form = scan.byte(after) == b'+';
    let start = if is_form { after + 1 } else { scan.run(after, |byte| byte == b' ' || byte == b'\t') };
    if start == after {
        return None;
    }
    let start = start + usize::from(b"\"'".contains(&scan.byte(start)));
    let body =
        scan.run(start, |byte| is_token(byte) || b".~/|:".contains(&byte) || (byte == b'+' && !is_form));
    let end = scan.run(body, |byte| byte == b'=');
    // `Bearer realm="api"` is a challenge.
    let is_parameter = end == body + 1
        && scan.bytes[start..body].iter().all(|&byte| byte.is_ascii_lowercase() || byte == b'_')
        && (scan.byte(end) == b'"' || is_token(scan.byte(end)));
    let end = scan.trim_end(start, end);
    (start < end && !is_parameter).then_some((start, end))
}
