//! `search --database`. The indexes narrow what is read, and `search` judges the lines as it would a file's.

use crate::cli::args::Search;
use crate::cli::exit::Exit;
use crate::cli::search::{filter, run_on};
use crate::error::Result;
use crate::format::moment::Period;
use crate::history::filter::Filter;
use crate::history::postgres::connect::{PATIENCE, open};
use crate::history::postgres::rows;
use crate::history::postgres::schema::IfAbsent;
use crate::history::postgres::select::{self, Order};
use crate::salvage::input;
use crate::settings::Sources;
use crate::verify::keyring::Keyring;

pub fn search(mut options: Search, sources: &Sources) -> Result<Exit> {
    let files = std::mem::take(&mut options.files);
    let mut session = open(sources, IfAbsent::Fail, PATIENCE)?;
    let keys = Keyring::new(sources)?;
    let filter = filter(&options, &keys)?;
    let mut first = |filter: &Filter| {
        session
            .run(async |db| select::rows(db, filter, Order::OldestFirst, None, 1).await)
            .map(|page| page.rows)
    };
    // `search` takes an input with no entries for an error. So if no row matches, it is given the oldest row,
    // which its filter then drops.
    let mut to_read = filter.clone();
    if first(&filter)?.is_empty()
        && let Some(oldest) = first(&Filter::ALL)?.pop()
    {
        to_read = Filter { period: Period { since: i64::MIN, until: oldest.rank.time }, ..Filter::ALL };
    }
    let mut inputs = vec![rows::input(session, &[], to_read, |_| true)];
    inputs.extend(input::list(&files)?);
    run_on(&inputs, &filter, options.format, &keys)
}
