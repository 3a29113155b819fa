//! The Ed25519 key that signs exports, and its public half as text.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};

use crate::format::hash::Hash;
use crate::format::keys::derive;

const PREFIX: &str = "public1_";

pub struct SigningKey(Ed25519KeyPair);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicKey([u8; 32]);

impl SigningKey {
    pub fn new(secret: &str) -> Self {
        Self(Ed25519KeyPair::from_seed_unchecked(&derive(secret, "export")).expect("any 32 bytes are a seed"))
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.public_key().as_ref().try_into().expect("an Ed25519 public key has 32 bytes"))
    }

    /// The signature, in base64url.
    pub fn sign(&self, message: &str) -> String {
        URL_SAFE_NO_PAD.encode(self.0.sign(message.as_bytes()))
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
        let key = UnparsedPublicKey::new(&ED25519, &self.0);
        URL_SAFE_NO_PAD
            .decode(signature)
            .is_ok_and(|signature| key.verify(message.as_bytes(), &signature).is_ok())
    }
}
