//! Reads the snapshot that `lib/event/snapshot.js` makes of an event on the calling thread.
//!
//! A tape is the call's time (f64), the ten text fields in the order of [`Event`], then `changes`,
//! `oldObject` and `newObject`. Each is a tag and its payload; all numbers are little-endian. Dates
//! and numbers cross as doubles because printing them is what makes `JSON.stringify` slow.

use crate::format::time;
use crate::format::value::{OMITTED, Text, Value, make_keys_unique};

const ABSENT: u8 = 0;
const NULL: u8 = 1;
const FALSE: u8 = 2;
const TRUE: u8 = 3;
/// An f64.
const NUMBER: u8 = 4;
/// An f64 of Unix milliseconds.
const DATE: u8 = 5;
/// A u32 length and UTF-8.
const STRING: u8 = 6;
/// A u32 count and the values.
const ARRAY: u8 = 7;
/// A u32 count and pairs of an untagged string and a value.
const OBJECT: u8 = 8;
/// As `OBJECT`, but two keys may be equal.
const LOOSE_OBJECT: u8 = 9;
const LEFT_OUT: u8 = 10;

/// A valid event with its defaults filled in, not yet masked.
#[derive(Default)]
pub struct Event<'a> {
    pub time: i64,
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
    pub changes: Option<Value<'a>>,
    pub old: Option<Value<'a>>,
    pub new: Option<Value<'a>>,
    /// Whether a limit has left something out.
    pub truncated: bool,
}

/// `None` means that the tape is not from our JavaScript.
pub fn read(tape: &[u8]) -> Option<Event<'_>> {
    let mut tape = Reader { rest: tape, truncated: false };
    Some(Event {
        time: tape.millis()?,
        actor_id: tape.field()?,
        actor_type: tape.field()?,
        action: tape.field()?,
        target_id: tape.field()?,
        target_type: tape.field()?,
        organization_id: tape.field()?,
        status: tape.field()?,
        ip_address: tape.field()?,
        api_url: if tape.absent() { None } else { Some(tape.field()?) },
        event_id: if tape.absent() { None } else { Some(tape.field()?) },
        changes: if tape.absent() { None } else { Some(tape.value()?) },
        old: if tape.absent() { None } else { Some(tape.value()?) },
        new: if tape.absent() { None } else { Some(tape.value()?) },
        truncated: tape.truncated,
    })
}

struct Reader<'a> {
    rest: &'a [u8],
    truncated: bool,
}

impl<'a> Reader<'a> {
    fn absent(&mut self) -> bool {
        self.rest.strip_prefix(&[ABSENT]).map(|rest| self.rest = rest).is_some()
    }

    fn field(&mut self) -> Option<Text<'a>> {
        match self.value()? {
            Value::String(text) => Some(text),
            Value::Omitted => Some(OMITTED.into()),
            _ => None,
        }
    }

    fn value(&mut self) -> Option<Value<'a>> {
        let [tag] = self.take()?;
        Some(match tag {
            NULL => Value::Null,
            FALSE => Value::Bool(false),
            TRUE => Value::Bool(true),
            NUMBER => Value::Number(f64::from_le_bytes(self.take()?)),
            DATE => Value::text(time::format(self.millis()?)),
            STRING => Value::text(self.text()?),
            ARRAY => {
                let count = self.length()?;
                let mut items = Vec::with_capacity(count);
                for _ in 0..count {
                    items.push(self.value()?);
                }
                Value::Array(items)
            }
            OBJECT | LOOSE_OBJECT => {
                let count = self.length()?;
                let mut members = Vec::with_capacity(count);
                for _ in 0..count {
                    members.push((self.text()?.into(), self.value()?));
                }
                if tag == LOOSE_OBJECT {
                    make_keys_unique(&mut members);
                }
                Value::Object(members)
            }
            LEFT_OUT => {
                self.truncated = true;
                Value::Omitted
            }
            _ => return None,
        })
    }

    fn text(&mut self) -> Option<&'a str> {
        let length = self.length()?;
        std::str::from_utf8(self.rest.split_off(..length)?).ok()
    }

    /// Checked against what is left, so that a bad tape cannot ask for a huge allocation.
    fn length(&mut self) -> Option<usize> {
        usize::try_from(u32::from_le_bytes(self.take()?)).ok().filter(|&length| length <= self.rest.len())
    }

    #[expect(clippy::cast_possible_truncation, reason = "a Date holds whole milliseconds below 2^53")]
    fn millis(&mut self) -> Option<i64> {
        Some(f64::from_le_bytes(self.take()?) as i64)
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.rest.split_first_chunk()?;
        self.rest = rest;
        Some(*bytes)
    }
}
