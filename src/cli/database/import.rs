//! `import`: one thread reads and checks the logs while another inserts.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use super::connect::{PATIENCE, open};
use crate::cli::env_file::without_cut_keys;
use crate::cli::exit::Exit;
use crate::cli::terminal::{complain, print, with_progress};
use crate::cli::verify::inputs;
use crate::error::{Error, Result};
use crate::history::postgres::insert::{BATCH_BYTES, insert};
use crate::history::postgres::row::{Columns, Row};
use crate::history::postgres::schema::{self, IfAbsent, TABLE};
use crate::history::postgres::session::Session;
use crate::history::postgres::stored;
use crate::read::input::{Input, Seen};
use crate::read::verify::Verifier;
use crate::read::verify::report::{Kind, Report, entries};
use crate::read::verify::request::Request;
use crate::settings::Sources;

/// After adding this many rows, the planner's statistics are brought up to date.
const MANY: u64 = 10_000;

#[derive(Default)]
struct Tally {
    added: u64,
    oldest: Option<i64>,
    refused: u64,
    refusal: Option<Error>,
}

pub fn run(files: Vec<PathBuf>, sources: &Sources) -> Result<Exit> {
    let inputs = inputs(files)?;
    // A stored row stays, so it must be known beforehand which spelling of the key is the key.
    let sources = &if inputs.iter().all(|input| input.size.is_some()) {
        if let Some(why) = key_clash(&inputs, sources)? {
            complain(&format!("nothing was imported. {why}"));
            return Ok(Exit::Findings);
        }
        sources.clone()
    } else {
        without_cut_keys(sources)?
    };
    let mut session = open(sources, IfAbsent::Create, PATIENCE)?;
    let (read, tally) = std::thread::scope(|scope| {
        let (batches, received) = sync_channel(1);
        let storing = scope.spawn(|| store(&mut session, received));
        (read(&inputs, sources, batches), storing.join())
    });
    let tally = tally.map_err(|_| Error::internal())?.map_err(|error| {
        Error::new(error.code, format!("{error}; the import stopped, and can safely be repeated"))
    })?;
    let (report, unreadable) = read?;
    if let Some(why) = report.error {
        let done =
            if tally.added > 0 { format!("imported {}, but: ", entries(tally.added)) } else { String::new() };
        return Err(Error::config(done + &why));
    }
    let present = report.entries.saturating_sub(tally.added + tally.refused + unreadable);
    print(&format!("Imported {}; {present} already in the database.\n", entries(tally.added)))?;

    let is_left_out = |kind| {
        matches!(
            kind,
            Kind::Modified | Kind::KeySpelling | Kind::UnknownKey | Kind::Unsealed | Kind::Malformed
        )
    };
    let omitted = report.omitted.iter().filter(|(kind, _)| is_left_out(**kind)).map(|(_, count)| count);
    let flawed =
        report.findings.iter().filter(|note| is_left_out(note.kind)).count() as u64 + omitted.sum::<u64>();
    if flawed > 0 {
        complain(&format!(
            "left out as not authentic: {}; `formbricks-audit verify` says why",
            entries(flawed)
        ));
    }
    if unreadable > 0 {
        complain(&format!("left out as not valid Unicode text: {}", entries(unreadable)));
    }
    if let Some(why) = &tally.refusal {
        complain(&format!("left out {}, as {why}", entries(tally.refused)));
    }
    Ok(if flawed + unreadable + tally.refused > 0 { Exit::Findings } else { Exit::Fine })
}

/// Reads the files one more time, if an env file leaves the key in doubt.
fn key_clash(inputs: &[Input], sources: &Sources) -> Result<Option<String>> {
    let (keys, options) = Request::default().prepare(sources)?;
    if keys.readings.is_empty() {
        return Ok(None);
    }
    let mut verifier = Verifier::new(&options);
    with_progress(inputs, true, |progress| verifier.read(inputs, &keys, progress, None))?;
    let findings = verifier.finish(inputs).findings;
    inputs.iter().for_each(|input| *input.seen.lock() = Seen::default());
    Ok(findings.into_iter().find(|note| note.kind == Kind::KeySpelling).map(|note| note.message))
}

/// Also gives how many authentic entries could not be made rows.
fn read(inputs: &[Input], sources: &Sources, batches: SyncSender<Vec<Row>>) -> Result<(Report, u64)> {
    let (keys, options) = Request::default().prepare(sources)?;
    let mut verifier = Verifier::new(&options);
    let (mut batch, mut bytes, mut unreadable) = (Vec::new(), 0, 0);
    with_progress(inputs, true, |progress| {
        let mut take = |_, _: &_, json: &str| {
            match stored::restore(json) {
                Some(row) => batch.push(row),
                None => unreadable += 1,
            }
            bytes += json.len();
            if bytes < BATCH_BYTES {
                return ControlFlow::Continue(());
            }
            bytes = 0;
            batches.send(std::mem::take(&mut batch)).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        verifier.read(inputs, &keys, progress, Some(&mut take))
    })?;
    // If the other thread has stopped, its error says why.
    drop((batches.send(batch), batches));
    Ok((verifier.finish(inputs), unreadable))
}

fn store(session: &mut Session, batches: Receiver<Vec<Row>>) -> Result<Tally> {
    let mut tally = Tally::default();
    for rows in batches {
        let inserted = session.run(async |db| insert(db, &rows).await)?;
        tally.added += inserted.added;
        tally.refused += inserted.refused.len() as u64;
        match inserted.refused.into_iter().next() {
            Some((_, fault)) => tally.refusal = Some(fault.into()),
            None => tally.oldest = rows.iter().map(|row| row.columns.rank.time).chain(tally.oldest).min(),
        }
    }
    session.run(async |db| {
        if let Some(oldest) = tally.oldest.filter(|_| tally.added > 0) {
            schema::mark_whole_since(db, oldest).await?;
            if tally.added >= MANY && schema::read(db).await?.is_some_and(|schema| schema.is_ours) {
                // Leaving out `line` spares it most of the work.
                let columns = Columns::number_names().collect::<Vec<_>>().join(", ");
                db.ask(&format!("ANALYZE {TABLE} ({columns}, chain)")).await?;
            }
        }
        Ok(())
    })?;
    Ok(tally)
}
