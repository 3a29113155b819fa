//! The Ed25519 key that signs exports, and its public half as text.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::format::hash::Hash;
use crate::format::keys::{self, is_signed_by};

const PREFIX: &str = "public1_";

pub struct SigningKey(keys::SigningKey);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicKey(keys::PublicKey);

impl SigningKey {
    pub fn new(secret: &str) -> Self {
        Self(keys::SigningKey::new(secret, "export"))
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.public())
    }

    /// The signature, in base64url.
    pub fn sign(&self, message: &str) -> String {
        URL_SAFE_NO_PAD.encode(self.0.sign(message))
    }
}

impl PublicKey {
    /// `public1_` and the base64url of the key and four bytes of its SHA-256, so that a slip in copying is not
    /// mistaken for a forgery.
    pub fn format(&self) -> String {
        format!("{PREFIX}{}", URL_SAFE_NO_PAD.encode([&self.0, &Hash::of(&self.0).0[..4]].concat()))
    }

    pub fn parse(text: &str) -> Option<Self> {
        let key = Self(*URL_SAFE_NO_PAD.decode(text.strip_prefix(PREFIX)?).ok()?.first_chunk()?);
        (key.format() == text).then_some(key)
    }

    /// The first eight hex digits of its SHA-256.
    pub fn id(&self) -> String {
        Hash::of(&self.0).to_string()[..8].to_owned()
    }

    pub fn has_signed(&self, message: &str, signature: &str) -> bool {
        URL_SAFE_NO_PAD.decode(signature).is_ok_and(|signature| is_signed_by(&self.0, message, &signature))
    }
}
