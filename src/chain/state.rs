//! What one writer knows of the shared chain, and what it still owes. No I/O.
//! `crate::redis` defines the terms: head, landed, epoch and the like.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::context::Chain;
use super::sink::Sink;
use crate::batch::{Batch, Progress};
use crate::format::head;
use crate::format::keys::Keys;
use crate::format::seal::Tip;
use crate::redis::{Hello, Seen};

/// After this long without writing a line, a writer lets the others write its lines for it.
const STUCK: Duration = Duration::from_secs(10);

pub struct WriterState<S> {
    chain: Arc<Chain<S>>,
    chain_name: String,
    /// The current key first.
    pub keyring: Vec<Keys>,
    /// The head as Redis holds it, and its tip if it is authentic.
    pub head: Vec<u8>,
    pub tip: Option<Tip>,
    /// The number of the last batch sent.
    pub number: u64,
    /// A batch that was sent, and of which Redis has not said whether it landed. An error does not say.
    pub unanswered: Option<Commit>,
    /// Our last batch in the chain, watched in case Redis forgets it.
    last: Option<(u64, Tip, Progress)>,
    /// Tips that the chain no longer passes through.
    to_anchor: Vec<(Tip, Progress)>,
    /// Batches that Redis keeps until we say that they are written.
    held: Vec<Held>,
    moved: Instant,
    /// Changes whenever Redis may have lost data.
    epoch: Vec<u8>,
}

pub struct Commit {
    pub number: u64,
    /// Its field in Redis.
    pub name: String,
    pub batch: Batch,
    pub head: String,
    pub anchors: Vec<Tip>,
    /// Whether it was answered with an error that says that it was not run.
    pub refused: bool,
}

/// An unanswered batch that turns out to need writing.
pub enum Settled {
    Landed(Batch),
    /// Redis has lost data, so it may have landed and been built upon. It will be anchored.
    Unknown(Batch),
}

struct Held {
    name: String,
    /// `None` for another writer's batch.
    number: Option<u64>,
    size: usize,
    progress: Progress,
}

impl<S: Sink> WriterState<S> {
    pub fn new(chain: Arc<Chain<S>>, chain_name: &str, keyring: Vec<Keys>) -> Self {
        Self {
            chain,
            chain_name: chain_name.to_owned(),
            keyring,
            head: Vec::new(),
            tip: None,
            number: 0,
            unanswered: None,
            last: None,
            to_anchor: Vec::new(),
            held: Vec::new(),
            moved: Instant::now(),
            epoch: Vec::new(),
        }
    }

    /// Settles the unanswered batch after a reconnect.
    pub fn greet(&mut self, hello: Hello) -> Option<Settled> {
        self.number = self.number.max(hello.spent);
        let same_data = hello.seen.epoch == self.epoch && self.remembers_last(&hello.seen);
        let settled = match self.unanswered.take() {
            None => None,
            Some(commit) if commit.number == hello.seen.landed => Some(Settled::Landed(self.landed(commit))),
            Some(commit) if same_data || commit.refused => {
                // A script that failed halfway may have stored the lines all the same.
                self.hold(commit.name, Some(commit.number), &Batch::default());
                None
            }
            // A repeat is better than a gap.
            Some(Commit { number, name, batch, .. }) => {
                self.to_anchor.extend(batch.tip().map(|tip| (tip, batch.progress())));
                self.hold(name, Some(number), &batch);
                Some(Settled::Unknown(batch))
            }
        };
        self.observe(hello.seen);
        settled
    }

    /// Whether Redis's record of this writer agrees with ours. Others tidy an idle writer's record away,
    /// which is no loss of data.
    fn remembers_last(&self, seen: &Seen) -> bool {
        let was_tidied = seen.landed == 0 && seen.epoch == self.epoch;
        was_tidied || self.last.as_ref().is_none_or(|(number, ..)| *number == seen.landed)
    }

    /// Takes in what a reply said, and notices if our last batch is gone from the chain.
    pub fn observe(&mut self, seen: Seen) {
        let remembered = self.remembers_last(&seen);
        self.epoch = seen.epoch;
        self.set_head(seen.head);
        let Some((number, mine, _)) = &mut self.last else { return };
        *number = seen.landed;
        if self.tip == Some(*mine) {
            return;
        }
        // A head under a key that we lack proves nothing. Taking it for a loss would have two writers with
        // different keys anchor in turn for ever.
        let passed_over =
            self.tip.map_or(self.head.is_empty(), |tip| tip.chain != mine.chain || tip.seq <= mine.seq);
        if passed_over || !remembered {
            self.chain.health.say(
                "entry lost",
                "Redis no longer holds this process's last entry, so that entry will be anchored",
            );
            self.anchor_last();
        }
    }

    pub fn set_head(&mut self, stored: Vec<u8>) {
        if stored != self.head {
            let head = head::parse(&stored, &self.chain_name, &self.keyring);
            self.tip = head.filter(|head| head.authentic).map(|head| head.tip);
            self.head = stored;
        }
    }

    /// Whether the head has moved on from our last batch.
    pub fn was_followed(&self) -> bool {
        self.last.as_ref().is_some_and(|(_, mine, _)| self.tip != Some(*mine))
    }

    pub fn format_head(&self, tip: &Tip) -> String {
        head::format(tip, &self.chain_name, &self.keyring[0])
    }

    /// `tip` is another process's, and is written.
    pub fn owe_anchor(&mut self, tip: Tip) {
        self.to_anchor.push((tip, Progress::default()));
    }

    pub fn anchor_last(&mut self) {
        self.to_anchor.extend(self.last.take().map(|(_, tip, progress)| (tip, progress)));
    }

    /// Records a commit that is in the chain, and gives back its lines.
    pub fn landed(&mut self, commit: Commit) -> Batch {
        let Commit { number, name, batch, head, anchors, .. } = commit;
        self.chain.health.anchors.add(anchors.len());
        for tip in &anchors {
            self.chain.local.end_at(tip);
        }
        self.to_anchor.retain(|(tip, _)| !anchors.contains(tip));
        (self.head, self.tip) = (head.into_bytes(), batch.tip());
        self.last = batch.tip().map(|tip| (number, tip, batch.progress()));
        self.hold(name, Some(number), &batch);
        batch
    }

    /// The tips to anchor now. One waits until it is written, or a crash would leave its anchor dangling.
    pub fn anchors_due(&self) -> Vec<Tip> {
        let owed = self.to_anchor.iter().cloned().chain(self.chain.local.tip());
        owed.filter(|(_, progress)| progress.is_written()).map(|(tip, _)| tip).collect()
    }

    pub fn owes_anchors(&self) -> bool {
        !self.to_anchor.is_empty() || self.chain.local.tip().is_some()
    }

    /// Redis is to keep `name` until `batch` is written.
    pub fn hold(&mut self, name: String, number: Option<u64>, batch: &Batch) {
        if self.held.is_empty() {
            self.moved = Instant::now();
        }
        self.held.push(Held { name, number, size: batch.bytes().len(), progress: batch.progress() });
    }

    pub fn oldest_held(&self) -> u64 {
        self.held.iter().filter_map(|held| held.number).min().unwrap_or(self.number + 1)
    }

    pub fn holds(&self, name: &str) -> bool {
        self.held.iter().any(|held| held.name == name)
    }

    pub fn holds_any(&self) -> bool {
        !self.held.is_empty()
    }

    /// The names of the batches that are written, and that Redis may let go.
    pub fn acks(&self) -> Vec<String> {
        self.held.iter().filter(|held| held.progress.is_written()).map(|held| held.name.clone()).collect()
    }

    /// `acks` must be as [`WriterState::acks`] gave them.
    pub fn acknowledged(&mut self, acks: &[String]) {
        if !acks.is_empty() {
            self.moved = Instant::now();
            let mut acks = acks.iter().peekable();
            self.held.retain(|held| acks.next_if(|name| **name == held.name).is_none());
        }
    }

    /// The batches committed and not yet written, and their bytes.
    pub fn unwritten(&self) -> (usize, usize) {
        let unwritten = self.held.iter().filter(|held| !held.progress.is_written());
        unwritten.fold((0, 0), |(count, bytes), held| (count + 1, bytes + held.size))
    }

    pub fn is_stuck(&self) -> bool {
        self.holds_any() && self.moved.elapsed() > STUCK
    }
}
