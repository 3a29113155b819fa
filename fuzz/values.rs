//! Any bytes as an event's tape and as JSON. Our two JSON readers must agree with each other and with serde's.

#![no_main]

#[path = "../src/lib.rs"]
mod library;
#[allow(clippy::wildcard_imports, reason = "the library finds its own modules under `crate`")]
use library::*;

use std::sync::LazyLock;

use crate::entry::draft::Drafter;
use crate::entry::tape;
use crate::format::json::{self, Style};
use crate::format::parse::parse;
use crate::format::seal::MAX_SEAL_LEN;
use crate::settings::Sources;
use crate::verify::scan;

static DRAFTER: LazyLock<Drafter> = LazyLock::new(|| {
    let options = r#"{"env":{},"options":{"includePrevious":true,"maxLineKb":4,"ignore":["*.a"]}}"#;
    Drafter::new(Sources::from_json(options).unwrap().entry().unwrap(), "key", 1, "host".into()).unwrap()
});

/// The tape's flag for a `partial` event.
const PARTIAL: u8 = 2;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    tape::read(data);
    // A time and twelve fields, so that the bytes also get as far as the objects: all four, or the last two.
    for (absent, flags) in [(0, 0), (2, 0), (2, PARTIAL)] {
        let tape = [&[0; 8][..], &[flags], &[6, 0, 0, 0, 0].repeat(12), &[0].repeat(absent), data].concat();
        if let Some(event) = tape::read(&tape) {
            assert!(DRAFTER.draft(event).body.len() + MAX_SEAL_LEN <= 4096);
        }
    }

    let Ok(text) = std::str::from_utf8(data) else { return };
    let (ours, theirs) = (parse(text), serde_json::from_str::<serde_json::Value>(text));
    let too_deep_for_serde = theirs.as_ref().is_err_and(|error| error.to_string().contains("recursion"));
    assert!(ours.is_some() == theirs.is_ok() || too_deep_for_serde);

    let Some(value) = ours else { return };
    let text = text.trim_ascii();
    assert_eq!(scan::value(text.as_bytes(), 0), Ok(text.len()));
    if let Some(string) = value.as_str() {
        assert_eq!(scan::unquote(text), string);
        assert_eq!(theirs.unwrap(), string);
    }
    for style in [Style::Line, Style::Ascii] {
        let mut written = Vec::new();
        json::write(&mut written, &value, style);
        assert_eq!(parse(std::str::from_utf8(&written).unwrap()).as_ref(), Some(&value));
    }
});
