//! Finds the tips that nothing follows or anchors, and whose process is gone.
//!
//! A **sweep** is one look. Sweeps are made only while this process logs, so idle ones never take turns at
//! anchoring each other's anchors.

use std::collections::{BTreeSet, HashSet};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::format::check::check_stored;
use crate::format::hash::Hash;
use crate::format::seal::{Id, Tip};
use crate::history::postgres::author::Author;
use crate::history::postgres::connection::Reply;
use crate::history::postgres::deployments::{Deployments, OF_TIP};
use crate::history::postgres::prune;
use crate::history::postgres::schema::TABLE;
use crate::history::postgres::select::BY_INDEX;
use crate::history::postgres::session::Session;
use crate::verify::keyring::Keyring;

const INTERVAL: Duration = Duration::from_secs(5);
/// This often, all chains are looked at, a page in each sweep. Otherwise only the newest are, and those that
/// were still in use.
const FULL_INTERVAL: Duration = Duration::from_secs(3600);
const PAGE: usize = 500;
const NEWEST: usize = 32;
/// A process on another host counts as gone once its chain has been still for this many milliseconds.
const SILENCE: i64 = 10 * 60_000;
/// How far back the shared chain is searched for a branch that Redis forgot.
const FORK_LOOK_BACK: u64 = 20_000;
const HIGHEST_ID: &str = "ffffffff-ffff-ffff-ffff-ffffffffffff";

#[derive(Default)]
pub struct Orphans {
    own: BTreeSet<Id>,
    in_use: BTreeSet<Id>,
    /// Their anchors may not be in the table yet.
    given: HashSet<Hash>,
    last: Option<Instant>,
    last_full: Option<Instant>,
    /// The chain below which a look at all of them goes on.
    resume: Option<Id>,
    is_postponed: bool,
    deployments: Deployments,
}

impl Orphans {
    /// This process has written to `chain`.
    pub fn note_own(&mut self, chain: Id) {
        self.own.insert(chain);
    }

    pub fn has_more(&self) -> bool {
        self.resume.is_some() && !self.is_postponed
    }

    pub fn is_due(&self, last_line: Instant) -> bool {
        self.has_more() || self.last.is_none_or(|last| last_line > last + INTERVAL)
    }

    /// Leaves this sweep out.
    pub fn postpone(&mut self) {
        (self.last, self.is_postponed) = (Some(Instant::now()), true);
    }

    /// The `shared` chain goes on whoever wrote its head, so only its dead branches count.
    pub fn sweep(&mut self, session: &mut Session, keys: &Keyring, shared: Option<Tip>) -> Result<Vec<Tip>> {
        let begins =
            self.resume.is_none() && self.last_full.is_none_or(|last| last.elapsed() > FULL_INTERVAL);
        let is_full = begins || self.resume.is_some();
        let count = if is_full { PAGE } else { NEWEST };
        let mut sql = tips_sql(self.resume.as_ref().map_or(HIGHEST_ID, Id::as_str), count, &self.in_use);
        if let Some(head) = shared.filter(|_| begins) {
            sql += &branches_sql(&head);
        }
        let rows = session.run(async |db| db.ask(&sql).await)?;

        (self.last, self.is_postponed) = (Some(Instant::now()), false);
        if begins {
            self.last_full = self.last;
            self.given.clear();
        }
        // The first row has the lowest chain that was looked at, and how many there were.
        let (page, rows) = rows.split_first().ok_or_else(crate::error::Error::internal)?;
        self.resume = page.text(0).and_then(Id::parse).filter(|_| is_full && page.get(1) == Some(PAGE));
        self.in_use.clear();
        let ours = &session.settings.deployment;
        self.deployments.forget_chains();
        for row in rows {
            if let Some((chain, name)) = row.text(2).and_then(Id::parse).zip(row.text(3)) {
                self.deployments.note(chain, name, ours);
            }
        }
        Ok(rows.iter().filter_map(|row| self.orphan(row, keys, shared)).collect())
    }

    fn orphan(&mut self, row: &Reply, keys: &Keyring, shared: Option<Tip>) -> Option<Tip> {
        let (entry, tip) = check_stored(row.text(0)?.as_bytes(), &keys.chain)?;
        let is_branch = row.text(1) == Some("t");
        // A prune's record and another deployment's chain are not in this app's log, so an anchor there would name
        // an entry that seems to be missing.
        if prune::is_record(&entry)
            || !(is_branch || self.deployments.is_ours(Some(tip.chain)))
            || shared.is_some_and(|head| head.chain == tip.chain && !(is_branch && tip.seq < head.seq))
        {
            return None;
        }
        let is_gone = match Author::of(&entry, tip.time) {
            Author::SameAsUs => !self.own.contains(&tip.chain),
            Author::Running => false,
            Author::Gone => true,
            Author::Unknown => crate::os::now() - tip.time > SILENCE,
        };
        if !is_gone {
            self.in_use.insert(tip.chain);
        }
        (is_gone && self.given.insert(tip.hash)).then_some(tip)
    }
}

/// The unanchored tips of the `count` chains below `below`, and of `more`. Ids rise with a chain's first entry,
/// and the index is stepped through from one chain to the next.
fn tips_sql(below: &str, count: usize, more: &BTreeSet<Id>) -> String {
    let more = more.iter().map(Id::as_str).collect::<Vec<_>>().join(",");
    let chains = format!(
        "WITH RECURSIVE chains (chain, step) AS (
           SELECT '{below}'::uuid, 0 UNION ALL
           SELECT (SELECT chain FROM {TABLE} WHERE chain < chains.chain ORDER BY chain DESC LIMIT 1), step + 1
           FROM chains WHERE chain IS NOT NULL AND step < {count})"
    );
    format!(
        "{BY_INDEX};
         {chains} SELECT min(chain::text), count(chain) - 1 FROM chains;
         {chains} SELECT line, false, tip.chain, {OF_TIP}
         FROM (SELECT chain FROM chains WHERE step > 0 UNION SELECT unnest('{{{more}}}'::uuid[])) wanted,
           LATERAL (SELECT * FROM {TABLE} WHERE chain = wanted.chain ORDER BY seq DESC LIMIT 1) tip
         WHERE NOT EXISTS (SELECT FROM {TABLE} WHERE anchors = tip.id OFFSET 0);"
    )
}

/// The unanchored rows near `head` that share their `seq` with another, and that no row follows.
fn branches_sql(Tip { chain, seq, .. }: &Tip) -> String {
    format!(
        "SELECT line, true FROM (
           SELECT seq FROM {TABLE} WHERE chain = '{chain}' AND seq > {} GROUP BY seq HAVING count(*) > 1
         ) fork, LATERAL (SELECT id, line FROM {TABLE} WHERE chain = '{chain}' AND seq = fork.seq OFFSET 0) tip
         WHERE NOT EXISTS (SELECT FROM {TABLE} WHERE chain = '{chain}' AND seq = fork.seq + 1 AND previous = tip.id OFFSET 0)
           AND NOT EXISTS (SELECT FROM {TABLE} WHERE anchors = tip.id OFFSET 0) LIMIT {PAGE}",
        seq.saturating_sub(FORK_LOOK_BACK)
    )
}
