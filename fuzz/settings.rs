//! Any text as an env file, a Redis URL, an auditor key, a time, a stored head and a checkpoint.
//! No checkpoint but the one that was signed may open.

#![no_main]

#[path = "../src/lib.rs"]
mod library;
#[allow(clippy::wildcard_imports, reason = "the library finds its own modules under `crate`")]
use library::*;

use std::sync::LazyLock;

use crate::cli::env_file::Settings;
use crate::format::checkpoint;
use crate::format::head;
use crate::format::keys::PublicKey;
use crate::format::moment::Period;
use crate::settings::Sources;
use crate::verify::keyring::{AUDITOR_KEY, Keyring};

const SIGNED: &str = include_str!("../__test__/fixtures/format-1/checkpoint.txt");

static KEYS: LazyLock<[PublicKey; 1]> = LazyLock::new(|| [checkpoint::public_key("sample-key-not-secret")]);

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    head::parse(data, "default", &[]);
    let text = String::from_utf8_lossy(data);
    if let Ok(Settings { sources, .. }) = Settings::with(Sources::default(), &text) {
        let _parsed = (sources.enabled(), sources.log_ip(), sources.redis(), sources.chain());
    }
    let env = [AUDITOR_KEY, "REDIS_URL"].map(|name| (name.to_owned(), text.to_string()));
    let sources = Sources { env: env.into(), ..Sources::default() };
    let _parsed = (sources.redis(), Keyring::new(&sources), Period::parse(Some(&text), Some(&text)));
    for tip in checkpoint::open(&text, &*KEYS).unwrap_or_default() {
        assert_eq!(Ok(vec![tip]), checkpoint::open(SIGNED, &*KEYS));
    }
});
