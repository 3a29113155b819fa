//! The keys that a reader holds, and the auditor key, which is the part of them that may be handed out.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::error::{Error, Result};
use crate::format::checkpoint;
use crate::format::hash::Hash;
use crate::format::keys::{ChainKey, PublicKey, derive};
use crate::settings::{Sources, clean};

pub const AUDITOR_KEY: &str = "AUDIT_LOG_AUDITOR_KEY";
/// The option in which the command line passes on [`Keyring::readings`].
pub const READINGS: &str = "keyReadings";
const PREFIX: &str = "auditor1_";

#[derive(Default)]
pub struct Keyring {
    /// `ENCRYPTION_KEY` and its former values. An auditor has none.
    pub secrets: Vec<String>,
    pub chain: Vec<ChainKey>,
    pub checkpoint: Vec<PublicKey>,
    /// One list of secrets for each way of parsing an env file. The writers were given only one of the lists.
    pub readings: Vec<Vec<String>>,
}

impl Keyring {
    /// Takes every key that is set, and fails if there is none.
    pub fn new(sources: &Sources) -> Result<Self> {
        let mut secrets = sources.previous_keys()?;
        secrets.splice(..0, sources.secrets().ok().map(|secrets| secrets.current));
        let mut keys = Self { readings: readings(sources), ..Self::from_secrets(secrets) };
        let given = sources.env.get(AUDITOR_KEY).map_or("", |text| clean(text));
        for text in given.split(',').map(str::trim).filter(|text| !text.is_empty()) {
            let (chain, public) = decode(text).ok_or_else(|| {
                Error::config(format!(
                    "{AUDITOR_KEY} is not what `formbricks-audit auditor-key` printed; copy it again"
                ))
            })?;
            keys.chain.push(ChainKey::new(&chain));
            keys.checkpoint.push(public);
        }
        if keys.chain.is_empty() {
            return Err(Error::config(format!(
                "no key: set ENCRYPTION_KEY or {AUDITOR_KEY}, in the environment or in an --env-file \
                 (for a signed export, set AUDIT_LOG_PUBLIC_KEY)"
            )));
        }
        Ok(keys)
    }

    /// For each secret, whether it is a short remnant of an env file's key that was cut at a `#`.
    pub fn guessable(&self) -> Vec<bool> {
        let is_cut =
            |key: &str| self.readings.iter().flatten().any(|whole| whole.starts_with(&format!("{key}#")));
        self.secrets.iter().map(|key| key.len() < 16 && is_cut(key)).collect()
    }

    pub fn from_secrets(secrets: Vec<String>) -> Self {
        Self {
            chain: secrets.iter().map(|secret| ChainKey::new(&derive(secret, "chain"))).collect(),
            checkpoint: secrets.iter().map(|secret| checkpoint::public_key(secret)).collect(),
            secrets,
            readings: Vec::new(),
        }
    }
}

pub fn readings(sources: &Sources) -> Vec<Vec<String>> {
    sources.options.get(READINGS).and_then(|all| serde_json::from_value(all.clone()).ok()).unwrap_or_default()
}

/// For each secret, `auditor1_` and the base64url of its chain key, its checkpoint public key, and four bytes
/// of their SHA-256, so that a slip in copying is not mistaken for tampering. Joined by commas.
pub fn auditor_key<'a>(secrets: impl IntoIterator<Item = &'a String>) -> String {
    let encode = |secret: &String| {
        let keys = [derive(secret, "chain"), checkpoint::public_key(secret)].concat();
        format!("{PREFIX}{}", URL_SAFE_NO_PAD.encode([&keys, &Hash::of(&keys).0[..4]].concat()))
    };
    secrets.into_iter().map(encode).collect::<Vec<_>>().join(",")
}

fn decode(text: &str) -> Option<([u8; 32], PublicKey)> {
    let bytes = URL_SAFE_NO_PAD.decode(text.strip_prefix(PREFIX)?).ok()?;
    let (keys, check) = bytes.split_at_checked(64)?;
    (Hash::of(keys).0[..4] == *check).then_some((*keys.first_chunk()?, *keys.last_chunk()?))
}
