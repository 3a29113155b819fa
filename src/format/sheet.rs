//! Cells for a spreadsheet, which must take users' text as text.

use super::text::printable;

const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// A leading apostrophe makes a spreadsheet take as text what it would run as a formula.
pub fn inert(cell: &str) -> String {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_starts_a_formula_under_either_separator() {
        let cells = ["a;b", " =1", "\t@x", "a;=1", "a; \"+1", "名前"].map(inert);
        assert_eq!(cells, ["a;b", "' =1", "'\\u0009@x", "a\\u003b=1", "a\\u003b \"+1", "名前"]);
    }
}
