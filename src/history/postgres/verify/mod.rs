//! `verify --database`: each row against its line, the lines as a log, and with files each side against the other.

mod compare;
mod inspect;

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use self::compare::{Comparison, LAG};
use self::inspect::Inspector;
use super::connect::{PATIENCE, open};
use super::rows;
use crate::error::{Error, Result};
use crate::format::seal::{Id, Tip};
use crate::format::time;
use crate::history::filter::Filter;
use crate::history::postgres::gaps;
use crate::history::postgres::prune::Pruned;
use crate::history::postgres::schema::{self, IfAbsent};
use crate::history::postgres::session::Session;
use crate::os;
use crate::read::input::{self, Place};
use crate::read::judge::Genuine;
use crate::read::keyring::Keyring;
use crate::read::verify::report::{At, Kind, Report};
use crate::read::verify::request::Request;
use crate::read::verify::{Head, Options, Verifier};
use crate::settings::Sources;

/// How long the newest rows get to close ranks. Each writer stores its own, so they arrive out of order.
const SETTLING: Duration = Duration::from_secs(3);

const ADVICE: &str = "If the logs have what is absent, `formbricks-audit import` loads it.";

pub fn verify(
    request: &Request,
    paths: &[PathBuf],
    sources: &Sources,
    progress: &AtomicU64,
) -> Result<Report> {
    let files = input::list(paths)?;
    let (keys, options) = request.prepare(sources)?;
    let mut session = open(sources, IfAbsent::Fail, PATIENCE)?;
    let (pruned, whole_since, beginning) = session.run(async |db| {
        let whole_since = schema::read(db).await?.and_then(|schema| schema.whole_since);
        Ok((Pruned::read(db, &keys).await?, whole_since, gaps::beginning(db).await?))
    })?;
    let mut verifier = Verifier::new(&options);
    verifier.advise(ADVICE);
    expect_beginning(&mut verifier, &pruned, whole_since);
    let lost_beginning = whole_since.filter(|&since| {
        beginning.is_none_or(|oldest| oldest > since)
            && pruned.before <= Some(since)
            && options.period.contains(since)
    });
    if let Some(since) = lost_beginning {
        let message = format!("The database began with an entry of {}, which is gone.", time::format(since));
        verifier.note(Kind::Missing, At::default(), message);
    }

    let (began, horizon) = settle(&mut session, &options)?;
    let (reporter, found) = channel();
    let mut inspector = Inspector::new(Keyring::new(sources)?, began, horizon, reporter);
    let mut inputs = vec![rows::input(session, Filter::ALL, move |row| inspector.inspect(row))];
    inputs.extend(files);
    let mut comparison =
        (!paths.is_empty()).then(|| Comparison::new(began, options.period, whole_since, pruned));
    match &mut comparison {
        None => verifier.read(&inputs, &keys, progress, None),
        Some(comparison) => {
            let mut see = |place: Place, entry: &Genuine, json: &str| {
                comparison.see(place, entry, json);
                ControlFlow::Continue(())
            };
            verifier.read(&inputs, &keys, progress, Some(&mut see))
        }
    }?;
    for (at, why) in found.try_iter() {
        verifier.note(Kind::Modified, at, why);
    }

    let summary = comparison.map(|comparison| {
        comparison.judge(&mut verifier, &mut open(sources, IfAbsent::Fail, PATIENCE)?, &keys)
    });
    let summary = summary.transpose()?;
    let mut report = verifier.finish(&inputs);
    if !report.findings.is_empty() {
        report.error = None;
    } else if report.error.is_some() && paths.is_empty() {
        return Err(Error::config("the database has no entries"));
    }
    if let Some(summary) = summary {
        summary.amend(&mut report);
    }
    Ok(report)
}

/// A table has no rotation: the beginning of a chain is there, or was pruned, or is older than the copy.
fn expect_beginning(verifier: &mut Verifier<'_>, pruned: &Pruned, whole_since: Option<i64>) {
    for (&chain, &seq) in &pruned.cuts {
        verifier.accept_pruned(chain, seq);
    }
    for &chain in &pruned.records {
        verifier.accept_standalone(chain);
    }
    if pruned.before.is_some() {
        verifier.accept_pruned_old_chain();
    }
    if let Some(since) = pruned.cuts.keys().filter_map(Id::time).chain(whole_since).min() {
        verifier.require_whole_since(since);
    }
}

/// Fixes how far each chain that is in use will be judged, and waits for the rows that are on their way there.
/// Gives the time, and each such chain's last `seq`.
fn settle(session: &mut Session, options: &Options) -> Result<(i64, BTreeMap<Id, u64>)> {
    let (began, deadline) = (os::now(), Instant::now() + SETTLING);
    let mut stretches = session.run(async |db| gaps::since(db, began - LAG).await)?;
    let head = options.head.and_then(|head| if let Head::Trusted(tip) = head { Some(tip) } else { None });
    let promised = options.checkpoints.iter().chain(&head).filter(|tip| tip.time > began - LAG);
    stretches.extend(promised.map(|&Tip { chain, seq, .. }| gaps::Stretch { chain, from: seq, to: seq }));
    let stretches = gaps::merge(stretches, u64::MAX);
    for &stretch in &stretches {
        while Instant::now() < deadline
            && !session.run(async |db| gaps::within(db, stretch).await)?.is_empty()
        {
            std::thread::sleep(Duration::from_millis(100));
        }
    }
    Ok((began, stretches.into_iter().map(|stretch| (stretch.chain, stretch.to)).collect()))
}
