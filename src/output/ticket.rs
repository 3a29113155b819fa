//! A call's claim on the queue, and its way back to its promise.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::port::Port;
use crate::error::{Code, Error, Result};
use crate::format::seal::{Id, Tip};
use crate::health::{self, Notice};

const MAX_QUEUED_BYTES: usize = 256 << 20;
/// What a waiting call costs beside its text.
const OVERHEAD: usize = 256;

static CALLS: AtomicUsize = AtomicUsize::new(0);
static BYTES: AtomicUsize = AtomicUsize::new(0);
static FULL: Notice = Notice::new();

/// Dropping one unsettled rejects its call, so no promise hangs even after a panic.
pub struct Ticket {
    pub port: Arc<Port>,
    /// Taken when the call is settled.
    call: Option<i64>,
    charge: usize,
}

/// The calls not yet settled in this process, and the bytes that they hold.
pub fn queued() -> (usize, usize) {
    (CALLS.load(Relaxed), BYTES.load(Relaxed))
}

impl Ticket {
    pub fn issue(port: &Arc<Port>, call: i64, bytes: usize) -> Result<Self> {
        let charge = bytes + OVERHEAD;
        if BYTES.load(Relaxed) + charge > MAX_QUEUED_BYTES {
            let message = "256 MiB of audit entries are waiting for the output, so this one was not logged";
            FULL.say(message);
            return Err(Error::new(Code::QueueFull, message));
        }
        BYTES.fetch_add(charge, Relaxed);
        CALLS.fetch_add(1, Relaxed);
        port.pending.fetch_add(1, Relaxed);
        Ok(Self { port: Arc::clone(port), call: Some(call), charge })
    }

    /// The call now holds `bytes`.
    pub fn recharge(&mut self, bytes: usize) {
        let charge = bytes + OVERHEAD;
        BYTES.fetch_add(charge.wrapping_sub(self.charge), Relaxed);
        self.charge = charge;
    }

    pub fn resolve(mut self, entry_id: &Id, tip: &Tip) {
        health::WRITTEN.add(1);
        self.settle(|call, out| {
            for field in [entry_id.as_bytes().as_slice(), tip.chain.as_bytes(), &tip.hash.hex()] {
                out.extend_from_slice(field);
            }
            out.extend_from_slice(itoa::Buffer::new().format(tip.seq).as_bytes());
            out.push(b' ');
            out.extend_from_slice(itoa::Buffer::new().format(call).as_bytes());
        });
    }

    pub fn reject(mut self, error: &Error) {
        self.fail(error);
    }

    fn fail(&mut self, error: &Error) {
        health::REJECTED.add(1);
        health::record(error);
        self.settle(|call, out| {
            let outcome = serde_json::json!([call, error.code.as_str(), error.message]);
            out.extend_from_slice(outcome.to_string().as_bytes());
        });
    }

    /// `outcome` writes one line for `lib/output/calls.js` to read.
    fn settle(&mut self, outcome: impl FnOnce(i64, &mut Vec<u8>)) {
        let Some(call) = self.call.take() else { return };
        BYTES.fetch_sub(self.charge, Relaxed);
        CALLS.fetch_sub(1, Relaxed);
        self.port.settle(|out| outcome(call, out));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if self.call.is_some() {
            self.fail(&Error::internal());
        }
    }
}
