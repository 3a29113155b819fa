//! The indexed columns and expressions that stand for the fields that entries are found by.
//!
//! A lookup's digest covers the organisation and the status too. So each filter, with or without a status, is
//! a few short walks down one index, however rare its value is in that organisation.

use sha2::{Digest, Sha256};

use crate::history::filter::Field;

pub struct Lookup {
    pub column: &'static str,
    pub fields: &'static [Field],
}

/// In the table's order.
pub const LOOKUPS: [Lookup; 7] = [
    Lookup { column: "by_organization", fields: &[] },
    Lookup { column: "by_actor", fields: &[Field::Actor] },
    Lookup { column: "by_impersonator", fields: &[Field::Impersonator] },
    Lookup { column: "by_target", fields: &[Field::Target] },
    Lookup { column: "by_action", fields: &[Field::Action] },
    Lookup { column: "by_type", fields: &[Field::TargetType] },
    Lookup { column: "by_action_and_type", fields: &[Field::Action, Field::TargetType] },
];

// These two fields have no column, which an earlier release's writers would leave empty. The server cuts them
// out of the line as text, since a cast to JSON would make an insert fail on `\u0000`.

/// The first `type` in a line is the actor's.
pub const ACTOR_TYPE: &str = r#"split_part(split_part(line, '"type":"', 2), '"', 1)"#;
pub const ACTOR_TYPES: [&str; 3] = ["user", "api", "system"];
/// The start of the first `ipAddress` after `timestamp`. Only `context` comes earlier and could imitate that,
/// so where it might, this is [`ANY_ADDRESS`], and the row is read for every address.
pub const ADDRESS: &str = r#"(CASE
  WHEN split_part(line, '"},"timestamp":"', 3) <> '' AND strpos(split_part(line, '"},"timestamp":"', 1), '"context":') > 0 THEN '?'
  ELSE left(split_part(split_part(split_part(line, '"},"timestamp":"', 2), '"ipAddress":"', 2), '"', 1), 45)
END COLLATE "C")"#;
pub const ANY_ADDRESS: &str = "?";
pub const ADDRESS_LENGTH: usize = 45;

/// Lists an organisation's kinds of entry, a kind being an action and a target type.
pub const KINDS_INDEX: &str = "entries_kinds";

/// The indexes that `migrate` adds to the first release's: each one's name, and what follows `ON table`.
pub fn indexes() -> Vec<(String, String)> {
    let by_actor_type = |name| {
        let definition = format!("(by_organization, time, seq, id, by_action) WHERE {ACTOR_TYPE} = '{name}'");
        (format!("entries_by_{name}"), definition)
    };
    let mut all = Vec::from(ACTOR_TYPES.map(by_actor_type));
    all.push(("entries_address".into(), format!("(by_organization, {ADDRESS}, time, seq, id)")));
    // The last, so that a table which has it has them all.
    all.push((KINDS_INDEX.into(), "(by_organization, by_action_and_type, by_action, by_type)".into()));
    all
}

impl Lookup {
    /// The first 8 bytes of the SHA-256 of the values, each after its length. `None` if one is absent.
    pub fn digest<'a>(&self, value: impl Fn(Field) -> Option<&'a str>) -> Option<i64> {
        let mut hasher = Sha256::new();
        for &field in [Field::Organization, Field::Status].iter().chain(self.fields) {
            let text = value(field)?;
            hasher.update(u32::try_from(text.len()).ok()?.to_be_bytes());
            hasher.update(text);
        }
        Some(i64::from_be_bytes(*hasher.finalize().first_chunk()?))
    }
}
