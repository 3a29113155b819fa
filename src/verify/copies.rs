//! Compares a collector's parsed copy of an entry with the authentic line in the same record.
//!
//! A copy may lack values or respell them, and may say nothing else under an entry's field names. Parsers lose
//! types and structure: numbers become text, nesting becomes `a.b` or `a_b`, and lists become strings. So both
//! sides are flattened to paths and plain values first.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;

use super::found::{Flaw, Found, Suspect};
use super::marks;
use super::scan::unquote;
use crate::format::check::COVERED;
use crate::format::moment;
use crate::format::parse::parse;
use crate::format::value::Value;

/// How far a copy's number may be from the original's. syslog-ng rounds to six decimals.
const ROUNDING: f64 = 0.000_000_501;
/// Limits the bytes of flattened paths to this multiple of the text's length. Each path repeats its parents'
/// keys, so without a limit the work could be quadratic.
const MAX_GROWTH: usize = 64;
/// Log stores put these after a field's name.
const SUFFIXES: [&str; 3] = ["_keyword", "_extracted", "_0"];

/// An authentic entry's values by path. Several share a path where `a.b` is both a key and a nesting.
pub struct Original(BTreeMap<String, Vec<Plain>>);

#[derive(PartialEq)]
enum Plain {
    Text(String),
    Number(f64),
}

/// Whether a member of a copy is compared. The others are the collector's own.
pub fn is_compared(key: &str) -> bool {
    let name = key.split(['.', '[', '_']).next().unwrap_or(key);
    let seal = ["chain", "integrityHash", "previousHash", "chainStart"];
    COVERED.iter().chain(&seal).any(|field| field.eq_ignore_ascii_case(name))
}

impl Original {
    pub fn new(found: &Found) -> Option<Self> {
        let Found::Entry { json: Some(json), .. } = found else { return None };
        let mut values: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut add = |path: &str, value: Plain| {
            let others = values.entry(path.to_owned()).or_default();
            others.push(value);
            others.len() <= 8
        };
        let is_flat = leaves("", &parse(json)?, &mut (MAX_GROWTH * json.len()).min(16 << 20), &mut add);
        is_flat.then_some(Self(values))
    }

    /// Turns a suspect into a `Found::Copy` if all that it says agrees with this entry.
    pub fn accept(&self, found: &mut Found) {
        if let Found::Suspect(suspect) = found
            && let Some(copy) = self.copy(suspect)
        {
            *found = copy;
        }
    }

    fn copy(&self, suspect: &Suspect) -> Option<Found> {
        let (text, copy) = match &suspect.flaw {
            Flaw::Whole(_) => suspect.json.as_deref().and_then(|json| Some((json, parse(json)?)))?,
            Flaw::Part(leftover) => (&*leftover.text, labels(&leftover.text)?),
        };
        // A store that flattens may put a name such as `json.` before every key.
        let prefix =
            copy.members().iter().find_map(|(key, _)| key.strip_suffix("integrityHash")).unwrap_or("");
        let mut budget = MAX_GROWTH * text.len();
        let mut is_about_this = false;
        for (key, value) in copy.members() {
            let key = key.strip_prefix(prefix).unwrap_or(key);
            if is_compared(key) {
                is_about_this = true;
                if !leaves(&join("", key), value, &mut budget, &mut |path, value| {
                    self.has(path, &value, true)
                }) {
                    return None;
                }
            }
        }
        is_about_this.then_some(Found::Copy(suspect.field))
    }

    fn has(&self, path: &str, value: &Plain, may_be_container: bool) -> bool {
        let unsuffixed = |path: &&str| {
            SUFFIXES
                .iter()
                .find_map(|suffix| path.len().checked_sub(suffix.len()).filter(|_| path.ends_with(suffix)))
        };
        let paths = std::iter::successors(Some(path), |path| unsuffixed(path).map(|end| &path[..end]));
        if paths.take(3).filter_map(|path| self.0.get(path)).flatten().any(|truth| value.stands_for(truth)) {
            return true;
        }
        // Where the original has a list or an object, this may be its text.
        let Plain::Text(text) = value else { return false };
        let container = || parse(text).filter(|value| value.is_container() || *value == Value::Null);
        may_be_container && {
            let container = container().unwrap_or_else(|| list(text));
            let budget = &mut (MAX_GROWTH * (path.len() + text.len()));
            leaves(path, &container, budget, &mut |path, value| self.has(path, &value, false))
        }
    }
}

/// Whether `visit` accepts every value that is not empty, within `budget` bytes of paths.
fn leaves(
    path: &str,
    value: &Value<'_>,
    budget: &mut usize,
    visit: &mut dyn FnMut(&str, Plain) -> bool,
) -> bool {
    let Some(left) = budget.checked_sub(path.len()) else { return false };
    *budget = left;
    match value {
        Value::Object(members) => {
            members.iter().all(|(key, value)| leaves(&join(path, key), value, budget, visit))
        }
        Value::Array(items) => {
            items.iter().enumerate().all(|(at, item)| leaves(&format!("{path}_{at}"), item, budget, visit))
        }
        Value::String(text) => text.is_empty() || visit(path, Plain::Text(text.to_string())),
        Value::Bool(truth) => visit(path, Plain::Text(truth.to_string())),
        Value::Number(number) => visit(path, Plain::Number(*number)),
        Value::Null | Value::Omitted => true,
    }
}

/// Adds `key` to `path`. Only letters and digits count, since Loki replaces other characters with `_`.
fn join(path: &str, key: &str) -> String {
    let words = key.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.fold(path.to_owned(), |path, word| path + "_" + word)
}

impl Plain {
    fn stands_for(&self, truth: &Self) -> bool {
        let instant = |text: &str| moment::iso(text).map(|time| time.start);
        match (self, truth) {
            (Self::Text(text), Self::Text(truth)) => {
                text == truth || instant(truth).is_some_and(|time| instant(text) == Some(time))
            }
            (Self::Number(number), Self::Number(truth)) => (number - truth).abs() <= ROUNDING,
            (Self::Text(text), Self::Number(_)) => {
                text.parse().is_ok_and(|n| Self::Number(n).stands_for(truth))
            }
            (Self::Number(number), Self::Text(truth)) => {
                let number = number.to_string();
                number == *truth || instant(truth).is_some_and(|time| time.to_string() == number)
            }
        }
    }
}

/// Reads pairs such as `actor_id="ann"` as an object. `None` if anything else in the text has a mark.
fn labels(text: &str) -> Option<Value<'_>> {
    static PAIR: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"([0-9A-Za-z_.]+)=("(?:[^"\\]|\\.)*"|[^ ,}]*)"#).expect("a valid pattern")
    });
    let pairs = PAIR.captures_iter(text).map(|pair| pair.extract().1);
    let is_read = |[key, value]: &[&str; 2]| is_compared(key) || marks::count(value) == 0;
    let pairs: Vec<_> = pairs.collect();
    let members = pairs.iter().map(|&[key, value]| (key.into(), Value::String(unquote(value))));
    let rest = PAIR.replace_all(text, "");
    (pairs.iter().all(is_read) && marks::count(&rest) == 0 && !rest.contains('"'))
        .then(|| Value::Object(members.collect()))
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
