//! The writer's queue: drafted calls, and between them the orders that must keep their place.

use std::sync::Arc;

use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::Instant;

use super::Setup;
use crate::format::seal::Draft;
use crate::format::seal::MAX_SEAL_LEN;
use crate::output::ticket::Ticket;

pub enum Job<C = Call> {
    Call(C),
    /// The settings for the calls that follow.
    Use(Arc<Setup>),
    /// Settle up with Redis, and then drop this.
    Finish(Arc<()>),
}

pub struct Call {
    pub draft: Draft,
    pub ticket: Ticket,
    /// When it began to wait for Redis.
    pub ready: Instant,
}

pub struct Inbox {
    jobs: UnboundedReceiver<Job>,
    peeked: Option<Job>,
}

impl Inbox {
    pub fn new(jobs: UnboundedReceiver<Job>) -> Self {
        Self { jobs, peeked: None }
    }

    pub async fn next(&mut self) -> Option<Job> {
        match self.peeked.take() {
            None => self.jobs.recv().await,
            peeked => peeked,
        }
    }

    /// Adds to `calls` those that wait for the same output, up to `limit` bytes; never waits for more.
    /// Returns whether it had to leave a call behind.
    pub fn fill(&mut self, calls: &mut Vec<Call>, limit: usize) -> bool {
        let size = |call: &Call| call.draft.body.len() + MAX_SEAL_LEN;
        let mut total: usize = calls.iter().map(size).sum();
        while let Some(job) = self.peeked.take().or_else(|| self.jobs.try_recv().ok()) {
            match (job, calls.last()) {
                (Job::Call(call), Some(last))
                    if total + size(&call) <= limit
                        && last.ticket.port.shares_output_with(&call.ticket.port) =>
                {
                    total += size(&call);
                    calls.push(call);
                }
                (job, _) => return matches!(self.peeked.insert(job), Job::Call(_)),
            }
        }
        false
    }
}
