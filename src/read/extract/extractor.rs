//! Reads one record, or one joined line, and drops the parsed copies that stand beside their originals.

use std::collections::{HashMap, HashSet};

use super::bytes::to_text;
use super::walk::Walk;
pub use super::walk::Wanted;
use crate::read::found::{Context, Found, Item};
use crate::read::input::Place;
use crate::read::judge::copy::says_the_same;
use crate::read::keyring::Keyring;

pub struct Extractor<'a>(Walk<'a>);

impl<'a> Extractor<'a> {
    pub fn new(keys: &'a Keyring, wanted: Option<Wanted<'a>>) -> Self {
        Self(Walk::new(keys, wanted))
    }

    pub fn record(&mut self, record: &[u8], place: Place) {
        self.line(&to_text(record), Context::of_record(place));
    }

    pub fn line(&mut self, line: &str, context: Context) {
        self.read(line, |walk| walk.line(line, context));
    }

    /// Reads a line that is known to be whole, and says whether some logger or collector wrote it.
    pub fn joined(&mut self, line: &str, context: Context) -> bool {
        self.read(line, |walk| walk.best_reading(line, context).log_line)
    }

    /// What was found since the last call.
    pub fn take(&mut self) -> Vec<Item> {
        std::mem::take(&mut self.0.found)
    }

    pub fn reserve(&mut self, items: usize) {
        self.0.found.reserve(items);
    }

    fn read<T>(&mut self, text: &str, go: impl Fn(&mut Walk<'a>) -> T) -> T {
        let walk = &mut self.0;
        let (first, wanted) = (walk.found.len(), walk.wanted);
        walk.begin_record(text.len());
        let result = go(walk);
        if !walk.found[first..].iter().any(Item::is_suspect) {
            return result;
        }
        if may_have_copies(&walk.found[first..]) {
            // Rare enough to read again, this time keeping the originals' text.
            walk.found.truncate(first);
            walk.begin_record(text.len());
            walk.wanted = Some(&|_| true);
            go(walk);
            walk.wanted = wanted;
            let items = without_copies(walk.found.split_off(first));
            walk.found.extend(items);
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

fn may_have_copies(items: &[Item]) -> bool {
    let claimed = items.iter().filter_map(|item| match &item.found {
        Found::Suspect(suspect) => suspect.claim.hash,
        _ => None,
    });
    let claimed: HashSet<_> = claimed.collect();
    items
        .iter()
        .any(|item| matches!(&item.found, Found::Entry { entry, .. } if claimed.contains(&entry.hash)))
}

fn without_copies(mut items: Vec<Item>) -> Vec<Item> {
    let originals = items.iter().filter_map(|item| match &item.found {
        Found::Entry { entry, json: Some(json), .. } => Some((entry.hash, json.clone())),
        _ => None,
    });
    let originals: HashMap<_, _> = originals.collect();
    items.retain(|item| {
        let Found::Suspect(suspect) = &item.found else { return true };
        let original = suspect.claim.hash.and_then(|hash| originals.get(&hash));
        // No copy is much shorter, and comparing many tiny ones with one long original would take too long.
        let pair =
            suspect.json.as_ref().zip(original).filter(|(copy, original)| copy.len() * 8 > original.len());
        !pair.is_some_and(|(copy, original)| says_the_same(copy, original))
    });
    items
}
