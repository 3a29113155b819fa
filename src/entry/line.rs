//! Writes an entry twice: as the line that is logged, and in the canonical form that is hashed.

use super::tape::Fields;
use crate::format::json::{self, Style};
use crate::format::seal::Id;
use crate::format::value::Value;

/// An event, compared and masked.
#[derive(Default)]
pub struct Entry<'a> {
    pub fields: Fields<'a>,
    pub context: Option<Value<'a>>,
    pub changes: Option<Value<'a>>,
    pub previous: Option<Value<'a>>,
}

/// What the writer adds to an entry.
pub struct Stamp<'s> {
    pub pid: u32,
    pub hostname: &'s str,
    pub name: &'s str,
    pub timestamp: &'s str,
    pub entry_id: Id,
}

impl Entry<'_> {
    /// Up to the end of `entryId`.
    pub fn line(&self, stamp: &Stamp<'_>, style: Style) -> Vec<u8> {
        let fields = &self.fields;
        let mut out = Out { out: Vec::with_capacity(768), style };
        out.raw(r#"{"level":"audit","time":"#);
        json::write_integer(&mut out.out, fields.time);
        out.raw(r#","pid":"#);
        json::write_integer(&mut out.out, stamp.pid);
        out.text(r#","hostname":"#, stamp.hostname);
        out.text(r#","name":"#, stamp.name);
        out.text(r#","actor":{"id":"#, &fields.actor_id);
        out.text(r#","type":"#, &fields.actor_type);
        out.optional(r#","impersonatorId":"#, fields.impersonator_id.as_deref());
        out.value(r#","context":"#, self.context.as_ref());
        out.text(r#"},"action":"#, &fields.action);
        out.text(r#","target":{"id":"#, &fields.target_id);
        out.text(r#","type":"#, &fields.target_type);
        out.optional(r#","name":"#, fields.target_name.as_deref());
        out.text(r#"},"timestamp":"#, stamp.timestamp);
        out.text(r#","organizationId":"#, &fields.organization_id);
        out.text(r#","status":"#, &fields.status);
        out.text(r#","ipAddress":"#, &fields.ip_address);
        out.optional(r#","apiUrl":"#, fields.api_url.as_deref());
        out.value(r#","changes":"#, self.changes.as_ref());
        out.value(r#","previous":"#, self.previous.as_ref());
        out.value(r#","truncated":"#, fields.truncated.then_some(&Value::Bool(true)));
        out.optional(r#","eventId":"#, fields.event_id.as_deref());
        out.text(r#","entryId":"#, stamp.entry_id.as_str());
        out.out
    }

    /// The same fields in the order of `check::COVERED`. `line` is what [`Self::line`] gave.
    pub fn canonical(&self, stamp: &Stamp<'_>, line: &[u8]) -> Vec<u8> {
        let fields = &self.fields;
        // The line escapes all that this form does, so without a backslash there, no string need be searched again.
        let style = if memchr::memchr(b'\\', line).is_some() { Style::Canonical } else { Style::Verbatim };
        let mut out = Out { out: Vec::with_capacity(line.len()), style };
        out.text(r#"{"action":"#, &fields.action);
        out.raw(r#","actor":{"#);
        if self.context.is_some() {
            out.value(r#""context":"#, self.context.as_ref());
            out.raw(",");
        }
        out.text(r#""id":"#, &fields.actor_id);
        out.optional(r#","impersonatorId":"#, fields.impersonator_id.as_deref());
        out.text(r#","type":"#, &fields.actor_type);
        out.raw("}");
        out.optional(r#","apiUrl":"#, fields.api_url.as_deref());
        out.value(r#","changes":"#, self.changes.as_ref());
        out.text(r#","entryId":"#, stamp.entry_id.as_str());
        out.optional(r#","eventId":"#, fields.event_id.as_deref());
        out.text(r#","hostname":"#, stamp.hostname);
        out.text(r#","ipAddress":"#, &fields.ip_address);
        out.text(r#","name":"#, stamp.name);
        out.text(r#","organizationId":"#, &fields.organization_id);
        out.raw(r#","pid":"#);
        json::write_integer(&mut out.out, stamp.pid);
        out.value(r#","previous":"#, self.previous.as_ref());
        out.text(r#","status":"#, &fields.status);
        out.text(r#","target":{"id":"#, &fields.target_id);
        out.optional(r#","name":"#, fields.target_name.as_deref());
        out.text(r#","type":"#, &fields.target_type);
        out.text(r#"},"timestamp":"#, stamp.timestamp);
        out.value(r#","truncated":"#, fields.truncated.then_some(&Value::Bool(true)));
        out.raw("}");
        out.out
    }
}

struct Out {
    out: Vec<u8>,
    style: Style,
}

impl Out {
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

    fn value(&mut self, label: &str, value: Option<&Value<'_>>) {
        if let Some(value) = value {
            self.raw(label);
            json::write(&mut self.out, value, self.style);
        }
    }
}
