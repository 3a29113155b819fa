//! Loads logs into the table. One thread reads and checks them while another inserts.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use super::connect::{PATIENCE, open};
use super::insert::{BATCH_BYTES, insert};
use super::row::{Columns, Row};
use super::schema::{self, IfAbsent, TABLE};
use super::session::Session;
use super::stored;
use crate::error::{Error, Result};
use crate::report::summary::Report;
use crate::request::Request;
use crate::salvage::feed::feed;
use crate::salvage::input::{Input, Seen};
use crate::settings::Sources;
use crate::verify::Verifier;
use crate::verify::notes::Kind;

/// After adding this many rows, the planner's statistics are brought up to date.
const MANY: u64 = 10_000;

#[derive(Default)]
pub struct Tally {
    pub added: u64,
    /// Authentic entries that could not be made rows.
    pub unreadable: u64,
    oldest: Option<i64>,
    pub refused: u64,
    pub refusal: Option<Error>,
}

/// Also gives the report on the logs.
pub fn import(inputs: &[Input], sources: &Sources, progress: &AtomicU64) -> Result<(Tally, Report)> {
    let mut session = open(sources, IfAbsent::Create, PATIENCE)?;
    let (read, tally) = std::thread::scope(|scope| {
        let (batches, received) = sync_channel(1);
        let storing = scope.spawn(|| store(&mut session, received));
        (read(inputs, sources, progress, batches), storing.join())
    });
    let tally = tally.map_err(|_| Error::internal())?.map_err(|error| {
        Error::new(error.code, format!("{error}; the import stopped, and can safely be repeated"))
    })?;
    let (report, unreadable) = read?;
    Ok((Tally { unreadable, ..tally }, report))
}

/// Reads the files one more time, if an env file leaves the key in doubt.
pub fn key_clash(inputs: &[Input], sources: &Sources, progress: &AtomicU64) -> Result<Option<String>> {
    let (keys, options) = Request::default().prepare(sources)?;
    if keys.readings.is_empty() {
        return Ok(None);
    }
    let mut verifier = Verifier::new(&options, &keys);
    feed(&mut verifier, inputs, &keys, progress, None)?;
    let findings = Report::new(&verifier.finish(), inputs).findings;
    for input in inputs {
        *input.seen.lock() = Seen::default();
    }
    Ok(findings.into_iter().find(|note| note.kind == Kind::KeySpelling).map(|note| note.message))
}

/// Also gives how many authentic entries could not be made rows.
fn read(
    inputs: &[Input],
    sources: &Sources,
    progress: &AtomicU64,
    batches: SyncSender<Vec<Row>>,
) -> Result<(Report, u64)> {
    let (keys, options) = Request::default().prepare(sources)?;
    let mut verifier = Verifier::new(&options, &keys);
    let (mut batch, mut bytes, mut unreadable) = (Vec::new(), 0, 0);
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
    feed(&mut verifier, inputs, &keys, progress, Some(&mut take))?;
    // If the other thread has stopped, its error says why.
    drop((batches.send(batch), batches));
    Ok((Report::new(&verifier.finish(), inputs), unreadable))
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
                // Leaving out `line` spares `ANALYZE` most of its work.
                let columns = Columns::number_names().collect::<Vec<_>>().join(", ");
                db.ask(&format!("ANALYZE {TABLE} ({columns}, chain)")).await?;
            }
        }
        Ok(())
    })?;
    Ok(tally)
}
