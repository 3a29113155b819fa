//! A key that has been found in a string, and where its value lies.

use crate::mask::scan::text::{Scan, is_token, is_unquoted};
use crate::mask::verdict::KeyVerdict;
use crate::mask::words::Kind;

pub const MAX_KEY: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    /// `?key=value`
    Query,
    /// `key=value`
    Setting,
    /// `"key": value`
    Json,
    /// `key: value`
    Label,
    /// `<key>value</key>`
    Element,
}

pub struct Pair<'s> {
    pub key: &'s str,
    pub verdict: KeyVerdict,
    pub syntax: Syntax,
    /// Where the value starts.
    pub value: usize,
}

pub fn unquoted_end(scan: &Scan<'_>, pair: &Pair<'_>) -> usize {
    let start = pair.value;
    if pair.verdict.kind == Kind::Personal && pair.syntax != Syntax::Query {
        // A phone or card number has spaces in it.
        let digits = scan.run_within(start, 32, |byte| byte.is_ascii_digit() || b" +-./()".contains(&byte));
        let end = scan.run_back(digits, digits - start, |byte| !byte.is_ascii_digit());
        if end - start >= 7 && !is_token(scan.byte(end)) && scan.byte(end) != b'@' {
            return end;
        }
    }
    if pair.syntax == Syntax::Setting && scan.byte(start.wrapping_sub(pair.key.len() + 2)) == b';' {
        // Between the semicolons of a connection string, a value may have spaces.
        let end = scan.run_within(start, MAX_KEY, |byte| byte >= b' ' && !b";=&\"".contains(&byte));
        if scan.byte(end) == b';' {
            return end;
        }
    }
    let another_follows = |at: usize| {
        let key_end = scan.run_within(at + 1, 32, |byte| is_key(byte) || byte == b' ');
        let is_flag_or_entity = scan.byte(at) != b',' && scan.byte(key_end) == b';';
        scan.byte(at + 1) <= b' '
            || b"=:".contains(&scan.byte(key_end))
            || is_flag_or_entity
            || is_quote(scan.byte(at + 1))
    };
    let ends_here = |at: usize| match scan.byte(at) {
        b'&' | b'#' if pair.syntax == Syntax::Query => true,
        b',' | b'}' | b']' if pair.syntax == Syntax::Json => true,
        b'&' | b';' | b',' => another_follows(at),
        b'?' if pair.syntax == Syntax::Setting => is_token(scan.byte(at + 1)) && another_follows(at),
        b'\\' => b"nrtu\"'\\".contains(&scan.byte(at + 1)),
        // Chinese and Japanese punctuation, which no space follows.
        0xe3 => scan.byte(at + 1) == 0x80,
        0xef => scan.byte(at + 1) == 0xbc,
        b'\'' => !scan.byte(at + 1).is_ascii_alphanumeric(),
        byte => !is_unquoted(byte),
    };
    let end = (start..scan.bytes.len()).find(|&at| ends_here(at)).unwrap_or(scan.bytes.len());
    scan.trim_end(start, end)
}

/// With the brackets of `user[password]`, and letters of any script.
#[inline]
pub fn is_key(byte: u8) -> bool {
    is_token(byte) || matches!(byte, b'.' | b'[' | b']' | 0x80..)
}

#[inline]
pub fn is_quote(byte: u8) -> bool {
    matches!(byte, b'"' | b'\'' | b'`')
}
