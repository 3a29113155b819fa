//! A value as it lies on the tape. It is decoded only where it is looked at, so what two objects have in
//! common costs one comparison of bytes.
//!
//! A value is a tag and its payload. Numbers are little-endian, and a "run" is a u32 length and that many bytes.

use crate::format::time;
use crate::format::value::{OMITTED, Text, Value, make_keys_unique};

const NULL: u8 = 1;
const FALSE: u8 = 2;
const TRUE: u8 = 3;
/// An f64.
const NUMBER: u8 = 4;
/// An f64 of Unix milliseconds.
const DATE: u8 = 5;
/// A run of UTF-8.
const STRING: u8 = 6;
/// A run that holds a u32 count and the values.
const ARRAY: u8 = 7;
/// As `ARRAY`, with a run of UTF-8 before each value.
const OBJECT: u8 = 8;
/// As `OBJECT`, but two keys may be equal.
const LOOSE_OBJECT: u8 = 9;
/// Past a limit. Eight bytes follow that no other value has, so that nothing around it looks unchanged.
const LEFT_OUT: u8 = 10;
/// Reading it threw an error. As `LEFT_OUT`.
const UNREADABLE: u8 = 11;
/// A run that is equal only for equal data. It is compared, and never written.
const BINARY: u8 = 12;
/// As `ARRAY`.
const SET: u8 = 13;
/// Stands for a part that the other object has too. As `OBJECT`, with no member but its id, if it needs one.
const UNCHANGED: u8 = 14;

#[derive(Clone, Copy)]
pub struct Node<'a> {
    tag: u8,
    /// Without the length of a run.
    payload: &'a [u8],
}

/// What decides whether two values that are no arrays or objects are equal.
#[derive(PartialEq, Eq, Hash)]
pub enum Plain<'a> {
    Constant(u8),
    /// Its bits, with one spelling of zero.
    Number(u64),
    Text(Text<'a>),
    Binary(&'a [u8]),
}

impl<'a> Node<'a> {
    /// Takes one value off the front of `bytes`.
    #[inline]
    pub fn split_off(bytes: &mut &'a [u8]) -> Option<Self> {
        let tag = *bytes.split_off_first()?;
        let payload = match tag {
            NULL | FALSE | TRUE => &[],
            NUMBER | DATE | LEFT_OUT | UNREADABLE => bytes.split_off(..8)?,
            STRING | ARRAY | OBJECT | LOOSE_OBJECT | BINARY | SET | UNCHANGED => run(bytes)?,
            _ => return None,
        };
        Some(Self { tag, payload })
    }

    pub fn is_list(self) -> bool {
        matches!(self.tag, ARRAY | SET)
    }

    pub fn is_set(self) -> bool {
        self.tag == SET
    }

    pub fn is_object(self) -> bool {
        matches!(self.tag, OBJECT | LOOSE_OBJECT | UNCHANGED)
    }

    pub fn is_container(self) -> bool {
        self.is_list() || self.is_object()
    }

    pub fn is_null(self) -> bool {
        self.tag == NULL
    }

    pub fn is_left_out(self) -> bool {
        self.tag == LEFT_OUT
    }

    /// If so, the values are equal. If not, they still may be: the order of keys does not count.
    pub fn has_bytes_of(self, other: Self) -> bool {
        self.tag == other.tag && self.payload == other.payload
    }

    /// `None` for an array, an object, or a value that was not read.
    pub fn plain(self) -> Option<Plain<'a>> {
        Some(match self.tag {
            NULL | FALSE | TRUE => Plain::Constant(self.tag),
            NUMBER => Plain::Number((self.number() + 0.0).to_bits()),
            DATE | STRING => Plain::Text(self.text()),
            BINARY => Plain::Binary(self.payload),
            _ => return None,
        })
    }

    pub fn elements(self) -> Vec<Self> {
        self.each_element(|element| element)
    }

    /// No two have the same key.
    pub fn members(self) -> Vec<(Text<'a>, Self)> {
        self.each_member(|value| value)
    }

    /// The first member of that name.
    pub fn get(self, name: &str) -> Option<Self> {
        let mut rest = self.contents().1;
        loop {
            let (key, value) = (run(&mut rest)?, Self::split_off(&mut rest)?);
            if key == name.as_bytes() {
                return Some(value);
            }
        }
    }

    pub fn to_value(self) -> Value<'a> {
        match self.tag {
            FALSE | TRUE => Value::Bool(self.tag == TRUE),
            NUMBER => Value::Number(self.number()),
            DATE | STRING => Value::String(self.text()),
            ARRAY | SET => Value::Array(self.each_element(Self::to_value)),
            OBJECT | LOOSE_OBJECT => Value::Object(self.each_member(Self::to_value)),
            LEFT_OUT => Value::Omitted,
            UNREADABLE => Value::text("[unreadable]"),
            BINARY => Value::text("[binary]"),
            // Never written, but masking may ask what is beside a change, and must assume that it is text.
            UNCHANGED => Value::text(OMITTED),
            _ => Value::Null,
        }
    }

    /// The value with no more than `depth` levels of its objects, and only the first if it is a list.
    pub fn outline(self, depth: usize) -> Value<'a> {
        let inner = |node: Self| node.outline(if node.is_list() { 0 } else { depth - 1 });
        match self.tag {
            _ if !self.is_container() => self.to_value(),
            _ if depth == 0 => Value::Omitted,
            ARRAY | SET => Value::Array(self.each_element(|node| node.outline(0))),
            _ => Value::Object(self.each_member(inner)),
        }
    }

    fn each_element<T>(self, convert: impl Fn(Self) -> T) -> Vec<T> {
        let (count, mut rest) = self.contents();
        let mut elements = Vec::with_capacity(count);
        while let Some(element) = Self::split_off(&mut rest) {
            elements.push(convert(element));
        }
        elements
    }

    fn each_member<T>(self, convert: impl Fn(Self) -> T) -> Vec<(Text<'a>, T)> {
        let (count, mut rest) = self.contents();
        let mut members = Vec::with_capacity(count);
        while let (Some(key), Some(value)) = (run(&mut rest), Self::split_off(&mut rest)) {
            members.push((utf8(key), convert(value)));
        }
        if self.tag == LOOSE_OBJECT {
            make_keys_unique(&mut members);
        }
        members
    }

    /// The count is held to what could follow, so that a bad tape cannot ask for a huge allocation.
    fn contents(self) -> (usize, &'a [u8]) {
        let Some((count, rest)) = self.payload.split_first_chunk() else { return (0, &[]) };
        ((u32::from_le_bytes(*count) as usize).min(rest.len()), rest)
    }

    fn number(self) -> f64 {
        self.payload.try_into().map_or(0.0, f64::from_le_bytes)
    }

    #[inline]
    #[expect(clippy::cast_possible_truncation, reason = "a Date holds whole milliseconds below 2^53")]
    fn text(self) -> Text<'a> {
        if self.tag == DATE { time::format(self.number() as i64).into() } else { utf8(self.payload) }
    }
}

/// The tape of an object with these members, whose keys must differ.
pub fn object_tape<'m, 'a: 'm>(members: impl Iterator<Item = &'m (Text<'a>, Node<'a>)>) -> Vec<u8> {
    let bytes = |length: usize| u32::try_from(length).unwrap_or(u32::MAX).to_le_bytes();
    let (mut tape, mut count) = (vec![OBJECT, 0, 0, 0, 0, 0, 0, 0, 0], 0);
    for (key, value) in members {
        tape.extend(bytes(key.len()));
        tape.extend(key.as_bytes());
        tape.push(value.tag);
        if value.is_container() || matches!(value.tag, STRING | BINARY) {
            tape.extend(bytes(value.payload.len()));
        }
        tape.extend(value.payload);
        count += 1;
    }
    let size = tape.len() - 5;
    tape[1..5].copy_from_slice(&bytes(size));
    tape[5..9].copy_from_slice(&bytes(count));
    tape
}

#[inline]
fn run<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    bytes.split_off(..u32::from_le_bytes(*length) as usize)
}

#[inline]
fn utf8(bytes: &[u8]) -> Text<'_> {
    std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Text::Borrowed)
}
