//! Walks through a JSON value, and the strings in it, to every entry, and notes the field that each is in.
//!
//! Nothing under an entry's hash is looked at, so what users type there cannot raise an alarm or hide a deletion.

use std::borrow::Cow;
use std::collections::HashMap;

use super::bytes::to_text;
use super::dates;
use super::text::{Lines, is_whole, may_hold_entry};
use super::walk::Walk;
use crate::format::hash::Hash;
use crate::salvage::item::{Context, Item};
use crate::verify::found::{Claim, Flaw, Found, Trust};
use crate::verify::judge::{self, Fault};
use crate::verify::scan::{self, Member};
use crate::verify::shape::{Shape, is_carrier, is_one_record};
use crate::verify::{copies, marks};

/// Fields that tell one stream of lines from another in the same export.
const STREAM_NAMES: [&str; 14] = [
    "stream",
    "source",
    "logStreamName",
    "container_id",
    "CONTAINER_ID",
    "container_name",
    "kubernetes",
    "labels",
    "PRIORITY",
    "_STREAM_ID",
    "PID",
    "process_id",
    "type",
    "file",
];
/// No text with a mark is shorter.
const SHORTEST_MARK: usize = 8;

/// By key, where an object's last value starts. Readers of JSON show no other.
type LastValues<'a> = HashMap<Cow<'a, str>, usize>;

impl Walk<'_> {
    /// Reads an object or an array, and returns its shape unless it is an entry. One that breaks off is left
    /// to the caller if it is `alone`, which is to say under no key.
    pub fn container(&mut self, json: &str, whole: bool, alone: bool, outer: Context) -> Option<Shape> {
        let mut shape = Shape::default();
        let Some(mut context) = outer.deeper() else {
            self.leftover(json, false, false, outer);
            return Some(shape);
        };
        let is_array = json.starts_with('[');
        let mut last_values = LastValues::new();
        for member in scan::members(json).take_while(|_| !is_array) {
            if self.marked {
                shape.add_respelled(&member.key, member.value);
                last_values.insert(member.key.clone(), member.at);
            } else {
                shape.add(&member.key, member.value);
            }
            if STREAM_NAMES.contains(&&*member.key) {
                context = context.in_stream(&member.key, member.value);
            }
        }
        if shape.is_entry() || (!whole && shape.begins_entry()) {
            if whole {
                self.judge(json, context);
            }
            return None;
        }
        if shape.is_withheld() && context.field.trust == Trust::Open {
            self.push(Found::LeftOut, "", context);
        }
        if self.marked || !whole || shape.trust(true) != Trust::Application {
            let first = self.found.len();
            // What it holds can excuse a record with our level, so no lookalike may be among that.
            let inner = if shape.has_our_level() { context.exposed() } else { context };
            self.members(json, whole, shape, &last_values, inner);
            if shape.has_our_level() {
                self.label(json, first, alone || shape.has_pid(), context);
            }
        }
        Some(shape)
    }

    fn members(&mut self, json: &str, whole: bool, shape: Shape, last: &LastValues<'_>, outer: Context) {
        let is_array = json.starts_with('[');
        let mut lines = Lines::new(json, outer);
        let (mut is_record, mut end) = (None, 0);
        for member in scan::members(json) {
            let Member { key, value, at, .. } = &member;
            end = at + value.len();
            let names_line = is_carrier(key) || (outer.names_line && (is_array || key == "stringValue"));
            if !self.marked && !names_line && !may_hold_entry(value) {
                continue;
            }
            let mut context = lines.at(*at, outer);
            let trust = shape.trust(names_line || !value.starts_with('"'));
            // Only valid JSON has fields.
            if trust > outer.field.trust
                && self.marked
                && !*is_record.get_or_insert_with(|| whole && is_one_record(json))
            {
                context = context.exposed();
            }
            if !is_array {
                self.key(&member, shape, whole, context, trust);
                context = context.under(key, names_line);
            }
            let begins_line = json[..*at].trim_end_matches([' ', '\t']).ends_with('\n');
            context = context.trusting(trust);
            if last.get(key).is_some_and(|last| last != at) {
                // An entry here is as hidden as in the application's own record.
                context = context.exposed().trusting(Trust::Application);
            }
            self.member(&member, is_array || begins_line, context);
        }
        if !whole && self.marked {
            self.leftover(&json[end..], false, false, outer);
        }
    }

    /// Accounts for the marks in a key of an object that is no entry.
    fn key(&mut self, member: &Member<'_>, shape: Shape, whole: bool, context: Context, trust: Trust) {
        let Member { key, value, .. } = member;
        let ends_with = |word: &str| {
            key.len() >= word.len()
                && key.as_bytes()[key.len() - word.len()..].eq_ignore_ascii_case(word.as_bytes())
        };
        if !self.marked {
            return;
        }
        if key.len() >= SHORTEST_MARK && marks::count(key) > 0 {
            self.leftover(key, false, false, context.trusting(trust.max(Trust::Unknown)));
            if shape.mentions_hash() && value.starts_with('"') && value.len() > 2 {
                // Spelled as prose it is a mention, and spelled as JSON it is part of an entry.
                let quote = if Hash::parse(&scan::unquote(value)).is_some() { "" } else { "\"" };
                self.leftover(&format!("integrityHash{quote}:{value}"), false, false, context.rewritten());
            }
        }
        if ends_with("level") || ends_with("previousHash") {
            let value: String = value.chars().take(64).collect();
            let text = format!("{key}\":{value}");
            // Only valid JSON shows that what `grep` takes for our level is some other key or value.
            if ends_with("level") && !whole && !shape.has_our_level() {
                self.leftover(&text, false, false, context.rewritten());
            } else {
                self.push(Found::Nothing, &text, context.rewritten());
            }
        }
    }

    /// An object with our level and little else is a collector's label if it wraps an entry or is under a key.
    fn label(&mut self, json: &str, first: usize, alone: bool, context: Context) {
        if self.found[first..].iter().any(|item| item.is_entry() || item.is_suspect()) {
            return;
        }
        let wraps_piece = self.found[first..].iter().any(|item| item.piece.is_some());
        let context = if alone { context } else { context.exposing(context.trusting(Trust::Unknown).field) };
        self.suspect(|| Flaw::Whole(Fault::Unsealed), json, context);
        if let Some(item) = self.found.last_mut() {
            // It goes with the piece, if that is joined.
            item.inside = wraps_piece.into();
            if let Found::Suspect(suspect) = &mut item.found {
                suspect.claim.is_label = !alone;
            }
        }
    }

    fn judge(&mut self, json: &str, context: Context) {
        let mut check = |text: &str| judge::entry(text, self.keys, &mut self.scratch);
        let outcome = check(json).map(|entry| (entry, None)).or_else(|fault| {
            let may_be_respelled = self.restores_dates && matches!(fault, Fault::Modified(_));
            let restored = may_be_respelled.then(|| dates::restore(json, |text| check(text).ok()));
            restored.flatten().map(|(entry, original)| (entry, Some(original))).ok_or(fault)
        });
        match outcome {
            Ok((entry, original)) => {
                let mut place = context;
                place.restored |= original.is_some();
                let is_old = entry.position.is_none();
                self.entry(entry, original.as_deref().unwrap_or(json), json, place);
                self.beside(json, |key| judge::is_hashed(key, is_old), false, context);
            }
            Err(fault) => {
                self.suspect(|| Flaw::Whole(fault), json, context);
                self.beside(json, copies::is_compared, true, context);
            }
        }
    }

    /// Looks for suspects in the members of an entry that nothing else vouches for. A collector that parses a
    /// line may keep the line as one more member of its copy, so with `is_copy` that entry counts too.
    fn beside(&mut self, json: &str, is_checked: impl Fn(&str) -> bool, is_copy: bool, context: Context) {
        let first = self.found.len();
        for member in scan::members(json).filter(|member| !is_checked(&member.key)) {
            self.key(&member, Shape::default(), true, context.exposed(), Trust::Open);
            self.member(&member, false, context.exposed().under(&member.key, true));
        }
        if self.found.len() > first {
            let hash = Claim::of(json).hash.filter(|_| is_copy);
            let mut inner = self.found.split_off(first);
            inner.retain(|item| match &item.found {
                Found::Entry { entry, .. } => Some(entry.hash) == hash,
                _ => item.is_suspect(),
            });
            self.found.extend(inner.into_iter().map(|item| Item { inside: 0, marks: 0, ..item }));
        }
    }

    fn member(&mut self, member: &Member<'_>, alone: bool, context: Context) {
        let Member { key, value, sound, .. } = member;
        let is_marked = || self.marked && value.len() > SHORTEST_MARK && marks::count(value) > 0;
        if !is_carrier(key) && !may_hold_entry(value) && !is_marked() {
            return;
        }
        if value.starts_with('"') {
            self.string(&scan::unquote(value), context);
        } else if let Some(bytes) =
            context.names_line.then(|| serde_json::from_str::<Vec<u8>>(value).ok()).flatten()
        {
            // journald writes a line as an array of bytes if it is not all printable.
            self.marked = true;
            self.string(&to_text(&bytes), context);
        } else if value.starts_with(['{', '[']) {
            let whole = *sound || is_whole(value);
            if self.container(value, whole, alone, context).is_none() && !whole {
                self.leftover(value, false, false, context);
            }
        }
    }

    /// A collector's string holds some lines, or part of one.
    fn string(&mut self, text: &str, outer: Context) {
        let Some(mut context) = outer.in_string() else { return self.leftover(text, false, false, outer) };
        if text.starts_with("{\n") && is_whole(text) {
            return self.line(text, context);
        }
        for line in text.split_inclusive('\n').filter(|line| *line != "\n") {
            // Docker and pm2 name the stream, and keep a line's newline in its last piece.
            context.goes_on = (context.stream != 0).then(|| !line.ends_with('\n'));
            self.line(line, context);
        }
    }
}
