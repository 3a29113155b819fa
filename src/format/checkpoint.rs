//! Signs and opens checkpoints. One is a C2SP signed note (<https://c2sp.org/signed-note>):
//!
//! ```text
//! formbricks-audit-log/<the chain's name>
//! <chain id>
//! <seq>
//! <integrityHash>
//! <timestamp>
//!
//! — formbricks-audit-log/<the chain's name> <base64 of the key id and the Ed25519 signature>
//! ```

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::hash::Hash;
use super::keys::{PublicKey, SigningKey, is_signed_by};
use super::seal::{Id, Tip};
use super::time;

const ORIGIN: &str = "formbricks-audit-log/";
const PURPOSE: &str = "checkpoint";
const SIGNATURE_MARK: &str = "— ";

/// Completes "the checkpoint …".
pub type Refusal = &'static str;

pub fn sign(secret: &str, chain_name: &str, tip: &Tip) -> String {
    let name = format!("{ORIGIN}{chain_name}");
    let text = format!("{name}\n{}\n{}\n{}\n{}\n", tip.chain, tip.seq, tip.hash, time::format(tip.time));
    let signature = SigningKey::new(secret, PURPOSE).sign(&text);
    let stamp = STANDARD.encode([&key_id(&name, &public_key(secret)), &signature[..]].concat());
    format!("{text}\n{SIGNATURE_MARK}{name} {stamp}\n")
}

/// Opens one note, or several in a row. Each needs a good signature from one of `keys`; others' are ignored.
pub fn open(notes: &str, keys: &[PublicKey]) -> Result<Vec<Tip>, Refusal> {
    const SHAPE: Refusal = "is not what `formbricks-audit checkpoint` prints";
    let mut lines = notes.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
    let mut tips = Vec::new();
    while tips.is_empty() || lines.peek().is_some() {
        let body: Vec<_> =
            std::iter::from_fn(|| lines.next_if(|line| !line.starts_with(SIGNATURE_MARK))).collect();
        let tip = tip(&body).ok_or(SHAPE)?;
        let text = body.join("\n") + "\n";
        let mut verdict = Err("is not signed by any key that was given");
        while let Some(line) = lines.next_if(|line| line.starts_with(SIGNATURE_MARK)) {
            let (name, stamp) = line[SIGNATURE_MARK.len()..].split_once(' ').ok_or(SHAPE)?;
            let stamp = STANDARD.decode(stamp).map_err(|_| SHAPE)?;
            let (id, signature) = stamp.split_first_chunk().ok_or(SHAPE)?;
            if let Some(key) = keys.iter().find(|key| key_id(name, key) == *id && name == body[0]) {
                if !is_signed_by(key, &text, signature) {
                    return Err("does not match its signature: it was edited");
                }
                verdict = Ok(());
            }
        }
        tips.push(verdict.map(|()| tip)?);
    }
    Ok(tips)
}

pub fn public_key(secret: &str) -> PublicKey {
    SigningKey::new(secret, PURPOSE).public()
}

fn tip(body: &[&str]) -> Option<Tip> {
    let [name, chain, seq, hash, timestamp] = body else { return None };
    name.starts_with(ORIGIN).then_some(Tip {
        chain: Id::parse(chain)?,
        seq: seq.parse().ok()?,
        hash: Hash::parse(hash)?,
        time: time::parse(timestamp)?,
    })
}

/// The byte 1 stands for Ed25519.
fn key_id(name: &str, key: &PublicKey) -> [u8; 4] {
    let [a, b, c, d, ..] = Hash::of(&[name.as_bytes(), b"\n\x01", key].concat()).0;
    [a, b, c, d]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opens_what_was_signed_and_nothing_one_bit_away() {
        let chain = Id::parse("01a2953a-fa00-7000-8000-000000000999").unwrap();
        let tip = Tip { chain, seq: 8, hash: Hash::of(b"tip"), time: 1_797_800_010_500 };
        let note = sign("one", "default", &tip);
        let keys = [public_key("two"), public_key("one")];
        assert_eq!(open(&note.repeat(2).replace('\n', "\r\n"), &keys), Ok(vec![tip, tip]));
        assert!(open(&note, &keys[..1]).is_err());
        for at in (0..note.len()).filter(|&at| note.as_bytes()[at] != b'\n') {
            let mut edited = note.clone().into_bytes();
            edited[at] ^= 1;
            assert!(open(&String::from_utf8_lossy(&edited), &keys).is_err(), "byte {at}");
        }
    }
}
