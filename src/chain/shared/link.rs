//! A writer's link to Redis, and what it does when that is lost.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use tokio::task::JoinHandle;
use tokio::time::{Instant, Sleep, sleep};

use crate::chain::context::Chain;
use crate::chain::inbox::MAX_BATCH;
use crate::chain::recovery::Fetch;
use crate::chain::setup::Setup;
use crate::chain::sink::Sink;
use crate::chain::state::{Settled, WriterState};
use crate::error::Error;
use crate::format::seal::Tip;
use crate::redis::{Connection, Fault, Hello, Store};

/// The most that one writer keeps in Redis unwritten. Past it, calls wait in the process.
const MAX_UNWRITTEN_BYTES: usize = 4 << 20;
const MAX_UNWRITTEN_BATCHES: usize = 1024;
pub(super) const FIRST_RETRY: Duration = Duration::from_millis(100);
/// How often to look for orphans and for a rollback while somebody logs.
pub(super) const BUSY_SWEEP: Duration = Duration::from_millis(500);
const SLOWEST_RETRY: Duration = Duration::from_secs(1);

pub struct Shared<S> {
    pub(super) chain: Arc<Chain<S>>,
    pub setup: Arc<Setup>,
    pub(super) store: Arc<Store>,
    pub(super) link: Link,
    pub(super) state: WriterState<S>,
    /// Waiting that was not Redis's doing does not count against the timeout.
    pub(super) excused_until: Instant,
    /// Whether others were waiting at our last commit, so that the next had better ask for a turn.
    pub(super) contended: bool,
    /// Whether another writer had committed between our last two commits, so that the next had better look first.
    pub(super) alternating: bool,
    /// How long we ask a turn to be kept for us.
    pub(super) lease: Duration,
    pub(super) retry: Duration,
    pub(super) last_contact: Instant,
    pub(super) last_commit: Instant,
    pub(super) next_sweep: Instant,
    pub(super) fetch: Option<Fetch>,
    /// Kept between calls, because setting a timer costs the runtime a system call.
    pub(super) alarm: Pin<Box<Sleep>>,
    pub(super) finished_once: bool,
    /// While a heartbeat is wanted: the head that it is to follow. Any newer entry makes it needless.
    pub(super) beat_after: Option<Vec<u8>>,
}

pub(super) enum Link {
    /// The next command connects, and calls wait for it.
    Closed,
    Up(Connection),
    /// Calls do not wait, and a task keeps trying.
    Down(Error, JoinHandle<(Connection, Hello)>),
}

impl<S: Sink> Shared<S> {
    /// `None` without Redis. Connects to nothing yet.
    pub fn new(chain: &Arc<Chain<S>>, setup: &Arc<Setup>) -> Option<Self> {
        chain.health.redis_down.store(false, Relaxed);
        let redis = setup.chain.redis.as_ref()?;
        if redis.url.skips_verification() {
            let warning = "REDIS_URL has rejectUnauthorized=false, so Redis's certificate is not checked, \
                           and anyone on the way can pose as it";
            chain.health.say_once("unchecked certificate", warning);
        }
        let now = Instant::now();
        Some(Self {
            chain: Arc::clone(chain),
            setup: Arc::clone(setup),
            store: Arc::new(Store::new(redis, &setup.drafter.keys.chain.id)),
            link: Link::Closed,
            state: WriterState::new(Arc::clone(chain), &redis.chain, setup.chain.secrets.keyring()),
            excused_until: now,
            contended: false,
            alternating: false,
            lease: Duration::ZERO,
            retry: FIRST_RETRY,
            last_contact: now,
            last_commit: now,
            next_sweep: now,
            fetch: None,
            alarm: Box::pin(sleep(Duration::ZERO)),
            finished_once: false,
            beat_after: None,
        })
    }

    /// Anchors another process's tip with the next commit.
    pub fn anchor(&mut self, tip: Tip) {
        self.state.owe_anchor(tip);
    }

    /// The shared chain's tip, as of the last contact with Redis.
    pub fn tip(&self) -> Option<Tip> {
        self.state.tip
    }

    pub(super) fn batch_limit(&self) -> usize {
        MAX_BATCH.min(self.setup.chain.retain_bytes / 16)
    }

    pub(super) fn has_room(&self) -> bool {
        let (batches, bytes) = self.state.unwritten();
        batches < MAX_UNWRITTEN_BATCHES && bytes < MAX_UNWRITTEN_BYTES.min(self.setup.chain.retain_bytes / 4)
    }

    pub(super) fn is_down(&self) -> bool {
        matches!(self.link, Link::Down(..))
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(&self.link, Link::Up(connection) if connection.is_open())
    }

    /// Connects unless connected. Returns the batch that was unanswered, if it must be written.
    pub(super) async fn open(&mut self) -> Result<Option<Settled>, Fault> {
        if self.is_open() {
            return Ok(None);
        }
        let (connection, hello) = self.store.hello(Some(self.state.number)).await?;
        Ok(self.go_up(connection, hello))
    }

    pub(super) fn go_up(&mut self, connection: Connection, hello: Hello) -> Option<Settled> {
        if let Link::Down(_, task) = std::mem::replace(&mut self.link, Link::Up(connection)) {
            task.abort();
            self.chain.health.redis_down.store(false, Relaxed);
            self.chain.health.say("Redis up", "Redis is back, and entries join the shared chain again");
            self.excused_until = Instant::now();
        }
        self.next_sweep = Instant::now();
        self.state.greet(hello)
    }

    pub(super) fn go_down(&mut self, fault: &Fault) {
        let error = Error::from(fault);
        let meanwhile = if self.setup.chain.reject_when_down {
            "calls are rejected"
        } else {
            "entries go on a local chain"
        };
        self.chain.health.say("Redis down", &format!("{error}; {meanwhile} until it is back"));
        self.chain.health.record(&error);
        self.chain.health.outages.add(1);
        self.chain.health.redis_down.store(true, Relaxed);

        let (store, number, mut wait) = (Arc::clone(&self.store), self.state.number, self.retry);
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
    pub(super) fn connection(&mut self) -> Result<&mut Connection, Fault> {
        match self {
            Self::Up(connection) => Ok(connection),
            _ => Err(Fault::Lost("not connected".to_owned())),
        }
    }
}

impl<S> Drop for Shared<S> {
    fn drop(&mut self) {
        if let Link::Down(_, task) = &self.link {
            task.abort();
        }
    }
}
