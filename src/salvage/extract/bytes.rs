//! Holds any bytes as text, so that a character that was cut in two can be put together again.
//!
//! A byte that is not valid UTF-8 becomes a **stand-in**: a private-use character from
//! U+10FE80 to U+10FEFF. Unlike U+FFFD, it remembers the byte.

use std::borrow::Cow;

const STAND_INS: u32 = 0x10_fe00;

pub fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(bytes.len() + 16);
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().filter_map(|&byte| char::from_u32(STAND_INS + u32::from(byte))));
    }
    Cow::Owned(text)
}

/// Appends `more` as if both were still bytes.
pub fn append(text: &mut String, more: &str) {
    let (mut seam, after) = (edge(text.chars().rev()), edge(more.chars()));
    text.truncate(text.len() - 4 * seam.len());
    seam.reverse();
    seam.extend(&after);
    text.push_str(&to_text(&seam));
    text.push_str(&more[4 * after.len()..]);
}

/// How many bytes a piece had, if it has stand-ins only at its ends.
pub fn length(piece: &str) -> usize {
    piece.len().saturating_sub(3 * (edge(piece.chars()).len() + edge(piece.chars().rev()).len()))
}

pub fn is_garbled(text: &str) -> bool {
    !text.is_ascii() && text.contains(|c| c == char::REPLACEMENT_CHARACTER || byte_of(c).is_some())
}

/// The bytes of up to three stand-ins, which is the most that a cut leaves of a character.
fn edge(chars: impl Iterator<Item = char>) -> Vec<u8> {
    chars.take(3).map_while(byte_of).collect()
}

fn byte_of(c: char) -> Option<u8> {
    u8::try_from(u32::from(c).checked_sub(STAND_INS)?).ok().filter(|byte| !byte.is_ascii())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cut_at_any_two_bytes_is_put_together() {
        let whole = "é日本😀x😀";
        let bytes = whole.as_bytes();
        for (first, second) in (0..bytes.len()).flat_map(|a| (a..bytes.len()).map(move |b| (a, b))) {
            let mut text = String::new();
            for piece in [&bytes[..first], &bytes[first..second], &bytes[second..]] {
                append(&mut text, &to_text(piece));
            }
            assert_eq!(text, whole);
        }
    }
}
