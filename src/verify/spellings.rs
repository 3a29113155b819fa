//! A key in an env file can be parsed in several ways, and only one is right. This notices if two of those
//! spellings have both sealed entries.

use super::found::Place;
use super::keyring::Keyring;

/// For each key in a keyring, how many entries it sealed, and where the first is.
#[derive(Default)]
pub struct KeyUse(Vec<(u64, Place)>);

impl KeyUse {
    pub fn add(&mut self, key: u16, place: Place) {
        let key = usize::from(key);
        if self.0.len() <= key {
            self.0.resize(key + 1, (0, place));
        }
        let (count, first) = &mut self.0[key];
        *first = if *count == 0 { place } else { place.min(*first) };
        *count += 1;
    }

    /// `None` if one way of parsing the file gives all the keys that were used. Otherwise the place of the
    /// first entry under the least used key, and the message.
    pub fn clash(&self, keys: &Keyring) -> Option<(Place, String)> {
        let used = || self.0.iter().zip(&keys.secrets).zip(&keys.chain).filter(|((uses, _), _)| uses.0 > 0);
        if keys.readings.iter().any(|reading| used().all(|((_, secret), _)| reading.contains(secret))) {
            return None;
        }
        let in_doubt =
            || used().filter(|((_, secret), _)| keys.readings.iter().any(|all| !all.contains(secret)));
        let (((_, place), _), _) = in_doubt().min_by_key(|((uses, _), _)| uses.0)?;
        let counts: Vec<_> =
            in_doubt().map(|((uses, _), key)| format!("{} with key id {}", uses.0, key.id)).collect();
        let why = format!(
            "Entries are sealed with different spellings of one key in the env file: {}. Only one spelling is the \
             key, and a shorter one may be easy to guess. If writers really had both, set them in the environment, as \
             ENCRYPTION_KEY and AUDIT_LOG_PREVIOUS_KEYS.",
            counts.join(", ")
        );
        Some((*place, why))
    }
}
