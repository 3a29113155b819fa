//! The table as an input for `verify` and `search`: one line for each row, oldest first.

use std::io::{self, Cursor, Read};

use parking_lot::Mutex;

use crate::history::filter::Filter;
use crate::history::postgres::row::Rank;
use crate::history::postgres::select::{self, Fetched, Order};
use crate::history::postgres::session::Session;
use crate::salvage::input::Input;

const PAGE: usize = 2000;

/// No transaction spans the pages, so a long read holds nothing up.
struct Lines<F> {
    session: Session,
    filter: Filter,
    keep: F,
    after: Option<Rank>,
    is_done: bool,
    page: Cursor<Vec<u8>>,
}

/// The rows in `first`, and then the filter's. One that `keep` turns down is an empty line, so that line numbers
/// count rows.
pub fn input(
    session: Session,
    first: &[Fetched],
    filter: Filter,
    mut keep: impl FnMut(&Fetched) -> bool + Send + 'static,
) -> Input {
    let page = lines_of(first, &mut keep);
    let lines = Mutex::new(Some(Lines { session, filter, keep, after: None, is_done: false, page }));
    Input::named("database", move || {
        let lines = lines.lock().take().ok_or_else(|| io::Error::other("it can be read only once"))?;
        Ok(Box::new(lines))
    })
}

impl<F: FnMut(&Fetched) -> bool> Read for Lines<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { session, filter, keep, after, is_done, page } = self;
        if page.position() == page.get_ref().len() as u64 && !*is_done {
            let fetched =
                session.run(async |db| select::rows(db, filter, Order::OldestFirst, *after, PAGE).await);
            let select::Rows { rows, is_last } = fetched.map_err(io::Error::other)?;
            (*after, *is_done, *page) = (rows.last().map(|row| row.rank), is_last, lines_of(&rows, keep));
        }
        page.read(buffer)
    }
}

fn lines_of(rows: &[Fetched], keep: &mut impl FnMut(&Fetched) -> bool) -> Cursor<Vec<u8>> {
    let mut bytes = Vec::new();
    for row in rows {
        bytes.extend_from_slice(if keep(row) { row.line().as_bytes() } else { b"" });
        bytes.push(b'\n');
    }
    Cursor::new(bytes)
}
