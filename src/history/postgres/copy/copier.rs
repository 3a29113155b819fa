//! The engine's handle on the live copy. Only a query, an exit and `flush({ database: true })` wait for it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use serde_json::{Value, json};

use super::shared::{Anchorer, Exit, IMPORT, Shared};
use super::worker;
use crate::error::{Code, Error, Result};
use crate::health::{self, Health};
use crate::report::words::entries;
use crate::settings::{ChainSettings, DatabaseSettings};

const EXIT_TIME: Duration = Duration::from_secs(2);
/// How long a query waits for the entries that this process has written.
const QUERY_TIME: Duration = Duration::from_secs(1);

pub struct Copier {
    is_on: AtomicBool,
    shared: Arc<Shared>,
}

impl Copier {
    pub fn new(health: Arc<Health>, anchorer: Arc<dyn Anchorer>) -> Self {
        let shared = Shared {
            state: Mutex::default(),
            work: Condvar::new(),
            progress: Condvar::new(),
            health,
            anchorer,
        };
        Self { is_on: AtomicBool::new(false), shared: Arc::new(shared) }
    }

    /// If they name no database, the backlog still goes to the last one.
    pub fn apply(&self, settings: &ChainSettings) {
        if settings.database.is_some() {
            self.shared.state.lock().settings = Some(Arc::new(settings.clone()));
        }
        self.is_on.store(settings.database.is_some(), Relaxed);
    }

    /// Takes whole lines that have been written. The first starts the thread.
    pub fn accept(&self, lines: &[u8]) {
        if !self.is_on.load(Relaxed) {
            return;
        }
        let mut state = self.shared.state.lock();
        let limit = state.settings.as_ref().map_or(0, |settings| settings.retain_bytes);
        let was_full = state.backlog.has_full_batch();
        state.backlog.add(lines, limit);
        if !state.has_thread {
            let shared = Arc::clone(&self.shared);
            let thread = std::thread::Builder::new().name("audit-log-copy".to_owned());
            let started = thread.spawn(move || worker::run(&shared));
            state.has_thread = started.is_ok();
            state.last_error = started.err().map(|why| {
                let message = format!("the copy to the database cannot start its thread: {why}");
                (Error::new(Code::DatabaseUnavailable, message), crate::os::now())
            });
        } else if std::mem::take(&mut state.is_asleep)
            || state.exit().is_some()
            || (!was_full && state.backlog.has_full_batch())
        {
            self.shared.work.notify_one();
        }
    }

    /// Blocks for a moment, so that a query finds what this process has just logged.
    pub fn await_own_rows(&self) {
        let mut state = self.shared.state.lock();
        let (added, deadline) = (state.backlog.added(), Instant::now() + QUERY_TIME);
        state.wants_scan = true;
        // Behind a long backlog, waiting would not help.
        while state.has_thread && state.backlog.lag() < QUERY_TIME {
            state.is_urgent = !state.backlog.is_past(added);
            self.shared.work.notify_one();
            if !state.is_urgent
                || self.shared.progress.wait_until(&mut state, deadline).timed_out()
                || state.is_failing
            {
                break;
            }
        }
    }

    /// Has the lines that wait stored at once. Gives the number to ask [`Copier::has_stored`] about.
    pub fn hurry(&self) -> u64 {
        let mut state = self.shared.state.lock();
        if !state.backlog.is_empty() && !state.is_failing {
            state.is_urgent = true;
            self.shared.work.notify_one();
        }
        state.backlog.added()
    }

    /// Whether this process's first `lines` lines have been stored, or refused by the database. With
    /// `is_last` the caller will not ask again, so a no becomes an error.
    pub fn has_stored(&self, lines: u64, is_last: bool) -> Result<bool> {
        let mut state = self.shared.state.lock();
        let has_lost = state.has_unstored || state.backlog.dropped_lines() > 0;
        if state.backlog.is_past(lines) && !has_lost {
            return Ok(true);
        }
        if has_lost && !std::mem::replace(&mut state.wants_scan, true) {
            self.shared.work.notify_one();
        }
        let why = match (state.flaw(), &state.last_error) {
            (Some(flaw), _) => flaw.to_owned(),
            _ if !is_last => return Ok(false),
            (_, Some((error, _))) if state.is_failing => error.message.clone(),
            _ if has_lost => format!("the database lacks some; {IMPORT}"),
            _ => "the database is slow to take them, or does not answer".to_owned(),
        };
        Err(not_stored(&why))
    }

    /// Fails if the database refused any of these lines of this process.
    pub fn check_accepted(&self, lines: Range<u64>) -> Result<()> {
        if self.shared.state.lock().backlog.has_refused(lines) {
            return Err(not_stored(&format!("the database refused some; once it takes them, {IMPORT}")));
        }
        Ok(())
    }

    /// Asks for the last rows to be stored now. Logging during the process's exit does not move the deadline.
    pub fn begin_exit(&self, is_process: bool) {
        let mut state = self.shared.state.lock();
        if !state.process_is_ending {
            state.process_is_ending = is_process;
            let deadline = Instant::now() + EXIT_TIME;
            state.exit = Some(Exit { deadline, chores_done: false, gave_up: false, anchoring: Weak::new() });
            self.shared.work.notify_one();
        }
    }

    pub fn holds_exit(&self) -> bool {
        let mut state = self.shared.state.lock();
        let (has_thread, has_rows) = (state.has_thread, !state.backlog.is_empty());
        has_thread
            && state
                .exit()
                .is_some_and(|exit| has_rows || !exit.chores_done || exit.anchoring.strong_count() > 0)
    }

    /// Says what the process leaves out of the database.
    pub fn end_exit(&self) {
        let state = self.shared.state.lock();
        let absent = state.backlog.waiting() + state.backlog.dropped_lines() + state.lacking;
        drop(state);
        if absent > 0 {
            let message = format!("exiting with {} that the database lacks; {IMPORT}", entries(absent));
            self.shared.health.say_once("database at exit", &message);
        }
    }

    /// For `health()`. Asking has the gaps looked at again, so that an `import` comes to show.
    pub fn report(&self, settings: &DatabaseSettings) -> Value {
        let mut state = self.shared.state.lock();
        // This is known before any attempt.
        if let Some(flaw) = &settings.flaw
            && state.last_error.as_ref().is_none_or(|(error, _)| error.message != *flaw)
        {
            state.last_error = Some((Error::new(Code::DatabaseUnavailable, flaw), crate::os::now()));
        }
        let lacking = state.lacking + state.backlog.dropped_lines();
        if lacking > 0 && !std::mem::replace(&mut state.wants_scan, true) {
            self.shared.work.notify_one();
        }
        json!({
            "available": !state.is_failing && settings.flaw.is_none(),
            "stored": state.stored,
            "queued": state.backlog.waiting(),
            "lagMs": u64::try_from(state.backlog.lag().as_millis()).unwrap_or(u64::MAX),
            "missing": lacking,
            "lastError": state.last_error.as_ref().map(|(error, at)| health::describe(error, *at)),
        })
    }
}

fn not_stored(why: &str) -> Error {
    Error::new(Code::DatabaseUnavailable, format!("the entries are written, but not all are stored: {why}"))
}
