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
macro_rules! actor_type {
    () => {
        r#"split_part(split_part(line, '"type":"', 2), '"', 1)"#
    };
}
/// The start of the first `ipAddress` after `timestamp`. Only `context` comes earlier and could imitate that,
/// so where it might, this is [`ANY_ADDRESS`], and the row is read for every address.
macro_rules! address {
    () => {
        r#"(CASE
  WHEN strpos(split_part(line, '"},"timestamp":"', 1), '"context":') > 0 AND split_part(line, '"},"timestamp":"', 3) <> '' THEN '?'
  ELSE left(split_part(split_part(split_part(line, '"},"timestamp":"', 2), '"ipAddress":"', 2), '"', 1), 45)
END COLLATE "C")"#
    };
}
/// With one index for each type, counting needs no more than the index.
macro_rules! of_actor_type {
    ($name:literal) => {
        (
            concat!("entries_by_", $name),
            concat!(
                "(by_organization, time, seq, id, by_actor, by_action) WHERE ",
                actor_type!(),
                " = '",
                $name,
                "'"
            ),
        )
    };
}

pub const ACTOR_TYPE: &str = actor_type!();
pub const ACTOR_TYPES: [&str; 3] = ["user", "api", "system"];
pub const ADDRESS: &str = address!();
pub const ANY_ADDRESS: &str = "?";
pub const ADDRESS_LENGTH: usize = 45;

/// What `migrate` adds to the indexes of schema 1: each one's name, and what follows `ON table`.
pub const INDEXES: &[(&str, &str)] = &[
    of_actor_type!("user"),
    of_actor_type!("api"),
    of_actor_type!("system"),
    ("entries_address", concat!("(by_organization, ", address!(), ", time, seq, id)")),
    // Lists an organisation's kinds of entry, a kind being an action and a target type.
    ("entries_kinds", "(by_organization, by_action_and_type, by_action, by_type)"),
];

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
