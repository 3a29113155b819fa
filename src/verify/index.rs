//! Remembers every authentic entry in 27 bytes, whatever order they come in.
//!
//! A hash is kept as a 48-bit fingerprint, its **print**, and looked up together with its chain and `seq`.
//! Prints use a new random key in each run, so not even someone who can seal entries can plan a collision.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hasher, RandomState};

use super::found::Place;
use super::judge::Genuine;
use crate::format::hash::Hash;
use crate::format::seal::{Id, Tip};

/// How many `seq` values share a page. An offset then fits in a byte, and a page can grow or be sorted
/// without copying the whole index.
const PAGE: usize = 256;

/// Stands for a hash. Never zero.
pub type Print = u64;

/// What a link or an anchor names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    /// `None` for Formbricks' old entries. They have no `seq`, so some bits of the print spread them over pages.
    pub chain: Option<Id>,
    pub seq: u64,
    pub print: Print,
}

#[derive(Default)]
pub struct Index {
    chains: BTreeMap<Option<Id>, Chain>,
    key: RandomState,
}

#[derive(Default)]
pub struct Chain {
    pages: BTreeMap<u64, Vec<Record>>,
    /// The highest `seq`, and its hash.
    pub last: Option<(u64, Hash)>,
}

/// One distinct entry.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub seq: u64,
    record: &'a Record,
}

/// What the checks note on an entry as they go.
#[derive(Clone, Copy)]
pub enum Mark {
    Anchor = 1,
    Followed = 2,
    /// Reached from a checkpoint or the head.
    Covered = 4,
    /// Found on a line of its own, or in a field where collectors keep lines.
    InTheOpen = 8,
    /// Found in the first field of `Trust::Unknown` that held an entry.
    InFirstField = 16,
}

impl Index {
    pub fn add(&mut self, entry: &Genuine, place: Place, mark: Option<Mark>) {
        let Address { chain, seq, print } = match entry.position {
            Some((chain, seq)) => Address { chain: Some(chain), seq, print: self.print(&entry.hash) },
            None => Address::legacy(self.print(&entry.hash)),
        };
        let record = Record {
            slot: seq.to_le_bytes()[0],
            marks: Cell::new(
                if entry.anchor.is_some() { Mark::Anchor as u8 } else { 0 }
                    | mark.map_or(0, |mark| mark as u8),
            ),
            print: pack(print),
            previous: pack(entry.previous.map_or(0, |hash| self.print(&hash))),
            time: pack(u64::try_from(entry.time).unwrap_or(0)),
            file: pack(place.file.into()),
            line: place.line.to_le_bytes(),
        };
        let chain = self.chains.entry(chain).or_default();
        chain.last = chain.last.max(Some((seq, entry.hash)));
        chain.push(seq / PAGE as u64, record);
    }

    /// Must be called after the last `add` and before the first lookup.
    pub fn close(&mut self) {
        self.chains.values_mut().flat_map(|chain| chain.pages.values_mut()).for_each(tidy);
    }

    /// Formbricks' old entries first, then the chains in the order in which they began.
    pub fn chains(&self) -> impl Iterator<Item = (Option<Id>, &Chain)> {
        self.chains.iter().map(|(id, chain)| (*id, chain))
    }

    pub fn chain(&self, id: Option<Id>) -> Option<&Chain> {
        self.chains.get(&id)
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.chains.values().flat_map(Chain::rows)
    }

    pub fn get(&self, address: Address) -> Option<Row<'_>> {
        self.chain(address.chain)?.at(address.seq).find(|row| row.print() == address.print)
    }

    pub fn address(&self, tip: &Tip) -> Address {
        Address { chain: Some(tip.chain), seq: tip.seq, print: self.print(&tip.hash) }
    }

    pub fn print(&self, hash: &Hash) -> Print {
        let mut hasher = self.key.build_hasher();
        hasher.write(&hash.0);
        (hasher.finish() >> 16).max(1)
    }
}

impl Address {
    fn legacy(print: Print) -> Self {
        Self { chain: None, seq: print >> 26, print }
    }
}

impl Chain {
    /// By `seq`.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> {
        self.pages.iter().flat_map(|(number, page)| rows(*number, page))
    }

    /// The entries with this `seq`: more than one where the chain forks.
    pub fn at(&self, seq: u64) -> impl Iterator<Item = Row<'_>> {
        let page = self.pages.get(&(seq / PAGE as u64)).map_or(&[][..], Vec::as_slice);
        let slot = seq.to_le_bytes()[0];
        let from = &page[page.partition_point(|record| record.slot < slot)..];
        from.iter().take_while(move |record| record.slot == slot).map(move |record| Row { seq, record })
    }

    /// The entry with the highest `seq` under this one.
    pub fn below(&self, seq: u64) -> Option<Row<'_>> {
        let pages = self.pages.range(..=seq / PAGE as u64).rev();
        pages.flat_map(|(number, page)| rows(*number, page).rev()).find(|row| row.seq < seq)
    }

    fn push(&mut self, number: u64, record: Record) {
        let page = self.pages.entry(number).or_default();
        let is_new = page.is_empty();
        if page.len() == page.capacity() && page.len() < PAGE {
            // In a shuffled log all pages grow at once, and a few large steps waste the least memory.
            page.reserve_exact((page.len() * 4).clamp(4, PAGE) - page.len());
        } else if page.len() == page.capacity() {
            // Only repeats and forks overfill a page, and repeats should cost no memory.
            tidy(page);
            page.reserve_exact(page.len() / 8);
        }
        page.push(record);
        // One instance's log fills only part of each page, so the previous page gives back its spare room. It
        // is copied, because `shrink_to_fit` may free nothing.
        if is_new
            && let Some(last) = self.pages.get_mut(&number.wrapping_sub(1)).filter(|last| last.len() < PAGE)
        {
            let mut exact = Vec::with_capacity(last.len());
            exact.append(last);
            *last = exact;
        }
    }
}

impl Row<'_> {
    pub fn print(self) -> Print {
        unpack(self.record.print)
    }

    pub fn previous(self) -> Option<Print> {
        Some(unpack(self.record.previous)).filter(|&print| print != 0)
    }

    pub fn address(self, chain: Option<Id>) -> Address {
        Address { chain, seq: self.seq, print: self.print() }
    }

    /// What its `previousHash` names. At `seq` 1 that is one of Formbricks' old entries.
    pub fn link(self, chain: Option<Id>) -> Option<Address> {
        let print = self.previous()?;
        Some(if chain.is_none() || self.seq == 1 {
            Address::legacy(print)
        } else {
            Address { chain, seq: self.seq - 1, print }
        })
    }

    pub fn time(self) -> i64 {
        unpack(self.record.time).cast_signed()
    }

    /// Where it was first seen.
    pub fn place(self) -> Place {
        Place {
            file: u32::try_from(unpack(self.record.file)).unwrap_or(0),
            line: u32::from_le_bytes(self.record.line),
        }
    }

    pub fn has(self, mark: Mark) -> bool {
        self.record.marks.get() & mark as u8 != 0
    }

    /// Returns whether the mark is new.
    pub fn mark(self, mark: Mark) -> bool {
        let marks = &self.record.marks;
        marks.replace(marks.get() | mark as u8) & mark as u8 == 0
    }
}

struct Record {
    /// Its `seq` within the page.
    slot: u8,
    marks: Cell<u8>,
    print: [u8; 6],
    previous: [u8; 6],
    time: [u8; 6],
    file: [u8; 3],
    line: [u8; 4],
}

const _: () = assert!(size_of::<Record>() == 27);

fn rows(number: u64, page: &[Record]) -> impl DoubleEndedIterator<Item = Row<'_>> {
    page.iter().map(move |record| Row { seq: number * PAGE as u64 + u64::from(record.slot), record })
}

/// Sorts a page and drops repeats, keeping the first of each.
fn tidy(page: &mut Vec<Record>) {
    page.sort_by_key(|record| (record.slot, unpack(record.print)));
    page.dedup_by(|repeat, first| {
        let is_repeat =
            (repeat.slot, repeat.print, repeat.previous) == (first.slot, first.print, first.previous);
        if is_repeat {
            *first.marks.get_mut() |= repeat.marks.get();
        }
        is_repeat
    });
}

fn pack<const N: usize>(number: u64) -> [u8; N] {
    std::array::from_fn(|at| number.to_le_bytes()[at])
}

fn unpack<const N: usize>(bytes: [u8; N]) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)))
}
