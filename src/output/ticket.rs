//! A call's share of the queue, and its way back to its promise.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::mailbox::Mailbox;
use crate::batch::Line;
use crate::error::{Code, Error, Result};
use crate::health::Health;

const MAX_QUEUED_BYTES: usize = 256 << 20;
/// What a waiting call costs beside its text.
const OVERHEAD: usize = 256;

/// Counts the calls that are not yet settled, in all threads, and bounds the memory that they hold.
pub struct Quota {
    calls: AtomicUsize,
    bytes: AtomicUsize,
    health: Arc<Health>,
}

/// Dropping one unsettled rejects its call, so no promise hangs even after a panic.
pub struct Ticket {
    pub(super) mailbox: Arc<Mailbox>,
    quota: Arc<Quota>,
    /// The number that the thread gave the call. Taken when it is settled.
    call: Option<i64>,
    charge: usize,
}

impl Quota {
    pub fn new(health: Arc<Health>) -> Self {
        Self { calls: AtomicUsize::new(0), bytes: AtomicUsize::new(0), health }
    }

    /// The calls, and their bytes.
    pub fn used(&self) -> (usize, usize) {
        (self.calls.load(Relaxed), self.bytes.load(Relaxed))
    }

    pub(super) fn issue(self: &Arc<Self>, mailbox: &Arc<Mailbox>, call: i64, bytes: usize) -> Result<Ticket> {
        let charge = bytes + OVERHEAD;
        if self.bytes.load(Relaxed) + charge > MAX_QUEUED_BYTES {
            let message = "256 MiB of audit entries are waiting for the output, so this one was not logged";
            self.health.say("queue full", message);
            return Err(Error::new(Code::QueueFull, message));
        }
        self.bytes.fetch_add(charge, Relaxed);
        self.calls.fetch_add(1, Relaxed);
        mailbox.pending.fetch_add(1, Relaxed);
        Ok(Ticket { mailbox: Arc::clone(mailbox), quota: Arc::clone(self), call: Some(call), charge })
    }
}

impl Ticket {
    /// The call now holds `bytes`.
    pub fn recharge(&mut self, bytes: usize) {
        let charge = bytes + OVERHEAD;
        self.quota.bytes.fetch_add(charge.wrapping_sub(self.charge), Relaxed);
        self.charge = charge;
    }

    pub fn shares_output_with(&self, other: &Self) -> bool {
        let uses_stdout = |ticket: &Self| !ticket.mailbox.has_destination.load(Relaxed);
        Arc::ptr_eq(&self.mailbox, &other.mailbox) || (uses_stdout(self) && uses_stdout(other))
    }

    pub fn thread_is_exiting(&self) -> bool {
        self.mailbox.exiting.load(Relaxed)
    }

    pub fn resolve(mut self, Line { entry_id, tip, .. }: &Line) {
        self.quota.health.written.add(1);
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
        self.quota.health.reject(error);
        self.settle(|call, out| {
            let outcome = serde_json::json!([call, error.code.as_str(), error.message]);
            out.extend_from_slice(outcome.to_string().as_bytes());
        });
    }

    /// `outcome` writes one line for `lib/output/calls.js` to read.
    fn settle(&mut self, outcome: impl FnOnce(i64, &mut Vec<u8>)) {
        let Some(call) = self.call.take() else { return };
        self.quota.bytes.fetch_sub(self.charge, Relaxed);
        self.quota.calls.fetch_sub(1, Relaxed);
        self.mailbox.settle(|out| outcome(call, out));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if self.call.is_some() {
            self.fail(&Error::internal());
        }
    }
}
