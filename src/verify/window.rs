//! Decides whether absent entries lie outside the window: the period from `--since` to `--until`.
//!
//! An absent entry's time is unknown, so a gap is placed by the authentic entries on either side of it.

use rustc_hash::FxHashMap;

use super::judge::Genuine;
use crate::format::moment::Period;
use crate::format::seal::Id;

/// How far, in milliseconds, concurrent writers' timestamps are taken to be out of order.
pub const DISORDER: i64 = 5000;

/// A position in a chain: the `seq`, or the time for Formbricks' old entries, which have none.
type Step = u64;

pub struct Window {
    pub period: Period,
    /// The first and last entry of each writer in each chain.
    writers: FxHashMap<(Option<Id>, u64), (Step, Step)>,
    /// For each chain, where the last writer to appear begins, and where the first to stop ends.
    edges: FxHashMap<Option<Id>, (Step, Step)>,
}

/// A run of absent entries.
#[derive(Clone, Copy)]
pub struct Gap {
    pub chain: Option<Id>,
    /// The position of one of them.
    pub at: Step,
    /// The times of its two neighbours, the earlier first.
    pub from: i64,
    pub to: i64,
}

impl Window {
    pub fn new(period: Period) -> Self {
        Self { period, writers: FxHashMap::default(), edges: FxHashMap::default() }
    }

    pub fn see(&mut self, entry: &Genuine) {
        if self.period != Period::ALWAYS {
            let (chain, seq) = entry.position.unzip();
            let at = seq.unwrap_or(entry.time.unsigned_abs());
            let (first, last) = self.writers.entry((chain, entry.writer)).or_insert((at, at));
            (*first, *last) = (at.min(*first), at.max(*last));
        }
    }

    /// Must be called after the last `see` and before the first `excuses`.
    pub fn close(&mut self) {
        for ((chain, _), (first, last)) in self.writers.drain() {
            let (begins, ends) = self.edges.entry(chain).or_insert((first, last));
            (*begins, *ends) = (first.max(*begins), last.min(*ends));
        }
    }

    /// Whether a gap counts as outside the window. It may overlap the window by up to `DISORDER`, but only if
    /// some writer's log begins after the gap or ends before it, which would explain the overlap.
    pub fn excuses(&self, Gap { chain, at, from, to }: Gap) -> bool {
        let Period { since, until } = self.period;
        let (begins, ends) = self.edges.get(&chain).copied().unwrap_or((0, Step::MAX));
        let early = to <= since || (at <= begins && to <= since.saturating_add(DISORDER) && to <= until);
        let late = from >= until || (at >= ends && from >= until.saturating_sub(DISORDER) && from >= since);
        early || late
    }
}

impl Gap {
    pub fn new(chain: Option<Id>, at: Step, one: i64, other: i64) -> Self {
        Self { chain, at, from: one.min(other), to: one.max(other) }
    }
}
