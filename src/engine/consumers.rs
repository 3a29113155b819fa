//! What takes lines as they are sealed. The database's copy takes them later, once they are written.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::batch::Batch;
use crate::chain::{Setup, Sink};
use crate::error::Error;
use crate::output::{Output, Ticket};
use crate::recent::Recent;

pub struct Consumers {
    /// The record: stdout or a `destination`. Calls wait for this one alone.
    pub output: Arc<Output>,
    pub recent: Recent,
    /// How many bytes `recent` keeps. Zero while Redis or the database answers queries.
    recent_cap: AtomicUsize,
}

impl Consumers {
    pub fn new(output: Arc<Output>) -> Self {
        Self { output, recent: Recent::default(), recent_cap: AtomicUsize::new(0) }
    }

    pub fn apply(&self, setup: &Setup) {
        let is_only_store = setup.chain.redis.is_none() && setup.chain.database.is_none();
        let cap = if is_only_store { setup.chain.retain_bytes } else { 0 };
        self.recent_cap.store(cap, Relaxed);
    }

    /// As [`Sink::accept`], on a thread that is about to pump and so needs no waking.
    pub fn accept_quietly(&self, batch: Batch, tickets: Vec<Ticket>) {
        self.copy(&batch);
        self.output.post(batch, tickets);
    }

    /// Shows a batch to all but the output.
    fn copy(&self, batch: &Batch) {
        let cap = self.recent_cap.load(Relaxed);
        if cap > 0 {
            self.recent.keep(batch.bytes(), cap);
        }
    }
}

impl Sink for Consumers {
    type Caller = Ticket;

    fn accept(&self, batch: Batch, tickets: Vec<Ticket>) {
        self.copy(&batch);
        self.output.deliver(batch, tickets);
    }

    fn reject(&self, ticket: Ticket, error: &Error) {
        ticket.reject(error);
    }

    fn hears_rejection(&self, ticket: &Ticket) -> bool {
        !ticket.thread_is_exiting()
    }

    fn failure(&self, ticket: &Ticket) -> Option<Error> {
        self.output.failure_for(ticket)
    }

    fn takes_recovered_lines(&self) -> bool {
        self.output.takes_lines_without_calls()
    }

    fn go_together(one: &Ticket, other: &Ticket) -> bool {
        one.shares_output_with(other)
    }
}
