//! `verify --database`: each row against its line, the lines as a log, and with files each side against the other.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use super::compare::{Comparison, LAG};
use super::connect::{PATIENCE, open};
use super::rows;
use crate::cli::args::Verify;
use crate::cli::env_file::Settings;
use crate::cli::exit::Exit;
use crate::cli::terminal::with_progress;
use crate::cli::verify::{conclude, request};
use crate::error::{Error, Result};
use crate::format::check::check;
use crate::format::parse::parse;
use crate::format::seal::{Id, Tip};
use crate::format::time;
use crate::history::filter::Filter;
use crate::history::postgres::prune::Pruned;
use crate::history::postgres::row::Columns;
use crate::history::postgres::schema::{self, IfAbsent};
use crate::history::postgres::select::Fetched;
use crate::history::postgres::session::Session;
use crate::history::postgres::{gaps, stored};
use crate::os;
use crate::read::input::{self, Place};
use crate::read::judge::Genuine;
use crate::read::keyring::Keyring;
use crate::read::verify::report::{At, Kind, MAX_OF_A_KIND, Report};
use crate::read::verify::{Head, Options, Verifier};

/// How long the newest rows get to close ranks. Each writer stores its own, so they arrive out of order.
const SETTLING: Duration = Duration::from_secs(3);

const ADVICE: &str = "If the logs have what is absent, `formbricks-audit import` loads it.";

/// Decides what of each row the verifier is shown.
struct Inspector {
    keys: Keyring,
    /// The time at which the check began, and the last `seq` that each chain in use had reached by then.
    began: i64,
    horizon: BTreeMap<Id, u64>,
    rows: u32,
    flawed: u64,
    reporter: Sender<(At, String)>,
}

#[expect(clippy::needless_pass_by_value, reason = "every command takes its options")]
pub fn verify(options: Verify, settings: Result<Settings>) -> Result<Exit> {
    conclude(run(&options, settings), options.json)
}

fn run(flags: &Verify, settings: Result<Settings>) -> Result<Report> {
    let (request, sources) = request(flags, settings)?;
    let files = input::list(&flags.files)?;
    let (keys, options) = request.prepare(&sources)?;
    let mut session = open(&sources, IfAbsent::Fail, PATIENCE)?;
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
    let mut inspector =
        Inspector { keys: Keyring::new(&sources)?, began, horizon, rows: 0, flawed: 0, reporter };
    let mut inputs = vec![rows::input(session, Filter::ALL, move |row| inspector.inspect(row))];
    inputs.extend(files);
    let mut comparison =
        (!flags.files.is_empty()).then(|| Comparison::new(began, options.period, whole_since, pruned));
    with_progress(&inputs, true, |progress| match &mut comparison {
        None => verifier.read(&inputs, &keys, progress, None),
        Some(comparison) => {
            let mut see = |place: Place, entry: &Genuine, json: &str| {
                comparison.see(place, entry, json);
                ControlFlow::Continue(())
            };
            verifier.read(&inputs, &keys, progress, Some(&mut see))
        }
    })?;
    for (at, why) in found.try_iter() {
        verifier.note(Kind::Modified, at, why);
    }

    let summary = comparison.map(|comparison| {
        comparison.judge(&mut verifier, &mut open(&sources, IfAbsent::Fail, PATIENCE)?, &keys)
    });
    let summary = summary.transpose()?;
    let mut report = verifier.finish(&inputs);
    if !report.findings.is_empty() {
        report.error = None;
    } else if report.error.is_some() && flags.files.is_empty() {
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

impl Inspector {
    /// Whether the verifier should see the row's line.
    fn inspect(&mut self, row: &Fetched) -> bool {
        self.rows = self.rows.saturating_add(1);
        let Some(entry) = stored::check(row.line(), &self.keys).filter(stored::is_in_order) else {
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

    /// The verifier words it best if the line has an entry's shape and a bad hash. But as in any log, it would
    /// pass over other text, and accept a respelled entry.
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
