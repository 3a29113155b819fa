//! The writer's queue: drafted calls, and between them the orders that must keep their place.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::{Instant, Sleep, sleep};

use super::setup::Setup;
use super::sink::Sink;
use crate::format::seal::{Draft, MAX_SEAL_LEN, Tip};

/// The most bytes in a batch: enough to make the fixed costs vanish, and too few to hold up Redis or the
/// event loop for long.
pub const MAX_BATCH: usize = 512 * 1024;

pub enum Job<C> {
    Call(C),
    Order(Order),
}

pub enum Order {
    /// The settings for the calls that follow.
    Use(Arc<Setup>),
    /// Anchor the tip of a chain that nobody will add to.
    Anchor(Tip),
    /// See whether a heartbeat is due. The inbox gives this itself.
    Heartbeat,
    /// The settings are about to change, and logging may be off. No heartbeat is due before the next `Use`.
    Pause,
    /// Send Redis the last anchors and acknowledgements, and then drop this to say so.
    Finish(Arc<()>),
}

pub struct Call<Caller> {
    pub draft: Draft,
    pub caller: Caller,
    /// When it began to wait for Redis.
    pub ready: Instant,
}

pub struct Inbox<S: Sink> {
    jobs: UnboundedReceiver<Job<Call<S::Caller>>>,
    peeked: Option<Job<Call<S::Caller>>>,
    heartbeat: Option<Pin<Box<Sleep>>>,
}

impl<S: Sink> Inbox<S> {
    pub fn new(jobs: UnboundedReceiver<Job<Call<S::Caller>>>) -> Self {
        Self { jobs, peeked: None, heartbeat: None }
    }

    pub async fn next(&mut self) -> Option<Job<Call<S::Caller>>> {
        match (self.peeked.take(), &mut self.heartbeat) {
            (None, None) => self.jobs.recv().await,
            (None, Some(alarm)) => tokio::select! {
                biased;
                job = self.jobs.recv() => job,
                () = alarm => Some(Job::Order(Order::Heartbeat)),
            },
            (peeked, _) => peeked,
        }
    }

    /// Gives [`Order::Heartbeat`] after `wait`, or never.
    pub fn set_heartbeat(&mut self, wait: Option<Duration>) {
        self.heartbeat = wait.map(|wait| Box::pin(sleep(wait)));
    }

    /// Adds to `calls` those that may join them, up to `limit` bytes; never waits for more.
    /// Returns whether it had to leave a call behind.
    pub fn fill(&mut self, calls: &mut Vec<Call<S::Caller>>, limit: usize) -> bool {
        let size = |call: &Call<S::Caller>| call.draft.body.len() + MAX_SEAL_LEN;
        let mut total: usize = calls.iter().map(size).sum();
        while let Some(job) = self.peeked.take().or_else(|| self.jobs.try_recv().ok()) {
            match (job, calls.last()) {
                (Job::Call(call), Some(last))
                    if total + size(&call) <= limit && S::go_together(&last.caller, &call.caller) =>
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
