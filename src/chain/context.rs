//! What the chain's parts share.

use std::sync::Arc;

use super::deadline::Deadline;
use super::inbox::Call;
use super::local::LocalChain;
use super::setup::Setup;
use super::sink::Sink;
use crate::batch::Batch;
use crate::format::seal::{Draft, Tip};
use crate::health::Health;
use crate::os;

/// All that outlasts a change of settings, and a panic in the writer.
pub struct Chain<S> {
    pub sink: S,
    pub(super) health: Arc<Health>,
    pub(super) local: LocalChain,
    pub(super) deadline: Deadline,
}

impl<S: Sink> Chain<S> {
    pub fn new(sink: S, health: Arc<Health>) -> Self {
        Self { sink, health, local: LocalChain::default(), deadline: Deadline::default() }
    }

    /// The process is exiting, so Redis gets less time.
    pub fn hurry(&self) {
        self.deadline.shorten();
    }

    pub fn local_tip(&self) -> Option<Tip> {
        self.local.tip().map(|(tip, _)| tip)
    }

    /// Puts `calls` on the local chain, from any thread. `accept` stands in for the sink's.
    pub fn seal_locally(
        &self,
        calls: Vec<Call<S::Caller>>,
        setup: &Setup,
        accept: impl FnOnce(Batch, Vec<S::Caller>),
    ) {
        self.health.local.add(calls.len());
        let (drafts, callers): (Vec<_>, _) = calls.into_iter().map(|call| (call.draft, call.caller)).unzip();
        self.local.append(&drafts, &setup.drafter.keys.chain, |batch| accept(batch, callers));
    }

    pub(super) fn write_locally(&self, calls: Vec<Call<S::Caller>>, setup: &Setup) {
        self.seal_locally(calls, setup, |batch, callers| self.sink.accept(batch, callers));
    }

    pub(super) fn anchor_locally(&self, tip: &Tip, setup: &Setup) {
        self.health.anchors.add(1);
        self.add_locally(setup.drafter.anchor(tip, os::now()), setup);
    }

    /// For an entry of the writer's own, which no call waits for.
    pub(super) fn add_locally(&self, draft: Draft, setup: &Setup) {
        self.local.append(&[draft], &setup.drafter.keys.chain, |batch| self.sink.accept(batch, Vec::new()));
    }

    /// Rejects the calls if their output is broken, since sealing them would only lengthen the gap.
    pub(super) fn reject_if_unwritable(&self, calls: &mut Vec<Call<S::Caller>>) {
        if let Some(error) = calls.first().and_then(|call| self.sink.failure(&call.caller)) {
            calls.drain(..).for_each(|call| self.sink.reject(call.caller, &error));
        }
    }
}
