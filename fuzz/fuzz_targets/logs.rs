//! Any bytes as a log, through every stage of `verify`. No input may yield an entry that was never sealed.

#![no_main]

use std::io::Read;
use std::sync::LazyLock;

use formbricks_audit_log::read::extract::join::Joiner;
use formbricks_audit_log::read::extract::{Extractor, Found};
use formbricks_audit_log::read::input::split::split;
use formbricks_audit_log::read::input::{Input, Place, decode};
use formbricks_audit_log::read::judge::Verdict;
use formbricks_audit_log::read::keyring::Keyring;
use formbricks_audit_log::format::moment::Period;
use formbricks_audit_log::read::verify::{Options, Verifier};

const SEALED: [&str; 4] = [
    include_str!("../../__test__/fixtures/format-1/plain.jsonl"),
    include_str!("../../__test__/fixtures/format-1/redis.json"),
    include_str!("../../__test__/fixtures/collectors/formbricks-3.15.jsonl"),
    include_str!("../../__test__/fixtures/collectors/formbricks-3.15-forked.jsonl"),
];

static KEYS: LazyLock<Keyring> =
    LazyLock::new(|| Keyring::from_secrets(vec!["sample-key-not-secret".into()]));

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = decode::text(data) else { return };
    let window = Period { since: 1_797_800_001_000, until: 1_797_800_004_000 };
    let period = if data.len().is_multiple_of(2) { Period::ALWAYS } else { window };
    let options =
        Options { strict: false, allow_unsealed: false, period, checkpoints: Vec::new(), head: None };
    let mut verifier = Verifier::new(&options);
    let mut sink = |place, found| {
        if let Found::Entry(Verdict::Genuine(entry), _) = &found {
            assert!(SEALED.iter().any(|log| log.contains(&entry.hash.to_string())));
        }
        verifier.add(place, found);
    };
    let (mut extractor, mut joiner) = (Extractor::new(&KEYS, None), Joiner::new(Extractor::new(&KEYS, None)));
    // Small limits reach the code for oversized records with small inputs.
    let limit = [64, 1024, 1 << 16][data.len() % 3];
    let _refused = split(text.take(1 << 16), limit, |record, line| {
        extractor.record(record, Place { file: 0, line });
        extractor.found.drain(..).for_each(|(place, found)| joiner.push(place, found, &mut sink));
        true
    });
    joiner.finish(&mut sink);
    let report = verifier.finish(&[Input { path: "-".into(), size: None, in_folder: false }]);
    assert!(!report.ok || report.entries > 0);
});
