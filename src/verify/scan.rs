//! Finds where JSON values end, without building them.
//!
//! Other programs' JSON need only be well bracketed, so this is laxer than `format::parse`, which is what
//! entries must pass. It also says where damaged JSON stops making sense.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr3};

pub const MAX_DEPTH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Broken {
    /// The first byte that does not fit, or the length of the text if it only ends too soon.
    pub at: usize,
    /// Where the damaged value ends, and something that broke in on it may start.
    pub resume: usize,
}

/// A member of an object, or an element of an array, whose key is then empty.
pub struct Member<'a> {
    pub key: Cow<'a, str>,
    pub value: &'a str,
    /// Where `value` starts in the container.
    pub at: usize,
    /// False for the last member of a damaged container, which may be cut short or run into other text.
    pub sound: bool,
}

/// The end of the value at `start`.
pub fn value(text: &[u8], start: usize) -> Result<usize, Broken> {
    let mut scanner = Scanner { text, closed: 0..0 };
    scanner.value(start, 0).map_err(|at| {
        let Range { start: object, end } = scanner.closed;
        let resume = if end > 0 && skip_space(text, end) == at {
            // Another object interrupted where a value was due, and was read as that value.
            object
        } else if at > start + 2 && at < text.len() && text[..at].ends_with(b"{\"") {
            // Another object interrupted a string, and its first quote closed that string.
            at - 2
        } else {
            at
        };
        Broken { at, resume }
    })
}

/// The members of the object or array that is `text`. It may lack its end.
pub fn members(text: &str) -> impl Iterator<Item = Member<'_>> {
    let bytes = text.as_bytes();
    let keyed = text.starts_with('{');
    let mut next = (!text.is_empty()).then_some(1);
    std::iter::from_fn(move || {
        let mut at = skip_space(bytes, next.take()?);
        let mut key = Cow::Borrowed("");
        if keyed {
            let (key_end, value) = key_at(bytes, at).ok()?;
            key = unquote(&text[at..key_end]);
            at = value;
        }
        let end = match value(bytes, at) {
            Ok(end) => end,
            Err(broken) if broken.at == bytes.len() && at < bytes.len() => bytes.len(),
            Err(_) => return None,
        };
        let after = skip_space(bytes, end);
        next = (bytes.get(after) == Some(&b',')).then_some(after + 1);
        Some(Member { key, value: &text[at..end], at, sound: after < bytes.len() })
    })
}

/// The text of a JSON string, or of as much of one as there is. A bad escape becomes U+FFFD.
pub fn unquote(string: &str) -> Cow<'_, str> {
    let mut rest = string.strip_prefix('"').unwrap_or(string);
    if memchr(b'\\', rest.as_bytes()).is_none() {
        return Cow::Borrowed(rest.strip_suffix('"').unwrap_or(rest));
    }
    let mut text = String::with_capacity(rest.len());
    while let Some((plain, escape)) = rest.split_once('\\') {
        text.push_str(plain);
        let mut chars = escape.chars();
        let letter = chars.next();
        rest = chars.as_str();
        text.extend(match letter {
            Some('b') => Some('\x08'),
            Some('f') => Some('\x0c'),
            Some('n') => Some('\n'),
            Some('r') => Some('\r'),
            Some('t') => Some('\t'),
            Some('u') => Some(unicode(&mut rest).unwrap_or(char::REPLACEMENT_CHARACTER)),
            other => other,
        });
    }
    text.push_str(rest.strip_suffix('"').unwrap_or(rest));
    Cow::Owned(text)
}

/// From inside a string to just past its closing quote, or else to where it breaks.
pub fn string_end(text: &[u8], mut at: usize) -> Result<usize, usize> {
    loop {
        at += memchr3(b'"', b'\\', b'\n', &text[at..]).ok_or(text.len())?;
        match text[at..] {
            [b'"', ..] => return Ok(at + 1),
            [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' | b'u', ..] => at += 2,
            [b'\\', ..] => return Err(at + 1),
            _ => return Err(at),
        }
    }
}

pub fn skip_space(text: &[u8], mut at: usize) -> usize {
    while matches!(text.get(at), Some(b' ' | b'\t' | b'\n' | b'\r')) {
        at += 1;
    }
    at
}

struct Scanner<'a> {
    text: &'a [u8],
    /// The object that closed last.
    closed: Range<usize>,
}

impl Scanner<'_> {
    fn value(&mut self, at: usize, depth: usize) -> Result<usize, usize> {
        let rest = &self.text[at..];
        match rest.first().ok_or(at)? {
            b'"' => string_end(self.text, at + 1),
            b'{' | b'[' if depth < MAX_DEPTH => self.container(at, depth),
            b't' => word(rest, at, b"true"),
            b'f' => word(rest, at, b"false"),
            b'n' => word(rest, at, b"null"),
            b'-' | b'0'..=b'9' => {
                let numeric = |byte: &&u8| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E');
                Ok(at + rest.iter().take_while(numeric).count())
            }
            _ => Err(at),
        }
    }

    fn container(&mut self, start: usize, depth: usize) -> Result<usize, usize> {
        let text = self.text;
        let close = if text[start] == b'{' { b'}' } else { b']' };
        let mut at = skip_space(text, start + 1);
        let mut first = true;
        while text.get(at) != Some(&close) {
            if !std::mem::take(&mut first) {
                at = past(text, at, b',')?;
            }
            if close == b'}' {
                at = key_at(text, at)?.1;
            }
            at = skip_space(text, self.value(at, depth + 1)?);
        }
        if close == b'}' {
            self.closed = start..at + 1;
        }
        Ok(at + 1)
    }
}

/// Where the key at `at` ends, and where its value starts.
fn key_at(text: &[u8], at: usize) -> Result<(usize, usize), usize> {
    if text.get(at) != Some(&b'"') {
        return Err(at);
    }
    let end = string_end(text, at + 1)?;
    Ok((end, past(text, skip_space(text, end), b':')?))
}

fn past(text: &[u8], at: usize, byte: u8) -> Result<usize, usize> {
    if text.get(at) == Some(&byte) { Ok(skip_space(text, at + 1)) } else { Err(at) }
}

fn word(rest: &[u8], at: usize, word: &[u8]) -> Result<usize, usize> {
    let same = rest.iter().zip(word).take_while(|(a, b)| a == b).count();
    if same == word.len() { Ok(at + same) } else { Err(at + same) }
}

/// Reads what follows `\u`, and the second half if it is the first of a surrogate pair.
fn unicode(rest: &mut &str) -> Option<char> {
    let unit = |text: &str| u16::from_str_radix(text.get(..4)?, 16).ok();
    let first = unit(rest)?;
    *rest = &rest[4..];
    char::from_u32(first.into()).or_else(|| {
        let pair = char::decode_utf16([first, unit(rest.strip_prefix("\\u")?)?]).next()?.ok()?;
        *rest = &rest[6..];
        Some(pair)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn never_resumes_past_an_object_that_broke_in() {
        let torn = r#"{"a":[1,true,{"b":"c\"\u00e9"}],"d":null}"#;
        for cut in 1..torn.len() {
            let text = format!(r#"{}{{"level":"audit"}}"#, &torn[..cut]);
            let resume = value(text.as_bytes(), 0).unwrap_err().resume;
            assert!(resume == cut || value(text.as_bytes(), resume) == Ok(cut), "{text}");
        }
    }

    #[test]
    fn the_last_member_of_a_cut_object_is_not_sound() {
        let found: Vec<_> =
            members(r#"{"\u0061": [1] , "b":12"#).map(|m| (m.key, m.value, m.sound)).collect();
        assert_eq!(found, [("a".into(), "[1]", true), ("b".into(), "12", false)]);
    }

    #[test]
    fn unquotes_what_there_is() {
        assert_eq!(unquote(r#""\ud83d\ude00\ud83d\n\"""#), "😀\u{fffd}\n\"");
        assert_eq!(unquote(r#""cut\"#), "cut");
    }
}
