//! Walks through a line, and the JSON and the strings in it, to every entry.
//!
//! Two rules keep what users type from raising an alarm or hiding a deletion. Nothing inside an entry is
//! looked at. And all that is found is labelled with its field, by which `carriers` decides if it counts.

use memchr::{memchr, memmem};

use super::bytes::{is_garbled, to_text};
use super::dates;
use super::escaping::Escaping;
use super::text::{self, Lines, is_whole, may_hold_entry};
use crate::format::check::{COVERED, FRAME};
use crate::read::claim::Claim;
use crate::read::found::{Context, Flaw, Found, Head, Item, Piece, Suspect, Trust};
use crate::read::fragment::Fragment;
use crate::read::judge::{self, Fault, Genuine, Verdict};
use crate::read::keyring::Keyring;
use crate::read::scan::{self, Member};
use crate::read::shape::{CARRIERS, COPIES, STREAM_NAMES, Shape};

/// Four times the longest line that we write.
const MAX_PIECE: usize = 1 << 20;
/// About the memory that an item takes besides its text.
const ITEM_COST: usize = 256;

/// Picks, by its JSON, each entry whose text should be kept.
pub type Wanted<'a> = &'a (dyn Fn(&str) -> bool + Sync);

pub struct Walk<'a> {
    pub found: Vec<Item>,
    pub wanted: Option<Wanted<'a>>,
    keys: &'a Keyring,
    scratch: Vec<u8>,
    hash_word: memmem::Finder<'static>,
    left: Allowance,
}

/// The bytes that one record may still use. They keep time and memory in proportion to its length.
#[derive(Default)]
struct Allowance {
    unescaping: usize,
    pieces: usize,
    suspects: usize,
}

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
    head: Option<Head>,
}

impl<'a> Walk<'a> {
    pub fn new(keys: &'a Keyring, wanted: Option<Wanted<'a>>) -> Self {
        let hash_word = memmem::Finder::new("integrityHash");
        Self { found: Vec::new(), wanted, keys, scratch: Vec::new(), hash_word, left: Allowance::default() }
    }

    pub fn begin_record(&mut self, length: usize) {
        let ample = 4 * length + 16 * ITEM_COST;
        self.left = Allowance { unescaping: 4 * ample, pieces: ample, suspects: ample };
    }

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
            let piece = Piece { text: line.into(), head: reading.head, context };
            self.found.insert(first, item(context, Found::Piece(Box::new(piece))));
        }
    }

    /// Reads a line as it stands and, if that leaves something wrong, with each escaping undone.
    pub fn best_reading(&mut self, line: &str, context: Context) -> Reading {
        let first = self.found.len();
        let plain = self.text(line, context);
        let seen = &self.found[first..];
        if plain.broken
            || plain.flawed
            || (!line.starts_with(['{', '[']) && seen.iter().any(Item::is_suspect))
        {
            return self.unescaped(line, first, plain, context);
        }
        if seen.iter().all(|item| matches!(item.found, Found::Piece(_))) {
            self.leftovers(line, context);
        }
        plain
    }

    /// `plain` is the reading of the line as it stands, whose items begin at `first`.
    fn unescaped(&mut self, line: &str, first: usize, plain: Reading, context: Context) -> Reading {
        let score = |items: &[Item], reading: Reading| {
            (
                items.iter().filter(|item| item.is_entry()).count(),
                !reading.broken,
                items.iter().any(Item::is_suspect),
            )
        };
        let (mut best, mut best_score) = (plain, score(&self.found[first..], plain));
        let saw_entry = plain.authentic || plain.flawed || plain.broken_entry;
        for escaping in Escaping::ALL.into_iter().filter(|escaping| escaping.suits(line)) {
            if !spend(&mut self.left.unescaping, line.len()) {
                break;
            }
            let Some(text) = escaping.undo(line) else { continue };
            let was_quoted = context.was_quoted || (escaping.quotes_strings() && !saw_entry);
            let (mark, room) = (self.found.len(), (self.left.pieces, self.left.suspects));
            let reading =
                self.text(&text, Context { restored: true, was_quoted, spans_lines: false, ..context });
            let score = score(&self.found[mark..], reading);
            // Breaking an entry open would lay bare what is quoted inside it.
            if score > best_score && !(saw_entry && reading.broken_entry) {
                self.found.drain(first..mark);
                (best, best_score) = (reading, score);
            } else {
                self.found.truncate(mark);
                (self.left.pieces, self.left.suspects) = room;
            }
            if best_score.1 && !best_score.2 {
                break;
            }
        }
        if best_score.0 == 0 && !best_score.2 {
            self.leftovers(line, context);
        }
        // Undoing an escape can close an object by chance, and leave the rest of it outside.
        let head = plain.head.filter(|_| best.broken || best.loose_quotes);
        Reading {
            head: head.map(|head| Head { may_be_entry: head.may_be_entry || best.broken_entry, ..head }),
            ..best
        }
    }

    /// Notes the signs that a line with no entry once held one.
    fn leftovers(&mut self, line: &str, context: Context) {
        let bytes = line.as_bytes();
        for at in self.hash_word.find_iter(bytes) {
            let hash = text::hash_after(&bytes[at..]);
            self.found.extend(hash.map(|hash| item(context, Found::Mention(hash))));
        }
        if text::is_withheld(line) && context.field.trust == Trust::Carrier {
            self.found.push(item(context, Found::LeftOut));
        }
    }

    fn text(&mut self, text: &str, outer: Context) -> Reading {
        let mut lines = Lines::new(text, outer);
        let mut reading = Reading::default();
        let mut at = 0;
        while at < text.len() {
            let start = memchr(b'{', &text.as_bytes()[at..]).map_or(text.len(), |found| at + found);
            let start = text::opening(text, at, start);
            if text[at..start].contains('"') {
                reading.loose_quotes = true;
                if let Some(fragment) = Fragment::tail(&text[at..start]) {
                    reading.broken = true;
                    // The end of an entry is no string of its own, so it has no name.
                    let context = if outer.was_quoted { outer.under("", Trust::Unknown) } else { outer };
                    self.suspect(|| Flaw::Part(fragment), "", lines.at(at, context));
                }
            }
            if start == text.len() {
                break;
            }
            let before = &text[..start];
            let nested = text::is_nested(before, reading.loose_quotes || reading.broken);
            let context = match (nested, outer.was_quoted) {
                (true, _) => outer.under("", Trust::Application),
                (false, true) => outer.under(text::name_before(before), Trust::Unknown),
                (false, false) => outer,
            };
            at = start + self.value(text, start, nested, lines.at(start, context), &mut reading);
        }
        reading
    }

    /// Reads the object or array at `start`, which may be broken, and returns its length.
    fn value(
        &mut self,
        text: &str,
        start: usize,
        nested: bool,
        context: Context,
        reading: &mut Reading,
    ) -> usize {
        let rest = &text[start..];
        // After an entry breaks off, a line that broke in runs to the end; what was inside the entry does not.
        let ignored = nested && reading.broken_entry && !is_whole(rest);
        if !ignored && let Some((entry, length)) = judge::quick::check(rest, self.keys, &mut self.scratch) {
            self.entry(entry, &rest[..length], context);
            reading.authentic |= !nested;
            return length;
        }
        let scanned = scan::value(rest.as_bytes(), 0);
        let length = scanned.unwrap_or_else(|broken| broken.resume.max(1));
        let first = self.found.len();
        let shape =
            if ignored { None } else { self.container(&rest[..length], scanned.is_ok(), true, context) };
        let (was_entry, authentic) =
            (shape.is_none() && !ignored, self.found[first..].iter().any(Item::is_entry));
        if scanned.is_ok() {
            reading.flawed |= was_entry && self.found[first..].iter().any(Item::is_suspect);
            reading.authentic |= authentic && !nested;
            reading.log_line |= !nested && shape.is_some_and(Shape::is_log_line);
        } else if text::starts_object(rest) || was_entry || rest.starts_with('[') {
            reading.broken = true;
            reading.broken_entry |= was_entry;
            if !nested && (was_entry || text::starts_entry(rest) || reading.head.is_none()) {
                // A brace at the end of a cell is too little to displace an earlier head.
                let may_be_entry = was_entry || text::starts_entry(text::first_cell(rest));
                reading.head = Some(Head { start, broken_at: start + length, may_be_entry });
            }
        }
        length
    }

    /// Reads an object or an array, and returns its shape unless it was an entry.
    fn container(&mut self, json: &str, whole: bool, outermost: bool, context: Context) -> Option<Shape> {
        let mut shape = Shape::default();
        let Some(mut context) = context.deeper() else { return Some(shape) };
        let mut lines = Lines::new(json, context);
        if json.starts_with('[') {
            for element in scan::members(json) {
                let trust = if element.value.starts_with('"') { Trust::Unknown } else { Trust::Carrier };
                self.member(&element, trust, lines.at(element.at, context));
            }
            return Some(shape);
        }
        let mut inner = Vec::new();
        for member in scan::members(json) {
            shape.add(&member.key, member.value);
            if STREAM_NAMES.contains(&&*member.key) {
                context = context.in_stream(&member.key, member.value);
            }
            if CARRIERS.contains(&&*member.key) || may_hold_entry(member.value) {
                inner.push(member);
            }
        }
        let bare_entry = || outermost && shape.has_audit_level() && !json.contains("integrityHash");
        if shape.is_entry() || bare_entry() || (!whole && shape.begins_sorted_entry()) {
            self.judge(json, whole, &inner, context);
            return None;
        }
        if shape.is_withheld() && context.field.trust == Trust::Carrier {
            self.found.push(item(context, Found::LeftOut));
        }
        for member in inner {
            let key = &&*member.key;
            let known = CARRIERS.contains(key) || !(member.value.starts_with('"') || COPIES.contains(key));
            let trust = match () {
                () if shape.is_application_line() => Trust::Application,
                () if known && !shape.has_other_level() => Trust::Carrier,
                () => Trust::Unknown,
            };
            self.member(&member, trust, lines.at(member.at, context));
        }
        Some(shape)
    }

    fn judge(&mut self, json: &str, whole: bool, members: &[Member<'_>], context: Context) {
        if !whole {
            return self.suspect(|| Flaw::Part(Fragment::head(json)), json, context);
        }
        match judge::entry(json, self.keys, &mut self.scratch) {
            Verdict::Genuine(entry) => self.entry(entry, json, context),
            Verdict::Flawed(fault) => {
                let check = |candidate: &str| match judge::entry(candidate, self.keys, &mut self.scratch) {
                    Verdict::Genuine(entry) => Some(entry),
                    Verdict::Flawed(_) => None,
                };
                if matches!(fault, Fault::Modified(_))
                    && let Some((entry, original)) = dates::restore(json, check)
                {
                    return self.entry(entry, &original, Context { restored: true, ..context });
                }
                self.suspect(|| Flaw::Whole(fault), json, context);
                self.original_among(members, json, context);
            }
        }
    }

    /// A collector that parses a line may keep the line as one more field of its copy.
    fn original_among(&mut self, members: &[Member<'_>], copy: &str, context: Context) {
        let added = |member: &&Member<'_>| !COVERED.iter().chain(&FRAME).any(|key| *key == member.key);
        let first = self.found.len();
        members.iter().filter(added).for_each(|member| self.member(member, Trust::Unknown, context));
        if self.found.len() > first {
            let hash = Claim::of(copy).hash;
            let mut inner = self.found.split_off(first);
            inner
                .retain(|item| matches!(&item.found, Found::Entry { entry, .. } if Some(entry.hash) == hash));
            self.found.extend(inner.into_iter().map(|item| Item { inside: 0, ..item }));
        }
    }

    fn member(&mut self, member: &Member<'_>, trust: Trust, context: Context) {
        let Member { key, value, sound, .. } = member;
        let carrier = CARRIERS.contains(&&**key);
        if !carrier && !may_hold_entry(value) {
            return;
        }
        let context = context.under(key, trust);
        if value.starts_with('"') {
            self.string(&scan::unquote(value), context);
        } else if let Some(bytes) = carrier.then(|| serde_json::from_str::<Vec<u8>>(value).ok()).flatten() {
            // journald writes a line as an array of bytes if it is not all printable.
            self.string(&to_text(&bytes), context);
        } else if value.starts_with(['{', '[']) {
            self.container(value, *sound || is_whole(value), false, context);
        }
    }

    /// A collector's string holds some lines, or part of one.
    fn string(&mut self, text: &str, context: Context) {
        let Some(context) = context.in_string() else { return };
        if text.starts_with("{\n") && is_whole(text) {
            self.line(text, context);
        } else {
            text.split('\n').filter(|line| !line.is_empty()).for_each(|line| self.line(line, context));
        }
    }

    fn entry(&mut self, entry: Genuine, json: &str, context: Context) {
        let json = self.wanted.is_some_and(|wanted| wanted(json)).then(|| json.into());
        self.found.push(item(context, Found::Entry { entry, json, restored: context.restored }));
    }

    /// One of the size of a real entry is always kept, so that a flood of tiny ones cannot hide it.
    fn suspect(&mut self, flaw: impl FnOnce() -> Flaw, json: &str, context: Context) {
        if json.len() < ITEM_COST && !spend(&mut self.left.suspects, 4 * ITEM_COST) {
            let same = |item: &&mut Item| {
                matches!(item.found, Found::Unlisted(_)) && item.field.trust == context.field.trust
            };
            match self.found.iter_mut().rev().take(8).find(same) {
                Some(Item { found: Found::Unlisted(count), .. }) => *count += 1,
                _ => self.found.push(item(context, Found::Unlisted(1))),
            }
            return;
        }
        let flaw = flaw();
        let suspect = Suspect {
            claim: Claim::of(json),
            json: matches!(flaw, Flaw::Whole(_)).then(|| json.into()),
            flaw,
            pieces: 0,
            garbled: is_garbled(json),
        };
        self.found.push(item(context, Found::Suspect(Box::new(suspect))));
    }
}

fn item(context: Context, found: Found) -> Item {
    Item { place: context.place, field: context.field, inside: 0, found }
}

fn spend(left: &mut usize, cost: usize) -> bool {
    left.checked_sub(cost).map(|rest| *left = rest).is_some()
}
