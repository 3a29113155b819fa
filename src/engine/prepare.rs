//! Turns snapshots into drafts, in order, while the writer waits for Redis.

use std::sync::Arc;

use tokio::sync::mpsc::UnboundedSender;
use tokio::task::{spawn_blocking, yield_now};
use tokio::time::Instant;

use super::intake::{Intake, Snapshot};
use crate::chain::Setup;
use crate::chain::inbox::{Call, Job, Order};
use crate::entry::tape;
use crate::error::{Error, contain};
use crate::health::Health;
use crate::output::Ticket;

/// The bytes of snapshot to work through before the writer gets a turn.
const SLICE: usize = 32 * 1024;
/// Larger snapshots go to another thread, so that the writer keeps its deadlines meanwhile.
const LARGE: usize = 512 * 1024;

pub async fn run(
    intake: Arc<Intake>,
    writer: UnboundedSender<Job<Call<Ticket>>>,
    mut setup: Arc<Setup>,
    health: Arc<Health>,
) {
    let mut worked = 0;
    loop {
        for job in intake.take().await {
            let job = match job {
                Job::Call(Snapshot { tape, ticket }) if tape.len() > LARGE => {
                    let (setup, health) = (Arc::clone(&setup), Arc::clone(&health));
                    spawn_blocking(move || draft(&setup, &tape, ticket, &health))
                        .await
                        .ok()
                        .flatten()
                        .map(Job::Call)
                }
                Job::Call(Snapshot { tape, ticket }) => {
                    worked += tape.len();
                    draft(&setup, &tape, ticket, &health).map(Job::Call)
                }
                Job::Order(order) => {
                    if let Order::Use(next) = &order {
                        setup = Arc::clone(next);
                    }
                    Some(Job::Order(order))
                }
            };
            if let Some(job) = job {
                drop(writer.send(job));
            }
            if worked > SLICE {
                worked = 0;
                yield_now().await;
            }
        }
    }
}

/// `None` after a panic, which rejects this call and no other.
pub fn draft(setup: &Setup, tape: &[u8], mut ticket: Ticket, health: &Health) -> Option<Call<Ticket>> {
    let draft = contain(|| {
        #[cfg(feature = "test-panics")]
        crate::panics::provoke("draft", tape);
        Ok(setup.drafter.draft(tape::read(tape).ok_or_else(Error::internal)?))
    });
    let draft = draft.ok()?;
    ticket.recharge(draft.body.capacity());
    if draft.truncated {
        health.truncated.add(1);
    }
    Some(Call { draft, caller: ticket, ready: Instant::now() })
}
