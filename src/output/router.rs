//! Sends each batch to its callers' outbox, and sees that some thread pumps it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Duration;

use parking_lot::Mutex;

use super::mailbox::Mailbox;
use super::outbox::{Observer, Outbox};
use super::stdout::{self, Access};
use super::thread::Thread;
use super::ticket::{Quota, Ticket};
use crate::batch::Batch;
use crate::error::{Error, Result};
use crate::health::Health;
use crate::os;
use crate::runtime::Runtime;

/// How long a worker leaves stdout to a main thread that does not answer, and may be waiting for it.
const MAIN_THREAD_GRACE: Duration = Duration::from_millis(250);
/// The same when the host has replaced `process.stdout.write`, which a worker can only go around.
const GRACE_WHEN_REPLACED: Duration = Duration::from_secs(10);
/// The longest that blocked lines wait for their next try.
const RETRY: Duration = Duration::from_millis(250);

pub struct Output {
    pub quota: Arc<Quota>,
    /// One for all threads, so that none writes into the middle of another's line.
    stdout: Mutex<Outbox>,
    threads: Mutex<Vec<Arc<Thread>>>,
    /// As of the main thread's last pump.
    stdout_is_replaced: AtomicBool,
    /// Whether a task is waiting for stdout to have room.
    awaiting_room: AtomicBool,
    /// Set once the process has said what it leaves unwritten.
    abandoned: AtomicBool,
    health: Arc<Health>,
    runtime: Arc<Runtime>,
    observer: Observer,
}

/// An output that JavaScript writes to.
#[derive(Clone, Copy)]
pub enum Stream {
    Destination,
    Stdout,
}

/// How a pump left stdout. `lib/output/stdout.js` knows these by their letters.
#[derive(Clone, Copy)]
enum Flow {
    Idle = b'i' as isize,
    /// Lines wait for room, and the thread will be woken.
    Blocked = b'b' as isize,
    /// The same, in the middle of a line.
    MidLine = b'm' as isize,
    /// Left to the main thread. Pump again shortly, in case that is busy.
    Deferred = b'd' as isize,
    Failed = b'f' as isize,
}

impl Output {
    pub fn new(health: Arc<Health>, runtime: Arc<Runtime>, observer: Observer) -> Self {
        Self {
            quota: Arc::new(Quota::new(Arc::clone(&health))),
            stdout: Mutex::new(Outbox::new(Arc::clone(&health), Arc::clone(&observer))),
            threads: Mutex::default(),
            stdout_is_replaced: AtomicBool::new(false),
            awaiting_room: AtomicBool::new(false),
            abandoned: AtomicBool::new(false),
            health,
            runtime,
            observer,
        }
    }

    /// `waker` must make the thread call [`Output::pump`].
    pub fn add_thread(&self, is_main: bool, waker: impl Fn() + Send + 'static) -> Arc<Thread> {
        let mailbox = Arc::new(Mailbox::new(waker));
        let thread = Arc::new(Thread { is_main, mailbox, destination: Mutex::new(None) });
        self.threads.lock().push(Arc::clone(&thread));
        thread
    }

    /// No JavaScript will run on it again, so its lines go to stdout.
    pub fn remove_thread(&self, thread: &Arc<Thread>) {
        self.threads.lock().retain(|other| !Arc::ptr_eq(other, thread));
        thread.mailbox.close();
        self.redirect(thread, Stream::Stdout);
        if thread.is_main {
            self.stdout.lock().lent = false;
        }
    }

    /// Chooses where a thread's lines go. Those that wait are never dropped.
    pub fn redirect(&self, thread: &Thread, to: Stream) {
        let mut destination = thread.destination.lock();
        let new = || Outbox::new(Arc::clone(&self.health), Arc::clone(&self.observer));
        let waiting = destination.take().unwrap_or_else(new);
        match to {
            Stream::Destination => destination.insert(new()).absorb(waiting),
            Stream::Stdout => self.stdout.lock().absorb(waiting),
        }
        thread.mailbox.has_destination.store(destination.is_some(), Relaxed);
    }

    pub fn issue(&self, thread: &Thread, call: i64, bytes: usize) -> Result<Ticket> {
        self.quota.issue(&thread.mailbox, call, bytes)
    }

    /// Queues a batch whose last lines are for `tickets`, and wakes nobody: the caller is about to pump.
    pub fn post(&self, batch: Batch, tickets: Vec<Ticket>) {
        let thread = self.thread_for(tickets.first());
        self.with_outbox(thread.as_deref(), |outbox| outbox.push(batch, tickets));
    }

    /// Posts a batch, and wakes the threads that wait for it.
    pub fn deliver(self: &Arc<Self>, batch: Batch, tickets: Vec<Ticket>) {
        let mut mailboxes: Vec<Arc<Mailbox>> = Vec::new();
        for Ticket { mailbox, .. } in &tickets {
            if !mailboxes.iter().any(|known| Arc::ptr_eq(known, mailbox)) {
                mailboxes.push(Arc::clone(mailbox));
            }
        }
        self.post(batch, tickets);
        if mailboxes.iter().filter(|mailbox| mailbox.wake()).count() == 0 {
            self.find_a_writer();
        }
    }

    /// Why this call's line could not be written now, if its output is broken.
    pub fn failure_for(&self, ticket: &Ticket) -> Option<Error> {
        self.with_outbox(self.thread_for(Some(ticket)).as_deref(), |outbox| outbox.failure().cloned())
    }

    /// Whether some thread could write lines that no call waits for.
    pub fn takes_lines_without_calls(&self) -> bool {
        let works =
            |thread: Arc<Thread>| self.with_outbox(Some(&thread), |outbox| outbox.failure().is_none());
        self.thread_for(None).is_some_and(works)
    }

    /// The outbox of that thread's lines, or with no thread the one for stdout.
    pub fn with_outbox<T>(&self, thread: Option<&Thread>, work: impl FnOnce(&mut Outbox) -> T) -> T {
        match thread.map(|thread| thread.destination.lock()).as_deref_mut() {
            Some(Some(outbox)) => work(outbox),
            _ => work(&mut self.stdout.lock()),
        }
    }

    /// `None` for the destination of a thread that has none.
    pub fn with_stream<T>(
        &self,
        thread: &Thread,
        stream: Stream,
        work: impl FnOnce(&mut Outbox) -> T,
    ) -> Option<T> {
        match stream {
            Stream::Destination => thread.destination.lock().as_mut().map(work),
            Stream::Stdout => Some(work(&mut self.stdout.lock())),
        }
    }

    /// Writes to stdout. Returns the outcomes of the thread's calls that have been settled since its last
    /// pump, a line each, and then the letter of a [`Flow`].
    pub fn pump(self: &Arc<Self>, thread: &Thread, access: Access) -> Vec<u8> {
        if thread.is_main {
            self.stdout_is_replaced.store(access == Access::Replaced, Relaxed);
        }
        thread.mailbox.begin_pump(!thread.has_destination() && access != Access::Replaced);
        let flow = self.write(thread, access);
        let mut outcomes = thread.mailbox.end_pump();
        outcomes.push(flow as u8);
        outcomes
    }

    /// For when there is no JavaScript thread left to pump.
    pub fn write_directly(&self) {
        stdout::write(&mut self.stdout.lock(), Access::Free);
    }

    /// Whether some thread will go on pumping.
    pub fn any_thread_stays(&self) -> bool {
        self.threads.lock().iter().any(|thread| !thread.mailbox.exiting.load(Relaxed))
    }

    /// Then only the main thread writes stdout's lines, even while it exits.
    pub fn stdout_is_replaced(&self) -> bool {
        self.stdout_is_replaced.load(Relaxed)
    }

    pub fn wake_all(&self) {
        for thread in self.threads.lock().iter() {
            thread.mailbox.wake();
        }
    }

    /// The process is about to end, maybe in the middle of a line, and nothing more may be begun.
    pub fn abandon(&self) {
        self.abandoned.store(true, SeqCst);
    }

    /// A call's own thread, if that lives. Lines with no call go to the main thread's output, unless only a
    /// worker has a `destination`.
    fn thread_for(&self, ticket: Option<&Ticket>) -> Option<Arc<Thread>> {
        let threads = self.threads.lock();
        match ticket {
            Some(ticket) => threads.iter().find(|thread| Arc::ptr_eq(&thread.mailbox, &ticket.mailbox)),
            None => threads.iter().max_by_key(|thread| (thread.has_destination(), thread.is_main)),
        }
        .cloned()
    }

    fn write(self: &Arc<Self>, thread: &Thread, access: Access) -> Flow {
        let mut outbox = self.stdout.lock();
        let defers = !thread.is_main && outbox.front().is_some() && (self.main_will_write() || outbox.lent);
        if !defers {
            stdout::write(&mut outbox, access);
        }
        match (outbox.front(), outbox.failure()) {
            (None, _) => Flow::Idle,
            (_, Some(_)) => Flow::Failed,
            _ if defers => Flow::Deferred,
            // The stream will say when it wants more.
            _ if outbox.lent => Flow::Idle,
            _ => {
                self.pump_when_there_is_room();
                if outbox.is_mid_line() { Flow::MidLine } else { Flow::Blocked }
            }
        }
    }

    /// Only the main thread can see whether `console.log` is halfway through a line, or has been redirected.
    fn main_will_write(&self) -> bool {
        let grace = if self.stdout_is_replaced() { GRACE_WHEN_REPLACED } else { MAIN_THREAD_GRACE };
        self.threads.lock().iter().find(|thread| thread.is_main).is_some_and(|main| {
            main.mailbox.wake();
            main.mailbox.unanswered_for().is_some_and(|waited| waited < grace)
        })
    }

    fn pump_when_there_is_room(self: &Arc<Self>) {
        let Ok(runtime) = self.runtime.handle() else { return self.wake_all() };
        if !self.awaiting_room.swap(true, SeqCst) {
            let output = Arc::clone(self);
            runtime.spawn_blocking(move || {
                os::await_room(RETRY);
                output.awaiting_room.store(false, SeqCst);
                output.find_a_writer();
            });
        }
    }

    /// For lines that no live thread waits for. With no JavaScript thread left to ask, writes them here.
    fn find_a_writer(self: &Arc<Self>) {
        if self.any_thread_stays() || self.abandoned.load(SeqCst) || self.stdout_is_replaced() {
            return self.wake_all();
        }
        self.write_directly();
        if self.stdout.lock().stalled_for().is_some() {
            self.pump_when_there_is_room();
        }
    }
}
