//! Follows every `previousHash` and every anchor, and judges each that leads nowhere.

use std::collections::BTreeSet;

use super::evidence::Evidence;
use super::index::{Address, Chain, Mark, Row};
use super::report::{Absence, At, Kind, MAX_OF_A_KIND, Note, Notes, Tally, entries};
use super::window::{DISORDER, Gap};
use crate::format::moment::Period;
use crate::format::seal::Id;
use crate::format::time;

const ADVICE: &str = "Entries may have been deleted. The same gap appears if an instance's log was not given or \
    begins later (add it, or use --since), or if a collector drops long lines (raise its limit, or set \
    AUDIT_LOG_MAX_LINE_KB).";
const CUT_SHORT: &str = "A line from that time was cut short (see malformed), which would explain it. If not, \
    entries may have been deleted.";

pub fn check(evidence: &Evidence, notes: &mut Notes) {
    let oldest = evidence.oldest();
    let mut links = Links {
        evidence,
        notes,
        oldest,
        advice: evidence.advice.unwrap_or(ADVICE),
        legacy_span: None,
        reported: BTreeSet::new(),
    };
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
    /// The time of the oldest authentic entry.
    oldest: i64,
    advice: &'static str,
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
                let message =
                    "The chain forks here, and both branches are authentic, as after a Redis failover.";
                self.notes.add(Kind::Fork, At::entry(Some(id), row.seq, Some(row.place())), message);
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
        let window = &self.evidence.window;
        let first = below.map_or(1, |below| below.nearest.seq + 1).min(link.seq);
        let Some((first, last, count)) = self.unclaimed(id, first, link) else { return };
        let before = below.map(|below| below.nearest.time()).or(id.time()).unwrap_or(0);
        let gap = Gap::new(Some(id), last, before, row.time());
        let at = At::entry(Some(id), last, Some(row.place()));
        let which = if first == last { format!("seq {first}") } else { format!("seq {first} to {last}") };
        if began < self.oldest && below.is_none_or(other_branch) {
            let message = format!(
                "The chain began on {}, before the oldest entry given: {which} not checked.",
                time::format(began)
            );
            self.report(Kind::Expired, link, at, message);
        } else if window.excuses(gap) {
            self.report(
                Kind::OutsideWindow,
                link,
                at,
                "Entries are absent outside the window that is judged.",
            );
        } else {
            let (Gap { from, to, .. }, remedy) = (gap, window.remedy(gap));
            let cut = self.evidence.cut_times.range(from - DISORDER..=to + DISORDER).next();
            let advice = if cut.is_some() { CUT_SHORT } else { self.advice };
            let (after, before) = (time::format(from), time::format(to));
            let message = format!(
                "{} absent before this line ({which}), from between {after} and {before}.{remedy} {advice}",
                entries(count)
            );
            if let Some(note) = self.report(Kind::Missing, link, at, message) {
                note.gap = Some(Absence { entries: count, first_seq: first, after, before, advice, remedy });
            }
        }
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

    /// The old chain may have expired. But if some of it is here, its end is not older than the input.
    fn old_chain_absent(&mut self, id: Id, row: Row<'_>, link: Address) {
        let is_given = |(first, last): &(i64, i64)| *first <= row.time() && *last >= self.evidence.read_from;
        let Some((_, last)) = self.legacy_span.filter(is_given) else { return };
        let window = &self.evidence.window;
        let gap = Gap::new(None, row.time().unsigned_abs(), last.min(row.time()), row.time());
        let (excused, remedy, advice) = (window.excuses(gap), window.remedy(gap), self.advice);
        let message =
            format!("The old Formbricks entry that this chain continues from is absent.{remedy} {advice}");
        let at = At::entry(Some(id), 1, Some(row.place()));
        self.report(if excused { Kind::OutsideWindow } else { Kind::Missing }, link, at, message);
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
        let advice = self.advice;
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
                    if Some(link) == expired && self.evidence.old_chain_pruned {
                        continue;
                    } else if Some(link) == expired && self.oldest == oldest_given {
                        self.report(
                            Kind::Expired,
                            link,
                            at,
                            "Formbricks' old chain began before the oldest entry given.",
                        );
                    } else if window.excuses(gap) {
                        self.report(
                            Kind::OutsideWindow,
                            link,
                            at,
                            "An entry is absent outside the window that is judged.",
                        );
                    } else {
                        self.report(
                            Kind::Missing,
                            link,
                            at,
                            format!(
                                "The entry before this one of {} is absent.{} {advice}",
                                time::format(row.time()),
                                window.remedy(gap)
                            ),
                        );
                    }
                    false
                }
            };
            if forked {
                forks.add(row.place());
            }
        }
        if let Tally { count, first: Some(first) } = forks {
            let message = format!(
                "Formbricks' old chain forks at {}, as it did under concurrent calls.",
                entries(count)
            );
            self.notes.add(Kind::Fork, At::line(first), message);
        }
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
        let advice = self.advice;
        for (anchor, tip) in anchors {
            let address = index.address(tip);
            if index.get(address).is_some()
                || self.evidence.is_claimed(address)
                || self.evidence.is_optional(Some(tip.chain), tip.seq, tip.time)
            {
                continue;
            }
            let (kind, why) = if tip.time < self.oldest {
                (Kind::Expired, "before the oldest entry given.".to_owned())
            } else if self.evidence.is_outside_window(tip) {
                (Kind::OutsideWindow, "outside the window that is judged.".to_owned())
            } else {
                (Kind::Missing, format!("which is absent.{} {advice}", self.evidence.remedy(tip)))
            };
            let at = At::entry(Some(tip.chain), tip.seq, index.get(*anchor).map(Row::place));
            let message = format!("This anchor names an entry of {}, {why}", time::format(tip.time));
            // An anchor knows the entry's time, so it may overrule a link that had to guess.
            if kind != Kind::Missing || self.reported.insert(address) {
                self.notes.add(kind, at, message);
            }
        }
    }

    fn report(
        &mut self,
        kind: Kind,
        absent: Address,
        at: At,
        message: impl Into<String>,
    ) -> Option<&mut Note> {
        let remember = kind == Kind::Missing && (self.reported.len() as u64) < MAX_OF_A_KIND;
        (!self.reported.contains(&absent)).then_some(())?;
        self.reported.extend(remember.then_some(absent));
        self.notes.add(kind, at, message)
    }
}
