//! A request to verify, as the command line and `verifyAuditLog` both make it.

use std::path::PathBuf;
use std::sync::atomic::AtomicU64;

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::format::checkpoint;
use crate::format::keys::Keys;
use crate::format::moment::Period;
use crate::format::seal::Tip;
use crate::redis::inspect;
use crate::report::summary::Report;
use crate::salvage::feed::feed;
use crate::salvage::input::{self, Input};
use crate::settings::{Sources, period};
use crate::verify::keyring::Keyring;
use crate::verify::{MaxSilence, Options, RedisHead, Verifier};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Request {
    pub strict: bool,
    pub allow_unsealed: bool,
    pub since: Option<String>,
    pub until: Option<String>,
    pub max_silence: Option<String>,
    pub checkpoint_files: Vec<PathBuf>,
    pub checkpoint_notes: Vec<String>,
    /// Whether the log must reach the head in Redis.
    pub redis: bool,
}

impl Request {
    pub fn run(&self, inputs: &[Input], sources: &Sources, progress: &AtomicU64) -> Result<Report> {
        let (keys, options) = self.prepare(sources)?;
        let mut verifier = Verifier::new(&options, &keys);
        feed(&mut verifier, inputs, &keys, progress, None)?;
        let mut report = Report::new(&verifier.finish(), inputs);
        if let Some(export) = inputs.iter().find(|input| !report.ok && input.seen.lock().has_export) {
            let name = export.name();
            report.causes.push(format!(
                "{name} is a signed export. It holds one organisation's entries and not the whole chain, so check \
                 it by itself with `formbricks-audit verify --export FILE`."
            ));
        }
        Ok(report)
    }

    /// What a [`Verifier`] needs, for a caller that has more to tell it than `run` does.
    pub fn prepare(&self, sources: &Sources) -> Result<(Keyring, Options)> {
        let keys = Keyring::new(sources)?;
        let period = Period::parse(self.since.as_deref(), self.until.as_deref())?;
        let options = Options {
            strict: self.strict,
            allow_unsealed: self.allow_unsealed,
            period,
            checkpoints: self.checkpoints(&keys)?,
            max_silence: self.max_silence.as_deref().map(|age| max_silence(age, period)).transpose()?,
            // Before the logs, which may be growing: a head read afterwards would be ahead of them.
            head: self.redis.then(|| head(sources, &keys)).transpose()?,
        };
        Ok((keys, options))
    }

    fn checkpoints(&self, keys: &Keyring) -> Result<Vec<Tip>> {
        let open = |name: &str, notes: &str| {
            checkpoint::open(notes, &keys.checkpoint).map_err(|why| Error::config(format!("{name} {why}")))
        };
        let mut tips = Vec::new();
        for path in &self.checkpoint_files {
            tips.extend(open(&format!("the checkpoint {}", path.display()), &input::read_small(path)?)?);
        }
        for notes in &self.checkpoint_notes {
            tips.extend(open("the checkpoint", notes)?);
        }
        Ok(tips)
    }
}

fn max_silence(age: &str, period: Period) -> Result<MaxSilence> {
    let length = period::length(age.trim()).ok_or_else(|| {
        Error::config("--max-silence (maxSilence) must be an age such as 3h or 2d, from 1s")
    })?;
    let now = crate::os::now();
    // A local time read as UTC would make a check that cannot fail.
    if period.since > now {
        return Err(Error::config(
            "--since is in the future, so --max-silence has nothing to check; a time with no zone is UTC",
        ));
    }
    Ok(MaxSilence { age: age.trim().to_owned(), length, now })
}

fn head(sources: &Sources, keys: &Keyring) -> Result<RedisHead> {
    let redis =
        sources.redis()?.ok_or_else(|| Error::config("REDIS_URL is not set, so there is no head to read"))?;
    let keyring: Vec<_> = keys.secrets.iter().map(|secret| Keys::new(secret)).collect();
    match inspect::head(&redis, &keyring)? {
        Some(head) if head.authentic || keyring.is_empty() => Ok(RedisHead::Trusted(head.tip)),
        Some(_) => Ok(RedisHead::Forged),
        None => Err(Error::config(format!(
            "Redis has no head for the chain {:?}: check REDIS_URL and AUDIT_LOG_CHAIN",
            redis.chain
        ))),
    }
}
