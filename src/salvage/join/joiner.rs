//! Slides a pool over each file, and keeps what is left at the files' ends in a second one, since
//! rotation can fall anywhere and files come in any order.

use super::pool::{Pool, Slot};
use super::solver::Budget;
use crate::salvage::extract::extractor::Extractor;
use crate::salvage::item::Item;
use crate::verify::found::Found;

/// How many bytes before and after a head are searched for its pieces. A full pool holds four times this.
const REACH: usize = 2 << 20;
/// How many items at each end of a file may belong to a line in another file.
const EDGE: usize = 1024;
/// A file's edge also ends after this many whole entries, since no cut line continues past so many.
const EDGE_ENTRIES: usize = 32;

pub struct Joiner<'a> {
    extractor: Extractor<'a>,
    budget: Budget,
    file: Pool,
    edges: Pool,
    /// The items and the authentic entries of this file so far.
    serial: u64,
    entries: usize,
}

impl<'a> Joiner<'a> {
    pub fn new(extractor: Extractor<'a>) -> Self {
        let edges = Pool { all_files: true, ..Pool::default() };
        Self { extractor, budget: Budget::new(), file: Pool::default(), edges, serial: 0, entries: 0 }
    }

    /// Passes on all but pieces, in order. Each file's items must end with [`Found::End`].
    pub fn push(&mut self, item: Item, sink: &mut impl FnMut(Item)) {
        if item.piece.is_none() && matches!(item.found, Found::Nothing) {
            return;
        }
        self.serial += 1;
        self.entries += usize::from(item.is_entry());
        match (&item.found, &item.piece) {
            (Found::End(_), _) => {
                self.end_file(sink);
                return sink(item);
            }
            (_, Some(piece)) => self.budget.earn(piece.text.len() + 16),
            _ if self.file.slots.is_empty() => return sink(item),
            _ => {}
        }
        if item.inside == 0 && self.file.weight > 4 * REACH {
            self.file.solve(self.file.weight - REACH, &mut self.budget, &mut self.extractor);
            self.release(self.file.weight.saturating_sub(2 * REACH), sink);
        }
        let at_start = self.serial <= EDGE as u64 && self.entries <= EDGE_ENTRIES && self.file.weight < REACH;
        self.file.push(Slot { item, serial: self.serial, edges: (at_start, false), tried: false });
    }

    pub fn finish(mut self, sink: &mut impl FnMut(Item)) {
        self.end_file(sink);
        self.edges.solve(usize::MAX, &mut self.budget, &mut self.extractor);
        self.edges.release(usize::MAX).for_each(|slot| pass_on(slot, sink));
    }

    fn end_file(&mut self, sink: &mut impl FnMut(Item)) {
        let (mut entries, mut weight) = (0, 0);
        for slot in self.file.slots.iter_mut().rev().take(EDGE) {
            slot.edges.1 = entries <= EDGE_ENTRIES && weight < REACH;
            entries += usize::from(slot.item.is_entry());
            weight += slot.weight();
        }
        self.file.solve(usize::MAX, &mut self.budget, &mut self.extractor);
        self.release(usize::MAX, sink);
        (self.serial, self.entries) = (0, 0);
    }

    fn release(&mut self, weight: usize, sink: &mut impl FnMut(Item)) {
        let mut keeping: Option<u8> = None;
        for slot in self.file.release(weight) {
            let inside = slot.item.inside;
            let at_edge = slot.piece().is_some() && slot.edges != (false, false);
            keeping = keeping.filter(|&level| inside > level).or(at_edge.then_some(inside));
            match keeping {
                Some(level) => {
                    let item = Item { inside: inside - level, ..slot.item };
                    self.edges.push(Slot { item, tried: false, ..slot });
                }
                None => pass_on(slot, sink),
            }
        }
        if self.edges.weight > 16 * REACH {
            self.edges.solve(12 * REACH, &mut self.budget, &mut self.extractor);
            self.edges.release(8 * REACH).for_each(|slot| pass_on(slot, sink));
        }
    }
}

fn pass_on(slot: Slot, sink: &mut impl FnMut(Item)) {
    if slot.piece().is_none() {
        sink(slot.item);
    }
}
