//! Reads the tape: the bytes into which `lib/event/` encodes an event on the calling thread.
//!
//! It is the call's time (an f64), a byte of flags, the twelve
//! text fields in the order of [`Fields`], and the four objects in the order of [`Event`]. Each of those is
//! a [`Node`], or a zero byte if it is absent. Dates and numbers cross as doubles because printing them is
//! what makes `JSON.stringify` slow.

use super::node::Node;
use crate::format::value::{OMITTED, Text, Value};

const ABSENT: u8 = 0;
/// The flag that says that a limit has left something out.
const TRUNCATED: u8 = 1;
/// The flag for the event's field `partial`.
const PARTIAL: u8 = 2;

/// A valid event with its defaults filled in, not yet masked.
#[derive(Default)]
pub struct Event<'a> {
    pub fields: Fields<'a>,
    pub context: Option<Node<'a>>,
    pub changes: Option<Node<'a>>,
    pub old: Option<Node<'a>>,
    pub new: Option<Node<'a>>,
    /// Whether `old` and `new` may be different views of the thing.
    pub partial: bool,
}

#[derive(Default)]
pub struct Fields<'a> {
    pub time: i64,
    pub truncated: bool,
    pub actor_id: Text<'a>,
    pub actor_type: Text<'a>,
    pub action: Text<'a>,
    pub target_id: Text<'a>,
    pub target_type: Text<'a>,
    pub organization_id: Text<'a>,
    pub status: Text<'a>,
    pub ip_address: Text<'a>,
    pub api_url: Option<Text<'a>>,
    pub event_id: Option<Text<'a>>,
    pub impersonator_id: Option<Text<'a>>,
    pub target_name: Option<Text<'a>>,
}

impl<'a> Fields<'a> {
    /// Those that may be of any length.
    pub fn free_texts(&mut self) -> impl Iterator<Item = &mut Text<'a>> {
        let ids = [&mut self.actor_id, &mut self.target_id, &mut self.organization_id];
        let texts = [&mut self.action, &mut self.target_type, &mut self.ip_address];
        let optional =
            [&mut self.api_url, &mut self.event_id, &mut self.impersonator_id, &mut self.target_name];
        ids.into_iter().chain(texts).chain(optional.into_iter().flatten())
    }
}

/// `None` means that the tape is not from our JavaScript.
#[expect(clippy::cast_possible_truncation, reason = "the time is in whole milliseconds below 2^53")]
pub fn read(tape: &[u8]) -> Option<Event<'_>> {
    let (time, mut rest) = tape.split_first_chunk()?;
    let tape = &mut rest;
    let flags = *tape.split_off_first()?;
    let fields = Fields {
        time: f64::from_le_bytes(*time) as i64,
        truncated: flags & TRUNCATED != 0,
        actor_id: text(tape)?,
        actor_type: text(tape)?,
        action: text(tape)?,
        target_id: text(tape)?,
        target_type: text(tape)?,
        organization_id: text(tape)?,
        status: text(tape)?,
        ip_address: text(tape)?,
        api_url: if absent(tape) { None } else { Some(text(tape)?) },
        event_id: if absent(tape) { None } else { Some(text(tape)?) },
        impersonator_id: if absent(tape) { None } else { Some(text(tape)?) },
        target_name: if absent(tape) { None } else { Some(text(tape)?) },
    };
    let partial = flags & PARTIAL != 0;
    let mut object = || if absent(tape) { Some(None) } else { Node::split_off(tape).map(Some) };
    Some(Event { fields, context: object()?, changes: object()?, old: object()?, new: object()?, partial })
}

fn absent(tape: &mut &[u8]) -> bool {
    tape.strip_prefix(&[ABSENT]).map(|rest| *tape = rest).is_some()
}

fn text<'a>(tape: &mut &'a [u8]) -> Option<Text<'a>> {
    match Node::split_off(tape)?.to_value() {
        Value::String(text) => Some(text),
        Value::Omitted => Some(OMITTED.into()),
        _ => None,
    }
}
