//! Writes JSON: in the canonical form that is hashed (RFC 8785), and in the form that goes on a line.

use std::cmp::Ordering;

use super::value::{MAX_EXACT, Member, OMITTED, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// RFC 8785: keys sorted, and only what JSON requires escaped.
    Canonical,
    /// As `Canonical`, for a value that is known to need no escape, which saves looking.
    Verbatim,
    /// Keys as they come. Nothing that a terminal or a line splitter would act on is left raw.
    Line,
    /// As `Line`, with everything outside ASCII escaped.
    Ascii,
}

/// Appends `value`. In the canonical style, returns false if some object repeats a key.
pub fn write(out: &mut Vec<u8>, value: &Value<'_>, style: Style) -> bool {
    let mut unique = true;
    match value {
        Value::Null => out.extend_from_slice(b"null"),
        Value::Bool(true) => out.extend_from_slice(b"true"),
        Value::Bool(false) => out.extend_from_slice(b"false"),
        Value::Number(number) => write_number(out, *number),
        Value::String(text) => write_string(out, text, style),
        Value::Omitted => write_string(out, OMITTED, style),
        Value::Array(items) => {
            out.push(b'[');
            for (index, item) in items.iter().enumerate() {
                if index > 0 {
                    out.push(b',');
                }
                unique &= write(out, item, style);
            }
            out.push(b']');
        }
        Value::Object(members) => {
            let ascending = |a: &Member<'_>, b: &Member<'_>| key_order(&a.0, &b.0).is_lt();
            if matches!(style, Style::Line | Style::Ascii) || members.is_sorted_by(ascending) {
                return write_members(out, members.iter(), style);
            }
            let mut sorted: Vec<_> = members.iter().collect();
            sorted.sort_unstable_by(|a, b| key_order(&a.0, &b.0));
            unique = sorted.windows(2).all(|pair| pair[0].0 != pair[1].0);
            unique &= write_members(out, sorted.into_iter(), style);
        }
    }
    unique
}

/// As JavaScript prints it, which is also RFC 8785's rule.
#[expect(clippy::cast_possible_truncation, clippy::cast_precision_loss, clippy::float_cmp, reason = "exact")]
pub fn write_number(out: &mut Vec<u8>, number: f64) {
    let whole = number as i64;
    if whole as f64 == number && number.abs() <= MAX_EXACT {
        write_integer(out, whole);
    } else {
        out.extend_from_slice(ryu_js::Buffer::new().format(number).as_bytes());
    }
}

pub fn write_integer(out: &mut Vec<u8>, number: impl itoa::Integer) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

#[inline]
pub fn write_string(out: &mut Vec<u8>, text: &str, style: Style) {
    out.reserve(text.len() + 2);
    out.push(b'"');
    if style == Style::Verbatim || is_plain(text.as_bytes()) {
        out.extend_from_slice(text.as_bytes());
    } else {
        write_escaped(out, text, style);
    }
    out.push(b'"');
}

/// The bytes that `text` takes in the ASCII style, quotes included.
pub fn ascii_len(text: &str) -> usize {
    if is_plain(text.as_bytes()) {
        return text.len() + 2;
    }
    let len = |c: char| match c {
        _ if short_escape(c).is_some() => 2,
        ' '..='~' => 1,
        _ => 6 * c.len_utf16(),
    };
    text.chars().map(len).sum::<usize>() + 2
}

/// RFC 8785 sorts by UTF-16 code units. That is the order of the UTF-8 bytes, except that U+E000 to
/// U+FFFF (lead bytes EE and EF) come after the characters that UTF-16 writes as surrogate pairs.
pub fn key_order(a: &str, b: &str) -> Ordering {
    let rank = |byte: u8| if matches!(byte, 0xee | 0xef) { byte + 0x10 } else { byte };
    match a.bytes().zip(b.bytes()).find(|(x, y)| x != y) {
        Some((x, y)) => rank(x).cmp(&rank(y)),
        None => a.len().cmp(&b.len()),
    }
}

fn write_members<'m, 'a: 'm>(
    out: &mut Vec<u8>,
    members: impl Iterator<Item = &'m Member<'a>>,
    style: Style,
) -> bool {
    let mut unique = true;
    out.push(b'{');
    for (index, (key, value)) in members.enumerate() {
        if index > 0 {
            out.push(b',');
        }
        write_string(out, key, style);
        out.push(b':');
        unique &= write(out, value, style);
    }
    out.push(b'}');
    unique
}

/// Whether all is printable ASCII with no quote or backslash. Looks at eight bytes at a time.
#[inline]
fn is_plain(bytes: &[u8]) -> bool {
    const ONES: u64 = u64::MAX / 255;
    // The high bit of a byte ends up set if any byte is one of those sought.
    let special = |word: &[u8; 8]| {
        let word = u64::from_le_bytes(*word);
        let equals = |byte: u8| (word ^ (ONES * u64::from(byte))).wrapping_sub(ONES);
        word | word.wrapping_add(ONES) | word.wrapping_sub(ONES * 0x20) | equals(b'"') | equals(b'\\')
    };
    let is_clear = |word: &[u8; 8]| special(word) & (ONES << 7) == 0;
    match *bytes {
        [] => true,
        [a] | [a, _] | [a, _, _] => {
            is_clear(&[a, bytes[bytes.len() / 2], bytes[bytes.len() - 1], a, a, a, a, a])
        }
        [a, b, c, d, ..] if bytes.len() < 8 => {
            bytes.last_chunk().is_some_and(|&[e, f, g, h]| is_clear(&[a, b, c, d, e, f, g, h]))
        }
        _ => bytes.last_chunk().is_some_and(is_clear) && bytes.as_chunks().0.iter().all(is_clear),
    }
}

fn write_escaped(out: &mut Vec<u8>, text: &str, style: Style) {
    let mut copied = 0;
    for (at, c) in text.char_indices() {
        let raw = match c {
            '"' | '\\' | '\0'..='\x1f' => false,
            ' '..='~' => true,
            '\x7f'..='\u{9f}' | '\u{2028}' | '\u{2029}' => style == Style::Canonical,
            _ => style != Style::Ascii,
        };
        if raw {
            continue;
        }
        out.extend_from_slice(&text.as_bytes()[copied..at]);
        copied = at + c.len_utf8();
        if let Some(letter) = short_escape(c) {
            out.extend_from_slice(&[b'\\', letter]);
            continue;
        }
        for unit in c.encode_utf16(&mut [0; 2]) {
            let digit = |shift: u16| b"0123456789abcdef"[usize::from(*unit >> shift & 15)];
            out.extend_from_slice(&[b'\\', b'u', digit(12), digit(8), digit(4), digit(0)]);
        }
    }
    out.extend_from_slice(&text.as_bytes()[copied..]);
}

fn short_escape(c: char) -> Option<u8> {
    Some(match c {
        '"' => b'"',
        '\\' => b'\\',
        '\x08' => b'b',
        '\x0c' => b'f',
        '\n' => b'n',
        '\r' => b'r',
        '\t' => b't',
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::parse::parse;

    fn written(json: &str, style: Style) -> (String, bool) {
        let mut out = Vec::new();
        let unique = write(&mut out, &parse(json).unwrap(), style);
        (String::from_utf8(out).unwrap(), unique)
    }

    #[test]
    fn canonical_keys_sort_as_utf16() {
        let (text, unique) = written(r#"{"\uff5e":1,"😀":2.50,"b":-0,"a":1E21}"#, Style::Canonical);
        assert_eq!(text, "{\"a\":1e+21,\"b\":0,\"😀\":2.5,\"\u{ff5e}\":1}");
        assert!(unique);
    }

    #[test]
    fn a_repeated_key_is_noticed_at_any_depth() {
        assert!(!written(r#"[{"x":{"a":1,"\u0061":1}}]"#, Style::Canonical).1);
    }

    #[test]
    fn every_character_is_escaped_at_every_position() {
        for c in ('\0'..='\u{a1}').chain(['\u{2028}', '\u{2029}', '😀']) {
            for at in 0..18 {
                let text = format!("{}{c}{}", "x".repeat(at), "y".repeat(at % 5));
                for style in [Style::Line, Style::Ascii] {
                    let mut out = Vec::new();
                    write_string(&mut out, &text, style);
                    let out = String::from_utf8(out).unwrap();
                    assert_eq!(serde_json::from_str::<String>(&out).unwrap(), text);
                    assert!(!out.contains(|c: char| c.is_control() || c == '\u{2028}' || c == '\u{2029}'));
                    assert!(style == Style::Line || (out.is_ascii() && out.len() == ascii_len(&text)));
                }
            }
        }
    }

    /// RFC 8785's public test files are not ours to ship: point `JCS_TESTDATA` at a copy of them.
    #[test]
    #[ignore = "needs JCS_TESTDATA"]
    fn matches_the_public_test_files() {
        let root = std::path::PathBuf::from(std::env::var_os("JCS_TESTDATA").unwrap());
        let inputs: Vec<_> = std::fs::read_dir(root.join("input")).unwrap().map(Result::unwrap).collect();
        assert!(!inputs.is_empty());
        for input in inputs {
            let expected = std::fs::read_to_string(root.join("output").join(input.file_name())).unwrap();
            assert_eq!(
                written(&std::fs::read_to_string(input.path()).unwrap(), Style::Canonical).0,
                expected
            );
        }
    }
}
