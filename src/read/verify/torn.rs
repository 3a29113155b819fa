//! Looks for the whole entry behind each damaged line. A killed writer leaves such lines, and another
//! writer then prints the entry again.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::evidence::Evidence;
use super::index::Print;
use super::report::{At, Kind, MAX_OF_A_KIND, Notes, REMEDIES, Tally, size};
use crate::read::claim::Event;
use crate::read::fragment::{Clue, Fragment};
use crate::read::input::Place;

/// Beyond this many, damaged lines are findings without a search.
const MAX_FRAGMENTS: usize = 100_000;
/// No collector's limit is lower, but for the smallest syslog daemons'.
const LEAST_LIMIT: usize = 900;

#[derive(Default)]
pub struct Torn {
    lines: Vec<Line>,
    pub harmless: Tally,
    /// How many of the findings stop after each number of kilobytes.
    lengths: BTreeMap<usize, u64>,
}

struct Line {
    place: Place,
    fragment: Fragment,
    event: Option<Box<Event>>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Nothing,
    Print(Print),
    Previous(Option<Print>),
    Time { value: i64, scale: i64 },
}

impl Torn {
    pub fn add(&mut self, place: Place, fragment: Fragment, event: Event, notes: &mut Notes) {
        let room = (self.lines.len() as u64) < 10 * MAX_OF_A_KIND;
        let line = Line { place, fragment, event: (room && event != Event::default()).then(|| event.into()) };
        if self.lines.len() < MAX_FRAGMENTS {
            self.lines.push(line);
        } else {
            line.report(notes);
        }
    }

    /// Reports those that are nowhere whole, and tells `evidence` their times.
    pub fn check(&mut self, evidence: &mut Evidence, notes: &mut Notes) {
        let lost = self.lost(evidence);
        let mut reported = BTreeSet::new();
        for (at, line) in self.lines.iter().enumerate() {
            if !lost.contains(&at) {
                self.harmless.add(line.place);
            } else if reported.insert(line.place) {
                line.report(notes);
                let Fragment { clue, length, .. } = line.fragment;
                if length >= LEAST_LIMIT {
                    *self.lengths.entry((length + 512) / 1024).or_default() += 1;
                }
                if let Some(Clue::Time { value, scale: 1 }) = clue {
                    evidence.cut_times.insert(value);
                }
            }
        }
    }

    /// The length at which several lines stop, if they do.
    pub fn limit(&self) -> Option<String> {
        let (kilobytes, _) =
            self.lengths.iter().filter(|(_, count)| **count > 1).max_by_key(|(_, count)| **count)?;
        Some(format!("about {kilobytes} KB"))
    }

    fn lost(&self, evidence: &Evidence) -> BTreeSet<usize> {
        let index = &evidence.index;
        let mut waiting: HashMap<Key, Vec<usize>> = HashMap::new();
        let mut scales = BTreeSet::new();
        for (at, line) in self.lines.iter().enumerate() {
            let key = match line.fragment.clue {
                None => Key::Nothing,
                Some(Clue::Hash(hash)) => Key::Print(index.print(&hash)),
                Some(Clue::Previous(hash)) => Key::Previous(hash.map(|hash| index.print(&hash))),
                Some(Clue::Time { value, scale }) => {
                    scales.insert(scale);
                    Key::Time { value, scale }
                }
            };
            waiting.entry(key).or_default().push(at);
        }
        if waiting.is_empty() {
            return BTreeSet::new();
        }
        for row in index.rows() {
            let times = scales.iter().map(|&scale| Key::Time { value: row.time() / scale, scale });
            for key in times.chain([Key::Print(row.print()), Key::Previous(row.previous())]) {
                let Some(lines) = waiting.get_mut(&key) else { continue };
                lines.retain(|&at| {
                    let Fragment { sketch, known, .. } = self.lines[at].fragment;
                    sketch.0[..known] != row.sketch().0[..known]
                });
            }
        }
        // Rotation can drop the beginning of the oldest line and keep its end.
        for first in index.chains().filter_map(|(id, chain)| id.and(chain.rows().next())) {
            let Some(lines) = first.previous().and_then(|print| waiting.get_mut(&Key::Print(print))) else {
                continue;
            };
            lines.retain(|&at| self.lines[at].fragment.length > 0 || self.lines[at].place.line > 16);
        }
        waiting.into_values().flatten().collect()
    }
}

impl Line {
    fn report(&self, notes: &mut Notes) {
        let length = self.fragment.length;
        let message = if length >= LEAST_LIMIT {
            format!(
                "This entry is cut short after about {}, and the rest is nowhere in the input. If a collector \
                 truncated it at its limit for a line, the rest is lost. {REMEDIES}",
                size(length as u64)
            )
        } else {
            "This line holds part of an entry that is nowhere whole. Export it again, unfiltered and with the \
             other instances' logs."
                .to_owned()
        };
        if let Some(note) = notes.add(Kind::Malformed, At::line(self.place), message) {
            note.unproven = self.event.as_deref().cloned();
        }
    }
}
