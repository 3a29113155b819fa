//! Decides which suspects count, by the field that they are in.
//!
//! No list of carriers can be complete, so a field is one if it holds the authentic entries. That is known
//! only at the end, and until then the suspects of other fields wait here. Those that never count are lookalikes.

use std::collections::HashSet;

use rustc_hash::FxHashMap;

use super::found::{Field, Found, Item, Trust};
use super::input::Place;
use crate::format::hash::Hash;

/// So many distinct authentic entries are more than a user would paste into a form.
const PLENTY: usize = 16;
const MAX_FIELDS: usize = 1 << 16;
const MAX_WAITING: usize = 20_000;
const MAX_WAITING_BYTES: usize = 32 << 20;

#[derive(Default)]
pub struct Carriers {
    /// By file, the authentic entries in known carriers.
    known: Vec<u64>,
    /// By file and field, the other authentic entries.
    others: FxHashMap<(u32, Field), Holdings>,
    proven: HashSet<Field>,
    waiting: Vec<Item>,
    waiting_bytes: usize,
    /// The suspects that there was no room for: the first one's place, and how many.
    overflow: FxHashMap<Field, (Place, u64)>,
}

/// Repeats count only once there are plenty of distinct entries.
#[derive(Default)]
struct Holdings {
    distinct: Vec<Hash>,
    count: u64,
}

impl Carriers {
    pub fn push(&mut self, item: Item, sink: &mut impl FnMut(Place, Found)) {
        let trusted = item.field.trust == Trust::Carrier;
        match &item.found {
            Found::Entry { .. } if trusted => {
                let file = item.place.file as usize;
                self.known.resize(self.known.len().max(file + 1), 0);
                self.known[file] += 1;
            }
            Found::Entry { entry, .. } => self.count(item.place.file, item.field, entry.hash),
            _ if item.is_suspect() && !trusted && !self.proven.contains(&item.field) => {
                return self.hold(item);
            }
            _ => {}
        }
        sink(item.place, item.found);
    }

    pub fn finish(mut self, sink: &mut impl FnMut(Place, Found)) {
        let mut most_in_file: FxHashMap<u32, u64> = (0..).zip(self.known.iter().copied()).collect();
        for (&(file, _), holdings) in &self.others {
            most_in_file
                .entry(file)
                .and_modify(|most| *most = holdings.count.max(*most))
                .or_insert(holdings.count);
        }
        let wrapped = self.others.iter().filter(|((_, field), _)| field.trust == Trust::Unknown);
        let outside_applications =
            self.known.iter().copied().chain(wrapped.map(|(_, held)| held.count)).sum::<u64>();
        for (&(file, field), &Holdings { count, .. }) in &self.others {
            let most = most_in_file[&file];
            let holds_the_log = if field.trust == Trust::Unknown {
                2 * count >= most
            } else {
                let known = self.known.get(file as usize).copied().unwrap_or(0);
                count == most && count > known && (count >= PLENTY as u64 || count > outside_applications)
            };
            self.proven.extend(holds_the_log.then_some(field));
        }
        // With no authentic entry to go by, as under a wrong key, any field of a wrapping may be the carrier.
        let nothing = self.known.is_empty() && self.others.is_empty();
        let counts =
            |field: Field| self.proven.contains(&field) || (nothing && field.trust == Trust::Unknown);
        let overflow =
            self.overflow.into_iter().map(|(field, (place, count))| (field, place, Found::Unlisted(count)));
        for (field, place, found) in
            self.waiting.into_iter().map(|item| (item.field, item.place, item.found)).chain(overflow)
        {
            match found {
                _ if counts(field) => sink(place, found),
                Found::Suspect(suspect) if suspect.claim.hash.is_some() => {
                    sink(place, Found::Lookalikes(1));
                }
                Found::Unlisted(count) => sink(place, Found::Lookalikes(count)),
                _ => {}
            }
        }
    }

    fn count(&mut self, file: u32, field: Field, hash: Hash) {
        if self.others.len() >= MAX_FIELDS && !self.others.contains_key(&(file, field)) {
            return;
        }
        let Holdings { distinct, count } = self.others.entry((file, field)).or_default();
        if distinct.len() == PLENTY {
            *count += 1;
        } else if !distinct.contains(&hash) {
            distinct.push(hash);
            *count += 1;
            self.proven.extend((distinct.len() == PLENTY && field.trust == Trust::Unknown).then_some(field));
        }
    }

    fn hold(&mut self, item: Item) {
        let (count, bytes) = match &item.found {
            Found::Suspect(suspect) => (1, suspect.json.as_ref().map_or(0, |json| json.len())),
            Found::Unlisted(count) => (*count, 0),
            _ => return,
        };
        if self.waiting.len() < MAX_WAITING && self.waiting_bytes < MAX_WAITING_BYTES {
            self.waiting_bytes += bytes;
            self.waiting.push(item);
        } else {
            let full = self.overflow.len() >= MAX_FIELDS && !self.overflow.contains_key(&item.field);
            let field = if full { Field { id: 0, ..item.field } } else { item.field };
            self.overflow.entry(field).or_insert((item.place, 0)).1 += count;
        }
    }
}
