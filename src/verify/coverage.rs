//! Checks that the log reaches each checkpoint, and the head in Redis.

use std::collections::BTreeSet;

use super::evidence::Evidence;
use super::index::{Chain, Mark, Row};
use super::notes::{At, Kind, Lack, Notes, Tally, Why};
use super::options::{Options, RedisHead};
use crate::format::hash::Hash;
use crate::format::seal::{Id, Tip};

pub struct Coverage {
    pub chains: Vec<Stats>,
    /// The entries that checkpoints reach.
    pub covered: Option<u64>,
}

pub fn check(evidence: &Evidence, options: &Options, notes: &mut Notes) -> Coverage {
    let mut covered = None;
    for tip in &options.checkpoints {
        *covered.get_or_insert(0) += pin(evidence, tip, false, notes);
    }
    if let Some(newest) = options.checkpoints.iter().map(|tip| tip.time).max() {
        warn_of_uncovered(evidence, newest, notes);
    }
    match options.head {
        Some(RedisHead::Trusted(tip)) => drop(pin(evidence, &tip, true, notes)),
        Some(RedisHead::Forged) => notes.add(Kind::Truncated, At::default(), Why::ForgedHead),
        None => {}
    }

    let elsewhere = evidence.anchors.iter().filter(|(anchor, tip)| anchor.chain != Some(tip.chain));
    let anchored: BTreeSet<Id> = elsewhere.map(|(_, tip)| tip.chain).collect();
    let chains = evidence.index.chains().map(|(id, chain)| Stats::new(id, chain, &anchored));
    let chains: Vec<Stats> = chains.collect();
    for chain in loose_chains(&chains, evidence) {
        notes.add(Kind::Unanchored, At { chain: chain.id, ..At::default() }, Why::Unanchored);
    }
    Coverage { chains, covered }
}

/// Checks that the log reaches `tip`, and returns how many more entries that covers.
fn pin(evidence: &Evidence, tip: &Tip, is_head: bool, notes: &mut Notes) -> u64 {
    let Evidence { index, anchors, .. } = evidence;
    let address = index.address(tip);
    if index.get(address).is_none()
        && !evidence.is_optional(Some(tip.chain), tip.seq, tip.time)
        && !evidence.claimed_hashes.contains(&address.print)
    {
        let (lack, other) = absence(evidence, tip);
        let kind = match lack {
            _ if other.is_none() && evidence.is_outside_window(tip) => Kind::OutsideWindow,
            Lack::BeginsAfter => Kind::Expired,
            _ => Kind::Truncated,
        };
        let at = At::entry(Some(tip.chain), tip.seq, other.map(Row::place));
        notes.add(kind, at, Why::Pinned { tip: *tip, is_head, lack });
    }
    let mut count = 0;
    let mut pending = vec![address];
    while let Some(address) = pending.pop() {
        let Some(row) = index.get(address).filter(|row| row.mark(Mark::Covered)) else { continue };
        count += 1;
        pending.extend(row.link(address.chain));
        if row.has(Mark::Anchor) {
            pending.extend(anchors.get(&address).map(|tip| index.address(tip)));
        }
    }
    count
}

/// Why the log lacks `tip`, and the entry that contradicts it if one does.
fn absence<'a>(evidence: &'a Evidence, tip: &Tip) -> (Lack, Option<Row<'a>>) {
    let index = &evidence.index;
    let Some(chain) = index.chain(Some(tip.chain)) else {
        return (Lack::Chain, None);
    };
    let next = || chain.at(tip.seq.saturating_add(1));
    let continued = next().any(|row| row.previous() == Some(index.print(&tip.hash)));
    if let Some(other) = chain.at(tip.seq).chain(next()).next().filter(|_| !continued) {
        (Lack::Contradicts, Some(other))
    } else if chain.rows().all(|row| row.seq > tip.seq) && evidence.oldest() >= tip.time {
        (Lack::BeginsAfter, None)
    } else if chain.rows().all(|row| row.seq < tip.seq) {
        (Lack::EndsBefore, None)
    } else {
        (Lack::Entry, None)
    }
}

fn warn_of_uncovered(evidence: &Evidence, checkpoint_time: i64, notes: &mut Notes) {
    for (id, chain) in evidence.index.chains().filter(|(id, _)| !evidence.is_standalone(*id)) {
        let older =
            |row: &Row<'_>| row.time() < checkpoint_time && evidence.window.period.contains(row.time());
        let mut tally = Tally::default();
        chain
            .rows()
            .filter(older)
            .filter(|row| !row.has(Mark::Covered) && !evidence.is_optional(id, row.seq, row.time()))
            .for_each(|row| tally.add(row.place()));
        notes.add_tally(Kind::Uncovered, id, tally);
    }
}

/// The chains that nothing anchors, except the likeliest to be the shared chain, which needs no anchor.
fn loose_chains<'a>(chains: &'a [Stats], evidence: &Evidence) -> Vec<&'a Stats> {
    let mut loose: Vec<_> = chains.iter().filter(|chain| chain.id.is_some() && !chain.anchored).collect();
    loose.retain(|chain| {
        !evidence.is_standalone(chain.id) && !evidence.is_optional(chain.id, chain.seqs.1, chain.times.1)
    });
    let rank = |chain: &&Stats| (chain.covered > 0, chain.last_anchor, chain.entries);
    let shared = loose.iter().copied().max_by_key(rank).map(|chain| chain.id);
    loose.retain(|chain| Some(chain.id) != shared && chain.covered == 0);
    loose
}

#[derive(Default)]
pub struct Stats {
    pub id: Option<Id>,
    pub anchored: bool,
    pub last_hash: Option<Hash>,
    pub continues_old: bool,
    pub entries: u64,
    pub covered: u64,
    pub seqs: (u64, u64),
    pub times: (i64, i64),
    /// The time of the last anchor that it holds. Only a shared chain holds any.
    last_anchor: Option<i64>,
}

impl Stats {
    fn new(id: Option<Id>, chain: &Chain, anchored: &BTreeSet<Id>) -> Self {
        let anchored = id.is_some_and(|id| anchored.contains(&id));
        let mut stats =
            Self { id, anchored, seqs: (u64::MAX, 0), times: (i64::MAX, i64::MIN), ..Self::default() };
        stats.last_hash = id.and(chain.last).map(|(_, hash)| hash);
        for row in chain.rows() {
            stats.entries += 1;
            stats.covered += u64::from(row.has(Mark::Covered));
            stats.continues_old |= row.seq == 1 && row.previous().is_some();
            stats.seqs = (stats.seqs.0.min(row.seq), row.seq);
            stats.times = (stats.times.0.min(row.time()), stats.times.1.max(row.time()));
            stats.last_anchor = stats.last_anchor.max(row.has(Mark::Anchor).then(|| row.time()));
        }
        stats
    }
}
