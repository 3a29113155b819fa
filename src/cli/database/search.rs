//! `search --database`. The indexes narrow what is read, and `search` judges the lines as it would a file's.

use super::connect::{PATIENCE, open};
use super::rows;
use crate::cli::args::Search;
use crate::cli::exit::Exit;
use crate::cli::search::run_on;
use crate::error::Result;
use crate::format::moment::Period;
use crate::history::postgres::lookup::{Field, Selection};
use crate::history::postgres::schema::IfAbsent;
use crate::history::postgres::select::{self, Order};
use crate::read::input;
use crate::settings::Sources;

/// Each combination of values is a walk down an index.
const MAX_COMBINATIONS: usize = 64;

pub fn search(options: Search, sources: &Sources) -> Result<Exit> {
    let mut session = open(sources, IfAbsent::Fail, PATIENCE)?;
    let mut selection = narrow(&options)?;
    let mut first = |selection: &Selection| {
        session
            .run(async |db| select::rows(db, selection, Order::OldestFirst, None, 1).await)
            .map(|page| page.rows)
    };
    // To `search`, an input with no entries is an error. So where nothing matches, it gets one that does not.
    if first(&selection)?.is_empty()
        && let Some(oldest) = first(&Selection::ALL)?.pop()
    {
        selection =
            Selection { period: Period { since: i64::MIN, until: oldest.rank.time }, ..Selection::ALL };
    }
    let mut inputs = vec![rows::input(session, selection, |_| true)];
    inputs.extend(input::list(&options.files)?);
    run_on(&inputs, options, sources)
}

/// At least the rows that match.
fn narrow(options: &Search) -> Result<Selection> {
    let fields = [
        (Field::Organization, &options.organization),
        (Field::Target, &options.target),
        (Field::Actor, &options.actor),
        (Field::Impersonator, &options.impersonator),
        (Field::Action, &options.action),
        (Field::TargetType, &options.target_type),
        (Field::Status, &options.status),
    ];
    let (mut conditions, mut combinations) = (Vec::new(), 1);
    for (field, values) in fields {
        // An address stands for its pseudonyms, which `search` works out.
        let is_literal = !values.is_empty() && !values.iter().any(|value| value.contains('@'));
        if is_literal && combinations * values.len() <= MAX_COMBINATIONS {
            combinations *= values.len();
            conditions.push((field, values.clone()));
        }
    }
    Ok(Selection { conditions, period: Period::parse(options.since.as_deref(), options.until.as_deref())? })
}
