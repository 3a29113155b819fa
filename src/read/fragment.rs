//! What a damaged line tells of the entry that it was part of: enough to look for that entry whole.

use super::scan;
use crate::format::check::content_of;
use crate::format::hash::Hash;
use crate::format::parse::parse;
use crate::format::time;
use crate::format::value::Value;
use crate::read::judge::Sketch;

/// Unix milliseconds have this many digits from 2001 to 2286.
const TIME_DIGITS: usize = 13;

pub struct Fragment {
    /// `None` if nothing identifies the entry.
    pub clue: Option<Clue>,
    pub sketch: Sketch,
    /// How many of the sketch's bytes the fragment reaches.
    pub known: usize,
    /// The length of an entry's beginning, in bytes. Zero for its end.
    pub length: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Clue {
    Hash(Hash),
    Previous(Option<Hash>),
    /// The entry's time divided by `scale`, which is 1 unless the cut took some digits.
    Time {
        value: i64,
        scale: i64,
    },
}

impl Fragment {
    /// From the beginning of an entry, as far as it is well formed.
    pub fn head(json: &str) -> Self {
        let (sound, cut): (Vec<_>, Vec<_>) = scan::members(json).partition(|member| member.sound);
        let parsed = |member: scan::Member<'_>| {
            Some((member.key.into_owned().into(), member.at..member.at + member.value.len()))
        };
        let members =
            sound.into_iter().filter_map(parsed).filter_map(|(key, span)| Some((key, parse(&json[span])?)));
        let entry = Value::Object(members.collect());
        let text = |key| entry.get(key).and_then(Value::as_str);

        let millis = entry.get("time").and_then(Value::as_u64).and_then(|time| i64::try_from(time).ok());
        let time = text("timestamp").and_then(time::parse).or(millis);
        let content = entry.get("entryId").and_then(|_| content_of(&entry));
        let known = match (time, entry.get("actor"), entry.get("target"), content) {
            (Some(_), Some(_), Some(_), Some(_)) => Sketch::WHOLE,
            (Some(_), Some(_), Some(_), None) => Sketch::TO_TARGET,
            (Some(_), Some(_), None, _) => Sketch::TO_ACTOR,
            _ => 0,
        };
        let cut_time = || {
            let digits = cut.first().filter(|member| member.key == "time").map_or("", |member| member.value);
            let digits = digits.split(|c: char| !c.is_ascii_digit()).next()?;
            let lost = u32::try_from(TIME_DIGITS.checked_sub(digits.len())?).ok()?;
            let only_level = matches!(&entry, Value::Object(members) if members.len() < 2);
            only_level.then(|| Clue::Time { value: digits.parse().unwrap_or(0), scale: 10_i64.pow(lost) })
        };
        let clue = text("integrityHash").and_then(Hash::parse).map(Clue::Hash);
        let clue = clue.or(time.map(|value| Clue::Time { value, scale: 1 })).or_else(cut_time);
        Self { clue, sketch: Sketch::of(&entry, content.as_ref()), known, length: json.len() }
    }

    /// From text outside any JSON value, if it is the end of an entry.
    pub fn tail(text: &str) -> Option<Self> {
        let hash_in = |rest: &str| Hash::parse(rest.strip_prefix('"')?.get(..64)?);
        let after_chain = || text.starts_with(",\"integrityHash\":").then_some((text, ""));
        let (before, previous) = text.split_once("\"previousHash\":").or_else(after_chain)?;
        let own = before.rsplit_once("\"integrityHash\":").and_then(|(_, rest)| hash_in(rest));
        let clue = match (own, hash_in(previous)) {
            (Some(hash), _) => Clue::Hash(hash),
            (None, None) if !previous.starts_with("null,\"chainStart\"") => return None,
            (None, previous) => Clue::Previous(previous),
        };
        Some(Self { clue: Some(clue), sketch: Sketch::default(), known: 0, length: 0 })
    }
}
