//! Follows JSON from piece to piece, closely enough to see where it ends and which pieces cannot belong.

use memchr::memchr2;

use crate::verify::scan::MAX_DEPTH;

#[derive(Clone, Copy, Default)]
pub struct Nesting {
    depth: usize,
    pub in_string: bool,
    escaped: bool,
    /// The last byte outside strings that was not white space.
    last: u8,
}

pub enum Fit {
    Open(Nesting),
    /// The outermost value ends after this many bytes.
    Closed(usize),
}

impl Nesting {
    /// `None` if JSON cannot go on with `text`.
    pub fn after(mut self, text: &[u8]) -> Option<Fit> {
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            at += 1;
            if std::mem::take(&mut self.escaped) {
                if !b"\"\\/bfnrtu".contains(&byte) {
                    return None;
                }
            } else if self.in_string {
                match byte {
                    b'"' => self.in_string = false,
                    b'\\' => self.escaped = true,
                    _ => at += memchr2(b'"', b'\\', &text[at..]).unwrap_or(text.len() - at),
                }
            } else if !byte.is_ascii_whitespace() {
                self.token(byte)?;
                if self.depth == 0 {
                    return Some(Fit::Closed(at));
                }
            }
        }
        Some(Fit::Open(self))
    }

    fn token(&mut self, byte: u8) -> Option<()> {
        let last = std::mem::replace(&mut self.last, byte);
        let value_is_due = matches!(last, 0 | b':' | b',' | b'[');
        let fits = match byte {
            b'"' => value_is_due || last == b'{',
            b'{' | b'[' => value_is_due && self.depth < MAX_DEPTH,
            b'}' | b']' => !matches!(last, b':' | b','),
            b':' => last == b'"',
            b',' => !value_is_due && last != b'{',
            _ => b"0123456789+-.Etruefalsn".contains(&byte) && !matches!(last, b'"' | b'{' | b'}' | b']'),
        };
        match byte {
            b'"' => self.in_string = true,
            b'{' | b'[' => self.depth += 1,
            b'}' | b']' => self.depth = self.depth.checked_sub(1)?,
            _ => {}
        }
        fits.then_some(())
    }
}
