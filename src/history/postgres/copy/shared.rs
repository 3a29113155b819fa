//! What the copy's thread and the rest of the process both see.

use std::sync::{Arc, Weak};
use std::time::Instant;

use parking_lot::{Condvar, Mutex};

use super::backlog::Backlog;
use crate::error::Error;
use crate::format::seal::Tip;
use crate::health::Health;
use crate::settings::ChainSettings;

pub const IMPORT: &str = "`formbricks-audit import` mends that from the logs";

/// The chain's writer, as the copy needs it. Neither method waits.
pub trait Anchorer: Send + Sync {
    fn anchor(&self, tip: Tip);
    /// Drops `token` once the anchors asked for so far are sealed, or cannot be.
    fn finish(&self, token: Arc<()>);
}

pub struct Shared {
    pub state: Mutex<State>,
    /// Wakes the thread.
    pub work: Condvar,
    /// Wakes the queries that wait for a round to end.
    pub progress: Condvar,
    pub health: Arc<Health>,
    pub anchorer: Arc<dyn Anchorer>,
}

#[derive(Default)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent")]
pub struct State {
    /// The last that named a database.
    pub settings: Option<Arc<ChainSettings>>,
    pub backlog: Backlog,
    pub has_thread: bool,
    /// Whether the thread must be woken for a new line. While lines keep coming it looks by itself, which
    /// spares each call a wake-up.
    pub is_asleep: bool,
    /// Someone waits for the backlog.
    pub is_urgent: bool,
    /// Someone wants to know whether the table has changed.
    pub wants_scan: bool,
    pub exit: Option<Exit>,
    pub process_is_ending: bool,
    /// The rows that this process has added.
    pub stored: u64,
    /// What the last gap scan found absent, and what has been dropped and not yet scanned.
    pub lacking: u64,
    /// Whether that includes lines which this process dropped.
    pub has_unstored: bool,
    pub is_failing: bool,
    pub last_error: Option<(Error, i64)>,
}

/// A thread is ending, and waits for the copy.
pub struct Exit {
    pub deadline: Instant,
    /// Whether the thread has seen this, and has nothing left to scan or to anchor.
    pub chores_done: bool,
    /// Whether the database has failed, and nothing is to be gained by trying again.
    pub gave_up: bool,
    /// Alive until the last anchors are sealed.
    pub anchoring: Weak<()>,
}

impl State {
    /// Why the URL cannot be used, if it cannot.
    pub fn flaw(&self) -> Option<&str> {
        self.settings.as_ref()?.database.as_ref()?.flaw.as_deref()
    }

    pub fn exit(&mut self) -> Option<&mut Exit> {
        self.exit.as_mut().filter(|exit| Instant::now() < exit.deadline && !exit.gave_up)
    }
}
