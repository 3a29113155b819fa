//! Sealed lines on their way out, with the calls that wait for them.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use super::port::Port;
use super::ticket::Ticket;
use crate::error::Error;
use crate::format::keys::ChainKey;
use crate::format::seal::Draft;
use crate::format::seal::{Id, MAX_SEAL_LEN, Position, Tip, seal};

#[derive(Default)]
pub struct Batch {
    bytes: Vec<u8>,
    written: usize,
    /// Those not yet written. Recovered lines are not listed.
    lines: VecDeque<Line>,
    /// Lives as long as the batch, which is dropped only once it is written.
    alive: Arc<()>,
}

/// Tells whether a batch has been written, at no cost to the thread that writes it.
#[derive(Clone, Default)]
pub struct Progress(Weak<()>);

struct Line {
    end: usize,
    entry_id: Id,
    tip: Tip,
    ticket: Option<Ticket>,
}

impl Batch {
    /// Links `drafts` from `at` onwards.
    pub fn seal<'d>(
        drafts: impl Iterator<Item = &'d Draft> + Clone,
        mut at: Position,
        key: &ChainKey,
    ) -> Self {
        let size = drafts.clone().map(|draft| draft.body.len() + MAX_SEAL_LEN).sum();
        let mut bytes = Vec::with_capacity(size);
        let link = |draft: &Draft| {
            let tip = seal(draft, &at, key, &mut bytes);
            at = Position::after(&tip);
            Line { end: bytes.len(), entry_id: draft.entry_id, tip, ticket: None }
        };
        let lines = drafts.map(link).collect();
        Self { bytes, lines, ..Self::default() }
    }

    /// Whole lines that another process sealed.
    pub fn recovered(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// Hands the last lines their callers' tickets. Anchors come first, and have none.
    pub fn attach(&mut self, tickets: impl DoubleEndedIterator<Item = Ticket>) {
        for (line, ticket) in self.lines.iter_mut().rev().zip(tickets.rev()) {
            line.ticket = Some(ticket);
        }
    }

    pub fn tip(&self) -> Option<Tip> {
        self.lines.back().map(|line| line.tip)
    }

    pub fn progress(&self) -> Progress {
        Progress(Arc::downgrade(&self.alive))
    }

    /// Makes `earlier` wait for this batch too, and the other way round.
    pub fn join(&mut self, earlier: &Progress) {
        if let Some(alive) = earlier.0.upgrade() {
            self.alive = alive;
        }
    }

    pub fn ports(&self) -> impl Iterator<Item = &Arc<Port>> {
        self.lines.iter().filter_map(|line| line.ticket.as_ref()).map(|ticket| &ticket.port)
    }

    /// What is still to be written.
    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.written..]
    }

    /// Resolves the calls whose lines are now whole.
    pub fn advance(&mut self, bytes: usize) {
        self.written += bytes;
        let whole = self.lines.partition_point(|line| line.end <= self.written);
        for line in self.lines.drain(..whole) {
            if let Some(ticket) = line.ticket {
                ticket.resolve(&line.entry_id, &line.tip);
            }
        }
    }

    pub fn is_mid_line(&self) -> bool {
        self.bytes[..self.written].last().is_some_and(|&byte| byte != b'\n')
    }

    pub fn restart_line(&mut self) {
        self.written = memchr::memrchr(b'\n', &self.bytes[..self.written]).map_or(0, |at| at + 1);
    }

    /// The lines stay: they are in the chain, and dropping them would leave a gap.
    pub fn reject(&mut self, error: &Error) {
        self.lines.iter_mut().filter_map(|line| line.ticket.take()).for_each(|ticket| ticket.reject(error));
    }

    /// The unwritten lines that no call waits for.
    pub fn unclaimed(&self) -> usize {
        memchr::memchr_iter(b'\n', self.rest()).count() - self.ports().count()
    }
}

impl Progress {
    pub fn is_written(&self) -> bool {
        self.0.strong_count() == 0
    }
}
