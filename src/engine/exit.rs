//! Holds an exiting thread until its lines are written and copied, or until it is plain that they will not be.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::state::Engine;
use crate::chain::inbox::Order;
use crate::os;
use crate::output::Thread;

/// Give up when the output has taken nothing for this long, and after `LIMIT` however it goes.
const STALL: Duration = Duration::from_secs(4);
const LIMIT: Duration = Duration::from_secs(8);

pub struct Exit<'a> {
    engine: &'a Engine,
    thread: Arc<Thread>,
    began: Instant,
    /// Whether no other thread is known to stay, so that the process may be ending.
    is_last: bool,
    /// Alive until the writer has settled up with Redis.
    finishing: Weak<()>,
}

impl<'a> Exit<'a> {
    pub fn begin(engine: &'a Engine, thread: &Arc<Thread>) -> Self {
        thread.begin_exit();
        if thread.is_main {
            engine.chain.hurry();
        }
        let token = Arc::new(());
        let finishing = Arc::downgrade(&token);
        let is_last = thread.is_main || !engine.output.any_thread_stays();
        if is_last {
            // The order matters: from here on, the database's copy finishes any anchors that it asks for.
            engine.copier.begin_exit(thread.is_main);
            engine.order(Order::Finish(token));
        }
        Self { engine, thread: Arc::clone(thread), began: Instant::now(), is_last, finishing }
    }

    /// A thread has ended, by `terminate()` perhaps, with no chance to run JavaScript. Its lines go to stdout.
    pub fn without_javascript(engine: &'a Engine, thread: &Arc<Thread>) {
        engine.output.remove_thread(thread);
        // The main thread has had its exit handler, and a thread that stays writes what a worker leaves.
        if thread.is_main || engine.output.any_thread_stays() || engine.output.stdout_is_replaced() {
            return engine.output.wake_all();
        }
        let exit = Self::begin(engine, thread);
        while exit.wait() {
            engine.output.write_directly();
        }
    }

    /// Waits a moment for something to write. Returns false when the thread may go.
    pub fn wait(&self) -> bool {
        // In this order: once the copy and the writer are done, whatever they had sealed is in an outbox.
        let is_copying = || self.is_last && self.engine.copier.holds_exit();
        let was_copying = is_copying();
        let finished = self.finishing.strong_count() == 0;
        let calls = self.thread.pending();
        let stall = |thread| self.engine.output.with_outbox(thread, |outbox| outbox.stalled_for());
        // The main thread also answers for what workers have left on stdout.
        let stalled_for = stall(Some(&self.thread)).max(self.thread.is_main.then(|| stall(None)).flatten());
        let done = finished && calls == 0 && stalled_for.is_none();
        // A stall that began earlier still gets a last second.
        let waited = self.began.elapsed();
        // Another thread may have written the last lines meanwhile.
        if (done && !was_copying && !is_copying())
            || waited > LIMIT
            || (stalled_for > Some(STALL) && waited > STALL / 4)
        {
            self.report(done);
            return false;
        }
        if stalled_for.is_some() && !self.thread.has_destination() {
            os::await_room(Duration::from_millis(20));
        } else {
            std::thread::sleep(Duration::from_micros(200));
        }
        true
    }

    fn report(&self, done: bool) {
        let Engine { output, health, copier, .. } = self.engine;
        if self.thread.is_main {
            copier.end_exit();
        }
        let mut calls = self.thread.pending();
        if self.thread.is_main && !done {
            output.abandon();
            calls = output.quota.used().0;
        }
        let unwritten = calls + output.with_outbox(Some(&self.thread), |outbox| outbox.lines_without_calls());
        if unwritten > 0 {
            let message =
                format!("exiting with {unwritten} entries unwritten, because the output would not take them");
            health.say("unwritten", &message);
        }
    }
}
