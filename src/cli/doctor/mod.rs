//! Checks the settings, the key and Redis before an incident does.

use std::collections::HashSet;

use console::style;

use super::Exit;
use super::env_file::Settings;
use super::report::wrap;
use super::terminal::{print, printable};
use crate::error::Result;
use crate::format::keys::Keys;
use crate::settings::{RedisSettings, Sources, clean};
use crate::store::inspect::{self, Survey};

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
    checks.valid(sources.log_ip());
    let secrets = checks.valid(sources.secrets());
    if let Some(secrets) = &secrets {
        checks.key(&secrets.current, !settings.other_spellings.is_empty());
    }
    let retain_bytes = checks.valid(sources.chain()).map_or(0, |chain| chain.retain_bytes);
    match checks.valid(sources.redis()) {
        Some(Some(redis)) => checks.redis(&redis, sources, retain_bytes as u64),
        Some(None) => checks.add(
            Grade::Warning,
            "REDIS_URL is not set, so each process keeps a chain of its own, which could be removed without a trace.",
        ),
        None => {}
    }
    print(&checks.render())?;
    Ok(if checks.count(Grade::Problem) > 0 { Exit::Findings } else { Exit::Fine })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Grade {
    Fine,
    Warning,
    Problem,
}

#[derive(Default)]
struct Checks(Vec<(Grade, String)>);

impl Checks {
    /// One bad setting can fail several checks, and is reported once.
    fn add(&mut self, grade: Grade, message: impl Into<String>) {
        let check = (grade, message.into());
        if !self.0.contains(&check) {
            self.0.push(check);
        }
    }

    fn valid<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.add(Grade::Problem, format!("{}.", error.message))).ok()
    }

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

    fn redis(&mut self, redis: &RedisSettings, sources: &Sources, retain_bytes: u64) {
        let Some(survey) = self.valid(inspect::survey(redis)) else { return };
        let version =
            survey.version.as_ref().map(|version| format!(" (version {version})")).unwrap_or_default();
        self.add(Grade::Fine, format!("Redis is reachable at {}{version}.", survey.address));
        match (&survey.denied[..], &survey.unwritable) {
            ([], None) => self.add(Grade::Fine, "Redis permits every command that a writer needs."),
            ([], Some(why)) => self.add(Grade::Problem, format!("Redis refuses writes: {why}")),
            (denied, _) => {
                self.add(Grade::Problem, format!("Redis does not permit this user: {}.", denied.join(", ")));
            }
        }
        self.durability(&survey, retain_bytes);
        let Ok(secrets) = sources.secrets() else { return };
        match self.valid(inspect::head(redis, &secrets.keyring())) {
            Some(None) => self.add(Grade::Fine, format!("The chain {:?} has no entry yet.", redis.chain)),
            Some(Some(head)) if head.authentic => {
                self.add(Grade::Fine, format!("The chain {:?} is at seq {}.", redis.chain, head.tip.seq));
            }
            Some(Some(_)) => {
                let message = "The head in Redis was written with another key. If the key was rotated, add the old \
                               one to AUDIT_LOG_PREVIOUS_KEYS; if another deployment shares this Redis, set AUDIT_LOG_CHAIN.";
                self.add(Grade::Warning, message);
            }
            None => {}
        }
    }

    fn durability(&mut self, survey: &Survey, retain_bytes: u64) {
        let (grade, message) = match (survey.append_only, survey.snapshots) {
            (Some(true), _) => (Grade::Fine, "Persistence is on (appendonly)."),
            (_, Some(true)) => (
                Grade::Warning,
                "Persistence is by snapshot only, so a crash rolls the chain back. Set appendonly yes.",
            ),
            (Some(false), Some(false)) => (
                Grade::Warning,
                "Persistence is off, so each restart of Redis starts a new chain. Set appendonly yes.",
            ),
            _ => {
                (Grade::Warning, "Redis does not show that persistence is on. Check that appendonly is yes.")
            }
        };
        self.add(grade, message);
        match survey.eviction_policy.as_deref() {
            Some(policy) if policy.starts_with("allkeys") => self.add(
                Grade::Warning,
                format!("The eviction policy {policy} lets Redis drop the chain's head. Set maxmemory-policy noeviction."),
            ),
            Some(policy) => self.add(Grade::Fine, format!("The eviction policy {policy} keeps the chain's head.")),
            None => self.add(Grade::Warning, "Redis does not show its eviction policy. Check that it is noeviction."),
        }
        if let Some((max, used)) = survey.max_memory.filter(|&max| max > 0).zip(survey.used_memory)
            && max.saturating_sub(used) < retain_bytes
        {
            let free = max.saturating_sub(used) >> 20;
            self.add(
                Grade::Warning,
                format!("Redis has {free} MB free, which is less than AUDIT_LOG_RETAIN_MB."),
            );
        }
    }

    fn count(&self, grade: Grade) -> usize {
        self.0.iter().filter(|check| check.0 == grade).count()
    }

    fn render(&self) -> String {
        let line = |(grade, message): &(Grade, String)| {
            let label = match grade {
                Grade::Fine => style("ok       ").green(),
                Grade::Warning => style("warning  ").yellow(),
                Grade::Problem => style("problem  ").red().bold(),
            };
            wrap(&printable(message), &label.to_string())
        };
        self.0.iter().map(line).collect()
    }
}
