//! Reads inputs on every core, and hands what it finds to the calling thread in the order of the input.
//!
//! One thread splits the inputs into batches and deals them to the workers in turn. The caller collects from
//! the workers in the same turn, which keeps the order; the channels are short, which bounds the memory.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

use super::extract::extractor::{Extractor, Wanted, respell};
use super::input::partial::Partials;
use super::input::split::{MAX_RECORD, split};
use super::input::{Input, Place, decode, formats};
use super::item::Item;
use super::join::joiner::Joiner;
use crate::error::{Error, Result};
use crate::verify::fields::Fields;
use crate::verify::found::Found;
use crate::verify::keyring::Keyring;
use crate::verify::spellings::KeyUse;

const BATCH_BYTES: usize = 256 << 10;
const BATCH_RECORDS: usize = 4096;
/// The most threads that extract entries. More would only wait for the one that splits the input.
const MAX_WORKERS: usize = 6;
/// The most files in one run, because the index of entries keeps a file's number in three bytes.
const MAX_FILES: u32 = 1 << 24;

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
        self.read(false, &mut sink)
    }

    /// Reads once more the inputs that allow it, which pipes do not.
    pub fn run_again(&self, mut sink: impl FnMut(Place, Found) -> ControlFlow<()>) -> Result<()> {
        self.read(true, &mut sink)
    }

    fn read(&self, again: bool, sink: &mut dyn FnMut(Place, Found) -> ControlFlow<()>) -> Result<()> {
        let workers = thread::available_parallelism().map_or(1, |cores| cores.get().min(MAX_WORKERS));
        thread::scope(|scope| {
            let (mut to_workers, mut from_workers) = (Vec::new(), Vec::new());
            for _ in 0..workers {
                let ((to_worker, batches), (results, from_worker)) = (sync_channel(2), sync_channel(2));
                scope.spawn(move || self.work(&batches, &results));
                to_workers.push(to_worker);
                from_workers.push(from_worker);
            }
            let dealer = scope.spawn(move || self.deal(again, &to_workers));

            let mut joiner = Joiner::new(Extractor::new(self.keys, self.wanted));
            let stopped = std::cell::Cell::new(false);
            let mut sink = |place, found| stopped.set(stopped.get() || sink(place, found).is_break());
            let mut fields = Fields::default();
            let mut key_use = KeyUse::default();
            let mut onwards = |mut item: Item| {
                respell(&mut item.found);
                if let Found::Entry { entry, .. } = &item.found {
                    key_use.add(entry.key, item.place);
                }
                fields.push(item.place, item.found, &mut sink);
            };
            let results = from_workers.iter().cycle().map_while(|worker| worker.recv().ok());
            for item in results.take_while(|_| !stopped.get()).flatten() {
                joiner.push(item, &mut onwards);
            }
            joiner.finish(&mut onwards);
            fields.finish(&mut sink);
            if let Some((place, why)) = key_use.clash(self.keys) {
                sink(place, Found::KeyClash(why));
            }
            drop(from_workers);
            dealer.join().map_err(|_| Error::internal())?
        })
    }

    fn deal(&self, again: bool, workers: &[SyncSender<Batch>]) -> Result<()> {
        let mut dealer = Dealer { workers: workers.iter().cycle(), batch: Batch::new(), wanted: true };
        let mut next_member = u32::try_from(self.inputs.len()).unwrap_or(MAX_FILES);
        let mut outcome = Ok(());
        for (number, input) in (0..).zip(self.inputs).filter(|(_, input)| !again || input.size.is_some()) {
            let before = self.progress.load(Ordering::Relaxed);
            input.texts(self.progress, &mut |path, text| {
                let mut file = number;
                if !path.is_empty() && !again {
                    (file, next_member) = (next_member, next_member + 1);
                    input.seen.lock().members.push((file, path.to_owned()));
                }
                let unpacked = dealer.text(input, file, text).unwrap_or_else(|(error, line)| {
                    let must_be_read = path.is_empty() && !input.in_folder;
                    match trouble(&error, line, must_be_read, &(input.name() + path)) {
                        Ok(found) => dealer.batch.ending.push(Item::new(Place { file, line }, found)),
                        Err(error) => outcome = Err(error),
                    }
                    0
                });
                let bytes =
                    if path.is_empty() { self.progress.load(Ordering::Relaxed) - before } else { unpacked };
                dealer.batch.ending.push(Item::new(Place { file, line: 0 }, Found::End(bytes)));
                if next_member > MAX_FILES {
                    outcome = Err(Error::config("there are too many files to read at once"));
                }
                if dealer.send() && outcome.is_ok() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            });
            if !dealer.wanted || outcome.is_err() {
                break;
            }
        }
        outcome
    }

    fn work(&self, batches: &Receiver<Batch>, results: &SyncSender<Vec<Item>>) {
        let mut extractor = Extractor::new(self.keys, self.wanted);
        for batch in batches {
            extractor.reserve(batch.records.len() + 2);
            let mut start = 0;
            for (length, place, restored) in batch.records {
                extractor.record(&batch.bytes[start..start + length], place, restored);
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

struct Dealer<'a> {
    workers: std::iter::Cycle<std::slice::Iter<'a, SyncSender<Batch>>>,
    batch: Batch,
    /// False once the workers have stopped.
    wanted: bool,
}

impl Dealer<'_> {
    /// Deals the records of one text, and gives their size. An error comes with its line.
    fn text(
        &mut self,
        input: &Input,
        file: u32,
        text: io::Result<&mut dyn Read>,
    ) -> std::result::Result<u64, (io::Error, u32)> {
        let (mut bytes, mut packed_at, mut is_export) = (0, None, false);
        let mut partials = Partials::default();
        let mut deal = |record: &[u8], line, restored| {
            let batch = &mut self.batch;
            batch.bytes.extend_from_slice(record);
            batch.records.push((record.len(), Place { file, line }, restored));
            (batch.bytes.len() < BATCH_BYTES && batch.records.len() < BATCH_RECORDS) || self.send()
        };
        let outcome = split(text.map_err(|error| (error, 1))?, MAX_RECORD, |record, line| {
            if formats::begins_within(record) {
                packed_at = Some(line);
                return false;
            }
            is_export = formats::is_statement(record) || (is_export && record.trim_ascii().is_empty());
            bytes += record.len() as u64;
            partials.push(record, line, &mut deal)
        });
        partials.finish(&mut deal);
        outcome?;
        input.seen.lock().has_export |= is_export;
        let why = "it goes on in another encoding or compressed, as when files are concatenated; give them one by one";
        packed_at.map_or(Ok(bytes), |line| Err((decode::refusal(why), line)))
    }

    fn send(&mut self) -> bool {
        let batch = std::mem::replace(&mut self.batch, Batch::new());
        self.wanted &= self.workers.next().is_some_and(|worker| worker.send(batch).is_ok());
        self.wanted
    }
}

struct Batch {
    bytes: Vec<u8>,
    /// The length of each, where it starts, and whether it was in pieces.
    records: Vec<(usize, Place, bool)>,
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

/// A file that cannot be read ends the run. In a folder or an archive the others are still read, so that all
/// such files are named at once and `search` can show what there is.
fn trouble(error: &io::Error, line: u32, must_be_read: bool, name: &str) -> Result<Found> {
    if decode::is_damage(error) {
        Ok(Found::Damage(error.to_string()))
    } else if error.kind() == io::ErrorKind::Unsupported && !must_be_read {
        Ok(Found::Skipped(error.to_string()))
    } else if line > 1 {
        Err(Error::config(format!("cannot read {name}: at line {line}, {error}")))
    } else {
        Err(Error::config(format!("cannot read {name}: {error}")))
    }
}
