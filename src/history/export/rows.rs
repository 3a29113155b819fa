//! Entries as CSV that Excel opens as it is: UTF-8 with a byte-order mark, CR LF, and every cell quoted.

use std::borrow::Cow;

use crate::format::json::{self, Style};
use crate::format::parse::parse;
use crate::format::sheet::inert;
use crate::format::value::{OMITTED, Value};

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
/// Excel holds 32,767 UTF-16 units in a cell, and spills the rest into the next row.
const MAX_CELL: usize = 32_000;

pub fn head(out: &mut String) {
    out.push('\u{feff}');
    row(out, &COLUMNS.map(|(title, _)| title));
}

pub fn entry(out: &mut String, line: &str) -> Option<()> {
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
    row(out, &COLUMNS.map(cell));
    Some(())
}

/// A row that tells the reader that entries are missing. It is in the first column, where no user's text can be.
pub fn warning(out: &mut String, why: &str) {
    let mut cells = COLUMNS.map(|_| String::new());
    cells[0] = format!("INCOMPLETE: {why}");
    row(out, &cells);
}

fn row(out: &mut String, cells: &[impl AsRef<str>; COLUMNS.len()]) {
    for (index, cell) in cells.iter().enumerate() {
        let mut safe = inert(cell.as_ref());
        if would_lose_digits(&safe) {
            safe.insert(0, '\'');
        }
        if safe.len() > MAX_CELL && safe.encode_utf16().nth(MAX_CELL).is_some() {
            let mut units = 0;
            safe.retain(|c| {
                units += c.len_utf16();
                units <= MAX_CELL
            });
            safe.push_str(OMITTED);
        }
        out.extend([if index == 0 { "\"" } else { ",\"" }, &safe.replace('"', "\"\""), "\""]);
    }
    out.push_str("\r\n");
}

/// Excel makes a number of whatever looks like one, even in quotes. It would show `007` as 7, `12e3` as 12000,
/// and an id of twelve digits or more with an exponent.
fn would_lose_digits(cell: &str) -> bool {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    match cell.split_once(['e', 'E']) {
        Some((number, exponent)) => is_digits(number) && is_digits(exponent),
        None => is_digits(cell) && (cell.len() >= 12 || (cell.len() > 1 && cell.starts_with('0'))),
    }
}
