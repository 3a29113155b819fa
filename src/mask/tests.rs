//! What is easier to check from inside. The corpus and the options are tested through the addon.

use std::time::Instant;

use super::rules::values::{NOUNS, SHAPES};
use super::walk::Walk;
use super::*;
use crate::format::keys::Keys;
use crate::format::value::{Text, Value};

fn masker() -> Masker {
    Masker::new(&serde_json::Value::Null, false).unwrap()
}

/// Pieces that each start, end or confuse some finder.
#[rustfmt::skip]
fn pieces() -> Vec<&'static str> {
    let syntax = [
        " ", "\n", "=", ":", ": ", "=>", ">", "<", "</", "/", "://", "@", ".", ",", ";", "&", "?", "#",
        "\"", "'", "\\", "\\\"", "\\u00e9", "%", "%25", "%40", "%C3%A9", "&amp;", "&#64;", "[", "]", "{",
        "}", "${", "(", ")", "-", "+", "é", "日", "😀", "＠", "。", "a", "Z9", "a.co", "4111", "4111 ",
        "123456789:", "eyJhbGciOiJ9", "Bearer ", "Basic ", " is ", "-u ", "Cookie: a=", "Path=",
        "Authorization: ", "Digest ", "name=\"token\"", "value=", "phone", "ip",
        "-----BEGIN PRIVATE KEY-----", "-----END", "Comment:", "hooks.slack.com/services/", "/reset/",
        "tcp(", "[\"token\",\"", "DE89", "3704 ", "Key (a)=(", "params: ", "select * from \"t\" where a = ", " - ",
        "Invalid `prisma.a.b()` invocation", "Executing (a): ", " is your ", "verification ", "to sign in", "验证码",
        "123 456", "lat=", "+4915112345678",
    ];
    let starts = SHAPES.iter().filter_map(|(starts, _)| starts.split_whitespace().next());
    [syntax; 3].into_iter().flatten().chain(starts).chain(NOUNS.iter().copied()).collect()
}

/// A seeded run of texts made of up to `most` pieces.
fn jumbles(most: usize) -> impl Iterator<Item = String> {
    let pieces = pieces();
    let mut state = 0x2545_f491_4f6c_dd1d_u64;
    let mut below = move |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    std::iter::repeat_with(move || (0..=below(most)).map(|_| pieces[below(pieces.len())]).collect())
}

#[test]
fn spans_are_ordered_and_between_characters_in_any_text() {
    let masker = masker();
    for text in jumbles(12).take(300_000) {
        let mut done = 0;
        for span in masker.scanner.find(&text) {
            assert!(
                done <= span.start && text.get(span.start..span.end).is_some_and(|part| !part.is_empty()),
                "{text:?}"
            );
            done = span.end;
        }
    }
}

#[test]
fn what_is_unchanged_is_not_copied() {
    let line = r#"{"url":"https://example.com/a?b=c%20d","title":"Note: please answer","ids":["a1"]}"#;
    let mut value = crate::format::parse::parse(line).unwrap();
    let (masker, keys) = (masker(), Keys::new("key"));
    let walk = Walk::new(&masker, "survey", &keys);
    walk.visit(&mut value, &walk.root());
    let Value::Object(members) = value else { panic!() };
    for member in &members[..2] {
        assert!(matches!(member, (Text::Borrowed(_), Value::String(Text::Borrowed(_)))));
    }
}

/// `cargo test --profile quick --no-default-features -- --ignored --nocapture slowest`
#[test]
#[ignore = "a measurement: prints the repeated texts that cost most, where anything not linear stands out"]
fn slowest_texts() {
    let masker = masker();
    let cost = |unit: &str, size: usize| {
        let text = unit.repeat(size / unit.len());
        let started = Instant::now();
        masker.text(&mut Text::from(&text));
        started.elapsed()
    };
    let pieces = pieces();
    let pairs = NOUNS
        .iter()
        .take(6)
        .flat_map(|noun| pieces.iter().take(72).map(move |piece| format!("{noun}{piece}")));
    let mut units: Vec<_> =
        jumbles(4).take(12_000).chain(pairs).map(|unit| (cost(&unit, 1 << 14), unit)).collect();
    units.sort_unstable();
    for (_, unit) in units.iter().rev().take(25) {
        println!(
            "{:>12?} for 64 KiB, {:>12?} for 256 KiB: {unit:?}",
            cost(unit, 1 << 16),
            cost(unit, 1 << 18)
        );
    }
}
