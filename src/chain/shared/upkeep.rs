//! What a writer does between calls: end an outage, anchor, acknowledge, and look for orphaned lines.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::link::{BUSY_SWEEP, Link, Shared};
use crate::chain::inbox::{Call, Inbox, Job};
use crate::chain::recovery::{self, Fetch};
use crate::chain::sink::Sink;
use crate::chain::state::Settled;
use crate::redis::{Connection, Fault, Hello, Others, Report, Sweep};

/// How often to look whether an anchor can be written, or orphans have come.
const TICK: Duration = Duration::from_millis(20);
/// How long an acknowledgement waits for a commit to carry it. Lines repeat if the process is killed meanwhile.
const ACK_DELAY: Duration = Duration::from_millis(100);
/// How often a writer with unwritten lines shows that it lives.
const SIGN_OF_LIFE: Duration = Duration::from_millis(250);
/// How often to look for orphans and for a rollback when nobody logs.
const IDLE_SWEEP: Duration = Duration::from_secs(3);
/// The same after `QUIET` with no commit, since some hosts charge by the request.
const QUIET_SWEEP: Duration = Duration::from_secs(35);
const QUIET: Duration = Duration::from_secs(55);
/// A writer that has been silent this long is taken for dead.
const SILENCE: Duration = Duration::from_secs(2);
/// As `SILENCE`, for an exiting process, which has to wait it out. If the writer lives, lines appear twice.
const SILENCE_AT_EXIT: Duration = Duration::from_secs(1);
const FINISH: Duration = Duration::from_secs(3);
const LAST_CONNECT: Duration = Duration::from_millis(300);

impl<S: Sink> Shared<S> {
    pub async fn tend_until_job(&mut self, inbox: &mut Inbox<S>) -> Option<Job<Call<S::Caller>>> {
        loop {
            if self.alarm.deadline() <= Instant::now() {
                self.tend().await;
            }
            let now = Instant::now();
            let due = if self.state.owes_anchors() || self.fetch.is_some() {
                self.next_sweep.min(now + TICK)
            } else if self.state.holds_any() {
                self.next_sweep.min(now + ACK_DELAY)
            } else {
                self.next_sweep
            };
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
                timeout(LAST_CONNECT, self.store.hello(Some(self.state.number))).await
        {
            self.resume(connection, hello);
        }
        let end = Instant::now() + FINISH;
        let mut began = None;
        while matches!(self.link, Link::Up(_)) && Instant::now() < end {
            self.collect_orphans();
            let Some(others) = self.settle_up(SILENCE_AT_EXIT).await else { return };
            let began = *began.get_or_insert(others.now);
            let suspects = first_time && others.last_seen.is_some_and(|seen| seen <= began);
            let owes = self.state.holds_any() || self.state.owes_anchors();
            if !(suspects || owes || self.fetch.is_some())
                || !recovery::is_possible(&self.chain, &self.state) && self.state.acks().is_empty()
            {
                return;
            }
            sleep(if owes && self.fetch.is_none() { Duration::from_millis(2) } else { TICK }).await;
        }
    }

    /// Learns the head, and connects for that if need be.
    pub async fn refresh(&mut self) {
        if !self.is_down() {
            self.settle_up(SILENCE).await;
        }
    }

    /// Commits a heartbeat, unless another writer adds an entry first. Returns whether the chain has grown
    /// either way, or `None` if Redis is down.
    pub async fn beat(&mut self) -> Option<bool> {
        if self.is_down() {
            return None;
        }
        if !self.has_room() {
            return Some(false);
        }
        let (chain, timeout) = (Arc::clone(&self.chain), self.store.timeout());
        // A heartbeat is no sign that calls will follow, so it must not make the sweeps frequent again.
        let last_commit = self.last_commit;
        self.beat_after = Some(self.state.head.clone());
        let outcome =
            chain.deadline.within(Instant::now(), timeout, self.commit(&mut Vec::new(), None)).await;
        (self.beat_after, self.last_commit) = (None, last_commit);
        outcome.inspect_err(|fault| self.go_down(fault)).ok().map(|()| true)
    }

    /// Does whatever is due.
    pub(super) async fn tend(&mut self) {
        if !matches!(self.link, Link::Up(_)) {
            return;
        }
        self.collect_orphans();
        let silent = self.last_contact.elapsed();
        let due = self.next_sweep <= Instant::now()
            || (silent >= SIGN_OF_LIFE && (self.state.holds_any() || self.fetch.is_some()))
            || (silent >= ACK_DELAY && !self.state.acks().is_empty())
            || (self.has_room() && !self.state.anchors_due().is_empty());
        if due {
            self.settle_up(SILENCE).await;
        }
    }

    fn collect_orphans(&mut self) {
        if self.fetch.take_if(|fetch| fetch.collect(&self.chain, &mut self.state)).is_some() {
            // There may be more dead writers.
            self.next_sweep = Instant::now();
        }
    }

    fn resume(&mut self, connection: Connection, hello: Hello) {
        if let Some(Settled::Landed(batch) | Settled::Unknown(batch)) = self.go_up(connection, hello) {
            self.chain.sink.accept(batch, Vec::new());
        }
    }

    /// `None` if Redis failed.
    async fn settle_up(&mut self, silence: Duration) -> Option<Others> {
        let (start, limit) = (Instant::now(), self.store.timeout());
        let chain = Arc::clone(&self.chain);
        let work = async {
            let mut others = self.sweep(silence).await;
            if others.as_ref().is_err_and(|fault| !matches!(fault, Fault::Migrating)) {
                self.link = Link::Closed;
                others = self.sweep(silence).await;
            }
            let others = others?;
            if self.has_room() && !self.state.anchors_due().is_empty() {
                self.commit(&mut Vec::new(), None).await?;
            }
            Ok(others)
        };
        match chain.deadline.within(start, limit, work).await {
            Ok(others) => return Some(others),
            // No call is waiting, so this can be left to the next sweep.
            Err(Fault::Migrating) => (self.last_contact, self.next_sweep) = (start, start + BUSY_SWEEP),
            Err(fault) => self.go_down(&fault),
        }
        None
    }

    async fn sweep(&mut self, silence: Duration) -> Result<Others, Fault> {
        let reconnects = !self.is_open();
        if reconnects {
            // Spending a number is a write, and is needed only while a batch may be on its way.
            let spent = self.state.unanswered.as_ref().map(|commit| commit.number);
            let (connection, hello) = self.store.hello(spent).await?;
            self.resume(connection, hello);
        }
        let acks = self.state.acks();
        let adopts =
            self.fetch.is_none() && self.has_room() && recovery::is_possible(&self.chain, &self.state);
        let sweep = Sweep {
            silence: adopts.then_some(silence),
            key_ids: self.state.keyring.iter().map(|keys| keys.chain.id.as_str()).collect(),
            oldest_held: self.state.oldest_held(),
            fetching: self.fetch.as_ref().map(|fetch| fetch.writer.as_str()),
        };
        // A sign of life is a write, and matters only to a writer that has lines in Redis.
        let report = Report { acks: &acks, alive: self.state.holds_any() && !self.state.is_stuck() };
        let (seen, mut others) = self.store.sweep(self.link.connection()?, report, &sweep).await?;
        self.last_contact = Instant::now();
        self.next_sweep = self.last_contact + sweep_pause(&others, self.last_commit.elapsed(), reconnects);
        self.state.acknowledged(&acks);
        self.state.observe(seen);
        others.orphans.retain(|name| !self.state.holds(name));
        if adopts {
            self.fetch = Fetch::start(&self.store, std::mem::take(&mut others.orphans));
        }
        Ok(others)
    }
}

/// How long until the next sweep, for a writer that has been `idle` this long.
fn sweep_pause(others: &Others, idle: Duration, reconnected: bool) -> Duration {
    let silence = others.last_seen.map(|seen| Duration::from_millis(others.now.abs_diff(seen)));
    match silence {
        // A quiet writer does not keep watch over those that are plainly alive.
        Some(silence) if idle < QUIET || silence > SILENCE / 2 => BUSY_SWEEP,
        _ if idle < QUIET => IDLE_SWEEP,
        // A server that closes idle connections makes each sweep two scripts.
        _ if reconnected => 2 * QUIET_SWEEP,
        _ => QUIET_SWEEP,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quiet_writer_sweeps_seldom_unless_another_looks_dead() {
        let minute = Duration::from_secs(60);
        let pause = |last_seen, reconnected| {
            sweep_pause(&Others { now: 9000, last_seen, orphans: Vec::new() }, minute, reconnected)
        };
        assert!(pause(None, false) > minute / 2);
        assert!(pause(Some(8900), false) > minute / 2);
        assert!(pause(None, true) > minute);
        assert!(pause(Some(7500), false) < SILENCE);
    }
}
