//! Answers a query from the database. Indexed columns are not trusted, so each row's line is checked too.

use std::collections::HashSet;

use uuid::Uuid;

use super::page::{Cursor, Day, Menus, Page};
use crate::error::Result;
use crate::history::filter::Filter;
use crate::history::postgres::prune::{self, Pruned};
use crate::history::postgres::row::{Columns, Rank};
use crate::history::postgres::select::{self, Fetched, Order, summary};
use crate::history::postgres::session::Session;
use crate::history::postgres::stored;
use crate::verify::keyring::Keyring;

/// A page ends early after this many bad rows. With a key missing, there could be millions.
const MAX_FAILED: u64 = 5000;
/// And after this many that the indexes proposed and the filter does not want, so that it takes bounded time.
const MAX_PASSED_OVER: usize = 50_000;

pub struct FromDatabase {
    pub session: Session,
    pub keys: Keyring,
    /// The rank of the last row that a page dealt with.
    pub after: Option<Rank>,
}

impl FromDatabase {
    pub fn next_page(&mut self, filter: &Filter, limit: usize) -> Result<Page> {
        let (mut page, mut given, start) = (Page::default(), HashSet::new(), self.after);
        let (mut read_to, mut passed_over) = (start, 0);
        loop {
            // One extra row shows whether another page follows. After skipped rows, fetch plenty.
            let wanted = if read_to == start { limit + 1 } else { limit.max(500) };
            let select::Rows { rows, is_last } = self
                .session
                .run(async |db| select::rows(db, filter, Order::NewestFirst, read_to, wanted).await)?;
            if let Some(start) = start {
                given.extend(self.given_before(start, &rows, filter)?);
            }
            for row in &rows {
                let ends = match self.check(row, filter) {
                    Some(Columns { entry_id: Some(event), .. }) if !given.insert(event) => false,
                    None if self.is_merely_unwanted(row, filter) => {
                        passed_over += 1;
                        passed_over > MAX_PASSED_OVER
                    }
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

    pub fn count(&mut self, filter: &Filter, edges: &[i64], days: &mut [Day]) -> Result<()> {
        for count in self.session.run(async |db| summary::count(db, filter, edges).await)? {
            let Some(day) = days.get_mut(count.day) else { continue };
            day.entries += count.rows;
            day.failures += if count.is_failure { count.rows } else { 0 };
            day.capped |= count.is_capped;
        }
        Ok(())
    }

    pub fn menus(&mut self, filter: &Filter) -> Result<Menus> {
        let (rows, needs_migration) = self.session.run(async |db| summary::examples(db, filter).await)?;
        let mut menus = Menus::default();
        menus.needs_migration = needs_migration;
        let entries = rows.iter().filter_map(|row| stored::check(row.line(), &self.keys));
        entries.filter(|entry| filter.matches(entry)).for_each(|entry| menus.add(&entry));
        Ok(menus)
    }

    pub fn pruned_before(&mut self) -> Result<Option<i64>> {
        Ok(self.session.run(async |db| Pruned::read(db, &self.keys).await)?.before)
    }

    pub fn retained_since(&mut self) -> Result<Option<i64>> {
        let mut unchecked = None;
        for limit in [1, 100] {
            let oldest = self.session.run(async |db| prune::oldest_entries(db, limit).await)?;
            if let Some(columns) = oldest.iter().find_map(|row| self.check(row, &Filter::ALL)) {
                return Ok(Some(columns.rank.time));
            }
            unchecked = oldest.first().map(|row| row.rank.time);
        }
        // They may be under a key that has been retired. `None` would say that nothing is stored.
        Ok(unchecked.filter(|time| (0..=crate::os::now()).contains(time)))
    }

    /// The row's true columns, if its line is authentic, matches, and belongs where the row was found.
    fn check(&self, row: &Fetched, filter: &Filter) -> Option<Columns> {
        let entry = stored::check(row.line(), &self.keys).filter(|entry| filter.matches(entry))?;
        Columns::of(&entry).filter(|columns| columns.rank == row.rank)
    }

    /// Whether the row is authentic and untouched, and only does not match.
    fn is_merely_unwanted(&self, row: &Fetched, filter: &Filter) -> bool {
        let entry = stored::check(row.line(), &self.keys).filter(|entry| !filter.matches(entry));
        entry
            .and_then(|entry| Columns::of(&entry))
            .is_some_and(|columns| row.wrong_column(&columns).is_none())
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
        Ok(earlier.filter_map(|row| self.check(row, filter)?.entry_id).collect())
    }
}
