//! What the chain needs of whoever takes its lines.

use crate::batch::Batch;
use crate::error::Error;

pub trait Sink: Send + Sync + 'static {
    /// Whoever waits for one line. The chain only hands it back.
    type Caller: Send + Sync + 'static;

    /// Takes every authentic line once: sealed here, or recovered. `callers` belong to the batch's last
    /// lines, since anchors come first and have none. Must not wait, and must keep the batch until it is written.
    fn accept(&self, batch: Batch, callers: Vec<Self::Caller>);

    /// This caller's entry will not be sealed.
    fn reject(&self, caller: Self::Caller, error: &Error);

    /// False if the caller is going away, and would take the entry with it.
    fn hears_rejection(&self, caller: &Self::Caller) -> bool;

    /// Why this caller's line could not be written now, if it could not.
    fn failure(&self, caller: &Self::Caller) -> Option<Error>;

    /// Whether lines that have no caller could be written now.
    fn takes_recovered_lines(&self) -> bool;

    /// Whether the lines of these two may be in one batch.
    fn go_together(one: &Self::Caller, other: &Self::Caller) -> bool;
}
