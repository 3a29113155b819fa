//! Keeps track of what the table lacks, at a cost that follows the new rows and not the table's size.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::catch_up::Redis;
use crate::error::Result;
use crate::format::seal::Id;
use crate::history::postgres::gaps::{self, Stretch, merge};
use crate::history::postgres::prune::Pruned;
use crate::history::postgres::session::Session;
use crate::verify::keyring::Keyring;

/// The least time between gap scans. It is also how long other writers get to store their own rows.
const INTERVAL: Duration = Duration::from_secs(2);
/// How many entries back a chain is scanned when first seen: more than Redis retains by default.
const LOOK_BACK: u64 = 150_000;
/// Gaps with at most this many entries between them are scanned again as one stretch.
const NEARBY: u64 = 10_000;

#[derive(Default)]
pub struct GapScan {
    chains: BTreeMap<Id, Progress>,
    /// Stretches to look at in the next gap scan.
    doubts: Vec<Stretch>,
    /// Stretches that hold the gaps found so far.
    lacks: Vec<Stretch>,
    /// The lowest `seq` of each chain that this process wrote. From there on, the table should have every row.
    own_from: BTreeMap<Id, u64>,
    /// Stretches that hold lines which this process dropped, for as long as the table lacks any of them.
    unstored: Vec<Stretch>,
    lacking: u64,
    last: Option<Instant>,
    is_wanted: bool,
}

#[derive(Default)]
struct Progress {
    /// Up to here the chain has been scanned.
    scanned: Option<u64>,
    /// Where it had got to at the last gap scan, and where it is known to have got to since.
    earlier: u64,
    latest: u64,
}

impl GapScan {
    /// The chain is known to reach `place`.
    pub fn watch(&mut self, place: Stretch) {
        let chain = self.chains.entry(place.chain).or_default();
        chain.latest = chain.latest.max(place.to);
        self.request();
    }

    pub fn note_own(&mut self, place: Stretch) {
        let lowest = self.own_from.entry(place.chain).or_insert(place.from);
        *lowest = place.from.min(*lowest);
    }

    /// This process had no room for `count` lines within `stretches`.
    pub fn note_dropped(&mut self, stretches: Vec<Stretch>, count: u64) {
        self.unstored = merge([&self.unstored[..], &stretches].concat(), NEARBY);
        self.doubt(stretches, count);
    }

    /// This process could not store `count` lines within `stretches`.
    pub fn doubt(&mut self, stretches: Vec<Stretch>, count: u64) {
        for &stretch in &stretches {
            self.note_own(stretch);
        }
        self.doubts = merge([std::mem::take(&mut self.doubts), stretches].concat(), NEARBY);
        self.lacking += count;
        self.is_wanted |= count > 0;
    }

    pub fn request(&mut self) {
        self.is_wanted = true;
    }

    /// Nothing that was seen in the table is taken for granted any more.
    pub fn start_over(&mut self) {
        self.chains.values_mut().for_each(|chain| chain.scanned = None);
        self.doubts = merge([&self.doubts[..], &self.lacks].concat(), NEARBY);
        (self.last, self.is_wanted) = (None, true);
    }

    pub fn due(&self) -> Option<Instant> {
        let long_ago = || Instant::now().checked_sub(INTERVAL).unwrap_or_else(Instant::now);
        self.is_wanted.then(|| self.last.map_or_else(long_ago, |last| last + INTERVAL))
    }

    pub fn lacking(&self) -> u64 {
        self.lacking
    }

    pub fn has_unstored(&self) -> bool {
        !self.unstored.is_empty()
    }

    pub fn last(&self) -> Option<Instant> {
        self.last
    }

    /// Looks at what the chains have gained, and has `redis` begin on the gaps. Rows that other writers are
    /// about to store are left to them, unless there will be no next gap scan.
    pub fn run(
        &mut self,
        session: &mut Session,
        redis: &mut Redis,
        keys: &Keyring,
        is_last: bool,
    ) -> Result<()> {
        let head = redis.head(keys);
        let mut is_unfinished = false;
        if let Ok(Some(head)) = &head {
            // An entry that is not yet in any output may never be. A row that links to it settles that.
            let stored = session.run(async |db| gaps::highest(db, head.tip.chain, head.tip.seq).await)?;
            let reach = if head.is_written { head.tip.seq } else { stored.unwrap_or(0) };
            let chain = self.chains.entry(head.tip.chain).or_default();
            // Redis has gone back, so places that were scanned are being filled again.
            if head.tip.seq < chain.latest {
                *chain = Progress::default();
            }
            chain.latest = chain.latest.max(reach);
            is_unfinished = reach < head.tip.seq;
        }
        for (&chain, progress) in &mut self.chains {
            let to = if is_last || progress.scanned.is_none() { progress.latest } else { progress.earlier };
            if to > progress.scanned.unwrap_or(0) {
                let from = match progress.scanned {
                    Some(scanned) => scanned,
                    None => session
                        .run(async |db| gaps::highest(db, chain, to.saturating_sub(LOOK_BACK)).await)?
                        .unwrap_or(1),
                };
                self.doubts.push(Stretch { chain, from, to });
                progress.scanned = Some(to);
            }
            progress.earlier = progress.latest;
            is_unfinished |= progress.latest > to;
        }
        let mut found = self.find(session, keys)?;
        let doubts = std::mem::take(&mut self.doubts);
        found.retain(|gap| doubts.iter().chain(&redis.untried).any(|doubt| doubt.overlaps(gap)));
        redis.untried = found;
        let is_unanswered = head.and_then(|head| redis.begin(head.as_ref())).is_err();
        self.is_wanted = is_unfinished || (is_unanswered && !redis.untried.is_empty());
        self.last = Some(Instant::now());
        Ok(())
    }

    /// After catching up. If Redis cut that short, the next gap scan begins it again.
    pub fn recount(&mut self, session: &mut Session, keys: &Keyring) -> Result<()> {
        self.request();
        self.find(session, keys).map(drop)
    }

    /// The gaps in all that is doubted or was lacking, in order.
    fn find(&mut self, session: &mut Session, keys: &Keyring) -> Result<Vec<Stretch>> {
        let mut found = Vec::new();
        for stretch in merge([&self.doubts[..], &self.lacks].concat(), 0) {
            found.extend(session.run(async |db| gaps::within(db, stretch).await)?);
        }
        let mut lacks = Vec::new();
        if !found.is_empty() {
            let (pruned, beginning) =
                session.run(async |db| Ok((Pruned::read(db, keys).await?, gaps::beginning(db).await?)))?;
            found.retain_mut(|gap| {
                gap.from = gap.from.max(pruned.cut(gap.chain) + 1);
                gap.from <= gap.to
            });
            // A chain may predate the copy. Its beginning is fetched if Redis has it, but is not required.
            let missed = |gap: &Stretch| {
                let is_older = gap.from == 1 && gap.chain.time() < beginning;
                let from = if is_older { *self.own_from.get(&gap.chain)? } else { gap.from };
                (from <= gap.to).then_some(Stretch { from, ..*gap })
            };
            lacks.extend(found.iter().filter_map(missed));
        }
        self.lacking = lacks.iter().map(Stretch::count).sum();
        self.unstored.retain(|stretch| lacks.iter().any(|gap| gap.overlaps(stretch)));
        self.lacks = merge(lacks, NEARBY);
        Ok(found)
    }
}
