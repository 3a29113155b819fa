//! Any text as an env file, a Redis URL, an auditor key, a time, a stored head and a checkpoint.
//! No checkpoint but the one that was signed may open.

#![no_main]

use std::sync::LazyLock;

use formbricks_audit_log::cli::env_file::Settings;
use formbricks_audit_log::format::checkpoint::{self, PublicKey};
use formbricks_audit_log::format::head;
use formbricks_audit_log::format::moment::Period;
use formbricks_audit_log::verify::keyring::{AUDITOR_KEY, Keyring};
use formbricks_audit_log::settings::{RedisUrl, Sources};

const SIGNED: &str = include_str!("../../__test__/fixtures/format-1/checkpoint.txt");

static KEYS: LazyLock<[PublicKey; 1]> = LazyLock::new(|| [checkpoint::public_key("sample-key-not-secret")]);

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    head::parse(data, "default", &[]);
    let text = String::from_utf8_lossy(data);
    if let Ok(Settings { sources, .. }) = Settings::with(Sources::default(), &text) {
        let _parsed = (sources.enabled(), sources.log_ip(), sources.redis(), sources.chain());
    }
    let _parsed = (RedisUrl::parse(&text), Period::parse(Some(&text), Some(&text)));
    let _parsed = Keyring::new(&Sources::from_env([(AUDITOR_KEY.to_owned(), text.to_string())].into()));
    for tip in checkpoint::open(&text, &*KEYS).unwrap_or_default() {
        assert_eq!(Ok(vec![tip]), checkpoint::open(SIGNED, &*KEYS));
    }
});
