//! One JavaScript thread's end of the output.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::mailbox::Mailbox;
use super::outbox::Outbox;

pub struct Thread {
    pub is_main: bool,
    pub(super) mailbox: Arc<Mailbox>,
    /// The lines for this thread's `destination`, if it has one.
    pub(super) destination: Mutex<Option<Outbox>>,
}

impl Thread {
    /// The calls not yet settled.
    pub fn pending(&self) -> usize {
        self.mailbox.pending.load(Relaxed)
    }

    pub fn has_destination(&self) -> bool {
        self.mailbox.has_destination.load(Relaxed)
    }

    pub fn begin_exit(&self) {
        self.mailbox.exiting.store(true, Relaxed);
    }
}
