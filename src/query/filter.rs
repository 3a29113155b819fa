//! What a query asks for, and where its last page ended.

use std::fmt;

use memchr::memmem::Finder;
use serde::Deserialize;

use super::source::ChunkId;
use crate::error::{Error, Result};
use crate::format::keys::Keys;
use crate::format::moment::Period;
use crate::format::time;
use crate::format::value::Value;

/// As `lib/read/query.js` sends it, with the types checked. Each error here begins with the field's name.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    organization_id: String,
    actor_id: Option<String>,
    action: Option<String>,
    target_type: Option<String>,
    target_id: Option<String>,
    status: Option<String>,
    since: Option<String>,
    until: Option<String>,
    limit: usize,
    cursor: Option<String>,
}

pub struct Filter {
    conditions: Vec<Condition>,
    period: Period,
    pub limit: usize,
    pub cursor: Option<Cursor>,
}

/// A line's place. It grants nothing: the filter applies wherever a page starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor {
    pub chunk: ChunkId,
    pub offset: usize,
}

/// The field at `path` must be one of `values`.
struct Condition {
    path: &'static [&'static str],
    values: Vec<String>,
    /// A line that has the field holds one of these, which rules most lines out unparsed.
    clues: Vec<Finder<'static>>,
}

impl Filter {
    pub fn new(request: &Request, keyring: &[Keys]) -> Result<Self> {
        let fields: [(&'static [&str], &str, _); 6] = [
            (&["target", "id"], r#""target":{"id":"#, request.target_id.as_ref()),
            (&["actor", "id"], r#""actor":{"id":"#, request.actor_id.as_ref()),
            (&["organizationId"], r#""organizationId":"#, Some(&request.organization_id)),
            (&["action"], r#""action":"#, request.action.as_ref()),
            (&["status"], r#""status":"#, request.status.as_ref()),
            (&["target", "type"], r#""type":"#, request.target_type.as_ref()),
        ];
        let condition = |(path, label, value): (&'static [&str], &str, Option<&String>)| {
            let mut values = vec![value?.clone()];
            if values[0].contains('@') && matches!(path, [_, "id"] | ["organizationId"]) {
                values.extend(keyring.iter().flat_map(|keys| keys.stand_ins(&values[0])).collect::<Vec<_>>());
            }
            // Other characters have more than one spelling on a line.
            let is_plain = |c: char| matches!(c, ' '..='~') && !matches!(c, '"' | '\\');
            let clue = |value: &String| {
                let plain: String = value.chars().take_while(|&c| is_plain(c)).collect();
                let close = if plain.len() == value.len() { "\"" } else { "" };
                Finder::new(&format!("{label}\"{plain}{close}")).into_owned()
            };
            Some(Condition { path, clues: values.iter().map(clue).collect(), values })
        };
        let bad_cursor = || Error::config("cursor must be a nextCursor from an earlier page");
        Ok(Self {
            conditions: fields.into_iter().filter_map(condition).collect(),
            period: Period::parse(request.since.as_deref(), request.until.as_deref())?,
            limit: request.limit,
            cursor: request
                .cursor
                .as_deref()
                .map(|text| Cursor::parse(text).ok_or_else(bad_cursor))
                .transpose()?,
        })
    }

    /// False if no line in `text` can match.
    pub fn may_match(&self, text: &[u8]) -> bool {
        self.conditions.iter().all(|condition| condition.clues.iter().any(|clue| clue.find(text).is_some()))
    }

    pub fn may_match_line(&self, line: &[u8]) -> bool {
        let millis = || {
            std::str::from_utf8(
                line.strip_prefix(br#"{"level":"audit","time":"#)?.get(..14)?.strip_suffix(b",")?,
            )
            .ok()?
            .parse()
            .ok()
        };
        millis().is_none_or(|millis| self.period.contains(millis)) && self.may_match(line)
    }

    pub fn matches(&self, entry: &Value<'_>) -> bool {
        let text = |path: &[&str]| path.iter().try_fold(entry, |value, key| value.get(key))?.as_str();
        let holds = |Condition { path, values, .. }: &Condition| {
            text(path).is_some_and(|found| values.iter().any(|value| value == found))
        };
        self.conditions.iter().all(holds)
            && text(&["timestamp"]).and_then(time::parse).is_none_or(|time| self.period.contains(time))
    }
}

impl Cursor {
    fn parse(text: &str) -> Option<Self> {
        let numbers: Option<Vec<u64>> =
            text.split('-').map(|part| u64::from_str_radix(part, 16).ok()).collect();
        let [major, minor, offset] = numbers?[..] else { return None };
        Some(Self { chunk: ChunkId(major, minor), offset: offset.try_into().ok()? })
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x}-{:x}-{:x}", self.chunk.0, self.chunk.1, self.offset)
    }
}
