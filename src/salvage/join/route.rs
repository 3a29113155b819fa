//! Lists the ways in which a head can be continued until its JSON ends.

use std::ops::Range;

use super::frame::{Frame, Part};
use super::nesting::{Fit, Nesting};
use crate::salvage::input::split::MAX_RECORD;
use crate::salvage::item::Piece;

/// How many pieces that do not fit may come between two that do.
const MAX_GAP: usize = 256;
/// The cost of looking at a piece, besides a unit for each byte that is read.
const LOOK: usize = 96;

/// A piece in a pool.
pub struct Stop<'a> {
    pub piece: &'a Piece,
    /// Its rank among all that was found in its file.
    pub serial: u64,
    /// Whether it is near the start of its file, and near the end.
    pub edges: (bool, bool),
    /// Whether it holds a whole entry that is not authentic.
    pub has_forgery: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Plan {
    /// For an export that has the newest line first.
    pub backwards: bool,
    /// Whether to look among earlier files first: rotation may number them either way.
    pub earlier_files: bool,
    /// At most this many: a route needs fewer once other lines have taken their pieces.
    pub detours: u8,
    /// All pieces but the last must be as long as the first.
    pub even: bool,
    /// Pieces may be this far apart in a file, and no other entry may begin between them.
    pub near: Option<u64>,
}

pub struct Step<'a> {
    pub stop: usize,
    pub part: Part<'a>,
    pub fit: Fit,
    /// Still to be made.
    detours: u8,
    /// Of the line so far.
    length: usize,
}

pub struct Routes<'a, 'b> {
    pub stops: &'b [Stop<'a>],
    pub used: &'b [bool],
    /// The stops of each file.
    pub files: &'b [Range<usize>],
    pub frame: Frame<'a>,
    pub plan: Plan,
    /// The work that may still be done.
    pub budget: &'b mut usize,
    /// Whether any route made all its detours. If none did, none can make one more.
    pub made_detours: bool,
}

impl<'a> Routes<'a, '_> {
    /// Offers each whole route to `accept`, with the budget, until that takes one.
    pub fn find<T>(
        &mut self,
        head: usize,
        mut accept: impl FnMut(&[Step<'a>], &mut usize) -> Option<T>,
    ) -> Option<(Vec<Step<'a>>, T)> {
        self.spend(LOOK + self.stops[head].piece.text.len())?;
        let part = self.frame.of_head();
        let fit = Nesting::default().after(part.text.as_bytes()).filter(|fit| matches!(fit, Fit::Open(_)))?;
        let mut route = Vec::new();
        // For each step of the route, and for the next, the steps that could be taken there instead.
        let mut choices =
            vec![vec![Step { stop: head, length: part.text.len(), part, fit, detours: self.plan.detours }]];
        while *self.budget > 0 {
            let Some(step) = choices.last_mut()?.pop() else {
                choices.pop();
                route.pop();
                continue;
            };
            let (open, detours) = (matches!(step.fit, Fit::Open(_)), step.detours);
            self.made_detours |= detours == 0 && !route.is_empty();
            route.push(step);
            if open {
                choices.push(self.next_steps(&route));
            } else if let Some(result) = accept(&route, self.budget) {
                return Some((route, result));
            } else {
                route.pop();
            }
        }
        None
    }

    /// The likeliest last.
    fn next_steps(&mut self, route: &[Step<'a>]) -> Vec<Step<'a>> {
        let last = &route[route.len() - 1];
        let file_of = |stop: usize| self.files.partition_point(|file| file.end <= stop);
        let (home, files, backwards) = (file_of(last.stop), self.files, self.plan.backwards);
        let rest = if backwards { files[home].start..last.stop } else { last.stop + 1..files[home].end };
        let mut steps = Vec::new();
        let passed = self.look(route, rest, Some(self.stops[last.stop].serial), 0, &mut steps);
        let (at_start, at_end) = self.stops[last.stop].edges;
        if let Some(passed) = passed.filter(|_| if backwards { at_start } else { at_end }) {
            let own = steps.len();
            let mut visited: Vec<usize> = Vec::new();
            if files.len() > 1 && self.spend(route.len()).is_some() {
                visited.extend(route.iter().map(|step| files.partition_point(|file| file.end <= step.stop)));
                visited.dedup();
            }
            for distance in 1..files.len() {
                let other = (home + if self.plan.earlier_files { files.len() - distance } else { distance })
                    % files.len();
                // Any file but the nearest that fits is one detour.
                let cost = passed + u8::from(steps.len() > own);
                if cost > last.detours || *self.budget == 0 {
                    break;
                }
                if !visited.contains(&other) {
                    self.look(route, files[other].clone(), None, cost, &mut steps);
                }
            }
        }
        steps.reverse();
        steps
    }

    /// Adds the steps into `range` that the detours allow. `serial` is that of the last step, if it is in the
    /// same file. Returns the detours that it takes to pass them all, if the route may go on beyond.
    fn look(
        &mut self,
        route: &[Step<'a>],
        mut range: Range<usize>,
        serial: Option<u64>,
        mut cost: u8,
        steps: &mut Vec<Step<'a>>,
    ) -> Option<u8> {
        let last = &route[route.len() - 1];
        let Fit::Open(nesting) = last.fit else { return None };
        let Plan { backwards, even, near, .. } = self.plan;
        let size = self.stops[route[0].stop].piece.text.len();
        let is_entry = self.stops[route[0].stop].piece.head.is_some_and(|head| head.may_be_entry);
        for _ in 0..MAX_GAP {
            let Some(stop) = (if backwards { range.next_back() } else { range.next() }) else {
                return Some(cost);
            };
            let Stop { piece, serial: other, edges, .. } = self.stops[stop];
            self.spend(LOOK)?;
            let too_far = match serial {
                Some(serial) => near.is_some_and(|near| serial.abs_diff(other) > near),
                None => !(if backwards { edges.1 } else { edges.0 }),
            };
            if too_far {
                return None;
            }
            let Some(start) = (!self.used[stop]).then(|| self.frame.start_in(piece)).flatten() else {
                continue;
            };
            // What is escaped more than our own beginning is text inside our line.
            let is_rival = opening(piece).is_some_and(|theirs| {
                opening(self.stops[route[0].stop].piece)
                    .is_none_or(|ours| ours.starts_with(theirs) || theirs.starts_with(ours))
            });
            let begins_entry = near.is_some() && is_rival;
            // An entry that is quoted in another begins a piece only if a user lined it up with a collector's cut.
            if is_entry && is_rival && piece.text.len() < 1024 && begins_line(piece, start) {
                if near.is_some() {
                    return None;
                }
                continue;
            }
            // The end of a preview may be half an escape.
            let preview = self.frame.preview(piece, start);
            if preview.is_some_and(|text| {
                nesting.after(&text.as_bytes()[..text.len().saturating_sub(10)]).is_none()
            }) {
                self.spend(4 * LOOK).filter(|()| !begins_entry)?;
                continue;
            }
            self.spend(piece.text.len())?;
            let part = self.frame.of_piece(piece, start);
            let length = last.length + part.text.len();
            match nesting.after(part.text.as_bytes()) {
                None if begins_entry => return None,
                Some(Fit::Open(_))
                    if part.text.is_empty() || (even && piece.text.len().abs_diff(size) > 16) => {}
                Some(fit) if length <= MAX_RECORD => {
                    steps.push(Step { stop, part, fit, detours: last.detours - cost, length });
                    cost += 1;
                    if cost > last.detours {
                        return None;
                    }
                }
                _ => {}
            }
        }
        None
    }

    fn spend(&mut self, cost: usize) -> Option<()> {
        *self.budget = self.budget.saturating_sub(cost);
        (*self.budget > 0).then_some(())
    }
}

/// The brace and the first quote of what may be an entry, however that quote is escaped.
fn opening(piece: &Piece) -> Option<&str> {
    let text = &piece.text[piece.head.filter(|head| head.may_be_entry)?.start..];
    text.split_inclusive('"').next()
}

/// Whether an entry begins after `start`, with enough of it there to be sure, and nothing ends before it.
fn begins_line(piece: &Piece, start: usize) -> bool {
    let head = piece.head.filter(|head| head.may_be_entry && piece.text.len() > head.start + 8);
    head.and_then(|head| piece.text.get(start..head.start)).is_some_and(|before| !before.contains('}'))
}
