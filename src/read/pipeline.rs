//! Reads inputs on every core, and hands what it finds to the calling thread in the order of the input.
//!
//! One thread splits the inputs into batches and deals them to the workers in turn. The caller collects from
//! the workers in the same turn, which keeps the order; the channels are short, which bounds the memory.

use std::io;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::carriers::Carriers;
use super::extract::extractor::{Extractor, Wanted};
use super::found::{Found, Item};
use super::input::split::{MAX_RECORD, split};
use super::input::{Input, Place, decode, unreadable};
use super::join::joiner::Joiner;
use super::keyring::Keyring;
use crate::error::{Error, Result};

const BATCH_BYTES: usize = 256 << 10;
const BATCH_RECORDS: usize = 4096;
/// More would only wait for the thread that splits.
const MAX_WORKERS: usize = 6;

pub struct Reading<'a> {
    pub inputs: &'a [Input],
    pub keys: &'a Keyring,
    pub wanted: Option<Wanted<'a>>,
    /// Counts the bytes read.
    pub progress: &'a AtomicU64,
}

impl Reading<'_> {
    /// Reads until the inputs end or `sink` breaks.
    pub fn run(&self, mut sink: impl FnMut(Place, Found) -> ControlFlow<()>) -> Result<()> {
        let workers = thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_WORKERS));
        thread::scope(|scope| {
            let (mut to_workers, mut from_workers) = (Vec::new(), Vec::new());
            for _ in 0..workers {
                let ((to_worker, batches), (results, from_worker)) = (sync_channel(2), sync_channel(2));
                scope.spawn(move || self.work(&batches, &results));
                to_workers.push(to_worker);
                from_workers.push(from_worker);
            }
            let dealer = scope.spawn(move || self.deal(&to_workers));

            let mut joiner = Joiner::new(Extractor::new(self.keys, self.wanted));
            let stopped = std::cell::Cell::new(false);
            let mut sink = |place, found| stopped.set(stopped.get() || sink(place, found).is_break());
            let mut carriers = Carriers::default();
            let mut onwards = |item| carriers.push(item, &mut sink);
            let results = from_workers.iter().cycle().map_while(|worker| worker.recv().ok());
            for item in results.take_while(|_| !stopped.get()).flatten() {
                joiner.push(item, &mut onwards);
            }
            joiner.finish(&mut onwards);
            carriers.finish(&mut sink);
            drop(from_workers);
            dealer.join().map_err(|_| Error::internal())?
        })
    }

    fn deal(&self, workers: &[SyncSender<Batch>]) -> Result<()> {
        let mut workers = workers.iter().cycle();
        let mut send = |batch: &mut Batch| {
            workers.next().is_some_and(|worker| worker.send(std::mem::replace(batch, Batch::new())).is_ok())
        };
        let mut batch = Batch::new();
        let mut wanted = true;
        for (file, input) in (0..).zip(self.inputs) {
            let emit = |record: &[u8], line| {
                batch.bytes.extend_from_slice(record);
                batch.records.push((record.len(), Place { file, line }));
                wanted = (batch.bytes.len() < BATCH_BYTES && batch.records.len() < BATCH_RECORDS)
                    || send(&mut batch);
                wanted
            };
            let before = self.progress.load(Ordering::Relaxed);
            let source = input.open(self.progress).map_err(|error| (error, 1));
            if let Err((error, line)) = source.and_then(|source| split(source, MAX_RECORD, emit)) {
                batch.ending.push(Item::new(Place { file, line }, trouble(input, &error, line)?));
            }
            let bytes = self.progress.load(Ordering::Relaxed) - before;
            batch.ending.push(Item::new(Place { file, line: 0 }, Found::End(bytes)));
            if !wanted || !send(&mut batch) {
                break;
            }
        }
        Ok(())
    }

    fn work(&self, batches: &Receiver<Batch>, results: &SyncSender<Vec<Item>>) {
        let mut extractor = Extractor::new(self.keys, self.wanted);
        for batch in batches {
            extractor.reserve(batch.records.len() + 2);
            let mut start = 0;
            for (length, place) in batch.records {
                extractor.record(&batch.bytes[start..start + length], place);
                start += length;
            }
            let mut found = extractor.take();
            found.extend(batch.ending);
            if results.send(found).is_err() {
                return;
            }
        }
    }
}

struct Batch {
    bytes: Vec<u8>,
    /// The length of each, and where it starts.
    records: Vec<(usize, Place)>,
    /// How the last record's file ended, if it did.
    ending: Vec<Item>,
}

impl Batch {
    fn new() -> Self {
        Self {
            bytes: Vec::with_capacity(BATCH_BYTES + BATCH_BYTES / 8),
            records: Vec::new(),
            ending: Vec::new(),
        }
    }
}

/// A file that cannot be read ends the run, since no verdict would hold without it.
fn trouble(input: &Input, error: &io::Error, line: u32) -> Result<Found> {
    if decode::is_damage(error) {
        Ok(Found::Damage(error.to_string()))
    } else if error.kind() == io::ErrorKind::Unsupported && input.in_folder {
        Ok(Found::Skipped(error.to_string()))
    } else if line > 1 {
        Err(unreadable(&input.path, &io::Error::other(format!("at line {line}, {error}"))))
    } else {
        Err(unreadable(&input.path, error))
    }
}
