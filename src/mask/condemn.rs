//! Decides from a key's verdict whether its value is masked whole.

use super::looks;
use super::rules::has;
use super::rules::keys::{DESCRIBING_MEMBERS, Hint};
use super::verdict::KeyVerdict;
use super::words::Kind;
use crate::format::value::Value;

/// Whether the words of its key mask this value whole.
#[inline]
pub fn condemns(verdict: KeyVerdict, value: &Value<'_>) -> bool {
    if verdict.hint != Hint::None
        && let Some(is_condemned) = by_hint(verdict, value)
    {
        return is_condemned;
    }
    match (verdict.kind, value) {
        (Kind::Suspect, Value::String(text)) => looks::like_a_secret(text),
        (Kind::Doubtful, Value::String(text)) => looks::random(text),
        (_, Value::String(text)) => verdict.is_certain() && !looks::like_a_flag(text),
        _ => verdict.is_certain() && !only_describes(value, count_limit(verdict)),
    }
}

/// `None` unless the value is what its key hints at.
fn by_hint(verdict: KeyVerdict, value: &Value<'_>) -> Option<bool> {
    match value {
        Value::String(text) => by_hint_in_text(verdict, text),
        Value::Number(number) if verdict.hint == Hint::Coordinate && looks::like_degrees(*number) => {
            Some(true)
        }
        _ => None,
    }
}

pub fn by_hint_in_text(verdict: KeyVerdict, text: &str) -> Option<bool> {
    match verdict.hint {
        Hint::Person if looks::like_a_full_name(text) => Some(true),
        Hint::Coordinate if looks::like_coordinates(text) => Some(true),
        Hint::Subject if looks::like_a_subject(text) => Some(true),
        Hint::Sid if !verdict.is_certain() && looks::like_a_twilio_id(text) => Some(false),
        _ => None,
    }
}

/// Below this, a number under the key is a count or a share, and no PIN or phone number.
fn count_limit(verdict: KeyVerdict) -> f64 {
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
