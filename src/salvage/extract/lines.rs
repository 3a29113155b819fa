//! Walks along a line to the JSON values in it, and hands over all that is left between them.

use memchr::memchr;

use super::escaping::{Escaping, has_escaped_quote};
use super::text::{self, Lines, is_whole};
use super::walk::{ITEM_COST, Walk, spend};
use crate::salvage::input::partial::Cut;
use crate::salvage::item::{Context, Item, LineHead, Piece};
use crate::verify::found::{Flaw, Found, Trust};
use crate::verify::parts::margin;
use crate::verify::shape::{self, Shape};
use crate::verify::{judge, marks, scan};

/// A longer line is not tried as a piece of another. It is four times the longest line that we write.
const MAX_PIECE: usize = 1 << 20;

/// What a text turned out to be, apart from what was in its strings.
#[derive(Clone, Copy, Default)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent observations")]
pub struct Reading {
    /// It holds a whole line of some logger or collector.
    pub log_line: bool,
    authentic: bool,
    /// It holds an entry that is whole and fails.
    flawed: bool,
    broken: bool,
    broken_entry: bool,
    /// It has quotes outside whole JSON values, as the middle of a line would.
    loose_quotes: bool,
    head: Option<LineHead>,
}

/// What a JSON value does to the leftover that it comes in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// It is part of it: nothing was found in the value.
    Stays,
    /// It is a damaged entry, and so the start of the next leftover.
    Begins,
    TakenOut,
}

impl Walk<'_> {
    /// Reads a line as it stands, and offers it to `join` too unless it is plainly whole.
    pub fn line(&mut self, line: &str, context: Context) {
        let line = line.strip_suffix('\n').unwrap_or(line);
        let line = line.strip_suffix('\r').unwrap_or(line);
        let first = self.found.len();
        let reading = self.best_reading(line, context);
        // A user can line an object up with a collector's cuts, which come at round numbers.
        let round =
            || line.len() >= 1024 && line.find('{').is_some_and(|at| (line.len() - at).is_multiple_of(1024));
        let whole = !reading.broken && (reading.authentic || (reading.log_line && !reading.loose_quotes));
        if (whole && !round()) || line.is_empty() || line.len() > MAX_PIECE {
            return;
        }
        if spend(&mut self.left.pieces, line.len() + ITEM_COST) {
            self.found[first..].iter_mut().for_each(|item| item.inside += 1);
            let mut context = context;
            context.goes_on = Cut::cri(line.as_bytes()).map(|cut| cut.goes_on).or(context.goes_on);
            let piece = Some(Box::new(Piece { text: line.into(), head: reading.head, context }));
            self.found.insert(first, Item { piece, ..Item::new(context.place, Found::Nothing) });
        }
    }

    /// Reads a line as it stands and, if that leaves something wrong, with each escaping undone.
    pub fn best_reading(&mut self, line: &str, context: Context) -> Reading {
        let first = self.found.len();
        let plain = self.text(line, false, context);
        let is_suspect = || !line.starts_with(['{', '[']) && self.found[first..].iter().any(Item::is_suspect);
        if plain.broken || plain.flawed || is_suspect() {
            return self.unescaped(line, first, plain, context);
        }
        if text::is_withheld(line) && context.field.trust == Trust::Open {
            self.push(Found::LeftOut, "", context);
        }
        plain
    }

    /// `plain` is the reading of the line as it stands, whose items begin at `first`.
    fn unescaped(&mut self, line: &str, first: usize, plain: Reading, context: Context) -> Reading {
        let is_legible = |item: &Item| match item.flaw() {
            Some(Flaw::Part(leftover)) => text::has_plain_mark(&leftover.text),
            _ => item.is_suspect(),
        };
        let score = |items: &[Item], reading: Reading| {
            (
                items.iter().filter(|item| item.is_entry()).count(),
                !reading.broken,
                items.iter().any(is_legible),
            )
        };
        let (mut best, mut best_score) = (plain, score(&self.found[first..], plain));
        let saw_entry = plain.authentic || plain.flawed || plain.broken_entry;
        // Unescaping must not make a field of what shows as an entry, or is in JSON that is damaged. `COPY` leaves
        // the quotes as they are.
        let shows_entry = text::has_plain_mark(line) && !line.contains(r#"\\""#);
        let is_damaged_json =
            has_escaped_quote(line) && line.matches("\":").count() > line.matches("\\\":").count();
        for escaping in Escaping::ALL.into_iter().filter(|escaping| escaping.suits(line)) {
            if !spend(&mut self.left.unescaping, line.len()) {
                break;
            }
            let Some(text) = escaping.undo(line) else { continue };
            let context = match escaping {
                Escaping::Backslashes if is_damaged_json => context.exposed().trusting(Trust::Application),
                _ if shows_entry => context.exposed(),
                _ => context,
            };
            let (mark, room) = (self.found.len(), (self.left.pieces, self.left.suspects));
            let reading = self.text(&text, escaping.quotes_cells(), context.rewritten());
            let score = score(&self.found[mark..], reading);
            // Breaking an entry open would lay bare what is quoted inside it.
            if score > best_score && !(saw_entry && reading.broken_entry) {
                self.found.drain(first..mark);
                (best, best_score) = (reading, score);
            } else {
                self.found.truncate(mark);
                (self.left.pieces, self.left.suspects) = room;
            }
            if best_score.1 && !self.found[first..].iter().any(Item::is_suspect) {
                break;
            }
        }
        // Undoing an escape can close an object by chance, and leave the rest of it outside.
        let head = plain.head.filter(|_| best.broken || best.loose_quotes);
        Reading {
            head: head.map(|head| LineHead { may_be_entry: head.may_be_entry || best.broken_entry, ..head }),
            ..best
        }
    }

    fn text(&mut self, text: &str, has_cells: bool, outer: Context) -> Reading {
        let mut lines = Lines::new(text, outer);
        let mut reading = Reading::default();
        // Where the text begins that is not yet handed over.
        let (mut left, mut at) = ((0, outer), 0);
        loop {
            let start = memchr(b'{', &text.as_bytes()[at..]).map_or(text.len(), |found| at + found);
            let start = text::opening(text, at, start);
            reading.loose_quotes |= text[at..start].contains('"');
            if start == text.len() {
                self.leftovers(text, left, has_cells, true, &mut reading);
                return reading;
            }
            let before = &text[..start];
            let nested = text::is_nested(before, reading.loose_quotes || reading.broken);
            let mut context = lines.at(start, outer);
            context.margin = if start == 0 || at > 0 { 0 } else { margin(before.as_bytes()) };
            // A value inside damaged JSON is no record, unless it is a logger's line that broke in.
            if (nested || reading.broken) && !text[start..].starts_with("{\"level\":") {
                context = context.exposed();
            }
            let first = self.found.len();
            let (length, role) = self.value(text, start, nested, context, &mut reading);
            at = start + length;
            if role != Role::Stays {
                let is_line = text[start..].starts_with("{\"level\":") || before.ends_with('\n');
                let mark = self.found.len();
                self.leftovers(before, left, has_cells, is_line || role == Role::Begins, &mut reading);
                self.found[first..].rotate_left(mark - first);
                left = if role == Role::Begins { (start, context) } else { (at, lines.at(at, outer)) };
            }
        }
    }

    /// Hands over each line of `text` from `left` on. `ends_line` is false if a value was taken out at its end.
    fn leftovers(
        &mut self,
        text: &str,
        (mut start, mut context): (usize, Context),
        has_cells: bool,
        ends_line: bool,
        reading: &mut Reading,
    ) {
        let first = self.found.len();
        let is_indented = text[start..].starts_with("{\n") || text[start..].starts_with("{\r");
        while start < text.len() {
            let newline = memchr(b'\n', &text.as_bytes()[start..]).filter(|_| !is_indented);
            let end = newline.map_or(text.len(), |at| start + at);
            let (before, line) = (&text[..start], &text[start..end]);
            let begins_line = before.is_empty() || before.ends_with('\n') || line.starts_with('{');
            let in_cell = if line.starts_with('{') {
                before.ends_with('\'') || (has_cells && before.ends_with('"'))
            } else {
                has_cells || line.contains("}'")
            };
            self.leftover(line, begins_line && (ends_line || newline.is_some()), in_cell, context);
            start = end + 1;
            context.place.line = context.place.line.saturating_add(context.spans_lines.into());
        }
        reading.broken |= reading.loose_quotes && self.found[first..].iter().any(Item::is_suspect);
    }

    /// Reads the object or array at `start`, which may be broken, and returns its length.
    fn value(
        &mut self,
        text: &str,
        start: usize,
        nested: bool,
        context: Context,
        reading: &mut Reading,
    ) -> (usize, Role) {
        let rest = &text[start..];
        // After an entry breaks off, a line that broke in runs to the end; what was inside the entry does not.
        let ignored = nested && reading.broken_entry && !is_whole(rest);
        if !ignored && let Some((entry, length)) = judge::quick::check(rest, self.keys, &mut self.scratch) {
            self.entry(entry, &rest[..length], &rest[..length], context);
            reading.authentic |= !nested;
            return (length, Role::TakenOut);
        }
        let scanned = scan::value(rest.as_bytes(), 0);
        let length = scanned.unwrap_or_else(|broken| broken.resume.max(1));
        let ends_line = matches!(rest.as_bytes().get(length), None | Some(b'\n' | b'\r'));
        let first = self.found.len();
        let shape =
            if ignored { None } else { self.container(&rest[..length], scanned.is_ok(), true, context) };
        if scanned.is_err() && !ends_line {
            // What follows the break may have been part of them.
            self.found[first..].iter_mut().for_each(Item::break_off);
        }
        let (was_entry, found) = (shape.is_none() && !ignored, &self.found[first..]);
        let mut is_taken = found.iter().any(|item| item.piece.is_none());
        if scanned.is_ok() {
            let log_line = shape.is_some_and(Shape::is_log_line) && (!nested || length == rest.len());
            reading.flawed |= was_entry && found.iter().any(Item::is_suspect);
            reading.authentic |= !nested && found.iter().any(Item::is_entry);
            reading.log_line |= log_line && !nested;
            is_taken |= log_line || (ends_line && !nested);
            // Only valid JSON shows by its shape that a run of an entry's keys is something else.
            let json = &rest[..length];
            let is_in_doubt = !nested && (!is_taken || text::has_control(json));
            if is_in_doubt
                && found.iter().all(|item| matches!(item.found, Found::Nothing))
                && marks::has_run(json)
            {
                is_taken = shape::is_valid(json);
            }
        } else if text::starts_object(rest) || was_entry || rest.starts_with('[') {
            reading.broken = true;
            reading.broken_entry |= was_entry;
            if !nested && (was_entry || text::starts_entry(rest) || reading.head.is_none()) {
                // A brace at the end of a cell is too little to displace an earlier head.
                let may_be_entry = was_entry || text::starts_entry(text::first_cell(rest));
                reading.head = Some(LineHead { start, broken_at: start + length, may_be_entry });
            }
            if was_entry && !nested {
                return (length, Role::Begins);
            }
        }
        (length, if is_taken { Role::TakenOut } else { Role::Stays })
    }
}
