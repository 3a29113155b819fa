//! Follows every `previousHash` and every anchor, and judges each that leads nowhere.

use std::collections::BTreeSet;

use super::evidence::Evidence;
use super::index::{Address, Chain, Mark, Row};
use super::notes::{At, Kind, MAX_OF_A_KIND, Notes, Tally, Why};
use super::window::Gap;
use crate::format::moment::Period;
use crate::format::seal::Id;

pub fn check(evidence: &Evidence, notes: &mut Notes) {
    let oldest = evidence.oldest();
    let mut links = Links { evidence, notes, oldest, legacy_span: None, reported: BTreeSet::new() };
    for (id, chain) in evidence.index.chains() {
        match id {
            Some(id) => links.chain(id, chain),
            None => links.legacy(chain),
        }
    }
    links.anchors();
}

struct Links<'a> {
    evidence: &'a Evidence,
    notes: &'a mut Notes,
    /// What is absent and older than this is taken to have expired.
    oldest: i64,
    /// The times of the first and last of Formbricks' old entries.
    legacy_span: Option<(i64, i64)>,
    /// One absent entry is one finding, however many name it.
    reported: BTreeSet<Address>,
}

/// What is known of the entries with a lower `seq` than the one at hand.
#[derive(Clone, Copy)]
struct Below<'a> {
    nearest: Row<'a>,
    earliest: i64,
}

impl Links<'_> {
    fn chain(&mut self, id: Id, chain: &Chain) {
        let (mut below, mut so_far): (Option<Below<'_>>, Option<Below<'_>>) = (None, None);
        let mut forked_at = None;
        for row in chain.rows() {
            if so_far.is_none_or(|so_far| so_far.nearest.seq < row.seq) {
                below = so_far;
            } else if forked_at.replace(row.seq).is_none_or(|last| last + 1 < row.seq) {
                self.notes.add(Kind::Fork, At::entry(Some(id), row.seq, Some(row.place())), Why::Fork);
            }
            so_far = Some(Below {
                nearest: row,
                earliest: so_far.map_or(i64::MAX, |so_far| so_far.earliest).min(row.time()),
            });
            let Some(link) = row.link(Some(id)).filter(|_| row.time() >= self.evidence.read_from) else {
                continue;
            };
            let adjacent = below.is_some_and(|below| below.nearest.address(Some(id)) == link);
            let pruned = row.seq > 1 && self.evidence.is_pruned(id, link.seq);
            if adjacent || pruned || self.evidence.index.get(link).is_some() {
                continue;
            }
            if row.seq == 1 && self.evidence.is_claimed(link) {
                continue;
            }
            if row.seq == 1 {
                self.old_chain_absent(id, row, link);
            } else {
                self.absent(id, row, link, below);
            }
        }
    }

    fn absent(&mut self, id: Id, row: Row<'_>, link: Address, below: Option<Below<'_>>) {
        let began = id.time().unwrap_or(i64::MAX);
        // A rollback uses seq values again, so a branch may begin above entries that came later.
        let other_branch = |below: Below<'_>| below.nearest.seq == link.seq && below.earliest > row.time();
        let first = below.map_or(1, |below| below.nearest.seq + 1).min(link.seq);
        let Some((first, last, count)) = self.unclaimed(id, first, link) else { return };
        let before = below.map(|below| below.nearest.time()).or(id.time()).unwrap_or(0);
        let gap = Gap::new(Some(id), last, before, row.time());
        let at = At::entry(Some(id), last, Some(row.place()));
        let kind = if began < self.oldest && below.is_none_or(other_branch) {
            Kind::Expired
        } else {
            self.missing_or_outside(gap)
        };
        self.report(kind, link, at, Why::Absent { gap, first, last, count, began });
    }

    fn missing_or_outside(&self, gap: Gap) -> Kind {
        if self.evidence.window.excuses(gap) { Kind::OutsideWindow } else { Kind::Missing }
    }

    /// The first, the last and the number of the entries from `first` to `link` that are not there at all.
    fn unclaimed(&self, id: Id, first: u64, link: Address) -> Option<(u64, u64, u64)> {
        let claimed = &self.evidence.claimed;
        let last = link.seq - u64::from(self.evidence.is_claimed(link));
        let mut absent = (first..=last).filter(|&seq| !claimed.contains(&(id, seq)));
        let first = absent.next()?;
        let last = absent.next_back().unwrap_or(first);
        Some((first, last, last - first + 1 - claimed.range((id, first)..=(id, last)).count() as u64))
    }

    /// Formbricks' old chain may have expired. But if any of it is here, its last entry must be too.
    fn old_chain_absent(&mut self, id: Id, row: Row<'_>, link: Address) {
        let is_given = |(first, last): &(i64, i64)| *first <= row.time() && *last >= self.evidence.read_from;
        let Some((_, last)) = self.legacy_span.filter(is_given) else { return };
        let gap = Gap::new(None, row.time().unsigned_abs(), last.min(row.time()), row.time());
        let at = At::entry(Some(id), 1, Some(row.place()));
        self.report(self.missing_or_outside(gap), link, at, Why::OldChainEnd(gap));
    }

    fn legacy(&mut self, chain: &Chain) {
        let Evidence { index, window, .. } = self.evidence;
        let times = || chain.rows().map(Row::time);
        self.legacy_span = times().min().zip(times().max());
        // With no seq to go by, an absent entry may be as old as the last one before the entry that names it.
        let mut sorted: Vec<i64> =
            if window.period == Period::ALWAYS { Vec::new() } else { times().collect() };
        sorted.sort_unstable();
        let oldest_given = index.rows().map(Row::time).min().unwrap_or(self.oldest);
        let expired = self.legacy_beginning(chain, oldest_given);
        let mut started = false;
        let mut forks = Tally::default();
        for row in chain.rows() {
            let at = At::line(row.place());
            let forked = match row.link(None).map(|link| (link, index.get(link))) {
                None => std::mem::replace(&mut started, true),
                Some(_) if row.time() < self.evidence.read_from => false,
                Some((_, Some(previous))) => !previous.mark(Mark::Followed),
                Some((link, None)) if self.evidence.is_claimed(link) => false,
                Some((link, None)) => {
                    let earlier = &sorted[..sorted.partition_point(|&time| time < row.time())];
                    let before = earlier.last().copied().unwrap_or(0);
                    let gap = Gap::new(None, row.time().unsigned_abs(), before, row.time());
                    if Some(link) == expired && self.evidence.pruned_before.is_some() {
                        continue;
                    }
                    let has_expired = Some(link) == expired && self.oldest == oldest_given;
                    let kind = if has_expired { Kind::Expired } else { self.missing_or_outside(gap) };
                    self.report(kind, link, at, Why::OldEntry(gap));
                    false
                }
            };
            if forked {
                forks.add(row.place());
            }
        }
        self.notes.add_tally(Kind::Fork, None, forks);
    }

    /// The absent entry that the oldest entry descends from, unless it descends from a true start.
    fn legacy_beginning(&self, chain: &Chain, oldest: i64) -> Option<Address> {
        let index = &self.evidence.index;
        let root = |row| {
            let ancestors = std::iter::successors(Some(row), |row: &Row<'_>| index.get(row.link(None)?));
            // Timestamps are out of order by moments only, so the root is near.
            ancestors.take(1000).last()
        };
        let roots = chain.rows().filter(|row| row.time() == oldest).filter_map(root);
        roots.min_by_key(|root| (root.previous().is_some(), root.place()))?.link(None)
    }

    fn anchors(&mut self) {
        let Evidence { index, anchors, .. } = self.evidence;
        for (anchor, tip) in anchors {
            let address = index.address(tip);
            if index.get(address).is_some()
                || self.evidence.is_claimed(address)
                || self.evidence.is_optional(Some(tip.chain), tip.seq, tip.time)
            {
                continue;
            }
            let kind = if tip.time < self.oldest {
                Kind::Expired
            } else if self.evidence.is_outside_window(tip) {
                Kind::OutsideWindow
            } else {
                Kind::Missing
            };
            let at = At::entry(Some(tip.chain), tip.seq, index.get(*anchor).map(Row::place));
            // An anchor knows the entry's time, so it may overrule a link that had to guess.
            if kind != Kind::Missing || self.reported.insert(address) {
                self.notes.add(kind, at, Why::Anchored(*tip));
            }
        }
    }

    fn report(&mut self, kind: Kind, absent: Address, at: At, why: Why) {
        if self.reported.contains(&absent) {
            return;
        }
        if kind == Kind::Missing && (self.reported.len() as u64) < MAX_OF_A_KIND {
            self.reported.insert(absent);
        }
        self.notes.add(kind, at, why);
    }
}
