//! Links a batch to the head that we remember, and swaps the head if it is still that one.
//!
//! A writer that loses the race joins a queue in Redis and is woken with the head when its turn comes,
//! so a slow link costs it time but never its place.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::link::{BUSY_SWEEP, FIRST_RETRY, Link, Shared};
use crate::batch::Batch;
use crate::chain::inbox::{Call, Inbox};
use crate::chain::sink::Sink;
use crate::chain::state::{Commit, Settled};
use crate::format::seal::Position;
use crate::os;
use crate::redis::{Fault, Offer, Outcome, Report};

/// The least time for which Redis keeps our turn. It is enough for a busy machine to schedule us, and short
/// because a dead writer holds up the queue this long.
const MIN_LEASE: Duration = Duration::from_millis(60);
/// How often a call may reconnect after a failure, within its timeout.
const RECONNECTS: usize = 2;

impl<S: Sink> Shared<S> {
    /// Commits `calls` and the anchors that are due. On failure `calls` are still the caller's.
    pub(super) async fn commit(
        &mut self,
        calls: &mut Vec<Call<S::Caller>>,
        mut inbox: Option<&mut Inbox<S>>,
    ) -> Result<(), Fault> {
        let mut reconnects = 0;
        let batch = loop {
            match self.attempt(calls, &mut inbox).await {
                // A dropped connection, a proxy's error or a failover need not be an outage.
                Err(_) if matches!(self.link, Link::Up(_)) && reconnects < RECONNECTS => {
                    self.link = Link::Closed;
                    reconnects += 1;
                }
                result => break result?,
            }
        };
        self.last_commit = Instant::now();
        self.retry = FIRST_RETRY;
        if let Some(batch) = batch {
            self.chain.sink.accept(batch, calls.drain(..).map(|call| call.caller).collect());
        }
        Ok(())
    }

    async fn attempt(
        &mut self,
        calls: &mut Vec<Call<S::Caller>>,
        inbox: &mut Option<&mut Inbox<S>>,
    ) -> Result<Option<Batch>, Fault> {
        let was_open = self.is_open();
        // An unanswered batch is of these very calls: an older one was settled when the outage ended.
        match self.open().await? {
            // These calls must not resolve until Redis has taken them, so they are committed again.
            Some(Settled::Unknown(batch)) if self.setup.chain.reject_when_down => {
                self.chain.sink.accept(batch, Vec::new());
            }
            Some(Settled::Landed(batch) | Settled::Unknown(batch)) => return Ok(Some(batch)),
            None => {}
        }
        if was_open
            && self.alternating
            && !self.contended
            && let Some(head) = self.store.peek(self.link.connection()?).await?
        {
            self.state.set_head(head);
        }
        let mut waiting_since = None;
        let mut may_commit = !self.contended;
        let mut had_turn = false;
        loop {
            let mut more_wait = false;
            if may_commit {
                more_wait = inbox.as_mut().is_some_and(|inbox| inbox.fill(calls, self.batch_limit()));
                self.state.unanswered = self.seal(calls).await?;
                if self.state.unanswered.is_none() {
                    return Ok(None);
                }
            }
            let (outcome, commit) = self.offer().await?;
            match (outcome, commit) {
                (Outcome::Committed { contended }, Some(commit)) => {
                    self.contended = contended;
                    self.alternating = self.state.was_followed();
                    self.next_sweep = self.next_sweep.min(self.last_contact + BUSY_SWEEP);
                    if more_wait {
                        self.excused_until = Instant::now();
                    }
                    return Ok(Some(self.state.landed(commit)));
                }
                (Outcome::Committed { .. }, None) => {
                    return Err(Fault::Lost("it gave a stray reply".to_owned()));
                }
                (Outcome::YourTurn, _) => may_commit = true,
                (Outcome::Wait(limit), _) => {
                    if had_turn {
                        self.lease = (2 * self.lease).min(self.store.timeout() / 4);
                    }
                    let waited = waiting_since.get_or_insert_with(Instant::now).elapsed();
                    let woken = self.store.await_turn(self.link.connection()?, limit, waited).await?;
                    may_commit = woken.map(|head| self.state.set_head(head)).is_some();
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
        if self.state.tip.is_none() {
            if !self.state.head.is_empty() {
                self.chain.health.say(
                    "foreign head",
                    "the head in Redis was altered or is under another key, so a new chain starts; \
                     after rotating ENCRYPTION_KEY, list the old one in AUDIT_LOG_PREVIOUS_KEYS",
                );
            }
            self.state.anchor_last();
            old_chain = self.store.old_chain(self.link.connection()?).await?;
        }
        let anchors = self.state.anchors_due();
        let drafter = &self.setup.drafter;
        let mut own: Vec<_> = anchors.iter().map(|tip| drafter.anchor(tip, os::now())).collect();
        if own.is_empty() && self.beat_after.as_ref() == Some(&self.state.head) {
            own.push(drafter.heartbeat(os::now()));
        }
        let drafts = own.iter().chain(calls.iter().map(|call| &call.draft));
        let Some(first) = drafts.clone().next() else { return Ok(None) };
        let at = self.state.tip.as_ref().map_or_else(|| Position::start(first, old_chain), Position::after);
        let batch = Batch::seal(drafts, at, &drafter.keys.chain);
        let Some(tip) = batch.tip() else { return Ok(None) };
        self.state.number += 1;
        let number = self.state.number;
        let name = self.store.batch_name(number, batch.bytes().len());
        Ok(Some(Commit { number, name, batch, head: self.state.format_head(&tip), anchors, refused: false }))
    }

    /// Sends the sealed batch, or with none asks for a turn. After any error the batch stays unanswered,
    /// and the next connection asks Redis what became of it.
    async fn offer(&mut self) -> Result<(Outcome, Option<Commit>), Fault> {
        let connection = self.link.connection()?;
        self.lease = self.lease.max(MIN_LEASE + 3 * connection.round_trip);
        let acks = self.state.acks();
        let commit = self.state.unanswered.as_ref();
        let offer = Offer {
            number: commit.map_or(0, |commit| commit.number),
            expected: &self.state.head,
            head: commit.map_or("", |commit| &commit.head),
            lines: commit.map_or(&[], |commit| commit.batch.bytes()),
            cap: self.setup.chain.retain_bytes,
            lease: self.lease,
        };
        let report = Report { acks: &acks, alive: !self.state.is_stuck() };
        let reply = self.store.commit(connection, report, &offer).await;
        if let (Err(fault), Some(commit)) = (&reply, &mut self.state.unanswered) {
            commit.refused = fault.says_not_run();
        }
        let (seen, outcome) = reply?;
        self.last_contact = Instant::now();
        self.state.acknowledged(&acks);
        self.state.observe(seen);
        Ok((outcome, self.state.unanswered.take()))
    }
}
