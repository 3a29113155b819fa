//! Puts together the lines that Docker and container runtimes cut in their own files. They mark each cut, so
//! this is no guess: it gives the lines that `docker logs` and `kubectl logs` show.

use std::sync::LazyLock;

use regex::bytes::Regex;

use super::split::MAX_RECORD;

const DOCKER: &[u8] = br#"{"log":""#;

/// Each takes a record, the line where it starts, and whether it was in pieces. It returns false to stop.
pub trait Emit: FnMut(&[u8], u32, bool) -> bool {}
impl<F: FnMut(&[u8], u32, bool) -> bool> Emit for F {}

/// The unfinished line of each stream.
#[derive(Default)]
pub struct Partials([Option<Unfinished>; 4]);

struct Unfinished {
    /// What was before and after the text in its latest piece.
    wrapping: (Vec<u8>, Vec<u8>),
    text: Vec<u8>,
    line: u32,
    pieces: usize,
}

pub struct Cut<'a> {
    before: &'a [u8],
    text: &'a [u8],
    after: &'a [u8],
    stream: usize,
    pub goes_on: bool,
}

impl Partials {
    pub fn push(&mut self, record: &[u8], line: u32, emit: &mut impl Emit) -> bool {
        let Some(cut) = Cut::cri(record).or_else(|| Cut::docker(record)) else {
            return emit(record, line, false);
        };
        let slot = &mut self.0[cut.stream];
        // What begins as an entry is read as one, whatever came before it.
        let begins_entry =
            [&br#"{"level":"audit""#[..], br#"{\"level\":\"audit\""#, br#"{"level":90"#, br#"{\"level\":90"#]
                .iter()
                .any(|start| cut.text.starts_with(start));
        let is_full = slot.as_ref().is_some_and(|open| open.text.len() + cut.text.len() > MAX_RECORD / 2);
        if (begins_entry || is_full) && !flush(slot, emit) {
            return false;
        }
        if slot.is_none() && !cut.goes_on {
            return emit(record, line, false);
        }
        let open = slot.get_or_insert(Unfinished {
            wrapping: Default::default(),
            text: Vec::new(),
            line,
            pieces: 0,
        });
        open.wrapping = (cut.before.to_vec(), cut.after.to_vec());
        open.text.extend_from_slice(cut.text);
        open.pieces += 1;
        cut.goes_on || flush(slot, emit)
    }

    pub fn finish(mut self, emit: &mut impl Emit) {
        self.0.iter_mut().all(|slot| flush(slot, emit));
    }
}

fn flush(slot: &mut Option<Unfinished>, emit: &mut impl Emit) -> bool {
    slot.take().is_none_or(|Unfinished { wrapping: (before, after), text, line, pieces }| {
        emit(&[before, text, after].concat(), line, pieces > 1)
    })
}

/// A wrapping is taken off only if it has exactly the runtime's form, so that nothing can hide in it.
impl<'a> Cut<'a> {
    pub fn cri(record: &'a [u8]) -> Option<Self> {
        let time = record.iter().take(40).take_while(|byte| is_time(**byte)).count();
        let (stream, goes_on) = match record.get(time..time + 10)? {
            b" stdout P " => (0, true),
            b" stdout F " => (0, false),
            b" stderr P " => (1, true),
            b" stderr F " => (1, false),
            _ => return None,
        };
        let (before, rest) = record.split_at(time + 10);
        let text = rest.strip_suffix(b"\n").map_or(rest, |text| text.strip_suffix(b"\r").unwrap_or(text));
        Some(Self { before, text, after: &rest[text.len()..], stream, goes_on })
    }

    fn docker(record: &'a [u8]) -> Option<Self> {
        static END: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r#"^","stream":"std(out|err)","time":"[0-9TZ:.+-]*"\}\r?\n?$"#)
                .expect("a valid pattern")
        });
        let rest = record.strip_prefix(DOCKER)?;
        let end = memchr::memmem::rfind(rest, br#"","stream":"std"#)?;
        let (text, after) = rest.split_at(end);
        let backslashes = |text: &[u8]| text.iter().rev().take_while(|byte| **byte == b'\\').count();
        let goes_on = text.strip_suffix(b"n").is_none_or(|text| backslashes(text) % 2 == 0);
        let is_one_string = || crate::verify::scan::string_end(rest, 0) == Ok(end + 1);
        let stream = 2 + usize::from(after.get(15) == Some(&b'e'));
        (END.is_match(after) && (!goes_on || is_one_string())).then_some(Self {
            before: DOCKER,
            text,
            after,
            stream,
            goes_on,
        })
    }
}

fn is_time(byte: u8) -> bool {
    matches!(byte, b'0'..=b'9' | b'T' | b'Z' | b':' | b'.' | b'+' | b'-')
}
