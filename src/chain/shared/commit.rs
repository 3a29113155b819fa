//! Links a batch to the head that we remember, and swaps the head if it is still that one.
//!
//! A writer that loses the race joins a queue in Redis and is woken with the head when its turn comes,
//! so a slow link costs it time but never its place.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::link::{BUSY_SWEEP, FIRST_RETRY, Link, Shared};
use crate::chain::inbox::{Call, Inbox};
use crate::chain::ledger::Commit;
use crate::chain::sink::Sink;
use crate::format::batch::Batch;
use crate::format::seal::Position;
use crate::os;
use crate::store::{Fault, Offer, Outcome};

/// Enough for a busy machine to schedule us. A dead writer holds the queue up this long.
const MIN_LEASE: Duration = Duration::from_millis(60);

impl<S: Sink> Shared<S> {
    /// Commits `calls` and the anchors that are due. On failure `calls` are still the caller's.
    pub(super) async fn commit(
        &mut self,
        calls: &mut Vec<Call<S::Caller>>,
        mut inbox: Option<&mut Inbox<S>>,
    ) -> Result<(), Fault> {
        let was_up = matches!(self.link, Link::Up(_));
        let batch = match self.race(calls, &mut inbox).await {
            // A dropped connection or a failover need not be an outage.
            Err(_) if was_up => {
                self.link = Link::Closed;
                self.race(calls, &mut inbox).await?
            }
            result => result?,
        };
        self.retry = FIRST_RETRY;
        if let Some(batch) = batch {
            self.chain.sink.accept(batch, calls.drain(..).map(|call| call.caller).collect());
        }
        Ok(())
    }

    async fn race(
        &mut self,
        calls: &mut Vec<Call<S::Caller>>,
        inbox: &mut Option<&mut Inbox<S>>,
    ) -> Result<Option<Batch>, Fault> {
        // Any doubt here is about these very calls: an older one was settled when the outage ended.
        if let Some(batch) = self.open().await? {
            return Ok(Some(batch));
        }
        let mut may_commit = !self.contended;
        let mut had_turn = false;
        loop {
            let mut more_wait = false;
            if may_commit {
                more_wait = inbox.as_mut().is_some_and(|inbox| inbox.fill(calls, self.batch_limit()));
                self.ledger.doubt = self.seal(calls).await?;
                if self.ledger.doubt.is_none() {
                    return Ok(None);
                }
            }
            let (outcome, commit) = self.offer().await?;
            match (outcome, commit) {
                (Outcome::Committed { contended }, Some(commit)) => {
                    self.contended = contended;
                    self.next_sweep = self.next_sweep.min(self.last_contact + BUSY_SWEEP);
                    if more_wait {
                        self.excused_until = Instant::now();
                    }
                    return Ok(Some(self.ledger.landed(commit)));
                }
                (Outcome::Committed { .. }, None) => {
                    return Err(Fault::Lost("it gave a stray reply".to_owned()));
                }
                (Outcome::YourTurn, _) => may_commit = true,
                (Outcome::Wait(limit), _) => {
                    if had_turn {
                        self.lease = (2 * self.lease).min(self.store.timeout() / 4);
                    }
                    let head = self.store.await_turn(self.link.connection()?, limit).await?;
                    may_commit = head.map(|head| self.ledger.set_head(head)).is_some();
                }
                (Outcome::Full, _) => {
                    sleep(Duration::from_millis(20)).await;
                    may_commit = false;
                }
            }
            had_turn = may_commit;
        }
    }

    /// `None` if there is nothing to commit.
    async fn seal(&mut self, calls: &[Call<S::Caller>]) -> Result<Option<Commit>, Fault> {
        let mut old_chain = None;
        if self.ledger.tip.is_none() {
            if !self.ledger.head.is_empty() {
                self.chain.health.say(
                    "foreign head",
                    "the head in Redis was altered or is under another key, so a new chain starts; \
                     after rotating ENCRYPTION_KEY, list the old one in AUDIT_LOG_PREVIOUS_KEYS",
                );
            }
            self.ledger.strand_last();
            old_chain = self.store.old_chain(self.link.connection()?).await?;
        }
        let anchors = self.ledger.anchors_due();
        let drafter = &self.setup.drafter;
        let anchor_drafts: Vec<_> = anchors.iter().map(|tip| drafter.anchor(tip, os::now())).collect();
        let drafts = anchor_drafts.iter().chain(calls.iter().map(|call| &call.draft));
        let Some(first) = drafts.clone().next() else { return Ok(None) };
        let at = self.ledger.tip.as_ref().map_or_else(|| Position::start(first, old_chain), Position::after);
        let batch = Batch::seal(drafts, at, &drafter.keys.chain);
        let Some(tip) = batch.tip() else { return Ok(None) };
        self.ledger.number += 1;
        let number = self.ledger.number;
        let name = self.store.batch_name(number, batch.bytes().len());
        Ok(Some(Commit { number, name, batch, head: self.ledger.format_head(&tip), anchors }))
    }

    /// Sends the batch in doubt, or with none asks for a turn. A reply ends the doubt.
    async fn offer(&mut self) -> Result<(Outcome, Option<Commit>), Fault> {
        let connection = self.link.connection()?;
        self.lease = self.lease.max(MIN_LEASE + 3 * connection.round_trip);
        let acks = self.ledger.acks();
        let commit = self.ledger.doubt.as_ref();
        let offer = Offer {
            number: commit.map_or(0, |commit| commit.number),
            expected: &self.ledger.head,
            head: commit.map_or("", |commit| &commit.head),
            lines: commit.map_or(&[], |commit| commit.batch.bytes()),
            cap: self.setup.chain.retain_bytes,
            lease: self.lease,
        };
        let reply = self.store.commit(connection, &acks, !self.ledger.is_stuck(), &offer).await;
        if let Err(Fault::Refused(_) | Fault::Moved(_)) = &reply
            && let Some(commit) = self.ledger.doubt.take()
        {
            self.ledger.discard(commit);
        }
        let (seen, outcome) = reply?;
        self.last_contact = Instant::now();
        self.ledger.acknowledged(&acks);
        self.ledger.observe(seen);
        Ok((outcome, self.ledger.doubt.take()))
    }
}
