//! Reads JSON into a [`Value`]. `serde_json` would hide a repeated key, which is a finding here.

use std::borrow::Cow;

use super::value::{Text, Value};

/// Limits nesting, so that parsing cannot overflow a thread's stack. An entry nests less: a snapshot keeps 64
/// levels, and a diff of lists can double that.
const MAX_DEPTH: usize = 160;

/// One whole JSON text.
pub fn parse(text: &str) -> Option<Value<'_>> {
    let mut parser = Parser { text, at: 0 };
    let value = parser.value(0)?;
    parser.peek().is_none().then_some(value)
}

/// The JSON value that `text` starts with, and what follows it.
pub fn parse_prefix(text: &str) -> Option<(Value<'_>, &str)> {
    let mut parser = Parser { text, at: 0 };
    Some((parser.value(1)?, &text[parser.at..]))
}

/// How far it is to the first quote, backslash or control character. Looks at eight bytes at a time.
#[inline]
pub fn plain_length(bytes: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    let (words, rest) = bytes.as_chunks();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        // Sets the high bit of the first byte below `limit`, and of none before it.
        let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word & (ONES << 7);
        let found = below(word, 0x20) | below(word ^ (ONES * 0x22), 1) | below(word ^ (ONES * 0x5c), 1);
        if found != 0 {
            return Some(index * 8 + found.trailing_zeros() as usize / 8);
        }
    }
    Some(words.len() * 8 + rest.iter().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20))?)
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Parser<'a> {
    fn value(&mut self, depth: usize) -> Option<Value<'a>> {
        match self.peek()? {
            b'"' => self.string().map(Value::String),
            b'{' | b'[' if depth == MAX_DEPTH => None,
            b'{' => {
                let member = |parser: &mut Self| {
                    let key = parser.string()?;
                    require(parser.eat(b':'))?;
                    Some((key, parser.value(depth + 1)?))
                };
                self.list(b'}', member).map(Value::Object)
            }
            b'[' => self.list(b']', |parser| parser.value(depth + 1)).map(Value::Array),
            b't' => self.word("true").then_some(Value::Bool(true)),
            b'f' => self.word("false").then_some(Value::Bool(false)),
            b'n' => self.word("null").then_some(Value::Null),
            _ => self.number(),
        }
    }

    fn list<T>(&mut self, close: u8, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        self.at += 1;
        let mut items = Vec::with_capacity(if close == b'}' { 8 } else { 0 });
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(b',') {
                return None;
            }
            items.push(item(self)?);
        }
        Some(items)
    }

    fn string(&mut self) -> Option<Text<'a>> {
        require(self.eat(b'"'))?;
        let mut unescaped = String::new();
        loop {
            let rest = &self.text[self.at..];
            let end = plain_length(rest.as_bytes())?;
            self.at += end + 1;
            match rest.as_bytes()[end] {
                b'"' if unescaped.is_empty() => return Some(Cow::Borrowed(&rest[..end])),
                b'"' => return Some(Cow::Owned(unescaped + &rest[..end])),
                b'\\' => {
                    unescaped.push_str(&rest[..end]);
                    unescaped.push(self.escape()?);
                }
                _ => return None,
            }
        }
    }

    /// A lone surrogate is refused: reading it as U+FFFD would let two texts share a hash.
    fn escape(&mut self) -> Option<char> {
        let letter = *self.text.as_bytes().get(self.at)?;
        self.at += 1;
        Some(match letter {
            b'"' | b'\\' | b'/' => char::from(letter),
            b'b' => '\x08',
            b'f' => '\x0c',
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            b'u' => match self.code_unit()? {
                high @ 0xd800..0xdc00 if self.word("\\u") => {
                    char::decode_utf16([high, self.code_unit()?]).next()?.ok()?
                }
                unit => char::from_u32(unit.into())?,
            },
            _ => return None,
        })
    }

    fn code_unit(&mut self) -> Option<u16> {
        let hex = self.text.get(self.at..self.at + 4).filter(|hex| !hex.starts_with('+'))?;
        self.at += 4;
        u16::from_str_radix(hex, 16).ok()
    }

    fn number(&mut self) -> Option<Value<'a>> {
        let start = self.at;
        self.word("-");
        require(self.word("0") || self.digits())?;
        if self.word(".") {
            require(self.digits())?;
        }
        if self.word("e") || self.word("E") {
            let _sign = self.word("+") || self.word("-");
            require(self.digits())?;
        }
        self.text[start..self.at].parse().ok().filter(|number: &f64| number.is_finite()).map(Value::Number)
    }

    fn digits(&mut self) -> bool {
        let count = self.text.as_bytes()[self.at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        count > 0
    }

    fn word(&mut self, word: &str) -> bool {
        let found = self.text.as_bytes()[self.at..].starts_with(word.as_bytes());
        self.at += if found { word.len() } else { 0 };
        found
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }
}

/// With `?`, fails the parse unless `found`.
fn require(found: bool) -> Option<()> {
    if found { Some(()) } else { None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_what_is_not_json() {
        let deep = "[".repeat(100_000);
        for text in
            ["", "[1,]", "[,1]", "01", "1.", "1e999", r#"{"a" 1}"#, r#""\ud83d""#, "\"\\é\"", "1 1", &deep]
        {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn finds_the_end_of_plain_text_at_every_position() {
        for (byte, at) in (0..=u8::MAX).flat_map(|byte| (0..19).map(move |at| (byte, at))) {
            let mut bytes = [b'#'; 19];
            bytes[at] = byte;
            assert_eq!(plain_length(&bytes), matches!(byte, b'"' | b'\\' | ..0x20).then_some(at));
        }
    }

    #[test]
    fn reads_escapes() {
        assert_eq!(parse(r#" "a\ud83d\ude00\/\n" "#), Some(Value::text("a😀/\n")));
    }
}
