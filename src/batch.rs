//! Lines that were sealed together, and that travel together until they are written.

use std::sync::{Arc, Weak};

use crate::format::keys::ChainKey;
use crate::format::seal::{Draft, Id, MAX_SEAL_LEN, Position, Tip, seal};

/// It counts as written once it is dropped, so whoever writes it must keep it until then.
#[derive(Default)]
pub struct Batch {
    bytes: Vec<u8>,
    lines: Vec<Line>,
    alive: Arc<()>,
}

pub struct Line {
    /// Where it ends in the batch, newline included.
    pub end: usize,
    pub entry_id: Id,
    pub tip: Tip,
}

/// Tells whether a batch has been written, at no cost to the thread that writes it.
#[derive(Clone, Default)]
pub struct Progress(Weak<()>);

impl Batch {
    /// Links `drafts` from `at` onwards.
    pub fn seal<'d>(
        drafts: impl Iterator<Item = &'d Draft> + Clone,
        mut at: Position,
        key: &ChainKey,
    ) -> Self {
        let size = drafts.clone().map(|draft| draft.body.len() + MAX_SEAL_LEN).sum();
        let mut bytes = Vec::with_capacity(size);
        let link = |draft: &Draft| {
            let tip = seal(draft, &at, key, &mut bytes);
            at = Position::after(&tip);
            Line { end: bytes.len(), entry_id: draft.entry_id, tip }
        };
        let lines = drafts.map(link).collect();
        Self { bytes, lines, alive: Arc::default() }
    }

    /// Whole lines that another process sealed.
    pub fn recovered(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// Whole lines, each with its newline.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Empty for recovered lines.
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    pub fn tip(&self) -> Option<Tip> {
        self.lines.last().map(|line| line.tip)
    }

    pub fn progress(&self) -> Progress {
        Progress(Arc::downgrade(&self.alive))
    }

    /// From here on, neither this batch nor `earlier` counts as written until both are.
    pub fn join(&mut self, earlier: &Progress) {
        if let Some(alive) = earlier.0.upgrade() {
            self.alive = alive;
        }
    }
}

impl Progress {
    pub fn is_written(&self) -> bool {
        self.0.strong_count() == 0
    }
}
