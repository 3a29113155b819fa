//! Verifies the table: each row against its line, the lines as a log, and with files each side against the other.

mod compare;
mod inspect;
mod reach;

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::mpsc::channel;

use self::compare::Comparison;
use self::inspect::Inspector;
use self::reach::Reach;
use super::connect::{PATIENCE, open};
use super::prune::Pruned;
use super::schema::{self, IfAbsent};
use super::{gaps, rows};
use crate::error::{Code, Error, Result};
use crate::format::seal::{Id, Tip};
use crate::format::time;
use crate::report::summary::Report;
use crate::request::Request;
use crate::salvage::feed::feed;
use crate::salvage::input::{self, Input, Place};
use crate::settings::Sources;
use crate::verify::judge::Genuine;
use crate::verify::keyring::Keyring;
use crate::verify::notes::{At, Kind};
use crate::verify::{Options, Verifier};

const ADVICE: &str = "If the logs have what is absent, `formbricks-audit import` loads it.";
const ATTEMPTS: usize = 3;

/// A prune may drop rows while they are read. Its record nearly always explains that, so no lock is taken. If the
/// check fails all the same, there is no telling why, and it is made again.
pub fn verify(
    request: &Request,
    files: &[PathBuf],
    sources: &Sources,
    progress: &AtomicU64,
) -> Result<Report> {
    for _ in 0..ATTEMPTS {
        let logs = input::list(files)?;
        let has_pipe = logs.iter().any(|log| log.size.is_none());
        let (report, met_prune) = attempt(request, (!files.is_empty()).then_some(logs), sources, progress)?;
        if report.ok || !met_prune {
            return Ok(report);
        } else if has_pipe {
            break;
        }
    }
    Err(Error::new(Code::DatabaseUnavailable, "rows were pruned during the check; run it again"))
}

/// Also gives whether a prune ended meanwhile.
fn attempt(
    request: &Request,
    logs: Option<Vec<Input>>,
    sources: &Sources,
    progress: &AtomicU64,
) -> Result<(Report, bool)> {
    let (keys, options) = request.prepare(sources)?;
    let mut session = open(sources, IfAbsent::Fail, PATIENCE)?;
    let (earlier, whole_since, beginning) = session.run(async |db| {
        let whole_since = schema::read(db).await?.and_then(|schema| schema.whole_since);
        Ok((Pruned::read(db, &keys).await?, whole_since, gaps::beginning(db).await?))
    })?;
    let Reach { began, horizon, filter, edges } =
        Reach::fix(&mut session, sources, &options, &earlier, beginning)?;
    let mut verifier = Verifier::new(&options, &keys);
    verifier.advise(ADVICE);
    let read_from = (!edges.is_empty()).then_some(filter.period.since);
    if let Some((from, beginning)) = read_from.zip(beginning) {
        verifier.ignore_before(from);
        verifier.require_whole_since(beginning);
    }

    let (reporter, flaws) = channel();
    let mut inspector = Inspector::new(Keyring::new(sources)?, began, horizon, reporter);
    let mut comparison = logs.is_some().then(|| Comparison::new(began, options.period));
    let mut inputs = vec![rows::input(session, &edges, filter, move |row| inspector.inspect(row))];
    inputs.extend(logs.into_iter().flatten());
    let mut unseen: HashMap<_, _> = named(&earlier, &options).map(|tip| (tip.hash, tip)).collect();
    let mut see = |place: Place, entry: &Genuine, json: &str| {
        if place.file == 0 {
            unseen.remove(&entry.hash);
        }
        if let Some(comparison) = &mut comparison {
            comparison.see(place, entry, json);
        }
        ControlFlow::Continue(())
    };
    feed(&mut verifier, &inputs, &keys, progress, Some(&mut see))?;
    for (at, why) in flaws.try_iter() {
        verifier.note(Kind::Modified, at, why);
    }

    let mut session = open(sources, IfAbsent::Fail, PATIENCE)?;
    if let Some(comparison) = &mut comparison {
        comparison.pair(&mut session, &keys)?;
    }
    // Last of all, so that it accounts for every row that a prune has taken from under us.
    let pruned = session.run(async |db| Pruned::read(db, &keys).await)?;
    for &chain in earlier.records.union(&pruned.records) {
        verifier.accept_standalone(chain);
    }
    expect_beginning(&mut verifier, &pruned, whole_since, beginning, &options);
    for tip in
        unseen.values().filter(|tip| Some(tip.time) >= pruned.before && options.period.contains(tip.time))
    {
        let message =
            format!("The entry of {} is too new to have been pruned, and is absent.", time::format(tip.time));
        verifier.note(
            Kind::Missing,
            At::entry(Some(tip.chain), tip.seq, None),
            format!("{message} {ADVICE}"),
        );
    }
    let has_logs = comparison.is_some();
    let summary =
        comparison.map(|comparison| comparison.judge(&mut verifier, &pruned, whole_since)).transpose()?;

    let mut report = Report::new(&verifier.finish(), &inputs);
    if let Some(summary) = summary {
        summary.amend(&mut report);
    }
    if let Some(from) = read_from {
        report
            .unvouched
            .push(format!("The database's rows from before {}, which were not read.", time::format(from)));
    }
    if pruned.has_unchecked_cuts && !has_logs {
        let sentence =
            "The age of some pruned entries, which that prune could not check. The logs would show it.";
        report.unvouched.push(sentence.to_owned());
    }
    if report.entries == 0 && report.warnings.iter().all(|note| note.kind != Kind::Skipped) {
        if !report.findings.is_empty() {
            report.error = None;
        } else if report.error.is_some() && !has_logs {
            return Err(Error::config("the database has no entries"));
        }
    }
    Ok((report, earlier.records != pruned.records))
}

/// The entries below a cut that are known by their hash and their time. The cut excuses only the old ones.
fn named(pruned: &Pruned, options: &Options) -> impl Iterator<Item = Tip> {
    let promised = reach::promised(options).filter(|tip| tip.seq <= pruned.cut(tip.chain));
    pruned.spared().chain(promised)
}

/// A table has no rotation: the beginning of a chain is there, or was pruned, or is older than the copy.
fn expect_beginning(
    verifier: &mut Verifier<'_>,
    pruned: &Pruned,
    whole_since: Option<i64>,
    beginning: Option<i64>,
    options: &Options,
) {
    for (&chain, cut) in &pruned.cuts {
        verifier.accept_pruned(chain, cut.seq);
    }
    if let Some(before) = pruned.before {
        verifier.accept_pruned_before(before);
    }
    if let Some(since) = pruned.cuts.keys().filter_map(Id::time).chain(whole_since).min() {
        verifier.require_whole_since(since);
    }
    if let Some(since) = whole_since
        && beginning.is_none_or(|oldest| oldest > since)
        && pruned.before <= Some(since)
        && options.period.contains(since)
    {
        let message = format!("The database began with an entry of {}, which is gone.", time::format(since));
        verifier.note(Kind::Missing, At::default(), message);
    }
}
