//! Looks for the whole entry behind each damaged line. A killed writer leaves such lines, and another
//! writer then prints the entry again.

use std::collections::{BTreeSet, HashMap};

use super::index::{Index, Print};
use super::report::{At, Kind, Notes};
use crate::read::extract::fragment::{Clue, Fragment};
use crate::read::input::Place;

/// Beyond this many, damaged lines are findings without a search.
const MAX_FRAGMENTS: usize = 100_000;

#[derive(Default)]
pub struct Torn {
    fragments: Vec<(Place, Fragment)>,
}

impl Torn {
    pub fn add(&mut self, place: Place, fragment: Fragment, notes: &mut Notes) {
        if self.fragments.len() < MAX_FRAGMENTS {
            self.fragments.push((place, fragment));
        } else {
            malformed(place, notes);
        }
    }

    pub fn check(&self, index: &Index, notes: &mut Notes) {
        let mut waiting: HashMap<Key, Vec<&(Place, Fragment)>> = HashMap::new();
        let mut scales = BTreeSet::new();
        for torn in &self.fragments {
            let key = match torn.1.clue {
                None => Key::Nothing,
                Some(Clue::Hash(hash)) => Key::Print(index.print(&hash)),
                Some(Clue::Previous(hash)) => Key::Previous(hash.map(|hash| index.print(&hash))),
                Some(Clue::Time { value, scale }) => {
                    scales.insert(scale);
                    Key::Time { value, scale }
                }
            };
            waiting.entry(key).or_default().push(torn);
        }
        for row in index.rows() {
            if waiting.is_empty() {
                break;
            }
            let times = scales.iter().map(|&scale| Key::Time { value: row.time() / scale, scale });
            for key in times.chain([Key::Print(row.print()), Key::Previous(row.previous())]) {
                let Some(fragments) = waiting.get_mut(&key) else { continue };
                fragments.retain(|(_, torn)| torn.sketch.0[..torn.known] != row.sketch().0[..torn.known]);
                if fragments.is_empty() {
                    waiting.remove(&key);
                }
            }
        }
        let places: BTreeSet<Place> = waiting.into_values().flatten().map(|(place, _)| *place).collect();
        for place in places {
            malformed(place, notes);
        }
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Nothing,
    Print(Print),
    Previous(Option<Print>),
    Time { value: i64, scale: i64 },
}

fn malformed(place: Place, notes: &mut Notes) {
    let message = "This line holds part of an entry that is nowhere whole. Export it again, with the other instances' logs.";
    notes.add(Kind::Malformed, At::line(place), message);
}
