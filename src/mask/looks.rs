//! Tells a credential from a word by its looks, where the key leaves the question open.

use super::rules::has;
use super::rules::values::FLAGS;

/// No language's everyday words are longer.
const LONGEST_WORD: usize = 20;

/// A word or an identifier made of words: `required`, `inProgress`, `not_found`, `en-US`.
pub fn like_words(text: &str) -> bool {
    let (mut run, mut humps, mut after_lower) = (0, 0, false);
    for byte in text.bytes() {
        match byte {
            b'A'..=b'Z' if after_lower => (run, humps) = (1, humps + 1),
            b'A'..=b'Z' | b'a'..=b'z' if run < LONGEST_WORD => run += 1,
            b'_' | b'-' | b'.' | b'/' | b'\'' | 0x80.. => run = 0,
            _ => return false,
        }
        after_lower = byte.is_ascii_lowercase();
    }
    humps < 3 || humps * 6 < text.len()
}

/// Something a person or a machine could have picked as a credential: `hunter2`, but not `step-2-done`.
pub fn like_a_secret(text: &str) -> bool {
    let parts = || text.split(['-', '_', '.', '/']);
    let is_acronym = |part: &str| part.len() == 3 && part.bytes().all(|byte| byte.is_ascii_uppercase());
    let is_label = || {
        parts().all(|part| part.len() <= 3 || like_words(part) || like_a_number(part))
            && parts().any(|part| like_words(part) && (part.len() >= 4 || is_acronym(part)))
    };
    text.len() >= 6 && could_be_a_secret(text) && !like_words(text) && !is_label()
}

/// Something only a machine would have picked.
pub fn random(text: &str) -> bool {
    let switches = |pair: &&[u8]| {
        pair.iter().all(u8::is_ascii_alphanumeric)
            && (pair[0].is_ascii_digit() != pair[1].is_ascii_digit()
                || (pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase()))
    };
    let is_file = text.rsplit_once('.').is_some_and(|(_, ending)| ending.len() <= 4 && like_words(ending));
    let is_cuid2 = text.len() == 24 && like_an_id(text) && !text.starts_with(|c: char| c.is_ascii_digit());
    text.len() >= 8
        && !is_file
        && !is_cuid2
        && text.as_bytes().windows(2).filter(switches).count() >= (text.len() / 10).max(3)
        && like_a_secret(text)
}

/// Letters and digits well mixed in one case, as generated ids are.
pub fn like_an_id(text: &str) -> bool {
    let bytes = text.as_bytes();
    bytes.len() >= 20
        && bytes.iter().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
        && bytes.windows(2).filter(|pair| pair[0].is_ascii_digit() && !pair[1].is_ascii_digit()).count() >= 2
}

pub fn like_a_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn like_a_flag(text: &str) -> bool {
    text.len() <= 9 && has(FLAGS, text)
}

/// Where a value will go: `{token}`, `${API_KEY}`, `<password>`, `$TOKEN`, `YOUR_KEY`, `%s`.
pub fn like_a_placeholder(text: &str) -> bool {
    let name = text.trim_start_matches(['$', '{', '<', '[', ' ']).trim_end_matches(['}', '>', ']', ' ']);
    let marked = match text.as_bytes() {
        [b'{', .., b'}'] | [b'$', b'{', .., b'}'] | [b'<', .., b'>'] | [b'[', .., b']'] => true,
        [b'$', rest @ ..] => !rest.iter().any(u8::is_ascii_lowercase),

        _ if matches!(text, "%s" | "..." | "…" | "?") => return true,
        _ => text.starts_with("YOUR_"),
    };
    marked && name.split(' ').all(like_words)
}

/// Leaves out sentences, links, dates and Formbricks' own ids.
fn could_be_a_secret(text: &str) -> bool {
    let bytes = text.as_bytes();
    let is_cuid = matches!(bytes.len(), 24 | 25) && bytes[0] == b'c' && like_an_id(text);
    let is_date = matches!(bytes, [b'1' | b'2', _, _, _, b'-', b'0' | b'1', _, day @ ..]
        if matches!(day, [] | [b'-', _, _] | [b'-', _, _, b'T', ..]));
    !(is_cuid
        || is_date
        || text.contains(char::is_whitespace)
        || text.contains("://")
        || like_a_placeholder(text))
}
