//! The queue from the JavaScript threads to the engine's.
//!
//! A wake-up costs more than an event, and the woken thread often takes the caller's core. So in a burst
//! the engine is woken once for many calls, and looks by itself in case the burst never ends.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::timeout;

use crate::chain::inbox::{Job, Order};
use crate::format::seal::Tip;
use crate::history::postgres::copy::Anchorer;
use crate::output::Ticket;

/// A burst wakes the engine once in this many calls: few enough that it works while the burst goes on.
const WAKE_EVERY: usize = 48;
/// How long the engine waits on an empty queue before it checks once more and then sleeps until woken.
const ATTENTION: Duration = Duration::from_millis(10);

/// A call, as its thread copied it.
pub struct Snapshot {
    pub tape: Vec<u8>,
    pub ticket: Ticket,
}

#[derive(Default)]
pub struct Intake {
    queue: Mutex<Queue>,
    wake: Notify,
}

#[derive(Default)]
struct Queue {
    jobs: Vec<Job<Snapshot>>,
    /// Whether the engine will look again without being woken.
    watched: bool,
}

impl Intake {
    /// Returns whether the caller should [`Intake::wake`] the engine when its burst is over.
    pub fn push(&self, job: Job<Snapshot>, urgent: bool) -> bool {
        let mut queue = self.queue.lock();
        queue.jobs.push(job);
        let can_wait = !urgent && queue.watched && !queue.jobs.len().is_multiple_of(WAKE_EVERY);
        queue.watched = true;
        drop(queue);
        if !can_wait {
            self.wake();
        }
        can_wait
    }

    pub fn wake(&self) {
        self.wake.notify_one();
    }

    /// All that is waiting, which is at least one job.
    pub async fn take(&self) -> Vec<Job<Snapshot>> {
        let mut watching = true;
        loop {
            {
                let mut queue = self.queue.lock();
                if !queue.jobs.is_empty() {
                    return std::mem::replace(&mut queue.jobs, Vec::with_capacity(WAKE_EVERY));
                }
                queue.watched = watching;
            }
            if watching {
                watching = timeout(ATTENTION, self.wake.notified()).await.is_ok();
            } else {
                self.wake.notified().await;
            }
        }
    }
}

impl Anchorer for Intake {
    fn anchor(&self, tip: Tip) {
        self.push(Job::Order(Order::Anchor(tip)), true);
    }

    fn finish(&self, token: Arc<()>) {
        self.push(Job::Order(Order::Finish(token)), true);
    }
}
