//! Times and ages as people type them.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::format::moment::{DAY, Period, iso};
use crate::format::time;

impl Period {
    pub fn parse(since: Option<&str>, until: Option<&str>) -> Result<Self> {
        let read = |name: &str, text: &str| {
            iso(text.trim())
                .or_else(|| counted(text.trim(), crate::os::now()).map(|time| time..time + 1))
                .ok_or_else(|| {
                    Error::config(format!(
                        "{name} must be a time such as 2026-03-01T12:00:00Z, a date such as 2026-03-01, \
                     an age such as 24h or 7d, or Unix milliseconds"
                    ))
                })
        };
        let period = Self {
            since: since.map_or(Ok(i64::MIN), |text| read("since", text).map(|time| time.start))?,
            until: until.map_or(Ok(i64::MAX), |text| read("until", text).map(|time| time.end - 1))?,
        };
        if period.since > period.until { Err(Error::config("since is later than until")) } else { Ok(period) }
    }
}

/// How many milliseconds an age such as `1h` is. It must have a unit, and be more than none.
pub fn length(age: &str) -> Option<i64> {
    let now = crate::os::now();
    let has_unit = age.ends_with(char::is_alphabetic);
    now.checked_sub(counted(age, now)?).filter(|length| has_unit && (1..i64::MAX / 2).contains(length))
}

/// An age, or Unix milliseconds. Other bare numbers are refused: they could be a year, a date or seconds.
fn counted(text: &str, now: i64) -> Option<i64> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let count: i64 = digits.parse().ok()?;
    let unit = match unit {
        "" => return (digits.len() == 13).then_some(count),
        "s" => 1000,
        "m" => 60_000,
        "h" => 3_600_000,
        "d" => DAY,
        "w" => 7 * DAY,
        "mo" => return months_before(now, count),
        "y" => return months_before(now, count.checked_mul(12)?),
        _ => return None,
    };
    Some(now - count.checked_mul(unit)?)
}

/// By the calendar, in UTC. A day that the month lacks becomes its last.
fn months_before(moment: i64, count: i64) -> Option<i64> {
    let text = time::format(moment);
    let number = |at: Range<usize>| text.get(at)?.parse::<i64>().ok();
    let months = number(0..4)? * 12 + number(5..7)? - 1 - count;
    let on = |day| time::parse(&format!("{:04}-{:02}-{day:02}{}", months / 12, months % 12 + 1, &text[10..]));
    (1..=number(8..10)?).rev().find_map(on)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_months_by_the_calendar() {
        let moment = time::parse("2024-03-31T12:00:00.000Z").unwrap();
        for (count, day) in [(0, "2024-03-31"), (1, "2024-02-29"), (3, "2023-12-31"), (13, "2023-02-28")] {
            assert_eq!(months_before(moment, count).map(time::format), Some(format!("{day}T12:00:00.000Z")));
        }
        assert_eq!(months_before(moment, i64::MAX), None);
    }

    #[test]
    fn reads_the_usual_spellings() {
        let noon = time::parse("2026-03-01T12:00:00.000Z").unwrap();
        for text in
            ["2026-03-01 12:00", "2026-03-01T13:30:00+01:30", "2026-03-01T07:00:00.0009-05", "1772366400000"]
        {
            assert_eq!(
                Period::parse(Some(text), Some(text)),
                Ok(Period { since: noon, until: noon }),
                "{text}"
            );
        }
        let day = Period::parse(Some("2026-03-01"), Some("2026-03-01")).unwrap();
        assert_eq!((day.since, day.until), (noon - DAY / 2, noon + DAY / 2 - 1));
    }

    #[test]
    fn refuses_what_is_ambiguous() {
        for text in ["", "01/03/2026", "20260301", "2026-02-30", "yesterday", "99999999999999999w"] {
            assert!(Period::parse(Some(text), None).is_err(), "{text}");
        }
    }
}
