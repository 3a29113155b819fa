//! One-time codes in a sentence, before or after the words that name them. A code looks like any other
//! number, so the search starts from those words, and goes no further than a line of text.

use super::text::{Scan, is_token};
use crate::mask::looks;
use crate::mask::rules::has;
use crate::mask::rules::values::{CODE_FACTS, CODE_LEADS, CODE_NOUNS, CODE_PURPOSES, REMARKS};
use crate::mask::words::Kind;

type Found = Option<(usize, usize)>;

/// How many bytes may lie between a code and its name.
const REACH: usize = 80;

/// Masks the code in "123456 is your Acme code" and in "Enter this verification code when asked: 123456".
pub fn around_noun(scan: &mut Scan<'_>, noun: usize, after: usize) {
    if is_token(scan.byte(after)) || !has(CODE_NOUNS, scan.slice(noun, after)) {
        return;
    }
    let from =
        scan.run_back(noun, REACH, |byte| is_token(byte) || b" .'&".contains(&byte) || !byte.is_ascii());
    let from = scan.run(from, |byte| !byte.is_ascii());
    let lead = scan.slice(from, noun);
    let lower = lead.to_ascii_lowercase();
    let leading = CODE_LEADS.iter().find_map(|words| code_before(scan, from + lower.rfind(words)?));
    for (start, end) in [leading, following(scan, after)].into_iter().flatten() {
        if names_a_code(scan, lead, scan.slice(noun, after), scan.slice(start, end)) {
            scan.mask(start, end);
        }
    }
}

/// The code in "Use 123456 to sign in", given where "to" is.
pub fn before_purpose(scan: &Scan<'_>, purpose: usize) -> Found {
    let (start, end) = code_before(scan, purpose.checked_sub(1)?)?;
    let has_digit = scan.bytes[start..end].iter().any(u8::is_ascii_digit);
    (has_digit && has(&["use", "enter", "type", "code"], word_before(scan, start))).then_some((start, end))
}

/// The first code after a name in another language, or else the last one before it.
pub fn near_foreign_name(scan: &Scan<'_>, name: usize, after: usize) -> Found {
    let is_number = |&(start, _): &(usize, usize)| scan.byte(start).is_ascii_digit();
    let earlier = || codes(scan, name.saturating_sub(REACH / 2), name).filter(is_number).last();
    codes(scan, after, after + REACH / 2).find(is_number).or_else(earlier)
}

/// Whether this noun, after these words, names a secret. "Promo code" and "postal code" do not.
fn names_a_code(scan: &Scan<'_>, lead: &str, noun: &str, code: &str) -> bool {
    let words: Vec<_> = lead.rsplit([' ', '-']).filter(|word| !word.is_empty()).take(4).collect();
    if noun.eq_ignore_ascii_case("password") {
        return words.first().is_some_and(|word| has(&["time", "onetime", "temporary"], word));
    }
    let digits = code.bytes().filter(u8::is_ascii_digit).count();
    match scan.judge.verdict(&format!("{lead} {noun}")).kind {
        // Capitals alone may be a word that is shouted.
        Kind::Secret => digits > 0 || (noun == "code" && !has(REMARKS, code)),
        // "Your Acme code", and "the code" if it has the usual six digits.
        Kind::Suspect | Kind::Doubtful => {
            let is_yours = words.iter().any(|word| word.eq_ignore_ascii_case("your"));
            let is_bare = words.first().is_none_or(|word| has(&["the", "this", "following"], word));
            (is_yours && digits >= 4) || (is_bare && digits == 6 && code.len() == 6)
        }
        _ => false,
    }
}

/// The first code that the words after a noun lead up to.
fn following(scan: &Scan<'_>, after: usize) -> Found {
    codes(scan, after, after + REACH).find(|&(start, end)| {
        let between = scan.slice(after, start);
        let text = between.trim_end_matches([' ', '"', '\'', '*', '`']);
        // On a line of its own or in an element of its own, it may come after the sentence has ended.
        let stands_apart = text.ends_with(['\n', '>']) && matches!(scan.byte(end), 0 | b'\r' | b'\n' | b'<');
        let word = word_before(scan, start);
        let follows_is = word.eq_ignore_ascii_case("is");
        let is_announced = text.is_empty() || text == " -" || text.ends_with(':') || follows_is;
        let subject = if follows_is { word_before(scan, after + text.len().saturating_sub(2)) } else { word };
        let is_same_sentence = ![". ", "! ", "? ", ", ", "; ", "\n"].iter().any(|end| text.contains(end));
        let has_purpose =
            CODE_PURPOSES.iter().any(|purpose| scan.rest(end + 1).starts_with(purpose.as_bytes()));
        (stands_apart || has_purpose || (is_announced && is_same_sentence)) && !has(CODE_FACTS, subject)
    })
}

/// The code that ends at `end`, or at the quote, emphasis or closing tag there.
fn code_before(scan: &Scan<'_>, mut end: usize) -> Found {
    if scan.before(end) == b'>' {
        end = scan.run_back(end, "</strong>".len(), |byte| byte != b'<').saturating_sub(1);
    }
    let end = scan.run_back(end, 2, |byte| b"\"'*`".contains(&byte));
    codes(scan, end.saturating_sub(12), end).find(|code| code.1 == end)
}

/// All that could be a code and starts in this range.
fn codes<'s>(scan: &'s Scan<'_>, from: usize, to: usize) -> impl Iterator<Item = (usize, usize)> + 's {
    let starts = (from..to.min(scan.bytes.len())).filter(|&at| !is_token(scan.before(at)));
    starts.filter_map(|start| Some((start, code_at(scan, start)?)))
}

/// The end of `482913`, `482 913`, `G-482913` or `X7K2-P9QD`.
fn code_at(scan: &Scan<'_>, start: usize) -> Option<usize> {
    let in_code = |byte: u8| byte.is_ascii_digit() || byte.is_ascii_uppercase();
    let first = scan.run_within(start, 11, in_code);
    let second = scan.run_within(first + 1, 11, in_code);
    let is_halved = scan.byte(first) == b' '
        && matches!(first - start, 3 | 4)
        && second - first - 1 == first - start
        && looks::like_a_number(scan.slice(first + 1, second));
    let end = if is_halved || (scan.byte(first) == b'-' && second > first + 1) { second } else { first };
    let code = &scan.bytes[start..end];
    let digits = code.iter().filter(|byte| byte.is_ascii_digit()).count();
    let letters = code.iter().filter(|byte| byte.is_ascii_uppercase()).count();
    let has_size =
        if letters == 0 { (4..=8).contains(&digits) } else { (6..=10).contains(&(digits + letters)) };
    // Part of a date, an amount, a path or a longer word.
    let joins = |next: u8, beyond: u8| b".,:/".contains(&next) && beyond.is_ascii_digit();
    let is_part = b"/#$+".contains(&scan.before(start))
        || joins(scan.before(start), scan.byte(start.wrapping_sub(2)))
        || joins(scan.byte(end), scan.byte(end + 1))
        || is_token(scan.byte(end));
    (first > start && has_size && !is_part).then_some(end)
}

fn word_before<'s>(scan: &Scan<'s>, at: usize) -> &'s str {
    let end = scan.run_back(at, 4, |byte| b" :\"'*`".contains(&byte));
    scan.slice(scan.run_back(end, 16, |byte| byte.is_ascii_alphabetic()), end)
}
