//! The settings that decide whether, where and how entries are chained and kept.

use std::time::Duration;

use percent_encoding::{CONTROLS, utf8_percent_encode};
use serde_json::Value;

use super::database::DatabaseSettings;
use super::entry;
use super::redis_url::RedisUrl;
use super::sources::{Env, Name, Options, Sources};
use crate::error::{Error, Result};
use crate::format::keys::Keys;

const ENABLED: Name = Name("AUDIT_LOG_ENABLED", "enabled");
const KEY: Name = Name("ENCRYPTION_KEY", "encryptionKey");
const PREVIOUS_KEYS: Name = Name("AUDIT_LOG_PREVIOUS_KEYS", "previousKeys");
const REDIS_URL: Name = Name("REDIS_URL", "redisUrl");
const DATABASE_URL: Name = Name("AUDIT_LOG_DATABASE_URL", "databaseUrl");
const CHAIN: Name = Name("AUDIT_LOG_CHAIN", "chain");
const ON_DOWN: Name = Name("AUDIT_LOG_ON_REDIS_DOWN", "onRedisDown");
const TIMEOUT: Name = Name("AUDIT_LOG_REDIS_TIMEOUT_MS", "redisTimeoutMs");
const RETAIN: Name = Name("AUDIT_LOG_RETAIN_MB", "retainMb");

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
        sources.parse_database()?;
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
        let (secrets, redis) = (self.secrets()?, self.redis()?);
        // The output is the record, so a URL that the copy cannot use must not stop it.
        let database = self.database().unwrap_or_else(|error| {
            Some(DatabaseSettings { flaw: Some(error.message), ..DatabaseSettings::default() })
        });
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

    fn chain_name(&self) -> Result<String> {
        if self.option(CHAIN).is_some_and(Value::is_boolean) {
            return Err(self.invalid(CHAIN, "must be a string"));
        }
        let chain = self.text(CHAIN)?.unwrap_or_else(|| "default".to_owned());
        if chain.len() > 128 || !chain.chars().all(|c| c.is_alphanumeric() || "-_.:/".contains(c)) {
            return Err(self.invalid(CHAIN, "must be at most 128 letters, digits and - _ . : /"));
        }
        Ok(chain)
    }

    pub fn redis(&self) -> Result<Option<RedisSettings>> {
        let chain = self.chain_name()?;
        let timeout = Duration::from_millis(self.number(TIMEOUT, 1000, 3_600_000)?);
        let Some(url) = self.text(REDIS_URL)? else { return Ok(None) };
        let url = RedisUrl::parse(&url).map_err(|why| self.invalid(REDIS_URL, why))?;
        Ok(Some(RedisSettings { url, chain, timeout, extra_ca: self.extra_ca() }))
    }

    /// Fails unless the URL can be used.
    pub fn database(&self) -> Result<Option<DatabaseSettings>> {
        match self.parse_database()? {
            Some(DatabaseSettings { flaw: Some(why), .. }) => Err(self.invalid(DATABASE_URL, &why)),
            settings => Ok(settings),
        }
    }

    fn parse_database(&self) -> Result<Option<DatabaseSettings>> {
        let Some(url) = self.text(DATABASE_URL)? else { return Ok(None) };
        let settings =
            DatabaseSettings::parse(&url, &self.env).map_err(|why| self.invalid(DATABASE_URL, why))?;
        let deployment = utf8_percent_encode(&self.chain_name()?, CONTROLS).to_string();
        Ok(Some(DatabaseSettings { deployment, ..settings }))
    }

    fn extra_ca(&self) -> Option<String> {
        self.env.get("NODE_EXTRA_CA_CERTS").filter(|path| !path.is_empty()).cloned()
    }
}
