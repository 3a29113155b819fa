//! Decides whether absent entries lie outside the window that is judged.
//!
//! An absent entry's time is unknown, and timestamps are only roughly in order along a chain. So a gap is
//! placed by the authentic entries around it.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::format::moment::Period;
use crate::format::seal::Id;
use crate::read::judge::Genuine;

/// How far, in milliseconds, concurrent writers' timestamps are taken to be out of order.
pub const DISORDER: i64 = 5000;

/// An entry's time, and its chain and `seq`.
type Point = (i64, Option<(Id, u64)>);

pub struct Window {
    pub period: Period,
    /// The first and last entry of each writer in each file.
    logs: FxHashMap<(u32, u64), (Point, Point)>,
    begins_late: bool,
    ends_early: bool,
    /// The positions at which logs begin just before the window, and end just after it.
    beginnings: BTreeSet<(Id, u64)>,
    ends: BTreeSet<(Id, u64)>,
}

/// A run of absent entries.
#[derive(Clone, Copy)]
pub struct Gap {
    /// The times of its two neighbours.
    pub before: i64,
    pub after: i64,
    /// Whether any entry further back in the chain is from `since` or later.
    pub preceded: bool,
    /// Whether any entry further on is from `until` or earlier.
    pub followed: bool,
}

impl Window {
    pub fn new(period: Period) -> Self {
        Self {
            period,
            logs: FxHashMap::default(),
            begins_late: false,
            ends_early: false,
            beginnings: BTreeSet::new(),
            ends: BTreeSet::new(),
        }
    }

    pub fn see(&mut self, file: u32, entry: &Genuine) {
        if self.period != Period::ALWAYS {
            let point = (entry.time, entry.position);
            let (first, last) = self.logs.entry((file, entry.writer)).or_insert((point, point));
            (*first, *last) = (point.min(*first), point.max(*last));
        }
    }

    /// Must come between the last `see` and the first question.
    pub fn close(&mut self) {
        let Period { since, until } = self.period;
        for &((first, beginning), (last, end)) in self.logs.values() {
            self.begins_late |= first >= since;
            self.ends_early |= last <= until;
            self.beginnings.extend(beginning.filter(|_| (first..=first + DISORDER).contains(&since)));
            self.ends.extend(end.filter(|_| (last - DISORDER..=last).contains(&until)));
        }
    }

    /// Whether a log that just spans an edge of the window stops short of this position. One writer's entries
    /// are in order, so what it wrote there is outside the window, whatever the times of the entries around.
    pub fn is_beyond_a_log(&self, chain: Id, seq: u64) -> bool {
        self.beginnings.range((chain, seq + 1)..=(chain, u64::MAX)).next().is_some()
            || self.ends.range((chain, 0)..(chain, seq)).next().is_some()
    }

    /// A gap across an edge of the window could lie on either side. It is put down to a ragged export only if
    /// some instance's log does stop short of that edge.
    pub fn excuses(&self, Gap { before, after, preceded, followed }: Gap) -> bool {
        let Period { since, until } = self.period;
        let early = if after <= since { before <= since || !preceded } else { !preceded && self.begins_late };
        let late = if before >= until { after >= until || !followed } else { !followed && self.ends_early };
        let swallows_window = before < since && after > until;
        (early || late) && !swallows_window
    }
}

impl Gap {
    /// Between two moments, with nothing known of the chain beyond them.
    pub fn between(before: i64, after: i64, period: Period) -> Self {
        Self { before, after, preceded: before >= period.since, followed: after <= period.until }
    }
}
