//! The process's own chain: the default without Redis, and the stand-in while Redis is down.

use parking_lot::Mutex;

use super::Setup;
use super::inbox::Call;
use crate::format::seal::{Position, Tip};
use crate::health;
use crate::output::batch::{Batch, Progress};
use crate::output::port;

pub static RECENT: once_cell::sync::Lazy<crate::recent::Recent> =
    once_cell::sync::Lazy::new(Default::default);
static CHAIN: Mutex<Option<(Tip, Progress)>> = Mutex::new(None);

/// Seals `calls` and hands them to `post`, which runs under the chain's lock so that lines keep its order.
pub fn write(calls: Vec<Call>, setup: &Setup, post: impl FnOnce(Batch)) {
    let Some(first) = calls.first() else { return };
    let mut chain = CHAIN.lock();
    let at =
        chain.as_ref().map_or_else(|| Position::start(&first.draft, None), |(tip, _)| Position::after(tip));
    let mut batch = Batch::seal(calls.iter().map(|call| &call.draft), at, &setup.drafter.keys.chain);
    if let Some((_, earlier)) = &*chain {
        batch.join(earlier);
    }
    if setup.chain.redis.is_none() {
        RECENT.keep(batch.rest(), setup.chain.retain_bytes);
    }
    health::LOCAL.add(calls.len());
    *chain = batch.tip().map(|tip| (tip, batch.progress()));
    batch.attach(calls.into_iter().map(|call| call.ticket));
    post(batch);
}

/// As [`write`], from the writer's thread.
pub fn deliver(calls: Vec<Call>, setup: &Setup) {
    write(calls, setup, port::deliver);
}

/// The tip, and whether all up to it is written.
pub fn tip() -> Option<(Tip, Progress)> {
    CHAIN.lock().clone()
}

/// Ends the chain if `anchored` is still its tip. The next outage starts another.
pub fn release(anchored: &Tip) {
    CHAIN.lock().take_if(|(tip, _)| tip == anchored);
}
