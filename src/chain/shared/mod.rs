//! One process's part in the shared chain: its link to Redis, and what it does when that is lost.

mod commit;
mod upkeep;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::task::JoinHandle;
use tokio::time::{Instant, Sleep, sleep};

use super::deadline::{is_exiting, within};
use super::inbox::{Call, Inbox};
use super::ledger::Ledger;
use super::writer::{MAX_BATCH, reject_if_unwritable};
use super::{Setup, local};
use crate::error::Error;
use crate::health::{self, Notice};
use crate::output::batch::Batch;
use crate::store::{Connection, Fault, Hello, Store};

/// The most that one writer keeps in Redis unwritten. Past it, calls wait in the process.
const MAX_UNWRITTEN_BYTES: usize = 4 << 20;
const MAX_UNWRITTEN_BATCHES: usize = 1024;
const FIRST_RETRY: Duration = Duration::from_millis(100);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);

static DOWN: Notice = Notice::new();
static UP: Notice = Notice::new();

pub struct Shared {
    pub setup: Arc<Setup>,
    store: Arc<Store>,
    link: Link,
    ledger: Ledger,
    /// Waiting that was not Redis's doing does not count against the timeout.
    excused_until: Instant,
    /// Whether others were waiting at our last commit, so that the next had better ask for a turn.
    contended: bool,
    /// How long we ask a turn to be kept for us.
    lease: Duration,
    retry: Duration,
    last_contact: Instant,
    next_sweep: Instant,
    /// Kept between calls, because setting a timer costs the runtime a system call.
    alarm: Pin<Box<Sleep>>,
    finished_once: bool,
}

enum Link {
    /// The next command connects, and calls wait for it.
    Closed,
    Up(Connection),
    /// Calls do not wait, and a task keeps trying.
    Down(Error, JoinHandle<(Connection, Hello)>),
}

impl Shared {
    /// `None` without Redis. Connects to nothing yet.
    pub fn new(setup: &Arc<Setup>) -> Option<Self> {
        health::REDIS_DOWN.store(false, Relaxed);
        let redis = setup.chain.redis.as_ref()?;
        let now = Instant::now();
        Some(Self {
            setup: Arc::clone(setup),
            store: Arc::new(Store::new(redis, &setup.drafter.keys.chain.id)),
            link: Link::Closed,
            ledger: Ledger::new(&redis.chain, setup.chain.secrets.keyring()),
            excused_until: now,
            contended: false,
            lease: Duration::ZERO,
            retry: FIRST_RETRY,
            last_contact: now,
            next_sweep: now,
            alarm: Box::pin(sleep(Duration::ZERO)),
            finished_once: false,
        })
    }

    /// Sees `calls`, and those that join them, into a chain or rejects them.
    pub async fn write(&mut self, mut calls: Vec<Call>, inbox: &mut Inbox) {
        inbox.fill(&mut calls, self.batch_limit());
        reject_if_unwritable(&mut calls);
        while !calls.is_empty() && !self.is_down() && !self.has_room() {
            sleep(Duration::from_millis(5)).await;
            self.tend().await;
            self.excused_until = Instant::now();
            reject_if_unwritable(&mut calls);
        }
        let Some(first) = calls.first() else { return };
        if !self.is_down() {
            let (start, timeout) = (first.ready.max(self.excused_until), self.store.timeout());
            match within(start, timeout, self.commit(&mut calls, Some(inbox))).await {
                Ok(()) => return,
                Err(fault) => self.go_down(&fault),
            }
        }
        if let (Link::Down(error, _), true) = (&self.link, self.setup.chain.reject_when_down) {
            // Nobody would hear of a rejection on a thread that is exiting.
            let is_heard = |call: &mut Call| !is_exiting() && !call.ticket.port.leaving.load(Relaxed);
            calls.extract_if(.., is_heard).for_each(|call| call.ticket.reject(error));
        }
        local::deliver(calls, &self.setup);
    }

    fn batch_limit(&self) -> usize {
        MAX_BATCH.min(self.setup.chain.retain_bytes / 16)
    }

    fn has_room(&self) -> bool {
        let (batches, bytes) = self.ledger.unwritten();
        batches < MAX_UNWRITTEN_BATCHES && bytes < MAX_UNWRITTEN_BYTES.min(self.setup.chain.retain_bytes / 4)
    }

    fn is_down(&self) -> bool {
        matches!(self.link, Link::Down(..))
    }

    /// Connects unless connected. Returns the batch that was in doubt, if it must be written.
    async fn open(&mut self) -> Result<Option<Batch>, Fault> {
        if matches!(&self.link, Link::Up(connection) if connection.is_open()) {
            return Ok(None);
        }
        let (connection, hello) = self.store.hello(self.ledger.number).await?;
        Ok(self.go_up(connection, hello))
    }

    fn go_up(&mut self, connection: Connection, hello: Hello) -> Option<Batch> {
        if let Link::Down(_, task) = std::mem::replace(&mut self.link, Link::Up(connection)) {
            task.abort();
            health::REDIS_DOWN.store(false, Relaxed);
            UP.say("Redis is back, and entries join the shared chain again");
            self.excused_until = Instant::now();
        }
        self.next_sweep = Instant::now();
        self.ledger.greet(hello)
    }

    fn go_down(&mut self, fault: &Fault) {
        let error = Error::from(fault);
        let meanwhile = if self.setup.chain.reject_when_down {
            "calls are rejected"
        } else {
            "entries go on a local chain"
        };
        DOWN.say(&format!("{error}; {meanwhile} until it is back"));
        health::record(&error);
        health::OUTAGES.add(1);
        health::REDIS_DOWN.store(true, Relaxed);

        let (store, number, mut wait) = (Arc::clone(&self.store), self.ledger.number, self.retry);
        // Only a commit resets this, so a server that greets us and then fails is not hammered.
        self.retry = SLOWEST_RETRY.min(2 * wait);
        let reconnect = async move {
            loop {
                sleep(wait).await;
                match store.hello_patiently(number).await {
                    Ok(greeted) => return greeted,
                    Err(_) => wait = SLOWEST_RETRY.min(2 * wait),
                }
            }
        };
        self.link = Link::Down(error, tokio::spawn(reconnect));
    }
}

impl Link {
    fn connection(&mut self) -> Result<&mut Connection, Fault> {
        match self {
            Self::Up(connection) => Ok(connection),
            _ => Err(Fault::Lost("not connected".to_owned())),
        }
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if let Link::Down(_, task) = &self.link {
            task.abort();
        }
    }
}
