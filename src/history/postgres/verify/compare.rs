//! Compares the database with the logs, over the period that both should cover.
//!
//! That period begins where the later side does, and runs to the present. Near the present one side may just
//! **lag**: it lacks only a writer's last entries, they are recent, and the writer may still be running.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::mem::take;

use crate::error::{Error, Result};
use crate::format::moment::Period;
use crate::format::parse::parse;
use crate::format::seal::Id;
use crate::format::time;
use crate::history::filter::Filter;
use crate::history::postgres::author::Author;
use crate::history::postgres::gaps::AHEAD;
use crate::history::postgres::prune::{self, Pruned};
use crate::history::postgres::row::{Columns, id_of};
use crate::history::postgres::select::{self, Order};
use crate::history::postgres::session::Session;
use crate::history::postgres::stored;
use crate::report::summary::Report;
use crate::report::words::entries;
use crate::salvage::input::Place;
use crate::verify::Verifier;
use crate::verify::judge::Genuine;
use crate::verify::keyring::Keyring;
use crate::verify::notes::{At, Kind};

/// An entry counts as recent for this many milliseconds.
pub const LAG: i64 = 30_000;
/// How far concurrent writers' timestamps are taken to be out of order along a chain.
const DISORDER: i64 = 5000;

pub struct Comparison {
    began: i64,
    period: Period,
    database: Side,
    logs: Side,
    /// Each chain, by the number that stands for it.
    chains: Vec<Option<Id>>,
    numbers: HashMap<Option<Id>, u32>,
    /// For each writer of recent entries, whether it may be running.
    may_run: HashMap<u64, bool>,
    /// The chains of prunes' records. A command prints those, so they are in no app's log.
    records: BTreeSet<Id>,
    /// What only one side has, in the period.
    only_stored: Vec<Seen>,
    only_logged: Vec<Seen>,
    on_both_sides: u64,
}

/// What the report must say that the verifier does not know.
pub struct Summary {
    on_both_sides: u64,
    lagging: u64,
}

#[derive(Default)]
struct Side {
    entries: Vec<Seen>,
    /// The lowest `seq` of each chain, and the highest of each writer in each chain.
    lowest: BTreeMap<u32, u64>,
    highest: HashMap<(u64, u32), u64>,
}

#[derive(Clone, Copy)]
struct Seen {
    /// Its time and its row's `id`.
    key: (i64, i64),
    chain: u32,
    seq: u64,
    writer: u64,
    place: Place,
}

impl Comparison {
    pub fn new(began: i64, period: Period) -> Self {
        Self {
            began,
            period,
            database: Side::default(),
            logs: Side::default(),
            chains: Vec::new(),
            numbers: HashMap::new(),
            may_run: HashMap::new(),
            records: BTreeSet::new(),
            only_stored: Vec::new(),
            only_logged: Vec::new(),
            on_both_sides: 0,
        }
    }

    /// The database is input 0.
    pub fn see(&mut self, place: Place, entry: &Genuine, json: &str) {
        let (chain, seq) = entry.position.map_or((None, 0), |(chain, seq)| (Some(chain), seq));
        if json.contains(prune::ACTION) && parse(json).is_some_and(|entry| prune::is_record(&entry)) {
            self.records.extend(chain);
            return;
        }
        let chain = *self.numbers.entry(chain).or_insert_with(|| {
            self.chains.push(chain);
            u32::try_from(self.chains.len() - 1).unwrap_or(u32::MAX)
        });
        if entry.time > self.began - LAG {
            let author = || parse(json).map(|parsed| Author::of(&parsed, entry.time));
            self.may_run
                .entry(entry.writer)
                .or_insert_with(|| matches!(author(), Some(Author::Running | Author::Unknown)));
        }
        let side = if place.file == 0 { &mut self.database } else { &mut self.logs };
        side.entries.push(Seen {
            key: (entry.time, id_of(&entry.hash)),
            chain,
            seq,
            writer: entry.writer,
            place,
        });
        side.lowest.entry(chain).and_modify(|lowest| *lowest = seq.min(*lowest)).or_insert(seq);
        side.highest
            .entry((entry.writer, chain))
            .and_modify(|highest| *highest = seq.max(*highest))
            .or_insert(seq);
    }

    /// Once both sides have been seen, finds what only one has.
    pub fn pair(&mut self, session: &mut Session, keys: &Keyring) -> Result<()> {
        for side in [&mut self.database, &mut self.logs] {
            side.entries.sort_unstable_by_key(|seen| (seen.key, seen.place));
            side.entries.dedup_by_key(|seen| seen.key);
        }
        let (mut only_stored, mut only_logged) =
            (self.database.without(&self.logs), self.logs.without(&self.database));
        self.on_both_sides = (self.logs.entries.len() - only_logged.len()) as u64;
        let during_check = self.began + 1..=crate::os::now() + LAG;
        for absent in [&mut only_stored, &mut only_logged] {
            absent.retain(|seen| self.period.contains(seen.key.0) && !during_check.contains(&seen.key.0));
        }
        self.drop_arrivals(&mut only_logged, session, keys)?;
        (self.only_stored, self.only_logged) = (only_stored, only_logged);
        Ok(())
    }

    /// `whole_since` is the table's mark. Anyone who can delete rows can move it too, so all that it decides is
    /// whether a late beginning is a finding or a warning.
    pub fn judge(
        mut self,
        verifier: &mut Verifier<'_>,
        pruned: &Pruned,
        whole_since: Option<i64>,
    ) -> Result<Summary> {
        if self.logs.entries.is_empty() && self.database.entries.is_empty() {
            return Err(Error::config("no audit entries were found in the database or in the logs"));
        }
        verifier.compared_with_copy();
        for &chain in &self.records {
            verifier.accept_standalone(chain);
        }
        let (mut only_stored, mut only_logged) = (take(&mut self.only_stored), take(&mut self.only_logged));
        // By its own time, and not by its place below a cut: no record excuses an entry that is newer than it says.
        let pruned_before = self.pruned_before(pruned);
        let excused_before = |number: u32| match self.chains[number as usize] {
            None => pruned.before,
            // A prune that left this chain alone, as another deployment's does, says nothing about it.
            Some(chain) if self.database.lowest.contains_key(&number) || pruned.cuts.contains_key(&chain) => {
                pruned.cuts.get(&chain).map(|cut| cut.before)
            }
            Some(_) => pruned_before,
        };
        only_logged.retain(|seen| Some(seen.key.0) >= excused_before(seen.chain));

        let whole_since = whole_since.into_iter().chain(pruned_before).min();
        let is_older_than_copy = |seen: &mut Seen| {
            let began = self.chains[seen.chain as usize].and_then(|chain| chain.time()).unwrap_or(seen.key.0);
            self.database.begins_after(seen)
                && whole_since.is_none_or(|since| began < since && seen.key.0 <= since + DISORDER)
        };
        let unstored: Vec<_> = only_logged.extract_if(.., is_older_than_copy).collect();
        if let Some(first) = unstored.first() {
            let message = format!(
                "The database begins later than the logs, and lacks their first {}. Unless rows were deleted, it \
                 was added later: run `formbricks-audit import`, or use --since.",
                entries(unstored.len() as u64)
            );
            verifier.note(Kind::Expired, At::line(first.place), message);
        }
        let expired: Vec<_> = only_stored.extract_if(.., |seen| self.logs.begins_after(seen)).collect();
        if let Some(first) = expired.first() {
            let message = format!(
                "The logs begin later than the database, and lack its first {}.",
                entries(expired.len() as u64)
            );
            verifier.note(Kind::Expired, At::line(first.place), message);
        }

        let (before, recent) = (only_stored.len() + only_logged.len(), self.recent());
        only_stored.retain(|seen| !(recent.contains(seen.key.0) && self.lags(&self.logs, seen)));
        only_logged.retain(|seen| !(recent.contains(seen.key.0) && self.lags(&self.database, seen)));
        let lagging = (before - only_stored.len() - only_logged.len()) as u64;
        let advice = "Add every instance's latest logs, or use --until if they were copied earlier.";
        self.report(verifier, only_stored, &self.logs, "The logs lack", advice);
        let advice = "Unless rows were deleted, it fell behind: `formbricks-audit import` mends that.";
        self.report(verifier, only_logged, &self.database, "The database lacks", advice);
        Ok(Summary { on_both_sides: self.on_both_sides, lagging })
    }

    /// Only a record that cuts a chain of these logs counts. Another may have been copied in from the table of a
    /// deployment that has the same key.
    fn pruned_before(&self, pruned: &Pruned) -> Option<i64> {
        let chains = self.logs.lowest.keys().filter_map(|&number| self.chains[number as usize]);
        chains.filter_map(|chain| Some(pruned.cuts.get(&chain)?.before)).max()
    }

    fn recent(&self) -> Period {
        Period { since: self.began - LAG + 1, until: crate::os::now() + AHEAD }
    }

    /// Takes out the recent entries that have been stored since the table was read.
    fn drop_arrivals(&self, absent: &mut Vec<Seen>, session: &mut Session, keys: &Keyring) -> Result<()> {
        let period = self.recent();
        let Some(since) = absent.iter().map(|seen| seen.key.0).find(|&time| period.contains(time)) else {
            return Ok(());
        };
        let filter = Filter { period: Period { since, ..period }, ..Filter::ALL };
        let (mut stored, mut after) = (HashSet::new(), None);
        loop {
            let page =
                session.run(async |db| select::rows(db, &filter, Order::OldestFirst, after, 2000).await)?;
            let authentic = page.rows.iter().filter_map(|row| Columns::of(&stored::check(row.line(), keys)?));
            stored.extend(authentic.map(|columns| (columns.rank.time, columns.rank.id)));
            after = page.rows.last().map(|row| row.rank);
            if page.is_last {
                absent.retain(|seen| !stored.contains(&seen.key));
                return Ok(());
            }
        }
    }

    fn lags(&self, side: &Side, seen: &Seen) -> bool {
        self.may_run.get(&seen.writer) == Some(&true)
            && side.highest.get(&(seen.writer, seen.chain)).is_none_or(|&highest| highest < seen.seq)
    }

    /// One finding for each run of entries in a chain.
    fn report(
        &self,
        verifier: &mut Verifier<'_>,
        mut absent: Vec<Seen>,
        side: &Side,
        lacks: &str,
        advice: &str,
    ) {
        absent.sort_unstable_by_key(|seen| (seen.chain, seen.seq, seen.key));
        for run in absent.chunk_by(|a, b| a.chain == b.chain && b.seq <= a.seq + 1) {
            let (first, last) = (run[0], run[run.len() - 1]);
            let is_followed =
                side.highest.iter().any(|(&(_, chain), &seq)| chain == last.chain && seq > last.seq);
            let is_tail = !is_followed && side.entries.last().is_none_or(|newest| newest.key.0 <= last.key.0);
            let message = format!(
                "{lacks} {} from this one on, of {}. {advice}",
                entries(run.len() as u64),
                time::format(first.key.0)
            );
            let at = At::entry(self.chains[first.chain as usize], first.seq, Some(first.place));
            verifier.note(if is_tail { Kind::Truncated } else { Kind::Missing }, at, message);
        }
    }
}

impl Side {
    /// Both are sorted.
    fn without(&self, other: &Self) -> Vec<Seen> {
        let is_absent =
            |seen: &&Seen| other.entries.binary_search_by_key(&seen.key, |other| other.key).is_err();
        self.entries.iter().filter(is_absent).copied().collect()
    }

    /// Whether `seen` lies before this side's first entry, by its time or by its place in their chain.
    fn begins_after(&self, seen: &Seen) -> bool {
        let Some(&Seen { key: (first, _), .. }) = self.entries.first() else { return false };
        match self.lowest.get(&seen.chain) {
            Some(&lowest) if seen.seq < lowest => seen.key.0 <= first + DISORDER,
            Some(_) => seen.key.0 < first,
            None => seen.key.0 <= first,
        }
    }
}

impl Summary {
    pub fn amend(&self, report: &mut Report) {
        report.repeats = report.repeats.saturating_sub(self.on_both_sides);
        if self.lagging > 0 {
            let count = entries(self.lagging);
            report
                .unvouched
                .push(format!("{count} of the last {} seconds that only one side has yet.", LAG / 1000));
        }
    }
}
