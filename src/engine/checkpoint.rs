//! Signs the head of a live chain. These functions block.

use crate::error::{Error, Result};
use crate::format::checkpoint::sign;
use crate::format::seal::Tip;
use crate::redis::inspect;
use crate::settings::{ChainSettings, RedisSettings, Secrets};

/// With Redis it is the shared chain's head, and without it this process's own.
pub fn create(settings: &ChainSettings, local_tip: Option<Tip>) -> Result<String> {
    if let Some(redis) = &settings.redis {
        return sign_shared(redis, &settings.secrets);
    }
    let tip = local_tip
        .ok_or_else(|| Error::config("this process has no entry yet, so there is nothing to sign"))?;
    Ok(sign(&settings.secrets.current, "local", &tip))
}

pub fn sign_shared(redis: &RedisSettings, secrets: &Secrets) -> Result<String> {
    let refuse = |why: &str| Err(Error::config(format!("the chain {:?} {why}", redis.chain)));
    match inspect::head(redis, &secrets.keyring())? {
        Some(head) if head.authentic => Ok(sign(&secrets.current, &redis.chain, &head.tip)),
        Some(_) => {
            refuse("has a head in Redis that was not written with this ENCRYPTION_KEY, so it is not signed")
        }
        None => refuse("has no entry in Redis yet, so there is nothing to sign"),
    }
}
