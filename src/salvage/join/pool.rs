//! Holds pieces, and all that came after them, until their lines are joined or cannot be.

use rustc_hash::FxHashSet;

use super::route::Stop;
use super::solver::{Budget, MAX_DETOURS, Pass, Solver};
use crate::salvage::extract::extractor::Extractor;
use crate::salvage::item::{Item, Piece};
use crate::verify::found::{Flaw, Found};

/// The most rounds of joining. A joined line may hold pieces of another, as when one collector has cut the
/// lines of a file in which Docker had already cut ours.
const MAX_ROUNDS: usize = 4;

pub struct Slot {
    pub item: Item,
    pub serial: u64,
    /// Whether it is near the start of its file, and near the end.
    pub edges: (bool, bool),
    /// Whether it has been tried as a head in this pool.
    pub tried: bool,
}

#[derive(Default)]
pub struct Pool {
    pub slots: Vec<Slot>,
    /// About the memory that the slots take.
    pub weight: usize,
    /// Whether it holds the ends of all files.
    pub all_files: bool,
}

impl Pool {
    pub fn push(&mut self, slot: Slot) {
        self.weight += slot.weight();
        self.slots.push(slot);
    }

    /// Joins what it can of the lines that begin in the first `weight` bytes.
    pub fn solve(&mut self, weight: usize, budget: &mut Budget, extractor: &mut Extractor<'_>) {
        if !self.slots.iter().any(|slot| !slot.tried && slot.has_head()) {
            return;
        }
        let wide = (0..=MAX_DETOURS).map(Pass::Wide);
        let mut passes: Vec<Pass> =
            [Pass::Direct].into_iter().chain(wide).chain([Pass::OtherLines]).collect();
        for _ in 0..MAX_ROUNDS {
            if !self.round(&passes, weight, budget, extractor) {
                break;
            }
            passes = vec![Pass::Direct, Pass::OtherLines];
        }
        self.round(&[Pass::Altered], weight, budget, extractor);
        let count = self.count_within(weight);
        self.slots[..count].iter_mut().for_each(|slot| slot.tried = true);
    }

    /// Takes out the first `weight` bytes.
    pub fn release(&mut self, weight: usize) -> impl Iterator<Item = Slot> {
        let count = self.count_within(weight);
        self.weight -= self.slots[..count].iter().map(Slot::weight).sum::<usize>();
        self.slots.drain(..count)
    }

    /// Never parts a piece from what was read from it.
    fn count_within(&self, weight: usize) -> usize {
        let mut total = 0;
        let within = |slot: &&Slot| {
            let fits = total < weight || slot.item.inside > 0;
            total += slot.weight();
            fits
        };
        self.slots.iter().take_while(within).count()
    }

    /// What was read from the piece at `at`.
    fn read_from(&self, at: usize) -> impl Iterator<Item = &Item> {
        let level = self.slots[at].item.inside;
        self.slots[at + 1..].iter().map(|slot| &slot.item).take_while(move |item| item.inside > level)
    }

    /// Returns whether a joined line gave new pieces.
    fn round(
        &mut self,
        passes: &[Pass],
        weight: usize,
        budget: &mut Budget,
        extractor: &mut Extractor<'_>,
    ) -> bool {
        let limit = self.count_within(weight);
        let pieces: Vec<(usize, &Piece)> =
            self.slots.iter().enumerate().filter_map(|(at, slot)| Some((at, slot.piece()?))).collect();
        let slot = |stop: usize| &self.slots[pieces[stop].0];
        let mut heads: Vec<usize> = (0..pieces.len())
            .filter(|&stop| pieces[stop].0 < limit && !slot(stop).tried && slot(stop).has_head())
            .collect();
        if heads.is_empty() {
            return false;
        }
        if passes == [Pass::Altered] {
            // An object inside an entry can look like a head, and would take the entry's pieces.
            heads.sort_by_key(|&stop| !pieces[stop].1.head.is_some_and(|head| head.may_be_entry));
        }
        let inner = |stop: usize| {
            (stop + 1..pieces.len())
                .take_while(|&next| slot(next).item.inside > slot(stop).item.inside)
                .count()
        };
        let mut start = 0;
        let files = pieces.chunk_by(|a, b| a.1.context.place.file == b.1.context.place.file).map(|file| {
            start += file.len();
            start - file.len()..start
        });
        let mut solver = Solver {
            stops: pieces
                .iter()
                .map(|&(at, piece)| Stop {
                    piece,
                    serial: self.slots[at].serial,
                    edges: self.slots[at].edges,
                    has_forgery: self.read_from(at).any(Item::is_forgery),
                })
                .collect(),
            ends: (0..pieces.len()).map(|stop| stop + 1 + inner(stop)).collect(),
            files: files.collect(),
            used: vec![false; pieces.len()],
            all_files: self.all_files,
            promising: FxHashSet::default(),
            refused: FxHashSet::default(),
            budget,
            extractor,
        };
        let mut joined = Vec::new();
        for &pass in passes {
            joined.extend(heads.iter().filter_map(|&stop| Some((pieces[stop].0, solver.solve(stop, pass)?))));
        }
        let used: Vec<usize> =
            pieces.iter().zip(solver.used).filter_map(|(&(at, _), used)| used.then_some(at)).collect();
        let more = joined.iter().flat_map(|(_, items)| items).any(|item| item.piece.is_some());
        if !joined.is_empty() {
            self.replace(&used, joined);
        }
        more
    }

    /// Drops the `used` pieces with what was read from them, and puts each joined line where its head was.
    fn replace(&mut self, used: &[usize], mut joined: Vec<(usize, Vec<Item>)>) {
        joined.sort_by_key(|(at, _)| *at);
        let (mut used, mut joined) = (used.iter().peekable(), joined.into_iter().peekable());
        let mut dropping: Option<u8> = None;
        // These wait until the outermost piece has ended. Inside it, they would be dropped if it were joined later.
        let mut lines = Vec::new();
        self.weight = 0;
        let capacity = self.slots.len();
        for (at, slot) in
            std::mem::replace(&mut self.slots, Vec::with_capacity(capacity)).into_iter().enumerate()
        {
            let inside = slot.item.inside;
            dropping = dropping
                .filter(|&level| inside > level)
                .or(used.peek().filter(|next| ***next == at).map(|_| inside));
            used.next_if(|next| **next == at);
            if inside == 0 {
                lines.drain(..).for_each(|slot| self.push(slot));
            }
            let items = joined.next_if(|(head, _)| *head == at).into_iter().flat_map(|(_, items)| items);
            lines.extend(items.map(|item| Slot {
                item,
                serial: slot.serial,
                edges: slot.edges,
                tried: false,
            }));
            if dropping.is_none() {
                self.push(slot);
            }
        }
        lines.drain(..).for_each(|slot| self.push(slot));
    }
}

impl Slot {
    pub fn piece(&self) -> Option<&Piece> {
        self.item.piece.as_deref()
    }

    pub fn has_head(&self) -> bool {
        self.piece().is_some_and(|piece| piece.head.is_some())
    }

    pub fn weight(&self) -> usize {
        size_of::<Self>()
            + self.piece().map_or(0, |piece| size_of::<Piece>() + piece.text.len())
            + match &self.item.found {
                Found::Entry { json, .. } => json.as_ref().map_or(0, |json| json.len()),
                Found::Suspect(suspect) => match &suspect.flaw {
                    Flaw::Whole(_) => 512 + suspect.json.as_ref().map_or(0, |json| json.len()),
                    Flaw::Part(leftover) => 512 + leftover.text.len(),
                },
                _ => 0,
            }
    }
}
