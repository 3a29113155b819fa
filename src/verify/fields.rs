//! Decides which suspects are lookalikes: text in a field of valid JSON where a user may have typed it.
//!
//! A suspect in a field that also holds the log's authentic entries is never excused as a lookalike. No list
//! of collectors' fields can be complete, so we learn them from the input. Suspects wait here until it ends,
//! when we know which fields those are.

use std::collections::{HashMap, HashSet};

use super::found::{Field, Flaw, Found, Place, Trust};
use crate::format::hash::Hash;

/// How many fields are tracked, which bounds the memory. Past this, every field is taken to hold the log.
const MAX_FIELDS: usize = 1 << 16;
const MAX_WAITING_BYTES: usize = 32 << 20;
/// About the memory that a suspect takes besides its text.
const SUSPECT_BYTES: usize = 1024;

#[derive(Default)]
pub struct Fields {
    hold_the_log: HashSet<u64>,
    last_open: Option<u64>,
    /// The fields with one authentic entry so far, which a user may have pasted.
    hold_one: HashMap<u64, Hash>,
    too_many: bool,
    waiting: Vec<(Place, Field, Found)>,
    waiting_bytes: usize,
    /// The suspects that there was no room for: the first one's place, and how many.
    overflow: HashMap<Field, (Place, u64)>,
}

impl Fields {
    pub fn push(&mut self, place: Place, found: Found, sink: &mut impl FnMut(Place, Found)) {
        match &found {
            Found::Entry { entry, field, .. } => self.see(*field, Some(entry.hash)),
            Found::Copy(field) => self.see(*field, None),
            Found::Suspect(suspect) if suspect.field.trust != Trust::Open => {
                return self.hold(place, suspect.field, found);
            }
            Found::Unlisted(_, field) if field.trust != Trust::Open => {
                return self.hold(place, *field, found);
            }
            _ => {}
        }
        sink(place, found);
    }

    pub fn finish(self, sink: &mut impl FnMut(Place, Found)) {
        // With no entry elsewhere, as under a wrong key, any field but the application's may be the collector's.
        let nothing_else = self.hold_the_log.is_empty();
        let counts = |field: Field| {
            self.too_many
                || self.hold_the_log.contains(&field.id)
                || self.hold_the_log.contains(&field.within)
                || (nothing_else && (field.trust == Trust::Unknown || self.hold_one.contains_key(&field.id)))
        };
        let overflow = self
            .overflow
            .iter()
            .map(|(&field, &(place, count))| (place, field, Found::Unlisted(count, field)));
        for (place, field, found) in self.waiting.into_iter().chain(overflow) {
            match found {
                Found::Suspect(ref suspect) if suspect.claim.is_label && nothing_else => {}
                _ if counts(field) => sink(place, found),
                Found::Unlisted(count, _) => sink(place, Found::Lookalikes(count)),
                Found::Suspect(suspect) if suspect.claim.is_label => {}
                _ => sink(place, Found::Lookalikes(1)),
            }
        }
    }

    fn see(&mut self, field: Field, hash: Option<Hash>) {
        if self.too_many || self.last_open == Some(field.id) {
            return;
        }
        let is_second = |hash| *self.hold_one.entry(field.id).or_insert(hash) != hash;
        if field.trust == Trust::Open || hash.is_none_or(is_second) {
            self.hold_the_log.insert(field.id);
            if field.trust != Trust::Open {
                self.hold_the_log.insert(field.within);
            }
            self.last_open = Some(field.id);
        }
        self.too_many |= self.hold_the_log.len() + self.hold_one.len() > MAX_FIELDS;
    }

    fn hold(&mut self, place: Place, field: Field, found: Found) {
        let (count, bytes) = match &found {
            Found::Suspect(suspect) => match &suspect.flaw {
                Flaw::Whole(_) => (1, suspect.json.as_ref().map_or(0, |json| json.len())),
                Flaw::Part(leftover) => (1, leftover.text.len() * (1 + leftover.respelled.len())),
            },
            Found::Unlisted(count, _) => (*count, 0),
            _ => return,
        };
        if self.waiting_bytes < MAX_WAITING_BYTES {
            self.waiting_bytes += SUSPECT_BYTES + bytes;
            self.waiting.push((place, field, found));
        } else {
            self.too_many |= self.overflow.len() > MAX_FIELDS;
            let field = if self.too_many { Field::default() } else { field };
            self.overflow.entry(field).or_insert((place, 0)).1 += count;
        }
    }
}
