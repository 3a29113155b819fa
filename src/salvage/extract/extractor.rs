//! Reads one record, or one joined line.

use std::collections::HashMap;

use super::bytes::to_text;
use super::escaping::Escaping;
use super::walk::Walk;
pub use super::walk::Wanted;
use crate::salvage::input::Place;
use crate::salvage::item::{Context, Item};
use crate::verify::copies::Original;
use crate::verify::found::{Flaw, Found};
use crate::verify::keyring::Keyring;
use crate::verify::marks;

pub struct Extractor<'a>(Walk<'a>);

impl<'a> Extractor<'a> {
    pub fn new(keys: &'a Keyring, wanted: Option<Wanted<'a>>) -> Self {
        Self(Walk::new(keys, wanted))
    }

    /// `restored` says that the record was put together from pieces.
    pub fn record(&mut self, record: &[u8], place: Place, restored: bool) {
        let (text, context) = (to_text(record), Context::of_record(place, restored));
        let first = self.0.found.len();
        // Most records that begin so are one entry, whose marks need no counting.
        let is_likely_entry = text.starts_with(r#"{"level":"audit""#) || text.starts_with(r#"{"level":90"#);
        let count = (!is_likely_entry).then(|| marks::count(&text));
        self.read(&text, count != Some(0), true, |walk| walk.line(&text, context));
        let handed_over = self.0.found[first..].iter().fold(0, |sum, item| item.marks.saturating_add(sum));
        if handed_over != u32::MAX {
            let count = count.unwrap_or_else(|| marks::count(&text));
            let found = self.0.found[first..].iter().map(|item| &item.found);
            let shortfall = marks::shortfall(&text, count, handed_over as usize, found);
            self.0.found.extend(shortfall.map(|found| Item::new(place, found)));
        }
    }

    pub fn line(&mut self, line: &str, context: Context) {
        self.read(line, true, false, |walk| walk.line(line, context));
    }

    /// Reads a line that is known to be whole, and says whether some logger or collector wrote it.
    pub fn joined(&mut self, line: &str, context: Context, is_guess: bool) -> bool {
        self.0.restores_dates = !is_guess;
        let reading = self.read(line, true, false, |walk| walk.best_reading(line, context));
        self.0.restores_dates = true;
        reading.log_line
    }

    /// What was found since the last call.
    pub fn take(&mut self) -> Vec<Item> {
        std::mem::take(&mut self.0.found)
    }

    pub fn reserve(&mut self, items: usize) {
        self.0.found.reserve(items);
    }

    fn read<T>(&mut self, text: &str, marked: bool, counted: bool, go: impl Fn(&mut Walk<'a>) -> T) -> T {
        let walk = &mut self.0;
        let (first, wanted) = (walk.found.len(), walk.wanted);
        walk.begin(text.len(), marked, counted);
        let result = go(walk);
        let items = &walk.found[first..];
        if !items.iter().any(Item::is_suspect) {
            return result;
        }
        if items.iter().any(Item::is_entry) && items.iter().any(may_be_copy) {
            // Read again, this time keeping the originals' text.
            walk.found.truncate(first);
            walk.begin(text.len(), marked, counted);
            walk.wanted = Some(&|_| true);
            go(walk);
            walk.wanted = wanted;
            offer_copies(&mut walk.found[first..]);
        }
        for item in &mut walk.found[first..] {
            let json = match &mut item.found {
                Found::Entry { json, .. } => json,
                Found::Suspect(suspect) => &mut suspect.json,
                _ => continue,
            };
            json.take_if(|json| !wanted.is_some_and(|wanted| wanted(json)));
        }
        result
    }
}

/// Adds the spellings that a leftover may have had, for the collectors that leave its quotes as they are.
pub fn respell(found: &mut Found) {
    if let Found::Suspect(suspect) = found
        && let Flaw::Part(leftover) = &mut suspect.flaw
        && leftover.unbroken
    {
        let escapings =
            [Escaping::Backslashes, Escaping::NumberedBytes, Escaping::Latin1, Escaping::DoubledApostrophes];
        let suits = |escaping: &Escaping| *escaping != Escaping::Backslashes || leftover.text.contains(r"\\");
        leftover.respelled =
            escapings.into_iter().filter(suits).filter_map(|one| one.undo(&leftover.text)).collect();
    }
}

fn may_be_copy(item: &Item) -> bool {
    matches!(&item.found, Found::Suspect(suspect) if !suspect.claim.is_label)
}

/// Compares each suspect with the entry whose hash it gives or, if it gives none, the next or last entry.
fn offer_copies(items: &mut [Item]) {
    let hash_of =
        |item: &Item| if let Found::Entry { entry, .. } = &item.found { Some(entry.hash) } else { None };
    let entries: Vec<_> =
        items.iter().enumerate().filter_map(|(at, item)| Some((hash_of(item)?, at))).collect();
    let by_hash: HashMap<_, _> = entries.iter().copied().collect();
    let original_of = |at: usize| {
        let Found::Suspect(suspect) = &items[at].found else { return None };
        let nearest = || entries.get(entries.partition_point(|entry| entry.1 < at)).or(entries.last());
        suspect.claim.hash.map_or_else(|| nearest().map(|entry| entry.1), |hash| by_hash.get(&hash).copied())
    };
    let copies = (0..items.len()).filter(|&at| may_be_copy(&items[at]));
    let mut pairs: Vec<_> = copies.filter_map(|at| Some((original_of(at)?, at))).collect();
    pairs.sort_unstable();
    for copies in pairs.chunk_by(|a, b| a.0 == b.0) {
        let Some(original) = Original::new(&items[copies[0].0].found) else { continue };
        for &(_, at) in copies {
            original.accept(&mut items[at].found);
        }
    }
}
