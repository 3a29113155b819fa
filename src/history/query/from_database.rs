//! Answers a query from the database. The indexes only propose rows: each line must bear out its own.

use std::collections::HashSet;

use uuid::Uuid;

use super::filter::Filter;
use super::page::{Cursor, Day, Page};
use crate::error::Result;
use crate::history::postgres::lookup::Selection;
use crate::history::postgres::row::{Columns, Rank};
use crate::history::postgres::select::{self, Fetched, Order};
use crate::history::postgres::session::Session;
use crate::history::postgres::stored;
use crate::read::keyring::Keyring;

/// A page ends early after this many bad rows. With a key missing, there could be millions.
const MAX_FAILED: u64 = 5000;
/// Counting stops at this many successes, and as many failures, in a day.
const MAX_COUNTED: u64 = 10_000;

pub struct FromDatabase {
    pub session: Session,
    pub keys: Keyring,
    /// The rank of the last row that a page dealt with.
    pub after: Option<Rank>,
}

impl FromDatabase {
    pub fn next_page(&mut self, filter: &Filter, limit: usize) -> Result<Page> {
        let (mut page, mut given, start) = (Page::default(), HashSet::new(), self.after);
        let mut read_to = start;
        loop {
            // One more shows whether another page follows. Where rows were passed over, more will be.
            let wanted = if read_to == start { limit + 1 } else { limit.max(500) };
            let select::Rows { rows, is_last } = self.session.run(async |db| {
                select::rows(db, &filter.selection, Order::NewestFirst, read_to, wanted).await
            })?;
            if let Some(start) = start {
                given.extend(self.given_before(start, &rows, filter)?);
            }
            for row in &rows {
                let ends = match self.check(row, &filter.selection) {
                    Some(Columns { entry_id: Some(event), .. }) if !given.insert(event) => false,
                    _ if page.is_full(limit) || page.failed_checks == MAX_FAILED => true,
                    Some(_) => {
                        page.add(row.line().as_bytes());
                        false
                    }
                    None => {
                        page.failed_checks += 1;
                        false
                    }
                };
                if ends {
                    page.next_cursor = self.after.map(|rank| Cursor::Database(rank).to_string());
                    return Ok(page);
                }
                self.after = Some(row.rank);
            }
            if is_last {
                return Ok(page);
            }
            read_to = self.after;
        }
    }

    pub fn count(&mut self, filter: &Filter, days: &mut [Day]) -> Result<()> {
        let span = (days.first().map_or(0, |day| day.start), days.len());
        let counts =
            self.session.run(async |db| select::count(db, &filter.selection, span, MAX_COUNTED).await)?;
        for (index, is_failure, count) in counts {
            let Some(day) = days.get_mut(index) else { continue };
            day.entries += count;
            day.failures += if is_failure { count } else { 0 };
            day.capped |= count == MAX_COUNTED;
        }
        Ok(())
    }

    pub fn retained_since(&mut self) -> Result<Option<i64>> {
        let mut unchecked = None;
        for limit in [1, 100] {
            let oldest = self.session.run(async |db| select::oldest(db, limit).await)?;
            if let Some(columns) = oldest.iter().find_map(|row| self.check(row, &Selection::ALL)) {
                return Ok(Some(columns.rank.time));
            }
            unchecked = oldest.first().map(|row| row.rank.time);
        }
        // They may be under a key that has been retired. `None` would say that nothing is stored.
        Ok(unchecked.filter(|time| (0..=crate::os::now()).contains(time)))
    }

    /// The row's true columns, if its line is authentic, matches, and belongs where the row was found.
    fn check(&self, row: &Fetched, selection: &Selection) -> Option<Columns> {
        let entry = stored::check(row.line(), &self.keys).filter(|entry| selection.matches(entry))?;
        Columns::of(&entry).filter(|columns| columns.rank == row.rank)
    }

    /// The events among `rows` that an earlier page gave from another chain. Both copies have one timestamp,
    /// so only the millisecond in which that page ended is in question.
    fn given_before(&mut self, start: Rank, rows: &[Fetched], filter: &Filter) -> Result<Vec<Uuid>> {
        let ids: Vec<_> =
            rows.iter().filter(|row| row.rank.time == start.time).filter_map(Fetched::entry_id).collect();
        if ids.is_empty() {
            return Ok(ids);
        }
        let copies = self.session.run(async |db| select::events(db, start.time, &ids).await)?;
        let earlier = copies.iter().filter(|row| row.rank >= start);
        Ok(earlier.filter_map(|row| self.check(row, &filter.selection)?.entry_id).collect())
    }
}
