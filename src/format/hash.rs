//! A SHA-256 or HMAC-SHA-256 result, and its spelling as lower-case hex.

use std::fmt;

use sha2::{Digest, Sha256};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hash(pub [u8; 32]);

impl Hash {
    pub fn of(bytes: &[u8]) -> Self {
        Self(Sha256::digest(bytes).into())
    }

    /// Accepts exactly what [`Hash::hex`] writes.
    pub fn parse(hex: &str) -> Option<Self> {
        let hex: &[u8; 64] = hex.as_bytes().try_into().ok()?;
        // No early exit, so that the compiler can vectorise both loops.
        let valid = hex.iter().fold(true, |valid, c| valid & matches!(c, b'0'..=b'9' | b'a'..=b'f'));
        let nibble = |c: u8| (c & 15) + 9 * (c >> 6);
        valid.then(|| Self(std::array::from_fn(|i| nibble(hex[2 * i]) << 4 | nibble(hex[2 * i + 1]))))
    }

    pub fn hex(&self) -> [u8; 64] {
        let digit = |nibble: u8| nibble + if nibble < 10 { b'0' } else { b'a' - 10 };
        let mut hex = [0; 64];
        for (pair, byte) in hex.chunks_exact_mut(2).zip(self.0) {
            pair[0] = digit(byte >> 4);
            pair[1] = digit(byte & 15);
        }
        hex
    }
}

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.hex()))
    }
}

impl fmt::Debug for Hash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn has_one_spelling() {
        let hash = Hash::of(b"abc");
        let hex = hash.to_string();
        assert!(hex.starts_with("ba7816bf8f01cfea"));
        assert_eq!(Hash::parse(&hex), Some(hash));
        assert_eq!(Hash::parse(&hex.to_uppercase()), None);
        assert_eq!(Hash::parse(&hex[1..]), None);
    }
}
