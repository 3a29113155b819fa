//! The one task that gives calls their order.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;

use super::context::Chain;
use super::heartbeat::Heartbeat;
use super::inbox::{Inbox, Job, MAX_BATCH, Order};
use super::setup::Setup;
use super::shared::Shared;
use super::sink::Sink;

/// Runs until the inbox closes. A panic rejects the calls in hand, and the writer starts again: what they
/// left in Redis is recovered like a dead process's.
pub async fn supervise<S: Sink>(chain: Arc<Chain<S>>, inbox: Inbox<S>, setup: Arc<Setup>) {
    let kept = Arc::new(Mutex::new((inbox, setup)));
    loop {
        let (chain, kept) = (Arc::clone(&chain), Arc::clone(&kept));
        let attempt = async move {
            let (inbox, setup) = &mut *kept.lock().await;
            run(&chain, inbox, setup).await;
        };
        if tokio::spawn(attempt).await.is_ok() {
            return;
        }
    }
}

async fn run<S: Sink>(chain: &Arc<Chain<S>>, inbox: &mut Inbox<S>, setup: &mut Arc<Setup>) {
    let mut shared = Shared::new(chain, setup);
    let mut heartbeat = Heartbeat::default();
    let first_look = |setup: &Setup| setup.drafter.heartbeat_interval().map(|_| Duration::ZERO);
    inbox.set_heartbeat(first_look(setup));
    loop {
        let job = match &mut shared {
            Some(shared) => shared.tend_until_job(inbox).await,
            None => inbox.next().await,
        };
        match job {
            None => return,
            Some(Job::Call(call)) => {
                let mut calls = vec![call];
                #[cfg(feature = "test-panics")]
                crate::panics::provoke("writer", &calls[0].draft.body);
                if let Some(shared) = &mut shared {
                    shared.write(calls, inbox).await;
                } else {
                    inbox.fill(&mut calls, MAX_BATCH);
                    chain.reject_if_unwritable(&mut calls);
                    chain.write_locally(calls, setup);
                }
            }
            Some(Job::Order(Order::Use(next))) => {
                let old = std::mem::replace(setup, next);
                inbox.set_heartbeat(first_look(setup));
                match &mut shared {
                    Some(shared) if old.chain == setup.chain => shared.setup = Arc::clone(setup),
                    _ => {
                        if let Some(shared) = &mut shared {
                            shared.finish().await;
                        }
                        shared = Shared::new(chain, setup);
                    }
                }
            }
            Some(Job::Order(Order::Heartbeat)) => {
                inbox.set_heartbeat(heartbeat.tick(chain, shared.as_mut(), setup).await);
            }
            Some(Job::Order(Order::Pause)) => inbox.set_heartbeat(None),
            Some(Job::Order(Order::Anchor(tip))) => match &mut shared {
                Some(shared) => shared.anchor(tip),
                None => chain.anchor_locally(&tip, setup),
            },
            Some(Job::Order(Order::Finish(_until_done))) => {
                if let Some(shared) = &mut shared {
                    shared.finish().await;
                }
            }
        }
    }
}
