//! Checks that each row's columns agree with its line.

use std::collections::BTreeMap;
use std::sync::mpsc::Sender;

use super::compare::LAG;
use crate::format::check::check;
use crate::format::parse::parse;
use crate::format::seal::Id;
use crate::history::postgres::row::Columns;
use crate::history::postgres::select::Fetched;
use crate::history::postgres::stored;
use crate::salvage::input::Place;
use crate::verify::keyring::Keyring;
use crate::verify::notes::{At, MAX_OF_A_KIND};

/// Decides what of each row the verifier is shown.
pub struct Inspector {
    keys: Keyring,
    /// The time at which the check began, and the last `seq` that each chain in use had reached by then.
    began: i64,
    horizon: BTreeMap<Id, u64>,
    rows: u32,
    flawed: u64,
    reporter: Sender<(At, String)>,
}

impl Inspector {
    pub fn new(
        keys: Keyring,
        began: i64,
        horizon: BTreeMap<Id, u64>,
        reporter: Sender<(At, String)>,
    ) -> Self {
        Self { keys, began, horizon, rows: 0, flawed: 0, reporter }
    }

    /// Whether the verifier should see the row's line.
    pub fn inspect(&mut self, row: &Fetched) -> bool {
        self.rows = self.rows.saturating_add(1);
        let is_as_written =
            |entry: &_| stored::is_in_order(entry) && row.line().starts_with(r#"{"level":"audit","#);
        let Some(entry) = stored::check(row.line(), &self.keys).filter(is_as_written) else {
            return self.inspect_bad_line(row);
        };
        let Some(columns) = Columns::of(&entry) else { return self.inspect_bad_line(row) };
        if let Some(column) = row.wrong_column(&columns) {
            self.flaw(
                row,
                &format!("has a column {column} that disagrees with its line, so queries may miss it"),
            );
            return true;
        }
        // One that came during the check may be ahead of rows that have not.
        let is_late =
            |chain| self.horizon.get(&chain).is_none_or(|&last| row.rank.seq.cast_unsigned() > last);
        row.rank.time <= self.began - LAG || !row.chain().map(Id::from).is_some_and(is_late)
    }

    /// A line with an entry's shape and a bad hash is left to the verifier, which explains it best. Other bad
    /// lines are reported here, since the verifier would skip other text, and accept a respelled entry.
    fn inspect_bad_line(&mut self, row: &Fetched) -> bool {
        let entry = parse(row.line()).filter(|_| !row.line().contains(['\n', '\r']));
        let is_authentic =
            entry.as_ref().map(|entry| check(entry, &self.keys.chain, &mut Vec::new()).is_ok());
        let is_as_stored = stored::restore(row.line()).is_some_and(|restored| restored.line == row.line());
        let has_shape = entry
            .is_some_and(|entry| ["actor", "action", "target"].iter().all(|key| entry.get(key).is_some()));
        match is_authentic {
            Some(false) if is_as_stored && has_shape => {}
            Some(true) => self.flaw(row, "has a line that was respelled or added to after it was stored"),
            _ => {
                self.flaw(row, "has a line that is not an authentic entry");
                return false;
            }
        }
        true
    }

    fn flaw(&mut self, row: &Fetched, what: &str) {
        self.flawed += 1;
        if self.flawed <= 10 * MAX_OF_A_KIND {
            let place = Some(Place { file: 0, line: self.rows });
            let at = At { chain: row.chain().map(Id::from), seq: row.rank.seq.try_into().ok(), place };
            let message = format!("The row with time {} and id {} {what}.", row.rank.time, row.rank.id);
            drop(self.reporter.send((at, message)));
        }
    }
}
