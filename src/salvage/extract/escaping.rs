//! The ways in which collectors and databases respell a line. We cannot know which was used, so each is
//! undone in turn, and the hash tells which was right.

use memchr::{memchr, memchr_iter};

use super::bytes::to_text;
use super::text::has_plain_mark;

/// Docker cuts lines into pieces of this size.
const DOCKER_PIECE: usize = 16 * 1024;
const ENTITIES: [(&str, u8); 8] = [
    ("&quot;", b'"'),
    ("&#34;", b'"'),
    ("&amp;", b'&'),
    ("&lt;", b'<'),
    ("&gt;", b'>'),
    ("&apos;", b'\''),
    ("&#39;", b'\''),
    ("&#x27;", b'\''),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Escaping {
    /// As in C: logfmt, `COPY`, `mysqldump`, Python.
    Backslashes,
    /// As in CSV.
    DoubledQuotes,
    /// As in SQL.
    DoubledApostrophes,
    /// Bytes outside ASCII as `#303`, `\303` or `\xc3`, as syslog daemons write them.
    NumberedBytes,
    /// As in XML.
    Entities,
    /// UTF-8 that was read as Latin-1.
    Latin1,
    /// The time stamp before the line, again before each later piece of it.
    Stamps(Which),
}

/// A user may have typed such a time stamp too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Which {
    AtDockersCuts,
    OfTheSameHour,
    All,
}

impl Escaping {
    pub const ALL: [Self; 9] = [
        Self::Backslashes,
        Self::DoubledQuotes,
        Self::DoubledApostrophes,
        Self::Stamps(Which::AtDockersCuts),
        Self::Stamps(Which::OfTheSameHour),
        Self::Stamps(Which::All),
        Self::NumberedBytes,
        Self::Entities,
        Self::Latin1,
    ];

    /// Whether what comes before the JSON in a line allows for it.
    pub fn suits(self, line: &str) -> bool {
        let prefix = line.split('{').next().unwrap_or(line);
        match self {
            Self::DoubledQuotes => prefix.contains('"'),
            Self::DoubledApostrophes => prefix.contains('\''),
            _ => true,
        }
    }

    /// Whether it is how a line is put in a quoted cell, among others.
    pub fn quotes_cells(self) -> bool {
        matches!(self, Self::Backslashes | Self::DoubledQuotes | Self::DoubledApostrophes)
    }

    /// `None` if that changes nothing.
    pub fn undo(self, text: &str) -> Option<String> {
        match self {
            // A collector escapes all of a line's quotes or none. With only some, a reader cannot parse it.
            Self::Backslashes if has_plain_mark(text) && has_escaped_quote(text) => None,
            Self::DoubledQuotes if has_plain_mark(text) => None,
            Self::Backslashes => replace(text, |text| memchr(b'\\', text), backslash),
            Self::DoubledQuotes => text.contains("\"\"").then(|| text.replace("\"\"", "\"")),
            Self::DoubledApostrophes => text.contains("''").then(|| text.replace("''", "'")),
            Self::NumberedBytes => replace(text, |text| memchr::memchr2(b'#', b'\\', text), numbered_byte),
            Self::Entities => replace(text, |text| memchr(b'&', text), entity),
            Self::Latin1 if text.is_ascii() => None,
            Self::Latin1 => {
                String::from_utf8(text.chars().map(|c| u8::try_from(c).ok()).collect::<Option<_>>()?).ok()
            }
            Self::Stamps(which) => without_stamps(text, which),
        }
    }
}

/// Whether two texts differ in their digits only.
pub fn same_shape(a: &[u8], b: &[u8]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a == b || (a.is_ascii_digit() && b.is_ascii_digit()))
}

pub fn has_escaped_quote(text: &str) -> bool {
    let backslashes =
        |at: usize| text.as_bytes()[..at].iter().rev().take_while(|byte| **byte == b'\\').count();
    memchr_iter(b'"', text.as_bytes()).any(|at| backslashes(at) % 2 == 1)
}

/// `read` is given the text from each place that `find` finds. It appends what an escape there stands
/// for, and returns its length.
fn replace(
    text: &str,
    find: impl Fn(&[u8]) -> Option<usize>,
    read: impl Fn(&[u8], &mut Vec<u8>) -> Option<usize>,
) -> Option<String> {
    let (mut rest, mut out) = (text.as_bytes(), Vec::new());
    while let Some(at) = find(rest) {
        out.extend_from_slice(&rest[..at]);
        let length = read(&rest[at..], &mut out).unwrap_or_else(|| {
            out.push(rest[at]);
            1
        });
        rest = &rest[at + length..];
    }
    (out.len() + rest.len() < text.len()).then(|| {
        out.extend_from_slice(rest);
        to_text(&out).into_owned()
    })
}

fn backslash(text: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    match *text.get(1)? {
        byte @ (b'\\' | b'"' | b'\'' | b'/') => out.push(byte),
        b'n' => out.push(b'\n'),
        b'r' => out.push(b'\r'),
        b't' => out.push(b'\t'),
        letter @ (b'u' | b'U') => {
            let end = if letter == b'u' { 6 } else { 10 };
            let c = char::from_u32(number(text.get(2..end)?, 16)?)?;
            out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
            return Some(end);
        }
        _ => return numbered_byte(text, out),
    }
    Some(2)
}

/// Entries hold no raw control character but DEL, so `#012` in one is what a user typed.
fn numbered_byte(text: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    let value = match text {
        [b'\\', b'\\', ..] => {
            out.extend_from_slice(b"\\\\");
            return Some(2);
        }
        [b'\\', b'x', ..] => number(text.get(2..4)?, 16)?,
        _ => number(text.get(1..4)?, 8)?,
    };
    out.push(u8::try_from(value).ok().filter(|byte| *byte >= 0x7f)?);
    Some(4)
}

fn entity(text: &[u8], out: &mut Vec<u8>) -> Option<usize> {
    let (name, byte) = ENTITIES.iter().find(|(name, _)| text.starts_with(name.as_bytes()))?;
    out.push(*byte);
    Some(name.len())
}

fn number(digits: &[u8], radix: u32) -> Option<u32> {
    digits.iter().try_fold(0, |value, &digit| Some(value * radix + char::from(digit).to_digit(radix)?))
}

fn prefix(line: &str) -> &str {
    &line[..memchr(b'{', line.as_bytes()).unwrap_or(0)]
}

/// Only digits and punctuation are taken out, so that no word can be slipped into an entry this way.
fn without_stamps(line: &str, which: Which) -> Option<String> {
    let (bytes, prefix) = (line.as_bytes(), prefix(line).as_bytes());
    let run = prefix.iter().rev().take(64).take_while(|byte| b"0123456789TZ:.,+-/[] ".contains(byte)).count();
    let stamp = &prefix[prefix.len() - run..];
    let first_digit = stamp.windows(2).position(|pair| pair.iter().all(u8::is_ascii_digit))?;
    let stamp = &stamp[first_digit - usize::from(stamp[..first_digit].ends_with(b"["))..];
    let colon =
        memchr(b':', stamp).filter(|_| stamp.iter().filter(|byte| byte.is_ascii_digit()).count() >= 6)?;

    let (mut out, mut copied) = (String::new(), 0);
    for at in memchr_iter(b':', bytes).filter_map(|at| at.checked_sub(colon)) {
        let Some(other) = bytes.get(at..at + stamp.len()) else { break };
        let since = copied.max(prefix.len());
        let chosen = match which {
            Which::AtDockersCuts => at == since + DOCKER_PIECE,
            Which::OfTheSameHour => other[..colon] == stamp[..colon],
            Which::All => true,
        };
        if at >= since && chosen && same_shape(other, stamp) {
            out.push_str(&line[copied..at]);
            copied = at + stamp.len();
        }
    }
    (copied > 0).then(|| out + &line[copied..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn undoes_only_what_a_collector_would_have_done() {
        for (escaping, text, undone) in [
            (Escaping::Backslashes, r#"\"a\\n\xc3\251\u00e9\q"#, Some(r#""a\néé\q"#)),
            (Escaping::NumberedBytes, r"#303#251 #012 #157 \\303", Some(r"é #012 #157 \\303")),
            (Escaping::NumberedBytes, r"\\ #1", None),
            (Escaping::Entities, "&amp;lt; &quot; &", Some("&lt; \" &")),
            (Escaping::Latin1, "cafÃ©", Some("café")),
            (Escaping::Latin1, "café", None),
            (Escaping::Stamps(Which::All), "a | 10:00:01: {x11:00:02: y", Some("a | 10:00:01: {xy")),
            (Escaping::Stamps(Which::All), "not {not so", None),
        ] {
            assert_eq!(escaping.undo(text).as_deref(), undone, "{text}");
        }
    }
}
