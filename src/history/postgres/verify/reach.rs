//! Fixes which rows a check reads: how far back for `--since`, and how far forward while writers are adding more.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::compare::LAG;
use crate::error::Result;
use crate::format::moment::Period;
use crate::format::seal::{Id, Tip};
use crate::history::filter::Filter;
use crate::history::postgres::connect::open;
use crate::history::postgres::connection::{Connection, Outcome};
use crate::history::postgres::gaps::{self, Stretch};
use crate::history::postgres::prune::Pruned;
use crate::history::postgres::schema::{IfAbsent, TABLE};
use crate::history::postgres::select::{self, Fetched};
use crate::history::postgres::session::Session;
use crate::settings::Sources;
use crate::verify::{Options, RedisHead};

/// How long to wait for gaps among the newest rows to fill. Each writer stores its own, in no common order.
const SETTLING: Duration = Duration::from_secs(3);
/// Reading begins this many milliseconds before `--since`, which is far more than writers are out of order.
const MARGIN: i64 = 60_000;
/// The timeout for finding the edges. One statement goes through the whole period, which may be years.
const PATIENCE: Duration = Duration::from_secs(3600);

pub struct Reach {
    /// The time at which the check began, and the last `seq` that each chain in use had reached by then.
    pub began: i64,
    pub horizon: BTreeMap<Id, u64>,
    pub filter: Filter,
    /// The older rows that the filter's rows link to. There are none if the whole table is read.
    pub edges: Vec<Fetched>,
}

impl Reach {
    /// `beginning` is the time of the oldest row.
    pub fn fix(
        session: &mut Session,
        sources: &Sources,
        options: &Options,
        pruned: &Pruned,
        beginning: Option<i64>,
    ) -> Result<Self> {
        let began = crate::os::now();
        let horizon = settle(session, began, options, pruned)?;
        let since = options.period.since.min(began - LAG).saturating_sub(MARGIN);
        let mut reach = Self { began, horizon, filter: Filter::ALL, edges: Vec::new() };
        if beginning.is_some_and(|oldest| oldest < since) {
            reach.edges = open(sources, IfAbsent::Fail, PATIENCE)?.run(async |db| edges(db, since).await)?;
        }
        if !reach.edges.is_empty() {
            reach.filter.period = Period { since, ..Period::ALWAYS };
        }
        Ok(reach)
    }
}

/// The entries that checkpoints and the head in Redis name.
pub fn promised(options: &Options) -> impl Iterator<Item = Tip> {
    let head = if let Some(RedisHead::Trusted(tip)) = options.head { Some(tip) } else { None };
    options.checkpoints.iter().copied().chain(head)
}

/// Waits for the rows that are on their way, and gives the last `seq` of each chain that is in use.
fn settle(
    session: &mut Session,
    began: i64,
    options: &Options,
    pruned: &Pruned,
) -> Result<BTreeMap<Id, u64>> {
    let deadline = Instant::now() + SETTLING;
    let mut stretches = session.run(async |db| gaps::since(db, began - LAG).await)?;
    let recent = promised(options).filter(|tip| tip.time > began - LAG);
    stretches.extend(recent.map(|Tip { chain, seq, .. }| Stretch { chain, from: seq, to: seq }));
    let stretches = gaps::merge(stretches, u64::MAX);
    for &stretch in &stretches {
        let awaited = Stretch { from: stretch.from.max(pruned.cut(stretch.chain) + 1), ..stretch };
        while Instant::now() < deadline
            && !session.run(async |db| gaps::within(db, awaited).await)?.is_empty()
        {
            std::thread::sleep(Duration::from_millis(100));
        }
    }
    Ok(stretches.into_iter().map(|stretch| (stretch.chain, stretch.to)).collect())
}

/// Wherever a run of rows from `since` on begins, the row before it in its chain, which shows whether the run is
/// whole. Also the newest older row, so that a quiet period is not taken for an empty table.
///
/// Formbricks' old entries have no `seq` to find a neighbour by, so a period that has any gets no edges.
async fn edges(connection: &Connection, since: i64) -> Outcome<Vec<Fetched>> {
    let from = format!(
        "(WITH period AS MATERIALIZED (SELECT chain, seq, id, previous FROM {TABLE} WHERE time >= {since}),
           starts AS (
             SELECT chain, seq FROM (
               SELECT *, lag(id) OVER (PARTITION BY chain ORDER BY seq, id) AS id_below FROM period
             ) link WHERE previous IS DISTINCT FROM id_below)
          SELECT * FROM (
            SELECT edge.* FROM starts, LATERAL (
              SELECT * FROM {TABLE} WHERE chain = starts.chain AND seq = (
                SELECT max(seq) FROM {TABLE} WHERE chain = starts.chain AND seq < starts.seq) OFFSET 0
            ) edge WHERE time < {since}
            UNION (SELECT * FROM {TABLE} WHERE time < {since} ORDER BY time DESC LIMIT 1)
          ) older WHERE NOT EXISTS (SELECT FROM period WHERE chain IS NULL)
         ) edges ORDER BY time, seq, id"
    );
    select::found_by(connection, &from).await
}
