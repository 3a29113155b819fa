//! Any bytes as logs, through every stage of `verify`. No input may yield an entry that was never sealed.

#![no_main]

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;

use formbricks_audit_log::format::moment::Period;
use formbricks_audit_log::salvage::carriers::Carriers;
use formbricks_audit_log::salvage::extract::extractor::Extractor;
use formbricks_audit_log::verify::found::{Found, Item};
use formbricks_audit_log::salvage::input::split::split;
use formbricks_audit_log::salvage::input::{Input, Place};
use formbricks_audit_log::salvage::input::unpack::{self, Source};
use formbricks_audit_log::salvage::join::joiner::Joiner;
use formbricks_audit_log::verify::keyring::Keyring;
use formbricks_audit_log::verify::{Options, Verifier};

const SEALED: [&str; 4] = [
    include_str!("../../__test__/fixtures/format-1/plain.jsonl"),
    include_str!("../../__test__/fixtures/format-1/redis.json"),
    include_str!("../../__test__/fixtures/collectors/formbricks-3.15.jsonl"),
    include_str!("../../__test__/fixtures/collectors/formbricks-3.15-forked.jsonl"),
];
/// A form feed in the input starts another file.
const NEXT_FILE: u8 = 0x0c;
const MAX_FILES: usize = 4;

static KEYS: LazyLock<Keyring> =
    LazyLock::new(|| Keyring::from_secrets(vec!["sample-key-not-secret".into()]));

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let window = Period { since: 1_797_800_001_000, until: 1_797_800_004_000 };
    let period = if data.len().is_multiple_of(2) { Period::ALWAYS } else { window };
    let options =
        Options { strict: false, allow_unsealed: false, period, checkpoints: Vec::new(), head: None };
    let mut verifier = Verifier::new(&options);
    let mut sink = |place, found| {
        if let Found::Entry { entry, .. } = &found {
            assert!(SEALED.iter().any(|log| log.contains(&entry.hash.to_string())));
        }
        verifier.add(place, found);
    };
    let mut carriers = Carriers::default();
    let mut joined = |item| carriers.push(item, &mut sink);
    let (mut extractor, mut joiner) = (Extractor::new(&KEYS, None), Joiner::new(Extractor::new(&KEYS, None)));
    // Small limits reach the code for oversized records with small inputs.
    let limit = [64, 1024, 1 << 16][data.len() % 3];
    for (file, bytes) in (0..).zip(data.splitn(MAX_FILES, |byte| *byte == NEXT_FILE)) {
        unpack::texts(Source::Stream(Box::new(bytes)), &AtomicU64::new(0), &mut |_, text| {
            let Ok(text) = text else { return ControlFlow::Continue(()) };
            let _refused = split(text.take(1 << 16), limit, |record, line| {
                extractor.record(record, Place { file, line });
                extractor.take().into_iter().for_each(|item| joiner.push(item, &mut joined));
                true
            });
            ControlFlow::Continue(())
        });
        joiner.push(Item::new(Place { file, line: 0 }, Found::End(0)), &mut joined);
    }
    joiner.finish(&mut joined);
    carriers.finish(&mut sink);
    let inputs = [(); MAX_FILES].map(|()| Input::named("log", || Ok(Box::new(io::empty()))));
    let report = verifier.finish(&inputs);
    assert!(!report.ok || report.entries > 0);
});
