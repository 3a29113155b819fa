//! Checks a JSON Lines export against its statement, in constant memory.

use std::io::{self, BufRead, Read};

use sha2::{Digest, Sha256};

use super::key::PublicKey;
use super::statement::{OPENING, Refusal, Statement};
use crate::format::hash::Hash;

/// The most bytes read as one line, far more than we ever write. A longer line is split, and fails the check.
const MAX_LINE: u64 = 16 << 20;
/// How many bytes of blank lines may follow the statement.
const MAX_BLANK: u64 = 1024;

#[derive(Debug)]
pub struct Checked {
    pub statement: Statement,
    /// Whether every line ended in CR LF, as after some Windows programs. No entry holds a raw CR, so undoing
    /// that hides nothing.
    pub had_windows_endings: bool,
    /// Whether the last line ending is missing, or blank lines follow it, as editors leave a file.
    pub had_odd_end: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Flaw {
    Empty,
    Csv,
    NoStatement,
    /// The statement is on this line, and more follows.
    Continues(u64),
    /// The file ends inside the statement.
    Cut,
    Statement(Refusal),
    BlankLine(u64),
    Count {
        signed: u64,
        found: u64,
    },
    Content,
}

pub fn check(mut input: impl BufRead, keys: &[PublicKey]) -> io::Result<Result<Checked, Flaw>> {
    let (mut digest, mut line, mut found, mut blank) = (Sha256::new(), Vec::new(), 0, None);
    let mut had_windows_endings = false;
    loop {
        line.clear();
        if input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line)? == 0 {
            return Ok(Err(if found == 0 { Flaw::Empty } else { Flaw::NoStatement }));
        }
        if found == 0 {
            if line.strip_prefix(b"\"").unwrap_or(&line).starts_with(b"timestamp") {
                return Ok(Err(Flaw::Csv));
            }
            had_windows_endings = line.ends_with(b"\r\n");
        }
        let text = line.strip_suffix(if had_windows_endings { &b"\r\n"[..] } else { b"\n" });
        if line.starts_with(OPENING.as_bytes()) {
            let mut rest = Vec::new();
            input.by_ref().take(MAX_BLANK + 1).read_to_end(&mut rest)?;
            if rest.len() as u64 > MAX_BLANK || rest.iter().any(|byte| !matches!(byte, b'\r' | b'\n')) {
                return Ok(Err(Flaw::Continues(found + 1)));
            }
            let had_odd_end = text.is_none_or(|text| text.ends_with(b"\r")) || !rest.is_empty();
            let end = line.iter().rposition(|byte| !matches!(byte, b'\r' | b'\n')).map_or(0, |at| at + 1);
            let statement = Statement::open(&line[..end], keys).map_err(|refusal| {
                if line.ends_with(b"\n") || line.ends_with(b"\"}") {
                    Flaw::Statement(refusal)
                } else {
                    Flaw::Cut
                }
            });
            return Ok(statement.and_then(|statement| match blank {
                Some(number) => Err(Flaw::BlankLine(number)),
                None if statement.count != found => Err(Flaw::Count { signed: statement.count, found }),
                None if statement.sha256 != Hash(digest.finalize().into()).to_string() => Err(Flaw::Content),
                None => Ok(Checked { statement, had_windows_endings, had_odd_end }),
            }));
        }
        found += 1;
        blank = blank.or(line.trim_ascii().is_empty().then_some(found));
        digest.update(text.unwrap_or(&line));
        digest.update(b"\n");
    }
}

#[cfg(test)]
mod tests {
    use super::super::key::SigningKey;
    use super::*;

    #[test]
    fn accepts_what_was_signed_and_nothing_one_bit_or_one_cut_away() {
        let (key, lines) = (SigningKey::new("one"), "{\"a\":1}\n{\"a\":2}\n");
        let statement = Statement {
            v: 1,
            filter: [("organizationId".to_owned(), "o\u{202e}\",\"signature\":\"".into())]
                .into_iter()
                .collect(),
            timestamp: "2026-03-01T12:00:00.000Z".to_owned(),
            count: 2,
            sha256: Hash::of(lines.as_bytes()).to_string(),
            failed_checks: 0,
            retained_since: None,
            key: key.public().id(),
        };
        let file = format!("{lines}{}\n", statement.sign(&key)).into_bytes();
        let keys = [SigningKey::new("two").public(), PublicKey::parse(&key.public().format()).unwrap()];
        let verdict = |bytes: &[u8]| check(bytes, &keys).unwrap();
        assert_eq!(verdict(&file).unwrap().statement, statement);
        let unknown = check(&file[..], &keys[..1]).unwrap().unwrap_err();
        assert_eq!(unknown, Flaw::Statement(Refusal::UnknownKey(statement.key)));
        for at in 0..file.len() {
            let mut edited = file.clone();
            edited[at] ^= 1;
            assert!(verdict(&edited).is_err(), "byte {at}");
            let cut = verdict(&file[..at]).ok().map(|checked| checked.had_odd_end);
            assert_eq!(cut, (at == file.len() - 1).then_some(true), "byte {at}");
        }
    }
}
