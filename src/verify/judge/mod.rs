//! The verdict on one entry, taken alone.

mod facts;
mod legacy;
pub mod quick;

use self::facts::{Facts, writer_of};
pub use self::facts::{Fault, Genuine, party, text};
use super::keyring::Keyring;
use super::scan;
use crate::format::check::{COVERED, Flaw, check, has_audit_level};
use crate::format::hash::Hash;
use crate::format::parse::parse;
use crate::format::seal::{ANCHOR_ACTION, ANCHOR_TARGET};
use crate::format::seal::{Id, Tip};
use crate::format::time;
use crate::format::value::Value;

/// Judges the JSON of an object that has the shape of an entry.
pub fn entry(json: &str, keys: &Keyring, scratch: &mut Vec<u8>) -> Result<Genuine, Fault> {
    let parsed = parse(json);
    let Some((entry, chain)) = parsed.as_ref().and_then(|entry| Some((entry, entry.get("chain")?))) else {
        return without_chain(json, parsed.as_ref(), keys);
    };
    let fault = match check(entry, &keys.chain, scratch) {
        Ok(authentic) => {
            return Ok(Genuine(Facts {
                position: Some((authentic.tip.chain, authentic.tip.seq)),
                hash: authentic.tip.hash,
                previous: authentic.previous,
                time: authentic.tip.time,
                anchor: anchor(entry).map(Box::new),
                writer: writer_of(entry),
                key: (0..)
                    .zip(&keys.chain)
                    .find(|(_, key)| key.id == text(chain, "key"))
                    .map_or(0, |(at, _)| at),
                odd_level: !has_audit_level(entry),
                odd_time: !matches!(entry.get("time"), Some(Value::Number(_))),
                extra_fields: authentic.extra_fields,
            }));
        }
        Err(_) if matches!(entry.get("integrityHash"), None | Some(Value::Null)) => Fault::Stripped,
        Err(Flaw::UnknownKey) => Fault::UnknownKey,
        Err(Flaw::Modified(why)) => Fault::Modified(why),
    };
    Err(fault)
}

/// Whether the hash vouches for a member of an entry. `is_old` is for Formbricks' old entries.
pub fn is_hashed(key: &str, is_old: bool) -> bool {
    let covered: &[&str] = if is_old { &legacy::COVERED } else { &COVERED };
    covered.contains(&key) || matches!(key, "integrityHash" | "previousHash")
}

fn without_chain(json: &str, parsed: Option<&Value<'_>>, keys: &Keyring) -> Result<Genuine, Fault> {
    let has = |key| scan::members(json).any(|member| member.key == key && member.value != "null");
    if parsed.is_none() && has("chain") {
        Err(Fault::Modified("it is not valid JSON"))
    } else if !has("integrityHash") {
        Err(Fault::Unsealed)
    } else if has("entryId") {
        Err(Fault::Modified("its chain field is gone"))
    } else {
        legacy::check(json, parsed.unwrap_or(&Value::Null), &keys.secrets)
    }
}

fn anchor(entry: &Value<'_>) -> Option<Tip> {
    if text(entry, "action") != ANCHOR_ACTION || party(entry, "target", "type") != ANCHOR_TARGET {
        return None;
    }
    let changes = entry.get("changes")?;
    Some(Tip {
        chain: Id::parse(party(entry, "target", "id"))?,
        seq: changes.get("seq")?.as_u64()?,
        hash: Hash::parse(text(changes, "integrityHash"))?,
        time: time::parse(text(changes, "timestamp"))?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_path_agrees_with_the_full_check_on_every_change_of_one_byte() {
        let keys = Keyring::from_secrets(vec!["sample-key-not-secret".to_owned()]);
        let scratch = &mut Vec::new();
        for line in include_str!("../../../__test__/fixtures/format-1/plain.jsonl").lines().take(3) {
            assert!(quick::check(line, &keys, scratch).is_some());
            for (at, old) in line.char_indices() {
                for new in ["", "0", "\"", "\\", " ", "\t", &old.to_string()] {
                    let changed = format!("{}{new}{}", &line[..at], &line[at + old.len_utf8()..]);
                    if let Some((genuine, length)) = quick::check(&changed, &keys, scratch) {
                        assert_eq!(entry(&changed[..length], &keys, scratch), Ok(genuine));
                    }
                }
            }
        }
    }
}
