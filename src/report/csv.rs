//! Writes CSV for a spreadsheet, which must take users' text as text.

use super::printable::printable;
use crate::format::value::OMITTED;

const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// Excel holds 32,767 UTF-16 units in a cell, and spills the rest into the next row.
const MAX_CELL: usize = 32_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// Rows end in LF, and cells are whole. For a command's output, which a program may read.
    Plain,
    /// Rows end in CR LF, and Excel shows each cell as it is.
    Excel,
}

impl Dialect {
    /// Quoting every cell keeps a semicolon from starting another where that is the separator.
    pub fn write_row(self, out: &mut String, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        for (index, cell) in cells.into_iter().enumerate() {
            let mut safe = inert(cell.as_ref());
            if self == Self::Excel {
                fit_for_excel(&mut safe);
            }
            out.extend([if index == 0 { "\"" } else { ",\"" }, &safe.replace('"', "\"\""), "\""]);
        }
        out.push_str(if self == Self::Excel { "\r\n" } else { "\n" });
    }
}

/// A leading apostrophe makes a spreadsheet take as text what it would run as a formula.
fn inert(cell: &str) -> String {
    let mut safe = String::with_capacity(cell.len() + 1);
    if cell.trim_start().starts_with(FORMULA_STARTS) {
        safe.push('\'');
    }
    // Where the list separator is a semicolon, Excel starts a cell after one, even inside our quotes.
    for (index, part) in printable(cell).split(';').enumerate() {
        if index > 0 {
            let opening = part.trim_start_matches(|c: char| c == '"' || c.is_whitespace());
            safe.push_str(if opening.starts_with(FORMULA_STARTS) { "\\u003b" } else { ";" });
        }
        safe.push_str(part);
    }
    safe
}

fn fit_for_excel(cell: &mut String) {
    if would_lose_digits(cell) {
        cell.insert(0, '\'');
    }
    if cell.len() > MAX_CELL && cell.encode_utf16().nth(MAX_CELL).is_some() {
        let mut units = 0;
        cell.retain(|c| {
            units += c.len_utf16();
            units <= MAX_CELL
        });
        cell.push_str(OMITTED);
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_starts_a_formula_under_either_separator() {
        let cells = ["a;b", " =1", "\t@x", "a;=1", "a; \"+1", "名前"].map(inert);
        assert_eq!(cells, ["a;b", "' =1", "'\\u0009@x", "a\\u003b=1", "a\\u003b \"+1", "名前"]);
    }
}
