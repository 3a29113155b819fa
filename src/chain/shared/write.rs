//! What becomes of calls: a commit, or else the local chain or a rejection.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::link::{Link, Shared};
use crate::chain::inbox::{Call, Inbox};
use crate::chain::sink::Sink;

impl<S: Sink> Shared<S> {
    /// Puts `calls`, and any that join them, on a chain, or rejects them.
    pub async fn write(&mut self, mut calls: Vec<Call<S::Caller>>, inbox: &mut Inbox<S>) {
        let chain = Arc::clone(&self.chain);
        inbox.fill(&mut calls, self.batch_limit());
        chain.reject_if_unwritable(&mut calls);
        while !calls.is_empty() && !self.is_down() && !self.has_room() {
            sleep(Duration::from_millis(5)).await;
            self.tend().await;
            self.excused_until = Instant::now();
            chain.reject_if_unwritable(&mut calls);
        }
        let Some(first) = calls.first() else { return };
        if !self.is_down() {
            let (start, timeout) = (first.ready.max(self.excused_until), self.store.timeout());
            match chain.deadline.within(start, timeout, self.commit(&mut calls, Some(inbox))).await {
                Ok(()) => return,
                Err(fault) => self.go_down(&fault),
            }
        }
        if let (Link::Down(error, _), true) = (&self.link, self.setup.chain.reject_when_down) {
            // Nobody would hear of a rejection in a process that is exiting.
            let is_heard =
                |call: &mut Call<_>| !chain.deadline.is_exiting() && chain.sink.hears_rejection(&call.caller);
            calls.extract_if(.., is_heard).for_each(|call| chain.sink.reject(call.caller, error));
        }
        chain.write_locally(calls, &self.setup);
    }
}
