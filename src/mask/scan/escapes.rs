//! Takes one layer of escapes off a string (`%40`, `&amp;`, `\"`, `＠`), and finds the way back.

use super::text::{MAX_LAYERS, Span};

/// The first byte of the full-width forms in UTF-8.
pub const FULL_WIDTH: u8 = 0xef;

const ENTITIES: [(&str, char); 10] = [
    ("amp;", '&'),
    ("quot;", '"'),
    ("apos;", '\''),
    ("lt;", '<'),
    ("gt;", '>'),
    ("nbsp;", ' '),
    ("commat;", '@'),
    ("period;", '.'),
    ("equals;", '='),
    ("colon;", ':'),
];

struct Escape {
    start: usize,
    end: usize,
    means: char,
}

/// The text with no escapes left.
pub fn unescape(text: &str) -> String {
    let layers = std::iter::successors(Some(text.to_owned()), |text| decode(text, &[]));
    layers.take(MAX_LAYERS + 1).last().unwrap_or_default()
}

/// `None` if there is nothing to decode. What is `masked` stays as it is, so that a `%2F` in a
/// password does not become the start of a path.
pub fn decode(text: &str, masked: &[Span]) -> Option<String> {
    let mut escapes = escapes(text, masked).peekable();
    escapes.peek()?;
    let mut decoded = String::with_capacity(text.len());
    let mut done = 0;
    for escape in escapes {
        decoded.push_str(&text[done..escape.start]);
        decoded.push(escape.means);
        done = escape.end;
    }
    Some(decoded + &text[done..])
}

/// Moves spans in what [`decode`] returned to their place in `text`.
pub fn map_back(text: &str, masked: &[Span], spans: &mut [Span]) {
    let mut escapes = escapes(text, masked).peekable();
    let mut saved = 0;
    for offset in spans.iter_mut().flat_map(|span| [&mut span.start, &mut span.end]) {
        while let Some(escape) = escapes.next_if(|escape| escape.start < *offset + saved) {
            saved += escape.end - escape.start - escape.means.len_utf8();
        }
        *offset += saved;
    }
}

fn escapes(text: &str, mut masked: &[Span]) -> impl Iterator<Item = Escape> {
    let bytes = text.as_bytes();
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            let start =
                at + bytes[at..].iter().position(|byte| matches!(*byte, b'%' | b'&' | b'\\' | FULL_WIDTH))?;
            at = start + 1;
            let Some((means, length)) = read(&text[start..]) else { continue };
            while masked.first().is_some_and(|span| span.end <= start) {
                masked = &masked[1..];
            }
            if masked.first().is_none_or(|span| span.start >= start + length) {
                at = start + length;
                return Some(Escape { start, end: at, means });
            }
        }
    })
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn read(text: &str) -> Option<(char, usize)> {
    match text.as_bytes() {
        [b'%', ..] => percent(text),
        [b'&', b'#', b'x' | b'X', ..] => numbered(text, 3, 16),
        [b'&', b'#', ..] => numbered(text, 2, 10),
        [b'&', ..] => {
            let (name, means) = ENTITIES.iter().find(|(name, _)| text[1..].starts_with(name))?;
            Some((*means, name.len() + 1))
        }
        [b'\\', b'u', ..] => Some((char::from_u32(number(text.get(2..6)?, 16)?)?, 6)),
        [b'\\', b'x', ..] => Some((char::from_u32(number(text.get(2..4)?, 16)?)?, 4)),
        [b'\\', b'n', ..] => Some(('\n', 2)),
        [b'\\', b'r', ..] => Some(('\r', 2)),
        [b'\\', b't', ..] => Some(('\t', 2)),
        [b'\\', same @ (b'"' | b'\'' | b'\\' | b'/'), ..] => Some((char::from(*same), 2)),
        _ => match text.chars().next()? {
            '＠' => Some(('@', 3)),
            '：' => Some((':', 3)),
            '＝' => Some(('=', 3)),
            _ => None,
        },
    }
}

fn percent(text: &str) -> Option<(char, usize)> {
    let byte =
        |index: usize| u8::try_from(number(text.get(index * 3..index * 3 + 3)?.strip_prefix('%')?, 16)?).ok();
    let mut utf8 = [byte(0)?, 0, 0, 0];
    let length = (utf8[0].leading_ones() as usize).clamp(1, 4);
    for (index, slot) in utf8.iter_mut().enumerate().take(length).skip(1) {
        *slot = byte(index)?;
    }
    Some((std::str::from_utf8(&utf8[..length]).ok()?.chars().next()?, length * 3))
}

fn numbered(text: &str, from: usize, radix: u32) -> Option<(char, usize)> {
    let end = text.bytes().take(12).position(|byte| byte == b';')?;
    Some((char::from_u32(number(text.get(from..end)?, radix)?)?, end + 1))
}

fn number(digits: &str, radix: u32) -> Option<u32> {
    u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}
