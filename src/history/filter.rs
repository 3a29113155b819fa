//! Which entries are wanted. Queries, exports, `search` and the database's commands all use this one filter.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};

use serde::{Deserialize, Deserializer};

use crate::error::{Error, Result};
use crate::format::keys::Keys;
use crate::format::moment::{self, Period};
use crate::format::value::Value;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    Target,
    Impersonator,
    Actor,
    Organization,
    Action,
    Status,
    TargetType,
    ActorType,
    IpAddress,
}

/// The entries of a period in which each of some fields has one of some values.
#[derive(Clone)]
pub struct Filter {
    pub conditions: BTreeMap<Field, BTreeSet<String>>,
    pub excluded_actions: BTreeSet<String>,
    /// If set, only what each of these people did to their own account. It is keyed by each of their ids.
    pub accounts: Option<BTreeMap<String, Vec<Account>>>,
    pub period: Period,
}

#[derive(Clone, Deserialize)]
pub struct Account {
    /// The person's id, and all that their address may have been logged as.
    ids: Vec<String>,
    /// Unix milliseconds. Nothing earlier matches.
    since: Option<i64>,
}

/// A filter as a caller gives it. An empty list is no condition. Each error begins with the field's name.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Request {
    pub organization_id: Values,
    pub actor_id: Values,
    pub actor_type: Values,
    pub impersonator_id: Values,
    pub action: Values,
    pub exclude_action: Values,
    pub target_type: Values,
    pub target_id: Values,
    pub status: Values,
    pub ip_address: Values,
    pub since: Option<String>,
    pub until: Option<String>,
    /// For the page's accounts tab. The entries then are those of no organisation.
    pub accounts: Option<Vec<Account>>,
    pub limit: usize,
    pub cursor: Option<String>,
}

/// In JSON, one text or a list.
#[derive(Clone, Default)]
pub struct Values(pub Vec<String>);

const UNKNOWN: &str = "unknown";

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
            Self::ActorType => &["actor", "type"],
            Self::IpAddress => &["ipAddress"],
        };
        path.iter().try_fold(entry, |value, key| value.get(key))?.as_str()
    }

    /// All the ways in which `value` may stand in an entry.
    fn spellings(self, value: &str, secrets: &[Keys]) -> Result<Vec<String>> {
        let mut all = vec![value.to_owned()];
        match self {
            // An e-mail address was logged as its pseudonym, under whichever key was current.
            Self::Target | Self::Impersonator | Self::Actor | Self::Organization if value.contains('@') => {
                if secrets.is_empty() {
                    return Err(Error::config(
                        "finding an e-mail address takes ENCRYPTION_KEY: an auditor key cannot make pseudonyms",
                    ));
                }
                all.extend(secrets.iter().flat_map(|keys| keys.stand_ins(value)));
            }
            // A server that listens on IPv6 too sees 192.0.2.1 as ::ffff:192.0.2.1.
            Self::IpAddress => match value.trim().parse().map(|address: IpAddr| address.to_canonical()) {
                Ok(IpAddr::V4(address)) => all.extend([address.to_string(), format!("::ffff:{address}")]),
                Ok(IpAddr::V6(address)) => all.push(address.to_string()),
                Err(_) if value == UNKNOWN || begins_with_address(value) => {}
                Err(_) => {
                    return Err(Error::config("ipAddress must be one whole IP address, such as 192.0.2.1"));
                }
            },
            _ => {}
        }
        Ok(all)
    }
}

impl Filter {
    pub const ALL: Self = Self {
        conditions: BTreeMap::new(),
        excluded_actions: BTreeSet::new(),
        accounts: None,
        period: Period::ALWAYS,
    };

    pub fn new(request: &Request, secrets: &[Keys]) -> Result<Self> {
        let mut filter = Self {
            excluded_actions: request.exclude_action.0.iter().cloned().collect(),
            period: Period::parse(request.since.as_deref(), request.until.as_deref())?,
            ..Self::ALL
        };
        for (field, Values(values)) in [
            (Field::Organization, &request.organization_id),
            (Field::Actor, &request.actor_id),
            (Field::ActorType, &request.actor_type),
            (Field::Impersonator, &request.impersonator_id),
            (Field::Action, &request.action),
            (Field::TargetType, &request.target_type),
            (Field::Target, &request.target_id),
            (Field::Status, &request.status),
            (Field::IpAddress, &request.ip_address),
        ] {
            for value in values {
                filter.conditions.entry(field).or_default().extend(field.spellings(value, secrets)?);
            }
        }
        if let Some(accounts) = &request.accounts {
            let mut by_id: BTreeMap<String, Vec<Account>> = BTreeMap::new();
            for account in accounts {
                for id in account.ids.iter().filter(|id| *id != UNKNOWN) {
                    by_id.entry(id.clone()).or_default().push(account.clone());
                }
            }
            filter.conditions.remove(&Field::Organization);
            filter = filter.with(Field::Organization, [UNKNOWN]).with(Field::Actor, by_id.keys());
            filter.accounts = Some(by_id);
            let earliest = accounts.iter().map(|account| account.since).min().flatten();
            filter.period.since = filter.period.since.max(earliest.unwrap_or(i64::MIN));
        }
        Ok(filter)
    }

    /// Narrows it to the entries whose `field` is one of `values`.
    #[must_use]
    pub fn with(mut self, field: Field, values: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut values: BTreeSet<String> =
            values.into_iter().map(|value| value.as_ref().to_owned()).collect();
        if let Some(earlier) = self.conditions.get(&field) {
            values.retain(|value| earlier.contains(value));
        }
        self.conditions.insert(field, values);
        self
    }

    /// An entry whose time was spoiled matches any period, so that `search` shows it.
    pub fn matches(&self, entry: &Value<'_>) -> bool {
        let text = |field: Field| field.of(entry).unwrap_or_default();
        let time =
            entry.get("timestamp").and_then(Value::as_str).and_then(moment::iso).map(|time| time.start);
        let is_own_account = |accounts: &BTreeMap<String, Vec<Account>>| {
            let candidates = accounts.get(text(Field::Actor)).filter(|_| text(Field::ActorType) == "user");
            candidates.into_iter().flatten().any(|account| {
                account.is_target(text(Field::Target), text(Field::TargetType)) && time >= account.since
            })
        };
        self.conditions.iter().all(|(&field, values)| values.contains(text(field)))
            && !self.excluded_actions.contains(text(Field::Action))
            && time.is_none_or(|time| self.period.contains(time))
            && self.accounts.as_ref().is_none_or(is_own_account)
    }
}

impl Account {
    /// Survey 7 is not user 7, but the pseudonym of an address can only be a person.
    fn is_target(&self, id: &str, target_type: &str) -> bool {
        let is_person = target_type == "user" || id.starts_with("anon_") || id.starts_with("email_");
        id == UNKNOWN || (is_person && self.ids.iter().any(|own| own == id))
    }
}

/// An app may have logged an address with its port or zone, or a whole `X-Forwarded-For`.
fn begins_with_address(text: &str) -> bool {
    let first = text.split([',', '%']).next().unwrap_or_default().trim();
    first.parse::<SocketAddr>().is_ok() || first.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged)]
        enum Given {
            One(String),
            Many(Vec<String>),
        }
        Ok(Self(match Given::deserialize(deserializer)? {
            Given::One(value) => vec![value],
            Given::Many(values) => values,
        }))
    }
}
