//! An entry that lacks only its place in a chain. Nearly all the work is here and none of it depends
//! on that place, so a writer that loses a race pays one short HMAC an entry to try again.

use std::sync::Arc;

use super::diff::Differ;
use super::line::{Entry, Stamp};
use super::node::Node;
use super::tape::{Event, Fields};
use super::{changes, limits, partial};
use crate::error::Result;
use crate::format::hash::Hash;
use crate::format::json::Style;
use crate::format::keys::Keys;
use crate::format::seal::{ANCHOR_ACTION, ANCHOR_TARGET, Draft, Id, MAX_SEAL_LEN, Tip, uuid_at};
use crate::format::time;
use crate::format::value::Value;
use crate::mask::path::Paths;
use crate::mask::walk::Walk;
use crate::mask::{Masker, redact};
use crate::settings::EntrySettings;

/// Docker splits longer lines, even inside a character.
const DOCKER_LINE: usize = 16 * 1024;

/// What one process puts into every entry, and the rules that it masks by.
pub struct Drafter {
    pub keys: Keys,
    pub masker: Arc<Masker>,
    pid: u32,
    hostname: String,
    ignored: Paths,
    settings: EntrySettings,
}

impl Drafter {
    /// Fails if a masking rule or a path is bad.
    pub fn new(settings: EntrySettings, secret: &str, pid: u32, hostname: String) -> Result<Self> {
        let masker = Arc::new(Masker::new(&settings.redact, settings.log_ip)?);
        let ignored = redact::ignored_paths(&settings.ignore)?;
        Ok(Self { keys: Keys::new(secret), masker, pid, hostname, ignored, settings })
    }

    pub fn draft(&self, event: Event<'_>) -> Draft {
        let tapes = match event {
            Event { partial: true, old: Some(old), new: Some(new), .. } => partial::complete(old, new),
            _ => None,
        };
        let completed = [0, 1].map(|side| Node::split_off(&mut tapes.as_ref()?[side].as_slice()));
        let mut entry = self.mask_objects(event, completed);
        self.mask_fields(&mut entry.fields);
        self.finish(&mut entry, None)
    }

    /// An entry that vouches for a tip which the shared chain does not pass through.
    pub fn anchor(&self, tip: &Tip, now: i64) -> Draft {
        #[expect(clippy::cast_precision_loss, reason = "no chain reaches 2^53 entries")]
        let changes = vec![
            ("seq".into(), Value::Number(tip.seq as f64)),
            ("integrityHash".into(), Value::text(tip.hash.to_string())),
            ("timestamp".into(), Value::text(time::format(tip.time))),
        ];
        self.own_entry(ANCHOR_ACTION, tip.chain.as_str(), Some(Value::Object(changes)), now)
    }

    /// An entry that says only that logging was on.
    pub fn heartbeat(&self, now: i64) -> Draft {
        self.own_entry("heartbeat", "unknown", None, now)
    }

    /// In milliseconds, if there is to be a heartbeat.
    pub fn heartbeat_interval(&self) -> Option<i64> {
        self.settings.heartbeat
    }

    fn own_entry<'a>(&self, action: &'a str, target: &'a str, changes: Option<Value<'a>>, now: i64) -> Draft {
        let fields = Fields {
            time: now,
            actor_id: "audit-log".into(),
            actor_type: "system".into(),
            action: action.into(),
            target_id: target.into(),
            target_type: ANCHOR_TARGET.into(),
            organization_id: "unknown".into(),
            status: "success".into(),
            ip_address: "unknown".into(),
            ..Fields::default()
        };
        self.finish(&mut Entry { fields, changes, ..Entry::default() }, None)
    }

    /// `completed` is the old and the new object with each other's keys added, if the event is `partial`.
    fn mask_objects<'a>(&self, event: Event<'a>, completed: [Option<Node<'a>>; 2]) -> Entry<'a> {
        let Event { mut fields, context, changes, old, new, partial } = event;
        let walk = Walk::new(&self.masker, &fields.target_type, &self.keys);
        let whole = |node: Node<'a>, spot| {
            let mut value = node.to_value();
            walk.visit(&mut value, &spot);
            value
        };
        let diff = |from, to| {
            let differ = Differ { include_ids: self.settings.include_ids, null_is_absent: partial };
            Some(changes::masked(differ.diff(from, to, &self.ignored.start(&fields.target_type))?, &walk))
        };
        let (mut changes, mut previous) = match (changes, old, new) {
            (None, Some(old), Some(new)) => {
                let (all_old, all_new) = (completed[0].unwrap_or(old), completed[1].unwrap_or(new));
                // A key that only the new object has is in `changes`, but its old value is unknown.
                let previous = if self.settings.include_previous { diff(all_new, all_old) } else { None };
                (diff(old, all_new), previous)
            }
            _ => (changes.or(new).or(old).map(|node| whole(node, walk.root())), None),
        };
        let mut context = context.map(|node| whole(node, walk.context_root()));
        [&mut changes, &mut previous, &mut context]
            .into_iter()
            .flatten()
            .for_each(limits::make_numbers_portable);
        fields.truncated |= context.as_mut().is_some_and(limits::cut_context);
        Entry { fields, context, changes, previous }
    }

    fn mask_fields(&self, fields: &mut Fields<'_>) {
        if !self.settings.log_ip {
            fields.ip_address = "unknown".into();
        }
        let ids = [&mut fields.actor_id, &mut fields.target_id, &mut fields.organization_id];
        for id in ids.into_iter().chain(&mut fields.impersonator_id) {
            self.masker.id(id, &self.keys);
        }
        if let Some(id) = &mut fields.event_id {
            self.masker.event_id(id, &self.keys);
        }
        let texts = [&mut fields.action, &mut fields.target_type, &mut fields.ip_address];
        texts.into_iter().chain(&mut fields.api_url).for_each(|text| self.masker.text(text));
        if let Some(name) = &mut fields.target_name {
            self.masker.text(name);
            fields.truncated |= limits::cut_name(name);
        }
        fields.truncated |= fields.free_texts().fold(false, |any, text| any | limits::cut_field(text));
    }

    /// Writes an entry that needs no more masking.
    pub(super) fn finish(&self, entry: &mut Entry<'_>, entry_id: Option<Id>) -> Draft {
        let time = entry.fields.time;
        let timestamp = time::format(time);
        let stamp = self.stamp(&timestamp, entry_id.unwrap_or_else(|| uuid_at(time)));
        let room = self.settings.max_line - MAX_SEAL_LEN;
        let mut body = entry.line(&stamp, Style::Line);
        if body.len() + MAX_SEAL_LEN > DOCKER_LINE && body.len() <= room && !body.is_ascii() {
            body = entry.line(&stamp, Style::Ascii);
        }
        if body.len() > room {
            shrink(entry, &stamp, room);
            let may_be_split = self.settings.max_line > DOCKER_LINE;
            body = entry.line(&stamp, if may_be_split { Style::Ascii } else { Style::Line });
        }
        if body.capacity() > DOCKER_LINE {
            body.shrink_to_fit();
        }
        let content = Hash::of(&entry.canonical(&stamp, &body));
        Draft { body, content, entry_id: stamp.entry_id, time, truncated: entry.fields.truncated }
    }

    pub(super) fn stamp<'s>(&'s self, timestamp: &'s str, entry_id: Id) -> Stamp<'s> {
        Stamp { pid: self.pid, hostname: &self.hostname, name: &self.settings.name, timestamp, entry_id }
    }
}

/// Makes the line fit in `room` bytes, even with all but ASCII escaped. The caller's fields get equal shares
/// of the room, so none can be padded to push out another.
fn shrink(entry: &mut Entry<'_>, stamp: &Stamp<'_>, room: usize) {
    entry.fields.truncated = true;
    let mut values = [entry.context.take(), entry.changes.take(), entry.previous.take()];
    let labels =
        r#","changes":,"previous":"#.len() + values[0].as_ref().map_or(0, |_| r#","context":"#.len());
    let frame = entry.line(stamp, Style::Ascii).len() + labels;
    limits::fit_line(entry.fields.free_texts().collect(), values.iter_mut().flatten().collect(), frame, room);
    [entry.context, entry.changes, entry.previous] = values;
}
