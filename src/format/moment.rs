//! Periods, and the spellings of a time that ISO 8601 allows.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use super::time;

pub const DAY: i64 = 86_400_000;

/// A stretch of Unix milliseconds. Both ends belong to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    pub since: i64,
    pub until: i64,
}

impl Default for Period {
    fn default() -> Self {
        Self::ALWAYS
    }
}

impl Period {
    pub const ALWAYS: Self = Self { since: i64::MIN, until: i64::MAX };

    pub fn contains(self, time: i64) -> bool {
        (self.since..=self.until).contains(&time)
    }
}

/// Reads ISO 8601, in UTC unless it has an offset. A date alone stands for all of that day.
pub fn iso(text: &str) -> Option<Range<i64>> {
    static SHAPE: LazyLock<Regex> = LazyLock::new(|| {
        let time = r"[Tt ](\d\d:\d\d)(:\d\d)?(?:[.,](\d+))? ?(?:[Zz]|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?)?";
        Regex::new(&format!(r"(?-u)^(\d{{4}}-\d\d-\d\d)(?:{time})?$")).expect("a valid pattern")
    });
    if let Some(time) = time::parse(text) {
        return Some(time..time + 1);
    }
    let parts = SHAPE.captures(text)?;
    let part = |index: usize, default| parts.get(index).map_or(default, |part| part.as_str());
    let local = format!("{}T{}{}.{:0<3.3}Z", part(1, ""), part(2, "00:00"), part(3, ":00"), part(4, ""));
    let offset = (part(6, "0").parse::<i64>().ok()? * 60 + part(7, "0").parse::<i64>().ok()?) * 60_000;
    let start = time::parse(&local)? + if part(5, "+") == "+" { -offset } else { offset };
    Some(start..start + if parts.get(2).is_some() { 1 } else { DAY })
}
