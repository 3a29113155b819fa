//! Tries the routes from each head, the likeliest first, and reads the lines that they make.

use std::hash::BuildHasher;
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::frame::Frame;
use super::nesting::Fit;
use super::route::{Plan, Routes, Step, Stop};
use super::seam::{self, Stretch};
use crate::salvage::extract::extractor::Extractor;
use crate::salvage::extract::text::has_plain_mark;
use crate::salvage::item::{Context, Item, Piece};
use crate::verify::found::{Field, Flaw, Found};
use crate::verify::marks::{self, Likeness};

pub const MAX_DETOURS: u8 = 6;
/// The most work for one head in one pass.
const MAX_WORK: usize = 48 << 20;
/// Reading a joined line costs about this many units a byte.
const READING: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    /// Takes the next pieces of the same writer, if that gives an authentic entry.
    Direct,
    /// Takes any route with this many detours that gives an authentic entry.
    Wide(u8),
    /// As `Direct`, for a line that is no entry, so that what a user typed is seen inside it.
    OtherLines,
    /// As `Direct`, for an entry that no route made authentic, so that it is reported as altered.
    Altered,
}

/// The work that may still be done, in units of about one byte read. It grows with the input, which keeps
/// the time linear. Each kind of search has its own account, so that none can starve another.
pub struct Budget([usize; 4]);

#[derive(Clone, Copy)]
enum Account {
    Entries,
    WideSearches,
    OtherLines,
    /// Lines that end in a brace, which are seldom cut: `console.log` prints many.
    Braces,
}

pub struct Solver<'a, 'b> {
    pub stops: Vec<Stop<'a>>,
    /// For each stop, where the pieces that were read from it end.
    pub ends: Vec<usize>,
    pub files: Vec<Range<usize>>,
    pub used: Vec<bool>,
    /// Whether a piece at the end of a file has had its chance with the other files.
    pub all_files: bool,
    /// Each head and way of searching from it that one more detour could take further.
    pub promising: FxHashSet<(usize, usize)>,
    /// Digests of the routes whose lines were not authentic.
    pub refused: FxHashSet<u64>,
    pub budget: &'a mut Budget,
    pub extractor: &'a mut Extractor<'b>,
}

impl Budget {
    /// For each account, the most that it holds and what a byte of a piece earns it.
    const TERMS: [(usize, usize); 4] = [(256 << 20, 12), (128 << 20, 2), (128 << 20, 8), (16 << 20, 1)];

    pub fn new() -> Self {
        Self(Self::TERMS.map(|(most, _)| most))
    }

    pub fn earn(&mut self, bytes: usize) {
        for (left, (most, rate)) in self.0.iter_mut().zip(Self::TERMS) {
            *left = most.min(*left + rate * bytes);
        }
    }
}

impl<'a> Solver<'a, '_> {
    /// What takes the place of the head at `stop`, and of the pieces that it used.
    pub fn solve(&mut self, stop: usize, pass: Pass) -> Option<Vec<Item>> {
        let piece = self.stops[stop].piece;
        let head = piece.head.filter(|_| !self.used[stop])?;
        let wide = matches!(pass, Pass::Wide(_));
        let account = match (wide, head.may_be_entry) {
            (true, false) => return None,
            _ if head.start + 1 == piece.text.len() => Account::Braces,
            (true, true) => Account::WideSearches,
            (false, true) => Account::Entries,
            (false, false) => Account::OtherLines,
        } as usize;
        let most = if wide { MAX_WORK.min((2 << 20) + 512 * piece.text.len()) } else { MAX_WORK };
        let granted = Some(self.budget.0[account].min(most)).filter(|&granted| granted > 0)?;
        let mut left = granted.saturating_sub(1024);
        let neighbours: Vec<&Piece> = self.stops[stop + 1..].iter().take(4).map(|stop| stop.piece).collect();
        let frames = Frame::guesses(piece, head, &neighbours);
        let plans = self.plans(stop, pass);
        // Which file comes next is a guess too. `OtherLines` takes that route if there is no better one.
        let is_guess = wide || (pass == Pass::Direct && self.all_files);
        let tries = frames.iter().flat_map(|frame| plans.iter().map(move |plan| (frame, plan)));
        let found = tries.enumerate().find_map(|(number, (frame, &(plan, same_writer)))| {
            if plan.detours > 0 && wide && !self.promising.remove(&(stop, number)) {
                return None;
            }
            let mut frame = *frame;
            frame.same_writer = same_writer;
            let (stops, used, files) = (&self.stops, &self.used, &self.files);
            let mut routes =
                Routes { stops, used, files, frame, plan, budget: &mut left, made_detours: false };
            let found = routes.find(stop, |route, left| {
                // Different frames and plans often come to the same line.
                let parts: Vec<_> =
                    route.iter().map(|step| (step.stop, &step.part.range, step.part.text.len())).collect();
                *left = left.saturating_sub(1024 + 32 * route.len());
                let by_hash = matches!(pass, Pass::Direct | Pass::Wide(_));
                let digest = FxBuildHasher.hash_one(parts);
                // Only the hash may split a piece. A guess could part a forgery into halves that are each harmless.
                let splits = |step: &Step<'_>| beside(step, stops[step.stop].piece).any(is_entry_like);
                let is_barred =
                    if by_hash { self.refused.contains(&digest) } else { route.iter().any(splits) };
                if is_barred {
                    return None;
                }
                let verdict = read(route, pass, is_guess, context_of(route, stops), self.extractor, left);
                // A route that there was no budget to read has not been refused.
                if by_hash && *left > 0 {
                    self.refused.insert(digest);
                }
                let hides_forgery = |items: &[Item]| {
                    // It may vanish under an entry's hash, but not by becoming a label beside an entry.
                    let is_all_authentic =
                        items.iter().any(Item::is_entry) && !items.iter().any(Item::is_suspect);
                    route.iter().any(|step| stops[step.stop].has_forgery)
                        && !items.iter().any(Item::is_forgery)
                        && !is_all_authentic
                };
                verdict.filter(|outcome| !matches!(outcome, Outcome::Joined(items) if hides_forgery(items)))
            });
            if routes.made_detours && wide {
                self.promising.insert((stop, number));
            }
            found
        });
        self.budget.0[account] -= granted - left;
        let at_edge = |step: &Step<'_>| self.stops[step.stop].edges != (false, false);
        let unproven = pass == Pass::Altered || (pass == Pass::OtherLines && head.may_be_entry);
        match found? {
            // Another file may yet make it authentic, or show it to be part of some other line.
            (route, _) if unproven && !self.all_files && route.iter().all(at_edge) => None,
            (route, Outcome::Joined(items)) => Some(self.take(&route, items)),
            (_, Outcome::LeaveForLater) => None,
        }
    }

    /// Each with whether its pieces must be the same writer's.
    fn plans(&self, stop: usize, pass: Pass) -> Vec<(Plan, bool)> {
        let orders: &[bool] = if self.files.len() > 1 { &[false, true] } else { &[false] };
        let mut plans = Vec::new();
        for &earlier_files in orders {
            let plan = Plan { earlier_files, ..Plan::default() };
            let (forwards, backwards) =
                (Plan { near: Some(64), ..plan }, Plan { near: Some(4), backwards: true, ..plan });
            match pass {
                Pass::Direct => plans.push((Plan { near: Some(u64::MAX), ..plan }, true)),
                Pass::Wide(detours) => {
                    for (backwards, same_writer) in [(false, true), (true, true), (false, false)] {
                        plans.extend(
                            [true, false]
                                .map(|even| (Plan { backwards, detours, even, ..plan }, same_writer)),
                        );
                    }
                }
                Pass::OtherLines | Pass::Altered => {
                    plans.push((forwards, true));
                    if self.all_files || !self.stops[stop].edges.1 {
                        plans.push((backwards, true));
                    }
                    // Files may be given in any order.
                    let detours =
                        1..if self.files.len() > 2 && pass == Pass::Altered { MAX_DETOURS } else { 0 };
                    plans.extend(detours.map(|detours| (Plan { detours, ..forwards }, true)));
                }
            }
        }
        plans
    }

    /// Marks the pieces as used. What they held beside the line is read again, so that nothing hides there.
    fn take(&mut self, route: &[Step<'a>], joined: Vec<Item>) -> Vec<Item> {
        let mut items = joined;
        for step in route {
            self.used[step.stop..self.ends[step.stop]].fill(true);
            let piece = self.stops[step.stop].piece;
            for text in beside(step, piece) {
                self.extractor.line(text, piece.context);
            }
        }
        items.extend(self.extractor.take());
        items
    }
}

/// What a piece holds beside the line, if that is worth reading. After the line's end, another may begin.
fn beside<'a>(step: &'a Step<'_>, piece: &'a Piece) -> impl Iterator<Item = &'a str> {
    let outside = [&piece.text[..step.part.range.start], &piece.text[step.part.range.end..]];
    let rest = if let Fit::Closed(length) = step.fit { &step.part.text[length..] } else { "" };
    let rest = Some(rest).filter(|rest| rest.contains(['{', '"']) || is_entry_like(rest));
    outside.into_iter().filter(|text| is_entry_like(text)).chain(rest)
}

fn is_entry_like(text: &str) -> bool {
    marks::likeness(text) != Likeness::None
}

/// Joining is a guess, and must not turn a suspect into a field of an application's record. It may do so only
/// where the collector says that it cut the line, or where the cuts have a collector's size, and they and all
/// marks are inside strings.
fn context_of(route: &[Step<'_>], stops: &[Stop<'_>]) -> Context {
    let context = |step: &Step<'_>| stops[step.stop].piece.context;
    let (cut, last) = (&route[..route.len() - 1], context(&route[route.len() - 1]));
    let mut joined = context(&route[0]).rewritten();
    joined.goes_on = last.goes_on;
    if route.iter().any(|step| context(step).field_of_suspects() != joined.field_of_suspects()) {
        return joined.exposing(Field::default());
    }
    let is_said = last.goes_on == Some(false)
        && cut.iter().all(|step| context(step).goes_on == Some(true))
        && !route[1..]
            .iter()
            .any(|step| step.part.text.starts_with("{\"level\":") && step.part.text.contains("Hash"));
    let is_round = |step: &Step<'_>| {
        let (length, in_string) =
            (step.part.text.len(), matches!(step.fit, Fit::Open(open) if open.in_string));
        length >= 8192 && length.is_multiple_of(1024) && in_string && context(step).goes_on != Some(false)
    };
    let is_sized = || cut.iter().all(is_round) && !route.iter().any(|step| has_plain_mark(&step.part.text));
    if is_said || is_sized() { joined } else { joined.exposed() }
}

enum Outcome {
    /// With what the line holds.
    Joined(Vec<Item>),
    /// The likeliest line is an altered entry, which no less likely route may explain away.
    LeaveForLater,
}

/// `None` if the next route should be tried.
fn read(
    route: &[Step<'_>],
    pass: Pass,
    is_guess: bool,
    context: Context,
    extractor: &mut Extractor<'_>,
    left: &mut usize,
) -> Option<Outcome> {
    let parts: Vec<Stretch<'_>> = route
        .iter()
        .map(|step| match step.fit {
            Fit::Open(nesting) => (&*step.part.text, nesting.in_string),
            Fit::Closed(length) => (&step.part.text[..length], false),
        })
        .collect();
    let mut attempt = |spaces: &[usize]| {
        let line = seam::join(&parts, spaces);
        *left = left.checked_sub(READING * line.len()).or_else(|| {
            *left = 0;
            None
        })?;
        let log_line = extractor.joined(&line, context, is_guess);
        Some((extractor.take(), log_line))
    };
    let (mut items, log_line) = attempt(&[])?;
    // What the hash does not cover could hide a wrong join, so an unlikely route may leave nothing odd there.
    let authentic = |items: &[Item], strictly: bool| {
        items.iter().any(|item| match &item.found {
            Found::Entry { entry, .. } => !strictly || !(entry.extra_fields || entry.odd_level),
            _ => false,
        })
    };
    let suspect = !log_line && items.iter().any(Item::is_suspect);
    // A line that is not even JSON tells nothing that its pieces do not.
    let is_part = |item: &Item| matches!(item.flaw(), Some(Flaw::Part(_)));
    let whole = !items.is_empty() && !items.iter().any(is_part);
    match pass {
        _ if authentic(&items, is_guess) => Some(Outcome::Joined(items)),
        Pass::Direct | Pass::Wide(_) if suspect => {
            let tries = if matches!(pass, Pass::Wide(1..)) { 6 } else { 80 };
            let mut mended = seam::lost_spaces(&parts).take(tries).map_while(|spaces| attempt(&spaces));
            mended
                .find(|(items, _)| authentic(items, pass != Pass::Direct))
                .map(|(items, _)| Outcome::Joined(items))
        }
        Pass::OtherLines if log_line => Some(Outcome::Joined(items)),
        Pass::OtherLines if suspect && whole => Some(Outcome::LeaveForLater),
        Pass::Altered if whole => {
            for item in &mut items {
                if let Found::Suspect(suspect) = &mut item.found {
                    suspect.pieces = route.len();
                }
            }
            Some(Outcome::Joined(items))
        }
        _ => None,
    }
}
