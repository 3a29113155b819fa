//! Compares a collector's parsed copy of an entry with the authentic line.
//!
//! Parsers lose types and structure: numbers become text, dots in keys become nesting, lists become
//! strings, and empty values go. So both sides are flattened to paths and plain values first.

use std::collections::BTreeMap;

use crate::format::check::COVERED;
use crate::format::parse::parse;
use crate::format::value::Value;

/// syslog-ng prints six decimals.
const ROUNDING: f64 = 0.000_000_501;
/// The most that one side's paths may take, in bytes.
const MAX_PATHS: usize = 8 << 20;

/// Whether `copy` has every value that the hash covers, and no other under the same names.
pub fn says_the_same(copy: &str, original: &str) -> bool {
    let (Some(copy), Some(original)) = (parse(copy), parse(original)) else { return false };
    let Some(original) = Flat::of(&original, None) else { return false };
    let Some(copy) = Flat::of(&copy, Some(&original)) else { return false };
    let agrees = |path: &String, values: &Vec<Plain>| {
        original.values.get(path).is_some_and(|truths| {
            values.len() == truths.len()
                && values.iter().all(|value| truths.iter().any(|truth| value.stands_for(truth)))
        })
    };
    copy.values.len() == original.values.len()
        && copy.values.iter().all(|(path, values)| agrees(path, values))
}

/// Empty values are left out. A path has several values only where `a.b` is both a key and a nesting.
#[derive(Default)]
struct Flat {
    values: BTreeMap<String, Vec<Plain>>,
    size: usize,
}

enum Plain {
    Text(String),
    Number(f64),
}

impl Flat {
    fn of(entry: &Value<'_>, original: Option<&Self>) -> Option<Self> {
        let Value::Object(members) = entry else { return None };
        let mut flat = Self::default();
        for (key, value) in members {
            let name = key.split(['.', '[']).next().unwrap_or(key);
            if COVERED.contains(&name) || ["chain", "integrityHash", "previousHash"].contains(&name) {
                flat.add("", key, value, original)?;
            }
        }
        flat.values.values().all(|values| values.len() <= 4).then_some(flat)
    }

    fn add(&mut self, parent: &str, key: &str, value: &Value<'_>, original: Option<&Self>) -> Option<()> {
        let path = format!("{parent}.{}", key.replace('[', ".").replace(']', ""));
        self.size += path.len();
        (self.size < MAX_PATHS).then_some(())?;
        let plain = match value {
            Value::Object(members) => {
                return members.iter().try_for_each(|(key, value)| self.add(&path, key, value, original));
            }
            Value::Array(items) => {
                let mut items = items.iter().enumerate();
                return items.try_for_each(|(at, item)| self.add(&path, &at.to_string(), item, original));
            }
            Value::String(text) if text.is_empty() => return Some(()),
            // Where the original has a list or an object, this is its text.
            Value::String(text) if original.is_some_and(|original| !original.values.contains_key(&path)) => {
                let container = parse(text).filter(|value| value.is_container() || *value == Value::Null);
                let is_list =
                    || original.is_some_and(|original| original.has_under(&path)) || text.contains(',');
                return self.add(
                    parent,
                    key,
                    &container.or_else(|| is_list().then(|| list(text)))?,
                    original.filter(|original| original.has_under(&path)),
                );
            }
            Value::String(text) => Plain::Text(text.to_string()),
            Value::Bool(truth) => Plain::Text(truth.to_string()),
            Value::Number(number) => Plain::Number(*number),
            Value::Null | Value::Omitted => return Some(()),
        };
        self.values.entry(path).or_default().push(plain);
        Some(())
    }

    fn has_under(&self, path: &str) -> bool {
        let start = format!("{path}.");
        self.values.range(start.clone()..).next().is_some_and(|(other, _)| other.starts_with(&start))
    }
}

impl Plain {
    fn stands_for(&self, truth: &Self) -> bool {
        match (self, truth) {
            (Self::Text(text), Self::Text(truth)) => text == truth,
            (Self::Number(number), Self::Number(truth)) => (number - truth).abs() <= ROUNDING,
            (Self::Text(text), Self::Number(_)) => {
                text.parse().is_ok_and(|n| Self::Number(n).stands_for(truth))
            }
            (Self::Number(number), Self::Text(truth)) => number.to_string() == *truth,
        }
    }
}

/// Values between commas, in quotes where they need them.
fn list(text: &str) -> Value<'static> {
    let (mut items, mut item, mut quote) = (Vec::new(), String::new(), None);
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match (c, quote) {
            (',', None) => items.push(Value::text(std::mem::take(&mut item))),
            ('"' | '\'', None) if item.is_empty() => quote = Some(c),
            ('\\', Some(_)) => item.extend(chars.next().map(|c| match c {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            })),
            _ if quote == Some(c) => quote = None,
            _ => item.push(c),
        }
    }
    items.push(Value::text(item));
    Value::Array(items)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_may_lose_types_but_no_meaning() {
        let original =
            r#"{"pid":7,"changes":{"a.b":0.3333333333,"l":["x,y",true,null],"o":[{"k":1}],"e":{}}}"#;
        let copy = r#"{"pid":"7","HOST":"h","changes":{"a":{"b":"0.333333"},"l":"'x,y',true,\"\"","o":"[{\"k\":1}]"}}"#;
        assert!(says_the_same(copy, original));
        for (old, new) in [
            ("\"7\"", "8"),
            ("true", "false"),
            (":1}", ":2}"),
            ("0.333333", "0.33"),
            ("\"HOST\"", "\"status\""),
            ("\"pid\":\"7\",", ""),
        ] {
            assert!(!says_the_same(&copy.replace(old, new), original), "{new}");
        }
    }
}
