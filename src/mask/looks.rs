//! Tells a credential or a personal detail from a word by its looks, where the key leaves the question open.

use super::rules::has;
use super::rules::values::{FLAGS, NOT_SURNAMES, PHONE_SCHEMES};

/// The most letters in a row that still count as a word. Everyday words are shorter.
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

/// Long and random enough to be the secret part of a link.
pub fn like_a_token(text: &str) -> bool {
    let is_scrambled = |run: &str| {
        let capitals = run.bytes().filter(u8::is_ascii_uppercase).count();
        let small = run.bytes().filter(u8::is_ascii_lowercase).count();
        let has_word = run.split(|c: char| !c.is_ascii_lowercase()).any(|letters| letters.len() >= 5);
        // In `camelCase`, less than a quarter of the letters are capitals.
        let is_mixed = capitals > 0 && small > 0 && (!has_word || 3 * capitals >= small);
        (run.len() >= 12 && is_mixed) || (run.len() >= LONGEST_WORD && !like_words(run))
    };
    text.len() >= 12
        && text.is_ascii()
        && !like_camel_case(text)
        && (random(text)
            || like_a_uuid(text)
            || text.split(|c: char| !c.is_ascii_alphanumeric()).any(is_scrambled))
}

/// A function's name, which may end in a version: `onResponseCreatedV2`.
fn like_camel_case(text: &str) -> bool {
    let name = text.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches('V');
    let humps = || name.split(|c: char| c.is_ascii_uppercase());
    name.bytes().all(|byte| byte.is_ascii_alphabetic())
        && humps().all(|rest| rest.len() < LONGEST_WORD)
        && humps().skip(1).all(|rest| rest.len() >= 2)
}

pub fn like_a_uuid(text: &str) -> bool {
    text.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && text.bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-')
}

/// As most of Formbricks' ids are: a `c`, the time in base 36, and more.
pub fn like_a_cuid(text: &str) -> bool {
    text.len() == 25 && matches!(text.as_bytes(), [b'c', b'h'..=b'z', ..]) && like_an_id(text)
}

/// Two capitals and 32 hex digits.
pub fn like_a_twilio_id(text: &str) -> bool {
    matches!(text.as_bytes(), [b'A'..=b'Z', b'A'..=b'Z', digits @ ..]
        if digits.len() == 32 && digits.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f')))
}

/// A long number, as Google gives, or `provider|id`, as Auth0 does.
pub fn like_a_subject(text: &str) -> bool {
    text.len() >= 7 && (like_a_number(text) || (text.contains('|') && !text.contains(' ')))
}

/// `Ada Byron`, `Ludwig van Beethoven`, `J. R. O'Neil-Smith`.
pub fn like_a_full_name(text: &str) -> bool {
    let words = || text.split(' ');
    let is_capitalised = |word: &str| word.starts_with(char::is_uppercase);
    text.len() <= 80
        && (2..=5).contains(&words().count())
        && text.chars().all(|c| c.is_alphabetic() || " .-'’".contains(c))
        && words().next().is_some_and(is_capitalised)
        && words().next_back().is_some_and(is_capitalised)
        && words().all(|word| is_capitalised(word) || word.len() <= 3)
        && !words().any(|word| has(NOT_SURNAMES, word.trim_end_matches('.')))
}

/// A whole number is more often a count, and places nobody.
pub fn like_degrees(number: f64) -> bool {
    number.abs() <= 180.0 && number.fract() != 0.0
}

/// `52.52`, `52.52, 13.40` or `52°31'N`.
pub fn like_coordinates(text: &str) -> bool {
    text.len() <= 64
        && (text.contains('°') || text.split(',').all(|part| part.trim().parse().is_ok_and(like_degrees)))
}

/// A phone number and nothing else: `+49 151 1234 5678`, `tel:+14155550123` or `(415) 555-0123`.
#[inline]
pub fn like_a_phone_number(text: &str) -> bool {
    // Nearly every string fails here.
    (9..=40).contains(&text.len())
        && matches!(
            text.as_bytes(),
            [b'+' | b'(' | b' ' | 0xE2, ..]
                | [_, _, _, b':', b'+', ..]
                | [b'w', _, _, _, _, _, _, _, b':', ..]
        )
        && is_phone_number(text)
}

fn is_phone_number(text: &str) -> bool {
    // A number that was copied from a phone's contacts has invisible marks of direction around it.
    let text =
        text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200e}' | '\u{202a}'..='\u{202d}'));
    let number = match text.split_once(':') {
        Some((scheme, number)) if has(PHONE_SCHEMES, scheme) => number,
        _ => text,
    };
    let number = without_extension(number);
    let Some(number) = number.strip_prefix('(').unwrap_or(number).strip_prefix('+') else {
        let shape = number.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte });
        return shape.eq(*b"(000) 000-0000");
    };
    // An amount or a latitude. Domain registries write `+44.2079460000`, which has more after its dot.
    let is_fraction = number.split_once('.').is_some_and(|(whole, fraction)| {
        like_a_number(whole) && like_a_number(fraction) && (whole.len() > 3 || fraction.len() < 9)
    });
    (8..=15).contains(&number.bytes().filter(u8::is_ascii_digit).count())
        && number.chars().all(|c| c.is_ascii_digit() || " -.()/\u{a0}\u{202f}\u{2011}\u{2013}".contains(c))
        && !number.starts_with(['0', ' '])
        && !is_fraction
}

/// Takes off `x12`, `ext. 12` or `;ext=12`.
fn without_extension(number: &str) -> &str {
    let head = number.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches([' ', '.', '=']);
    let head = head.strip_suffix("ext").or_else(|| head.strip_suffix('x'));
    head.map_or(number, |head| head.trim_end_matches([' ', ',', ';']))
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
