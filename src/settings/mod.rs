//! The settings: read from the environment and from `configure`, and parsed into valid types once.

mod database;
mod entry;
mod redis_url;

use std::collections::BTreeMap;
use std::time::Duration;

pub use database::{DatabaseSettings, Encryption};
pub use entry::EntrySettings;
pub use redis_url::{Address, Credentials, RedisUrl, Topology};
use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::format::keys::Keys;

/// A setting's variable, and its name in `configure`.
#[derive(Clone, Copy)]
struct Name(&'static str, &'static str);

const ENABLED: Name = Name("AUDIT_LOG_ENABLED", "enabled");
const KEY: Name = Name("ENCRYPTION_KEY", "encryptionKey");
const PREVIOUS_KEYS: Name = Name("AUDIT_LOG_PREVIOUS_KEYS", "previousKeys");
const REDIS_URL: Name = Name("REDIS_URL", "redisUrl");
const DATABASE_URL: Name = Name("AUDIT_LOG_DATABASE_URL", "databaseUrl");
const CHAIN: Name = Name("AUDIT_LOG_CHAIN", "chain");
const ON_DOWN: Name = Name("AUDIT_LOG_ON_REDIS_DOWN", "onRedisDown");
const TIMEOUT: Name = Name("AUDIT_LOG_REDIS_TIMEOUT_MS", "redisTimeoutMs");
const RETAIN: Name = Name("AUDIT_LOG_RETAIN_MB", "retainMb");

pub type Env = BTreeMap<String, String>;
pub type Options = Map<String, Value>;

/// Where settings come from. Each is parsed when asked for, so a reader is not held up by a mistake in
/// one that only writers use. Messages name the setting and never quote it: it may hold a secret.
#[derive(Clone, Default, serde::Deserialize)]
pub struct Sources {
    pub env: Env,
    pub options: Options,
}

/// `ENCRYPTION_KEY` and its former values.
#[derive(Clone, PartialEq, Eq)]
pub struct Secrets {
    pub current: String,
    pub previous: Vec<String>,
}

/// Which shared chain, and how to reach it.
#[derive(Clone, PartialEq, Eq)]
pub struct RedisSettings {
    pub url: RedisUrl,
    pub chain: String,
    pub timeout: Duration,
    /// `NODE_EXTRA_CA_CERTS`, trusted as Node's own Redis clients would trust it.
    pub extra_ca: Option<String>,
}

/// All that decides where and how entries are chained.
#[derive(Clone, PartialEq, Eq)]
pub struct ChainSettings {
    pub secrets: Secrets,
    pub redis: Option<RedisSettings>,
    pub database: Option<DatabaseSettings>,
    pub reject_when_down: bool,
    pub retain_bytes: usize,
}

impl Secrets {
    /// The current one first.
    pub fn all(&self) -> Vec<String> {
        std::iter::once(&self.current).chain(&self.previous).cloned().collect()
    }

    /// The current key first.
    pub fn keyring(&self) -> Vec<Keys> {
        std::iter::once(&self.current).chain(&self.previous).map(|secret| Keys::new(secret)).collect()
    }
}

impl Sources {
    pub fn from_env(env: Env) -> Self {
        Self { env, options: Options::new() }
    }

    /// Reads what `lib/addon/settings.js` writes.
    pub fn from_json(json: &str) -> Result<Self> {
        serde_json::from_str(json).map_err(|_| Error::config("a setting is not valid Unicode text"))
    }

    /// Fails on the first option that is unknown or bad, whatever the environment holds.
    pub fn check_options(options: &Options) -> Result<()> {
        let own = [ENABLED, KEY, PREVIOUS_KEYS, REDIS_URL, DATABASE_URL, CHAIN, ON_DOWN, TIMEOUT, RETAIN];
        let known: Vec<_> = own.iter().chain(entry::NAMES).map(|name| name.1).collect();
        if let Some(unknown) = options.keys().find(|option| !known.contains(&option.as_str())) {
            let known = known.join(", ");
            return Err(Error::config(format!(
                "configure has no option {unknown:?}; it takes {known}, destination"
            )));
        }
        let env = Env::from([(KEY.0.to_owned(), "unchecked".to_owned())]);
        let sources = Self { env, options: options.clone() };
        sources.enabled()?;
        sources.entry()?;
        sources.chain().map(drop)
    }

    pub fn enabled(&self) -> Result<bool> {
        self.switch(ENABLED)
    }

    pub fn chain(&self) -> Result<ChainSettings> {
        let reject_when_down = match self.text(ON_DOWN)?.map(|text| text.to_ascii_lowercase()).as_deref() {
            None | Some("local") => false,
            Some("reject") => true,
            Some(_) => return Err(self.invalid(ON_DOWN, "must be local or reject")),
        };
        let retain_bytes = usize::try_from(self.number(RETAIN, 64, 65_536)? << 20).unwrap_or(usize::MAX);
        let (secrets, redis, database) = (self.secrets()?, self.redis()?, self.database()?);
        Ok(ChainSettings { secrets, redis, database, reject_when_down, retain_bytes })
    }

    /// Keys are used exactly as given: trimming one would silently make it another.
    pub fn secrets(&self) -> Result<Secrets> {
        let current = match self.option(KEY) {
            None => self.env.get(KEY.0).cloned().unwrap_or_default(),
            Some(Value::String(key)) => key.clone(),
            Some(_) => return Err(self.invalid(KEY, "must be a string")),
        };
        if current.is_empty() {
            return Err(
                self.invalid(KEY, "is not set, and the audit log cannot be sealed or read without it")
            );
        }
        Ok(Secrets { current, previous: self.previous_keys()? })
    }

    pub fn previous_keys(&self) -> Result<Vec<String>> {
        let split = |keys: &str| keys.split(',').filter(|key| !key.is_empty()).map(str::to_owned).collect();
        match self.option(PREVIOUS_KEYS) {
            None => Ok(self.env.get(PREVIOUS_KEYS.0).map(|keys| split(keys)).unwrap_or_default()),
            Some(Value::String(keys)) => Ok(split(keys)),
            Some(keys) => serde_json::from_value(keys.clone())
                .map_err(|_| self.invalid(PREVIOUS_KEYS, "must be an array of strings")),
        }
    }

    pub fn redis(&self) -> Result<Option<RedisSettings>> {
        let chain = self.text(CHAIN)?.unwrap_or_else(|| "default".to_owned());
        if chain.len() > 128 || !chain.chars().all(|c| c.is_alphanumeric() || "-_.:/".contains(c)) {
            return Err(self.invalid(CHAIN, "must be at most 128 letters, digits and - _ . : /"));
        }
        let timeout = Duration::from_millis(self.number(TIMEOUT, 1000, 3_600_000)?);
        let Some(url) = self.text(REDIS_URL)? else { return Ok(None) };
        let url = RedisUrl::parse(&url).map_err(|why| self.invalid(REDIS_URL, why))?;
        Ok(Some(RedisSettings { url, chain, timeout, extra_ca: self.extra_ca() }))
    }

    pub fn database(&self) -> Result<Option<DatabaseSettings>> {
        let Some(url) = self.text(DATABASE_URL)? else { return Ok(None) };
        DatabaseSettings::parse(&url, self.extra_ca())
            .map(Some)
            .map_err(|why| self.invalid(DATABASE_URL, why))
    }

    fn extra_ca(&self) -> Option<String> {
        self.env.get("NODE_EXTRA_CA_CERTS").filter(|path| !path.is_empty()).cloned()
    }

    fn switch(&self, name: Name) -> Result<bool> {
        match self.text(name)?.map(|text| text.to_ascii_lowercase()).as_deref() {
            Some("1" | "true" | "yes" | "on") => Ok(true),
            None | Some("0" | "false" | "no" | "off") => Ok(false),
            Some(_) => Err(self.invalid(name, "must be one of 1, 0, true, false, yes, no, on, off")),
        }
    }

    fn number(&self, name: Name, default: u64, max: u64) -> Result<u64> {
        let Some(text) = self.text(name)? else { return Ok(default) };
        let number = text.parse().ok().filter(|number| (1..=max).contains(number));
        number.ok_or_else(|| self.invalid(name, &format!("must be a whole number from 1 to {max}")))
    }

    /// An empty value counts as not set.
    fn text(&self, name: Name) -> Result<Option<String>> {
        let text = match self.option(name) {
            None => self.env.get(name.0).map(|raw| clean(raw).to_owned()),
            Some(Value::String(text)) => Some(clean(text).to_owned()),
            Some(Value::Bool(_)) if name.1 == CHAIN.1 => return Err(self.invalid(name, "must be a string")),
            Some(scalar @ (Value::Bool(_) | Value::Number(_))) => Some(scalar.to_string()),
            Some(_) => return Err(self.invalid(name, "has the wrong type")),
        };
        Ok(text.filter(|text| !text.is_empty()))
    }

    fn option(&self, name: Name) -> Option<&Value> {
        self.options.get(name.1).filter(|value| !value.is_null())
    }

    fn invalid(&self, name: Name, why: &str) -> Error {
        Error::config(match self.option(name) {
            None => format!("{} {why}", name.0),
            Some(_) if name.0.is_empty() => format!("the option {} {why}", name.1),
            Some(_) => format!("the option {} (for {}) {why}", name.1, name.0),
        })
    }
}

/// Sees past what `docker run --env-file` leaves in a value: quotes, a carriage return, a comment.
pub fn clean(raw: &str) -> &str {
    let raw = raw.trim();
    for quote in ['"', '\'', '`'] {
        if let Some((inside, rest)) = raw.strip_prefix(quote).and_then(|rest| rest.split_once(quote))
            && (rest.is_empty() || rest.trim_start().starts_with('#'))
        {
            return inside.trim();
        }
    }
    // A `#` with no space before it may belong to a password, but not to a plain word or number.
    let starts_comment = |before: &str| before.ends_with(char::is_whitespace) || !before.contains('/');
    let comment = raw.match_indices('#').map(|(at, _)| at).find(|&at| starts_comment(&raw[..at]));
    raw[..comment.unwrap_or(raw.len())].trim_end()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cleans_what_env_files_leave() {
        for raw in ["1", " 1\r", "\"1\"", "'1' # on\r", "1 # on", "1\t#on", "1#on", "`1`"] {
            assert_eq!(clean(raw), "1", "{raw:?}");
        }
        assert_eq!(clean("# only a comment"), "");
        assert_eq!(clean("redis://:a#b@host # note"), "redis://:a#b@host");
        assert_eq!(clean("\"1"), "\"1");
    }
}
