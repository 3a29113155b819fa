//! Signs and opens statements. One is the line `{"statement":TEXT,"signature":"SIGNATURE"}`, where the
//! signature is over the bytes of `TEXT` as they stand there.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::key::{PublicKey, SigningKey};
use crate::report::printable::printable;

pub const OPENING: &str = r#"{"statement":"#;
const MIDDLE: &str = r#","signature":""#;
const CLOSING: &str = r#""}"#;
pub const VERSION: u32 = 1;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Statement {
    pub v: u32,
    /// As `queryAuditLog` takes it, with `since` and `until` as exact times.
    pub filter: Map<String, Value>,
    /// When the export began.
    pub timestamp: String,
    pub count: u64,
    /// Of all the bytes before the statement.
    pub sha256: String,
    /// Stored lines that matched, and were left out because they are not authentic.
    pub failed_checks: u64,
    /// How far back the store reached when the export ended.
    pub retained_since: Option<String>,
    /// The id of the key that signed.
    pub key: String,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    Altered,
    /// With the id of the key that it names.
    UnknownKey(String),
    /// It is authentic, but we do not know what it says.
    LaterVersion,
}

impl Statement {
    /// The line, without its newline.
    pub fn sign(&self, key: &SigningKey) -> String {
        let json = serde_json::to_string(self).expect("a statement is plain data");
        let text = printable(&json);
        format!("{OPENING}{text}{MIDDLE}{}{CLOSING}", key.sign(&text))
    }

    pub fn open(line: &[u8], keys: &[PublicKey]) -> Result<Self, Refusal> {
        let parts =
            || str::from_utf8(line).ok()?.strip_prefix(OPENING)?.strip_suffix(CLOSING)?.rsplit_once(MIDDLE);
        let (text, signature) = parts().ok_or(Refusal::Altered)?;
        let statement = serde_json::from_str::<Self>(text).ok();
        if keys.iter().any(|key| key.has_signed(text, signature)) {
            return statement.filter(|statement| statement.v == VERSION).ok_or(Refusal::LaterVersion);
        }
        match statement {
            Some(Self { key: id, .. }) if keys.iter().all(|key| key.id() != id) => {
                Err(Refusal::UnknownKey(id))
            }
            _ => Err(Refusal::Altered),
        }
    }
}
