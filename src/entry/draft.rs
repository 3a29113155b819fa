//! An entry that lacks only its place in a chain. Nearly all the work is here and none of it depends
//! on that place, so a writer that loses a race pays one short HMAC an entry to try again.

use std::sync::Arc;

use super::diff::diff;
use super::limits::{self, MAX_LINE};
use super::tape::Event;
use crate::error::Result;
use crate::format::hash::Hash;
use crate::format::json::{self, Style};
use crate::format::keys::Keys;
use crate::format::seal::{ANCHOR_ACTION, ANCHOR_TARGET, Draft, Id, MAX_SEAL_LEN, Tip, uuid_at};
use crate::format::time;
use crate::format::value::Value;
use crate::mask::Masker;
use crate::settings::EntrySettings;

/// Docker splits longer lines, even inside a character.
const DOCKER_LINE: usize = 16 * 1024;

/// What one process puts into every entry, and the rules that it masks by.
pub struct Drafter {
    pub pid: u32,
    pub hostname: String,
    pub name: String,
    pub keys: Keys,
    pub masker: Arc<Masker>,
    pub log_ip: bool,
    pub include_previous: bool,
}

impl Drafter {
    /// Fails if a masking rule is bad.
    pub fn new(settings: EntrySettings, secret: &str, pid: u32, hostname: String) -> Result<Self> {
        let EntrySettings { name, log_ip, include_previous, redact } = settings;
        let masker = Arc::new(Masker::new(&redact, log_ip)?);
        Ok(Self { pid, hostname, name, keys: Keys::new(secret), masker, log_ip, include_previous })
    }

    pub fn draft(&self, mut event: Event<'_>) -> Draft {
        self.compare(&mut event);
        self.mask(&mut event);
        self.finish(&mut event, None)
    }

    /// An entry that vouches for a tip which the shared chain does not pass through.
    pub fn anchor(&self, tip: &Tip, now: i64) -> Draft {
        #[expect(clippy::cast_precision_loss, reason = "no chain reaches 2^53 entries")]
        let changes = vec![
            ("seq".into(), Value::Number(tip.seq as f64)),
            ("integrityHash".into(), Value::text(tip.hash.to_string())),
            ("timestamp".into(), Value::text(time::format(tip.time))),
        ];
        let mut event = Event {
            time: now,
            actor_id: "audit-log".into(),
            actor_type: "system".into(),
            action: ANCHOR_ACTION.into(),
            target_id: tip.chain.as_str().into(),
            target_type: ANCHOR_TARGET.into(),
            organization_id: "unknown".into(),
            status: "success".into(),
            ip_address: "unknown".into(),
            changes: Some(Value::Object(changes)),
            ..Event::default()
        };
        self.finish(&mut event, None)
    }

    /// Leaves the entry's `changes` in `event.changes`, and its `previous` in `event.old`.
    fn compare<'a>(&self, event: &mut Event<'a>) {
        match (event.old.take(), event.new.take()) {
            _ if event.changes.is_some() => {}
            (Some(old), Some(new)) => {
                let diff = |from: &Value<'a>, to: &Value<'a>| {
                    let mut changed = diff(from, to)?;
                    self.masker.diff(&mut changed, to, &self.keys);
                    Some(changed)
                };
                event.changes = diff(&old, &new);
                event.old = self.include_previous.then(|| diff(&new, &old)).flatten();
            }
            (old, new) => event.changes = new.or(old),
        }
    }

    fn mask(&self, event: &mut Event<'_>) {
        if !self.log_ip {
            event.ip_address = "unknown".into();
        }
        for value in [&mut event.changes, &mut event.old].into_iter().flatten() {
            self.masker.changes(value, &event.target_type, &self.keys);
            limits::make_numbers_portable(value);
        }
        let ids = [&mut event.actor_id, &mut event.target_id, &mut event.organization_id];
        for id in ids.into_iter().chain(&mut event.event_id) {
            self.masker.id(id, &self.keys);
            event.truncated |= limits::cut_field(id);
        }
        let texts = [&mut event.action, &mut event.target_type, &mut event.ip_address];
        for text in texts.into_iter().chain(&mut event.api_url) {
            self.masker.text(text);
            event.truncated |= limits::cut_field(text);
        }
    }

    /// Writes an event that needs no more masking.
    pub(super) fn finish(&self, event: &mut Event<'_>, entry_id: Option<Id>) -> Draft {
        let entry_id = entry_id.unwrap_or_else(|| uuid_at(event.time));
        let timestamp = time::format(event.time);
        let line = |event: &Event<'_>, style| self.line(event, &timestamp, entry_id, style);
        let mut body = line(event, Style::Line);
        if body.len() + MAX_SEAL_LEN > DOCKER_LINE && body.len() <= MAX_LINE && !body.is_ascii() {
            body = line(event, Style::Ascii);
        }
        if body.len() + MAX_SEAL_LEN > MAX_LINE {
            event.truncated = true;
            let mut values = [event.changes.take(), event.old.take()];
            let frame = line(event, Style::Ascii).len() + r#","changes":,"previous":"#.len() + MAX_SEAL_LEN;
            limits::fit_together(values.iter_mut().flatten(), MAX_LINE - frame);
            [event.changes, event.old] = values;
            body = line(event, Style::Ascii);
        }
        if body.capacity() > DOCKER_LINE {
            body.shrink_to_fit();
        }
        let content = Hash::of(&self.canonical(event, &timestamp, entry_id, body.len()));
        Draft { body, content, entry_id, time: event.time, truncated: event.truncated }
    }

    fn line(&self, event: &Event<'_>, timestamp: &str, entry_id: Id, style: Style) -> Vec<u8> {
        let mut out = Fields { out: Vec::with_capacity(768), style };
        out.raw(r#"{"level":"audit","time":"#);
        json::write_integer(&mut out.out, event.time);
        out.raw(r#","pid":"#);
        json::write_integer(&mut out.out, self.pid);
        out.text(r#","hostname":"#, &self.hostname);
        out.text(r#","name":"#, &self.name);
        out.party(r#","actor":{"id":"#, &event.actor_id, &event.actor_type);
        out.text(r#","action":"#, &event.action);
        out.party(r#","target":{"id":"#, &event.target_id, &event.target_type);
        out.text(r#","timestamp":"#, timestamp);
        out.text(r#","organizationId":"#, &event.organization_id);
        out.text(r#","status":"#, &event.status);
        out.text(r#","ipAddress":"#, &event.ip_address);
        out.optional(r#","apiUrl":"#, event.api_url.as_deref());
        out.value(r#","changes":"#, event.changes.as_ref());
        out.value(r#","previous":"#, event.old.as_ref());
        out.value(r#","truncated":"#, event.truncated.then_some(&Value::Bool(true)));
        out.optional(r#","eventId":"#, event.event_id.as_deref());
        out.text(r#","entryId":"#, entry_id.as_str());
        out.out
    }

    /// The same fields in the order of `check::COVERED`.
    pub(super) fn canonical(&self, event: &Event<'_>, timestamp: &str, entry_id: Id, size: usize) -> Vec<u8> {
        let mut out = Fields { out: Vec::with_capacity(size), style: Style::Canonical };
        out.text(r#"{"action":"#, &event.action);
        out.party(r#","actor":{"id":"#, &event.actor_id, &event.actor_type);
        out.optional(r#","apiUrl":"#, event.api_url.as_deref());
        out.value(r#","changes":"#, event.changes.as_ref());
        out.text(r#","entryId":"#, entry_id.as_str());
        out.optional(r#","eventId":"#, event.event_id.as_deref());
        out.text(r#","hostname":"#, &self.hostname);
        out.text(r#","ipAddress":"#, &event.ip_address);
        out.text(r#","name":"#, &self.name);
        out.text(r#","organizationId":"#, &event.organization_id);
        out.raw(r#","pid":"#);
        json::write_integer(&mut out.out, self.pid);
        out.value(r#","previous":"#, event.old.as_ref());
        out.text(r#","status":"#, &event.status);
        out.party(r#","target":{"id":"#, &event.target_id, &event.target_type);
        out.text(r#","timestamp":"#, timestamp);
        out.value(r#","truncated":"#, event.truncated.then_some(&Value::Bool(true)));
        out.raw("}");
        out.out
    }
}

struct Fields {
    out: Vec<u8>,
    style: Style,
}

impl Fields {
    #[inline]
    fn raw(&mut self, json: &str) {
        self.out.extend_from_slice(json.as_bytes());
    }

    #[inline]
    fn text(&mut self, label: &str, text: &str) {
        self.raw(label);
        json::write_string(&mut self.out, text, self.style);
    }

    fn optional(&mut self, label: &str, text: Option<&str>) {
        if let Some(text) = text {
            self.text(label, text);
        }
    }

    fn party(&mut self, label: &str, id: &str, kind: &str) {
        self.text(label, id);
        self.text(r#","type":"#, kind);
        self.raw("}");
    }

    fn value(&mut self, label: &str, value: Option<&Value<'_>>) {
        if let Some(value) = value {
            self.raw(label);
            json::write(&mut self.out, value, self.style);
        }
    }
}
