//! Everything derived from `ENCRYPTION_KEY`. No type here implements `Debug`, so none can be printed.

use hkdf::Hkdf;
use hmac::{Hmac, KeyInit, Mac};
use ring::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};
use sha2::Sha256;

use super::hash::Hash;

/// HKDF-SHA-256 with no salt. One key per purpose, so that handing one out gives away no other.
pub fn derive(secret: &str, purpose: &str) -> [u8; 32] {
    let mut key = [0; 32];
    Hkdf::<Sha256>::new(None, secret.as_bytes())
        .expand_multi_info(&[b"formbricks-audit-log v1 ", purpose.as_bytes()], &mut key)
        .expect("32 bytes is a valid HKDF length");
    key
}

/// An HMAC-SHA-256 key with its padding blocks already hashed.
#[derive(Clone)]
pub struct MacKey(Hmac<Sha256>);

impl MacKey {
    pub fn new(key: &[u8; 32]) -> Self {
        Self(Hmac::new_from_slice(key).expect("HMAC takes a key of any length"))
    }

    pub fn sign(&self, message: &[u8]) -> Hash {
        Hash(self.0.clone().chain_update(message).finalize().into_bytes().into())
    }

    /// Compares in constant time.
    pub fn verify(&self, message: &[u8], tag: &Hash) -> bool {
        self.0.clone().chain_update(message).verify_slice(&tag.0).is_ok()
    }
}

/// Seals and checks entries. This is what an auditor holds.
#[derive(Clone)]
pub struct ChainKey {
    /// Eight hex digits: `chain.key` in an entry.
    pub id: String,
    pub mac: MacKey,
}

impl ChainKey {
    pub fn new(key: &[u8; 32]) -> Self {
        Self { id: Hash::of(key).to_string()[..8].to_owned(), mac: MacKey::new(key) }
    }
}

/// The keys of one `ENCRYPTION_KEY`.
#[derive(Clone)]
pub struct Keys {
    pub chain: ChainKey,
    /// Authenticates the head in Redis. Not the chain key, or an auditor with access to Redis could
    /// steer the chain, and so a checkpoint, through a forged entry.
    pub head: MacKey,
    pseudonym: MacKey,
}

impl Keys {
    pub fn new(secret: &str) -> Self {
        Self {
            chain: ChainKey::new(&derive(secret, "chain")),
            head: MacKey::new(&derive(secret, "head")),
            pseudonym: MacKey::new(&derive(secret, "pseudonym")),
        }
    }

    pub fn pseudonym(&self, value: &str) -> String {
        let tag = self.pseudonym.sign(trim(value).to_lowercase().as_bytes());
        format!("anon_{}", &tag.to_string()[..32])
    }

    /// The ids under which an e-mail address may appear in the log. For a failed sign-in, Formbricks gives
    /// `email_` and an unkeyed hash of the address, and `lib/formbricks/` logs the pseudonym of that.
    pub fn stand_ins(&self, address: &str) -> [String; 3] {
        let hashed =
            format!("email_{}", &Hash::of(trim(address).to_lowercase().as_bytes()).to_string()[..32]);
        [self.pseudonym(address), self.pseudonym(&hashed), hashed]
    }
}

pub type PublicKey = [u8; 32];

/// Ed25519, which signs checkpoints and exports.
pub struct SigningKey(Ed25519KeyPair);

impl SigningKey {
    pub fn new(secret: &str, purpose: &str) -> Self {
        Self(Ed25519KeyPair::from_seed_unchecked(&derive(secret, purpose)).expect("any 32 bytes are a seed"))
    }

    pub fn public(&self) -> PublicKey {
        self.0.public_key().as_ref().try_into().expect("an Ed25519 public key has 32 bytes")
    }

    pub fn sign(&self, message: &str) -> Vec<u8> {
        self.0.sign(message.as_bytes()).as_ref().to_vec()
    }
}

pub fn is_signed_by(key: &PublicKey, message: &str, signature: &[u8]) -> bool {
    UnparsedPublicKey::new(&ED25519, key).verify(message.as_bytes(), signature).is_ok()
}

/// Trims as JavaScript does, which differs from Rust on U+FEFF and U+0085.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c == '\u{feff}' || (c.is_whitespace() && c != '\u{85}'))
}
