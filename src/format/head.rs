//! The shared chain's tip as it is kept in Redis: `1 <chain id> <seq> <hash> <time> <key id> <MAC>`.
//!
//! Without the MAC, anyone with access to Redis could make us link to a hash that no entry has.

use super::hash::Hash;
use super::keys::Keys;
use super::seal::{Id, Tip};

pub struct Head {
    pub tip: Tip,
    /// Whether its MAC matches, under one of the keys given and for the chain of that name.
    pub authentic: bool,
}

pub fn format(tip: &Tip, chain_name: &str, keys: &Keys) -> String {
    let text = format!("1 {} {} {} {} {}", tip.chain, tip.seq, tip.hash, tip.time, keys.chain.id);
    let mac = keys.head.sign(format!("{chain_name} {text}").as_bytes());
    format!("{text} {mac}")
}

pub fn parse(stored: &[u8], chain_name: &str, keyring: &[Keys]) -> Option<Head> {
    let (text, mac) = std::str::from_utf8(stored).ok()?.rsplit_once(' ')?;
    let ["1", chain, seq, hash, time, key_id] = text.split(' ').collect::<Vec<_>>()[..] else { return None };
    let (seq, time) = (seq.parse().ok()?, time.parse().ok()?);
    let tip = Tip { chain: Id::parse(chain)?, seq, hash: Hash::parse(hash)?, time };
    let (message, mac) = (format!("{chain_name} {text}"), Hash::parse(mac)?);
    let made_it = |keys: &Keys| keys.chain.id == key_id && keys.head.verify(message.as_bytes(), &mac);
    Some(Head { tip, authentic: keyring.iter().any(made_it) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::seal::uuid_at;

    #[test]
    fn no_change_to_a_head_is_authentic() {
        let keyring = [Keys::new("a")];
        let tip = Tip { chain: uuid_at(5), seq: 17, hash: Hash::of(b"x"), time: 5 };
        let stored = format(&tip, "eu", &keyring[0]).into_bytes();
        let opens = |stored: &[u8], name| parse(stored, name, &keyring).is_some_and(|head| head.authentic);
        assert_eq!(parse(&stored, "eu", &keyring).unwrap().tip, tip);
        assert!(opens(&stored, "eu"));
        assert!(!opens(&stored, "us"));
        for at in 0..stored.len() {
            let mut altered = stored.clone();
            altered[at] ^= 1;
            assert!(!opens(&altered, "eu"), "byte {at}");
        }
    }
}
