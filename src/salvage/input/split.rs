//! Cuts a stream into records that can be read apart from each other, in bounded memory.
//!
//! A record is a line, or a JSON value that spans lines. A value too large to be one record is opened,
//! and its members become the records.

use std::io::{self, Read};

use memchr::{memchr, memchr_iter, memchr2, memrchr};

use crate::verify::marks;
use crate::verify::scan;
use crate::verify::shape::Shape;

/// The most bytes in a record: 16 times our longest line, which leaves room for collectors' escaping.
pub const MAX_RECORD: usize = 4 << 20;
const READ_SIZE: usize = 128 << 10;

/// Hands `emit` each record and the line that it starts on, until it returns false.
/// What was read before an error is still handed over. The error comes with its line.
pub fn split(
    source: impl Read,
    limit: usize,
    emit: impl FnMut(&[u8], u32) -> bool,
) -> Result<(), (io::Error, u32)> {
    let window = Window { source, limit, buffer: Vec::new(), start: 0, end: 0, ended: false, error: None };
    let mut splitter =
        Splitter { window, emit, line: 1, searched: 0, endless: false, open: Vec::new(), wanted: true };
    while splitter.wanted && (!splitter.window.bytes().is_empty() || splitter.window.grow()) {
        if splitter.open.is_empty() {
            splitter.record();
        } else {
            splitter.member().map_err(|error| (error, splitter.line))?;
        }
    }
    splitter.window.error.map_or(Ok(()), |error| Err((error, splitter.line)))
}

struct Splitter<R, F> {
    window: Window<R>,
    emit: F,
    line: u32,
    /// How much of the window is known to hold no newline.
    searched: usize,
    /// We are in a line longer than a record. Filling the window again after each step would be quadratic.
    endless: bool,
    /// The oversized containers that we are inside, with the keys seen in each.
    open: Vec<Shape>,
    wanted: bool,
}

impl<R: Read, F: FnMut(&[u8], u32) -> bool> Splitter<R, F> {
    fn record(&mut self) {
        let line_end = self.line_end();
        let line = &self.window.bytes()[..line_end.unwrap_or(self.window.bytes().len())];
        // A byte-order mark turns up in mid-stream when files are concatenated.
        let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii_start();
        let start = line.len() - text.len();
        match (text.trim_ascii_end(), line_end) {
            ([b'{', .., b'}'], Some(end)) => self.take_line(end),
            ([b'{' | b'[', ..], _) => self.document(start, line_end),
            (_, Some(end)) => self.take_line(end),
            // An endless line: what matters in it starts at a bracket.
            (_, None) => self.take(memchr2(b'{', b'[', text).map_or(line.len(), |at| start + at)),
        }
    }

    fn document(&mut self, start: usize, line_end: Option<usize>) {
        match self.scan(start) {
            Scanned::Whole(end) => self.take(end.max(line_end.unwrap_or(0))),
            Scanned::TooLarge => self.enter(start),
            Scanned::Broken(at) => {
                let sound_lines = memrchr(b'\n', &self.window.bytes()[..at]).map(|at| at + 1);
                let whole = at == self.window.bytes().len();
                // Two bytes back is where another object may have broken in.
                let end = sound_lines.or(line_end).unwrap_or(at.saturating_sub(2).max(start + 1));
                self.take(if whole { at } else { end });
            }
        }
    }

    /// Takes one step inside an oversized container.
    fn member(&mut self) -> io::Result<()> {
        let bytes = self.window.bytes();
        let gap = bytes.iter().take_while(|byte| byte.is_ascii_whitespace() || **byte == b',').count();
        if gap > 0 {
            self.skip(gap);
            return Ok(());
        }
        if matches!(bytes[0], b'}' | b']') {
            self.skip(1);
            return if self.open.pop().is_some_and(Shape::is_entry) { Err(too_large()) } else { Ok(()) };
        }
        let mut value = 0;
        let mut scanned = self.scan(0);
        if let Scanned::Whole(key_end) = scanned
            && let Some(start) = self.after(key_end, b':')
        {
            value = start;
            scanned = self.scan(value);
            if let Some(shape) = self.open.last_mut() {
                shape.add(&scan::unquote(&String::from_utf8_lossy(&self.window.bytes()[..key_end])), "");
            }
        }
        match (scanned, self.window.bytes().get(value)) {
            (Scanned::TooLarge, _) if has_marks(&self.window.bytes()[..value]) => return Err(too_large()),
            (Scanned::Whole(end), _) => self.take_member(value, end),
            (Scanned::TooLarge, Some(b'{' | b'[')) if self.open.len() < scan::MAX_DEPTH => self.enter(value),
            (Scanned::TooLarge, Some(b'"')) => self.skip_string(value)?,
            _ => self.open.clear(),
        }
        Ok(())
    }

    /// A member keeps its key, which says whether it is a collector's carrier field.
    fn take_member(&mut self, value: usize, end: usize) {
        let bytes = &self.window.bytes()[..end];
        if value == 0 && bytes[0] == b'{' {
            return self.take(end);
        }
        let (open, close) = if value == 0 { (b"[", b"]") } else { (b"{", b"}") };
        self.wanted = (self.emit)(&[open, bytes, close].concat(), self.line);
        self.skip(end);
    }

    /// Passes over a string too long to hold, provided that it holds no entry.
    fn skip_string(&mut self, start: usize) -> io::Result<()> {
        /// How many bytes are searched twice, so that no mark is missed between two reads.
        const OVERLAP: usize = 256;
        self.skip(start + 1);
        loop {
            let more = self.window.grow() || !self.window.ended;
            let bytes = self.window.bytes();
            let end = scan::string_end(bytes, 0);
            let (Ok(length) | Err(length)) = end;
            if has_marks(&bytes[..length]) {
                return Err(too_large());
            }
            if end.is_ok() || length < bytes.len() || !more {
                self.skip(length);
                return Ok(());
            }
            // Keep what may be the start of a mark, and never part a backslash from what it escapes.
            let keep = length.saturating_sub(OVERLAP.min(self.window.limit / 4));
            let backslashes = bytes[..keep].iter().rev().take_while(|byte| **byte == b'\\').count();
            self.skip(keep - backslashes % 2);
        }
    }

    fn enter(&mut self, bracket: usize) {
        self.skip(bracket + 1);
        self.open.push(Shape::default());
    }

    /// Where the next token starts, if the one at `at` is `byte`.
    fn after(&mut self, at: usize, byte: u8) -> Option<usize> {
        loop {
            let bytes = self.window.bytes();
            let found = scan::skip_space(bytes, at);
            if bytes.get(found).is_some_and(|other| *other != byte) {
                return None;
            }
            let next = scan::skip_space(bytes, found + 1);
            if next < bytes.len() {
                return Some(next);
            }
            if !self.window.grow() {
                return None;
            }
        }
    }

    fn scan(&mut self, start: usize) -> Scanned {
        loop {
            let length = self.window.bytes().len();
            let result = scan::value(self.window.bytes(), start).map_err(|broken| broken.at);
            // Even a value that looks whole may be a number with more digits to come.
            if matches!(result, Ok(end) | Err(end) if end == length) && self.window.grow() {
                continue;
            }
            return match result {
                Ok(end) => Scanned::Whole(end),
                Err(at) if at == length && length >= self.window.limit => Scanned::TooLarge,
                Err(at) => Scanned::Broken(at),
            };
        }
    }

    /// `None` if the line is longer than a record may be.
    fn line_end(&mut self) -> Option<usize> {
        loop {
            let bytes = self.window.bytes();
            if let Some(at) = memchr(b'\n', &bytes[self.searched..]) {
                return Some(self.searched + at + 1);
            }
            self.searched = bytes.len();
            if self.endless || !self.window.grow() {
                self.endless |= self.searched >= self.window.limit;
                return (!self.endless).then_some(self.searched);
            }
        }
    }

    fn take_line(&mut self, end: usize) {
        let line = &self.window.bytes()[..end];
        self.wanted = (self.emit)(line, self.line);
        self.line = self.line.saturating_add(line.ends_with(b"\n").into());
        self.window.start += end;
        (self.searched, self.endless) = (0, false);
    }

    fn take(&mut self, end: usize) {
        self.wanted = (self.emit)(&self.window.bytes()[..end], self.line);
        self.skip(end);
    }

    fn skip(&mut self, count: usize) {
        let lines = memchr_iter(b'\n', &self.window.bytes()[..count]).count();
        self.line = self.line.saturating_add(u32::try_from(lines).unwrap_or(u32::MAX));
        self.window.start += count;
        self.endless &= lines == 0;
        self.searched = self.searched.saturating_sub(count);
    }
}

#[derive(Clone, Copy)]
enum Scanned {
    Whole(usize),
    Broken(usize),
    TooLarge,
}

fn has_marks(text: &[u8]) -> bool {
    marks::count(&String::from_utf8_lossy(text)) > 0
}

fn too_large() -> io::Error {
    io::Error::other("an entry, or a string that holds one, is over the limit of 4 MiB")
}

/// The bytes that have been read and not yet taken.
struct Window<R> {
    source: R,
    limit: usize,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    ended: bool,
    error: Option<io::Error>,
}

impl<R: Read> Window<R> {
    fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Doubles the window, so that scanning it again costs little. False at the limit and at the end.
    fn grow(&mut self) -> bool {
        let length = self.end - self.start;
        if self.ended || length >= self.limit {
            return false;
        }
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, length);
        let room = (length + length.max(READ_SIZE)).min(self.limit);
        if self.buffer.len() < room {
            self.buffer.resize(room, 0);
        }
        while !self.ended && self.end < (2 * length).clamp(1, room) {
            match self.source.read(&mut self.buffer[self.end..room]) {
                Ok(0) => self.ended = true,
                Ok(count) => self.end += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => (self.ended, self.error) = (true, Some(error)),
            }
        }
        self.end > length
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(text: &str) -> Vec<(String, u32)> {
        let mut records = Vec::new();
        let keep = |record: &[u8], line| {
            records.push((String::from_utf8_lossy(record).into_owned(), line));
            true
        };
        split(text.as_bytes(), 64, keep).unwrap();
        records
    }

    fn expect(text: &str, expected: &[(&str, u32)]) {
        let expected: Vec<_> = expected.iter().map(|(record, line)| ((*record).to_owned(), *line)).collect();
        assert_eq!(records(text), expected);
    }

    #[test]
    fn a_value_that_spans_lines_is_one_record() {
        expect("a\n{\n \"k\": 1\n}\nb", &[("a\n", 1), ("{\n \"k\": 1\n}", 2), ("\n", 4), ("b", 5)]);
    }

    #[test]
    fn a_stray_bracket_swallows_no_line() {
        expect("{\n{\"k\":1}\n[x] y\n", &[("{\n", 1), ("{\"k\":1}\n", 2), ("[x] y\n", 3)]);
    }

    #[test]
    fn an_oversized_value_yields_its_members() {
        let text =
            format!("{{\"pad\":\"{}\",\"all\":[{{\"k\":1}},\n\"s\"],\"n\":12}}", "\\\\\\\"".repeat(99));
        expect(&text, &[("{\"all\":[{\"k\":1},\n\"s\"]}", 1), ("{\"n\":12}", 2)]);
    }
}
