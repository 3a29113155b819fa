//! Makes an export a piece at a time, newest entry first. Nothing is read until a piece is asked for.

use serde_json::{Map, Value};
use sha2::{Digest, Sha256};

use super::key::SigningKey;
use super::rows::{self, WORDS, Words};
use super::statement::{Statement, VERSION};
use crate::error::{Code, Error, Result};
use crate::format::hash::Hash;
use crate::format::moment::Period;
use crate::format::parse::parse;
use crate::format::time;
use crate::history::filter::Request;
use crate::history::query::{Page, Reader, Store};
use crate::recent::Recent;
use crate::settings::ChainSettings;

/// The most entries in a piece. It is small because the JavaScript thread has to copy each piece.
const ENTRIES_A_PIECE: usize = 500;
/// The end of the year 9999, after which a time has another spelling.
const LAST_TIME: i64 = 253_402_300_799_999;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Jsonl,
    Csv,
    /// The page's, in which each entry also has its [`Words`].
    CsvWithWords,
}

impl Format {
    fn more_columns(self) -> &'static [&'static str] {
        if self == Self::CsvWithWords { &WORDS } else { &[] }
    }
}

pub struct Export {
    format: Format,
    filter: Map<String, Value>,
    settings: ChainSettings,
    /// `None` after `rest` has closed the connection. `cursor` says where to go on.
    reader: Option<Reader>,
    cursor: Option<String>,
    /// The entries of the next piece, if they were asked for ahead of it.
    peeked: Option<Page>,
    /// The time of the last entry that was given.
    reached: Option<i64>,
    began: i64,
    retained_at_first: Option<i64>,
    pruned_at_first: Option<i64>,
    digest: Sha256,
    count: u64,
    failed_checks: u64,
    has_ended: bool,
}

impl Export {
    /// `filter` is a [`Request`] with no limit and no cursor.
    pub fn open(
        format: Format,
        mut filter: Map<String, Value>,
        settings: ChainSettings,
        recent: &Recent,
    ) -> Result<Self> {
        let began = crate::os::now();
        let mut reader = Reader::open(&request(&filter, None)?, &settings, recent)?;
        // An age such as `7d` must not drift while the export runs, and would mean nothing in its statement.
        let Period { since, until } = reader.period();
        for (name, time) in [("since", since), ("until", until)] {
            if let Some(given) = filter.get_mut(name) {
                *given = time::format(time.clamp(0, LAST_TIME)).into();
            }
        }
        Ok(Self {
            format,
            filter,
            settings,
            pruned_at_first: reader.pruned_before()?,
            retained_at_first: reader.retained_since()?,
            reader: Some(reader),
            cursor: None,
            peeked: None,
            reached: None,
            began,
            digest: Sha256::new(),
            count: 0,
            failed_checks: 0,
            has_ended: false,
        })
    }

    /// Blocks. The lines of the entries that the next piece will hold.
    pub fn peek(&mut self, recent: &Recent) -> Result<String> {
        let mut reader = self.take_reader(recent)?;
        let page = self.peeked.insert(reader.next_page(ENTRIES_A_PIECE)?);
        self.reader = Some(reader);
        String::from_utf8(page.lines.clone()).map_err(|_| Error::internal())
    }

    /// Blocks. A piece may be empty. After an error, the export cannot go on.
    /// `words` are for the entries that [`Self::peek`] gave.
    pub fn next(&mut self, recent: &Recent, words: &[Words]) -> Result<String> {
        let mut reader = self.take_reader(recent)?;
        let page = self.peeked.take().map_or_else(|| reader.next_page(ENTRIES_A_PIECE), Ok)?;
        let lines = String::from_utf8(page.lines).map_err(|_| Error::internal())?;
        let reached =
            lines.lines().next_back().and_then(|line| time::parse(parse(line)?.get("timestamp")?.as_str()?));
        self.count += page.count as u64;
        self.failed_checks += page.failed_checks;
        let mut piece = self.write(lines, words)?;
        if page.next_cursor.is_some() {
            (self.reader, self.cursor, self.reached) =
                (Some(reader), page.next_cursor, reached.or(self.reached));
        } else {
            // A prune may leave some older rows behind, and those must not hide it.
            let pruned = reader.pruned_before()?.filter(|&before| Some(before) > self.pruned_at_first);
            let retained_since = reader.retained_since()?.map(|since| since.max(pruned.unwrap_or(since)));
            self.check_not_overtaken(retained_since, reader.store())?;
            self.end(&mut piece, retained_since);
        }
        Ok(piece)
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Closes the connection, so that a client that has stopped reading does not hold one.
    pub fn rest(&mut self) {
        (self.reader, self.peeked) = (None, None);
    }

    fn take_reader(&mut self, recent: &Recent) -> Result<Reader> {
        match self.reader.take() {
            Some(reader) => Ok(reader),
            None => Reader::open(&request(&self.filter, self.cursor.clone())?, &self.settings, recent),
        }
    }

    fn write(&mut self, lines: String, words: &[Words]) -> Result<String> {
        if self.format == Format::Jsonl {
            self.digest.update(&lines);
            return Ok(lines);
        }
        let mut piece = String::with_capacity(lines.len());
        if self.cursor.is_none() {
            rows::head(&mut piece, self.format.more_columns());
        }
        for (index, line) in lines.lines().enumerate() {
            rows::entry(&mut piece, line, words.get(index)).ok_or_else(Error::internal)?;
        }
        Ok(piece)
    }

    /// Fails if the store was emptied, trimmed or pruned past our place, which would look like a normal end.
    fn check_not_overtaken(&self, retained_since: Option<i64>, store: Store) -> Result<()> {
        let has_passed =
            self.reached.is_some_and(|reached| retained_since.is_none_or(|since| since >= reached));
        if !has_passed || retained_since == self.retained_at_first {
            return Ok(());
        }
        let code = if store == Store::Database { Code::DatabaseUnavailable } else { Code::RedisUnavailable };
        Err(Error::new(code, "the store dropped entries before the export had read them; export again"))
    }

    fn end(&mut self, piece: &mut String, retained_since: Option<i64>) {
        self.has_ended = true;
        if self.format != Format::Jsonl {
            if self.failed_checks > 0 {
                let why =
                    format!("stored entries that failed their check were left out ({})", self.failed_checks);
                rows::warning(piece, &why, self.format.more_columns());
            }
            return;
        }
        let key = SigningKey::new(&self.settings.secrets.current);
        // Whoever the file is passed on to could test guesses against the hash of a member's address.
        let accounts = self.filter.get_mut("accounts").and_then(Value::as_array_mut);
        for account in accounts.into_iter().flatten().filter_map(Value::as_object_mut) {
            let id = account.shift_remove("ids").and_then(|ids| ids.get(0).cloned());
            account.insert("id".to_owned(), id.unwrap_or_default());
        }
        let statement = Statement {
            v: VERSION,
            filter: self.filter.clone(),
            timestamp: time::format(self.began),
            count: self.count,
            sha256: Hash(self.digest.clone().finalize().into()).to_string(),
            failed_checks: self.failed_checks,
            retained_since: retained_since.map(time::format),
            key: key.public().id(),
        };
        piece.extend([&statement.sign(&key), "\n"]);
    }
}

/// What to add to an export that has failed halfway. JSON Lines need nothing: they lack their statement.
pub fn last_words(format: Format) -> String {
    let mut words = String::new();
    if format != Format::Jsonl {
        rows::warning(
            &mut words,
            "the export failed here, and older entries are missing",
            format.more_columns(),
        );
    }
    words
}

fn request(filter: &Map<String, Value>, cursor: Option<String>) -> Result<Request> {
    let mut request: Request =
        serde_json::from_value(filter.clone().into()).map_err(|_| Error::internal())?;
    request.cursor = cursor;
    Ok(request)
}
