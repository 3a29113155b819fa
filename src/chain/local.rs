//! The process's own chain: the default without Redis, and the stand-in while Redis is down.

use parking_lot::Mutex;

use crate::batch::{Batch, Progress};
use crate::format::keys::ChainKey;
use crate::format::seal::{Draft, Position, Tip};

#[derive(Default)]
pub struct LocalChain(Mutex<Option<(Tip, Progress)>>);

impl LocalChain {
    /// Seals `drafts` and hands them to `accept`, which runs under the chain's lock so that lines keep its order.
    pub fn append(&self, drafts: &[Draft], key: &ChainKey, accept: impl FnOnce(Batch)) {
        let Some(first) = drafts.first() else { return };
        let mut last = self.0.lock();
        let at = last.as_ref().map_or_else(|| Position::start(first, None), |(tip, _)| Position::after(tip));
        let mut batch = Batch::seal(drafts.iter(), at, key);
        if let Some((_, earlier)) = &*last {
            batch.join(earlier);
        }
        *last = batch.tip().map(|tip| (tip, batch.progress()));
        accept(batch);
    }

    /// The tip, and whether all up to it is written.
    pub fn tip(&self) -> Option<(Tip, Progress)> {
        self.0.lock().clone()
    }

    /// Ends the chain if `anchored` is still its tip. The next outage starts another.
    pub fn end_at(&self, anchored: &Tip) {
        self.0.lock().take_if(|(tip, _)| tip == anchored);
    }
}
