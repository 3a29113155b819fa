//! How the engine tells one JavaScript thread that it has lines to write, or calls that have ended.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

pub struct Mailbox {
    /// The thread's calls that are not yet settled.
    pub pending: AtomicUsize,
    /// Set once the thread has begun to exit.
    pub exiting: AtomicBool,
    /// Whether the thread's lines go to a `destination`, and not to stdout.
    pub has_destination: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// `None` once the thread is gone.
    waker: Option<Box<dyn Fn() + Send>>,
    /// Since when a pump has been due or running. One wake-up serves until that pump ends.
    woken: Option<Instant>,
    /// Whether lines arrived that the running pump may have missed.
    again: bool,
    outcomes: Vec<u8>,
}

impl Mailbox {
    /// `waker` must make the thread pump.
    pub fn new(waker: impl Fn() + Send + 'static) -> Self {
        Self {
            pending: AtomicUsize::new(0),
            exiting: AtomicBool::new(false),
            has_destination: AtomicBool::new(false),
            state: Mutex::new(State { waker: Some(Box::new(waker)), ..State::default() }),
        }
    }

    /// No JavaScript will run on this thread again.
    pub fn close(&self) {
        *self.state.lock() = State::default();
    }

    /// Returns whether the thread is there to be woken.
    pub fn wake(&self) -> bool {
        let mut state = self.state.lock();
        state.again = true;
        state.wake();
        state.waker.is_some()
    }

    /// How long ago the thread was woken, if it has not yet answered with a pump.
    pub fn unanswered_for(&self) -> Option<Duration> {
        self.state.lock().woken.map(|since| since.elapsed())
    }

    /// `outcome` writes one line, without its newline.
    pub fn settle(&self, outcome: impl FnOnce(&mut Vec<u8>)) {
        let mut state = self.state.lock();
        if state.waker.is_some() {
            outcome(&mut state.outcomes);
            state.outcomes.push(b'\n');
            state.wake();
        }
        self.pending.fetch_sub(1, Relaxed);
    }

    /// `sees_all` says that this pump will look at every line that has arrived so far. It will not when
    /// JavaScript feeds a stream, since that is done just before.
    pub fn begin_pump(&self, sees_all: bool) {
        let mut state = self.state.lock();
        state.woken.get_or_insert_with(Instant::now);
        state.again &= !sees_all;
    }

    /// The outcomes of the calls settled since the last pump.
    pub fn end_pump(&self) -> Vec<u8> {
        let mut state = self.state.lock();
        state.woken = None;
        if std::mem::take(&mut state.again) {
            state.wake();
        }
        std::mem::take(&mut state.outcomes)
    }
}

impl State {
    fn wake(&mut self) {
        if let (Some(waker), None) = (&self.waker, self.woken) {
            self.woken = Some(Instant::now());
            waker();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn lines_that_arrive_after_the_destination_was_fed_wake_the_thread_again() {
        let wakes = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&wakes);
        let mailbox = Mailbox::new(move || _ = counter.fetch_add(1, Relaxed));
        let pump = || {
            mailbox.begin_pump(false);
            mailbox.end_pump();
        };
        mailbox.wake();
        pump();
        let before = wakes.load(Relaxed);
        mailbox.wake();
        pump();
        assert_eq!(wakes.load(Relaxed), before + 1);
        pump();
        assert_eq!(wakes.load(Relaxed), before + 1);
    }
}
