//! The fields that entries are found by, and the indexed columns that stand for them.
//!
//! A lookup's digest covers the organisation and the status too. So each filter, with or without a status, is
//! a few short walks down one index, however rare its value is in that organisation.

use sha2::{Digest, Sha256};

use crate::format::moment::Period;
use crate::format::value::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Field {
    Target,
    Impersonator,
    Actor,
    Organization,
    Action,
    Status,
    TargetType,
}

pub struct Lookup {
    pub column: &'static str,
    fields: &'static [Field],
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

/// The entries of a period in which each of some fields has one of some values.
#[derive(Clone)]
pub struct Selection {
    pub conditions: Vec<(Field, Vec<String>)>,
    pub period: Period,
}

/// One value for each field of a selection, as SQL.
pub struct Branch {
    pub condition: String,
    pub is_failure: bool,
}

impl Field {
    pub fn of<'a>(self, entry: &'a Value<'_>) -> Option<&'a str> {
        let path: &[&str] = match self {
            Self::Target => &["target", "id"],
            Self::Impersonator => &["actor", "impersonatorId"],
            Self::Actor => &["actor", "id"],
            Self::Organization => &["organizationId"],
            Self::Action => &["action"],
            Self::Status => &["status"],
            Self::TargetType => &["target", "type"],
        };
        path.iter().try_fold(entry, |value, key| value.get(key))?.as_str()
    }

    /// Whether an e-mail address in it is logged as a pseudonym.
    pub fn is_id(self) -> bool {
        matches!(self, Self::Target | Self::Impersonator | Self::Actor | Self::Organization)
    }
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

    fn is_within(&self, other: &Self) -> bool {
        self.fields.len() < other.fields.len() && self.fields.iter().all(|field| other.fields.contains(field))
    }
}

impl Selection {
    pub const ALL: Self = Self { conditions: Vec::new(), period: Period::ALWAYS };

    /// Looks at the fields only, and not at the time.
    pub fn matches(&self, entry: &Value<'_>) -> bool {
        let holds = |(field, values): &(Field, Vec<String>)| {
            field.of(entry).is_some_and(|found| values.iter().any(|value| value == found))
        };
        self.conditions.iter().all(holds)
    }

    /// Between them, these find the rows. There are none without an organisation, as no index helps then.
    pub fn branches(&self) -> Vec<Branch> {
        let has = |field| self.conditions.iter().any(|(given, _)| *given == field);
        if !has(Field::Organization) {
            return Vec::new();
        }
        let usable = || LOOKUPS.iter().filter(|lookup| lookup.fields.iter().all(|&field| has(field)));
        let lookups: Vec<_> =
            usable().filter(|lookup| !usable().any(|other| lookup.is_within(other))).collect();

        let mut choices: Vec<Vec<(Field, &str)>> = if has(Field::Status) {
            vec![Vec::new()]
        } else {
            ["success", "failure"].map(|status| vec![(Field::Status, status)]).into()
        };
        for (field, values) in &self.conditions {
            let mut values: Vec<&str> = values.iter().map(String::as_str).collect();
            values.sort_unstable();
            values.dedup();
            let longer = |choice: &Vec<_>| {
                values.iter().map(|&value| [&choice[..], &[(*field, value)]].concat()).collect::<Vec<_>>()
            };
            choices = choices.iter().flat_map(longer).collect();
        }
        let branch = |choice: &Vec<(Field, &str)>| {
            let value = |field| choice.iter().find(|(chosen, _)| *chosen == field).map(|(_, value)| *value);
            let equal =
                |lookup: &&Lookup| format!("{} = {}", lookup.column, lookup.digest(value).unwrap_or(0));
            let condition = lookups.iter().map(equal).collect::<Vec<_>>().join(" AND ");
            Branch { condition, is_failure: value(Field::Status) == Some("failure") }
        };
        choices.iter().map(branch).collect()
    }
}
