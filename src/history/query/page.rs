//! What a query gives, and the cursor that says where it ended.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use crate::error::{Error, Result};
use crate::format::value::Value;
use crate::history::filter::Field;
use crate::history::postgres::row::Rank;
use crate::redis::window::ChunkId;

/// A page ends early past this size, because the JavaScript thread has to parse it.
const MAX_PAGE_BYTES: usize = 2 << 20;

#[derive(Default)]
pub struct Page {
    /// Exact lines whose hashes were checked, newest first. Each ends in a newline.
    pub lines: Vec<u8>,
    pub count: usize,
    /// Lines in the page's range that claimed to match, and were left out because they are not authentic.
    pub failed_checks: u64,
    /// `None` on the last page.
    pub next_cursor: Option<String>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Day {
    /// Unix milliseconds.
    pub start: i64,
    pub entries: u64,
    pub failures: u64,
    /// Whether counting stopped, so that there are at least that many.
    pub capped: bool,
}

/// The values that the matching entries hold.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Menus {
    action: BTreeSet<String>,
    target_type: BTreeSet<String>,
    actor_type: BTreeSet<String>,
    /// Whether the table lacks an index, so that only recent entries were looked at.
    pub needs_migration: bool,
}

/// A line's place. It gives no access by itself, since the filter applies wherever a page starts.
#[derive(Clone, Copy)]
pub enum Cursor {
    /// A chunk, and an offset in it.
    Window(ChunkId, usize),
    Database(Rank),
}

impl Page {
    pub(super) fn is_full(&self, limit: usize) -> bool {
        self.count >= limit.max(1) || self.lines.len() > MAX_PAGE_BYTES
    }

    pub(super) fn add(&mut self, line: &[u8]) {
        self.lines.extend_from_slice(line);
        self.lines.push(b'\n');
        self.count += 1;
    }
}

impl Menus {
    pub(super) fn add(&mut self, entry: &Value<'_>) {
        self.action.extend(Field::Action.of(entry).map(str::to_owned));
        self.target_type.extend(Field::TargetType.of(entry).map(str::to_owned));
        self.actor_type.extend(Field::ActorType.of(entry).map(str::to_owned));
    }
}

impl Cursor {
    pub fn parse(text: &str) -> Result<Self> {
        let (is_database, numbers) = text.strip_prefix("pg-").map_or((false, text), |rest| (true, rest));
        let numbers: Option<Vec<u64>> =
            numbers.split('-').map(|part| u64::from_str_radix(part, 16).ok()).collect();
        match numbers.as_deref() {
            Some(&[time, seq, id]) if is_database => {
                let [time, seq, id] = [time, seq, id].map(u64::cast_signed);
                Ok(Self::Database(Rank { time, seq, id }))
            }
            Some(&[major, minor, offset]) => {
                Ok(Self::Window(ChunkId(major, minor), offset.try_into().unwrap_or(usize::MAX)))
            }
            _ => Err(Error::config("cursor must be a nextCursor from an earlier page")),
        }
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Window(ChunkId(major, minor), offset) => write!(f, "{major:x}-{minor:x}-{offset:x}"),
            Self::Database(Rank { time, seq, id }) => write!(f, "pg-{time:x}-{seq:x}-{id:x}"),
        }
    }
}
