//! Writes the lines that another process committed and did not live to write.

use std::sync::Arc;

use tokio::sync::mpsc::{self, Receiver, error::TryRecvError};
use tokio::task::JoinHandle;

use super::context::Chain;
use super::sink::Sink;
use super::state::WriterState;
use crate::batch::Batch;
use crate::format::check::check_stored;
use crate::redis::{Fault, Store, parse_batch_name};

/// How many bytes to ask for at once, unless one batch is larger. Calls share the wire with them.
const PIECE: usize = 256 * 1024;

/// Batches by name, as Redis gave them.
type Orphans = Vec<(String, Vec<u8>)>;

/// A task that fetches one dead writer's batches, which on a slow link takes longer than a call may wait.
pub struct Fetch {
    pub writer: String,
    pieces: Receiver<Result<Orphans, Fault>>,
    task: JoinHandle<()>,
    recovered: usize,
    forged: usize,
}

impl Fetch {
    /// `None` if there are no `names`.
    pub fn start(store: &Arc<Store>, names: Vec<String>) -> Option<Self> {
        let writer = parse_batch_name(names.first()?)?.0.to_owned();
        let (store, (sender, pieces)) = (Arc::clone(store), mpsc::channel(16));
        let task = tokio::spawn(async move {
            let fetch_all = async {
                let (mut reader, mut rest) = (store.reader().await?, &names[..]);
                while !rest.is_empty() {
                    let piece;
                    (piece, rest) = rest.split_at(piece_length(rest));
                    _ = sender.send(Ok(reader.pending(piece).await?)).await;
                }
                Ok(())
            };
            if let Err(fault) = fetch_all.await {
                _ = sender.send(Err(fault)).await;
            }
        });
        Some(Self { writer, pieces, task, recovered: 0, forged: 0 })
    }

    /// Hands what has come to the sink. Returns whether that was all.
    pub fn collect<S: Sink>(&mut self, chain: &Chain<S>, state: &mut WriterState<S>) -> bool {
        let mut orphans = Vec::new();
        let is_done = loop {
            match self.pieces.try_recv() {
                Ok(Ok(piece)) => orphans.extend(piece),
                Ok(Err(fault)) => chain.health.say(
                    "recovery failed",
                    &format!("another process's lines could not be fetched, and stay in Redis: {fault}"),
                ),
                Err(why) => break why == TryRecvError::Disconnected,
            }
        };
        let (recovered, forged) = adopt(chain, state, orphans);
        chain.health.recovered.add(recovered);
        self.recovered += recovered;
        self.forged += forged;
        if is_done && self.recovered > 0 {
            let notice =
                format!("writing {} entries that another process committed and left behind", self.recovered);
            chain.health.say("recovered", &notice);
        }
        if is_done && self.forged > 0 {
            chain
                .health
                .say("forged", &format!("dropped {} lines from Redis that are not authentic", self.forged));
        }
        is_done
    }
}

impl Drop for Fetch {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Whether this process has an output that could take them.
pub fn is_possible<S: Sink>(chain: &Chain<S>, state: &WriterState<S>) -> bool {
    !state.is_stuck() && chain.sink.takes_recovered_lines()
}

fn piece_length(names: &[String]) -> usize {
    let mut total = 0_usize;
    let fits = |name: &&String| {
        total = total.saturating_add(parse_batch_name(name).map_or(PIECE, |(.., size)| size));
        total <= PIECE
    };
    names.iter().take_while(fits).count().max(1)
}

/// Only authentic lines get through. Counts those, and the others.
fn adopt<S: Sink>(chain: &Chain<S>, state: &mut WriterState<S>, orphans: Orphans) -> (usize, usize) {
    let keys: Vec<_> = state.keyring.iter().map(|keys| keys.chain.clone()).collect();
    let (mut recovered, mut forged) = (0, 0);
    for (name, stored) in orphans {
        let mut lines = Vec::with_capacity(stored.len());
        for line in stored.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            if check_stored(line, &keys).is_some() {
                lines.extend_from_slice(line);
                lines.push(b'\n');
                recovered += 1;
            } else {
                forged += 1;
            }
        }
        let batch = Batch::recovered(lines);
        state.hold(name, None, &batch);
        if !batch.bytes().is_empty() {
            chain.sink.accept(batch, Vec::new());
        }
    }
    (recovered, forged)
}
