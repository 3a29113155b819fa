//! Checks the settings, the key, Redis and the database before an incident does.

mod checks;
mod database;
mod redis;
mod sharing;

use std::collections::HashSet;

use self::checks::{Checks, Grade};
use super::env_file::Settings;
use super::exit::Exit;
use super::terminal::print;
use crate::error::Result;
use crate::format::keys::Keys;
use crate::settings::clean;

const NEW_KEY: &str = "Make one with `openssl rand -hex 32`; keep the old one in AUDIT_LOG_PREVIOUS_KEYS.";
const PLACEHOLDERS: [&str; 14] = [
    "changeme",
    "changethis",
    "replace",
    "example",
    "sample",
    "placeholder",
    "secret",
    "password",
    "yourkey",
    "encryptionkey",
    "openssl",
    "xxxxxx",
    "0123456789",
    "1234567890",
];

pub fn run(settings: &Settings) -> Result<Exit> {
    let sources = &settings.sources;
    let mut checks = Checks::default();
    match checks.valid(sources.enabled()) {
        Some(true) => checks.add(Grade::Fine, "Logging is on."),
        Some(false) => checks.add(Grade::Problem, "Logging is off. Set AUDIT_LOG_ENABLED=1."),
        None => {}
    }
    checks.valid(sources.entry());
    let secrets = checks.valid(sources.secrets());
    if let Some(secrets) = &secrets {
        checks.key(&secrets.current, !settings.other_spellings.is_empty());
    }
    let retain_bytes = checks.valid(sources.chain()).map_or(0, |chain| chain.retain_bytes);
    let database = checks.valid(sources.database()).flatten();
    match checks.valid(sources.redis()) {
        Some(Some(redis)) => checks.redis(&redis, sources, retain_bytes as u64),
        Some(None) if database.is_some() => {
            checks.add(Grade::Fine, "REDIS_URL is not set, so each process keeps a chain of its own, which a later one anchors.");
        }
        Some(None) => checks.add(
            Grade::Warning,
            "REDIS_URL is not set, so each process keeps a chain of its own, which could be removed without a trace.",
        ),
        None => {}
    }
    if let Some(database) = &database {
        checks.database(database, sources);
    }
    print(&checks.render())?;
    Ok(if checks.count(Grade::Problem) > 0 { Exit::Findings } else { Exit::Fine })
}

impl Checks {
    fn key(&mut self, key: &str, has_other_spellings: bool) {
        let letters: String =
            key.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase();
        let repeats = (1..=key.len() / 2)
            .any(|period| key.as_bytes()[period..] == key.as_bytes()[..key.len() - period]);
        if PLACEHOLDERS.iter().any(|word| letters.contains(word)) || key.starts_with(['<', '$']) {
            self.add(Grade::Problem, format!("ENCRYPTION_KEY looks like a placeholder. {NEW_KEY}"));
        } else if key.len() < 32 || repeats || key.chars().collect::<HashSet<_>>().len() < 8 {
            let why = "it is short or repetitive, and anyone with one log line can test guesses";
            self.add(Grade::Problem, format!("ENCRYPTION_KEY is weak: {why}. {NEW_KEY}"));
        } else {
            self.add(
                Grade::Fine,
                format!("ENCRYPTION_KEY is set; its key id is {}.", Keys::new(key).chain.id),
            );
        }
        if has_other_spellings || clean(key) != key {
            let message = "ENCRYPTION_KEY comes with quotes, white space or a comment. Some tools strip those and \
                           some do not, and each spelling is a different key.";
            self.add(Grade::Warning, message);
        }
    }
}
