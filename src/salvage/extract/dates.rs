//! Guesses what an entry was before a log store changed its dates, and checks each guess against the hash.
//!
//! Stores take `timestamp` out or rename it, and spell dates in their own way. Every date in a candidate is
//! the same instant as in the stored text, so restoring contradicts nothing that a reader saw there.

use std::collections::BTreeMap;

use crate::format::check::{COVERED, FRAME};
use crate::format::json::{self, Style};
use crate::format::parse::parse;
use crate::format::seal::Id;
use crate::format::value::{Member, Text, Value};
use crate::format::{moment, time};

/// The most guesses that are tried for one entry, since each costs a check of the whole entry.
const MAX_CANDIDATES: usize = 32;
/// How many candidate values are tried for a `timestamp` that is gone.
const MAX_TIMES: usize = 3;

/// What a date may have looked like, the likeliest first.
type Spellings = [String; 5];

/// The first candidate that `check` accepts, with what `check` made of it.
pub fn restore<T>(json: &str, mut check: impl FnMut(&str) -> Option<T>) -> Option<(T, String)> {
    let Value::Object(mut stored) = parse(json)? else { return None };
    let mut dates = BTreeMap::new();
    each_text(&mut stored, &mut |text| dates.extend(spellings(text).map(|all| (text.to_string(), all))));
    let timestamp = stored.iter().find(|(key, _)| key == "timestamp").map(|(_, value)| value);
    if dates.is_empty() && timestamp.and_then(Value::as_str).and_then(time::parse).is_some() {
        return None;
    }
    // A `timestamp` that is there is never replaced by another time: a reader would have been misled by it.
    let times = timestamp.map_or_else(|| lost_times(&stored), |value| instant(value).into_iter().collect());
    let candidates = choices(&dates).flat_map(|choice| times.iter().map(move |time| (choice.clone(), *time)));
    candidates.take(MAX_CANDIDATES).find_map(|(choice, time)| {
        let mut members = stored.clone();
        each_text(&mut members, &mut |text| {
            if let Some(spelling) = choice.get(&**text) {
                *text = (*spelling).into();
            }
        });
        set_timestamp(&mut members, time);
        let mut out = Vec::new();
        json::write(&mut out, &Value::Object(members), Style::Line);
        let candidate = String::from_utf8(out).ok()?;
        Some((check(&candidate)?, candidate))
    })
}

/// A spelling for each date: first the same kind for all, as an application would write them, and then mixed.
fn choices(dates: &BTreeMap<String, Spellings>) -> impl Iterator<Item = BTreeMap<&str, &str>> {
    let alike = (0..if dates.is_empty() { 1 } else { 5 })
        .map(|kind| dates.iter().map(|(date, all)| (&**date, &*all[kind])).collect());
    let mixed = (1..).map_while(move |mut number: usize| {
        let mut choice = BTreeMap::new();
        for (date, all) in dates {
            let distinct: Vec<_> = (0..all.len()).filter(|&at| !all[..at].contains(&all[at])).collect();
            choice.insert(&**date, &*all[distinct[number % distinct.len()]]);
            number /= distinct.len();
        }
        (number == 0 && dates.len() > 1).then_some(choice)
    });
    alike.chain(mixed)
}

/// None if `text` is no date with a time, or is already spelled as JavaScript does.
fn spellings(text: &str) -> Option<Spellings> {
    if !(19..=40).contains(&text.len()) || time::parse(text).is_some() {
        return None;
    }
    let utc = time::format(moment::iso(text)?.start);
    let (day, second, fraction) = (utc.get(..10)?, utc.get(..19)?, fraction(text));
    let shortest = if fraction.is_empty() { format!("{second}Z") } else { format!("{second}.{fraction}Z") };
    let day = if shortest.ends_with("T00:00:00Z") { day } else { &shortest }.to_owned();
    Some([
        format!("{second}.{fraction:0<3}Z"),
        text.to_owned(),
        shortest,
        day,
        format!("{second}.{fraction:0<6}Z"),
    ])
}

/// The digits after the seconds, without the zeros at their end.
fn fraction(date: &str) -> &str {
    let rest = date.split_once(['.', ',']).map_or("", |(_, rest)| rest);
    rest[..rest.bytes().take_while(u8::is_ascii_digit).count()].trim_end_matches('0')
}

/// The whole millisecond that a value stands for: a date, or Unix time in any usual unit.
#[expect(clippy::cast_possible_truncation, reason = "the range is checked")]
fn instant(value: &Value<'_>) -> Option<i64> {
    let number = match value {
        Value::Number(number) => *number,
        Value::String(text) if text.contains(':') && fraction(text).len() <= 3 => {
            return Some(moment::iso(text)?.start);
        }
        _ => value.as_str()?.parse().ok()?,
    };
    let millis =
        [1e3, 1.0, 1e-3, 1e-6].map(|unit| number * unit).into_iter().find(|n| (1e11..1e14).contains(n))?;
    ((millis - millis.round()).abs() < 0.001).then(|| millis.round() as i64)
}

/// From `time`, from `entryId`, and from the fields that a store added, one of which may be `timestamp` renamed.
fn lost_times(members: &[Member<'_>]) -> Vec<i64> {
    let named =
        |name: &'static str| members.iter().filter(move |(key, _)| key == name).map(|(_, value)| value);
    let in_id = named("entryId").filter_map(|id| Id::parse(id.as_str()?)?.time());
    let added = members.iter().filter(|(key, _)| is_added(key)).filter_map(|(_, value)| instant(value));
    let mut times = Vec::new();
    for time in named("time").filter_map(instant).chain(in_id).chain(added) {
        if times.len() < MAX_TIMES && !times.contains(&time) {
            times.push(time);
        }
    }
    times
}

/// An added field that holds this very time was `timestamp` under another name, so it goes.
fn set_timestamp(members: &mut Vec<Member<'_>>, time: i64) {
    let timestamp = ("timestamp".into(), Value::text(time::format(time)));
    let own = members.iter().position(|(key, _)| key == "timestamp");
    let renamed = || members.iter().position(|(key, value)| is_added(key) && instant(value) == Some(time));
    match own.or_else(renamed) {
        Some(at) => members[at] = timestamp,
        None => members.push(timestamp),
    }
}

fn is_added(key: &str) -> bool {
    !COVERED.contains(&key) && !FRAME.contains(&key)
}

/// Every string under the hash, but `timestamp`.
fn each_text<'a>(members: &mut [Member<'a>], visit: &mut impl FnMut(&mut Text<'a>)) {
    fn within<'a>(value: &mut Value<'a>, visit: &mut impl FnMut(&mut Text<'a>)) {
        match value {
            Value::String(text) => visit(text),
            Value::Array(items) => items.iter_mut().for_each(|item| within(item, visit)),
            Value::Object(members) => members.iter_mut().for_each(|(_, value)| within(value, visit)),
            _ => {}
        }
    }
    for (key, value) in members {
        if key != "timestamp" && COVERED.contains(&&**key) {
            within(value, visit);
        }
    }
}
