//! Entries as CSV that Excel opens as it is: UTF-8 with a byte-order mark, CR LF, and every cell quoted.

use std::borrow::Cow;

use crate::format::json::{self, Style};
use crate::format::parse::parse;
use crate::format::value::Value;
use crate::report::csv::Dialect::Excel;

/// Each column's title, and the way to its value in an entry.
const COLUMNS: [(&str, &[&str]); 19] = [
    ("timestamp", &["timestamp"]),
    ("actorId", &["actor", "id"]),
    ("actorType", &["actor", "type"]),
    ("impersonatorId", &["actor", "impersonatorId"]),
    ("action", &["action"]),
    ("targetId", &["target", "id"]),
    ("targetType", &["target", "type"]),
    ("status", &["status"]),
    ("organizationId", &["organizationId"]),
    ("ipAddress", &["ipAddress"]),
    ("apiUrl", &["apiUrl"]),
    ("changes", &["changes"]),
    ("previous", &["previous"]),
    ("context", &["actor", "context"]),
    ("truncated", &["truncated"]),
    ("eventId", &["eventId"]),
    ("entryId", &["entryId"]),
    ("seq", &["chain", "seq"]),
    ("integrityHash", &["integrityHash"]),
];
/// The titles of the columns that the audit page adds, since only the app knows names.
pub const WORDS: [&str; 3] = ["actorName", "targetName", "description"];
pub type Words = [String; WORDS.len()];

/// `more` has the titles of further columns.
pub fn head(out: &mut String, more: &[&str]) {
    out.push('\u{feff}');
    Excel.write_row(out, COLUMNS.iter().map(|(title, _)| title).chain(more));
}

pub fn entry(out: &mut String, line: &str, words: Option<&Words>) -> Option<()> {
    let entry = parse(line)?;
    let cell = |(_, path): (_, &[&str])| match path.iter().try_fold(&entry, |value, key| value.get(key)) {
        None => Cow::Borrowed(""),
        Some(Value::String(text)) => Cow::Borrowed(&**text),
        Some(value) => {
            let mut bytes = Vec::new();
            json::write(&mut bytes, value, Style::Line);
            String::from_utf8_lossy(&bytes).into_owned().into()
        }
    };
    Excel.write_row(out, COLUMNS.map(cell).into_iter().chain(words.into_iter().flatten().map(Cow::from)));
    Some(())
}

/// A row that tells the reader that entries are missing. It is in the first column, where no user's text can be.
pub fn warning(out: &mut String, why: &str, more: &[&str]) {
    let mut cells = vec![String::new(); COLUMNS.len() + more.len()];
    cells[0] = format!("INCOMPLETE: {why}");
    Excel.write_row(out, cells);
}
