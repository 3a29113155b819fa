//! Puts a draft at a position in a chain. `check` is the other half, and shares [`Position::message`].

use uuid::{Builder, Uuid};

use super::hash::Hash;
use super::json::write_integer;
use super::keys::ChainKey;

/// The most that sealing adds to a draft's body, the newline included.
pub const MAX_SEAL_LEN: usize = 288;
pub const ANCHOR_ACTION: &str = "chainAnchored";
/// Callers may not use this target type, so only a writer can make an anchor.
pub const ANCHOR_TARGET: &str = "auditChain";

/// An entry that lacks only its place in a chain.
pub struct Draft {
    /// The line up to the end of `entryId`.
    pub body: Vec<u8>,
    pub content: Hash,
    pub entry_id: Id,
    pub time: i64,
    pub truncated: bool,
}

/// A UUID as the text that is hashed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id([u8; 36]);

/// The last entry of a chain, or of one branch of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tip {
    pub chain: Id,
    pub seq: u64,
    pub hash: Hash,
    /// The entry's `timestamp`, in Unix milliseconds.
    pub time: i64,
}

/// Where an entry sits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub chain: Id,
    pub seq: u64,
    pub previous: Option<Hash>,
}

/// Appends the draft's line to `out`, newline included.
pub fn seal(draft: &Draft, at: &Position, key: &ChainKey, out: &mut Vec<u8>) -> Tip {
    let start = out.len();
    // The end of `out` doubles as scratch space, which saves an allocation an entry.
    at.message(key, &draft.content, out);
    let hash = key.mac.sign(&out[start..]);
    out.truncate(start);

    out.extend_from_slice(&draft.body);
    out.extend_from_slice(br#","chain":{"v":1,"id":""#);
    out.extend_from_slice(&at.chain.0);
    out.extend_from_slice(br#"","seq":"#);
    write_integer(out, at.seq);
    out.extend_from_slice(br#","key":""#);
    out.extend_from_slice(key.id.as_bytes());
    out.extend_from_slice(br#""},"integrityHash":""#);
    out.extend_from_slice(&hash.hex());
    out.extend_from_slice(br#"","previousHash":"#);
    if let Some(previous) = at.previous {
        out.push(b'"');
        out.extend_from_slice(&previous.hex());
        out.push(b'"');
    } else {
        out.extend_from_slice(b"null");
    }
    if at.seq == 1 {
        out.extend_from_slice(br#","chainStart":true"#);
    }
    out.extend_from_slice(b"}\n");
    Tip { chain: at.chain, seq: at.seq, hash, time: draft.time }
}

/// A version 7 UUID that carries `millis`.
pub fn uuid_at(millis: i64) -> Id {
    // Bytes 6 and 8 of a version 4 UUID hold its version and variant, and are not random.
    let uuid = Uuid::new_v4().into_bytes();
    let random = [0, 1, 2, 3, 4, 5, 7, 9, 10, 11].map(|at| uuid[at]);
    let millis = u64::try_from(millis).unwrap_or(0);
    Builder::from_unix_timestamp_millis(millis, &random).into_uuid().into()
}

impl Position {
    /// The start of a new chain, whose id carries the time of its first entry.
    pub fn start(first: &Draft, old_chain: Option<Hash>) -> Self {
        Self { chain: uuid_at(first.time), seq: 1, previous: old_chain }
    }

    pub fn after(tip: &Tip) -> Self {
        Self { chain: tip.chain, seq: tip.seq + 1, previous: Some(tip.hash) }
    }

    /// Appends the text whose HMAC is the `integrityHash`.
    pub fn message(&self, key: &ChainKey, content: &Hash, out: &mut Vec<u8>) {
        out.extend_from_slice(b"1\n");
        out.extend_from_slice(&self.chain.0);
        out.push(b'\n');
        write_integer(out, self.seq);
        out.push(b'\n');
        out.extend_from_slice(key.id.as_bytes());
        out.push(b'\n');
        if let Some(previous) = self.previous {
            out.extend_from_slice(&previous.hex());
        }
        out.push(b'\n');
        out.extend_from_slice(&content.hex());
    }
}

impl Id {
    /// Takes 36 hex digits and hyphens as they are: the hash covers the spelling.
    pub fn parse(text: &str) -> Option<Self> {
        let bytes: [u8; 36] = text.as_bytes().try_into().ok()?;
        bytes.iter().fold(true, |ok, c| ok & (c.is_ascii_hexdigit() || *c == b'-')).then_some(Self(bytes))
    }

    pub fn as_bytes(&self) -> &[u8; 36] {
        &self.0
    }

    pub fn as_str(&self) -> &str {
        std::str::from_utf8(&self.0).expect("an id is ASCII")
    }

    /// The Unix milliseconds in a version 7 UUID.
    pub fn time(&self) -> Option<i64> {
        i64::try_from(Uuid::try_parse_ascii(&self.0).ok()?.as_u128() >> 80).ok()
    }
}

impl From<Uuid> for Id {
    fn from(uuid: Uuid) -> Self {
        let mut text = [0; 36];
        uuid.hyphenated().encode_lower(&mut text);
        Self(text)
    }
}

impl std::fmt::Display for Id {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.as_str())
    }
}

impl std::fmt::Debug for Id {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.as_str())
    }
}
