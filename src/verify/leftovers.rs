//! Accounts for entry-like text that is not a whole entry. It is harmless if it is part of an authentic line, or
//! only gives an authentic hash. At the very start of the input it may have expired. All else is a finding.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::evidence::Evidence;
use super::found::{Claim, Leftover, Place};
use super::index::Print;
use super::marks::{self, Likeness};
use super::notes::{At, Kind, Notes, Tally, Why};
use super::parts::Parts;
use super::window::DISORDER;
use crate::format::hash::Hash;
use crate::format::seal::{Id, Tip};

/// How many leftovers, and how many mentions of a hash, are kept until the end, which bounds the memory.
/// Further mentions are treated as leftovers, and further leftovers are findings at once.
const MAX_LEFTOVERS: usize = 50_000;
const MAX_MENTIONS: usize = 400_000;
/// A leftover in this many first lines of a file may be the end of an entry whose beginning has expired. The
/// longest entry takes this many lines in a collector's smallest pieces.
const FIRST_LINES: u32 = 256;

#[derive(Default)]
pub struct Leftovers {
    pub parts: Parts,
    waiting: Vec<(Damaged, usize)>,
    mentions: HashMap<Print, Place>,
    /// By file, the line of its first authentic entry.
    first_entries: BTreeMap<u32, u32>,
}

struct Damaged {
    place: Place,
    claim: Claim,
    /// Its length in bytes, if it has an entry's beginning.
    beginning: Option<usize>,
    previous: Option<Hash>,
}

impl Damaged {
    fn report(self, notes: &mut Notes) {
        let Self { place, claim, beginning, .. } = self;
        notes.add(Kind::Malformed, At::line(place), Why::Damaged { claim, beginning });
    }
}

impl Leftovers {
    pub fn see_entry(&mut self, place: Place, margin: u64, line: Option<Box<str>>) {
        if let Some(line) = line {
            self.parts.keep(line);
        }
        self.parts.allow_margin(margin);
        self.first_entries
            .entry(place.file)
            .and_modify(|line| *line = place.line.min(*line))
            .or_insert(place.line);
    }

    pub fn add(
        &mut self,
        place: Place,
        leftover: &Leftover,
        claim: Claim,
        evidence: &Evidence,
        notes: &mut Notes,
    ) {
        let text = &*leftover.text;
        if let Likeness::Mention(hash) = marks::likeness(text)
            && self.mentions.len() < MAX_MENTIONS
        {
            self.mentions.entry(evidence.index.print(&hash)).or_insert(place);
            return;
        }
        let begins = text.starts_with('{') && text.bytes().take(16).any(|byte| byte == b':');
        let beginning = (begins || text.contains("\"level\":")).then_some(text.len());
        let damaged = Damaged { place, claim, beginning, previous: marks::hash_after(text, "previousHash") };
        if self.waiting.len() == MAX_LEFTOVERS {
            return damaged.report(notes);
        }
        self.waiting.push((damaged, self.parts.seek(leftover)));
    }

    /// Must come after the last authentic entry. `tips` are those that the log must reach. Gives the
    /// parts of authentic lines, and the hashes that no authentic entry has.
    pub fn close(mut self, evidence: &mut Evidence, tips: &[Tip], notes: &mut Notes) -> (Tally, Tally) {
        let (mut parts, mut mentions, mut findings) = (Tally::default(), Tally::default(), Vec::new());
        if self.waiting.is_empty() && self.mentions.is_empty() {
            return (parts, mentions);
        }
        let index = &evidence.index;
        let hashes = self.waiting.iter().flat_map(|(damaged, _)| [damaged.claim.hash, damaged.previous]);
        let mut present: HashMap<_, _> = hashes.flatten().map(|hash| (index.print(&hash), None)).collect();
        for (chain, row) in index.chains().flat_map(|(id, chain)| chain.rows().map(move |row| (id, row))) {
            self.mentions.remove(&row.print());
            present.entry(row.print()).and_modify(|position| *position = Some((chain, row.seq)));
        }
        let position = |hash: Option<Hash>| present[&index.print(&hash?)];

        // The chains whose beginning is absent: the hashes that they continue from, and the files where they start.
        let firsts = index.chains().filter_map(|(id, chain)| id.and(chain.rows().next()));
        let (links, files): (BTreeSet<_>, BTreeSet<_>) =
            firsts.filter(|row| row.seq > 1).map(|row| (row.previous(), row.place().file)).unzip();
        let mut starts = BTreeSet::new();
        for (damaged, number) in self.waiting {
            let Damaged { place, claim, previous, .. } = &damaged;
            let first_entry = self.first_entries.get(&place.file).map_or(u32::MAX, |line| *line);
            let is_named = claim.hash.is_some_and(|hash| links.contains(&Some(index.print(&hash))));
            if self.parts.is_found(number) {
                parts.add(*place);
            } else if damaged.beginning.is_none()
                && place.line <= first_entry.min(FIRST_LINES)
                && (is_named || files.contains(&place.file))
                && position(claim.hash).or(position(*previous)).is_none()
                && starts.insert(place.file)
            {
                notes.add(Kind::Expired, At::line(*place), Why::FirstPiece);
            } else {
                findings.push(damaged);
            }
        }
        for place in self.mentions.into_values().collect::<BTreeSet<_>>() {
            mentions.add(place);
            notes.add(Kind::Malformed, At::line(place), Why::Mention);
        }

        // An entry that was cut is already a finding, so it is not also reported as missing.
        let mut times = Vec::new();
        for Damaged { claim, previous, .. } in &findings {
            let after_previous = position(*previous).and_then(|(chain, seq)| Some((chain?, seq + 1)));
            let place_in_chain = claim.chain.zip(claim.seq).or(after_previous);
            evidence.claimed.extend(place_in_chain);
            evidence.claimed_hashes.extend(claim.hash.map(|hash| index.print(&hash)));
            times.extend(claim.time.filter(|_| place_in_chain.is_none() && claim.hash.is_none()));
        }
        claim_by_time(evidence, &times, tips);
        for damaged in findings {
            damaged.report(notes);
        }
        (parts, mentions)
    }
}

/// An entry that was cut short may have lost its `seq`. This matches each to a gap at about its time, so that
/// the gap is not reported as well.
fn claim_by_time(evidence: &mut Evidence, times: &[i64], tips: &[Tip]) {
    let Evidence { index, claimed, claimed_hashes, cut_times, .. } = evidence;
    cut_times.extend(times);
    let mut unplaced: BTreeSet<(i64, usize)> = times.iter().copied().zip(0..).collect();
    let mut fill = |id: Id, seqs: std::ops::Range<u64>, from: i64, to: i64| {
        let absent: Vec<_> = seqs.filter(|&seq| !claimed.contains(&(id, seq))).take(17).collect();
        let cuts: Vec<_> = unplaced.range((from, 0)..(to + 1, 0)).take(absent.len()).copied().collect();
        let is_filled = cuts.len() == absent.len() && absent.len() < 17;
        for (seq, cut) in absent.into_iter().zip(cuts).filter(|_| is_filled) {
            claimed.insert((id, seq));
            unplaced.remove(&cut);
        }
    };
    for (id, chain) in
        index.chains().filter_map(|(id, chain)| Some((id?, chain))).filter(|_| !times.is_empty())
    {
        for (a, b) in chain.rows().zip(chain.rows().skip(1)).filter(|(a, b)| b.seq > a.seq + 1) {
            fill(id, a.seq + 1..b.seq, a.time().min(b.time()) - DISORDER, a.time().max(b.time()) + DISORDER);
        }
    }
    for tip in tips.iter().filter(|tip| index.get(index.address(tip)).is_none()) {
        let last = index.chain(Some(tip.chain)).and_then(|chain| chain.last).map_or(0, |(seq, _)| seq);
        fill(tip.chain, last + 1..tip.seq + 1, tip.time, tip.time);
    }
    for tip in tips.iter().filter(|tip| claimed.contains(&(tip.chain, tip.seq)) && !times.is_empty()) {
        claimed_hashes.insert(index.print(&tip.hash));
    }
}
