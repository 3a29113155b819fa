//! One JavaScript thread's end of the engine: where its lines go, and how its calls have ended.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::batch::Batch;
use super::os::Stdout;
use super::outbox::{Outbox, STDOUT};
use super::stdout::{self, Turn};

/// How long a worker leaves the writing to a main thread that does not answer.
const MAIN_THREAD_GRACE: Duration = Duration::from_millis(250);

static PORTS: Mutex<Vec<Arc<Port>>> = Mutex::new(Vec::new());

pub struct Port {
    pub is_main: bool,
    /// Calls not yet settled.
    pub pending: AtomicUsize,
    /// Set once the thread has begun to exit.
    pub leaving: AtomicBool,
    /// The lines for this thread's `destination`, if it has one.
    pub destination: Mutex<Option<Outbox>>,
    mail: Mutex<Mail>,
}

#[derive(Default)]
struct Mail {
    /// `None` once the thread is gone.
    waker: Option<Box<dyn Fn() + Send>>,
    /// Since when a pump has been due or running.
    woken: Option<Instant>,
    /// Whether lines arrived too late for the running pump.
    again: bool,
    outcomes: Vec<u8>,
}

/// How a pump left stdout. `lib/output/stdout.js` knows these by their letters.
#[derive(Clone, Copy)]
pub enum Flow {
    Idle = b'i' as isize,
    /// Lines wait for room, and the thread will be woken.
    Blocked = b'b' as isize,
    /// The same, in the middle of a line.
    MidLine = b'm' as isize,
    /// Left to the main thread. Pump again shortly, in case that is busy.
    Deferred = b'd' as isize,
    Failed = b'f' as isize,
}

/// Queues a batch for its callers' output. The wake-up is a separate step, which a caller that is
/// about to pump can skip.
pub fn post(batch: Batch) {
    let port = batch.ports().next().cloned().or_else(for_unclaimed_lines);
    match port {
        Some(port) => port.with_outbox(|outbox| outbox.push(batch)),
        None => STDOUT.lock().push(batch),
    }
}

/// Posts a batch, and wakes the threads that wait for it.
pub fn deliver(batch: Batch) {
    let mut ports: Vec<Arc<Port>> = Vec::new();
    for port in batch.ports() {
        if !ports.iter().any(|known| Arc::ptr_eq(known, port)) {
            ports.push(Arc::clone(port));
        }
    }
    post(batch);
    if ports.iter().filter(|port| port.wake()).count() == 0 {
        stdout::wake_a_writer();
    }
}

/// Whose output takes anchors and recovered lines: the main thread's, unless only a worker has a
/// `destination`.
pub fn for_unclaimed_lines() -> Option<Arc<Port>> {
    let ports = PORTS.lock().clone();
    ports.into_iter().max_by_key(|port| (port.destination.lock().is_some(), port.is_main))
}

/// Whether some thread will go on pumping.
pub fn any_staying() -> bool {
    PORTS.lock().iter().any(|port| !port.leaving.load(Relaxed))
}

pub fn wake_all() {
    for port in PORTS.lock().iter() {
        port.wake();
    }
}

impl Port {
    /// `waker` must make the thread call [`Port::pump`].
    pub fn open(is_main: bool, waker: impl Fn() + Send + 'static) -> Arc<Self> {
        let port = Arc::new(Self {
            is_main,
            pending: AtomicUsize::new(0),
            leaving: AtomicBool::new(false),
            destination: Mutex::new(None),
            mail: Mutex::new(Mail { waker: Some(Box::new(waker)), ..Mail::default() }),
        });
        PORTS.lock().push(Arc::clone(&port));
        port
    }

    /// No JavaScript will run for this port again.
    pub fn close(&self) {
        PORTS.lock().retain(|port| !std::ptr::eq(&raw const **port, self));
        *self.mail.lock() = Mail::default();
        self.redirect(false);
    }

    /// Chooses between a `destination` and stdout. Waiting lines are never dropped.
    pub fn redirect(&self, to_destination: bool) {
        let mut destination = self.destination.lock();
        let waiting = destination.take().unwrap_or_default();
        if to_destination {
            destination.insert(Outbox::default()).absorb(waiting);
        } else {
            STDOUT.lock().absorb(waiting);
        }
    }

    pub fn with_outbox<T>(&self, work: impl FnOnce(&mut Outbox) -> T) -> T {
        match &mut *self.destination.lock() {
            Some(outbox) => work(outbox),
            None => work(&mut STDOUT.lock()),
        }
    }

    pub fn shares_output_with(&self, other: &Self) -> bool {
        let uses_stdout = |port: &Self| port.destination.lock().is_none();
        std::ptr::eq(self, other) || (uses_stdout(self) && uses_stdout(other))
    }

    /// Writes to stdout. Returns the outcomes of the calls settled since the last pump, a line each, and
    /// then the letter of a [`Flow`].
    pub fn pump(&self, turn: Turn) -> Vec<u8> {
        // A destination is fed just before this, so lines that came for it since are still news.
        let has_destination = self.destination.lock().is_some();
        {
            let mut mail = self.mail.lock();
            mail.woken.get_or_insert_with(Instant::now);
            mail.again &= has_destination;
        }
        let flow = self.write(turn);
        let mut mail = self.mail.lock();
        mail.woken = None;
        if std::mem::take(&mut mail.again) {
            mail.ring();
        }
        mail.outcomes.push(flow as u8);
        std::mem::take(&mut mail.outcomes)
    }

    /// Returns whether the thread is there to be woken.
    pub fn wake(&self) -> bool {
        let mut mail = self.mail.lock();
        mail.again = true;
        mail.ring();
        mail.waker.is_some()
    }

    pub(super) fn settle(&self, outcome: impl FnOnce(&mut Vec<u8>)) {
        let mut mail = self.mail.lock();
        if mail.waker.is_some() {
            outcome(&mut mail.outcomes);
            mail.outcomes.push(b'\n');
            mail.ring();
        }
        self.pending.fetch_sub(1, Relaxed);
    }

    fn write(&self, turn: Turn) -> Flow {
        let mut outbox = STDOUT.lock();
        if outbox.front().is_some() && self.defers_to_main_thread() {
            return if outbox.failure().is_some() { Flow::Failed } else { Flow::Deferred };
        }
        stdout::write(&mut outbox, turn);
        if outbox.front().is_none() {
            return Flow::Idle;
        }
        if outbox.failure().is_some() {
            return Flow::Failed;
        }
        stdout::retry_later();
        if outbox.is_mid_line() { Flow::MidLine } else { Flow::Blocked }
    }

    /// Only the main thread can see whether `console.log` is halfway through a line on a pipe.
    fn defers_to_main_thread(&self) -> bool {
        if self.is_main || Stdout::is_file() {
            return false;
        }
        PORTS.lock().iter().find(|port| port.is_main).is_some_and(|main| {
            main.wake();
            main.mail.lock().woken.is_some_and(|since| since.elapsed() < MAIN_THREAD_GRACE)
        })
    }
}

impl Mail {
    fn ring(&mut self) {
        if let (Some(waker), None) = (&self.waker, self.woken) {
            self.woken = Some(Instant::now());
            waker();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_that_arrive_after_the_destination_was_fed_wake_the_thread_again() {
        let wakes = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&wakes);
        let port = Port::open(true, move || _ = counter.fetch_add(1, Relaxed));
        port.redirect(true);
        port.wake();
        port.pump(Turn::Ours);
        let before = wakes.load(Relaxed);
        port.wake();
        port.pump(Turn::Ours);
        assert_eq!(wakes.load(Relaxed), before + 1);
        port.pump(Turn::Ours);
        assert_eq!(wakes.load(Relaxed), before + 1);
    }
}
