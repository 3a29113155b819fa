//! Turns a filter into walks down the indexes. They find every row that matches, each once, and may find more.

use std::collections::BTreeSet;

use crate::history::filter::{Field, Filter};
use crate::history::postgres::lookup::{
    ACTOR_TYPE, ACTOR_TYPES, ADDRESS, ADDRESS_LENGTH, ANY_ADDRESS, LOOKUPS, Lookup,
};
use crate::history::postgres::schema::TABLE;

/// Up to this many combinations of values are planned one by one, each with the index that suits it best.
const MAX_COMBINATIONS: usize = 16;
/// With more pairs of an action and a type than this, each of the two is looked up by itself.
const MAX_PAIRS: usize = 1000;
/// A branch with more keys than this is a **crowd**. Scanning the scope's next rows then costs less than an
/// index probe for each key.
const CROWD: usize = 500;

pub struct Branch {
    pub condition: String,
    /// A query with the column `key`. If there is one, the branch is walked once for each of its rows.
    pub keys: Option<String>,
    /// If the keys are very many: a condition for all rows of the scope, and one for the branch's own among them.
    pub crowd: Option<(String, String)>,
    pub is_failure: bool,
    /// Whether the indexes are not enough, so that even counting reads each row.
    pub reads_rows: bool,
}

/// The rows of one organisation that have one status.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    organization: &'a str,
    status: &'a str,
}

/// A column or an expression, and the SQL constants that it may equal.
struct Choice {
    column: &'static str,
    values: Vec<String>,
}

/// `None` without an organisation, as no index helps then. `is_migrated` says whether the table has `lookup::INDEXES`.
pub fn branches(filter: &Filter, is_migrated: bool) -> Option<Vec<Branch>> {
    Some(scopes(filter)?.into_iter().flat_map(|scope| scope.branches(filter, is_migrated)).collect())
}

/// As [`branches`], for a few days' counts. Where many people are chosen, one walk through all that people did on
/// those days is quicker than reading each of their rows to learn the actor's type.
pub fn branches_to_count(filter: &Filter, is_migrated: bool) -> Option<Vec<Branch>> {
    let has = |field| filter.conditions.contains_key(&field);
    let is_crowd = filter.conditions.get(&Field::Actor).is_some_and(|ids| ids.len() > MAX_COMBINATIONS);
    let needs_rows =
        [Field::Target, Field::Impersonator, Field::TargetType, Field::IpAddress].into_iter().any(has);
    let actor_type = filter.conditions.get(&Field::ActorType).and_then(actor_types);
    let Some(actor_type) = actor_type.filter(|_| is_migrated && is_crowd && !needs_rows) else {
        return branches(filter, is_migrated);
    };
    let branch = |scope: Scope<'_>| {
        let mut parts = vec![scope.condition(), actor_type.any()];
        parts.extend(scope.lookups(filter).iter().map(Choice::any).chain(scope.exclusion(filter)));
        Branch {
            condition: parts.join(" AND "),
            keys: None,
            crowd: None,
            is_failure: scope.is_failure(),
            reads_rows: false,
        }
    };
    Some(scopes(filter)?.into_iter().map(branch).collect())
}

pub fn scopes(filter: &Filter) -> Option<Vec<Scope<'_>>> {
    let wanted = filter.conditions.get(&Field::Status);
    let statuses =
        ["success", "failure"].into_iter().filter(|status| wanted.is_none_or(|all| all.contains(*status)));
    let organizations = filter.conditions.get(&Field::Organization)?.iter();
    Some(
        organizations
            .flat_map(|organization| statuses.clone().map(|status| Scope { organization, status }))
            .collect(),
    )
}

impl Scope<'_> {
    pub fn condition(self) -> String {
        format!("by_organization = {}", self.digest(&LOOKUPS[0], &[]))
    }

    /// A query for each kind of entry, as `key`, `by_action` and `by_type`. It steps from one kind to the next
    /// in their index, so its cost does not grow with the number of rows.
    pub fn kinds(self) -> String {
        let next = |beyond: &str| {
            format!(
                "(SELECT by_action_and_type AS key, by_action, by_type FROM {TABLE}
                  WHERE {} AND by_action_and_type {beyond} ORDER BY by_action_and_type, by_action LIMIT 1)",
                self.condition()
            )
        };
        format!(
            "WITH RECURSIVE kinds AS ({} UNION ALL SELECT next.* FROM kinds, LATERAL {} next) SELECT * FROM kinds",
            next("IS NOT NULL"),
            next("> kinds.key")
        )
    }

    fn branches(self, filter: &Filter, is_migrated: bool) -> Vec<Branch> {
        let has = |field| filter.conditions.contains_key(&field);
        let has_id = has(Field::Actor) || has(Field::Target) || has(Field::Impersonator);
        let address = filter.conditions.get(&Field::IpAddress).and_then(addresses);
        // The accounts tab has no counts, and is quicker if it leaves the type to the check of each line.
        let actor_type = filter.conditions.get(&Field::ActorType).filter(|_| filter.accounts.is_none());
        let actor_type = actor_type.and_then(actor_types);
        let reads_rows = address.is_some() || (actor_type.is_some() && has_id);
        let mut choices = self.lookups(filter);
        let mut rest = Vec::from_iter(self.exclusion(filter));
        let is_failure = self.is_failure();
        let branch = |condition, keys| Branch { condition, keys, crowd: None, is_failure, reads_rows };

        // To pass over a flood of one action, each of the other kinds is walked by itself.
        if is_migrated
            && !rest.is_empty()
            && !has_id
            && !has(Field::Action)
            && address.is_none()
            && actor_type.is_none()
        {
            rest.extend(choices.iter().map(Choice::any));
            let keys = format!("{} WHERE {}", self.kinds(), rest.join(" AND "));
            return vec![branch("by_action_and_type = key".to_owned(), Some(keys))];
        }
        if choices.is_empty() || address.is_some() || (actor_type.is_some() && !has_id) {
            rest.push(self.condition());
        }
        choices.extend(address.into_iter().chain(actor_type));
        if choices.iter().any(|choice| choice.values.is_empty()) {
            return Vec::new();
        }
        if choices.iter().map(|choice| choice.values.len()).fold(1, usize::saturating_mul) <= MAX_COMBINATIONS
        {
            let mut all = vec![rest];
            for Choice { column, values } in &choices {
                let longer = |parts: &Vec<String>| {
                    values
                        .iter()
                        .map(|value| [&parts[..], &[format!("{column} = {value}")]].concat())
                        .collect::<Vec<_>>()
                };
                all = all.iter().flat_map(longer).collect();
            }
            return all.iter().map(|parts| branch(parts.join(" AND "), None)).collect();
        }
        // An id or an address narrows the most, and the fewer of them there are, the fewer walks it takes.
        let is_narrow = |column| [ADDRESS, "by_actor", "by_target", "by_impersonator"].contains(&column);
        choices.sort_by_key(|choice| if is_narrow(choice.column) { choice.values.len() } else { usize::MAX });
        let first = choices.remove(0);
        rest.extend(choices.iter().map(Choice::any));
        let with = |last: String| [&rest[..], &[last]].concat().join(" AND ");
        let crowd = (first.values.len() > CROWD).then(|| (self.condition(), with(first.any())));
        vec![Branch { crowd, ..branch(with(format!("{} = key", first.column)), Some(first.keys())) }]
    }

    fn is_failure(self) -> bool {
        self.status == "failure"
    }

    fn exclusion(self, filter: &Filter) -> Option<String> {
        if filter.excluded_actions.is_empty() {
            return None;
        }
        let digest = |action: &String| self.digest(&LOOKUPS[4], &[(Field::Action, action)]);
        Some(format!(
            "by_action NOT IN ({})",
            filter.excluded_actions.iter().map(digest).collect::<Vec<_>>().join(",")
        ))
    }

    /// The digests that the filter allows, for each lookup that no other makes needless.
    fn lookups(self, filter: &Filter) -> Vec<Choice> {
        let count = |field| filter.conditions.get(&field).map(BTreeSet::len);
        let in_pairs =
            count(Field::Action).zip(count(Field::TargetType)).is_some_and(|(a, b)| a * b <= MAX_PAIRS);
        let is_needed = |lookup: &&Lookup| match lookup.fields {
            [] => false,
            [Field::Action | Field::TargetType] if in_pairs => false,
            [field] => count(*field).is_some(),
            _ => in_pairs,
        };
        let choice = |lookup: &Lookup| {
            let of = |at: usize| filter.conditions[&lookup.fields[at]].iter().map(move |value| (at, value));
            let pair = |(at, value): (usize, _)| (lookup.fields[at], value);
            let values = if lookup.fields.len() == 1 {
                of(0).map(|only| self.digest(lookup, &[pair(only)])).collect()
            } else {
                of(0)
                    .flat_map(|first| {
                        of(1).map(move |second| self.digest(lookup, &[pair(first), pair(second)]))
                    })
                    .collect()
            };
            Choice { column: lookup.column, values }
        };
        LOOKUPS.iter().filter(is_needed).map(choice).collect()
    }

    fn digest(self, lookup: &Lookup, values: &[(Field, &String)]) -> String {
        let value = |field| match field {
            Field::Organization => Some(self.organization),
            Field::Status => Some(self.status),
            _ => values.iter().find(|(given, _)| *given == field).map(|(_, value)| value.as_str()),
        };
        lookup.digest(value).unwrap_or(0).to_string()
    }
}

impl Choice {
    fn any(&self) -> String {
        if self.values.len() <= MAX_COMBINATIONS {
            return format!("{} IN ({})", self.column, self.values.join(","));
        }
        // `IS TRUE` has the server hash the list once, and not plan a join.
        format!("({} IN ({})) IS TRUE", self.column, self.keys())
    }

    fn keys(&self) -> String {
        let values = self.values.join(",");
        // Thousands of digests are read much faster as one constant.
        let array = if values.starts_with('\'') {
            format!("ARRAY[{values}]")
        } else {
            format!("'{{{values}}}'::bigint[]")
        };
        format!("SELECT unnest({array}) AS key")
    }
}

/// `None` if one could not stand in SQL as it is. The check of each line still applies it.
fn addresses(values: &BTreeSet<String>) -> Option<Choice> {
    let is_plain = |value: &String| {
        value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".:,/%[]_- ".contains(&byte))
    };
    if !values.iter().all(is_plain) {
        return None;
    }
    let starts = values.iter().map(|value| &value[..value.len().min(ADDRESS_LENGTH)]);
    let starts: BTreeSet<&str> = starts.chain([ANY_ADDRESS]).collect();
    Some(Choice { column: ADDRESS, values: starts.iter().map(|start| format!("'{start}'")).collect() })
}

fn actor_types(values: &BTreeSet<String>) -> Option<Choice> {
    let known =
        |value: &String| ACTOR_TYPES.iter().find(|known| *known == value).map(|known| format!("'{known}'"));
    Some(Choice { column: ACTOR_TYPE, values: values.iter().map(known).collect::<Option<_>>()? })
}
