//! What the authentic entries say. Nothing else may make an absent entry acceptable.

use std::collections::{BTreeMap, BTreeSet};

use super::index::{Address, Index, Print, Row};
use super::window::{Gap, Window};
use crate::format::moment::Period;
use crate::format::seal::{Id, Tip};

pub struct Evidence {
    pub index: Index,
    /// Each anchor, and the tip that it names.
    pub anchors: BTreeMap<Address, Tip>,
    pub window: Window,
    /// The positions and hashes that flawed entries claim. Each is already a finding, so it is not also
    /// reported as missing.
    pub claimed: BTreeSet<(Id, u64)>,
    pub claimed_hashes: BTreeSet<Print>,
    /// The times of entries that were cut short. Only the wording of a finding depends on it.
    pub cut_times: BTreeSet<i64>,
    /// The `seq` up to which each chain was dropped on purpose.
    pub pruned: BTreeMap<Id, u64>,
    /// What is older than this may have been dropped on purpose.
    pub pruned_before: Option<i64>,
    /// Nothing from this time on may have expired.
    pub whole_since: i64,
    /// What is older than this was not read, apart from the entries that newer ones link to.
    pub read_from: i64,
    /// Whether the input is both the logs and the database, which were compared with each other.
    pub has_copy: bool,
    /// What to say of absent entries, where the input is not a collector's log.
    pub advice: Option<&'static str>,
    /// Chains that need no anchor.
    pub standalone: BTreeSet<Id>,
}

impl Evidence {
    pub fn new(period: Period) -> Self {
        Self {
            index: Index::default(),
            anchors: BTreeMap::new(),
            window: Window::new(period),
            claimed: BTreeSet::new(),
            claimed_hashes: BTreeSet::new(),
            cut_times: BTreeSet::new(),
            pruned: BTreeMap::new(),
            pruned_before: None,
            whole_since: i64::MAX,
            read_from: i64::MIN,
            has_copy: false,
            advice: None,
            standalone: BTreeSet::new(),
        }
    }

    pub fn is_pruned(&self, chain: Id, seq: u64) -> bool {
        self.pruned.get(&chain).is_some_and(|through| seq <= *through)
    }

    /// Whether an entry may be absent, because it was pruned or was not read.
    pub fn is_optional(&self, chain: Option<Id>, seq: u64, time: i64) -> bool {
        time < self.read_from || chain.is_some_and(|chain| self.is_pruned(chain, seq))
    }

    /// Whether the entry at `address` is there, but is not authentic.
    pub fn is_claimed(&self, Address { chain, seq, print }: Address) -> bool {
        self.claimed_hashes.contains(&print)
            || chain.is_some_and(|chain| self.claimed.contains(&(chain, seq)))
    }

    pub fn is_standalone(&self, chain: Option<Id>) -> bool {
        chain.is_some_and(|chain| self.standalone.contains(&chain))
    }

    /// The time before which the input says nothing, because of a prune. Logs that are given beside the database,
    /// which is input 0, may reach further back.
    pub fn kept_from(&self) -> i64 {
        let Some(before) = self.pruned_before else { return i64::MIN };
        let chains = self.index.chains().filter(|(id, _)| !self.is_standalone(*id));
        let logged = chains.flat_map(|(_, chain)| chain.rows()).filter(|row| row.place().file != 0);
        logged.map(Row::time).fold(before, i64::min)
    }

    /// The gap that ends in an absent `tip`. It reaches back to the last entry before it, or to the chain's start.
    pub fn gap_up_to(&self, tip: &Tip) -> Gap {
        let below = self.index.chain(Some(tip.chain)).and_then(|chain| chain.below(tip.seq));
        let from = match below {
            // Only the tip is absent, and its time is known.
            Some(row) if row.seq + 1 == tip.seq => tip.time,
            _ => below.map(Row::time).or(tip.chain.time()).unwrap_or(0),
        };
        Gap::new(Some(tip.chain), tip.seq, from.min(tip.time), tip.time)
    }

    /// Whether an absent `tip`, and all that is absent just before it, lies outside the window.
    pub fn is_outside_window(&self, tip: &Tip) -> bool {
        !self.window.period.contains(tip.time) && self.window.excuses(self.gap_up_to(tip))
    }

    /// What is absent and older than this is taken to have expired.
    pub fn oldest(&self) -> i64 {
        self.index.rows().map(Row::time).fold(self.whole_since, i64::min)
    }
}
