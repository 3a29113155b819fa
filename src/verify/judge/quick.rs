//! The fast path, for an authentic entry that is still spelled as we wrote it.
//!
//! Its fields come in a known order and are mostly canonical already, so they are hashed without being
//! parsed. It can only say yes, and only on a matching HMAC: all else is left to `format::check`.

use super::facts::{Facts, Genuine, writer};
use crate::format::hash::Hash;
use crate::format::json::{self, Style};
use crate::format::parse::{parse_prefix, plain_length};
use crate::format::seal::ANCHOR_TARGET;
use crate::format::seal::{Id, Position};
use crate::format::time;
use crate::verify::keyring::Keyring;

/// The entry that `text` starts with, and its length.
pub fn check(text: &str, keys: &Keyring, out: &mut Vec<u8>) -> Option<(Genuine, usize)> {
    let mut line = Line(text);
    line.literal(r#"{"level":"audit""#).or_else(|| line.literal(r#"{"level":90"#))?;
    let millis = line.integer(r#","time":"#)?;
    let pid = line.integer(r#","pid":"#)?;
    let hostname = line.string(r#","hostname":""#)?;
    let name = line.string(r#","name":""#)?;
    let actor = line.party(r#","actor":{"id":""#)?;
    let action = line.string(r#","action":""#)?;
    let target = line.party(r#","target":{"id":""#)?;
    let timestamp = line.string(r#","timestamp":""#)?;
    let organization = line.string(r#","organizationId":""#)?;
    let status = line.string(r#","status":""#)?;
    let ip_address = line.string(r#","ipAddress":""#)?;
    let api_url = line.string(r#","apiUrl":""#);

    out.clear();
    out.push(b'{');
    append(out, [&action.member[1..]]);
    append(out, actor.members);
    append(out, ["}", api_url.unwrap_or_default().member]);
    line.canonical(r#","changes":"#, out)?;
    let changes_end = out.len();
    line.canonical(r#","previous":"#, out)?;
    let previous_length = out.len() - changes_end;
    let truncated = line.literal(r#","truncated":true"#).unwrap_or("");
    let event_id = line.string(r#","eventId":""#).unwrap_or_default();
    let entry_id = line.string(r#","entryId":""#)?;
    append(out, [entry_id, event_id, hostname, ip_address, name, organization].map(|field| field.member));
    append(out, [pid.member]);
    out[changes_end..].rotate_left(previous_length);
    append(out, [status.member]);
    append(out, target.members);
    append(out, ["}", timestamp.member, truncated, "}"]);
    let content = Hash::of(out);

    let chain = Id::parse(line.string(r#","chain":{"v":1,"id":""#)?.value)?;
    let seq = line.integer(r#","seq":"#)?.value;
    let key_id = line.string(r#","key":""#)?.value;
    let hash = Hash::parse(line.string(r#"},"integrityHash":""#)?.value)?;
    let previous = match line.literal(r#","previousHash":null"#) {
        Some(_) => None,
        None => Some(Hash::parse(line.string(r#","previousHash":""#)?.value)?),
    };
    line.literal(if seq == 1 { r#","chainStart":true}"# } else { "}" })?;

    let (key_number, key) = (0..).zip(&keys.chain).find(|(_, key)| key.id == key_id)?;
    let time = time::parse(timestamp.value).filter(|&time| u64::try_from(time) == Ok(millis.value))?;
    out.clear();
    Position { chain, seq, previous }.message(key, &content, out);
    if target.kind == ANCHOR_TARGET || !key.mac.verify(out, &hash) {
        return None;
    }
    let writer = writer(hostname.value, pid.value);
    let facts = Facts {
        position: Some((chain, seq)),
        hash,
        previous,
        time,
        anchor: None,
        writer,
        key: key_number,
        odd_level: false,
        odd_time: false,
        extra_fields: false,
    };
    Some((Genuine(facts), text.len() - line.0.len()))
}

/// What is left to read.
struct Line<'a>(&'a str);

#[derive(Clone, Copy, Default)]
struct Field<'a, T> {
    /// Its comma, key and value, as written.
    member: &'a str,
    value: T,
}

/// An `actor` or a `target`.
struct Party<'a> {
    /// In canonical order, without the closing brace.
    members: [&'a str; 3],
    kind: &'a str,
}

#[expect(clippy::inline_always, reason = "a label known at compile time is compared without a call")]
impl<'a> Line<'a> {
    #[inline(always)]
    fn literal(&mut self, literal: &str) -> Option<&'a str> {
        self.0.starts_with(literal).then(|| self.take(literal.len()))
    }

    /// A string with no escapes.
    #[inline(always)]
    fn string(&mut self, label: &str) -> Option<Field<'a, &'a str>> {
        let rest = self.0.strip_prefix(label)?;
        let length = plain_length(rest.as_bytes()).filter(|&at| rest.as_bytes()[at] == b'"')?;
        Some(Field { value: &rest[..length], member: self.take(label.len() + length + 1) })
    }

    /// A positive whole number that a double holds exactly.
    #[inline(always)]
    fn integer(&mut self, label: &str) -> Option<Field<'a, u64>> {
        let rest = self.0.strip_prefix(label).filter(|rest| !rest.starts_with('0'))?;
        let digits = rest.bytes().take(15).take_while(u8::is_ascii_digit);
        let (length, value) =
            digits.fold((0, 0), |(length, n), digit| (length + 1, n * 10 + u64::from(digit - b'0')));
        (length > 0).then(|| Field { value, member: self.take(label.len() + length) })
    }

    #[inline(always)]
    fn party(&mut self, label: &str) -> Option<Party<'a>> {
        let (id, kind) = (self.string(label)?, self.string(r#","type":""#)?);
        let name = self.string(r#","name":""#).unwrap_or_default();
        self.literal("}")?;
        Some(Party { members: [id.member, name.member, kind.member], kind: kind.value })
    }

    /// Appends a member of any shape, if it is there, in canonical form.
    #[inline(always)]
    fn canonical(&mut self, label: &str, out: &mut Vec<u8>) -> Option<()> {
        let Some(label) = self.literal(label) else { return Some(()) };
        let (value, rest) = parse_prefix(self.0)?;
        self.0 = rest;
        append(out, [label]);
        json::write(out, &value, Style::Canonical).then_some(())
    }

    #[inline(always)]
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }
}

fn append<const N: usize>(out: &mut Vec<u8>, parts: [&str; N]) {
    for part in parts {
        out.extend_from_slice(part.as_bytes());
    }
}
