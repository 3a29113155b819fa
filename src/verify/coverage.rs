//! Holds the log against checkpoints and the head in Redis, and says what nothing vouches for.

use std::collections::BTreeSet;

use super::evidence::Evidence;
use super::index::{Chain, Mark, Row};
use super::options::{Head, Options};
use super::report::{At, ChainSummary, Kind, Notes, Tally, entries};
use crate::format::seal::{Id, Tip};
use crate::format::time;

/// More chains than this are counted, not named, in what cannot be vouched for.
const MAX_NAMED: usize = 5;

pub struct Coverage {
    pub chains: Vec<ChainSummary>,
    /// The entries that checkpoints reach.
    pub covered: Option<u64>,
    pub unvouched: Vec<String>,
}

pub fn check(evidence: &Evidence, options: &Options, notes: &mut Notes) -> Coverage {
    let mut covered = None;
    for tip in &options.checkpoints {
        *covered.get_or_insert(0) += pin(evidence, tip, "checkpoint", notes);
    }
    if let Some(newest) = options.checkpoints.iter().map(|tip| tip.time).max() {
        warn_of_uncovered(evidence, newest, notes);
    }
    match options.head {
        Some(Head::Trusted(tip)) => drop(pin(evidence, &tip, "head in Redis", notes)),
        Some(Head::Forged) => {
            let message =
                "The head in Redis was not written with any key given, so it cannot show where the log ends.";
            notes.add(Kind::Truncated, At::default(), message);
        }
        None => {}
    }

    let elsewhere = evidence.anchors.iter().filter(|(anchor, tip)| anchor.chain != Some(tip.chain));
    let anchored: BTreeSet<Id> = elsewhere.map(|(_, tip)| tip.chain).collect();
    let chains = evidence.index.chains().map(|(id, chain)| Stats::new(id, chain, &anchored));
    let chains: Vec<Stats> = chains.collect();
    let loose = loose_chains(&chains, evidence);
    for chain in &loose {
        let message = "Nothing anchors this chain, so it could be removed whole without a trace.";
        notes.add(Kind::Unanchored, At { chain: chain.id, ..At::default() }, message);
    }
    let pinned = covered.is_some() || options.head.is_some();
    Coverage {
        unvouched: unvouched(&chains, &loose, pinned, evidence.has_copy),
        chains: chains.iter().map(Stats::summary).collect(),
        covered,
    }
}

/// Checks that the log reaches `tip`, and returns how many more entries that covers.
fn pin(evidence: &Evidence, tip: &Tip, name: &str, notes: &mut Notes) -> u64 {
    let Evidence { index, anchors, .. } = evidence;
    let address = index.address(tip);
    if index.get(address).is_none()
        && !evidence.is_optional(Some(tip.chain), tip.seq, tip.time)
        && !evidence.claimed_hashes.contains(&address.print)
    {
        let (kind, place, why) = absence(evidence, tip);
        let kind =
            if place.is_none() && evidence.is_outside_window(tip) { Kind::OutsideWindow } else { kind };
        let advice = evidence
            .advice
            .unwrap_or("Entries may have been deleted. If not, add the latest logs of every instance.");
        let why = if kind == Kind::Truncated && place.is_none() {
            format!("{why}{} {advice}", evidence.remedy(tip))
        } else {
            why.to_owned()
        };
        let message = format!("The {name} names seq {} of {}, but {why}", tip.seq, time::format(tip.time));
        notes.add(kind, At::entry(Some(tip.chain), tip.seq, place.map(Row::place)), message);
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
fn absence<'a>(evidence: &'a Evidence, tip: &Tip) -> (Kind, Option<Row<'a>>, &'static str) {
    let index = &evidence.index;
    let Some(chain) = index.chain(Some(tip.chain)) else {
        return (Kind::Truncated, None, "the log has no entry of that chain.");
    };
    let next = || chain.at(tip.seq.saturating_add(1));
    let continued = next().any(|row| row.previous() == Some(index.print(&tip.hash)));
    if let Some(other) = chain.at(tip.seq).chain(next()).next().filter(|_| !continued) {
        (Kind::Truncated, Some(other), "the log has a different entry there.")
    } else if chain.rows().all(|row| row.seq > tip.seq) && evidence.oldest() >= tip.time {
        (Kind::Expired, None, "the log begins after it, so it covers nothing here.")
    } else if chain.rows().all(|row| row.seq < tip.seq) {
        (Kind::Truncated, None, "the log ends before it.")
    } else {
        (Kind::Truncated, None, "the log lacks that entry.")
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
        if tally.count > 0 {
            let message = format!(
                "No link or anchor leads from the checkpoint to {} older than it.",
                entries(tally.count)
            );
            notes.add(Kind::Uncovered, At { chain: id, seq: None, place: tally.first }, message);
        }
    }
}

/// The chains that nothing anchors, less the one that is most likely the shared chain, which needs no anchor.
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

fn unvouched(chains: &[Stats], loose: &[&Stats], pinned: bool, has_copy: bool) -> Vec<String> {
    let beyond: u64 = chains.iter().map(|chain| chain.entries - chain.covered).sum();
    let mut sentences = vec![match (pinned, beyond) {
        _ if has_copy => "The tail, if it was cut from the logs and from the database alike.".to_owned(),
        (false, _) => "The tail: with no checkpoint, the newest entries could have been cut off unseen. \
                       Use --checkpoint or --redis."
            .to_owned(),
        (true, 0) => {
            "The tail: anything written after the last checkpoint or head could have been cut off unseen."
                .to_owned()
        }
        (true, _) => format!(
            "The tail: {} that no checkpoint or head reaches, and any that came later, could be cut off unseen.",
            entries(beyond)
        ),
    }];
    let mut names: Vec<_> =
        loose.iter().take(MAX_NAMED).filter_map(|chain| chain.id.map(|id| id.to_string())).collect();
    names.extend((loose.len() > MAX_NAMED).then(|| format!("{} more", loose.len() - MAX_NAMED)));
    let here = if names.is_empty() { String::new() } else { format!(" Here: {}.", names.join(", ")) };
    sentences.push(format!(
        "Any local chain that was never anchored (no Redis, or a process that ended during an outage) \
         could be removed whole without a trace.{here}"
    ));
    if chains.iter().any(|chain| chain.id.is_none()) {
        sentences.push(
            "Formbricks' old entries: one that nothing follows can be deleted unseen, and they fail once a \
             collector has sorted their keys."
                .to_owned(),
        );
    } else if chains.iter().any(|chain| chain.continues_old) {
        sentences.push("Formbricks' old chain, which this log continues from, was not given.".to_owned());
    }
    sentences
}

#[derive(Default)]
struct Stats {
    id: Option<Id>,
    anchored: bool,
    last_hash: Option<String>,
    continues_old: bool,
    entries: u64,
    covered: u64,
    seqs: (u64, u64),
    times: (i64, i64),
    /// The time of the last anchor that it holds. Only a shared chain holds any.
    last_anchor: Option<i64>,
}

impl Stats {
    fn new(id: Option<Id>, chain: &Chain, anchored: &BTreeSet<Id>) -> Self {
        let anchored = id.is_some_and(|id| anchored.contains(&id));
        let mut stats =
            Self { id, anchored, seqs: (u64::MAX, 0), times: (i64::MAX, i64::MIN), ..Self::default() };
        stats.last_hash = id.and(chain.last).map(|(_, hash)| hash.to_string());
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

    fn summary(&self) -> ChainSummary {
        ChainSummary {
            id: self.id.map_or_else(|| "legacy".to_owned(), |id| id.to_string()),
            entries: self.entries,
            first_seq: self.id.map(|_| self.seqs.0),
            last_seq: self.id.map(|_| self.seqs.1),
            first_time: time::format(self.times.0),
            last_time: time::format(self.times.1),
            anchored: self.anchored,
            last_hash: self.last_hash.clone(),
        }
    }
}
