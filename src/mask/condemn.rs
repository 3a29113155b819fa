//! Decides from a key's verdict whether its value is masked whole.

use super::looks;
use super::rules::has;
use super::rules::keys::DESCRIBING_MEMBERS;
use super::verdict::Verdict;
use super::words::Kind;
use crate::format::value::Value;

/// Whether the words of its key mask this value whole.
#[inline]
pub fn condemns(verdict: Verdict, value: &Value<'_>) -> bool {
    match (verdict.kind, value) {
        (Kind::Suspect, Value::String(text)) => looks::like_a_secret(text),
        (Kind::Doubtful, Value::String(text)) => looks::random(text),
        (_, Value::String(text)) => verdict.is_certain() && !looks::like_a_flag(text),
        _ => verdict.is_certain() && !only_describes(value, count_limit(verdict)),
    }
}

/// Below this, a number under the key is a count or a share, and no PIN or phone number.
fn count_limit(verdict: Verdict) -> f64 {
    match verdict.kind {
        _ if verdict.plural => 1e8,
        Kind::Personal => 1e3,
        _ => 1.0,
    }
}

/// Whether there is nothing here but flags, counts and descriptions.
fn only_describes(value: &Value<'_>, limit: f64) -> bool {
    match value {
        Value::Null | Value::Bool(_) | Value::Omitted => true,
        Value::Number(number) => number.abs() < limit,
        Value::String(_) => false,
        // A list of numbers is of codes, not of counts.
        Value::Array(items) => items.iter().all(|item| only_describes(item, 0.0)),
        Value::Object(members) => {
            members.iter().all(|(key, value)| has(DESCRIBING_MEMBERS, key) || only_describes(value, limit))
        }
    }
}
