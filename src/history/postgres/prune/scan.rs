//! Reads every row that claims to be old, and finds those whose lines bear that out.

use std::collections::BTreeSet;

use crate::format::check::{Flaw, check, check_stored};
use crate::format::moment::Period;
use crate::format::parse::parse;
use crate::format::seal::{Id, Tip};
use crate::history::filter::Filter;
use crate::history::postgres::connection::{Connection, Outcome};
use crate::history::postgres::gaps::{Stretch, merge};
use crate::history::postgres::row::{Columns, Rank};
use crate::history::postgres::select::{self, Fetched, Order};
use crate::history::postgres::stored;
use crate::verify::keyring::Keyring;

const PAGE: usize = 2000;

#[derive(Default)]
pub struct OldRows {
    /// The positions of the authentic ones, in order.
    pub stretches: Vec<Stretch>,
    /// The first and last of each run of Formbricks' old entries, which have no position.
    pub unchained: Vec<(Rank, Rank)>,
    pub left: Left,
}

/// The old rows that are not ours to drop.
#[derive(Default)]
pub struct Left {
    pub of_others: u64,
    pub under_unknown_keys: Faulty,
    pub tampered: Faulty,
}

#[derive(Default)]
pub struct Faulty {
    pub count: u64,
    /// The last of them, as its columns have it.
    pub example: Option<(Option<Id>, Rank)>,
}

pub enum Proof {
    /// The line is authentic, and the columns agree with it. Formbricks' old entries have no position.
    Sound(Option<Tip>),
    UnknownKey,
    Tampered,
}

impl OldRows {
    pub async fn read(
        connection: &Connection,
        before: i64,
        keys: &Keyring,
        records: &BTreeSet<Id>,
        is_ours: impl Fn(Option<Id>) -> bool,
    ) -> Outcome<Self> {
        let filter = Filter { period: Period { since: i64::MIN, until: before - 1 }, ..Filter::ALL };
        let (mut old, mut after, mut merged) = (Self::default(), None, 0);
        let mut is_in_run = false;
        loop {
            let page = select::rows(connection, &filter, Order::OldestFirst, after, PAGE).await?;
            for row in &page.rows {
                let chain = row.chain().map(Id::from);
                let extends_run = is_in_run;
                is_in_run &= chain.is_some();
                if !is_ours(chain) {
                    old.left.of_others += 1;
                    continue;
                }
                match Proof::of(row, keys) {
                    Proof::Sound(Some(tip)) if records.contains(&tip.chain) => {}
                    Proof::Sound(Some(Tip { chain, seq, .. })) => {
                        old.stretches.push(Stretch { chain, from: seq, to: seq });
                    }
                    Proof::Sound(None) => {
                        match old.unchained.last_mut() {
                            Some((_, last)) if extends_run => *last = row.rank,
                            _ => old.unchained.push((row.rank, row.rank)),
                        }
                        is_in_run = true;
                    }
                    Proof::UnknownKey => old.left.under_unknown_keys.add(row),
                    Proof::Tampered => old.left.tampered.add(row),
                }
            }
            // Merging keeps memory in step with the number of chains, and not of rows.
            if page.is_last || old.stretches.len() > 2 * merged + PAGE {
                old.stretches = merge(old.stretches, 0);
                merged = old.stretches.len();
            }
            if page.is_last {
                return Ok(old);
            }
            after = page.rows.last().map(|row| row.rank);
        }
    }
}

impl Faulty {
    pub fn add(&mut self, row: &Fetched) {
        self.count += 1;
        self.example = Some((row.chain().map(Id::from), row.rank));
    }
}

impl Proof {
    pub fn of(row: &Fetched, keys: &Keyring) -> Self {
        let authentic = match check_stored(row.line().as_bytes(), &keys.chain) {
            Some((entry, tip)) => Some((entry, Some(tip))),
            None => stored::check(row.line(), keys).map(|entry| (entry, None)),
        };
        if let Some((entry, tip)) = authentic {
            let agrees = Columns::of(&entry).is_some_and(|columns| row.wrong_column(&columns).is_none());
            return if agrees { Self::Sound(tip) } else { Self::Tampered };
        }
        match parse(row.line()) {
            // One of Formbricks' old entries names no key, so a wrong key and a wrong hash look alike.
            Some(entry) if entry.get("chain").is_none() && entry.get("integrityHash").is_some() => {
                Self::UnknownKey
            }
            Some(entry) if check(&entry, &keys.chain, &mut Vec::new()) == Err(Flaw::UnknownKey) => {
                Self::UnknownKey
            }
            _ => Self::Tampered,
        }
    }
}
