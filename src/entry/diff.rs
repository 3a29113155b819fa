//! What changed between two values.

use std::collections::HashMap;

use crate::format::value::{Member, OMITTED, Value};

/// The new values of what differs, nested as in the input; `None` if nothing does. Swap the arguments
/// for the old values. What a limit left out counts as different, since nobody can tell.
pub fn diff<'a>(old: &Value<'a>, new: &Value<'a>) -> Option<Value<'a>> {
    let members = match (old, new) {
        (Value::Object(old), Value::Object(new)) => diff_objects(old, new),
        (Value::Array(old), Value::Array(new)) if old.iter().chain(new).any(Value::is_container) => {
            diff_by_index(old, new)
        }
        (_, Value::Array(items)) if items.contains(&Value::Omitted) => return Some(new.clone()),
        _ => return (old != new || *new == Value::Omitted).then(|| new.clone()),
    };
    (!members.is_empty()).then_some(Value::Object(members))
}

fn diff_objects<'a>(old: &[Member<'a>], new: &[Member<'a>]) -> Vec<Member<'a>> {
    // Two versions of an object nearly always list their keys in one order, which needs no index.
    let aligned = old.iter().zip(new).take_while(|(old, new)| old.0 == new.0).count();
    let mut unmatched: HashMap<&str, &Value<'a>> =
        old[aligned..].iter().map(|(key, value)| (key.as_ref(), value)).collect();
    let mut changed = Vec::new();
    for (index, (key, value)) in new.iter().enumerate() {
        let before = if index < aligned { Some(&old[index].1) } else { unmatched.remove(key.as_ref()) };
        changed.extend(change(before, value).map(|change| (key.clone(), change)));
    }
    // A key absent from an incomplete object may only have been left out.
    if !new.last().is_some_and(is_end_mark) {
        let removed = old[aligned..].iter().filter(|old| unmatched.contains_key(old.0.as_ref()));
        changed.extend(
            removed.map(|old| (old.0.clone(), if is_end_mark(old) { Value::Omitted } else { Value::Null })),
        );
    }
    changed
}

fn diff_by_index<'a>(old: &[Value<'a>], new: &[Value<'a>]) -> Vec<Member<'a>> {
    let incomplete = new.last() == Some(&Value::Omitted);
    let end = if incomplete { new.len() } else { new.len().max(old.len()) };
    let at = |index: usize| new.get(index).map_or(Some(Value::Null), |value| change(old.get(index), value));
    (0..end).filter_map(|index| at(index).map(|change| (index.to_string().into(), change))).collect()
}

fn change<'a>(before: Option<&Value<'a>>, after: &Value<'a>) -> Option<Value<'a>> {
    before.map_or_else(|| Some(after.clone()), |before| diff(before, after))
}

fn is_end_mark((key, value): &Member<'_>) -> bool {
    *value == Value::Omitted && key.starts_with(OMITTED)
}
