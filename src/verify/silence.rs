//! Finds stretches with no authentic entry. With a heartbeat, an honest log has none.

use std::collections::BTreeMap;

use super::evidence::Evidence;
use super::index::Row;
use super::notes::{At, Kind, Notes, Why};
use super::options::MaxSilence;
use crate::format::moment::Period;

pub fn check(evidence: &Evidence, max: &MaxSilence, notes: &mut Notes) {
    let Period { since, until } = evidence.window.period;
    let (start, end) = (since.max(evidence.kept_from()), until.min(max.now));
    // Time is cut into slots of `max.length`. A longer silence cannot fit inside one, so only each slot's
    // first and last entry matter.
    let mut slots = BTreeMap::new();
    for row in evidence.index.rows().filter(|row| (start..=end).contains(&row.time())) {
        let (first, last) = slots.entry(row.time() / max.length).or_insert((row, row));
        if row.time() < first.time() {
            *first = row;
        } else if row.time() >= last.time() {
            *last = row;
        }
    }
    let mut judge = |from: i64, to: i64, row: Option<Row<'_>>, is_last| {
        if to.saturating_sub(from) > max.length {
            let at = At { place: row.map(Row::place), ..At::default() };
            notes.add(Kind::Silent, at, Why::Silence { from, to, is_last });
        }
    };
    // Without `since` the log may begin at any time. One with no entry up to the end has always been silent.
    let first = slots.values().next().map_or(start.max(0), |(first, _)| first.time());
    let (mut from, mut row) = (if since == Period::ALWAYS.since { first } else { start }, None);
    for (first, last) in slots.into_values() {
        judge(from, first.time(), Some(first), false);
        (from, row) = (last.time(), Some(last));
    }
    judge(from, end, row, true);
}
