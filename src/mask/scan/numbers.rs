//! Secrets found by their digits: card numbers, IBANs, and the tokens of Telegram bots.

use super::text::{Scan, is_token};
use crate::format::value::MAX_EXACT;
use crate::mask::rules::values::{CARDS, IBANS};

pub const SHORTEST: usize = 13;

/// How cards are printed, longest first.
const GROUPINGS: [&[usize]; 5] = [&[4, 4, 4, 4, 3], &[4, 4, 4, 4], &[4, 6, 5], &[4, 4, 4, 3], &[4, 6, 4]];
const SEPARATORS: [&str; 6] = [" ", "-", ".", "\u{a0}", "\u{2013}", "+"];

pub fn find(scan: &mut Scan<'_>) {
    let mut at = 0;
    loop {
        let start = scan.run(at, |byte| !byte.is_ascii_digit());
        if start + SHORTEST > scan.bytes.len() {
            return;
        }
        at = scan.run(start, |byte| byte.is_ascii_digit());
        if let Some(end) = iban(scan, start) {
            scan.mask(start - 2, end);
            at = end;
            continue;
        }
        let found = match at - start {
            4 if scan.seeks_cards => grouped_card(scan, start),
            8..=12 => bot_token(scan, at),
            13..=19 if scan.seeks_cards => {
                (stands_alone(scan, start, at) && is_card(&scan.bytes[start..at])).then_some(at)
            }
            _ => None,
        };
        if let Some(end) = found {
            scan.mask(start, end);
            at = end;
        }
    }
}

/// Shorter numbers are left alone: as numbers, they are far more often times and ids.
#[inline]
#[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "the range is checked")]
pub fn is_card_number(number: f64) -> bool {
    (1e14..MAX_EXACT).contains(&number)
        && number.fract() == 0.0
        && is_card(itoa::Buffer::new().format(number as u64).as_bytes())
}

fn grouped_card(scan: &Scan<'_>, start: usize) -> Option<usize> {
    if !(b'2'..=b'6').contains(&scan.byte(start)) {
        return None;
    }
    let separator =
        SEPARATORS.iter().map(|text| text.as_bytes()).find(|text| scan.rest(start + 4).starts_with(text))?;
    // The digits and the end of each group.
    let (mut digits, mut sizes, mut ends) = ([0; 40], [0; 5], [0; 5]);
    let (mut at, mut count) = (start, 0);
    for group in 0..sizes.len() {
        let end = scan.run_within(at, 7, |byte| byte.is_ascii_digit());
        digits[count..count + end - at].copy_from_slice(&scan.bytes[at..end]);
        (sizes[group], ends[group]) = (end - at, end);
        count += end - at;
        if !scan.rest(end).starts_with(separator) {
            break;
        }
        at = end + separator.len();
    }
    GROUPINGS.iter().filter(|grouping| sizes.starts_with(grouping)).find_map(|grouping| {
        let end = ends[grouping.len() - 1];
        (stands_alone(scan, start, end) && is_card(&digits[..grouping.iter().sum()])).then_some(end)
    })
}

/// Not part of a word, a fraction or a longer code.
fn stands_alone(scan: &Scan<'_>, start: usize, end: usize) -> bool {
    let joins = |next: u8, beyond: u8| {
        next.is_ascii_alphanumeric() || (b".-".contains(&next) && beyond.is_ascii_digit())
    };
    !joins(scan.before(start), scan.byte(start.wrapping_sub(2))) && !joins(scan.byte(end), scan.byte(end + 1))
}

fn is_card(digits: &[u8]) -> bool {
    let values = || digits.iter().map(|digit| u16::from(digit - b'0'));
    let issuer = values().take(4).fold(0, |number, digit| number * 10 + digit);
    let weighed = |weigh: fn(u16) -> u16| {
        let sum: u16 = values()
            .rev()
            .enumerate()
            .map(|(at, digit)| if at % 2 == 1 { weigh(digit) } else { digit })
            .sum();
        sum.is_multiple_of(10)
    };
    let is_barcode = || digits.len() == 13 && weighed(|digit| digit * 3);
    CARDS.iter().any(|(from, to, lengths)| (from..=to).contains(&&issuer) && lengths.contains(&digits.len()))
        && weighed(|digit| digit * 2 % 10 + digit / 5)
        && !is_barcode()
}

/// The end of an IBAN, given where its check digits start.
fn iban(scan: &Scan<'_>, check: usize) -> Option<usize> {
    let start = check.checked_sub(2)?;
    if !scan.byte(start).is_ascii_uppercase() || is_token(scan.before(start)) {
        return None;
    }
    let country = scan.slice(start, check);
    let (length, _) = IBANS.iter().find(|(_, countries)| countries.contains(&country))?;
    let places =
        (start..scan.bytes.len()).take(length + length / 4).filter(|&at| scan.byte(at) != b' ').take(*length);
    let end = places.clone().nth(length - 1)? + 1;
    // ISO 7064: with its first four characters moved to the end, it leaves 1 when divided by 97.
    let rest = places.clone().skip(4).chain(places.take(4)).try_fold(0, |rest, at| {
        let value = char::from(scan.byte(at)).to_digit(36)?;
        Some((rest * if value < 10 { 10 } else { 100 } + value) % 97)
    })?;
    (rest == 1 && !scan.byte(end).is_ascii_alphanumeric()).then_some(end)
}

/// The end of `123456789:AA…`, given the end of its digits.
fn bot_token(scan: &Scan<'_>, colon: usize) -> Option<usize> {
    let secret = scan.slice(colon + 1, scan.run_within(colon + 1, 48, is_token));
    let mixed = secret.contains(|c: char| c.is_ascii_uppercase())
        && secret.contains(|c: char| c.is_ascii_lowercase());
    (scan.byte(colon) == b':' && secret.len() >= 30 && (mixed || secret.starts_with("AA")))
        .then(|| scan.run(colon + 1, is_token))
}
