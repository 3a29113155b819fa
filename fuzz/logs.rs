//! Any bytes as logs, through every stage of `verify`. No input may yield an entry that was never sealed, and
//! one passes `strict` with a checkpoint only if a plain reader finds every entry in it and no forgery.

#![no_main]

#[path = "../src/lib.rs"]
mod library;
#[allow(clippy::wildcard_imports, reason = "the library finds its own modules under `crate`")]
use library::*;

use std::io::Cursor;
use std::ops::ControlFlow;
use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;

use crate::format::check::check_stored;
use crate::format::moment::Period;
use crate::report::summary::Report;
use crate::salvage::feed::feed;
use crate::salvage::input::Input;
use crate::salvage::input::split::split;
use crate::verify::judge::Genuine;
use crate::verify::keyring::Keyring;
use crate::verify::{Options, Verifier};
use serde_json::Value;

const SEALED: [&str; 4] = [
    include_str!("../__test__/fixtures/format-1/plain.jsonl"),
    include_str!("../__test__/fixtures/format-1/redis.json"),
    include_str!("../__test__/fixtures/collectors/formbricks-3.15.jsonl"),
    include_str!("../__test__/fixtures/collectors/formbricks-3.15-forked.jsonl"),
];
/// A form feed in the input starts another file.
const NEXT_FILE: u8 = 0x0c;
/// This byte and three more stand for a stretch of an entry or of its forged twin, which no fuzzer would guess.
const QUOTE: u8 = 0xf8;
const FORGER: &str = "mallory";

static KEYS: LazyLock<Keyring> =
    LazyLock::new(|| Keyring::from_secrets(vec!["sample-key-not-secret".into()]));
/// The log's two entries, and then their twins.
static LINES: LazyLock<Vec<String>> = LazyLock::new(|| {
    let log = || SEALED[0].lines().take(2);
    log().map(str::to_owned).chain(log().map(|line| line.replacen("user", FORGER, 1))).collect()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // Small limits reach the code for oversized records with small inputs.
    let _refused = split(data, [64, 1024][data.len() % 2], |_, _| true);

    let mut files: Vec<Vec<u8>> =
        expand(data).splitn(4, |byte| *byte == NEXT_FILE).map(<[u8]>::to_vec).collect();
    if data.first().is_some_and(|byte| byte % 2 == 0) {
        files.push(LINES[..2].join("\n").into());
    }
    let window = Period { since: 1_797_800_001_000, until: 1_797_800_004_000 };
    let options = Options {
        strict: true,
        checkpoints: vec![check_stored(LINES[1].as_bytes(), &KEYS.chain).unwrap().1],
        period: if data.len().is_multiple_of(3) { window } else { Period::ALWAYS },
        ..Options::default()
    };
    let input = |bytes: Vec<u8>| Input::named("log", move || Ok(Box::new(Cursor::new(bytes.clone()))));
    let inputs: Vec<_> = files.iter().cloned().map(input).collect();
    let mut was_sealed = |_, entry: &Genuine, _: &str| {
        assert!(SEALED.iter().any(|log| log.contains(&entry.hash.to_string())));
        ControlFlow::Continue(())
    };
    let mut verifier = Verifier::new(&options, &KEYS);
    if feed(&mut verifier, &inputs, &KEYS, &AtomicU64::new(0), Some(&mut was_sealed)).is_ok() {
        let report = Report::new(&verifier.finish(), &inputs);
        // The plain reader opens no archive and knows only UTF-8.
        let texts: Option<Vec<&str>> = files
            .iter()
            .map(|bytes| std::str::from_utf8(bytes).ok().filter(|text| !text.contains('\0')))
            .collect();
        if let Some(texts) = texts.filter(|_| report.ok) {
            read_plainly(&texts.join("\n"), report.restored > 0);
        }
    }
});

fn expand(mut data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let [first, rest @ ..] = data {
        data = rest;
        if let (QUOTE, [which, from, to, rest @ ..]) = (*first, rest) {
            let line = LINES[usize::from(which % 4)].as_bytes();
            // The first bytes are counted singly, so that just one can be dropped.
            let at = |byte: u8| if byte < 16 { byte.into() } else { usize::from(byte) * line.len() / 255 };
            bytes.extend(&line[at(*from.min(to))..at(*from.max(to))]);
            data = rest;
        } else {
            bytes.push(*first);
        }
    }
    bytes
}

/// Shares no code with the verifier. It does not join pieces, so with those it looks only for forgeries.
fn read_plainly(text: &str, has_pieces: bool) {
    let parse = |line: &str| serde_json::from_str::<Value>(line).unwrap_or_default();
    let says = |entry: &Value| {
        ["actor", "action", "target", "status", "integrityHash"].map(|key| entry[key].clone())
    };
    let sealed: Vec<_> = SEALED.iter().flat_map(|log| log.lines()).map(|line| says(&parse(line))).collect();
    for line in text.lines() {
        let object = parse(line);
        assert!(
            object["level"] != "audit" || object["actor"].is_null() || sealed.contains(&says(&object)),
            "{line}"
        );
        for twin in &LINES[2..] {
            let Some((before, _)) = line.split_once(&twin[1..twin.find(FORGER).unwrap() + FORGER.len()])
            else {
                continue;
            };
            // Only a record that begins on this line, or in the line that a runtime says this continues, excuses it.
            assert!(
                before.strip_suffix('{').unwrap_or(before).contains('{') || before.contains(" std"),
                "{line}"
            );
        }
    }
    let is_application = |line: &&str| parse(line)["level"] == 30 && parse(line)["msg"] == "x";
    for entry in LINES[..2].iter().filter(|_| !has_pieces && !text.contains("\\u") && !text.contains("123")) {
        let id = parse(entry)["entryId"].as_str().unwrap().to_owned();
        assert!(
            text.lines().filter(|line| !is_application(line)).any(|line| line.contains(&id)),
            "{id} is unseen"
        );
    }
}
