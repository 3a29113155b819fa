//! What a writer does between calls: end an outage, anchor, acknowledge, and look for orphaned lines.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::link::{BUSY_SWEEP, Link, Shared};
use crate::chain::inbox::{Call, Inbox, Job};
use crate::chain::recovery;
use crate::chain::sink::Sink;
use crate::store::{Connection, Fault, Hello, Others, Sweep};

/// How often to look at what has been written, while anything is owed.
const TICK: Duration = Duration::from_millis(20);
/// How often a writer with unwritten lines shows that it lives.
const HEARTBEAT: Duration = Duration::from_millis(250);
/// How often to look for orphans and for a rollback when nobody logs.
const IDLE_SWEEP: Duration = Duration::from_secs(3);
/// A writer that has been silent this long is taken for dead.
const SILENCE: Duration = Duration::from_secs(2);
/// The silence that an exiting process sits out. If it guesses wrong, some lines appear twice.
const SILENCE_AT_EXIT: Duration = Duration::from_secs(1);
const FINISH: Duration = Duration::from_secs(3);
const LAST_CONNECT: Duration = Duration::from_millis(300);

impl<S: Sink> Shared<S> {
    pub async fn tend_until_job(&mut self, inbox: &mut Inbox<S>) -> Option<Job<Call<S::Caller>>> {
        loop {
            if self.alarm.deadline() <= Instant::now() {
                self.tend().await;
            }
            let busy = self.ledger.holds_any() || self.ledger.owes_anchors();
            let now = Instant::now();
            let due = if busy { self.next_sweep.min(now + TICK) } else { self.next_sweep };
            if due < self.alarm.deadline() || self.alarm.deadline() <= now {
                self.alarm.as_mut().reset(due);
            }
            match &mut self.link {
                Link::Closed => return inbox.next().await,
                Link::Up(_) => tokio::select! {
                    biased;
                    job = inbox.next() => return job,
                    () = &mut self.alarm => {}
                },
                Link::Down(_, task) => tokio::select! {
                    biased;
                    greeted = task => match greeted {
                        Ok((connection, hello)) => self.resume(connection, hello),
                        Err(_) => self.go_down(&Fault::Lost("an internal error".to_owned())),
                    },
                    job = inbox.next() => return job,
                },
            }
        }
    }

    /// Before the process exits: anchors what it can, and leaves nothing for another process to repeat.
    /// It also waits to see whether other writers' unwritten lines are orphans, as it may be the last.
    pub async fn finish(&mut self) {
        let first_time = !std::mem::replace(&mut self.finished_once, true);
        if first_time
            && self.is_down()
            && let Ok(Ok((connection, hello))) =
                timeout(LAST_CONNECT, self.store.hello(self.ledger.number)).await
        {
            self.resume(connection, hello);
        }
        let end = Instant::now() + FINISH;
        let mut began = None;
        while matches!(self.link, Link::Up(_)) && Instant::now() < end {
            let Some(others) = self.settle_up(SILENCE_AT_EXIT).await else { return };
            let began = *began.get_or_insert(others.now);
            let suspects = first_time && others.last_seen.is_some_and(|seen| seen <= began);
            let owes = self.ledger.holds_any() || self.ledger.owes_anchors();
            if !(suspects || owes)
                || !recovery::is_possible(&self.chain, &self.ledger) && self.ledger.acks().is_empty()
            {
                return;
            }
            sleep(if owes { Duration::from_millis(2) } else { TICK }).await;
        }
    }

    /// Does whatever is due.
    pub(super) async fn tend(&mut self) {
        if !matches!(self.link, Link::Up(_)) {
            return;
        }
        let silent = self.last_contact.elapsed();
        let due = self.next_sweep <= Instant::now()
            || (silent >= HEARTBEAT && self.ledger.holds_any())
            || (silent >= TICK && !self.ledger.acks().is_empty())
            || (self.has_room() && !self.ledger.anchors_due().is_empty());
        if due {
            self.settle_up(SILENCE).await;
        }
    }

    fn resume(&mut self, connection: Connection, hello: Hello) {
        if let Some(batch) = self.go_up(connection, hello) {
            self.chain.sink.accept(batch, Vec::new());
        }
    }

    /// `None` if Redis failed.
    async fn settle_up(&mut self, silence: Duration) -> Option<Others> {
        let (start, limit) = (Instant::now(), self.store.timeout());
        let chain = Arc::clone(&self.chain);
        let work = async {
            let mut others = self.sweep(silence).await;
            if others.is_err() {
                self.link = Link::Closed;
                others = self.sweep(silence).await;
            }
            let others = others?;
            if self.has_room() && !self.ledger.anchors_due().is_empty() {
                self.commit(&mut Vec::new(), None).await?;
            }
            Ok(others)
        };
        chain.deadline.within(start, limit, work).await.map_err(|fault| self.go_down(&fault)).ok()
    }

    async fn sweep(&mut self, silence: Duration) -> Result<Others, Fault> {
        self.open().await?;
        let acks = self.ledger.acks();
        let adopts = self.has_room() && recovery::is_possible(&self.chain, &self.ledger);
        let sweep = Sweep {
            silence: adopts.then_some(silence),
            key_ids: self.ledger.keyring.iter().map(|keys| keys.chain.id.as_str()).collect(),
            oldest_held: self.ledger.oldest_held(),
        };
        let (connection, alive) = (self.link.connection()?, !self.ledger.is_stuck());
        let (seen, mut others) = self.store.sweep(connection, &acks, alive, &sweep).await?;
        self.last_contact = Instant::now();
        self.next_sweep = self.last_contact
            + match others.last_seen {
                // A sweep adopts one writer's lines, and there may be more.
                _ if !others.orphans.is_empty() => TICK,
                Some(_) => BUSY_SWEEP,
                None => IDLE_SWEEP,
            };
        self.ledger.acknowledged(&acks);
        self.ledger.observe(seen);
        recovery::adopt(&self.chain, &mut self.ledger, std::mem::take(&mut others.orphans));
        Ok(others)
    }
}
